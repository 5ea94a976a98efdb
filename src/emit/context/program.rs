//! What the Structured Text template sees as `program`. `docs/templates.md` documents each field.

use std::collections::BTreeMap;

use itertools::Itertools;
use serde::Serialize;

use super::UnitContext;
use crate::circuit::Core;
use crate::emit::Language;
use crate::expr::Operator;
use crate::model::Bundle;
use crate::rtl::{Layout, register_stems};
use crate::sim::Simulator;
use crate::system::rules::{self, Drive, Formula, Kind, Read, RuleUnit};

/// One program holds all the units.
#[derive(Serialize)]
pub struct ProgramContext<'a> {
    machines: Vec<UnitContext<'a>>,
    rules: Option<Rules<'a>>,
    initial_outputs: Vec<bool>,
    /// A vector is one number. Its bits, which the units use, are variables of the program.
    input_vectors: Vec<Vector<'a>>,
    output_vectors: Vec<Vector<'a>>,
    /// The machines take turns with one set of variables for their terms.
    term_count: usize,
}

#[derive(Serialize)]
struct Vector<'a> {
    port: &'a str,
    /// The most significant comes first.
    bits: &'a [String],
    /// Whether some unit reads or drives its bits, and not the number.
    is_split: bool,
    initial: i64,
}

#[derive(Serialize)]
struct Rules<'a> {
    name: String,
    origin: &'static str,
    nouns: [&'static str; 2],
    inputs: Vec<&'a str>,
    registers: Vec<Register>,
    rules: Vec<Rule<'a>>,
    routine: Vec<Rule<'a>>,
    /// Those that are computed before the registers change, and those that are computed after.
    mealy_outputs: Vec<Assignment>,
    outputs: Vec<Assignment>,
}

#[derive(Serialize)]
struct Register {
    name: String,
    stem: String,
    r#type: &'static str,
    reset: String,
}

#[derive(Serialize)]
struct Rule<'a> {
    port: Option<&'a str>,
    guard: String,
    updates: Vec<Assignment>,
}

#[derive(Serialize)]
struct Assignment {
    target: String,
    value: String,
}

impl<'a> ProgramContext<'a> {
    pub fn new(core: &'a Core) -> Self {
        let Core { design, layout, .. } = *core;
        let initial_outputs = Simulator::new(design).outputs();

        let (mut input_vectors, mut output_vectors) = (Vec::new(), Vec::new());
        for port in layout.input_ports.iter().filter(|port| port.is_vector) {
            let reads_a_bit =
                |formula: &Formula| formula.reads(|read| matches!(read, Read::Input(bit) if port.bits.contains(&bit)));
            let is_split = design.rule_unit.as_ref().is_none_or(|unit| unit.formulas().any(reads_a_bit));
            input_vectors.push(Vector {
                port: &port.name,
                bits: &layout.inputs[port.bits.clone()],
                is_split,
                initial: 0,
            });
        }
        for port in layout.output_ports.iter().filter(|port| port.is_vector) {
            let drives_number = |unit: &RuleUnit| {
                unit.drives.iter().any(|drive| drive.outputs == port.bits && !unit.is_truth_value(&drive.value))
            };
            let (bits, initial) = (&layout.outputs[port.bits.clone()], port.value(|bit| initial_outputs[bit]));
            output_vectors.push(Vector {
                port: &port.name,
                bits,
                is_split: !design.rule_unit.iter().any(drives_number),
                initial,
            });
        }

        Self {
            machines: (0..core.logic.len()).map(|index| UnitContext::new(core, index, Language::St)).collect(),
            rules: core.design.rule_unit.as_ref().map(|unit| Rules::new(core, unit)),
            term_count: core.logic.iter().map(|logic| logic.terms.len()).max().unwrap_or(0),
            initial_outputs,
            input_vectors,
            output_vectors,
        }
    }
}

