//! A Grafcet, as written. The `grafcet` module gives its names their meaning.

use std::fmt;

use super::condition::Condition;
use super::extended::Variable;
use super::quoted;
use crate::diagnostic::{Diagnostic, Place};
use crate::limits::fixed::CHART_STEPS;

#[derive(Clone, Debug)]
pub struct Chart {
    pub name: String,
    pub place: Place,
    pub steps: Vec<Step>,
    pub transitions: Vec<Transition>,
    /// Those of the model. `Workspace::into_model` puts them here.
    pub variables: Vec<Variable>,
    /// The length of a tick in microseconds, for delays in real time.
    pub period: Option<u64>,
    /// The partial charts, each with its steps.
    pub parts: indexmap::IndexMap<String, Vec<usize>>,
    pub macros: Vec<Macro>,
    pub sways: Vec<Sway>,
}

/// A step that stands for others.
#[derive(Clone, Debug)]
pub struct Macro {
    pub step: usize,
    /// The entry step comes first, and the exit step last.
    pub steps: Vec<usize>,
    pub place: Place,
}

/// What a step does to a partial chart.
#[derive(Clone, Debug)]
pub struct Sway {
    pub master: usize,
    pub part: String,
    pub kind: SwayKind,
    pub place: Place,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum SwayKind {
    /// These steps are entered with the master, and all are left with it.
    Encloses(Vec<usize>),
    /// While the master is active, exactly these steps are.
    Forces(Vec<usize>),
    ForcesInitial,
    Freezes,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub name: String,
    pub is_initial: bool,
    pub actions: Vec<Action>,
}

#[derive(Clone, Debug)]
pub struct Action {
    /// An output, or a variable.
    pub output: String,
    pub kind: ActionKind,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub enum ActionKind {
    /// High while the step is active and the condition holds.
    Continuous(Option<Condition>),
    /// Takes this value, and keeps it.
    Stored { value: Condition, moment: Moment },
}

#[derive(Clone, Debug)]
pub enum Moment<C = Condition> {
    Entry,
    Exit,
    /// While the step is active.
    Event(C),
}

#[derive(Clone, Debug)]
pub struct Transition {
    pub from: Vec<usize>,
    pub to: Vec<usize>,
    pub condition: Condition,
    pub place: Place,
}

impl Chart {
    pub fn new(name: &str, place: &Place) -> Self {
        Self {
            name: name.to_owned(),
            place: place.clone(),
            steps: Vec::new(),
            transitions: Vec::new(),
            variables: Vec::new(),
            period: None,
            parts: Default::default(),
            macros: Vec::new(),
            sways: Vec::new(),
        }
    }

    /// The step of this name, added if it is new.
    pub fn step(&mut self, name: &str, place: &Place) -> Result<usize, Diagnostic> {
        if let Some(known) = self.steps.iter().position(|step| step.name == name) {
            return Ok(known);
        }
        if self.steps.len() >= CHART_STEPS {
            let error = Diagnostic::limit(format!("the chart passes the limit of {CHART_STEPS} steps"));
            return Err(error.at(place).help("split it"));
        }
        self.steps.push(Step { name: name.to_owned(), is_initial: false, actions: Vec::new() });
        Ok(self.steps.len() - 1)
    }
}

/// As the `.sup` language writes it.
impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // In quotes, so that it is never read as a word of the language.
        let is_keyword = ["set", "reset", "on", "if"].contains(&self.output.as_str());
        let output = if is_keyword { format!("\"{}\"", self.output).into() } else { quoted(&self.output) };
        match &self.kind {
            ActionKind::Continuous(None) => f.write_str(&output),
            ActionKind::Continuous(Some(condition)) => write!(f, "{output} if {condition}"),
            ActionKind::Stored { value, moment } => {
                match value {
                    Condition::Bool(level) => write!(f, "{} {output}", if *level { "set" } else { "reset" })?,
                    _ => write!(f, "{output} := {value}")?,
                }
                match moment {
                    Moment::Entry => Ok(()),
                    Moment::Exit => f.write_str(" on exit"),
                    Moment::Event(event) => write!(f, " on {event}"),
                }
            }
        }
    }
}
