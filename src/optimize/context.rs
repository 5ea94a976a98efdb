//! What the other machines of an untimed design leave open for each: events that never occur in a state,
//! and enables that another machine holds low anyway.

use biodivine_lib_bdd::BddVariableSet;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::table::Table;
use crate::automata::{Composition, Explicit};
use crate::limits::Limits;
use crate::machine::{Design, Machine, Policy, Promise};
use crate::model::StateId;
use crate::translate::levels::cube;
use crate::translate::{Translation, event_of, input_of};

/// Fixed, so that saved codes give the same design on any computer.
const MAX_STATES: usize = 300_000;

/// By state and input.
#[derive(Clone, Default)]
pub struct Usage {
    occurs: FxHashSet<(StateId, usize)>,
    /// This machine is the one that disables the event.
    disables: FxHashSet<(StateId, usize)>,
}

/// `None` if nothing may be left open, or the closed loop is too large to list.
pub fn usages(Translation { design, closed_loop }: &Translation) -> Option<Vec<Usage>> {
    let closed_loop =
        closed_loop.as_ref().filter(|_| design.policy == Policy::Free && design.promise == Promise::OneAtATime)?;
    // Merging states has renumbered the machines, and not their automata.
    design
        .machines
        .iter()
        .zip(&closed_loop.automata)
        .all(|(machine, automaton)| machine.states.len() == automaton.states.len())
        .then_some(())?;
    let composition = Composition::new(&closed_loop.automata, design.inputs.len() + 1);
    let Explicit { tuples, graph } =
        Explicit::explore(&composition, "", Limits { states: MAX_STATES, bytes: 1 << 30, progress: &|_| {} }).ok()?;
    let mut usages = vec![Usage::default(); design.machines.len()];
    for (source, edge) in graph.transitions() {
        for machine in composition.participants(edge.event) {
            usages[machine]
                .occurs
                .insert((composition.state_of(tuples.get(source.index()), machine), input_of(edge.event)));
        }
    }
    // Machines that alone disable an event must; the rest is left to those, or else to the smallest.
    for is_first_pass in [true, false] {
        for (tuple, input) in (0..tuples.len())
            .map(|number| tuples.get(number))
            .cartesian_product(design.outputs.iter().filter_map(|output| output.enables))
        {
            let blockers = composition
                .blockers(tuple, event_of(input))
                .map(|machine| (machine, (composition.state_of(tuple, machine), input)))
                .collect_vec();
            if (!is_first_pass || blockers.len() == 1)
                && !blockers.iter().any(|(machine, key)| usages[*machine].disables.contains(key))
            {
                let chosen = blockers.into_iter().min_by_key(|&(machine, _)| {
                    (usages[machine].disables.is_empty(), design.machines[machine].states.len())
                });
                chosen.into_iter().for_each(|(machine, key)| _ = usages[machine].disables.insert(key));
            }
        }
    }
    Some(usages)
}

impl Usage {
    pub fn table(&self, machine: &Machine, design: &Design) -> Table {
        let (mut table, variables) =
            (Table::new(machine, design), BddVariableSet::new_anonymous(machine.inputs.len() as u16));
        for (row, state) in table.rows.iter_mut().zip((0..).map(StateId::new)) {
            let absent = machine.inputs.iter().positions(|&input| !self.occurs.contains(&(state, input)));
            let possible = cube(&variables, absent.map(|input| (input, false)));
            row.moves.iter_mut().for_each(|(_, guard)| *guard = guard.and(&possible));
            row.moves.retain(|(_, guard)| !guard.is_false());
            row.open = row.open.or(&possible.not());
            for (function, &output) in row.outputs.iter_mut().zip(&machine.outputs) {
                let key = (state, design.outputs[output].enables.unwrap_or(usize::MAX));
                if !self.occurs.contains(&key) && !self.disables.contains(&key) {
                    (function.must, function.may) = (variables.mk_false(), variables.mk_true());
                }
            }
        }
        table
    }
}
