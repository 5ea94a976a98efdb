//! UMDES, DESUMA and MDESops (`.fsm`): the number of states, then a block for each.

use std::sync::Arc;

use itertools::Itertools;

use crate::diagnostic::{Diagnostic, Failure, Place, Result, Source, count};
use crate::model::{AutomatonDraft, Control, Draft, EventDraft, Role};

const STATE: &str = "a state: its name, 1 if it is marked or else 0, and its number of transitions";
const TRANSITION: &str = "a transition: its event, its target, `c` or `uc`, and `o` or `uo`";

fn expected(what: &str, place: &Place) -> Failure {
    Diagnostic::error(format!("expected {what}"))
        .at(place)
        .help("separate the fields with tabs, and check the counts above")
        .into()
}

pub fn read(source: &Arc<Source>, name: &str, draft: &mut Draft) -> Result<()> {
    let end = source.place(source.text.trim_end().len()..source.text.len());
    let mut lines = source.lines().filter(|(_, line)| !line.trim().is_empty()).map(|(start, line)| {
        // A name can hold spaces, unless an editor has turned the tabs into spaces too.
        let fields = if line.trim().contains('\t') {
            line.split('\t').map(str::trim).filter(|field| !field.is_empty()).collect_vec()
        } else {
            line.split_whitespace().collect()
        };
        (fields, source.place(start..start + line.len()))
    });
    let (fields, heading) = lines.next().unwrap_or((vec!["0"], end.clone()));
    let states: usize = fields[0].parse().map_err(|_| expected("the number of states", &heading))?;
    let mut automaton = AutomatonDraft::new(name, Role::Supervisor, heading);
    let mut edges = Vec::new();
    for _ in 0..states {
        let (fields, place) = lines.next().ok_or_else(|| expected(STATE, &end))?;
        let [name, marked @ ("0" | "1"), transitions] = fields[..] else { return Err(expected(STATE, &place)) };
        if automaton.find_state(name).is_some() {
            return Err(Diagnostic::error(format!("state `{name}` has two blocks"))
                .at(&place)
                .help("join them")
                .into());
        }
        let state = automaton.state(name);
        automaton.states[state].marked = marked == "1";
        if state == 0 {
            automaton.set_initial(state, place.clone());
        }
        for _ in 0..transitions.parse::<usize>().map_err(|_| expected(STATE, &place))? {
            let (fields, place) = lines.next().ok_or_else(|| expected(TRANSITION, &end))?;
            let ([event, target, control @ ("c" | "uc"), seen @ ("o" | "uo")]
            | [event, target, control @ ("c" | "uc"), seen @ ("o" | "uo"), _]) = fields[..]
            else {
                return Err(expected(TRANSITION, &place));
            };
            if fields.len() == 5 {
                automaton.obstruct(
                    Diagnostic::error("probabilities are not built").at(&place).help("remove the fifth column"),
                );
            }
            // Every line declares its event again, and linking holds them to one another.
            draft.events.push(EventDraft {
                observable: seen == "o",
                ..EventDraft::new(event, Control::firm(control == "c"), &place)
            });
            edges.push((state, automaton.event(event, &place), target, place));
        }
    }
    if let Some((_, place)) = lines.next() {
        return Err(expected(&format!("the end of the file after {}", count(states, "state")), &place));
    }
    for (state, event, target, place) in edges {
        let unknown = || {
            Diagnostic::error(format!("state `{target}` has no block")).at(&place).help("add one, or correct the name")
        };
        automaton.transition(state, event, automaton.find_state(target).ok_or_else(unknown)?, place);
    }
    draft.automata.push(automaton);
    Ok(())
}
