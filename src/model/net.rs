//! Place/transition nets whose transitions are labelled with events.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::EventId;
use crate::diagnostic::{Diagnostic, Place};
use crate::limits::fixed::TOKENS;

pub type Tokens = u16;
/// A place, by its index, with a weight.
pub type Arc = (usize, Tokens);

/// `E` is how events are named: by text until the model is linked.
#[derive(Clone, Debug)]
pub struct Net<E = EventId> {
    pub name: String,
    pub places: Vec<String>,
    pub marking: Vec<Tokens>,
    /// Of several that are enabled for one event, the first fires.
    pub transitions: Vec<Transition<E>>,
    /// Events that may occur at any time and change nothing.
    pub ignored: Vec<E>,
}

#[derive(Clone, Debug)]
pub struct Transition<E = EventId> {
    pub event: E,
    /// Each place at most once in each list.
    pub takes: Vec<Arc>,
    pub gives: Vec<Arc>,
}

impl<E> Transition<E> {
    pub fn is_enabled(&self, marking: &[Tokens]) -> bool {
        self.takes.iter().all(|&(place, weight)| marking[place] >= weight)
    }

    /// It must be enabled. Counts stop at the largest that a place can hold.
    pub fn fire(&self, marking: &mut [Tokens]) {
        self.takes.iter().for_each(|&(place, weight)| marking[place] -= weight);
        self.gives.iter().for_each(|&(place, weight)| marking[place] = marking[place].saturating_add(weight));
    }

    /// Its column of the incidence matrix: the places that change, in order.
    pub fn changes(&self) -> Vec<(usize, i64)> {
        let mut changes = std::collections::BTreeMap::<usize, i64>::new();
        self.takes.iter().for_each(|&(place, weight)| *changes.entry(place).or_default() -= i64::from(weight));
        self.gives.iter().for_each(|&(place, weight)| *changes.entry(place).or_default() += i64::from(weight));
        changes.into_iter().filter(|&(_, change)| change != 0).collect()
    }
}

impl<E> Net<E> {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            places: Vec::new(),
            marking: Vec::new(),
            transitions: Vec::new(),
            ignored: Vec::new(),
        }
    }

    pub fn add_place(&mut self, name: String, tokens: Tokens) -> usize {
        self.places.push(name);
        self.marking.push(tokens);
        self.places.len() - 1
    }

    /// A row for each place and a column for each transition.
    pub fn incidence(&self) -> Vec<Vec<i64>> {
        let mut matrix = vec![vec![0; self.transitions.len()]; self.places.len()];
        for (column, transition) in self.transitions.iter().enumerate() {
            transition.changes().into_iter().for_each(|(place, change)| matrix[place][column] = change);
        }
        matrix
    }
}

impl Net {
    /// The order in which hardware tries the transitions: that in which their events are declared.
    pub fn by_priority(&self) -> impl Iterator<Item = &Transition> {
        self.transitions.iter().sorted_by_key(|transition| transition.event)
    }
}

pub type NetDraft = Net<(String, Place)>;

impl NetDraft {
    pub fn events(&self) -> impl Iterator<Item = &(String, Place)> {
        self.transitions.iter().map(|transition| &transition.event).chain(&self.ignored)
    }

    /// All its events must be in `ids`.
    pub(super) fn link(self, ids: &FxHashMap<String, EventId>) -> Result<Net, Diagnostic> {
        if let Some((_, place)) = self.events().find(|(name, _)| ids[name] == EventId::TICK) {
            return Err(Diagnostic::error("a net cannot use `tick`").at(place).help("use a timer of the I/O map"));
        }
        let fires = |name: &String| self.transitions.iter().any(|transition| transition.event.0 == *name);
        if let Some((name, place)) = self.ignored.iter().find(|(name, _)| fires(name)) {
            return Err(Diagnostic::error(format!("`{name}` is ignored, and also labels a transition"))
                .at(place)
                .help("keep one"));
        }
        let transitions = self.transitions.into_iter().map(|Transition { event, takes, gives }| Transition {
            event: ids[&event.0],
            takes,
            gives,
        });
        let ignored = self.ignored.iter().map(|(name, _)| ids[name]).collect();
        Ok(Net {
            name: self.name,
            places: self.places,
            marking: self.marking,
            transitions: transitions.collect(),
            ignored,
        })
    }
}

/// A number of tokens, as a file gives it `at` some place.
pub fn tokens(number: u64, at: &Place) -> Result<Tokens, Diagnostic> {
    if number > TOKENS as u64 {
        return Err(Diagnostic::limit(format!("this passes the limit of {TOKENS} tokens")).at(at).help("use fewer"));
    }
    Ok(number as Tokens)
}

/// Adds to the weight of the arc for this place.
pub fn add_arc(arcs: &mut Vec<Arc>, place: usize, weight: u64, at: &Place) -> Result<(), Diagnostic> {
    match arcs.iter_mut().find(|arc| arc.0 == place) {
        Some(arc) => arc.1 = tokens(weight.saturating_add(arc.1.into()), at)?,
        None if weight > 0 => arcs.push((place, tokens(weight, at)?)),
        None => {}
    }
    Ok(())
}
