//! The reachable part of a synchronous product, as an automaton.

use itertools::Itertools;

use super::{Composition, StateSet};
use crate::model::{Automaton, Edge, Graph, Role, State, StateId, UniqueNames};

/// States are numbered breadth first and named after their components: `idle.busy`.
/// `None` if there are more than `max_states` states or `max_edges` transitions.
pub fn product(name: &str, composition: &Composition, max_states: usize, max_edges: usize) -> Option<Automaton> {
    let alphabet = composition.alphabet();
    let (mut set, mut graph) = (StateSet::new(composition.words()), Graph::default());
    let (mut tuple, mut next) = (composition.initial(), composition.initial());
    set.insert(&tuple);
    while graph.state_count() < set.len() {
        if set.len() > max_states || graph.edge_count() > max_edges {
            return None;
        }
        tuple.copy_from_slice(set.get(graph.state_count()));
        graph.push_state(alphabet.iter().filter_map(|&event| {
            let next = composition.step(&tuple, event, &mut next)?;
            Some(Edge { event, target: StateId::new(set.insert(next).0) })
        }));
    }
    let mut names = UniqueNames::default();
    let states = (0..set.len()).map(|number| {
        let parts = || composition.states(set.get(number)).map(|(automaton, state)| automaton.state(state));
        State {
            name: names.claim(&parts().map(|state| &state.name).join(".")),
            marked: parts().all(|state| state.marked),
            forbidden: parts().any(|state| state.forbidden),
        }
    });
    let states = states.collect();
    Some(Automaton {
        name: name.to_owned(),
        role: Role::Supervisor,
        place: None,
        alphabet,
        states,
        initial: StateId::FIRST,
        graph,
    })
}
