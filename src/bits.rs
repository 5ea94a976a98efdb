//! Arithmetic on words of any kind of bit: decision diagrams, or the wires of gates.
//!
//! The least significant bit comes first. Operands have one width, at which they wrap.

/// A way to build Boolean functions.
pub trait Logic {
    type Bit: Clone;
    /// Why a function could not be built.
    type Error;

    fn constant(&self, level: bool) -> Self::Bit;
    fn is_low(&self, bit: &Self::Bit) -> bool;
    fn not(&self, bit: &Self::Bit) -> Self::Bit;
    fn xor(&mut self, left: &Self::Bit, right: &Self::Bit) -> Built<Self>;
    fn choose(&mut self, condition: &Self::Bit, then: &Self::Bit, otherwise: &Self::Bit) -> Built<Self>;

    /// Is told of each carry, which is where a sum grows.
    fn note_carry(&mut self, _carry: &Self::Bit) {}
}

pub type Built<L, T = <L as Logic>::Bit> = Result<T, <L as Logic>::Error>;
pub type Word<L> = Vec<<L as Logic>::Bit>;

/// The width that tells so many things apart.
pub fn to_count(count: usize) -> usize {
    count.next_power_of_two().trailing_zeros() as usize
}

/// The width of an unsigned number, and at least 1.
pub fn to_hold(number: i64) -> usize {
    number.max(1).ilog2() as usize + 1
}

/// In two's complement.
pub fn constant<L: Logic>(logic: &L, number: i64, width: usize) -> Word<L> {
    (0..width).map(|weight| logic.constant(number >> weight.min(63) & 1 == 1)).collect()
}

/// The sum, and the carry out of it.
pub fn sum<L: Logic>(logic: &mut L, left: &[L::Bit], right: &[L::Bit]) -> Built<L, (Word<L>, L::Bit)> {
    add(logic, left, right, false)
}

/// The difference, and whether `left` is at least `right` if both are unsigned.
pub fn difference<L: Logic>(logic: &mut L, left: &[L::Bit], right: &[L::Bit]) -> Built<L, (Word<L>, L::Bit)> {
    let complement: Word<L> = right.iter().map(|bit| logic.not(bit)).collect();
    add(logic, left, &complement, true)
}

fn add<L: Logic>(logic: &mut L, left: &[L::Bit], right: &[L::Bit], carry: bool) -> Built<L, (Word<L>, L::Bit)> {
    let (mut sum, mut carry) = (Vec::new(), logic.constant(carry));
    for (left, right) in left.iter().zip(right) {
        let differ = logic.xor(left, right)?;
        sum.push(logic.xor(&differ, &carry)?);
        carry = logic.choose(&differ, &carry, left)?;
        logic.note_carry(&carry);
    }
    Ok((sum, carry))
}

pub fn choose<L: Logic>(logic: &mut L, condition: &L::Bit, then: &[L::Bit], otherwise: &[L::Bit]) -> Built<L, Word<L>> {
    then.iter().zip(otherwise).map(|(then, otherwise)| logic.choose(condition, then, otherwise)).collect()
}

pub fn product<L: Logic>(logic: &mut L, left: &[L::Bit], right: &[L::Bit]) -> Built<L, Word<L>> {
    let zero = constant(logic, 0, left.len());
    let mut product = zero.clone();
    for (shift, factor) in right.iter().enumerate() {
        if !logic.is_low(factor) {
            let row = choose(logic, factor, &left[..left.len() - shift], &zero)?;
            let (upper, _) = sum(logic, &product[shift..], &row)?;
            product.splice(shift.., upper);
        }
    }
    Ok(product)
}

/// The quotient and the remainder, by long division. The top two bits of both operands are 0.
pub fn divide<L: Logic>(logic: &mut L, dividend: &[L::Bit], divisor: &[L::Bit]) -> Built<L, (Word<L>, Word<L>)> {
    let (mut quotient, mut rest) = (Vec::new(), constant(logic, 0, dividend.len()));
    for bit in dividend.iter().rev() {
        rest.rotate_right(1);
        rest[0] = bit.clone();

        let (reduced, _) = difference(logic, &rest, divisor)?;
        let fits = logic.not(&reduced[reduced.len() - 1]);
        rest = choose(logic, &fits, &reduced, &rest)?;
        quotient.insert(0, fits);
    }
    Ok((quotient, rest))
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    struct Levels;

    impl Logic for Levels {
        type Bit = bool;
        type Error = ();

        fn constant(&self, level: bool) -> bool {
            level
        }

        fn is_low(&self, bit: &bool) -> bool {
            !bit
        }

        fn not(&self, bit: &bool) -> bool {
            !bit
        }

        fn xor(&mut self, left: &bool, right: &bool) -> Built<Self> {
            Ok(left != right)
        }

        fn choose(&mut self, condition: &bool, then: &bool, otherwise: &bool) -> Built<Self> {
            Ok(if *condition { *then } else { *otherwise })
        }
    }

    #[test]
    fn words_of_six_bits_compute_as_integers_do() {
        let word = |number: i64| constant(&Levels, number, 6);
        for (a, b) in (0..64).cartesian_product(0..64) {
            let (left, right) = (word(a), word(b));
            assert_eq!(sum(&mut Levels, &left, &right), Ok((word(a + b), a + b >= 64)));
            assert_eq!(difference(&mut Levels, &left, &right), Ok((word(a - b), a >= b)));
            assert_eq!(product(&mut Levels, &left, &right), Ok(word(a * b)));
            if a < 16 && (1..16).contains(&b) {
                assert_eq!(divide(&mut Levels, &left, &right), Ok((word(a / b), word(a % b))));
            }
        }
    }
}
