//! A system with the automata that it was made from, where it has any.

use itertools::Itertools;

use super::{Policy, Promise, System};
use crate::diagnostic::{Diagnostic, Notes, count};
use crate::model::{Automaton, EventId, StateId, quoted};

pub struct Translation {
    pub design: System,
    /// What a generated stimulus has to respect, where the design's own steps do not say.
    pub closed_loop: Option<ClosedLoop>,
    pub surroundings: Option<Surroundings>,
}

/// What moves the inputs of a design that scans them.
pub struct Surroundings {
    pub plants: Vec<Automaton>,
    /// For each input and each output: its falling edge, and its rising one.
    pub input_edges: Vec<[EventId; 2]>,
    pub output_edges: Vec<[EventId; 2]>,
}

impl Translation {
    /// The closed loop, if what it never does is open: under `free`, and in a timed model only with a plant.
    pub fn bounding_loop(&self) -> Option<&ClosedLoop> {
        let System { policy, promise, machines, .. } = &self.design;
        self.closed_loop.as_ref().filter(|_| self.design.lists_states()).filter(|closed_loop| {
            *policy == Policy::Free && (*promise == Promise::OneAtATime || closed_loop.automata.len() > machines.len())
        })
    }
}

/// The automata behind a design. Input `k` of the design is the event after `tick` numbered `k`.
pub struct ClosedLoop {
    /// First the one behind each machine, in the machines' order; then those with a counter, and plants that were not built.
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

impl Translation {
    /// Merges equivalent states, and says which.
    pub fn minimize(&mut self, notes: &mut Notes) {
        const SHOWN: usize = 40;
        for (index, machine) in self.design.machines.iter_mut().enumerate() {
            let (before, classes) = (machine.states.len(), machine.minimize());
            if let Some(origins) = self.closed_loop.as_mut().map(|closed_loop| &mut closed_loop.origins[index]) {
                *origins = classes.iter().map(|class| origins[class[0].0.index()]).collect();
            }
            let merged = classes.iter().filter(|class| class.len() > 1).take(SHOWN);
            let lines = merged
                .map(|class| format!("merged: {}", class.iter().take(SHOWN).map(|(_, name)| quoted(name)).join(" = ")));
            let summary = match classes.len() {
                after if after == before => format!("`{}` has no equivalent states", machine.name),
                after => format!("`{}` goes from {before} to {}", machine.name, count(after, "state")),
            };
            notes.push(lines.fold(Diagnostic::note(summary), Diagnostic::detail));
        }
    }
}
