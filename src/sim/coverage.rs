//! How much of a design a stimulus exercises.

use serde::Serialize;

use super::{Simulator, Stimulus};
use crate::machine::Design;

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

#[derive(Debug, Default, Serialize)]
pub struct Coverage {
    pub states: Share,
    pub steps: Share,
    /// Ticks with inputs that the model leaves open.
    pub unspecified: usize,
    /// After the first.
    pub resets: usize,
}

impl Coverage {
    pub fn measure(design: &Design, stimulus: &Stimulus) -> Self {
        let units = design.units();
        let mut states: Vec<_> = units.iter().map(|unit| vec![false; unit.states]).collect();
        // The steps of a machine are numbered state by state.
        let first_step: Vec<Vec<usize>> = (design.machines.iter())
            .map(|machine| {
                machine
                    .states
                    .iter()
                    .scan(0, |next, state| Some(std::mem::replace(next, *next + state.steps.len())))
                    .collect()
            })
            .chain(design.net.iter().map(|_| vec![0]))
            .collect();
        let mut steps: Vec<_> = units.iter().map(|unit| vec![false; unit.steps]).collect();
        let (mut coverage, mut simulator) = (Self::default(), Simulator::new(design));
        for (number, cycle) in stimulus.cycles().iter().enumerate() {
            let is_specified = simulator.clock_watched(cycle, |machine, state, step| {
                steps[machine][first_step[machine][state.index()] + step] = true
            });
            simulator.states().iter().zip(&mut states).for_each(|(state, visited)| visited[state.index()] = true);
            simulator.marking().iter().zip(&mut states[0]).for_each(|(&tokens, was_marked)| *was_marked |= tokens > 0);
            coverage.unspecified += usize::from(!is_specified);
            coverage.resets += usize::from(cycle.reset && number > 0);
        }
        Self { states: Share::of(&states), steps: Share::of(&steps), ..coverage }
    }
}

impl std::fmt::Display for Coverage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { states, steps, .. } = self;
        write!(f, "{}/{} states, {}/{} steps", states.covered, states.total, steps.covered, steps.total)
    }
}
