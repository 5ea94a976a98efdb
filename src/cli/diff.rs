use std::path::PathBuf;

use serde_json::json;

use super::console::{Console, conclude};
use crate::diagnostic::{Diagnostic, Result};
use crate::sim::compare::{Choice, Comparison, compare, describe_left_out};

/// Compare two traces at their rising clock edges
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl diff build/two_starts/out/icarus.vcd build/two_starts/out/ghdl.vcd")]
pub struct Args {
    /// The trace taken as right
    #[arg(value_name = "A.vcd")]
    expected: PathBuf,
    /// The trace to check
    #[arg(value_name = "B.vcd")]
    actual: PathBuf,
    /// The clock, such as `clk` or `tb.dut.clk`; the signals in and under its scope are compared. A second --clock is B's
    #[arg(long, value_name = "NAME", default_value = "clk")]
    clock: Vec<String>,
    /// Compare only these signals (commas, or repeat the option; `*` matches any text)
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    only: Vec<String>,
    /// Leave these signals out
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    ignore: Vec<String>,
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    let (expected_clock, actual_clock) = match &args.clock[..] {
        [both] => (both, both),
        [expected, actual] => (expected, actual),
        _ => {
            return Err(Diagnostic::error("two traces have at most two clocks")
                .help("give --clock once or twice")
                .into());
        }
    };

    let traces = [(args.expected.as_path(), expected_clock.as_str()), (args.actual.as_path(), actual_clock.as_str())];
    let choice = Choice { only: &args.only, ignore: &args.ignore };
    let (comparison, left_out) = compare(traces, choice, &mut console.notes)?;
    if let Comparison::MissingSignal { signal, .. } = &comparison {
        console.notes.push(Diagnostic::note(format!("if it does not matter, pass `--ignore {signal}`")));
    }

    console.result(
        || json!({ "equal": comparison.is_equal(), "message": comparison.to_string(), "comparison": comparison, "left_out": left_out }),
        || format!("{comparison}\n{}", describe_left_out(&left_out)),
    );
    conclude(comparison.is_equal())
}
