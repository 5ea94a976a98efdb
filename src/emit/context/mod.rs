//! What the templates see, apart from a module's lines. `docs/templates.md` documents each field.

mod machine;
mod pins;
mod program;
mod program_rules;
mod testbench;

use serde::Serialize;

pub use machine::UnitContext;
pub use pins::{PinContext, PinsContext};
pub use program::ProgramContext;
pub use testbench::{Parameter, TestbenchContext, parameters};

use super::Language;
use crate::circuit::Core;
use crate::rtl::shows_name;
use crate::system::{Interface, Policy, Promise};

/// What every template sees as `design`.
#[derive(Serialize)]
pub struct DesignContext<'a> {
    generator: &'static str,
    language: Language,
    top: &'a str,
    sources: Vec<String>,
    policy: Policy,
    reset: ResetContext,
    has_timescale: bool,
    keeper: Option<String>,
    one_at_a_time: bool,
    reads_levels: bool,
    registers_outputs: bool,
    has_mealy_outputs: bool,
    has_input_variables: bool,
    inputs: Vec<Port<'a>>,
    outputs: Vec<Output<'a>>,
    /// The length of the longest port name, for lining them up.
    port_width: usize,
    unused_inputs: Vec<&'a str>,
    machines: Vec<Instance<'a>>,
}

#[derive(Serialize)]
struct ResetContext {
    port: &'static str,
    is_low: bool,
    is_asynchronous: bool,
}

#[derive(Serialize)]
pub struct Port<'a> {
    pub port: &'a str,
    pub name: String,
    /// Whether the port's name shows the model's name unchanged.
    pub is_plain: bool,
}

impl<'a> Port<'a> {
    pub fn new(port: &'a str, name: &str, language: Language) -> Self {
        Self { port, name: language.name_in_comment(name), is_plain: shows_name(port, name) }
    }
}

#[derive(Serialize)]
struct Output<'a> {
    #[serde(flatten)]
    port: Port<'a>,
    /// The wires to AND. Empty if a machine drives the port itself, or none does.
    wires: Vec<String>,
    is_driven_directly: bool,
}

#[derive(Serialize)]
struct Instance<'a> {
    name: String,
    origin: &'static str,
    module: &'a str,
    instance: &'a str,
    state_count: usize,
    inputs: Vec<&'a str>,
    outputs: Vec<Connection<'a>>,
    fault_wire: String,
    port_width: usize,
}

#[derive(Serialize)]
struct Connection<'a> {
    port: &'a str,
    wire: String,
}

pub fn widest<'a>(ports: impl Iterator<Item = &'a str>) -> usize {
    ports.map(str::len).fold("fault".len(), usize::max)
}

impl<'a> DesignContext<'a> {
    pub fn new(core: &Core<'a>, language: Language, has_timescale: bool) -> Self {
        let Core { design, layout, ref wiring, .. } = *core;
        let mut outputs = Vec::new();
        for (number, output) in design.outputs.iter().enumerate() {
            let port = Port::new(&layout.outputs[number], &output.name, language);
            outputs.push(Output { port, wires: Vec::new(), is_driven_directly: wiring.is_driven_directly[number] });
        }

        let mut machines = Vec::new();
        for ((unit, names), wires) in design.units().iter().zip(&layout.units).zip(&wiring.units) {
            let mut connections = Vec::new();
            for (output, wire) in &wires.outputs {
                let port = &layout.outputs[*output];
                outputs[*output].wires.extend(wire.clone());
                connections.push(Connection { port, wire: wire.as_ref().unwrap_or(port).clone() });
            }

            let inputs: Vec<_> = wires.inputs.iter().map(|&input| layout.inputs[input].as_str()).collect();
            machines.push(Instance {
                name: language.name_in_comment(unit.name),
                origin: unit.origin,
                module: &names.module,
                instance: &names.instance,
                state_count: unit.states,
                port_width: widest(inputs.iter().copied().chain(connections.iter().map(|connection| connection.port))),
                inputs,
                outputs: connections,
                fault_wire: wires.fault_wire.clone(),
            });
        }

        Self {
            generator: crate::GENERATOR,
            language,
            top: &layout.top,
            sources: core.sources.iter().map(|source| language.name_in_comment(source)).collect(),
            policy: design.policy,
            reset: ResetContext {
                port: layout.reset.port(),
                is_low: layout.reset.is_low(),
                is_asynchronous: layout.reset.is_asynchronous(),
            },
            has_timescale,
            keeper: layout.keeper(),
            reads_levels: design.reads_levels(),
            has_mealy_outputs: core.has_mealy_outputs,
            has_input_variables: design.has_input_variables(),
            registers_outputs: design.interface == Interface::Scanned,
            one_at_a_time: design.promise == Promise::OneAtATime,
            inputs: design
                .inputs
                .iter()
                .zip(&layout.inputs)
                .map(|(input, port)| Port::new(port, &input.name, language))
                .collect(),
            outputs,
            port_width: widest(layout.inputs.iter().chain(&layout.outputs).map(String::as_str)),
            unused_inputs: wiring.unused_inputs.iter().map(|&input| layout.inputs[input].as_str()).collect(),
            machines,
        }
    }
}
