//! The block that chooses the next state, and applies the policy where the model does not.

use super::{Outputs, Unit};
use crate::model::quoted;
use crate::rtl::module::{Arm, Item, Leaf, Module, Statement};
use crate::rtl::{Action, Branch, Expr};
use crate::wrap::alternatives;

const UNUSED_CODE: &str = "no state has this code";

impl Unit<'_> {
    pub(super) fn decide(&self, module: &mut Module, outputs: Outputs) {
        let mut body = vec![if self.is_one_hot { Statement::set(self.state_d, 0) } else { self.keep_code() }];
        if outputs == Outputs::Mealy {
            body.extend(self.lower_outputs());
        }
        body.extend(self.fault.map(|fault| Statement::set(fault, false)));

        body.push(Statement::Blank);
        body.push(if self.is_one_hot { self.by_bit(outputs) } else { self.by_code(outputs) });

        if let Some(legal) = self.legal {
            let mut recovery = vec![self.keep_code()];
            if outputs == Outputs::Mealy {
                recovery.extend(self.lower_outputs());
            }
            recovery.extend(self.raise_fault());
            body.extend([Statement::Blank, Statement::If(vec![Arm::when(!legal, recovery).commented(UNUSED_CODE)])]);
        }
        if let Some(several) = self.several_events {
            let refusal = std::iter::once(self.keep_code()).chain(self.raise_fault()).collect();
            body.extend([Statement::Blank, Statement::If(vec![Arm::when(self.ports.tick & several, refusal)])]);
        }

        module.section("");
        module.add(Item::Combinational { label: "decide", body });
    }

    fn keep_code(&self) -> Statement {
        Statement::set(self.state_d, self.state_q)
    }

    fn raise_fault(&self) -> Option<Statement> {
        self.fault.map(|fault| Statement::set(fault, true))
    }

    pub(super) fn title(&self, state: usize) -> String {
        format!("state {}", quoted(&self.machine.states[state].name))
    }

    fn by_bit(&self, outputs: Outputs) -> Statement {
        let arm = |state| {
            Arm::when(self.is_state(self.state_q, state), self.in_state(state, outputs)).commented(self.title(state))
        };
        let arms = (0..self.constants.len()).map(arm).collect();
        Statement::Apart { arms, has_many_paths: self.logic.has_many_paths() }
    }

    fn by_code(&self, outputs: Outputs) -> Statement {
        let mut arms = Vec::with_capacity(self.constants.len() + 1);
        for (state, &constant) in self.constants.iter().enumerate() {
            arms.push(Arm::when(constant, self.in_state(state, outputs)).commented(self.title(state)));
        }

        let rest = if self.shares_unused_codes() {
            let last = arms.pop().expect("a machine has a state");
            let title = self.title(arms.len());
            Arm::otherwise(last.body).commented(format!("{title}, and every code that is no state's"))
        } else if self.guards_unused_codes() {
            Arm::otherwise(self.raise_fault().into_iter().collect()).commented(UNUSED_CODE)
        } else {
            Arm::otherwise(Vec::new()).commented("every code is a state's")
        };
        arms.push(rest);
        Statement::Case(self.state_q, arms)
    }

    fn in_state(&self, state: usize, outputs: Outputs) -> Vec<Statement> {
        let logic = &self.logic.states[state];
        let mut body = if outputs == Outputs::Mealy { self.raise_outputs(state) } else { Vec::with_capacity(1) };
        for (output, condition) in &logic.mealy {
            body.push(Statement::set(self.ports.outputs[output], self.value(condition)));
        }
        body.extend(self.describe("stays on", state, &logic.stays).into_iter().map(Statement::Comment));

        let mut arms = Vec::with_capacity(logic.branches.len());
        for branch in &logic.branches {
            let test = (branch.condition != Expr::TRUE).then(|| self.value(&branch.condition));
            arms.push(Arm { test, comment: None, body: self.take(state, branch) });
        }
        // A one-hot register starts from zero, so staying must be said.
        if self.is_one_hot && arms.last().is_none_or(|arm| arm.test.is_some()) {
            arms.push(Arm::otherwise(vec![self.enter(state, Vec::new())]));
        }

        match arms.first() {
            None => {}
            Some(Arm { test: None, .. }) => body.extend(arms.swap_remove(0).body),
            Some(_) => body.push(Statement::If(arms)),
        }
        body
    }

    fn take(&self, state: usize, branch: &Branch) -> Vec<Statement> {
        let Action::Go(target) = branch.action else {
            let stay = self.is_one_hot.then(|| self.enter(state, Vec::new()));
            let fault = self.fault.map(|fault| Statement::set(fault, self.ports.tick));
            return stay.into_iter().chain(fault).collect();
        };

        let lead = if target.index() == state {
            "stays on".to_owned()
        } else {
            format!("to {} on", quoted(&self.machine.state(target).name))
        };
        vec![self.enter(target.index(), self.describe(&lead, state, &branch.steps))]
    }

    fn enter(&self, state: usize, comment: Vec<String>) -> Statement {
        let constant = self.constants[state];
        if self.is_one_hot {
            Statement::Set { target: Leaf::NamedBit(self.state_d, constant), value: true.into(), comment }
        } else {
            Statement::Set { target: self.state_d.into(), value: constant.into(), comment }
        }
    }

    /// Some of a state's steps, in the model's words.
    fn describe(&self, lead: &str, state: usize, steps: &[usize]) -> Vec<String> {
        let all = &self.machine.states[state].steps;
        alternatives(lead, steps.iter().map(|&step| all[step].label.as_str()))
    }
}
