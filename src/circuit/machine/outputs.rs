//! The outputs that depend on the state alone.

use itertools::Itertools;

use super::Unit;
use crate::rtl::module::{Arm, Item, Module, Shape, Signal, Statement, Value, when};

impl Unit<'_> {
    pub(super) fn lower_outputs(&self) -> impl Iterator<Item = Statement> {
        self.ports.outputs.values().map(|&port| Statement::set(port, false))
    }

    pub(super) fn raise_outputs(&self, state: usize) -> Vec<Statement> {
        self.machine.states[state].high.iter().map(|output| Statement::set(self.ports.outputs[output], true)).collect()
    }

    fn states_with_high_outputs(&self) -> Vec<usize> {
        self.machine.states.iter().positions(|state| !state.high.is_empty()).collect()
    }

    pub(super) fn decode_outputs(&self, module: &mut Module) {
        let active = self.states_with_high_outputs();
        // A block that reads nothing would never run.
        if active.is_empty() {
            module.section("");
            for &port in self.ports.outputs.values() {
                module.assign(port, false);
            }
            return;
        }

        let mut body = self.lower_outputs().collect_vec();
        body.push(Statement::Blank);
        if self.is_one_hot {
            for state in active {
                let is_here = Value::all(self.legal) & self.is_state(self.state_q, state);
                body.push(Statement::If(vec![Arm::when(is_here, self.raise_outputs(state))]));
            }
        } else {
            body.push(self.outputs_by_code(active));
        }
        module.section("The outputs depend on the state alone.");
        module.add(Item::Combinational { label: "decode", body });
    }

    fn outputs_by_code(&self, active: Vec<usize>) -> Statement {
        let last = self.constants.len() - 1;
        let (listed, rest) = if self.shares_unused_codes() && active.last() == Some(&last) {
            ((0..last).collect(), self.raise_outputs(last))
        } else {
            (active, Vec::new())
        };

        let arms = listed.into_iter().map(|state| Arm::when(self.constants[state], self.raise_outputs(state)));
        Statement::Case(self.state_q, arms.chain([Arm::otherwise(rest)]).collect())
    }

    pub(super) fn register_outputs(&self, module: &mut Module) {
        if self.machine.outputs.is_empty() {
            return;
        }
        module.section("Each output is a flip-flop, loaded with its level in the state that is being entered.");

        let active = self.states_with_high_outputs();
        if active.is_empty() {
            module.add(Item::Clocked { label: "drive", body: self.lower_outputs().collect() });
            return;
        }

        let (rst, tick) = (self.ports.rst, self.ports.tick);
        let entered = module.wire(
            Signal::new("entered", Shape::State(self.codes.width())),
            when(rst, self.initial_code()).when(tick, self.state_d).otherwise(self.state_q),
        );
        if self.is_one_hot {
            module.leave_unused(vec![entered]);
        }

        let is_trusted = Value::all(self.legal.map(|legal| rst | legal));
        let mut body = Vec::new();
        for (output, &port) in &self.ports.outputs {
            let high_in = active.iter().filter(|&&state| self.machine.states[state].high.contains(output));
            let is_high = Value::any(high_in.map(|&state| self.is_state(entered, state)));
            body.push(Statement::set(port, is_trusted.clone() & is_high));
        }
        module.section("");
        module.add(Item::Clocked { label: "drive", body });
    }
}
