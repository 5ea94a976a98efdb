//! `--optimize`, against the plain `case` statements of `../shared/bench/plain_kiss2.py`.

use std::path::PathBuf;

use itertools::Itertools;

use crate::common::{Sandbox, files_in, project, shared, table};
use crate::ice40::{achieved_mhz, cells, synthesise};
use crate::measure::sup2hdl;

const FREE: &str = "--optimize area --unspecified free";
/// Yosys takes ten minutes over a `case` statement of 11,000 steps.
const MAX_PLAIN_STEPS: u64 = 20_000;

pub fn machines() -> Vec<(String, PathBuf)> {
    let files = shared("corpus/kiss2").map(|folder| files_in(&folder)).unwrap_or_default();
    let files = files.into_iter().filter(|path| path.extension().is_some_and(|extension| extension == "kiss2"));
    files.map(|path| (path.file_stem().unwrap().display().to_string(), path)).collect()
}

/// The time of a first build into `out`.
pub fn build(sandbox: &Sandbox, model: &str, options: &str) -> f64 {
    sup2hdl(sandbox, &format!("build {model} -o out --lang verilog {options}"), 1).seconds
}

/// A figure counts only for a design that is right. Returns the proof's seconds.
pub fn prove(sandbox: &Sandbox) -> f64 {
    let proof = sup2hdl(sandbox, "verify out --formal --ticks 0", 1);
    proof.output.ok().says("formal-verilog");
    proof.seconds
}

/// The LUTs of the optimised design in `out`.
fn proven_luts(sandbox: &Sandbox) -> usize {
    std::thread::scope(|scope| {
        scope.spawn(|| prove(sandbox));
        cells(sandbox, "out").0
    })
}

/// One machine's LUTs.
struct Area {
    plain: usize,
    /// The better of `plain` and SIS, which uses don't-cares as `free` does.
    best_peer: usize,
    free: usize,
    hold: usize,
    seconds: f64,
}

pub fn area() {
    let (Some(script), Some(sis)) = (shared("bench/plain_kiss2.py"), shared("bench/sis_kiss2.tsv")) else { return };
    let sis = table(&sis);
    let mut areas = Vec::new();

    println!("| machine | plain | best peer | `free` | time | `hold` |\n|---|---|---|---|---|---|");
    for (name, path) in machines() {
        let [sandbox, other] = [(); 2].map(|()| Sandbox::new());
        let file = [&sandbox, &other].map(|sandbox| sandbox.copy(&path))[0].clone();
        let (seconds, free) = (build(&sandbox, &file, FREE), proven_luts(&sandbox));
        let (plain, hold) = std::thread::scope(|scope| {
            let plain = scope.spawn(|| other.shell(&format!("python3 '{}' {file}", script.display())).ok().stdout);
            build(&sandbox, &file, "--optimize area");
            let hold = proven_luts(&sandbox);
            (plain.join().unwrap().split_whitespace().last().unwrap().parse::<usize>().unwrap(), hold)
        });

        let by_sis = sis.iter().find(|row| row["machine"] == name).and_then(|row| row["sis"].parse().ok());
        let best_peer = by_sis.map_or(plain, |luts| plain.min(luts));
        println!("| {name} | {plain} | {best_peer} | {free} | {seconds:.1} s | {hold} |");
        areas.push(Area { plain, best_peer, free, hold, seconds });
    }

    println!("\n| policy | ours | peer | ratio | machines larger |\n|---|---|---|---|---|");
    print_totals("free", &areas.iter().map(|area| (area.free, area.best_peer)).collect_vec());
    print_totals("hold", &areas.iter().map(|area| (area.hold, area.plain)).collect_vec());
    let small = areas.iter().filter(|area| area.free < 100);
    println!("\nslowest below 100 LUTs: {:.1} s", small.map(|area| area.seconds).fold(0.0, f64::max));
}

/// `luts` are ours and the peer's, for each machine.
fn print_totals(policy: &str, luts: &[(usize, usize)]) {
    let (ours, peer): (usize, usize) = (luts.iter().map(|pair| pair.0).sum(), luts.iter().map(|pair| pair.1).sum());
    let larger = luts.iter().filter(|(ours, peer)| ours > peer).count();
    println!("| `{policy}` | {ours} | {peer} | {:.2} | {larger} |", ours as f64 / peer as f64);
}

