//! Activity graphs with time bounds to timed automata, after Brandin and Wonham.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Composition, product};
use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::limits::Limits;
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

fn sharing_groups(plants: Vec<Automaton>, bounded: &[EventId]) -> Vec<Vec<Automaton>> {
    let mut sets = petgraph::unionfind::UnionFind::new(plants.len());
    for &event in bounded {
        plants.iter().positions(|plant| plant.knows(event)).tuple_windows().for_each(|(a, b)| _ = sets.union(a, b));
    }
    let mut groups = indexmap::IndexMap::<usize, Vec<_>>::new();
    plants
        .into_iter()
        .enumerate()
        .for_each(|(position, plant)| groups.entry(sets.find(position)).or_default().push(plant));
    groups.into_values().collect()
}

/// An activity, and the timer of each of its transitions in their order.
type Timed = (StateId, Vec<u32>);

fn timed_graph(plant: &Automaton, events: &Events, limits: Limits) -> Result<Automaton> {
    let bounds =
        |event: EventId| events[event].bounds.as_ref().map_or((0, None), |bounds| (bounds.lower, bounds.upper));
    let fresh = |event: EventId| bounds(event).1.unwrap_or(bounds(event).0);
    let start: Timed = (plant.initial, plant.edges(plant.initial).iter().map(|edge| fresh(edge.event)).collect());
    let (mut found, mut numbers, mut graph) =
        (vec![start.clone()], FxHashMap::from_iter([(start, 0)]), Graph::default());
    while let Some((activity, timers)) = found.get(graph.state_count()).cloned() {
        limits.admit("timing the plants", found.len(), found.len() * (256 + 16 * timers.len()))?;
        let running = || plant.edges(activity).iter().zip(timers.iter().copied());
        let is_overdue = running().any(|(edge, timer)| timer == 0 && bounds(edge.event).1.is_some());
        let tick = (!is_overdue)
            .then(|| (EventId::TICK, (activity, timers.iter().map(|timer| timer.saturating_sub(1)).collect())));
        let ready =
            running().filter(|(edge, timer)| *timer <= fresh(edge.event) - bounds(edge.event).0).map(|(taken, _)| {
                // A timer runs on only for an event that stays enabled and is not the one that occurred.
                let kept = |event: EventId| {
                    running().find(|(edge, _)| edge.event == event && event != taken.event).map(|(_, timer)| timer)
                };
                (
                    taken.event,
                    (
                        taken.target,
                        plant
                            .edges(taken.target)
                            .iter()
                            .map(|edge| kept(edge.event).unwrap_or(fresh(edge.event)))
                            .collect(),
                    ),
                )
            });
        graph.push_state(tick.into_iter().chain(ready).map(|(event, target): (_, Timed)| {
            let number = *numbers.entry(target).or_insert_with_key(|target| {
                found.push(target.clone());
                found.len() - 1
            });
            Edge { event, target: StateId::new(number) }
        }));
    }
    let mut names = UniqueNames::default();
    let states = found.iter().map(|(activity, timers)| {
        let state = plant.state(*activity);
        let shown = plant
            .edges(*activity)
            .iter()
            .zip(timers)
            .filter(|(edge, _)| fresh(edge.event) > 0)
            .map(|(_, timer)| format!(".{timer}"));
        State { name: names.claim(&format!("{}{}", state.name, shown.format(""))), ..*state }
    });
    let alphabet = [&[EventId::TICK], &plant.alphabet[..]].concat();
    Ok(Automaton { alphabet, states: states.collect(), initial: StateId::FIRST, graph, ..plant.clone() })
}
