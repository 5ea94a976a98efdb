//! The map Λ from states to codes (Wang and Leduc's Definition 4.6).

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::Field;
use crate::bits;
use crate::diagnostic::{Diagnostic, Result};
use crate::limits::fixed::REGISTER_BITS;
use crate::model::StateId;
use crate::system::Machine;
use crate::system::rules::RuleUnit;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Encoding {
    /// States numbered breadth first, in the fewest bits
    #[default]
    Binary,
    /// One flip-flop a state
    OneHot,
    /// The reflected code along a long path, in the fewest bits
    Gray,
    /// From `--codes`
    #[value(skip)]
    Custom,
    /// Counts, side by side
    #[value(skip)]
    #[serde(rename = "marking")]
    Packed,
}

impl Encoding {
    pub fn name(self) -> &'static str {
        match self {
            Self::Binary => "binary",
            Self::OneHot => "one-hot",
            Self::Gray => "gray",
            Self::Custom => "custom",
            Self::Packed => "marking",
        }
    }
}

/// Distinct codes of one width, most significant bit first, by state.
#[derive(Clone, Debug)]
pub struct Codes {
    pub encoding: Encoding,
    words: Vec<String>,
    /// Only a unit of rules has any.
    pub fields: Vec<Field>,
}

impl Codes {
    /// The position of the 1 in a one-hot code, from the least significant bit.
    pub fn hot_bit(code: &str) -> usize {
        code.bytes().rev().take_while(|&bit| bit == b'0').count()
    }

    pub fn assign(machine: &Machine, encoding: Encoding) -> Result<Self> {
        let words = match encoding {
            Encoding::Gray => Self::in_order(&machine.name, path_positions(machine).into_iter(), encoding)?,
            _ => Self::in_order(&machine.name, 0..machine.states.len(), encoding)?,
        };
        Ok(Self::recorded(encoding, words))
    }

    /// The code of each state, given its position in the encoding's own sequence.
    pub(super) fn in_order(
        owner: &str,
        positions: impl ExactSizeIterator<Item = usize>,
        encoding: Encoding,
    ) -> Result<Vec<String>> {
        let count = positions.len();
        if encoding == Encoding::OneHot && count > REGISTER_BITS {
            let message = format!("`{owner}` has {count} states; the limit for one-hot codes is {REGISTER_BITS}");
            return Err(Diagnostic::limit(message).help("use --encoding binary or gray").unable());
        }

        let word = |position: usize| match encoding {
            Encoding::Binary | Encoding::Custom | Encoding::Packed => dense_word(position, count),
            Encoding::Gray => dense_word(position ^ position >> 1, count),
            Encoding::OneHot => one_hot_word(position, count),
        };
        Ok(positions.map(word).collect())
    }

    /// For states that are no machine's yet. Like all that the optimiser chooses, they count as custom.
    pub fn binary(count: usize) -> Self {
        Self::recorded(Encoding::Custom, (0..count).map(|number| dense_word(number, count)).collect())
    }

    pub fn one_hot(count: usize) -> Self {
        Self::recorded(Encoding::Custom, (0..count).map(|state| one_hot_word(state, count)).collect())
    }

    /// Its only listed code is that of reset. The encoding is for its registers of names.
    pub fn packed(unit: &RuleUnit, encoding: Encoding) -> Result<Self> {
        let fields = Field::all(unit, encoding)?;
        let words = vec![Field::pack(&fields, &unit.reset_values())];
        Ok(Self { encoding: if unit.names_its_parts() { encoding } else { Encoding::Packed }, words, fields })
    }

    /// Codes that were checked or assigned before.
    pub fn recorded(encoding: Encoding, words: Vec<String>) -> Self {
        Self { encoding, words, fields: Vec::new() }
    }

    pub fn of(&self, state: StateId) -> &str {
        &self.words[state.index()]
    }

    /// Whatever they are called.
    pub fn are_same(&self, other: &Self) -> bool {
        self.words == other.words
    }

    pub fn width(&self) -> usize {
        self.words[0].len()
    }

    /// Whether every code has a single 1 and no bit is spare, so that one bit tells a state.
    pub fn is_one_hot(&self) -> bool {
        self.width() == self.words.len() && self.words.iter().all(|word| word.matches('1').count() == 1)
    }

    pub fn has_unused(&self) -> bool {
        self.fields.is_empty() && (self.width() >= 32 || self.words.len() < 1 << self.width())
    }
}

fn one_hot_word(position: usize, count: usize) -> String {
    (0..count).rev().map(|bit| if bit == position { '1' } else { '0' }).collect()
}

/// In the fewest bits that `count` states need.
fn dense_word(number: usize, count: usize) -> String {
    let width = bits::to_count(count).max(1);
    format!("{number:0width$b}")
}

/// Each state's position on a walk that runs as far as it can before it backtracks.
/// It prefers the successor with the fewest other ways in, which follows a ring past its shortcuts.
fn path_positions(machine: &Machine) -> Vec<usize> {
    let successors = |state: usize| {
        machine.states[state].steps.iter().map(|step| step.target.index()).filter(move |&next| next != state).unique()
    };
    let count = machine.states.len();
    let mut ways_in = vec![0_usize; count];
    (0..count).flat_map(successors).for_each(|next| ways_in[next] += 1);
    let (mut position, mut placed, mut stack) = (vec![None; count], 0, vec![0]);
    while let Some(state) = stack.pop() {
        if position[state].is_none() {
            position[state] = Some(placed);
            placed += 1;
            successors(state).for_each(|next| ways_in[next] -= 1);
            let open = successors(state).filter(|&next| position[next].is_none());
            // Between equals, a state that leads on is better than a dead end.
            let rank = |&next: &usize| (successors(next).all(|after| position[after].is_some()), ways_in[next]);
            stack.extend(open.sorted_by_cached_key(rank).rev());
        }
    }
    position.into_iter().flatten().collect()
}
