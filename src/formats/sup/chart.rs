//! The `grafcet` block, and the `element` and `constraint` blocks that go with it.

use std::io::Write;

use itertools::Itertools;

use super::condition;
use super::lexer::{Kind, Line, Name};
use super::read::{Body, Parsed, unknown_statement};
use super::write::list_words;
use crate::diagnostic::{Diagnostic, Place};
use crate::limits::fixed::CHART_STEPS;
use crate::model::chart::{Action, ActionKind, Chart, Transition};
use crate::model::element::{Element, Relation};
use crate::model::{Controller, Draft, quoted};

const TRANSITION: &str = "STEP, STEP -> STEP, STEP when CONDITION";
const STEP: &str = "step STEP : OUTPUT, OUTPUT if CONDITION, set OUTPUT, reset OUTPUT on exit";

/// The steps before `when`, or before whatever is no name.
fn steps(chart: &mut Chart, line: &mut Line) -> Parsed<Vec<usize>> {
    let mut steps = Vec::new();
    while let Some(name) = (!line.is_at_word("when")).then(|| line.try_name()).flatten() {
        let step = chart.step(&name.text);
        if step >= CHART_STEPS {
            return Err(Diagnostic::limit(format!("the chart passes the limit of {CHART_STEPS} steps"))
                .at(&name.place)
                .help("split it"));
        }
        steps.push(step);
        line.eat(&Kind::Symbol(','));
    }
    Ok(steps)
}

fn action(line: &mut Line) -> Parsed<Action> {
    // An output may itself be called `set`.
    let has_verb = matches!(line.peek(1), Some(Kind::Word(_) | Kind::Quoted(_)));
    let level = [("set", true), ("reset", false)].into_iter().find(|(verb, _)| has_verb && line.eat_word(verb));
    let Name { text: output, place } = line.name("an output", STEP)?;
    let kind = match level {
        Some((_, level)) => {
            let on_exit = line.eat_word("on");
            if on_exit && !line.eat_word("exit") {
                return Err(line.expected("`exit`", STEP));
            }
            ActionKind::Stored { level, on_exit }
        }
        None => ActionKind::Continuous(line.eat_word("if").then(|| condition::parse(line)).transpose()?),
    };
    Ok(Action { output, kind, place })
}

impl Body for Chart {
    fn statement(&mut self, line: &mut Line) -> Parsed<()> {
        if line.has_arrow() {
            let (place, from) = (line.place(), steps(self, line)?);
            line.arrow(TRANSITION)?;
            let to = steps(self, line)?;
            if !line.eat_word("when") {
                return Err(line.expected("`when`", TRANSITION));
            }
            self.transitions.push(Transition { from, to, condition: condition::parse(line)?, place });
            line.end(TRANSITION)
        } else if line.eat_word("initial") {
            steps(self, line)?.into_iter().for_each(|step| self.steps[step].is_initial = true);
            line.end("initial STEP, STEP")
        } else if line.eat_word("step") {
            let named = steps(self, line)?;
            if !named.is_empty() && line.eat(&Kind::Symbol(':')) {
                while !line.is_done() {
                    let action = action(line)?;
                    named.iter().for_each(|&step| self.steps[step].actions.push(action.clone()));
                    line.eat(&Kind::Symbol(','));
                }
            }
            line.end(STEP)
        } else {
            Err(unknown_statement(line, TRANSITION, &["initial", "step"]))
        }
    }

    fn finish(self: Box<Self>, draft: &mut Draft) {
        let place = self.place.clone();
        draft.set_controller(Controller::Chart(*self), &place);
    }
}

pub fn write(out: &mut dyn Write, chart: &Chart) -> std::io::Result<()> {
    let name = |&step: &usize| {
        if chart.steps[step].name == "when" { "\"when\"".into() } else { quoted(&chart.steps[step].name) }
    };
    writeln!(out, "\ngrafcet {} {{", quoted(&chart.name))?;
    for (index, step) in chart.steps.iter().enumerate() {
        let colon = if step.actions.is_empty() { "" } else { " : " };
        writeln!(out, "  step {}{colon}{}", name(&index), step.actions.iter().format(", "))?;
    }
    let initial = chart.steps.iter().positions(|step| step.is_initial).map(|step| name(&step));
    list_words(out, "  initial", initial)?;
    for Transition { from, to, condition, .. } in &chart.transitions {
        writeln!(
            out,
            "  {} -> {} when {condition}",
            from.iter().map(name).format(", "),
            to.iter().map(name).format(", ")
        )?;
    }
    writeln!(out, "}}")
}

pub struct ElementBlock {
    pub element: Element,
    pub initially: Vec<(String, Place)>,
}

impl Body for ElementBlock {
    fn statement(&mut self, line: &mut Line) -> Parsed<()> {
        const FORM: &str = "EDGE causes EDGE, EDGE`, `EDGE precedes EDGE` or `initially EDGE, EDGE";
        if line.eat_word("initially") {
            for Name { text, place } in line.names() {
                self.element.edge(&text, &place)?;
                self.initially.push((text, place));
            }
            return line.end(FORM);
        }
        let first = line.name("an edge", FORM)?;
        let mut relations = [("causes", Relation::Causes), ("precedes", Relation::Precedes)].into_iter();
        let relation = relations.find(|(word, _)| line.eat_word(word));
        let (_, relation) = relation.ok_or_else(|| line.expected("`causes` or `precedes`", FORM))?;
        let (first, later) = (self.element.edge(&first.text, &first.place)?, line.names());
        if later.is_empty() {
            return Err(line.expected("an edge", FORM));
        }
        for name in later {
            let second = self.element.edge(&name.text, &name.place)?;
            self.element.relate(first, relation, second);
        }
        line.end(FORM)
    }

    fn finish(self: Box<Self>, draft: &mut Draft) {
        draft.signals.initially.extend(self.initially);
        draft.elements.push(self.element);
    }
}
