//! Merges the states that have the same closed and marked future.
//!
//! Partition refinement that only ever follows transitions which exist, after Valmari and
//! Lehtinen: O(m log n) however large the alphabet is.

use crate::model::{Automaton, StateId};

/// The minimal automaton of the same languages. Each state keeps the name of its first member.
pub fn minimize(automaton: &Automaton) -> Automaton {
    let automaton = automaton.reachable_part();
    let blocks = equivalence_classes(&automaton);
    let (mut kept, mut number_of_block) = (Vec::new(), vec![None; blocks.len()]);
    let number: Vec<StateId> = (automaton.graph.states())
        .map(|state| {
            *number_of_block[blocks.set_of[state.index()] as usize].get_or_insert_with(|| {
                kept.push(state);
                StateId::new(kept.len() - 1)
            })
        })
        .collect();
    automaton.renumbered(&kept, &number)
}

fn equivalence_classes(automaton: &Automaton) -> Partition {
    let transitions: Vec<_> = automaton.graph.transitions().collect();
    let states = &automaton.states;
    let mut blocks = Partition::by_key(states.len(), |state| {
        usize::from(states[state].marked) + 2 * usize::from(states[state].forbidden)
    });
    // A cord is a set of transitions with one event and targets in one block.
    let mut cords = Partition::by_key(transitions.len(), |index| transitions[index].1.event.index());
    let incoming = Partition::by_key(transitions.len(), |index| transitions[index].1.target.index());
    let mut incoming_set = vec![None; states.len()];
    for (index, (_, edge)) in transitions.iter().enumerate() {
        incoming_set[edge.target.index()] = Some(incoming.set_of[index] as usize);
    }
    // Block 0 needs no turn: a transition into none of the other blocks goes into it.
    let (mut next_block, mut next_cord) = (1, 0);
    while next_cord < cords.len() {
        for &index in cords.members(next_cord) {
            blocks.mark(transitions[index as usize].0.index());
        }
        blocks.split();
        next_cord += 1;
        while next_block < blocks.len() {
            for set in blocks.members(next_block).iter().filter_map(|&state| incoming_set[state as usize]) {
                incoming.members(set).iter().for_each(|&index| cords.mark(index as usize));
            }
            cords.split();
            next_block += 1;
        }
    }
    blocks
}

#[derive(Clone, Copy)]
struct Set {
    start: u32,
    end: u32,
    /// The marked members come first.
    marked: u32,
}

/// A partition of `0..n` whose sets split in time proportional to their smaller part.
struct Partition {
    members: Vec<u32>,
    position: Vec<u32>,
    set_of: Vec<u32>,
    sets: Vec<Set>,
    touched: Vec<u32>,
}

impl Partition {
    fn by_key(size: usize, key: impl Fn(usize) -> usize) -> Self {
        let mut members: Vec<u32> = (0..size as u32).collect();
        members.sort_by_key(|&member| key(member as usize));
        let (mut position, mut set_of, mut sets) = (vec![0; size], vec![0; size], Vec::new());
        let mut next = 0;
        for run in members.chunk_by(|&a, &b| key(a as usize) == key(b as usize)) {
            let start = next;
            for &member in run {
                (position[member as usize], set_of[member as usize]) = (next, sets.len() as u32);
                next += 1;
            }
            sets.push(Set { start, end: next, marked: 0 });
        }
        Self { members, position, set_of, sets, touched: Vec::new() }
    }

    fn len(&self) -> usize {
        self.sets.len()
    }

    fn members(&self, set: usize) -> &[u32] {
        &self.members[self.sets[set].start as usize..self.sets[set].end as usize]
    }

    /// Each member is marked at most once between splits.
    fn mark(&mut self, member: usize) {
        let set = &mut self.sets[self.set_of[member] as usize];
        if set.marked == 0 {
            self.touched.push(self.set_of[member]);
        }
        let (from, to) = (self.position[member], set.start + set.marked);
        set.marked += 1;
        self.members.swap(from as usize, to as usize);
        self.position[self.members[from as usize] as usize] = from;
        self.position[member] = to;
    }

    /// Parts marked members from unmarked ones. The smaller part becomes the new set.
    fn split(&mut self) {
        while let Some(index) = self.touched.pop() {
            let set = &mut self.sets[index as usize];
            let middle = set.start + std::mem::take(&mut set.marked);
            if middle == set.end {
                continue;
            }
            let part = if middle - set.start <= set.end - middle {
                Set { start: std::mem::replace(&mut set.start, middle), end: middle, marked: 0 }
            } else {
                Set { start: middle, end: std::mem::replace(&mut set.end, middle), marked: 0 }
            };
            for &member in &self.members[part.start as usize..part.end as usize] {
                self.set_of[member as usize] = self.sets.len() as u32;
            }
            self.sets.push(part);
        }
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;
    use proptest::prelude::*;

    use super::*;
    use crate::automata::testing::{Naive, Shape, config, models};

    proptest! {
        #![proptest_config(config(500))]

        #[test]
        fn keeps_the_languages_and_leaves_no_two_states_alike(model in models(Shape { states: 9, events: 2, ..Shape::untimed() })) {
            let original = &model.automata[0];
            let minimal = minimize(original);
            let naive = Naive(vec![&minimal]);
            prop_assert!(naive.same_languages(&Naive(vec![original])));
            for [a, b] in minimal.graph.states().array_combinations() {
                prop_assert!(!naive.same_future(&vec![a], &naive, &vec![b]));
            }
        }
    }
}
