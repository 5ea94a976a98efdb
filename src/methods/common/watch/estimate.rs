//! Holds a design that does not see every event to its automata, in each state that they may be in.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::{Ports, Ruling, Watch};
use crate::automata::Composition;
use crate::model::{EventId, EventKind, Events, Model, Role};

type Tuples = BTreeSet<Vec<u64>>;

pub struct EstimateWatch<'a> {
    events: &'a Events,
    composition: Composition<'a>,
    /// The events of the design's inputs, and those of its enables.
    inputs: Vec<EventId>,
    outputs: Vec<EventId>,
    hidden: Vec<EventId>,
}

impl<'a> EstimateWatch<'a> {
    /// `ported` are the events that the design has. `None` unless the model has them all.
    pub fn new(model: &'a Model, ported: &Events) -> Option<Self> {
        let events = &model.events;
        let inputs: Vec<_> = ported.activities().map(|own| events.find(&ported[own].name)).collect::<Option<_>>()?;
        Some(Self {
            events,
            composition: Composition::new(&model.automata, events.len()),
            outputs: ported.of_kind(EventKind::Controllable).map(|own| inputs[own.index() - 1]).collect(),
            inputs,
            hidden: events.activities().filter(|&event| !events[event].observable).collect(),
        })
    }

    /// `None` if the plants or the supervisors do not allow it. An error is a breach.
    fn step(&self, tuple: &[u64], event: EventId) -> Result<Option<Vec<u64>>, String> {
        if [Role::Plant, Role::Supervisor]
            .into_iter()
            .any(|role| self.composition.blocker(tuple, event, role).is_some())
        {
            return Ok(None);
        }
        if let Some(spec) = self.composition.blocker(tuple, event, Role::Spec) {
            return Err(format!("`{}` may occur, though {} forbids it", self.events[event].name, spec.title()));
        }
        let mut next = tuple.to_vec();
        self.composition.advance(&mut next, event);
        Ok(Some(next))
    }

    /// These tuples, and all that hidden events lead to.
    fn closure(&self, mut pending: Vec<Vec<u64>>) -> Result<Tuples, String> {
        let mut found = Tuples::new();
        while let Some(tuple) = pending.pop() {
            if !found.insert(tuple.clone()) {
                continue;
            }
            let mut states = self.composition.states(&tuple);
            if let Some((spec, _)) = states.find(|(own, state)| own.role == Role::Spec && own.state(*state).forbidden) {
                return Err(format!("{} may be in a forbidden state", spec.title()));
            }
            for &event in &self.hidden {
                pending.extend(self.step(&tuple, event)?);
            }
        }
        Ok(found)
    }

    fn judge(&self, tuples: Vec<Vec<u64>>, enables: &[bool]) -> Result<Tuples, String> {
        let tuples = self.closure(tuples)?;
        for (&event, &is_enabled) in self.outputs.iter().zip(enables) {
            let name = &self.events[event].name;
            for tuple in tuples.iter().filter(|tuple| self.composition.blocker(tuple, event, Role::Plant).is_none()) {
                match [Role::Spec, Role::Supervisor]
                    .into_iter()
                    .find_map(|role| self.composition.blocker(tuple, event, role))
                {
                    Some(blocker) if is_enabled => {
                        return Err(format!("`{name}` is enabled, though {} may forbid it", blocker.title()));
                    }
                    None if !is_enabled => {
                        return Err(format!("`{name}` is not enabled, though the model may allow it"));
                    }
                    _ => {}
                }
            }
        }
        Ok(tuples)
    }
}

impl Watch for EstimateWatch<'_> {
    type State = Tuples;

    fn reset(&self, ports: Ports) -> Ruling<Tuples> {
        self.judge(vec![self.composition.initial()], ports.after).map_or_else(Ruling::Breach, Ruling::Fine)
    }

    fn tick(&self, tuples: &Tuples, ports: Ports) -> Ruling<Tuples> {
        let raised = self.inputs.iter().zip(ports.inputs).filter(|(_, is_high)| **is_high).map(|(&event, _)| event);
        let Ok(event) = raised.at_most_one() else { return Ruling::Excused };

        let mut next = tuples.iter().cloned().collect_vec();
        if let Some(event) = event {
            let stepped =
                match tuples.iter().map(|tuple| self.step(tuple, event)).flatten_ok().try_collect::<_, Vec<_>, _>() {
                    Ok(stepped) if stepped.is_empty() => return Ruling::Excused,
                    Ok(stepped) => stepped,
                    Err(why) => return Ruling::Breach(why),
                };
            // An input for a hidden event tells the design nothing.
            if self.events[event].observable {
                next = stepped;
            }
        }
        self.judge(next, ports.after).map_or_else(Ruling::Breach, Ruling::Fine)
    }
}
