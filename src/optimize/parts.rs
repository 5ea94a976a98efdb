//! A Moore machine as small machines side by side, with a few bits of the code each.
//!
//! A supervisor is mostly a product of small automata, even if its file lists only flat states. A part
//! reads only the inputs and its own bits, and the outputs read the parts.

use std::collections::BTreeSet;

use biodivine_lib_bdd::BddVariableSet;
use fastrand::Rng;
use fixedbitset::FixedBitSet;
use indexmap::IndexMap;
use itertools::Itertools;

use super::assign;
use super::columns::{Columns, OPEN};
use super::logic::{UnusedCodes, dense};
use super::quotient::Quotient;
use super::separate::separate;
use super::table::{Table, freed};
use crate::bits;
use crate::model::StateId;
use crate::rtl::{Behaviour, Codes, Encoding, Equations, Expr, Next, Operand};
use crate::system::System;

const MAX_PARTS: usize = 100;
const MAX_PART_STATES: usize = 64;
/// For the search of one part, in entries of the table.
const WORK_A_PART: usize = 400_000;

/// For each output, the states in which it must be low, and those in which it must be high.
type Levels = Vec<[FixedBitSet; 2]>;

fn states_where(count: usize, holds: impl Fn(usize) -> bool) -> FixedBitSet {
    let mut states = FixedBitSet::with_capacity(count);
    states.extend((0..count).filter(|&state| holds(state)));
    states
}

/// `None` unless the outputs depend on the state alone.
fn levels(table: &Table) -> Option<Levels> {
    let mut outputs = table.rows.iter().flat_map(|row| &row.outputs);
    if !outputs.all(|output| output.must.size() <= 2 && output.may.size() <= 2) {
        return None;
    }

    let sides = |output: usize| {
        let own = |state: usize| &table.rows[state].outputs[output];
        [
            states_where(table.rows.len(), |state| own(state).may.is_false()),
            states_where(table.rows.len(), |state| own(state).must.is_true()),
        ]
    };
    Some((0..table.rows[0].outputs.len()).map(sides).collect())
}

/// The states that the parts so far do not tell apart, and in which some output differs.
fn split(groups: &[Vec<usize>], part: &Quotient, levels: &Levels) -> Vec<Vec<usize>> {
    let finer = groups.iter().flat_map(|group| {
        let sorted = group.iter().copied().sorted_by_key(|&state| part.block_of[state]).collect_vec();
        sorted.chunk_by(|&a, &b| part.block_of[a] == part.block_of[b]).map(<[_]>::to_vec).collect_vec()
    });
    finer.filter(|group| group.len() > 1 && confusion(group, levels) > 0).collect()
}

/// How mixed the levels of the outputs are in these states.
fn confusion(group: &[usize], levels: &Levels) -> usize {
    let output = |sides: &[FixedBitSet; 2]| {
        let [low, high] = sides.each_ref().map(|side| group.iter().filter(|&&state| side[state]).count());
        (16 * low * high).div_ceil((low + high).max(1))
    };
    levels.iter().map(output).sum()
}

/// Two states of one group in which some output differs.
fn confused_pair(group: &[usize], levels: &Levels, random: &mut Rng) -> Option<[usize; 2]> {
    let pairs = levels.iter().filter_map(|sides| {
        let [low, high] = sides.each_ref().map(|side| group.iter().filter(|&&state| side[state]).collect_vec());
        Some([*random.choice(low)?, *random.choice(high)?])
    });
    let pairs = pairs.collect_vec();
    random.choice(pairs)
}

/// Adds the part that clears up the most for its size, until the outputs are functions of the parts.
fn search(columns: &Columns, levels: &Levels, seed: usize) -> Option<Vec<Quotient>> {
    let (finest, mut random, mut parts) = (Quotient::finest(columns), Rng::with_seed(seed as u64), Vec::new());
    let mut groups = vec![(0..finest.len()).collect_vec()];
    groups.retain(|group| confusion(group, levels) > 0);
    let total = |groups: &[Vec<usize>]| groups.iter().map(|group| confusion(group, levels)).sum::<usize>() as f64;
    // A part that lost one round may win a later one.
    let mut spare = Vec::new();
    while !groups.is_empty() {
        for _ in 0..(WORK_A_PART / columns.targets.len()).clamp(3, 12) {
            let pair = confused_pair(&groups[random.usize(..groups.len())], levels, &mut random)?;
            spare.push(finest.coarse(pair, &mut random));
        }
        let before = total(&groups);
        let ranked = spare.drain(..).filter(|part| part.len() <= MAX_PART_STATES).map(|part| {
            let size = bits::to_count(part.len()) * (part.len() + part.active_columns());
            ((before - total(&split(&groups, &part, levels))) / size as f64, part)
        });
        let mut ranked =
            ranked.sorted_by(|a, b| b.0.total_cmp(&a.0)).map(|(_, part)| part).unique_by(|part| part.block_of.clone());
        let best = ranked.next().filter(|_| parts.len() < MAX_PARTS)?;
        spare.extend(ranked.take(12));
        groups = split(&groups, &best, levels);
        parts.push(best);
    }
    Some(parts)
}

