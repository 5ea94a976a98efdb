//! The symbolic engine: sets of states as decision diagrams.

use std::cell::Cell;

use biodivine_lib_bdd::{Bdd, BddNode, BddVariable, op_function};
use itertools::Itertools;

use super::variables::{Variables, renamed};
use super::{Composition, Lasso, Predicate};
use crate::diagnostic::Result;
use crate::limits::Limits;
use crate::model::EventId;

const TASK: &str = "the symbolic search";
/// An operation holds hash tables many times the size of the diagram that it returns.
const BYTES_A_NODE: usize = 400;
/// Small diagrams can be worked on for ever, so the work counts towards the limit on states.
const NODES_A_STATE: usize = 10;
/// Relations are joined while they stay this small, to take many events in one pass over a set.
const MAX_CLUSTER_NODES: usize = 5_000;

/// The transitions on some events, in one direction.
#[derive(Clone)]
struct Relation {
    pairs: Bdd,
    /// The bits that it speaks of; the others stay as they are.
    bits: Vec<bool>,
}

impl Relation {
    fn image(&self, states: &Bdd) -> Bdd {
        let is_replaced =
            |variable: BddVariable| variable.to_index().is_multiple_of(2) && self.bits[variable.to_index() / 2];
        let after = Bdd::binary_op_with_exists_trigger(states, &self.pairs, is_replaced, op_function::and);
        // Each "after" variable takes the place of its neighbour, which is gone, so the order holds.
        renamed(&after, |variable| variable & !1)
    }
}

pub struct Symbolic<'a> {
    composition: &'a Composition<'a>,
    variables: Variables<'a>,
    limits: Limits<'a>,
    work: Cell<usize>,
    /// In the order of the variables, so that one sweep carries a change along the system.
    events: Vec<EventId>,
    /// By event, forward and backward.
    relations: [Vec<Relation>; 2],
    clusters: Vec<Relation>,
    /// Grown on demand, until `is_complete`.
    reached: Bdd,
    is_complete: bool,
    /// The states at each distance from the initial one, as far as they were needed.
    rings: Rings,
}

struct Rings {
    layers: Vec<Bdd>,
    seen: Bdd,
}

impl Rings {
    fn around(start: Bdd) -> Self {
        Self { layers: vec![start.clone()], seen: start }
    }
}

impl<'a> Symbolic<'a> {
    pub fn new(composition: &'a Composition<'a>, limits: Limits<'a>) -> Result<Self> {
        let limits = limits.among_timers(&composition.long_timers());
        let variables = Variables::new(composition)?;
        let mut events = composition.alphabet();
        events.sort_by_cached_key(|&event| {
            let ranks = || composition.participants(event).map(|position| variables.rank[position]);
            (ranks().max(), ranks().min())
        });
        let relation = |event: EventId, backward: bool| {
            let mut bits = vec![false; variables.bit_count()];
            composition
                .participants(event)
                .flat_map(|position| variables.bits(position))
                .for_each(|bit| bits[bit] = true);
            Relation { pairs: variables.transitions(event, backward), bits }
        };
        let relations = [false, true].map(|backward| events.iter().map(|&event| relation(event, backward)).collect());
        let reached = variables.state(&composition.initial());
        Ok(Self {
            composition,
            limits,
            work: Cell::new(0),
            events,
            relations,
            clusters: Vec::new(),
            rings: Rings::around(reached.clone()),
            reached,
            is_complete: false,
            variables,
        })
    }

    fn admit(&self, states: &Bdd) -> Result<()> {
        (self.limits.progress)(format_args!("{TASK}: {} nodes", states.size()));
        self.work.set(self.work.get() + states.size());
        self.limits.admit(TASK, self.work.get() / NODES_A_STATE, states.size() * BYTES_A_NODE)
    }

    /// Takes each event once, on all that the events before it have added. True if the set grew.
    fn sweep(&self, states: &mut Bdd, backward: bool, within: Option<&Bdd>) -> Result<bool> {
        let before = states.clone();
        for relation in &self.relations[usize::from(backward)] {
            let image = relation.image(states);
            *states = states.or(&within.map_or_else(|| image.clone(), |within| image.and(within)));
            self.admit(states)?;
        }
        Ok(!states.and_not(&before).is_false())
    }

    /// Explores until some state of `goal` is found, or all states are. True in the first case.
    fn reaches(&mut self, goal: &Bdd) -> Result<bool> {
        while self.reached.and(goal).is_false() {
            if self.is_complete {
                return Ok(false);
            }
            let mut reached = self.reached.clone();
            self.is_complete = !self.sweep(&mut reached, false, None)?;
            self.reached = reached;
        }
        Ok(true)
    }

    fn reachable(&mut self) -> Result<Bdd> {
        self.reaches(&self.variables.set.mk_false())?;
        Ok(self.reached.clone())
    }

    pub fn count(&mut self) -> Result<String> {
        // Each "after" variable is free, and doubles the count.
        Ok((self.reachable()?.exact_cardinality() >> self.variables.bit_count()).to_string())
    }

    pub fn nearest(&mut self, goal: &Predicate) -> Result<Option<Vec<EventId>>> {
        // The parts of a disjunction can be small when their union is not.
        let parts = if let Predicate::Any(parts) = goal { &parts[..] } else { std::slice::from_ref(goal) };
        let parts = parts.iter().map(|part| self.variables.predicate(part)).collect_vec();
        let goal = if self.is_complete {
            self.variables.any(parts.iter().map(|part| part.and(&self.reached)))
        } else {
            self.variables.any(parts.into_iter())
        };
        if goal.is_false() || !self.reaches(&goal)? { Ok(None) } else { self.string_to(&goal).map(Some) }
    }

