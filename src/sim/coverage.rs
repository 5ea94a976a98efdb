//! How much of a design a stimulus exercises.

use itertools::Itertools;
use serde::Serialize;

use super::{Cycle, Simulator, Stimulus};
use crate::model::StateId;
use crate::system::rules::Formula;
use crate::system::{Machine, System};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Share {
    pub covered: usize,
    pub total: usize,
}

impl Share {
    fn of(flags: &[Vec<bool>]) -> Self {
        Self { covered: flags.iter().flatten().filter(|&&flag| flag).count(), total: flags.iter().map(Vec::len).sum() }
    }
}

/// For each unit, a flag for each state and each step. A machine's steps are numbered state by state. In a unit of rules,
/// each rule counts as a step, and each of its landmarks as a state.
#[derive(Clone, Debug, Default)]
pub struct Marks {
    pub states: Vec<Vec<bool>>,
    pub steps: Vec<Vec<bool>>,
}

/// Marks what runs of a design come to.
pub struct Tally<'a> {
    design: &'a System,
    pub marks: Marks,
    /// For each unit, the number of each state's first step.
    first_steps: Vec<Vec<usize>>,
    /// For each unit of rules, the landmarks that are still to be seen, with their numbers.
    unseen: Vec<Vec<(usize, Formula)>>,
}

impl<'a> Tally<'a> {
    pub fn new(design: &'a System) -> Self {
        let unseen =
            design.rule_units.iter().map(|unit| unit.landmarks().into_iter().enumerate().collect_vec()).collect_vec();
        let states = design.machines.iter().map(|machine| machine.states.len()).chain(unseen.iter().map(Vec::len));
        let mut marks = Marks {
            states: states.map(|count| vec![false; count]).collect(),
            steps: design.units().iter().map(|unit| vec![false; unit.steps]).collect(),
        };

        marks.states[..design.machines.len()].iter_mut().for_each(|states| states[0] = true);

        let mut first_steps = design.machines.iter().map(first_steps).collect_vec();
        first_steps.resize(marks.steps.len(), vec![0]);
        Self { design, marks, first_steps, unseen }
    }

    /// Returns whether the model covers the inputs.
    pub fn clock(&mut self, simulator: &mut Simulator, cycle: &Cycle) -> bool {
        let mut is_new = false;
        let is_specified = simulator.clock_watched(cycle, |unit, state, step| {
            is_new |=
                !std::mem::replace(&mut self.marks.steps[unit][self.first_steps[unit][state.index()] + step], true);
        });

        // The reset states are marked from the outset, and a step that was taken before has marked its target.
        if is_new || !is_specified {
            for (seen, state) in self.marks.states.iter_mut().zip(simulator.states()) {
                seen[state.index()] = true;
            }
        }

        for ((index, unit), unseen) in (self.design.machines.len()..).zip(&self.design.rule_units).zip(&mut self.unseen)
        {
            let seen = unseen.extract_if(.., |(_, landmark)| unit.holds(landmark, simulator.values(index), &|_| false));
            seen.for_each(|(number, _)| self.marks.states[index][number] = true);
        }
        is_specified
    }

    /// A step of a machine, with the states at its ends.
    pub fn mark_step(&mut self, machine: usize, state: StateId, step: usize) {
        let target = self.design.machines[machine].state(state).steps[step].target;
        self.marks.steps[machine][self.first_steps[machine][state.index()] + step] = true;
        for end in [state, target] {
            self.marks.states[machine][end.index()] = true;
        }
    }
}

fn first_steps(machine: &Machine) -> Vec<usize> {
    let (mut numbers, mut next) = (Vec::new(), 0);
    for state in &machine.states {
        numbers.push(next);
        next += state.steps.len();
    }
    numbers
}

#[derive(Debug, Default, Serialize)]
pub struct Coverage {
    pub states: Share,
    pub steps: Share,
    /// Ticks with inputs that the model leaves open.
    pub unspecified: usize,
    /// After the first.
    pub resets: usize,
    #[serde(skip)]
    pub marks: Marks,
}

impl Coverage {
    pub fn measure(design: &System, stimulus: &Stimulus) -> Self {
        let mut meter = Meter::new(design);
        for cycle in stimulus.cycles() {
            meter.clock(cycle);
        }
        meter.finish()
    }
}

/// Measures the coverage of one run as it goes.
pub struct Meter<'a> {
    tally: Tally<'a>,
    simulator: Simulator<'a>,
    unspecified: usize,
    resets: usize,
}

impl<'a> Meter<'a> {
    pub fn new(design: &'a System) -> Self {
        Self { tally: Tally::new(design), simulator: Simulator::new(design), unspecified: 0, resets: 0 }
    }

    pub fn simulator(&self) -> &Simulator<'a> {
        &self.simulator
    }

    /// Returns whether the model covers the inputs.
    pub fn clock(&mut self, cycle: &Cycle) -> bool {
        let is_specified = self.tally.clock(&mut self.simulator, cycle);
        self.unspecified += usize::from(!is_specified);
        self.resets += usize::from(cycle.reset);
        is_specified
    }

    pub fn finish(self) -> Coverage {
        let (marks, unspecified, resets) = (self.tally.marks, self.unspecified, self.resets.saturating_sub(1));
        Coverage { states: Share::of(&marks.states), steps: Share::of(&marks.steps), unspecified, resets, marks }
    }
}

impl std::fmt::Display for Coverage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { states, steps, .. } = self;
        write!(f, "{}/{} states, {}/{} steps", states.covered, states.total, steps.covered, steps.total)
    }
}
