//! Conditions on the state of a product, which both engines can evaluate.

use std::sync::Arc;

use super::Composition;
use crate::expr::Expr;
use crate::model::{Automaton, EventId, StateId};

/// It has no numbers and no `Not`, so making a leaf true can only weaken it. Negate it with [`Predicate::negated`].
pub type Predicate = Expr<InStates>;

/// The automaton at this position of the product is in one of the flagged states.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InStates(pub usize, pub Arc<[bool]>);

impl Predicate {
    pub fn states(position: usize, automaton: &Automaton, holds: impl FnMut(StateId) -> bool) -> Self {
        let flags: Arc<[bool]> = automaton.graph.states().map(holds).collect();
        match (flags.contains(&true), flags.contains(&false)) {
            (true, true) => Self::Leaf(InStates(position, flags)),
            (holds_anywhere, _) => Self::Bool(holds_anywhere),
        }
    }

    /// Every one of these automata that knows the event has a transition on it.
    pub fn allows(automata: &[&Automaton], positions: impl Iterator<Item = usize>, event: EventId) -> Self {
        Self::all(positions.filter(|&position| automata[position].knows(event)).map(|position| {
            let automaton = automata[position];
            Self::states(position, automaton, |state| automaton.graph.successor(state, event).is_some())
        }))
    }

    pub fn marked(automata: &[&Automaton], positions: impl Iterator<Item = usize>) -> Self {
        Self::all(positions.map(|position| {
            let automaton = automata[position];
            Self::states(position, automaton, |state| automaton.state(state).marked)
        }))
    }

    pub fn negated(&self) -> Self {
        match self {
            Self::Leaf(InStates(position, flags)) => {
                Self::Leaf(InStates(*position, flags.iter().map(|flag| !flag).collect()))
            }
            Self::All(parts) => Self::any(parts.iter().map(Self::negated)),
            Self::Any(parts) => Self::all(parts.iter().map(Self::negated)),
            other => !other.clone(),
        }
    }

    pub fn differs_from(&self, other: &Self) -> Self {
        (self.clone() & other.negated()) | (self.negated() & other.clone())
    }

    /// Where `event` is allowed: that it leads to a state in which this holds.
    pub fn after(&self, automata: &[&Automaton], event: EventId) -> Self {
        self.substituted(&|leaf @ InStates(position, flags)| {
            let automaton = automata[*position];
            if !automaton.knows(event) {
                return Self::Leaf(leaf.clone());
            }
            let ends_there = |state| automaton.graph.successor(state, event).is_none_or(|next| flags[next.index()]);
            Self::states(*position, automaton, ends_there)
        })
    }

    pub fn holds_in(&self, composition: &Composition, tuple: &[u64]) -> bool {
        self.evaluate(&|InStates(position, flags)| flags[composition.state_of(tuple, *position).index()].into()) != 0
    }
}
