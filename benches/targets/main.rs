//! Measures what `docs/benchmarks.md` reports. `make bench ONLY=build` runs one section.

#[path = "../../tests/common/mod.rs"]
mod common;
mod ice40;
mod measure;

mod build;
mod marking;
mod methods;
mod optimize;
mod proof;
mod sampled;
mod simulator;
mod speed;
mod symbolic;
mod synth;

fn main() {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let sections: &[(&str, fn())] = &[
        ("build", build::run),
        ("synth", synth::synth),
        ("check", synth::check),
        ("cif", symbolic::synth),
        ("cif-unsolved", symbolic::unsolved),
        ("cif-hardware", symbolic::hardware),
        ("sampled-data", sampled::run),
        ("methods", methods::run),
        ("marking", marking::run),
        ("area", optimize::area),
        ("speed", speed::run),
        ("supervisors", optimize::supervisors),
        ("monolithic", optimize::monolithic),
        ("elevator", optimize::elevator),
        ("block-ram", optimize::block_ram),
        ("rules", optimize::rules),
        ("one-hot-proof", proof::one_hot),
        ("simulator", simulator::run),
    ];
    for (name, run) in sections {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("\n## {name}\n");
            run();
        }
    }
}
