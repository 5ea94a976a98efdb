//! What the command line says about the automata and events of a model.

use super::{AutomatonDraft, Role};
use crate::diagnostic::{Diagnostic, suggest};

#[derive(Clone, Default)]
pub struct Selection {
    /// Events that are controllable though no file flags them.
    pub controllable: Vec<String>,
    /// Patterns, in which `*` stands for any text.
    pub only: Vec<String>,
    pub skip: Vec<String>,
    pub roles: Vec<(String, Role)>,
}

impl Selection {
    pub fn leaves_some_out(&self) -> bool {
        !(self.only.is_empty() && self.skip.is_empty())
    }

    /// Sets the roles, and leaves `None` in place of each automaton that is not wanted.
    pub fn apply(&self, automata: Vec<AutomatonDraft>, errors: &mut Vec<Diagnostic>) -> Vec<Option<AutomatonDraft>> {
        let names = || automata.iter().map(|automaton| automaton.name.as_str());
        // Names can hold commas and stars themselves, so an exact name wins over any other reading.
        let mut matching = |option: &str, list: &str| -> Vec<usize> {
            if let Some(exact) = names().position(|name| name == list) {
                return vec![exact];
            }
            let found = list.split(',').map(str::trim).flat_map(|pattern| {
                let found: Vec<_> =
                    names().enumerate().filter(|(_, name)| fits(pattern, name)).map(|(position, _)| position).collect();
                if found.is_empty() {
                    let error =
                        Diagnostic::error(format!("{option} names `{pattern}`, which is no automaton of the model"));
                    errors.push(error.help(suggest(pattern, names(), "`sup2hdl info` lists them")));
                }
                found
            });
            found.collect()
        };
        let mut is_kept = vec![self.only.is_empty(); automata.len()];
        self.only.iter().flat_map(|list| matching("--only", list)).for_each(|position| is_kept[position] = true);
        self.skip.iter().flat_map(|list| matching("--skip", list)).for_each(|position| is_kept[position] = false);
        let roles: Vec<_> = self.roles.iter().map(|(list, role)| (matching("--role", list), *role)).collect();
        let mut automata = automata;
        for (positions, role) in roles {
            positions.into_iter().for_each(|position| automata[position].role = role);
        }
        automata.into_iter().zip(is_kept).map(|(automaton, is_kept)| is_kept.then_some(automaton)).collect()
    }
}

/// `*` in the pattern stands for any text.
pub fn fits(pattern: &str, name: &str) -> bool {
    let Some((first, others)) = pattern.split_once('*') else { return pattern == name };
    let (middle, last) = others.rsplit_once('*').unwrap_or(("", others));
    let inner = name.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    inner.and_then(|inner| middle.split('*').try_fold(inner, |rest, piece| Some(rest.split_once(piece)?.1))).is_some()
}
