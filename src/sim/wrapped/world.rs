//! What happens at the input pins: contacts that bounce, glitches, and edges that coincide with
//! each other and with the tick.
//!
//! It mostly produces what the core expects, so that the run gets somewhere. A fault lasts until
//! reset, so without a reset pin it turns reckless only near the end.

use std::collections::VecDeque;

use fastrand::Rng;
use itertools::Itertools;

use super::circuit::Circuit;
use crate::io::{Mode, Wrapper};
use crate::system::System;

pub struct World<'a> {
    wrapper: &'a Wrapper,
    random: Rng,
    /// Clocks driven so far, and in all.
    now: u64,
    end: u64,
    /// The sensors' pins, then the reset pin.
    active: Vec<bool>,
    /// When each pin will flip, and when its last flip will have passed the debouncer.
    flips: Vec<VecDeque<u64>>,
    busy_until: Vec<u64>,
    next_flip: u64,
    next_plan: u64,
}

impl<'a> World<'a> {
    pub fn new(design: &System, wrapper: &'a Wrapper, clocks: u64, seed: u64) -> Self {
        let (mut random, pins) = (Rng::with_seed(seed), wrapper.input_pins().count());
        // Some sensors are active from power-on, which must not count as an edge.
        let starts_active = |pin: usize| {
            wrapper.sensors.get(pin).is_some_and(|sensor| match sensor.on {
                Some(input) if sensor.is_level => design.inputs[input].starts_high,
                on => on.is_none() || (sensor.off.is_none() && random.u8(..4) == 0),
            })
        };
        let active = (0..pins).map(starts_active).collect();

        // A contact may still bounce when the power-on reset would end.
        let mut flips = vec![VecDeque::new(); pins];
        let bouncing =
            wrapper.sensors.iter().position(|sensor| sensor.steady_clocks > 2).filter(|_| wrapper.waits_for_calm);
        bouncing.into_iter().for_each(|pin| flips[pin].extend([wrapper.reset_clocks - 2, wrapper.reset_clocks]));
        Self {
            wrapper,
            random,
            now: 0,
            end: clocks,
            active,
            flips,
            busy_until: vec![0; pins],
            next_flip: 0,
            next_plan: 0,
        }
    }

    pub fn active(&self) -> &[bool] {
        &self.active
    }

    /// Sets the pins for the next clock. False at the end.
    pub fn advance(&mut self, circuit: &Circuit) -> bool {
        self.now += 1;
        let is_due = if self.wrapper.mode == Mode::Sampled {
            circuit.starts_period()
        } else {
            circuit.is_running() && self.now >= self.next_plan
        };
        if is_due {
            self.plan(circuit);
        }
        if is_due || self.now >= self.next_flip {
            for (flips, active) in self.flips.iter_mut().zip(&mut self.active) {
                while flips.front().is_some_and(|&time| time <= self.now) {
                    flips.pop_front();
                    *active = !*active;
                }
            }
            self.next_flip = self.flips.iter().filter_map(VecDeque::front).copied().min().unwrap_or(u64::MAX);
        }
        self.now <= self.end
    }

    fn one_in(&mut self, odds: u32) -> bool {
        self.random.u32(..odds) == 0
    }

    fn plan(&mut self, circuit: &Circuit) {
        let (wrapper, reset_pin) = (self.wrapper, self.wrapper.sensors.len());
        if wrapper.reset.is_some()
            && self.busy_until[reset_pin] < self.now
            && (circuit.fault() || self.one_in(300))
            && self.one_in(2)
        {
            self.flips[reset_pin].extend([self.now + 3, self.now + self.random.u64(4..9)]);
            self.busy_until[reset_pin] = self.now + 16;
        }

        let is_ending = self.now > self.end - self.end / 10;
        let is_reckless = is_ending || (wrapper.reset.is_some() && self.one_in(50));
        let mut idle = (0..reset_pin).filter(|&pin| self.busy_until[pin] < self.now).collect_vec();
        self.random.shuffle(&mut idle);
        // A pin at the level from which its only event cannot start goes back first.
        let (spent, idle): (Vec<_>, Vec<_>) =
            idle.into_iter().partition(|&pin| !wrapper.sensors[pin].is_level && self.next_event(pin).is_none());
        let chosen = match wrapper.mode {
            _ if is_reckless => idle.iter().copied().filter(|_| self.random.bool()).collect(),
            Mode::Levels => self.accepted_changes(&idle, circuit),
            Mode::Sampled => self.accepted_period(&idle, circuit),
            Mode::Queued if circuit.is_queue_empty() => self.accepted_events(&idle, circuit),
            Mode::Queued => Vec::new(),
        };

        let slowest = chosen.iter().map(|&pin| wrapper.sensors[pin].steady_clocks).max().unwrap_or(1);
        // When the edges pass the debouncer: within the period if that can be, now and then on the tick's own clock.
        let (earliest, last_in_period) = (self.now + slowest + 1, self.now + wrapper.tick_clocks.saturating_sub(2));
        let latest = if is_reckless { last_in_period + 1 } else { last_in_period }
            .max(earliest + if wrapper.mode == Mode::Sampled { 0 } else { 2 * slowest });
        let shared = if self.one_in(4) { latest } else { self.random.u64(earliest..=latest) };
        let coincide = self.random.bool();
        for &pin in &chosen {
            let arrival = if coincide { shared } else { self.random.u64(earliest..=latest) };
            self.flip(pin, arrival - wrapper.sensors[pin].steady_clocks - 1);
        }

        spent.into_iter().for_each(|pin| self.flip(pin, self.now));
        if let Some(&pin) = idle
            .iter()
            .find(|pin| !chosen.contains(pin) && wrapper.sensors[**pin].steady_clocks > 1)
            .filter(|_| self.random.u8(..4) == 0)
        {
            // A glitch just too short to count.
            let length = wrapper.sensors[pin].steady_clocks - 1;
            self.flips[pin].extend([self.now, self.now + length]);
            self.busy_until[pin] = self.now + length + 1;
        }

        // Towards the end events come faster than ticks, which overruns the queue.
        let pause = if is_ending {
            self.random.u64(..3)
        } else {
            latest - self.now + wrapper.tick_clocks * self.random.u64(1..4)
        };
        self.next_plan = self.now + pause + slowest * u64::from(wrapper.tick_clocks < slowest);
    }

