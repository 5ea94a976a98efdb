//! A unit of rules in the reference: a plain reading of them, one after the other.

use std::fmt::Write;

use itertools::Itertools;

use crate::expr::Operator;
use crate::system::rules::{Formula, Kind, Read, RuleUnit};

/// Declares `nextN`, `yN`, `coveredN` and `unusedN` for the unit whose code is `qN`.
pub fn declare(out: &mut String, n: usize, unit: &RuleUnit) {
    let offsets = unit.offsets();
    let reading = Reading { unit, n, offsets: &offsets };

    let width = unit.code(&unit.reset_values()).len();
    let _ = writeln!(out, "reg [{}:0] next{n}; reg covered{n}; wire unused{n} = 0;", width - 1);
    let _ = writeln!(out, "always @* begin next{n} = q{n}; covered{n} = 0;");
    for rule in &unit.rules {
        let _ = write!(out, "if (!covered{n} && x[{}] && {}) begin ", rule.event, reading.spell(&rule.guard));
        for (register, value) in &rule.updates {
            let kind = &unit.registers[*register].kind;
            let stored = match kind {
                Kind::Flag => reading.spell(value),
                _ => reading.spell(&Formula::binary(Operator::Minus, value.clone(), kind.offset())),
            };
            let _ = write!(out, "next{n}{} = {stored}; ", reading.bits(*register));
        }
        let _ = writeln!(out, "covered{n} = 1; end");
    }
    let _ = writeln!(out, "end\nwire [{}:0] y{n};", unit.outputs.len());
    for (bit, level) in unit.levels.iter().enumerate() {
        let _ = writeln!(out, "assign y{n}[{bit}] = {};", reading.spell(level));
    }
}

struct Reading<'a> {
    unit: &'a RuleUnit,
    n: usize,
    offsets: &'a [usize],
}

impl Reading<'_> {
    fn bits(&self, register: usize) -> String {
        let low = self.offsets[register];
        format!("[{}:{low}]", low + self.unit.registers[register].kind.width() - 1)
    }

    fn spell(&self, formula: &Formula) -> String {
        let each = |parts: &[Formula], joint| format!("({})", parts.iter().map(|part| self.spell(part)).join(joint));
        match formula {
            Formula::Bool(truth) => format!("1'b{}", u8::from(*truth)),
            Formula::Leaf(Read::Register(flag)) => format!("q{}{}", self.n, self.bits(*flag)),
            Formula::Leaf(Read::Guard(rule)) => self.spell(&self.unit.rules[*rule].guard),
            Formula::Not(inner) => format!("(!{})", self.spell(inner)),
            Formula::All(parts) => each(parts, " && "),
            Formula::Any(parts) => each(parts, " || "),
            Formula::Binary(operator, sides) if self.unit.is_truth_value(&sides[0]) => {
                each(&**sides, operator.symbol())
            }
            _ => self.signed(formula, self.room_for(formula)),
        }
    }

    /// The bits, with one for the sign, that hold every number in it. At Verilog's own 32, a division would take Yosys
    /// minutes.
    fn room_for(&self, formula: &Formula) -> usize {
        let (least, most) = self.unit.bounds(formula).expect("a unit's arithmetic is plain");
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
            Formula::Leaf(Read::Name(_, index)) => constant(*index as i64),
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
