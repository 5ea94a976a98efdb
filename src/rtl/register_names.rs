//! Identifiers for the registers of a unit of rules.

use super::{Layout, PORT_PREFIXES, identifier};
use crate::system::rules::RuleUnit;

/// The signals of a register are its stem with one of these.
pub const SUFFIXES: [&str; 3] = ["_q", "_d", "_step"];

/// A stem for each register. No signal that is made of one has another's name, a port's, or one of `taken`.
pub fn register_stems<'a>(unit: &RuleUnit, layout: &Layout, taken: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut names = layout.namespace();
    for name in taken {
        names.reserve(name);
    }

    let mut stems = Vec::new();
    for register in &unit.registers {
        let plain = identifier(&register.name);
        // Traces are compared by the ports' prefixes.
        let looks_like_port = PORT_PREFIXES.iter().any(|prefix| format!("{plain}_").starts_with(prefix));
        let wanted =
            if plain.starts_with(char::is_alphabetic) && !looks_like_port { plain } else { format!("r_{plain}") };

        let mut stem = wanted.clone();
        for number in 2.. {
            if SUFFIXES.iter().all(|suffix| names.reserve(&format!("{stem}{suffix}"))) {
                break;
            }
            stem = format!("{wanted}_{number}");
        }
        stems.push(stem);
    }
    stems
}
