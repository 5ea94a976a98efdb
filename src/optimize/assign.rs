//! Codes for a table's states.

use fastrand::Rng;
use itertools::Itertools;

use super::cost::{MAX_VARIABLES, TruthTables};
use super::table::Table;
use crate::bits;
use crate::rtl::{Codes, Encoding};
use crate::system::{Policy, System};

/// About a tenth of a second, counted in steps so that the result does not depend on the clock.
const WORK_AN_EFFORT: usize = 4_000_000;

/// The outputs of a Moore machine as state bits, with more bits where states share outputs.
pub fn output_coded(table: &Table) -> Option<Codes> {
    const MAX_WIDTH: usize = 12;
    let column = |output: usize| {
        table.rows.iter().map(|row| row.outputs[output].must.root_pointer().as_bool()).collect::<Option<Vec<_>>>()
    };
    let columns: Vec<_> = (0..table.rows[0].outputs.len()).map(column).collect::<Option<_>>()?;
    let columns = columns.into_iter().filter(|column| !column.iter().all_equal()).unique().collect_vec();
    let stems =
        (0..table.rows.len()).map(|state| columns.iter().map(|column| u8::from(column[state])).join("")).collect_vec();
    let extra = bits::to_count(stems.iter().counts().into_values().max()?);
    let word = |(state, stem): (usize, &String)| {
        let rank = stems[..state].iter().filter(|other| *other == stem).count();
        format!("{stem}{}", (0..extra).rev().map(|bit| rank >> bit & 1).join(""))
    };
    let codes = (!columns.is_empty() && columns.len() + extra <= MAX_WIDTH)
        .then(|| Codes::recorded(Encoding::Custom, stems.iter().enumerate().map(word).collect()));
    codes.filter(|codes| !codes.is_one_hot())
}

/// How much each pair of states gains from close codes: for sharing successors, predecessors and outputs.
fn affinities(table: &Table) -> Vec<(usize, usize, f64)> {
    let leads = |from: usize, to: usize| table.rows[from].moves.iter().any(|(target, _)| target.index() == to);
    let pair = |[a, b]: [usize; 2]| {
        let successors = table.rows[a].moves.iter().filter(|(target, _)| leads(b, target.index())).count();
        let predecessors = (0..table.rows.len()).filter(|&from| leads(from, a) && leads(from, b)).count();
        let outputs = table.rows[a]
            .outputs
            .iter()
            .zip(&table.rows[b].outputs)
            .filter(|(a, b)| !a.must.is_false() && a.must == b.must)
            .count();
        (a, b, (2 * successors + predecessors + outputs) as f64)
    };
    (0..table.rows.len()).array_combinations().map(pair).filter(|&(.., weight)| weight > 0.0).collect()
}

/// Swaps codes, used or not, and accepts a worse result less and less often.
fn anneal(
    mut codes: Vec<usize>,
    states: usize,
    budget: usize,
    random: &mut Rng,
    cost: impl Fn(&[usize], &mut usize) -> f64,
) -> Vec<usize> {
    let mut work = 0;
    let mut current = cost(&codes, &mut work);
    let (mut best, most_steps) = ((current, codes.clone()), 60 * states * codes.len());
    for step in 0..most_steps {
        let progress = (work as f64 / budget as f64).max(step as f64 / most_steps as f64);
        if progress >= 1.0 {
            break;
        }
        let (a, b) = (random.usize(..states), random.usize(..codes.len()));
        codes.swap(a, b);
        let (next, temperature) = (cost(&codes, &mut work), best.0 * 0.25 / states as f64 * (1.0 - progress).powi(2));
        if next <= current + temperature * 2.0 * random.f64() * random.f64() {
            current = next;
            if current < best.0 {
                best = (current, codes.clone());
            }
        } else {
            codes.swap(a, b);
        }
    }
    best.1
}

/// Dense codes: by adjacency, and then, for a small machine, by the cost model. Every third seed has a spare bit.
pub fn search(table: &Table, design: &System, seed: usize, effort: usize) -> Codes {
    let (states, mut random, is_free) = (table.rows.len(), Rng::with_seed(seed as u64), design.policy == Policy::Free);
    let width = bits::to_count(states).max(1) + usize::from(is_free && seed % 3 == 2 && states > 3);
    let (pairs, budget) = (affinities(table), WORK_AN_EFFORT * effort.max(1));
    let mut codes = (0..1 << width).collect_vec();
    if seed != 1 {
        codes = anneal(codes, states, budget, &mut random, |codes, work| {
            *work += pairs.len() / 2 + 1;
            pairs.iter().map(|&(a, b, weight)| weight * f64::from((codes[a] ^ codes[b]).count_ones())).sum()
        });
    }
    if width + table.input_count() <= MAX_VARIABLES {
        let tables = TruthTables::new(&table.rows, !is_free);
        codes = anneal(codes, states, budget, &mut random, |codes, work| tables.cost(codes, width, work));
    }
    let codes =
        Codes::recorded(Encoding::Custom, codes[..states].iter().map(|code| format!("{code:0width$b}")).collect());
    // One state with the code 1 would pass for one-hot.
    if codes.is_one_hot() && states == 1 { Codes::recorded(Encoding::Custom, vec!["0".to_owned()]) } else { codes }
}
