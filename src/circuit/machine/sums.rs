//! A large one-hot machine, as a sum of products for each state's bit and each output. Over a block with a test for each
//! state, tools take a time that grows with the square of the states.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::Unit;
use crate::model::StateId;
use crate::rtl::Action;
use crate::rtl::module::{Item, Leaf, Module, Signal, Statement, Value};

/// A smaller machine has a block, which is easier to read.
pub const LEAST_STATES: usize = 257;

/// In brackets within brackets, since a long chain would nest too deeply for Yosys.
fn sum(mut products: Vec<Value>) -> Value {
    const LONGEST: usize = 32;
    while products.len() > LONGEST {
        products = products.chunks(LONGEST).map(|chunk| Value::Any(chunk.to_vec())).collect();
    }
    if products.len() > 1 { Value::Any(products) } else { Value::any(products) }
}

impl Unit<'_> {
    /// Returns what a tick does.
    pub(super) fn decide_by_sums(&self, module: &mut Module) -> Statement {
        let (mut ways_in, mut faults) = (vec![Vec::new(); self.constants.len()], Vec::new());
        for state in 0..self.constants.len() {
            for (action, is_taken) in self.ways_out(state) {
                match action {
                    Action::Go(target) => ways_in[target.index()].push(is_taken),
                    Action::Fault => faults.push(is_taken),
                }
            }
        }

        module.section("Each state's bit is set by the steps that lead there.");
        for (state, ways) in ways_in.into_iter().enumerate() {
            let target = Leaf::NamedBit(self.state_d, self.constants[state]);
            module.add(Item::Assign { target, value: sum(ways).into(), comment: Some(self.title(state)) });
        }
        self.sum_outputs(module);

        let (is_legal, mut is_open) = (Value::all(self.legal), Value::Bool(false));
        if let Some(fault) = self.fault {
            module.section("Inputs that no step covers.");
            faults.extend(self.several_events.map(Value::from));
            is_open = module.wire(Signal::bit("is_open"), sum(faults)).into();
            module.assign(fault, !is_legal.clone() | (self.ports.tick & is_open.clone()));
        }

        let step = Statement::set(self.state_q, self.state_d);
        step.only_if(is_legal & !is_open)
    }

    /// Each branch, and then staying, with when the machine is in this state and takes it.
    fn ways_out(&self, state: usize) -> Vec<(Action, Value)> {
        let (mut ways, mut is_undecided) = (Vec::new(), self.is_state(self.state_q, state));
        for branch in &self.logic.states[state].branches {
            let condition = self.value(&branch.condition);
            ways.push((branch.action, is_undecided.clone() & condition.clone()));
            is_undecided = is_undecided & !condition;
        }

        ways.push((Action::Go(StateId::new(state)), is_undecided));
        ways.into_iter().filter(|(_, is_taken)| *is_taken != Value::Bool(false)).collect_vec()
    }

    fn sum_outputs(&self, module: &mut Module) {
        let mut products = BTreeMap::<_, Vec<_>>::new();
        for (number, (state, logic)) in self.machine.states.iter().zip(&self.logic.states).enumerate() {
            let is_here = self.is_state(self.state_q, number);
            state.high.iter().for_each(|output| products.entry(output).or_default().push(is_here.clone()));
            for (output, condition) in &logic.mealy {
                products.entry(output).or_default().push(is_here.clone() & self.value(condition));
            }
        }

        module.section("The outputs.");
        for (output, &port) in &self.ports.outputs {
            module.assign(port, Value::all(self.legal) & sum(products.remove(output).unwrap_or_default()));
        }
    }
}
