//! Arithmetic on numbers whose bits are decision diagrams.

use biodivine_lib_bdd::{Bdd, BddVariableSet, op_function};

use crate::bits::{self, Built, Logic};

/// A product of two wide numbers has no small diagram. Past this size the answer is `None`.
const MAX_NODES: usize = 20_000;

/// The least significant bit comes first. Operands have one width, at which they wrap.
pub type Word = Vec<Bdd>;

pub fn and(left: &Bdd, right: &Bdd) -> Option<Bdd> {
    Bdd::binary_op_with_limit(MAX_NODES, left, right, op_function::and)
}

pub fn or(left: &Bdd, right: &Bdd) -> Option<Bdd> {
    Bdd::binary_op_with_limit(MAX_NODES, left, right, op_function::or)
}

pub fn xor(left: &Bdd, right: &Bdd) -> Option<Bdd> {
    Bdd::binary_op_with_limit(MAX_NODES, left, right, op_function::xor)
}

pub fn choose(condition: &Bdd, then: &Bdd, otherwise: &Bdd) -> Option<Bdd> {
    or(&and(condition, then)?, &and(&condition.not(), otherwise)?)
}

#[derive(Clone, Copy)]
pub struct Arithmetic<'a>(pub &'a BddVariableSet);

pub struct TooLarge;

impl Logic for Arithmetic<'_> {
    type Bit = Bdd;
    type Error = TooLarge;

    fn constant(&self, level: bool) -> Bdd {
        if level { self.0.mk_true() } else { self.0.mk_false() }
    }

    fn is_low(&self, bit: &Bdd) -> bool {
        bit.is_false()
    }

    fn not(&self, bit: &Bdd) -> Bdd {
        bit.not()
    }

    fn xor(&mut self, left: &Bdd, right: &Bdd) -> Built<Self> {
        xor(left, right).ok_or(TooLarge)
    }

    fn choose(&mut self, condition: &Bdd, then: &Bdd, otherwise: &Bdd) -> Built<Self> {
        choose(condition, then, otherwise).ok_or(TooLarge)
    }
}

impl Arithmetic<'_> {
    /// In two's complement.
    pub fn constant(self, number: i64, width: usize) -> Word {
        bits::constant(&self, number, width)
    }

    /// With zeros added at the top, or cut short.
    pub fn resized(self, mut word: Word, width: usize) -> Word {
        word.resize(width, self.0.mk_false());
        word
    }

    pub fn sum(mut self, left: &[Bdd], right: &[Bdd]) -> Option<Word> {
        Some(bits::sum(&mut self, left, right).ok()?.0)
    }

    pub fn difference(mut self, left: &[Bdd], right: &[Bdd]) -> Option<Word> {
        Some(bits::difference(&mut self, left, right).ok()?.0)
    }

    pub fn product(mut self, left: &[Bdd], right: &[Bdd]) -> Option<Word> {
        bits::product(&mut self, left, right).ok()
    }

    /// The quotient and the remainder. The top two bits of both operands are 0.
    pub fn divide(mut self, dividend: &[Bdd], divisor: &[Bdd]) -> Option<(Word, Word)> {
        bits::divide(&mut self, dividend, divisor).ok()
    }

    pub fn are_equal(self, left: &[Bdd], right: &[Bdd]) -> Option<Bdd> {
        left.iter().zip(right).try_fold(self.0.mk_true(), |all, (left, right)| and(&all, &xor(left, right)?.not()))
    }

    /// The width must hold their difference.
    pub fn is_less(self, left: &[Bdd], right: &[Bdd]) -> Option<Bdd> {
        self.difference(left, right)?.pop()
    }
}
