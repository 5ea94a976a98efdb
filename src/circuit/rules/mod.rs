//! A unit of registers and rules: its state register, a wire for each register's bits of it, and its outputs.

mod block;
mod covers;
mod events;
mod formulas;
mod scan;

use std::collections::{BTreeMap, BTreeSet};

use super::ports::{Ports, signals_of};
use super::{Core, header};
use crate::model::{StateId, quoted};
use crate::rtl::module::{
    Arm, Constant, ConstantId, ConstantValue, Item, Leaf, Mark, Module, Shape, Signal, SignalId, Statement, Value,
};
use crate::rtl::{Field, Namespace, RuleNames, identifier};
use crate::system::Policy;
use crate::system::rules::{Drive, Kind, Read, RuleUnit};

struct Builder<'a> {
    module: Module,
    unit: &'a RuleUnit,
    fields: &'a [Field],
    ports: Ports,
    /// For each register.
    stems: Vec<String>,
    values: Vec<SignalId>,
    /// For each register that a block decides, and for each wire of a scan.
    ruled: BTreeMap<usize, SignalId>,
    wires: Vec<SignalId>,
    /// For each of the unit's terms.
    terms: Vec<SignalId>,
    /// For each register and position in its list of names.
    names: BTreeMap<(usize, usize), ConstantId>,
    /// For each rule of a unit over events, whether its guard holds.
    enabled: Vec<Value>,
    /// Where a block says that it has no rule for the inputs, if anything asks.
    is_open: Option<SignalId>,
    /// In a unit that scans: high at the clock whose scan is a reset.
    starts: Option<SignalId>,
    term_count: usize,
    /// Signals of which some bits may be read by nothing.
    perhaps_unread: Vec<SignalId>,
}

/// What a tick would do.
struct Decision {
    /// For each register.
    next_values: Vec<SignalId>,
    /// Whether the inputs are unspecified. Only the policy `fault` asks.
    is_open: Value,
}

/// What sets the unit of a core apart from that of a checker.
pub struct Setting<'a> {
    pub module: Module,
    pub inputs: &'a [usize],
    pub policy: Policy,
    pub has_covers: bool,
    /// The level of the state register's bits at the end of configuration.
    pub power_on: Option<bool>,
}

pub fn build(core: &Core, index: usize, unit: &RuleUnit) -> Module {
    let module = Module::new(&core.layout.units[index].module, header::of_rules(core, unit));
    let inputs = &core.wiring.units[index].inputs;

    // A scan's reset goes through its logic. Rewired, that gives the same levels from any state, but a simulator may not see
    // so, and would keep an `x` for ever.
    let power_on = (unit.scan.is_some() && core.layout.units[index].equations.is_some()).then_some(false);
    build_in(Setting { module, inputs, policy: core.design.policy, has_covers: false, power_on }, core, index, unit)
}

pub fn build_in(setting: Setting, core: &Core, index: usize, unit: &RuleUnit) -> Module {
    let (Setting { mut module, inputs, policy, has_covers, power_on }, names) = (setting, &core.layout.units[index]);
    let ports = Ports::declare(&mut module, core, inputs, &unit.outputs);
    let fault = (policy == Policy::Fault).then(|| Ports::declare_fault(&mut module));

    let rule_names = events::rule_names(core.design, unit);
    let mut taken = core.layout.namespace();
    for name in &rule_names {
        taken.reserve(name);
    }
    let signal_names = RuleNames::new(unit, &mut taken);
    let owed_scan = core.layout.reset.delays_scan(core.design).then(|| taken.claim("starting_q"));

    let mut builder = Builder {
        module,
        unit,
        fields: &names.codes.fields,
        perhaps_unread: signals_of(&ports.inputs).collect(),
        ports,
        stems: signal_names.stems.clone(),
        ruled: BTreeMap::new(),
        wires: Vec::new(),
        terms: Vec::new(),
        values: Vec::new(),
        names: BTreeMap::new(),
        enabled: Vec::new(),
        is_open: None,
        starts: None,
        term_count: 0,
    };
    builder.name_values(&mut taken, fault.is_some() || has_covers);

    let shape = Shape::State(names.codes.width());
    builder.module.section("");
    let state_q = builder.module.declare(Signal { power_on, ..Signal::new("state_q", shape).marked(Mark::KeepCodes) });
    let initial = Leaf::Code(names.codes.of(StateId::FIRST).into());

    let starting = owed_scan.map(|name| {
        builder.module.section("High from a reset until the next clock, which scans from the initial state.");
        builder.module.declare(Signal::bit(name))
    });
    builder.starts = starting;

    let Decision { mut next_values, is_open } = if let Some(scan) = &unit.scan {
        builder.decide_by_scan(scan, state_q, initial.clone(), signal_names)
    } else if core.design.reads_levels() || unit.is_sampled {
        builder.unpack(|_| state_q);
        builder.is_open = (unit.is_sampled && fault.is_some()).then(|| builder.module.declare(Signal::bit("is_open")));
        builder.decide_in_a_block();
        let is_open = builder.is_open.map_or(false.into(), Value::from);
        Decision { next_values: builder.ruled.values().copied().collect(), is_open }
    } else {
        builder.unpack(|_| state_q);
        builder.declare_terms(signal_names.terms);
        builder.decide_by_events(rule_names, policy)
    };
    next_values.reverse();
    builder.module.section("");
    let state_d = builder.module.wire(Signal::new("state_d", shape), Leaf::Concat(next_values.into()));

    builder.module.section("The outputs.");
    for drive in &unit.drives {
        if unit.scan.is_some() { builder.show_register(drive, state_q) } else { builder.drive(drive) }
    }

    let mut step = Statement::set(state_q, state_d);
    if let Some(fault) = fault {
        step = builder.watch(fault, is_open, starting, step);
    }
    if has_covers {
        builder.cover(core.design, &mut taken);
    }

    let load = |value: Value| Statement::set(state_q, value);
    let update = match starting {
        Some(starting) => {
            let first_scan = Arm::when(starting, vec![load(state_d.into()), Statement::set(starting, false)]);
            let arms = vec![first_scan, Arm::when(builder.ports.tick, vec![step])];
            builder.ports.with_reset("update", vec![load(initial.into()), Statement::set(starting, true)], arms)
        }
        None if unit.scan.is_some() => builder.ports.update(vec![load(state_d.into())], vec![step]),
        None => builder.ports.update(vec![load(initial.into())], vec![step]),
    };
    builder.finish(update)
}

