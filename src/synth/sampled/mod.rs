//! Sampled-data controllers from timed plants and specs. `docs/sampled-data.md` defines the game.
//!
//! `period` says which sets of events are safe to force, `choices` which of them are tried, and `game` where the controller
//! wins. `strategy` picks one choice a state, and `supervisors` splits the result into small automata.
//! `part` tries these stages in ever narrower ways, until one fits the limits.

mod arena;
mod choices;
mod explain;
mod futures;
mod game;
mod lists;
mod observer;
mod part;
mod period;
mod process;
mod rests;
mod rhythm;
mod shortcut;
mod strategy;
mod supervisors;
#[cfg(test)]
mod tests;

use itertools::Itertools;

use crate::automata::minimize;
use crate::automata::sharing_groups;
use crate::diagnostic::{Diagnostic, Notes, Result, count};
use crate::limits::Limits;
use crate::model::{Automaton, EventId, EventKind, Goal, Model, Role, UniqueNames};
use part::Part;
use rhythm::Rhythm;

#[derive(Clone, Copy)]
pub struct Options<'a> {
    /// Whether to add a supervisor for each plant that only watches it.
    pub has_watchdogs: bool,
    pub limits: Limits<'a>,
    /// Whether the model has other parts.
    has_company: bool,
}

impl<'a> Options<'a> {
    pub fn new(has_watchdogs: bool, limits: Limits<'a>) -> Self {
        Self { has_watchdogs, limits, has_company: false }
    }
}

enum Aim {
    Goals(Vec<EventId>),
    Marked,
    AllThatRecur,
}

pub struct Controller {
    /// The plants, with the supervisors. Its events say which are goals.
    pub model: Model,
    pub promise: Promise,
    /// Whether every choice was tried, so that no controller is more than a few per cent better.
    pub is_exhaustive: bool,
}

/// Expected values take each outcome of a period to be as likely as the others.
#[derive(Clone, Copy)]
pub enum Promise {
    Rounds {
        expected_ticks: f64,
    },
    /// There is no worst case if the plant can put the end off for ever, or if its long waits were shortened.
    Marked {
        expected_ticks: f64,
        worst_case_ticks: Option<u32>,
    },
    /// The model starts in a marked state, and nothing that could be forced can recur.
    Safety,
}

/// Stored supervisors take no part.
pub fn synthesize(model: &Model, options: Options, notes: &mut Notes) -> Result<Controller> {
    let given = model.automata.iter().filter(|automaton| automaton.role != Role::Supervisor);
    let automata = given.map(minimize).collect_vec();
    let aim = aim(model, &automata)?;
    warn_of_events(model, &automata, notes);
    let parts = solve_parts(model, &automata, &aim, options)?;

    let mut result = model.with_automata(model.with_role(Role::Plant).cloned().collect());
    let mut names = UniqueNames::default();
    model.automata.iter().for_each(|automaton| _ = names.reserve(&automaton.name));
    for supervisor in parts.iter().flat_map(|part| &part.supervisors) {
        result.automata.push(Automaton { name: names.claim(&supervisor.name), ..supervisor.clone() });
    }

    let is_exhaustive = parts.iter().all(|part| part.is_best);
    if let Aim::AllThatRecur = aim {
        let goals = parts.iter().flat_map(|part| part.goals.iter().copied()).sorted().collect_vec();
        notes.push(default_goals_note(model, &goals, is_exhaustive));
        for (turn, &goal) in goals.iter().enumerate() {
            result.events[goal].goal = Some(Goal { turn, place: None });
        }
    }
    notes.extend(parts.iter().filter_map(|part| part.rests.as_deref()).map(rests_note));

    let promise = promise(&aim, &parts);
    Ok(Controller { model: result, promise, is_exhaustive })
}

fn warn_of_events(model: &Model, automata: &[Automaton], notes: &mut Notes) {
    let events = &model.events;
    let hidden = events.activities().filter(|&event| !events[event].observable).collect_vec();
    if !hidden.is_empty() {
        let message = format!("synthesis treats the unobservable events as observable: {}", events.spell(&hidden));
        notes.push(Diagnostic::warning(message).help("a supervisor that waits for one cannot be built: add a sensor"));
    }

    let is_known_to = |event, role| automata.iter().any(|automaton| automaton.role == role && automaton.knows(event));
    let is_loose = |&event: &EventId| is_known_to(event, Role::Spec) && !is_known_to(event, Role::Plant);
    let loose = events.of_kind(EventKind::Controllable).filter(is_loose).collect_vec();
    if !loose.is_empty() {
        let message =
            format!("no plant keeps these from recurring at once, so they are never forced: {}", events.spell(&loose));
        notes.push(Diagnostic::warning(message).help("give each a plant, and a lower bound of 1 or more"));
    }
}

