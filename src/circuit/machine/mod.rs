//! A machine with named states: its constants, its state register, and blocks that decide by the state.

mod next_state;
mod outputs;
mod sums;

use super::ports::{Ports, signals_of};
use super::{Core, header, lower};
use crate::model::StateId;
use crate::rtl::module::{
    Constant, ConstantId, ConstantValue, Leaf, Mark, Module, Shape, Signal, SignalId, Statement, Value,
};
use crate::rtl::{Codes, Expr, Operand, UnitLogic};
use crate::system::{Machine, Policy, System};

/// The machine, and the signals that its blocks share.
struct Unit<'a> {
    design: &'a System,
    machine: &'a Machine,
    logic: &'a UnitLogic,
    codes: &'a Codes,
    is_one_hot: bool,
    ports: Ports,
    fault: Option<SignalId>,
    /// For each state its code, or its bit if the codes are one-hot.
    constants: Vec<ConstantId>,
    state_q: SignalId,
    state_d: SignalId,
    /// Whether a one-hot register holds a state's code. Only a policy that cares has it.
    legal: Option<SignalId>,
    any_event: Option<SignalId>,
    several_events: Option<SignalId>,
    terms: Vec<SignalId>,
}

/// Where the outputs are computed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outputs {
    /// In a block of their own. In one that reads the inputs, an enable that is fed back as its event would look like
    /// a loop to Verilator.
    Decoded,
    /// With the next state, since some depend on the inputs.
    Mealy,
}

pub fn build(core: &Core, index: usize) -> Module {
    let mut module = Module::new(&core.layout.units[index].module, header::of_machine(core, index));
    let mut unit = Unit::declare(&mut module, core, index);
    unit.check_code(&mut module);
    unit.summarise_events(&mut module);
    unit.share_terms(&mut module);

    let step = if unit.is_one_hot && unit.constants.len() >= sums::LEAST_STATES {
        unit.decide_by_sums(&mut module)
    } else {
        let outputs = if core.has_mealy_outputs { Outputs::Mealy } else { Outputs::Decoded };
        if outputs == Outputs::Decoded {
            unit.decode_outputs(&mut module);
        }
        unit.decide(&mut module, outputs);
        Statement::set(unit.state_q, unit.state_d)
    };

    let reset = Statement::set(unit.state_q, unit.initial_code());
    module.section("");
    module.add(unit.ports.update(vec![reset], vec![step]));

    module.section("Some bits of these may change nothing.");
    module.leave_unused(unit.ports.input_vectors());
    module
}

impl<'a> Unit<'a> {
    fn declare(module: &mut Module, core: &'a Core, index: usize) -> Self {
        let (design, logic, codes) = (core.design, &core.logic[index], &core.layout.units[index].codes);
        let machine = &design.machines[index];
        let ports = Ports::declare(module, core, &logic.inputs, &machine.outputs);
        let fault = core.layout.has_fault.then(|| Ports::declare_fault(module));

        let is_one_hot = codes.is_one_hot();
        module.section(if is_one_hot { "Each state's bit in the state register." } else { "" });
        let constants = module.constants(logic.states.iter().enumerate().map(|(number, state)| {
            let code = codes.of(StateId::new(number));
            let value = if is_one_hot {
                ConstantValue::Position(Codes::hot_bit(code))
            } else {
                ConstantValue::Code(code.to_owned())
            };
            Constant { name: state.constant.clone(), value }
        }));

        module.section("");
        let shape = Shape::State(codes.width());
        let state_q = module.declare(Signal::new("state_q", shape).marked(Mark::KeepCodes));
        let state_d = module.declare(Signal::new("state_d", shape));
        Self {
            design,
            machine,
            logic,
            codes,
            is_one_hot,
            ports,
            fault,
            constants,
            state_q,
            state_d,
            legal: None,
            any_event: None,
            several_events: None,
            terms: Vec::new(),
        }
    }

    fn check_code(&mut self, module: &mut Module) {
        if self.is_one_hot && self.guards_unused_codes() {
            module.section("Exactly one bit is set.");
            let is_legal = self.state_q.any_set() & !Value::from(Leaf::SeveralSet(self.state_q));
            self.legal = Some(module.wire(Signal::bit("legal"), is_legal));
        }
    }

    fn summarise_events(&mut self, module: &mut Module) {
        let needs_any = self.logic.operands().contains(&Operand::AnyEvent);
        if !needs_any && !self.logic.refuses_several {
            return;
        }

        module.section("");
        let inputs: Box<[_]> = signals_of(&self.ports.inputs).collect();
        let events = module.wire(Signal::new("events", Shape::Vector(inputs.len())), Leaf::Concat(inputs));
        if needs_any {
            self.any_event = Some(module.wire(Signal::bit("any_event"), events.any_set()));
        }
        if self.logic.refuses_several {
            self.several_events = Some(module.wire(Signal::bit("several_events"), Leaf::SeveralSet(events)));
        }
    }

    fn share_terms(&mut self, module: &mut Module) {
        module.section("Parts that the conditions below share.");
        for (number, term) in self.logic.terms.iter().enumerate() {
            let value = self.value(term);
            self.terms.push(module.wire(Signal::bit(format!("term_{number}")), value));
        }
    }

    fn value(&self, logic: &Expr) -> Value {
        lower(logic, &|operand| match operand {
            Operand::Input(input) => self.ports.inputs[&input].into(),
            Operand::Term(term) => self.terms[term].into(),
            Operand::AnyEvent => self.any_event.expect("it is declared if any condition reads it").into(),
        })
    }

    fn guards_unused_codes(&self) -> bool {
        self.design.policy != Policy::Free && self.codes.has_unused()
    }

    /// Whether the last state's logic also serves the codes that are no state's, which makes it smaller.
    fn shares_unused_codes(&self) -> bool {
        self.design.policy == Policy::Free && self.codes.has_unused()
    }

    fn initial_code(&self) -> Value {
        let constant = self.constants[0];
        if self.is_one_hot { Leaf::OneHot(self.codes.width(), constant).into() } else { constant.into() }
    }

    /// Whether a vector holds this state's code.
    fn is_state(&self, vector: SignalId, state: usize) -> Value {
        let constant = self.constants[state];
        if self.is_one_hot { Leaf::NamedBit(vector, constant).into() } else { vector.equals(constant) }
    }
}
