//! Where the controller departs from the chart, and which constraint is behind it.

use std::fmt;

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

use super::Optimal;
use crate::automata::Composition;
use crate::model::{EventId, StateId};

#[derive(serde::Serialize)]
pub struct Correction {
    pub situation: String,
    pub order: String,
    /// The order is prohibited. Otherwise the chart has withdrawn it, and it is maintained.
    pub is_prohibited: bool,
    pub constraint: Option<String>,
    pub reason: String,
    /// The input changes that first lead there.
    pub when: String,
}

impl fmt::Display for Correction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { situation, order, is_prohibited, reason, when, .. } = self;
        write!(
            f,
            "in {situation}, `{order}` is {}: {reason} (first {when})",
            if *is_prohibited { "held back" } else { "kept on" }
        )
    }
}

impl Optimal<'_> {
    /// Each kind once, nearest first.
    pub fn corrections(&self) -> Vec<Correction> {
        let (model, chart) = (self.intersection.model, &self.intersection.chart);
        let composition = Composition::new(&model.automata, model.events.len());
        let (tuples, words) = (composition.tuples_along(&self.intersection.supervisor.graph), composition.words());
        let mut corrections = IndexMap::new();
        for &region in self.reached.keys() {
            let (entry, rest) = self.rest(region);
            for (output, order) in chart
                .orders(&entry.situation, &entry.inputs)
                .into_iter()
                .enumerate()
                .filter(|&(output, order)| rest.outputs[output] != order)
            {
                let signal = &model.signals.outputs[output];
                let (constraint, reason) = self.reason(
                    &composition,
                    &tuples[rest.supervisor.index() * words..][..words],
                    rest.supervisor,
                    signal.edges[usize::from(order)],
                );
                corrections.entry((&entry.situation.active, output, order, constraint.clone())).or_insert_with(|| {
                    Correction {
                        situation: chart.describe(&entry.situation),
                        order: signal.name.clone(),
                        is_prohibited: order,
                        constraint,
                        reason,
                        when: self.when(region),
                    }
                });
            }
        }
        corrections.into_values().collect()
    }

    fn reason(
        &self,
        composition: &Composition,
        tuple: &[u64],
        state: StateId,
        event: EventId,
    ) -> (Option<String>, String) {
        const MAX_SEARCHED: usize = 2_000;
        let events = &self.intersection.model.events;
        if self.intersection.supervisor.graph.successor(state, event).is_some() {
            return (None, format!("after `{}` the plant could lead the chart into a deadlock", events[event].name));
        }
        let blocker = |tuple: &[u64], event| {
            composition.blockers(tuple, event).map(|position| composition.automata()[position]).collect_vec()
        };
        if let Some(automaton) = blocker(tuple, event).first() {
            return (Some(automaton.name.clone()), format!("{} forbids `{}`", automaton.title(), events[event].name));
        }
        let after = |tuple: &[u64], event| {
            let mut next = tuple.to_vec();
            composition.advance(&mut next, event);
            next
        };
        let (mut seen, mut strings) = (IndexSet::from([after(tuple, event)]), vec![vec![event]]);
        for number in 0..MAX_SEARCHED {
            let Some(tuple) = seen.get_index(number).cloned() else { break };
            let broken = |automaton: &crate::model::Automaton, string: &[EventId]| {
                (Some(automaton.name.clone()), format!("`{}` would break {}", events.spell(string), automaton.title()))
            };
            if let Some((automaton, _)) =
                composition.states(&tuple).find(|(automaton, state)| automaton.state(*state).forbidden)
            {
                return broken(automaton, &strings[number]);
            }
            for input in events.activities().filter(|&input| events.is_uncontrollable(input)) {
                let (string, blockers) = ([&strings[number][..], &[input]].concat(), blocker(&tuple, input));
                match blockers.first() {
                    None => strings.extend(seen.insert(after(&tuple, input)).then_some(string)),
                    Some(automaton) if blockers.iter().all(|blocker| blocker.role != crate::model::Role::Plant) => {
                        return broken(automaton, &string);
                    }
                    Some(_) => {}
                }
            }
        }
        (None, format!("after `{}` the constraints might never reach their marked states", events[event].name))
    }
}
