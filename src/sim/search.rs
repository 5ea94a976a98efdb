//! Moves through a closed loop one tick at a time: at random, or towards a step not yet taken.

use fastrand::Rng;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::allowed::Allowed;
use crate::automata::{Composition, StateSet};
use crate::model::{EventId, StateId, way_to};
use crate::system::{ClosedLoop, Promise, System, event_of};

/// The events of one tick, in order. In a timed model the last is `tick`.
pub type Move = Vec<EventId>;

pub enum Search {
    Found(Vec<Move>),
    /// There is no such path.
    Exhausted,
    OutOfBudget,
}

/// A machine's step as its automaton sees it: the machine, the state, and the
/// state that the period ends in (timed) or the event (untimed).
type StepKey = (usize, StateId, usize);

pub trait Explorer {
    fn has_untaken(&self) -> bool;
    fn is_at_start(&self) -> bool;
    fn reset(&mut self);
    fn take(&mut self, events: &Move);
    /// The shortest way to a step not yet taken. `budget` is spent, in events tried.
    fn search_untaken(&self, from_start: bool, budget: &mut usize) -> Search;
    /// `None` at a dead end.
    fn random_move(&mut self, random: &mut Rng) -> Option<Move>;
}

pub struct LoopExplorer<'a> {
    composition: Composition<'a>,
    machine_count: usize,
    is_timed: bool,
    /// Every event but `tick`.
    activities: Vec<EventId>,
    /// The events that some automaton knows.
    alphabet: Vec<EventId>,
    untaken: FxHashSet<StepKey>,
    tuple: Vec<u64>,
    /// The tuple before the last move.
    before: Vec<u64>,
    /// Made when it is first needed, which a timed walk never does.
    allowed: Option<Allowed>,
}

impl<'a> LoopExplorer<'a> {
    pub fn new(design: &System, closed_loop: &'a ClosedLoop) -> Self {
        let composition = Composition::new(&closed_loop.automata, design.inputs.len() + 1);
        let is_timed = design.promise == Promise::Nothing;
        let mut untaken = FxHashSet::default();
        for (index, (machine, origins)) in design.machines.iter().zip(&closed_loop.origins).enumerate() {
            if is_timed {
                let steps = machine
                    .states
                    .iter()
                    .zip(origins)
                    .flat_map(|(state, &origin)| state.steps.iter().map(move |step| (origin, step)));
                untaken.extend(steps.map(|(origin, step)| (index, origin, origins[step.target.index()].index())));
            } else {
                untaken.extend(
                    closed_loop.automata[index]
                        .graph
                        .transitions()
                        .map(|(state, edge)| (index, state, edge.event.index())),
                );
            }
        }
        Self {
            machine_count: design.machines.len(),
            is_timed,
            activities: (0..design.inputs.len()).map(event_of).collect(),
            alphabet: composition.alphabet(),
            untaken,
            before: Vec::new(),
            allowed: None,
            tuple: composition.initial(),
            composition,
        }
    }

    /// The steps of a move from `start` to `end` whose last event is `last`.
    fn steps(&self, start: &[u64], last: EventId, end: &[u64]) -> impl Iterator<Item = StepKey> {
        self.composition.participants(last).take_while(|&machine| machine < self.machine_count).map(move |machine| {
            let what = if self.is_timed { self.composition.state_of(end, machine).index() } else { last.index() };
            (machine, self.composition.state_of(start, machine), what)
        })
    }

    fn ends_move(&self, event: EventId) -> bool {
        !self.is_timed || event == EventId::TICK
    }

