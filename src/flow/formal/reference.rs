//! The machines as one combinational Verilog module.
//!
//! It shares nothing with `rtl`, `circuit` and the templates but the codes and the facts: guards and states are decision diagrams.
//! It has no `case` statement, over which Yosys would take minutes.

use std::fmt::Write;

use itertools::Itertools;

use super::table::Table;
use super::wires::{Wire, Wires};
use crate::model::StateId;
use crate::rtl::{Codes, Exclusion, Layout, Slice};
use crate::system::rules::RuleUnit;
use crate::system::{Machine, Policy, Promise, System};

/// Ports: `rst`, `tick`, the inputs `x`, and the present `fault` and `qN` for machine N. From those: the
/// outputs `y`, `any` where an output is open, the next `fault_d` and `dN`, `open` if the inputs are unspecified, and `unused` if a code is, or breaks one of the layout's facts.
pub fn render(design: &System, layout: &Layout) -> String {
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
    for (n, (machine, unit)) in design.machines.iter().zip(&layout.units).enumerate() {
        table(&mut out, &mut wires, n, machine, &unit.codes, design);
    }
    for (n, unit) in (design.machines.len()..).zip(&design.rule_units) {
        rules(&mut out, &mut wires, n, unit, &layout.units[n].codes, design);
    }
    let breaches = layout.units.iter().enumerate().map(|(n, unit)| breach(&mut wires, n, &unit.facts)).collect_vec();
    let breach = wires.any(breaches);

    let mut drivers = vec![String::new(); outputs];
    for (n, unit) in design.units().iter().enumerate() {
        for (bit, &output) in unit.outputs.iter().enumerate() {
            drivers[output] += &format!(" & y{n}[{bit}]");
        }
    }
    let has_open = design.machines.len() == 1 && design.reads_levels();
    let _ = writeln!(out, "assign any = {};", if has_open { "any0" } else { "0" });
    drivers.iter().enumerate().for_each(|(output, drivers)| _ = writeln!(out, "assign y[{output}] = !fault{drivers};"));
    let any = |stem: &str| (0..layout.units.len()).map(|n| format!("{stem}{n}")).join(" | ");
    let _ = writeln!(
        out,
        "assign y[{outputs}] = 0;\nassign open = {};\nassign unused = {} | {breach};",
        any("open"),
        any("unused")
    );
    let faults = u8::from(design.policy == Policy::Fault);
    format!("{ports}{wires}{out}assign fault_d = {faults} && !rst && (fault || unused || (tick && open));\nendmodule\n")
}

/// That the code `qN` breaks one of the facts.
fn breach(wires: &mut Wires, n: usize, facts: &[Exclusion]) -> Wire {
    let mut breaches = Vec::new();
    for pair in facts {
        let [first, second] = pair
            .map(|Slice { low, width, number }| wires.define(format!("q{n}[{low} +: {width}] == {width}'d{number}")));
        breaches.push(wires.both(first, second));
    }
    wires.any(breaches)
}

/// Declares `openN` where events come one at a time, and each needs a step.
fn open_events(out: &mut String, wires: &mut Wires, n: usize, inputs: &[Wire]) {
    let [some, several] = wires.tally(inputs);
    let _ = writeln!(out, "wire open{n} = {several} || {some} != covered{n};");
}

fn table(out: &mut String, wires: &mut Wires, n: usize, machine: &Machine, codes: &Codes, design: &System) {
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
    next_code(out, n, &constant(codes), design);
}

fn rules(out: &mut String, wires: &mut Wires, n: usize, unit: &RuleUnit, codes: &Codes, design: &System) {
    super::rules::declare(out, n, unit, codes, design.policy);
    if design.promise == Promise::OneAtATime {
        let inputs = wires.inputs(&unit.inputs);
        open_events(out, wires, n, &inputs);
    } else if unit.is_sampled {
        let _ = writeln!(out, "wire open{n} = !covered{n};");
    } else {
        let _ = writeln!(out, "wire open{n} = astray{n};");
    }

    let after_reset = if unit.scan.is_some() { format!("next{n}") } else { constant(codes) };
    next_code(out, n, &after_reset, design);
}

pub fn constant(codes: &Codes) -> String {
    format!("{}'b{}", codes.width(), codes.of(StateId::FIRST))
}

/// Drives `dN`.
fn next_code(out: &mut String, n: usize, after_reset: &str, design: &System) {
    let stops = if design.policy == Policy::Fault { format!(" || open{n} || unused{n}") } else { String::new() };
    let _ = writeln!(out, "assign d{n} = rst ? {after_reset} : (!tick || fault{stops}) ? q{n} : next{n};");
}
