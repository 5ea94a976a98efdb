//! What can happen between one sampled state and the next tick.
//!
//! The *image* of a string is the set of its events: all that a sampled-data controller sees.
//! Sets of images are decision diagrams, because k self-loops alone give 2^k of them.

use std::collections::{BTreeSet, BinaryHeap};

use biodivine_lib_bdd::{Bdd, BddPartialValuation, BddVariable, BddVariableSet, op_function};
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::{Diagnostic, Failure};
use crate::limits::fixed::TIMED_GUARD_NODES;
use crate::model::{Automaton, EventId, StateId, way_to};

/// The most decision-diagram nodes in all the work on one supervisor.
const MAX_WORK: usize = 512 * TIMED_GUARD_NODES;

pub struct TooComplex;

impl TooComplex {
    pub fn explain(self, automaton: &Automaton) -> Failure {
        Diagnostic::limit(format!("the periods of {} are too many to follow", automaton.title()))
            .at(&automaton.place)
            .detail(format!(
                "the limit is {TIMED_GUARD_NODES} decision-diagram nodes a guard, and 512 times that in all"
            ))
            .help("add the ticks that the plant guarantees between events, or split the supervisor")
            .unable()
    }
}

/// Two concurrent strings with one image and different targets, each with its target.
pub type LookAlikes = [(Vec<EventId>, StateId); 2];

/// Explores the periods of one supervisor.
pub struct Sampler<'a> {
    automaton: &'a Automaton,
    /// The activity event behind each variable.
    pub events: Vec<EventId>,
    variable: FxHashMap<EventId, BddVariable>,
    variables: BddVariableSet,
    /// The states, so that activity transitions run forward wherever they form no cycle.
    order: Vec<StateId>,
    rank: Vec<usize>,
    /// A state on a cycle of activity events that is no self-loop.
    on_cycle: Option<StateId>,
    work: usize,
}

/// The states that activity events reach from a sampled state.
pub struct Period {
    /// Breadth first; the first is the sampled state.
    states: Vec<StateId>,
    position: FxHashMap<StateId, usize>,
    /// The last step of a shortest string to each state.
    parent: Vec<Option<(usize, EventId)>>,
    /// The images of the strings that lead to each state.
    images: Vec<Bdd>,
}

/// All the concurrent strings that end in one sampled state.
pub struct Exit {
    pub target: StateId,
    pub images: Bdd,
    pub shortest: Vec<EventId>,
}

impl<'a> Sampler<'a> {
    pub fn new(automaton: &'a Automaton) -> Self {
        let components = automaton.graph.components(|_, edge| edge.event != EventId::TICK);
        let on_cycle = components.iter().filter(|component| component.len() > 1).flatten().copied().min();
        let order = components.into_iter().rev().flatten().collect_vec();
        let mut rank = vec![0; order.len()];
        order.iter().enumerate().for_each(|(position, state)| rank[state.index()] = position);
        let events = variable_order(automaton);
        let variable =
            events.iter().enumerate().map(|(index, &event)| (event, BddVariable::from_index(index))).collect();
        let variables = BddVariableSet::new_anonymous(events.len() as u16);
        Self { automaton, events, variable, variables, order, rank, on_cycle, work: 0 }
    }

    /// A state and a shortest string of activity events that returns to it through other states.
    pub fn activity_loop(&self) -> Option<(StateId, Vec<EventId>)> {
        let start = self.on_cycle?;
        let period = self.reach(start);
        period.states.iter().enumerate().skip(1).find_map(|(position, &state)| {
            let (event, _) = self.activities(state).find(|&(_, target)| target == start)?;
            Some((start, [period.shortest_string(position), vec![event]].concat()))
        })
    }

