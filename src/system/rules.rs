//! A unit of registers and rules. Its states are never listed, so it may have any number of them.

use std::ops::Range;

use itertools::Itertools;

use super::scan::{Scan, Wire};
use super::{Policy, Promise};
use crate::bits;
use crate::expr::{Expr, Operator};
use crate::limits::fixed::DATA_MAGNITUDE;

#[derive(Clone)]
pub struct RuleUnit {
    pub name: String,
    /// What it was made from.
    pub origin: &'static str,
    /// What its model calls a register, and a rule.
    pub nouns: [&'static str; 2],
    pub notation: Notation,
    /// The design's inputs that it knows, sorted, but no input variable. An event among them that fires no rule is unspecified.
    pub inputs: Vec<usize>,
    /// The design's outputs that it drives, sorted, and what it drives them with.
    pub outputs: Vec<usize>,
    pub drives: Vec<Drive>,
    pub registers: Vec<Register>,
    /// Fails for registers that only an upset can lead to. The policy `fault` watches it.
    pub legal: Formula,
    /// A tick fires the first whose event is high and whose guard holds.
    pub rules: Vec<Rule>,
    /// It also fires each of these whose guard holds. Where they assign one register, the later wins, and a rule wins
    /// over all of them.
    pub routine: Vec<Rule>,
    pub scan: Option<Scan>,
    /// Conditions on the registers that have names. Each reads only earlier ones.
    pub terms: Vec<(String, Formula)>,
    /// Whether its guards read the events of a whole period. A tick that fires no rule is then unspecified.
    pub is_sampled: bool,
}

/// One output with its truth value, or the bits of a vector with their number.
#[derive(Clone)]
pub struct Drive {
    pub outputs: Range<usize>,
    pub value: Formula,
    /// Whether it follows the inputs between ticks.
    pub is_mealy: bool,
}

#[derive(Clone)]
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
    /// Those that its scan shows, and of the flags among them only those that are set, as in `X1,X5,parts=3`.
    Set,
}

#[derive(Clone)]
pub struct Rule {
    /// An input of the design. A unit over levels has none, and its guards read the inputs.
    pub event: Option<usize>,
    pub guard: Formula,
    /// Registers with their new values, which all read the state before the tick.
    pub updates: Vec<(usize, Formula)>,
    /// Further updates, each under a condition. No two that hold together give one register different values.
    pub effects: Vec<Effect>,
    /// What it does, in the model's words, where its event does not say.
    pub label: Option<String>,
}

#[derive(Clone)]
pub struct Effect {
    pub guard: Formula,
    pub updates: Vec<(usize, Formula)>,
}

/// Its types agree: truth values, numbers and names do not mix. Its arithmetic never wraps.
pub type Formula = Expr<Read>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Read {
    Register(usize),
    /// A register, and a position in its list of names.
    Name(usize, usize),
    /// Whether the guard of this rule holds. Only the enables of events ask that.
    Guard(usize),
    /// One of the unit's terms.
    Term(usize),
    /// The level of an input of the design.
    Input(usize),
    /// The number that this many inputs spell, from the most significant.
    Vector {
        first: usize,
        width: usize,
    },
    /// A wire of the scan that holds a truth value.
    Wire(usize),
    /// A register, and a wire of the scan that holds one of its values.
    Version(usize, usize),
    /// What the rules give this register. Only a scan asks that.
    Next(usize),
    /// Whether this scan is a reset.
    Reset,
}

impl Read {
    /// The design's inputs that it reads.
    pub fn inputs(self) -> Range<usize> {
        match self {
            Self::Input(input) => input..input + 1,
            Self::Vector { first, width } => first..first + width,
            _ => 0..0,
        }
    }

    /// The register whose type it has.
    pub fn register(self) -> Option<usize> {
        match self {
            Self::Register(register) | Self::Next(register) | Self::Version(register, _) | Self::Name(register, _) => {
                Some(register)
            }
            _ => None,
        }
    }

    pub fn wire(self) -> Option<usize> {
        if let Self::Wire(wire) | Self::Version(_, wire) = self { Some(wire) } else { None }
    }
}

impl From<Read> for Formula {
    fn from(read: Read) -> Self {
        Self::Leaf(read)
    }
}

impl Formula {
    /// Whether a truth value has this level.
    pub fn literal(read: Read, is_high: bool) -> Self {
        if is_high { read.into() } else { !Self::from(read) }
    }

