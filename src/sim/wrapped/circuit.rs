//! What the wrapper does at a clock edge. Levels here are logical: true is active, whatever the pin's polarity.

use std::collections::VecDeque;

use itertools::Itertools;

use crate::io::{Drive, Mode, Wrapper};
use crate::sim::{Cycle, Simulator};
use crate::system::System;

#[derive(Clone, Default)]
struct Line {
    /// The synchroniser; the second stage is the one that is looked at.
    stages: [bool; 2],
    level: bool,
    /// For how many clocks the second stage has differed from `level`.
    differed: u64,
}

pub struct ActuatorState {
    pub is_on: bool,
    pulse_left: u64,
}

pub struct Circuit<'a> {
    wrapper: &'a Wrapper,
    pub core: Simulator<'a>,
    pub core_outputs: Vec<bool>,
    has_mealy_outputs: bool,
    pub actuators: Vec<ActuatorState>,
    powered_clocks: u64,
    is_running: bool,
    /// Clocks since the last tick or reset.
    phase: u64,
    /// The sensors' pins, then the reset pin.
    lines: Vec<Line>,
    /// Sampled: the events since the last tick. Queued: the events of each clock, in order of priority.
    held: Vec<usize>,
    queue: VecDeque<VecDeque<usize>>,
    has_overrun: bool,
    /// Ticks left; 0 is stopped.
    timers: Vec<u64>,
    /// The events that took effect at the last edge.
    done: Vec<usize>,
}

impl<'a> Circuit<'a> {
    pub fn new(design: &'a System, wrapper: &'a Wrapper) -> Self {
        let core = Simulator::new(design);
        Self {
            wrapper,
            core_outputs: core.outputs_for(&[]),
            has_mealy_outputs: design.has_mealy_outputs(),

            core,
            actuators: wrapper
                .actuators
                .iter()
                .map(|actuator| ActuatorState { is_on: actuator.is_safe_on, pulse_left: 0 })
                .collect(),
            powered_clocks: 0,
            is_running: false,
            phase: 0,
            lines: vec![Line::default(); wrapper.input_pins().count()],
            held: Vec::new(),
            queue: VecDeque::new(),
            has_overrun: false,
            timers: vec![0; wrapper.timers.len()],
            done: Vec::new(),
        }
    }

    pub fn fault(&self) -> bool {
        self.core.fault() || self.has_overrun
    }

    pub fn is_running(&self) -> bool {
        self.is_running
    }

    pub fn starts_period(&self) -> bool {
        self.is_running && self.phase == 0
    }

    pub fn is_queue_empty(&self) -> bool {
        self.queue.is_empty()
    }

    /// Under `free`, the coming edge is an unspecified tick: from there on the hardware may do anything.
    pub fn is_released(&mut self) -> bool {
        self.core.design().policy == crate::system::Policy::Free
            && self.is_tick()
            && self.core.first_without_step(&self.core_cycle().raised).is_some()
    }

    fn is_tick(&self) -> bool {
        self.is_running && self.phase + 1 == self.wrapper.tick_clocks
    }

    fn ready_to_fire(&self) -> impl Iterator<Item = usize> {
        self.wrapper.fired.iter().filter(|&&(_, output)| self.core_outputs[output]).map(|&(input, _)| input)
    }

    fn expiring(&self) -> impl Iterator<Item = usize> {
        self.wrapper.timers.iter().zip(&self.timers).filter(|&(_, &left)| left == 1).map(|(timer, _)| timer.input)
    }

    /// The core's ports before the coming edge.
    pub fn core_cycle(&self) -> Cycle {
        let raised = match self.wrapper.mode {
            Mode::Sampled => {
                self.held.iter().copied().chain(self.ready_to_fire()).chain(self.expiring()).sorted().collect()
            }
            Mode::Queued => {
                self.queue.front().map(|oldest| oldest[0]).or_else(|| self.ready_to_fire().next()).into_iter().collect()
            }
            Mode::Levels => self
                .wrapper
                .sensors
                .iter()
                .zip(&self.lines)
                .filter_map(|(sensor, line)| sensor.on.filter(|_| line.level))
                .sorted()
                .collect(),
        };
        Cycle { reset: !self.is_running, tick: self.is_tick(), raised }
    }

    /// `pins` is the sensors' levels, then the reset pin's.
    pub fn edge(&mut self, pins: &[bool]) {
        self.update(pins);
        if self.has_mealy_outputs {
            self.core_outputs = self.core.outputs_for(&self.core_cycle().raised);
        }
    }

