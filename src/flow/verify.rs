//! Runs the HDL in a build folder and holds its trace against the reference simulator's.

use std::io::BufWriter;
use std::time::Duration;

use itertools::Itertools;
use serde::Serialize;

use super::folder::Folder;
use super::simulators::{Bench, HdlSimulator, Simulation};
use super::tool::{Scratch, Tool, scratch_failed};
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::Language;
use crate::sim::compare::{Comparison, compare};
use crate::sim::{Stimulus, trace};

pub const REFERENCE_TRACE: &str = "reference.vcd";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Passed,
    Failed,
    Skipped,
}

#[derive(Serialize)]
pub struct Outcome {
    pub name: String,
    #[serde(rename = "status")]
    pub verdict: Verdict,
    pub message: String,
    pub comparison: Option<Comparison>,
    /// Files in the scratch folder that show a failure.
    #[serde(skip)]
    pub evidence: Vec<String>,
}

impl Outcome {
    pub fn new(name: &str, verdict: Verdict, message: String) -> Self {
        Self { name: name.to_owned(), verdict, message, comparison: None, evidence: Vec::new() }
    }
}

pub struct Verification {
    pub outcomes: Vec<Outcome>,
    pub scratch: Scratch,
}

/// With no simulator `chosen`, runs each one that is installed and has HDL to run.
pub fn verify(
    folder: &Folder,
    stimulus: &Stimulus,
    chosen: &[HdlSimulator],
    time_limit: Duration,
) -> Result<Verification> {
    let Folder { manifest, translation, layout, .. } = folder;
    let has_hdl = |simulator: &HdlSimulator| !manifest.core(simulator.language()).is_empty();
    if let Some(simulator) = chosen.iter().find(|simulator| !has_hdl(simulator)) {
        let error =
            Diagnostic::error(format!("the folder has no {} for {}", simulator.language().name(), simulator.name()));
        return Err(error.help("build it with --lang all").into());
    }
    let simulators = if chosen.is_empty() { &HdlSimulator::ALL[..] } else { chosen }
        .iter()
        .copied()
        .filter(has_hdl)
        .unique()
        .collect_vec();
    let is_installed = |simulator: &HdlSimulator| simulator.tools().iter().all(|tool| tool.is_installed());
    if !chosen.is_empty() || !simulators.iter().any(is_installed) {
        Tool::require(&simulators.iter().flat_map(|simulator| simulator.tools()).copied().collect_vec())?;
    }
    let scratch = Scratch::new(time_limit)?;
    let testbench =
        |language| if language == Language::Vhdl { &manifest.testbench.vhdl } else { &manifest.testbench.verilog };
    for language in simulators.iter().map(|simulator| simulator.language()).dedup() {
        scratch.copy_in(&folder.path, &[manifest.core(language), testbench(language)].concat())?;
    }
    scratch.write(&manifest.testbench.vectors, trace::vectors(&translation.design, stimulus))?;
    let reference = BufWriter::new(scratch.create(REFERENCE_TRACE)?);
    trace::write_vcd(reference, &translation.design, layout, stimulus).map_err(scratch_failed)?;
    let run = |simulator: HdlSimulator| {
        if !is_installed(&simulator) {
            let message = format!("not installed; run `{}`", Tool::install_command(simulator.tools()));
            return Ok(Outcome::new(simulator.name(), Verdict::Skipped, message));
        }
        let (language, trace) = (simulator.language(), format!("{}.vcd", simulator.name()));
        let bench = Bench {
            top: &manifest.testbench.top,
            design: manifest.core(language),
            testbench: testbench(language),
            trace: &trace,
        };
        Ok(judge(simulator.name(), simulator.simulate(&scratch, &bench)?, &scratch, REFERENCE_TRACE, &trace))
    };
    let outcomes = std::thread::scope(|scope| {
        let threads = simulators.iter().map(|&simulator| scope.spawn(move || run(simulator))).collect_vec();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect::<Result<_>>()
    })?;
    Ok(Verification { outcomes, scratch })
}

/// A pass needs both the traces to agree and the testbench to be content.
fn judge(name: &str, simulation: Simulation, scratch: &Scratch, reference: &str, trace: &str) -> Outcome {
    let failed = |message: String| Outcome::new(name, Verdict::Failed, message);
    let run = match simulation {
        Simulation::DoesNotCompile(run) => return failed(format!("the HDL does not compile:\n{}", run.complaint())),
        Simulation::Ran(run) => run,
    };
    let Ok(mut comparison) = compare(&scratch.path(reference), &scratch.path(trace), "clk") else {
        return failed(format!("the simulation left no readable trace:\n{}", run.complaint()));
    };
    if let Comparison::MissingSignal { from: file, .. } | Comparison::ShortTrace { trace: file, .. } = &mut comparison {
        *file = if file.ends_with(reference) { reference } else { trace }.to_owned();
    }
    let outcome = match (comparison.is_equal(), run.succeeded) {
        (true, true) => Outcome::new(name, Verdict::Passed, comparison.to_string()),
        (true, false) => failed(format!("the testbench failed:\n{}", run.complaint())),
        (false, _) => failed(comparison.to_string()),
    };
    let evidence =
        [reference, trace].map(str::to_owned).into_iter().filter(|_| outcome.verdict == Verdict::Failed).collect();
    Outcome { comparison: Some(comparison), evidence, ..outcome }
}
