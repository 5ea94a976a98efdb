//! The machines as one combinational Verilog module.
//!
//! It shares nothing with `rtl` and the templates but the codes: guards and states are decision diagrams.
//! It has no `case` statement, over which Yosys would take minutes.

use std::fmt::Write;

use itertools::Itertools;

use super::table::Table;
use super::wires::{Wire, Wires};
use crate::machine::{Design, Machine, NetUnit, Policy, Promise};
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
    let ports = format!(
        "module reference(input rst, tick, fault, input [{inputs}:0] x, output [{outputs}:0] y, any, output fault_d, open, unused{registers});\n"
    );
    let (mut out, mut wires) = (String::new(), Wires::new());
    let mut drivers = vec![String::new(); outputs];
    for (n, (machine, unit)) in design.machines.iter().zip(&layout.units).enumerate() {
        table(&mut out, &mut wires, n, machine, &unit.codes, design);
        machine.outputs.iter().enumerate().for_each(|(bit, &output)| drivers[output] += &format!(" & y{n}[{bit}]"));
    }
    let has_open = design.machines.len() == 1 && design.reads_levels();
    let _ = writeln!(out, "assign any = {};", if has_open { "any0" } else { "0" });
    if let Some(unit) = &design.net {
        marking(&mut out, &mut wires, unit, design);
        drivers.iter_mut().enumerate().for_each(|(output, driver)| *driver = format!(" & y0[{output}]"));
    }
    drivers.iter().enumerate().for_each(|(output, drivers)| _ = writeln!(out, "assign y[{output}] = !fault{drivers};"));
    let any = |stem: &str| (0..layout.units.len()).map(|n| format!("{stem}{n}")).join(" | ");
    let _ =
        writeln!(out, "assign y[{outputs}] = 0;\nassign open = {};\nassign unused = {};", any("open"), any("unused"));
    let faults = u8::from(design.policy == Policy::Fault);
    format!("{ports}{wires}{out}assign fault_d = {faults} && !rst && (fault || unused || (tick && open));\nendmodule\n")
}

/// Declares `openN` where events come one at a time, and each needs a step.
fn open_events(out: &mut String, wires: &mut Wires, n: usize, inputs: &[Wire]) {
    let [some, several] = wires.tally(inputs);
    let _ = writeln!(out, "wire open{n} = {several} || {some} != covered{n};");
}

fn table(out: &mut String, wires: &mut Wires, n: usize, machine: &Machine, codes: &Codes, design: &Design) {
    let (table, width) = (Table::new(wires, n, machine, codes), codes.width());
    let (known, (flips, stays)) = (table.known, table.flips(wires, width));
    let _ = writeln!(out, "wire unused{n} = !{known}, covered{n} = {known} && !{stays};");
    let _ = writeln!(out, "wire [{}:0] next{n} = q{n} ^ {{{}}};", width - 1, flips.iter().format(", "));
    let outputs = machine.outputs.iter().rev().map(|&output| table.output(wires, output)).collect_vec();
    for (side, stem) in ["y", "any"].into_iter().enumerate() {
        let bits = outputs.iter().map(|levels| format!(", {}", levels[side]));
        let _ = writeln!(out, "wire [{}:0] {stem}{n} = {{1'b0{}}};", outputs.len(), bits.format(""));
    }
    match design.promise {
        Promise::Nothing => _ = writeln!(out, "wire open{n} = !covered{n};"),
        Promise::OneAtATime => open_events(out, wires, n, &table.inputs),
    }
    let stops = if design.policy == Policy::Fault { format!(" || open{n}") } else { String::new() };
    let initial = codes.of(StateId::FIRST);
    let _ = writeln!(out, "assign d{n} = rst ? {width}'b{initial} : (!tick || fault{stops}) ? q{n} : next{n};");
}

/// A place of one bit is set or cleared, and a counter wraps: neither shows in a marking that can be reached.
fn marking(out: &mut String, wires: &mut Wires, unit: &NetUnit, design: &Design) {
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
    let stops = if design.policy == Policy::Fault { " || open0" } else { "" };
    let _ = writeln!(
        out,
        "reg [{}:0] next0; reg [{}:0] y0; reg covered0; wire unused0 = 0;\nalways @* begin next0 = q0; y0 = 0; covered0 = 0;\n{body}end",
        width - 1,
        design.outputs.len(),
    );
    let (inputs, initial) = (wires.inputs(&unit.inputs), unit.code(&unit.net.marking));
    open_events(out, wires, 0, &inputs);
    let _ = writeln!(out, "assign d0 = rst ? {width}'b{initial} : (!tick || fault{stops}) ? q0 : next0;");
}
