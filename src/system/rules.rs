//! A unit of registers and rules. Its states are never listed, so it may have any number of them.

use itertools::Itertools;

use super::{Policy, Reaction};
use crate::expr::Expr;
use crate::limits::fixed::DATA_MAGNITUDE;

pub struct RuleUnit {
    pub name: String,
    /// What it was made from.
    pub origin: &'static str,
    /// What its model calls a register, and a rule.
    pub nouns: [&'static str; 2],
    pub notation: Notation,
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

#[derive(Clone, PartialEq, Eq)]
pub enum Kind {
    Flag,
    /// No state that can be reached has a value outside it.
    Range {
        low: i64,
        high: i64,
    },
    /// Its value is a position in this list.
    Named(Vec<String>),
}

/// How a state is written.
#[derive(Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Notation {
    /// The registers that are not 0, as in `idle+3*parts`.
    Sum,
    /// All of them, as in `M1=idle,parts=3`.
    List,
}

pub struct Rule {
    /// An input of the design.
    pub event: usize,
    pub guard: Formula,
    /// Registers with their new values, which all read the state before the tick.
    pub updates: Vec<(usize, Formula)>,
    /// What it does, in the model's words, where its event does not say.
    pub label: Option<String>,
}

/// Its types agree: truth values, numbers and names do not mix. Its arithmetic never wraps.
pub type Formula = Expr<Read>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Read {
    Register(usize),
    /// A register, and a position in its list of names.
    Name(usize, usize),
    /// Whether the guard of this rule holds. Only outputs ask that.
    Guard(usize),
}

impl Kind {
    /// The least and the greatest.
    pub fn values(&self) -> (i64, i64) {
        match self {
            Self::Flag => (0, 1),
            Self::Range { low, high } => (*low, *high),
            Self::Named(names) => (0, names.len() as i64 - 1),
        }
    }

    /// The value that bits of 0 stand for. It is 0 unless the range has negative numbers.
    pub fn offset(&self) -> i64 {
        self.values().0.min(0)
    }

    pub fn width(&self) -> usize {
        (self.values().1 - self.offset()).max(1).ilog2() as usize + 1
    }

    pub fn names(&self) -> &[String] {
        if let Self::Named(names) = self { names } else { &[] }
    }
}

impl Register {
    pub fn spell(&self, value: i64) -> String {
        match &self.kind {
            Kind::Flag => (value != 0).to_string(),
            Kind::Range { .. } => value.to_string(),
            Kind::Named(names) => names[value as usize].clone(),
        }
    }
}

impl RuleUnit {
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        let updates = self.rules.iter().flat_map(|rule| &rule.updates).map(|(_, value)| value);
        self.rules.iter().map(|rule| &rule.guard).chain(updates).chain(&self.levels)
    }

    /// For any bits in the registers, even those of no value.
    pub fn bounds(&self, formula: &Formula) -> Option<(i64, i64)> {
        formula.bounds(&|read| match *read {
            Read::Register(register) => {
                let kind = &self.registers[register].kind;
                (kind.offset(), kind.offset() + (1 << kind.width()) - 1)
            }
            Read::Name(_, index) => (index as i64, index as i64),
            Read::Guard(_) => (0, 1),
        })
    }

    /// What every unit must have: each number fits 31 bits, and only what is not negative is divided, by a constant.
    pub fn has_plain_arithmetic(&self) -> bool {
        let limit = DATA_MAGNITUDE as i64;
        let fits = |part: &Formula| self.bounds(part).is_some_and(|(least, most)| -limit <= least && most <= limit);
        self.formulas().all(|formula| formula.is_everywhere(&fits))
    }

    pub fn is_truth_value(&self, formula: &Formula) -> bool {
        match formula {
            Formula::Number(_) | Formula::Leaf(Read::Name(..)) => false,
            Formula::Leaf(Read::Register(register)) => self.registers[*register].kind == Kind::Flag,
            Formula::Binary(operator, _) => operator.is_comparison(),
            _ => true,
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
            Read::Name(_, index) => index as i64,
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
                code.push(if (value - register.kind.offset()) >> bit & 1 == 1 { '1' } else { '0' });
            }
        }
        code
    }

    pub fn describe(&self, values: &[i64]) -> String {
        let mut parts = Vec::new();
        for (register, &value) in self.registers.iter().zip(values) {
            let name = &register.name;
            match (self.notation, value) {
                (Notation::List, _) => parts.push(format!("{name}={}", register.spell(value))),
                (Notation::Sum, 0) => {}
                (Notation::Sum, 1) => parts.push(name.clone()),
                (Notation::Sum, _) => parts.push(format!("{value}*{name}")),
            }
        }
        parts.join(if self.notation == Notation::Sum { "+" } else { "," })
    }
}
