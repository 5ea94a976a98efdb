//! Arithmetic on numbers whose bits are sets.

use std::convert::Infallible;

use super::store::{Set, Store};
use crate::bits::{self, Built, Logic};
use crate::expr::Operator;

/// In two's complement, from the least significant bit.
#[derive(Clone)]
pub struct Word {
    bits: Vec<Set>,
    /// The least and the most that it can be.
    pub ends: (i64, i64),
}

/// With a sign.
fn width_for((low, high): (i64, i64)) -> usize {
    (65 - high.max(!low).max(0).leading_zeros()) as usize
}

/// The least and the most of a result. `None` if it may divide by zero, or pass 62 bits.
pub fn ends_of(operator: Operator, left: (i64, i64), right: (i64, i64)) -> Option<(i64, i64)> {
    let magnitude = |(low, high): (i64, i64)| low.abs().max(high.abs());
    if matches!(operator, Operator::Divided | Operator::Modulo) {
        let most = magnitude(left);
        let low = if left.0 < 0 || right.0 < 0 { -most } else { 0 };
        return (right.0 > 0 || right.1 < 0).then_some((low, most));
    }

    let corners = [(left.0, right.0), (left.0, right.1), (left.1, right.0), (left.1, right.1)];
    let results =
        corners.map(|(left, right)| operator.apply(left, right).filter(|result| result.unsigned_abs() < 1 << 61));
    results
        .into_iter()
        .try_fold((i64::MAX, i64::MIN), |(low, high), result| Some((low.min(result?), high.max(result?))))
}

impl Word {
    /// A number that is not negative.
    pub fn unsigned(store: &Store, mut bits: Vec<Set>) -> Self {
        let ends = (0, (1 << bits.len()) - 1);
        bits.push(store.constant(false));
        Self { bits, ends }
    }

    pub fn constant(store: &Store, number: i64) -> Self {
        let ends = (number, number);
        Self { bits: bits::constant(&store, number, width_for(ends)), ends }
    }

    fn bit(&self, weight: usize) -> &Set {
        &self.bits[weight.min(self.bits.len() - 1)]
    }

    fn at_width(&self, width: usize) -> Vec<Set> {
        (0..width).map(|weight| self.bit(weight).clone()).collect()
    }

    pub fn compare(&self, store: &Store, operator: Operator, other: &Self) -> Set {
        match operator {
            Operator::Equal => !&self.differs(store, other),
            Operator::Less => self.is_less(store, other),
            Operator::AtMost => !&other.is_less(store, self),
            Operator::Greater => other.is_less(store, self),
            Operator::AtLeast => !&self.is_less(store, other),
            _ => self.differs(store, other),
        }
    }

    fn differs(&self, store: &Store, other: &Self) -> Set {
        let weights = 0..self.bits.len().max(other.bits.len());
        weights.fold(store.constant(false), |differs, weight| &differs | &(self.bit(weight) ^ other.bit(weight)))
    }

    fn is_less(&self, store: &Store, other: &Self) -> Set {
        let sign = self.bits.len().max(other.bits.len()) - 1;
        (0..=sign).fold(store.constant(false), |is_less, weight| {
            let (own, theirs) = (self.bit(weight), other.bit(weight));
            (own ^ theirs).choose(if weight == sign { own } else { theirs }, &is_less)
        })
    }

    /// [`ends_of`] must allow it.
    pub fn compute(&self, store: &Store, operator: Operator, other: &Self) -> Self {
        let ends = ends_of(operator, self.ends, other.ends).expect("hard arithmetic has been refused");
        let width = width_for(ends).max(self.bits.len()).max(other.bits.len()) + 1;
        let (left, right) = (self.at_width(width), other.at_width(width));

        let Ok(mut bits) = signed(store, operator, &left, &right);
        bits.truncate(width_for(ends));
        Self { bits, ends }
    }
}

/// A quotient rounds towards zero.
fn signed(mut store: &Store, operator: Operator, left: &[Set], right: &[Set]) -> Result<Vec<Set>, Infallible> {
    match operator {
        Operator::Plus => Ok(bits::sum(&mut store, left, right)?.0),
        Operator::Minus => Ok(bits::difference(&mut store, left, right)?.0),
        Operator::Times => bits::product(&mut store, left, right),
        _ => {
            let (left_sign, right_sign) = (&left[left.len() - 1], &right[right.len() - 1]);
            let (dividend, divisor) = (negated_if(store, left_sign, left)?, negated_if(store, right_sign, right)?);
            let (quotient, rest) = bits::divide(&mut store, &dividend, &divisor)?;
            match operator {
                Operator::Divided => negated_if(store, &(left_sign ^ right_sign), &quotient),
                _ => negated_if(store, left_sign, &rest),
            }
        }
    }
}

fn negated_if(mut store: &Store, condition: &Set, word: &[Set]) -> Result<Vec<Set>, Infallible> {
    if condition.is_empty() {
        return Ok(word.to_vec());
    }
    let zero = bits::constant(&store, 0, word.len());
    let (negative, _) = bits::difference(&mut store, &zero, word)?;
    bits::choose(&mut store, condition, &negative, word)
}

impl Logic for &Store<'_> {
    type Bit = Set;
    type Error = Infallible;

    fn constant(&self, level: bool) -> Set {
        Store::constant(self, level)
    }

    fn is_low(&self, bit: &Set) -> bool {
        bit.is_empty()
    }

    fn not(&self, bit: &Set) -> Set {
        !bit
    }

    fn xor(&mut self, left: &Set, right: &Set) -> Built<Self> {
        Ok(left ^ right)
    }

    fn choose(&mut self, condition: &Set, then: &Set, otherwise: &Set) -> Built<Self> {
        Ok(condition.choose(then, otherwise))
    }

    fn note_carry(&mut self, carry: &Set) {
        self.spend(carry.size());
    }
}
