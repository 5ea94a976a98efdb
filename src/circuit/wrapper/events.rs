//! From pins and timers to the core's inputs.

use std::collections::BTreeMap;

use super::helpers::Sensed;
use super::{Builder, Timing, stem_of};
use crate::io::Mode;
use crate::rtl::module::{Leaf, Shape, Signal, SignalId, Value, when};

/// Something for each of the core's inputs that has it.
type ByInput<T> = BTreeMap<usize, T>;

impl Builder<'_> {
    /// Returns the flag of a queue that has overrun, if there is a queue.
    pub(super) fn feed_core(&mut self, timing: Timing) -> Option<SignalId> {
        let sensors = self.sensors(timing);
        let timers = self.timers(timing);
        let (mut values, overrun) = match self.wrapper.mode {
            Mode::Levels => (self.levels(&sensors), None),
            Mode::Sampled => (self.sampled(timing, &sensors, &timers), None),
            Mode::Queued => self.queued(timing, &sensors, &timers),
        };

        self.module.section("The core's inputs.");
        for (input, &wire) in self.inputs.iter().enumerate() {
            match values.remove(&input) {
                Some(value) => self.module.assign(wire, value),
                None => self.module.tie(wire, false, "never occurs"),
            }
        }
        overrun
    }

    fn sensors(&mut self, timing: Timing) -> Vec<Sensed> {
        let mut sensed = Vec::new();
        for (index, sensor) in self.wrapper.sensors.iter().enumerate() {
            self.module.section(&format!("Input {}.", sensor.pin.port()));
            let wires = [self.clk, timing.rst, self.active(&sensor.pin, self.input_pins[index])];
            sensed.push(self.helpers.sense(&mut self.module, &sensor.pin.stem, wires, self.waits.debounces[index]));
        }
        sensed
    }

    /// Returns each timer's count. Its event occurs at the tick at which that is 1.
    fn timers(&mut self, Timing { rst, tick, .. }: Timing) -> ByInput<SignalId> {
        let mut counts = ByInput::new();
        for (index, timer) in self.wrapper.timers.iter().enumerate() {
            let (stem, delay) = (stem_of(self.layout, timer.input), self.waits.delays[index]);
            let takes_any = |events: &[usize]| tick & Value::any(events.iter().map(|&event| self.inputs[event]));
            let (starts, stops) = (takes_any(&timer.start), takes_any(&timer.stop));

            self.module
                .section(&format!("The timer behind ev_{stem}: the ticks that are left, or 0 if it is stopped."));
            let count = self.register(Signal::new(format!("timer_{stem}"), Shape::Counter(delay)));
            let counts_down = tick & count.differs_from(0);
            let next = when(rst | stops, 0).when(starts, Leaf::Limit(delay)).when(counts_down, count.minus_one());
            self.next(count, next.otherwise(count));
            counts.insert(timer.input, count);
        }
        counts
    }

    fn levels(&mut self, sensors: &[Sensed]) -> ByInput<Value> {
        let mut values = ByInput::new();
        for (sensor, sensed) in self.wrapper.sensors.iter().zip(sensors) {
            values.extend(sensor.on.map(|input| (input, sensed.level.into())));
            self.unused.push(sensed.flips);
        }
        values
    }

    /// For each event of a pin, a wire that is high for one clock when it arrives.
    fn edges(&mut self, sensors: &[Sensed]) -> ByInput<SignalId> {
        let mut edges = ByInput::new();
        for (sensor, &Sensed { level, flips }) in self.wrapper.sensors.iter().zip(sensors) {
            if sensor.on == sensor.off {
                edges.extend(sensor.on.map(|input| (input, flips.into())));
                self.unused.push(level);
            } else {
                edges.extend(sensor.on.map(|input| (input, flips & !level)));
                edges.extend(sensor.off.map(|input| (input, flips & level)));
            }
        }

        self.module.section("High for the one clock at which an event arrives.");
        edges.into_iter().map(|(input, edge)| (input, self.seen(input, edge))).collect()
    }

    fn seen(&mut self, input: usize, arrives: Value) -> SignalId {
        self.module.wire(Signal::bit(format!("seen_{}", stem_of(self.layout, input))), arrives)
    }

    fn sampled(&mut self, timing: Timing, sensors: &[Sensed], timers: &ByInput<SignalId>) -> ByInput<Value> {
        let edges = self.edges(sensors);
        let mut values = ByInput::new();

        self.module.section("The events since the last tick.");
        for (input, seen) in edges {
            let held = self.register(Signal::bit(format!("held_{}", stem_of(self.layout, input))));
            self.next(held, !timing.rst & (seen | (held & !timing.tick)));
            values.insert(input, held.into());
        }

        values.extend(timers.iter().map(|(&input, count)| (input, count.equals(1))));
        values.extend(self.wrapper.fired.iter().map(|&(input, output)| (input, self.outputs[output].into())));
        values
    }

    fn queued(
        &mut self,
        timing: Timing,
        sensors: &[Sensed],
        timers: &ByInput<SignalId>,
    ) -> (ByInput<Value>, Option<SignalId>) {
        let mut seen = self.edges(sensors);
        for (&input, count) in timers {
            seen.insert(input, self.seen(input, timing.tick & count.equals(1)));
        }

        let mut values = ByInput::new();
        let by_priority: Vec<_> = self.wrapper.sensed.iter().map(|input| seen[input]).collect();
        let queue = self.wrapper.has_queue().then(|| self.queue(timing, &by_priority));
        if let Some(queue) = &queue {
            for (rank, &input) in self.wrapper.sensed.iter().enumerate() {
                values.insert(input, Leaf::Bit(queue.served, rank).into());
            }
        }

        if !self.wrapper.fired.is_empty() {
            let fired = self.fire_one(queue.as_ref().map(|queue| queue.oldest));
            for (rank, &(input, _)) in self.wrapper.fired.iter().enumerate() {
                values.insert(input, Leaf::Bit(fired, rank).into());
            }
        }
        (values, queue.map(|queue| queue.overrun))
    }

    /// `waiting` is the oldest slot of the queue.
    fn fire_one(&mut self, waiting: Option<SignalId>) -> SignalId {
        let proviso = if waiting.is_some() { ", once no other event waits" } else { "" };
        self.module.section(&format!("One enabled event is fired a tick{proviso}. Bit 0 has the highest priority."));

        let enables: Box<[_]> =
            self.wrapper.fired.iter().rev().map(|&(_, output)| self.outputs[output].signal).collect();
        let shape = Shape::Vector(enables.len());
        let ready = self.module.wire(Signal::new("ready", shape), Leaf::Concat(enables));
        let must_wait = Value::any(waiting.map(SignalId::any_set));
        self.module.wire(Signal::new("fired", shape), when(must_wait, 0).otherwise(Leaf::LowestSet(ready)))
    }
}
