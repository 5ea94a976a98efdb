//! An optimised unit: an equation for each state bit and output, or a table for block RAM.

use itertools::Itertools;

use super::ports::Ports;
use super::{Core, header, lower};
use crate::model::{StateId, quoted};
use crate::rtl::module::{Arm, Boundary, Item, Leaf, Mark, Module, Shape, Signal, SignalId, Statement, Value};
use crate::rtl::{Codes, Equations, Expr, Namespace, Next, Operand, Rom};
use crate::system::Machine;

struct Builder<'a> {
    module: Module,
    ports: Ports,
    machine: &'a Machine,
    codes: &'a Codes,
    equations: &'a Equations,
    terms: Vec<SignalId>,
}

pub fn build(core: &Core, index: usize, equations: &Equations) -> Module {
    let (machine, unit) = (&core.design.machines[index], &core.layout.units[index]);
    let header = match equations.next {
        Next::Logic(_) => header::of_equations(core, index),
        Next::Rom(_) => header::of_table(core, index),
    };
    let mut module = Module::new(&unit.module, header);
    let ports = Ports::declare(&mut module, core, &core.logic[index].inputs, &machine.outputs);

    let codes = &unit.codes;
    let mut builder = Builder { module, ports, machine, codes, equations, terms: Vec::new() };
    match &equations.next {
        Next::Logic(next) => builder.gates(next),
        Next::Rom(rom) => builder.table(rom),
    }
    builder.module
}

/// The module of a unit of rules, with these equations in place of its combinational logic.
pub fn rewired(mut module: Module, equations: &Equations) -> Module {
    let boundary = Boundary::of(&module);
    let (sources, sinks) = (boundary.sources(&module), boundary.sinks(&module));
    let clocked = module.strip(&boundary);

    let value = |logic: &Expr, terms: &[SignalId]| {
        lower(logic, &|operand| match operand {
            Operand::Input(variable) => sources[variable].into(),
            Operand::Term(term) => terms[term].into(),
            Operand::AnyEvent => unreachable!("equations name each input"),
        })
    };
    let mut taken = Namespace::empty();
    sources.iter().chain(&sinks).for_each(|bit| _ = taken.reserve(&module[bit.signal].name));

    module.section(terms_heading(equations));
    let mut terms = Vec::new();
    for (number, term) in equations.terms.iter().enumerate() {
        terms.push(module.wire(term_signal(taken.claim(&format!("term_{number}")), equations), value(term, &terms)));
    }

    module.section("The next state, and the outputs.");
    for (&sink, logic) in sinks.iter().zip(&equations.outputs) {
        module.assign(sink, value(logic, &terms));
    }

    module.section("");
    clocked.into_iter().for_each(|block| module.add(block));
    module.drop_unread_constants(module.constant_ids());

    let read_by_logic = sources.iter().map(|bit| bit.signal).filter(|&signal| module[signal].name != "clk");
    let unread = module.partly_unread(read_by_logic.chain(boundary.feeds));
    module.section("An equation may need only some of the bits.");
    module.leave_unused(unread);
    module
}

fn terms_heading(equations: &Equations) -> &'static str {
    if equations.is_kept { "Each of these is one look-up table." } else { "Parts that the equations share." }
}

fn term_signal(name: String, equations: &Equations) -> Signal {
    Signal { mark: equations.is_kept.then_some(Mark::Kept), ..Signal::bit(name) }
}

