//! Runs a submission under our testbench.

use super::{Exercise, adapter};
use crate::diagnostic::Result;
use crate::emit::{self, Language};
use crate::flow::outcome::{Outcome, Verdict};
use crate::sim::{CoreRun, Ports, Stimulus, trace};
use crate::tools::simulators::{Author, Bench, HdlSimulator, Simulation};

const TESTBENCH: &str = "sup2hdl_exercise_tb";
const VECTORS: &str = "sup2hdl_exercise.vectors";

impl Exercise<'_> {
    pub(super) fn simulate(&self, simulator: HdlSimulator, stimulus: &Stimulus) -> Result<Outcome> {
        let (build, language) = (&self.folder.build, self.submission.language);
        let design = &build.modelled.design;
        let ticking = (!self.submission.matching.has_tick()).then(|| stimulus.always_ticking());
        let stimulus = ticking.as_ref().unwrap_or(stimulus).at_ports(design, build.layout.reset);

        let scratch = self.lay_out(str::to_owned)?;
        scratch.write(VECTORS, trace::lenient_vectors(CoreRun::new(design, &stimulus, build.layout.reset)))?;

        // The submission can print too, so the testbench's word for a pass is one that it cannot know.
        let password = format!("PASS{}", fastrand::u64(..));
        let ports =
            Ports { unit: adapter::NAME.to_owned(), testbench: TESTBENCH.to_owned(), ..Ports::of_core(&build.layout) };
        // Not `.v`, which Verilator may be told to read as plain Verilog.
        let testbench = format!("{TESTBENCH}.{}", if language == Language::Vhdl { "vhd" } else { "vt" });
        let text = emit::testbench(&ports, VECTORS, language)?;
        scratch.write(&testbench, text.replace("\"PASS:", &format!("\"{password}:")))?;

        let (name, design_files) = (simulator.name(), &self.submission.compiled);
        let bench = Bench {
            top: TESTBENCH,
            author: Author::Other,
            design: design_files,
            testbench: &[testbench],
            trace: "dut.vcd",
        };
        let run = match simulator.simulate(&scratch, &bench)? {
            Simulation::DoesNotCompile(run) => {
                return Ok(Outcome::unread(name, format!("the HDL does not compile:\n{}", run.complaint())));
            }
            Simulation::Ran { run, .. } => run,
        };

        if run.succeeded && run.log.contains(&password) {
            let message = format!("the outputs agree over {} cycles", stimulus.cycles().len());
            return Ok(Outcome::new(name, Verdict::Passed, message));
        }
        let Some((cycle, mismatch)) = run.log.lines().find_map(mismatch_in) else {
            let what =
                "the testbench did not finish; the design may stop the run, as `$finish` or a failed assertion does";
            return Ok(Outcome::failed(name, format!("{what}\n{}", run.complaint()).trim_end()));
        };
        let so_far = stimulus.cycles().get(..=cycle).unwrap_or_default();
        let outcome = Outcome { undefined_output: undefined_output(mismatch), ..Outcome::failed(name, mismatch) };
        Ok(outcome.with_counterexample(so_far, design))
    }
}

/// The testbench's report of a wrong output, without what a simulator puts before it, and its cycle.
fn mismatch_in(line: &str) -> Option<(usize, &str)> {
    let report = &line[line.find("cycle ")?..];
    let (cycle, _) = report["cycle ".len()..].split_once(", state")?;
    report.contains(", expected ").then_some((cycle.parse().ok()?, report))
}

/// The words `out_a is x` in that report, if the value is no number.
fn undefined_output(report: &str) -> Option<String> {
    let (_, found) = report.split_once(", expected ")?.0.rsplit_once(": ")?;
    let (_, value) = found.split_once(" is ")?;
    value.contains(char::is_alphabetic).then(|| found.to_owned())
}
