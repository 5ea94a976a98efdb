//! A table as a plain array, in which input patterns that no state tells apart share a column.

use biodivine_lib_bdd::Bdd;
use indexmap::IndexSet;
use itertools::Itertools;

use super::table::{Table, meet};

/// In place of a target: any will do.
pub const OPEN: u32 = u32::MAX;
const MAX_COLUMNS: usize = 256;

pub struct Columns {
    /// Disjoint. Inputs that are in none are open in every state.
    pub inputs: Vec<Bdd>,
    /// State by state.
    pub targets: Vec<u32>,
}

impl Columns {
    /// `None` if there would be too many, or none.
    pub fn new(table: &Table) -> Option<Self> {
        let guards: IndexSet<_> = table.rows.iter().flat_map(|row| &row.moves).map(|(_, guard)| guard).collect();
        let mut inputs = vec![guards.iter().map(|&guard| guard.clone()).reduce(|all, guard| all.or(&guard))?];
        for guard in &guards {
            let halves = inputs.iter().flat_map(|column| [column.and_not(guard), column.and(guard)]);
            inputs = halves.filter(|half| !half.is_false()).collect();
            if inputs.len() > MAX_COLUMNS {
                return None;
            }
        }

        // As a truth table lists them, so that single patterns are numbered by their own bits.
        inputs.sort_by_cached_key(|column| column.first_valuation().map(|levels| levels.into_vector()));
        let within = |guard: &&Bdd| inputs.iter().positions(|column| meet(column, guard)).collect_vec();
        let within = guards.iter().map(within).collect_vec();
        let mut targets = vec![OPEN; table.rows.len() * inputs.len()];
        for (row, targets) in table.rows.iter().zip(targets.chunks_mut(inputs.len())) {
            for (target, guard) in &row.moves {
                within[guards.get_index_of(&guard)?].iter().for_each(|&column| targets[column] = target.index() as u32);
            }
        }
        Some(Self { inputs, targets })
    }
}
