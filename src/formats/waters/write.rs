//! A model as a flat module.

use std::io::{Error, Result, Write};

use itertools::Itertools;

use super::{ACCEPTING, FORBIDDEN};
use crate::markup::escape;
use crate::model::{Automaton, EventId, EventKind, Events, Model, Role};

pub fn write(out: &mut dyn Write, model: &Model, name: &str) -> Result<()> {
    let events = &model.events;
    writeln!(
        out,
        "<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"yes\"?>\n<!-- Written by {}. -->",
        crate::GENERATOR
    )?;
    writeln!(
        out,
        "<Module Name=\"{}\" xmlns=\"http://waters.sourceforge.net/xsd/module\">\n  <EventDeclList>",
        escape(name)
    )?;
    for proposition in [ACCEPTING, FORBIDDEN] {
        writeln!(out, "    <EventDecl Kind=\"PROPOSITION\" Name=\"{proposition}\"/>")?;
    }
    for event in
        model.is_timed().then_some(EventId::TICK).into_iter().chain(events.activities()).map(|event| &events[event])
    {
        if [ACCEPTING, FORBIDDEN].contains(&event.name.as_str()) {
            return Err(Error::other(format!("Supremica reserves the name of the event `{}`", event.name)));
        }
        let kind = if event.kind == EventKind::Uncontrollable { "UNCONTROLLABLE" } else { "CONTROLLABLE" };
        let hidden = if event.observable { "" } else { " Observable=\"false\"" };
        writeln!(out, "    <EventDecl Kind=\"{kind}\" Name=\"{}\"{hidden}/>", escape(&event.name))?;
    }
    writeln!(out, "  </EventDeclList>\n  <ComponentList>")?;
    model.automata.iter().try_for_each(|automaton| component(out, automaton, events))?;
    writeln!(out, "  </ComponentList>\n</Module>")
}

fn identifiers<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().map(|name| format!("<SimpleIdentifier Name=\"{}\"/>", escape(name))).join("")
}

fn component(out: &mut dyn Write, automaton: &Automaton, events: &Events) -> Result<()> {
    let kind = match automaton.role {
        Role::Plant => "PLANT",
        Role::Spec => "SPEC",
        Role::Supervisor => "SUPERVISOR",
    };
    writeln!(out, "    <SimpleComponent Kind=\"{kind}\" Name=\"{}\">\n      <Graph>", escape(&automaton.name))?;
    // With `:accepting` nowhere, every state would count as marked.
    let nothing_marked = automaton.states.iter().all(|state| !state.marked).then_some(ACCEPTING);
    let blocked = identifiers(
        automaton.blocked_events().into_iter().map(|event| events[event].name.as_str()).chain(nothing_marked),
    );
    if !blocked.is_empty() {
        writeln!(out, "        <LabelBlock>{blocked}</LabelBlock>")?;
    }
    writeln!(out, "        <NodeList>")?;
    for (number, state) in automaton.states.iter().enumerate() {
        let initial = if number == automaton.initial.index() { " Initial=\"true\"" } else { "" };
        let labels =
            identifiers(state.marked.then_some(ACCEPTING).into_iter().chain(state.forbidden.then_some(FORBIDDEN)));
        let end =
            if labels.is_empty() { "/>".to_owned() } else { format!("><EventList>{labels}</EventList></SimpleNode>") };
        writeln!(out, "          <SimpleNode{initial} Name=\"{}\"{end}", escape(&state.name))?;
    }
    writeln!(out, "        </NodeList>")?;
    if automaton.graph.edge_count() > 0 {
        writeln!(out, "        <EdgeList>")?;
        for state in automaton.graph.states() {
            for run in automaton.edges(state).chunk_by(|a, b| a.target == b.target) {
                let [source, target] = [state, run[0].target].map(|state| escape(&automaton.state(state).name));
                let labels = identifiers(run.iter().map(|edge| events[edge.event].name.as_str()));
                writeln!(
                    out,
                    "          <Edge Source=\"{source}\" Target=\"{target}\"><LabelBlock>{labels}</LabelBlock></Edge>"
                )?;
            }
        }
        writeln!(out, "        </EdgeList>")?;
    }
    writeln!(out, "      </Graph>\n    </SimpleComponent>")
}
