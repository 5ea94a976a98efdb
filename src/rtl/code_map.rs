//! Files for `--codes`: a user's own, and those that the optimiser saves.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use toml::Spanned;

use super::{Codes, Encoding};
use crate::diagnostic::{Diagnostic, Failure, Place, Result, Source, count, suggest};
use crate::limits::fixed::REGISTER_BITS;
use crate::system::{Machine, System};

/// A TOML table for each machine, with a line `STATE = "CODE"` for each state.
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
