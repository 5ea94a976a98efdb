//! Sets of values of registers and inputs, as decision diagrams, and steps between them.
//!
//! All work counts towards a budget, so that a search ends at the same point on every machine. `None` means that it is spent.

use std::cell::Cell;
use std::collections::BTreeSet;

use biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet, op_function};
use indexmap::IndexSet;
use itertools::Itertools;

use super::blast::Blaster;
use super::rules::{Formula, Read, Register};
use super::scan::{Cone, Wire};
use super::words::{self, Arithmetic, Word};
use super::{cover, cube};
use crate::automata::renamed;
use crate::expr::Operator;

const MAX_BITS: usize = 16_000;
const MAX_SET_NODES: usize = 400_000;
/// The parts of a relation are joined up to this size.
const CLUSTER_NODES: usize = 20_000;

/// Bit number `n` of its list has two variables: `2n` before a step, and `2n + 1` after.
pub struct Space<'a> {
    registers: &'a [Register],
    variables: BddVariableSet,
    /// A register with the weight of the bit, an input, or the reset.
    bits: IndexSet<(Read, usize)>,
    budget: Cell<usize>,
}

/// A relation between the values before and after, kept in parts. The bits that it does not change stay.
pub struct Step {
    changed: Vec<bool>,
    parts: Vec<Bdd>,
    /// For each bit, the last part that reads its old value.
    last_reader: Vec<usize>,
}

/// The wires of one piece of a scan, as functions of the values before it.
pub struct Logic<'a> {
    space: &'a Space<'a>,
    /// The bits that each holds. Empty for those that nothing asked for.
    wires: Vec<Word>,
}

impl<'a> Space<'a> {
    /// Neighbours in `groups` get neighbouring variables. The numbers in one group are interleaved, which keeps their sums small.
    pub fn new(registers: &'a [Register], groups: &[Vec<Read>], budget: usize) -> Option<Self> {
        let mut bits = IndexSet::new();
        for group in groups {
            let weighted = group.iter().flat_map(|&read| bits_of(read, registers).into_iter().enumerate());
            bits.extend(weighted.sorted_by_key(|(weight, _)| std::cmp::Reverse(*weight)).map(|(_, bit)| bit));
        }
        let variables = (bits.len() <= MAX_BITS).then(|| BddVariableSet::new_anonymous(2 * bits.len() as u16))?;
        Some(Self { registers, variables, bits, budget: Cell::new(budget) })
    }

    pub fn nothing(&self) -> Bdd {
        self.variables.mk_false()
    }

    pub fn has(&self, read: Read) -> bool {
        !self.positions(read).is_empty()
    }

    fn spend(&self, work: usize) -> Option<()> {
        self.budget.replace(self.budget.get().saturating_sub(work)).checked_sub(work).map(drop)
    }

    fn apply(&self, left: &Bdd, right: &Bdd, operation: fn(Option<bool>, Option<bool>) -> Option<bool>) -> Option<Bdd> {
        let result = Bdd::binary_op_with_limit(MAX_SET_NODES, left, right, operation)?;
        self.spend(result.size() + (left.size() + right.size()) / 8).map(|()| result)
    }

    pub fn both(&self, left: &Bdd, right: &Bdd) -> Option<Bdd> {
        self.apply(left, right, op_function::and)
    }

    pub fn either(&self, left: &Bdd, right: &Bdd) -> Option<Bdd> {
        self.apply(left, right, op_function::or)
    }

    pub fn without(&self, left: &Bdd, right: &Bdd) -> Option<Bdd> {
        self.apply(left, right, op_function::and_not)
    }

    pub fn meet(&self, left: &Bdd, right: &Bdd) -> Option<bool> {
        self.spend(1 + (left.size() + right.size()) / 16)?;
        Some(Bdd::binary_op_with_limit(1, left, right, op_function::and).is_none_or(|both| !both.is_false()))
    }

    /// Adds `more` to `all`, and returns what is new.
    pub fn grow(&self, all: &mut Bdd, more: &Bdd) -> Option<Bdd> {
        let new = self.without(more, all)?;
        *all = self.either(all, &new)?;
        Some(new)
    }

    /// The least significant first. Those that the space lacks are left out.
    fn positions(&self, read: Read) -> Vec<usize> {
        bits_of(read, self.registers).iter().filter_map(|bit| self.bits.get_index_of(bit)).collect()
    }

    fn variable(&self, number: usize) -> Bdd {
        self.variables.mk_var(BddVariable::from_index(number))
    }

    /// Every register at its reset value, in a reset, with these levels for the inputs. `None` is either level.
    pub fn start(&self, level: impl Fn(usize) -> Option<bool>) -> Bdd {
        let levels = self.bits.iter().enumerate().filter_map(|(position, &(read, weight))| {
            let is_high = match read {
                Read::Register(register) => {
                    let Register { kind, reset, .. } = &self.registers[register];
                    (reset - kind.offset()) >> weight & 1 == 1
                }
                Read::Input(input) => level(input)?,
                _ => true,
            };
            Some((2 * position, is_high))
        });
        cube(&self.variables, levels)
    }

