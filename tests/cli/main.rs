//! The commands as a user runs them.

#[path = "../common/mod.rs"]
mod common;

mod boards;
mod build;
mod check;
mod codes;
mod corpus;
mod diff;
mod docs;
mod faudes;
mod formal;
mod formats;
mod language;
mod netlist;
mod reactive;
mod sim;
mod structured_text;
mod synth;
mod templates;
mod verify;
mod wrapper;
