//! Small machines that follow a large one: Hartmanis and Stearns's closed partitions of its states.

use fastrand::Rng;
use itertools::Itertools;

use super::columns::{Columns, OPEN};

/// Up to this many blocks, merging is tried for every pair.
const FEW_BLOCKS: usize = 24;

/// Blocks of states, such that a column leads all of a block into one block.
#[derive(Clone)]
pub struct Quotient {
    /// For each state. Blocks are numbered by their first members.
    pub block_of: Vec<u32>,
    /// Block by block.
    targets: Vec<u32>,
    columns: usize,
}

fn root(parents: &mut [u32], mut block: u32) -> u32 {
    while parents[block as usize] != block {
        parents[block as usize] = parents[parents[block as usize] as usize];
        block = parents[block as usize];
    }
    block
}

impl Quotient {
    pub fn finest(Columns { inputs, targets }: &Columns) -> Self {
        Self {
            block_of: (0..(targets.len() / inputs.len()) as u32).collect(),
            targets: targets.clone(),
            columns: inputs.len(),
        }
    }

    pub fn len(&self) -> usize {
        self.targets.len() / self.columns
    }

    pub fn rows(&self) -> impl Iterator<Item = &[u32]> {
        self.targets.chunks(self.columns)
    }

    /// The blocks that the column leads from and to.
    fn moves(&self, column: usize) -> impl Iterator<Item = (u32, u32)> {
        (0..).zip(self.rows().map(move |row| row[column])).filter(|&(_, target)| target != OPEN)
    }

    /// How many columns move some block.
    pub fn active_columns(&self) -> usize {
        (0..self.columns).filter(|&column| self.moves(column).any(|(source, target)| source != target)).count()
    }

    /// With these blocks joined, and then all that must be for closure. `None` if that joins the two states `apart`.
    pub fn joined(&self, mut pairs: Vec<(u32, u32)>, apart: Option<[usize; 2]>) -> Option<Self> {
        let (mut parents, mut targets) = ((0..self.len() as u32).collect_vec(), self.targets.clone());
        while let Some((a, b)) = pairs.pop() {
            let (a, b) = (root(&mut parents, a), root(&mut parents, b));
            if a == b {
                continue;
            }
            let (kept, gone) = (a.min(b) as usize, a.max(b) as usize);
            parents[gone] = kept as u32;
            if apart
                .is_some_and(|states| states.iter().map(|&state| root(&mut parents, self.block_of[state])).all_equal())
            {
                return None;
            }
            for column in 0..self.columns {
                let other = targets[gone * self.columns + column];
                match &mut targets[kept * self.columns + column] {
                    _ if other == OPEN => {}
                    own if *own == OPEN => *own = other,
                    own => pairs.push((*own, other)),
                }
            }
        }
        let (mut numbers, mut rows) = (Vec::new(), Vec::new());
        for (block, row) in (0..).zip(targets.chunks(self.columns)) {
            let first = root(&mut parents, block);
            numbers.push(if first == block { rows.len() as u32 } else { numbers[first as usize] });
            rows.extend((first == block).then_some(row));
        }
        let renumbered = |&block: &u32| numbers.get(block as usize).copied().unwrap_or(OPEN);
        Some(Self {
            block_of: self.block_of.iter().map(renumbered).collect(),
            targets: rows.into_iter().flatten().map(renumbered).collect(),
            columns: self.columns,
        })
    }

    /// As few blocks as a greedy search finds that keep the two states apart.
    pub fn coarse(&self, apart: [usize; 2], random: &mut Rng) -> Self {
        let (mut coarse, mut order) = (self.clone(), (0..self.columns).collect_vec());
        random.shuffle(&mut order);
        let attempt = |coarse: &mut Self, mut pairs: Vec<(u32, u32)>| {
            pairs.retain(|(a, b)| a != b);
            let joined = if pairs.is_empty() { None } else { coarse.joined(pairs, Some(apart)) };
            joined.into_iter().for_each(|joined| *coarse = joined);
        };
        // The cheapest column is one that is ignored, and the next one that leads to the same block from anywhere.
        for &column in &order {
            let pairs = coarse.moves(column).collect();
            attempt(&mut coarse, pairs);
        }
        for &column in &order {
            let pairs = coarse.moves(column).map(|(_, target)| target).tuple_windows().collect();
            attempt(&mut coarse, pairs);
        }
        for [a, b] in (0..if coarse.len() <= FEW_BLOCKS { coarse.len() as u32 } else { 0 }).array_combinations() {
            if (b as usize) < coarse.len() {
                attempt(&mut coarse, vec![(a, b)]);
            }
        }
        coarse
    }
}
