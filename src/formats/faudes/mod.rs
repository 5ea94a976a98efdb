//! libFAUDES generators (`.gen`). Its XML flavour is its token flavour with more tags, and
//! libFAUDES lets a file mix them, so one parser reads both.

mod lexer;
mod names;
mod read;
mod write;

pub use read::read;
pub use write::write;
