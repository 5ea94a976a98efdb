//! A scan: a wire for each step of it, under the headings that the method gave them.

use super::{Builder, Decision};
use crate::rtl::RuleNames;
use crate::rtl::module::{Cases, Leaf, Shape, Signal, SignalId, Value, when};
use crate::system::rules::{Drive, Formula, Read};
use crate::system::scan::{Scan, Wire};

impl Builder<'_> {
    pub(super) fn decide_by_scan(
        &mut self,
        scan: &Scan,
        state_q: SignalId,
        initial: Leaf,
        mut names: RuleNames,
    ) -> Decision {
        let state_now = if self.starts.is_some() { state_q } else { self.scan_in_reset(state_q, initial) };
        self.unpack(|register| if scan.counters.contains(&register) { state_q } else { state_now });
        self.perhaps_unread.extend(&self.values);

        if !self.unit.rules.is_empty() {
            self.decide_in_a_block();
        }

        let own_wires = names.name_results(self.unit);
        let mut heading = None;
        for (wire, name) in scan.wires.iter().zip(names.wires) {
            if heading.replace(&wire.heading) != Some(&wire.heading) {
                self.module.section(&wire.heading);
            }
            self.add_wire(wire, name);
        }

        self.module.section("The other registers after the scan.");
        let mut next_values = Vec::new();
        for (register, own_wire) in own_wires.into_iter().enumerate() {
            next_values.push(match (own_wire, &scan.results[register]) {
                (Some(wire), _) => self.wires[wire],
                (None, None) => self.ruled[&register],
                (None, Some(result)) => {
                    let value = self.stored(register, result);
                    self.module.wire(self.next_signal(register), value)
                }
            });
        }
        Decision { next_values, is_open: self.condition(&scan.open) }
    }

    /// Returns the state that the scan starts from.
    fn scan_in_reset(&mut self, state_q: SignalId, initial: Leaf) -> SignalId {
        self.module.section("A reset is a scan too. It starts from the initial state.");
        let rst = match self.ports.is_in_reset() {
            Value::Leaf(Leaf::Signal(port)) => port,
            inverted => self.module.wire(Signal::bit("rst"), inverted),
        };
        self.starts = Some(rst);

        let signal = Signal::new("state_now", self.module[state_q].shape);
        let state_now = self.module.wire(signal, when(rst, initial).otherwise(state_q));
        self.perhaps_unread.push(state_now);
        state_now
    }

    fn add_wire(&mut self, wire: &Wire, name: String) {
        let mut cases = Cases::default();
        for (condition, value) in &wire.cases {
            cases = cases.when(self.condition(condition), self.value_of(wire, value));
        }
        let value = cases.otherwise(self.value_of(wire, &wire.otherwise));

        let shape = wire.like.map_or(Shape::Bit, |register| self.shape(register));
        let signal = self.module.wire(Signal { comment: wire.comment.clone(), ..Signal::new(name, shape) }, value);
        self.wires.push(signal);
        self.perhaps_unread.push(signal);
    }

    fn value_of(&mut self, wire: &Wire, value: &Formula) -> Value {
        match wire.like {
            Some(register) => self.stored(register, value),
            None => self.condition(value),
        }
    }

    /// An output comes straight from its flip-flops.
    pub(super) fn show_register(&mut self, drive: &Drive, state_q: SignalId) {
        let Formula::Leaf(Read::Register(register)) = drive.value else {
            unreachable!("a scan's outputs are registers")
        };
        let (port, bits) = (self.ports.outputs[&drive.outputs.start], self.bits_of(register, state_q));
        if self.unit.is_truth_value(&drive.value) {
            self.module.assign(port, bits);
        } else {
            let number = self.as_signal(bits.into(), self.shape(register));
            self.module.assign(port.signal, Leaf::Concat([number].into()));
        }
    }
}
