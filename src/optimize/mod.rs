//! Smaller or faster logic for the same behaviour, machine by machine.
//!
//! `context` and `reduce` give tables with fewer states, and `assign` codes for them. `logic`, `one_hot`,
//! `parts` and `rom` write a table in different ways. A quick estimate picks some finalists, and a judge, if
//! there is one, the winner.

mod assign;
mod columns;
mod context;
mod cost;
mod finalists;
mod held;
mod logic;
mod one_hot;
mod parts;
mod quotient;
mod reduce;
mod rewire;
mod rom;
mod separate;
mod subject;
mod table;
#[cfg(test)]
mod tests;

use itertools::Itertools;

use crate::diagnostic::{Diagnostic, Notes, Result, count};
use crate::parallel::in_parallel;
use crate::rtl::{CodeMap, Codes, Equations};
use crate::system::{Machine, Translation};
use context::Context;
use one_hot::Form;
use rewire::{LONGER, Rewiring};
pub use rom::MAX_BLOCKS;
use subject::Subject;

pub const MAX_EFFORT: usize = 9;
/// Yosys takes minutes over a longer `case` statement.
const MAX_JUDGED_STEPS: usize = 1500;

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
    /// The same, and then rewired.
    Rewired(usize, Form, Rewiring),
    /// As the search with this seed finds them.
    Parts(usize),
    Rom,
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
    /// Up to [`MAX_EFFORT`].
    pub effort: usize,
    pub judge: Judge<'a>,
    /// The machines that it lists are not searched.
    pub codes: Option<&'a CodeMap>,
    /// How many blocks of RAM the machines may fill.
    pub blocks: usize,
}

impl std::fmt::Display for Style {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Cases => f.write_str("cases"),
            Self::Equations(table, form) => write!(f, "{} {table}", format!("{form:?}").to_lowercase()),
            Self::Rewired(table, form, Rewiring { effort, depth }) => {
                write!(f, "{} rewired {effort} {depth}", Self::Equations(*table, *form))
            }
            Self::Parts(seed) => write!(f, "parts {seed}"),
            Self::Rom => f.write_str("table"),
        }
    }
}

impl Style {
    fn parse(text: &str) -> Option<Self> {
        if let Some((base, numbers)) = text.split_once(" rewired ") {
            let Self::Equations(table, form) = Self::parse(base)? else { return None };
            let numbers = numbers
                .split(' ')
                .map(|word| word.parse().ok().filter(|number| (1..=LONGER * MAX_EFFORT).contains(number)));
            let [effort, depth] = numbers.collect_array()?;
            return Some(Self::Rewired(table, form, Rewiring { effort: effort?, depth: depth? }));
        }
        let number = text.rsplit(' ').next()?.parse().unwrap_or(0);
        let equations = Form::ALL.into_iter().map(|form| Self::Equations(number, form));
        equations.chain([Self::Cases, Self::Parts(number), Self::Rom]).find(|style| style.to_string() == text)
    }
}

impl Candidate {
    fn blocks(&self) -> usize {
        let rom = self.equations.as_ref().and_then(Equations::rom);
        rom.map_or(0, |rom| rom::blocks(rom.words.len(), rom.words[0].len()))
    }
}

fn best(subject: &Subject, options: &Options) -> Result<Candidate> {
    let mut finalists = subject.finalists(options.effort);
    let is_judged = |candidate: &Candidate| {
        let is_long = candidate.style == Style::Cases && candidate.machine.step_count() > MAX_JUDGED_STEPS;
        options.effort > 0 && finalists.len() > 1 && !is_long
    };
    let scores = in_parallel(&finalists, |one| if is_judged(one) { (options.judge)(one) } else { Ok(None) });
    let scores: Vec<_> = scores.into_iter().try_collect()?;
    let score = |index: usize| [scores[index].unwrap_or(f64::INFINITY), finalists[index].estimate];
    let winner =
        (0..finalists.len()).min_by(|&a, &b| score(a).partial_cmp(&score(b)).unwrap_or(std::cmp::Ordering::Equal));
    Ok(finalists.swap_remove(winner.expect("every machine has a form")))
}

/// Fills the blocks with those of the machines not yet `chosen` that have the most steps.
fn fill_blocks(subjects: &[Subject], chosen: &mut [Option<Candidate>], blocks: usize, notes: &mut Notes) {
    let mut left = blocks.saturating_sub(chosen.iter().flatten().map(Candidate::blocks).sum());
    let open = subjects.iter().zip(chosen).filter(|(_, chosen)| chosen.is_none());
    let tables = open.filter_map(|(subject, chosen)| Some((subject.rom()?, chosen)));
    for (table, chosen) in tables.sorted_by_key(|(table, _)| std::cmp::Reverse(table.machine.step_count())) {
        if let Some(rest) = left.checked_sub(table.blocks()) {
            (left, *chosen) = (rest, Some(table));
        }
    }
    if left == blocks {
        let note = Diagnostic::note(format!("no machine goes into {} of RAM", count(blocks, "block")));
        notes.push(note.help(format!(
            "a table is for {} states or more, and must fit; `--unspecified free` gives the smallest, and `fault` none",
            rom::MIN_STATES
        )));
    }
}

/// A candidate for each machine.
pub fn optimize(translation: &Translation, options: &Options, notes: &mut Notes) -> Result<Vec<Candidate>> {
    let design = &translation.design;
    let context = translation.bounding_loop().and_then(|closed_loop| {
        let ticks = closed_loop.ticks(design);
        if ticks.is_none() {
            notes.push(Diagnostic::note("the closed loop is too large to list, so each machine is optimised alone"));
        }
        ticks.map(|ticks| Context::new(design, ticks))
    });
    let subjects = (0..design.machines.len()).map(|index| Subject::new(design, index, context.as_ref())).collect_vec();
    let recorded = subjects.iter().map(|subject| options.codes.map_or(Ok(None), |map| subject.recorded(map)));
    let mut chosen: Vec<_> = recorded.try_collect()?;
    if options.blocks > 0 {
        fill_blocks(&subjects, &mut chosen, options.blocks, notes);
    }
    subjects.iter().zip(chosen).map(|(subject, chosen)| chosen.map_or_else(|| best(subject, options), Ok)).collect()
}
