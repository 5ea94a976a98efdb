//! A state's behaviour as a table.

use biodivine_lib_bdd::{Bdd, BddVariableSet};

use super::Machine;
use crate::model::StateId;

/// Inputs to which a state gives one answer. `None` is open.
#[derive(Clone)]
pub struct Case {
    pub inputs: Bdd,
    pub target: Option<StateId>,
    /// By position in the machine's outputs.
    pub outputs: Vec<Option<bool>>,
}

impl Machine {
    /// Disjoint cases, without those in which everything is open.
    pub fn cases(&self, state: StateId) -> Vec<Case> {
        let state = self.state(state);
        let (guards, covered) = state.exclusive_guards(&BddVariableSet::new_anonymous(self.inputs.len() as u16));
        let outputs: Vec<_> = self.outputs.iter().map(|output| Some(state.high.contains(output))).collect();
        let targets = state.steps.iter().map(|step| Some(step.target)).zip(guards).chain([(None, covered.not())]);
        let mut cases: Vec<_> =
            targets.map(|(target, inputs)| Case { inputs, target, outputs: outputs.clone() }).collect();
        for mealy in &state.mealy {
            let position = self.outputs.partition_point(|&output| output < mealy.output);
            let levels = [
                (Some(true), Bdd::clone(&mealy.high)),
                (None, Bdd::clone(&mealy.open)),
                (Some(false), mealy.high.or(&mealy.open).not()),
            ];
            let split = cases.iter().flat_map(|case| {
                levels.iter().map(move |(level, inputs)| {
                    let mut case = Case { inputs: case.inputs.and(inputs), ..case.clone() };
                    case.outputs[position] = *level;
                    case
                })
            });
            cases = split.filter(|case| !case.inputs.is_false()).collect();
        }
        cases.retain(|case| {
            !case.inputs.is_false() && (case.target.is_some() || case.outputs.iter().any(Option::is_some))
        });
        cases
    }
}
