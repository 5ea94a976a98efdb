//! Nadzoru 1: a Lua table, which is parsed and never run.

use std::sync::Arc;

use super::by_id::ById;
use super::scanner::Scanner;
use super::too_deep;
use crate::diagnostic::{Diagnostic, Place, Result, Source};
use crate::limits::fixed::NESTING;
use crate::model::{AutomatonDraft, Draft, Role, State};

enum Lua {
    /// A string, a number or a truth value, as text.
    Atom(String),
    Table(Vec<Entry>),
}

struct Entry {
    key: String,
    value: Lua,
    place: Place,
}

impl Entry {
    fn entries(&self) -> &[Entry] {
        if let Lua::Table(entries) = &self.value { entries } else { &[] }
    }

    fn field(&self, key: &str) -> Option<&Entry> {
        self.entries().iter().find(|entry| entry.key == key)
    }

    fn text(&self, key: &str) -> Option<&str> {
        if let Lua::Atom(text) = &self.field(key)?.value { Some(text) } else { None }
    }

    fn require(&self, key: &str) -> Result<&str> {
        self.text(key).ok_or_else(|| self.lacks(key))
    }

    fn lacks(&self, key: &str) -> crate::diagnostic::Failure {
        Diagnostic::error(format!("this table lacks `{key}`"))
            .at(&self.place)
            .help("save the automaton again from Nadzoru")
            .into()
    }

    fn is(&self, key: &str) -> bool {
        self.text(key) == Some("true")
    }
}

pub fn read(source: &Arc<Source>, name: &str, draft: &mut Draft) -> Result<()> {
    let mut scanner = Scanner::new(source, &[("--", "\n")])?;
    scanner.eat("return")?;
    let root = Entry { key: String::new(), place: scanner.place(), value: value(&mut scanner, 0)? };
    if !scanner.rest().is_empty() {
        return Err(scanner.expected("the end of the file"));
    }

    let list = |key: &str| root.field(key).map(Entry::entries).ok_or_else(|| root.lacks(key));
    let mut automaton = ById::new(AutomatonDraft::new(name, Role::Supervisor, root.place.clone()));
    for state in list("states")? {
        let properties = State {
            name: state.text("name").unwrap_or_default().to_owned(),
            marked: state.is("marked"),
            forbidden: false,
            overflows: false,
        };
        automaton.state(&state.key, properties, state.is("initial"), state.place.clone())?;
    }

    for event in list("events")? {
        automaton.event(
            &event.key,
            event.require("name")?,
            event.is("controllable"),
            event.text("observable") != Some("false"),
            &event.place,
        )?;
        if event.text("refinement").is_some_and(|refined| !refined.is_empty()) {
            automaton.automaton.obstruct(
                Diagnostic::error("event refinements are not built")
                    .at(&event.place)
                    .help("remove the distinguishers in Nadzoru first"),
            );
        }
    }

    for edge in list("transitions")? {
        automaton.transition(
            [edge.require("source")?, edge.require("event")?, edge.require("target")?],
            edge.place.clone(),
        )?;
        if let Some(other) =
            edge.entries().iter().find(|entry| !["source", "event", "target", "factor"].contains(&entry.key.as_str()))
        {
            automaton.automaton.obstruct(
                Diagnostic::error(format!("unknown element `{}` on a transition", other.key))
                    .at(&other.place)
                    .help("remove it"),
            );
        }
    }

    automaton.finish(draft);
    Ok(())
}

fn value(scanner: &mut Scanner, depth: usize) -> Result<Lua> {
    if depth > NESTING {
        return Err(too_deep(NESTING, &scanner.place()).into());
    }
    if !scanner.eat("{")? {
        return atom(scanner).map(Lua::Atom);
    }
    let mut entries = Vec::new();
    while !scanner.eat("}")? {
        let place = scanner.place();
        let word = scanner.peek_while(|c| c.is_alphanumeric() || c == '_');
        let key = if scanner.eat("[")? {
            Some(atom(scanner).and_then(|key| scanner.expect("]").map(|()| key))?)
        } else if !word.is_empty() && scanner.rest()[word.len()..].trim_start().starts_with('=') {
            Some(scanner.advance(word.len())?.to_owned())
        } else {
            None
        };
        key.iter().try_for_each(|_| scanner.expect("="))?;
        // The `5` of a layout number written `20,5` lands here as an entry without a key, and is never looked at.
        entries.push(Entry {
            key: key.unwrap_or_else(|| (entries.len() + 1).to_string()),
            value: value(scanner, depth + 1)?,
            place,
        });
        if !(scanner.eat(",")? || scanner.eat(";")? || scanner.rest().starts_with('}')) {
            return Err(scanner.expected("`,` or `}`"));
        }
    }
    Ok(Lua::Table(entries))
}

fn atom(scanner: &mut Scanner) -> Result<String> {
    if let Some(text) = scanner.string()? {
        return Ok(text.replace("\\\\", "\0").replace("\\\"", "\"").replace("\\'", "'").replace('\0', "\\"));
    }
    let word = scanner.peek_while(|c| c.is_ascii_alphanumeric() || "+-.".contains(c));
    if !(["true", "false", "nil"].contains(&word) || word.parse::<f64>().is_ok()) {
        return Err(scanner.expected("a string, a number, true or false"));
    }
    Ok(scanner.advance(word.len())?.to_owned())
}
