//! One verdict for each solution of a class.

use std::path::Path;
use std::time::Duration;

use itertools::Itertools;
use serde::Serialize;

use super::exercise::{Exercise, Guess, Plan, Wanted};
use super::outcome::{Outcome, Verdict};
use crate::diagnostic::{Failure, Status};
use crate::folder::Folder;

/// Of a counterexample in a message, the last clocks.
const SHOWN_CLOCKS: usize = 30;
const TIMING_HINT: &str = ", though its logic is proven: look for a delay, a race or a short sensitivity list";

#[derive(Serialize)]
pub struct Mark {
    /// Its path, as it was given.
    pub name: String,
    pub passed: bool,
    pub status: Verdict,
    pub proven: bool,
    /// One line.
    pub message: String,
    pub counterexample: Option<Vec<String>>,
    pub top: Option<String>,
    pub matched: Vec<Guess>,
    pub results: Vec<Outcome>,
}

impl Mark {
    /// Whatever goes wrong is this solution's mark, and stops no other.
    pub fn new(path: &Path, wanted: &Wanted, folder: &Folder, plan: Plan, time_limit: Duration) -> Self {
        let name = path.display().to_string();
        if !path.exists() {
            return Self::plain(name, Verdict::Unknown, "there is no such file or folder");
        }

        let exercise = match Exercise::read(&[path.to_owned()], wanted, folder, time_limit) {
            Ok(exercise) => exercise,
            Err(failure) => return Self::of_failure(name, &failure),
        };

        let mark = match exercise.check(plan) {
            Ok(outcomes) => Self::of_outcomes(name, outcomes),
            Err(failure) => Self::of_failure(name, &failure),
        };
        Self { matched: exercise.guesses(), top: Some(exercise.submission.top), ..mark }
    }

    fn plain(name: String, status: Verdict, message: &str) -> Self {
        let (passed, message) = (status == Verdict::Passed, on_one_line(message));
        let (matched, results) = (Vec::new(), Vec::new());
        Self { name, passed, status, proven: false, message, counterexample: None, top: None, matched, results }
    }

    fn of_failure(name: String, failure: &Failure) -> Self {
        let status = if failure.status == Status::Unable { Verdict::Unknown } else { Verdict::Failed };
        Self::plain(name, status, &failure.summary())
    }

    /// The proof comes last among the outcomes.
    fn of_outcomes(name: String, results: Vec<Outcome>) -> Self {
        let with = |verdict| results.iter().filter(move |outcome| outcome.verdict == verdict);
        let proof = &results[results.len() - 1];

        let shortest = with(Verdict::Failed).filter_map(|outcome| Some((outcome, outcome.counterexample.as_ref()?)));
        let mark = if let Some((outcome, clocks)) = shortest.rev().min_by_key(|(_, clocks)| clocks.len()) {
            let message = describe_mismatch(outcome, clocks, &results);
            Self { counterexample: Some(clocks.clone()), ..Self::plain(name, Verdict::Failed, &message) }
        } else if let Some(outcome) = with(Verdict::Failed).chain(with(Verdict::Unknown)).next() {
            Self::plain(name, outcome.verdict, &outcome.message)
        } else if proof.verdict == Verdict::Passed {
            Self { proven: true, ..Self::plain(name, Verdict::Passed, &proof.message) }
        } else if let Some(simulated) = with(Verdict::Passed).next() {
            let why = proof.obstacle.as_ref().unwrap_or(&proof.message);
            Self::plain(name, Verdict::Passed, &format!("{}, but it is not proven: {why}", simulated.message))
        } else {
            Self::plain(name, Verdict::Unknown, &proof.message)
        };
        Self { results, ..mark }
    }
}

/// What `outcome` has found, with what the other checks add to that.
fn describe_mismatch(outcome: &Outcome, clocks: &[String], results: &[Outcome]) -> String {
    let what = outcome.message.lines().next().unwrap_or_default();
    let gap = if clocks.len() > SHOWN_CLOCKS { "... / " } else { "" };
    let inputs = format!("{gap}{}", clocks[clocks.len().saturating_sub(SHOWN_CLOCKS)..].join(" / "));

    let proof = &results[results.len() - 1];
    if outcome.name == proof.name {
        let undefined = results.iter().find_map(|other| other.undefined_output.as_ref());
        return format!("{what}{}: {inputs}", undefined.map_or(String::new(), |it| format!(" (in simulation {it})")));
    }
    let hint = if proof.verdict == Verdict::Passed { TIMING_HINT } else { "" };
    format!("{what}{hint}; since the last reset: {inputs}")
}

/// Only a heading and the first line of a tool's complaint stay. That may quote the solution, which must not steer a terminal.
fn on_one_line(message: &str) -> String {
    message.lines().take(2).map(str::trim).join(" ").replace(char::is_control, " ")
}
