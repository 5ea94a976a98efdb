//! The top unit: an instance of each machine, the AND of their outputs, and the flip-flop that remembers a fault.

use itertools::Itertools;

use super::ports::{Ports, ports_of};
use super::{Core, header};
use crate::model::{Bundle, quoted};
use crate::rtl::module::{Arm, Instance, Item, Module, Signal, SignalId, Statement, Value, when};

/// The signals of the policy `fault`.
struct Watch {
    port: SignalId,
    fault_q: SignalId,
    /// The tick, until there is a fault.
    advance: SignalId,
}

pub fn build(core: &Core) -> Module {
    let Core { design, layout, ref wiring, .. } = *core;
    let mut module = Module::new(&layout.top, header::of_top(core));
    let (inputs, outputs) = ((0..design.inputs.len()).collect_vec(), (0..design.outputs.len()).collect_vec());
    let ports = Ports::declare(&mut module, core, &inputs, &outputs);
    let watch = layout.has_fault.then(|| Watch::declare(&mut module, &ports));

    let mut drivers = vec![Vec::new(); outputs.len()];
    let mut faults = Vec::new();
    for ((unit, names), wires) in design.units().iter().zip(&layout.units).zip(&wiring.units) {
        module.section(&format!("The {} {}.", unit.origin, quoted(unit.name).replace('\n', " ")));
        let mut instance = Instance::new(&names.module, &names.instance);
        instance.connect("clk", ports.clk);
        instance.connect(layout.reset.port(), ports.rst);
        instance.connect("tick", watch.as_ref().map_or(ports.tick, |watch| watch.advance));
        for port in ports_of(&layout.input_ports, &wires.inputs) {
            instance.connect(&port.name, ports.inputs[&port.bits.start].signal);
        }
        for (output, wire) in &wires.outputs {
            let Some(port) = Bundle::find(&layout.output_ports, *output).filter(|port| port.bits.start == *output)
            else {
                continue;
            };
            let signal = match wires.vector_wires.get(output).or(wire.as_ref()) {
                Some(wire) => module.declare(Signal { name: wire.clone(), ..Signal::of_bundle(port) }),
                None => ports.outputs[output].signal,
            };
            instance.connect(&port.name, signal);
            drivers[*output].push(signal);
        }
        if watch.is_some() {
            let fault = module.declare(Signal::bit(&wires.fault_wire));
            instance.connect("fault", fault);
            faults.push(fault);
        }
        module.add(Item::Instance(instance));
    }

    if let Some(watch) = &watch {
        watch.remember(&mut module, &ports, Value::any(faults));
    }

    module.section("");
    let is_running = watch.map_or(Value::Bool(true), |watch| !watch.fault_q);
    for port in &layout.output_ports {
        let first = port.bits.start;
        let (target, drivers) = (ports.outputs[&first].signal, std::mem::take(&mut drivers[first]));
        match drivers[..] {
            [] => module.tie(target, is_running.clone(), "no machine restricts it"),
            _ if wiring.is_driven_directly[first] => {}
            [wire] if port.is_vector => module.assign(target, when(is_running.clone(), wire).otherwise(0)),
            _ => module.assign(target, Value::all(drivers) & is_running.clone()),
        }
    }

    module.section("No step depends on these inputs.");
    module.leave_unused(wiring.unused_inputs.iter().map(|input| ports.inputs[input].signal).dedup().collect());
    module
}

impl Watch {
    fn declare(module: &mut Module, ports: &Ports) -> Self {
        let port = module.output("fault");
        let fault_q = module.declare(Signal::bit("fault_q"));
        let advance = module.wire(Signal::bit("advance"), ports.tick & !fault_q);
        Self { port, fault_q, advance }
    }

    fn remember(&self, module: &mut Module, ports: &Ports, any_fault: Value) {
        let [clear, set] = [false, true].map(|level| vec![Statement::set(self.fault_q, level)]);
        module.section("");
        module.add(ports.with_reset("watch", clear, vec![Arm::when(any_fault, set)]));

        module.section("");
        module.assign(self.port, self.fault_q);
    }
}