/// The quotient's steps, with no outputs.
fn behaviours(quotient: &Quotient, columns: &Columns) -> Vec<Behaviour> {
    let variables = BddVariableSet::new_anonymous(columns.inputs[0].num_vars());
    let row = |targets: &[u32]| {
        let moves = targets.iter().zip(&columns.inputs).filter(|(target, _)| **target != OPEN);
        let moves = moves.map(|(&target, inputs)| (StateId::new(target as usize), inputs.clone()));
        Behaviour::new(moves, &variables, Vec::new())
    };
    quotient.rows().map(row).collect()
}

/// A part with its codes.
struct Part {
    quotient: Quotient,
    table: Table,
    codes: Codes,
}

impl Part {
    fn new(quotient: Quotient, columns: &Columns, design: &System) -> Self {
        let table = Table { names: Vec::new(), rows: behaviours(&quotient, columns) };
        let codes = if quotient.len() > 2 { assign::search(&table, design, 0, 0) } else { Codes::binary(2) };
        Self { quotient, table, codes }
    }

    fn code(&self, state: usize) -> &str {
        self.codes.of(StateId::new(self.quotient.block_of[state] as usize))
    }
}

/// For each bit of the codes, the states in which it is low, and those in which it is high.
pub fn bits(codes: &[impl AsRef<str>]) -> Vec<[FixedBitSet; 2]> {
    let sides =
        |bit| b"01".map(|level| states_where(codes.len(), |state| codes[state].as_ref().as_bytes()[bit] == level));
    (0..codes[0].as_ref().len()).map(sides).collect()
}

fn codes(parts: &[Part], states: usize) -> Vec<String> {
    (0..states).map(|state| parts.iter().map(|part| part.code(state)).collect()).collect()
}

/// The outputs over the bits of the parts. Parts that none reads are dropped.
fn outputs(parts: &mut Vec<Part>, levels: &Levels, states: usize) -> Option<Vec<Expr>> {
    loop {
        let bits = bits(&codes(parts, states));
        let outputs: Vec<_> = levels.iter().map(|sides| separate(sides, &bits)).collect::<Option<_>>()?;
        let (mut read, mut end) = (BTreeSet::new(), 0);
        outputs.iter().for_each(|output| output.for_each_operand(&mut |operand| _ = read.insert(operand)));
        let before = parts.len();
        parts.retain(|part| {
            end += part.codes.width();
            read.range(Operand::Input(end - part.codes.width())..Operand::Input(end)).next().is_some()
        });
        if parts.len() == before {
            return Some(outputs);
        }
    }
}

pub struct Parts {
    /// The states that no part tells apart, in the order of their first members.
    pub classes: Vec<Vec<usize>>,
    /// By class.
    pub codes: Codes,
    pub equations: Equations,
}

impl Parts {
    /// With a state for each class.
    pub fn table(&self, table: &Table, columns: &Columns) -> Option<Table> {
        let pairs = self.classes.iter().flat_map(|class| class.iter().map(|&state| (class[0] as u32, state as u32)));
        let rows = behaviours(&Quotient::finest(columns).joined(pairs.collect(), None)?, columns);
        Some(table.with_classes(self.classes.iter().zip(rows)))
    }
}

/// `None` if the table does not come apart.
pub fn derive(table: &Table, columns: &Columns, design: &System, seed: usize) -> Option<Parts> {
    let levels = levels(table)?;
    let free = freed(design);
    let mut parts = search(columns, &levels, seed)?.into_iter().map(|part| Part::new(part, columns, &free)).collect();
    let outputs = outputs(&mut parts, &levels, table.rows.len())?;

    // A register has at least one bit.
    let width = parts.iter().map(|part| part.codes.width()).sum::<usize>().max(1);
    let mut next = Vec::new();
    for Part { table, codes, .. } in &parts {
        let ((bits, terms), first, own) = (dense(&table.rows, codes, UnusedCodes::Open), next.len(), codes.width());
        if !terms.is_empty() {
            return None;
        }
        let moved = |variable| Operand::Input(if variable < own { first + variable } else { width + variable - own });
        next.extend(bits.into_iter().map(|bit| bit.with_inputs(&moved)));
    }
    next.resize(width, Expr::FALSE);

    let mut classes = IndexMap::<_, Vec<usize>>::new();
    for (state, code) in codes(&parts, table.rows.len()).into_iter().enumerate() {
        classes.entry(format!("{code:0>width$}")).or_default().push(state);
    }
    let (words, classes) = classes.into_iter().unzip();
    let equations = Equations::new(Vec::new(), Next::Logic(next), outputs);
    Some(Parts { classes, codes: Codes::recorded(Encoding::Custom, words), equations })
}
