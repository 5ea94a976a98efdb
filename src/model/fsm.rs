//! A plain state machine with Boolean guards, as written.

use indexmap::IndexMap;

use super::condition::Condition;
use crate::diagnostic::Place;

#[derive(Clone, Debug)]
pub struct Fsm {
    pub name: String,
    /// Each state with its Moore outputs.
    pub states: IndexMap<String, Vec<Output>>,
    pub initial: usize,
    pub rows: Vec<Row>,
    /// Whether inputs that no guard covers are left open, as in KISS2. Otherwise the machine stays.
    pub is_partial: bool,
}

#[derive(Clone, Debug)]
pub struct Row {
    /// `None` is every state.
    pub source: Option<usize>,
    /// `None` leaves the next state open.
    pub target: Option<usize>,
    pub guard: Condition,
    /// Its Mealy outputs. Those that it does not list are low.
    pub outputs: Vec<Output>,
    pub place: Place,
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
        Self { name: name.to_owned(), states: IndexMap::new(), initial: 0, rows: Vec::new(), is_partial: false }
    }

    /// The state of this name, added if it is new.
    pub fn state(&mut self, name: &str) -> usize {
        let entry = self.states.entry(name.to_owned());
        let index = entry.index();
        entry.or_default();
        index
    }
}
