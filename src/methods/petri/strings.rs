//! An automaton as logical sequence strings (the paper's section 4.1).

use std::collections::VecDeque;

use indexmap::IndexSet;
use itertools::Itertools;

use crate::model::{Automaton, Edge, EventId, StateId, quoted};

/// One string for each simple path. `↑n` leaves for the state after `↓n`, and braces hold a branch.
pub fn of(automaton: &Automaton, spell: impl Fn(StateId, EventId) -> String) -> Vec<String> {
    let ways_in = automaton
        .graph
        .reachable(automaton.initial)
        .into_iter()
        .flat_map(|state| automaton.edges(state))
        .map(|edge| edge.target)
        .counts();

    let (mut arrows, mut written, mut strings) = (IndexSet::new(), IndexSet::new(), Vec::new());
    let mut starts = VecDeque::from([automaton.initial]);
    while let Some(mut state) = starts.pop_front() {
        if written.contains(&state) {
            continue;
        }

        let mut words = Vec::new();
        while written.insert(state) {
            if words.is_empty() || ways_in.get(&state) > Some(&1) {
                words.push(format!("↓{}", arrows.insert_full(state).0 + 1));
            }
            words.push(quoted(&automaton.state(state).name).into_owned());

            let mut jump =
                |edge: &Edge| format!("{} ↑{}", spell(state, edge.event), arrows.insert_full(edge.target).0 + 1);
            match automaton.edges(state) {
                [] => {}
                [edge] if written.contains(&edge.target) => words.push(jump(edge)),
                [edge] => {
                    words.push(spell(state, edge.event));
                    state = edge.target;
                }
                edges => {
                    words.push(format!("{{{}}}", edges.iter().map(jump).join(", ")));
                    starts.extend(edges.iter().map(|edge| edge.target));
                }
            }
        }
        strings.push(words.join(" "));
    }
    strings
}
