//! Variables, guards and updates as the `.sup` language writes them.

mod resolve;
mod types;

use std::collections::{BTreeMap, BTreeSet};

pub use resolve::resolve;

use super::condition::{Atom, Condition};
use super::extended::{Component, Term, Variable};
use super::{AutomatonDraft, Role};

/// A transition's `when` and `do`, with their names not yet looked up.
#[derive(Debug)]
pub struct Clause {
    pub guard: Option<Condition>,
    pub assignments: Vec<(Atom, Condition)>,
}

/// What `marked when` or `require always` says of every state.
#[derive(Clone, Debug)]
pub struct StateCondition {
    pub purpose: Purpose,
    pub written: Condition,
    /// True until the names are looked up.
    pub term: Term,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Marks,
    Always,
}

/// The part of a model that uses variables, not unfolded. It has no specs.
#[derive(Debug)]
pub struct Data {
    pub variables: Vec<Variable>,
    /// Those with guards or updates, and those whose states are tested, by the number that terms have for them.
    pub automata: BTreeMap<usize, AutomatonDraft>,
    pub markings: Vec<Condition>,
}

impl Data {
    /// `automata` is by position in the draft. An error says why they can only be built unfolded.
    pub fn new(variables: &[Variable], automata: &[Option<AutomatonDraft>]) -> Result<Self, &'static str> {
        let (mut involved, mut markings) = (BTreeSet::new(), Vec::new());
        for (position, automaton) in automata.iter().enumerate() {
            let Some(automaton) = automaton else { continue };
            let updates = || automaton.transitions.iter().filter_map(|transition| transition.update.as_deref());
            if updates().any(|update| !update.is_from_sup) {
                return Err("some of its guards come from a `.wmod` file");
            }
            if automaton.role == Role::Spec {
                if updates().any(|update| !update.assignments.is_empty()) {
                    return Err("a spec assigns a variable");
                }
                continue;
            }

            if let Some(condition) = &automaton.condition {
                markings.push(condition.written.clone());
            } else if automaton.is_extended() {
                involved.insert(position);
            }
            automaton.for_each_read(&mut |component| {
                if let Component::Automaton(tested) = component {
                    involved.insert(tested);
                }
            });
        }

        let mut kept = BTreeMap::new();
        for position in involved {
            match &automata[position] {
                Some(automaton) if automaton.role != Role::Spec => kept.insert(position, automaton.clone()),
                _ => return Err("a guard tests an automaton that is not built"),
            };
        }
        Ok(Self { variables: variables.to_vec(), automata: kept, markings })
    }
}
