//! The properties that make a translated supervisor control its plant, with counterexamples.
//!
//! Nearly every violation is a predicate on the state of a product: of the closed loop, or of the
//! closed loop with helper automata. `local` tries to rule one out among a few neighbouring
//! automata; what is left goes to an engine, which finds the shortest way there. `network` and `response` check
//! untimed models on `symbolic`'s diagrams instead.

mod closed_loop;
mod futures;
mod local;
pub mod network;
mod properties;
mod report;
mod response;
#[cfg(test)]
mod tests;

pub use properties::{Options, check};
pub use report::{Property, Report, Violation};