    /// The reachable states that can reach no marked one, if there are any.
    pub fn blocking(&mut self, marked: &Predicate) -> Result<Option<Bdd>> {
        let reachable = self.reachable()?;
        let mut can_finish = reachable.and(&self.variables.predicate(marked));
        while !reachable.and_not(&can_finish).is_false() {
            if !self.sweep(&mut can_finish, true, Some(&reachable))? {
                return Ok(Some(reachable.and_not(&can_finish)));
            }
        }
        Ok(None)
    }

    pub fn cycle(&mut self, events: &[EventId]) -> Result<Option<Lasso>> {
        let chosen = self.events.iter().positions(|event| events.binary_search(event).is_ok()).collect_vec();
        let [forward, backward] =
            self.relations.each_ref().map(|all| self.clustered(chosen.iter().map(|&index| &all[index])));
        let mut candidates = self.reachable()?;
        loop {
            // A state on a cycle has a successor and a predecessor on it.
            let kept = candidates.and(&self.image(&forward, &candidates)).and(&self.image(&backward, &candidates));
            self.admit(&kept)?;
            if kept.is_false() {
                return Ok(None);
            }
            if !std::mem::replace(&mut candidates, kept).and_not(&candidates).is_false() {
                continue;
            }
            let stem = self.string_to(&candidates)?;
            let state = self.variables.state(&self.composition.replay(&stem));
            let mut rings = Rings { layers: vec![state.clone()], seen: self.variables.set.mk_false() };
            while self.add_ring(&mut rings, &forward)? {
                if !rings.seen.and(&state).is_false() {
                    return Ok(Some(Lasso { stem, cycle: self.trace_back(&rings.layers, &state, &chosen) }));
                }
            }
            // It only lies between two cycles.
            candidates = candidates.and_not(&state);
        }
    }

    /// A shortest string to a set that is known to be reachable.
    pub fn string_to(&mut self, goal: &Bdd) -> Result<Vec<EventId>> {
        if self.clusters.is_empty() {
            self.clusters = self.clustered(self.relations[0].iter());
        }
        let mut rings = std::mem::replace(&mut self.rings, Rings::around(self.variables.set.mk_false()));
        let mut distance = 0;
        while rings.layers[distance].and(goal).is_false() {
            distance += 1;
            if distance == rings.layers.len() {
                assert!(self.add_ring(&mut rings, &self.clusters)?, "the goal is reachable");
            }
        }
        let string = self.trace_back(&rings.layers[..=distance], goal, &(0..self.events.len()).collect_vec());
        self.rings = rings;
        Ok(string)
    }

    /// False if no state is new.
    fn add_ring(&self, rings: &mut Rings, relations: &[Relation]) -> Result<bool> {
        let ring = self.image(relations, &rings.layers[rings.layers.len() - 1]).and_not(&rings.seen);
        rings.seen = rings.seen.or(&ring);
        self.admit(&rings.seen)?;
        self.limits.admit_bytes(TASK, rings.layers.iter().map(Bdd::size).sum::<usize>() * size_of::<BddNode>())?;
        rings.layers.push(ring);
        Ok(!rings.layers[rings.layers.len() - 1].is_false())
    }

    /// From a state of `goal` in the last layer, back through one state of each earlier layer.
    fn trace_back(&self, layers: &[Bdd], goal: &Bdd, chosen: &[usize]) -> Vec<EventId> {
        let mut sources = layers[layers.len() - 1].and(goal);
        let steps = layers.iter().rev().skip(1).map(|layer| {
            let state = self.variables.state(&self.variables.pick(&sources));
            let mut ways =
                chosen.iter().map(|&index| (self.events[index], self.relations[1][index].image(&state).and(layer)));
            let (event, found) =
                ways.find(|(_, sources)| !sources.is_false()).expect("each layer is the image of the one before");
            sources = found;
            event
        });
        steps.collect_vec().into_iter().rev().collect()
    }

    fn image(&self, relations: &[Relation], states: &Bdd) -> Bdd {
        self.variables.any(relations.iter().map(|relation| relation.image(states)))
    }

    fn clustered<'r>(&self, relations: impl Iterator<Item = &'r Relation>) -> Vec<Relation> {
        let join = |a: Relation, b: Relation| {
            let widened = |own: &Relation, other: &Relation| {
                own.pairs.and(
                    &self.variables.unchanged((0..own.bits.len()).filter(|&bit| other.bits[bit] && !own.bits[bit])),
                )
            };
            // An event of all the automata, such as `tick`, would double every part of the union.
            let is_global = |relation: &Relation| relation.bits.len() > 32 && relation.bits.iter().all(|&bit| bit);
            let pairs =
                Bdd::binary_op_with_limit(MAX_CLUSTER_NODES, &widened(&a, &b), &widened(&b, &a), op_function::or);
            match pairs.filter(|_| !is_global(&b)) {
                Some(pairs) => Ok(Relation { pairs, bits: a.bits.iter().zip(&b.bits).map(|(a, b)| a | b).collect() }),
                None => Err((a, b)),
            }
        };
        relations.cloned().coalesce(join).collect()
    }
}