    /// One member of a set that is not empty, with as few high bits as can be.
    pub fn pick(&self, set: &Bdd) -> Bdd {
        let levels = set.most_negative_valuation().expect("the set has a member").into_vector();
        cube(&self.variables, levels.into_iter().enumerate().step_by(2))
    }

    /// Those flags, of registers and inputs, that are high in what [`Self::pick`] gave.
    pub fn high_in(&self, member: &Bdd) -> Vec<Read> {
        let levels = member.most_negative_valuation().expect("it is one member").into_vector();
        self.bits.iter().enumerate().filter(|(position, _)| levels[2 * position]).map(|(_, &(read, _))| read).collect()
    }

    /// The set, with any values for what `is_freed` picks.
    pub fn freeing(&self, set: &Bdd, is_freed: impl Fn(Read) -> bool) -> Option<Bdd> {
        let freed = self.bits.iter().positions(|&(read, _)| is_freed(read));
        let result = set.exists(&freed.map(|position| BddVariable::from_index(2 * position)).collect_vec());
        self.spend(set.size() + result.size()).map(|()| result)
    }

    /// A short formula that holds wherever `must` does, and only where `may` does.
    pub fn formula(&self, must: &Bdd, may: &Bdd) -> Option<Formula> {
        let literal = |(variable, is_high): cover::Literal| {
            let (read, weight) = self.bits[variable / 2];
            let bit = match read.register().map(|register| &self.registers[register].kind) {
                None | Some(super::rules::Kind::Flag) => read.into(),
                Some(super::rules::Kind::Named(names)) => {
                    let with_bit = (0..names.len()).filter(|name| name >> weight & 1 == 1);
                    Formula::any(with_bit.filter_map(|name| Some(Formula::is_at(read.register()?, name))))
                }
                Some(kind) => {
                    let stored = Formula::binary(Operator::Minus, read, kind.offset());
                    let shifted = Formula::binary(Operator::Divided, stored, 1 << weight);
                    Formula::binary(Operator::Equal, Formula::binary(Operator::Modulo, shifted, 2), 1)
                }
            };
            if is_high { bit } else { !bit }
        };
        let cubes = cover::irredundant(must, may, &self.variables)?;
        Some(Formula::any(cubes.into_iter().map(|cube| Formula::all(cube.into_iter().map(literal)))))
    }
}

/// The least significant first.
fn bits_of(read: Read, registers: &[Register]) -> Vec<(Read, usize)> {
    match read {
        Read::Register(register) => (0..registers[register].kind.width()).map(|weight| (read, weight)).collect(),
        Read::Input(_) | Read::Vector { .. } => read.inputs().rev().map(|input| (Read::Input(input), 0)).collect(),
        _ => vec![(read, 0)],
    }
}

/// Steps.
impl Space<'_> {
    fn step(&self, changed: impl IntoIterator<Item = usize>, mut parts: Vec<Bdd>) -> Option<Step> {
        // Neighbours are joined in pairs, round after round, since one growing product would take quadratic time.
        loop {
            let (before, mut joined) = (parts.len(), Vec::new());
            let mut rest = parts.into_iter().peekable();
            while let Some(first) = rest.next() {
                let with = |second| Bdd::binary_op_with_limit(CLUSTER_NODES, &first, second, op_function::and);
                let both = rest.peek().filter(|second| first.size() + second.size() < CLUSTER_NODES).and_then(with);
                joined.push(both.inspect(|_| _ = rest.next()).unwrap_or(first));
            }
            parts = joined;
            self.spend(parts.iter().map(Bdd::size).sum())?;
            if parts.len() == before {
                break;
            }
        }
        if parts.is_empty() {
            parts.push(self.variables.mk_true());
        }

        let mut step = Step { changed: vec![false; self.bits.len()], last_reader: vec![0; self.bits.len()], parts };
        changed.into_iter().for_each(|position| step.changed[position] = true);
        for (number, part) in step.parts.iter().enumerate() {
            for variable in part.support_set() {
                step.last_reader[variable.to_index() / 2] = number;
            }
        }
        Some(step)
    }

    /// At most one of `ports` takes another value, and all of `freed` take any.
    pub fn change_one(&self, ports: &[Read], freed: &[Read]) -> Option<Step> {
        let ports = ports.iter().map(|&port| self.positions(port)).filter(|own| !own.is_empty()).sorted().collect_vec();
        let (mut none, mut at_most_one) = (self.variables.mk_true(), self.variables.mk_true());
        for port in ports.iter().rev() {
            let mut stays = self.variables.mk_true();
            for position in port {
                stays = stays.and(&self.variable(2 * position).iff(&self.variable(2 * position + 1)));
            }
            at_most_one = self.either(&self.both(&stays, &at_most_one)?, &none)?;
            none = self.both(&stays, &none)?;
        }

        let freed = freed.iter().flat_map(|&read| self.positions(read));
        self.step(ports.iter().flatten().copied().chain(freed), vec![at_most_one])
    }

    pub fn after(&self, set: &Bdd, step: &Step) -> Option<Bdd> {
        let mut set = set.clone();
        for (number, part) in step.parts.iter().enumerate() {
            let is_done = |variable: BddVariable| {
                let position = variable.to_index() / 2;
                variable.to_index().is_multiple_of(2) && step.changed[position] && step.last_reader[position] == number
            };
            set = self.product(&set, part, is_done)?;
        }
        Some(renamed(&set, |variable| variable & !1))
    }

    pub fn before(&self, set: &Bdd, step: &Step) -> Option<Bdd> {
        let mut set = renamed(set, |variable| variable + usize::from(step.changed.get(variable / 2) == Some(&true)));
        for (number, part) in step.parts.iter().enumerate() {
            let own: BTreeSet<_> =
                if step.parts.len() > 1 { part.support_set().into_iter().collect() } else { BTreeSet::new() };
            let is_last = number + 1 == step.parts.len();
            set = self
                .product(&set, part, |variable| variable.to_index() % 2 == 1 && (is_last || own.contains(&variable)))?;
        }
        Some(set)
    }

    fn product(&self, set: &Bdd, part: &Bdd, is_dropped: impl Fn(BddVariable) -> bool) -> Option<Bdd> {
        let result = Bdd::binary_op_with_exists_trigger(set, part, is_dropped, op_function::and);
        self.spend(2 * (set.size() + result.size()) + part.size() / 8)?;
        (result.size() <= MAX_SET_NODES).then_some(result)
    }
}

