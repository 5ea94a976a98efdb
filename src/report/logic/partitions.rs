//! State minimisation as it is done by hand: Moore's successive partitions, with the reason for each split.

use std::collections::BTreeMap;
use std::hash::Hash;

use biodivine_lib_bdd::Bdd;
use indexmap::IndexMap;
use itertools::Itertools;
use serde::Serialize;

use crate::diagram::Algebra;
use crate::system::{Machine, State, System};

const MAX_STATES: usize = 32;

/// Blocks of states, in the order of their first members.
type Partition = Vec<Vec<usize>>;

#[derive(Serialize)]
pub struct Minimisation {
    /// P0, P1 and so on. The last is the same as the one before.
    rounds: Vec<Round>,
    state_count: usize,
    /// For each state, the number of its block in the end.
    #[serde(skip)]
    pub classes: Vec<usize>,
}

#[derive(Serialize)]
struct Round {
    blocks: Vec<Vec<String>>,
    splits: Vec<Split>,
}

#[derive(Serialize)]
struct Split {
    /// Its number in the partition before, from 1.
    block: usize,
    /// The states of each piece, with what they have in common.
    pieces: Vec<(Vec<String>, Vec<String>)>,
}

impl Minimisation {
    /// `None` for a large machine.
    pub fn new(machine: &Machine, design: &System) -> Option<Self> {
        let states = &machine.states;
        if states.len() > MAX_STATES {
            return None;
        }
        let (mut algebra, guards) = (Algebra::new(machine, design), machine.exclusive_guards());
        let names = |block: &Vec<usize>| block.iter().map(|&state| states[state].name.clone()).collect_vec();

        let mut partition = split(0..states.len(), |state| (&states[state].high, &states[state].mealy));
        let pieces = partition.iter().map(|block| (names(block), outputs(&states[block[0]], design, &mut algebra)));
        let splits = vec![Split { block: 1, pieces: pieces.collect() }];
        let mut rounds = vec![Round { blocks: partition.iter().map(names).collect(), splits }];

        loop {
            let classes = classes(&partition);
            let moves = |state: usize| moves_by_block(&states[state], &guards[state], &classes);
            let (mut refined, mut splits) = (Partition::new(), Vec::new());
            for (block, number) in partition.iter().zip(1..) {
                let pieces = split(block.iter().copied(), moves);
                if pieces.len() > 1 {
                    let reasons = pieces.iter().map(|piece| (names(piece), spell(&moves(piece[0]), &mut algebra)));
                    splits.push(Split { block: number, pieces: reasons.collect() });
                }
                refined.extend(pieces);
            }

            refined.sort();
            rounds.push(Round { blocks: refined.iter().map(names).collect(), splits });
            if refined == partition {
                return Some(Self { rounds, state_count: states.len(), classes });
            }
            partition = refined;
        }
    }

    pub fn merges(&self) -> bool {
        !self.classes.iter().all_unique()
    }
}

fn split<K: Hash + Eq>(states: impl Iterator<Item = usize>, key: impl Fn(usize) -> K) -> Partition {
    let mut blocks = IndexMap::<_, Vec<_>>::new();
    for state in states {
        blocks.entry(key(state)).or_default().push(state);
    }
    blocks.into_values().collect()
}

fn classes(partition: &Partition) -> Vec<usize> {
    let mut classes = vec![0; partition.iter().map(Vec::len).sum()];
    for (number, block) in partition.iter().enumerate() {
        for &state in block {
            classes[state] = number;
        }
    }
    classes
}

/// The inputs that lead into each block.
fn moves_by_block(state: &State, guards: &[Bdd], classes: &[usize]) -> BTreeMap<usize, Bdd> {
    let mut moves = BTreeMap::<_, Bdd>::new();
    for (step, guard) in state.steps.iter().zip(guards).filter(|(_, guard)| !guard.is_false()) {
        moves.entry(classes[step.target.index()]).and_modify(|all| *all = all.or(guard)).or_insert(guard.clone());
    }
    moves
}

fn spell(moves: &BTreeMap<usize, Bdd>, algebra: &mut Algebra) -> Vec<String> {
    let mut lines = Vec::new();
    for (block, inputs) in moves {
        let condition = if inputs.is_true() { "always".to_owned() } else { algebra.condition(inputs) };
        lines.push(format!("{condition} → block {}", block + 1));
    }
    if lines.is_empty() { vec!["no next state".to_owned()] } else { lines }
}

fn outputs(state: &State, design: &System, algebra: &mut Algebra) -> Vec<String> {
    let mut lines = state.high.iter().map(|&output| format!("{} = 1", design.outputs[output].name)).collect_vec();
    for mealy in &state.mealy {
        let mut line = format!("{} = {}", design.outputs[mealy.output].name, algebra.condition(&mealy.high));
        if !mealy.open.is_false() {
            line += &format!(", open if {}", algebra.condition(&mealy.open));
        }
        lines.push(line);
    }
    if lines.is_empty() { vec!["every output is 0".to_owned()] } else { lines }
}
