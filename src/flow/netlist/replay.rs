//! Replays the reference's levels on a netlist, and checks every output at every clock.
//!
//! A real-time run is millions of clocks, so there is no trace: the bench compares as it goes.

use itertools::Itertools;

use crate::diagnostic::{Result, count};
use crate::flow::outcome::{Outcome, Verdict};
use crate::model::Bundle;
use crate::sim::{Ports, Run, trace};
use crate::tools::scratch::{self, Scratch};
use crate::tools::simulators::{HdlSimulator, compile_model};
use crate::tools::tool::Tool;

/// Past this, compiling with Verilator is quicker than interpreting with Icarus.
const ICARUS_CLOCKS: u64 = 100_000;

const CLOCK_IN_VERILOG: &str = "module clocked; reg clk = 0; always #5 clk = !clk; replay bench(clk); endmodule\n";
const CLOCK_IN_CPP: &str = "#include \"Vsim.h\"\nint main() { Vsim sim; while (!Verilated::gotFinish()) { sim.clk = 0; sim.eval(); sim.clk = 1; sim.eval(); } }\n";

/// `run` starts the same reference simulation each time it is called.
pub fn replay<R: Run>(
    name: &str,
    scratch: &Scratch,
    netlist: &[&str],
    ports: &Ports,
    run: impl Fn() -> R,
) -> Result<Outcome> {
    let rows = trace::compress(&mut run());
    scratch.write("rows.txt", &rows.text)?;
    scratch.write("replay.v", bench(ports, rows.text.lines().count()))?;

    let files = [&["replay.v"], netlist].concat();
    let result = if rows.clocks > ICARUS_CLOCKS && HdlSimulator::Verilator.is_installed() {
        in_verilator(scratch, &files)?
    } else {
        in_icarus(scratch, &files)?
    };

    let words = result
        .log
        .lines()
        .find(|line| line.starts_with("PASS") || line.starts_with("MISMATCH"))
        .unwrap_or_default()
        .split(' ')
        .collect_vec();

    Ok(match words[..] {
        ["PASS", clocks] if clocks.parse() == Ok(rows.clocks) => {
            let message = format!(
                "{} {} over {}; {} of them changed",
                count(ports.checked.len(), "output"),
                if ports.checked.len() == 1 { "agrees" } else { "agree" },
                count(rows.clocks as usize, "clock"),
                rows.toggled
            );
            Outcome::new(name, Verdict::Passed, message)
        }
        ["MISMATCH", cycle, actual, expected] => {
            let wrong = Bundle::bit_names(&ports.checked)
                .into_iter()
                .zip(actual.chars().zip(expected.chars()).skip(1))
                .find(|(_, (actual, expected))| actual != expected);
            let wrong = wrong
                .map(|(port, (actual, expected))| format!("{port} is {actual}, expected {expected}"))
                .unwrap_or_default();

            let mut run = run();
            (0..cycle.parse::<u64>().unwrap_or(0)).for_each(|_| _ = run.drive().then(|| run.edge()));
            Outcome::failed(
                name,
                format!(
                    "mismatch in cycle {cycle}, before the clock edge: {wrong}; model state: {}",
                    trace::state_text(run.core())
                ),
            )
        }
        _ => Outcome::failed(name, format!("the simulation did not finish:\n{}", result.complaint())),
    })
}

/// Icarus, on a bench whose top is `top`.
pub fn run_icarus(scratch: &Scratch, top: &str, files: &[&str]) -> Result<scratch::Run> {
    scratch.version(Tool::IVERILOG)?;
    let compiled = scratch.run(
        Tool::IVERILOG.program,
        [&["-DNO_ICE40_DEFAULT_ASSIGNMENTS", "-s", top, "-o", "sim.vvp"], files].concat(),
    )?;
    if compiled.succeeded { scratch.run(Tool::VVP.program, ["-n", "sim.vvp"]) } else { Ok(compiled) }
}

fn in_icarus(scratch: &Scratch, files: &[&str]) -> Result<scratch::Run> {
    scratch.write("clocked.v", CLOCK_IN_VERILOG)?;
    run_icarus(scratch, "clocked", &[&["clocked.v"], files].concat())
}

fn in_verilator(scratch: &Scratch, files: &[&str]) -> Result<scratch::Run> {
    scratch.version(Tool::VERILATOR)?;
    scratch.write("main.cpp", CLOCK_IN_CPP)?;
    let options = "--cc --exe main.cpp --no-timing -O3 -Wno-fatal -Wno-lint -DNO_ICE40_DEFAULT_ASSIGNMENTS --top-module replay --prefix Vsim";
    let compiled = scratch.run(Tool::VERILATOR.program, options.split(' ').chain(files.iter().copied()))?;
    if compiled.succeeded { scratch.run(compile_model(scratch, "-O2")?, [""; 0]) } else { Ok(compiled) }
}

/// The rows are loaded whole: Verilator 5.006 cannot `$fscanf` in a clocked block.
fn bench(ports: &Ports, rows: usize) -> String {
    let bits = |ports: &[Bundle]| ports.iter().map(Bundle::width).sum::<usize>();
    let (inputs, outputs, unit) = (bits(&ports.driven), bits(&ports.checked), &ports.unit);

    let connect = |ports: &[Bundle], vector: &str| {
        let top = bits(ports);
        let slice = |port: &Bundle| format!("{vector}[{}:{}]", top - 1 - port.bits.start, top - port.bits.end);
        ports.iter().map(|port| format!(", .{}({})", port.name, slice(port))).join("")
    };
    let connections = connect(&ports.driven, "driven") + &connect(&ports.checked, "actual");

    let (width, words) = (inputs.max(outputs).max(63), 3 * rows);
    format!(
        r#"module replay(input clk);
  reg [{inputs}:0] driven;
  reg [{outputs}:0] expected;
  wire [{outputs}:0] actual;
  assign actual[{outputs}] = 1;
  {unit} dut(.clk(clk){connections});
  reg [{width}:0] words [0:{words}];
  reg [63:0] left, cycle = 0, at = 0;
  initial begin
    $readmemb("rows.txt", words, 0, {words} - 1);
    left = words[0];
    driven = words[1];
    expected = words[2];
  end
  always @(posedge clk) begin
    if (expected[{outputs}] && actual !== expected) begin
      $display("MISMATCH %0d %b %b", cycle, actual, expected);
      $finish;
    end
    cycle = cycle + 1;
    left = left - 1;
    if (left == 0) begin
      at = at + 3;
      left = words[at];
      driven <= words[at + 1];
      expected = words[at + 2];
      if (at == {words}) begin
        $display("PASS %0d", cycle);
        $finish;
      end
    end
  end
endmodule
"#
    )
}
