//! Where a module's combinational logic begins and ends, so that other logic can take its place.

use std::collections::BTreeSet;

use super::{Access, Bit, Direction, Item, Module, Section, SignalId, for_each_access};

pub struct Boundary {
    pub registers: Vec<SignalId>,
    pub inputs: Vec<SignalId>,
    /// The wires that clocked blocks read.
    pub feeds: Vec<SignalId>,
    pub outputs: Vec<SignalId>,
}

impl Boundary {
    pub fn of(module: &Module) -> Self {
        let (mut written, mut read) = (BTreeSet::new(), BTreeSet::new());
        let mut note =
            |signal, access| _ = if access == Access::Writes { &mut written } else { &mut read }.insert(signal);
        for item in module.items() {
            match item {
                Item::Clocked { body, .. } => for_each_access(body, &mut note),
                Item::Cleared { clear, arms, .. } => {
                    for_each_access(clear, &mut note);
                    arms.iter().for_each(|arm| arm.for_each_access(&mut note));
                }
                _ => {}
            }
        }

        let ports =
            |wanted| module.ports().filter(|(_, direction)| *direction == wanted).map(|(port, _)| port).collect();
        Self {
            feeds: read.difference(&written).copied().filter(|&signal| module[signal].port.is_none()).collect(),
            registers: written.into_iter().collect(),
            inputs: ports(Direction::Input),
            outputs: ports(Direction::Output),
        }
    }

    /// The bits of the registers, and then those of the inputs.
    pub fn sources(&self, module: &Module) -> Vec<Bit> {
        self.registers.iter().chain(&self.inputs).flat_map(|&signal| module.bits(signal)).collect()
    }

    /// The bits of the feeds, and then those of the outputs.
    pub fn sinks(&self, module: &Module) -> Vec<Bit> {
        self.feeds.iter().chain(&self.outputs).flat_map(|&signal| module.bits(signal)).collect()
    }
}

impl Module {
    /// Leaves only the constants, and the declarations of the boundary. Returns the clocked blocks.
    pub fn strip(&mut self, boundary: &Boundary) -> Vec<Item> {
        let mut clocked = Vec::new();
        for Section { comment, items } in std::mem::take(&mut self.sections) {
            for item in items {
                match item {
                    Item::Constants(_) => self.sections.push(Section { comment: comment.clone(), items: vec![item] }),
                    Item::Clocked { .. } | Item::Cleared { .. } => clocked.push(item),
                    _ => {}
                }
            }
        }

        self.section("");
        boundary.registers.iter().chain(&boundary.feeds).for_each(|&signal| self.add(Item::Declare(signal)));
        clocked
    }

    pub fn constant_ids(&self) -> Vec<super::ConstantId> {
        (0..self.constants.len() as u32).map(super::ConstantId).collect()
    }
}
