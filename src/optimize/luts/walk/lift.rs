//! The step that shortens paths: a table gives up its latest input, and reads earlier signals through new helpers.

use std::cmp::Reverse;

use itertools::Itertools;

use super::{Demand, LUT_INPUTS, Lut, Walk};

impl Walk {
    /// Whether the table is on a longest path, and that has more tables than `depth`.
    pub fn is_critical(&self, signal: usize, depth: usize) -> bool {
        let path = self.shape.depths[signal] + self.shape.heights[signal];
        path > depth && path == self.shape.depth()
    }

    pub fn lift(&mut self, signal: usize) {
        let depth = self.shape.depths[signal];
        let mut kept = self.network.luts[signal].inputs().to_vec();
        self.random.shuffle(&mut kept);
        let latest = kept.iter().position(|&input| self.shape.depths[input] + 1 == depth);
        let Some(dropped) = latest.filter(|_| depth > 1).map(|position| kept.swap_remove(position)) else { return };

        // What the table could do with, if it had room. The latest come first.
        let mut needed = kept.iter().chain(self.network.luts[dropped].inputs()).copied().unique().collect_vec();
        self.random.shuffle(&mut needed);
        needed.sort_by_key(|&input| Reverse(self.shape.depths[input]));

        let (demands, is_behind) = self.demands(signal);
        let mut offered = self.offered(signal, &is_behind);
        offered.retain(|&other| self.shape.depths[other] + 1 < depth);
        if let Some(lut) =
            self.complete(&demands, if needed.len() <= LUT_INPUTS { needed.clone() } else { kept }, &offered)
        {
            return self.replace(signal, lut);
        }

        let suits_a_helper = |other: &usize| self.shape.depths[*other] + 2 < depth;
        let least_direct = needed.iter().filter(|input| !suits_a_helper(input)).count().max(1);
        offered.retain(suits_a_helper);
        if least_direct < needed.len().min(LUT_INPUTS) {
            let (direct, early) = needed.split_at(self.random.usize(least_direct..needed.len().min(LUT_INPUTS)));
            self.build_with_helpers(signal, &demands, direct.to_vec(), early, &offered);
        }
    }

    /// Adds helpers to the table's inputs until it can meet the demands. They read `early` signals, or else `offered` ones.
    fn build_with_helpers(
        &mut self,
        signal: usize,
        demands: &[Demand],
        mut inputs: Vec<usize>,
        early: &[usize],
        offered: &[usize],
    ) {
        let mut helpers: Vec<(usize, Lut)> = Vec::new();
        let lut = loop {
            if let Ok([_, high]) = self.rows(demands, &inputs) {
                break Lut::new(&inputs, |row| high >> row & 1 == 1);
            }
            if inputs.len() == LUT_INPUTS {
                return;
            }
            let Some(helper) = self.helper(demands, &inputs, early, offered) else { return };

            let spare = self.spare(helpers.last().map_or(0, |(last, _)| last + 1));
            helper.evaluate(|input| &self.values[input], &mut self.upset[spare]);
            std::mem::swap(&mut self.values[spare], &mut self.upset[spare]);
            helpers.push((spare, helper));
            inputs.push(spare);
        };

        for (spare, helper) in helpers {
            self.set(spare, helper);
        }
        self.replace(signal, lut);
    }

    /// A table that tells low from high in the rows where `inputs` cannot: in all of them, or in some if another helper fits.
    fn helper(&mut self, demands: &[Demand], inputs: &[usize], early: &[usize], offered: &[usize]) -> Option<Lut> {
        const TRIES: usize = 6;

        let mut undecided = (0..1 << inputs.len()).map(|row| self.in_row(demands, inputs, row)).collect_vec();
        undecided.retain(|row| (0..2).all(|level| row.iter().any(|(_, levels)| levels[level] != 0)));
        self.work += (4 + inputs.len()) * (demands.len() << inputs.len());

        for attempt in 0..TRIES {
            self.random.shuffle(&mut undecided);
            let may_leave_some = attempt >= TRIES / 2 && inputs.len() + 1 < LUT_INPUTS;
            let count = if may_leave_some { self.random.usize(1..=undecided.len()) } else { undecided.len() };

            // The table that reads the helper can turn it over, row by row.
            let mut wanted = demands.iter().map(|&(at, _)| (at, [0; 2])).collect_vec();
            for row in &undecided[..count] {
                let turn = usize::from(attempt > 0 && self.random.bool());
                for ((_, wanted), (_, levels)) in wanted.iter_mut().zip(row) {
                    *wanted = [wanted[0] | levels[turn], wanted[1] | levels[1 - turn]];
                }
            }
            wanted.retain(|(_, levels)| *levels != [0; 2]);

            let most = if attempt == 0 { LUT_INPUTS } else { self.random.usize(1..=LUT_INPUTS) };
            let start = self.random.choose_multiple(early.iter().copied(), most);
            if let Some(helper) = self.complete(&wanted, start, offered) {
                return Some(helper);
            }
        }
        None
    }

    /// The demands in the patterns where the inputs have the bits of `row`.
    fn in_row(&self, demands: &[Demand], inputs: &[usize], row: usize) -> Vec<Demand> {
        let within = |&(at, levels): &Demand| {
            let mut mask = u64::MAX;
            for (position, &input) in inputs.iter().enumerate() {
                mask &= if row >> position & 1 == 1 { self.values[input][at] } else { !self.values[input][at] };
            }
            (at, levels.map(|level| level & mask))
        };
        demands.iter().map(within).collect()
    }
}
