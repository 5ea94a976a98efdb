//! Sets of a network's states as binary decision diagrams, from the crate `oxidd`.
//!
//! `order` places the cells, `encoding` gives each its bits, `system` has a relation for each event, and `saturation` follows
//! those. Each bit has two neighbouring variables: now, and after an event.

mod cover;
mod encoding;
mod frontier;
mod grounds;
mod mirror;
mod order;
mod saturation;
mod store;
mod system;
mod trace;
mod words;

pub use cover::GuardWriter;
pub use encoding::{bit_count, refuse_hard_arithmetic};
pub use frontier::Frontiers;
pub use grounds::Grounds;
pub use order::order;
pub use saturation::{Direction, Relation};
pub use store::{Set, race, run};
pub use system::{Cause, Source, System, Transition};
pub use trace::{Trace, spell_step};
