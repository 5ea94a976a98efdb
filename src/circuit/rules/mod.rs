//! A unit of registers and rules. Each rule has a bit that says whether it fires, and each register a wire for its next
//! value. One long `if` chain would say the same, but tools take minutes over thousands of arms.

mod formulas;

use std::collections::BTreeSet;

use itertools::Itertools;

use super::ports::Ports;
use super::{Core, header};
use crate::expr::Operator;
use crate::model::quoted;
use crate::rtl::module::{
    Arm, Cases, Choice, Constant, ConstantId, ConstantValue, Item, Leaf, Mark, Module, Shape, Signal, SignalId,
    Statement, Value,
};
use crate::rtl::{Namespace, SUFFIXES, identifier, register_stems};
use crate::system::Policy;
use crate::system::rules::{Formula, Kind, Read, RuleUnit};
use formulas::NameConstants;

struct Builder<'a> {
    module: Module,
    unit: &'a RuleUnit,
    ports: Ports,
    /// For each register.
    stems: Vec<String>,
    values: Vec<SignalId>,
    /// For each rule, its bit in the vectors.
    bits: Vec<ConstantId>,
    enabled: SignalId,
    names: NameConstants,
    term_count: usize,
    /// Signals of which some bits may be read by nothing.
    partly_unused: Vec<SignalId>,
}

/// A rule, and the value that it gives to some register.
type Update<'a> = (usize, &'a Formula);

pub fn build(core: &Core, unit: &RuleUnit) -> Module {
    let index = core.design.machines.len();
    let mut module = Module::new(&core.layout.units[index].module, header::of_rules(core, unit));
    let ports = Ports::declare(&mut module, core, &core.wiring.units[index].inputs, &unit.outputs);
    let fault = core.layout.has_fault.then(|| Ports::declare_fault(&mut module));

    let names = rule_names(core, unit);
    let stems = register_stems(unit, core.layout, names.iter().map(String::as_str));
    let value_names = name_constants(&mut module, unit, &stems, &names);
    module.section(&format!("Each {}'s bit in `enabled`, `wanted` and `fires`.", unit.nouns[1]));
    let bits = module.constants(
        names.into_iter().enumerate().map(|(bit, name)| Constant { name, value: ConstantValue::Position(bit) }),
    );

    let reset_code = unit.code(&unit.reset_values());
    module.section("");
    let state_q = module.declare(Signal::new("state_q", Shape::State(reset_code.len())).marked(Mark::KeepCodes));
    let values = unpack(&mut module, unit, &stems, state_q);

    module.section("");
    let enabled = module.declare(Signal::new("enabled", Shape::Vector(bits.len())));
    let mut builder = Builder {
        module,
        unit,
        ports,
        stems,
        values,
        bits,
        enabled,
        names: value_names,
        term_count: 0,
        partly_unused: Vec::new(),
    };
    let wanted = builder.wanted();
    let fires = builder.fires(wanted, core.design.policy);
    let state_d = builder.next_state(fires, reset_code.len());
    builder.outputs();

    let mut step = Statement::set(state_q, state_d);
    if let Some(fault) = fault {
        let is_open = builder.watch(wanted, fault);
        step = Statement::If(vec![Arm::when(!is_open, vec![step])]);
    }
    let Builder { mut module, ports, partly_unused, .. } = builder;
    module.section("");
    module.add(ports.update(vec![Statement::set(state_q, Leaf::Code(reset_code.into()))], vec![step]));

    module.section("Some bits of these may change nothing.");
    module.leave_unused(partly_unused.into_iter().sorted().dedup().collect());
    module
}

/// Each is named after its event, behind the initial of the model's word for a rule.
fn rule_names(core: &Core, unit: &RuleUnit) -> Vec<String> {
    let events = unit.rules.iter().map(|rule| core.design.inputs[rule.event].name.as_str());
    Namespace::empty().claim_all(events, |event| format!("{}_{event}", &unit.nouns[1][..1]).to_uppercase())
}

