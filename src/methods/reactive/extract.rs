//! From all that a supervisor allows to the one thing that a controller does (the paper's section V).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use itertools::Itertools;

use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::model::signals::END;
use crate::model::{Automaton, Edge, EventId, Graph, Model, StateId};

const SHOWN_TIES: usize = 20;

/// The paper's weight, which is the fewest `end` events to a marked state, and then the fewest
/// output changes on such a way. Without the second, a free output could flip for ever at no cost.
type Weight = (u32, u32);

pub fn controller(supervisor: &Automaton, model: &Model, notes: &mut Notes) -> Result<Automaton> {
    let (events, end) = (&model.events, model.events.find(END));
    let cost = |event| if Some(event) == end { (1, 0) } else { (0, u32::from(events.is_controllable(event))) };
    let weights = weights(supervisor, cost);
    let weight = |edge: &Edge| add(cost(edge.event), weights[edge.target.index()]);
    let rank = |edge: &Edge| model.signals.priority.iter().position(|&event| event == edge.event).unwrap_or(usize::MAX);

    let (mut graph, mut ties) = (Graph::default(), Vec::new());
    for state in supervisor.graph.states() {
        let (choices, inputs): (Vec<Edge>, Vec<Edge>) =
            supervisor.edges(state).iter().partition(|edge| events.is_controllable(edge.event));
        let best = choices.into_iter().min_set_by_key(|edge| weight(edge).0);
        let best = best.into_iter().sorted_by_key(|edge| (rank(edge), weight(edge).1, edge.event)).collect_vec();
        graph.push_state(inputs.into_iter().chain(best.first().copied()));

        if let [winner, rival, ..] = &best[..] {
            let rule = match () {
                () if rank(winner) < rank(rival) => "by the `priority` line",
                () if weight(winner) < weight(rival) => "since it changes fewer outputs",
                () => "by declaration order",
            };
            ties.push((state, best.iter().map(|edge| edge.event).collect_vec(), rule));
        }
    }

    let controller = Automaton { name: "Controller".to_owned(), graph, ..supervisor.clone() };
    let reached = controller.graph.reachable(controller.initial);
    refuse_endless_cycle(&controller, &reached, model)?;

    // Nearest first, and each kind of tie once.
    let ties =
        ties.into_iter().map(|(state, tied, rule)| (state, (tied, rule))).collect::<rustc_hash::FxHashMap<_, _>>();
    let ties =
        reached.iter().filter_map(|state| Some((*state, ties.get(state)?))).unique_by(|(_, tie)| *tie).collect_vec();
    if !ties.is_empty() {
        let lines = ties.iter().take(SHOWN_TIES).map(|(state, (tied, rule))| {
            let when = events.after(&controller.graph.string_between(controller.initial, *state));
            format!("{when}: `{}` over `{}`, {rule}", events.spell(&tied[..1]), events.spell(&tied[1..]))
        });
        let more = (ties.len() > SHOWN_TIES).then(|| format!("and {} more", ties.len() - SHOWN_TIES));
        let note = lines.chain(more).fold(Diagnostic::note("some choices have equal weights"), Diagnostic::detail);
        notes.push(note.help("a line `priority EVENT, EVENT` decides them, highest first"));
    }

    Ok(controller.reachable_part())
}

fn add(a: Weight, b: Weight) -> Weight {
    (a.0.saturating_add(b.0), a.1.saturating_add(b.1))
}

/// Dijkstra's algorithm, backwards from the marked states.
fn weights(supervisor: &Automaton, cost: impl Fn(EventId) -> Weight) -> Vec<Weight> {
    let mut incoming = vec![Vec::new(); supervisor.states.len()];
    supervisor.graph.transitions().for_each(|(source, edge)| incoming[edge.target.index()].push((source, edge.event)));
    let mut weights = vec![(u32::MAX, u32::MAX); incoming.len()];
    let marked = supervisor.graph.states().filter(|&state| supervisor.state(state).marked);
    let mut queue: BinaryHeap<_> = marked.map(|state| Reverse(((0, 0), state))).collect();
    while let Some(Reverse((weight, state))) = queue.pop() {
        if weight < weights[state.index()] {
            weights[state.index()] = weight;
            queue.extend(
                incoming[state.index()].iter().map(|&(source, event)| Reverse((add(weight, cost(event)), source))),
            );
        }
    }
    weights
}

/// Only a `priority` line can make the controller change outputs for ever.
fn refuse_endless_cycle(controller: &Automaton, reached: &[StateId], model: &Model) -> Result<()> {
    let (events, end) = (&model.events, model.events.find(END));
    let change = |state| {
        controller.edges(state).iter().find(|edge| events.is_controllable(edge.event) && Some(edge.event) != end)
    };
    let mut visitor = vec![None; controller.states.len()];
    for &start in reached {
        let (mut state, mut changes) = (start, Vec::new());
        while let Some(edge) = change(state).filter(|_| visitor[state.index()].is_none()) {
            visitor[state.index()] = Some(start);
            changes.push(edge.event);
            state = edge.target;
        }
        if visitor[state.index()] == Some(start) {
            let when = events.after(&controller.graph.string_between(controller.initial, start));
            return Err(Diagnostic::error("a scan cycle can never end")
                .detail(format!("{when}, the priorities choose `{}` and so on for ever", events.spell(&changes)))
                .help("take one edge of that output off the `priority` line")
                .rejected());
        }
    }
    Ok(())
}
