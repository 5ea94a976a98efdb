//! The size and speed of a unit on an iCE40, as Yosys and nextpnr find them.

use std::time::Duration;

use itertools::Itertools;

use super::tool::{Scratch, Tool};
use crate::diagnostic::Result;
use crate::emit::File;

/// Verilog, and the ports of its top unit beside `clk`.
pub struct Specimen {
    pub files: Vec<File>,
    pub top: String,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
}

impl Specimen {
    fn synthesise(&self, scratch: &Scratch, more: &str, top: &str) -> Result<()> {
        self.files.iter().try_for_each(|file| scratch.write(&file.path, &file.text))?;
        let files = self.files.iter().map(|file| &file.path).join(" ");
        let script = format!(
            "read_verilog {files} {more}; synth_ice40 -nobram -top {top} -json top.json; tee -o cells.txt stat"
        );
        scratch.write("script.ys", script)?;
        scratch.must_run(Tool::YOSYS, ["-q", "-s", "script.ys"]).map(drop)
    }

    /// `None` without Yosys.
    pub fn luts(&self, time_limit: Duration) -> Result<Option<usize>> {
        if !Tool::YOSYS.is_installed() {
            return Ok(None);
        }
        let scratch = Scratch::new(time_limit)?;
        self.synthesise(&scratch, "", &self.top)?;
        let cells = String::from_utf8_lossy(&scratch.read("cells.txt")?).into_owned();
        let line = cells.lines().rfind(|line| line.contains("SB_LUT4")).unwrap_or_default();
        Ok(Some(line.split_whitespace().find_map(|word| word.parse().ok()).unwrap_or(0)))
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
        self.synthesise(&scratch, "frame.v", "sup2hdl__frame")?;
        let options = "--hx8k --package ct256 --json top.json --report report.json --timing-allow-fail -q";
        if !scratch.run(Tool::NEXTPNR.program, options.split(' '))?.succeeded {
            return Ok(None);
        }
        let report: serde_json::Value = serde_json::from_slice(&scratch.read("report.json")?).unwrap_or_default();
        Ok(report["fmax"].as_object().and_then(|clocks| clocks.values().find_map(|clock| clock["achieved"].as_f64())))
    }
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

/// `work` on each item, on all cores, with the results in order.
pub fn in_parallel<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let next = std::sync::atomic::AtomicUsize::new(0);
    let worker = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, std::sync::atomic::Ordering::Relaxed));
        indices.map_while(|index| Some((index, work(items.get(index)?)))).collect_vec()
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from).min(items.len());
    std::thread::scope(|scope| {
        let threads = (0..cores).map(|_| scope.spawn(worker)).collect_vec();
        let results = threads
            .into_iter()
            .flat_map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        results.sorted_by_key(|(index, _)| *index).map(|(_, result)| result).collect()
    })
}
