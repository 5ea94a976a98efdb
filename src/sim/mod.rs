//! The reference simulator, its stimuli, and its traces.
//!
//! It runs machines, not their logic, so a fault in encoding or minimising shows as a mismatch.

mod allowed;
pub mod compare;
mod coverage;
mod levels;
pub mod listing;
pub mod monitor;
pub mod possible;
pub mod replay;
mod run;
mod search;
mod simulator;
mod steps;
mod stimulus;
mod tables;
pub mod trace;
pub mod vcd;
pub mod walk;
pub mod wave;
pub mod wrapped;

pub use coverage::{Coverage, Meter};
pub use run::{CoreRun, Ports, Run};
pub use simulator::Simulator;
pub use stimulus::{Cycle, Sink, Stimulus};
