//! Machines as register-transfer logic. Names, codes and the order of tests are decided here,
//! once, and Verilog, VHDL, testbenches and traces all share them.

mod code_map;
mod codes;
mod equations;
mod fields;
mod keywords;
mod layout;
mod logic;
pub mod module;
mod names;
mod register_names;
mod reset;
mod unit;

pub use code_map::{CodeMap, SEARCH_MARK, style_key};
pub use codes::{Codes, Encoding};
pub use equations::{Behaviour, Equations, Interval, Next, Rom, equations};
pub use fields::{Exclusion, Field, Slice};
pub use layout::{Layout, LayoutOptions, UnitLayout, has_port_prefix};
pub use logic::{Expr, Minimizer, Operand, factor};
pub use names::{Namespace, ascii, identifier, shows_name};
pub use register_names::RuleNames;
pub use reset::Reset;
pub use unit::{Action, Branch, UnitLogic};
