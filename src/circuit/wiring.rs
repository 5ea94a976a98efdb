//! How the top unit connects the units to its ports.

use std::collections::BTreeMap;

use super::ports::ports_of;
use crate::rtl::{Layout, UnitLogic, has_port_prefix};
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
    /// By their first bits: the wires of the vector ports that it does not drive itself.
    pub vector_wires: BTreeMap<usize, String>,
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
                Some(rules) => rules.read_inputs(design.policy, design.promise),
                None => logic[index].inputs.clone(),
            };
            for port in ports_of(&layout.input_ports, &inputs) {
                is_used[port.bits.clone()].fill(true);
            }

            let owner = wire_prefix(&layout.units[index].instance);
            let mut outputs = Vec::new();
            for &output in unit.outputs {
                let wire = format!("{owner}_{}", layout.outputs[output]);
                outputs.push((output, (!is_driven_directly[output]).then(|| names.claim(&wire))));
            }

            let mut vector_wires = BTreeMap::new();
            for port in ports_of(&layout.output_ports, unit.outputs) {
                if port.is_vector && !is_driven_directly[port.bits.start] {
                    vector_wires.insert(port.bits.start, names.claim(&format!("{owner}_{}", port.name)));
                }
            }
            wired.push(UnitWiring {
                inputs,
                outputs,
                vector_wires,
                fault_wire: names.claim(&format!("{owner}_fault")),
            });
        }

        let unused_inputs = (0..is_used.len()).filter(|&input| !is_used[input]).collect();
        Self { units: wired, is_driven_directly, unused_inputs }
    }
}

fn wire_prefix(instance: &str) -> &str {
    let short = &instance["u_".len()..];
    let looks_like_port = has_port_prefix(&format!("{short}_"));
    if short.starts_with(char::is_alphabetic) && !looks_like_port { short } else { instance }
}