    /// Breadth first, event by event. A node is the current tuple and the one at the last tick.
    fn search(&self, from: &[u64], budget: &mut usize, is_goal: impl Fn(&[u64], EventId, &[u64]) -> bool) -> Search {
        let words = from.len();
        let (mut nodes, mut parents) = (StateSet::new(2 * words), vec![None]);
        let (mut node, mut next) = ([from, from].concat(), [from, from].concat());
        nodes.insert(&node);
        let mut number = 0;
        while number < nodes.len() {
            node.copy_from_slice(nodes.get(number));
            let (tuple, start) = node.split_at(words);
            let mut cost = self.alphabet.len();
            for &event in &self.alphabet {
                let (end, next_start) = next.split_at_mut(words);
                if self.composition.step(tuple, event, end).is_none() {
                    continue;
                }
                if self.ends_move(event) && is_goal(start, event, end) {
                    let mut events = way_to(number, |number| parents[number]);
                    events.push(event);
                    return Search::Found(
                        events.split_inclusive(|&event| self.ends_move(event)).map(<[_]>::to_vec).collect(),
                    );
                }
                next_start.copy_from_slice(if self.ends_move(event) { end } else { start });
                cost += 2 + words;
                if nodes.insert(&next).1 {
                    parents.push(Some((number, event)));
                }
            }
            *budget = budget.saturating_sub(cost);
            if *budget == 0 {
                return Search::OutOfBudget;
            }
            number += 1;
        }
        Search::Exhausted
    }

    /// Some events by chance, then whatever the automata insist on before they allow `tick`.
    fn random_period(&self, random: &mut Rng) -> Option<Move> {
        const MAX_ROUNDS: usize = 256;
        let (mut tuple, mut events) = (self.tuple.clone(), Vec::new());
        let mut try_event = |tuple: &mut [u64], event: EventId| {
            let allowed = self.composition.allows(tuple, event);
            if allowed {
                self.composition.advance(tuple, event);
                events.push(event);
            }
            allowed
        };
        let (chance, mut order) = (random.f32(), self.activities.clone());
        random.shuffle(&mut order);
        for &event in order.iter().filter(|_| random.f32() < chance) {
            try_event(&mut tuple, event);
        }
        for _ in 0..MAX_ROUNDS {
            let blockers = self.composition.blockers(&tuple, EventId::TICK).collect_vec();
            if blockers.is_empty() {
                events.push(EventId::TICK);
                return Some(events);
            }
            let mut moved = false;
            for blocker in blockers {
                let (automaton, state) =
                    (self.composition.automata()[blocker], self.composition.state_of(&tuple, blocker));
                let mut ways_out = automaton.edges(state).iter().filter(|edge| edge.target != state).collect_vec();
                if automaton.graph.successor(state, EventId::TICK).is_none() {
                    random.shuffle(&mut ways_out);
                    moved |= ways_out.into_iter().any(|edge| try_event(&mut tuple, edge.event));
                }
            }
            if !moved {
                return None;
            }
        }
        None
    }
}

impl Explorer for LoopExplorer<'_> {
    fn has_untaken(&self) -> bool {
        !self.untaken.is_empty()
    }

    fn is_at_start(&self) -> bool {
        self.tuple == self.composition.initial()
    }

    fn reset(&mut self) {
        self.tuple = self.composition.initial();
    }

    fn take(&mut self, events: &Move) {
        self.before.clone_from(&self.tuple);
        events.iter().for_each(|&event| self.composition.advance(&mut self.tuple, event));
        if let Some(&last) = events.last().filter(|_| self.has_untaken()) {
            let mut untaken = std::mem::take(&mut self.untaken);
            self.steps(&self.before, last, &self.tuple).for_each(|step| _ = untaken.remove(&step));
            self.untaken = untaken;
        }
    }

    fn search_untaken(&self, from_start: bool, budget: &mut usize) -> Search {
        let from = if from_start { self.composition.initial() } else { self.tuple.clone() };
        self.search(&from, budget, |start, last, end| {
            self.steps(start, last, end).any(|step| self.untaken.contains(&step))
        })
    }

    fn random_move(&mut self, random: &mut Rng) -> Option<Move> {
        if self.is_timed {
            let any_period = || match self.search(&self.tuple, &mut 200_000, |_, _, _| true) {
                Search::Found(mut moves) => moves.pop(),
                _ => None,
            };
            return (0..4).find_map(|_| self.random_period(random)).or_else(any_period);
        }
        let allowed = self.allowed.get_or_insert_with(|| Allowed::new(&self.composition, &self.activities));
        if !allowed.look_at(&self.composition, &self.tuple) {
            return None;
        }
        let event = allowed.nth(random.usize(..allowed.count()));
        Some(event.filter(|_| random.u8(..10) > 0).into_iter().collect())
    }
}
