//! Fewer look-up tables or shorter paths, by a random walk over networks that agree wherever it matters.
//!
//! Synthesis cannot do this, since it knows neither the codes in use nor the open entries. The walk tries its steps on a
//! sample of patterns, which is quick but can mislead it. So a SAT solver checks each stretch of steps, and a pattern that
//! refutes one joins the sample.

mod facts;
mod gates;
mod lut;
mod map;
mod network;
mod prover;
mod runs;
mod sample;
mod search;
mod shape;
#[cfg(test)]
mod tests;
mod walk;

pub use facts::{Facts, FieldValue};
pub use gates::{Gates, Wire};
pub use lut::{LUT_INPUTS, Lut};
pub use network::Network;
pub use runs::{Circuit, Runs};
pub use sample::Pattern;
pub use search::{MAX_GATES, Plan, search};

/// How many patterns are worth giving a problem.
pub const PATTERNS: usize = 1 << 12;

/// What a variable is. An output never gets a path from a later kind than it has, which could close a loop outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Source {
    Register,
    Level,
    Event,
}

#[derive(Clone, Copy)]
pub struct Function {
    pub value: Wire,
    /// Where its level matters.
    pub care: Wire,
    pub is_output: bool,
}

pub struct Problem {
    pub gates: Gates,
    /// For each variable.
    pub sources: Vec<Source>,
    pub functions: Vec<Function>,
    /// So many of the first functions go to flip-flops, which are the first variables and have the last function as their
    /// enable. What matters of those is the level that the flip-flop gets.
    pub gated: usize,
    /// Likely levels of the variables, and at least one. They only save the solver time.
    pub patterns: Vec<Pattern>,
}
