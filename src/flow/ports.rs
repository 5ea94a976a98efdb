//! Ports, as the Verilog that surrounds a core in a proof or a trial spells them.

use itertools::Itertools;

use crate::model::Bundle;

pub fn sized(port: &Bundle) -> String {
    format!("[{}:0] {}", port.width() - 1, port.name)
}

/// Each to the wire of its own name, after a comma.
pub fn connected<'a>(ports: impl IntoIterator<Item = &'a Bundle>) -> String {
    ports.into_iter().map(|port| format!(", .{0}({0})", port.name)).join("")
}
