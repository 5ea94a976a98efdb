//! Waters and Supremica modules (`.wmod`).

mod expression;
mod graph;
mod module;
mod write;
mod write_data;

pub use module::read;
pub use write::write;

use super::xml::Element;

const ACCEPTING: &str = ":accepting";
const FORBIDDEN: &str = ":forbidden";

/// The children that say something about the model, and not about its drawing.
fn content(element: Element<'_>) -> impl Iterator<Item = Element<'_>> + Clone {
    element.children().filter(|child| !child.name().ends_with("Geometry") && child.name() != "Comment")
}
