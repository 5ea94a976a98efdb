//! Conditions on the state of a product, which both engines can evaluate.

use std::sync::Arc;

use super::Composition;
use crate::model::{Automaton, EventId, StateId};

/// Negation is on the leaves only. An empty `And` is true and an empty `Or` is false.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Predicate {
    /// The automaton at this position of the product is in one of the flagged states.
    In(usize, Arc<[bool]>),
    And(Vec<Predicate>),
    Or(Vec<Predicate>),
}

impl Predicate {
    pub const TRUE: Self = Self::And(Vec::new());
    pub const FALSE: Self = Self::Or(Vec::new());

    pub fn states(position: usize, automaton: &Automaton, holds: impl FnMut(StateId) -> bool) -> Self {
        let flags: Arc<[bool]> = automaton.graph.states().map(holds).collect();
        match (flags.contains(&true), flags.contains(&false)) {
            (true, true) => Self::In(position, flags),
            (true, false) => Self::TRUE,
            (false, _) => Self::FALSE,
        }
    }

    /// Every one of these automata that knows the event has a transition on it.
    pub fn allows(automata: &[&Automaton], positions: impl Iterator<Item = usize>, event: EventId) -> Self {
        Self::and(positions.filter(|&position| automata[position].knows(event)).map(|position| {
            Self::states(position, automata[position], |state| {
                automata[position].graph.successor(state, event).is_some()
            })
        }))
    }

    pub fn marked(automata: &[&Automaton], positions: impl Iterator<Item = usize>) -> Self {
        Self::and(
            positions.map(|position| {
                Self::states(position, automata[position], |state| automata[position].state(state).marked)
            }),
        )
    }

    pub fn and(parts: impl IntoIterator<Item = Self>) -> Self {
        let flat = parts.into_iter().flat_map(|part| if let Self::And(inner) = part { inner } else { vec![part] });
        Self::joined(flat.collect(), Self::And, Self::FALSE)
    }

    pub fn or(parts: impl IntoIterator<Item = Self>) -> Self {
        let flat = parts.into_iter().flat_map(|part| if let Self::Or(inner) = part { inner } else { vec![part] });
        Self::joined(flat.collect(), Self::Or, Self::TRUE)
    }

    fn joined(mut parts: Vec<Self>, join: fn(Vec<Self>) -> Self, absorbing: Self) -> Self {
        match parts.len() {
            _ if parts.contains(&absorbing) => absorbing,
            1 => parts.remove(0),
            _ => join(parts),
        }
    }

    pub fn not(&self) -> Self {
        match self {
            Self::In(position, flags) => Self::In(*position, flags.iter().map(|flag| !flag).collect()),
            Self::And(parts) => Self::Or(parts.iter().map(Self::not).collect()),
            Self::Or(parts) => Self::And(parts.iter().map(Self::not).collect()),
        }
    }

    pub fn differs_from(&self, other: &Self) -> Self {
        Self::or([Self::and([self.clone(), other.not()]), Self::and([self.not(), other.clone()])])
    }

    /// Replaces each leaf.
    pub fn map(&self, leaf: &impl Fn(usize, &Arc<[bool]>) -> Self) -> Self {
        match self {
            Self::In(position, flags) => leaf(*position, flags),
            Self::And(parts) => Self::and(parts.iter().map(|part| part.map(leaf))),
            Self::Or(parts) => Self::or(parts.iter().map(|part| part.map(leaf))),
        }
    }

    /// Where `event` is allowed: that it leads to a state in which this holds.
    pub fn after(&self, automata: &[&Automaton], event: EventId) -> Self {
        self.map(&|position, flags| match automata[position] {
            automaton if automaton.knows(event) => Self::states(position, automaton, |state| {
                automaton.graph.successor(state, event).is_none_or(|next| flags[next.index()])
            }),
            _ => Self::In(position, Arc::clone(flags)),
        })
    }

    pub fn holds(&self, composition: &Composition, tuple: &[u64]) -> bool {
        match self {
            Self::In(position, flags) => flags[composition.state_of(tuple, *position).index()],
            Self::And(parts) => parts.iter().all(|part| part.holds(composition, tuple)),
            Self::Or(parts) => parts.iter().any(|part| part.holds(composition, tuple)),
        }
    }
}
