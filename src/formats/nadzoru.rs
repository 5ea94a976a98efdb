//! Nadzoru 2 and IDES, which share the root `model`. One has attributes where the other has elements.

use super::by_id::ById;
use super::xml::Element;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{AutomatonDraft, Draft, Role, State};

/// The file's own `id` is often `Untitled`, so the automaton is called `name`.
pub fn read(root: Element, name: &str, draft: &mut Draft) -> Result<()> {
    let mut automaton = ById::new(AutomatonDraft::new(name, Role::Supervisor, root.place()));
    let data = root.child("data").ok_or_else(|| root.error("`<model>` has no `<data>`"))?;
    // `meta` repeats the states and transitions, with their layout.
    let mut obstacles: Vec<_> = root
        .unknown_children(&["data", "meta"])
        .chain(data.unknown_children(&["state", "event", "transition"]))
        .collect();
    if let Some(kind) = root.get("type").filter(|kind| *kind != "FSA") {
        obstacles.push(
            Diagnostic::error(format!("models of type `{kind}` are not built"))
                .at(&root.place())
                .help("export its automata as FSA models"),
        );
    }
    for item in data.children() {
        obstacles.extend(item.unknown_children(&["name", "properties"]));
        obstacles.extend(
            item.all("properties")
                .flat_map(|list| list.unknown_children(&["initial", "marked", "controllable", "observable"])),
        );
    }
    let is = |item: Element, key: &'static str| {
        Ok::<_, crate::diagnostic::Failure>(
            item.flag(key)?.unwrap_or(item.child("properties").is_some_and(|list| list.child(key).is_some())),
        )
    };
    let name_of =
        |item: Element| item.get("name").or(item.child("name").map(Element::text)).unwrap_or_default().to_owned();
    for state in data.all("state") {
        let properties =
            State { name: name_of(state), marked: is(state, "marked")?, forbidden: false, overflows: false };
        automaton.state(state.require("id")?, properties, is(state, "initial")?, state.place())?;
    }
    for event in data.all("event") {
        let says_nothing = event.get("observable").is_none() && event.child("properties").is_none();
        automaton.event(
            event.require("id")?,
            &name_of(event),
            is(event, "controllable")?,
            says_nothing || is(event, "observable")?,
            &event.place(),
        )?;
    }
    for edge in data.all("transition") {
        match edge.get("event") {
            Some(event) => {
                automaton.transition([edge.require("source")?, event, edge.require("target")?], edge.place())?
            }
            None => obstacles.push(
                Diagnostic::error("a transition has no event").at(&edge.place()).help("give it one, or delete it"),
            ),
        }
    }
    obstacles.into_iter().for_each(|obstacle| automaton.automaton.obstruct(obstacle));
    automaton.finish(draft);
    Ok(())
}
