//! The `grafcet` block.

use std::borrow::Cow;
use std::io::Write;

use itertools::Itertools;

use super::lexer::{Kind, Line, Name};
use super::read::{Body, Parsed, unknown_statement};
use super::write::list_words;
use super::{condition, expression};
use crate::diagnostic::Diagnostic;
use crate::model::chart::{Action, ActionKind, Chart, Macro, Moment, Sway, SwayKind, Transition};
use crate::model::condition::{Condition, Span};
use crate::model::{Controller, Draft, quoted};

const TRANSITION: &str = "STEP, STEP -> STEP, STEP when CONDITION";
const STEP: &str = "step STEP : OUTPUT, OUTPUT if CONDITION, set OUTPUT, NAME := VALUE on exit";
const KEYWORDS: [&str; 8] = ["initial", "step", "period", "part", "macro", "enclose", "force", "freeze"];

fn step(chart: &mut Chart, name: &Name) -> Parsed<usize> {
    chart.step(&name.text, &name.place)
}

/// The steps before `when`, or before whatever is no name.
fn steps(chart: &mut Chart, line: &mut Line) -> Parsed<Vec<usize>> {
    line.names_before(|line| line.is_at_word("when")).iter().map(|name| step(chart, name)).collect()
}

fn condition(line: &mut Line) -> Parsed<Condition> {
    // The next action may follow without a comma.
    let ends = |line: &Line| match line.peek(0) {
        Some(Kind::Word(word)) => word.parse::<i64>().is_err(),
        next => matches!(next, Some(Kind::Symbol(',') | Kind::Quoted(_))),
    };
    condition::parse(line, ends, expression::parse_timed)
}

fn action(line: &mut Line) -> Parsed<Action> {
    // An output may itself be called `set`.
    let has_verb = matches!(line.peek(1), Some(Kind::Word(_) | Kind::Quoted(_)));
    let level = [("set", true), ("reset", false)].into_iter().find(|(verb, _)| has_verb && line.eat_word(verb));
    let Name { text: output, place } = line.name("an output", STEP)?;

    let value = match level {
        Some((_, level)) => Condition::Bool(level),
        None if line.eat_symbols(":=") => expression::parse_timed(line)?,
        None => {
            let condition = line.eat_word("if").then(|| condition(line)).transpose()?;
            return Ok(Action { output, kind: ActionKind::Continuous(condition), place });
        }
    };

    let moment = match line.eat_word("on") {
        false => Moment::Entry,
        true if line.eat_word("exit") => Moment::Exit,
        true => Moment::Event(condition(line)?),
    };
    Ok(Action { output, kind: ActionKind::Stored { value, moment }, place })
}

fn transition(chart: &mut Chart, line: &mut Line) -> Parsed<()> {
    let (place, from) = (line.place(), steps(chart, line)?);
    line.arrow(TRANSITION)?;
    let to = steps(chart, line)?;
    if !line.eat_word("when") {
        return Err(line.expected("`when`", TRANSITION));
    }

    let condition = condition::parse(line, |_| false, expression::parse_timed)?;
    chart.transitions.push(Transition { from, to, condition, place });
    line.end(TRANSITION)
}

fn actions(chart: &mut Chart, line: &mut Line) -> Parsed<()> {
    let named = steps(chart, line)?;
    if !named.is_empty() && line.eat(&Kind::Symbol(':')) {
        while !line.is_done() {
            let action = action(line)?;
            named.iter().for_each(|&step| chart.steps[step].actions.push(action.clone()));
            line.eat(&Kind::Symbol(','));
        }
    }
    line.end(STEP)
}

fn period(chart: &mut Chart, line: &mut Line) -> Parsed<()> {
    const FORM: &str = "period 10ms";
    let (place, time) = (line.place(), line.names().into_iter().map(|word| word.text).join(""));
    let Some(Span::Microseconds(time @ 1..)) = Span::parse(&time) else {
        return Err(Diagnostic::error("this is no length of a tick")
            .at(&place)
            .help(format!("write `{FORM}`, in us, ms, s or min")));
    };
    if chart.period.replace(time).is_some() {
        return Err(Diagnostic::error("the chart has two periods").at(&place).help("keep one"));
    }
    line.end(FORM)
}

fn part(chart: &mut Chart, line: &mut Line) -> Parsed<()> {
    const FORM: &str = "part NAME : STEP, STEP";
    let name = line.name("a name", FORM)?;
    line.expect(':', FORM)?;
    let members = steps(chart, line)?;
    chart.parts.entry(name.text).or_default().extend(members);
    line.end(FORM)
}

