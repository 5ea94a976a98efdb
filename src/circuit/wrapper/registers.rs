//! Registers that come in pairs: `NAME_q` is the flip-flop, and `NAME_d` what it takes at the next clock.

use crate::rtl::module::{Choice, Item, Module, Signal, SignalId, Statement};

#[derive(Default)]
pub struct Registers {
    loads: Vec<Statement>,
}

impl Registers {
    /// `signal` has the name without its suffix.
    pub fn declare(module: &mut Module, signal: Signal) -> SignalId {
        module.declare(Signal { name: format!("{}_q", signal.name), ..signal })
    }

    pub fn next(&mut self, module: &mut Module, register: SignalId, value: impl Into<Choice>) {
        let Signal { name, shape, .. } = &module[register];
        let stem = name.strip_suffix("_q").unwrap_or(name);
        let next = module.wire(Signal::new(format!("{stem}_d"), *shape), value);
        self.loads.push(Statement::set(register, next));
    }

    pub fn clock(self, module: &mut Module) {
        module.section("");
        module.add(Item::Clocked { label: "update", body: self.loads });
    }
}
