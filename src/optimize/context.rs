//! What the closed loop leaves open for each machine: inputs that never occur in a state, and enables
//! that another machine holds low anyway.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::table::Table;
use crate::model::StateId;
use crate::system::{Machine, Promise, System, Ticks, cube};

#[derive(Clone, Default)]
struct Usage {
    /// By state and number of a pattern.
    occurs: FxHashSet<(StateId, u32)>,
    /// By state and output: the port depends on this machine's level.
    decides: FxHashSet<(StateId, usize)>,
    /// Whether that level is ever low.
    disables: bool,
}

pub struct Context {
    ticks: Ticks,
    /// By machine.
    usages: Vec<Usage>,
}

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

impl Context {
    pub fn new(design: &System, ticks: Ticks) -> Self {
        let (states, mut usages) = (machine_states(design, &ticks), vec![Usage::default(); design.machines.len()]);
        let concerned = ticks.patterns.iter().map(|pattern| {
            let reads = |machine: &Machine| pattern.iter().any(|input| machine.inputs.contains(input));
            design.machines.iter().positions(|one| design.promise == Promise::Nothing || reads(one)).collect_vec()
        });
        let concerned = concerned.collect_vec();
        for (states, moves) in states.iter().zip(&ticks.moves) {
            for &(pattern, _) in moves {
                for &machine in &concerned[pattern as usize] {
                    usages[machine].occurs.insert((states[machine], pattern));
                }
            }
        }
        let drivers = (0..design.outputs.len())
            .map(|output| design.machines.iter().positions(|machine| machine.outputs.contains(&output)).collect_vec())
            .collect_vec();
        // Machines that alone disable an event must; the rest is left to those, or else to the smallest.
        for is_first_pass in [true, false] {
            for (states, (output, drivers)) in states.iter().cartesian_product(drivers.iter().enumerate()) {
                let key = |machine: usize| (states[machine], output);
                let is_low =
                    |machine: &usize| !design.machines[*machine].state(states[*machine]).high.contains(&output);
                let blockers = drivers.iter().copied().filter(is_low).collect_vec();
                if blockers.is_empty() {
                    drivers.iter().for_each(|&machine| _ = usages[machine].decides.insert(key(machine)));
                } else if (!is_first_pass || blockers.len() == 1)
                    && !blockers.iter().any(|&machine| usages[machine].decides.contains(&key(machine)))
                {
                    let rank = |&machine: &usize| (!usages[machine].disables, design.machines[machine].states.len());
                    let chosen = blockers.into_iter().min_by_key(rank).expect("there is a blocker");
                    usages[chosen].decides.insert(key(chosen));
                    usages[chosen].disables = true;
                }
            }
        }
        Self { ticks, usages }
    }

    pub fn table(&self, design: &System, index: usize) -> Table {
        let (machine, usage) = (&design.machines[index], &self.usages[index]);
        let mut table = Table::new(machine, design);
        let variables = table.variables();
        let minterm = |raised: &[usize]| {
            cube(&variables, machine.inputs.iter().map(|input| raised.binary_search(input).is_ok()).enumerate())
        };
        // An untimed machine must always be able to wait.
        let always = if design.promise == Promise::OneAtATime { minterm(&[]) } else { variables.mk_false() };
        let mut possible = vec![always; machine.states.len()];
        for &(state, pattern) in &usage.occurs {
            possible[state.index()] = possible[state.index()].or(&minterm(&self.ticks.patterns[pattern as usize]));
        }
        for ((row, possible), state) in table.rows.iter_mut().zip(possible).zip((0..).map(StateId::new)) {
            row.moves.iter_mut().for_each(|(_, guard)| *guard = guard.and(&possible));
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
