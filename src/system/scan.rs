//! What a unit adds to its rules if it scans its inputs as a PLC does: wires that work out the tick step by step, and a
//! reset that is a scan too.

use std::collections::BTreeSet;

use super::rules::{Formula, Read};

/// In a reset the unit scans as it does at a tick, but finds each register at its reset value.
#[derive(Clone)]
pub struct Scan {
    /// Each reads only earlier ones. Rules read none.
    pub wires: Vec<Wire>,
    /// For each register its value after the tick, unless the rules decide that.
    pub results: Vec<Option<Formula>>,
    /// Whether the inputs have left the plant model. Only under the policy `fault` is it ever true.
    pub open: Formula,
    /// What coverage counts as steps, after the rules.
    pub probes: Vec<Probe>,
    /// The registers that make up the name of a state.
    pub shown: Vec<usize>,
    /// Those that count ticks. In a reset nothing depends on them.
    pub counters: Vec<usize>,
    /// Where the rules of each state of the first register start, and where the last end. Those for a reset come before.
    pub first_rules: Vec<usize>,
}

#[derive(Clone)]
pub struct Probe {
    pub fires: Formula,
    /// In the model's words.
    pub label: String,
}

#[derive(Clone, serde::Serialize)]
pub struct Wire {
    #[serde(skip)]
    pub name: String,
    /// The register whose values it takes. Without one it is a truth value.
    #[serde(skip)]
    pub like: Option<usize>,
    /// Its value is that of the first case whose condition holds.
    pub cases: Vec<(Formula, Formula)>,
    pub otherwise: Formula,
    /// What it is part of, and what it is, in the model's words. Neighbours share a heading.
    #[serde(skip)]
    pub heading: String,
    #[serde(skip)]
    pub comment: Option<String>,
}

impl Wire {
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        self.cases.iter().flat_map(|(condition, value)| [condition, value]).chain([&self.otherwise])
    }

    pub fn formulas_mut(&mut self) -> impl Iterator<Item = &mut Formula> {
        self.cases.iter_mut().flat_map(|(condition, value)| [condition, value]).chain([&mut self.otherwise])
    }
}

/// The wires that some formulas depend on, and all else that they read through them.
#[derive(Default)]
pub struct Cone {
    pub wires: BTreeSet<usize>,
    pub registers: BTreeSet<usize>,
    pub inputs: BTreeSet<usize>,
    pub reads_reset: bool,
}

impl Cone {
    /// Returns the registers that are new to it.
    pub fn add(&mut self, formula: &Formula, wires: &[Wire]) -> Vec<usize> {
        let (mut pending, mut found) = (vec![formula], Vec::new());
        while let Some(formula) = pending.pop() {
            formula.for_each_leaf(&mut |&read| {
                self.inputs.extend(read.inputs());
                self.reads_reset |= read == Read::Reset;
                if let Some(wire) = read.wire().filter(|&wire| self.wires.insert(wire)) {
                    pending.extend(wires[wire].formulas());
                }
                found.extend(read.register().filter(|&register| self.registers.insert(register)));
            });
        }
        found
    }
}
