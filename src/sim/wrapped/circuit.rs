//! What the wrapper does at a clock edge. Levels here are logical: true is active, whatever the pin's polarity.

use std::collections::VecDeque;

use itertools::Itertools;

use crate::io::{Drive, Mode, Wrapper};
use crate::rtl::Reset;
use crate::sim::{Cycle, Simulator};
use crate::system::System;

#[derive(Clone, Default)]
struct Line {
    /// The synchroniser; the second stage is the one that is looked at.
    stages: [bool; 2],
    level: bool,
    /// The clocks in a row, this one included, on which the second stage may have differed from `level`, or in a reset not.
    steady: u64,
}

pub struct ActuatorState {
    pub is_on: bool,
    pulse_left: u64,
}

pub struct Circuit<'a> {
    wrapper: &'a Wrapper,
    pub core: Simulator<'a>,
    pub core_outputs: Vec<bool>,
    /// Of the core's reset.
    pub style: Reset,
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
    rests: Vec<u64>,
    /// The fired events, in the order in which they would be served.
    turns: Vec<(usize, usize)>,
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
            style: Reset::default(),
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
            rests: vec![0; wrapper.rests.len()],
            turns: wrapper.fired.clone(),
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
        let is_resting = |input: usize| {
            self.wrapper.rests.iter().zip(&self.rests).any(|(rest, &left)| rest.input == input && left > 0)
        };
        self.turns
            .iter()
            .filter(move |&&(input, output)| self.core_outputs[output] && !is_resting(input))
            .map(|&(input, _)| input)
    }

    fn expiring(&self) -> impl Iterator<Item = usize> {
        self.wrapper.timers.iter().zip(&self.timers).filter(|&(_, &left)| left == 1).map(|(timer, _)| timer.input)
    }

    /// The core's inputs that are levels, and high.
    pub fn high_levels(&self) -> impl Iterator<Item = usize> {
        let lines = self.wrapper.sensors.iter().zip(&self.lines);
        lines.filter_map(|(sensor, line)| sensor.on.filter(|_| sensor.is_level && line.level))
    }

    /// The core's ports before the coming edge.
    pub fn core_cycle(&self) -> Cycle {
        let mut raised = match self.wrapper.mode {
            Mode::Sampled => self.held.iter().copied().chain(self.ready_to_fire()).chain(self.expiring()).collect_vec(),
            Mode::Queued => {
                self.queue.front().map(|oldest| oldest[0]).or_else(|| self.ready_to_fire().next()).into_iter().collect()
            }
            Mode::Levels => Vec::new(),
        };
        raised.extend(self.high_levels());
        raised.sort_unstable();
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
        let starts = reset || self.core.owes_scan();
        let cycle = if starts || tick { self.core_cycle() } else { Cycle::default() };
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
        let may_run =
            self.powered_clocks == wrapper.reset_clocks && !is_reset_pressed && (self.is_running || self.is_calm());
        let mut arrived = self.sense(pins, may_run);
        if wrapper.mode == Mode::Queued && tick {
            arrived.extend(self.expiring());
        }

        if reset {
            self.start_afresh();
        }
        self.collect(arrived, tick);
        if tick {
            self.count_down(&cycle.raised);
        }
        if starts || (tick && (wrapper.mode != Mode::Queued || !cycle.raised.is_empty())) {
            self.core.clock_with(&cycle, self.style);
            self.core_outputs = self.core.outputs();
        }
        if !may_run && self.style.is_asynchronous() {
            self.core.clear();
            self.core_outputs = self.core.outputs();
        }

        self.phase = if reset || tick { 0 } else { self.phase + 1 };
        self.is_running = may_run;
        self.powered_clocks = wrapper.reset_clocks.min(self.powered_clocks + 1);
    }

    fn start_afresh(&mut self) {
        self.held.clear();
        self.queue.clear();
        self.timers.fill(0);
        self.rests.fill(0);
        self.turns.clone_from(&self.wrapper.fired);
        self.has_overrun = false;
    }

    /// A tick at which these events occur.
    fn count_down(&mut self, raised: &[usize]) {
        let occurs = |events: &[usize]| events.iter().any(|event| raised.contains(event));
        for (timer, left) in self.wrapper.timers.iter().zip(&mut self.timers) {
            *left = match (occurs(&timer.stop), occurs(&timer.start)) {
                (true, _) => 0,
                (false, true) => timer.ticks,
                (false, false) => left.saturating_sub(1),
            };
        }
        for (rest, left) in self.wrapper.rests.iter().zip(&mut self.rests) {
            *left = if occurs(&rest.after) { rest.ticks } else { left.saturating_sub(1) };
        }
        if self.wrapper.serves_in_turn {
            self.turns.sort_by_key(|(input, _)| raised.contains(input));
        }
    }

    /// Whether a reset need not wait for any debouncer.
    fn is_calm(&self) -> bool {
        let mut debounced = self.wrapper.sensors.iter().zip(&self.lines).filter(|(sensor, _)| sensor.steady_clocks > 1);
        !self.wrapper.waits_for_calm
            || debounced.all(|(sensor, line)| line.stages[1] == line.level && line.steady == sensor.steady_clocks)
    }

    /// The events whose edges pass the debouncer at this clock, or those that a reset gives as it ends.
    fn sense(&mut self, pins: &[bool], may_run: bool) -> Vec<usize> {
        let mut arrived = Vec::new();
        for (sensor, line) in self.wrapper.sensors.iter().zip(&mut self.lines) {
            let differs = line.stages[1] != line.level;
            let accepts = differs && (sensor.steady_clocks == 1 || line.steady == sensor.steady_clocks);
            let restarts = if self.is_running { accepts || !differs } else { differs || may_run };
            line.steady = if restarts { 1 } else { sensor.steady_clocks.min(line.steady + 1) };

            // In reset the level follows at once, so a sensor that is active from the start gives no edge.
            if accepts || !self.is_running {
                line.level = line.stages[1];
                let event = if line.level { sensor.on } else { sensor.off };
                let is_given =
                    |event: &usize| self.wrapper.at_reset.contains(event) && (line.level || sensor.on != sensor.off);
                arrived.extend(
                    event.filter(|event| !sensor.is_level && (self.is_running || (may_run && is_given(event)))),
                );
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
