//! Graphviz DOT, for drawing. It is not read back.

use std::io::{Result, Write};

use itertools::Itertools;

use crate::diagram::{Diagram, Shape, Tip};
use crate::model::Model;

pub fn quote(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"))
}

pub fn write(out: &mut dyn Write, model: &Model, name: &str) -> Result<()> {
    let events = &model.events;
    writeln!(out, "// Written by {}. Solid edges are controllable, dashed ones are not.", crate::GENERATOR)?;
    writeln!(out, "digraph {} {{\n  rankdir=LR;", quote(name))?;

    for (index, automaton) in model.automata.iter().enumerate() {
        let blocked = automaton.blocked_events();
        let blocks = if blocked.is_empty() { String::new() } else { format!(" (blocks {})", events.spell(&blocked)) };
        writeln!(
            out,
            "  subgraph cluster_{index} {{\n    label={};",
            quote(&format!("{} {}{blocks}", automaton.role.keyword(), automaton.name))
        )?;

        writeln!(out, "    start{index} [shape=point];\n    start{index} -> s{index}_{};", automaton.initial.index())?;
        for (number, state) in automaton.states.iter().enumerate() {
            let extras = [(state.marked, ", peripheries=2"), (state.forbidden, ", color=red")]
                .into_iter()
                .filter_map(|(is_set, extra)| is_set.then_some(extra));
            writeln!(out, "    s{index}_{number} [label={}{}];", quote(&state.name), extras.format(""))?;
        }

        for state in automaton.graph.states() {
            let arrows = automaton
                .edges(state)
                .iter()
                .map(|edge| ((edge.target, events.is_controllable(edge.event)), &events[edge.event].name))
                .into_group_map();
            for ((target, is_controllable), names) in arrows.into_iter().sorted() {
                let style = if is_controllable { "" } else { ", style=dashed" };
                writeln!(
                    out,
                    "    s{index}_{} -> s{index}_{} [label={}{style}];",
                    state.index(),
                    target.index(),
                    quote(&names.into_iter().join(", "))
                )?;
            }
        }
        writeln!(out, "  }}")?;
    }
    writeln!(out, "}}")
}

/// A net, a chart or a state machine.
pub fn write_diagram(out: &mut dyn Write, diagram: &Diagram) -> Result<()> {
    writeln!(out, "// Written by {}.\ndigraph {} {{", crate::GENERATOR, quote(&diagram.title))?;
    for (number, node) in diagram.nodes.iter().enumerate() {
        let (shape, tokens) = match node.shape {
            Shape::State => ("ellipse", 0),
            Shape::Place { tokens } => ("circle", tokens),
            Shape::AnyState | Shape::Step | Shape::Transition => ("box", 0),
        };
        let tokens = (tokens > 0).then(|| format!("{tokens} ●"));
        let label = quote(&node.lines.iter().chain(&tokens).join("\n")).replace('\n', "\\n");
        writeln!(out, "  n{number} [shape={shape}, peripheries={}, label={label}];", 1 + u8::from(node.is_initial))?;
    }

    for edge in &diagram.edges {
        let head = match edge.tip {
            Tip::Arrow => "",
            Tip::Plain => ", arrowhead=none",
            Tip::Circle => ", arrowhead=odot",
            Tip::DoubleArrow => ", arrowhead=normalnormal",
        };
        let style = if edge.is_dashed { ", style=dashed" } else { "" };
        writeln!(out, "  n{} -> n{} [label={}{head}{style}];", edge.from, edge.to, quote(&edge.label))?;
    }
    writeln!(out, "}}")
}
