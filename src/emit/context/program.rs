//! What the Structured Text template sees as `program`. `docs/templates.md` documents each field.

use itertools::Itertools;
use serde::Serialize;

use super::{NetContext, UnitContext};
use crate::circuit::Core;
use crate::emit::Language;
use crate::expr::Operator;
use crate::model::Controller;
use crate::rtl::register_stems;
use crate::sim::Simulator;
use crate::system::rules::{Formula, Kind, Read, RuleUnit};

/// One program holds all the units.
#[derive(Serialize)]
pub struct ProgramContext<'a> {
    machines: Vec<UnitContext<'a>>,
    rules: Option<Rules<'a>>,
    /// The same unit, for users' templates.
    net: Option<NetContext<'a>>,
    initial_outputs: Vec<bool>,
    /// The machines take turns with one set of variables for their terms.
    term_count: usize,
}

#[derive(Serialize)]
struct Rules<'a> {
    name: String,
    origin: &'static str,
    nouns: [&'static str; 2],
    inputs: Vec<&'a str>,
    registers: Vec<Register>,
    rules: Vec<Rule<'a>>,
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
    port: &'a str,
    guard: String,
    updates: Vec<Assignment>,
}

#[derive(Serialize)]
struct Assignment {
    target: String,
    value: String,
}

impl<'a> ProgramContext<'a> {
    pub fn new(core: &'a Core, controller: Option<&Controller>) -> Self {
        Self {
            machines: (0..core.logic.len()).map(|index| UnitContext::new(core, index, Language::St)).collect(),
            rules: core.design.rule_unit.as_ref().map(|unit| Rules::new(core, unit)),
            net: NetContext::new(core, controller, Language::St),
            term_count: core.logic.iter().map(|logic| logic.terms.len()).max().unwrap_or(0),
            initial_outputs: Simulator::new(core.design).outputs(),
        }
    }
}

impl<'a> Rules<'a> {
    fn new(core: &'a Core, unit: &RuleUnit) -> Self {
        let layout = core.layout;
        let wires = &core.wiring.units[core.design.machines.len()];
        let stems = register_stems(unit, layout, wires.outputs.iter().filter_map(|(_, wire)| wire.as_deref()));
        let spell = |formula: &Formula| spell(formula, unit, &stems);

        let mut registers = Vec::new();
        for (register, stem) in unit.registers.iter().zip(&stems) {
            let (r#type, reset) = match register.kind {
                Kind::Flag => ("BOOL", Formula::Bool(register.reset != 0)),
                _ => ("DINT", Formula::Number(register.reset)),
            };
            let name = Language::St.name_in_comment(&register.name);
            registers.push(Register { name, stem: stem.clone(), r#type, reset: spell(&reset).replace(['(', ')'], "") });
        }

        let mut rules = Vec::new();
        for rule in &unit.rules {
            let update = |(register, value): &(usize, Formula)| Assignment {
                target: format!("{}_d", stems[*register]),
                value: spell(value),
            };
            let updates = rule.updates.iter().map(update).collect();
            rules.push(Rule { port: &layout.inputs[rule.event], guard: spell(&rule.guard), updates });
        }

        let mut outputs = Vec::new();
        for ((output, wire), level) in wires.outputs.iter().zip(&unit.levels) {
            let target = wire.as_ref().unwrap_or(&layout.outputs[*output]).clone();
            outputs.push(Assignment { target, value: spell(level) });
        }

        Self {
            name: Language::St.name_in_comment(&unit.name),
            origin: unit.origin,
            nouns: unit.nouns,
            inputs: wires.inputs.iter().map(|&input| layout.inputs[input].as_str()).collect(),
            registers,
            rules,
            outputs,
        }
    }
}

/// Anything but a name or a constant is in brackets.
fn spell(formula: &Formula, unit: &RuleUnit, stems: &[String]) -> String {
    let part = |part: &Formula| spell(part, unit, stems);
    match formula {
        Formula::Bool(truth) => truth.to_string().to_uppercase(),
        Formula::Number(number @ ..0) => format!("({number})"),
        Formula::Number(number) => number.to_string(),
        Formula::Leaf(Read::Register(register)) => format!("{}_q", stems[*register]),
        Formula::Leaf(Read::Name(register, index)) => {
            format!("{index} (* {} *)", Language::St.name_in_comment(&unit.registers[*register].kind.names()[*index]))
        }
        Formula::Leaf(Read::Guard(rule)) => part(&unit.rules[*rule].guard),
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
