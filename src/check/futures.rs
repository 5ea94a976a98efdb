//! Periods that look alike must lead to the same state (CS determinism) or the same future (point iii.2).
//!
//! If each automaton by itself takes look-alike periods to one state, so does the closed loop, and
//! there is nothing to search. Otherwise two copies of the closed loop run in step, *fork* at a
//! tick, each take a period of their own with the same events, and run in step again: their futures
//! are equal unless they then reach states that differ in a marking or an allowed event.

use indexmap::IndexMap;
use itertools::Itertools;

use super::closed_loop::ClosedLoop;
use super::{Options, Violation};
use crate::automata::InStates;
use crate::automata::period::{LookAlikes, Sampler, TooComplex};
use crate::automata::{Composition, Predicate, Space, minimize};
use crate::diagnostic::Result;
use crate::model::{Automaton, Edge, EventId, Graph, StateId};

const TICK: EventId = EventId::TICK;

/// The sampled states, each with the state before its tick, nearest first. `automaton` is numbered breadth first.
fn sampled_states(automaton: &Automaton) -> impl Iterator<Item = (StateId, Option<StateId>)> {
    let entered =
        automaton.graph.states().filter_map(|before| Some((automaton.graph.successor(before, TICK)?, Some(before))));
    [(automaton.initial, None)].into_iter().chain(entered).unique_by(|&(state, _)| state)
}

pub fn cs_deterministic(closed: &ClosedLoop) -> Result<Option<Violation>> {
    let mut found = Vec::new();
    for supervisor in &closed.composition.automata()[closed.supervisors.clone()] {
        let automaton = supervisor.reachable_part().with_tick();
        found.extend(
            nearest_ambiguity(&automaton)
                .map_err(|error| error.explain(&automaton))?
                .map(|ambiguity| (automaton, ambiguity)),
        );
    }
    let nearest = found.into_iter().min_by_key(|(_, (stem, _))| stem.len());
    Ok(nearest.map(|(automaton, (stem, [(first, end), (second, other_end)]))| {
        let name = |state: StateId| automaton.state(state).name.clone();
        Violation {
            counterexample: closed.events.names(&[&stem[..], &first].concat()),
            states: IndexMap::from([(automaton.name.clone(), name(end))]),
            alternative: Some(closed.events.names(&[&stem[..], &second].concat())),
            explanation: format!(
                "{} takes two periods with the same events to `{}` and to `{}`",
                automaton.title(),
                name(end),
                name(other_end)
            ),
            repair: "put a `tick` between events that the plant never produces in one period, or merge the two states",
            ..Violation::default()
        }
    }))
}

fn nearest_ambiguity(automaton: &Automaton) -> std::result::Result<Option<(Vec<EventId>, LookAlikes)>, TooComplex> {
    let mut sampler = Sampler::new(automaton);
    for (state, before) in sampled_states(automaton) {
        if let Some(periods) = sampler.ambiguity(state)? {
            let way =
                before.map(|before| [automaton.graph.string_between(automaton.initial, before), vec![TICK]].concat());
            return Ok(Some((way.unwrap_or_default(), periods)));
        }
    }
    Ok(None)
}

/// The sampled states from which look-alike periods may part.
fn ambiguous_states(automaton: &Automaton) -> Vec<StateId> {
    let mut sampler = Sampler::new(automaton);
    sampled_states(automaton)
        .map(|(state, _)| state)
        .filter(|&state| !matches!(sampler.ambiguity(state), Ok(None)))
        .collect()
}

/// The events of the two copies. Those of the model are taken by both at once.
#[derive(Clone, Copy)]
struct Twin {
    event_count: usize,
}

impl Twin {
    /// Taken by one copy alone. For `tick`, copy 0 stands for the tick that ends both periods.
    fn alone(self, copy: usize, event: EventId) -> EventId {
        EventId::new(event.index() + self.event_count * if event == TICK { 1 } else { 1 + copy })
    }

    /// The fork at an ambiguous state of this automaton.
    fn fork(self, position: usize) -> EventId {
        EventId::new(3 * self.event_count + position)
    }

    fn copy(self, automaton: &Automaton, copy: usize, fork: Option<(EventId, &[StateId])>) -> Automaton {
        let mut graph = Graph::default();
        for state in automaton.graph.states() {
            let edges = automaton
                .edges(state)
                .iter()
                .flat_map(|&edge| [edge, Edge { event: self.alone(copy, edge.event), ..edge }]);
            graph.push_state(
                edges.chain(fork.filter(|(_, at)| at.contains(&state)).map(|(event, _)| Edge { event, target: state })),
            );
        }
        let alphabet = automaton
            .alphabet
            .iter()
            .flat_map(|&event| [event, self.alone(copy, event)])
            .chain(fork.map(|(event, _)| event));
        Automaton { alphabet: alphabet.sorted().collect(), graph, ..automaton.clone() }
    }

