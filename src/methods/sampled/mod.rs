//! Wang and Leduc's translation of a timed supervisor into a Moore machine (their section IV).

mod counter;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

pub use counter::count_long_waits;

use super::common::automata::{Ports, Translated};
use crate::automata::minimize;
use crate::automata::period::{LookAlikes, Sampler, TooComplex};
use crate::diagnostic::{Diagnostic, Notes, Result, count};
use crate::model::{Automaton, Events, StateId};
use crate::system::{Guard, Machine, Step};

/// In the label of one step.
const SHOWN_PERIODS: usize = 3;

/// Two periods that a sampled-data controller cannot tell apart (Definition 3.2).
struct Ambiguity {
    state: StateId,
    strings: LookAlikes,
}

enum Refusal {
    Ambiguous(Ambiguity),
    TooComplex,
}

impl From<TooComplex> for Refusal {
    fn from(_: TooComplex) -> Self {
        Self::TooComplex
    }
}

pub(super) fn translate(automaton: Automaton, ports: &Ports, notes: &mut Notes) -> Result<Translated> {
    let mut automaton = automaton.with_tick();
    let mut sampler = Sampler::new(&automaton);
    if let Some((state, string)) = sampler.activity_loop() {
        notes.push(
            Diagnostic::warning(format!("{} has a loop without `tick` that is no self-loop", automaton.title()))
                .at(&automaton.place)
                .detail(format!(
                    "`{}` leads from state `{}` back to it",
                    ports.events.spell(&string),
                    automaton.state(state).name
                ))
                .help("if the plant always takes a tick somewhere along the loop, write that tick here too"),
        );
    }
    let mut outcome = sample(&automaton, &mut sampler, ports);
    if let Err(Refusal::Ambiguous(_)) = outcome {
        let minimal = minimize(&automaton);
        if minimal.states.len() < automaton.states.len() {
            notes.push(merge_note(&automaton, &minimal));
            automaton = minimal;
            outcome = sample(&automaton, &mut Sampler::new(&automaton), ports);
        }
    }
    match outcome {
        Ok((machine, origins)) => Ok(Translated { machine, automaton, origins }),
        Err(Refusal::Ambiguous(ambiguity)) => Err(ambiguity.explain(&automaton, ports.events).rejected()),
        Err(Refusal::TooComplex) => Err(TooComplex.explain(&automaton)),
    }
}

/// The machine, and the sampled state behind each of its states.
fn sample(
    automaton: &Automaton,
    sampler: &mut Sampler,
    ports: &Ports,
) -> std::result::Result<(Machine, Vec<StateId>), Refusal> {
    let mut origins = vec![automaton.initial];
    let mut number = vec![None; automaton.states.len()];
    number[automaton.initial.index()] = Some(StateId::FIRST);
    let (mut states, mut guards) = (Vec::new(), FxHashSet::default());
    while let Some(&state) = origins.get(states.len()) {
        let period = sampler.period(state)?;
        let exits = sampler.exits(&period)?;
        if let Some(strings) = sampler.look_alikes(&period, &exits)? {
            return Err(Refusal::Ambiguous(Ambiguity { state, strings }));
        }
        let steps = exits.into_iter().map(|exit| {
            let target = *number[exit.target.index()].get_or_insert_with(|| {
                origins.push(exit.target);
                StateId::new(origins.len() - 1)
            });
            let (strings, has_more) = sampler.leanest_strings(&period, &exit, SHOWN_PERIODS);
            let shown = strings.iter().map(|string| ports.events.spell(string));
            let label = shown.chain(has_more.then(|| "and others".to_owned())).join(", ");

            let guard = guards.get(&exit.images).cloned().unwrap_or_else(|| Arc::new(exit.images));
            guards.insert(Arc::clone(&guard));
            Step { guard: Guard::Function(guard), target, label }
        });
        let steps = steps.collect();
        states.push(ports.state(automaton, state, steps));
    }
    Ok((ports.machine(automaton, &sampler.events, states), origins))
}

fn merge_note(automaton: &Automaton, minimal: &Automaton) -> Diagnostic {
    Diagnostic::note(format!(
        "{} is not CS deterministic as written; merging its equivalent states leaves {} of {}",
        automaton.title(),
        minimal.states.len(),
        count(automaton.states.len(), "state")
    ))
}

impl Ambiguity {
    fn explain(&self, automaton: &Automaton, events: &Events) -> Diagnostic {
        let name = |state: StateId| &automaton.state(state).name;
        let message = format!(
            "{} is not CS deterministic: from state `{}`, two periods look alike but end in different states",
            automaton.title(),
            name(self.state)
        );
        let error = Diagnostic::error(message).at(&automaton.place);
        (self.strings.iter())
            .fold(error, |error, (string, target)| {
                error.detail(format!("`{}` ends in `{}`", events.spell(string), name(*target)))
            })
            .detail("at a tick the controller sees which events occurred, but not their order or how often")
            .help("put a `tick` between events that the plant never produces in one period")
    }
}
