//! Merges the states of a machine that no inputs can tell apart.

use std::collections::BTreeSet;

use biodivine_lib_bdd::{Bdd, BddVariableSet};
use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

use super::Machine;
use crate::model::StateId;

/// The old states behind each new one, with their names.
type Classes = Vec<Vec<(StateId, String)>>;

fn numbered<K: std::hash::Hash + Eq>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut known = IndexSet::new();
    keys.map(|key| known.insert_full(key).0).collect()
}

impl Machine {
    /// For each state, disjoint sets of inputs with the states that they lead to.
    fn moves(&self, holds: bool) -> Vec<Vec<(usize, Bdd)>> {
        let variables = BddVariableSet::new_anonymous(self.inputs.len() as u16);
        let moves = self.states.iter().enumerate().map(|(number, state)| {
            let (guards, covered) = state.exclusive_guards(&variables);
            let steps = state.steps.iter().map(|step| step.target.index()).zip(guards);
            steps.chain(holds.then(|| (number, covered.not()))).filter(|(_, guard)| !guard.is_false()).collect()
        });
        moves.collect()
    }

    /// For each state, the number of its class. Classes are numbered by their first members.
    fn classes(&self, holds: bool) -> Vec<usize> {
        let moves = self.moves(holds);
        let mut sources = vec![Vec::new(); moves.len()];
        for (source, own) in moves.iter().enumerate() {
            own.iter().for_each(|(target, _)| sources[*target].push(source));
        }
        let mut classes = numbered(self.states.iter().map(|state| (&state.high, &state.mealy)));
        let mut sizes = classes.iter().counts().into_iter().sorted().map(|(_, size)| size).collect_vec();
        // Only a state with a successor that has changed class can part from the rest of its own.
        let mut due: BTreeSet<usize> = (0..moves.len()).collect();
        while !due.is_empty() {
            let mut groups = IndexMap::<_, Vec<usize>>::new();
            for state in std::mem::take(&mut due) {
                let by_class = moves[state].iter().map(|(target, guard)| (classes[*target], guard.clone()));
                let by_class = by_class.into_grouping_map().reduce(|all, _, guard| all.or(&guard));
                let signature = by_class.into_iter().sorted_by_key(|(class, _)| *class).collect_vec();
                groups.entry((classes[state], signature)).or_default().push(state);
            }
            for ((class, _), group) in groups.into_iter().sorted_by_key(|(_, group)| group.len()) {
                if group.len() < sizes[class] {
                    sizes[class] -= group.len();
                    group.iter().for_each(|&state| classes[state] = sizes.len());
                    sizes.push(group.len());
                    due.extend(group.iter().flat_map(|&state| &sources[state]));
                }
            }
        }
        numbered(classes.into_iter())
    }

    /// Right under every policy. A class keeps its first member's name and steps.
    pub fn minimize(&mut self) -> Classes {
        self.merge(&self.classes(false))
    }

    /// Right under `hold` alone, where inputs that no step covers are the same as a step that stays.
    pub fn minimize_holding(&mut self) -> Classes {
        self.merge(&self.classes(true))
    }

    /// `classes` has the number of each state's class, numbered by their first members.
    pub fn merge(&mut self, classes: &[usize]) -> Classes {
        let mut members = Classes::new();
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

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::automata::testing::{Shape, config, models};
    use crate::methods::{Structure, translate};
    use crate::system::Policy;

    /// Whether some inputs, in any number of ticks, give different outputs or a step in one state only.
    fn differ(machine: &Machine, pair: [StateId; 2], holds: bool, seen: &mut BTreeSet<[StateId; 2]>) -> bool {
        let next = |state: StateId, pattern: usize| {
            let step =
                machine.state(state).steps.iter().find(|step| step.guard.holds(|input| pattern >> input & 1 == 1));
            step.map(|step| step.target).or(holds.then_some(state))
        };
        let leads_apart = |pattern| match pair.map(|state| next(state, pattern)) {
            [Some(a), Some(b)] => seen.insert([a, b]) && differ(machine, [a, b], holds, seen),
            [a, b] => a != b,
        };
        machine.state(pair[0]).high != machine.state(pair[1]).high || (0..1 << machine.inputs.len()).any(leads_apart)
    }

    proptest! {
        #![proptest_config(config(500))]

        #[test]
        fn states_share_a_class_exactly_if_nothing_tells_them_apart(
            model in models(Shape { states: 12, events: 2, ..Shape::untimed() }),
            holds: bool,
        ) {
            let machine = translate(&model, Structure::Modular, Policy::Hold, &mut Vec::new()).unwrap().design.machines.remove(0);
            let classes = machine.classes(holds);
            for [a, b] in (0..classes.len()).array_combinations() {
                prop_assert_eq!(classes[a] != classes[b], differ(&machine, [a, b].map(StateId::new), holds, &mut BTreeSet::new()));
            }
        }
    }
}
