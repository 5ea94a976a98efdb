//! Conditions and values, as a `.sup` file writes them.

use std::fmt;

use itertools::Itertools;

use super::quoted;
use crate::diagnostic::Place;
use crate::expr::Expr;

/// Once its names are looked up, its leaves are whatever they stand for.
pub type Condition<A = Atom> = Expr<A>;

/// A name as written: a signal, an edge, a variable, a value or a state.
#[derive(Clone, Debug)]
pub struct Atom {
    pub name: String,
    /// The ticks for which it must have held.
    pub delay: Option<u32>,
    pub place: Place,
}

impl fmt::Display for Atom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = &self.name;
        let is_constant = ["true", "false"].contains(&name.as_str()) || name.bytes().all(|byte| byte.is_ascii_digit());
        match self.delay {
            Some(ticks) => write!(f, "{ticks}/{}", quoted(name)),
            None if is_constant => write!(f, "\"{name}\""),
            None => f.write_str(&quoted(name)),
        }
    }
}

/// As the `.sup` language writes it.
impl fmt::Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let operand = |part: &Self| match part {
            Self::All(parts) | Self::Any(parts) if !parts.is_empty() => format!("({part})"),
            Self::Binary(..) => format!("({part})"),
            _ => part.to_string(),
        };
        match self {
            Self::Bool(truth) => write!(f, "{}", u8::from(*truth)),
            Self::Number(number) => write!(f, "{number}"),
            Self::Leaf(atom) => write!(f, "{atom}"),
            Self::Not(inner) => write!(f, "!{}", operand(inner)),
            Self::All(parts) if parts.is_empty() => f.write_str("1"),
            Self::Any(parts) if parts.is_empty() => f.write_str("0"),
            Self::All(parts) => write!(f, "{}", parts.iter().map(operand).format(" & ")),
            Self::Any(parts) => write!(f, "{}", parts.iter().map(operand).format(" | ")),
            Self::Binary(operator, operands) => {
                // `!` binds more loosely than a comparison.
                let side = |side: &Self| if matches!(side, Self::Not(_)) { format!("({side})") } else { operand(side) };
                write!(f, "{} {} {}", side(&operands[0]), operator.symbol(), side(&operands[1]))
            }
        }
    }
}
