//! A diagram on the page, and the keys by which the stepper lights its nodes.

use serde::Serialize;

use crate::diagram::canvas::Canvas;
use crate::diagram::{Diagram, can_draw, draw};
use crate::system::System;

const MAX_NODES: usize = 40;
const NEIGHBOURHOOD: usize = 8;

#[derive(Serialize)]
pub struct Figure {
    title: String,
    /// Empty if even the nodes near the start have too many arrows.
    svgs: Vec<String>,
}

impl Figure {
    pub fn new(diagram: Diagram) -> Self {
        let diagram = if can_draw(&diagram, MAX_NODES) { diagram } else { diagram.neighbourhood(NEIGHBOURHOOD) };
        let parts = if can_draw(&diagram, MAX_NODES) { draw(&diagram) } else { Vec::new() };
        Self { title: diagram.title, svgs: parts.into_iter().map(Canvas::into_svg).collect() }
    }
}

/// Lit while the machine is in this state.
pub fn state_key(machine: usize, state: usize) -> String {
    format!("m{machine}={state}")
}

/// Lit while this register of a unit of rules is not 0.
pub fn register_key(unit: usize, register: usize) -> String {
    format!("u{unit}r{register}")
}

/// Lit while the register has this value.
pub fn value_key(unit: usize, register: usize, value: usize) -> String {
    format!("{}={value}", register_key(unit, register))
}

/// For a state of an automaton that a register follows, under the same names.
pub fn key_by_name(design: &System, automaton: &str, state: &str) -> Option<String> {
    design.rule_units.iter().enumerate().find_map(|(unit, rules)| {
        let register = rules.registers.iter().position(|register| register.name == automaton)?;
        Some(value_key(unit, register, rules.registers[register].kind.names().iter().position(|own| own == state)?))
    })
}