    fn update(&mut self, pins: &[bool]) {
        let (wrapper, reset, tick) = (self.wrapper, !self.is_running, self.is_tick());
        // Most clocks are neither a tick nor a reset, and there are millions of them.
        let cycle = if reset || tick { self.core_cycle() } else { Cycle::default() };
        self.drive_actuators();
        self.done.clear();
        if wrapper.mode == Mode::Sampled && self.starts_period() {
            // A fired event acts at the start of the period whose closing tick will count it.
            self.done = self.ready_to_fire().collect();
        }
        let acts_now = |input: &&usize| {
            tick && !(wrapper.mode == Mode::Sampled && wrapper.fired.iter().any(|(fired, _)| fired == *input))
        };
        self.done.extend(cycle.raised.iter().filter(acts_now));

        let is_reset_pressed = wrapper.reset.is_some() && self.lines[wrapper.sensors.len()].stages[1];
        let mut arrived = self.sense(pins);
        if wrapper.mode == Mode::Queued && tick {
            arrived.extend(self.expiring());
        }
        self.collect(arrived, tick);
        for (timer, left) in wrapper.timers.iter().zip(&mut self.timers).filter(|_| tick) {
            let occurs = |events: &[usize]| events.iter().any(|event| cycle.raised.contains(event));
            *left = if occurs(&timer.stop) {
                0
            } else if occurs(&timer.start) {
                timer.ticks
            } else {
                left.saturating_sub(1)
            };
        }
        if reset || (tick && (wrapper.mode != Mode::Queued || !cycle.raised.is_empty())) {
            self.core.clock(&cycle);
            self.core_outputs = self.core.outputs();
        }
        self.phase = if reset || tick { 0 } else { self.phase + 1 };
        if reset {
            self.held.clear();
            self.queue.clear();
            self.timers.fill(0);
            self.has_overrun = false;
        }
        self.is_running = self.powered_clocks == wrapper.reset_clocks && !is_reset_pressed;
        self.powered_clocks = wrapper.reset_clocks.min(self.powered_clocks + 1);
    }

    /// The events whose edges pass the debouncer at this clock.
    fn sense(&mut self, pins: &[bool]) -> Vec<usize> {
        let mut arrived = Vec::new();
        for (sensor, line) in self.wrapper.sensors.iter().zip(&mut self.lines) {
            line.differed = if line.stages[1] == line.level { 0 } else { line.differed + 1 };
            // In reset the level follows at once, so a sensor that is active from the start gives no edge.
            if line.differed == sensor.steady_clocks || !self.is_running {
                (line.level, line.differed) = (line.stages[1], 0);
                arrived.extend(if line.level { sensor.on } else { sensor.off }.filter(|_| self.is_running));
            }
        }
        self.lines.iter_mut().zip(pins).for_each(|(line, &pin)| line.stages = [pin, line.stages[0]]);
        arrived
    }

    fn collect(&mut self, arrived: Vec<usize>, tick: bool) {
        match self.wrapper.mode {
            Mode::Sampled => {
                self.held.retain(|input| !tick && !arrived.contains(input));
                self.held.extend(arrived);
            }
            Mode::Queued => {
                if let Some(oldest) = self.queue.front_mut().filter(|_| tick) {
                    oldest.pop_front();
                    self.queue.retain(|batch| !batch.is_empty());
                }
                if !arrived.is_empty() && self.queue.len() == self.wrapper.queue_depth {
                    self.has_overrun = true;
                } else if !arrived.is_empty() {
                    self.queue.push_back(
                        self.wrapper.sensed.iter().copied().filter(|input| arrived.contains(input)).collect(),
                    );
                }
            }
            Mode::Levels => {}
        }
    }

    fn drive_actuators(&mut self) {
        let (fault, is_running) = (self.fault(), self.is_running);
        let occurred = |events: &[usize]| self.done.iter().any(|event| events.contains(event));
        for (actuator, state) in self.wrapper.actuators.iter().zip(&mut self.actuators) {
            state.is_on = match &actuator.drive {
                Drive::Fault => is_running && fault,
                _ if fault || !is_running => {
                    state.pulse_left = 0;
                    actuator.is_safe_on
                }
                Drive::Show(output) => self.core_outputs[*output],
                Drive::Level { set, clear } => (state.is_on || occurred(set)) && !occurred(clear),
                Drive::Pulse { events, clocks } => {
                    state.pulse_left = if occurred(events) { *clocks } else { state.pulse_left.saturating_sub(1) };
                    state.pulse_left > 0
                }
            };
        }
    }
}
