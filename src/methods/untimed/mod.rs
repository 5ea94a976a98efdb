//! One event a tick: the machine's states and steps are the automaton's.

pub mod data;
pub mod inputs;

use itertools::Itertools;

use super::common::automata::{Ports, Translated};
use crate::diagnostic::{Notes, Result};
use crate::model::{Automaton, quoted};
use crate::system::{Guard, Step};

/// `automaton` is reachable and numbered breadth first.
pub(super) fn translate(automaton: Automaton, ports: &Ports, _: &mut Notes) -> Result<Translated> {
    let states = automaton.graph.states().map(|state| {
        // Declaration order is the priority among inputs that break the promise.
        let steps = automaton.edges(state).iter().sorted_by_key(|edge| edge.event).map(|edge| Step {
            guard: Guard::High(automaton.alphabet.partition_point(|&event| event < edge.event)),
            target: edge.target,
            label: quoted(&ports.events[edge.event].name).into_owned(),
        });
        ports.state(&automaton, state, steps.collect())
    });
    let machine = ports.machine(&automaton, &automaton.alphabet, states.collect());
    Ok(Translated { machine, origins: automaton.graph.states().collect(), automaton })
}
