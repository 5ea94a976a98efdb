//! Decides whether a formula can hold, and finds inputs for which it does, on decision diagrams.

use biodivine_lib_bdd::{Bdd, BddVariable, BddVariableSet};
use itertools::Itertools;

use super::blast::Blaster;
use super::rules::{Formula, Read, Register};
use super::words::{Arithmetic, Word};

const MAX_VARIABLES: usize = 10_000;

pub struct Solver<'a> {
    registers: &'a [Register],
    /// Those of the registers, if they are known.
    values: Option<&'a [i64]>,
}

/// The bits that one formula reads, each with its variable.
struct Problem<'a> {
    solver: &'a Solver<'a>,
    variables: BddVariableSet,
    /// In the order of the variables: what is read, and which of its bits.
    bits: Vec<(Read, usize)>,
}

impl<'a> Solver<'a> {
    /// Each register may hold any of its values.
    pub fn new(registers: &'a [Register]) -> Self {
        Self { registers, values: None }
    }

    pub fn at(registers: &'a [Register], values: &'a [i64]) -> Self {
        Self { registers, values: Some(values) }
    }

    /// False only if it is certain that it cannot.
    pub fn may_hold(&self, formula: &Formula) -> bool {
        let mut parts = vec![formula.clone()];
        for read in self.unknowns(formula) {
            if let Read::Register(register) = read {
                parts.push(self.registers[register].is_legal(register));
            }
        }

        let formula = Formula::all(parts);
        let diagram = Problem::new(self, &formula).and_then(|problem| problem.truth(&formula));
        diagram.is_none_or(|diagram| !diagram.is_false())
    }

    /// Levels of the design's inputs for which it holds, found by changing `levels` only where it insists. The registers
    /// must be known. `None` if there are none, or if that is too hard to tell.
    pub fn inputs_for(&self, formula: &Formula, mut levels: Vec<bool>) -> Option<Vec<bool>> {
        let problem = Problem::new(self, formula)?;
        let diagram = problem.truth(formula).filter(|diagram| !diagram.is_false())?;

        super::satisfy(&diagram, &mut levels, |variable| {
            let (read, weight) = problem.bits[variable];
            read.inputs().end - 1 - weight
        });
        Some(levels)
    }

    fn unknowns(&self, formula: &Formula) -> Vec<Read> {
        let mut reads = Vec::new();
        formula.for_each_leaf(&mut |&read| match read {
            Read::Register(_) if self.values.is_some() => {}
            Read::Name(..) | Read::Guard(_) | Read::Term(_) => {}
            _ => reads.push(read),
        });
        reads.into_iter().unique().collect()
    }

    fn width(&self, read: Read) -> usize {
        if let Read::Register(register) = read { self.registers[register].kind.width() } else { read.inputs().len() }
    }
}

impl<'a> Problem<'a> {
    fn new(solver: &'a Solver<'a>, formula: &Formula) -> Option<Self> {
        let unknowns = solver.unknowns(formula);
        let vectors = unknowns.iter().filter(|read| matches!(read, Read::Vector { .. })).collect_vec();
        let is_in_vector = |input: usize| vectors.iter().any(|vector| vector.inputs().contains(&input));

        let mut bits = Vec::new();
        for &read in unknowns.iter().filter(|read| !matches!(read, Read::Input(input) if is_in_vector(*input))) {
            bits.extend((0..solver.width(read)).map(|index| (read, index)));
        }

        // Sums and comparisons stay small if bits of one weight are neighbours.
        bits.sort_by_key(|&(read, index)| (solver.width(read) > 1, std::cmp::Reverse(index)));
        let count = u16::try_from(bits.len()).ok().filter(|&count| usize::from(count) <= MAX_VARIABLES)?;
        Some(Self { solver, variables: BddVariableSet::new_anonymous(count), bits })
    }

