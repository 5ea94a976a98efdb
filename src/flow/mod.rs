//! Runs outside tools on a build folder.

pub mod bitstream;
pub mod folder;
pub mod simulators;
mod tool;
pub mod verify;
