//! Steps from one network to another that gives the same results on a sample of patterns.
//!
//! A step gives one table other inputs, which may leave some tables without a user, or splits a table in two.
//! `lift` has a third kind of step.

mod lift;

use fastrand::Rng;
use itertools::{Itertools, izip};

use super::Source;
use super::lut::{LUT_INPUTS, Lut};
use super::network::{Network, Words};
use super::shape::Shape;

/// A word of patterns in which a table must be low or high, with its position.
type Demand = (usize, [u64; 2]);

/// A word and a bit.
type Pattern = (usize, u32);

pub struct Walk {
    pub network: Network,
    pub shape: Shape,
    /// For each change, the signal and the table that it had.
    pub changes: Vec<(usize, Lut)>,
    pub random: Rng,
    /// Grows with the time taken.
    pub work: usize,
    /// Only a split lets a path grow past this many tables, and by one.
    most_depth: usize,
    /// Those of the variables, and the latest that may reach each result.
    sources: Vec<Source>,
    ceilings: Vec<Source>,
    /// For each result, the patterns in which it matters.
    cares: Vec<Words>,
    values: Vec<Words>,
    /// The values with one signal turned over.
    upset: Vec<Words>,
}

impl Walk {
    pub fn new(network: Network, sources: Vec<Source>, ceilings: Vec<Source>, most_depth: usize) -> Self {
        let shape = Shape::new(&network, &sources, &ceilings);
        let (changes, cares, values, upset) = Default::default();
        let random = Rng::with_seed(0);
        Self { network, shape, changes, random, work: 0, most_depth, sources, ceilings, cares, values, upset }
    }

    /// Is due before the first step, and whenever the sample or the network has been changed from outside.
    pub fn take_sample(&mut self, variables: &[Words], cares: &[Words]) {
        self.reshape();
        self.values = self.network.simulate(variables);
        self.upset.resize(self.values.len(), Vec::new());
        self.upset.iter_mut().for_each(|words| words.resize(variables[0].len(), 0));
        self.cares = cares.to_vec();
        self.work += self.shape.order.len() * (30 + 6 * variables[0].len());
    }

    fn reshape(&mut self) {
        self.shape = Shape::new(&self.network, &self.sources, &self.ceilings);
        self.work += 30 * self.shape.order.len();
    }

    pub fn any_table(&mut self) -> usize {
        loop {
            let signal = self.shape.order[self.random.usize(..self.shape.order.len())];
            if signal >= self.network.results().end {
                return signal;
            }
        }
    }

    /// Evaluates the tables behind `changed`, whose own value is in `upset` already. Returns which those are.
    fn propagate(&mut self, changed: usize) -> Vec<bool> {
        let mut is_behind = vec![false; self.values.len()];
        is_behind[changed] = true;
        for &signal in &self.shape.order {
            let lut = &self.network.luts[signal];
            if lut.inputs().iter().any(|&input| is_behind[input]) {
                let mut own = std::mem::take(&mut self.upset[signal]);
                lut.evaluate(|input| if is_behind[input] { &self.upset[input] } else { &self.values[input] }, &mut own);
                self.work += 20 + 6 * own.len();
                (self.upset[signal], is_behind[signal]) = (own, true);
            }
        }
        is_behind
    }

    /// Where some result would go wrong if the signal did, and the signals behind it.
    fn demands(&mut self, signal: usize) -> (Vec<Demand>, Vec<bool>) {
        self.upset[signal].iter_mut().zip(&self.values[signal]).for_each(|(upset, value)| *upset = !value);
        let is_behind = self.propagate(signal);

        let mut matters = vec![0; self.values[0].len()];
        for (result, cares) in self.network.results().zip(&self.cares).filter(|(result, _)| is_behind[*result]) {
            for (matters, cares, right, upset) in izip!(&mut matters, cares, &self.values[result], &self.upset[result])
            {
                *matters |= cares & (right ^ upset);
            }
        }

        let words = matters.into_iter().zip(&self.values[signal]).enumerate().filter(|(_, (matters, _))| *matters != 0);
        (words.map(|(at, (matters, value))| (at, [matters & !value, matters & value])).collect(), is_behind)
    }

