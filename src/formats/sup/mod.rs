//! The `.sup` language.

mod automaton;
pub mod lexer;
mod read;
mod write;

pub use read::{Include, read};
pub use write::{to_string, write};
