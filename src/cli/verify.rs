use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde_json::json;

use super::build_folder;
use super::console::{Console, conclude};
use super::junit;
use super::options::LimitArgs;
use super::options::{StimulusArgs, TimeLimit};
use super::output::{self, Force};
use crate::diagnostic::{Diagnostic, Result, count};
use crate::flow::cosimulate::{self, Subject, cosimulate};
use crate::flow::exercise::Exercise;
use crate::flow::folder::Folder;
use crate::flow::lock::Access;
use crate::flow::outcome::{Outcome, Verdict};
use crate::flow::simulators::HdlSimulator;
use crate::flow::{formal, netlist};
use crate::sim::wrapped::WrappedRun;
use crate::sim::{CoreRun, Ports, Stimulus};

/// Run a build folder's HDL in real simulators and compare the traces with the reference's
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl verify build/two_starts --formal --junit build/results.xml")]
pub struct Args {
    /// A folder that `build` wrote; edits to its HDL are checked too
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The simulators to run (repeatable) [default: all that are installed]
    #[arg(long, value_enum, value_delimiter = ',')]
    sim: Vec<HdlSimulator>,
    /// Also prove the core right, with Yosys; with --ticks 0, only that
    #[arg(long)]
    formal: bool,
    /// Also simulate the synthesised netlist and, with a board, the bitstream
    #[arg(long)]
    netlist: bool,
    /// How long the wrapper's netlist or bitstream runs [default: from its waits]
    #[arg(long, value_name = "N", requires = "netlist", value_parser = clap::value_parser!(u64).range(1..=100_000_000_000))]
    clocks: Option<u64>,
    /// Check this Verilog or VHDL in place of the folder's, by its ports alone (repeatable, in compile order)
    #[arg(long, value_name = "FILE", conflicts_with = "netlist")]
    dut: Vec<PathBuf>,
    /// Its top unit [default: the one named as the folder's, or else the last]
    #[arg(long, value_name = "NAME", requires = "dut")]
    dut_top: Option<String>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    force: Force,
    #[command(flatten)]
    time_limit: TimeLimit,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    stimulus: StimulusArgs,
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    if let Some(path) = &args.junit {
        console.make_way_for(path)?;
        output::check(path, args.force)?;
    }
    let _lock = build_folder::lock(&args.folder, Access::Read, console);
    let folder = Folder::open(&args.folder, args.limits.limits(&|_| {}))?;
    let steps: usize = folder.translation.design.units().iter().map(|unit| unit.steps).sum();
    let (stimulus, coverage) = args.stimulus.test_stimulus(
        folder.modelled(),
        &folder.translation.design,
        (4 * steps).clamp(1000, 20_000),
        &mut console.notes,
    )?;
    console.flush_notes();
    let outcomes =
        if args.dut.is_empty() { outcomes(args, &folder, &stimulus) } else { mark_exercise(args, &folder, &stimulus) };
    if let Some(path) = &args.junit {
        output::write(path, args.force, |out| {
            out.write_all(junit::report(&folder.manifest.top, outcomes.as_deref()).as_bytes())
        })?;
    }
    let outcomes = outcomes?;
    keep_evidence(&outcomes, &args.folder, console);
    let [has_failed, is_unknown] =
        [Verdict::Failed, Verdict::Unknown].map(|verdict| outcomes.iter().any(|outcome| outcome.verdict == verdict));
    let json = || json!({ "passed": !(has_failed || is_unknown), "ticks": stimulus.tick_count(), "coverage": coverage, "results": outcomes });
    console.result(json, || {
        let width = outcomes.iter().map(|outcome| outcome.name.len()).fold(10, usize::max);
        let lines = outcomes.iter().map(|outcome| {
            let verdict = match outcome.verdict {
                Verdict::Passed => "pass",
                Verdict::Failed => "FAIL",
                Verdict::Unknown => "UNKNOWN",
                Verdict::Skipped => "skipped",
            };
            format!("{:width$} {verdict}: {}\n", outcome.name, outcome.message.trim_end().replace('\n', "\n    "))
        });
        let coverage = (stimulus.tick_count() > 0)
            .then(|| format!("coverage of {}: {coverage}", count(stimulus.tick_count(), "tick")));
        lines.chain(coverage).collect()
    });
    if is_unknown && !has_failed {
        return Err(Diagnostic::error("a proof was not completed").help("--timeout gives it more time").unable());
    }
    conclude(!has_failed)
}

