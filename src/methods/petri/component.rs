//! One plant as the method sees it: states at rest, and operations that run from a command through replies.

use std::collections::BTreeSet;

use itertools::Itertools;

use crate::diagnostic::{Diagnostic, Result};
use crate::model::{Automaton, Edge, EventId, Events, Graph, StateId};

pub struct Component<'a> {
    pub plant: &'a Automaton,
    /// The plant after the reduction of section 4.2, with the same state numbers.
    pub reduced: Automaton,
    /// Replies that only report progress.
    pub dropped: Vec<EventId>,
    spec: &'a Automaton,
    events: &'a Events,
}

impl<'a> Component<'a> {
    pub fn new(plant: &'a Automaton, spec: &'a Automaton, events: &'a Events) -> Result<Self> {
        let mut component = Self { plant, reduced: plant.clone(), dropped: Vec::new(), spec, events };
        component.check()?;
        component.reduce();
        Ok(component)
    }

    /// What the plant does by itself and the spec does not name.
    pub fn is_reply(&self, event: EventId) -> bool {
        !self.events.is_controllable(event) && !self.spec.knows(event)
    }

    pub fn replies(&self, state: StateId) -> impl Iterator<Item = &Edge> {
        self.reduced.edges(state).iter().filter(|edge| self.is_reply(edge.event))
    }

    pub fn is_at_rest(&self, state: StateId) -> bool {
        self.replies(state).next().is_none()
    }

    /// Every reply of the operation that has reached `start`, with the state that it leaves.
    pub fn operation(&self, start: StateId) -> Vec<(StateId, Edge)> {
        let (mut seen, mut stack, mut replies) = (BTreeSet::from([start]), vec![start], Vec::new());
        while let Some(state) = stack.pop() {
            for edge in self.replies(state) {
                replies.push((state, *edge));
                stack.extend(seen.insert(edge.target).then_some(edge.target));
            }
        }
        replies
    }

    /// The replies that complete that operation.
    pub fn completions(&self, start: StateId) -> impl Iterator<Item = (StateId, Edge)> {
        self.operation(start).into_iter().filter(|(_, edge)| self.is_at_rest(edge.target))
    }

    fn check(&self) -> Result<()> {
        let plant = self.plant;
        for state in plant.graph.reachable(plant.initial) {
            let Some(reply) = self.replies(state).next() else { continue };
            let (name, reply) = (&plant.state(state).name, &self.events[reply.event].name);
            let rival = plant.edges(state).iter().find(|edge| self.spec.knows(edge.event));
            let (fault, help) = match rival {
                _ if state == plant.initial => (
                    format!("can do `{reply}` before any command"),
                    "start it in a state of rest, or name the event in the spec",
                ),
                Some(rival) => (
                    format!("can do both `{reply}` and `{}` in state `{name}`", self.events[rival.event].name),
                    "make the event `uncontrollable` and name it in the spec",
                ),
                None if self.completions(state).next().is_none() => (
                    format!("never comes to rest from state `{name}`"),
                    "end each operation in a state without replies",
                ),
                None => continue,
            };
            return Err(Diagnostic::error(format!("{} {fault}", plant.title())).at(&plant.place).help(help).rejected());
        }
        Ok(())
    }

    /// Of two expected events in a row, the first goes. An event that is needed anywhere stays
    /// everywhere, since the hardware could not tell its occurrences apart.
    fn reduce(&mut self) {
        let plant = self.plant;
        let reachable = plant.graph.reachable(plant.initial);
        let is_expected = |edge: &Edge| self.events[edge.event].is_expected;
        let is_passing = |state: StateId| match plant.edges(state) {
            [edge] => {
                is_expected(edge) && !self.is_at_rest(edge.target) && plant.edges(edge.target).iter().all(is_expected)
            }
            _ => false,
        };
        let edges =
            || reachable.iter().flat_map(|&state| plant.edges(state).iter().map(move |edge| (state, edge.event)));
        let needed: BTreeSet<_> = edges().filter(|&(state, _)| !is_passing(state)).map(|(_, event)| event).collect();
        let dropped =
            edges().map(|(_, event)| event).filter(|event| !needed.contains(event)).sorted().dedup().collect_vec();
        let skip = |state: &StateId| {
            plant.edges(*state).first().filter(|edge| dropped.contains(&edge.event)).map(|edge| edge.target)
        };
        let mut graph = Graph::default();
        for state in plant.graph.states() {
            let edges =
                plant.edges(state).iter().filter(|edge| reachable.contains(&state) && !dropped.contains(&edge.event));
            graph.push_state(edges.map(|edge| Edge {
                target: std::iter::successors(Some(edge.target), skip).last().unwrap_or(edge.target),
                ..*edge
            }));
        }
        (self.reduced.graph, self.dropped) = (graph, dropped);
    }
}