    /// Whether a register of names holds this one.
    pub fn is_at(register: usize, name: usize) -> Self {
        Self::binary(Operator::Equal, Read::Register(register), Read::Name(register, name))
    }

    pub fn reads(&self, test: impl Fn(Read) -> bool) -> bool {
        !self.is_everywhere(&|part| !matches!(part, Self::Leaf(read) if test(*read)))
    }

    pub fn has_plain_arithmetic(&self, registers: &[Register]) -> bool {
        let limit = DATA_MAGNITUDE as i64;
        self.is_everywhere(&|part| part.extent(registers).is_some_and(|(least, most)| -limit <= least && most <= limit))
    }

    /// A truth value, without those of its parts that these values of the registers decide.
    pub fn with_known(&self, values: &[i64]) -> Self {
        let known = |read: &Read| match *read {
            Read::Register(register) => values[register],
            Read::Name(_, index) => index as i64,
            _ => unreachable!("it has been searched for other reads"),
        };
        match self {
            Self::All(parts) => Self::all(parts.iter().map(|part| part.with_known(values))),
            _ if self.reads(|read| !matches!(read, Read::Register(_) | Read::Name(..))) => self.clone(),
            _ => Self::Bool(self.evaluate(&known) != 0),
        }
    }

    /// The least and the most that it can be, for any bits in the registers, even those of no value.
    pub fn extent(&self, registers: &[Register]) -> Option<(i64, i64)> {
        self.bounds(&|read| match *read {
            Read::Register(register) | Read::Next(register) | Read::Version(register, _) => {
                let kind = &registers[register].kind;
                (kind.offset(), kind.offset() + (1 << kind.width()) - 1)
            }
            Read::Name(_, index) => (index as i64, index as i64),
            Read::Guard(_) | Read::Term(_) | Read::Input(_) | Read::Wire(_) | Read::Reset => (0, 1),
            Read::Vector { width, .. } => (0, (1 << width) - 1),
        })
    }
}

impl Drive {
    pub fn new(outputs: Range<usize>, value: Formula) -> Self {
        Self { outputs, is_mealy: value.reads(|read| !read.inputs().is_empty()), value }
    }

    /// An event's enable.
    pub fn by_rules(output: usize, rules: impl Iterator<Item = usize>) -> Self {
        Self::new(output..output + 1, Formula::any(rules.map(Read::Guard)))
    }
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
        bits::to_hold(self.values().1 - self.offset())
    }

    pub fn names(&self) -> &[String] {
        if let Self::Named(names) = self { names } else { &[] }
    }
}

impl Register {
    /// Whether it holds one of its values, if it is the one with this number.
    pub fn is_legal(&self, number: usize) -> Formula {
        let compared = |operator, limit| Formula::binary(operator, Read::Register(number), limit);
        match self.kind {
            Kind::Flag => true.into(),
            Kind::Range { low, high } => compared(Operator::AtLeast, low) & compared(Operator::AtMost, high),
            Kind::Named(ref names) => Formula::any((0..names.len()).map(|name| Formula::is_at(number, name))),
        }
    }

    pub fn are_legal(registers: &[Self]) -> Formula {
        Formula::all(registers.iter().enumerate().map(|(number, register)| register.is_legal(number)))
    }

    pub fn spell(&self, value: i64) -> String {
        match &self.kind {
            Kind::Flag => (value != 0).to_string(),
            Kind::Range { .. } => value.to_string(),
            Kind::Named(names) => names[value as usize].clone(),
        }
    }
}

