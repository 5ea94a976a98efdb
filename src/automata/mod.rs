//! Operations on automata: the synchronous product and minimisation.

mod composition;
mod minimize;
mod product;
mod state_set;
#[cfg(test)]
pub mod testing;

pub use composition::Composition;
pub use minimize::minimize;
pub use product::product;
pub use state_set::StateSet;
