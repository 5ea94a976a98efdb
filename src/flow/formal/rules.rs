//! A unit of rules in the reference: a plain reading of them, one after the other.

use std::fmt::Write;

use itertools::Itertools;

use crate::expr::Operator;
use crate::rtl::Field;
use crate::system::Policy;
use crate::system::rules::{Formula, Kind, Read, Rule, RuleUnit};

/// Declares `nextN`, `yN`, `coveredN` and `unusedN` for the unit whose code is `qN`.
pub fn declare(out: &mut String, n: usize, unit: &RuleUnit, fields: &[Field], policy: Policy) {
    let reading = Reading { unit, n, fields };
    let width: usize = fields.iter().map(|field| field.width).sum();
    let unused = if policy == Policy::Fault { reading.spell(&!unit.legal.clone()) } else { "0".to_owned() };
    let _ = writeln!(out, "reg [{}:0] next{n}; reg covered{n}; wire unused{n} = {unused};", width - 1);

    let _ = writeln!(out, "always @* begin next{n} = q{n}; covered{n} = 0;");
    for rule in &unit.routine {
        let _ = writeln!(out, "if ({}) begin {} end", reading.condition(rule), reading.updates(rule));
    }
    for rule in &unit.rules {
        let (condition, updates) = (reading.condition(rule), reading.updates(rule));
        let _ = writeln!(out, "if (!covered{n} && {condition}) begin {updates} covered{n} = 1; end");
    }
    let _ = writeln!(out, "end");

    let _ = writeln!(out, "wire [{}:0] y{n};", unit.outputs.len());
    let mut first = 0;
    for drive in &unit.drives {
        let bits = (first..first + drive.outputs.len()).map(|bit| format!("y{n}[{bit}]")).join(", ");
        let _ = writeln!(out, "assign {{{bits}}} = {};", reading.spell(&drive.value));
        first += drive.outputs.len();
    }
}

struct Reading<'a> {
    unit: &'a RuleUnit,
    n: usize,
    fields: &'a [Field],
}

impl Reading<'_> {
    fn bits(&self, register: usize) -> String {
        let Field { low, width, .. } = self.fields[register];
        format!("[{}:{low}]", low + width - 1)
    }

    fn condition(&self, rule: &Rule) -> String {
        let event = rule.event.map(|event| format!("x[{event}] && ")).unwrap_or_default();
        event + &self.spell(&rule.guard)
    }

    fn updates(&self, rule: &Rule) -> String {
        let mut text = String::new();
        for (register, value) in &rule.updates {
            let stored = match &self.unit.registers[*register].kind {
                Kind::Flag | Kind::Named(_) => self.spell(value),
                kind => self.spell(&Formula::binary(Operator::Minus, value.clone(), kind.offset())),
            };
            text += &format!("next{}{} = {stored}; ", self.n, self.bits(*register));
        }
        text
    }

    fn spell(&self, formula: &Formula) -> String {
        let each = |parts: &[Formula], joint| format!("({})", parts.iter().map(|part| self.spell(part)).join(joint));
        let is_number = |part: &Formula| !self.unit.is_truth_value(part) && !self.unit.is_name(part);
        match formula {
            _ if is_number(formula) => self.signed(formula, self.room_for(formula)),
            Formula::Binary(_, sides) if is_number(&sides[0]) => self.signed(formula, self.room_for(formula)),
            Formula::Binary(operator, sides) => each(&**sides, operator.symbol()),
            Formula::Bool(truth) => format!("1'b{}", u8::from(*truth)),
            Formula::Leaf(Read::Register(register)) => format!("q{}{}", self.n, self.bits(*register)),
            Formula::Leaf(Read::Name(register, index)) => {
                let field = &self.fields[*register];
                format!("{}'b{}", field.width, field.code(*index as i64))
            }
            Formula::Leaf(Read::Guard(rule)) => self.spell(&self.unit.rules[*rule].guard),
            Formula::Leaf(Read::Input(input)) => format!("x[{input}]"),
            Formula::Not(inner) => format!("(!{})", self.spell(inner)),
            Formula::All(parts) => each(parts, " && "),
            Formula::Any(parts) => each(parts, " || "),
            Formula::Number(_) | Formula::Leaf(Read::Vector { .. }) => unreachable!("those are numbers"),
        }
    }

    /// The bits, with one for the sign, that hold every number in it. At Verilog's own 32, a division would take Yosys
    /// minutes.
    fn room_for(&self, formula: &Formula) -> usize {
        let (least, most) = self.unit.bounds(formula);
        let own = least.abs().max(most.abs()).max(1).ilog2() as usize + 3;
        match formula {
            Formula::Binary(_, sides) => own.max(self.room_for(&sides[0])).max(self.room_for(&sides[1])),
            _ => own,
        }
    }

    fn signed(&self, formula: &Formula, width: usize) -> String {
        let constant = |number: i64| format!("({}{width}'sd{})", if number < 0 { "-" } else { "" }, number.abs());
        match formula {
            Formula::Number(number) => constant(*number),
            Formula::Leaf(vector @ Read::Vector { .. }) => {
                format!("$signed({{1'b0, {}}})", vector.inputs().map(|input| format!("x[{input}]")).join(", "))
            }
            Formula::Leaf(Read::Register(register)) => {
                let offset = constant(self.unit.registers[*register].kind.offset());
                format!("($signed({{1'b0, q{}{}}}) + {offset})", self.n, self.bits(*register))
            }
            Formula::Binary(operator, sides) => {
                format!("({} {} {})", self.signed(&sides[0], width), operator.symbol(), self.signed(&sides[1], width))
            }
            _ => unreachable!("a formula's types agree"),
        }
    }
}
