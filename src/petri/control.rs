//! Whether a net keeps step with its plants.
//!
//! The net runs one operation at a time, and waits only for what the spec has next. A plant may do more by itself.
//! The net would drop such an event, and from then on be wrong about the plant.

use indexmap::IndexMap;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::Reachability;
use crate::automata::Composition;
use crate::check::Violation;
use crate::diagnostic::{Diagnostic, Notes};
use crate::model::net::Net;
use crate::model::{EventId, Model, Role, StateId, way_to};

/// The net's marking, and the plants' states.
type Pair = (StateId, Vec<u64>);

struct ClosedLoop<'a> {
    model: &'a Model,
    net: &'a Net,
    reachability: &'a Reachability,
    plants: Composition<'a>,
    /// Breadth first, each with the pair and the event that first led to it.
    pairs: IndexMap<Pair, Option<(usize, EventId)>, FxBuildHasher>,
}

/// A shortest way to an uncontrollable event that the plants can do and the net does not take.
///
/// An event that no plant knows, such as a start button, is not held against the net. A note says if it can be dropped.
pub fn violation(model: &Model, net: &Net, reachability: &Reachability, notes: &mut Notes) -> Option<Violation> {
    let plants = Composition::new(model.with_role(Role::Plant), model.events.len());
    let pairs = IndexMap::from_iter([((StateId::FIRST, plants.initial()), None)]);
    let mut closed_loop = ClosedLoop { model, net, reachability, plants, pairs };
    let mut dropped_outside = IndexMap::new();

    let mut number = 0;
    while number < closed_loop.pairs.len() {
        for event in closed_loop.expand(number) {
            if closed_loop.plants.participants(event).next().is_some() {
                return Some(closed_loop.explain(number, event));
            }
            dropped_outside.entry(event).or_insert(number);
        }
        number += 1;
    }

    for (event, number) in dropped_outside {
        let (name, when) = (&model.events[event].name, model.events.after(&closed_loop.way_to(number)));
        let note = Diagnostic::note(format!("the net takes `{name}` only while it waits for it, and so not {when}"));
        notes.push(
            note.help("under `--unspecified fault` that raises the fault; a plant can say when the event occurs"),
        );
    }
    None
}

impl ClosedLoop<'_> {
    /// Adds the pairs that follow this one. Returns the uncontrollable events that can occur there, and that the net drops.
    fn expand(&mut self, number: usize) -> Vec<EventId> {
        let Some(((marking, states), _)) = self.pairs.get_index(number) else { return Vec::new() };
        let (marking, states) = (*marking, states.clone());
        let firings = self.reachability.graph.edges(marking);
        let mut dropped = Vec::new();

        for event in self.model.events.activities().filter(|&event| self.plants.allows(&states, event)) {
            let fired = firings.iter().find(|firing| self.net.transitions[firing.event.index()].event == event);
            let next_marking = match fired {
                Some(firing) => firing.target,
                None if self.net.ignored.binary_search(&event).is_ok() => marking,
                None => {
                    if self.model.events.is_uncontrollable(event) {
                        dropped.push(event);
                    }
                    continue;
                }
            };

            let mut next_states = states.clone();
            self.plants.advance(&mut next_states, event);
            self.pairs.entry((next_marking, next_states)).or_insert(Some((number, event)));
        }
        dropped
    }

    fn way_to(&self, number: usize) -> Vec<EventId> {
        way_to(number, |number| self.pairs[number])
    }

    fn explain(&self, number: usize, event: EventId) -> Violation {
        let ((marking, states), _) = self.pairs.get_index(number).expect("the pair has been found");
        let tokens = &self.reachability.markings[marking.index()];
        let marked =
            self.net.places.iter().zip(tokens).filter(|(_, tokens)| **tokens > 0).map(|(place, _)| place).join("+");
        let of_plants =
            self.plants.states(states).map(|(plant, state)| (plant.name.clone(), plant.state(state).name.clone()));

        let name = &self.model.events[event].name;
        Violation {
            counterexample: self.model.events.names(&self.way_to(number)),
            states: of_plants.chain([(self.net.name.clone(), marked)]).collect(),
            event: Some(name.clone()),
            explanation: format!("the uncontrollable event `{name}` can occur, but the net does not take it"),
            repair: "let the spec wait for the event before it gives another command, or pass --method untimed",
            ..Violation::default()
        }
    }
}