impl Args {
    fn simulates(&self) -> bool {
        !(self.formal && self.stimulus.ticks == Some(0) && self.sim.is_empty())
    }
}

/// After a mismatch the proof runs unasked, if it can, since it finds the shortest one.
fn mark_exercise(args: &Args, folder: &Folder, stimulus: &Stimulus) -> Result<Vec<Outcome>> {
    let (exercise, time_limit) =
        (Exercise::read(&args.dut, args.dut_top.as_deref(), folder)?, args.time_limit.duration());
    let mut outcomes =
        if args.simulates() { exercise.simulate(folder, stimulus, &args.sim, time_limit)? } else { Vec::new() };
    if args.formal {
        outcomes.push(formal::prove_exercise(folder, &exercise, time_limit)?);
    } else if outcomes.iter().any(|outcome| outcome.message.starts_with("cycle")) {
        outcomes.extend(formal::prove_exercise(folder, &exercise, time_limit).ok());
    }
    Ok(outcomes)
}

fn outcomes(args: &Args, folder: &Folder, stimulus: &Stimulus) -> Result<Vec<Outcome>> {
    let (Folder { manifest, translation, layout, .. }, time_limit, seed) =
        (folder, args.time_limit.duration(), args.stimulus.seed);
    let (design, mut outcomes) = (&translation.design, Vec::new());
    if args.simulates() {
        let simulators = cosimulate::simulators(folder, &args.sim)?;
        let core = Subject { suffix: "", more: None, testbench: &manifest.testbench, ports: Ports::of_core(layout) };
        outcomes.extend(cosimulate(folder, &core, || CoreRun::new(design, stimulus), &simulators, time_limit)?);
        if let Some((wrapper, entry)) = folder.wrapper.as_ref().zip(manifest.wrapper.as_ref()) {
            let subject = Subject {
                suffix: "-wrapper",
                more: Some(&entry.hdl),
                testbench: &entry.testbench,
                ports: Ports::of_wrapper(wrapper, layout),
            };
            let (hurried, ticks) = (wrapper.hurried(), args.stimulus.ticks.unwrap_or(1000));
            outcomes.extend(cosimulate(
                folder,
                &subject,
                || WrappedRun::for_ticks(design, &hurried, ticks, seed),
                &simulators,
                time_limit,
            )?);
        }
    }
    if args.formal {
        outcomes.extend(formal::prove(folder, time_limit)?);
    }
    if args.netlist {
        outcomes.extend(netlist::simulate(
            folder,
            stimulus,
            netlist::Options { time_limit, clocks: args.clocks, seed },
        )?);
    }
    Ok(outcomes)
}

/// Copies the traces of a failure to `out/failed/`, where a waveform viewer can show them.
fn keep_evidence(outcomes: &[Outcome], folder: &Path, console: &mut Console) {
    let kept =
        outcomes.iter().flat_map(|outcome| &outcome.evidence).unique_by(|(name, _)| name).filter_map(|(name, file)| {
            let path = folder.join("out/failed").join(name);
            // A folder that cannot be written to can still be verified.
            output::replace(&path, |out| std::io::copy(&mut std::fs::File::open(&**file)?, out).map(drop))
                .ok()
                .map(|()| path.display().to_string())
        });
    let kept = kept.collect_vec();
    if !kept.is_empty() {
        console.notes.push(Diagnostic::note(format!("kept {}", kept.join(", "))));
    }
}
