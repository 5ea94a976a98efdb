//! sup2hdl turns supervisory-control models into Verilog and VHDL, and checks the result.
//!
//! The supported interface is the command line, which [`run`] offers to other Rust programs.
//! `docs/architecture.md` is a tour of what lies behind it.

mod automata;
mod bits;
mod check;
mod circuit;
mod cli;
mod diagnostic;
mod diagram;
mod driver;
mod emit;
mod expr;
mod files;
mod flow;
mod folder;
mod formats;
mod interrupt;
mod io;
mod limits;
mod markup;
mod methods;
mod model;
mod optimize;
mod parallel;
mod report;
mod rtl;
mod sim;
mod symbolic;
mod synth;
mod system;
mod text;
mod tools;
mod wrap;

pub use cli::run;
pub use interrupt::clean_up_on_signals;

/// How generated files name their maker.
const GENERATOR: &str = concat!("sup2hdl ", env!("CARGO_PKG_VERSION"));
