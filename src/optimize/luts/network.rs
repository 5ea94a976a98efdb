//! Look-up tables that feed each other.

use std::ops::Range;

use super::lut::Lut;
use super::shape::Shape;

/// A signal's level in each of many patterns, a bit each.
pub type Words = Vec<u64>;

/// Signals are numbered: the variables, the results, the functions, and then inner tables, some perhaps out of use.
///
/// Each function has a *result*, by which it is judged. That is the function itself, or the level that a flip-flop with an
/// enable gets from it. So a result takes no cell, and its table never changes.
#[derive(Clone)]
pub struct Network {
    pub luts: Vec<Lut>,
    pub variables: usize,
    pub function_count: usize,
}

impl Network {
    pub fn results(&self) -> Range<usize> {
        self.variables..self.variables + self.function_count
    }

    pub fn functions(&self) -> Range<usize> {
        self.results().end..self.results().end + self.function_count
    }

    /// The first functions count only while the last is high. Otherwise the variable of the same number stays.
    pub fn gate(&mut self, count: usize) {
        let (first, enable) = (self.functions().start, self.functions().end - 1);
        for bit in 0..count {
            let is_high = |row: usize| row >> if row & 1 == 1 { 1 } else { 2 } & 1 == 1;
            self.luts[self.variables + bit] = Lut::new(&[enable, first + bit, bit], is_high);
        }
    }

    pub fn takes_a_cell(&self, signal: usize) -> bool {
        signal >= self.results().end && !self.luts[signal].is_free()
    }

    /// The tables that are in use, each after its inputs.
    pub fn order(&self) -> Vec<usize> {
        let (mut order, mut is_seen) = (Vec::with_capacity(self.luts.len()), vec![false; self.luts.len()]);
        is_seen[..self.variables].fill(true);

        let mut stack: Vec<_> = self.results().map(|result| (result, false)).collect();
        while let Some((signal, is_ready)) = stack.pop() {
            if is_ready {
                order.push(signal);
            } else if !std::mem::replace(&mut is_seen[signal], true) {
                stack.push((signal, true));
                stack.extend(
                    self.luts[signal].inputs().iter().filter(|&&input| !is_seen[input]).map(|&input| (input, false)),
                );
            }
        }
        order
    }

    pub fn cells(&self) -> usize {
        self.order().into_iter().filter(|&signal| self.takes_a_cell(signal)).count()
    }

    /// The tables on the longest path.
    pub fn depth(&self) -> usize {
        Shape::new(self, &[], &[]).depth()
    }

    /// The value of every signal.
    pub fn simulate(&self, variables: &[Words]) -> Vec<Words> {
        let mut values = variables.to_vec();
        values.resize(self.luts.len(), vec![0; variables[0].len()]);
        for signal in self.order() {
            let mut own = std::mem::take(&mut values[signal]);
            self.luts[signal].evaluate(|input| &values[input], &mut own);
            values[signal] = own;
        }
        values
    }

    pub fn results_for(&self, variables: &[Words]) -> Vec<Words> {
        self.simulate(variables).drain(self.results()).collect()
    }
}
