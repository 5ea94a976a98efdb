//! Which of a machine's forms are worth a judge's time.
//!
//! The most promising starts are rewired briefly, and the best of those at length.

use itertools::Itertools;

use super::luts::Network;
use super::one_hot::Form;
use super::style::{Base, Enable, MAX_REWIRING, Rewiring};
use super::subject::{MAX_SEARCHED_STATES, Subject};
use super::table::Table;
use super::{Candidate, Goal, assign};
use crate::parallel::in_parallel;
use crate::rtl::{Codes, Encoding};
use crate::system::Policy;

/// A search takes one more effort for so many tables.
const TABLES_AN_EFFORT: usize = 12;

/// A start, and what a search has made of it.
struct Trial<'a> {
    start: &'a Candidate,
    how: Rewiring,
    network: Network,
}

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

/// The depths to try for logic of about so many tables.
fn depths(goal: Goal, size: f64) -> Vec<usize> {
    let shallowest = 2 + [8.0, 35.0].iter().filter(|&&limit| size > limit).count();
    match goal {
        Goal::Area => vec![shallowest + 4],
        Goal::Speed => vec![shallowest - 1, shallowest],
    }
}

/// The effort of a thorough search among about so many tables.
pub fn thorough(effort: usize, size: f64) -> usize {
    (effort * (2 + size as usize / TABLES_AN_EFFORT)).min(MAX_REWIRING)
}