impl Builder<'_> {
    fn gates(&mut self, next: &[Expr]) {
        let shape = Shape::State(self.codes.width());
        let state_q = self.module.declare(Signal::new("state_q", shape).marked(Mark::KeepCodes));
        let state_d = self.module.declare(Signal::new("state_d", shape));
        self.module.section("An equation may need only some of the bits.");
        self.module.leave_unused([vec![state_q], self.ports.input_vectors()].concat());

        self.shared_terms(state_q);
        self.module.section("The next state.");
        self.assign_bits(state_d, next, state_q);

        self.assign_outputs(state_q);

        let reset = vec![Statement::set(state_q, Leaf::Code(self.codes.of(StateId::FIRST).into()))];
        let step = self.enabled(Statement::set(state_q, state_d), state_q);
        self.module.section("");
        self.module.add(self.ports.update(reset, vec![step]));
    }

    /// The step as it is taken under the enable. Drives `fault` too, if there is one.
    fn enabled(&mut self, step: Statement, state_q: SignalId) -> Statement {
        let Some(enable) = &self.equations.enable else { return step };
        self.module.section("While this is low, the state stays and state_d means nothing.");
        let may_move = self.module.wire(Signal::bit("may_move"), self.value(enable, state_q));

        if let Some(legal) = &self.equations.legal {
            let fault = Ports::declare_fault(&mut self.module);
            self.module.section("A code that is no state's, or inputs that no step covers.");
            self.module.assign(fault, !self.value(legal, state_q) | (self.ports.tick & !may_move));
        }
        Statement::If(vec![Arm::when(may_move, vec![step])])
    }

    fn table(&mut self, rom: &Rom) {
        let (code_width, width) = (self.codes.width(), rom.words[0].len());
        let steps = self.module.declare(Signal::new("steps", Shape::Memory { width, depth: rom.words.len() }));
        let word_q = self.module.declare(Signal::new("word_q", Shape::Vector(width)));
        let state_q = self.module.wire(
            Signal::new("state_q", Shape::State(code_width)),
            Leaf::Slice { vector: word_q, low: 0, width: code_width },
        );

        self.shared_terms(state_q);
        let address = self.address(state_q, &rom.column);

        self.assign_outputs(state_q);

        let reset = Statement::set(word_q, Leaf::Code(self.codes.of(StateId::FIRST).into()));
        let step = Statement::set(word_q, Leaf::Lookup { memory: steps, address });
        self.module.section("");
        self.module.add(self.ports.update(vec![reset], vec![step]));

        self.module.section("Some bits of these may change nothing.");
        self.module.leave_unused(self.ports.input_vectors());

        self.module.section("");
        self.module.add(Item::Contents(steps, self.rows(rom)));
    }

    fn address(&mut self, state_q: SignalId, column_logic: &[Expr]) -> SignalId {
        if column_logic.is_empty() {
            return state_q;
        }
        self.module.section("The state chooses the row, and the inputs choose the column.");
        let column = self.module.declare(Signal::new("column", Shape::Vector(column_logic.len())));
        self.assign_bits(column, column_logic, state_q);

        let shape = Shape::Vector(self.codes.width() + column_logic.len());
        self.module.wire(Signal::new("address", shape), Leaf::Concat([state_q, column].into()))
    }

    fn rows(&self, rom: &Rom) -> Vec<(String, Vec<String>)> {
        let width = self.codes.width();
        let row = |(code, words): (usize, &[String])| {
            let title = match self.machine.states.get(code) {
                Some(state) => format!("code {code:0width$b}: state {}", quoted(&state.name)),
                None => format!("code {code:0width$b} is no state's"),
            };
            (title, words.to_vec())
        };
        rom.words.chunks(1 << rom.column.len()).enumerate().map(row).collect_vec()
    }

    fn shared_terms(&mut self, state_q: SignalId) {
        self.module.section(terms_heading(self.equations));
        for (number, term) in self.equations.terms.iter().enumerate() {
            let value = self.value(term, state_q);
            self.terms.push(self.module.wire(term_signal(format!("term_{number}"), self.equations), value));
        }
    }

    /// The most significant bit comes first.
    fn assign_bits(&mut self, vector: SignalId, bits: &[Expr], state_q: SignalId) {
        for (position, logic) in (0..bits.len()).rev().zip(bits) {
            self.module.assign(Leaf::Bit(vector, position), self.value(logic, state_q));
        }
    }

    fn assign_outputs(&mut self, state_q: SignalId) {
        self.module.section("The outputs.");
        for (output, logic) in self.machine.outputs.iter().zip(&self.equations.outputs) {
            self.module.assign(self.ports.outputs[output], self.value(logic, state_q));
        }
    }

    fn value(&self, logic: &Expr, state_q: SignalId) -> Value {
        let width = self.codes.width();
        lower(logic, &|operand| match operand {
            Operand::Input(bit) if bit < width => Leaf::Bit(state_q, width - 1 - bit).into(),
            Operand::Input(variable) => self.ports.inputs[&self.machine.inputs[variable - width]].into(),
            Operand::Term(term) => self.terms[term].into(),
            Operand::AnyEvent => unreachable!("equations name each input"),
        })
    }
}
