//! The combinational logic of a module as gates, bit by bit.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::luts::{Gates, Wire};
use crate::bits;
use crate::expr::Operator;
use crate::rtl::module::{Arm, Bit, Choice, ConstantId, ConstantValue, Item, Leaf, Module, SignalId, Statement, Value};

/// The least significant bit comes first.
type Word = Vec<Wire>;

/// Each method gives `None` for what is better left to synthesis: a product, a quotient, or a memory.
pub struct Blaster<'a> {
    module: &'a Module,
    gates: &'a mut Gates,
    /// By signal and position.
    levels: BTreeMap<(SignalId, usize), Wire>,
}

fn code(digits: &str) -> Word {
    digits.bytes().rev().map(|digit| Wire::constant(digit == b'1')).collect()
}

/// The wire of each sink, given that of each source.
pub fn blast(
    module: &Module,
    gates: &mut Gates,
    sources: impl Iterator<Item = (Bit, Wire)>,
    sinks: &[Bit],
) -> Option<Vec<Wire>> {
    let key = |bit: &Bit| (bit.signal, bit.index.unwrap_or(0));
    let mut blaster = Blaster { module, gates, levels: sources.map(|(bit, wire)| (key(&bit), wire)).collect() };
    for item in module.items() {
        match item {
            Item::Wire(signal, choice) => blaster.assign(&Leaf::Signal(*signal), choice)?,
            Item::Assign { target, value, .. } => blaster.assign(target, value)?,
            Item::Combinational { body, .. } => blaster.run(body, Wire::HIGH)?,
            _ => {}
        }
    }
    sinks.iter().map(|bit| blaster.levels.get(&key(bit)).copied()).collect()
}