/// A constant for each name that a formula uses.
fn name_constants(module: &mut Module, unit: &RuleUnit, stems: &[String], rule_names: &[String]) -> NameConstants {
    let mut used = BTreeSet::new();
    for formula in unit.formulas() {
        formula.for_each_leaf(&mut |read| {
            if let Read::Name(register, index) = *read {
                used.insert((register, index));
            }
        });
    }

    let mut taken = Namespace::empty();
    let signals = stems.iter().cartesian_product(SUFFIXES).map(|(stem, suffix)| format!("{stem}{suffix}"));
    for name in rule_names.iter().cloned().chain(signals) {
        taken.reserve(&name);
    }
    let constant = |&(register, index): &(usize, usize)| {
        let kind = &unit.registers[register].kind;
        let name = format!("s_{}_{}", stems[register], identifier(&kind.names()[index])).to_uppercase();
        Constant { name: taken.claim(&name), value: ConstantValue::Number(kind.width(), index) }
    };

    module.section("Named states and values.");
    let constants = module.constants(used.iter().map(constant));
    used.into_iter().zip(constants).collect()
}

fn shape(kind: &Kind) -> Shape {
    if *kind == Kind::Flag { Shape::Bit } else { Shape::Number(kind.width()) }
}

/// A wire for each register's bits of the code.
fn unpack(module: &mut Module, unit: &RuleUnit, stems: &[String], state_q: SignalId) -> Vec<SignalId> {
    let noun = unit.nouns[0];
    module.section(&format!("Each {noun}'s bits in the state register."));

    let mut values = Vec::new();
    for ((register, stem), low) in unit.registers.iter().zip(stems).zip(unit.offsets()) {
        let name = (*stem != register.name).then(|| format!("{noun} {}", quoted(&register.name)));
        let (offset, width) = (register.kind.offset(), register.kind.width());
        let raised = (offset != 0).then(|| format!("holds its value plus {}", -offset));
        let reset = (register.reset != 0).then(|| format!("starts at {}", quoted(&register.spell(register.reset))));
        let comment = name.into_iter().chain(raised).chain(reset).reduce(|first, second| format!("{first}, {second}"));

        let bits = match register.kind {
            Kind::Flag => Leaf::Bit(state_q, low),
            _ => Leaf::Slice { vector: state_q, low, width },
        };
        values.push(module.wire(Signal { comment, ..Signal::new(format!("{stem}_q"), shape(&register.kind)) }, bits));
    }
    values
}

