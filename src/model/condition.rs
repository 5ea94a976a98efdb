//! Boolean conditions, as charts and plain state machines write them.

use std::fmt;

use itertools::Itertools;

use super::quoted;
use crate::diagnostic::{Diagnostic, Place};

/// An empty `All` is true and an empty `Any` is false.
#[derive(Clone, Debug)]
pub enum Condition<A = Atom> {
    Atom(A),
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

/// A name as written: a signal, an edge or a step variable.
#[derive(Clone, Debug)]
pub struct Atom {
    pub name: String,
    /// The ticks for which it must have held.
    pub delay: Option<u32>,
    pub place: Place,
}

impl<A> Condition<A> {
    pub const TRUE: Self = Self::All(Vec::new());

    pub fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }

    pub fn holds(&self, atom: &impl Fn(&A) -> bool) -> bool {
        match self {
            Self::Atom(own) => atom(own),
            Self::Not(inner) => !inner.holds(atom),
            Self::All(parts) => parts.iter().all(|part| part.holds(atom)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(atom)),
        }
    }

    pub fn resolve<B>(&self, atom: &mut impl FnMut(&A) -> Result<B, Diagnostic>) -> Result<Condition<B>, Diagnostic> {
        Ok(match self {
            Self::Atom(own) => Condition::Atom(atom(own)?),
            Self::Not(inner) => inner.resolve(atom)?.negated(),
            Self::All(parts) => Condition::All(parts.iter().map(|part| part.resolve(atom)).try_collect()?),
            Self::Any(parts) => Condition::Any(parts.iter().map(|part| part.resolve(atom)).try_collect()?),
        })
    }
}

/// As the `.sup` language writes it.
impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bracketed = |part: &Self| match part {
            Self::All(parts) | Self::Any(parts) if !parts.is_empty() => format!("({part})"),
            _ => part.to_string(),
        };
        match self {
            Self::Atom(Atom { name, delay: Some(ticks), .. }) => write!(f, "{ticks}/{}", quoted(name)),
            Self::Atom(Atom { name, .. }) if ["0", "1", "true", "false"].contains(&name.as_str()) => {
                write!(f, "\"{name}\"")
            }
            Self::Atom(Atom { name, .. }) => f.write_str(&quoted(name)),
            Self::Not(inner) => write!(f, "!{}", bracketed(inner)),
            Self::All(parts) | Self::Any(parts) if parts.is_empty() => {
                write!(f, "{}", u8::from(matches!(self, Self::All(_))))
            }
            Self::All(parts) => write!(f, "{}", parts.iter().map(bracketed).format(" & ")),
            Self::Any(parts) => write!(f, "{}", parts.iter().map(bracketed).format(" | ")),
        }
    }
}
