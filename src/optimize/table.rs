//! A machine with everything open that may be: the form that the optimiser works on.

use std::sync::Arc;

use biodivine_lib_bdd::{Bdd, BddVariableSet};
use itertools::Itertools;

use crate::machine::{Design, Guard, Interface, Machine, Mealy, Promise, State, Step};
use crate::rtl::{Behaviour, Interval};

#[derive(Clone)]
pub struct Table {
    pub names: Vec<String>,
    pub rows: Vec<Behaviour>,
}

impl Table {
    pub fn new(machine: &Machine, design: &Design) -> Self {
        Self {
            names: machine.states.iter().map(|state| state.name.clone()).collect(),
            rows: Behaviour::of(machine, design),
        }
    }

    pub fn input_count(&self) -> usize {
        self.rows[0].open.num_vars().into()
    }

    /// The rows as logic must compute them: a registered output is loaded with its level in the next state.
    pub fn driving_rows(&self, design: &Design) -> Vec<Behaviour> {
        let mut rows = self.rows.clone();
        for row in rows.iter_mut().filter(|_| design.interface == Interface::RegisteredLevels) {
            for (output, function) in row.outputs.iter_mut().enumerate() {
                let raising =
                    row.moves.iter().filter(|(target, _)| self.rows[target.index()].outputs[output].must.is_true());
                let must = raising.fold(row.open.and_not(&row.open), |all, (_, guard)| all.or(guard));
                *function = Interval { may: must.or(&row.open), must };
            }
        }
        rows
    }

    /// `outputs` has, for each state, the function that the logic gives each output. Next states stay open.
    pub fn to_machine(&self, like: &Machine, design: &Design, outputs: Vec<Vec<Bdd>>) -> Machine {
        let variables = BddVariableSet::new_anonymous(self.input_count() as u16);
        let quiet = if design.promise == Promise::OneAtATime {
            variables.mk_sat_up_to_k(0, &variables.variables())
        } else {
            variables.mk_false()
        };
        let states =
            self.names.iter().zip(&self.rows).zip(outputs.into_iter().chain(std::iter::repeat(Vec::new()))).map(
                |((name, row), functions)| {
                    let steps = row
                        .moves
                        .iter()
                        .map(|(target, guard)| (*target, guard.and_not(&quiet)))
                        .filter(|(_, guard)| !guard.is_false());
                    let (high, mealy): (Vec<_>, Vec<_>) = like
                        .outputs
                        .iter()
                        .copied()
                        .zip(functions)
                        .filter(|(_, function)| !function.is_false())
                        .partition(|(_, function)| function.is_true());
                    State {
                        name: name.clone(),
                        high: high.into_iter().map(|(output, _)| output).collect(),
                        mealy: mealy
                            .into_iter()
                            .map(|(output, high)| Mealy {
                                output,
                                high: Arc::new(high),
                                open: Arc::new(variables.mk_false()),
                            })
                            .collect(),
                        steps: steps
                            .map(|(target, guard)| Step {
                                guard: Guard::Function(Arc::new(guard)),
                                target,
                                label: String::new(),
                            })
                            .collect(),
                    }
                },
            );
        Machine {
            name: like.name.clone(),
            origin: like.origin,
            inputs: like.inputs.clone(),
            outputs: like.outputs.clone(),
            states: states.collect_vec(),
        }
    }
}
