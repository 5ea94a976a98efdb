//! Supremica's older XML, whose root is `Automata`.

use super::by_id::ById;
use super::xml::Element;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{AutomatonDraft, Draft, Role, State};

pub fn read(root: Element, draft: &mut Draft) -> Result<()> {
    draft.obstacles.extend(root.unknown_children(&["Automaton"]));
    for element in root.all("Automaton") {
        let kind = element.get("type").unwrap_or_default();
        let role = [("Plant", Role::Plant), ("Specification", Role::Spec), ("Supervisor", Role::Supervisor)]
            .into_iter()
            .find(|(name, _)| *name == kind);
        let mut automaton = ById::new(AutomatonDraft::new(
            element.require("name")?,
            role.map_or(Role::Supervisor, |(_, role)| role),
            element.place(),
        ));

        let mut obstacles: Vec<_> = element.unknown_children(&["Events", "States", "Transitions", "Layout"]).collect();
        if role.is_none() {
            let error = Diagnostic::error(format!("automata of type `{kind}` are not built")).at(&element.place());
            obstacles.push(error.help("make it a Plant, a Specification or a Supervisor, or leave it out with --skip"));
        }
        for (list, known) in [("Events", &["Event"]), ("States", &["State"]), ("Transitions", &["Transition"])] {
            obstacles.extend(element.all(list).flat_map(|list| {
                list.unknown_children(known).chain(list.children().flat_map(|item| item.unknown_children(&[])))
            }));
        }

        for event in element.all("Events").flat_map(|list| list.all("Event")) {
            let [controllable, observable, prioritized] = ["controllable", "observable", "prioritized"]
                .map(|key| Ok::<_, crate::diagnostic::Failure>(event.flag(key)?.unwrap_or(true)));
            automaton.event(
                event.require("id")?,
                event.require("label")?,
                controllable?,
                observable?,
                &event.place(),
            )?;
            if !prioritized? {
                let error = Diagnostic::error("an event that is not `prioritized` needs prioritised composition")
                    .at(&event.place());
                obstacles.push(error.help("self-loop it in the states that lack it, and mark it prioritized"));
            }
        }

        for state in element.all("States").flat_map(|list| list.all("State")) {
            let is = |key| state.flag(key).map(Option::unwrap_or_default);
            let properties = State {
                name: state.get("name").unwrap_or_default().to_owned(),
                marked: is("accepting")?,
                forbidden: is("forbidden")?,
                overflows: false,
            };
            automaton.state(state.require("id")?, properties, is("initial")?, state.place())?;
        }

        for edge in element.all("Transitions").flat_map(|list| list.all("Transition")) {
            automaton
                .transition([edge.require("source")?, edge.require("event")?, edge.require("dest")?], edge.place())?;
        }

        obstacles.into_iter().for_each(|obstacle| automaton.automaton.obstruct(obstacle));
        automaton.finish(draft);
    }
    Ok(())
}
