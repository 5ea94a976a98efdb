//! From the core to the output pins. Each pin that can change comes straight from a flip-flop.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::{Builder, Timing, stem_of};
use crate::io::{Actuator, Drive, Mode};
use crate::rtl::module::{Choice, Leaf, ParameterId, Shape, Signal, SignalId, Value, when};

impl Builder<'_> {
    pub(super) fn drive_pins(&mut self, timing: Timing) {
        let did = self.delay_events(timing);
        let did_any = |events: &[usize]| Value::any(events.iter().map(|event| did[event]));
        let (rst, fault) = (timing.rst, self.fault);

        for (index, actuator) in self.wrapper.actuators.iter().enumerate() {
            let port = self.output_pins[index];
            let is_active_low = actuator.pin.is_active_low;
            let (on, off) = (!is_active_low, is_active_low);
            let safe = if actuator.is_safe_on { on } else { off };

            self.module.section(&format!("Output {}.", actuator.pin.port()));
            if actuator.drive.is_tied() {
                self.module.tie(port, safe, "the board needs this level");
                continue;
            }

            let drive = self.register(Signal::bit(format!("drive_{}", actuator.pin.stem)).starting_at(safe));
            let safe_if_halted = when(rst | fault, safe);
            let next = match &actuator.drive {
                Drive::Fault if is_active_low => (rst | !fault).into(),
                Drive::Fault => (!rst & fault).into(),
                Drive::Show(output) if is_active_low => safe_if_halted.otherwise(!Value::from(self.outputs[*output])),
                Drive::Show(output) => safe_if_halted.otherwise(self.outputs[*output]),
                Drive::Level { set, clear } => {
                    safe_if_halted.when(did_any(clear), off).when(did_any(set), on).otherwise(drive)
                }
                Drive::Pulse { events, .. } => {
                    let length = self.waits.pulses[index].expect("each pulse has its parameter");
                    self.pulse(actuator, drive, rst, did_any(events), length)
                }
            };
            self.next(drive, next);
            self.module.assign(port, drive);
        }
        self.note_unread_outputs();
    }

    /// For each event that acts on a pin, a flip-flop that is high for one clock when it is to act.
    fn delay_events(&mut self, Timing { rst, tick, phase }: Timing) -> BTreeMap<usize, SignalId> {
        let acting: BTreeSet<_> = self.wrapper.actuators.iter().flat_map(|actuator| actuator.drive.events()).collect();
        let Builder { wrapper, .. } = *self;
        let acts_early =
            |event| wrapper.mode == Mode::Sampled && wrapper.fired.iter().any(|&(fired, _)| fired == event);

        let mut comment =
            "An event acts on the pins one clock after the core takes it, when a fault would show too.".to_owned();
        if acting.iter().any(|&event| acts_early(event)) {
            comment += "\nA fired event acts at the start of its period instead.";
        }
        self.module.section(&comment);

        let mut did = BTreeMap::new();
        for event in acting {
            let moment = if acts_early(event) { !rst & phase.equals(1) } else { tick.into() };
            let register = self.register(Signal::bit(format!("did_{}", stem_of(self.layout, event))));
            self.next(register, moment & self.inputs[event]);
            did.insert(event, register);
        }
        did
    }

    /// Adds the counter of a pulse, and returns the pin's next level. Another trigger starts the pulse afresh.
    fn pulse(
        &mut self,
        actuator: &Actuator,
        drive: SignalId,
        rst: SignalId,
        trigger: Value,
        length: ParameterId,
    ) -> Choice {
        let stem = &actuator.pin.stem;
        let left = self.register(Signal::new(format!("left_{stem}"), Shape::Counter(length)));
        let starts = self.module.wire(Signal::bit(format!("starts_{stem}")), !rst & !self.fault & trigger);
        let ends = self.module.wire(Signal::bit(format!("ends_{stem}")), rst | self.fault | left.equals(1));
        self.next(left, when(starts, Leaf::Limit(length)).when(ends, 1).otherwise(left.minus_one()));

        let on = !actuator.pin.is_active_low;
        when(starts, on).when(ends, !on).otherwise(drive)
    }

    fn note_unread_outputs(&mut self) {
        let mut read: BTreeSet<_> = self.wrapper.fired.iter().map(|&(_, output)| output).collect();
        for actuator in &self.wrapper.actuators {
            if let Drive::Show(output) = actuator.drive {
                read.insert(output);
            }
        }

        let unread = self.outputs.iter().enumerate().filter(|(output, _)| !read.contains(output));
        self.unused.extend(unread.map(|(_, bit)| bit.signal).dedup());
        if self.wrapper.actuators.iter().all(|actuator| actuator.drive.is_tied()) {
            self.unused.push(self.fault);
        }
    }
}
