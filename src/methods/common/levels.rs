//! What the methods over signals share.

use std::hash::Hash;
use std::sync::Arc;

use biodivine_lib_bdd::Bdd;
use indexmap::IndexSet;

use super::Stage;
use crate::automata::{Composition, Explicit};
use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::limits::Limits;
use crate::limits::fixed::SIGNAL_STEPS;
use crate::model::signals::Signals;
use crate::model::{Automaton, EventId, Model, Role, StateId, UniqueNames};
use crate::synth::{self, synthesize};
use crate::system::{Guard, Input, Interface, Machine, Output, Policy, Promise, State, Step, Surroundings, System};

/// A state, before it has a number.
pub struct Sketch<K> {
    pub name: String,
    pub high: Vec<usize>,
    /// In priority order: the guard, the target and the label.
    pub steps: Vec<(Bdd, K, String)>,
}

/// The machine of the states that `start` reaches. Steps that earlier ones shadow are left out.
pub fn explore<K: Clone + Eq + Hash>(
    (name, origin): (&str, &'static str),
    (inputs, outputs): (usize, usize),
    start: K,
    mut sketch: impl FnMut(&K) -> Result<Sketch<K>>,
) -> Result<Machine> {
    let (mut keys, mut states, mut names) = (IndexSet::from([start]), Vec::new(), UniqueNames::default());
    let mut step_count = 0;
    while let Some(key) = keys.get_index(states.len()) {
        let Sketch { name, high, steps } = sketch(key)?;
        step_count += steps.len();
        if step_count > SIGNAL_STEPS {
            return Err(too_many_steps().into());
        }
        let mut covered: Option<Bdd> = None;
        let steps = steps.into_iter().filter_map(|(guard, target, label)| {
            let wider = covered.as_ref().map_or_else(|| guard.clone(), |covered| covered.or(&guard));
            let is_new = !guard.is_false() && covered.replace(wider.clone()).is_none_or(|before| before != wider);
            is_new.then(|| Step {
                guard: Guard::Function(Arc::new(guard)),
                target: StateId::new(keys.insert_full(target).0),
                label,
            })
        });
        states.push(State { name: names.claim(&name), high, mealy: Vec::new(), steps: steps.collect() });
    }
    Ok(Machine {
        name: name.to_owned(),
        origin,
        inputs: (0..inputs).collect(),
        outputs: (0..outputs).collect(),
        states,
    })
}

pub fn design(signals: &Signals, machine: Machine, policy: Policy) -> System {
    System { machines: vec![machine], ..ports(signals, Interface::Levels, policy) }
}

/// A port for each signal, with nothing behind them yet.
pub fn ports(signals: &Signals, interface: Interface, policy: Policy) -> System {
    System {
        interface,
        promise: Promise::Nothing,
        policy,
        inputs: signals
            .inputs
            .iter()
            .map(|input| Input {
                name: input.name.clone(),
                starts_high: input.initial == Some(true),
                is_variable: false,
            })
            .collect(),
        outputs: signals.outputs.iter().map(|output| Output { name: output.name.clone(), enables: None }).collect(),
        input_vectors: signals.input_vectors.clone(),
        output_vectors: signals.output_vectors.clone(),
        machines: Vec::new(),
        rule_units: Vec::new(),
        period: None,
        unseen: Vec::new(),
    }
}

/// The supremal supervisor. A stored one restricts the plant as a spec does, so any stage can be read back.
pub fn supervisor(model: &Model, limits: Limits, notes: &mut Notes) -> Result<Automaton> {
    let problem = model.with_automata(model.automata.iter().map(demoted).collect());
    let options = synth::Options { modular: false, minimize: false, reduce: false, limits };
    Ok(synthesize(&problem, options, notes)?.automata.pop().expect("synthesis gives a supervisor or fails"))
}

pub fn demoted(automaton: &Automaton) -> Automaton {
    let role = if automaton.role == Role::Plant { Role::Plant } else { Role::Spec };
    Automaton { role, ..automaton.clone() }
}

/// The size of the product of all automata in a role.
pub fn product_stage(name: &'static str, model: &Model, role: Role, limits: Limits) -> Stage {
    let note = match model.with_role(role).count() {
        1 => "1 automaton".to_owned(),
        number => format!("{number} automata"),
    };
    let composition = Composition::new(model.with_role(role), model.events.len());
    match Explicit::explore(&composition, name, limits.at_most(2_000_000)) {
        Ok(Explicit { graph, .. }) => Stage { note, ..Stage::of_graph(name, &graph) },
        Err(_) => Stage { name, states: None, transitions: None, note },
    }
}

pub fn surroundings(model: &Model) -> Surroundings {
    let signals = &model.signals;
    let plants = model.written_automata().filter(|automaton| automaton.role == Role::Plant);
    let [input_edges, output_edges] =
        [&signals.inputs, &signals.outputs].map(|side| side.iter().map(|signal| signal.edges).collect());
    Surroundings { plants: plants.cloned().collect(), input_edges, output_edges }
}

/// A method over signals has no port for any other event.
pub fn refuse_plain_events(model: &Model, own: &[&str]) -> Result<()> {
    let (events, edges) = (&model.events, model.signals.edge_table(&model.events));
    let is_plain = |&event: &EventId| edges[event.index()].is_none() && !own.contains(&&*events[event].name);
    match events.activities().find(is_plain) {
        None => Ok(()),
        Some(event) => Err(Diagnostic::error(format!("event `{}` is no edge of a signal", events[event].name))
            .at(&events[event].place)
            .help("this method has a port for each signal and no other: declare an `input` or an `output` instead")
            .into()),
    }
}

pub fn too_many_steps() -> Diagnostic {
    let error = Diagnostic::limit(format!("the controller passes the limit of {SIGNAL_STEPS} steps"));
    error.help("add plant models that rule out input changes, or split the model")
}