fn aim(model: &Model, automata: &[Automaton]) -> Result<Aim> {
    if !model.is_timed() || !model.has(Role::Plant) {
        let error = Diagnostic::error("a sampled-data controller needs a timed plant");
        return Err(error.help("give the plants' events `bounds`, or write `tick` into the plants").into());
    }

    let goals = model.events.goals();
    if let Some(&goal) = goals.iter().find(|&&goal| !automata.iter().any(|automaton| automaton.knows(goal))) {
        let event = &model.events[goal];
        let error = Diagnostic::error(format!("the goal `{}` cannot recur: no plant or spec has it", event.name));
        let place = event.goal.as_ref().and_then(|goal| goal.place.as_ref());
        return Err(error.at(place).help("use it in a plant, or take it off this line").rejected());
    }

    let starts_marked = automata.iter().all(|automaton| automaton.state(automaton.initial).marked);
    Ok(match (goals.is_empty(), starts_marked) {
        (false, _) => Aim::Goals(goals),
        (true, false) => Aim::Marked,
        (true, true) => Aim::AllThatRecur,
    })
}

/// Automata that share nothing but time are solved apart, unless they might then never be marked at the same tick.
fn solve_parts(model: &Model, automata: &[Automaton], aim: &Aim, options: Options) -> Result<Vec<Part>> {
    let groups = sharing_groups(automata.iter().collect_vec(), &model.events.activities().collect_vec());
    if groups.len() > 1 {
        let options = Options { has_company: true, ..options };
        let parts: Vec<_> = groups.iter().map(|own| part::solve(own, &model.events, aim, options)).try_collect()?;
        let rhythms = parts.iter().map(|part| part.rhythm).sorted().rev().collect_vec();
        let keep_time = match aim {
            Aim::Marked => rhythms[0] == Rhythm::Settles,
            _ => rhythms[0] <= Rhythm::Regular || rhythms[1] <= Rhythm::Free,
        };
        if keep_time {
            return Ok(parts);
        }
    }
    Ok(vec![part::solve(&automata.iter().collect_vec(), &model.events, aim, options)?])
}

/// The slowest part sets the pace.
fn promise(aim: &Aim, parts: &[Part]) -> Promise {
    let is_aimed = |part: &&Part| matches!(aim, Aim::Marked) || !part.goals.is_empty();
    let Some(expected_ticks) = parts.iter().filter(is_aimed).map(|part| part.ticks).reduce(f64::max) else {
        return Promise::Safety;
    };
    if !matches!(aim, Aim::Marked) {
        return Promise::Rounds { expected_ticks };
    }
    let worst_case_ticks = parts.iter().try_fold(0, |longest, part| Some(part.worst_case?.max(longest)));
    Promise::Marked { expected_ticks, worst_case_ticks }
}

fn default_goals_note(model: &Model, goals: &[EventId], is_exhaustive: bool) -> Diagnostic {
    let events = &model.events;
    let others = events.of_kind(EventKind::Controllable).filter(|event| !goals.contains(event)).collect_vec();

    let mut note =
        Diagnostic::note("the model has no `goal` line, so each controllable event that can recur is a goal");
    let verdict = if is_exhaustive { "these cannot recur" } else { "no way was found for these to recur" };
    for (title, list) in [("the goals", goals), (verdict, &others)] {
        if !list.is_empty() {
            note = note.detail(format!("{title}: {}", events.spell(list)));
        }
    }
    note.help("name the events that finish the work, as in `goal done`")
}

fn rests_note(rests: &str) -> Diagnostic {
    let note = Diagnostic::note(format!("at full pace no marked state can be reached, so the controller {rests}"));
    note.help("if it need not, mark the working states too: that is faster, and takes smaller supervisors")
}

impl Controller {
    /// What it promises, in a sentence.
    pub fn summary(&self) -> String {
        let goals = self.model.events.spell(&self.model.events.goals());
        let promise = match self.promise {
            Promise::Rounds { expected_ticks } => {
                format!("a round of the goals `{goals}` takes {expected_ticks:.2} ticks on average")
            }
            Promise::Marked { worst_case_ticks: Some(ticks), .. } => {
                format!("it reaches a marked state in {} at worst", count(ticks as usize, "tick"))
            }
            Promise::Marked { expected_ticks, .. } => {
                format!("it reaches a marked state in {expected_ticks:.2} ticks on average, and promises no worst case")
            }
            Promise::Safety => "it has no goal, and only keeps to the specs".to_owned(),
        };
        let doubt =
            if self.is_exhaustive { "" } else { "; the search was not exhaustive, so a faster controller may exist" };
        format!("{promise}{doubt}")
    }
}