impl Builder<'_> {
    fn bit(&self, vector: SignalId, rule: usize) -> Value {
        Leaf::NamedBit(vector, self.bits[rule]).into()
    }

    /// The rules that are enabled and whose event is high.
    fn wanted(&mut self) -> SignalId {
        for (number, rule) in self.unit.rules.iter().enumerate() {
            let (target, value) = (Leaf::NamedBit(self.enabled, self.bits[number]), self.condition(&rule.guard).into());
            self.module.add(Item::Assign { target, value, comment: rule.label.clone() });
        }

        self.module.section("");
        let wanted = self.module.declare(Signal::new("wanted", Shape::Vector(self.bits.len())));
        for (number, rule) in self.unit.rules.iter().enumerate() {
            let is_wanted = self.bit(self.enabled, number) & self.ports.inputs[&rule.event];
            self.module.assign(Leaf::NamedBit(wanted, self.bits[number]), is_wanted);
        }
        wanted
    }

    fn fires(&mut self, wanted: SignalId, policy: Policy) -> SignalId {
        // Only `hold` promises anything of a tick with two events.
        let can_want_several = policy == Policy::Hold || !self.unit.rules.iter().map(|rule| rule.event).all_unique();
        let signal = Signal::new("fires", Shape::Vector(self.bits.len()));
        let fires = if can_want_several {
            self.module.section(&format!("One {} a tick: the one with the lowest bit.", self.unit.nouns[1]));
            self.module.wire(signal, Leaf::LowestSet(wanted))
        } else {
            self.module.section("");
            self.module.wire(signal, wanted)
        };

        if self.unit.rules.iter().any(|rule| rule.updates.is_empty()) {
            self.partly_unused.push(fires);
        }
        fires
    }

    fn next_state(&mut self, fires: SignalId, width: usize) -> SignalId {
        let unit = self.unit;
        let mut updates: Vec<Vec<Update>> = vec![Vec::new(); unit.registers.len()];
        for (number, rule) in unit.rules.iter().enumerate() {
            for (register, value) in &rule.updates {
                updates[*register].push((number, value));
            }
        }

        self.module.section(&format!("Each {} after the tick.", unit.nouns[0]));
        let mut next_values = Vec::new();
        for (register, updates) in updates.iter().enumerate() {
            let value = self.next_value(register, updates, fires);
            let signal = Signal::new(format!("{}_d", self.stems[register]), shape(&unit.registers[register].kind));
            next_values.push(self.module.wire(signal, value));
        }

        self.module.section("");
        next_values.reverse();
        self.module.wire(Signal::new("state_d", Shape::State(width)), Leaf::Concat(next_values.into()))
    }

    fn next_value(&mut self, register: usize, updates: &[Update], fires: SignalId) -> Choice {
        let now = self.values[register];

        // A flag that is only set and cleared needs no multiplexer.
        if self.module[now].shape == Shape::Bit && updates.iter().all(|(_, value)| matches!(value, Formula::Bool(_))) {
            let giving = |level| updates.iter().filter(move |(_, value)| **value == Formula::Bool(level));
            let is_set = Value::any(giving(true).map(|&(rule, _)| self.bit(fires, rule)));
            let is_not_cleared = Value::all(giving(false).map(|&(rule, _)| !self.bit(fires, rule)));
            return (is_set | (now & is_not_cleared)).into();
        }

        // Several rules that count up or down share one adder.
        let steps: Option<Vec<_>> = updates.iter().map(|(_, value)| step_of(register, value)).collect();
        if let Some(steps) = steps.filter(|steps| steps.len() > 1) {
            let mut cases = Cases::default();
            for (&(rule, _), step) in updates.iter().zip(steps) {
                cases = cases.when(self.bit(fires, rule), step % (1 << self.module[now].shape.width()));
            }
            let signal = Signal::new(format!("{}_step", self.stems[register]), self.module[now].shape);
            let step = self.module.wire(signal, cases.otherwise(0));
            return Value::binary(Operator::Plus, now, step).into();
        }

        let mut cases = Cases::default();
        for &(rule, value) in updates {
            cases = cases.when(self.bit(fires, rule), self.stored(register, value));
        }
        cases.otherwise(now)
    }

    fn outputs(&mut self) {
        self.module.section("");
        for (output, level) in self.unit.outputs.iter().zip(&self.unit.levels) {
            let level = self.condition(level);
            self.module.assign(self.ports.outputs[output], level);
        }
    }

    /// Drives `fault`, and returns whether the inputs are unspecified.
    fn watch(&mut self, wanted: SignalId, fault: SignalId) -> SignalId {
        self.module.section("Two events at once, or one that fires nothing.");
        let inputs: Box<[_]> = self.ports.inputs.values().copied().collect();
        let events = self.module.wire(Signal::new("events", Shape::Vector(inputs.len())), Leaf::Concat(inputs));

        let fires_nothing = events.any_set() & !wanted.any_set();
        let is_open = self.module.wire(Signal::bit("is_open"), Value::from(Leaf::SeveralSet(events)) | fires_nothing);
        self.module.assign(fault, self.ports.tick & is_open);
        is_open
    }
}

/// The constant that this new value adds to the register, if it does no more than that.
fn step_of(register: usize, value: &Formula) -> Option<i64> {
    let Formula::Binary(operator, operands) = value else { return None };
    let [Formula::Leaf(Read::Register(read)), Formula::Number(step)] = **operands else { return None };
    match operator {
        Operator::Plus if read == register => Some(step),
        Operator::Minus if read == register => Some(-step),
        _ => None,
    }
}
