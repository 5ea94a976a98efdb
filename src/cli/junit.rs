//! `verify`'s results as JUnit XML, for CI servers.

use crate::flow::outcome::{Outcome, Verdict};
use crate::markup::escape;

/// One test in error.
pub fn unfinished(reason: &str) -> String {
    report("verify", &[Outcome::new("verify", Verdict::Unknown, reason)])
}

pub fn report(top: &str, outcomes: &[Outcome]) -> String {
    let top = escape(top);
    let [failures, errors, skipped] = [Verdict::Failed, Verdict::Unknown, Verdict::Skipped]
        .map(|verdict| outcomes.iter().filter(|outcome| outcome.verdict == verdict).count());
    let counts = format!(r#"tests="{}" failures="{failures}" errors="{errors}" skipped="{skipped}""#, outcomes.len());
    let cases: String = outcomes.iter().map(|outcome| test_case(&top, outcome)).collect();

    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="{}" {counts}>
  <testsuite name="{top}" {counts}>
{cases}  </testsuite>
</testsuites>
"#,
        crate::GENERATOR
    )
}

fn test_case(top: &str, outcome: &Outcome) -> String {
    let summary = format!(r#" message="{}""#, escape(outcome.message.lines().next().unwrap_or_default()));
    let (element, attribute) = match outcome.verdict {
        Verdict::Passed => ("system-out", ""),
        Verdict::Failed => ("failure", summary.as_str()),
        Verdict::Unknown => ("error", summary.as_str()),
        Verdict::Skipped => ("skipped", summary.as_str()),
    };

    let (name, message) = (escape(&outcome.name), escape(&outcome.message));
    format!(
        r#"    <testcase classname="{top}" name="{name}">
      <{element}{attribute}>{message}</{element}>
    </testcase>
"#
    )
}
