//! Activity graphs with time bounds to timed automata, after Brandin and Wonham.

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::{Composition, product, sharing_groups};
use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::limits::{LONG_TIMER, Limits};
use crate::model::{Automaton, Bounds, Edge, EventId, Events, Graph, Model, Role, State, StateId, UniqueNames};

/// If the model has bounds, makes every plant timed. The result has no bounds left.
pub fn apply_bounds(model: Model, limits: Limits, notes: &mut Notes) -> Result<Model> {
    let Model { mut events, automata, mut signals, .. } = model;
    let bounded = events.activities().filter(|&event| events[event].bounds.is_some()).collect_vec();
    if bounded.is_empty() {
        return Ok(Model { events, automata, signals, ..model });
    }
    let (plants, others): (Vec<_>, Vec<_>) = automata.into_iter().partition(|automaton| automaton.role == Role::Plant);
    for &event in &bounded {
        let Bounds { place, .. } = events[event].bounds.as_ref().expect("it is bounded");
        let refuse = |why: String, help: &str| {
            Err(Diagnostic::error(format!("`{}` has bounds, but {why}", events[event].name))
                .at(place)
                .help(help)
                .into())
        };
        if let Some(plant) = plants.iter().find(|plant| plant.knows(event) && plant.knows(EventId::TICK)) {
            return refuse(
                format!("{} counts `tick` itself", plant.title()),
                "give a plant either bounds or `tick` transitions",
            );
        }
        if !plants.iter().any(|plant| plant.knows(event)) {
            return refuse(
                "no plant knows it".to_owned(),
                "bounds say how long a plant takes: use the event in a plant, or drop its bounds",
            );
        }
    }
    // A signal implies no timers, so a file has to hold its plant from now on.
    for plant in plants.iter().filter(|plant| bounded.iter().any(|&event| plant.knows(event))) {
        signals.implied.retain(|name| *name != plant.name);
    }

    let mut timed = Vec::new();
    for group in sharing_groups(plants, &bounded) {
        let plant = match <[_; 1]>::try_from(group) {
            Ok([plant]) => plant,
            Err(group) => {
                let name = group.iter().map(|plant| &plant.name).join(".");
                notes.push(Diagnostic::note(format!(
                    "plants that share a bounded event share its timer, so they are timed as one: `{name}`"
                )));
                product(&name, Role::Plant, &Composition::new(&group, events.len()), limits)?
            }
        };
        timed.push(if plant.knows(EventId::TICK) { plant } else { timed_graph(&plant, &events, limits)? });
    }
    bounded.into_iter().for_each(|event| events[event].bounds = None);
    let (mut automata, mut names) = ([timed, others].concat(), UniqueNames::default());
    automata.iter_mut().rev().for_each(|automaton| automaton.name = names.claim(&automaton.name));
    Ok(Model { events, automata, signals, ..model })
}

/// An activity, and the timer of each of its transitions in their order.
type Timed = (StateId, Vec<u32>);

const TASK: &str = "timing the plants";

/// One plant under the bounds of its events.
struct Timing<'a> {
    plant: &'a Automaton,
    events: &'a Events,
}

impl Timing<'_> {
    fn lower(&self, event: EventId) -> u32 {
        self.events[event].bounds.as_ref().map_or(0, |bounds| bounds.lower)
    }

    fn upper(&self, event: EventId) -> Option<u32> {
        self.events[event].bounds.as_ref()?.upper
    }

    /// Where the event's timer starts.
    fn fresh(&self, event: EventId) -> u32 {
        self.upper(event).unwrap_or(self.lower(event))
    }

    fn start(&self) -> Timed {
        let timers = self.plant.edges(self.plant.initial).iter().map(|edge| self.fresh(edge.event));
        (self.plant.initial, timers.collect())
    }

    /// Each event that the activity enables, with its timer.
    fn running<'s>(&'s self, (activity, timers): &'s Timed) -> impl Iterator<Item = (&'s Edge, u32)> {
        self.plant.edges(*activity).iter().zip(timers.iter().copied())
    }

    /// How many ticks can pass from here, each of which leads to another state.
    fn ticks_ahead(&self, state: &Timed) -> u32 {
        let deadlines = self.running(state).filter(|(edge, _)| self.upper(edge.event).is_some());
        let longest = state.1.iter().copied().max().unwrap_or(0);
        deadlines.map(|(_, timer)| timer).min().unwrap_or(longest)
    }

    fn moves(&self, state: &Timed) -> Vec<(EventId, Timed)> {
        let mut moves = Vec::new();

        let is_overdue = self.running(state).any(|(edge, timer)| timer == 0 && self.upper(edge.event).is_some());
        if !is_overdue {
            let lowered = state.1.iter().map(|timer| timer.saturating_sub(1));
            moves.push((EventId::TICK, (state.0, lowered.collect())));
        }

        for (taken, timer) in self.running(state) {
            if timer > self.fresh(taken.event) - self.lower(taken.event) {
                continue;
            }
            // A timer runs on only for an event that stays enabled and is not the one that occurred.
            let timer_after = |event: EventId| {
                let kept = self.running(state).find(|(edge, _)| edge.event == event && event != taken.event);
                kept.map_or(self.fresh(event), |(_, timer)| timer)
            };
            let timers = self.plant.edges(taken.target).iter().map(|edge| timer_after(edge.event));
            moves.push((taken.event, (taken.target, timers.collect())));
        }
        moves
    }

    /// The limits, lowered if some activity runs several long timers.
    fn limits<'l>(&self, mut limits: Limits<'l>) -> Limits<'l> {
        for activity in self.plant.graph.states() {
            let ranges = self.plant.edges(activity).iter().map(|edge| self.fresh(edge.event) as usize);
            limits = limits.among_timers(&ranges.filter(|&range| range >= LONG_TIMER).collect_vec());
        }
        limits
    }
}

fn timed_graph(plant: &Automaton, events: &Events, limits: Limits) -> Result<Automaton> {
    let timing = Timing { plant, events };
    let limits = timing.limits(limits);

    let mut found = IndexSet::<Timed, FxBuildHasher>::from_iter([timing.start()]);
    let mut graph = Graph::default();
    while let Some(state) = found.get_index(graph.state_count()) {
        let state_bytes = 256 + 16 * state.1.len();
        let ahead = timing.ticks_ahead(state) as usize;
        limits.admit(TASK, ahead, ahead.saturating_mul(state_bytes)).map_err(|failure| {
            failure.with_note(format!("a timer of {} counts {ahead} ticks; a longer tick shortens it", plant.title()))
        })?;
        limits.admit(TASK, found.len(), found.len() * state_bytes)?;

        let moves = timing.moves(state).into_iter();
        graph
            .push_state(moves.map(|(event, target)| Edge { event, target: StateId::new(found.insert_full(target).0) }));
    }

    let mut names = UniqueNames::default();
    let states = found.iter().map(|(activity, timers)| {
        let state = plant.state(*activity);
        let shown = plant
            .edges(*activity)
            .iter()
            .zip(timers)
            .filter(|(edge, _)| timing.fresh(edge.event) > 0)
            .map(|(_, timer)| format!(".{timer}"));
        State { name: names.claim(&format!("{}{}", state.name, shown.format(""))), ..*state }
    });
    let alphabet = [&[EventId::TICK], &plant.alphabet[..]].concat();
    Ok(Automaton { alphabet, states: states.collect(), initial: StateId::FIRST, graph, ..plant.clone() })
}
