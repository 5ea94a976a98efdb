//! Smaller or faster logic for the same behaviour, machine by machine.
//!
//! `context` and `reduce` give tables with fewer states, `assign` codes for them, and `logic` equations.
//! A quick estimate picks some finalists, and a judge, if there is one, the winner.

mod assign;
mod context;
mod cost;
mod logic;
mod reduce;
mod table;
#[cfg(test)]
mod tests;

use itertools::Itertools;

use crate::diagnostic::{Diagnostic, Result};
use crate::flow::measure::in_parallel;
use crate::machine::{Design, Interface, Machine, Policy};
use crate::rtl::{CodeMap, Codes, Encoding, Equations};
use crate::translate::Translation;
use logic::Form;
use table::Table;

/// Past this a machine keeps its `case` statement, and only its codes are chosen.
const MAX_TABLE_STATES: usize = 300;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Goal {
    /// The fewest LUTs
    Area,
    /// The highest clock rate
    Speed,
}

/// How a candidate's logic is written. A saved code map records it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Cases,
    /// For the table of this number.
    Equations(usize, Form),
}

pub struct Candidate {
    pub machine: Machine,
    pub codes: Codes,
    pub equations: Option<Equations>,
    pub style: Style,
    /// In LUTs, roughly.
    estimate: f64,
}

/// What tools find for a candidate: lower is better. `None` if they are not there.
pub type Judge<'a> = &'a (dyn Fn(&Candidate) -> Result<Option<f64>> + Sync);

pub struct Options<'a> {
    /// From 0 to 9.
    pub effort: usize,
    pub judge: Judge<'a>,
    /// The machines that it lists are not searched.
    pub codes: Option<&'a CodeMap>,
}

impl std::fmt::Display for Style {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Cases => f.write_str("cases"),
            Self::Equations(table, form) => write!(f, "{} {table}", format!("{form:?}").to_lowercase()),
        }
    }
}

/// One machine, in each of the forms that it can be built from.
struct Subject<'a> {
    design: &'a Design,
    /// With equivalent states merged.
    machine: Machine,
    /// The fewest states first.
    tables: Vec<Table>,
}

impl<'a> Subject<'a> {
    fn new(design: &'a Design, index: usize, usage: Option<&context::Usage>) -> Self {
        let (original, mut machine) = (&design.machines[index], design.machines[index].clone());
        machine.minimize();
        let tables = match design.policy {
            _ if machine.states.len() > MAX_TABLE_STATES => Vec::new(),
            Policy::Free => reduce::tables(
                usage.map_or_else(|| Table::new(&machine, design), |usage| usage.table(original, design)),
            ),
            Policy::Hold if design.interface != Interface::RegisteredLevels => vec![Table::new(&machine, design)],
            _ => Vec::new(),
        };
        Self { design, machine, tables }
    }

    fn cases(&self, codes: Codes) -> Candidate {
        // Without tools, equations are the better bet, and one-hot codes once a machine is large.
        let estimate = if codes.is_one_hot() == (self.machine.states.len() > 8) { 1e6 } else { 2e6 };
        Candidate { machine: self.machine.clone(), codes, equations: None, style: Style::Cases, estimate }
    }

    fn equations(&self, number: usize, form: Form, codes: Codes) -> Candidate {
        let (equations, outputs) = logic::derive(&self.tables[number], &codes, form, self.design);
        let machine = self.tables[number].to_machine(&self.machine, self.design, outputs);
        Candidate {
            machine,
            codes,
            estimate: logic::estimate(&equations),
            equations: Some(equations),
            style: Style::Equations(number, form),
        }
    }

    fn recorded(&self, map: &CodeMap) -> Result<Option<Candidate>> {
        let Some((style, place)) = map.style(&self.machine.name) else {
            return Ok(map.codes(&self.machine)?.map(|codes| self.cases(codes)));
        };
        if style == Style::Cases.to_string() {
            return Ok(map.codes(&self.machine)?.map(|codes| self.cases(codes)));
        }
        let mut styles = (0..self.tables.len()).cartesian_product(Form::ALL);
        let (number, form) =
            styles.find(|&(number, form)| Style::Equations(number, form).to_string() == style).ok_or_else(|| {
                Diagnostic::error(format!("this machine cannot be built as `{style}`"))
                    .at(&place)
                    .help("use the model and the options that the codes were saved with")
            })?;
        let codes = map.codes(&self.tables[number].to_machine(&self.machine, self.design, Vec::new()))?;
        if codes.as_ref().is_some_and(|codes| self.design.policy == Policy::Hold && codes.is_one_hot()) {
            return Err(Diagnostic::error("one-hot equations need `--unspecified free`")
                .at(&place)
                .help("write \"cases\" here")
                .into());
        }
        Ok(codes.map(|codes| self.equations(number, form, codes)))
    }

