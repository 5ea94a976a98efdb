//! What `sim` keeps of a run, which does not grow with its length.

use indexmap::IndexMap;

use crate::model::Model;
use crate::sim::{Coverage, Cycle, Meter, Stimulus};
use crate::system::{System, input_of};

pub struct Watcher<'a> {
    meter: Meter<'a>,
    /// The name of each, its input, and how often it has occurred.
    goals: Vec<(&'a str, usize, usize)>,
    first_cycles: Vec<Cycle>,
    kept_ticks: usize,
    ticks: usize,
}

pub struct Summary<'a> {
    /// The start of the run.
    pub stimulus: Stimulus,
    pub ticks: usize,
    pub coverage: Coverage,
    pub goals: IndexMap<&'a str, usize>,
}

impl<'a> Watcher<'a> {
    pub fn new(model: &'a Model, design: &'a System, kept_ticks: usize) -> Self {
        let goals = if design.reads_levels() { Vec::new() } else { model.events.goals() };
        let goals = goals.into_iter().map(|goal| (model.events[goal].name.as_str(), input_of(goal), 0)).collect();
        Self { meter: Meter::new(design), goals, first_cycles: Vec::new(), kept_ticks, ticks: 0 }
    }

    /// Returns whether the model covers the inputs.
    pub fn clock(&mut self, cycle: &Cycle) -> bool {
        if self.ticks <= self.kept_ticks {
            self.first_cycles.push(cycle.clone());
        }
        self.ticks += usize::from(cycle.tick);

        // An input that the model does not cover is a disturbance, and no work done.
        let is_running = cycle.tick && !cycle.reset && !self.meter.simulator().fault();
        let is_specified = self.meter.clock(cycle);
        if is_running && is_specified {
            for (_, input, times) in &mut self.goals {
                *times += usize::from(cycle.raised.contains(input));
            }
        }
        is_specified
    }

    pub fn finish(self) -> Summary<'a> {
        Summary {
            stimulus: Stimulus::of_cycles(self.first_cycles),
            ticks: self.ticks,
            coverage: self.meter.finish(),
            goals: self.goals.into_iter().map(|(name, _, times)| (name, times)).collect(),
        }
    }
}
