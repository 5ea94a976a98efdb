//! The machines as one combinational Verilog module, written the plainest way.
//!
//! It shares nothing with `rtl` and the templates but the codes: a guard is its decision diagram,
//! a multiplexer for each node, and a machine is a sum over its steps. It has no `case` statement, over
//! which Yosys would take minutes.

use std::fmt::Write;
use std::sync::Arc;

use biodivine_lib_bdd::{Bdd, BddPointer};
use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::machine::{Design, Guard, Machine, NetUnit, Policy, Promise};
use crate::model::StateId;
use crate::rtl::{Codes, Layout};

/// Ports: `rst`, `tick`, the inputs `x`, and the present `fault` and `qN` for machine N. From those: the
/// outputs `y`, `any` where an output is open, the next `fault_d` and `dN`, `open` if the inputs are unspecified, and `unused` if a code is.
pub fn render(design: &Design, layout: &Layout) -> String {
    let registers = layout
        .units
        .iter()
        .enumerate()
        .map(|(n, unit)| format!(", input [{0}:0] q{n}, output [{0}:0] d{n}", unit.codes.width() - 1))
        .join("");
    let (inputs, outputs) = (design.inputs.len(), design.outputs.len());
    let mut out = format!(
        "module reference(input rst, tick, fault, input [{inputs}:0] x, output [{outputs}:0] y, any, output fault_d, open, unused{registers});\n"
    );
    let mut drivers = vec![String::new(); outputs];
    for (n, (machine, unit)) in design.machines.iter().zip(&layout.units).enumerate() {
        table(&mut out, n, machine, &unit.codes, design);
        machine.outputs.iter().enumerate().for_each(|(bit, &output)| drivers[output] += &format!(" & y{n}[{bit}]"));
    }
    let has_open = design.machines.len() == 1 && design.reads_levels();
    let _ = writeln!(out, "assign any = {};", if has_open { "any0" } else { "0" });
    if let Some(unit) = &design.net {
        marking(&mut out, unit, design);
        drivers.iter_mut().enumerate().for_each(|(output, driver)| *driver = format!(" & y0[{output}]"));
    }
    drivers.iter().enumerate().for_each(|(output, drivers)| _ = writeln!(out, "assign y[{output}] = !fault{drivers};"));
    let any = |stem: &str| (0..layout.units.len()).map(|n| format!("{stem}{n}")).join(" | ");
    let _ =
        writeln!(out, "assign y[{outputs}] = 0;\nassign open = {};\nassign unused = {};", any("open"), any("unused"));
    let faults = u8::from(design.policy == Policy::Fault);
    out + &format!("assign fault_d = {faults} && !rst && (fault || unused || (tick && open));\nendmodule\n")
}

/// The OR of some bits. A long chain of `|` would nest too deeply for Yosys.
fn any(bits: impl IntoIterator<Item = impl std::fmt::Display>) -> String {
    format!("|{{1'b0{}}}", bits.into_iter().map(|bit| format!(", {bit}")).join(""))
}

