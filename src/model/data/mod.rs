//! Variables, guards and updates as the `.sup` language writes them.

mod naming;
mod resolve;
mod spell;
mod types;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use itertools::Itertools;
pub use naming::Namer;
pub use resolve::resolve;
pub use types::Scope;

use super::condition::{Atom, Condition};
use super::extended::{Definition, Start, Term, Variable};
use super::{AutomatonDraft, Role};
use crate::diagnostic::Place;

/// A transition's `when` and `do`, with their names not yet looked up.
#[derive(Debug)]
pub struct Clause {
    pub guard: Option<Condition>,
    pub assignments: Vec<(Atom, Condition)>,
}

/// What a line such as `marked when` says of every state.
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
    /// A spec: a state in which it fails is forbidden.
    Always,
    /// Part of the plant: no transition leads to a state in which it fails.
    Assumed,
    Starts,
}

impl Purpose {
    pub fn name(self) -> &'static str {
        match self {
            Self::Marks => "Marked",
            Self::Always => "Always",
            Self::Assumed => "Assumed",
            Self::Starts => "Initial",
        }
    }

    /// How its line starts.
    pub fn keywords(self) -> &'static str {
        match self {
            Self::Marks => "marked when",
            Self::Always => "require always",
            Self::Assumed => "assume always",
            Self::Starts => "initial when",
        }
    }
}

/// Why a model's variables have to be unfolded.
pub type Hindrance = &'static str;

/// The part of a model that uses variables, not unfolded.
#[derive(Clone, Debug)]
pub struct Data {
    pub variables: Vec<Variable>,
    /// Those with guards or updates, and those whose states are tested, by the number that terms have for them.
    pub automata: BTreeMap<usize, AutomatonDraft>,
    pub conditions: Vec<(StateCondition, Place)>,
    /// Those that are used, in the order of their numbers.
    pub definitions: Vec<Arc<Definition>>,
}

impl Data {
    /// `automata` is by position in the draft.
    pub fn new(variables: &[Variable], automata: &[Option<AutomatonDraft>]) -> Result<Self, Hindrance> {
        // No event occurs while an input has a value that the model rules out, so each automaton depends on the inputs.
        let has_inputs = variables.iter().any(|variable| variable.start == Start::AsInput);
        let (mut involved, mut conditions) = (BTreeSet::new(), Vec::new());
        for (position, automaton) in automata.iter().enumerate() {
            let Some(automaton) = automaton else { continue };
            if let Some(condition) = &automaton.condition {
                conditions.push((condition.clone(), automaton.place.clone()));
            } else if has_inputs || automaton.is_extended() {
                involved.insert(position);
            }
            involved.extend(automaton.tested_automata());
        }

        let mut kept = BTreeMap::new();
        for position in involved {
            let automaton = automata[position].clone().ok_or("a guard tests an automaton that is not built")?;
            kept.insert(position, automaton);
        }
        let definitions = used_definitions(automata.iter().flatten().flat_map(AutomatonDraft::terms));
        Ok(Self { variables: variables.to_vec(), automata: kept, conditions, definitions })
    }
}

/// In the order of their numbers.
pub fn used_definitions<'a>(terms: impl Iterator<Item = &'a Term>) -> Vec<Arc<Definition>> {
    let (mut used, mut pending) = (BTreeMap::new(), Vec::new());
    terms.for_each(|term| term.for_each_definition(&mut |definition| pending.push(definition.clone())));
    while let Some(definition) = pending.pop() {
        if used.insert(definition.number, definition.clone()).is_none() {
            definition.term.for_each_definition(&mut |inner| pending.push(inner.clone()));
        }
    }
    used.into_values().collect()
}

pub(super) fn present(automata: &[Option<AutomatonDraft>]) -> impl Iterator<Item = (usize, &AutomatonDraft)> {
    automata.iter().enumerate().filter_map(|(position, slot)| Some((position, slot.as_ref()?)))
}

/// The positions of the specs that are built: those that assign a variable, and those whose states are tested. Where
/// supervisors replace the specs, that is only as far as the plants and supervisors depend on them.
pub fn needed_specs(automata: &[Option<AutomatonDraft>]) -> BTreeSet<usize> {
    let has_supervisor = present(automata).any(|(_, automaton)| automaton.role == Role::Supervisor);
    let is_built = |automaton: &AutomatonDraft| match automaton.role {
        Role::Spec => !has_supervisor && automaton.assigned_variables().next().is_some(),
        _ => true,
    };
    let assignments = present(automata)
        .flat_map(|(position, own)| own.assigned_variables().map(move |variable| (variable, position)));
    let writers = assignments.unique().into_group_map();

    let mut needed = BTreeSet::new();
    let mut pending =
        present(automata).filter(|(_, automaton)| is_built(automaton)).map(|(position, _)| position).collect_vec();
    while let Some(position) = pending.pop() {
        if let Some(automaton) = automata[position].as_ref().filter(|_| needed.insert(position)) {
            pending.extend(automaton.tested_automata());
            if automaton.condition.is_none() {
                pending
                    .extend(automaton.used_variables().iter().unique().filter_map(|used| writers.get(used)).flatten());
            }
        }
    }
    present(automata)
        .filter(|(position, own)| own.role == Role::Spec && needed.contains(position))
        .map(|(position, _)| position)
        .collect()
}
