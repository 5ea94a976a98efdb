//! Equations as a network of four-input look-up tables, and back.

use itertools::Itertools;

use super::patterns::Words;
use crate::rtl::{Equations, Expr, Minimizer, Next, Operand};
use crate::system::cube;

pub const LUT_INPUTS: usize = 4;

/// A variable has no inputs either.
#[derive(Clone, Default)]
pub struct Lut {
    pub inputs: Vec<usize>,
    /// Bit `k` is the level for the inputs whose levels are the bits of `k`, the first being the lowest.
    pub table: u16,
}

impl Lut {
    pub fn new(inputs: Vec<usize>, level: impl Fn(usize) -> bool) -> Self {
        Self { table: (0..1 << inputs.len()).map(|row| u16::from(level(row)) << row).sum(), inputs }
    }

    pub fn level(&self, row: usize) -> bool {
        self.table >> row & 1 == 1
    }

    /// A constant or a wire takes no cell.
    pub fn is_free(&self) -> bool {
        self.inputs.is_empty() || (self.inputs.len() == 1 && self.table == 0b10)
    }

    pub fn evaluate<'a>(&self, value: impl Fn(usize) -> &'a [u64], out: &mut [u64]) {
        let mask = |row: usize| if self.level(row % (1 << self.inputs.len())) { u64::MAX } else { 0 };
        let masks: [u64; 16] = std::array::from_fn(mask);
        let [a, b, c, d] = std::array::from_fn(|position| value(self.inputs.get(position).copied().unwrap_or(0)));
        let select = |by: u64, low: u64, high: u64| low ^ (by & (low ^ high));
        for (out, a, b, c, d) in itertools::izip!(out, a, b, c, d) {
            let by_a: [u64; 8] = std::array::from_fn(|row| select(*a, masks[2 * row], masks[2 * row + 1]));
            let by_b: [u64; 4] = std::array::from_fn(|row| select(*b, by_a[2 * row], by_a[2 * row + 1]));
            *out = select(*d, select(*c, by_b[0], by_b[1]), select(*c, by_b[2], by_b[3]));
        }
    }
}

/// Signals are numbered: the variables, a table for each function, and then inner tables, some perhaps out of use.
#[derive(Clone)]
pub struct Network {
    pub luts: Vec<Lut>,
    pub variables: usize,
    pub functions: usize,
}

/// A signal, and the level that counts as true.
type Signal = (usize, bool);

impl Network {
    pub fn new(equations: &Equations, variables: usize) -> Self {
        let functions = equations.next.exprs().iter().chain(&equations.outputs).collect_vec();
        let luts = vec![Lut::default(); variables + functions.len()];
        let (mut network, mut terms) = (Self { luts, variables, functions: functions.len() }, Vec::new());
        equations.terms.iter().for_each(|term| terms.push(network.add(term, &terms)));
        for (number, function) in functions.into_iter().enumerate() {
            let (signal, high) = network.add(function, &terms);
            network.luts[variables + number] = Lut::new(vec![signal], |row| (row == 1) == high);
        }
        network
    }

    fn add(&mut self, expr: &Expr, terms: &[Signal]) -> Signal {
        let (parts, is_and) = match expr {
            Expr::Literal(Operand::Input(variable), high) => return (*variable, *high),
            Expr::Literal(Operand::Term(term), high) => return (terms[*term].0, terms[*term].1 == *high),
            Expr::Literal(Operand::AnyEvent, _) => unreachable!("equations name each input"),
            Expr::And(parts) => (parts, true),
            Expr::Or(parts) => (parts, false),
        };
        // A sum is the complement of a product of complements.
        let parts = parts.iter().map(|part| self.add(part, terms)).map(|(signal, high)| (signal, high == is_and));
        let mut parts = parts.collect_vec();
        loop {
            let taken = parts.drain(..parts.len().min(LUT_INPUTS)).collect_vec();
            let only: usize = taken.iter().enumerate().map(|(bit, &(_, high))| usize::from(high) << bit).sum();
            self.luts.push(Lut::new(taken.iter().map(|&(signal, _)| signal).collect(), |row| row == only));
            if parts.is_empty() {
                return (self.luts.len() - 1, is_and);
            }
            parts.push((self.luts.len() - 1, true));
        }
    }

    pub fn roots(&self) -> std::ops::Range<usize> {
        self.variables..self.variables + self.functions
    }

    /// The tables that are in use, each after its inputs.
    pub fn order(&self) -> Vec<usize> {
        let (mut order, mut is_seen) = (Vec::with_capacity(self.luts.len()), vec![false; self.luts.len()]);
        let mut stack = self.roots().map(|root| (root, false)).collect_vec();
        while let Some((signal, is_ready)) = stack.pop() {
            if is_ready {
                order.push(signal);
            } else if signal >= self.variables && !std::mem::replace(&mut is_seen[signal], true) {
                stack.push((signal, true));
                stack.extend(self.luts[signal].inputs.iter().map(|&input| (input, false)));
            }
        }
        order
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

    /// A table with several users becomes a term.
    pub fn to_equations(&self, width: usize) -> Equations {
        let (order, positions) = (self.order(), (0..LUT_INPUTS).collect_vec());
        let (mut minimizer, mut terms) = (Minimizer::new(&positions), Vec::new());
        let mut own = vec![Expr::FALSE; self.luts.len()];
        for &signal in &order {
            let lut = &self.luts[signal];
            let minterm =
                |row: usize| cube(&minimizer.variables, (0..lut.inputs.len()).map(|at| (at, row >> at & 1 == 1)));
            let rows = (0..1 << lut.inputs.len()).filter(|&row| lut.level(row));
            let function = rows.fold(minimizer.variables.mk_false(), |all, row| all.or(&minterm(row)));
            own[signal] = minimizer.between(function.clone(), function);
        }
        let mut uses = vec![0; self.luts.len()];
        self.roots().for_each(|root| uses[root] += 1);
        for &signal in &order {
            own[signal].for_each_operand(&mut |operand| {
                if let Operand::Input(position) = operand {
                    uses[self.luts[signal].inputs[position]] += 1;
                }
            });
        }
        let mut exprs = (0..self.luts.len()).map(|signal| Expr::input(signal, true)).collect_vec();
        for signal in order {
            let mut expr = own[signal].clone().substituted(&|operand| match operand {
                Operand::Input(position) => exprs[self.luts[signal].inputs[position]].clone(),
                other => Expr::Literal(other, true),
            });
            if uses[signal] > 1 && expr.literal_count() > 1 {
                let term = Expr::Literal(Operand::Term(terms.len()), true);
                terms.push(std::mem::replace(&mut expr, term));
            }
            exprs[signal] = expr;
        }
        let mut next = exprs[self.roots()].to_vec();
        Equations { outputs: next.split_off(width), next: Next::Logic(next), terms }.without_idle_terms()
    }
}
