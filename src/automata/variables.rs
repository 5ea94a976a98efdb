//! A product's states and transitions as decision diagrams.
//!
//! Each bit of an automaton's state has two neighbouring variables: now, and after an event.

use biodivine_lib_bdd::{Bdd, BddNode, BddPartialValuation, BddVariable, BddVariableSet};
use itertools::Itertools;

use super::InStates;
use super::{Composition, Predicate};
use crate::bits;
use crate::diagnostic::{Diagnostic, Result};
use crate::limits::fixed::SYMBOLIC_BITS;
use crate::model::{EventId, StateId};

pub struct Variables<'a> {
    composition: &'a Composition<'a>,
    pub set: BddVariableSet,
    /// Each automaton's bits.
    bits: Vec<std::ops::Range<usize>>,
    /// Each automaton's place in the order of the variables.
    pub rank: Vec<usize>,
}

pub fn now(bit: usize) -> BddVariable {
    BddVariable::from_index(2 * bit)
}

pub fn next(bit: usize) -> BddVariable {
    BddVariable::from_index(2 * bit + 1)
}

impl<'a> Variables<'a> {
    pub fn new(composition: &'a Composition<'a>) -> Result<Self> {
        let automata = composition.automata();
        let (mut bits, mut rank, mut total) = (vec![0..0; automata.len()], vec![0; automata.len()], 0);
        // A first pass ends at one end of the system, which is the place to start from.
        let far_end = order_from(composition, 0).pop().unwrap_or(0);
        for (place, position) in order_from(composition, far_end).into_iter().rev().enumerate() {
            let width = bits::to_count(automata[position].states.len());
            (bits[position], rank[position]) = (total..total + width, place);
            total += width;
        }
        if total > SYMBOLIC_BITS {
            let error =
                Diagnostic::limit(format!("the automata's states take {total} bits; the limit is {SYMBOLIC_BITS}"));
            return Err(error.help("check the model's independent parts one by one").unable());
        }
        Ok(Self { composition, set: BddVariableSet::new_anonymous(2 * total as u16), bits, rank })
    }

    pub fn bits(&self, position: usize) -> std::ops::Range<usize> {
        self.bits[position].clone()
    }

    pub fn bit_count(&self) -> usize {
        usize::from(self.set.num_vars()) / 2
    }

    fn literals(
        &self,
        position: usize,
        state: StateId,
        variable: fn(usize) -> BddVariable,
    ) -> impl Iterator<Item = (BddVariable, bool)> {
        self.bits(position)
            .rev()
            .enumerate()
            .map(move |(weight, bit)| (variable(bit), state.index() >> weight & 1 == 1))
    }

    fn cube(&self, literals: impl Iterator<Item = (BddVariable, bool)>) -> Bdd {
        self.set.mk_conjunctive_clause(&BddPartialValuation::from_values(&literals.collect_vec()))
    }

    pub fn any(&self, parts: impl Iterator<Item = Bdd>) -> Bdd {
        parts.tree_reduce(|a, b| a.or(&b)).unwrap_or_else(|| self.set.mk_false())
    }

    pub fn all(&self, parts: impl Iterator<Item = Bdd>) -> Bdd {
        parts.tree_reduce(|a, b| a.and(&b)).unwrap_or_else(|| self.set.mk_true())
    }

    /// The set that holds this one state.
    pub fn state(&self, tuple: &[u64]) -> Bdd {
        self.cube(
            self.composition
                .states(tuple)
                .enumerate()
                .flat_map(|(position, (_, state))| self.literals(position, state, now)),
        )
    }

    /// One state of a set that is not empty.
    pub fn pick(&self, states: &Bdd) -> Vec<u64> {
        let valuation = states.first_valuation().expect("the set is not empty");
        let mut tuple = self.composition.initial();
        for (position, bits) in self.bits.iter().enumerate() {
            let state = bits.clone().fold(0, |state, bit| state << 1 | usize::from(valuation.value(now(bit))));
            self.composition.set_state(&mut tuple, position, StateId::new(state));
        }
        tuple
    }

    pub fn predicate(&self, predicate: &Predicate) -> Bdd {
        match predicate {
            Predicate::Bool(true) => self.all(std::iter::empty()),
            Predicate::Bool(false) => self.any(std::iter::empty()),
            Predicate::Leaf(InStates(position, flags)) => {
                let states = flags.iter().positions(|&flag| flag).map(StateId::new);
                self.any(states.map(|state| self.cube(self.literals(*position, state, now))))
            }
            Predicate::Not(_) | Predicate::Number(_) | Predicate::Binary(..) => unreachable!("a predicate has none"),
            Predicate::All(parts) => self.all(parts.iter().map(|part| self.predicate(part))),
            Predicate::Any(parts) => self.any(parts.iter().map(|part| self.predicate(part))),
        }
    }

    /// The event's transitions, over the bits of the automata that know it; reversed if `backward`.
    pub fn transitions(&self, event: EventId, backward: bool) -> Bdd {
        self.all(self.composition.participants(event).map(|position| {
            let graph = &self.composition.automata()[position].graph;
            self.any(graph.transitions().filter(|(_, edge)| edge.event == event).map(|(source, edge)| {
                let (from, to) = if backward { (edge.target, source) } else { (source, edge.target) };
                self.cube(self.literals(position, from, now).chain(self.literals(position, to, next)))
            }))
        }))
    }

    pub fn unchanged(&self, bits: impl Iterator<Item = usize>) -> Bdd {
        self.all(bits.map(|bit| self.set.mk_var(now(bit)).iff(&self.set.mk_var(next(bit)))))
    }
}

/// Automata that share events go close together: each next one is that which is tied most
/// strongly to those just placed. An event that many know, such as `tick`, ties weakly.
fn order_from(composition: &Composition, first: usize) -> Vec<usize> {
    let count = composition.automata().len();
    let (mut order, mut pull) = (Vec::new(), vec![Some(0.0_f64); count]);
    let mut chosen = (count > 0).then_some(first);
    while let Some(position) = chosen {
        order.push(position);
        pull[position] = None;
        for &event in &composition.automata()[position].alphabet {
            let sharers = composition.participants(event).collect_vec();
            let tie = (sharers.len() as f64).powi(-2);
            sharers.iter().for_each(|&other| pull[other] = pull[other].map(|pull| pull + tie));
        }
        chosen = (0..count)
            .rev()
            .filter_map(|other| Some((other, pull[other]?)))
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(other, _)| other);
    }
    order
}

/// `new` must keep the order of the variables that the diagram has.
pub fn renamed(bdd: &Bdd, new: impl Fn(usize) -> usize) -> Bdd {
    let nodes = bdd.pointers().map(|node| {
        let variable = BddVariable::from_index(new(bdd.var_of(node).to_index()));
        BddNode::mk_node(variable, bdd.low_link_of(node), bdd.high_link_of(node))
    });
    Bdd::from_nodes(&nodes.collect_vec()).expect("renaming keeps the order")
}
