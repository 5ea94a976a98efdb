//! Why no supervisor exists: follows the causes from the initial state to one that is bad by itself.

use itertools::Itertools;

use super::supremal::Pruned;
use crate::diagnostic::Diagnostic;
use crate::model::signals::{END, is_control_unit};
use crate::model::{Edge, EventId, Events, StateId};

/// Each cause was found bad before the state that it dooms, so the story ends.
pub fn explain(pruned: &Pruned, events: &Events) -> Diagnostic {
    const SHOWN_DETOURS: usize = 3;
    let (graph, fate) = (&pruned.explicit.graph, |state: StateId| pruned.fate[state.index()]);

    let (mut state, mut string, mut detours) = (StateId::FIRST, Vec::new(), Vec::new());
    let (cause, help) = loop {
        if let Some(found) = own_fault(pruned, events, state) {
            break found;
        }

        let is_earlier = |edge: &&Edge| fate(edge.target) < fate(state);
        let (unstoppable, choices): (Vec<&Edge>, Vec<&Edge>) =
            graph.edges(state).iter().partition(|edge| events.is_uncontrollable(edge.event));
        let mut next = unstoppable.into_iter().filter(is_earlier).min_by_key(|edge| fate(edge.target));
        if next.is_none() && pruned.needs_escape[state.index()] && choices.iter().all(is_earlier) {
            next = choices.into_iter().max_by_key(|edge| fate(edge.target));
            if next.is_none() {
                break (
                    "the specs block `tick`, and no controllable event can be forced instead".to_owned(),
                    "allow more time, or enable an event that can pre-empt it",
                );
            }
            detours.push(format!("{} time cannot be stopped, and every choice goes wrong", events.after(&string)));
        }

        if let Some(edge) = next {
            string.push(edge.event);
            state = edge.target;
            continue;
        }

        // The state blocks: whatever way there is to a marked state leads through a bad one.
        let Some((way, bad)) = graph.shortest_string(state, |_| true, |other| fate(other) < fate(state)) else {
            let end = events
                .find(END)
                .filter(|&end| pruned.composition.automata().iter().any(|automaton| is_control_unit(automaton, end)));
            if end.is_some_and(|end| {
                graph.shortest_string(state, |_| true, |at| graph.successor(at, end).is_some()).is_none()
            }) {
                break (
                    "the scan cycle can never end".to_owned(),
                    "allow `end` there, or the output changes that lead to it",
                );
            }
            break (
                "no marked state can be reached".to_owned(),
                "check the marked states: all automata must be able to be in one at the same time",
            );
        };

        detours.push(format!("{} no marked state can be reached safely", events.after(&string)));
        string.extend(way);
        state = bad;
    };

    let tuple = pruned.explicit.tuples.get(state.index());
    let states = pruned.composition.states(tuple).unique_by(|(automaton, _)| &automaton.name).take(24);
    let states =
        states.map(|(automaton, state)| format!("{} = {}", automaton.name, automaton.state(state).name)).join(", ");

    let lead = if detours.is_empty() && !string.is_empty() {
        "nothing can prevent it: "
    } else if detours.is_empty() {
        ""
    } else {
        "for example, "
    };
    let error =
        detours.into_iter().take(SHOWN_DETOURS).fold(Diagnostic::error("no supervisor exists"), Diagnostic::detail);
    error.detail(format!("{lead}{}, {cause}", events.after(&string))).detail(format!("in: {states}")).help(help)
}

fn own_fault(pruned: &Pruned, events: &Events, state: StateId) -> Option<(String, &'static str)> {
    let (composition, tuple) = (pruned.composition, pruned.explicit.tuples.get(state.index()));
    if let Some((automaton, state)) =
        composition.states(tuple).find(|(automaton, state)| automaton.state(*state).forbidden)
    {
        let cause = format!("{} is in the forbidden state `{}`", automaton.title(), automaton.state(state).name);
        return Some((cause, "make an event on the way there controllable, or allow the state"));
    }
    let refused = |event: EventId| {
        composition
            .blockers(tuple, event)
            .next()
            .filter(|&blocker| blocker >= pruned.plant_count)
            .map(|blocker| (event, blocker))
    };
    let (event, blocker) = events.activities().filter(|&event| events.is_uncontrollable(event)).find_map(refused)?;
    let cause = format!(
        "the uncontrollable event `{}` can occur, but {} blocks it",
        events[event].name,
        composition.automata()[blocker].title()
    );
    let has_plant = composition.participants(event).any(|position| position < pruned.plant_count);
    Some((
        cause,
        if has_plant {
            "allow the event in that state of the spec, or make it or an earlier event controllable"
        } else {
            "no plant knows the event, so it can always occur; if the controller issues it, declare it controllable or pass --controllable"
        },
    ))
}
