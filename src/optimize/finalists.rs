//! Which of a machine's forms are worth a judge's time.

use itertools::Itertools;

use super::one_hot::Form;
use super::rewire::{LONGER, Rewiring};
use super::subject::{MAX_SEARCHED_STATES, Subject};
use super::table::Table;
use super::{Candidate, assign};
use crate::parallel::in_parallel;
use crate::rtl::{Codes, Encoding};
use crate::system::Policy;

/// A machine that still takes this many LUTs after a first rewiring is worth a longer one, and more finalists.
const LARGE: f64 = 105.0;

fn ranked(mut family: Vec<Candidate>) -> Vec<Candidate> {
    family.sort_by(|a, b| a.estimate.total_cmp(&b.estimate));
    family.dedup_by(|a, b| a.estimate == b.estimate);
    family
}

/// Takes from each family in turn, and from one with a longer stride less often.
fn interleaved<T>(families: impl IntoIterator<Item = (Vec<T>, usize)>) -> impl Iterator<Item = T> {
    let ranks = families.into_iter().flat_map(|(family, stride)| (0..).step_by(stride).zip(family));
    ranks.sorted_by_key(|(rank, _)| *rank).map(|(_, member)| member)
}

impl Subject<'_> {
    /// `tables` are the numbers of those to search.
    fn dense(&self, tables: &[usize], effort: usize) -> Vec<Candidate> {
        let seeds = |table: usize| 0..if table == 0 { 2 + 2 * effort } else { effort };
        let searches = tables.iter().flat_map(|&table| seeds(table).map(move |seed| (table, seed)));
        let mut found = in_parallel(&searches.collect_vec(), |&(table, seed)| {
            self.equations(table, Form::Factored, assign::search(&self.tables[table], self.design, seed, effort))
        });
        let output_coded = tables.first().and_then(|&table| Some((table, assign::output_coded(&self.tables[table])?)));
        found.extend(output_coded.map(|(table, codes)| self.equations(table, Form::Factored, codes)));
        found
    }

    fn one_hot(&self, tables: &[usize]) -> Vec<Candidate> {
        let size = |table: usize| self.tables[table].rows.len();
        let tables = tables.iter().filter(|&&table| self.design.policy == Policy::Free && size(table) > 2);
        in_parallel(&tables.cartesian_product(Form::ALL).collect_vec(), |&(&table, form)| {
            self.equations(table, form, Codes::one_hot(size(table)))
        })
    }

    fn plain(&self, effort: usize) -> Vec<Candidate> {
        let encodings = [Encoding::OneHot, Encoding::Binary, Encoding::Gray].into_iter();
        let mut codes = encodings.filter_map(|encoding| Codes::assign(&self.machine, encoding).ok()).collect_vec();
        if self.tables.is_empty() && self.machine.states.len() <= MAX_SEARCHED_STATES {
            codes.insert(1, assign::search(&Table::new(&self.machine, self.design), self.design, 0, effort));
        }
        codes.into_iter().map(|codes| self.cases(codes)).collect()
    }

    /// Rewires each start at two depths.
    fn all_rewired(&self, starts: &[&Candidate], smallest: f64, effort: usize) -> Vec<Candidate> {
        let shallowest = 2 + [8.0, 35.0].iter().filter(|&&size| smallest > size).count();
        let tasks = starts.iter().cartesian_product(shallowest..shallowest + 2).collect_vec();
        let found = in_parallel(&tasks, |&(start, depth)| self.rewired(start, Rewiring { effort, depth }));
        found.into_iter().flatten().collect()
    }

    /// The best of each family first, so that the judge sees some of each.
    pub fn finalists(&self, effort: usize) -> Vec<Candidate> {
        let parts = in_parallel(&(0..2 * effort.max(1)).collect_vec(), |&seed| self.parts(seed));
        let parts = ranked(parts.into_iter().flatten().collect());
        // Without parts, a machine takes about a LUT a state at best.
        let can_win = |states: usize| parts.first().is_none_or(|best| (states as f64) < 12.0 + 1.2 * best.estimate);
        let tables = self.searched_tables().positions(|table| can_win(table.rows.len())).collect_vec();
        let plain = if can_win(self.machine.states.len()) { self.plain(effort) } else { Vec::new() };
        let (dense, one_hot) = (ranked(self.dense(&tables, effort)), ranked(self.one_hot(&tables)));
        let [by_parts, by_dense, by_one_hot] =
            [&parts, &dense, &one_hot].map(|family| family.first().map_or(f64::INFINITY, |best| best.estimate));
        let smallest = by_parts.min(by_dense).min(by_one_hot);
        if smallest == 0.0 {
            return dense
                .into_iter()
                .chain(parts)
                .chain(one_hot)
                .filter(|candidate| candidate.estimate == 0.0)
                .take(1)
                .collect();
        }
        // The estimate of one-hot logic is too high by about a third.
        let strides = if 1.3 * by_dense < by_one_hot { [1, 2] } else { [2, 1] };
        let starts =
            [&dense, &one_hot].map(|family| family.iter().filter(|one| one.estimate < 2.0 * smallest).collect());
        let starts = interleaved(starts.into_iter().zip(strides)).take(2 * effort).collect_vec();
        let mut rewired = self.all_rewired(&starts[..effort.min(starts.len())], smallest, effort);
        let is_large =
            (LARGE..f64::INFINITY).contains(&rewired.iter().map(|one| one.estimate).fold(smallest, f64::min));
        if is_large {
            rewired = self.all_rewired(&starts, smallest, LONGER * effort);
        }
        let dense = ranked(dense.into_iter().chain(parts).collect());
        let others = interleaved([(dense, strides[0]), (one_hot, strides[1]), (plain, 9)]);
        rewired.into_iter().chain(others).take(if is_large { 6 } else { 3 } * effort.max(1)).collect()
    }
}
