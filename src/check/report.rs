//! What a check finds.

use indexmap::IndexMap;
use itertools::Itertools;
use serde::Serialize;

use crate::automata::Engine;
use crate::diagnostic::{Diagnostic, Failure, Result, Status};
use crate::model::quoted;
use crate::symbolic::spell_step;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, clap::ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Property {
    Nonblocking,
    Controllable,
    CsDeterministic,
    ActivityLoopFree,
    ProperTime,
    PlantComplete,
    SingularProhibitable,
    SdControllable,
    BoundedResponse,
    Confluent,
    NonblockingUnderControl,
}

impl Property {
    /// Without those that only `check --controller` asks for.
    pub const ALL: [Self; 8] = [
        Self::Nonblocking,
        Self::Controllable,
        Self::CsDeterministic,
        Self::ActivityLoopFree,
        Self::ProperTime,
        Self::PlantComplete,
        Self::SingularProhibitable,
        Self::SdControllable,
    ];

    pub fn name(self) -> String {
        clap::ValueEnum::to_possible_value(&self).map(|value| value.get_name().to_owned()).unwrap_or_default()
    }

    pub fn applies(self, is_timed: bool, has_plant: bool) -> bool {
        match self {
            Self::Nonblocking => true,
            Self::Controllable => has_plant,
            Self::CsDeterministic | Self::ActivityLoopFree => is_timed,
            _ => is_timed && has_plant,
        }
    }
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Violation {
    /// The events from the initial state.
    pub counterexample: Vec<String>,
    /// Each automaton's state after them.
    pub states: IndexMap<String, String>,
    /// The point of SD controllability that fails.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub point: Option<&'static str>,
    /// The event that is wrongly allowed or blocked there.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub event: Option<String>,
    /// The end of the counterexample that can repeat for ever.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cycle: Option<Vec<String>>,
    /// A string whose last period looks like the counterexample's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alternative: Option<Vec<String>>,
    /// What can follow both, after which they differ.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub then: Option<Vec<String>>,
    pub explanation: String,
    pub repair: &'static str,
}

impl Violation {
    /// Labelled lines for a person, without the repair.
    pub fn lines(&self) -> Vec<String> {
        const SHOWN_STATES: usize = 24;
        let spell = |string: &[String]| {
            if string.is_empty() {
                "(no events)".to_owned()
            } else {
                string.iter().map(|step| spell_step(step)).join(" ")
            }
        };
        let states = self
            .states
            .iter()
            .take(SHOWN_STATES)
            .map(|(automaton, state)| format!("{} = {}", quoted(automaton), quoted(state)))
            .join(", ");
        let more = if self.states.len() > SHOWN_STATES { ", ... (--json has all)" } else { "" };
        let point = self.point.map(|point| format!("point {point}: ")).unwrap_or_default();
        let mut lines = vec![
            format!("{point}{}", self.explanation),
            format!("after: {}", spell(&self.counterexample)),
            format!("in: {states}{more}"),
        ];
        lines.extend(self.alternative.iter().map(|string| format!("looks like: {}", spell(string))));
        lines.extend(self.cycle.iter().map(|string| format!("cycle: {}", spell(string))));
        lines
    }

    pub fn to_diagnostic(&self, property: Property) -> Diagnostic {
        let error = Diagnostic::error(format!("the model fails `{}`", property.name()));
        self.lines().into_iter().fold(error, Diagnostic::detail).help(self.repair)
    }
}

#[derive(Clone, Debug)]
pub struct Report {
    /// In decimal; only if it was asked for.
    pub closed_loop_states: Option<String>,
    /// The engine that explored the closed loop, if one had to.
    pub engine: Option<Engine>,
    /// Each property that applies and was asked for.
    pub verdicts: IndexMap<Property, Option<Violation>>,
}

impl Report {
    /// Rejects the model, with each counterexample, unless all the properties hold.
    pub fn require(&self) -> Result<()> {
        let diagnostics = self.failures().map(|(property, violation)| violation.to_diagnostic(property)).collect_vec();
        if diagnostics.is_empty() { Ok(()) } else { Err(Failure { status: Status::Rejected, diagnostics }) }
    }

    pub fn failures(&self) -> impl Iterator<Item = (Property, &Violation)> {
        self.verdicts.iter().filter_map(|(property, violation)| Some((*property, violation.as_ref()?)))
    }
}
