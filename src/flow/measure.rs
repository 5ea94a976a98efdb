//! The size and speed of a unit on an iCE40, as Yosys and nextpnr find them.

use std::time::Duration;

use itertools::Itertools;

use super::tool::{Scratch, Tool};
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::File;

/// Verilog, and the ports of its top unit beside `clk`.
pub struct Specimen {
    pub files: Vec<File>,
    pub top: String,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
}

impl Specimen {
    /// `options` are those of `synth_ice40`, and may end with further commands.
    fn synthesise(&self, scratch: &Scratch, more: &str, options: &str) -> Result<()> {
        self.files.iter().try_for_each(|file| scratch.write(&file.path, &file.text))?;
        let files = self.files.iter().map(|file| &file.path).join(" ");
        scratch.write("script.ys", format!("read_verilog {files} {more}; synth_ice40 -nobram {options}"))?;
        scratch.must_run(Tool::YOSYS, ["-q", "-s", "script.ys"]).map(drop)
    }

    /// `None` without Yosys.
    pub fn luts(&self, time_limit: Duration) -> Result<Option<usize>> {
        if !Tool::YOSYS.is_installed() {
            return Ok(None);
        }
        let scratch = Scratch::new(time_limit)?;
        // The later steps only rename the LUTs, and take a third of the time.
        self.synthesise(&scratch, "", &format!("-top {} -run :map_cells; tee -o cells.txt stat", self.top))?;
        let cells = scratch.read_text("cells.txt")?;
        let counts = cells.lines().filter_map(|line| line.split_whitespace().collect_tuple());
        let luts = counts.flat_map(|(a, b)| [(a, b), (b, a)]).filter(|(cell, _)| ["$lut", "SB_LUT4"].contains(cell));
        Ok(Some(luts.filter_map(|(_, count)| count.parse::<usize>().ok()).sum()))
    }

    /// On an HX8K, with a flip-flop at every port. `None` without the tools, or if it does not fit.
    pub fn fmax_mhz(&self, time_limit: Duration) -> Result<Option<f64>> {
        if !(Tool::YOSYS.is_installed() && Tool::NEXTPNR.is_installed()) {
            return Ok(None);
        }
        let connect = |ports: &[String], vector: &str| {
            ports.iter().enumerate().map(|(bit, port)| format!(", .{port}({vector}[{bit}])")).join("")
        };
        let (inputs, outputs) = (self.inputs.len() - 1, self.outputs.len().max(1) - 1);
        let scratch = Scratch::new(time_limit)?;
        let frame = format!(
            "module sup2hdl__frame(input clk, input [{inputs}:0] i, output reg [{outputs}:0] o);\nreg [{inputs}:0] held; wire [{outputs}:0] given;\n\
             always @(posedge clk) begin held <= i; o <= given; end\n{} unit(.clk(clk){}{});\nendmodule\n",
            self.top,
            connect(&self.inputs, "held"),
            connect(&self.outputs, "given")
        );
        scratch.write("frame.v", frame)?;
        self.synthesise(&scratch, "frame.v", "-top sup2hdl__frame -json top.json")?;
        let options = "--hx8k --package ct256 --json top.json --report report.json --timing-allow-fail -q";
        if !scratch.run(Tool::NEXTPNR.program, options.split(' '))?.succeeded {
            return Ok(None);
        }
        reported_fmax_mhz(&scratch)
    }
}

/// Of the slowest clock in nextpnr's `report.json`. `None` if no path runs from one flip-flop to another.
pub fn reported_fmax_mhz(scratch: &Scratch) -> Result<Option<f64>> {
    let report: serde_json::Value = serde_json::from_slice(&scratch.read("report.json")?).unwrap_or_default();
    let clocks = report["fmax"].as_object().ok_or_else(|| {
        Diagnostic::error("nextpnr's report has no timing").help("install nextpnr 0.4 or later").unable()
    })?;
    Ok(clocks.values().filter_map(|clock| clock["achieved"].as_f64()).min_by(f64::total_cmp))
}

/// What measurements depend on beside the HDL. `None` if a tool is missing.
pub fn tool_versions(with_nextpnr: bool, time_limit: Duration) -> Result<Option<String>> {
    let tools = &[(Tool::YOSYS, "-V"), (Tool::NEXTPNR, "--version")][..1 + usize::from(with_nextpnr)];
    if !tools.iter().all(|(tool, _)| tool.is_installed()) {
        return Ok(None);
    }
    let scratch = Scratch::new(time_limit)?;
    tools.iter().map(|&(tool, option)| scratch.must_run(tool, [option]).map(|run| Some(run.log))).collect()
}
