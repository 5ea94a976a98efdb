use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use itertools::Itertools;
use serde_json::json;

use super::console::{Console, conclude, table};
use super::options::LimitArgs;
use super::output::{self, CSV_HEADER, Force};
use super::solution::SolutionArgs;
use super::stimulus::StimulusArgs;
use super::{junit, verify};
use crate::diagnostic::{Result, count};
use crate::flow::exercise::{Plan, Proof, Wanted};
use crate::flow::marking::Mark;
use crate::flow::outcome::{Outcome, Verdict};
use crate::flow::sources;
use crate::folder::Folder;
use crate::parallel::in_parallel;
use crate::tools::simulators::HdlSimulator;
use crate::tools::tool::Tool;

/// Check a whole class's Verilog and VHDL against a build folder's model
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl mark build/detector handed-in/* --csv marks.csv")]
pub struct Args {
    /// A folder that `build` wrote
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// One file or folder for each solution
    #[arg(value_name = "SUBMISSION", required = true)]
    submissions: Vec<PathBuf>,
    /// The simulators to run (repeatable) [default: the quickest that can read a solution]
    #[arg(long, value_enum, value_delimiter = ',')]
    sim: Vec<HdlSimulator>,
    /// Pass only solutions that are proven, and none that could only be simulated
    #[arg(long)]
    formal: bool,
    /// Write the marks as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Write the marks as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Give up on a solution after this many seconds
    #[arg(long, value_name = "SECONDS", default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,
    #[command(flatten)]
    force: Force,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    solution: SolutionArgs,
    #[command(flatten)]
    stimulus: StimulusArgs,
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    if let Some(path) = &args.csv {
        console.make_way_for(path)?;
        output::check(path, args.force)?;
    }
    let junit =
        args.junit.as_deref().map(|path| junit::Report::start(path, "mark", args.force, console)).transpose()?;

    let marked = mark_all(args, console);
    if let Some(junit) = junit {
        let marks = marked.iter().flat_map(|(_, marks)| marks);
        let cases = marks.map(|mark| Outcome::new(&mark.name, mark.status, &mark.message)).collect_vec();
        junit.finish(marked.as_ref().map(|(top, _)| (top.as_str(), &cases[..])))?;
    }

    let (_, marks) = marked?;
    if let Some(path) = &args.csv {
        output::write(path, args.force, |out| write_csv(out, &marks))?;
    }
    let has_passed = marks.iter().all(|mark| mark.passed);
    console.result(|| json!({ "passed": has_passed, "submissions": marks }), || to_text(&marks));
    conclude(has_passed)
}

/// With the name of the model's top unit.
fn mark_all(args: &Args, console: &mut Console) -> Result<(String, Vec<Mark>)> {
    let folder = Folder::open(&args.folder, args.limits.limits(&|_| {}), || console.say_waiting_for(&args.folder))?;
    console.notes.extend(sources::warnings(&folder));
    let wanted = Wanted { is_map_for_several: true, ..args.solution.wanted(&folder)? };
    HdlSimulator::require(&args.sim)?;
    if args.formal {
        Tool::require(&[Tool::YOSYS, Tool::ABC])?;
    }

    let default_ticks = verify::default_ticks(&folder);
    let (stimulus, _) = args.stimulus.test_stimulus(&folder.build.modelled, None, default_ticks, &mut console.notes)?;
    let plan = Plan {
        stimulus: (!args.formal || args.stimulus.ticks != Some(0)).then_some(&stimulus),
        simulators: &args.sim,
        is_one_enough: args.sim.is_empty(),
        proof: if args.formal { Proof::Required } else { Proof::IfPossible },
    };

    let (progress, done) = (console.progress(), AtomicUsize::new(0));
    let marks = in_parallel(&args.submissions, |path| {
        let mark = Mark::new(path, &wanted, &folder, plan, Duration::from_secs(args.timeout.into()));
        progress(format_args!("marked {} of {}", done.fetch_add(1, Ordering::Relaxed) + 1, args.submissions.len()));
        mark
    });
    Ok((folder.manifest.top.clone(), marks))
}

fn word_for(mark: &Mark) -> &'static str {
    match mark.status {
        Verdict::Passed if mark.proven => "pass",
        Verdict::Passed => "unproven",
        Verdict::Failed => "FAIL",
        Verdict::Unknown | Verdict::Skipped => "UNKNOWN",
    }
}

fn guesses(mark: &Mark) -> String {
    mark.matched.iter().map(|guess| &guess.entry).join(", ")
}

fn to_text(marks: &[Mark]) -> String {
    let mut rows = Vec::new();
    for mark in marks {
        rows.push([mark.name.replace(char::is_control, " "), word_for(mark).to_owned(), mark.message.clone()]);
        if !mark.matched.is_empty() {
            rows.push([String::new(), String::new(), format!("with {}", guesses(mark))]);
        }
    }

    let [passed, failed, unknown] = [Verdict::Passed, Verdict::Failed, Verdict::Unknown]
        .map(|status| marks.iter().filter(|mark| mark.status == status).count());
    let unproven = match marks.iter().filter(|mark| mark.passed && !mark.proven).count() {
        0 => String::new(),
        number => format!(" ({number} of them unproven)"),
    };
    let all = count(marks.len(), "solution");
    format!("{}{all}: {passed} passed{unproven}, {failed} failed, {unknown} unknown", table(rows))
}

fn write_csv(out: &mut dyn Write, marks: &[Mark]) -> io::Result<()> {
    writeln!(out, "{CSV_HEADER}")?;
    for mark in marks {
        let (inputs, status) = (mark.counterexample.iter().flatten().join(" / "), mark.status.name());
        let [name, message, inputs, matched] =
            [&mark.name, &mark.message, &inputs, &guesses(mark)].map(|text| cell(text));
        writeln!(out, "{name},{},{status},{},{message},{inputs},{matched}", mark.passed, mark.proven)?;
    }
    Ok(())
}

/// A spreadsheet takes a cell that starts with one of these for a formula, unless an apostrophe comes first.
fn cell(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@']) { "'" } else { "" };
    format!("\"{guard}{}\"", text.replace('"', "\"\""))
}