    /// The rows of a table with these inputs that must be low and high, a bit each. Fails with some pairs of
    /// patterns that share a row and need different levels.
    fn rows(&mut self, demands: &[Demand], inputs: &[usize]) -> Result<[u16; 2], Vec<[Pattern; 2]>> {
        const ENOUGH_WORDS: usize = 4;
        let (mut rows, mut witnesses) = ([0_u16; 2], [[(0, 0); 2]; 16]);
        let (before, after) = demands.split_at(self.random.usize(..=demands.len()));
        for (seen, &(at, levels)) in after.iter().chain(before).enumerate() {
            if seen >= ENOUGH_WORDS && rows[0] & rows[1] != 0 {
                break;
            }
            self.work += 4 + (1 << inputs.len());

            let mut masks = [u64::MAX; 16];
            for (position, &input) in inputs.iter().enumerate() {
                let (value, (low, high)) = (self.values[input][at], masks.split_at_mut(1 << position));
                low.iter_mut().zip(high).for_each(|(low, high)| (*low, *high) = (*low & !value, *low & value));
            }
            for (row, mask) in masks[..1 << inputs.len()].iter().enumerate() {
                for level in 0..2 {
                    if rows[level] >> row & 1 == 0 && levels[level] & mask != 0 {
                        rows[level] |= 1 << row;
                        witnesses[row][level] = (at, (levels[level] & mask).trailing_zeros());
                    }
                }
            }
        }

        let clashes = (0..16).filter(|row| (rows[0] & rows[1]) >> row & 1 == 1).map(|row| witnesses[row]);
        if rows[0] & rows[1] == 0 { Ok(rows) } else { Err(clashes.collect()) }
    }

    /// Adds one or two inputs from `offered`, until a table can meet the demands.
    fn complete(&mut self, demands: &[Demand], mut inputs: Vec<usize>, offered: &[usize]) -> Option<Lut> {
        const TRIES: usize = 16;

        // The inputs after the `settled` ones are a guess from `left`.
        let (mut settled, mut left) = (inputs.len(), offered.to_vec());
        for _ in 0..TRIES {
            let clashes = match self.rows(demands, &inputs) {
                Err(_) if settled == LUT_INPUTS => return None,
                Err(clashes) => clashes,
                Ok([low, high]) => {
                    let ties = if self.random.u8(..4) == 0 { self.random.u16(..) & !low } else { 0 };
                    return Some(Lut::new(&inputs, |row| (high | ties) >> row & 1 == 1));
                }
            };

            self.work += 4 * left.len();
            let level = |signal: usize, (at, bit): Pattern| self.values[signal][at] >> bit & 1;
            let parts = |signal: usize, &[low, high]: &[Pattern; 2]| level(signal, low) != level(signal, high);
            let fallback = left.iter().copied().filter(|&signal| parts(signal, &clashes[0])).collect_vec();
            left =
                fallback.iter().copied().filter(|&signal| clashes.iter().all(|clash| parts(signal, clash))).collect();

            if !left.is_empty() {
                inputs.truncate(settled);
                inputs.extend(self.random.choice(&left));
            } else if settled + 1 < LUT_INPUTS {
                if inputs.len() == settled {
                    inputs.push(self.random.choice(fallback)?);
                }
                (settled, left) = (inputs.len(), offered.to_vec());
            } else {
                break;
            }
        }
        None
    }

    fn set(&mut self, signal: usize, lut: Lut) {
        self.changes.push((signal, std::mem::replace(&mut self.network.luts[signal], lut)));
        lut.evaluate(|input| &self.values[input], &mut self.upset[signal]);
    }

    fn replace(&mut self, signal: usize, lut: Lut) {
        self.set(signal, lut);
        self.reshape();
        if self.upset[signal] != self.values[signal] {
            for changed in self.propagate(signal).into_iter().positions(|is_behind| is_behind) {
                std::mem::swap(&mut self.values[changed], &mut self.upset[changed]);
            }
        }
    }

