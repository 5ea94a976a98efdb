//! `make corpus`: builds every public model, and verifies each that has or yields a supervisor.
//! A model that is refused must be so for the reason that `corpus_refusals.tsv` gives for it.
//! All others go through Icarus, and every tenth through GHDL and Verilator too.

mod common;

use std::collections::HashMap;

use common::{Sandbox, project, shared, synthesis_arguments, table};
use libtest_mimic::{Arguments, Trial};

/// A row of `corpus_refusals.tsv`: the status with which a model is refused, and what the error says.
type Refusal = HashMap<String, String>;

fn main() -> std::process::ExitCode {
    let Some(corpus) = shared("corpus") else { return std::process::ExitCode::SUCCESS };
    let files = table(&corpus.join("expected.tsv")).into_iter();
    let files = files.map(|row| (row["file"].clone(), vec![corpus.join(&row["file"]).display().to_string()]));
    let sets = table(&corpus.join("expected-synthesis.tsv")).into_iter().filter(|row| !row["specs"].is_empty());
    let models = files.chain(sets.map(|row| (row["set"].clone(), synthesis_arguments(&corpus, &row))));

    let refusals = table(&project("tests/corpus_refusals.tsv")).into_iter();
    let mut refusals: HashMap<_, _> = refusals.map(|row| (row["model"].clone(), row)).collect();
    let mut trials = Vec::new();
    for (number, (name, arguments)) in models.enumerate() {
        let refusal = refusals.remove(&name);
        let kind = if refusal.is_some() { "refused" } else { "" };
        let trial = Trial::test(name, move || {
            try_model(&arguments, refusal, number % 10 == 0);
            Ok(())
        });
        trials.push(trial.with_kind(kind));
    }
    assert!(refusals.is_empty(), "not in the corpus: {:?}", refusals.keys());
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn try_model(model: &[String], refusal: Option<Refusal>, is_sampled: bool) {
    let sandbox = Sandbox::new();
    // Some stored supervisors fail a property; their HDL must be right all the same.
    let mut arguments = vec!["build", "-o", "out", "--no-check", "--max-states", "5000000"];
    arguments.extend(model.iter().map(String::as_str));
    let build = sandbox.run_args(&arguments);

    if let Some(refusal) = refusal {
        build.exits(refusal["status"].parse().unwrap()).says(&refusal["reason"]);
        return;
    }
    build.ok();
    let simulators = if is_sampled { "icarus,ghdl,verilator" } else { "icarus" };
    sandbox.run(&format!("verify out --ticks 2000 --sim {simulators}")).ok();
}
