//! Builds each circuit once, as an `rtl::Module`: each unit under its policy, the top unit, the wrapper and the checkers.

pub mod checker;
mod equations;
mod header;
mod machine;
mod ports;
mod rules;
mod top;
mod wiring;
pub mod wrapper;

pub use wiring::Wiring;

use crate::rtl::module::{Module, Value};
use crate::rtl::{Expr, Layout, Operand, UnitLogic};
use crate::system::System;

/// A design, with everything that is decided before its circuits are built.
pub struct Core<'a> {
    pub design: &'a System,
    pub layout: &'a Layout,
    /// The names of the model's files.
    pub sources: &'a [String],
    /// For each machine.
    pub logic: Vec<UnitLogic>,
    pub wiring: Wiring,
    pub has_mealy_outputs: bool,
}

impl<'a> Core<'a> {
    pub fn new(design: &'a System, layout: &'a Layout, sources: &'a [String]) -> Self {
        let mut logic = Vec::new();
        for (machine, unit) in design.machines.iter().zip(&layout.units) {
            logic.push(match &unit.equations {
                Some(equations) => UnitLogic::of_equations(equations, machine, &unit.codes),
                None => UnitLogic::new(machine, design),
            });
        }
        let wiring = Wiring::new(design, layout, &logic);
        Self { design, layout, sources, logic, wiring, has_mealy_outputs: design.has_mealy_outputs() }
    }

    pub fn unit(&self, index: usize) -> Module {
        match (self.design.rules_at(index), &self.layout.units[index].equations) {
            (Some(unit), None) => rules::build(self, index, unit),
            (Some(unit), Some(equations)) => {
                let mut module = rules::build(self, index, unit);
                module.header.extend(header::key_to_registers(unit, &self.layout.units[index].codes));
                equations::rewired(module, equations)
            }
            (None, Some(equations)) => equations::build(self, index, equations),
            (None, None) => machine::build(self, index),
        }
    }

    pub fn top(&self) -> Module {
        top::build(self)
    }
}

/// Minimised logic as a value of a module.
fn lower(logic: &Expr, operand: &impl Fn(Operand) -> Value) -> Value {
    match logic {
        Expr::Literal(name, true) => operand(*name),
        Expr::Literal(name, false) => !operand(*name),
        Expr::And(parts) => Value::all(parts.iter().map(|part| lower(part, operand))),
        Expr::Or(parts) => Value::any(parts.iter().map(|part| lower(part, operand))),
    }
}
