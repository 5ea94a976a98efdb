use std::path::PathBuf;

use serde_json::json;

use super::console::{Console, conclude};
use crate::diagnostic::Result;
use crate::sim::compare::compare;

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
    /// The clock's name in both traces
    #[arg(long, value_name = "NAME", default_value = "clk")]
    clock: String,
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    let comparison = compare(&args.expected, &args.actual, &args.clock)?;
    let json =
        || json!({ "equal": comparison.is_equal(), "message": comparison.to_string(), "comparison": comparison });
    console.result(json, || comparison.to_string());
    conclude(comparison.is_equal())
}