impl<'a> Logic<'a> {
    /// Works out the wires that `wanted` depends on.
    pub fn new<'f>(space: &'a Space<'a>, wires: &[Wire], wanted: impl Iterator<Item = &'f Formula>) -> Option<Self> {
        let mut cone = Cone::default();
        wanted.for_each(|formula| _ = cone.add(formula, wires));

        let mut logic = Self { space, wires: vec![Word::new(); wires.len()] };
        for number in cone.wires {
            let wire = &wires[number];
            let mut word = logic.stored(wire.like, &wire.otherwise)?;
            for (condition, value) in wire.cases.iter().rev() {
                let (condition, value) = (logic.truth(condition)?, logic.stored(wire.like, value)?);
                word = value
                    .iter()
                    .zip(&word)
                    .map(|(then, other)| words::choose(&condition, then, other))
                    .collect::<Option<_>>()?;
            }
            space.spend(word.iter().map(Bdd::size).sum())?;
            logic.wires[number] = word;
        }
        Some(logic)
    }

    pub fn truth(&self, formula: &Formula) -> Option<Bdd> {
        self.blast(|blaster| blaster.truth(formula))
    }

    fn blast<T>(&self, job: impl FnOnce(&Blaster) -> T) -> T {
        let Space { registers, ref variables, .. } = *self.space;
        job(&Blaster { variables, registers, read: &|read, width| self.read(read, width) })
    }

    fn read(&self, read: Read, width: usize) -> Option<Word> {
        let (space, arithmetic) = (self.space, Arithmetic(&self.space.variables));
        let stored = match read {
            Read::Name(_, index) => return Some(arithmetic.constant(index as i64, width)),
            Read::Wire(wire) | Read::Version(_, wire) => self.wires[wire].clone(),
            _ => space.positions(read).into_iter().map(|position| space.variable(2 * position)).collect(),
        };
        assert!(!stored.is_empty(), "the space has all that its formulas read");

        let stored = arithmetic.resized(stored, width);
        match read.register().map_or(0, |register| space.registers[register].kind.offset()) {
            0 => Some(stored),
            offset => arithmetic.sum(&stored, &arithmetic.constant(offset, width)),
        }
    }

    /// The bits that the register would hold. Without one the value is a truth value.
    fn stored(&self, register: Option<usize>, value: &Formula) -> Option<Word> {
        let Some(kind) = register.map(|register| &self.space.registers[register].kind) else {
            return Some(vec![self.truth(value)?]);
        };
        let raised = Formula::binary(Operator::Minus, value.clone(), kind.offset());
        self.blast(|blaster| blaster.number(if kind.offset() == 0 { value } else { &raised }, kind.width()))
    }

    /// Gives registers, or the reset, their new values.
    pub fn step(&self, updates: &[(Read, &Formula)]) -> Option<Step> {
        let (space, mut parts) = (self.space, Vec::new());
        for (read, value) in updates {
            for (position, bit) in space.positions(*read).into_iter().zip(self.stored(read.register(), value)?) {
                parts.push((position, words::xor(&space.variable(2 * position + 1), &bit)?.not()));
            }
        }
        let (changed, parts): (Vec<_>, _) = parts.into_iter().sorted_by_key(|(position, _)| *position).unzip();
        space.step(changed, parts)
    }
}
