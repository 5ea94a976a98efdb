//! A model as a flat module.

use std::io::{Error, Result, Write};

use itertools::Itertools;

use super::{ACCEPTING, FORBIDDEN};
use crate::markup::escape;
use crate::model::{Automaton, EventId, EventKind, Events, Model, Role, State, TICK_NAME};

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

    let mut with_variables = model.data.iter().flat_map(|data| data.automata.values());
    let is_timed = model.is_timed() || with_variables.any(|automaton| automaton.find_event(TICK_NAME).is_some());
    for event in is_timed.then_some(EventId::TICK).into_iter().chain(events.activities()).map(|event| &events[event]) {
        if [ACCEPTING, FORBIDDEN].contains(&event.name.as_str()) {
            return Err(Error::other(format!("Supremica reserves the name of the event `{}`", event.name)));
        }
        let kind = if event.kind == EventKind::Uncontrollable { "UNCONTROLLABLE" } else { "CONTROLLABLE" };
        let hidden = if event.observable { "" } else { " Observable=\"false\"" };
        writeln!(out, "    <EventDecl Kind=\"{kind}\" Name=\"{}\"{hidden}/>", escape(&event.name))?;
    }
    writeln!(out, "  </EventDeclList>\n  <ComponentList>")?;
    model.automata.iter().try_for_each(|automaton| component(out, automaton, events))?;
    if let Some(data) = &model.data {
        super::write_data::write(out, data)?;
    }
    writeln!(out, "  </ComponentList>\n</Module>")
}

pub fn identifiers<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().map(|name| format!("<SimpleIdentifier Name=\"{}\"/>", escape(name))).join("")
}

/// What a `SimpleComponent` holds beside its edges.
pub struct Outline<'a> {
    pub name: &'a str,
    pub role: Role,
    pub states: &'a [State],
    pub initial: usize,
    /// The events that it knows and no edge has.
    pub blocked: Vec<&'a str>,
}

impl Outline<'_> {
    /// Each edge is its source, its target and its content.
    pub fn write(self, out: &mut dyn Write, edges: impl Iterator<Item = (usize, usize, String)>) -> Result<()> {
        let kind = self.role.keyword().to_uppercase();
        writeln!(out, "    <SimpleComponent Kind=\"{kind}\" Name=\"{}\">\n      <Graph>", escape(self.name))?;

        // With `:accepting` nowhere, every state would count as marked.
        let nothing_marked = self.states.iter().all(|state| !state.marked).then_some(ACCEPTING);
        let blocked = identifiers(self.blocked.into_iter().chain(nothing_marked));
        if !blocked.is_empty() {
            writeln!(out, "        <LabelBlock>{blocked}</LabelBlock>")?;
        }

        writeln!(out, "        <NodeList>")?;
        for (number, state) in self.states.iter().enumerate() {
            let initial = if number == self.initial { " Initial=\"true\"" } else { "" };
            let labels =
                identifiers(state.marked.then_some(ACCEPTING).into_iter().chain(state.forbidden.then_some(FORBIDDEN)));
            let end = if labels.is_empty() {
                "/>".to_owned()
            } else {
                format!("><EventList>{labels}</EventList></SimpleNode>")
            };
            writeln!(out, "          <SimpleNode{initial} Name=\"{}\"{end}", escape(&state.name))?;
        }
        writeln!(out, "        </NodeList>")?;

        let mut edges = edges.peekable();
        if edges.peek().is_some() {
            writeln!(out, "        <EdgeList>")?;
            for (source, target, content) in edges {
                let [source, target] = [source, target].map(|state| escape(&self.states[state].name));
                writeln!(out, "          <Edge Source=\"{source}\" Target=\"{target}\">{content}</Edge>")?;
            }
            writeln!(out, "        </EdgeList>")?;
        }
        writeln!(out, "      </Graph>\n    </SimpleComponent>")
    }
}

fn component(out: &mut dyn Write, automaton: &Automaton, events: &Events) -> Result<()> {
    let name = |event: EventId| events[event].name.as_str();
    let edges = automaton.graph.states().flat_map(|state| {
        automaton.edges(state).chunk_by(|a, b| a.target == b.target).map(move |run| {
            let labels = identifiers(run.iter().map(|edge| name(edge.event)));
            (state.index(), run[0].target.index(), format!("<LabelBlock>{labels}</LabelBlock>"))
        })
    });

    let Automaton { role, states, initial, .. } = automaton;
    let blocked = automaton.blocked_events().into_iter().map(name).collect();
    Outline { name: &automaton.name, role: *role, states, initial: initial.index(), blocked }.write(out, edges)
}
