//! Runs outside tools on a build folder.

pub mod bitstream;
pub mod cosimulate;
pub mod exercise;
pub mod folder;
pub mod formal;
pub mod lock;
pub mod measure;
pub mod netlist;
pub mod outcome;
pub mod simulators;
mod tool;
mod yosys;
