//! Plants whose long waits may end at any tick, for a game that is too large with every value of their timers.
//!
//! Such a plant can do all that the real one can, so a controller that is safe for it is safe. It can also do more, so the
//! controller must get to its goals and marked states however long the waits take.

use std::collections::BTreeMap;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::arena::{Arena, union};
use super::game::Game;
use super::period::Periods;
use super::process::{Process, Step};
use crate::model::{Automaton, Edge, EventId, Events, Graph, StateId};

/// The states that are kept of a wait, before the one that stands for all others. They keep a lower bound of a few ticks.
const KEPT: usize = 3;
const SHORTEST_WAIT: usize = 16;
/// A run on the real plants ends after so many ticks, once it has scored.
const MEASURED_TICKS: usize = 500_000;
/// Such a run comes to the same periods again and again, and keeps up to so many of their ends.
const MOST_REMEMBERED: usize = 200_000;

pub struct Shortened {
    pub automaton: Automaton,
    /// Those that stand for the rest of a wait.
    pub stand_ins: Vec<StateId>,
}

pub fn shorten(arena: &Arena, position: usize) -> Shortened {
    // Another plant could block the end of a wait, and with that stop time.
    let (automaton, events) = (arena.automata()[position], arena.events);
    let others = (0..arena.plant_count).filter(|&other| other != position).map(|other| arena.alphabets[other]);
    let is_alone = arena.alphabets[position] & !arena.controllable & union(others) == 0;

    let mut merged = BTreeMap::new();
    for chain in chains(automaton).iter().filter(|_| arena.is_plant(position) && is_alone) {
        if chain.len() >= SHORTEST_WAIT {
            merged.extend(edges_of_all(automaton, &chain[KEPT..], events).map(|edges| (chain[KEPT], edges)));
        }
    }

    let mut graph = Graph::default();
    for state in automaton.graph.states() {
        graph.push_state(merged.get(&state).map_or(automaton.edges(state), Vec::as_slice).iter().copied());
    }
    let order = graph.reachable(automaton.initial);
    let stand_ins = order.iter().positions(|state| merged.contains_key(state)).map(StateId::new).collect();
    Shortened { automaton: Automaton { graph, ..automaton.clone() }.reachable_part(), stand_ins }
}

/// States that follow each other by `tick`. Only the first of each can be entered in another way.
fn chains(automaton: &Automaton) -> Vec<Vec<StateId>> {
    let mut entries = vec![0; automaton.states.len()];
    entries[automaton.initial.index()] = 1;
    for (source, edge) in automaton.graph.transitions() {
        entries[edge.target.index()] += usize::from(edge.event != EventId::TICK || edge.target != source);
    }

    let next = |&state: &StateId| {
        automaton.graph.successor(state, EventId::TICK).filter(|&next| next != state && entries[next.index()] == 1)
    };
    let followers: FxHashSet<_> = automaton.graph.states().filter_map(|state| next(&state)).collect();
    let firsts = automaton.graph.states().filter(|state| !followers.contains(state));
    firsts.map(|first| std::iter::successors(Some(first), next).collect()).collect()
}

/// The edges of one state in the place of all these. `None` unless they differ only in when the plant may end the wait.
fn edges_of_all(plant: &Automaton, tail: &[StateId], events: &Events) -> Option<Vec<Edge>> {
    let (first, last) = (tail[0], tail[tail.len() - 1]);
    let look = |&state: &StateId| {
        let commands = plant.edges(state).iter().filter(|edge| events.is_controllable(edge.event));
        (
            commands.map(|edge| (edge.event, edge.target)).collect_vec(),
            plant.state(state).marked,
            plant.state(state).forbidden,
        )
    };
    let goes_on = plant.graph.successor(last, EventId::TICK).is_some_and(|next| next != last);
    let can_end = plant.edges(last).iter().any(|edge| events.is_uncontrollable(edge.event));
    if goes_on || !can_end || !tail.iter().map(look).all_equal() {
        return None;
    }

    // The last state has each way out, so none is lost by waiting.
    let activities = |&state: &StateId| plant.edges(state).iter().copied().filter(|edge| edge.event != EventId::TICK);
    let is_kept = |edge: Edge| plant.graph.successor(last, edge.event) == Some(edge.target);
    let waiting = Edge { event: EventId::TICK, target: first };
    tail.iter().flat_map(activities).all(is_kept).then(|| [waiting].into_iter().chain(activities(&last)).collect())
}

/// Whether the closed loop takes one of these steps in the end, if each wait ends at some time.
pub fn is_bound_to(game: &Game, closed_loop: &Process, is_wanted: impl Fn(Step) -> bool) -> bool {
    let mut others = Graph::default();
    for node in 0..closed_loop.nodes.len() {
        let steps = game.outcomes[closed_loop.choice(node)].iter().zip(closed_loop.steps(node));
        others.push_state(steps.filter(|(_, step)| !is_wanted(**step)).map(|(&outcome, step)| Edge {
            event: EventId::new(usize::from(game.image(outcome) != 0)),
            target: StateId::new(step.target()),
        }));
    }

    let tuple = |node: &StateId| game.tuples.get(closed_loop.nodes[node.index()].state as usize);
    let waits_throughout = |nodes: &[StateId], &(plant, stand_in): &(usize, StateId)| {
        nodes.iter().all(|node| game.arena.composition.state_of(tuple(node), plant) == stand_in)
    };
    others.components(|_, _| true).iter().all(|nodes| {
        let inside: FxHashSet<_> = nodes.iter().collect();
        let mut edges = nodes.iter().flat_map(|&node| others.edges(node)).filter(|edge| inside.contains(&edge.target));
        edges.all(|edge| edge.event == EventId::TICK)
            || game.arena.stand_ins.iter().any(|wait| waits_throughout(nodes, wait))
    })
}

/// The ticks to a score, on the real plants. With `restarts`, each is counted from the initial state.
pub fn real_ticks(real: &Arena, game: &Game, closed_loop: &Process, restarts: bool) -> f64 {
    let (mut periods, mut random) = (Periods::new(real), fastrand::Rng::with_seed(0));
    let (mut tuple, mut node) = (real.composition.initial(), 0);
    let (mut scores, mut start) = (0, restarts.then_some(0));
    let (mut known, mut remembered) = (FxHashMap::default(), 0);
    for ticks in 1.. {
        if remembered > MOST_REMEMBERED {
            known.clear();
            remembered = 0;
        }
        let choice = closed_loop.choice(node);
        let outcomes = known.entry((tuple, game.forced(choice))).or_insert_with_key(|(tuple, forced)| {
            let situation = periods.situation(tuple);
            let outcomes = periods.outcomes(&situation, *forced).ok().expect("the real plants can do less");
            remembered += outcomes.images.len();
            outcomes
        });

        let number = random.u32(..outcomes.images.len() as u32) as usize;
        let same = game.outcomes[choice].iter().position(|&outcome| game.image(outcome) == outcomes.images[number]);
        let step = closed_loop.steps(node)[same.expect("the real plants can do less")];

        (tuple, node) = (outcomes.tuple(number).to_vec(), step.target());
        if step.scores() {
            // The first round also fills the plant, so it does not count.
            scores += u32::from(start.is_some());
            let start = *start.get_or_insert(ticks);
            if ticks >= MEASURED_TICKS && scores > 0 {
                return (ticks - start) as f64 / f64::from(scores);
            }
            if restarts {
                (tuple, node) = (real.composition.initial(), 0);
            }
        }
    }
    unreachable!("the closed loop is bound to score")
}
