//! Models to machines, one file a method.

mod fsm;
pub mod levels;
mod method;
pub mod reactive;
mod sampled;
#[cfg(test)]
mod tests;
mod ticks;
mod untimed;

use itertools::Itertools;
use serde::{Deserialize, Serialize};

use crate::automata::{Composition, product};
use crate::diagnostic::{Diagnostic, Failure, Notes, Result};
use crate::limits::Limits;
use crate::limits::fixed::{EVENTS, MACHINE_STATES, MACHINE_TRANSITIONS};
use crate::machine::{Design, Input, Interface, Machine, Output, Policy, Promise};
use crate::model::{Automaton, EventId, EventKind, Events, Model, Role, StateId};

pub use method::{Method, Recipe, Stage};
pub use ticks::Ticks;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Structure {
    /// One machine for each automaton
    #[default]
    Modular,
    /// One machine from their product
    Central,
}

pub struct Translation {
    pub design: Design,
    /// What a generated stimulus has to respect, where the design's own steps do not say.
    pub closed_loop: Option<ClosedLoop>,
}

impl Translation {
    /// The closed loop, if what it never does is open: under `free`, and in a timed model only with a plant.
    pub fn bounding_loop(&self) -> Option<&ClosedLoop> {
        let Design { policy, promise, machines, .. } = &self.design;
        self.closed_loop.as_ref().filter(|closed_loop| {
            *policy == Policy::Free && (*promise == Promise::OneAtATime || closed_loop.automata.len() > machines.len())
        })
    }
}

/// The automata behind a design. Input `k` of the design is the event after `tick` numbered `k`.
pub struct ClosedLoop {
    /// First the one behind each machine, in the machines' order; then plants that were not built.
    pub automata: Vec<Automaton>,
    /// For each machine, the automaton's state behind each of its states.
    pub origins: Vec<Vec<StateId>>,
}

pub fn input_of(event: EventId) -> usize {
    event.index() - 1
}

pub fn event_of(input: usize) -> EventId {
    EventId::new(input + 1)
}

/// One automaton as a machine.
struct Translated {
    machine: Machine,
    automaton: Automaton,
    origins: Vec<StateId>,
}

/// The events of a model, as a design's inputs and outputs.
struct Ports<'a> {
    events: &'a Events,
    controllable: Vec<EventId>,
}

impl Ports<'_> {
    /// The outputs of those among `events` that are controllable, sorted.
    fn outputs(&self, events: impl Iterator<Item = EventId>) -> Vec<usize> {
        events.filter_map(|event| self.controllable.binary_search(&event).ok()).sorted().collect()
    }

    fn enabled_at(&self, automaton: &Automaton, state: StateId) -> Vec<usize> {
        self.outputs(automaton.edges(state).iter().map(|edge| edge.event))
    }
}

pub fn translate(model: &Model, structure: Structure, policy: Policy, notes: &mut Notes) -> Result<Translation> {
    let (events, is_timed) = (&model.events, model.is_timed());
    if events.len() - 1 > EVENTS {
        return Err(Diagnostic::limit(format!("the model has {} events; the limit is {EVENTS}", events.len() - 1))
            .help("build its independent parts as separate designs")
            .unable());
    }
    let is_built =
        |automaton: &&Automaton| automaton.role == Role::Supervisor || (automaton.role == Role::Plant && !is_timed);
    let mut sources = model.automata.iter().filter(is_built).map(Automaton::reachable_part).collect_vec();
    if sources.is_empty() {
        return Err(Diagnostic::error("the model has no automaton, so there is nothing to build")
            .help("add a `supervisor` block, or plants and specs")
            .into());
    }
    sources.iter().try_for_each(|source| check_size(source).and_then(|()| check_observable(source, events, notes)))?;
    if structure == Structure::Central && sources.len() > 1 {
        let limits = Limits::exactly(MACHINE_STATES, 1 << 29);
        let central = product("Central", Role::Supervisor, &Composition::new(&sources, events.len()), limits).ok();
        let central = central.filter(|central| check_size(central).is_ok());
        sources = vec![central.ok_or_else(|| too_large("the product of the automata", "use --structure modular"))?];
    }
    let ports = Ports { events, controllable: events.of_kind(EventKind::Controllable).collect() };
    let mut translated = Vec::new();
    let mut refusals = Vec::new();
    for source in sources {
        match if is_timed { sampled::translate(source, &ports, notes) } else { Ok(untimed::translate(source, &ports)) }
        {
            Ok(one) => translated.push(one),
            Err(failure) => refusals.push(failure),
        }
    }
    if let Some(status) = refusals.first().map(|failure| failure.status) {
        return Err(Failure {
            status,
            diagnostics: refusals.into_iter().flat_map(|failure| failure.diagnostics).collect(),
        });
    }
    let (machines, mut automata, origins): (_, Vec<_>, _) =
        translated.into_iter().map(|one| (one.machine, one.automaton, one.origins)).multiunzip();
    automata.extend(model.with_role(Role::Plant).filter(|_| is_timed).cloned());
    let promise = if is_timed { Promise::Nothing } else { Promise::OneAtATime };
    let design = Design { machines, ..event_ports(events, promise, policy) };
    Ok(Translation { design, closed_loop: Some(ClosedLoop { automata, origins }) })
}

/// An input for each event and an enable for each controllable one, with nothing behind them yet.
pub fn event_ports(events: &Events, promise: Promise, policy: Policy) -> Design {
    let input = |event: EventId| Input { name: events[event].name.clone(), starts_high: false };
    let output = |event: EventId| Output { name: events[event].name.clone(), enables: Some(input_of(event)) };
    Design {
        interface: Interface::Events,
        promise,
        policy,
        inputs: events.activities().map(input).collect(),
        outputs: events.of_kind(EventKind::Controllable).map(output).collect(),
        machines: Vec::new(),
        rule_unit: None,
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
