//! `--optimize`, against the plain `case` statements of `../shared/bench/plain_kiss2.py`.

use std::path::PathBuf;

use itertools::Itertools;

use crate::common::{Sandbox, files_in, shared, table};
use crate::ice40::{cells, fmax, synthesise};
use crate::measure::sup2hdl;

const FREE: &str = "--optimize area --unspecified free";
/// Yosys takes ten minutes over a `case` statement of 11,000 steps.
const MAX_PLAIN_STEPS: u64 = 20_000;
/// Every sixth by name, from the first.
const SPEED_SAMPLE: usize = 6;

fn machines() -> Vec<(String, PathBuf)> {
    let files = shared("corpus/kiss2").map(|folder| files_in(&folder)).unwrap_or_default();
    let files = files.into_iter().filter(|path| path.extension().is_some_and(|extension| extension == "kiss2"));
    files.map(|path| (path.file_stem().unwrap().display().to_string(), path)).collect()
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

/// The time of a first build into `out`.
fn build(sandbox: &Sandbox, model: &str, options: &str) -> f64 {
    sup2hdl(sandbox, &format!("build {model} -o out --lang verilog {options}"), 1).seconds
}

/// A figure counts only for a design that is right. Returns the proof's seconds.
fn prove(sandbox: &Sandbox) -> f64 {
    let proof = sup2hdl(sandbox, "verify out --formal --ticks 0", 1);
    proof.output.ok().says("model-verilog");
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

pub fn speed() {
    let Some(folder) = shared("bench") else { return };
    let mut ratios = Vec::new();
    println!("| machine | best plain | `--optimize speed` |\n|---|---|---|");
    for (name, path) in machines().into_iter().step_by(SPEED_SAMPLE) {
        let sandbox = Sandbox::new();
        sandbox
            .run(&format!(
                "build {} -o out --top core --lang verilog --optimize speed --unspecified free",
                sandbox.copy(&path)
            ))
            .ok();
        prove(&sandbox);
        let manifest = sandbox.read_json("out/manifest.json");
        let [inputs, outputs] = ["inputs", "outputs"]
            .map(|side| manifest[side].as_object().unwrap().values().map(|port| port.as_str().unwrap()).collect_vec());
        let connect = |ports: &[&str], vector: &str| {
            ports.iter().rev().enumerate().map(|(bit, port)| format!(".{port}({vector}[{bit}])")).join(", ")
        };
        let widths = [inputs.len(), outputs.len()];
        let ours = fmax(
            &sandbox,
            "out/rtl/*.v",
            "core",
            &format!("{}, {}", connect(&inputs, "i"), connect(&outputs, "o")),
            widths,
        );
        let plain = |style: &str| {
            let (sandbox, call) =
                (Sandbox::new(), format!("print(p.verilog(*p.read(\"{}\"), \"{style}\"))", path.display()));
            sandbox
                .shell(&format!(
                    "PYTHONPATH='{}' python3 -B -c 'import plain_kiss2 as p; {call}' > plain.v",
                    folder.display()
                ))
                .ok();
            fmax(&sandbox, "plain.v", "top", ".i(i), .o(o)", widths)
        };
        let plain = std::thread::scope(|scope| {
            ["binary", "gray", "one-hot", "yosys"]
                .map(|style| scope.spawn(move || plain(style)))
                .map(|thread| thread.join().unwrap())
        });
        let best = plain.into_iter().fold(0.0, f64::max);
        println!("| {name} | {best:.0} MHz | {ours:.0} MHz |");
        ratios.push(ours / best);
    }
    println!("\ngeometric mean: {:.2}", geometric_mean(&ratios));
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
        let fmax = report["fmax"].as_object().unwrap().values().next().unwrap()["achieved"].as_f64().unwrap();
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
