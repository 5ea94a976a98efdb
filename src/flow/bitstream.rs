//! Yosys, nextpnr and icepack.

use std::path::Path;
use std::time::Duration;

use serde::Serialize;

use super::tool::{Scratch, Tool};
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::manifest::{BoardEntry, Manifest};

#[derive(Serialize)]
pub struct Report {
    pub cells: u64,
    pub cells_available: u64,
    pub fmax_mhz: Option<f64>,
}

pub fn make(folder: &Path, manifest: &Manifest, board: &BoardEntry, time_limit: Duration) -> Result<(Vec<u8>, Report)> {
    Tool::require(&[Tool::YOSYS, Tool::NEXTPNR, Tool::ICEPACK])?;
    if manifest.verilog.is_empty() {
        return Err(Diagnostic::error("the folder has no Verilog to synthesise")
            .help("build it with --lang all")
            .into());
    }
    let scratch = Scratch::new(time_limit)?;
    let sources = [&manifest.verilog[..], &board.verilog].concat();
    scratch.copy_in(folder, &[&sources[..], std::slice::from_ref(&board.constraints)].concat())?;
    let script = format!("read_verilog {}; synth_ice40 -nobram -top {} -json top.json", sources.join(" "), board.top);
    scratch.must_run(Tool::YOSYS, ["-q", "-p", &script])?;
    let options = format!(
        "--{} --package {} --freq {} --pcf {} --json top.json --asc top.asc --report report.json",
        board.device, board.package, board.clock_mhz, board.constraints
    );
    let placed = scratch.run(Tool::NEXTPNR.program, options.split(' '))?;
    if !placed.succeeded {
        return Err(Diagnostic::error("the design does not place and route").detail(placed.complaint()).rejected());
    }
    scratch.must_run(Tool::ICEPACK, ["top.asc", "top.bin"])?;
    let report: serde_json::Value = serde_json::from_slice(&scratch.read("report.json")?).unwrap_or_default();
    let cells = |key: &str| report["utilization"]["ICESTORM_LC"][key].as_u64().unwrap_or(0);
    let fmax_mhz = report["fmax"].as_object().and_then(|clocks| clocks.values().next()?["achieved"].as_f64());
    Ok((scratch.read("top.bin")?, Report { cells: cells("used"), cells_available: cells("available"), fmax_mhz }))
}
