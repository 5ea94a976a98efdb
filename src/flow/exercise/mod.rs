//! Someone's own HDL, held to a folder's model by its ports alone.

mod adapter;
mod files;
mod map;
mod matching;
mod outline;
mod rewrite;
mod screen;
mod simulate;
mod submission;
mod tokens;

use std::path::PathBuf;
use std::time::{Duration, Instant};

use itertools::Itertools;

use super::formal::{self, Ticking};
use super::outcome::{Outcome, Verdict};
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::Language;
use crate::folder::Folder;
use crate::model::Bundle;
use crate::sim::{Ports, Stimulus};
use crate::tools::scratch::Scratch;
use crate::tools::simulators::{Author, HdlSimulator};
use crate::tools::yosys::Sources;
use map::Ours;
pub use matching::Guess;
use submission::Submission;
pub use submission::Wanted;

const PROOF: &str = "formal";

pub struct Exercise<'a> {
    pub submission: Submission,
    folder: &'a Folder,
    /// For all its tools together.
    time_limit: Duration,
    start: Instant,
}

/// How to check it.
#[derive(Clone, Copy)]
pub struct Plan<'a> {
    /// `None` if nothing is simulated.
    pub stimulus: Option<&'a Stimulus>,
    /// With none, those of its language that are installed.
    pub simulators: &'a [HdlSimulator],
    /// Whether the first simulator that can read it is enough.
    pub is_one_enough: bool,
    pub proof: Proof,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Proof {
    Required,
    /// One that cannot be made is no fault of the submission.
    IfPossible,
    /// Only to find a shorter way to a mismatch.
    AfterMismatch,
}

impl<'a> Wanted<'a> {
    pub fn new(folder: &'a Folder, map: &[String]) -> Result<Self> {
        let layout = &folder.build.layout;
        let Ports { driven, checked, .. } = Ports::of_core(layout);
        let ours = Ours {
            ports: Bundle::join(&[&Bundle::singles(["clk"]), &driven, &checked]),
            input_count: 1 + driven.len(),
            is_reset_low: layout.reset.is_low(),
        };

        let map = map::parse(map, &ours)?;
        Ok(Self { name: None, model_top: &layout.top, ours, map, is_map_for_several: false, is_trusted: false })
    }
}

impl<'a> Exercise<'a> {
    pub fn read(paths: &[PathBuf], wanted: &Wanted, folder: &'a Folder, time_limit: Duration) -> Result<Self> {
        Ok(Self { start: Instant::now(), submission: Submission::read(paths, wanted)?, folder, time_limit })
    }

    /// How its ports were connected, where `--map` did not say and the names differ.
    pub fn guesses(&self) -> Vec<Guess> {
        let matching = &self.submission.matching;
        let open = matching.spare().filter(|(_, port)| port.is_input);
        let open = open.map(|(_, port)| Guess {
            entry: format!("{} left open", port.name),
            reason: "the model has no such input",
        });
        matching.guesses.iter().cloned().chain(open).collect()
    }

    pub fn check(&self, plan: Plan) -> Result<Vec<Outcome>> {
        let mut outcomes = Vec::new();
        if let Some(stimulus) = plan.stimulus {
            for simulator in self.simulators(plan)? {
                if !plan.is_one_enough || outcomes.iter().all(|outcome: &Outcome| outcome.is_unread) {
                    outcomes.push(self.simulate(simulator, stimulus)?);
                }
            }
        }

        let has_mismatch = outcomes.iter().any(|outcome| outcome.counterexample.is_some());
        match plan.proof {
            Proof::Required => outcomes.push(self.prove()?),
            Proof::IfPossible => outcomes.push(self.prove_if_possible()),
            Proof::AfterMismatch if has_mismatch => outcomes.extend(self.prove().ok()),
            Proof::AfterMismatch => {}
        }

        // Each tool knows another part of SystemVerilog, so what one has read is no fault in another.
        let is_readable = self.submission.is_system_verilog && outcomes.iter().any(|outcome| !outcome.is_unread);
        for outcome in &mut outcomes {
            if is_readable && outcome.is_unread && outcome.verdict == Verdict::Failed {
                outcome.verdict = if outcome.name == PROOF { Verdict::Unknown } else { Verdict::Skipped };
                outcome.message.insert_str(0, "the tool knows only part of SystemVerilog; for it, ");
            }
            outcome.message = self.submission.in_its_own_words(&outcome.message);
        }
        Ok(outcomes)
    }

    /// A scratch folder with the submission's files, each as `edit` leaves it.
    fn lay_out(&self, edit: impl Fn(&str) -> String) -> Result<Scratch> {
        let scratch = Scratch::confined(self.time_limit, self.start)?;
        for file in &self.submission.files {
            scratch.write(&file.path, edit(&file.text))?;
        }
        Ok(scratch)
    }

    fn prove(&self) -> Result<Outcome> {
        let Submission { language, ref compiled, ref matching, .. } = self.submission;
        let scratch = self.lay_out(match language {
            Language::Vhdl => rewrite::with_verilog_names,
            _ => rewrite::without_simulation_tasks,
        })?;

        let sources = Sources { language, author: Author::Other, files: compiled, top: adapter::NAME };
        let ticking = if matching.has_tick() { Ticking::OnDemand } else { Ticking::Always };
        formal::prove_by_ports(PROOF, &scratch, sources, self.folder, ticking)
    }

    fn prove_if_possible(&self) -> Outcome {
        let proof = self.prove();
        let is_late = self.start.elapsed() >= self.time_limit;
        match proof {
            // A fault that lies deep is just what makes a proof take long.
            Ok(open) if is_late && open.verdict == Verdict::Unknown => open,
            Err(failure) if is_late => Outcome::new(PROOF, Verdict::Unknown, failure.summary()),
            Ok(open) if open.is_unread || open.verdict == Verdict::Unknown => {
                Outcome { verdict: Verdict::Skipped, ..open }
            }
            Ok(outcome) => outcome,
            Err(failure) => Outcome { verdict: Verdict::Skipped, ..Outcome::unread(PROOF, failure.summary()) },
        }
    }

    fn simulators(&self, plan: Plan) -> Result<Vec<HdlSimulator>> {
        let (language, chosen) = (self.submission.language, plan.simulators);
        let is_fit = |simulator: &HdlSimulator| {
            simulator.language() == language && (chosen.is_empty() || chosen.contains(simulator))
        };
        let mut fitting = HdlSimulator::ALL.into_iter().filter(is_fit).collect_vec();
        if fitting.is_empty() {
            let error = Diagnostic::error(format!("no chosen simulator runs {}", language.name()));
            return Err(error.help("leave out --sim").into());
        }

        HdlSimulator::require_enough(&fitting, chosen)?;
        fitting.retain(|simulator| simulator.is_installed());
        if plan.is_one_enough {
            // It takes seconds to compile, and Icarus none.
            fitting.sort_by_key(|&simulator| simulator == HdlSimulator::Verilator);
        }
        Ok(fitting)
    }
}
