//! The `.sup` language.

mod automaton;
pub mod lexer;
mod read;
pub mod signals;
mod write;

pub use read::{Include, read};
pub use write::{to_string, write};
