//! What every template sees as `design`. `docs/templates.md` documents each field.

use serde::Serialize;

use super::net_context::{self, NetContext};
use super::unit_context::UnitContext;
use super::wrapper_context::Parameter;
use super::{Language, Project};
use crate::machine::{Interface, Policy, Promise};
use crate::rtl::{PORT_PREFIXES, UnitLogic};
use crate::sim::{Ports, Simulator};

#[derive(Serialize)]
pub struct DesignContext<'a> {
    generator: &'static str,
    language: Language,
    top: &'a str,
    sources: Vec<String>,
    policy: Policy,
    one_at_a_time: bool,
    reads_levels: bool,
    registers_outputs: bool,
    has_mealy_outputs: bool,
    inputs: Vec<Port<'a>>,
    outputs: Vec<Output<'a>>,
    /// The length of the longest port name, for lining them up.
    port_width: usize,
    unused_inputs: Vec<&'a str>,
    machines: Vec<Instance<'a>>,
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
        let is_plain = port.split_once('_').is_some_and(|(_, rest)| rest == name);
        Self { port, name: language.name_in_comment(name), is_plain }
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
    pub fn new(project: &Project<'a>, logic: &[UnitLogic], language: Language) -> Self {
        let Project { design, layout, .. } = *project;
        let mut drivers = vec![0; design.outputs.len()];
        let units = design.units();
        let net_inputs = design.net.as_ref().map(|net| net_context::read_inputs(net, design.policy));
        units.iter().flat_map(|unit| unit.outputs).for_each(|&output| drivers[output] += 1);
        let outputs = design.outputs.iter().zip(&layout.outputs).zip(drivers).map(|((output, port), drivers)| Output {
            port: Port::new(port, &output.name, language),
            wires: Vec::new(),
            is_driven_directly: drivers == 1 && !layout.has_fault,
        });
        let mut outputs: Vec<_> = outputs.collect();
        let (mut names, mut is_used) = (layout.namespace(), vec![false; design.inputs.len()]);
        let machines =
            units.iter().zip(&layout.units).zip(logic.iter().map(|logic| &logic.inputs).chain(&net_inputs)).map(
                |((machine, unit), read)| {
                    // A wire must not look like a port, since traces are compared by those prefixes.
                    let short = &unit.instance["u_".len()..];
                    let is_safe = short.starts_with(char::is_alphabetic)
                        && !PORT_PREFIXES.iter().chain(&["pin_"]).any(|prefix| format!("{short}_").starts_with(prefix));
                    let owner = if is_safe { short } else { &unit.instance };
                    read.iter().for_each(|&input| is_used[input] = true);
                    let connections = machine.outputs.iter().map(|&output| {
                        let Output { port: Port { port, .. }, wires, is_driven_directly } = &mut outputs[output];
                        if *is_driven_directly {
                            return Connection { port, wire: port.to_owned() };
                        }
                        wires.push(names.claim(&format!("{owner}_{port}")));
                        Connection { port, wire: wires[wires.len() - 1].clone() }
                    });
                    let connections: Vec<_> = connections.collect();
                    let inputs: Vec<_> = read.iter().map(|&input| layout.inputs[input].as_str()).collect();
                    Instance {
                        name: language.name_in_comment(machine.name),
                        origin: machine.origin,
                        module: &unit.module,
                        instance: &unit.instance,
                        state_count: machine.states,
                        port_width: widest(
                            inputs.iter().copied().chain(connections.iter().map(|connection| connection.port)),
                        ),
                        inputs,
                        outputs: connections,
                        fault_wire: names.claim(&format!("{owner}_fault")),
                    }
                },
            );
        let machines = machines.collect();
        Self {
            generator: crate::GENERATOR,
            language,
            top: &layout.top,
            sources: project.sources.iter().map(|source| language.name_in_comment(source)).collect(),
            policy: design.policy,
            reads_levels: design.reads_levels(),
            has_mealy_outputs: design.has_mealy_outputs(),
            registers_outputs: design.interface == Interface::RegisteredLevels,
            one_at_a_time: design.promise == Promise::OneAtATime,
            inputs: design
                .inputs
                .iter()
                .zip(&layout.inputs)
                .map(|(input, port)| Port::new(port, &input.name, language))
                .collect(),
            outputs,
            port_width: widest(layout.inputs.iter().chain(&layout.outputs).map(String::as_str)),
            unused_inputs: layout
                .inputs
                .iter()
                .zip(is_used)
                .filter(|(_, used)| !used)
                .map(|(port, _)| port.as_str())
                .collect(),
            machines,
        }
    }
}

/// A testbench replays a vectors file on the ports of one unit.
#[derive(Serialize)]
pub struct TestbenchContext<'a> {
    module: &'a str,
    dut: &'a str,
    vectors: &'a str,
    driven: &'a [String],
    checked: &'a [String],
    parameters: &'a [Parameter],
    port_width: usize,
}

impl<'a> TestbenchContext<'a> {
    pub fn new(ports: &'a Ports, vectors: &'a str, parameters: &'a [Parameter]) -> Self {
        let Ports { testbench, unit, driven, checked, .. } = ports;
        let port_width = widest(driven.iter().chain(checked).map(String::as_str));
        Self { module: testbench, dut: unit, vectors, driven, checked, parameters, port_width }
    }
}

/// A Structured Text program holds all the machines.
#[derive(Serialize)]
pub struct ProgramContext<'a> {
    machines: Vec<UnitContext<'a>>,
    net: Option<NetContext<'a>>,
    initial_outputs: Vec<bool>,
    /// The machines take turns with one set of variables for their terms.
    term_count: usize,
}

impl<'a> ProgramContext<'a> {
    pub fn new(project: &Project<'a>, logic: &'a [UnitLogic]) -> Self {
        let machines =
            logic.iter().enumerate().map(|(index, logic)| UnitContext::new(project, index, logic, Language::St));
        let term_count = logic.iter().map(|logic| logic.terms.len()).max().unwrap_or(0);
        let net = project.design.net.as_ref().map(|net| NetContext::new(project, net, Language::St));
        Self {
            machines: machines.collect(),
            net,
            term_count,
            initial_outputs: Simulator::new(project.design).outputs(),
        }
    }
}
