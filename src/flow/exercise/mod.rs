//! Someone's own HDL, held to a folder's model by its ports alone.

mod outline;
mod rewrite;
mod submission;

use std::path::PathBuf;
use std::time::Duration;

use itertools::Itertools;

use super::formal;
use super::outcome::{Outcome, Verdict};
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::{self, Language};
use crate::folder::Folder;
use crate::model::Bundle;
use crate::sim::{CoreRun, Ports, Stimulus, trace};
use crate::tools::scratch::Scratch;
use crate::tools::simulators::{Author, Bench, HdlSimulator, Simulation};
use crate::tools::yosys::Sources;
pub use submission::Submission;
use submission::Wanted;

const TESTBENCH: &str = "sup2hdl_exercise_tb";
const VECTORS: &str = "sup2hdl_exercise.vectors";

pub struct Exercise<'a> {
    pub submission: Submission,
    folder: &'a Folder,
    /// The model's, with the clock.
    ports: Vec<String>,
    time_limit: Duration,
}

pub struct Simulated {
    pub outcomes: Vec<Outcome>,
    /// Whether some simulator saw an output differ.
    pub has_mismatch: bool,
}

impl<'a> Exercise<'a> {
    pub fn read(paths: &[PathBuf], top: Option<&str>, folder: &'a Folder, time_limit: Duration) -> Result<Self> {
        let Ports { driven, checked, .. } = Ports::of_core(&folder.build.layout);
        let input_count = 1 + driven.len();
        let ports = Bundle::join(&[&Bundle::singles(["clk"]), &driven, &checked]);

        let wanted = Wanted { name: top, model_top: &folder.build.layout.top, ports: &ports, input_count };
        let submission = Submission::read(paths, wanted)?;
        Ok(Self { submission, folder, ports: ports.into_iter().map(|port| port.name).collect(), time_limit })
    }

    /// A scratch folder with the submission's files, each as `edit` leaves it.
    fn lay_out(&self, edit: impl Fn(&str) -> String) -> Result<Scratch> {
        let scratch = Scratch::new(self.time_limit)?;
        for file in self.submission.companions.iter().chain(&self.submission.files) {
            scratch.write(&file.path, edit(&file.text))?;
        }
        Ok(scratch)
    }

    pub fn prove(&self) -> Result<Outcome> {
        let Submission { language, top, .. } = &self.submission;
        let scratch = self.lay_out(|text| match language {
            Language::Vhdl => rewrite::with_verilog_names(text, &self.ports),
            _ => rewrite::without_simulation_tasks(text),
        })?;
        let top = if *language == Language::Vhdl { rewrite::with_verilog_names(top, &self.ports) } else { top.clone() };

        let sources =
            Sources { language: *language, author: Author::Other, files: &self.submission.paths(), top: &top };
        formal::prove_by_ports("formal", &scratch, sources, self.folder)
    }

    /// With none `chosen`, in each installed simulator of its language.
    pub fn simulate(&self, stimulus: &Stimulus, chosen: &[HdlSimulator]) -> Result<Simulated> {
        let simulators = self.simulators(chosen)?;
        let scratch = self.lay_out(str::to_owned)?;
        // The submission can print too, so the testbench's word for a pass is one that it cannot know.
        let password = format!("PASS{}", fastrand::u64(..));
        let testbench = self.write_testbench(&scratch, stimulus, &password)?;
        let design = self.submission.paths();
        let bench =
            Bench { top: TESTBENCH, author: Author::Other, design: &design, testbench: &[testbench], trace: "dut.vcd" };

        let mut simulated = Simulated { outcomes: Vec::new(), has_mismatch: false };
        for simulator in simulators {
            let name = simulator.name();
            simulated.outcomes.push(match simulator.simulate(&scratch, &bench)? {
                Simulation::DoesNotCompile(run) => {
                    Outcome::failed(name, format!("the HDL does not compile:\n{}", run.complaint()))
                }
                Simulation::Ran { run, .. } if run.succeeded && run.log.contains(&password) => Outcome::new(
                    name,
                    Verdict::Passed,
                    format!("the outputs agree over {} cycles", stimulus.cycles().len()),
                ),
                Simulation::Ran { run, .. } => match run.log.lines().find_map(mismatch_in) {
                    Some(mismatch) => {
                        simulated.has_mismatch = true;
                        Outcome::failed(name, mismatch)
                    }
                    None => Outcome::failed(name, format!("the testbench did not finish:\n{}", run.complaint())),
                },
            });
        }
        Ok(simulated)
    }

    fn simulators(&self, chosen: &[HdlSimulator]) -> Result<Vec<HdlSimulator>> {
        let language = self.submission.language;
        let is_fit = |simulator: &HdlSimulator| {
            simulator.language() == language && (chosen.is_empty() || chosen.contains(simulator))
        };
        let fitting = HdlSimulator::ALL.into_iter().filter(is_fit).collect_vec();
        if fitting.is_empty() {
            return Err(Diagnostic::error(format!("no chosen simulator runs {}", language.name()))
                .help("leave out --sim")
                .into());
        }

        let installed = fitting.iter().copied().filter(|simulator| simulator.is_installed()).collect_vec();
        if !chosen.is_empty() || installed.is_empty() {
            HdlSimulator::require(&fitting)?;
        }
        Ok(installed)
    }

    /// Returns its path.
    fn write_testbench(&self, scratch: &Scratch, stimulus: &Stimulus, password: &str) -> Result<String> {
        let (design, language) = (&self.folder.build.modelled.design, self.submission.language);
        let ports = Ports {
            unit: self.submission.top.clone(),
            testbench: TESTBENCH.to_owned(),
            ..Ports::of_core(&self.folder.build.layout)
        };
        let text = emit::testbench(&ports, VECTORS, language)?;

        // Not `.v`, which Verilator may be told to read as plain Verilog.
        let path = format!("{TESTBENCH}.{}", if language == Language::Vhdl { "vhd" } else { "vt" });
        scratch.write(&path, text.replace("\"PASS:", &format!("\"{password}:")))?;
        scratch.write(VECTORS, trace::lenient_vectors(CoreRun::new(design, stimulus)))?;
        Ok(path)
    }
}

/// The testbench's report of a wrong output, without what a simulator puts before it.
fn mismatch_in(line: &str) -> Option<&str> {
    let report = &line[line.find("cycle ")?..];
    (report.contains(", state") && report.contains(", expected ")).then_some(report)
}
