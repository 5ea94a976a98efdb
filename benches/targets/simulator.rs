//! The reference simulator against Verilator's optimised model, and the memory of `diff`.

use itertools::Itertools;

use crate::common::{Sandbox, families, files_in, shared};
use crate::measure::{Cost, measure, sup2hdl};

const TICKS: usize = 20_000_000;
const LONG_WALK: usize = 5_000_000;
/// A trace takes some 50 bytes a tick.
const TRACED_TICKS: usize = 500_000;
/// The stimulus files repeat a walk of this length.
const WALKED_TICKS: usize = 20_000;

/// Runs the stimulus file of its first argument, and writes a trace to its second. `PORTS` pairs each event with its port.
const HARNESS: &str = r#"#include <fstream>
#include <sstream>
#include <unordered_map>
#include "Vcore.h"
#if VM_TRACE
#include "verilated_vcd_c.h"
#endif
int main(int, char **arguments) {
  Verilated::traceEverOn(VM_TRACE);
  Vcore core;
#if VM_TRACE
  VerilatedVcdC trace; core.trace(&trace, 99); trace.open(arguments[2]); uint64_t time = 0;
#endif
  auto clock = [&] {
    for (int level : {0, 1}) {
      core.clk = level; core.eval();
#if VM_TRACE
      trace.dump(time += 5);
#endif
    }
  };
  std::unordered_map<std::string, CData *> ports = {PORTS};
  std::unordered_map<std::string, std::vector<CData *>> known;
  core.rst = 1; clock(); core.rst = 0; core.tick = 1;
  std::ifstream file(arguments[1]);
  for (std::string line, word; std::getline(file, line);) {
    auto [entry, is_new] = known.try_emplace(line);
    if (is_new) for (std::istringstream words(line); words >> word;) if (word != "-") entry->second.push_back(ports.at(word));
    for (auto port : entry->second) *port = 1;
    clock();
    for (auto port : entry->second) *port = 0;
  }
}
"#;

/// Leaves the programs `plain/Vcore` and `traced/Vcore`. Verilator traces only what we do: the ports and the states.
fn compile_in_verilator(sandbox: &Sandbox, model: &str) {
    sandbox.run(&format!("build {model} -o out --top core --lang verilog")).ok();
    let manifest = sandbox.read_json("out/manifest.json");
    let ports = manifest["inputs"].as_object().unwrap().iter();
    let ports = ports.map(|(event, port)| format!("{{{event:?}, &core.{}}}", port.as_str().unwrap())).join(", ");
    sandbox.write("main.cpp", HARNESS.replace("PORTS", &ports));

    let scopes = "tracing_off -scope \"core.*\"\ntracing_on -scope \"*state_q\"";
    sandbox.write("traced.vlt", format!("`verilator_config\n{scopes}\n"));
    let options =
        "--cc --exe --build -j 2 -O3 --x-assign fast --x-initial fast -MAKEFLAGS OPT_FAST=-O2 --top-module core";
    for more in ["--Mdir plain", "--Mdir traced --trace --no-trace-params traced.vlt"] {
        sandbox.shell(&format!("verilator {options} {more} \"$PWD/main.cpp\" out/rtl/*.v")).ok();
    }
}

/// Leaves the files `long` and `short`.
fn write_stimuli(sandbox: &Sandbox, model: &str) {
    let walk = sandbox.run(&format!("sim {model} --ticks {WALKED_TICKS} --undisturbed --json")).ok().json();
    let mut text = String::new();
    for entry in &walk["trace"].as_array().unwrap()[1..] {
        let events = entry["events"].as_array().unwrap().iter().map(|event| event.as_str().unwrap()).join(" ");
        text += if events.is_empty() { "-" } else { &events };
        text.push('\n');
    }
    sandbox.write("long", text.repeat(TICKS / WALKED_TICKS));
    sandbox.write("short", text.repeat(TRACED_TICKS / WALKED_TICKS));
}

fn print_rates(name: &str, sandbox: &Sandbox, model: &str) {
    compile_in_verilator(sandbox, model);
    write_stimuli(sandbox, model);

    let rate =
        |ticks: usize, cost: Cost| format!("{:.2} | {:.0} MB", ticks as f64 / cost.seconds / 1e6, cost.megabytes);
    let ours = |ticks, options: &str| rate(ticks, sup2hdl(sandbox, &format!("sim {model} {options}"), 2));
    let theirs = |ticks, program, arguments| {
        let cost = measure(sandbox, program, arguments, 2);
        rate(ticks, Cost { output: cost.output.ok(), ..cost })
    };

    println!("| {name} | a walk | {} | | |", ours(LONG_WALK, &format!("--ticks {LONG_WALK}")));
    println!("| | a file | {} | {} |", ours(TICKS, "--stimulus long"), theirs(TICKS, "plain/Vcore", "long"));
    let traced = ours(TRACED_TICKS, "--stimulus short --vcd ours.vcd");
    println!("| | a file, with a VCD | {traced} | {} |", theirs(TRACED_TICKS, "traced/Vcore", "short theirs.vcd"));
}

pub fn run() {
    println!("| model | stimulus | `sim` | memory | Verilator | memory |\n|---|---|---|---|---|---|");
    print_rates("`timed-line 20`", &Sandbox::with_model(&families::timed_line(20)), "m.sup");
    if let Some(folder) = shared("corpus/gen/FGDES-CompileDES/elevator/supervisors") {
        let sandbox = Sandbox::new();
        print_rates("the elevator", &sandbox, &files_in(&folder).iter().map(|path| sandbox.copy(path)).join(" "));
    }

    println!("\n| `diff` of traces with | time | memory |\n|---|---|---|");
    let sandbox = Sandbox::with("examples/two_starts.sup");
    for ticks in [10_000, 1_000_000] {
        sandbox.run(&format!("sim two_starts.sup --ticks {ticks} --vcd t.vcd")).ok();
        println!("| {ticks} ticks | {} |", sup2hdl(&sandbox, "diff t.vcd t.vcd", 1));
    }
}
