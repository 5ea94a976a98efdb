//! A Grafcet, as written. The `grafcet` module gives its names their meaning.

use std::fmt;

use super::condition::Condition;
use super::quoted;
use crate::diagnostic::Place;

#[derive(Clone, Debug)]
pub struct Chart {
    pub name: String,
    pub place: Place,
    pub steps: Vec<Step>,
    pub transitions: Vec<Transition>,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub name: String,
    pub is_initial: bool,
    pub actions: Vec<Action>,
}

#[derive(Clone, Debug)]
pub struct Action {
    pub output: String,
    pub kind: ActionKind,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub enum ActionKind {
    /// High while the step is active and the condition holds.
    Continuous(Option<Condition>),
    /// Takes this level when the step is entered, or left, and keeps it.
    Stored { level: bool, on_exit: bool },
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
        Self { name: name.to_owned(), place: place.clone(), steps: Vec::new(), transitions: Vec::new() }
    }

    /// The step of this name, added if it is new.
    pub fn step(&mut self, name: &str) -> usize {
        self.steps.iter().position(|step| step.name == name).unwrap_or_else(|| {
            self.steps.push(Step { name: name.to_owned(), is_initial: false, actions: Vec::new() });
            self.steps.len() - 1
        })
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
            ActionKind::Stored { level, on_exit } => {
                write!(f, "{} {output}{}", if *level { "set" } else { "reset" }, if *on_exit { " on exit" } else { "" })
            }
        }
    }
}
