use itertools::Itertools;
use serde_json::json;

use super::console::{Console, table};
use super::options::ModelArgs;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::{AutomatonDraft, EventKind, TICK_NAME, quoted};

/// List a model's events and automata
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl info examples/two_starts.sup")]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    let workspace = args.model.workspace(&mut console.notes)?;
    let (events, automata, obstacles) = (&workspace.events, &workspace.automata, workspace.obstacles());
    let names = |kind| events.of_kind(kind).map(|event| events[event].name.as_str()).collect_vec();
    let (controllable, uncontrollable) = (names(EventKind::Controllable), names(EventKind::Uncontrollable));
    let is_timed = automata.iter().any(|automaton| automaton.find_event(TICK_NAME).is_some());
    let marked = |automaton: &AutomatonDraft| automaton.states.iter().filter(|state| state.marked).count();
    console.notes.extend(
        obstacles.iter().map(|obstacle| obstacle.clone().into_warning().detail("the other commands refuse this")),
    );
    let json = || {
        let automata = automata.iter().map(|automaton| {
            json!({
                "name": automaton.name,
                "role": automaton.role.keyword(),
                "states": automaton.states.len(),
                "transitions": automaton.transitions.len(),
                "events": automaton.alphabet.len(),
                "initial": automaton.initial.len(),
                "marked": marked(automaton),
            })
        });
        json!({
            "controllable": controllable,
            "uncontrollable": uncontrollable,
            "automata": automata.collect_vec(),
            "timed": is_timed,
            "obstacles": obstacles.iter().map(Diagnostic::to_json).collect_vec(),
        })
    };
    console.result(json, || {
        let list = |names: &[&str]| format!("({}): {}", names.len(), names.iter().map(|name| quoted(name)).join(" "));
        let rows = automata.iter().map(|automaton| {
            let sizes =
                [automaton.states.len(), automaton.transitions.len(), automaton.alphabet.len(), marked(automaton)];
            let [states, transitions, events, marked] = sizes.map(|size| size.to_string());
            [
                automaton.role.keyword().to_owned(),
                quoted(&automaton.name).into_owned(),
                states,
                transitions,
                events,
                marked,
            ]
        });
        let heading = ["role", "name", "states", "transitions", "events", "marked"].map(str::to_owned);
        format!(
            "{} model\ncontrollable {}\nuncontrollable {}\n\n{}",
            if is_timed { "timed" } else { "untimed" },
            list(&controllable),
            list(&uncontrollable),
            table([heading].into_iter().chain(rows))
        )
    });
    Ok(())
}