    fn activities(&self, state: StateId) -> impl Iterator<Item = (EventId, StateId)> + use<'a> {
        self.automaton
            .edges(state)
            .iter()
            .filter(|edge| edge.event != EventId::TICK)
            .map(|edge| (edge.event, edge.target))
    }

    fn reach(&self, start: StateId) -> Period {
        let position = FxHashMap::from_iter([(start, 0)]);
        let mut period = Period { states: vec![start], position, parent: vec![None], images: Vec::new() };
        let mut next = 0;
        while let Some(&state) = period.states.get(next) {
            for (event, target) in self.activities(state) {
                period.position.entry(target).or_insert_with(|| {
                    period.states.push(target);
                    period.parent.push(Some((next, event)));
                    period.states.len() - 1
                });
            }
            next += 1;
        }
        period
    }

    pub fn period(&mut self, start: StateId) -> Result<Period, TooComplex> {
        let mut period = self.reach(start);
        // An event that every state of the period self-loops is a don't-care from the outset.
        let loops =
            period.states.iter().flat_map(|&state| self.activities(state).filter(move |&(_, target)| target == state));
        let ignored: FxHashSet<EventId> = loops
            .map(|(event, _)| event)
            .counts()
            .into_iter()
            .filter(|&(_, states)| states == period.states.len())
            .map(|(event, _)| event)
            .collect();
        let low =
            self.events.iter().filter(|event| !ignored.contains(event)).map(|event| (self.variable[event], false));
        period.images = vec![self.variables.mk_false(); period.states.len()];
        period.images[0] = self.variables.mk_conjunctive_clause(&BddPartialValuation::from_values(&low.collect_vec()));
        let mut pending = BTreeSet::from([self.rank[start.index()]]);
        while let Some(rank) = pending.pop_first() {
            let state = self.order[rank];
            let here = period.position[&state];
            // Self-loops first, so that the other transitions pass on all that they add.
            let edges = self.activities(state).filter(|(event, _)| !ignored.contains(event));
            for (event, target) in edges.sorted_by_key(|&(_, target)| target != state) {
                let (variable, there) = (self.variable[&event], period.position[&target]);
                let after = period.images[here].var_exists(variable).var_select(variable, true);
                let all = self.union(&period.images[there], &after)?;
                if target != state && !all.and_not(&period.images[there]).is_false() {
                    pending.insert(self.rank[target.index()]);
                }
                period.images[there] = all;
            }
        }
        Ok(period)
    }

    fn union(&mut self, left: &Bdd, right: &Bdd) -> Result<Bdd, TooComplex> {
        // The constant stands for the cost of an operation, however small its operands are.
        self.work += left.size() + right.size() + 16;
        Bdd::binary_op_with_limit(TIMED_GUARD_NODES, left, right, op_function::or)
            .filter(|_| self.work <= MAX_WORK)
            .ok_or(TooComplex)
    }

    /// The period's exits, shortest first.
    pub fn exits(&mut self, period: &Period) -> Result<Vec<Exit>, TooComplex> {
        let (mut exits, mut index) = (Vec::<Exit>::new(), FxHashMap::default());
        for (position, &state) in period.states.iter().enumerate() {
            let Some(target) = self.automaton.graph.successor(state, EventId::TICK) else { continue };
            let exit = *index.entry(target).or_insert_with(|| {
                let shortest = [period.shortest_string(position), vec![EventId::TICK]].concat();
                self.work += shortest.len();
                exits.push(Exit { target, images: self.variables.mk_false(), shortest });
                exits.len() - 1
            });
            exits[exit].images = self.union(&exits[exit].images, &period.images[position])?;
        }
        Ok(exits)
    }

    /// Strings that take the exit, shortest first, so that every other has all the events of one of them.
    /// If that needs more than `most`, the flag is set.
    pub fn leanest_strings(&self, period: &Period, exit: &Exit, most: usize) -> (Vec<Vec<EventId>>, bool) {
        let mut strings = vec![exit.shortest.clone()];
        // Nearly always the images are one pattern, with some events left open.
        if exit.images.is_clause() {
            return (strings, false);
        }

        let mut unexplained = exit.images.clone();
        loop {
            let activities = strings[strings.len() - 1].iter().filter(|&&event| event != EventId::TICK);
            let raised = activities.map(|event| (self.variable[event], true)).collect_vec();
            unexplained =
                unexplained.and_not(&self.variables.mk_conjunctive_clause(&BddPartialValuation::from_values(&raised)));

            let Some(lean) = unexplained.most_negative_valuation() else { return (strings, false) };
            if strings.len() == most {
                return (strings, true);
            }
            let image = self.events.iter().copied().filter(|event| lean.value(self.variable[event])).collect();
            strings.push(self.string_with_image(period, &image, exit.target));
        }
    }

    pub fn look_alikes(&mut self, period: &Period, exits: &[Exit]) -> Result<Option<LookAlikes>, TooComplex> {
        let mut earlier = self.variables.mk_false();
        for (index, exit) in exits.iter().enumerate() {
            if let Some(shared) = earlier.and(&exit.images).most_negative_valuation() {
                let image: BTreeSet<EventId> =
                    self.events.iter().copied().filter(|event| shared.value(self.variable[event])).collect();
                let other = exits[..index].iter().find(|other| self.contains(&other.images, &image)).unwrap_or(exit);
                let mut pair =
                    [other, exit].map(|exit| (self.string_with_image(period, &image, exit.target), exit.target));
                pair.sort_by_key(|(string, _)| string.len());
                return Ok(Some(pair));
            }
            earlier = self.union(&earlier, &exit.images)?;
        }
        Ok(None)
    }

    /// Two look-alike periods from a state, if it has any.
    pub fn ambiguity(&mut self, state: StateId) -> Result<Option<LookAlikes>, TooComplex> {
        let period = self.period(state)?;
        let exits = self.exits(&period)?;
        self.look_alikes(&period, &exits)
    }

    fn contains(&self, images: &Bdd, image: &BTreeSet<EventId>) -> bool {
        let values = self.events.iter().map(|event| image.contains(event)).collect();
        images.eval_in(&biodivine_lib_bdd::BddValuation::new(values))
    }

    /// A concurrent string with exactly this image that ends in `target`. The search runs backwards
    /// through pairs of state and image that are known to be reachable, smallest image first,
    /// so it never has to give up a choice.
    fn string_with_image(&self, period: &Period, image: &BTreeSet<EventId>, target: StateId) -> Vec<EventId> {
        let edges = period.states.iter().enumerate().flat_map(|(from, &state)| {
            self.activities(state).map(move |(event, to)| (period.position[&to], (from, event)))
        });
        let incoming = edges.into_group_map();
        let mut heap = BinaryHeap::new();
        let mut seen = FxHashSet::default();
        let mut visit = |heap: &mut BinaryHeap<_>, position: usize, image: BTreeSet<EventId>, rest: Vec<EventId>| {
            if self.contains(&period.images[position], &image) && seen.insert((position, image.clone())) {
                heap.push(std::cmp::Reverse((image.len(), rest.len(), position, image, rest)));
            }
        };
        for (position, &state) in period.states.iter().enumerate() {
            if self.automaton.graph.successor(state, EventId::TICK) == Some(target) {
                visit(&mut heap, position, image.clone(), vec![EventId::TICK]);
            }
        }
        while let Some(std::cmp::Reverse((_, _, position, image, rest))) = heap.pop() {
            if position == 0 && image.is_empty() {
                return rest;
            }
            for &(from, event) in
                incoming.get(&position).into_iter().flatten().filter(|(_, event)| image.contains(event))
            {
                let rest = [&[event], &rest[..]].concat();
                visit(&mut heap, from, image.iter().copied().filter(|&other| other != event).collect(), rest.clone());
                visit(&mut heap, from, image.clone(), rest);
            }
        }
        unreachable!("every image in a period's sets comes from a string")
    }
}

impl Period {
    fn shortest_string(&self, position: usize) -> Vec<EventId> {
        way_to(position, |position| self.parent[position])
    }
}

/// Events in depth-first order of their use, which keeps those of one string close together.
fn variable_order(automaton: &Automaton) -> Vec<EventId> {
    let mut seen = vec![false; automaton.states.len()];
    seen[automaton.initial.index()] = true;
    let (mut used, mut stack) = (Vec::new(), automaton.edges(automaton.initial).iter().rev().collect_vec());
    while let Some(edge) = stack.pop() {
        used.push(edge.event);
        if !std::mem::replace(&mut seen[edge.target.index()], true) {
            stack.extend(automaton.edges(edge.target).iter().rev());
        }
    }
    used.into_iter()
        .chain(automaton.alphabet.iter().copied())
        .filter(|&event| event != EventId::TICK)
        .unique()
        .collect()
}
