//! A plain state machine, as written.

use indexmap::IndexMap;
use itertools::Itertools;

use super::UniqueNames;
use super::condition::{Atom, Condition};
use super::extended::Variable;
use crate::diagnostic::{Diagnostic, Place};
use crate::limits::fixed::REGISTER_BITS;

#[derive(Clone, Debug)]
pub struct Fsm {
    pub name: String,
    /// Each state with its Moore outputs.
    pub states: IndexMap<String, Vec<Output>>,
    pub initial: usize,
    pub rows: Vec<Row>,
    /// Outputs that are computed, each with its value.
    pub equations: Vec<(Atom, Condition)>,
    /// Those of the model. `Workspace::into_model` puts them here.
    pub variables: Vec<Variable>,
    /// Whether inputs that no guard covers are left open, as in KISS2. Otherwise the machine stays.
    pub is_partial: bool,
    /// The codes that its file gives the states: to all, or to none.
    pub codes: IndexMap<usize, (String, Place)>,
}

#[derive(Clone, Debug)]
pub struct Row {
    /// `None` is every state.
    pub source: Option<usize>,
    /// `None` leaves the next state open.
    pub target: Option<usize>,
    pub rank: Rank,
    /// It applies from this tick after its source was entered. 1 is no delay.
    pub delay: u32,
    pub guard: Condition,
    pub assignments: Vec<(Atom, Condition)>,
    /// Its Mealy outputs. Those that it does not list are low.
    pub outputs: Vec<Output>,
    pub place: Place,
}

/// A row applies only where none of an earlier rank does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// With the number of its row, so that the first wins.
    Priority(usize),
    Plain,
    Else,
    /// `* -> STATE else`.
    LastResort,
}

impl Row {
    pub fn new(source: Option<usize>, target: Option<usize>, guard: Condition, place: Place) -> Self {
        Self { source, target, rank: Rank::Plain, delay: 1, guard, assignments: Vec::new(), outputs: Vec::new(), place }
    }

    /// Whether taking it in this state starts the timer afresh. A loop does too, unless it is an `else`.
    pub fn enters_from(&self, state: usize) -> bool {
        self.rank < Rank::Else || self.target != Some(state)
    }

    /// When it applies, in the model's words. Empty if it always does.
    pub fn trigger(&self) -> String {
        let delay = (self.delay > 1).then(|| format!("after {}", self.delay));
        let guard = match self.guard {
            _ if self.rank >= Rank::Else => Some("else".to_owned()),
            Condition::Bool(true) => None,
            _ => Some(format!("when {}", self.guard)),
        };
        delay.into_iter().chain(guard).join(" ")
    }

    /// Its updates, as they follow `do`.
    pub fn action(&self) -> String {
        self.assignments.iter().map(|(name, value)| format!("{name} := {value}")).join(", ")
    }
}

#[derive(Clone, Debug)]
pub struct Output {
    pub name: String,
    /// A don't-care, and not high.
    pub is_open: bool,
    pub place: Place,
}

impl Fsm {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            states: IndexMap::new(),
            initial: 0,
            rows: Vec::new(),
            equations: Vec::new(),
            variables: Vec::new(),
            is_partial: false,
            codes: IndexMap::new(),
        }
    }

    pub fn state_name(&self, state: usize) -> &str {
        self.states.get_index(state).map_or("", |(name, _)| name)
    }

    /// For its state and for its timer: names that no variable has.
    pub fn register_names(&self) -> (String, String) {
        let mut names = UniqueNames::default();
        for variable in &self.variables {
            names.reserve(&variable.name);
        }
        (names.claim(&self.name), names.claim("timer"))
    }

    /// An error unless the codes are for every state, of one width, and distinct.
    pub fn check_codes(&self) -> Result<(), Diagnostic> {
        let Some((_, (first, first_place))) = self.codes.first() else { return Ok(()) };
        if let Some(state) = (0..self.states.len()).find(|state| !self.codes.contains_key(state)) {
            let error = Diagnostic::error(format!("state `{}` has no code, though others do", self.state_name(state)));
            return Err(error.at(first_place).help("give every state a code, or none"));
        }

        let mut taken = rustc_hash::FxHashSet::default();
        for (code, place) in self.codes.values() {
            let (message, help) =
                if code.len() > REGISTER_BITS || code.contains(|c| c != '0' && c != '1') || code.is_empty() {
                    ("this is not a code", format!("write 1 to {REGISTER_BITS} digits, each 0 or 1"))
                } else if code.len() != first.len() {
                    ("the codes differ in length", "give them all as many digits".to_owned())
                } else if !taken.insert(code) {
                    ("two states have this code", "give each its own".to_owned())
                } else {
                    continue;
                };
            return Err(Diagnostic::error(message).at(place).help(help));
        }
        Ok(())
    }

    pub fn has_timer(&self) -> bool {
        self.rows.iter().any(|row| row.delay > 1)
    }

    /// The state of this name, added if it is new.
    pub fn state(&mut self, name: &str) -> usize {
        let entry = self.states.entry(name.to_owned());
        let index = entry.index();
        entry.or_default();
        index
    }
}
