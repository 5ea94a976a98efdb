//! The ports of the top unit, of which each machine has a share.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::Core;
use crate::model::{Bundle, quoted};
use crate::rtl::module::{Arm, Bit, Direction, Item, Module, Signal, SignalId, Statement, Value};
use crate::rtl::{Reset, shows_name};

pub struct Ports {
    pub clk: SignalId,
    /// The port, in either polarity.
    pub rst: SignalId,
    style: Reset,
    pub tick: SignalId,
    /// Both by their numbers in the design.
    pub inputs: BTreeMap<usize, Bit>,
    pub outputs: BTreeMap<usize, Bit>,
}

/// The ports that hold these bits.
pub fn ports_of<'a>(ports: &'a [Bundle], bits: &'a [usize]) -> impl Iterator<Item = &'a Bundle> {
    bits.iter().filter_map(|&bit| Bundle::find(ports, bit)).dedup()
}

/// The signals that hold these bits.
pub fn signals_of(bits: &BTreeMap<usize, Bit>) -> impl Iterator<Item = SignalId> {
    bits.values().map(|bit| bit.signal).dedup()
}

impl Ports {
    /// A unit that uses one bit of a vector gets all of it.
    pub fn declare(module: &mut Module, core: &Core, inputs: &[usize], outputs: &[usize]) -> Self {
        let Core { design, layout, .. } = *core;
        let [clk, rst, tick] = ["clk", layout.reset.port(), "tick"].map(|name| module.input(name));
        let mut ports = Self { clk, rst, style: layout.reset, tick, inputs: BTreeMap::new(), outputs: BTreeMap::new() };

        let mut add = |direction, port: &Bundle, vectors: &[Bundle], bit_name: &str| {
            let name = Bundle::find(vectors, port.bits.start).map_or(bit_name, |vector| &vector.name);
            let noun = match direction {
                _ if design.reads_levels() => "signal",
                Direction::Input if design.is_level(port.bits.start) => "variable",
                _ => "event",
            };
            let comment = (!shows_name(&port.name, name)).then(|| format!("{noun} {}", quoted(name)));
            let signal = module.shaped_port(direction, Signal { comment, ..Signal::of_bundle(port) });
            port.bits.clone().zip(module.bits(signal))
        };
        for port in ports_of(&layout.input_ports, inputs) {
            let name = &design.inputs[port.bits.start].name;
            ports.inputs.extend(add(Direction::Input, port, &design.input_vectors, name));
        }
        for port in ports_of(&layout.output_ports, outputs) {
            let name = &design.outputs[port.bits.start].name;
            ports.outputs.extend(add(Direction::Output, port, &design.output_vectors, name));
        }
        ports
    }

    /// The input ports of which a unit may read only some bits.
    pub fn input_vectors(&self) -> Vec<SignalId> {
        self.inputs.values().filter(|bit| bit.index == Some(0)).map(|bit| bit.signal).collect()
    }

    /// A unit's own `fault`, which the top unit remembers.
    pub fn declare_fault(module: &mut Module) -> SignalId {
        let comment = "this clock edge meets something that the model leaves open";
        module.port(Direction::Output, "fault", Some(comment.to_owned()))
    }

    pub fn is_in_reset(&self) -> Value {
        if self.style.is_low() { !self.rst } else { self.rst.into() }
    }

    /// The clocked block of a machine: reset wins, and otherwise a tick takes a step.
    pub fn update(&self, reset: Vec<Statement>, step: Vec<Statement>) -> Item {
        self.with_reset("update", reset, vec![Arm::when(self.tick, step)])
    }

    /// A clocked block in which the reset wins over the arms.
    pub fn with_reset(&self, label: &'static str, clear: Vec<Statement>, mut arms: Vec<Arm<Value>>) -> Item {
        if self.style.is_asynchronous() {
            return Item::Cleared { label, reset: self.is_in_reset(), clear, arms };
        }
        arms.insert(0, Arm::when(self.is_in_reset(), clear));
        Item::Clocked { label, body: vec![Statement::If(arms)] }
    }
}
