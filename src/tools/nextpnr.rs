//! Places and routes `top.json`, and reads nextpnr's report.

use super::scratch::{Run, Scratch};
use super::tool::Tool;
use crate::diagnostic::{Diagnostic, Failure, Result};

/// Of one kind of cell.
pub struct Usage {
    /// As nextpnr names it.
    pub kind: String,
    pub used: u64,
    pub available: u64,
}

pub const LOGIC_CELLS: &str = "ICESTORM_LC";

/// `options` name the device, and whatever else is wanted.
pub fn run(scratch: &Scratch, options: &str) -> Result<Run> {
    scratch.version(Tool::NEXTPNR)?;
    let command = format!("{options} --json top.json --report report.json --timing-allow-fail");
    scratch.run(Tool::NEXTPNR.program, command.split(' '))
}

fn unknown_report() -> Failure {
    Diagnostic::error("nextpnr's report is not as expected").help("install nextpnr 0.4 or later").unable()
}

/// From the report of the last run, which may have only packed the design.
pub fn usage(scratch: &Scratch) -> Result<Vec<Usage>> {
    let report = scratch.read_json("report.json")?;
    let mut usage = Vec::new();
    for (kind, numbers) in report["utilization"].as_object().ok_or_else(unknown_report)? {
        let number = |key: &str| numbers[key].as_u64().ok_or_else(unknown_report);
        usage.push(Usage { kind: kind.clone(), used: number("used")?, available: number("available")? });
    }
    Ok(usage)
}

/// Of the slowest clock. `None` if no path runs from one flip-flop to another.
pub fn fmax_mhz(scratch: &Scratch) -> Result<Option<f64>> {
    let report = scratch.read_json("report.json")?;
    let clocks = report["fmax"].as_object().ok_or_else(unknown_report)?;
    Ok(clocks.values().filter_map(|clock| clock["achieved"].as_f64()).min_by(f64::total_cmp))
}

/// After a failed run: the first kind of cell of which the device has too few, if that is why.
pub fn shortage(scratch: &Scratch, device: &str) -> Result<Option<Usage>> {
    if !run(scratch, &format!("{device} --pack-only"))?.succeeded {
        return Ok(None);
    }
    Ok(usage(scratch)?.into_iter().find(|usage| usage.available > 0 && usage.used > usage.available))
}

/// Whether nextpnr knows every kind of cell in the netlist. If not, the tools do not go together.
pub fn check_cells(scratch: &Scratch, top: &str) -> Result<()> {
    let netlist = scratch.read_json("top.json")?;
    let cells = netlist["modules"][top]["cells"].as_object().into_iter().flat_map(|cells| cells.values());
    match cells.filter_map(|cell| cell["type"].as_str()).find(|kind| kind.starts_with('$')) {
        None => Ok(()),
        Some(kind) => Err(Diagnostic::error(format!("Yosys left a `{kind}` cell, which nextpnr cannot place"))
            .help("install Yosys and nextpnr of the same age, as the OSS CAD Suite has them")
            .unable()),
    }
}
