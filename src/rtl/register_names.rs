//! Identifiers for the registers of a unit of rules.

use super::{Layout, has_port_prefix, identifier};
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
        let looks_like_port = has_port_prefix(&format!("{plain}_"));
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
