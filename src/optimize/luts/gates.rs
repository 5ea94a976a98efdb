//! Boolean functions as two-input AND gates, each built once however often it is asked for.

use std::convert::Infallible;
use std::ops::Not;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::bits;

/// A node or its complement. The nodes are numbered: the constant, the variables, and then the gates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Wire(u32);

impl Wire {
    pub const LOW: Self = Self(0);
    pub const HIGH: Self = Self(1);

    pub fn constant(level: bool) -> Self {
        Self(level.into())
    }

    pub fn variable(number: usize) -> Self {
        Self::of_node(1 + number)
    }

    pub(super) fn of_node(node: usize) -> Self {
        Self(2 * node as u32)
    }

    /// High where this wire has that level.
    pub fn at(self, level: bool) -> Self {
        if level { self } else { !self }
    }

    pub(super) fn node(self) -> usize {
        self.0 as usize / 2
    }

    pub(super) fn is_inverted(self) -> bool {
        self.0 % 2 == 1
    }
}

impl Not for Wire {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone)]
pub struct Gates {
    pub(super) variables: usize,
    /// Each comes after its inputs.
    pub(super) ands: IndexSet<[Wire; 2], FxBuildHasher>,
}

impl Gates {
    pub fn new(variables: usize) -> Self {
        Self { variables, ands: IndexSet::default() }
    }

    pub fn size(&self) -> usize {
        self.ands.len()
    }

    pub fn and(&mut self, a: Wire, b: Wire) -> Wire {
        match (a.min(b), a.max(b)) {
            (Wire::LOW, _) => Wire::LOW,
            (Wire::HIGH, other) => other,
            _ if a == b => a,
            _ if a == !b => Wire::LOW,
            (first, second) => Wire::of_node(1 + self.variables + self.ands.insert_full([first, second]).0),
        }
    }

    pub fn or(&mut self, a: Wire, b: Wire) -> Wire {
        !self.and(!a, !b)
    }

    pub fn xor(&mut self, a: Wire, b: Wire) -> Wire {
        self.choose(a, !b, b)
    }

    pub fn choose(&mut self, condition: Wire, then: Wire, otherwise: Wire) -> Wire {
        match (then, otherwise) {
            _ if then == otherwise => then,
            (Wire::HIGH, _) => self.or(condition, otherwise),
            (_, Wire::HIGH) => self.or(!condition, then),
            _ => {
                let (taken, other) = (self.and(condition, then), self.and(!condition, otherwise));
                self.or(taken, other)
            }
        }
    }

    /// A tree in which each four neighbours fill one look-up table.
    pub fn all(&mut self, wires: impl IntoIterator<Item = Wire>) -> Wire {
        let mut queue: Vec<_> = wires.into_iter().filter(|&wire| wire != Wire::HIGH).collect();
        let mut next = 0;
        loop {
            let end = queue.len().min(next + 4);
            let product = queue[next..end].iter().fold(Wire::HIGH, |product, &wire| self.and(product, wire));
            if end == queue.len() {
                return product;
            }
            queue.push(product);
            next = end;
        }
    }

    pub fn any(&mut self, wires: impl IntoIterator<Item = Wire>) -> Wire {
        !self.all(wires.into_iter().map(Not::not))
    }

    /// Whether at least one is high, and whether at least two are.
    pub fn tally(&mut self, wires: &[Wire]) -> [Wire; 2] {
        if wires.len() < 2 {
            return [self.any(wires.iter().copied()), Wire::LOW];
        }
        let (left, right) = wires.split_at(wires.len().next_power_of_two() / 2);
        let [[some_left, several_left], [some_right, several_right]] = [left, right].map(|half| self.tally(half));

        let both = self.and(some_left, some_right);
        [self.or(some_left, some_right), self.any([both, several_left, several_right])]
    }
}

impl bits::Logic for Gates {
    type Bit = Wire;
    type Error = Infallible;

    fn constant(&self, level: bool) -> Wire {
        Wire::constant(level)
    }

    fn is_low(&self, bit: &Wire) -> bool {
        *bit == Wire::LOW
    }

    fn not(&self, bit: &Wire) -> Wire {
        !*bit
    }

    fn xor(&mut self, left: &Wire, right: &Wire) -> bits::Built<Self> {
        Ok(Gates::xor(self, *left, *right))
    }

    fn choose(&mut self, condition: &Wire, then: &Wire, otherwise: &Wire) -> bits::Built<Self> {
        Ok(Gates::choose(self, *condition, *then, *otherwise))
    }
}
