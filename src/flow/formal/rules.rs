//! A unit of rules in the reference: a plain reading of them, one after the other.

use std::fmt::Write;

use itertools::Itertools;

use crate::system::rules::{Formula, Read, RuleUnit};

/// Declares `nextN`, `yN`, `coveredN` and `unusedN` for the unit whose code is `qN`.
pub fn declare(out: &mut String, n: usize, unit: &RuleUnit) {
    let offsets = unit.offsets();
    let bits = |register: usize| {
        format!("[{}:{}]", offsets[register] + unit.registers[register].kind.width() - 1, offsets[register])
    };
    let spell = |formula: &Formula| spell(formula, unit, &|register| format!("q{n}{}", bits(register)));

    let width = unit.code(&unit.reset_values()).len();
    let _ = writeln!(out, "reg [{}:0] next{n}; reg covered{n}; wire unused{n} = 0;", width - 1);
    let _ = writeln!(out, "always @* begin next{n} = q{n}; covered{n} = 0;");
    for rule in &unit.rules {
        let _ = write!(out, "if (!covered{n} && x[{}] && {}) begin ", rule.event, spell(&rule.guard));
        for (register, value) in &rule.updates {
            let _ = write!(out, "next{n}{} = {}; ", bits(*register), spell(value));
        }
        let _ = writeln!(out, "covered{n} = 1; end");
    }
    let _ = writeln!(out, "end\nwire [{}:0] y{n};", unit.outputs.len());
    for (bit, level) in unit.levels.iter().enumerate() {
        let _ = writeln!(out, "assign y{n}[{bit}] = {};", spell(level));
    }
}

fn spell(formula: &Formula, unit: &RuleUnit, register: &impl Fn(usize) -> String) -> String {
    let part = |part: &Formula| spell(part, unit, register);
    match formula {
        Formula::Bool(truth) => format!("1'b{}", u8::from(*truth)),
        Formula::Number(number) => format!("({number})"),
        Formula::Leaf(Read::Register(number)) => register(*number),
        Formula::Leaf(Read::Guard(rule)) => part(&unit.rules[*rule].guard),
        Formula::Not(inner) => format!("(!{})", part(inner)),
        Formula::All(parts) => format!("({})", parts.iter().map(part).join(" && ")),
        Formula::Any(parts) => format!("({})", parts.iter().map(part).join(" || ")),
        Formula::Binary(operator, operands) => {
            let symbol = operator.symbol();
            format!("({} {symbol} {})", part(&operands[0]), part(&operands[1]))
        }
    }
}
