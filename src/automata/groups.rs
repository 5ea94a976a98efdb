//! Automata that some events tie together.

use std::borrow::Borrow;

use indexmap::IndexMap;
use itertools::Itertools;
use petgraph::unionfind::UnionFind;

use crate::model::{Automaton, EventId};

/// No two groups know the same one of these events. They are in the order of their first members.
pub fn sharing_groups<T: Borrow<Automaton>>(automata: Vec<T>, events: &[EventId]) -> Vec<Vec<T>> {
    let mut sets = UnionFind::new(automata.len());
    for &event in events {
        let knowing = automata.iter().positions(|automaton| automaton.borrow().knows(event));
        knowing.tuple_windows().for_each(|(one, other)| _ = sets.union(one, other));
    }

    let mut groups = IndexMap::<usize, Vec<T>>::new();
    for (position, automaton) in automata.into_iter().enumerate() {
        groups.entry(sets.find(position)).or_default().push(automaton);
    }
    groups.into_values().collect()
}
