//! What one check of a build folder found.

use serde::Serialize;

use crate::interrupt::Temporary;
use crate::sim::compare::Comparison;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Passed,
    Failed,
    /// A proof that gave neither answer.
    Unknown,
    Skipped,
}

#[derive(Serialize)]
pub struct Outcome {
    pub name: String,
    #[serde(rename = "status")]
    pub verdict: Verdict,
    pub message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comparison: Option<Comparison>,
    /// Files that show a failure: the name to keep each under, and the file until then.
    #[serde(skip)]
    pub evidence: Vec<(String, Temporary<tempfile::TempPath>)>,
}

impl Outcome {
    pub fn new(name: &str, verdict: Verdict, message: impl Into<String>) -> Self {
        Self { name: name.to_owned(), verdict, message: message.into(), comparison: None, evidence: Vec::new() }
    }

    pub fn failed(name: &str, message: impl Into<String>) -> Self {
        Self::new(name, Verdict::Failed, message)
    }
}
