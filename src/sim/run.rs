//! A simulation in progress, as a testbench would see it: of the core, or of its wrapper.

use super::{Cycle, Simulator, Stimulus};
use crate::model::Bundle;
use crate::rtl::{Layout, Reset};
use crate::system::System;

/// The names of what a [`Run`] drives and shows.
pub struct Ports {
    pub testbench: String,
    pub unit: String,
    pub driven: Vec<Bundle>,
    pub checked: Vec<Bundle>,
    /// Signals inside the unit that traces are compared on too.
    pub probes: Vec<Bundle>,
    /// The core's instance, if it is not the unit itself.
    pub core: Option<&'static str>,
}

impl Ports {
    pub fn of_core(layout: &Layout) -> Self {
        Self {
            testbench: layout.testbench(),
            unit: layout.top.clone(),
            driven: Bundle::join(&[&Bundle::singles([layout.reset.port(), "tick"]), &layout.input_ports]),
            checked: layout.observed(),
            probes: Vec::new(),
            core: None,
        }
    }
}

/// Each clock is [`Self::drive`] and then [`Self::edge`]. Levels are added to the end of `levels`, in the order of [`Ports`].
pub trait Run {
    /// Whether the checked outputs have their levels before the first edge, which is a reset.
    const IS_SET_AT_POWER_ON: bool;

    /// Applies the next clock's inputs. False when there are no more.
    fn drive(&mut self) -> bool;
    fn edge(&mut self);
    fn is_in_reset(&self) -> bool;
    fn driven(&self, levels: &mut Vec<bool>);
    fn checked(&self, levels: &mut Vec<bool>);
    fn probes(&self, _levels: &mut Vec<bool>) {}
    fn core(&self) -> &Simulator<'_>;
}

pub struct CoreRun<'a, 'c> {
    simulator: Simulator<'a>,
    rest: &'c [Cycle],
    cycle: &'c Cycle,
    reset: Reset,
}

impl<'a, 'c> CoreRun<'a, 'c> {
    /// The stimulus is one [at the ports](Stimulus::at_ports).
    pub fn new(design: &'a System, stimulus: &'c Stimulus, reset: Reset) -> Self {
        Self::resume(Simulator::new(design), stimulus.cycles(), reset)
    }

    /// There is at least one cycle.
    pub fn resume(simulator: Simulator<'a>, cycles: &'c [Cycle], reset: Reset) -> Self {
        Self { simulator, rest: cycles, cycle: &cycles[0], reset }
    }

    pub fn into_simulator(self) -> Simulator<'a> {
        self.simulator
    }
}

impl Run for CoreRun<'_, '_> {
    const IS_SET_AT_POWER_ON: bool = false;

    fn drive(&mut self) -> bool {
        let Some(cycle) = self.rest.split_off_first() else { return false };
        self.cycle = cycle;
        if cycle.reset && self.reset.is_asynchronous() {
            self.simulator.clear();
        }
        true
    }

    fn edge(&mut self) {
        self.simulator.clock_with(self.cycle, self.reset);
    }

    fn is_in_reset(&self) -> bool {
        self.cycle.reset
    }

    fn driven(&self, levels: &mut Vec<bool>) {
        levels.extend([self.cycle.reset != self.reset.is_low(), self.cycle.tick]);
        let first = levels.len();
        levels.resize(first + self.simulator.design().inputs.len(), false);
        self.cycle.raised.iter().for_each(|&input| levels[first + input] = true);
    }

    fn checked(&self, levels: &mut Vec<bool>) {
        self.simulator.observe(&self.cycle.raised, levels);
    }

    fn core(&self) -> &Simulator<'_> {
        &self.simulator
    }
}
