//! Ways from one set of states to another.

use itertools::Itertools;

use super::saturation::{Direction, Relation};
use super::store::Set;
use super::system::{Source, System, Transition};
use crate::model::quoted;

/// Past this work a way is found by events in turn. That is much quicker, but the way may not be a shortest one.
const MOST_STEPS_FOR_SHORTEST: usize = 3_000_000;

pub struct Trace {
    /// Events by their names, and changes of inputs as `NAME=VALUE`.
    pub steps: Vec<String>,
    pub end: Vec<i64>,
}

/// A set of states, and the transitions by which they may follow from the sets before it.
struct Layer<'t> {
    states: Set,
    by: &'t [(Source, &'t Relation)],
}

/// A change of an input is spelt already.
pub fn spell_step(step: &str) -> String {
    if step.contains('=') { step.to_owned() } else { quoted(step).into_owned() }
}

impl Trace {
    /// "in the initial state", or "after `a b`".
    pub fn when(&self) -> String {
        const SHOWN: usize = 60;
        if self.steps.is_empty() {
            return "in the initial state".to_owned();
        }
        let gap = if self.steps.len() > SHOWN { "... " } else { "" };
        format!("after `{gap}{}`", self.steps.iter().tail(SHOWN).map(|step| spell_step(step)).format(" "))
    }
}

impl System<'_> {
    /// A way by these transitions that stays `within`, if there is one.
    pub fn way(&self, by: &[(Source, &Relation)], start: &Set, goal: &Set, within: &Set) -> Option<Trace> {
        let (store, steps_before) = (self.store, self.store.steps());
        let mut layers = vec![Layer { states: start.clone(), by: &[] }];
        let mut seen = start.clone();

        while !layers[layers.len() - 1].states.meets(goal) {
            let (count, is_shortest) = (layers.len(), store.steps() - steps_before < MOST_STEPS_FOR_SHORTEST);
            for by in by.chunks(if is_shortest { by.len().max(1) } else { 1 }) {
                let from = if is_shortest { &layers[count - 1].states } else { &seen };
                let images = by.iter().map(|(_, relation)| store.image(Direction::Forward, relation, from, within));
                let states = store.any(images).without(&seen);
                if states.is_empty() {
                    continue;
                }

                seen = &seen | &states;
                let has_arrived = states.meets(goal);
                layers.push(Layer { states, by });
                if has_arrived {
                    break;
                }
            }
            if layers.len() == count {
                return None;
            }
        }
        Some(self.back_through(&layers, goal))
    }

    fn back_through(&self, layers: &[Layer], goal: &Set) -> Trace {
        let end = self.encoding.pick(&(&layers[layers.len() - 1].states & goal));
        let (mut steps, mut here, mut depth) = (Vec::new(), end.clone(), layers.len() - 1);
        while depth > 0 {
            let state = self.encoding.state(&here);
            let ways = layers[depth]
                .by
                .iter()
                .map(|&(source, relation)| (source, self.sources([relation], &state, &self.valid)));
            let ways = ways.filter(|(_, sources)| !sources.is_empty()).collect_vec();

            let mut earlier = (0..depth).rev().cartesian_product(&ways);
            let (layer, (source, sources)) = earlier
                .find(|(layer, (_, sources))| sources.meets(&layers[*layer].states))
                .expect("each layer follows from earlier ones");
            steps.push(match *source {
                Source::Event(event) => self.network.events[event].name.clone(),
                Source::Input(cell) => self.network.spell_change(cell, here[cell]),
            });
            (here, depth) = (self.encoding.pick(&(sources & &layers[layer].states)), layer);
        }

        steps.reverse();
        Trace { steps, end }
    }

    pub fn ways_by(&self, is_wanted: impl Fn(&Transition) -> bool) -> Vec<(Source, &Relation)> {
        self.transitions.iter().filter(|own| is_wanted(own)).map(|own| (own.source, &own.relation)).collect()
    }
}