/// Designs that have registers and no list of states.
pub fn rules() {
    let examples = ["gripper", "car_gate", "pick_and_place", "traffic", "two_cylinders"];
    let examples = examples.map(|name| project(&format!("examples/{name}.sup")));

    println!("| model | `hold` | `fault` | `free` | longest `build` |\n|---|---|---|---|---|");
    for path in examples.into_iter().chain(shared("cif/benchmarks/waterway_lock/waterway_lock.cif")) {
        let (sandbox, model, mut longest) = (Sandbox::new(), path.display().to_string(), 0.0_f64);
        let gains = ["hold", "fault", "free"].map(|policy| {
            build(&sandbox, &model, &format!("--unspecified {policy}"));
            let plain = cells(&sandbox, "out").0;
            longest = longest.max(build(&sandbox, &model, &format!("--unspecified {policy} --optimize area")));
            format!("{plain} → {}", proven_luts(&sandbox))
        });
        println!("| `{}` | {} | {longest:.0} s |", path.file_name().unwrap().display(), gains.join(" | "));
    }
}

fn cases() -> impl Iterator<Item = (Sandbox, String)> {
    ["cases/agv.sup", "cases/fms_full.sup"].into_iter().filter_map(shared).map(|path| {
        let sandbox = Sandbox::new();
        let file = sandbox.copy(&path);
        (sandbox, file)
    })
}

pub fn supervisors() {
    println!("| model | plain | optimised | time |\n|---|---|---|---|");
    for (sandbox, file) in cases() {
        build(&sandbox, &file, "--unspecified free");
        let (plain, seconds) = (cells(&sandbox, "out").0, build(&sandbox, &file, FREE));
        println!("| `{file}` | {plain} LUTs | {} LUTs | {seconds:.0} s |", proven_luts(&sandbox));
    }
}

/// The one minimal supervisor, without its plants.
pub fn monolithic() {
    println!("| model | states | transitions | plain | optimised | `build` | proof |\n|---|---|---|---|---|---|---|");
    for (sandbox, file) in cases() {
        let whole = &sandbox.run(&format!("synth {file} --minimize -o whole.sup --json")).ok().json()["supervisors"][0];
        let (model, steps) = ("whole.sup --only Supervisor", whole["transitions"].as_u64().unwrap());
        let (seconds, luts) = (build(&sandbox, model, FREE), cells(&sandbox, "out").0);
        let proof = prove(&sandbox);
        let plain = (steps <= MAX_PLAIN_STEPS).then(|| {
            build(&sandbox, model, "--unspecified free");
            format!("{} LUTs", cells(&sandbox, "out").0)
        });
        let plain = plain.as_deref().unwrap_or("not run");
        println!(
            "| `{file}` | {} | {steps} | {plain} | {luts} LUTs | {seconds:.0} s | {proof:.0} s |",
            whole["states"]
        );
    }
}

pub fn elevator() {
    let Some(folder) = shared("corpus/gen/FGDES-CompileDES/elevator/supervisors") else { return };
    println!("| policy | LUTs | flip-flops | logic cells | Fmax | `build` | proof |\n|---|---|---|---|---|---|---|");
    for policy in ["free", "hold"] {
        let sandbox = Sandbox::new();
        let files = files_in(&folder).iter().map(|path| sandbox.copy(path)).join(" ");
        let seconds = build(&sandbox, &files, &format!("--top elevator --optimize area --unspecified {policy}"));
        let (luts, flip_flops) = cells(&sandbox, "out");
        sandbox.shell("nextpnr-ice40 -q --hx8k --package ct256 --json out/core.json --report report.json").ok();
        let report = sandbox.read_json("report.json");
        let fmax = achieved_mhz(&report).unwrap();
        let proof = prove(&sandbox);
        let used = &report["utilization"]["ICESTORM_LC"]["used"];
        println!("| `{policy}` | {luts} | {flip_flops} | {used} | {fmax:.0} MHz | {seconds:.0} s | {proof:.0} s |");
    }
}

/// The LGSynth91 machine with the most states.
pub fn block_ram() {
    let Some((_, path)) = machines().into_iter().find(|(name, _)| name == "s298") else { return };
    let sandbox = Sandbox::new();
    build(&sandbox, &sandbox.copy(&path), "--optimize area --block-ram 16");
    prove(&sandbox);
    let [luts, flip_flops, blocks] = synthesise(&sandbox, "out", "");
    println!(
        "| machine | LUTs | flip-flops | blocks |\n|---|---|---|---|\n| s298 | {luts} | {flip_flops} | {blocks} |"
    );
}
