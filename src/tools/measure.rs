//! The size and speed of a unit on an iCE40, as Yosys and nextpnr find them.

use std::time::Duration;

use itertools::Itertools;

use super::nextpnr;
use super::scratch::Scratch;
use super::tool::Tool;
use super::yosys::{self, DROP_NOTES};
use crate::diagnostic::Result;
use crate::emit::templates::Templates;
use crate::emit::{File, Language, Project};
use crate::model::Bundle;
use crate::rtl::Layout;
use crate::sim::Ports;
use crate::system::System;

/// No identifier of ours has two underscores in a row.
const FRAME: &str = "sup2hdl__frame";
/// One placement says too little: the luck of a seed is worth about a tenth of the clock rate.
const SEEDS: [u32; 3] = [11, 12, 13];

/// Verilog, and the ports of its top unit beside `clk`.
pub struct Specimen {
    pub files: Vec<File>,
    top: String,
    inputs: Vec<Bundle>,
    outputs: Vec<Bundle>,
}

impl Specimen {
    pub fn new(design: &System, layout: &Layout) -> Result<Self> {
        let project = Project {
            design,
            layout,
            wrapper: None,
            controller: None,
            languages: &[Language::Verilog],
            has_program: false,
            has_checkers: false,
            has_timescale: true,
            sources: &[],
        };
        let Ports { unit: top, driven: inputs, checked: outputs, .. } = Ports::of_core(layout);
        Ok(Self { files: project.core(&Templates::built_in())?, top, inputs, outputs })
    }

    /// Leaves the netlist in `top.json`. `options` are those of `synth_ice40`.
    fn synthesise(&self, scratch: &Scratch, more: &str, options: &str) -> Result<()> {
        self.files.iter().try_for_each(|file| scratch.write(&file.path, &file.text))?;
        let files = self.files.iter().map(|file| &file.path).join(" ");
        let script =
            format!("read_verilog {files} {more}; synth_ice40 -nobram {options}; {DROP_NOTES}; write_json top.json");
        let run = yosys::run_script(scratch, &script)?;
        if run.succeeded { Ok(()) } else { Err(run.of_broken(Tool::YOSYS)) }
    }

    /// `None` without Yosys.
    pub fn luts(&self, time_limit: Duration) -> Result<Option<usize>> {
        if !Tool::YOSYS.is_installed() {
            return Ok(None);
        }
        let scratch = Scratch::new(time_limit)?;
        // The later steps only rename the LUTs, and take a third of the time. The cell library would fill the JSON.
        self.synthesise(&scratch, "", &format!("-top {} -run :map_cells; delete =A:blackbox =A:whitebox", self.top))?;

        let netlist = scratch.read_json("top.json")?;
        let cells = netlist["modules"][&self.top]["cells"].as_object().into_iter().flat_map(|cells| cells.values());
        Ok(Some(cells.filter(|cell| cell["type"] == "$lut" || cell["type"] == "SB_LUT4").count()))
    }

    /// The mean of some placements on an HX8K, with a flip-flop at every port. `None` without the tools, or if it does not fit.
    pub fn fmax_mhz(&self, time_limit: Duration) -> Result<Option<f64>> {
        if !(Tool::YOSYS.is_installed() && Tool::NEXTPNR.is_installed()) {
            return Ok(None);
        }

        let connect = |ports: &[Bundle], vector: &str| {
            let slice = |port: &Bundle| format!("{vector}[{}:{}]", port.bits.end - 1, port.bits.start);
            ports.iter().map(|port| format!(", .{}({})", port.name, slice(port))).join("")
        };
        let [inputs, outputs] =
            [&self.inputs, &self.outputs].map(|ports| ports.last().map_or(0, |port| port.bits.end - 1));
        let scratch = Scratch::new(time_limit)?;
        let frame = format!(
            "module {FRAME}(input clk, input [{inputs}:0] i, output reg [{outputs}:0] o);\nreg [{inputs}:0] held; wire [{outputs}:0] given;\n\
             always @(posedge clk) begin held <= i; o <= given; end\n{} unit(.clk(clk){}{});\nendmodule\n",
            self.top,
            connect(&self.inputs, "held"),
            connect(&self.outputs, "given")
        );
        scratch.write("frame.v", frame)?;
        self.synthesise(&scratch, "frame.v", &format!("-top {FRAME}"))?;

        let mut rates = Vec::new();
        for seed in SEEDS {
            if !nextpnr::run(&scratch, &format!("--hx8k --package ct256 -q --seed {seed}"))?.succeeded {
                nextpnr::check_cells(&scratch, FRAME)?;
                return Ok(None);
            }
            rates.extend(nextpnr::fmax_mhz(&scratch)?);
        }
        Ok((!rates.is_empty()).then(|| rates.iter().sum::<f64>() / rates.len() as f64))
    }
}

/// What measurements depend on beside the HDL. `None` if a tool is missing.
pub fn tool_versions(with_nextpnr: bool, time_limit: Duration) -> Result<Option<String>> {
    let tools: &[Tool] = if with_nextpnr { &[Tool::YOSYS, Tool::NEXTPNR] } else { &[Tool::YOSYS] };
    if !tools.iter().all(|tool| tool.is_installed()) {
        return Ok(None);
    }
    let scratch = Scratch::new(time_limit)?;
    tools.iter().map(|&tool| scratch.version(tool).map(Some)).collect()
}
