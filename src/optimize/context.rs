//! What the closed loop leaves open for each machine: inputs that never occur in a state, and enables
//! that another machine holds low anyway.

use biodivine_lib_bdd::{Bdd, BddVariableSet};
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::table::Table;
use crate::model::StateId;
use crate::system::{ClosedLoop, Joint, Machine, Promise, System, Ticks, cube};

#[derive(Clone, Default)]
struct Usage {
    /// By state: the levels that its inputs can have at a tick.
    possible: Vec<Bdd>,
    /// By state and output: the port depends on this machine's level.
    decides: FxHashSet<(StateId, usize)>,
    /// Whether that level is ever low.
    disables: bool,
}

/// By machine.
pub struct Context(Vec<Usage>);

/// For each state of the loop, the state of each machine.
fn machine_states(design: &System, ticks: &Ticks) -> Vec<Vec<StateId>> {
    let mut all = vec![vec![StateId::FIRST; design.machines.len()]];
    for (source, moves) in ticks.moves.iter().enumerate() {
        for &(pattern, target) in moves {
            if target as usize == all.len() {
                let mut levels = vec![false; design.inputs.len()];
                ticks.patterns[pattern as usize].iter().for_each(|&input| levels[input] = true);
                let next = design.machines.iter().zip(&all[source]).map(|(machine, &state)| {
                    let step = machine.react(state, &levels, design.promise).step;
                    step.map_or(state, |step| machine.state(state).steps[step].target)
                });
                all.push(next.collect());
            }
        }
    }
    all
}

/// For each machine and each of its states.
fn possible_inputs(design: &System, ticks: &Ticks, states: &[Vec<StateId>]) -> Vec<Vec<Bdd>> {
    let concerned = ticks.patterns.iter().map(|pattern| {
        let reads = |machine: &Machine| pattern.iter().any(|input| machine.inputs.contains(input));
        design.machines.iter().positions(|one| design.promise == Promise::Nothing || reads(one)).collect_vec()
    });
    let concerned = concerned.collect_vec();

    let mut occurs = vec![FxHashSet::default(); design.machines.len()];
    for (states, moves) in states.iter().zip(&ticks.moves) {
        for &(pattern, _) in moves {
            concerned[pattern as usize]
                .iter()
                .for_each(|&machine| _ = occurs[machine].insert((states[machine], pattern)));
        }
    }

    let by_state = |(machine, occurs): (&Machine, FxHashSet<(StateId, u32)>)| {
        let variables = BddVariableSet::new_anonymous(machine.inputs.len() as u16);
        let minterm = |raised: &[usize]| {
            cube(&variables, machine.inputs.iter().map(|input| raised.binary_search(input).is_ok()).enumerate())
        };

        // An untimed machine must always be able to wait.
        let always = if design.promise == Promise::OneAtATime { minterm(&[]) } else { variables.mk_false() };
        let mut possible = vec![always; machine.states.len()];
        for (state, pattern) in occurs {
            possible[state.index()] = possible[state.index()].or(&minterm(&ticks.patterns[pattern as usize]));
        }
        possible
    };
    design.machines.iter().zip(occurs).map(by_state).collect()
}

/// For each output, the machines that drive it.
fn drivers(design: &System) -> Vec<Vec<usize>> {
    let of_output = |output| design.machines.iter().positions(|machine| machine.outputs.contains(&output)).collect();
    (0..design.outputs.len()).map(of_output).collect()
}

impl Context {
    fn with_inputs(possible: impl IntoIterator<Item = Vec<Bdd>>) -> Self {
        Self(possible.into_iter().map(|possible| Usage { possible, ..Usage::default() }).collect())
    }

    /// Machines that alone disable an event must. The rest is left to those that disable something anyway, or else to the smallest.
    fn reluctance(&self, design: &System, machine: usize) -> (bool, usize) {
        (!self.0[machine].disables, design.machines[machine].states.len())
    }

    pub fn listed(design: &System, ticks: &Ticks) -> Self {
        let (states, drivers) = (machine_states(design, ticks), drivers(design));
        let mut context = Self::with_inputs(possible_inputs(design, ticks, &states));
        for is_first_pass in [true, false] {
            for (states, (output, drivers)) in states.iter().cartesian_product(drivers.iter().enumerate()) {
                let key = |machine: usize| (states[machine], output);
                let is_low =
                    |machine: &usize| !design.machines[*machine].state(states[*machine]).high.contains(&output);
                let blockers = drivers.iter().copied().filter(is_low).collect_vec();

                if blockers.is_empty() {
                    drivers.iter().for_each(|&machine| _ = context.0[machine].decides.insert(key(machine)));
                } else if (!is_first_pass || blockers.len() == 1)
                    && !blockers.iter().any(|&machine| context.0[machine].decides.contains(&key(machine)))
                {
                    let chosen = blockers.into_iter().min_by_key(|&machine| context.reluctance(design, machine));
                    let chosen = chosen.expect("there is a blocker");
                    context.0[chosen].decides.insert(key(chosen));
                    context.0[chosen].disables = true;
                }
            }
        }
        context
    }

    /// `None` if the diagrams grow too large.
    pub fn symbolic(design: &System, closed_loop: &ClosedLoop) -> Option<Self> {
        closed_loop.with_machines(design, &design.machines.iter().collect_vec(), Joint::fixed_limits(), |joint| {
            let mut context =
                Self::with_inputs((0..design.machines.len()).map(|machine| joint.inputs_by_state(machine)));
            for (output, drivers) in drivers(design).iter().enumerate() {
                context.share_out(design, joint, output, drivers);
            }
            context
        })
    }

    fn share_out(&mut self, design: &System, joint: &Joint, output: usize, drivers: &[usize]) {
        let order = drivers.iter().copied().sorted_by_key(|&machine| self.reluctance(design, machine)).collect_vec();
        let blocked_by =
            |machines: &mut dyn Iterator<Item = &usize>| joint.any(machines.map(|&own| joint.disables(own, output)));
        let mut decide = |machine: usize, states: &[usize], is_low: bool| {
            self.0[machine].decides.extend(states.iter().map(|&state| (StateId::new(state), output)));
            self.0[machine].disables |= is_low && !states.is_empty();
        };

        let mut left = &joint.reached & &blocked_by(&mut drivers.iter());
        let enabled = joint.reached.without(&left);
        drivers.iter().for_each(|&machine| decide(machine, &joint.states_in(machine, &enabled), false));

        for (is_first_pass, &machine) in [true, false].into_iter().cartesian_product(&order) {
            let others = blocked_by(&mut drivers.iter().filter(|&&other| is_first_pass && other != machine));
            let states = joint.states_in(machine, &(&left & &joint.disables(machine, output)).without(&others));
            decide(machine, &states, true);
            left = left.without(&joint.in_any(machine, states.into_iter()));
        }
    }

    pub fn table(&self, design: &System, index: usize) -> Table {
        let (machine, usage) = (&design.machines[index], &self.0[index]);
        let mut table = Table::new(machine, design);
        let variables = table.variables();
        for ((row, possible), state) in table.rows.iter_mut().zip(&usage.possible).zip((0..).map(StateId::new)) {
            row.moves.iter_mut().for_each(|(_, guard)| *guard = guard.and(possible));
            row.moves.retain(|(_, guard)| !guard.is_false());
            row.open = row.open.or(&possible.not());

            for (function, &output) in row.outputs.iter_mut().zip(&machine.outputs) {
                if !usage.decides.contains(&(state, output)) {
                    (function.must, function.may) = (variables.mk_false(), variables.mk_true());
                }
            }
        }
        table
    }
}
