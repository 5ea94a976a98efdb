//! Merges the states of a machine that no inputs can tell apart, whatever the policy.

use biodivine_lib_bdd::Bdd;
use indexmap::IndexSet;
use itertools::Itertools;

use super::Machine;
use crate::model::StateId;

fn numbered<K: std::hash::Hash + Eq>(keys: impl Iterator<Item = K>) -> (Vec<usize>, usize) {
    let mut known = IndexSet::new();
    (keys.map(|key| known.insert_full(key).0).collect(), known.len())
}

impl Machine {
    /// For each state, the number of its class. Classes are numbered by their first members.
    fn classes(&self) -> Vec<usize> {
        let guards = self.exclusive_guards();
        let (mut classes, mut count) = numbered(self.states.iter().map(|state| (&state.high, &state.mealy)));
        loop {
            // Inputs that no step covers belong to no class, so they must be the same too.
            let signature = |(number, guards): (usize, &Vec<Bdd>)| {
                let steps = self.states[number].steps.iter().zip(guards).filter(|(_, guard)| !guard.is_false());
                let by_class = steps
                    .map(|(step, guard)| (classes[step.target.index()], guard.clone()))
                    .into_grouping_map()
                    .reduce(|all, _, guard| all.or(&guard));
                (classes[number], by_class.into_iter().sorted_by_key(|(class, _)| *class).collect_vec())
            };
            let (finer, finer_count) = numbered(guards.iter().enumerate().map(signature));
            if std::mem::replace(&mut count, finer_count) == finer_count {
                return finer;
            }
            classes = finer;
        }
    }

    /// Returns the old states behind each new one. A class keeps its first member's name and steps.
    pub fn minimize(&mut self) -> Vec<Vec<(StateId, String)>> {
        let (classes, mut members) = (self.classes(), Vec::<Vec<_>>::new());
        for (number, mut state) in std::mem::take(&mut self.states).into_iter().enumerate() {
            members.resize(members.len().max(classes[number] + 1), Vec::new());
            members[classes[number]].push((StateId::new(number), state.name.clone()));
            if classes[number] == self.states.len() {
                state.steps.iter_mut().for_each(|step| step.target = StateId::new(classes[step.target.index()]));
                self.states.push(state);
            }
        }
        members
    }
}