impl Blaster<'_> {
    fn position(&self, constant: ConstantId) -> Option<usize> {
        if let ConstantValue::Position(position) = self.module[constant].value { Some(position) } else { None }
    }

    /// The bits of one signal that the leaf stands for.
    fn bits(&self, leaf: &Leaf) -> Option<Vec<(SignalId, usize)>> {
        let (signal, low, width) = match *leaf {
            Leaf::Signal(signal) => (signal, 0, self.module[signal].shape.width()),
            Leaf::Bit(vector, position) => (vector, position, 1),
            Leaf::NamedBit(vector, name) => (vector, self.position(name)?, 1),
            Leaf::Slice { vector, low, width } => (vector, low, width),
            _ => return None,
        };
        Some((low..low + width).map(|position| (signal, position)).collect())
    }

    fn assign(&mut self, target: &Leaf, choice: &Choice) -> Option<()> {
        let bits = self.bits(target)?;
        let mut word = self.value(&choice.otherwise, bits.len())?;
        for (condition, value) in choice.cases.iter().rev() {
            let (condition, value) = (self.truth(condition)?, self.value(value, bits.len())?);
            word = bits::choose(self.gates, &condition, &value, &word).ok()?;
        }
        self.levels.extend(bits.into_iter().zip(word));
        Some(())
    }

    /// The statements take effect only where `is_reached` is high.
    fn run(&mut self, statements: &[Statement], is_reached: Wire) -> Option<()> {
        for statement in statements {
            match statement {
                Statement::Blank | Statement::Comment(_) => {}
                Statement::Set { target, value, .. } => {
                    let bits = self.bits(target)?;
                    for (bit, wire) in bits.iter().zip(self.value(value, bits.len())?) {
                        let before = self.levels.get(bit).copied().unwrap_or(Wire::LOW);
                        self.levels.insert(*bit, self.gates.choose(is_reached, wire, before));
                    }
                }
                Statement::If(arms) | Statement::Apart { arms, .. } => self.first_of(arms, Value::clone, is_reached)?,
                Statement::Case(subject, arms) => self.first_of(arms, |&name| subject.equals(name), is_reached)?,
            }
        }
        Some(())
    }

    fn first_of<T>(&mut self, arms: &[Arm<T>], test: impl Fn(&T) -> Value, mut is_reached: Wire) -> Option<()> {
        let tests = arms.iter().map(|arm| self.truth(&arm.test.as_ref().map_or(true.into(), &test)));
        for (arm, holds) in arms.iter().zip(tests.collect::<Option<Vec<_>>>()?) {
            let is_taken = self.gates.and(is_reached, holds);
            self.run(&arm.body, is_taken)?;
            is_reached = self.gates.and(is_reached, !holds);
        }
        Some(())
    }

    fn truth(&mut self, value: &Value) -> Option<Wire> {
        self.value(value, 1)?.first().copied()
    }

    /// `width` is for a bare number. All else has a width of its own.
    fn value(&mut self, value: &Value, width: usize) -> Option<Word> {
        Some(match value {
            Value::Bool(level) => vec![Wire::constant(*level)],
            Value::Number(number) => bits::constant(self.gates, *number, width),
            Value::Leaf(leaf) => self.leaf(leaf)?,
            Value::Not(inner) => vec![!self.truth(inner)?],
            Value::All(parts) | Value::Any(parts) => {
                let parts: Word = parts.iter().map(|part| self.truth(part)).collect::<Option<_>>()?;
                vec![if matches!(value, Value::All(_)) { self.gates.all(parts) } else { self.gates.any(parts) }]
            }
            Value::Binary(operator, sides) => {
                let left = self.value(&sides[0], width)?;
                let right = self.value(&sides[1], left.len()).filter(|right| right.len() == left.len())?;
                self.operation(*operator, &left, &right)?
            }
        })
    }

    fn leaf(&mut self, leaf: &Leaf) -> Option<Word> {
        let read =
            |leaf: Leaf| self.bits(&leaf)?.iter().map(|bit| self.levels.get(bit).copied()).collect::<Option<Word>>();
        Some(match *leaf {
            Leaf::Constant(name) => match &self.module[name].value {
                ConstantValue::Code(digits) | ConstantValue::Number(digits) => code(digits),
                ConstantValue::Position(_) => return None,
            },
            Leaf::Code(ref digits) => code(digits),
            Leaf::Sized(width, number) => bits::constant(self.gates, number as i64, width),
            Leaf::Resized(signal, width) => {
                read(signal.into())?.into_iter().pad_using(width, |_| Wire::LOW).take(width).collect()
            }
            Leaf::Concat(ref parts) => {
                parts.iter().rev().map(|&part| read(part.into())).collect::<Option<Vec<_>>>()?.concat()
            }
            Leaf::AnySet(vector) => {
                let word = read(vector.into())?;
                vec![self.gates.any(word)]
            }
            Leaf::SeveralSet(vector) => {
                let word = read(vector.into())?;
                vec![self.gates.tally(&word)[1]]
            }
            Leaf::LowestSet(vector) => {
                let word = read(vector.into())?;
                self.lowest_set(&word)
            }
            _ => read(leaf.clone())?,
        })
    }

    /// In groups of three, since a table has room for those and for whether any bit before them is set.
    fn lowest_set(&mut self, word: &[Wire]) -> Word {
        if word.len() <= 3 {
            return (0..word.len())
                .map(|bit| self.gates.all(word[..bit].iter().map(|&lower| !lower).chain([word[bit]])))
                .collect();
        }
        let groups = word.chunks(3).map(|group| self.gates.any(group.iter().copied())).collect_vec();
        let is_first_group = self.lowest_set(&groups);

        let mut lowest = Word::new();
        for (group, is_first) in word.chunks(3).zip(is_first_group) {
            let within = self.lowest_set(group);
            lowest.extend(within.into_iter().map(|bit| self.gates.and(bit, is_first)));
        }
        lowest
    }

    fn operation(&mut self, operator: Operator, left: &[Wire], right: &[Wire]) -> Option<Word> {
        Some(match operator {
            Operator::Plus => bits::sum(self.gates, left, right).ok()?.0,
            Operator::Minus => bits::difference(self.gates, left, right).ok()?.0,
            Operator::Equal | Operator::Unequal | Operator::Xor => {
                let differences = left.iter().zip(right).map(|(&a, &b)| self.gates.xor(a, b)).collect_vec();
                vec![self.gates.any(differences).at(operator != Operator::Equal)]
            }
            Operator::AtLeast | Operator::Less => vec![self.is_at_least(left, right).at(operator == Operator::AtLeast)],
            Operator::AtMost | Operator::Greater => {
                vec![self.is_at_least(right, left).at(operator == Operator::AtMost)]
            }
            Operator::Times | Operator::Divided | Operator::Modulo => return None,
        })
    }

    fn is_at_least(&mut self, left: &[Wire], right: &[Wire]) -> Wire {
        let Ok((_, carry)) = bits::difference(self.gates, left, right);
        carry
    }
}
