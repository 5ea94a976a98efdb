//! Runs a unit of rules. `values` has a number for each register, and `is_high` gives the level of each input of the design.

use std::cell::RefCell;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::rules::{Drive, Formula, Kind, Notation, Read, Rule, RuleUnit};
use super::{Promise, Reaction};
use crate::model::{high_bits, number_in};

/// What a tick would do.
pub struct Outcome {
    pub reaction: Reaction,
    pub values: Vec<i64>,
    /// The probes of a scan that hold, by their numbers as steps.
    probes: Vec<usize>,
}

impl Outcome {
    /// What coverage counts of it.
    pub fn steps(&self) -> impl Iterator<Item = usize> {
        self.reaction.step.into_iter().chain(self.probes.iter().copied())
    }
}

/// All that formulas can read.
struct Frame<'a, F> {
    unit: &'a RuleUnit,
    values: &'a [i64],
    is_high: &'a F,
    is_reset: bool,
    next: Vec<i64>,
    wires: Vec<i64>,
    /// Those that have been worked out.
    terms: RefCell<FxHashMap<usize, i64>>,
}

impl<F: Fn(usize) -> bool> Frame<'_, F> {
    fn evaluate(&self, formula: &Formula) -> i64 {
        formula.evaluate(&|read| match *read {
            Read::Register(register) => self.values[register],
            Read::Name(_, index) => index as i64,
            Read::Guard(rule) => self.evaluate(&self.unit.rules[rule].guard),
            Read::Term(term) => self.term(term),
            Read::Input(_) | Read::Vector { .. } => number_in(read.inputs(), self.is_high),
            Read::Wire(wire) | Read::Version(_, wire) => self.wires[wire],
            Read::Next(register) => self.next[register],
            Read::Reset => self.is_reset.into(),
        })
    }

    fn term(&self, term: usize) -> i64 {
        if let Some(&known) = self.terms.borrow().get(&term) {
            return known;
        }
        let value = self.evaluate(&self.unit.terms[term].1);
        self.terms.borrow_mut().insert(term, value);
        value
    }

    fn holds(&self, formula: &Formula) -> bool {
        self.evaluate(formula) != 0
    }

    fn first_to_fire(&self) -> Option<usize> {
        let rules = &self.unit.rules;
        let mut candidates = match self.unit.scan.as_ref().map(|scan| &scan.first_rules[..]) {
            Some(starts @ [_, ..]) if !self.is_reset => {
                let state = self.values[0] as usize;
                starts[state]..starts[state + 1]
            }
            _ => 0..rules.len(),
        };
        candidates.find(|&rule| rules[rule].event.is_none_or(self.is_high) && self.holds(&rules[rule].guard))
    }

    fn apply(&mut self, rule: &Rule) {
        let effects = rule.effects.iter().filter(|effect| self.holds(&effect.guard)).collect_vec();
        for (register, value) in rule.updates.iter().chain(effects.into_iter().flat_map(|effect| &effect.updates)) {
            self.next[*register] = self.evaluate(value);
        }
    }

    fn run(mut self, promise: Promise) -> Outcome {
        let (unit, step) = (self.unit, self.first_to_fire());
        self.next = self.values.to_vec();
        for rule in &unit.routine {
            if self.holds(&rule.guard) {
                self.apply(rule);
            }
        }
        if let Some(rule) = step {
            self.apply(&unit.rules[rule]);
        }

        let events = || unit.inputs.iter().filter(|&&input| (self.is_high)(input)).count();
        let mut is_specified = match promise {
            Promise::Nothing => step.is_some() || !unit.is_sampled,
            Promise::OneAtATime => events() == usize::from(step.is_some()),
        };
        let mut probes = Vec::new();
        if let Some(scan) = &unit.scan {
            for wire in &scan.wires {
                let chosen = wire.cases.iter().find(|(condition, _)| self.holds(condition));
                self.wires.push(self.evaluate(chosen.map_or(&wire.otherwise, |(_, value)| value)));
            }
            for (register, result) in scan.results.iter().enumerate() {
                self.next[register] = result.as_ref().map_or(self.next[register], |result| self.evaluate(result));
            }
            is_specified = !self.holds(&scan.open);
            probes.extend(
                scan.probes.iter().positions(|probe| self.holds(&probe.fires)).map(|probe| unit.rules.len() + probe),
            );
        }
        Outcome { reaction: Reaction { step, is_specified }, values: self.next, probes }
    }
}

impl RuleUnit {
    fn frame<'a, F>(&'a self, values: &'a [i64], is_high: &'a F) -> Frame<'a, F> {
        Frame {
            unit: self,
            values,
            is_high,
            is_reset: false,
            next: Vec::new(),
            wires: Vec::new(),
            terms: RefCell::default(),
        }
    }

    pub fn reset_values(&self) -> Vec<i64> {
        self.registers.iter().map(|register| register.reset).collect()
    }

    pub fn reset(&self, is_high: &impl Fn(usize) -> bool) -> Outcome {
        let values = self.reset_values();
        if self.scan.is_none() {
            return Outcome { reaction: Reaction { step: None, is_specified: true }, values, probes: Vec::new() };
        }
        Frame { is_reset: true, ..self.frame(&values, is_high) }.run(Promise::Nothing)
    }

    pub fn tick(&self, values: &[i64], is_high: &impl Fn(usize) -> bool, promise: Promise) -> Outcome {
        self.frame(values, is_high).run(promise)
    }

    /// The formula reads no wire.
    pub fn holds(&self, formula: &Formula, values: &[i64], is_high: &impl Fn(usize) -> bool) -> bool {
        self.frame(values, is_high).holds(formula)
    }

    /// Those whose guards hold, whatever their events do.
    pub fn enabled_rules(&self, values: &[i64], is_high: &impl Fn(usize) -> bool) -> Vec<usize> {
        let frame = self.frame(values, is_high);
        self.rules.iter().positions(|rule| frame.holds(&rule.guard)).collect()
    }

    pub fn high_outputs<F: Fn(usize) -> bool>(
        &self,
        drive: &Drive,
        values: &[i64],
        is_high: &F,
    ) -> impl Iterator<Item = usize> + use<F> {
        high_bits(drive.outputs.clone(), self.frame(values, is_high).evaluate(&drive.value))
    }

    pub fn describe(&self, values: &[i64]) -> String {
        let mut parts = Vec::new();
        for number in self.shown() {
            let (register, value) = (&self.registers[number], values[number]);
            let name = &register.name;
            let is_counted =
                self.notation == Notation::Sum || (self.notation == Notation::Set && register.kind == Kind::Flag);
            match value {
                _ if !is_counted => parts.push(format!("{name}={}", register.spell(value))),
                0 => {}
                1 => parts.push(name.clone()),
                _ => parts.push(format!("{value}*{name}")),
            }
        }

        if parts.is_empty() && self.notation == Notation::Set {
            return "empty".to_owned();
        }
        parts.join(if self.notation == Notation::Sum { "+" } else { "," })
    }
}
