//! What the two methods that build automata as they stand have in common: a machine for each, or for their product.

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use super::event_ports;
use crate::automata::{Composition, product};
use crate::diagnostic::{Diagnostic, Failure, Notes, Result};
use crate::limits::Limits;
use crate::limits::fixed::{EVENTS, MACHINE_STATES, MACHINE_TRANSITIONS};
use crate::model::{Automaton, EventId, EventKind, Events, Model, Role, StateId};
use crate::system::{ClosedLoop, Machine, Policy, Promise, System, Translation};
use crate::system::{State, Step, input_of};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Structure {
    /// One machine for each automaton
    #[default]
    Modular,
    /// One machine from their product
    Central,
}

/// One automaton as a machine.
pub struct Translated {
    pub machine: Machine,
    pub automaton: Automaton,
    pub origins: Vec<StateId>,
}

/// The events of a model, as a design's inputs and outputs.
pub struct Ports<'a> {
    pub events: &'a Events,
    controllable: Vec<EventId>,
}

impl Ports<'_> {
    /// The outputs of those among `events` that are controllable, sorted.
    fn outputs(&self, events: impl Iterator<Item = EventId>) -> Vec<usize> {
        events.filter_map(|event| self.controllable.binary_search(&event).ok()).sorted().collect()
    }

    pub fn state(&self, automaton: &Automaton, state: StateId, steps: Vec<Step>) -> State {
        let high = self.outputs(automaton.edges(state).iter().map(|edge| edge.event));
        State { name: automaton.state(state).name.clone(), mealy: Vec::new(), high, steps }
    }

    /// It has an input for each of the `events`.
    pub fn machine(&self, automaton: &Automaton, events: &[EventId], states: Vec<State>) -> Machine {
        Machine {
            name: automaton.name.clone(),
            origin: automaton.role.keyword(),
            inputs: events.iter().map(|&event| input_of(event)).collect(),
            outputs: self.outputs(automaton.alphabet.iter().copied()),
            states,
        }
    }
}

/// How a method makes a machine of one automaton.
pub type Lower = fn(Automaton, &Ports, &mut Notes) -> Result<Translated>;

pub fn translate(
    model: &Model,
    structure: Structure,
    policy: Policy,
    lower: Lower,
    notes: &mut Notes,
) -> Result<Translation> {
    let (events, is_timed) = (&model.events, model.is_timed());
    let sources = automata_to_build(model, structure, notes)?;
    let ports = Ports { events, controllable: events.of_kind(EventKind::Controllable).collect() };

    let (mut machines, mut automata, mut origins) = (Vec::new(), Vec::new(), Vec::new());
    let mut refusal: Option<Failure> = None;
    for source in sources {
        match (lower(source, &ports, notes), &mut refusal) {
            (Ok(translated), _) => {
                machines.push(translated.machine);
                automata.push(translated.automaton);
                origins.push(translated.origins);
            }
            (Err(failure), Some(first)) => first.diagnostics.extend(failure.diagnostics),
            (Err(failure), None) => refusal = Some(failure),
        }
    }
    if let Some(failure) = refusal {
        return Err(failure);
    }

    if is_timed {
        automata.extend(model.with_role(Role::Plant).cloned());
    }
    let promise = if is_timed { Promise::Nothing } else { Promise::OneAtATime };
    let design = System { machines, ..event_ports(events, promise, policy) };
    Ok(Translation { design, closed_loop: Some(ClosedLoop { automata, origins }), surroundings: None })
}

/// The supervisors, and in an untimed model the plants too; or else the product of those.
fn automata_to_build(model: &Model, structure: Structure, notes: &mut Notes) -> Result<Vec<Automaton>> {
    let (events, is_timed) = (&model.events, model.is_timed());
    if events.len() - 1 > EVENTS {
        return Err(Diagnostic::limit(format!("the model has {} events; the limit is {EVENTS}", events.len() - 1))
            .help("build its independent parts as separate designs")
            .unable());
    }

    let is_built =
        |automaton: &&Automaton| automaton.role == Role::Supervisor || (automaton.role == Role::Plant && !is_timed);
    let sources = model.automata.iter().filter(is_built).map(Automaton::reachable_part).collect_vec();
    if sources.is_empty() {
        return Err(Diagnostic::error("the model has no automaton, so there is nothing to build")
            .help("add a `supervisor` block, or plants and specs")
            .into());
    }
    for source in &sources {
        check_size(source)?;
        check_observable(source, events, notes)?;
    }
    if structure == Structure::Modular || sources.len() == 1 {
        return Ok(sources);
    }

    let limits = Limits::exactly(MACHINE_STATES, 1 << 29);
    match product("Central", Role::Supervisor, &Composition::new(&sources, events.len()), limits) {
        Ok(central) if check_size(&central).is_ok() => Ok(vec![central]),
        _ => Err(too_large("the product of the automata", "use --structure modular")),
    }
}

fn too_large(what: &str, remedy: &str) -> Failure {
    Diagnostic::limit(format!(
        "{what} passes the limit of {MACHINE_STATES} states or {MACHINE_TRANSITIONS} transitions a machine"
    ))
    .help(remedy)
    .unable()
}

fn check_size(automaton: &Automaton) -> Result<()> {
    if automaton.states.len() > MACHINE_STATES || automaton.graph.edge_count() > MACHINE_TRANSITIONS {
        return Err(too_large(&automaton.title(), "split it into modular supervisors"));
    }
    Ok(())
}

/// Hardware has no sensor for an unobservable event, so its state must not depend on one.
fn check_observable(automaton: &Automaton, events: &Events, notes: &mut Notes) -> Result<()> {
    let mut moves = automaton.graph.transitions().filter(|(source, edge)| *source != edge.target);
    let Some((source, edge)) = moves.find(|(_, edge)| !events[edge.event].observable) else { return Ok(()) };
    let event = &events[edge.event];
    let message = format!(
        "{} reacts to the unobservable event `{}` in state `{}`",
        automaton.title(),
        event.name,
        automaton.state(source).name
    );
    let error = Diagnostic::error(message).label(&event.place, "unobservable");
    if automaton.role == Role::Plant {
        notes
            .push(error.into_warning().help("its machine follows the plant only if this input is driven all the same"));
        return Ok(());
    }
    Err(error
        .help("add a sensor and declare the event observable, or use a supervisor that only self-loops it")
        .rejected())
}
