//! Fewer look-up tables, by a random walk over networks that agree on every pattern that matters.
//!
//! A step gives one table other inputs, which may leave some tables without a user. Early on, other steps split
//! a table in two. Synthesis cannot do this, since it knows neither the codes in use nor the open entries.

mod network;
mod patterns;

use fastrand::Rng;
use itertools::{Itertools, izip};

use super::table::Table;
use crate::rtl::{Codes, Equations};
use crate::system::System;
use network::{LUT_INPUTS, Lut, Network};
use patterns::{Patterns, Words};

/// For each effort: about a third of a second, counted in steps so that the result does not depend on the clock.
const WORK: usize = 65_000_000;
/// How many times the effort a large machine gets.
pub const LONGER: usize = 3;
const STEPS_A_TABLE: usize = 300;
/// The share of steps that try to split at the outset, in percent.
const SPLITS: usize = 15;

/// How to search. A saved code map records it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rewiring {
    pub effort: usize,
    /// No path grows past this many tables. Synthesis spends tables to shorten a path that it finds too long.
    pub depth: usize,
}

/// What follows from the network's wiring, by signal.
#[derive(Default)]
struct Shape {
    order: Vec<usize>,
    users: Vec<u32>,
    /// In tables: the longest way from a variable, and the longest to a function.
    depths: Vec<usize>,
    heights: Vec<usize>,
    reads_inputs: Vec<bool>,
    cells: usize,
}

impl Shape {
    fn new(network: &Network, width: usize) -> Self {
        let (order, count) = (network.order(), network.luts.len());
        let (mut users, mut depths, mut heights) = (vec![0; count], vec![0; count], vec![0; count]);
        let mut reads_inputs = (0..count).map(|signal| (width..network.variables).contains(&signal)).collect_vec();
        let cost = |signal: usize| usize::from(!network.luts[signal].is_free());
        for &signal in &order {
            for &input in &network.luts[signal].inputs {
                users[input] += 1;
                depths[signal] = depths[signal].max(depths[input] + cost(signal));
                reads_inputs[signal] |= reads_inputs[input];
            }
        }
        for &signal in order.iter().rev() {
            for &input in &network.luts[signal].inputs {
                heights[input] = heights[input].max(heights[signal] + cost(signal));
            }
        }
        Self { cells: order.iter().map(|&signal| cost(signal)).sum(), order, users, depths, heights, reads_inputs }
    }
}

/// A word of patterns in which a table must be low or high, with its position.
type Demand = (usize, [u64; 2]);

/// A word and a bit.
type Pattern = (usize, u32);

struct Walk {
    network: Network,
    shape: Shape,
    width: usize,
    cares: Vec<Words>,
    values: Vec<Words>,
    /// The values with one signal turned over.
    upset: Vec<Words>,
    random: Rng,
    work: usize,
    most_depth: usize,
}

impl Walk {
    /// Evaluates the tables behind `changed`, whose own value is in `upset` already. Returns which those are.
    fn propagate(&mut self, changed: usize) -> Vec<bool> {
        let mut is_behind = vec![false; self.values.len()];
        is_behind[changed] = true;
        for &signal in &self.shape.order {
            let lut = &self.network.luts[signal];
            if lut.inputs.iter().any(|&input| is_behind[input]) {
                let mut own = std::mem::take(&mut self.upset[signal]);
                lut.evaluate(|input| if is_behind[input] { &self.upset[input] } else { &self.values[input] }, &mut own);
                self.work += 6 * own.len();
                (self.upset[signal], is_behind[signal]) = (own, true);
            }
        }
        is_behind
    }

    /// Where some function would go wrong if the signal did.
    fn demands(&mut self, signal: usize) -> (Vec<Demand>, Vec<bool>) {
        self.upset[signal].iter_mut().zip(&self.values[signal]).for_each(|(upset, value)| *upset = !value);
        let (is_behind, mut care) = (self.propagate(signal), vec![0; self.values[0].len()]);
        for (root, own) in self.network.roots().zip(&self.cares).filter(|(root, _)| is_behind[*root]) {
            izip!(&mut care, own, &self.values[root], &self.upset[root])
                .for_each(|(care, own, a, b)| *care |= own & (a ^ b));
        }
        let words = care.into_iter().zip(&self.values[signal]).enumerate().filter(|(_, (care, _))| *care != 0);
        (words.map(|(at, (care, value))| (at, [care & !value, care & value])).collect(), is_behind)
    }

