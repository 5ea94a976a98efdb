//! Runs outside tools on a build folder.

pub mod bitstream;
pub mod cosimulate;
pub mod exercise;
pub mod formal;
mod ghdl_export;
pub mod measure;
pub mod netlist;
mod nextpnr;
pub mod outcome;
mod scratch;
pub mod simulators;
pub mod sources;
mod tool;
mod yosys;