fn macro_step(chart: &mut Chart, line: &mut Line) -> Parsed<()> {
    const FORM: &str = "macro STEP : ENTRY, STEP, EXIT";
    let name = line.name("a step", FORM)?;
    line.expect(':', FORM)?;
    let (own, steps) = (step(chart, &name)?, steps(chart, line)?);
    if steps.is_empty() {
        return Err(line.expected("its entry step", FORM));
    }
    chart.macros.push(Macro { step: own, steps, place: name.place });
    line.end(FORM)
}

fn sway(chart: &mut Chart, keyword: &str, line: &mut Line) -> Parsed<()> {
    let (link, form) = match keyword {
        "enclose" => ("from", "enclose PART in STEP from STEP, STEP"),
        "force" => ("to", "force PART in STEP to STEP, STEP`, `… to initial` or `… to empty"),
        _ => ("", "freeze PART in STEP"),
    };
    let word = |line: &mut Line, word: &str| {
        if line.eat_word(word) { Ok(()) } else { Err(line.expected(&format!("`{word}`"), form)) }
    };

    let Name { text: part, place } = line.name("a part", form)?;
    word(line, "in")?;
    let master = step(chart, &line.name("a step", form)?)?;
    if !link.is_empty() {
        word(line, link)?;
    }

    let kind = match keyword {
        "freeze" => SwayKind::Freezes,
        _ if line.is_done() => return Err(line.expected("a step", form)),
        "enclose" if line.eat_word("empty") => SwayKind::Encloses(Vec::new()),
        "enclose" => SwayKind::Encloses(steps(chart, line)?),
        _ if line.eat_word("initial") => SwayKind::ForcesInitial,
        _ if line.eat_word("empty") => SwayKind::Forces(Vec::new()),
        _ => SwayKind::Forces(steps(chart, line)?),
    };
    chart.sways.push(Sway { master, part, kind, place });
    line.end(form)
}

impl Body for Chart {
    fn statement(&mut self, line: &mut Line) -> Parsed<()> {
        if line.has_arrow() {
            return transition(self, line);
        }
        match KEYWORDS.into_iter().find(|keyword| line.eat_word(keyword)) {
            Some("initial") => {
                steps(self, line)?.into_iter().for_each(|step| self.steps[step].is_initial = true);
                line.end("initial STEP, STEP")
            }
            Some("step") => actions(self, line),
            Some("period") => period(self, line),
            Some("part") => part(self, line),
            Some("macro") => macro_step(self, line),
            Some(keyword) => sway(self, keyword, line),
            None => Err(unknown_statement(line, TRANSITION, &KEYWORDS)),
        }
    }

    fn finish(self: Box<Self>, draft: &mut Draft) {
        let place = self.place.clone();
        draft.set_controller(Controller::Chart(*self), &place);
    }
}

fn step_name(chart: &Chart, step: usize) -> Cow<'_, str> {
    let name = &chart.steps[step].name;
    if ["when", "initial", "empty"].contains(&name.as_str()) { format!("\"{name}\"").into() } else { quoted(name) }
}

pub fn write(out: &mut dyn Write, chart: &Chart) -> std::io::Result<()> {
    let list = |steps: &[usize]| steps.iter().map(|&step| step_name(chart, step)).join(", ");
    writeln!(out, "\ngrafcet {} {{", quoted(&chart.name))?;
    if let Some(period) = chart.period {
        writeln!(out, "  period {}", Span::Microseconds(period))?;
    }
    for (index, step) in chart.steps.iter().enumerate() {
        let colon = if step.actions.is_empty() { "" } else { " : " };
        writeln!(out, "  step {}{colon}{}", step_name(chart, index), step.actions.iter().format(", "))?;
    }
    list_words(
        out,
        "  initial",
        chart.steps.iter().positions(|step| step.is_initial).map(|step| step_name(chart, step)),
    )?;

    for (name, steps) in &chart.parts {
        writeln!(out, "  part {} : {}", quoted(name), list(steps))?;
    }
    for Macro { step, steps, .. } in &chart.macros {
        writeln!(out, "  macro {} : {}", step_name(chart, *step), list(steps))?;
    }
    for Sway { master, part, kind, .. } in &chart.sways {
        let situation = |steps: &[usize]| if steps.is_empty() { "empty".to_owned() } else { list(steps) };
        let (keyword, rest) = match kind {
            SwayKind::Encloses(steps) => ("enclose", format!(" from {}", situation(steps))),
            SwayKind::Forces(steps) => ("force", format!(" to {}", situation(steps))),
            SwayKind::ForcesInitial => ("force", " to initial".to_owned()),
            SwayKind::Freezes => ("freeze", String::new()),
        };
        writeln!(out, "  {keyword} {} in {}{rest}", quoted(part), step_name(chart, *master))?;
    }

    for Transition { from, to, condition, .. } in &chart.transitions {
        writeln!(out, "  {} -> {} when {condition}", list(from), list(to))?;
    }
    writeln!(out, "}}")
}