fn table(out: &mut String, n: usize, machine: &Machine, codes: &Codes, design: &Design) {
    let mut wires = FxHashMap::default();
    let mut guard = |out: &mut String, guard: &Guard| match guard {
        Guard::High(input) => format!("x[{}]", machine.inputs[*input]),
        Guard::Function(bdd) => {
            let number = wires.len();
            wires
                .entry(Arc::clone(bdd))
                .or_insert_with(|| multiplexers(out, &format!("g{n}_{number}_"), bdd, machine))
                .clone()
        }
    };
    let (width, outputs) = (codes.width(), machine.outputs.len());
    let code = |state: usize| codes.of(StateId::new(state));
    let (mut ways_in, mut levels) = (vec![Vec::new(); machine.states.len()], vec![[Vec::new(), Vec::new()]; outputs]);
    let (mut known, mut covered) = (Vec::new(), Vec::new());
    for (number, state) in machine.states.iter().enumerate() {
        let here = format!("s{n}_{number}");
        let _ = writeln!(out, "wire {here} = q{n} == {width}'b{};", code(number));
        let bit = |output: usize| machine.outputs.partition_point(|&other| other < output);
        state.high.iter().for_each(|&output| levels[bit(output)][0].push(here.clone()));
        for mealy in &state.mealy {
            for (sum, bdd) in levels[bit(mealy.output)].iter_mut().zip([&mealy.high, &mealy.open]) {
                sum.push(format!("{here} & {}", guard(out, &Guard::Function(bdd.clone()))));
            }
        }
        // The machine is here, and no step so far is taken.
        let mut waiting = here.clone();
        for (position, step) in state.steps.iter().enumerate() {
            let (holds, after) = (guard(out, &step.guard), format!("{here}_{position}"));
            ways_in[step.target.index()].push(format!("{waiting} & {holds}"));
            let _ = writeln!(out, "wire {after} = {waiting} & !{holds};");
            waiting = after;
        }
        known.push(here);
    }
    for (number, ways) in ways_in.iter().enumerate() {
        covered.push(format!("t{n}_{number}"));
        let _ = writeln!(out, "wire {} = {};", covered[number], any(ways));
    }
    let _ = writeln!(out, "wire unused{n} = !({}), covered{n} = {};", any(&known), any(&covered));
    let next = (0..width).map(|bit| {
        let raising = covered.iter().enumerate().filter(|(number, _)| code(*number).as_bytes()[bit] == b'1');
        any(raising.map(|(_, wire)| wire))
    });
    let _ = writeln!(out, "wire [{}:0] next{n} = covered{n} ? {{{}}} : q{n};", width - 1, next.format(",\n"));
    for (side, stem) in ["y", "any"].into_iter().enumerate() {
        let bits = levels.iter().rev().map(|sums| format!(",\n{}", any(&sums[side])));
        let _ = writeln!(out, "wire [{outputs}:0] {stem}{n} = {{1'b0{}}};", bits.format(""));
    }
    let _ = match design.promise {
        Promise::Nothing => writeln!(out, "wire open{n} = !covered{n};"),
        Promise::OneAtATime => {
            let raised = machine.inputs.iter().map(|input| format!(" + x[{input}]")).join("");
            writeln!(out, "wire [13:0] raised{n} = 14'd0{raised};\nwire open{n} = raised{n} != covered{n};")
        }
    };
    let stops = if design.policy == Policy::Fault { format!(" || open{n}") } else { String::new() };
    let _ = writeln!(out, "assign d{n} = rst ? {width}'b{} : (!tick || fault{stops}) ? q{n} : next{n};", code(0));
}

/// A place of one bit is set or cleared, and a counter wraps: neither shows in a marking that can be reached.
fn marking(out: &mut String, unit: &NetUnit, design: &Design) {
    let (offsets, width) = (unit.offsets(), unit.widths.iter().sum::<usize>());
    let bits = |place: usize| format!("[{}:{}]", offsets[place] + unit.widths[place] - 1, offsets[place]);
    let mut body = String::new();
    for transition in &unit.net.transitions {
        let enabled =
            transition.takes.iter().map(|&(place, weight)| format!(" && q0{} >= {weight}", bits(place))).join("");
        if let Some(output) = design.outputs.iter().position(|output| output.enables == Some(transition.event)) {
            let _ = writeln!(body, "if (1{enabled}) y0[{output}] = 1;");
        }
        let changes = transition.changes().into_iter().map(|(place, change)| match unit.widths[place] {
            1 => format!("next0{} = {}; ", bits(place), u8::from(change > 0)),
            _ => format!("next0{0} = q0{0} + ({change}); ", bits(place)),
        });
        let _ = writeln!(
            body,
            "if (!covered0 && x[{}]{enabled}) begin {}covered0 = 1; end",
            transition.event,
            changes.format("")
        );
    }
    let raised = unit.inputs.iter().map(|input| format!(" + x[{input}]")).join("");
    let stops = if design.policy == Policy::Fault { " || open0" } else { "" };
    let _ = writeln!(
        out,
        "reg [{}:0] next0; reg [{}:0] y0; reg covered0; wire unused0 = 0;\nalways @* begin next0 = q0; y0 = 0; covered0 = 0;\n{body}end\n\
         wire [13:0] raised0 = 14'd0{raised}; wire open0 = raised0 != covered0;\nassign d0 = rst ? {width}'b{} : (!tick || fault{stops}) ? q0 : next0;",
        width - 1,
        design.outputs.len(),
        unit.code(&unit.net.marking)
    );
}

/// Returns the root's wire.
fn multiplexers(out: &mut String, stem: &str, bdd: &Bdd, machine: &Machine) -> String {
    let wire = |node: BddPointer| {
        node.as_bool().map_or_else(|| format!("{stem}{}", node.to_index()), |value| format!("1'b{}", u8::from(value)))
    };
    for node in bdd.pointers().filter(|node| !node.is_terminal()) {
        let input = machine.inputs[bdd.var_of(node).to_index()];
        let _ = writeln!(
            out,
            "wire {} = x[{input}] ? {} : {};",
            wire(node),
            wire(bdd.high_link_of(node)),
            wire(bdd.low_link_of(node))
        );
    }
    wire(bdd.root_pointer())
}
