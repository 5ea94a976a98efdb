//! Runs outside programs, each in a scratch folder and under a time limit.

mod ghdl_export;
pub mod measure;
pub mod nextpnr;
pub mod scratch;
pub mod simulators;
pub mod tool;
pub mod yosys;
