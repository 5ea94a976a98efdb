//! Proofs that need only a few neighbouring automata.
//!
//! Leaving automata out of a product only adds behaviour. So a state that some of them cannot
//! reach among themselves, the whole product cannot reach either.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::automata::InStates;
use crate::automata::{Composition, Explicit, Predicate};
use crate::limits::Limits;
use crate::model::{Automaton, EventId};

const MAX_STATES: usize = 3_000;
const MAX_AUTOMATA: usize = 12;

enum Finding {
    Unreachable,
    Reached(Vec<EventId>),
    TooLarge,
}

/// A condition on all automata, of which a local proof reads only the parts about its own.
#[derive(Default)]
pub struct Conjunction<'p> {
    parts: Vec<&'p Predicate>,
    /// For each automaton, the numbers of the parts that name it.
    naming: FxHashMap<usize, Vec<usize>>,
}

impl<'p> Conjunction<'p> {
    pub fn new(condition: &'p Predicate) -> Self {
        let (mut conjunction, mut pending) = (Self::default(), vec![condition]);
        while let Some(part) = pending.pop() {
            if let Predicate::All(inner) = part {
                pending.extend(inner);
                continue;
            }
            let number = conjunction.parts.len();
            part.for_each_leaf(&mut |InStates(position, _)| {
                conjunction.naming.entry(*position).or_default().push(number)
            });
            conjunction.parts.push(part);
        }
        conjunction
    }

    fn parts_about(&self, members: &[usize]) -> impl Iterator<Item = &'p Predicate> {
        let numbers = members.iter().filter_map(|member| self.naming.get(member)).flatten();
        numbers.sorted().dedup().map(|&number| self.parts[number])
    }
}

pub struct Neighbourhoods<'a> {
    whole: &'a Composition<'a>,
    event_count: usize,
    limits: Limits<'a>,
    /// By sorted members. `None` if they have too many states.
    explored: FxHashMap<Vec<usize>, Option<(Composition<'a>, Explicit)>>,
}

impl<'a> Neighbourhoods<'a> {
    pub fn new(whole: &'a Composition<'a>, event_count: usize, limits: Limits<'a>) -> Self {
        Self { whole, event_count, limits: limits.at_most(MAX_STATES), explored: FxHashMap::default() }
    }

    /// True if the automata around `centre` show that `goal` is never reached while `also` holds. False shows nothing.
    pub fn rule_out(&mut self, goal: &Predicate, also: &Conjunction, centre: &[usize]) -> bool {
        let automata = self.whole.automata();
        // In the order of joining, so that the neighbours of the centre are tried first.
        let mut members = centre.iter().copied().unique().collect_vec();
        loop {
            let string = match self.try_among(goal, also, &members) {
                Finding::Unreachable => return true,
                Finding::TooLarge => return false,
                Finding::Reached(string) => string,
            };
            let events =
                members.iter().flat_map(|&member| &automata[member].alphabet).filter(|&&event| event != EventId::TICK);
            let neighbours = events
                .flat_map(|&event| self.whole.participants(event))
                .filter(|other| !members.contains(other))
                .unique()
                .collect_vec();
            let blockers = neighbours
                .iter()
                .copied()
                .filter(|&neighbour| !accepts(automata[neighbour], &string))
                .take(MAX_AUTOMATA)
                .collect_vec();
            if blockers.iter().any(|&blocker| {
                matches!(self.try_among(goal, also, &[&members[..], &[blocker]].concat()), Finding::Unreachable)
            }) {
                return true;
            }
            let is_near =
                |other: &&usize| centre.iter().any(|&member| shares_activity(automata[member], automata[**other]));
            let near = blockers.iter().find(is_near).or(neighbours.iter().find(is_near));
            let Some(&next) = near.or(blockers.first()).or(neighbours.first()) else { return false };
            members.push(next);
        }
    }

    fn try_among(&mut self, goal: &Predicate, also: &Conjunction, members: &[usize]) -> Finding {
        let members = members.iter().copied().sorted().collect_vec();
        let goal = Predicate::all([goal].into_iter().chain(also.parts_about(&members)).cloned());
        // What is said of an automaton outside may be true.
        let weakened = goal.substituted(&|InStates(position, flags)| match members.binary_search(position) {
            Ok(local) => Predicate::Leaf(InStates(local, flags.clone())),
            Err(_) => Predicate::Bool(true),
        });
        if weakened == Predicate::Bool(false) {
            return Finding::Unreachable;
        }
        let Some((composition, explicit)) = self.explore(&members) else { return Finding::TooLarge };
        explicit.nearest(composition, &weakened).map_or(Finding::Unreachable, Finding::Reached)
    }

    fn explore(&mut self, members: &[usize]) -> Option<&(Composition<'a>, Explicit)> {
        let automata = || members.iter().map(|&member| self.whole.automata()[member]);
        if members.len() > MAX_AUTOMATA || automata().any(|automaton| automaton.states.len() > MAX_STATES) {
            return None;
        }
        // Neighbouring claims ask for the same few sets, so only the recent ones are worth their memory.
        if self.explored.len() > 32 {
            self.explored.clear();
        }
        let explored = self.explored.entry(members.to_vec()).or_insert_with(|| {
            let composition = Composition::new(automata(), self.event_count);
            Explicit::explore(&composition, "", self.limits).ok().map(|explicit| (composition, explicit))
        });
        explored.as_ref()
    }
}

fn shares_activity(a: &Automaton, b: &Automaton) -> bool {
    a.alphabet.iter().any(|&event| event != EventId::TICK && b.knows(event))
}

fn accepts(automaton: &Automaton, string: &[EventId]) -> bool {
    let mut own = string.iter().filter(|&&event| automaton.knows(event));
    own.try_fold(automaton.initial, |state, &event| automaton.graph.successor(state, event)).is_some()
}

/// The events that may lie on a cycle without `tick`: each must lie on such a cycle in every automaton that knows it.
pub fn events_on_activity_loops(composition: &Composition) -> Vec<EventId> {
    let mut events = composition.alphabet();
    events.retain(|&event| event != EventId::TICK);
    loop {
        let ruled_out = composition
            .automata()
            .iter()
            .flat_map(|automaton| off_cycles(automaton, &events))
            .sorted()
            .dedup()
            .collect_vec();
        if ruled_out.is_empty() {
            return events;
        }
        events.retain(|event| ruled_out.binary_search(event).is_err());
    }
}

fn off_cycles(automaton: &Automaton, events: &[EventId]) -> Vec<EventId> {
    let is_left = |event: &EventId| events.binary_search(event).is_ok();
    let mut component = vec![0; automaton.states.len()];
    for (number, states) in automaton.graph.components(|_, edge| is_left(&edge.event)).into_iter().enumerate() {
        states.into_iter().for_each(|state| component[state.index()] = number);
    }
    let inner = automaton
        .graph
        .transitions()
        .filter(|(source, edge)| component[source.index()] == component[edge.target.index()]);
    let on_cycles: rustc_hash::FxHashSet<EventId> = inner.map(|(_, edge)| edge.event).collect();
    automaton.alphabet.iter().copied().filter(|event| is_left(event) && !on_cycles.contains(event)).collect()
}
