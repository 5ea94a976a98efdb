//! The supremal supervisor on decision diagrams, as a guard for each event.

mod blame;
mod fixpoint;
#[cfg(test)]
mod tests;

use itertools::Itertools;

use crate::diagnostic::{Result, Source as Text};
use crate::limits::Limits;
use crate::model::condition::{Atom, Condition};
use crate::model::data::Purpose;
use crate::model::network::Network;
use crate::model::{EventId, Model, Role};
use crate::symbolic::{self, Frontiers, Grounds, GuardWriter, Source, System};

pub struct Supervisor {
    /// The reachable states under it, in decimal.
    pub states: String,
    /// For each controllable event that can occur; and for `tick`, in a timed model. Each relies on the plants and specs.
    pub guards: Vec<(EventId, Condition)>,
    /// What it asks of the initial state.
    pub start: Condition,
    pub definitions: Vec<(Atom, Condition)>,
    pub grounds: Option<Grounds>,
}

/// The network has no supervisors. With `is_built`, it also finds what hardware needs to know.
pub fn synthesize(network: &Network, is_built: bool, limits: Limits) -> Result<Supervisor> {
    if network.members.is_empty() {
        return Err(super::nothing_to_synthesise().into());
    }
    symbolic::refuse_hard_arithmetic(network)?;

    let order = symbolic::order(network);
    let outcome = symbolic::race(symbolic::bit_count(network), limits, |store, looks_ahead| {
        let system = System::new(store, network, &order);
        let solution = fixpoint::solve(&system, looks_ahead);
        if !system.initial.meets(&solution.good) {
            store.claim_victory();
            return Err(blame::Story::new(&system, &solution));
        }

        let reached = solution.reached(&system);
        store.claim_victory();
        Ok(supervisor(&system, &reached, is_built))
    })?;
    outcome.unwrap_or_else(|story| Err(story.tell(network, limits).rejected()))
}

fn supervisor(system: &System, reached: &symbolic::Set, is_built: bool) -> Result<Supervisor> {
    let events = &system.network.events;
    system.refuse_ambiguity(reached, |event| is_built || events.is_controllable(event))?;

    if is_built {
        system.refuse_leaps(reached)?;
    }

    let mut writer = GuardWriter::new(&system.encoding, &Text::new("", "").place(0..0));
    let (frontiers, mut guards) = (Frontiers::new(&system.encoding, reached), Vec::new());
    for transition in system.transitions.iter().filter(|transition| !system.is_uncontrollable(transition)) {
        let Source::Event(event) = transition.source else { continue };
        let [staying, leaving] = frontiers.staying_and_leaving(&transition.relation);
        guards.push((event, writer.condition(&events[event].name, &staying, &leaving)));
    }

    let starts = &system.initial & reached;
    let start = writer.condition(Purpose::Starts.name(), &starts, &system.initial.without(reached));
    let grounds = is_built.then(|| system.grounds(&starts, &mut writer));
    Ok(Supervisor {
        states: system.store.count(reached),
        guards,
        start,
        definitions: writer.namer.definitions,
        grounds,
    })
}

impl Supervisor {
    pub fn restricting(&self) -> impl Iterator<Item = &(EventId, Condition)> {
        self.guards.iter().filter(|(_, guard)| !matches!(guard, Condition::Bool(true)))
    }
}

/// The same model with its specs as supervisors, since the guards leave to them what they already ensure.
pub fn with_specs_in_force(mut model: Model) -> Model {
    let plain = model.automata.iter_mut().map(|automaton| (&mut automaton.role, &mut automaton.states));
    let extended =
        model.data.iter_mut().flat_map(|data| data.automata.values_mut()).map(|own| (&mut own.role, &mut own.states));
    for (role, states) in plain.chain(extended).filter(|(role, _)| **role == Role::Spec).collect_vec() {
        *role = Role::Supervisor;
        states.iter_mut().for_each(|state| state.forbidden = false);
    }
    model
}