    fn arithmetic(&self) -> Arithmetic<'_> {
        Arithmetic(&self.variables)
    }

    fn variable(&self, is_wanted: impl Fn(Read, usize) -> bool) -> Option<Bdd> {
        let position = self.bits.iter().position(|&(read, index)| is_wanted(read, index))?;
        Some(self.variables.mk_var(BddVariable::from_index(position)))
    }

    fn truth(&self, formula: &Formula) -> Option<Bdd> {
        let read = |read, width| self.read(read, width);
        Blaster { variables: &self.variables, registers: self.solver.registers, read: &read }.truth(formula)
    }

    fn read(&self, read: Read, width: usize) -> Option<Word> {
        let arithmetic = self.arithmetic();
        match (read, self.solver.values) {
            (Read::Guard(_) | Read::Term(_) | Read::Wire(_) | Read::Version(..) | Read::Next(_) | Read::Reset, _) => {
                None
            }
            (Read::Name(_, index), _) => Some(arithmetic.constant(index as i64, width)),
            (Read::Register(register), Some(values)) => Some(arithmetic.constant(values[register], width)),
            (Read::Register(register), None) => {
                let kind = &self.solver.registers[register].kind;
                let bits = (0..kind.width()).map(|wanted| self.variable(|own, index| (own, index) == (read, wanted)));
                let stored = arithmetic.resized(bits.collect::<Option<_>>()?, width);
                arithmetic.sum(&stored, &arithmetic.constant(kind.offset(), width))
            }
            (Read::Input(_) | Read::Vector { .. }, _) => {
                let level = |input| self.variable(|own, index| own.inputs().rev().nth(index) == Some(input));
                Some(arithmetic.resized(read.inputs().rev().map(level).collect::<Option<_>>()?, width))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::expr::Operator;
    use crate::model::number_in;
    use crate::system::rules::Kind;

    const VECTOR: Read = Read::Vector { first: 1, width: 3 };

    fn number(random: &mut Rng, depth: u8) -> Formula {
        match random.u8(..if depth == 0 { 3 } else { 7 }) {
            0 => random.i64(-4..9).into(),
            1 => Read::Register(0).into(),
            2 => VECTOR.into(),
            3 => {
                let dividend = Formula::binary(Operator::Plus, number(random, 0), 4);
                Formula::binary([Operator::Divided, Operator::Modulo][random.usize(..2)], dividend, random.i64(1..6))
            }
            _ => {
                let operator = [Operator::Plus, Operator::Minus, Operator::Times][random.usize(..3)];
                Formula::binary(operator, number(random, depth - 1), number(random, depth - 1))
            }
        }
    }

    fn condition(random: &mut Rng) -> Formula {
        use Operator::*;
        let operator = [Equal, Unequal, Less, AtMost, Greater, AtLeast][random.usize(..6)];
        let comparison = Formula::binary(operator, number(random, 2), number(random, 1));
        match random.u8(..3) {
            0 => comparison & !Formula::from(Read::Input(random.usize(..4))),
            1 => Formula::binary(Equal, comparison, Read::Input(random.usize(..4))),
            _ => comparison,
        }
    }

    fn holds(formula: &Formula, value: i64, levels: &[bool]) -> bool {
        let read = |read: &Read| match read {
            Read::Register(_) => value,
            other => number_in(other.inputs(), |input| levels[input]),
        };
        formula.evaluate(&read) == 1
    }

    #[test]
    fn it_answers_as_trying_all_values_does() {
        let registers = [Register { name: "n".to_owned(), kind: Kind::Range { low: -3, high: 2 }, reset: 0 }];
        let all_levels = (0..16).map(|bits| (0..4).map(|bit| bits >> bit & 1 == 1).collect_vec()).collect_vec();

        let mut impossible = 0;
        for seed in 0..400 {
            let random = &mut Rng::with_seed(seed);
            let formula = condition(random) & condition(random);
            let can_hold_at = |value| all_levels.iter().any(|levels| holds(&formula, value, levels));
            assert_eq!(Solver::new(&registers).may_hold(&formula), (-3..=2).any(can_hold_at), "{formula:?}");
            impossible += usize::from(!(-3..=2).any(can_hold_at));

            let value = random.i64(-3..=2);
            let found = Solver::at(&registers, &[value]).inputs_for(&formula, vec![random.bool(); 4]);
            assert_eq!(found.map(|levels| holds(&formula, value, &levels)), can_hold_at(value).then_some(true));
        }
        assert!((50..350).contains(&impossible), "{impossible}");
    }
}
