//! What one check of a build folder found.

use serde::Serialize;

use crate::interrupt::Temporary;
use crate::sim::Cycle;
use crate::sim::compare::Comparison;
use crate::system::System;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Passed,
    Failed,
    /// A proof that gave neither answer.
    Unknown,
    Skipped,
}

impl Verdict {
    /// As in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Passed => "passed",
            Self::Failed => "failed",
            Self::Unknown => "unknown",
            Self::Skipped => "skipped",
        }
    }
}

#[derive(Serialize)]
pub struct Outcome {
    pub name: String,
    #[serde(rename = "status")]
    pub verdict: Verdict,
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comparison: Option<Comparison>,
    /// The inputs at each clock from a reset to a wrong output.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub counterexample: Option<Vec<String>>,
    /// Why a proof gave neither answer.
    #[serde(skip)]
    pub obstacle: Option<String>,
    /// Words such as `out_a is x`, if a simulation of a solution has failed on a value that is no number.
    #[serde(skip)]
    pub undefined_output: Option<String>,
    /// Whether the tool could not even read the HDL.
    #[serde(skip)]
    pub is_unread: bool,
    /// Files that show a failure: the name to keep each under, and the file until then.
    #[serde(skip)]
    pub evidence: Vec<(String, Temporary<tempfile::TempPath>)>,
}

impl Outcome {
    pub fn new(name: &str, verdict: Verdict, message: impl Into<String>) -> Self {
        let (name, message) = (name.to_owned(), message.into());
        Self {
            name,
            verdict,
            message,
            comparison: None,
            counterexample: None,
            obstacle: None,
            undefined_output: None,
            is_unread: false,
            evidence: Vec::new(),
        }
    }

    pub fn failed(name: &str, message: impl Into<String>) -> Self {
        Self::new(name, Verdict::Failed, message)
    }

    pub fn undecided(name: &str, obstacle: String) -> Self {
        let message = format!("neither proven nor refuted: {obstacle}");
        Self { obstacle: Some(obstacle), ..Self::new(name, Verdict::Unknown, message) }
    }

    pub fn unread(name: &str, message: impl Into<String>) -> Self {
        Self { is_unread: true, ..Self::failed(name, message) }
    }

    /// The wrong output shows before the last clock's edge.
    pub fn with_counterexample(self, cycles: &[Cycle], design: &System) -> Self {
        let mut cycles = &cycles[cycles.iter().rposition(|cycle| cycle.reset).unwrap_or(0)..];
        if cycles.last() == Some(&Cycle::default()) {
            cycles = &cycles[..cycles.len() - 1];
        }

        let ports = design.input_bundles();
        Self { counterexample: Some(cycles.iter().map(|cycle| cycle.spell(&ports)).collect()), ..self }
    }
}
