//! Writes a model so that reading it back gives the same events, states and order.

use std::fmt::Write;

use itertools::Itertools;

use crate::model::{Automaton, EventId, Events, Model, State, quoted};

const WIDTH: usize = 100;

/// `comment` becomes the first line.
pub fn write(model: &Model, comment: &str) -> String {
    let mut out = format!("# {comment}\n\n");
    let events = &model.events;
    let name = |event: EventId| events[event].name.as_str();
    // Runs, not two lists: the order of declaration is the order of priority.
    for (controllable, run) in &events.activities().chunk_by(|&event| events.is_controllable(event)) {
        list(&mut out, if controllable { "controllable" } else { "uncontrollable" }, run.map(name));
    }
    list(&mut out, "unobservable", events.activities().filter(|&event| !events[event].observable).map(name));
    for automaton in &model.automata {
        write_automaton(&mut out, automaton, events);
    }
    out
}

fn write_automaton(out: &mut String, automaton: &Automaton, events: &Events) {
    let names = |wanted: fn(&State) -> bool| {
        automaton.states.iter().filter(move |state| wanted(state)).map(|state| state.name.as_str())
    };
    let _ = writeln!(out, "\n{} {} {{", automaton.role.keyword(), quoted(&automaton.name));
    if !appear_in_order(automaton) {
        list(out, "  states", names(|_| true));
    }
    let _ = writeln!(out, "  initial {}", quoted(&automaton.state(automaton.initial).name));
    match names(|state| state.marked).count() {
        0 => out.push_str("  marked\n"),
        all if all == automaton.states.len() => {}
        _ => list(out, "  marked", names(|state| state.marked)),
    }
    list(out, "  forbidden", names(|state| state.forbidden));
    let mut used = vec![false; events.len()];
    automaton.graph.transitions().for_each(|(_, edge)| used[edge.event.index()] = true);
    let blocked = automaton.alphabet.iter().filter(|event| !used[event.index()]);
    list(out, "  alphabet", blocked.map(|&event| events[event].name.as_str()));
    let event_names = (0..events.len()).map(|index| quoted(&events[EventId::new(index)].name)).collect_vec();
    let state_names = automaton.states.iter().map(|state| quoted(&state.name)).collect_vec();
    for state in automaton.graph.states() {
        for run in automaton.edges(state).chunk_by(|a, b| a.target == b.target) {
            out.extend(["  ", &state_names[state.index()], " -> ", &state_names[run[0].target.index()]]);
            for (position, edge) in run.iter().enumerate() {
                out.extend([if position == 0 { " : " } else { ", " }, &event_names[edge.event.index()]]);
            }
            out.push('\n');
        }
    }
    out.push_str("}\n");
}

/// Whether the `initial` line and the transitions name every state, in the order of their numbers.
fn appear_in_order(automaton: &Automaton) -> bool {
    let mentions = automaton.graph.transitions().flat_map(|(source, edge)| [source, edge.target]);
    let seen = [automaton.initial]
        .into_iter()
        .chain(mentions)
        .try_fold(0, |seen, state| (state.index() <= seen).then_some(seen.max(state.index() + 1)));
    seen == Some(automaton.states.len())
}

/// As many lines of `keyword NAME ...` as the names need.
fn list<'a>(out: &mut String, keyword: &str, names: impl Iterator<Item = &'a str>) {
    let mut length = 0;
    for name in names.map(quoted) {
        if length == 0 || length + name.len() >= WIDTH {
            out.extend([if length == 0 { "" } else { "\n" }, keyword]);
            length = keyword.len();
        }
        out.extend([" ", &name]);
        length += name.len() + 1;
    }
    if length > 0 {
        out.push('\n');
    }
}
