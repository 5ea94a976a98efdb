//! A model as libFAUDES tokens: one generator, or a vector of them.
//!
//! What the format cannot say goes into attributes of `<Generator>` that libFAUDES passes over.

use std::io::{Result, Write};

use itertools::Itertools;

use super::names::encode;
use crate::markup::escape;
use crate::model::{Automaton, EventId, Events, Model};

pub fn write(out: &mut dyn Write, model: &Model) -> Result<()> {
    writeln!(out, "% Written by {}.", crate::GENERATOR)?;
    let is_vector = model.automata.len() > 1;
    if is_vector {
        writeln!(out, "<SystemVector>")?;
    }
    for (position, automaton) in model.automata.iter().enumerate() {
        generator(out, automaton, &model.events, position == 0, model.is_timed())?;
    }
    if is_vector { writeln!(out, "</SystemVector>") } else { Ok(()) }
}

fn generator(
    out: &mut dyn Write,
    automaton: &Automaton,
    events: &Events,
    is_first: bool,
    is_timed: bool,
) -> Result<()> {
    let options = |event: EventId| {
        let control = if !events.is_controllable(event) {
            ""
        } else if is_timed {
            "CF"
        } else {
            "C"
        };
        format!("{control}{}", if events[event].observable { "" } else { "o" })
    };
    let symbol = |name: &str| format!("\"{}\"", escape(&encode(name)));

    write!(
        out,
        "<Generator name=\"{}\" ftype=\"System\" role=\"{}\"",
        escape(&automaton.name),
        automaton.role.keyword()
    )?;
    let forbidden = automaton.states.iter().positions(|state| state.forbidden).map(|state| state + 1).join(" ");
    if !forbidden.is_empty() {
        write!(out, " forbidden=\"{forbidden}\"")?;
    }

    // The model's events in their order, which is the order of priority.
    if is_first && !events.activities().eq(automaton.alphabet.iter().copied().filter(|&event| event != EventId::TICK)) {
        write!(
            out,
            " events=\"{}\"",
            events
                .activities()
                .map(|event| format!("{}#{}", escape(&encode(&events[event].name)), options(event)))
                .join(" ")
        )?;
    }

    writeln!(out, ">\n<Alphabet>")?;
    for &event in &automaton.alphabet {
        let options = options(event);
        writeln!(
            out,
            "{}{}",
            symbol(&events[event].name),
            if options.is_empty() { options } else { format!(" +{options}+") }
        )?;
    }

    writeln!(out, "</Alphabet>\n<States>")?;
    let states = automaton.states.iter().map(|state| symbol(&state.name)).collect_vec();
    states.iter().try_for_each(|state| writeln!(out, "{state}"))?;

    writeln!(out, "</States>\n<TransRel>")?;
    for (source, edge) in automaton.graph.transitions() {
        writeln!(
            out,
            "{} {} {}",
            states[source.index()],
            symbol(&events[edge.event].name),
            states[edge.target.index()]
        )?;
    }

    writeln!(out, "</TransRel>\n<InitStates>\n{}\n</InitStates>\n<MarkedStates>", states[automaton.initial.index()])?;
    automaton.states.iter().positions(|state| state.marked).try_for_each(|state| writeln!(out, "{}", states[state]))?;
    writeln!(out, "</MarkedStates>\n</Generator>")
}
