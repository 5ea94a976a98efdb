use std::path::{Path, PathBuf};

use itertools::Itertools;
use serde_json::json;

use super::console::{Console, conclude};
use super::junit;
use super::options::{StimulusArgs, TimeLimit};
use super::output::{self, Force};
use crate::diagnostic::{Diagnostic, Result, count};
use crate::flow::folder::Folder;
use crate::flow::simulators::HdlSimulator;
use crate::flow::verify::{Verdict, Verification, verify};
use crate::machine::Machine;

/// Run a build folder's HDL in real simulators and compare the traces with the reference's
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl verify build/two_starts --sim icarus --junit build/results.xml")]
pub struct Args {
    /// A folder that `build` wrote; edits to its HDL are checked too
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The simulators to run (repeatable) [default: all that are installed]
    #[arg(long, value_enum, value_delimiter = ',')]
    sim: Vec<HdlSimulator>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    #[command(flatten)]
    force: Force,
    #[command(flatten)]
    time_limit: TimeLimit,
    #[command(flatten)]
    stimulus: StimulusArgs,
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    args.junit.iter().try_for_each(|path| output::check(path, args.force))?;
    let folder = Folder::open(&args.folder)?;
    let steps: usize = folder.translation.design.machines.iter().map(Machine::step_count).sum();
    let (stimulus, coverage) =
        args.stimulus.test_stimulus(&folder.translation, (4 * steps).clamp(1000, 20_000), &mut console.notes)?;
    console.flush_notes();
    let verification = verify(&folder, &stimulus, &args.sim, args.time_limit.duration());
    if let Some(path) = &args.junit {
        let report =
            junit::report(&folder.manifest.top, verification.as_ref().map(|verification| &verification.outcomes[..]));
        output::write(path, args.force, |out| out.write_all(report.as_bytes()))?;
    }
    let verification = verification?;
    keep_evidence(&verification, &args.folder, console);
    let outcomes = &verification.outcomes;
    let passed = outcomes.iter().all(|outcome| outcome.verdict != Verdict::Failed);
    let json =
        || json!({ "passed": passed, "ticks": stimulus.tick_count(), "coverage": coverage, "results": outcomes });
    console.result(json, || {
        let lines = outcomes.iter().map(|outcome| {
            let verdict = match outcome.verdict {
                Verdict::Passed => "pass",
                Verdict::Failed => "FAIL",
                Verdict::Skipped => "skipped",
            };
            format!("{:10} {verdict}: {}\n", outcome.name, outcome.message.replace('\n', "\n    "))
        });
        format!("{}coverage of {}: {coverage}", lines.format(""), count(stimulus.tick_count(), "tick"))
    });
    conclude(passed)
}

/// Copies the traces of a failure to `out/failed/`, where a waveform viewer can show them.
fn keep_evidence(verification: &Verification, folder: &Path, console: &mut Console) {
    let kept = verification.outcomes.iter().flat_map(|outcome| &outcome.evidence).unique().filter_map(|file| {
        let path = folder.join("out/failed").join(file);
        let copy = |out: &mut dyn std::io::Write| {
            std::io::copy(&mut std::fs::File::open(verification.scratch.path(file))?, out).map(drop)
        };
        // A folder that cannot be written to can still be verified.
        output::replace(&path, copy).ok().map(|()| path.display().to_string())
    });
    let kept = kept.collect_vec();
    if !kept.is_empty() {
        console.notes.push(Diagnostic::note(format!("kept {}", kept.join(", "))));
    }
}