    /// Holds back the periods' tick until both copies have taken the event, or neither has.
    fn same_image(self, event: EventId) -> Automaton {
        let [first, second, end] = [self.alone(0, event), self.alone(1, event), self.alone(0, TICK)];
        Automaton::from_fn(4, vec![first, second, end], |seen, taken| match taken {
            _ if taken == first => Some(seen | 1),
            _ if taken == second => Some(seen | 2),
            _ => (seen == 0 || seen == 3).then_some(0),
        })
    }

    /// In step just after a tick, in step within a period, forked, and in step again.
    fn phases(self, alphabet: &[EventId], forks: &[EventId]) -> Automaton {
        let alone = alphabet.iter().flat_map(|&event| [self.alone(0, event), self.alone(1, event)]).unique();
        let events = alphabet.iter().chain(forks).copied().chain(alone).collect();
        Automaton::from_fn(4, events, |phase, event| match (phase, event.index() / self.event_count) {
            (0 | 1, 0) => Some(usize::from(event != TICK)),
            (0, 3..) => Some(2),
            (2, 1 | 2) => Some(if event == self.alone(0, TICK) { 3 } else { 2 }),
            (3, 0) => Some(3),
            _ => None,
        })
    }

    /// What one copy does in a string of the twin system.
    fn project(self, copy: usize, string: &[EventId]) -> Vec<EventId> {
        let plain = |event: EventId| EventId::new(event.index() % self.event_count);
        string
            .iter()
            .filter(|&&event| event == plain(event) || event == self.alone(copy, plain(event)))
            .map(|&event| plain(event))
            .collect()
    }
}

pub fn look_alikes_agree(closed: &ClosedLoop, options: Options) -> Result<Option<Violation>> {
    // Minimal automata have the same futures, and fewer ambiguous states.
    let automata = closed.composition.automata().iter().map(|automaton| minimize(automaton).with_tick()).collect_vec();
    let ambiguous = automata.iter().map(ambiguous_states).collect_vec();
    let twin = Twin { event_count: closed.events.len() };
    let forks =
        ambiguous.iter().positions(|states| !states.is_empty()).map(|position| twin.fork(position)).collect_vec();
    if forks.is_empty() {
        return Ok(None);
    }
    let alphabet = closed.composition.alphabet();
    let copies = automata.iter().zip(&ambiguous).enumerate().flat_map(|(position, (automaton, states))| {
        [
            twin.copy(automaton, 0, (!states.is_empty()).then_some((twin.fork(position), &states[..]))),
            twin.copy(automaton, 1, None),
        ]
    });
    let images = alphabet.iter().filter(|&&event| event != TICK).map(|&event| twin.same_image(event));
    let system = copies.chain(images).chain([twin.phases(&alphabet, &forks)]).collect_vec();
    let composition = Composition::new(&system, twin.fork(automata.len()).index());
    let parts = composition.automata();
    let of_copy = |copy: usize| (copy..2 * automata.len()).step_by(2);
    let differences = alphabet.iter().map(|&event| {
        Predicate::allows(parts, of_copy(0), event).differs_from(&Predicate::allows(parts, of_copy(1), event))
    });
    let differences = differences
        .chain([Predicate::marked(parts, of_copy(0)).differs_from(&Predicate::marked(parts, of_copy(1)))])
        .collect_vec();
    let rejoined = Predicate::Leaf(InStates(parts.len() - 1, [false, false, false, true].into()));
    let goal =
        Predicate::any(differences.iter().map(|difference| Predicate::all([rejoined.clone(), difference.clone()])));
    let Some(string) = Space::new(&composition, options.engine, options.limits)?.nearest(&goal)? else {
        return Ok(None);
    };

    let tuple = composition.replay(&string);
    let event = differences
        .iter()
        .position(|difference| difference.holds_in(&composition, &tuple))
        .and_then(|index| alphabet.get(index).copied());
    let (periods, then) =
        string.split_at(string.iter().take_while_inclusive(|&&event| event != twin.alone(0, TICK)).count());
    let when =
        if then.is_empty() { String::new() } else { format!("after a further `{}`, ", closed.events.spell(then)) };
    let difference = event.map_or("is marked".to_owned(), |event| format!("allows `{}`", closed.events[event].name));
    let explanation = format!("two periods have the same events but different futures: {when}only one {difference}");
    let repair =
        "the controller cannot see the order of events within a period: make both orders lead to the same state";
    let violation = closed.violation(&twin.project(0, periods), event, explanation, repair);
    Ok(Some(Violation {
        alternative: Some(closed.events.names(&twin.project(1, periods))),
        then: Some(closed.events.names(then)),
        ..violation
    }))
}
