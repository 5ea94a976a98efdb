//! A machine with everything open that may be: the form that the optimiser works on.

use std::sync::Arc;

use biodivine_lib_bdd::{Bdd, BddVariableSet};
use itertools::Itertools;

use crate::model::{StateId, UniqueNames};
use crate::rtl::Behaviour;
use crate::system::{Guard, Machine, Mealy, Policy, Promise, State, Step, System, holds};

pub fn meet(a: &Bdd, b: &Bdd) -> bool {
    Bdd::check_binary_op(usize::MAX, a, b, biodivine_lib_bdd::op_function::and)
        .is_some_and(|(is_non_empty, _)| is_non_empty)
}

/// The design's ports and promise, under `free`.
pub fn freed(design: &System) -> System {
    System { policy: Policy::Free, ..design.without_units() }
}

#[derive(Clone)]
pub struct Table {
    pub names: Vec<String>,
    pub rows: Vec<Behaviour>,
}

impl Table {
    pub fn new(machine: &Machine, design: &System) -> Self {
        Self {
            names: machine.states.iter().map(|state| state.name.clone()).collect(),
            rows: Behaviour::of(machine, design),
        }
    }

    /// For the policy `fault`: the next state is open where that rises, and no output is.
    pub fn of_covered(machine: &Machine, design: &System) -> Self {
        let mut table = Self::new(machine, &freed(design));
        table.rows.iter_mut().flat_map(|row| &mut row.outputs).for_each(|output| output.may = output.must.clone());
        table
    }

    pub fn input_count(&self) -> usize {
        self.rows[0].open.num_vars().into()
    }

    pub fn variables(&self) -> BddVariableSet {
        BddVariableSet::new_anonymous(self.input_count() as u16)
    }

    /// Only the states that the first one reaches, numbered breadth first.
    pub fn reachable(self) -> Self {
        let (mut order, mut rows) = (indexmap::IndexSet::from([0]), Vec::new());
        while let Some(&state) = order.get_index(rows.len()) {
            let mut row = self.rows[state].clone();
            row.moves.iter_mut().for_each(|(target, _)| *target = StateId::new(order.insert_full(target.index()).0));
            rows.push(row);
        }
        Self { names: order.into_iter().map(|state| self.names[state].clone()).collect(), rows }
    }

    /// A state for each class, with the given moves, and with outputs that suit all its members.
    pub fn with_classes<'a, C: IntoIterator<Item = &'a usize>>(
        &self,
        classes: impl Iterator<Item = (C, Behaviour)>,
    ) -> Self {
        const NAMED: usize = 4;
        let mut taken = UniqueNames::default();
        let states = classes.map(|(class, row)| {
            let members = class.into_iter().copied().collect_vec();
            let outputs = members.iter().map(|&member| self.rows[member].outputs.clone());
            let outputs = outputs.reduce(|a, b| a.iter().zip(&b).map(|(a, b)| a.and(b)).collect()).unwrap_or_default();
            let more = (members.len() > NAMED).then(|| format!("{} more", members.len() - NAMED));
            let name = members.iter().take(NAMED).map(|&member| &self.names[member]).chain(&more).join("|");
            (taken.claim(&name), Behaviour { outputs, ..row })
        });
        let (names, rows) = states.unzip();
        Self { names, rows }
    }

    /// `outputs` has, for each state, the function that the logic gives each output. Next states stay open.
    pub fn to_machine(&self, like: &Machine, design: &System, outputs: impl FnOnce() -> Vec<Vec<Bdd>>) -> Machine {
        // Nothing was open, so nothing has changed.
        if design.policy != Policy::Free {
            return like.clone();
        }
        let never = Arc::new(self.variables().mk_false());
        let rows = self.names.iter().zip(&self.rows).zip(outputs().into_iter().chain(std::iter::repeat(Vec::new())));
        let states = rows.map(|((name, row), functions)| {
            let functions = like.outputs.iter().copied().zip(functions).filter(|(_, function)| !function.is_false());
            let (high, mealy): (Vec<_>, Vec<_>) = functions.partition(|(_, function)| function.is_true());
            let mealy =
                mealy.into_iter().map(|(output, high)| Mealy { output, high: Arc::new(high), open: never.clone() });
            State {
                name: name.clone(),
                high: high.into_iter().map(|(output, _)| output).collect(),
                mealy: mealy.collect(),
                steps: row.moves.iter().flat_map(|(target, guard)| steps(*target, guard, design.promise)).collect(),
            }
        });
        Machine {
            name: like.name.clone(),
            origin: like.origin,
            inputs: like.inputs.clone(),
            outputs: like.outputs.clone(),
            states: states.collect(),
        }
    }
}

/// An untimed machine has a step for each event, and none for waiting.
fn steps(target: StateId, inputs: &Bdd, promise: Promise) -> Vec<Step> {
    let step = |guard| Step { guard, target, label: String::new() };
    if promise == Promise::Nothing {
        return vec![step(Guard::Function(Arc::new(inputs.clone())))];
    }
    let events = (0..usize::from(inputs.num_vars())).filter(|&event| holds(inputs, |input| input == event));
    events.map(|event| step(Guard::High(event))).collect()
}