impl Subject<'_> {
    /// `tables` are the numbers of those to search.
    fn dense(&self, tables: &[usize], effort: usize) -> Vec<Candidate> {
        let seeds = |table: usize| 0..if table == 0 { 2 + 2 * effort } else { effort };
        let searches = tables.iter().flat_map(|&table| seeds(table).map(move |seed| (table, seed))).collect_vec();
        let mut found = in_parallel(&searches, |&(table, seed)| {
            (table, assign::search(&self.tables[table], self.design, seed, effort))
        });
        found.extend(tables.first().and_then(|&table| Some((table, assign::output_coded(&self.tables[table])?))));

        let enable = Enable::under(self.design.policy)[0];
        in_parallel(&found, |(table, codes)| self.equations(*table, Form::Factored, enable, codes.clone()))
    }

    fn one_hot(&self, tables: &[usize]) -> Vec<Candidate> {
        let (policy, size) = (self.design.policy, |table: usize| self.tables[table].rows.len());
        let enable = Enable::under(policy).iter().find(|enable| enable.guards_one_hot_codes(policy));
        let forms = itertools::iproduct!(tables.iter().filter(|&&table| size(table) > 2), Form::ALL, enable);
        in_parallel(&forms.collect_vec(), |&(&table, form, &enable)| {
            self.equations(table, form, enable, Codes::one_hot(size(table)))
        })
    }

    fn all_parts(&self, effort: usize) -> Vec<Candidate> {
        let enable =
            *Enable::under(self.design.policy).iter().rfind(|&&own| own != Enable::Moving).expect("each has one");
        in_parallel(&(0..2 * effort.max(1)).collect_vec(), |&seed| self.parts(seed, enable))
            .into_iter()
            .flatten()
            .collect()
    }

    fn plain(&self, effort: usize) -> Vec<Candidate> {
        let encodings = [Encoding::OneHot, Encoding::Binary, Encoding::Gray].into_iter();
        let mut codes = encodings.filter_map(|encoding| Codes::assign(&self.machine, encoding).ok()).collect_vec();
        if self.design.policy == Policy::Fault && self.machine.states.len() <= MAX_SEARCHED_STATES {
            codes.insert(1, assign::search(&Table::new(&self.machine, self.design), self.design, 0, effort));
        }
        codes.into_iter().map(|codes| self.cases(codes)).collect()
    }

    /// The same codes under each other enable that the policy has.
    pub fn with_other_enables(&self, start: &Candidate) -> Vec<Candidate> {
        let (Base::Equations(table, form), policy) = (start.style.base, self.design.policy) else { return Vec::new() };
        let is_of_use = |enable: Enable| match enable {
            _ if enable == start.style.enable => false,
            Enable::Legal => start.codes.has_unused(),
            _ => !start.codes.is_one_hot() || enable.guards_one_hot_codes(policy),
        };
        let enables = Enable::under(policy).iter().copied().filter(|&enable| is_of_use(enable));
        enables.map(|enable| self.equations(table, form, enable, start.codes.clone())).collect()
    }

    /// The smallest result comes first.
    fn tried<'c>(&self, tasks: Vec<(&'c Candidate, usize)>, effort: usize) -> Vec<Trial<'c>> {
        let trials = in_parallel(&tasks, |&(start, depth)| {
            let how = Rewiring { effort, depth, is_kept: true };
            Some(Trial { start, how, network: self.search(start, effort, depth)? })
        });
        trials.into_iter().flatten().sorted_by_cached_key(|trial| trial.network.cells()).collect()
    }

    fn all_rewired(&self, starts: &[&Candidate], smallest: f64, goal: Goal, effort: usize) -> Vec<Candidate> {
        // An enable lengthens the longest path.
        let for_enables = if goal == Goal::Area { starts } else { &[] };
        let others =
            in_parallel(for_enables, |start| self.with_other_enables(start)).into_iter().flatten().collect_vec();
        let tasks = starts.iter().copied().chain(&others).cartesian_product(depths(goal, smallest));
        let mut trials = self.tried(tasks.collect(), thorough(1, smallest).div_ceil(4));

        let size = trials.first().map_or(0, |best| best.network.cells());
        if goal == Goal::Area {
            let leaders = trials.iter().take(2).map(|trial| (trial.start, trial.how.depth));
            trials.extend(self.tried(leaders.collect(), thorough(effort, size as f64)));
        }
        trials.sort_by_cached_key(|trial| {
            (if goal == Goal::Speed { trial.network.depth() } else { 0 }, trial.network.cells())
        });

        let judged = if goal == Goal::Area { 1 } else { effort };
        let forms = trials.iter().take(judged).cartesian_product([true, false]);
        forms
            .map(|(trial, is_kept)| self.rewired(trial.start, &trial.network, Rewiring { is_kept, ..trial.how }))
            .collect()
    }

    /// The best of each family first, so that the judge sees some of each.
    pub fn finalists(&self, goal: Goal, effort: usize) -> Vec<Candidate> {
        // Without parts, a machine takes about a LUT a state at best.
        let parts = ranked(self.all_parts(effort));
        let can_win = |states: usize| parts.first().is_none_or(|best| (states as f64) < 12.0 + 1.2 * best.estimate);
        let tables = self.searched_tables().positions(|table| can_win(table.rows.len())).collect_vec();
        let plain = if can_win(self.machine.states.len()) { self.plain(effort) } else { Vec::new() };

        let (dense, one_hot) = (ranked(self.dense(&tables, effort)), ranked(self.one_hot(&tables)));
        let [by_parts, by_dense, by_one_hot] =
            [&parts, &dense, &one_hot].map(|family| family.first().map_or(f64::INFINITY, |best| best.estimate));
        let smallest = by_parts.min(by_dense).min(by_one_hot);
        if smallest == 0.0 {
            return dense.into_iter().chain(parts).chain(one_hot).filter(|one| one.estimate == 0.0).take(1).collect();
        }

        // The estimate of one-hot logic is too high by about a third.
        let [dense_stride, one_hot_stride] = if 1.3 * by_dense < by_one_hot { [1, 2] } else { [2, 1] };
        let starts = [&dense, &one_hot, &parts]
            .map(|family| family.iter().filter(|one| one.estimate < 2.5 * smallest).collect());
        let starts = interleaved(starts.into_iter().zip([dense_stride, one_hot_stride, 1]));
        let starts = starts.take(effort * if smallest < 30.0 { 4 } else { 2 }).collect_vec();
        let rewired = self.all_rewired(&starts, smallest, goal, effort);

        // Rewiring seldom loses on area, so few others are worth judging there.
        let wanted = if goal == Goal::Area && !rewired.is_empty() { effort } else { 2 * effort.max(1) + 1 };
        let dense = ranked(dense.into_iter().chain(parts).collect());
        let others = interleaved([(dense, dense_stride), (one_hot, one_hot_stride), (plain, 9)]);
        rewired.into_iter().chain(others.take(wanted)).collect()
    }
}
