use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde_json::json;

use super::console::{Console, conclude};
use super::junit;
use super::options::LimitArgs;
use super::options::TimeLimit;
use super::output::{self, Force};
use super::solution::SolutionArgs;
use super::stimulus::StimulusArgs;
use crate::diagnostic::{Diagnostic, Result, count};
use crate::flow::cosimulate::{self, Subject, cosimulate};
use crate::flow::exercise::{Exercise, Guess, Plan, Proof};
use crate::flow::formal::against_model::{self, Finding};
use crate::flow::gaps::Gaps;
use crate::flow::outcome::{Outcome, Verdict};
use crate::flow::{formal, monitor, netlist, sources};
use crate::folder::Folder;
use crate::limits::Limits;
use crate::sim::wrapped::WrappedRun;
use crate::sim::{CoreRun, Coverage, Ports, Stimulus};
use crate::tools::simulators::HdlSimulator;

/// Unless --min-coverage depends on it, the search for impossible steps is worth only a few seconds.
const GAP_STATES: usize = 3_000_000;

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
    #[arg(long, value_name = "N", requires = "netlist", conflicts_with = "dut", value_parser = clap::value_parser!(u64).range(1..=100_000_000_000))]
    clocks: Option<u64>,
    /// Check this Verilog or VHDL in place of the folder's, by its ports alone: a file or a folder (repeatable)
    #[arg(long, value_name = "PATH", conflicts_with = "netlist")]
    dut: Vec<PathBuf>,
    /// Fail unless the stimulus takes this share of the steps that the closed loop can take
    #[arg(long, value_name = "PERCENT", value_parser = percentage)]
    min_coverage: Option<f64>,
    /// Fail if the model or the I/O map has changed since the build: those files, or their folder (repeatable)
    #[arg(long, value_name = "PATH")]
    source: Vec<PathBuf>,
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
    #[command(flatten)]
    solution: SolutionArgs,
}

fn percentage(text: &str) -> std::result::Result<f64, &'static str> {
    let number = text.trim_end_matches('%').parse().ok();
    number.filter(|number| (0.0..=100.0).contains(number)).ok_or("give a percentage from 0 to 100")
}

/// The unit that `--dut` has checked.
#[derive(serde::Serialize)]
struct Checked {
    top: String,
    file: String,
    matched: Vec<Guess>,
}

/// What a run that came to its end has found.
struct Findings {
    top: String,
    dut: Option<Checked>,
    outcomes: Vec<Outcome>,
    ticks: usize,
    coverage: Coverage,
    /// `None` if nothing was simulated.
    gaps: Option<Gaps>,
}

impl Findings {
    fn has(&self, verdict: Verdict) -> bool {
        self.outcomes.iter().any(|outcome| outcome.verdict == verdict)
    }

    fn to_json(&self) -> serde_json::Value {
        let passed = !(self.has(Verdict::Failed) || self.has(Verdict::Unknown));
        let Self { ticks, coverage, gaps, outcomes, dut, .. } = self;
        json!({ "passed": passed, "ticks": ticks, "coverage": coverage, "unexercised": gaps, "results": outcomes, "dut": dut })
    }

    fn to_text(&self) -> String {
        let mut text = String::new();
        if let Some(Checked { top, file, matched }) = &self.dut {
            text += &format!("checked `{top}` in {file}\n");
            matched.iter().for_each(|Guess { entry, reason }| text += &format!("  {entry} ({reason})\n"));
        }

        let width = self.outcomes.iter().map(|outcome| outcome.name.len()).fold(10, usize::max);
        for Outcome { name, verdict, message, .. } in &self.outcomes {
            let verdict = match verdict {
                Verdict::Passed => "pass",
                Verdict::Failed => "FAIL",
                Verdict::Unknown => "UNKNOWN",
                Verdict::Skipped => "skipped",
            };
            text += &format!("{name:width$} {verdict}: {}\n", message.trim_end().replace('\n', "\n    "));
        }

        if self.ticks > 0 {
            text += &format!("coverage of {}: {}\n", count(self.ticks, "tick"), self.coverage);
            text.extend(self.gaps.as_ref().map(Gaps::to_string));
        }
        text
    }
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    let junit =
        args.junit.as_deref().map(|path| junit::Report::start(path, "verify", args.force, console)).transpose()?;
    let findings = examine(args, console);
    if let Some(junit) = junit {
        junit.finish(findings.as_ref().map(|findings| (findings.top.as_str(), &findings.outcomes[..])))?;
    }

    let findings = findings?;
    keep_evidence(&findings.outcomes, &args.folder, console);
    console.result(|| findings.to_json(), || findings.to_text());
    if findings.has(Verdict::Unknown) && !findings.has(Verdict::Failed) {
        return Err(Diagnostic::error("a proof was not completed").help("its line above says why").unable());
    }
    conclude(!findings.has(Verdict::Failed))
}

