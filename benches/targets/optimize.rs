//! `--optimize`, against the plain `case` statements of `../shared/bench/plain_kiss2.py`.

use std::path::PathBuf;

use itertools::Itertools;

use crate::common::{Sandbox, files_in, shared};
use crate::ice40::{cells, fmax};
use crate::measure::sup2hdl;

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

/// The time of a first build, and its LUTs.
fn optimised(sandbox: &Sandbox, model: &str, options: &str) -> (f64, usize) {
    (sup2hdl(sandbox, &format!("build {model} -o out --lang verilog {options}"), 1).seconds, cells(sandbox, "out").0)
}

pub fn area() {
    let Some(script) = shared("bench/plain_kiss2.py") else { return };
    let (mut free, mut hold, mut slowest) = (Vec::new(), Vec::new(), 0_f64);
    println!("| machine | best plain | `free` | time | `hold` |\n|---|---|---|---|---|");
    for (name, path) in machines() {
        let [sandbox, other] = [(); 2].map(|()| Sandbox::new());
        let file = [&sandbox, &other].map(|sandbox| sandbox.copy(&path))[0].clone();
        let (seconds, luts) = optimised(&sandbox, &file, "--optimize area --unspecified free");
        let (baseline, held) = std::thread::scope(|scope| {
            let plain = scope.spawn(|| other.shell(&format!("python3 '{}' {file}", script.display())).ok().stdout);
            let held = optimised(&sandbox, &file, "--optimize area --effort 1").1;
            (plain.join().unwrap().split_whitespace().last().unwrap().parse::<usize>().unwrap(), held)
        });
        println!("| {name} | {baseline} | {luts} | {seconds:.1} s | {held} |");
        free.push((luts + 1) as f64 / (baseline + 1) as f64);
        hold.push((held + 1) as f64 / (baseline + 1) as f64);
        slowest = slowest.max(if luts < 100 { seconds } else { 0.0 });
    }
    println!(
        "\ngeometric means: `free` {:.3}, `hold` {:.3}; slowest below 100 LUTs: {slowest:.1} s",
        geometric_mean(&free),
        geometric_mean(&hold)
    );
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

pub fn supervisors() {
    const OPTIMISED: &str = "--optimize area --unspecified free --effort 1";
    println!("| model | plain | optimised | time | monolithic supervisor |\n|---|---|---|---|---|");
    for path in ["cases/agv.sup", "cases/fms_full.sup"].into_iter().filter_map(shared) {
        let sandbox = Sandbox::new();
        let file = sandbox.copy(&path);
        let (plain, (seconds, luts)) = (optimised(&sandbox, &file, "").1, optimised(&sandbox, &file, OPTIMISED));
        let whole = &sandbox.run(&format!("synth {file} --minimize --json")).ok().json()["supervisors"][0];
        println!(
            "| `{file}` | {plain} LUTs | {luts} LUTs | {seconds:.0} s | {} states, {} transitions |",
            whole["states"], whole["transitions"]
        );
    }
}

pub fn elevator() {
    let Some(folder) = shared("corpus/gen/FGDES-CompileDES/elevator/supervisors") else { return };
    let sandbox = Sandbox::new();
    let files = files_in(&folder).iter().map(|path| sandbox.copy(path)).join(" ");
    let (seconds, luts) = optimised(&sandbox, &files, "--top elevator --optimize area --unspecified free --effort 0");
    sandbox.shell("cd out; yosys -q -p 'synth_ice40 -nobram -top elevator -json core.json' rtl/*.v").ok();
    let log = sandbox.shell("nextpnr-ice40 --hx8k --package ct256 --json out/core.json --pack-only").ok().stderr;
    println!(
        "{luts} LUTs in {seconds:.0} s; logic cells: {}",
        log.split_once("ICESTORM_LC:").unwrap().1.lines().next().unwrap().trim()
    );
}
