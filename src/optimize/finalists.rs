//! Which of a machine's forms are worth a judge's time.
//!
//! For area, the most promising starts are rewired briefly, and the best of those at length. For speed the start matters more
//! than the length of the walk, so there are more of them.

use itertools::Itertools;

use super::luts::{Network, Plan};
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
/// The path to a flip-flop's enable takes longer than two tables do.
pub const SHALLOWEST: usize = 2;

/// A start, and what a search has made of it.
struct Trial<'a> {
    start: &'a Candidate,
    plan: Plan,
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

/// How long a path may grow in logic of about so many tables, where only area counts.
fn longest_path(size: f64) -> usize {
    6 + [8.0, 35.0].iter().filter(|&&limit| size > limit).count()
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

    fn all_parts(&self, goal: Goal, effort: usize) -> Vec<Candidate> {
        let enable = match (self.design.policy, goal) {
            (Policy::Hold, Goal::Area) => Enable::Legal,
            (policy, _) => Enable::under(policy)[0],
        };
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

    /// The best result comes first.
    fn tried<'c>(&self, starts: &[&'c Candidate], plan: Plan) -> Vec<Trial<'c>> {
        let trials = in_parallel(starts, |&start| Some(Trial { start, plan, network: self.search(start, plan)? }));
        trials.into_iter().flatten().sorted_by_cached_key(|trial| plan.cost(&trial.network)).collect()
    }

    /// The first trial in both forms, and the others with their tables kept.
    fn as_finalists(&self, trials: &[Trial]) -> Vec<Candidate> {
        let forms = trials.iter().map(|trial| (trial, true)).chain(trials.first().map(|best| (best, false)));
        forms
            .map(|(trial, is_kept)| self.rewired(trial.start, &trial.network, Rewiring { plan: trial.plan, is_kept }))
            .collect()
    }

    /// `size` is the smallest estimate.
    fn smallest_rewired(&self, starts: &[&Candidate], size: f64, effort: usize) -> Vec<Candidate> {
        let others = in_parallel(starts, |start| self.with_other_enables(start)).into_iter().flatten().collect_vec();
        let starts = starts.iter().copied().chain(&others).collect_vec();
        let brief = Plan { goal: Goal::Area, effort: thorough(1, size).div_ceil(4), depth: longest_path(size) };
        let mut trials = self.tried(&starts, brief);

        let size = trials.first().map_or(0, |best| best.network.cells());
        let leaders = trials.iter().take(2).map(|trial| trial.start).collect_vec();
        trials.extend(self.tried(&leaders, Plan { effort: thorough(effort, size as f64), ..brief }));

        trials.sort_by_cached_key(|trial| trial.network.cells());
        trials.truncate(1);
        self.as_finalists(&trials)
    }

    fn fastest_rewired(&self, starts: &[&Candidate], size: f64, effort: usize) -> Vec<Candidate> {
        let plan = Plan { goal: Goal::Speed, effort: thorough(effort, size).div_ceil(8), depth: SHALLOWEST };
        let mut trials = self.tried(starts, plan);
        trials.truncate(2 * effort);
        self.as_finalists(&trials)
    }

    /// The best of each family first, so that the judge sees some of each.
    pub fn finalists(&self, goal: Goal, effort: usize) -> Vec<Candidate> {
        // Without parts, a machine takes about a LUT a state at best.
        let parts = ranked(self.all_parts(goal, effort));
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
        let rewired = match goal {
            Goal::Area => {
                let starts = starts.take(effort * if smallest < 30.0 { 4 } else { 2 }).collect_vec();
                self.smallest_rewired(&starts, smallest, effort)
            }
            Goal::Speed => {
                // A path that ends at an enable takes as long as two more tables would.
                let starts = starts.filter(|start| start.style.enable == Enable::under(self.design.policy)[0]);
                self.fastest_rewired(&starts.take(4 * effort).collect_vec(), smallest, effort)
            }
        };

        // Rewiring seldom loses, least of all on area, so few others are worth judging.
        let wanted = match goal {
            _ if rewired.is_empty() => 2 * effort.max(1) + 1,
            Goal::Area => effort,
            Goal::Speed => effort + 1,
        };
        let dense = ranked(dense.into_iter().chain(parts).collect());
        let others = interleaved([(dense, dense_stride), (one_hot, one_hot_stride), (plain, 9)]);
        rewired.into_iter().chain(others.take(wanted)).collect()
    }
}
