//! The core inside its I/O wrapper, clock by clock, with the world at its pins.

mod circuit;
#[cfg(test)]
pub mod tests;
mod world;

use super::{Cycle, Ports, Run, Simulator, Stimulus};
use crate::io::{Pin, Wrapper};
use crate::model::Bundle;
use crate::rtl::{Layout, Reset};
use crate::system::System;
use circuit::Circuit;
use world::World;

impl Ports {
    pub fn of_wrapper(wrapper: &Wrapper, layout: &Layout) -> Self {
        Self {
            testbench: wrapper.testbench(),
            unit: wrapper.module.clone(),
            driven: Bundle::singles(wrapper.input_pins().map(Pin::port)),
            checked: Bundle::singles(wrapper.output_pins().map(Pin::port)),
            probes: Bundle::join(&[
                &Bundle::singles(["rst", "tick"]),
                &layout.input_ports,
                &layout.output_ports,
                &Bundle::singles(["fault"]),
            ]),
            core: Some("core"),
        }
    }
}

pub struct WrappedRun<'a> {
    wrapper: &'a Wrapper,
    circuit: Circuit<'a>,
    world: World<'a>,
}

impl<'a> WrappedRun<'a> {
    pub fn new(design: &'a System, wrapper: &'a Wrapper, clocks: u64, seed: u64) -> Self {
        Self { wrapper, circuit: Circuit::new(design, wrapper), world: World::new(design, wrapper, clocks, seed) }
    }

    /// For about this many ticks, or where ticks are short, this many things happening at the pins.
    pub fn for_ticks(design: &'a System, wrapper: &'a Wrapper, ticks: usize, seed: u64) -> Self {
        Self::new(design, wrapper, wrapper.reset_clocks + 2 + ticks as u64 * wrapper.tick_clocks.max(12), seed)
    }

    /// With a core whose reset has this style.
    pub fn with_reset(mut self, reset: Reset) -> Self {
        self.circuit.style = reset;
        self
    }

    /// What the core is given at each of its ticks, and at the end of each reset, to the end of the run.
    pub fn core_stimulus(mut self) -> Stimulus {
        let mut cycles: Vec<Cycle> = Vec::new();
        while self.drive() {
            let cycle = self.circuit.core_cycle();
            if cycle.tick || cycle.reset {
                cycles.pop_if(|last| last.reset && cycle.reset);
                cycles.push(cycle);
            }
            self.edge();
        }

        let mut cycles = cycles.into_iter();
        Stimulus::from_reset(cycles.next().map(|reset| reset.raised).unwrap_or_default(), cycles)
    }
}

impl Run for WrappedRun<'_> {
    const IS_SET_AT_POWER_ON: bool = true;

    fn drive(&mut self) -> bool {
        self.world.advance(&self.circuit) && !self.circuit.is_released()
    }

    fn edge(&mut self) {
        self.circuit.edge(self.world.active());
    }

    fn is_in_reset(&self) -> bool {
        !self.circuit.is_running()
    }

    fn driven(&self, levels: &mut Vec<bool>) {
        levels
            .extend(self.wrapper.input_pins().zip(self.world.active()).map(|(pin, active)| active ^ pin.is_active_low));
    }

    fn checked(&self, levels: &mut Vec<bool>) {
        levels.extend(
            self.wrapper
                .output_pins()
                .zip(&self.circuit.actuators)
                .map(|(pin, actuator)| actuator.is_on ^ pin.is_active_low),
        );
    }

    fn probes(&self, levels: &mut Vec<bool>) {
        let Cycle { reset, tick, raised } = self.circuit.core_cycle();
        levels.extend([reset, tick]);
        levels.extend((0..self.core().design().inputs.len()).map(|input| raised.contains(&input)));
        levels.extend(self.circuit.core_outputs.iter().copied().chain([self.circuit.fault()]));
    }

    fn core(&self) -> &Simulator<'_> {
        &self.circuit.core
    }
}
