//! What is done with a build folder: simulation, proofs, netlists, marking and bitstreams.

pub mod bitstream;
pub mod cosimulate;
pub mod exercise;
pub mod formal;
pub mod gaps;
pub mod marking;
pub mod monitor;
pub mod netlist;
pub mod outcome;
mod ports;
pub mod sources;
