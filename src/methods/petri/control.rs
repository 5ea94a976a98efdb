//! Whether a net keeps step with its plants.
//!
//! The net runs one operation at a time, and waits only for what the spec has next. A plant may do more by itself.
//! The net would drop such an event, and from then on be wrong about the plant.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::Reachability;
use crate::automata::{Composition, Predecessors};
use crate::check::{Property, Report, Violation};
use crate::diagnostic::{Diagnostic, Notes};
use crate::model::net::Net;
use crate::model::{Automaton, Edge, EventId, Graph, Model, Role, StateId};

#[derive(Clone, PartialEq, Eq, Hash)]
struct Situation {
    marking: StateId,
    plants: Vec<u64>,
    spec: StateId,
}

struct ClosedLoop<'a> {
    model: &'a Model,
    spec: &'a Automaton,
    net: &'a Net,
    reachability: &'a Reachability,
    plants: Composition<'a>,
    /// Numbered breadth first, as the states of `graph` are.
    situations: IndexSet<Situation, FxBuildHasher>,
    graph: Graph,
    /// Each uncontrollable event that the net can drop, with the nearest situation in which it does.
    dropped: IndexMap<EventId, StateId>,
}

/// Runs the net against the plants, and decides `nonblocking` and `controllable`.
///
/// An event that no plant knows, such as a start button, is not held against the net. A note says if it can be dropped.
pub fn check(model: &Model, spec: &Automaton, net: &Net, reachability: &Reachability, notes: &mut Notes) -> Report {
    let plants = Composition::new(model.with_role(Role::Plant), model.events.len());
    let start = Situation { marking: StateId::FIRST, plants: plants.initial(), spec: spec.initial };
    let situations = IndexSet::from_iter([start]);
    let mut closed_loop = ClosedLoop {
        model,
        spec,
        net,
        reachability,
        plants,
        situations,
        graph: Graph::default(),
        dropped: IndexMap::new(),
    };
    while closed_loop.graph.state_count() < closed_loop.situations.len() {
        closed_loop.expand_next();
    }

    let is_of_a_plant = |event: EventId| closed_loop.plants.participants(event).next().is_some();
    for (&event, &situation) in closed_loop.dropped.iter().filter(|(event, _)| !is_of_a_plant(**event)) {
        let (name, when) = (&model.events[event].name, model.events.after(&closed_loop.way_to(situation)));
        let note = Diagnostic::note(format!("the net takes `{name}` only while it waits for it, and so not {when}"));
        notes.push(
            note.help("under `--unspecified fault` that raises the fault; a plant can say when the event occurs"),
        );
    }

    let mut verdicts = IndexMap::new();
    let lost = closed_loop.dropped.iter().find(|(event, _)| is_of_a_plant(**event));
    // Once an event is lost, the closed loop that was explored is not the real one.
    if lost.is_none() {
        verdicts.insert(Property::Nonblocking, closed_loop.blocking());
    }
    if model.has(Role::Plant) {
        verdicts.insert(Property::Controllable, lost.map(|(&event, &situation)| closed_loop.loss(situation, event)));
    }
    Report { closed_loop_states: None, engine: None, verdicts }
}

impl ClosedLoop<'_> {
    fn expand_next(&mut self) {
        let number = StateId::new(self.graph.state_count());
        let here = self.situations[number.index()].clone();
        let firings = self.reachability.graph.edges(here.marking);
        let mut edges = Vec::new();

        for event in self.model.events.activities().filter(|&event| self.plants.allows(&here.plants, event)) {
            let fired = firings.iter().find(|firing| self.net.transitions[firing.event.index()].event == event);
            let marking = match fired {
                Some(firing) => firing.target,
                None if self.net.ignored.binary_search(&event).is_ok() => here.marking,
                None => {
                    if self.model.events.is_uncontrollable(event) {
                        self.dropped.entry(event).or_insert(number);
                    }
                    continue;
                }
            };

            let spec = self.spec.graph.successor(here.spec, event).unwrap_or(here.spec);
            let mut next = Situation { marking, plants: here.plants.clone(), spec };
            self.plants.advance(&mut next.plants, event);
            edges.push(Edge { event, target: StateId::new(self.situations.insert_full(next).0) });
        }
        self.graph.push_state(edges);
    }

    fn way_to(&self, situation: StateId) -> Vec<EventId> {
        self.graph.string_between(StateId::FIRST, situation)
    }

    /// The plants and the spec, each with its state.
    fn states(&self, situation: StateId) -> impl Iterator<Item = (&Automaton, StateId)> {
        let Situation { plants, spec, .. } = &self.situations[situation.index()];
        self.plants.states(plants).chain([(self.spec, *spec)])
    }

    fn violation(&self, situation: StateId, explanation: String, repair: &'static str) -> Violation {
        let states = self
            .states(situation)
            .map(|(automaton, state)| (automaton.name.clone(), automaton.state(state).name.clone()));
        let counterexample = self.model.events.names(&self.way_to(situation));
        Violation { counterexample, states: states.collect(), explanation, repair, ..Violation::default() }
    }

    fn loss(&self, situation: StateId, event: EventId) -> Violation {
        let name = &self.model.events[event].name;
        let explanation = format!("the uncontrollable event `{name}` can occur, but the net does not take it");
        let repair = "let the spec wait for the event before it gives another command, or pass --method untimed";
        Violation { event: Some(name.clone()), ..self.violation(situation, explanation, repair) }
    }

    fn blocking(&self) -> Option<Violation> {
        let is_marked =
            |situation: &StateId| self.states(*situation).all(|(automaton, state)| automaton.state(state).marked);
        let can_finish =
            Predecessors::new(&self.graph, |_| false).reaching(self.graph.states().filter(is_marked), |_| true);
        let blocked = StateId::new(can_finish.iter().position(|can| !can)?);

        let repair = "lead the sequence back to a marked state, or mark one that it reaches";
        Some(self.violation(blocked, "no marked state can be reached from here".to_owned(), repair))
    }
}
