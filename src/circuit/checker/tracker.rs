//! Follows one machine's state from the ports, step by step as the model lists them, with a cover point for each.

use biodivine_lib_bdd::BddVariableSet;
use itertools::Itertools;

use crate::circuit::ports::{Ports, signals_of};
use crate::circuit::{Core, lower};
use crate::model::StateId;
use crate::rtl::module::{Arm, Leaf, Module, Shape, Signal, SignalId, Statement, Value};
use crate::rtl::{Codes, Expr, Minimizer, Namespace, Operand, identifier};
use crate::system::{Machine, Policy, Promise};

struct Tracker<'a> {
    module: Module,
    names: Namespace,
    machine: &'a Machine,
    ports: Ports,
    minimizer: Minimizer<'a>,
    terms: Vec<SignalId>,
    /// For each state, whether the machine is there.
    places: Vec<SignalId>,
}

pub fn build(mut module: Module, core: &Core, machine: &Machine) -> Module {
    let inputs = machine.inputs.iter().copied().sorted().collect_vec();
    let ports = Ports::declare(&mut module, core, &inputs, &machine.outputs);
    let fault = (core.design.policy != Policy::Hold).then(|| Ports::declare_fault(&mut module));
    let (names, minimizer) = (core.layout.namespace(), Minimizer::new(&machine.inputs));
    let mut tracker = Tracker { module, names, machine, ports, minimizer, terms: Vec::new(), places: Vec::new() };

    let codes = Codes::binary(machine.states.len());
    let state_q = tracker.declare_states(&codes);
    let steps = tracker.declare_steps();
    tracker.drive_outputs();
    if let Some(fault) = fault {
        tracker.drive_fault(fault, &steps, core.design.promise);
    }

    let go_to = |state: StateId| vec![Statement::set(state_q, Leaf::Code(codes.of(state).into()))];
    let by_target = steps.into_iter().into_group_map().into_iter().sorted_by_key(|(target, _)| *target);
    let moves = by_target.map(|(target, wires)| Statement::If(vec![Arm::when(Value::any(wires), go_to(target))]));
    let Tracker { mut module, ports, .. } = tracker;
    module.section("");
    module.add(
        ports.update(
            go_to(StateId::FIRST),
            moves.chain([Statement::Comment("Otherwise it stays.".to_owned())]).collect(),
        ),
    );

    module.section("No step depends on these.");
    module.leave_unused(module.partly_unread(signals_of(&ports.inputs)));
    module
}

impl Tracker<'_> {
    fn declare_states(&mut self, codes: &Codes) -> SignalId {
        self.module.section("The state. Its code is the checker's own.");
        let state_q = self.module.declare(Signal::new("state_q", Shape::State(codes.width())));
        let stems = self.machine.states.iter().map(|state| identifier(&state.name)).collect_vec();
        for (number, stem) in stems.iter().enumerate() {
            let is_here = state_q.equals(Leaf::Code(codes.of(StateId::new(number)).into()));
            self.places.push(self.module.wire(Signal::bit(self.names.claim(&format!("at_{stem}"))), is_here));
        }

        self.module.section("A cover point for each state.");
        for (stem, &is_here) in stems.iter().zip(&self.places) {
            self.module.cover(self.names.claim(&format!("reaches_{stem}")), self.ports.tick & is_here, None);
        }
        state_q
    }

    /// Each step's target, with a wire that is high if the step is the one to take.
    fn declare_steps(&mut self) -> Vec<(StateId, SignalId)> {
        let (machine, mut steps) = (self.machine, Vec::new());
        let variables = BddVariableSet::new_anonymous(machine.inputs.len() as u16);
        self.module.section("Each step, and its cover point.");
        for (number, state) in machine.states.iter().enumerate() {
            let guards = state.exclusive_guards(&variables).0;
            for (step, guard) in state.steps.iter().zip(guards).filter(|(_, guard)| !guard.is_false()) {
                let logic = self.minimizer.exactly(&guard);
                let stem = format!("{}_to_{}", identifier(&state.name), identifier(&machine.state(step.target).name));

                let is_next = self.places[number] & self.value(&logic);
                let wire = self.module.wire(Signal::bit(self.names.claim(&format!("step_{stem}"))), is_next);
                let label = self.names.claim(&format!("takes_{stem}"));
                self.module.cover(label, self.ports.tick & wire, (!step.label.is_empty()).then(|| step.label.clone()));
                steps.push((step.target, wire));
            }
        }
        steps
    }

    fn drive_outputs(&mut self) {
        self.module.section("What the model asks of the outputs.");
        for output in &self.machine.outputs {
            let mut ways = Vec::new();
            for (number, state) in self.machine.states.iter().enumerate() {
                if state.high.contains(output) {
                    ways.push(self.places[number].into());
                } else if let Some(mealy) = state.mealy.iter().find(|mealy| mealy.output == *output) {
                    let logic = self.minimizer.exactly(&mealy.high);
                    ways.push(self.places[number] & self.value(&logic));
                }
            }
            self.module.assign(self.ports.outputs[output], Value::any(ways));
        }
    }

    fn drive_fault(&mut self, fault: SignalId, steps: &[(StateId, SignalId)], promise: Promise) {
        self.module.section("A tick that no step covers.");
        let mut is_open = !Value::any(steps.iter().map(|&(_, wire)| wire));
        if promise == Promise::OneAtATime {
            let inputs: Box<[_]> = signals_of(&self.ports.inputs).collect();
            is_open = if inputs.is_empty() {
                false.into()
            } else {
                let events = self.module.wire(Signal::new("events", Shape::Vector(inputs.len())), Leaf::Concat(inputs));
                Value::from(Leaf::SeveralSet(events)) | (events.any_set() & is_open)
            };
        }
        self.module.assign(fault, self.ports.tick & is_open);
    }

    /// First declares the shared terms that the minimizer has added.
    fn value(&mut self, logic: &Expr) -> Value {
        for number in self.terms.len()..self.minimizer.terms.len() {
            let value = self.lowered(&self.minimizer.terms[number]);
            self.terms.push(self.module.wire(Signal::bit(format!("term_{number}")), value));
        }
        self.lowered(logic)
    }

    fn lowered(&self, logic: &Expr) -> Value {
        lower(logic, &|operand| match operand {
            Operand::Input(input) => self.ports.inputs[&input].into(),
            Operand::Term(term) => self.terms[term].into(),
            Operand::AnyEvent => unreachable!("guards name each input"),
        })
    }
}