impl RuleUnit {
    /// All but `legal` and the scan's probes.
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        let rules = || self.rules.iter().chain(&self.routine);
        let updates = rules().flat_map(|rule| &rule.updates).map(|(_, value)| value);
        let effects = rules().flat_map(|rule| &rule.effects);
        let of_effects =
            effects.flat_map(|effect| effect.updates.iter().map(|(_, value)| value).chain([&effect.guard]));
        let of_rules = rules()
            .map(|rule| &rule.guard)
            .chain(updates)
            .chain(of_effects)
            .chain(self.terms.iter().map(|(_, term)| term));
        of_rules.chain(self.scan_formulas()).chain(self.drives.iter().map(|drive| &drive.value))
    }

    fn scan_formulas(&self) -> impl Iterator<Item = &Formula> {
        self.scan.iter().flat_map(|scan| {
            let of_wires = scan.wires.iter().flat_map(Wire::formulas);
            of_wires.chain(scan.results.iter().flatten()).chain([&scan.open])
        })
    }

    pub fn wires(&self) -> &[Wire] {
        self.scan.as_ref().map_or(&[], |scan| &scan.wires)
    }

    /// The register's value after the tick, unless the rules decide that.
    pub fn result(&self, register: usize) -> Option<&Formula> {
        self.scan.as_ref()?.results[register].as_ref()
    }

    /// Its rules, and the probes of its scan.
    pub fn step_count(&self) -> usize {
        self.rules.len() + self.scan.as_ref().map_or(0, |scan| scan.probes.len())
    }

    /// The registers that a person wants to see.
    pub fn shown(&self) -> Vec<usize> {
        self.scan.as_ref().map_or_else(|| (0..self.registers.len()).collect(), |scan| scan.shown.clone())
    }

    pub fn bounds(&self, formula: &Formula) -> (i64, i64) {
        formula.extent(&self.registers).expect("a unit's arithmetic is plain")
    }

    /// What every unit must have: each number fits 31 bits, and only what is not negative is divided, by a constant.
    pub fn has_plain_arithmetic(&self) -> bool {
        self.formulas().all(|formula| formula.has_plain_arithmetic(&self.registers))
    }

    /// What a person would call its states: the names that its registers take, and the registers that a state's name lists.
    pub fn landmarks(&self) -> Vec<Formula> {
        let mut landmarks = Vec::new();
        for number in self.shown() {
            match (self.notation, &self.registers[number].kind) {
                (Notation::Sum | Notation::Set, Kind::Flag) => landmarks.push(Read::Register(number).into()),
                (Notation::Sum, _) => landmarks.push(Formula::binary(Operator::Unequal, Read::Register(number), 0)),
                (_, kind) => landmarks.extend((0..kind.names().len()).map(|name| Formula::is_at(number, name))),
            }
        }
        landmarks
    }

    /// Whether some output depends on a register.
    pub fn shows_state(&self) -> bool {
        let mut terms: Vec<bool> = Vec::new();
        let is_of_state = |read, terms: &[bool]| match read {
            Read::Term(term) => terms[term],
            read => matches!(read, Read::Register(_)),
        };
        for (_, term) in &self.terms {
            terms.push(term.reads(|read| is_of_state(read, &terms)));
        }

        let shows = |read| match read {
            Read::Guard(rule) => self.rules[rule].guard.reads(|read| is_of_state(read, &terms)),
            read => is_of_state(read, &terms),
        };
        self.drives.iter().any(|drive| drive.value.reads(shows))
    }

    /// The most ticks that one of its timers counts.
    pub fn longest_wait(&self) -> usize {
        let counted = self.routine.iter().flat_map(|rule| &rule.updates).map(|(register, _)| register);
        let counters = counted.chain(self.scan.iter().flat_map(|scan| &scan.counters));
        // All that a sampled unit counts is ticks.
        let counters = counters.copied().chain((0..self.registers.len()).filter(|_| self.is_sampled));
        counters.map(|register| self.registers[register].kind.values().1 as usize).max().unwrap_or(0)
    }

    /// Whether a state is written with the names of its registers.
    pub fn names_its_parts(&self) -> bool {
        self.notation != Notation::Sum
    }

    pub fn is_truth_value(&self, formula: &Formula) -> bool {
        match formula {
            Formula::Number(_) | Formula::Leaf(Read::Vector { .. }) => false,
            Formula::Leaf(read) => read.register().is_none_or(|register| self.registers[register].kind == Kind::Flag),
            Formula::Binary(operator, _) => operator.is_comparison(),
            _ => true,
        }
    }

    pub fn is_name(&self, formula: &Formula) -> bool {
        let Formula::Leaf(read) = formula else { return false };
        read.register().is_some_and(|register| matches!(self.registers[register].kind, Kind::Named(_)))
    }

    /// The design's inputs on which its behaviour depends under this policy, sorted.
    pub fn read_inputs(&self, policy: Policy, promise: Promise) -> Vec<usize> {
        let mut inputs = self.rules.iter().filter_map(|rule| rule.event).collect_vec();
        if policy == Policy::Fault && promise == Promise::OneAtATime {
            inputs.extend(&self.inputs);
        }
        for formula in self.formulas() {
            formula.for_each_leaf(&mut |read| inputs.extend(read.inputs()));
        }
        inputs.into_iter().sorted().dedup().collect()
    }
}
