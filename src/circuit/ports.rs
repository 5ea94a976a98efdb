//! The ports of the top unit, of which each machine has a share.

use std::collections::BTreeMap;

use super::Core;
use crate::model::quoted;
use crate::rtl::module::{Arm, Direction, Item, Module, SignalId, Statement};
use crate::rtl::shows_name;

pub struct Ports {
    pub clk: SignalId,
    pub rst: SignalId,
    pub tick: SignalId,
    /// Both by their numbers in the design.
    pub inputs: BTreeMap<usize, SignalId>,
    pub outputs: BTreeMap<usize, SignalId>,
}

impl Ports {
    pub fn declare(module: &mut Module, core: &Core, inputs: &[usize], outputs: &[usize]) -> Self {
        let Core { design, layout, .. } = *core;
        let [clk, rst, tick] = ["clk", "rst", "tick"].map(|name| module.input(name));
        let mut ports = Self { clk, rst, tick, inputs: BTreeMap::new(), outputs: BTreeMap::new() };

        let noun = if design.reads_levels() { "signal" } else { "event" };
        let mut add = |direction, port: &str, name: &str| {
            let comment = (!shows_name(port, name)).then(|| format!("{noun} {}", quoted(name)));
            module.port(direction, port, comment)
        };
        for &input in inputs {
            ports.inputs.insert(input, add(Direction::Input, &layout.inputs[input], &design.inputs[input].name));
        }
        for &output in outputs {
            ports.outputs.insert(output, add(Direction::Output, &layout.outputs[output], &design.outputs[output].name));
        }
        ports
    }

    /// A unit's own `fault`, which the top unit remembers.
    pub fn declare_fault(module: &mut Module) -> SignalId {
        let comment = "this clock edge meets something that the model leaves open";
        module.port(Direction::Output, "fault", Some(comment.to_owned()))
    }

    /// The clocked block of a machine: reset wins, and otherwise a tick takes a step.
    pub fn update(&self, reset: Vec<Statement>, step: Vec<Statement>) -> Item {
        let arms = vec![Arm::when(self.rst, reset), Arm::when(self.tick, step)];
        Item::Clocked { label: "update", body: vec![Statement::If(arms)] }
    }
}
