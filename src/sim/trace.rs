//! Writes a simulation down as the vectors that testbenches replay.

use std::fmt::Write;

use super::{Run, Simulator};
use crate::rtl::ascii;
use crate::system::rules::RuleUnit;

/// The testbenches keep this many characters of a row's last field.
const MAX_STATE_TEXT: usize = 120;

/// The inputs, and the outputs before the edge. Each starts with one more bit, so that neither is
/// ever empty: 0 for the inputs, and for the outputs whether they are to be checked.
fn row<R: Run>(run: &R, has_had_an_edge: bool, levels: &mut Vec<bool>) -> usize {
    levels.clear();
    levels.push(false);
    run.driven(levels);
    let inputs = levels.len();
    levels.push(has_had_an_edge || R::IS_SET_AT_POWER_ON);
    run.checked(levels);
    inputs
}

fn spell(out: &mut String, levels: &[bool], inputs: usize) {
    let digit = |&high: &bool| if high { '1' } else { '0' };
    out.extend(levels[..inputs].iter().map(digit).chain([' ']).chain(levels[inputs..].iter().map(digit)));
}

/// The number of rows, then a row for each clock, with the model's state for the message if it fails.
pub fn vectors(run: impl Run) -> String {
    rows(run, true)
}

/// Nothing is checked during a reset, which may then be asynchronous.
pub fn lenient_vectors(run: impl Run) -> String {
    rows(run, false)
}

fn rows(mut run: impl Run, checks_resets: bool) -> String {
    let (mut out, mut levels, mut rows) = (String::new(), Vec::new(), 0);
    while run.drive() {
        let inputs = row(&run, rows > 0, &mut levels);
        levels[inputs] &= checks_resets || !run.is_in_reset();
        spell(&mut out, &levels, inputs);
        let _ = writeln!(out, " {}", state_text(run.core()));
        run.edge();
        rows += 1;
    }
    format!("{rows}\n{out}")
}

/// For millions of clocks: each row once, after the number of clocks that it lasts.
pub struct Compressed {
    pub text: String,
    pub clocks: u64,
    /// How many of the checked outputs were seen at both levels.
    pub toggled: usize,
}

pub fn compress(run: &mut impl Run) -> Compressed {
    let (mut text, mut clocks, mut seen) = (String::new(), 0, Vec::new());
    let (mut levels, mut held, mut inputs, mut length) = (Vec::new(), Vec::new(), 0, 0_u64);
    loop {
        let goes_on = run.drive();
        if goes_on {
            inputs = row(run, clocks > 0, &mut levels);
        }
        if !goes_on || levels != held {
            if length > 0 {
                let _ = write!(text, "{length:b} ");
                spell(&mut text, &held, inputs);
                text.push('\n');
                seen.resize(held.len() - inputs - 1, [false; 2]);
                held[inputs + 1..].iter().zip(&mut seen).for_each(|(&level, seen)| seen[usize::from(level)] = true);
            }
            held.clone_from(&levels);
            length = 0;
        }
        if !goes_on {
            return Compressed { text, clocks, toggled: seen.iter().filter(|seen| **seen == [true; 2]).count() };
        }
        run.edge();
        (length, clocks) = (length + 1, clocks + 1);
    }
}

pub fn state_text(simulator: &Simulator) -> String {
    let mut text = String::new();
    let design = simulator.design();
    let names =
        design.machines.iter().map(|machine| &machine.name).chain(design.rule_units.iter().map(|unit| &unit.name));
    for (index, name) in names.enumerate() {
        let separator = if index == 0 { "" } else { "," };
        let names_its_parts = design.rules_at(index).is_some_and(RuleUnit::names_its_parts);
        let owner = if names_its_parts { String::new() } else { format!("{name}=") };
        text += &ascii(&format!("{separator}{owner}{}", simulator.state_name(index))).replace(' ', "_");
        if text.len() > MAX_STATE_TEXT {
            text.replace_range(MAX_STATE_TEXT - 3.., "...");
            break;
        }
    }
    text
}
