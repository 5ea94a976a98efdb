//! Holds optimised machines to the model's one by one, which needs no product and so works at any size.

use biodivine_lib_bdd::{Bdd, BddVariableSet};
use indexmap::IndexSet;
use itertools::Itertools;

use crate::model::StateId;
use crate::system::{Machine, Policy, Promise, State, System};

/// Where the output is high, and where it may be.
fn output(state: &State, output: usize, variables: &BddVariableSet) -> [Bdd; 2] {
    match state.mealy.iter().find(|mealy| mealy.output == output) {
        Some(mealy) if !state.high.contains(&output) => [Bdd::clone(&mealy.high), mealy.high.or(&mealy.open)],
        _ => [(); 2].map(|()| if state.high.contains(&output) { variables.mk_true() } else { variables.mk_false() }),
    }
}

/// Each next state with its inputs, staying included, and then the inputs that some step covers.
fn moves(machine: &Machine, state: StateId, variables: &BddVariableSet) -> (Vec<(StateId, Bdd)>, Bdd) {
    let (guards, covered) = machine.state(state).exclusive_guards(variables);
    let steps = machine.state(state).steps.iter().map(|step| step.target).zip(guards);
    (steps.chain([(state, covered.not())]).collect(), covered)
}

/// How many pairs of states the two reach, if `built` does in each what `model` specifies.
fn follows(model: &Machine, built: &Machine, design: &System) -> Option<usize> {
    let variables = BddVariableSet::new_anonymous(model.inputs.len() as u16);
    let (promised, waits) = match design.promise {
        Promise::Nothing => (variables.mk_true(), variables.mk_false()),
        Promise::OneAtATime => [1, 0].map(|most| variables.mk_sat_up_to_k(most, &variables.variables())).into(),
    };
    let (mut pairs, mut number) = (IndexSet::from([(StateId::FIRST, StateId::FIRST)]), 0);
    while let Some(&(ours, theirs)) = pairs.get_index(number) {
        for &port in &model.outputs {
            let [must, may] = output(model.state(ours), port, &variables);
            let [level, _] = output(built.state(theirs), port, &variables);
            let may = if design.policy == Policy::Free { &may } else { &must };
            if !(must.and_not(&level).is_false() && level.and_not(may).is_false()) {
                return None;
            }
        }

        let ((wanted, specified), (taken, covered)) =
            (moves(model, ours, &variables), moves(built, theirs, &variables));
        let cares = match design.policy {
            Policy::Hold => variables.mk_true(),
            Policy::Fault => (covered == specified).then(|| variables.mk_true())?,
            Policy::Free => Some(specified.and(&promised).or(&waits))
                .filter(|cares| cares.and(&covered.xor(&specified)).is_false())?,
        };

        let wanted = wanted.into_iter().map(|(target, inputs)| (target, inputs.and(&cares))).collect_vec();
        let both = wanted.iter().cartesian_product(&taken).filter(|((_, a), (_, b))| !a.and(b).is_false());
        pairs.extend(both.map(|((ours, _), (theirs, _))| (*ours, *theirs)));
        number += 1;
    }
    Some(number)
}

/// The pairs of states that were compared. `None` refutes nothing: the other machines may hide the difference.
pub fn refines(original: &System, optimised: &System) -> Option<usize> {
    original.machines.iter().zip(&optimised.machines).map(|(model, built)| follows(model, built, original)).sum()
}