    /// The pin settles at its other level at `time`, after bouncing if there is room.
    fn flip(&mut self, pin: usize, time: u64) {
        let steady = self.wrapper.sensors[pin].steady_clocks;
        let (mut bounces, mut start) = (Vec::new(), time);
        while steady > 1 && bounces.len() < 6 && !self.one_in(4) {
            let (gap, length) = (self.random.u64(1..=steady.div_ceil(8)), self.random.u64(1..steady));
            let Some(earlier) = start.checked_sub(gap + length).filter(|&earlier| earlier >= self.now) else { break };
            bounces.extend([start - gap, earlier]);
            start = earlier;
        }
        self.flips[pin].extend(bounces.into_iter().rev().chain([time]));
        self.busy_until[pin] = time + steady;
    }

    fn next_event(&self, pin: usize) -> Option<usize> {
        if self.active[pin] { self.wrapper.sensors[pin].off } else { self.wrapper.sensors[pin].on }
    }

    /// Pins whose events, with those that the wrapper adds, make a period that every machine has a step for.
    fn accepted_period(&mut self, idle: &[usize], circuit: &Circuit) -> Vec<usize> {
        let (mut core, own) = (circuit.core.clone(), circuit.core_cycle().raised);
        let outputs = &core.design().outputs;
        let is_enabled = |input| {
            outputs.iter().zip(&circuit.core_outputs).find(|(output, _)| output.enables == input).map(|(_, &high)| high)
        };
        let mut random = self.random.fork();
        let mut chosen =
            idle.iter().copied().filter(|&pin| is_enabled(self.next_event(pin)) == Some(true)).collect_vec();
        for &pin in idle.iter().filter(|&&pin| is_enabled(self.next_event(pin)).is_none()) {
            let raised = |pins: &[usize]| {
                pins.iter().filter_map(|&pin| self.next_event(pin)).chain(own.iter().copied()).collect_vec()
            };
            let (with, without) = (raised(&[&chosen[..], &[pin]].concat()), raised(&chosen));
            if core.first_without_step(&with).is_none()
                && (core.first_without_step(&without).is_some() || random.u8(..3) == 0)
            {
                chosen.push(pin);
            }
        }
        chosen
    }

    /// One pin or two, each of which the core has a step for.
    fn accepted_changes(&mut self, idle: &[usize], circuit: &Circuit) -> Vec<usize> {
        let mut core = circuit.core.clone();
        let is_accepted = |&changed: &usize| {
            let high = (0..self.wrapper.sensors.len()).filter(|&pin| self.active[pin] != (pin == changed));
            core.first_without_step(&high.filter_map(|pin| self.wrapper.sensors[pin].on).collect_vec()).is_none()
        };
        let most = 1 + usize::from(self.random.u8(..4) == 0);
        idle.iter().copied().filter(is_accepted).take(most).collect()
    }

    /// One event that the machines accept, or two that they accept in either order; or else a change of an input variable.
    fn accepted_events(&mut self, idle: &[usize], circuit: &Circuit) -> Vec<usize> {
        let accepts = |pins: &[usize]| {
            let mut core = circuit.core.clone();
            pins.iter().all(|&pin| {
                let raised = self.next_event(pin).into_iter().chain(circuit.high_levels()).sorted().collect();
                core.clock_watched(&crate::sim::Cycle::tick(raised), |_, _, _| {})
            })
        };
        let is_level = |pin: usize| self.wrapper.sensors[pin].is_level;
        let Some(first) = idle.iter().copied().find(|&pin| is_level(pin) || accepts(&[pin])) else { return Vec::new() };
        if is_level(first) {
            return vec![first];
        }
        let second = idle
            .iter()
            .copied()
            .find(|&pin| pin != first && !is_level(pin) && accepts(&[first, pin]) && accepts(&[pin, first]));
        [first].into_iter().chain(second.filter(|_| self.random.bool())).collect()
    }
}
