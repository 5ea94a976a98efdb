//! The map Λ from states to codes (Wang and Leduc's Definition 4.6).

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use toml::Spanned;

use super::Field;
use crate::diagnostic::{Diagnostic, Failure, Place, Result, Source, count, suggest};
use crate::limits::fixed::REGISTER_BITS;
use crate::model::StateId;
use crate::system::rules::RuleUnit;
use crate::system::{Machine, System};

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
    let width = count.next_power_of_two().trailing_zeros().max(1) as usize;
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

/// A user's own codes: a TOML table for each machine, with a line `STATE = "CODE"` for each state.
pub struct CodeMap {
    source: Arc<Source>,
    machines: BTreeMap<Spanned<String>, Lines>,
    /// By machine.
    styles: BTreeMap<String, Spanned<String>>,
    /// Whether it ends in [`SEARCH_MARK`].
    pub is_marked: bool,
}

type Lines = BTreeMap<Spanned<String>, Spanned<String>>;

/// Ends the codes of a search that keeps large data in registers, and uses closed loops of any size. Older files lack it.
pub const SEARCH_MARK: &str = "[\"@search\"]\nversion = \"2\"\n";

/// Removes that table. No machine's could be like it.
fn take_mark(machines: &mut BTreeMap<Spanned<String>, Lines>) -> bool {
    let version = machines.get("@search").and_then(|lines| lines.get("version"));
    version.is_some_and(|version| version.get_ref() == "2") && machines.remove("@search").is_some()
}

/// The key of the line with which the optimiser records how it wrote a machine: `@logic`, with more `@` if a
/// state has that name.
pub fn style_key(machine: &Machine) -> String {
    let mut keys = (1..).map(|marks| "@".repeat(marks) + "logic");
    keys.find(|key| machine.states.iter().all(|state| state.name != *key)).expect("the keys never end")
}

/// Removes that line. Its value is no code.
fn take_style(lines: &mut Lines) -> Option<Spanned<String>> {
    let is_style = |key: &str, value: &str| {
        key.starts_with('@') && key.trim_start_matches('@') == "logic" && value.contains(|c| c != '0' && c != '1')
    };
    let key = lines.iter().find(|(key, value)| is_style(key.get_ref(), value.get_ref()))?.0.clone();
    lines.remove(&key)
}

impl CodeMap {
    pub fn parse(source: Arc<Source>) -> Result<Self> {
        let help =
            "write `[MACHINE]`, then a line `STATE = \"01\"` for each state; quote a name that has dots or spaces";
        let mut machines: BTreeMap<Spanned<String>, Lines> = crate::text::parse_toml(&source, help)?;
        let styles = machines
            .iter_mut()
            .filter_map(|(name, lines)| Some((name.get_ref().clone(), take_style(lines)?)))
            .collect();
        Ok(Self { is_marked: take_mark(&mut machines), source, machines, styles })
    }

    pub fn is_empty(&self) -> bool {
        self.machines.is_empty()
    }

    pub fn has_styles(&self) -> bool {
        !self.styles.is_empty()
    }

    pub fn style(&self, machine: &str) -> Option<(&str, Place)> {
        self.styles.get(machine).map(|style| (style.get_ref().as_str(), self.place(style)))
    }

    fn place<T>(&self, item: &Spanned<T>) -> Place {
        self.source.place(item.span())
    }

    pub fn check_machine_names(&self, design: &System) -> Result<()> {
        let rewired =
            || design.rule_units.iter().map(|unit| unit.name.as_str()).filter(|&name| self.styles.contains_key(name));
        let names = || design.machines.iter().map(|machine| machine.name.as_str()).chain(rewired());
        let unknown = self.machines.keys().filter(|name| !names().contains(name.get_ref().as_str())).map(|name| {
            let all = format!("the machines are {}", names().take(10).join(", "));
            Diagnostic::error(format!("no machine is called `{name}`")).at(&self.place(name)).help(suggest(
                name.get_ref(),
                names(),
                &all,
            ))
        });
        Failure::if_any(unknown.collect())
    }

    /// `None` if the file does not mention the machine.
    pub fn codes(&self, machine: &Machine) -> Result<Option<Codes>> {
        let Some((heading, table)) = self.machines.get_key_value(machine.name.as_str()) else { return Ok(None) };
        let number: FxHashMap<&str, usize> =
            machine.states.iter().enumerate().map(|(number, state)| (state.name.as_str(), number)).collect();
        let (mut errors, mut owners) = (Vec::new(), FxHashMap::default());
        let entries = table.iter().sorted_by_key(|(state, _)| state.span().start).collect_vec();
        let width = entries.first().map_or(0, |(_, code)| code.get_ref().len());
        for (state, code) in entries {
            let (word, place) = (code.get_ref(), self.place(code));
            if errors.len() > crate::diagnostic::MAX_ERRORS {
                break;
            } else if !number.contains_key(state.get_ref().as_str()) {
                let remedy =
                    "remove the line: only reachable states get codes, and in a timed model only the sampled ones";
                let help = suggest(state.get_ref(), machine.states.iter().map(|state| state.name.as_str()), remedy);
                errors.push(
                    Diagnostic::error(format!("`{}` has no state `{state}`", machine.name))
                        .at(&self.place(state))
                        .help(help),
                );
            } else if word.len() > REGISTER_BITS {
                let error = Diagnostic::limit(format!("this code passes the limit of {REGISTER_BITS} bits"));
                errors.push(error.at(&place).help("use shorter codes"));
            } else if word.is_empty() || word.contains(|c| c != '0' && c != '1') {
                errors.push(
                    Diagnostic::error("this is not a code")
                        .at(&place)
                        .help(format!("write 1 to {REGISTER_BITS} digits, each 0 or 1")),
                );
            } else if word.len() != width {
                let error = Diagnostic::error(format!(
                    "this code has {}, and the machine's first has {width}",
                    count(word.len(), "bit")
                ));
                errors.push(error.at(&place).help("pad the codes to one width"));
            } else if let Some(owner) = owners.insert(word, state) {
                let error = Diagnostic::error(format!("states `{owner}` and `{state}` share the code {word}"));
                errors.push(error.at(&place).help("give each state a code of its own"));
            }
        }
        let missing = machine
            .states
            .iter()
            .map(|state| &state.name)
            .filter(|name| !table.contains_key(name.as_str()))
            .take(10)
            .join("`, `");
        if !missing.is_empty() {
            let error = Diagnostic::error(format!("no code is given for `{missing}`"));
            errors.push(error.at(&self.place(heading)).help("list every state of the machine"));
        }
        Failure::if_any(errors)?;
        let words = machine.states.iter().map(|state| table[state.name.as_str()].get_ref().clone());
        Ok(Some(Codes::recorded(Encoding::Custom, words.collect())))
    }
}
