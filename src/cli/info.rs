use itertools::Itertools;
use serde::Serialize;
use serde_json::json;

use super::console::{Console, table};
use super::options::ModelArgs;
use crate::diagnostic::{Diagnostic, Result, Status, count};
use crate::driver;
use crate::model::{Automaton, AutomatonDraft, Controller, EventId, EventKind, Model, State, TICK_NAME, quoted};

/// List a model's events and automata
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl info examples/two_starts.sup")]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
}

#[derive(Serialize)]
struct Sizes {
    name: String,
    role: &'static str,
    states: usize,
    transitions: usize,
    events: usize,
    initial: usize,
    marked: usize,
    timed: bool,
}

fn marked(states: &[State]) -> usize {
    states.iter().filter(|state| state.marked).count()
}

impl From<&AutomatonDraft> for Sizes {
    fn from(draft: &AutomatonDraft) -> Self {
        Self {
            name: draft.name.clone(),
            role: draft.role.keyword(),
            states: draft.states.len(),
            transitions: draft.transitions.len(),
            events: draft.alphabet.len(),
            initial: draft.initial.len(),
            marked: marked(&draft.states),
            timed: draft.find_event(TICK_NAME).is_some(),
        }
    }
}

impl From<&Automaton> for Sizes {
    fn from(automaton: &Automaton) -> Self {
        Self {
            name: automaton.name.clone(),
            role: automaton.role.keyword(),
            states: automaton.states.len(),
            transitions: automaton.graph.edge_count(),
            events: automaton.alphabet.len(),
            initial: 1,
            marked: marked(&automaton.states),
            timed: automaton.knows(EventId::TICK),
        }
    }
}

/// What `build` would refuse, as far as that shows without a long search or a look at the properties.
fn obstacles_to_building(model: &Model, args: &ModelArgs) -> Vec<Diagnostic> {
    const QUICK_STATES: usize = 20_000;
    let limits = args.limits(&|_| {}).at_most(QUICK_STATES);
    match args.method(model) {
        Ok(method) => method.obstacles(model, limits),
        Err(failure) => failure.diagnostics,
    }
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    let workspace = args.model.workspace(&mut console.notes)?;
    let events = workspace.events.clone();
    let variables = workspace.variables.iter().map(|variable| variable.name.clone()).collect_vec();
    let controller = workspace.controller.as_ref().map(|controller| match controller {
        Controller::Net(net) => {
            ("net", net.name.clone(), [("place", net.places.len()), ("transition", net.transitions.len())])
        }
        Controller::Chart(chart) => {
            ("grafcet", chart.name.clone(), [("step", chart.steps.len()), ("transition", chart.transitions.len())])
        }
        Controller::Fsm(fsm) => {
            ("fsm", fsm.name.clone(), [("state", fsm.states.len()), ("transition", fsm.rows.len())])
        }
    });
    let [inputs, outputs] = [&workspace.signals.inputs, &workspace.signals.outputs]
        .map(|signals| signals.iter().map(|signal| signal.name.clone()).collect_vec());
    let mut automata: Vec<Sizes> = workspace.automata().map_into().collect();
    let has_bounds = events.activities().any(|event| events[event].bounds.is_some());
    let obstacles = match workspace.into_model(&mut console.notes) {
        Err(failure) => failure.diagnostics,
        Ok(model) => match driver::complete(model, args.model.limits(&|_| {}), &mut console.notes) {
            // With bounds, the plants as written are only a recipe for the timed ones, whose sizes are the answer.
            Err(failure) if failure.status == Status::Unable => return Err(failure),
            Err(failure) => failure.diagnostics,
            Ok(model) => {
                if has_bounds {
                    automata = model.automata.iter().map_into().collect();
                }
                obstacles_to_building(&model, &args.model)
            }
        },
    };
    let names = |kind| events.of_kind(kind).map(|event| events[event].name.as_str()).collect_vec();
    let (controllable, uncontrollable) = (names(EventKind::Controllable), names(EventKind::Uncontrollable));
    let is_timed = automata.iter().any(|automaton| automaton.timed);
    console
        .notes
        .extend(obstacles.iter().map(|obstacle| obstacle.clone().into_warning().detail("`build` refuses this")));
    let json = || {
        let obstacles = obstacles.iter().map(Diagnostic::to_json).collect_vec();
        let controller = controller.as_ref().map(|(kind, name, [(first, states), (second, steps)])| json!({ "kind": kind, "name": name, format!("{first}s"): states, format!("{second}s"): steps }));
        let expected = events.activities().filter(|&event| events[event].is_expected).collect_vec();
        json!({ "inputs": inputs, "outputs": outputs, "expected": events.names(&expected), "controller": controller, "controllable": controllable, "uncontrollable": uncontrollable, "automata": automata, "variables": variables, "timed": is_timed, "obstacles": obstacles })
    };
    console.result(json, || {
        let list = |names: &[&str]| format!("({}): {}", names.len(), names.iter().map(|name| quoted(name)).join(" "));
        let rows = automata.iter().map(|sizes| {
            let [states, transitions, events, marked] =
                [sizes.states, sizes.transitions, sizes.events, sizes.marked].map(|size| size.to_string());
            [sizes.role.to_owned(), quoted(&sizes.name).into_owned(), states, transitions, events, marked]
        });
        let heading = ["role", "name", "states", "transitions", "events", "marked"].map(str::to_owned);
        let variables = if variables.is_empty() {
            String::new()
        } else {
            format!("variables {}\n", list(&variables.iter().map(String::as_str).collect_vec()))
        };
        let kind = if is_timed { "timed" } else { "untimed" };
        let ports = if inputs.is_empty() && outputs.is_empty() {
            format!("controllable {}\nuncontrollable {}", list(&controllable), list(&uncontrollable))
        } else {
            let [inputs, outputs] =
                [&inputs, &outputs].map(|names| list(&names.iter().map(String::as_str).collect_vec()));
            format!("inputs {inputs}\noutputs {outputs}")
        };
        let controller = controller
            .iter()
            .map(|(kind, name, [(first, states), (second, steps)])| {
                format!("{kind} {}: {}, {}\n", quoted(name), count(*states, first), count(*steps, second))
            })
            .join("");
        let automata = if automata.is_empty() { String::new() } else { table([heading].into_iter().chain(rows)) };
        format!("{kind} model\n{ports}\n{variables}{controller}\n{automata}")
    });
    Ok(())
}
