//! The reference simulator against Verilator's optimised model, and the memory of `diff`.

use itertools::Itertools;

use crate::common::{Sandbox, families, files_in, shared};
use crate::measure::sup2hdl;

/// For the command as a user runs it.
const TICKS: u32 = 100_000;
const WALK: &str = "--ticks 5000 --undisturbed";

/// Replays the testbench's rows from memory for a second.
fn verilator_rate(sandbox: &Sandbox) -> f64 {
    let manifest = sandbox.read_json("out/manifest.json");
    let ports = ["rst", "tick"]
        .into_iter()
        .chain(manifest["inputs"].as_object().unwrap().values().map(|port| port.as_str().unwrap()));
    let drive = ports.enumerate().map(|(column, port)| format!("core.{port} = row[{}] & 1;", column + 1)).join(" ");
    sandbox.write(
        "out/main.cpp",
        format!(
            "#include <chrono>\n#include <fstream>\n#include <iostream>\n#include \"Vcore.h\"\nint main() {{\n\
             std::ifstream file(\"tb/core.vectors\"); std::vector<std::string> rows; std::string line; std::getline(file, line);\n\
             while (std::getline(file, line)) rows.push_back(line);\n\
             Vcore core; auto start = std::chrono::steady_clock::now(); double ticks = 0, seconds = 0;\n\
             for (; seconds < 1; seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count())\n\
             for (auto &row : rows) {{ {drive} core.clk = 0; core.eval(); core.clk = 1; core.eval(); ticks += core.tick; }}\n\
             std::cout << std::fixed << ticks / seconds; }}\n"
        ),
    );
    sandbox.shell("cd out; verilator --cc --exe --build -j 2 -O3 --x-assign fast --x-initial fast -MAKEFLAGS OPT_FAST=-O2 --top-module core main.cpp rtl/*.v").ok();
    fastest(|| sandbox.shell("cd out; obj_dir/Vcore").ok().stdout.parse().unwrap())
}

fn fastest(rate: impl Fn() -> f64) -> f64 {
    (0..5).map(|_| rate()).fold(0.0, f64::max)
}

pub fn run() {
    println!("| model | `sim --ticks {TICKS}` | our replay loop | Verilator's replay loop |\n|---|---|---|---|");
    let (line, elevator) = (Sandbox::with_model(&families::timed_line(20)), Sandbox::new());
    let files = shared("corpus/gen/FGDES-CompileDES/elevator/supervisors")
        .map(|folder| files_in(&folder).iter().map(|path| elevator.copy(path)).join(" "));
    for (name, sandbox, model) in [("`timed-line 20`", &line, "m.sup".to_owned())]
        .into_iter()
        .chain(files.map(|files| ("the elevator", &elevator, files)))
    {
        sandbox.run(&format!("build {model} -o out --top core --lang verilog {WALK}")).ok();
        let command = format!("sim {model} --speed --json {WALK}");
        let ours = fastest(|| sandbox.run(&command).ok().json()["ticks_a_second"].as_f64().unwrap());
        let whole = f64::from(TICKS) / sup2hdl(sandbox, &format!("sim {model} --ticks {TICKS}"), 3).seconds;
        println!("| {name} | {whole:.0} | {:.1} million | {:.1} million |", ours / 1e6, verilator_rate(sandbox) / 1e6);
    }
    println!("\n| `diff` of traces with | time | memory |\n|---|---|---|");
    let sandbox = Sandbox::with("examples/two_starts.sup");
    for ticks in [10_000, 1_000_000] {
        sandbox.run(&format!("sim two_starts.sup --ticks {ticks} --vcd t.vcd")).ok();
        println!("| {ticks} ticks | {} |", sup2hdl(&sandbox, "diff t.vcd t.vcd", 1));
    }
}
