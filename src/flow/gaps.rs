//! What a stimulus has left unexercised, and how much of that any stimulus could reach.

use std::fmt;

use itertools::Itertools;
use serde::Serialize;

use super::outcome::{Outcome, Verdict};
use crate::diagnostic::count;
use crate::driver::Build;
use crate::limits::Limits;
use crate::model::quoted;
use crate::sim::Coverage;
use crate::sim::possible::{self, Possible};
use crate::system::System;

const LISTED_STEPS: usize = 1_000;
const SHOWN_STEPS: usize = 5;

#[derive(Default, Serialize)]
pub struct Gap {
    /// The closed loop can come to these.
    missed: usize,
    /// It never can.
    impossible: usize,
    /// The search for them was cut short.
    undecided: usize,
}

#[derive(Default, Serialize)]
pub struct Gaps {
    states: Gap,
    steps: Gap,
    /// Of the steps that are not known to be impossible, the share that was taken.
    percent: f64,
    /// The first of those that were not.
    untaken: Vec<String>,
}

impl Gap {
    fn new(seen: &[Vec<bool>], possible: &[Vec<bool>], is_complete: bool) -> Self {
        let mut gap = Self::default();
        for (_, &is_possible) in seen.iter().flatten().zip(possible.iter().flatten()).filter(|(seen, _)| !**seen) {
            match (is_possible, is_complete) {
                (true, _) => gap.missed += 1,
                (false, true) => gap.impossible += 1,
                (false, false) => gap.undecided += 1,
            }
        }
        gap
    }

    fn describe(&self, noun: &str) -> Option<String> {
        let kinds = [
            (self.missed, "missed"),
            (self.impossible, "impossible in the closed loop"),
            (self.undecided, "undecided, since the closed loop is too large to search"),
        ];
        let total: usize = kinds.iter().map(|(number, _)| number).sum();
        let mut parts = kinds.iter().filter(|(number, _)| *number > 0).map(|(number, kind)| format!("{number} {kind}"));
        (total > 0).then(|| format!("not exercised: {} ({})", count(total, noun), parts.join(", ")))
    }
}

impl Gaps {
    pub fn find(build: &Build, coverage: &Coverage, limits: Limits) -> Self {
        let Coverage { states, steps, marks: seen, .. } = coverage;
        if states.covered == states.total && steps.covered == steps.total {
            return Self { percent: 100.0, ..Self::default() };
        }

        let Possible { marks, is_complete } = possible::find(&build.modelled, limits);
        let gap = Gap::new(&seen.steps, &marks.steps, is_complete);
        let wanted = steps.total - gap.impossible;
        let percent = (1000 * steps.covered).checked_div(wanted).map_or(100.0, |tenths| tenths as f64 / 10.0);

        let design = &build.modelled.design;
        let all = (0..seen.steps.len()).flat_map(|unit| (0..seen.steps[unit].len()).map(move |step| (unit, step)));
        let untaken = all.filter(|&(unit, step)| !seen.steps[unit][step] && (marks.steps[unit][step] || !is_complete));
        let untaken = untaken.take(LISTED_STEPS).map(|(unit, step)| name_step(design, unit, step)).collect();
        Self { states: Gap::new(&seen.states, &marks.states, is_complete), steps: gap, percent, untaken }
    }

    pub fn has_missed_steps(&self) -> bool {
        !self.untaken.is_empty()
    }

    pub fn hold_to(&self, least_percent: f64) -> Outcome {
        let (verdict, comparison) =
            if self.percent >= least_percent { (Verdict::Passed, "at least") } else { (Verdict::Failed, "less than") };
        let message =
            format!("{}% of the possible steps were taken, which is {comparison} {least_percent}%", self.percent);
        Outcome::new("coverage", verdict, message)
    }
}

fn name_step(design: &System, unit: usize, mut step: usize) -> String {
    if let Some(rules) = design.rules_at(unit) {
        let rule = rules.rules.get(step);
        let event = rule.and_then(|rule| rule.event).map(|event| quoted(&design.inputs[event].name).into_owned());
        let probe = rules.scan.as_ref().and_then(|scan| scan.probes.get(step.checked_sub(rules.rules.len())?));
        let label = rule.and_then(|rule| rule.label.clone()).or(probe.map(|probe| probe.label.clone()));
        let words = event.into_iter().chain(label).join(", ");
        let what = if words.is_empty() { format!("{} {}", rules.nouns[1], step + 1) } else { words };
        return format!("{}: {what}", quoted(&rules.name));
    }

    let machine = &design.machines[unit];
    for state in &machine.states {
        if let Some(own) = state.steps.get(step) {
            let [owner, source, target] =
                [&machine.name, &state.name, &machine.state(own.target).name].map(|name| quoted(name));
            return format!(
                "{owner}: {source} -> {target}{}{}",
                if own.label.is_empty() { "" } else { " : " },
                own.label
            );
        }
        step -= state.steps.len();
    }
    unreachable!("the steps are numbered state by state")
}

impl fmt::Display for Gaps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for line in self.states.describe("state").into_iter().chain(self.steps.describe("step")) {
            writeln!(f, "{line}")?;
        }
        for step in self.untaken.iter().take(SHOWN_STEPS) {
            writeln!(f, "  {step:.120}")?;
        }
        if self.untaken.len() > SHOWN_STEPS {
            writeln!(f, "  and others, which --json lists")?;
        }
        Ok(())
    }
}
