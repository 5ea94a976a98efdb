//! Runs the HDL in a build folder and holds its trace against the reference simulator's.

use std::io::BufWriter;
use std::time::Duration;

use itertools::Itertools;

use super::outcome::{Outcome, Verdict};
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::manifest::{Hdl, Testbench};
use crate::folder::Folder;
use crate::sim::compare::{Choice, Comparison, compare};
use crate::sim::{Ports, Run, trace, vcd};
use crate::tools::scratch::{Scratch, scratch_failed};
use crate::tools::simulators::{Author, Bench, HdlSimulator, Simulation};
use crate::tools::tool::Tool;

/// With none `chosen`, each simulator that has HDL to run. Fails unless one of them, or each chosen one, is installed.
pub fn simulators(folder: &Folder, chosen: &[HdlSimulator]) -> Result<Vec<HdlSimulator>> {
    let has_hdl = |simulator: &HdlSimulator| !folder.manifest.core(simulator.language()).is_empty();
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
    if simulators.is_empty() {
        return Err(Diagnostic::error("the folder has no HDL to simulate").help("build it with --lang all").into());
    }
    HdlSimulator::require_enough(&simulators, chosen)?;
    Ok(simulators)
}

/// The core or its wrapper, with its testbench.
pub struct Subject<'a> {
    /// Added to the simulator's name.
    pub suffix: &'static str,
    /// Beside the core's own files.
    pub more: Option<&'a Hdl>,
    pub testbench: &'a Testbench,
    pub ports: Ports,
}

/// `run` starts the same reference simulation each time it is called.
pub fn cosimulate<R: Run>(
    folder: &Folder,
    subject: &Subject,
    run: impl Fn() -> R,
    simulators: &[HdlSimulator],
    time_limit: Duration,
) -> Result<Vec<Outcome>> {
    let Subject { suffix, more, testbench, ports } = subject;
    let scratch = Scratch::new(time_limit)?;
    let design = |language| [folder.manifest.core(language), more.map_or(&[], |more| more.of(language))].concat();
    for language in simulators.iter().map(|simulator| simulator.language()).dedup() {
        scratch.copy_in(&folder.path, &[&design(language), testbench.hdl.of(language)].concat())?;
    }

    let reference = format!("reference{suffix}.vcd");
    scratch.write(&testbench.vectors, trace::vectors(run()))?;
    vcd::write(BufWriter::new(scratch.create(&reference)?), ports, &folder.build.layout, run())
        .map_err(scratch_failed)?;

    let simulate = |simulator: HdlSimulator| {
        let (name, language) = (format!("{}{suffix}", simulator.name()), simulator.language());
        if !simulator.is_installed() {
            return Ok(Outcome::new(
                &name,
                Verdict::Skipped,
                format!("not installed; run `{}`", Tool::install_command(simulator.tools())),
            ));
        }

        let trace = format!("{name}.vcd");
        let bench = Bench {
            top: &testbench.top,
            author: Author::Sup2hdl,
            design: &design(language),
            testbench: testbench.hdl.of(language),
            trace: &trace,
        };
        Ok(judge(&name, simulator.simulate(&scratch, &bench)?, &scratch, &reference, &trace))
    };

    std::thread::scope(|scope| {
        let threads = simulators.iter().map(|&simulator| scope.spawn(move || simulate(simulator))).collect_vec();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

/// A pass needs both the traces to agree and the testbench to be content.
fn judge(name: &str, simulation: Simulation, scratch: &Scratch, reference: &str, trace: &str) -> Outcome {
    let (run, warnings) = match simulation {
        Simulation::DoesNotCompile(run) => {
            return Outcome::failed(name, format!("the HDL does not compile:\n{}", run.complaint()));
        }
        Simulation::Ran { run, warnings } => (run, warnings),
    };
    let [expected, actual] = [reference, trace].map(|file| scratch.path(file));
    let Ok((mut comparison, _)) = compare([(&expected, "clk"), (&actual, "clk")], Choice::default(), &mut Vec::new())
    else {
        return Outcome::failed(name, format!("the simulation left no readable trace:\n{}", run.complaint()));
    };
    if let Comparison::MissingSignal { from: file, .. } | Comparison::ShortTrace { trace: file, .. } = &mut comparison {
        *file = if file.ends_with(reference) { reference } else { trace }.to_owned();
    }
    let outcome = match (comparison.is_equal(), run.succeeded) {
        (true, true) if !warnings.is_empty() => {
            let caveat = format!("but `make verilator` would stop at a warning: {}", warnings.join(", "));
            Outcome::new(name, Verdict::Passed, format!("{comparison}, {caveat}"))
        }
        (true, true) => Outcome::new(name, Verdict::Passed, comparison.to_string()),
        (true, false) => Outcome::failed(name, format!("the testbench failed:\n{}", run.complaint())),
        (false, _) => Outcome::failed(name, comparison.to_string()),
    };
    let evidence = [reference, trace]
        .into_iter()
        .filter(|_| outcome.verdict == Verdict::Failed)
        .filter_map(|file| scratch.keep(file))
        .collect();
    Outcome { comparison: Some(comparison), evidence, ..outcome }
}
