//! A machine's steps as a look-up table that synthesis can put into block RAM.

use itertools::Itertools;

use super::columns::{Columns, OPEN};
use super::logic::{cheapest, output_logic};
use super::table::Table;
use crate::bits;
use crate::rtl::{Codes, Equations, Interval, Minimizer, Next, Rom};
use crate::system::{Policy, System};

/// Below this, logic is smaller than a block is worth.
pub const MIN_STATES: usize = 32;
/// Of the largest iCE40.
pub const MAX_BLOCKS: usize = 32;

/// An iCE40 block holds 256 words of 16 bits, or twice as many of half the width, down to 2 bits.
pub fn blocks(words: usize, width: usize) -> usize {
    (0..4).map(|mode| words.div_ceil(256 << mode) * width.div_ceil(16 >> mode)).min().unwrap_or(0)
}

/// `None` if the table would fit no chip, or would have to raise `fault`.
pub fn derive(table: &Table, design: &System) -> Option<(Codes, Equations)> {
    if design.policy == Policy::Fault {
        return None;
    }

    let (Columns { inputs, targets }, codes) = (Columns::new(table)?, Codes::binary(table.rows.len()));
    let (width, column_bits) = (codes.width(), bits::to_count(inputs.len()));
    // Under `hold`, a code that is no state's has a row too, in which it stays.
    let rows = if design.policy == Policy::Hold { 1 << width } else { table.rows.len() };
    if blocks(rows << column_bits, width) > MAX_BLOCKS {
        return None;
    }

    let word = |(row, column): (usize, usize)| {
        let target =
            targets.get(row * inputs.len() + column).filter(|&&target| column < inputs.len() && target != OPEN);
        let target = target.map_or(row, |&target| target as usize);
        format!("{target:0width$b}")
    };
    let words = (0..rows).cartesian_product(0..1 << column_bits).map(word).collect();

    let (outputs, terms) = output_logic(table, &codes, design.policy);
    let variables = (width..width + table.input_count()).collect_vec();
    let mut minimizer = Minimizer::new(&variables);
    minimizer.terms = terms;
    let column = (0..column_bits).rev().map(|bit| {
        let [low, must] = [0, 1].map(|level| {
            let own = inputs.iter().enumerate().filter(|(column, _)| column >> bit & 1 == level);
            own.fold(minimizer.variables.mk_false(), |all, (_, inputs)| all.or(inputs))
        });
        cheapest(Interval { must, may: low.not() }, &mut minimizer)
    });
    let next = Next::Rom(Rom { column: column.collect(), words });
    Some((codes, Equations::new(minimizer.terms, next, outputs).without_idle_terms()))
}
