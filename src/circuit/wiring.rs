//! How the top unit connects the units to its ports.

use crate::rtl::{Layout, PORT_PREFIXES, UnitLogic};
use crate::system::System;

pub struct Wiring {
    pub units: Vec<UnitWiring>,
    /// For each output, whether its only unit drives the port itself.
    pub is_driven_directly: Vec<bool>,
    /// The inputs that no unit reads.
    pub unused_inputs: Vec<usize>,
}

pub struct UnitWiring {
    /// The design's inputs that the unit has ports for.
    pub inputs: Vec<usize>,
    /// The design's outputs that it drives, each with its wire unless it drives the port itself.
    pub outputs: Vec<(usize, Option<String>)>,
    pub fault_wire: String,
}

impl Wiring {
    pub fn new(design: &System, layout: &Layout, logic: &[UnitLogic]) -> Self {
        let units = design.units();
        let mut drivers = vec![0; design.outputs.len()];
        for &output in units.iter().flat_map(|unit| unit.outputs) {
            drivers[output] += 1;
        }
        let is_driven_directly: Vec<_> = drivers.iter().map(|&count| count == 1 && !layout.has_fault).collect();

        let mut names = layout.namespace();
        let mut is_used = vec![false; design.inputs.len()];
        let mut wired = Vec::new();
        for (index, unit) in units.iter().enumerate() {
            let inputs = match design.rules_at(index) {
                Some(rules) => rules.read_inputs(design.policy),
                None => logic[index].inputs.clone(),
            };
            for &input in &inputs {
                is_used[input] = true;
            }

            let owner = wire_prefix(&layout.units[index].instance);
            let mut outputs = Vec::new();
            for &output in unit.outputs {
                let wire = format!("{owner}_{}", layout.outputs[output]);
                outputs.push((output, (!is_driven_directly[output]).then(|| names.claim(&wire))));
            }
            wired.push(UnitWiring { inputs, outputs, fault_wire: names.claim(&format!("{owner}_fault")) });
        }

        let unused_inputs = (0..is_used.len()).filter(|&input| !is_used[input]).collect();
        Self { units: wired, is_driven_directly, unused_inputs }
    }
}

/// A wire must not look like a port, since traces are compared by the ports' prefixes.
fn wire_prefix(instance: &str) -> &str {
    let short = &instance["u_".len()..];
    let looks_like_port = PORT_PREFIXES.iter().chain(&["pin_"]).any(|prefix| format!("{short}_").starts_with(prefix));
    if short.starts_with(char::is_alphabetic) && !looks_like_port { short } else { instance }
}
