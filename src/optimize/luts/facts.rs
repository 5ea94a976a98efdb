//! Pairs of values that a circuit's fields never have together, however many states it has.
//!
//! Random runs rule out most pairs. Then a SAT solver looks for a step from a state that obeys those left to one that does
//! not, which rules out more, until there is none. So what is left holds by induction.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::map::map;
use super::prover::{Answer, Prover};
use super::runs::{Circuit, Runs};
use super::{Gates, Wire};

/// A wider field is a counter, of whose values little can be said.
const MAX_FIELD_BITS: usize = 5;
const MAX_VALUES: usize = 2_000;
/// Runs end once so many steps have shown nothing new.
const PATIENCE: usize = 200;
const MAX_WORK: usize = 4_000_000_000;

/// Some bits of the register, of which the first is the most significant, spell this number.
#[derive(Clone)]
pub struct FieldValue {
    pub bits: Range<usize>,
    pub number: usize,
}

pub struct Facts {
    values: Vec<FieldValue>,
    /// The position among those of each field's first.
    firsts: Vec<usize>,
    /// For each value, those that it may go with. One that occurs at all goes with itself.
    company: Vec<FixedBitSet>,
}

impl Facts {
    /// `None` if there are too many values, or the solver needs too long.
    pub fn find(circuit: &Circuit, fields: &[Range<usize>], reset: &[bool]) -> Option<Self> {
        let fields = fields.iter().filter(|bits| bits.len() <= MAX_FIELD_BITS);
        let values =
            fields.flat_map(|bits| (0..1 << bits.len()).map(|number| FieldValue { bits: bits.clone(), number }));
        let values = values.collect_vec();
        if values.len() > MAX_VALUES {
            return None;
        }

        let firsts = values.iter().positions(|value| value.number == 0).collect();
        let mut facts = Self { company: vec![FixedBitSet::with_capacity(values.len()); values.len()], values, firsts };
        let (mut runs, mut work, mut state) = (Runs::new(circuit, reset), 0, reset.to_vec());
        while work < MAX_WORK {
            facts.admit(&state);
            runs.restart(&state);
            facts.follow(&mut runs, &mut work);

            match facts.escape(circuit, &mut runs, &mut work) {
                Answer::Never => return Some(facts),
                Answer::Sometimes(next) => state = next,
                Answer::Unknown => break,
            }
        }
        None
    }

    /// Returns whether the state has broken a fact.
    fn admit(&mut self, state: &[bool]) -> bool {
        let number =
            |bits: &Range<usize>| state[bits.clone()].iter().fold(0, |number, &bit| 2 * number + usize::from(bit));
        let mut present = FixedBitSet::with_capacity(self.values.len());
        present.extend(self.firsts.iter().map(|&first| first + number(&self.values[first].bits)));

        let is_new = present.ones().any(|value| !present.is_subset(&self.company[value]));
        if is_new {
            present.ones().for_each(|value| self.company[value].union_with(&present));
        }
        is_new
    }

    fn follow(&mut self, runs: &mut Runs, work: &mut usize) {
        let mut quiet = 0;
        while quiet < PATIENCE {
            let news = runs.step().iter().filter(|state| self.admit(state)).count();
            quiet = if news > 0 { 0 } else { quiet + 1 };
            *work += 100 * self.values.len();
        }
    }

    /// A state that breaks a fact, and follows from one that breaks none.
    fn escape(&self, circuit: &Circuit, runs: &mut Runs, work: &mut usize) -> Answer {
        let mut gates = circuit.gates.clone();
        let now = self.hold(&mut gates, &(0..circuit.next.len()).map(Wire::variable).collect_vec());
        let premise = gates.and(now, circuit.specified);
        let breaches = self.breaches(&mut gates, circuit.next);
        let network = map(&gates, &[circuit.next, &[premise], &breaches].concat());

        let mut prover = Prover::new(network.variables);
        let nodes = &prover.add(&network)[network.results()];
        let (premise, breaches) = nodes[circuit.next.len()..].split_first().expect("the premise is among them");
        let mut answers =
            breaches.iter().map(|&breach| prover.find(&[(*premise, true), (breach, true)], &mut runs.random));
        let answer = answers.find(|answer| !matches!(answer, Answer::Never));
        *work += prover.work() + 3_000 * gates.size();

        let Some(Answer::Sometimes(before)) = answer else { return answer.unwrap_or(Answer::Never) };
        let after = network.results_for(&super::sample::packed(&[before]));
        Answer::Sometimes(after[..circuit.next.len()].iter().map(|words| words[0] != 0).collect())
    }

    /// The later values that this one never goes with, or itself if it never occurs.
    fn excluded_by(&self, value: usize) -> Vec<usize> {
        let occurs = |value: usize| self.company[value][value];
        if !occurs(value) {
            return vec![value];
        }
        let later = (value..self.values.len()).filter(|&other| self.values[other].bits != self.values[value].bits);
        later.filter(|&other| occurs(other) && !self.company[value][other]).collect()
    }

    /// For each value, that the register has it together with one that it excludes.
    fn breaches(&self, gates: &mut Gates, register: &[Wire]) -> Vec<Wire> {
        let has = |FieldValue { bits, number }: &FieldValue| {
            gates.all(bits.clone().rev().enumerate().map(|(weight, bit)| register[bit].at(number >> weight & 1 == 1)))
        };
        let has = self.values.iter().map(has).collect_vec();

        let mut breaches = Vec::new();
        for value in 0..has.len() {
            let has_excluded = gates.any(self.excluded_by(value).into_iter().map(|other| has[other]));
            breaches.push(gates.and(has[value], has_excluded));
        }
        breaches
    }

    /// That the register breaks none.
    pub fn hold(&self, gates: &mut Gates, register: &[Wire]) -> Wire {
        let breaches = self.breaches(gates, register);
        !gates.any(breaches)
    }

    /// A value that never occurs is paired with itself.
    pub fn pairs(&self) -> Vec<[&FieldValue; 2]> {
        let pairs = (0..self.values.len())
            .flat_map(|value| self.excluded_by(value).into_iter().map(move |other| [value, other]));
        pairs.map(|pair| pair.map(|value| &self.values[value])).collect()
    }
}