    /// The rows of a table with these inputs that must be low and high, a bit each. Fails with some pairs of
    /// patterns that share a row and need different levels.
    fn rows(&mut self, demands: &[Demand], inputs: &[usize]) -> Result<[u16; 2], Vec<[Pattern; 2]>> {
        const ENOUGH_WORDS: usize = 12;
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
                Err(clashes) => clashes,
                Ok([low, high]) => {
                    let ties = if self.random.u8(..4) == 0 { self.random.u16(..) & !low } else { 0 };
                    return Some(Lut::new(inputs, |row| (high | ties) >> row & 1 == 1));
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

    fn replace(&mut self, signal: usize, lut: Lut) {
        lut.evaluate(|input| &self.values[input], &mut self.upset[signal]);
        self.network.luts[signal] = lut;
        self.shape = Shape::new(&self.network, self.width);
        self.work += 30 * self.shape.order.len();
        if self.upset[signal] != self.values[signal] {
            for changed in self.propagate(signal).into_iter().positions(|is_behind| is_behind) {
                std::mem::swap(&mut self.values[changed], &mut self.upset[changed]);
            }
        }
    }

    /// Drops one input of the table, and looks for others that do as well.
    fn rewire(&mut self, signal: usize) {
        let (demands, is_behind) = self.demands(signal);
        let Shape { order, depths, heights, reads_inputs, .. } = &self.shape;
        let deepest = self.most_depth.saturating_sub(heights[signal]).max(depths[signal]);
        // An output that depends on the state alone must not get a path from an input.
        let fits = |&other: &usize| {
            !is_behind[other] && depths[other] < deepest.max(1) && (reads_inputs[signal] || !reads_inputs[other])
        };
        let tables = order.iter().copied().filter(|&other| !self.network.luts[other].is_free());
        let mut offered = (0..self.network.variables).chain(tables).filter(fits).collect_vec();
        self.work += 10 * order.len();
        let mut kept = self.network.luts[signal].inputs.clone();
        self.random.shuffle(&mut kept);
        // To drop an input that has no other user saves a table.
        if self.random.bool() {
            kept.sort_by_key(|&input| input >= self.network.variables && self.shape.users[input] == 1);
        }
        let Some(dropped) = kept.pop() else { return };
        offered.retain(|&other| other != dropped);
        let merged = kept.iter().chain(&self.network.luts[dropped].inputs).copied().unique().collect_vec();
        let can_merge = dropped >= self.network.variables && merged.len() <= LUT_INPUTS;
        let start = if can_merge && self.random.bool() {
            merged
        } else {
            // Half of the steps give up further inputs too.
            kept.truncate(kept.len().saturating_sub([0, 0, 0, 1, 1, 2][self.random.usize(..6)]));
            kept
        };
        if let Some(lut) = self.complete(&demands, start, &offered) {
            self.replace(signal, lut);
        }
    }

    /// Moves some of a table's inputs to a new table, if it reads them only through one function of theirs.
    fn split(&mut self, signal: usize) {
        let lut = self.network.luts[signal].clone();
        if lut.inputs.len() < 3 || self.shape.depths[signal] + self.shape.heights[signal] > self.most_depth {
            return;
        }
        let mut positions = (0..lut.inputs.len()).collect_vec();
        self.random.shuffle(&mut positions);
        let (moved, stay) = positions.split_at(self.random.usize(2..positions.len()));
        let spread =
            |row: usize, to: &[usize]| to.iter().enumerate().map(|(bit, at)| (row >> bit & 1) << at).sum::<usize>();
        let rest = |inner: usize| {
            (0..1 << stay.len()).map(|outer| lut.level(spread(inner, moved) | spread(outer, stay))).collect_vec()
        };
        let rests = (0..1 << moved.len()).map(rest).collect_vec();
        let Some([low, high]) = rests.iter().unique().collect_array() else { return };
        let spare = (self.network.roots().end..self.values.len()).find(|&other| self.shape.users[other] == 0);
        let Some(spare) = spare else { return };
        let inputs = |positions: &[usize]| positions.iter().map(|&at| lut.inputs[at]).collect_vec();
        self.network.luts[spare] = Lut::new(inputs(moved), |row| rests[row] == *high);
        let mut own = std::mem::take(&mut self.values[spare]);
        self.network.luts[spare].evaluate(|input| &self.values[input], &mut own);
        self.values[spare] = own;
        let outer = Lut::new([vec![spare], inputs(stay)].concat(), |row| [low, high][row & 1][row >> 1]);
        self.replace(signal, outer);
    }
}

/// The same behaviour, and its number of tables. `None` if the machine has too many patterns to list.
pub fn rewire(
    equations: &Equations,
    table: &Table,
    codes: &Codes,
    design: &System,
    Rewiring { effort, depth }: Rewiring,
) -> Option<(Equations, usize)> {
    let (Patterns { variables, cares }, width) = (Patterns::new(table, codes, design)?, codes.width());
    let network = Network::new(equations, variables.len());
    let (values, shape) = (network.simulate(&variables), Shape::new(&network, width));
    let budget = effort * WORK;
    let most_steps = effort * STEPS_A_TABLE * shape.cells;
    let (mut best, random) = ((shape.cells, network.clone()), Rng::with_seed(0));
    let mut walk =
        Walk { network, shape, width, cares, upset: values.clone(), values, random, work: 0, most_depth: depth };
    for step in 0..most_steps {
        // In thousandths.
        let progress = (walk.work / (budget / 1000)).max(1000 * step / most_steps);
        if progress >= 1000 {
            break;
        }
        let signal = walk.shape.order[walk.random.usize(..walk.shape.order.len())];
        if walk.random.usize(..100_000) < SPLITS * 900_usize.saturating_sub(progress) {
            walk.split(signal);
        } else {
            walk.rewire(signal);
        }
        if walk.shape.cells < best.0 {
            best = (walk.shape.cells, walk.network.clone());
        }
    }
    Some((best.1.to_equations(width), best.0))
}
