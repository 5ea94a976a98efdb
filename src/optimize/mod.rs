//! Smaller or faster logic for the same behaviour, unit by unit.
//!
//! `context` and `reduce` give tables with fewer states, and `assign` codes for them. `logic`, `one_hot`, `parts` and `rom`
//! write a table in different ways, and `luts` rewires the result. A quick estimate picks some finalists, and a judge, if
//! there is one, the winner. A unit of rules keeps its registers, and is only rewired.

mod assign;
mod blast;
mod columns;
mod context;
mod cost;
mod equivalents;
mod finalists;
mod held;
mod logic;
mod luts;
mod one_hot;
mod parts;
mod problem;
mod quotient;
mod reduce;
mod rom;
mod rules;
mod separate;
mod style;
mod subject;
mod table;
mod terms;
#[cfg(test)]
mod tests;

use itertools::Itertools;

use crate::diagnostic::{Diagnostic, Notes, Result, count};
use crate::parallel::in_parallel;
use crate::rtl::{CodeMap, Codes, Equations};
use crate::system::{Machine, Translation};
use context::Context;
pub use rom::MAX_BLOCKS;
pub use rules::RuleSubject;
pub use style::{Base, Rewiring, Style};
use subject::Subject;
pub use subject::unfit;
use table::Table;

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

pub struct Candidate {
    pub machine: Machine,
    pub codes: Codes,
    pub equations: Option<Equations>,
    pub style: Style,
    /// In LUTs, roughly.
    estimate: f64,
    /// The states that parts under `free` have left.
    table: Option<Table>,
}

/// What tools find for a candidate: lower is better. `None` if they are not there.
pub type Judge<'a> = &'a (dyn Fn(&Candidate) -> Result<Option<f64>> + Sync);

pub struct Options<'a> {
    pub goal: Goal,
    /// Up to [`MAX_EFFORT`].
    pub effort: usize,
    pub judge: Judge<'a>,
    /// The machines that it lists are not searched.
    pub codes: Option<&'a CodeMap>,
    /// How many blocks of RAM the machines may fill.
    pub blocks: usize,
    /// False for codes that were saved when only a closed loop that could be listed left anything open.
    pub knows_large_loops: bool,
}

impl Candidate {
    fn blocks(&self) -> usize {
        let rom = self.equations.as_ref().and_then(Equations::rom);
        rom.map_or(0, |rom| rom::blocks(rom.words.len(), rom.words[0].len()))
    }
}

fn best(subject: &Subject, options: &Options) -> Result<Candidate> {
    let mut finalists = subject.finalists(options.goal, options.effort);
    let is_judged = |candidate: &Candidate| {
        let is_long = candidate.style.base == Base::Cases && candidate.machine.step_count() > MAX_JUDGED_STEPS;
        options.effort > 0 && finalists.len() > 1 && !is_long
    };
    let scores = in_parallel(&finalists, |one| if is_judged(one) { (options.judge)(one) } else { Ok(None) });
    let scores: Vec<_> = scores.into_iter().try_collect()?;

    // Where the judge finds no difference, kept tables only make the HDL longer.
    let rank = |index: usize| {
        let is_kept = finalists[index].style.rewiring.is_some_and(|how| how.is_kept);
        (scores[index].unwrap_or(f64::INFINITY), is_kept && scores[index].is_some(), finalists[index].estimate)
    };
    let winner =
        (0..finalists.len()).min_by(|&a, &b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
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
        let listed = closed_loop.ticks(design).map(|ticks| Context::listed(design, &ticks));
        let context = listed.or_else(|| options.knows_large_loops.then(|| Context::symbolic(design, closed_loop))?);
        if context.is_none() {
            notes.push(Diagnostic::note("the closed loop is too large, so each machine is optimised alone"));
        }
        context
    });

    let subjects = (0..design.machines.len()).map(|index| Subject::new(design, index, context.as_ref())).collect_vec();
    let recorded = subjects.iter().map(|subject| options.codes.map_or(Ok(None), |map| subject.recorded(map)));
    let mut chosen: Vec<_> = recorded.try_collect()?;
    if options.blocks > 0 {
        fill_blocks(&subjects, &mut chosen, options.blocks, notes);
    }
    subjects.iter().zip(chosen).map(|(subject, chosen)| chosen.map_or_else(|| best(subject, options), Ok)).collect()
}
