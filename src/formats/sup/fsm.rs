//! The `fsm` block.

use std::io::Write;

use itertools::Itertools;

use super::condition;
use super::lexer::{Kind, Line, Name};
use super::read::{Body, Parsed, unknown_statement};
use crate::diagnostic::Diagnostic;
use crate::model::condition::Condition;
use crate::model::fsm::{Fsm, Output, Row};
use crate::model::{Controller, Draft, quoted};

const TRANSITION: &str = "STATE -> STATE when CONDITION : OUTPUT, OUTPUT";

pub struct FsmBlock {
    fsm: Fsm,
    name: Name,
    has_initial: bool,
}

impl FsmBlock {
    pub fn new(name: Name) -> Self {
        Self { fsm: Fsm::new(&name.text), name, has_initial: false }
    }

    fn state_or_star(&mut self, line: &mut Line) -> Parsed<Option<usize>> {
        if line.eat(&Kind::Symbol('*')) {
            return Ok(None);
        }
        Ok(Some(self.fsm.state(&line.name("a state", TRANSITION)?.text)))
    }
}

fn outputs(line: &mut Line, may_be_open: bool) -> Vec<Output> {
    let (mut outputs, has_list) = (Vec::new(), line.eat(&Kind::Symbol(':')));
    while let Some(Name { text: name, place }) = has_list.then(|| line.try_name()).flatten() {
        outputs.push(Output { name, is_open: may_be_open && line.eat(&Kind::Symbol('?')), place });
        line.eat(&Kind::Symbol(','));
    }
    outputs
}

impl Body for FsmBlock {
    fn statement(&mut self, line: &mut Line) -> Parsed<()> {
        let place = line.place();
        if line.has_arrow() {
            let source = self.state_or_star(line)?;
            line.arrow(TRANSITION)?;
            let target = self.state_or_star(line)?;
            let guard = if line.eat_word("when") { condition::parse(line)? } else { Condition::Bool(true) };
            self.fsm.rows.push(Row { source, target, guard, outputs: outputs(line, true), place });
            line.end(TRANSITION)
        } else if line.eat_word("initial") {
            self.fsm.initial = self.fsm.state(&line.name("a state", "initial STATE")?.text);
            if std::mem::replace(&mut self.has_initial, true) {
                return Err(Diagnostic::error("the machine has more than one initial state")
                    .at(&place)
                    .help("keep one"));
            }
            line.end("initial STATE")
        } else if line.eat_word("state") {
            const FORM: &str = "state STATE : OUTPUT, OUTPUT";
            let state = self.fsm.state(&line.name("a state", FORM)?.text);
            self.fsm.states[state].extend(outputs(line, false));
            line.end(FORM)
        } else if line.eat_word("partial") {
            self.fsm.is_partial = true;
            line.end("partial")
        } else {
            Err(unknown_statement(line, TRANSITION, &["initial", "state", "partial"]))
        }
    }

    fn finish(self: Box<Self>, draft: &mut Draft) {
        if !self.has_initial {
            let error = Diagnostic::error(format!("fsm `{}` has no initial state", self.fsm.name));
            draft.errors.push(error.at(&self.name.place).help("add a line `initial STATE`"));
        }
        draft.set_controller(Controller::Fsm(self.fsm), &self.name.place);
    }
}

pub fn write(out: &mut dyn Write, fsm: &Fsm) -> std::io::Result<()> {
    let name = |state: Option<usize>| {
        state.and_then(|state| fsm.states.get_index(state)).map_or("*".into(), |(name, _)| quoted(name))
    };
    let outputs = |outputs: &[Output]| {
        let list = outputs
            .iter()
            .map(|output| format!("{}{}", quoted(&output.name), if output.is_open { "?" } else { "" }))
            .join(", ");
        if list.is_empty() { list } else { format!(" : {list}") }
    };
    writeln!(out, "\nfsm {} {{{}", quoted(&fsm.name), if fsm.is_partial { "\n  partial" } else { "" })?;
    fsm.states.iter().try_for_each(|(state, high)| writeln!(out, "  state {}{}", quoted(state), outputs(high)))?;
    writeln!(out, "  initial {}", name(Some(fsm.initial)))?;
    for row in &fsm.rows {
        writeln!(out, "  {} -> {} when {}{}", name(row.source), name(row.target), row.guard, outputs(&row.outputs))?;
    }
    writeln!(out, "}}")
}
