//! The event-only subset of CIF, with automaton definitions and their instances.

mod parse;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Expansion;
use crate::diagnostic::{Diagnostic, Result, Source, count, suggest};
use crate::model::{AutomatonDraft, Control, Draft, EventDraft};
use parse::{Body, Item, Name};

pub fn read(source: &Arc<Source>, draft: &mut Draft) -> Result<()> {
    let mut file = parse::file(source)?;
    // With `import` or `group` in the file, a name may be declared where we do not look.
    let is_whole = file.obstacles.is_empty();
    draft.obstacles.append(&mut file.obstacles);
    let (mut automata, mut expansion) = (Vec::new(), Expansion::default());
    let first_event = draft.events.len();
    for item in &file.items {
        let (name, body, arguments) = match item {
            Item::Event(name, control) => {
                draft.events.push(EventDraft::new(&name.text, *control, &name.place));
                continue;
            }
            Item::Automaton(name, body) => (name, body, &[][..]),
            Item::Instance(name, definition, arguments) => match file.definitions.get(&definition.text) {
                Some(body) => (name, body, &arguments[..]),
                None if is_whole => return Err(unknown("definition", definition, file.definitions.keys()).into()),
                None => continue,
            },
        };
        if arguments.len() != body.parameters.len() && body.obstacles.is_empty() {
            let error = Diagnostic::error(format!(
                "`{}` has {} for {}",
                name.text,
                count(arguments.len(), "argument"),
                count(body.parameters.len(), "parameter")
            ));
            return Err(error.at(&name.place).help("give one event for each parameter").into());
        }
        if matches!(item, Item::Instance(..)) {
            expansion.spend(body.size(), &name.place)?;
        }
        draft.events.extend(
            body.events.iter().map(|(event, control)| {
                EventDraft::new(&format!("{}.{}", name.text, event.text), *control, &event.place)
            }),
        );
        automata.push((name, body, arguments));
    }
    if let Some(event) = draft.events[first_event..].iter().find(|event| event.control == Control::Unflagged) {
        let warning = Diagnostic::warning("a plain `event` is taken as uncontrollable").at(&event.place);
        draft
            .warnings
            .push(warning.help("declare it `controllable` or `uncontrollable`, or name it with --controllable"));
    }
    let declared: FxHashSet<String> = draft.events[first_event..].iter().map(|event| event.name.clone()).collect();
    let mut seen = FxHashSet::default();
    for (name, body, arguments) in automata {
        if !seen.insert(&name.text) && is_whole {
            return Err(Diagnostic::error(format!("two automata are called `{}`", name.text))
                .at(&name.place)
                .help("rename one")
                .into());
        }
        let bound: FxHashMap<&str, &Name> =
            body.parameters.iter().map(|parameter| parameter.text.as_str()).zip(arguments).collect();
        let resolve = |event: &Name| {
            let global = |event: &Name| event.text.trim_start_matches(['.', '^']).to_owned();
            let own = format!("{}.{}", name.text, event.text);
            let (full, written) = match bound.get(event.text.as_str()) {
                Some(argument) => (global(argument), *argument),
                None => (if declared.contains(&own) { own } else { global(event) }, event),
            };
            if declared.contains(&full) { Ok(full) } else { Err(unknown("event", written, &declared)) }
        };
        draft.automata.push(automaton(name, body, is_whole && body.obstacles.is_empty(), resolve)?);
    }
    Ok(())
}

fn unknown<'a>(what: &str, name: &Name, known: impl IntoIterator<Item = &'a String>) -> Diagnostic {
    let known: std::collections::BTreeSet<&str> = known.into_iter().map(String::as_str).collect();
    Diagnostic::error(format!("undeclared {what} `{}`", name.text)).at(&name.place).help(suggest(
        &name.text,
        known,
        "declare it",
    ))
}

fn automaton(
    name: &Name,
    body: &Body,
    is_whole: bool,
    resolve: impl Fn(&Name) -> std::result::Result<String, Diagnostic>,
) -> Result<AutomatonDraft> {
    let mut automaton = AutomatonDraft::new(&name.text, body.role, name.place.clone());
    body.obstacles.iter().for_each(|obstacle| automaton.obstruct(obstacle.clone()));
    let resolve = |event: &Name| resolve(event).map(Some).or_else(|error| if is_whole { Err(error) } else { Ok(None) });
    for event in body.alphabet.iter().flatten() {
        resolve(event)?.map(|full| automaton.event(&full, &event.place));
    }
    for location in &body.locations {
        if automaton.find_state(&location.name.text).is_some() {
            return Err(Diagnostic::error(format!("two locations are called `{}`", location.name.text))
                .at(&location.name.place)
                .help("rename one")
                .into());
        }
        let state = automaton.state(&location.name.text);
        automaton.states[state].marked = location.is_marked;
        if location.is_initial {
            automaton.set_initial(state, location.name.place.clone());
        }
    }
    for (source, location) in body.locations.iter().enumerate() {
        for (event, target) in &location.edges {
            let Some(full) = resolve(event)? else { continue };
            if body.alphabet.is_some() && automaton.find_event(&full).is_none() {
                return Err(Diagnostic::error(format!("`{}` is not in the automaton's alphabet", event.text))
                    .at(&event.place)
                    .help("add it to `alphabet`")
                    .into());
            }
            let find = |target: &Name| {
                automaton
                    .find_state(&target.text)
                    .ok_or_else(|| unknown("location", target, automaton.states.iter().map(|state| &state.name)))
            };
            let target = target.as_ref().map_or(Ok(source), find)?;
            let own = automaton.event(&full, &event.place);
            automaton.transition(source, own, target, event.place.clone());
        }
    }
    Ok(automaton)
}
