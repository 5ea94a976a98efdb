//! The reachable part of a synchronous product, as an automaton.

use itertools::Itertools;

use super::{Composition, Explicit};
use crate::diagnostic::Result;
use crate::limits::Limits;
use crate::model::{Automaton, Role, State, StateId, UniqueNames};

/// Past this many states, or characters in a name, a number is easier to read than a tuple.
const MAX_NAMED_STATES: usize = 5_000;
const MAX_NAME_LENGTH: usize = 200;

/// States are numbered breadth first.
pub fn product(name: &str, role: Role, composition: &Composition, limits: Limits) -> Result<Automaton> {
    let Explicit { tuples, graph, .. } = Explicit::explore(composition, "the product of the automata", limits)?;
    let states =
        tuple_states(composition, composition.automata().len(), (0..tuples.len()).map(|number| tuples.get(number)));
    Ok(Automaton {
        name: name.to_owned(),
        role,
        place: None,
        alphabet: composition.alphabet(),
        states,
        initial: StateId::FIRST,
        graph,
    })
}

/// A state for each tuple, named after its first `named` components: `idle.busy`.
pub fn tuple_states<'t>(
    composition: &Composition,
    named: usize,
    tuples: impl ExactSizeIterator<Item = &'t [u64]>,
) -> Vec<State> {
    let (mut names, is_small) = (UniqueNames::default(), tuples.len() <= MAX_NAMED_STATES);
    let states = tuples.enumerate().map(|(number, tuple)| {
        let parts = || composition.states(tuple).take(named).map(|(automaton, state)| automaton.state(state));
        let name = if is_small {
            let joined = parts().map(|state| &state.name).join(".");
            names.claim(&if joined.len() <= MAX_NAME_LENGTH { joined } else { number.to_string() })
        } else {
            number.to_string()
        };
        State {
            name,
            marked: parts().all(|state| state.marked),
            forbidden: parts().any(|state| state.forbidden),
            overflows: parts().any(|state| state.overflows),
        }
    });
    states.collect()
}
