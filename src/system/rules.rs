//! A unit of registers and rules. Its states are never listed, so it may have any number of them.

use itertools::Itertools;

use super::{Policy, Reaction};
use crate::expr::Expr;

pub struct RuleUnit {
    pub name: String,
    /// What it was made from.
    pub origin: &'static str,
    /// What its model calls a register, and a rule.
    pub nouns: [&'static str; 2],
    /// The design's inputs that it reads, sorted. An event among them that fires no rule is unspecified.
    pub inputs: Vec<usize>,
    /// The design's outputs that it drives, sorted, and for each when it is high.
    pub outputs: Vec<usize>,
    pub levels: Vec<Formula>,
    /// Packed into one code, the first in the lowest bits.
    pub registers: Vec<Register>,
    /// A tick fires the first whose event is high and whose guard holds.
    pub rules: Vec<Rule>,
}

pub struct Register {
    pub name: String,
    pub kind: Kind,
    pub reset: i64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Flag,
    /// A number of things, in this many bits. No state that can be reached needs more.
    Count(usize),
}

pub struct Rule {
    /// An input of the design.
    pub event: usize,
    pub guard: Formula,
    /// Registers with their new values, which all read the state before the tick.
    pub updates: Vec<(usize, Formula)>,
}

/// A flag is a truth value. A count is only tested with `>=`, or changed with `+` and `-`, by a number that fits it.
pub type Formula = Expr<Read>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Read {
    Register(usize),
    /// Whether the guard of this rule holds. Only outputs ask that.
    Guard(usize),
}

impl Kind {
    pub fn width(self) -> usize {
        match self {
            Self::Flag => 1,
            Self::Count(width) => width,
        }
    }
}

/// `values` has a number for each register.
impl RuleUnit {
    pub fn reset_values(&self) -> Vec<i64> {
        self.registers.iter().map(|register| register.reset).collect()
    }

    fn evaluate(&self, formula: &Formula, values: &[i64]) -> i64 {
        formula.evaluate(&|read| match *read {
            Read::Register(register) => values[register],
            Read::Guard(rule) => self.evaluate(&self.rules[rule].guard, values),
        })
    }

    pub fn holds(&self, formula: &Formula, values: &[i64]) -> bool {
        self.evaluate(formula, values) != 0
    }

    /// `levels` holds all of the design's inputs.
    pub fn react(&self, values: &[i64], levels: &[bool]) -> Reaction {
        let step = self.rules.iter().position(|rule| levels[rule.event] && self.holds(&rule.guard, values));
        let events = self.inputs.iter().filter(|&&input| levels[input]).count();
        Reaction { step, is_specified: events == usize::from(step.is_some()) }
    }

    pub fn fire(&self, rule: usize, values: &mut [i64]) {
        let updates = &self.rules[rule].updates;
        let new_values = updates.iter().map(|(_, formula)| self.evaluate(formula, values)).collect_vec();
        for ((register, _), value) in updates.iter().zip(new_values) {
            values[*register] = value;
        }
    }

    /// The design's inputs on which its behaviour depends under this policy, sorted.
    pub fn read_inputs(&self, policy: Policy) -> Vec<usize> {
        if policy == Policy::Fault {
            self.inputs.clone()
        } else {
            self.rules.iter().map(|rule| rule.event).sorted().dedup().collect()
        }
    }

    /// The position of each register's lowest bit in the code.
    pub fn offsets(&self) -> Vec<usize> {
        let (mut offsets, mut next) = (Vec::new(), 0);
        for register in &self.registers {
            offsets.push(next);
            next += register.kind.width();
        }
        offsets
    }

    /// The most significant bit comes first.
    pub fn code(&self, values: &[i64]) -> String {
        let mut code = String::new();
        for (register, value) in self.registers.iter().zip(values).rev() {
            for bit in (0..register.kind.width()).rev() {
                code.push(if value >> bit & 1 == 1 { '1' } else { '0' });
            }
        }
        code
    }

    /// The registers that are not 0, as in `idle+3*parts`.
    pub fn describe(&self, values: &[i64]) -> String {
        let set = self.registers.iter().zip(values).filter(|(_, value)| **value != 0);
        set.map(|(Register { name, .. }, &value)| if value == 1 { name.clone() } else { format!("{value}*{name}") })
            .join("+")
    }
}
