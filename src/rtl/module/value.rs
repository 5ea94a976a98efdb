//! What a circuit computes with.

use std::ops::{BitAnd, BitOr, Not};

use crate::expr::{Expr, Operator};

/// One bit, a vector or a count. `!`, `&` and `|` are for bits alone.
pub type Value = Expr<Leaf>;

/// Each of these three numbers something of one module.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SignalId(pub(super) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ConstantId(pub(super) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ParameterId(pub(super) u32);

/// A signal of one bit, or one bit of a vector.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Bit {
    pub signal: SignalId,
    pub index: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Leaf {
    Signal(SignalId),
    Constant(ConstantId),
    Parameter(ParameterId),
    /// A parameter, as wide as the counter that counts up to it.
    Limit(ParameterId),
    /// Zeros and ones, the most significant first.
    Code(Box<str>),
    /// A number of this width.
    Sized(usize, u64),
    /// A number or a vector as a number of this width: with zeros added at the top, or cut short.
    Resized(SignalId, usize),
    /// A vector of this width whose only 1 is at the position that the constant gives.
    OneHot(usize, ConstantId),
    /// A string, for a parameter of a vendor's primitive.
    Text(Box<str>),
    Bit(SignalId, usize),
    /// The bit at the position that the constant gives.
    NamedBit(SignalId, ConstantId),
    /// `width` bits, from bit `low` upwards.
    Slice {
        vector: SignalId,
        low: usize,
        width: usize,
    },
    /// The first is the most significant.
    Concat(Box<[SignalId]>),
    /// The word of a memory at an address.
    Lookup {
        memory: SignalId,
        address: SignalId,
    },
    /// Whether any bit is set.
    AnySet(SignalId),
    /// Whether more than one bit is set.
    SeveralSet(SignalId),
    /// The vector with all but its lowest set bit cleared.
    LowestSet(SignalId),
    /// The first vector with the bits of the second cleared.
    Except(SignalId, SignalId),
}

impl Leaf {
    pub fn for_each_signal(&self, visit: &mut impl FnMut(SignalId)) {
        match *self {
            Self::Constant(_) | Self::Parameter(_) | Self::Limit(_) => {}
            Self::Code(_) | Self::Sized(..) | Self::OneHot(..) | Self::Text(_) => {}
            Self::Signal(signal)
            | Self::Bit(signal, _)
            | Self::NamedBit(signal, _)
            | Self::Slice { vector: signal, .. } => {
                visit(signal);
            }
            Self::Resized(signal, _) => visit(signal),
            Self::AnySet(signal) | Self::SeveralSet(signal) | Self::LowestSet(signal) => visit(signal),
            Self::Lookup { memory: first, address: second } | Self::Except(first, second) => {
                visit(first);
                visit(second);
            }
            Self::Concat(ref parts) => parts.iter().copied().for_each(visit),
        }
    }
}

impl SignalId {
    pub fn equals(self, other: impl Into<Value>) -> Value {
        Value::binary(Operator::Equal, self, other)
    }

    pub fn differs_from(self, other: impl Into<Value>) -> Value {
        Value::binary(Operator::Unequal, self, other)
    }

    pub fn plus_one(self) -> Value {
        Value::binary(Operator::Plus, self, 1)
    }

    pub fn minus_one(self) -> Value {
        Value::binary(Operator::Minus, self, 1)
    }

    pub fn any_set(self) -> Value {
        Leaf::AnySet(self).into()
    }
}

impl From<SignalId> for Leaf {
    fn from(signal: SignalId) -> Self {
        Self::Signal(signal)
    }
}

impl From<Bit> for Leaf {
    fn from(Bit { signal, index }: Bit) -> Self {
        index.map_or(Self::Signal(signal), |index| Self::Bit(signal, index))
    }
}

impl From<Bit> for Value {
    fn from(bit: Bit) -> Self {
        Self::Leaf(bit.into())
    }
}

impl From<Leaf> for Value {
    fn from(leaf: Leaf) -> Self {
        Self::Leaf(leaf)
    }
}

impl From<SignalId> for Value {
    fn from(signal: SignalId) -> Self {
        Self::Leaf(Leaf::Signal(signal))
    }
}

impl From<ConstantId> for Value {
    fn from(constant: ConstantId) -> Self {
        Self::Leaf(Leaf::Constant(constant))
    }
}

impl Not for SignalId {
    type Output = Value;

    fn not(self) -> Value {
        !Value::from(self)
    }
}

impl<R: Into<Value>> BitAnd<R> for SignalId {
    type Output = Value;

    fn bitand(self, other: R) -> Value {
        Value::from(self) & other
    }
}

impl<R: Into<Value>> BitOr<R> for SignalId {
    type Output = Value;

    fn bitor(self, other: R) -> Value {
        Value::from(self) | other
    }
}
