//! The events that a closed loop allows, as bits, which is what makes a long walk quick.

use itertools::Itertools;

use crate::automata::Composition;
use crate::model::{EventId, StateId};

pub struct Allowed {
    /// Every event but `tick`, 64 to a word.
    activities: Vec<u64>,
    /// Those of them that some automaton knows.
    known: Vec<u64>,
    /// An automaton, a word of which it knows events, and for each of its states the events that it does not block.
    masks: Vec<(usize, usize, Vec<u64>)>,
    now: Vec<u64>,
}

fn bits_in(word: usize, events: impl Iterator<Item = EventId>) -> u64 {
    events.filter(|event| event.index() / 64 == word).fold(0, |bits, event| bits | 1 << (event.index() % 64))
}

impl Allowed {
    pub fn new(composition: &Composition, activities: &[EventId]) -> Self {
        let words = activities.iter().map(|event| event.index() / 64 + 1).max().unwrap_or(1);
        let mut allowed =
            Self { activities: vec![0; words], known: vec![0; words], masks: Vec::new(), now: Vec::new() };
        for event in activities {
            allowed.activities[event.index() / 64] |= 1 << (event.index() % 64);
        }

        for (number, automaton) in composition.automata().iter().enumerate() {
            for word in automaton.alphabet.iter().map(|event| event.index() / 64).unique() {
                let known = bits_in(word, automaton.alphabet.iter().copied());
                let of_state = |state| !known | bits_in(word, automaton.edges(state).iter().map(|edge| edge.event));
                allowed.masks.push((
                    number,
                    word,
                    (0..automaton.states.len()).map(StateId::new).map(of_state).collect(),
                ));
                allowed.known[word] |= known;
            }
        }
        allowed
    }

    /// Looks at another state. False if no automaton can move there.
    pub fn look_at(&mut self, composition: &Composition, tuple: &[u64]) -> bool {
        self.now.clone_from(&self.activities);
        for (automaton, word, masks) in &self.masks {
            self.now[*word] &= masks[composition.state_of(tuple, *automaton).index()];
        }
        self.now.iter().zip(&self.known).any(|(now, known)| now & known != 0)
    }

    pub fn count(&self) -> usize {
        self.now.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn nth(&self, mut rank: usize) -> Option<EventId> {
        for (position, &word) in self.now.iter().enumerate() {
            if let Some(rest) = rank.checked_sub(word.count_ones() as usize) {
                rank = rest;
                continue;
            }
            let from_there = (0..rank).fold(word, |bits, _| bits & (bits - 1));
            return Some(EventId::new(64 * position + from_there.trailing_zeros() as usize));
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::automata::testing::model;

    /// Automaton `n` lets its own event and the next take turns, so the events fill more than one word.
    #[test]
    fn the_bits_are_the_events_that_every_automaton_allows() {
        const COUNT: usize = 70;
        let text = |n| format!("controllable e{n}\nplant P{n} {{\ninitial a\na -> b : e{n}\nb -> a : e{}\n}}\n", n + 1);
        let model = model(&format!("controllable e{COUNT} unknown\n{}", (0..COUNT).map(text).join("")));
        let composition = Composition::new(&model.automata, model.events.len());
        let activities = (1..model.events.len()).map(EventId::new).collect_vec();

        let (mut allowed, mut random) = (Allowed::new(&composition, &activities), fastrand::Rng::with_seed(1));
        let mut tuple = composition.initial();
        for _ in 0..200 {
            composition.set_state(&mut tuple, random.usize(..COUNT), StateId::new(random.usize(..2)));
            assert!(allowed.look_at(&composition, &tuple));
            let wanted = activities.iter().copied().filter(|&event| composition.allows(&tuple, event)).collect_vec();
            assert_eq!((0..allowed.count()).filter_map(|rank| allowed.nth(rank)).collect_vec(), wanted);
        }
    }
}
