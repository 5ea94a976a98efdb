//! `verify`'s results as JUnit XML, for CI servers.

use crate::diagnostic::Failure;
use crate::flow::outcome::{Outcome, Verdict};
use crate::formats::xml::escape;

/// A run that could not finish is one test in error, so that no earlier report stands in for it.
pub fn report(top: &str, outcomes: Result<&[Outcome], &Failure>) -> String {
    let case = |name: &str, element: &str, message: &str| {
        let (name, summary) = (escape(name), escape(message.lines().next().unwrap_or_default()));
        let attribute = if element == "system-out" { String::new() } else { format!(" message=\"{summary}\"") };
        format!(
            "    <testcase classname=\"{top}\" name=\"{name}\">\n      <{element}{attribute}>{}</{element}>\n    </testcase>\n",
            escape(message)
        )
    };
    let element = |outcome: &Outcome| match outcome.verdict {
        Verdict::Passed => "system-out",
        Verdict::Failed => "failure",
        Verdict::Unknown => "error",
        Verdict::Skipped => "skipped",
    };
    let cases: Vec<_> = match outcomes {
        Ok(outcomes) => outcomes
            .iter()
            .map(|outcome| (element(outcome), case(&outcome.name, element(outcome), &outcome.message)))
            .collect(),
        Err(failure) => vec![("error", case("verify", "error", &failure.to_string()))],
    };
    let [failures, errors, skipped] =
        ["failure", "error", "skipped"].map(|kind| cases.iter().filter(|(element, _)| *element == kind).count());
    let counts = format!("tests=\"{}\" failures=\"{failures}\" errors=\"{errors}\" skipped=\"{skipped}\"", cases.len());
    let cases: String = cases.into_iter().map(|(_, text)| text).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"{}\" {counts}>\n  <testsuite name=\"{top}\" {counts}>\n{cases}  </testsuite>\n</testsuites>\n",
        crate::GENERATOR
    )
}