    /// The best of each family first, so that the judge sees some of each.
    fn finalists(&self, effort: usize) -> Vec<Candidate> {
        let is_free = self.design.policy == Policy::Free;
        let plain = |encoding| Codes::assign(&self.machine, encoding).ok().map(|codes| self.cases(codes));
        let searches = (0..self.tables.len())
            .flat_map(|table| (0..if table == 0 { 2 + 2 * effort } else { effort }).map(move |seed| (table, seed)))
            .collect_vec();
        let mut dense = in_parallel(&searches, |&(table, seed)| {
            self.equations(table, Form::Factored, assign::search(&self.tables[table], self.design, seed, effort))
        });
        dense.extend(
            self.tables.first().and_then(assign::output_coded).map(|codes| self.equations(0, Form::Factored, codes)),
        );
        let one_hot = self.tables.iter().enumerate().filter(|(_, table)| is_free && table.names.len() > 2);
        let one_hot = in_parallel(&one_hot.cartesian_product(Form::ALL).collect_vec(), |&((number, table), form)| {
            self.equations(number, form, assign::one_hot(table.names.len()))
        });
        dense.sort_by(|a, b| a.estimate.total_cmp(&b.estimate));
        dense.dedup_by(|a, b| a.estimate == b.estimate);
        if dense.first().is_some_and(|best| best.estimate == 0.0) {
            return dense.into_iter().take(1).collect();
        }
        let mut cases =
            [Encoding::OneHot, Encoding::Binary, Encoding::Gray].into_iter().filter_map(plain).collect_vec();
        if self.tables.is_empty() && self.machine.states.len() <= MAX_TABLE_STATES {
            cases
                .insert(1, self.cases(assign::search(&Table::new(&self.machine, self.design), self.design, 0, effort)));
        }
        // One-hot codes win by far for most large machines, and dense ones for most small ones.
        let dense_leads =
            dense.first().zip(one_hot.first()).is_none_or(|(dense, one_hot)| dense.estimate < one_hot.estimate);
        let families =
            [(dense, if dense_leads { 1 } else { 3 }), (one_hot, if dense_leads { 2 } else { 1 }), (cases, 9)];
        let ranked = families.into_iter().flat_map(|(family, stride)| {
            family.into_iter().enumerate().map(move |(rank, candidate)| (rank * stride, candidate))
        });
        ranked.sorted_by_key(|(rank, _)| *rank).map(|(_, candidate)| candidate).take(4 * effort.max(1)).collect()
    }

    fn best(&self, options: &Options) -> Result<Candidate> {
        if let Some(candidate) = options.codes.map(|map| self.recorded(map)).transpose()?.flatten() {
            return Ok(candidate);
        }
        let mut finalists = self.finalists(options.effort);
        let is_judged = options.effort > 0 && finalists.len() > 1;
        let scores: Vec<_> =
            in_parallel(&finalists, |candidate| if is_judged { (options.judge)(candidate) } else { Ok(None) })
                .into_iter()
                .try_collect()?;
        let score = |index: usize| [scores[index].unwrap_or(f64::INFINITY), finalists[index].estimate];
        let winner =
            (0..finalists.len()).min_by(|&a, &b| score(a).partial_cmp(&score(b)).unwrap_or(std::cmp::Ordering::Equal));
        Ok(finalists.swap_remove(winner.unwrap_or(0)))
    }
}

/// A candidate for each machine.
pub fn optimize(translation: &Translation, options: &Options) -> Result<Vec<Candidate>> {
    let design = &translation.design;
    let usages = context::usages(translation);
    (0..design.machines.len())
        .map(|index| Subject::new(design, index, usages.as_ref().map(|usages| &usages[index])).best(options))
        .collect()
}