fn examine(args: &Args, console: &mut Console) -> Result<Findings> {
    if args.dut.is_empty() && args.solution.is_given() {
        let error = Diagnostic::error("--map, --dut-top and --trust are about someone's own HDL");
        return Err(error.help("name it with --dut").into());
    }

    let folder = Folder::open(&args.folder, args.limits.limits(&|_| {}), || console.say_waiting_for(&args.folder))?;
    let mut outcomes = Vec::new();
    if args.source.is_empty() {
        console.notes.extend(sources::warnings(&folder));
    } else {
        outcomes.push(sources::check(&folder, &args.source)?);
    }

    // Someone's own HDL is held to the model itself, so the optimised machines take no part.
    let optimised = folder.build.optimised.as_ref().filter(|_| args.dut.is_empty());
    let machines = optimised.map(|optimised| against_model::compare(&folder.build.modelled, optimised));
    let trusted = optimised.filter(|_| !matches!(machines, Some(Finding::Refuted(_))));

    let default_ticks = default_ticks(&folder);
    let (stimulus, coverage) =
        args.stimulus.test_stimulus(&folder.build.modelled, trusted, default_ticks, &mut console.notes)?;
    console.flush_notes();

    let mut dut = None;
    if args.dut.is_empty() {
        outcomes.extend(check_folder(args, &folder, machines.as_ref(), &stimulus)?);
        let options = monitor::Options {
            stimulus: args.simulates().then_some(&stimulus),
            is_disturbed: args.stimulus.stimulus.is_none() && !args.stimulus.undisturbed,
            seed: args.stimulus.seed,
            proof: args.formal.then(|| args.time_limit.duration()),
        };
        outcomes.extend(monitor::check(&folder, &options, args.limits.limits(&|_| {}))?);
    } else {
        let wanted = args.solution.wanted(&folder)?;
        let exercise = Exercise::read(&args.dut, &wanted, &folder, args.time_limit.duration())?;
        outcomes.extend(exercise.check(Plan {
            stimulus: args.simulates().then_some(&stimulus),
            simulators: &args.sim,
            is_one_enough: false,
            proof: if args.formal { Proof::Required } else { Proof::AfterMismatch },
        })?);
        let matched = exercise.guesses();
        dut = Some(Checked { top: exercise.submission.top, file: exercise.submission.top_file, matched });
    }

    let ticks = stimulus.tick_count();
    let limits =
        if args.min_coverage.is_some() { args.limits.limits(&|_| {}) } else { Limits::exactly(GAP_STATES, 1 << 30) };
    let gaps = (ticks > 0 || args.min_coverage.is_some()).then(|| Gaps::find(&folder.build, &coverage, limits));
    console.notes.extend(advice(args, &outcomes, gaps.as_ref()));
    outcomes.extend(gaps.as_ref().zip(args.min_coverage).map(|(gaps, least)| gaps.hold_to(least)));
    Ok(Findings { top: folder.manifest.top.clone(), dut, outcomes, ticks, coverage, gaps })
}

/// Four for each step of the design, within reason.
pub fn default_ticks(folder: &Folder) -> usize {
    let steps = folder.build.design().step_count();
    (4 * steps).clamp(1000, 20_000)
}

/// What the results could lead a person to believe wrongly.
fn advice(args: &Args, outcomes: &[Outcome], gaps: Option<&Gaps>) -> Option<Diagnostic> {
    let has_failed = outcomes.iter().any(|outcome| outcome.verdict == Verdict::Failed);
    let is_proven = outcomes.iter().any(|outcome| outcome.name == "formal" && outcome.verdict == Verdict::Passed);
    if has_failed && is_proven {
        let note =
            Diagnostic::note("the circuit that synthesis makes is right, so a simulator reads the HDL another way");
        return Some(note.help("look for an incomplete sensitivity list, an `x`, or a delay of 4 ns or more"));
    }

    let advice = match gaps {
        _ if has_failed || args.formal => return None,
        None => Diagnostic::warning("only a reset was simulated"),
        Some(gaps) if gaps.has_missed_steps() => {
            Diagnostic::warning("the stimulus leaves steps of the design untested")
        }
        Some(_) => return None,
    };
    Some(advice.help("--formal tries them all, and a walk with more --ticks may"))
}

impl Args {
    fn simulates(&self) -> bool {
        !(self.formal && self.stimulus.ticks == Some(0) && self.sim.is_empty())
    }
}

/// `machines` is how an optimised design's machines compare with the model's.
fn check_folder(args: &Args, folder: &Folder, machines: Option<&Finding>, stimulus: &Stimulus) -> Result<Vec<Outcome>> {
    let Folder { manifest, build, .. } = folder;
    let (design, layout) = (build.design(), &build.layout);
    let (time_limit, seed) = (args.time_limit.duration(), args.stimulus.seed);

    let stimulus = &stimulus.at_ports(design, layout.reset);

    let mut outcomes = Vec::new();
    if args.simulates() {
        let simulators = cosimulate::simulators(folder, &args.sim)?;
        let core = Subject { suffix: "", more: None, testbench: &manifest.testbench, ports: Ports::of_core(layout) };
        outcomes.extend(cosimulate(
            folder,
            &core,
            || CoreRun::new(design, stimulus, layout.reset),
            &simulators,
            time_limit,
        )?);

        if let Some((wrapper, entry)) = folder.build.wrapper.as_ref().zip(manifest.wrapper.as_ref()) {
            let subject = Subject {
                suffix: "-wrapper",
                more: Some(&entry.hdl),
                testbench: &entry.testbench,
                ports: Ports::of_wrapper(wrapper, layout),
            };
            let (shortened, ticks) = (wrapper.with_short_waits(), args.stimulus.ticks.unwrap_or(1000));
            outcomes.extend(cosimulate(
                folder,
                &subject,
                || WrappedRun::for_ticks(design, &shortened, ticks, seed).with_reset(layout.reset),
                &simulators,
                time_limit,
            )?);
        }
    }

    if args.formal {
        outcomes.extend(formal::prove(folder, machines, time_limit)?);
    } else if let Some((finding, language)) = machines.zip(manifest.languages().next()) {
        outcomes.push(formal::hold_to_model("model", folder, finding, language, time_limit)?);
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
