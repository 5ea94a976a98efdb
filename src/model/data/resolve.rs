//! Looks up the names of all guards and updates, once every file has been read.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::types::Scope;
use super::{Clause, Purpose};
use crate::diagnostic::{Diagnostic, MAX_ERRORS, Place};
use crate::model::condition::{Atom, Condition};
use crate::model::extended::{Term, Update, Variable};
use crate::model::{AutomatonDraft, Role};

/// Gives each written clause and condition its terms. Returns the errors.
pub fn resolve(
    automata: &mut [AutomatonDraft],
    variables: &[Variable],
    definitions: Vec<(Atom, Condition)>,
) -> Vec<Diagnostic> {
    let mut errors = redeclarations(variables);
    if definitions.is_empty() && !automata.iter().any(AutomatonDraft::has_written_data) {
        return errors;
    }

    let mut scope = Scope::new(automata, variables);
    for (number, (name, written)) in definitions.into_iter().enumerate() {
        errors.extend(scope.define(&name, number, written).err());
        if errors.len() > MAX_ERRORS {
            return errors;
        }
    }

    let marking_role = role_for_markings(automata);
    for automaton in automata.iter_mut() {
        for transition in &mut automaton.transitions {
            match transition.clause.as_ref().map(|clause| update(clause, &transition.place, &scope)) {
                Some(Ok(update)) => transition.update = Some(Arc::new(update)),
                Some(Err(error)) => errors.push(error),
                None => {}
            }
            if errors.len() > MAX_ERRORS {
                return errors;
            }
        }

        if let Some(condition) = &mut automaton.condition {
            match scope.condition(&condition.written, &automaton.place) {
                Ok(term) => condition.term = term,
                Err(error) => errors.push(error),
            }
            if condition.purpose != Purpose::Always {
                automaton.role = marking_role;
            }
        }
    }

    errors.extend(second_writer(automata, variables));
    errors
}

/// `marked when` must not give a model a plant, or a supervisor, that it does not have.
fn role_for_markings(automata: &[AutomatonDraft]) -> Role {
    let is_used =
        |role: &Role| automata.iter().any(|automaton| automaton.role == *role && automaton.condition.is_none());
    [Role::Plant, Role::Supervisor].into_iter().find(is_used).unwrap_or(Role::Spec)
}

fn redeclarations(variables: &[Variable]) -> Vec<Diagnostic> {
    let (mut first_places, mut errors) = (FxHashMap::default(), Vec::new());
    for Variable { name, place, is_from_sup, .. } in variables {
        if let Some(first) = first_places.insert(name, place).filter(|_| *is_from_sup) {
            let error = Diagnostic::error(format!("two variables are called `{name}`"));
            errors.push(error.at(place).label(first, "the first").help("rename one"));
        }
    }
    errors
}

fn update(clause: &Clause, place: &Place, scope: &Scope) -> Result<Update, Diagnostic> {
    let guards = clause.guard.iter().map(|guard| scope.condition(guard, place)).try_collect()?;
    Ok(Update { guards, assignments: scope.assignments(&clause.assignments)?, is_from_sup: true })
}

/// Two automata that assign one variable on one event could disagree, unless they say the same.
fn second_writer(automata: &[AutomatonDraft], variables: &[Variable]) -> Option<Diagnostic> {
    let mut writes = FxHashMap::<_, Vec<(usize, &Term, &Place)>>::default();
    for (position, automaton) in automata.iter().enumerate() {
        for transition in automaton.transitions.iter().filter(|transition| transition.clause.is_some()) {
            let event = &automaton.alphabet[transition.event].0;
            for (variable, value) in transition.update.iter().flat_map(|update| &update.assignments) {
                let earlier = writes.entry((event, variable)).or_default();
                let others = earlier.iter().take_while(|(writer, ..)| *writer != position);
                if let Some((_, _, first)) = others.into_iter().find(|(_, other, _)| *other != value) {
                    let message = format!("two automata assign `{}` on `{event}`", variables[*variable].name);
                    let error = Diagnostic::error(message).at(&transition.place).label(*first, "the first");
                    return Some(error.help("let one of them do it, or write the same value in both"));
                }
                earlier.push((position, value, &transition.place));
            }
        }
    }
    None
}
