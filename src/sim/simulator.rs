//! Runs a design, one clock edge at a time.

use super::Cycle;
use crate::machine::{Design, Policy};
use crate::model::StateId;

/// Starts as after a reset. Under `free` it does what `hold` does, which is one of the allowed things.
#[derive(Clone)]
pub struct Simulator<'a> {
    design: &'a Design,
    states: Vec<StateId>,
    fault: bool,
    /// All low between calls.
    levels: Vec<bool>,
}

impl<'a> Simulator<'a> {
    pub fn new(design: &'a Design) -> Self {
        Self {
            design,
            states: vec![StateId::FIRST; design.machines.len()],
            fault: false,
            levels: vec![false; design.inputs.len()],
        }
    }

    pub fn design(&self) -> &'a Design {
        self.design
    }

    pub fn states(&self) -> &[StateId] {
        &self.states
    }

    /// Equal for two simulators of one design that are in the same state.
    pub fn key(&self) -> Vec<u32> {
        self.states.iter().map(|state| state.index() as u32).collect()
    }

    pub fn state_name(&self, machine: usize) -> &'a str {
        &self.design.machines[machine].state(self.states[machine]).name
    }

    pub fn fault(&self) -> bool {
        self.fault
    }

    /// The level of each of the design's outputs.
    pub fn outputs(&self) -> Vec<bool> {
        let mut levels = vec![!self.fault; self.design.outputs.len()];
        for (machine, &state) in self.design.machines.iter().zip(&self.states) {
            let mut high = machine.state(state).high.iter().peekable();
            for output in &machine.outputs {
                levels[*output] &= high.next_if_eq(&output).is_some();
            }
        }
        levels
    }

    /// The outputs, and then `fault` if the design has that port.
    pub fn observed(&self) -> Vec<bool> {
        let mut levels = self.outputs();
        levels.extend((self.design.policy == Policy::Fault).then_some(self.fault));
        levels
    }

    /// The first machine for which a tick with these inputs would be unspecified.
    pub fn objector(&mut self, raised: &[usize]) -> Option<usize> {
        self.drive(raised, true);
        let mut machines = self.design.machines.iter().zip(&self.states);
        let objector = machines
            .position(|(machine, &state)| !machine.react(state, &self.levels, self.design.promise).is_specified);
        self.drive(raised, false);
        objector
    }

    pub fn clock(&mut self, cycle: &Cycle) {
        self.clock_watched(cycle, |_, _, _| {});
    }

    /// Tells `taken` the machine, state and step of each specified step.
    /// Returns false if some machine met inputs that the model leaves open.
    pub fn clock_watched(&mut self, cycle: &Cycle, mut taken: impl FnMut(usize, StateId, usize)) -> bool {
        if cycle.reset {
            self.states.fill(StateId::FIRST);
            self.fault = false;
        }
        // A fault freezes the machines, so that a trace shows where it struck.
        if cycle.reset || !cycle.tick || self.fault {
            return true;
        }
        self.drive(&cycle.raised, true);
        let (mut is_specified, faults) = (true, self.design.policy == Policy::Fault);
        for (index, (machine, state)) in self.design.machines.iter().zip(&mut self.states).enumerate() {
            let reaction = machine.react(*state, &self.levels, self.design.promise);
            is_specified &= reaction.is_specified;
            if let Some(step) = reaction.step.filter(|_| reaction.is_specified || !faults) {
                if reaction.is_specified {
                    taken(index, *state, step);
                }
                *state = machine.state(*state).steps[step].target;
            }
        }
        self.drive(&cycle.raised, false);
        self.fault = faults && !is_specified;
        is_specified
    }

    fn drive(&mut self, inputs: &[usize], level: bool) {
        inputs.iter().for_each(|&input| self.levels[input] = level);
    }
}
