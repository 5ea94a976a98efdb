//! Results as JUnit XML, for CI servers.

use std::path::Path;

use super::console::Console;
use super::output::{self, Force};
use crate::diagnostic::{Failure, Result, Status};
use crate::flow::outcome::{Outcome, Verdict};
use crate::markup::escape;

pub struct Report<'a> {
    path: &'a Path,
    command: &'static str,
    force: Force,
}

impl<'a> Report<'a> {
    /// However this run ends, an earlier one's report must not stand in for it.
    pub fn start(path: &'a Path, command: &'static str, force: Force, console: &mut Console) -> Result<Self> {
        console.make_way_for(path)?;
        let report = Self { path, command, force };
        if !output::is_stream(path) {
            report.write(command, &[Outcome::new(command, Verdict::Unknown, format!("{command} did not finish"))])?;
        }
        Ok(report)
    }

    /// With the suite's name and its outcomes, or with why there are none.
    pub fn finish(self, ending: std::result::Result<(&str, &[Outcome]), &Failure>) -> Result<()> {
        match ending {
            Ok((suite, outcomes)) => self.write(suite, outcomes),
            Err(failure) => {
                let verdict = if failure.status == Status::Rejected { Verdict::Failed } else { Verdict::Unknown };
                self.write(self.command, &[Outcome::new(self.command, verdict, failure.to_string())])
            }
        }
    }

    fn write(&self, suite: &str, outcomes: &[Outcome]) -> Result<()> {
        output::write(self.path, self.force, |out| out.write_all(report(suite, outcomes).as_bytes()))
    }
}

fn report(top: &str, outcomes: &[Outcome]) -> String {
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
