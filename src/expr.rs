//! Expressions over truth values and numbers. Each user chooses what the leaves are.

use std::ops::{BitAnd, BitOr, Not};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Expr<L> {
    Bool(bool),
    Number(i64),
    Leaf(L),
    Not(Box<Self>),
    /// Both have at least two parts.
    All(Vec<Self>),
    Any(Vec<Self>),
    Binary(Operator, Box<[Self; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Equal,
    Unequal,
    Plus,
    Minus,
}

impl Operator {
    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Equal | Self::Unequal)
    }
}

impl<L> Expr<L> {
    /// True if there are no parts.
    pub fn all(parts: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        let mut flat = Vec::new();
        for part in parts {
            match part.into() {
                Self::Bool(true) => {}
                Self::Bool(false) => return Self::Bool(false),
                Self::All(inner) => flat.extend(inner),
                other => flat.push(other),
            }
        }
        if flat.len() > 1 { Self::All(flat) } else { flat.pop().unwrap_or(Self::Bool(true)) }
    }

    /// False if there are no parts.
    pub fn any(parts: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        let mut flat = Vec::new();
        for part in parts {
            match part.into() {
                Self::Bool(false) => {}
                Self::Bool(true) => return Self::Bool(true),
                Self::Any(inner) => flat.extend(inner),
                other => flat.push(other),
            }
        }
        if flat.len() > 1 { Self::Any(flat) } else { flat.pop().unwrap_or(Self::Bool(false)) }
    }

    pub fn binary(operator: Operator, left: impl Into<Self>, right: impl Into<Self>) -> Self {
        Self::Binary(operator, Box::new([left.into(), right.into()]))
    }

    pub fn for_each_leaf(&self, visit: &mut impl FnMut(&L)) {
        let parts: &[Self] = match self {
            Self::Bool(_) | Self::Number(_) => return,
            Self::Leaf(leaf) => return visit(leaf),
            Self::Not(inner) => std::slice::from_ref(inner),
            Self::All(parts) | Self::Any(parts) => parts,
            Self::Binary(_, operands) => &**operands,
        };
        for part in parts {
            part.for_each_leaf(visit);
        }
    }
}

impl<L> From<bool> for Expr<L> {
    fn from(level: bool) -> Self {
        Self::Bool(level)
    }
}

impl<L> From<i64> for Expr<L> {
    fn from(number: i64) -> Self {
        Self::Number(number)
    }
}

impl<L> Not for Expr<L> {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Bool(level) => Self::Bool(!level),
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }
}

impl<L, R: Into<Self>> BitAnd<R> for Expr<L> {
    type Output = Self;

    fn bitand(self, other: R) -> Self {
        Self::all([self, other.into()])
    }
}

impl<L, R: Into<Self>> BitOr<R> for Expr<L> {
    type Output = Self;

    fn bitor(self, other: R) -> Self {
        Self::any([self, other.into()])
    }
}
