//! Operations on automata, and the state spaces of their products.

mod composition;
mod explicit;
mod groups;
mod minimize;
mod observer;
pub mod period;
mod predicate;
mod product;
mod space;
mod state_set;
mod symbolic;
#[cfg(test)]
pub mod testing;
mod timing;
mod variables;

pub use composition::Composition;
pub use explicit::{Explicit, Predecessors};
pub use groups::sharing_groups;
pub use minimize::minimize;
pub use observer::Observer;
pub use predicate::{InStates, Predicate};
pub use product::{product, tuple_states};
pub use space::{Engine, Lasso, Space};
pub use state_set::StateSet;
pub use timing::apply_bounds;
pub use variables::renamed;
