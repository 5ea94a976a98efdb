//! `make corpus`: builds every public model, and verifies each that has or yields a supervisor.
//! All go through Icarus, and every tenth through GHDL and Verilator too.

mod common;

use common::{Sandbox, shared, synthesis_arguments, table};
use libtest_mimic::{Arguments, Completion, Trial};

/// What `docs/formats.md` gives as reasons not to build.
const REASONS: [&str; 13] = [
    "coloured net",
    "is unbounded",
    "enclosing steps",
    "numeric variables",
    "no supervisor exists",
    "uses clocks",
    "unknown element",
    "is nondeterministic",
    "reacts to the unobservable event",
    "has no states",
    "probabilities are not built",
    "outside the event-only subset",
    "passed the limit",
];

fn main() -> std::process::ExitCode {
    let Some(corpus) = shared("corpus") else { return std::process::ExitCode::SUCCESS };
    let files = table(&corpus.join("expected.tsv")).into_iter();
    let files = files.map(|row| (row["file"].clone(), vec![corpus.join(&row["file"]).display().to_string()]));
    let sets = table(&corpus.join("expected-synthesis.tsv")).into_iter().filter(|row| !row["specs"].is_empty());
    let models = files.chain(sets.map(|row| (row["set"].clone(), synthesis_arguments(&corpus, &row))));
    let trials = models.enumerate().map(|(number, (name, arguments))| {
        Trial::ignorable_test(name, move || Ok(try_model(&arguments, number % 10 == 0)))
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}

fn try_model(model: &[String], is_sampled: bool) -> Completion {
    let sandbox = Sandbox::new();
    // Some stored supervisors fail a property; their HDL must be right all the same.
    let arguments = ["build", "-o", "out", "--no-check", "--max-states", "5000000"]
        .into_iter()
        .chain(model.iter().map(String::as_str));
    let build = sandbox.run_args(&arguments.collect::<Vec<_>>());
    if let Some(reason) = REASONS.iter().find(|reason| build.status != Some(0) && build.stderr.contains(**reason)) {
        return Completion::ignored_with(*reason);
    }
    build.ok();
    sandbox
        .run(&format!("verify out --ticks 2000 --sim icarus{}", if is_sampled { ",ghdl,verilator" } else { "" }))
        .ok();
    Completion::Completed
}