impl Builder<'_> {
    /// A constant for each name that a formula uses.
    fn name_values(&mut self, taken: &mut Namespace, is_watched: bool) {
        let Self { unit, fields, stems, .. } = self;
        let mut used = BTreeSet::new();
        let probes = unit.scan.iter().flat_map(|scan| &scan.probes).map(|probe| &probe.fires);
        for formula in unit.formulas().chain([&unit.legal].into_iter().chain(probes).filter(|_| is_watched)) {
            formula.for_each_leaf(&mut |read| {
                if let Read::Name(register, index) = *read {
                    used.insert((register, index));
                }
            });
        }

        let constant = |&(register, index): &(usize, usize)| {
            let value = identifier(&unit.registers[register].kind.names()[index]);
            let name = taken.claim(&format!("s_{}_{value}", stems[register]).to_uppercase());
            Constant { name, value: ConstantValue::Number(fields[register].code(index as i64)) }
        };

        self.module.section("Named states and values.");
        let constants = self.module.constants(used.iter().map(constant));
        self.names = used.into_iter().zip(constants).collect();
    }

    fn shape(&self, register: usize) -> Shape {
        if self.unit.registers[register].kind == Kind::Flag {
            Shape::Bit
        } else {
            Shape::Number(self.fields[register].width)
        }
    }

    /// The signal that holds the register's value after the tick.
    fn next_signal(&self, register: usize) -> Signal {
        Signal::new(format!("{}_d", self.stems[register]), self.shape(register))
    }

    fn bits_of(&self, register: usize, code: SignalId) -> Leaf {
        let Field { low, width, .. } = self.fields[register];
        match self.unit.registers[register].kind {
            Kind::Flag => Leaf::Bit(code, low),
            _ => Leaf::Slice { vector: code, low, width },
        }
    }

    /// A wire for each register's bits of the vector that `code` gives for it.
    fn unpack(&mut self, code: impl Fn(usize) -> SignalId) {
        let noun = self.unit.nouns[0];
        self.module.section(&format!("Each {noun}'s bits in the state register."));

        for (number, register) in self.unit.registers.iter().enumerate() {
            let (stem, offset) = (&self.stems[number], register.kind.offset());
            let name = (*stem != register.name).then(|| format!("{noun} {}", quoted(&register.name)));
            let raised = (offset != 0).then(|| format!("holds its value plus {}", -offset));
            let reset = (register.reset != 0).then(|| format!("starts at {}", quoted(&register.spell(register.reset))));
            let comment = name.into_iter().chain(raised).chain(reset).reduce(|first, then| format!("{first}, {then}"));

            let bits = self.bits_of(number, code(number));
            let signal = Signal { comment, ..Signal::new(format!("{stem}_q"), self.shape(number)) };
            self.values.push(self.module.wire(signal, bits));
        }
    }

    fn declare_terms(&mut self, names: Vec<String>) {
        self.module.section("Conditions that the model names.");
        for ((_, formula), name) in self.unit.terms.iter().zip(names) {
            let value = self.condition(formula);
            self.terms.push(self.module.wire(Signal::bit(name), value));
        }
        self.perhaps_unread.extend(&self.terms);
    }

    fn drive(&mut self, Drive { outputs, value, .. }: &Drive) {
        let first = self.ports.outputs[&outputs.start];
        if self.unit.is_truth_value(value) {
            let level = self.condition(value);
            self.module.assign(first, level);
        } else {
            let number = self.number(value, outputs.len());
            let number = self.as_signal(number, Shape::Number(outputs.len()));
            self.module.assign(first.signal, Leaf::Concat([number].into()));
        }
    }

    /// Drives `fault`, and returns the step that is taken only without one.
    fn watch(&mut self, fault: SignalId, is_open: Value, starting: Option<SignalId>, step: Statement) -> Statement {
        self.module.section("Whether each register holds one of its values.");
        let is_legal = match self.condition(&self.unit.legal) {
            Value::Bool(true) => Value::Bool(true),
            test => self.module.wire(Signal::bit("legal"), test).into(),
        };

        self.module.section("");
        let has_started = Value::all(starting.map(|starting| !starting));
        self.module.assign(fault, has_started & (!is_legal.clone() | (self.ports.tick & is_open.clone())));
        step.only_if(is_legal & !is_open)
    }

    fn finish(mut self, update: Item) -> Module {
        self.module.section("");
        self.module.add(update);

        self.module.drop_unread_constants(self.names.into_values());
        let unread = self.module.partly_unread(self.perhaps_unread);
        self.module.section("Some bits of these change nothing.");
        self.module.leave_unused(unread);
        self.module
    }
}