    /// The signals that this table could read without a loop, a longer path than is allowed, or a new kind of source.
    fn offered(&mut self, signal: usize, is_behind: &[bool]) -> Vec<usize> {
        let Shape { order, depths, heights, sources, ceilings, .. } = &self.shape;
        let deepest = self.most_depth.saturating_sub(heights[signal]).max(depths[signal]).max(1);
        let fits = |&other: &usize| !is_behind[other] && depths[other] < deepest && sources[other] <= ceilings[signal];

        self.work += 10 * order.len();
        let tables = order.iter().copied().filter(|&other| self.network.takes_a_cell(other));
        (0..self.network.variables).chain(tables).filter(fits).collect()
    }

    /// Drops one input of the table, and looks for others that do as well.
    pub fn rewire(&mut self, signal: usize) {
        let mut kept = self.network.luts[signal].inputs().to_vec();
        self.random.shuffle(&mut kept);
        // To drop an input that has no other user saves a table.
        if self.random.bool() {
            kept.sort_by_key(|&input| input >= self.network.variables && self.shape.users[input] == 1);
        }
        let Some(dropped) = kept.pop() else { return };

        let (demands, is_behind) = self.demands(signal);
        let mut offered = self.offered(signal, &is_behind);
        offered.retain(|&other| other != dropped);

        let mut merged = kept.clone();
        merged.extend(self.network.luts[dropped].inputs().iter().filter(|input| !kept.contains(input)));
        let can_merge = dropped >= self.network.variables && merged.len() <= LUT_INPUTS;
        let start = if can_merge && self.random.bool() {
            merged
        } else {
            // Half of the steps give up further inputs too.
            kept.truncate(kept.len().saturating_sub([0, 0, 0, 1, 1, 2][self.random.usize(..6)]));
            kept
        };

        let Some(lut) = self.complete(&demands, start, &offered) else { return };
        let saves_a_cell = self.network.takes_a_cell(dropped) && self.shape.users[dropped] == 1;
        let takes_a_new_cell = self.network.luts[signal].is_free() && !lut.is_free();
        if saves_a_cell || !takes_a_new_cell {
            self.replace(signal, lut);
        }
    }

    /// Moves some of a table's inputs to a new table, if it reads them only through one function of theirs.
    pub fn split(&mut self, signal: usize) {
        let lut = self.network.luts[signal];
        if lut.inputs().len() < 3 || self.shape.depths[signal] + self.shape.heights[signal] > self.most_depth {
            return;
        }
        let mut positions = (0..lut.inputs().len()).collect_vec();
        self.random.shuffle(&mut positions);
        let (moved, stay) = positions.split_at(self.random.usize(2..positions.len()));

        // For each row of the moved inputs, what is left of the table.
        let spread =
            |row: usize, to: &[usize]| to.iter().enumerate().map(|(bit, at)| (row >> bit & 1) << at).sum::<usize>();
        let rest = |inner: usize| {
            let levels = (0..1 << stay.len()).map(|outer| lut.level(spread(inner, moved) | spread(outer, stay)));
            levels.rev().fold(0, |rest, level| 2 * rest + u8::from(level))
        };
        let rests = (0..1 << moved.len()).map(rest).collect_vec();
        let Some([low, high]) = rests.iter().copied().sorted().dedup().collect_array() else { return };

        let spare = self.spare(0);
        let inputs = |positions: &[usize]| positions.iter().map(|&at| lut.inputs()[at]).collect_vec();
        self.set(spare, Lut::new(&inputs(moved), |row| rests[row] == high));
        std::mem::swap(&mut self.values[spare], &mut self.upset[spare]);
        self.replace(
            signal,
            Lut::new(&[vec![spare], inputs(stay)].concat(), |row| [low, high][row & 1] >> (row >> 1) & 1 == 1),
        );
    }

    /// A signal that is out of use, and at least `first`.
    fn spare(&mut self, first: usize) -> usize {
        let mut inner = self.network.functions().end.max(first)..self.values.len();
        let unused = inner.find(|&other| self.shape.users.get(other).is_none_or(|&users| users == 0));
        unused.unwrap_or_else(|| {
            self.network.luts.push(Lut::default());
            self.values.push(self.values[0].clone());
            self.upset.push(self.values[0].clone());
            self.values.len() - 1
        })
    }
}