impl<'a> Rules<'a> {
    fn new(core: &'a Core, unit: &RuleUnit) -> Self {
        let layout = core.layout;
        let wires = &core.wiring.units[core.design.machines.len()];
        let stems = register_stems(unit, layout, wires.outputs.iter().filter_map(|(_, wire)| wire.as_deref()));
        let spell = |formula: &Formula| spell(formula, unit, &stems, layout);

        let mut registers = Vec::new();
        for (register, stem) in unit.registers.iter().zip(&stems) {
            let (r#type, reset) = match register.kind {
                Kind::Flag => ("BOOL", Formula::Bool(register.reset != 0)),
                _ => ("DINT", Formula::Number(register.reset)),
            };
            let name = Language::St.name_in_comment(&register.name);
            registers.push(Register { name, stem: stem.clone(), r#type, reset: spell(&reset).replace(['(', ')'], "") });
        }

        let update = |(register, value): &(usize, Formula)| Assignment {
            target: format!("{}_d", stems[*register]),
            value: spell(value),
        };
        let rule = |rule: &rules::Rule| Rule {
            port: rule.event.map(|event| layout.inputs[event].as_str()),
            guard: spell(&rule.guard),
            updates: rule.updates.iter().map(update).collect(),
        };

        let (mut mealy_outputs, mut outputs) = (Vec::new(), Vec::new());
        let wire_of: BTreeMap<_, _> = wires.outputs.iter().map(|(output, wire)| (*output, wire.as_ref())).collect();
        for drive in &unit.drives {
            let first = drive.outputs.start;
            let assignment = match Bundle::find(&layout.output_ports, first) {
                Some(port) if !unit.is_truth_value(&drive.value) => {
                    Assignment { target: port.name.clone(), value: spell(&wrapped(drive, unit)) }
                }
                _ => Assignment {
                    target: wire_of[&first].unwrap_or(&layout.outputs[first]).clone(),
                    value: spell(&drive.value),
                },
            };
            if drive.is_mealy { &mut mealy_outputs } else { &mut outputs }.push(assignment);
        }

        Self {
            name: Language::St.name_in_comment(&unit.name),
            origin: unit.origin,
            nouns: unit.nouns,
            inputs: wires.inputs.iter().map(|&input| layout.inputs[input].as_str()).collect(),
            registers,
            rules: unit.rules.iter().map(rule).collect(),
            routine: unit.routine.iter().map(rule).collect(),
            mealy_outputs,
            outputs,
        }
    }
}

/// The drive's number, cut to its bits as the hardware cuts it.
fn wrapped(drive: &Drive, unit: &RuleUnit) -> Formula {
    let ((least, most), modulus) = (unit.bounds(&drive.value), 1_i64 << drive.outputs.len());
    let mut value = drive.value.clone();
    if least < 0 {
        value = Formula::binary(Operator::Plus, Formula::binary(Operator::Modulo, value, modulus), modulus);
    }
    if least < 0 || most >= modulus { Formula::binary(Operator::Modulo, value, modulus) } else { value }
}

/// Anything but a name or a constant is in brackets.
fn spell(formula: &Formula, unit: &RuleUnit, stems: &[String], layout: &Layout) -> String {
    let part = |part: &Formula| spell(part, unit, stems, layout);
    match formula {
        Formula::Bool(truth) => truth.to_string().to_uppercase(),
        Formula::Number(number @ ..0) => format!("({number})"),
        Formula::Number(number) => number.to_string(),
        Formula::Leaf(Read::Register(register)) => format!("{}_q", stems[*register]),
        Formula::Leaf(Read::Name(register, index)) => {
            format!("{index} (* {} *)", Language::St.name_in_comment(&unit.registers[*register].kind.names()[*index]))
        }
        Formula::Leaf(Read::Guard(rule)) => part(&unit.rules[*rule].guard),
        Formula::Leaf(Read::Input(input)) => layout.inputs[*input].clone(),
        Formula::Leaf(Read::Vector { first, .. }) => {
            Bundle::find(&layout.input_ports, *first).expect("each input has a port").name.clone()
        }
        Formula::Not(inner) => format!("(NOT {})", part(inner)),
        Formula::All(parts) => format!("({})", parts.iter().map(part).join(" AND ")),
        Formula::Any(parts) => format!("({})", parts.iter().map(part).join(" OR ")),
        Formula::Binary(operator, operands) => {
            let symbol = match operator {
                Operator::Equal => "=",
                Operator::Unequal => "<>",
                Operator::Modulo => "MOD",
                _ => operator.symbol(),
            };
            format!("({} {symbol} {})", part(&operands[0]), part(&operands[1]))
        }
    }
}
