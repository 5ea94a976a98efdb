//! The quick cost model: LUTs estimated from irredundant covers, worked out on truth tables.

use biodivine_lib_bdd::Bdd;

use crate::rtl::Behaviour;
use crate::system::holds;

/// State bits and inputs together.
pub const MAX_VARIABLES: usize = 14;
const WORD_VARIABLES: usize = 6;

/// From the number of variables that a function reads, and of literals in its cover.
pub fn luts(support: u32, literals: usize) -> f64 {
    let by_literals = (literals as f64).powf(0.9) / 2.6;
    let tie_break = literals as f64 / 200.0;
    match support {
        0 | 1 => 0.0,
        2..=4 => 1.0 + tie_break,
        _ => by_literals.max(f64::from(support + 1) / 3.0).min(1.3 * 2_f64.powi(support as i32 - 4)) + tie_break,
    }
}

#[derive(Default)]
struct Cover {
    cubes: usize,
    literals: usize,
    support: u32,
    work: usize,
}

impl Cover {
    /// Runs `part`, and gives each cube that it adds a literal of this variable.
    fn under<T>(&mut self, variable: usize, part: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.cubes;
        let result = part(self);
        self.literals += self.cubes - before;
        self.support |= u32::from(self.cubes > before) << variable;
        result
    }

    /// Minato and Morreale's recursion, on the lowest `variables` of one word. Returns the function covered.
    fn word(&mut self, must: u64, may: u64, variables: usize) -> u64 {
        let all = u64::MAX >> (64 - (1 << variables));
        self.work += 1;
        if must == 0 {
            return 0;
        }
        if may == all {
            self.cubes += 1;
            return all;
        }
        let (top, half) = (variables - 1, 1 << (variables - 1));
        let [(must0, must1), (may0, may1)] = [must, may].map(|word| (word & (all >> half), word >> half));
        let low = self.under(top, |cover| cover.word(must0 & !may1, may0, top));
        let high = self.under(top, |cover| cover.word(must1 & !may0, may1, top));
        let either = self.word((must0 & !low) | (must1 & !high), may0 & may1, top);
        (low | either) | (high | either) << half
    }

    fn words(&mut self, must: &[u64], may: &[u64], variables: usize) -> Vec<u64> {
        self.work += must.len();
        if must.len() == 1 {
            return vec![self.word(must[0], may[0], variables)];
        }
        if must.iter().all(|&word| word == 0) {
            return must.to_vec();
        }
        let zip = |a: &[u64], b: &[u64], join: fn(u64, u64) -> u64| {
            a.iter().zip(b).map(|(&a, &b)| join(a, b)).collect::<Vec<_>>()
        };
        let (top, (must0, must1), (may0, may1)) =
            (variables - 1, must.split_at(must.len() / 2), may.split_at(may.len() / 2));
        let low = self.under(top, |cover| cover.words(&zip(must0, may1, |a, b| a & !b), may0, top));
        let high = self.under(top, |cover| cover.words(&zip(must1, may0, |a, b| a & !b), may1, top));
        let left = zip(&zip(must0, &low, |a, b| a & !b), &zip(must1, &high, |a, b| a & !b), |a, b| a | b);
        let either = self.words(&left, &zip(may0, may1, |a, b| a & b), top);
        [zip(&low, &either, |a, b| a | b), zip(&high, &either, |a, b| a | b)].concat()
    }
}

/// One state's functions of the inputs.
struct Row {
    moves: Vec<(usize, Vec<u64>)>,
    /// Where each output is low, and where high.
    outputs: Vec<[Vec<u64>; 2]>,
}

pub struct TruthTables {
    inputs: usize,
    rows: Vec<Row>,
    /// A code that is no state's must stay, with its outputs low.
    guards_codes: bool,
}

impl TruthTables {
    pub fn new(rows: &[Behaviour], guards_codes: bool) -> Self {
        let inputs = usize::from(rows[0].open.num_vars());
        let words = |bdd: &Bdd| {
            let mut words = vec![0; 1 << inputs.saturating_sub(WORD_VARIABLES)];
            (0..1_usize << inputs)
                .filter(|line| holds(bdd, |input| line >> (inputs - 1 - input) & 1 == 1))
                .for_each(|line| words[line / 64] |= 1 << (line % 64));
            words
        };
        let row = |row: &Behaviour| Row {
            moves: row.moves.iter().map(|(target, guard)| (target.index(), words(guard))).collect(),
            outputs: row.outputs.iter().map(|output| [words(&output.may.not()), words(&output.must)]).collect(),
        };
        Self { inputs, rows: rows.iter().map(row).collect(), guards_codes }
    }

    /// `codes` has one for each state, and then the unused ones. `work` grows with the time taken.
    pub fn cost(&self, codes: &[usize], width: usize, work: &mut usize) -> f64 {
        let (variables, everywhere) = (
            width + self.inputs,
            vec![
                u64::MAX >> (64 - (1 << self.inputs.min(WORD_VARIABLES)));
                1 << self.inputs.saturating_sub(WORD_VARIABLES)
            ],
        );
        let function = |function: usize| {
            let mut levels = [0, 1].map(|_| vec![0_u64; 1 << variables.saturating_sub(WORD_VARIABLES)]);
            let mut set = |level: usize, code: usize, words: &[u64]| {
                let first = code << self.inputs;
                levels[level][first / 64..].iter_mut().zip(words).for_each(|(word, own)| *word |= own << (first % 64));
            };
            for (row, &code) in self.rows.iter().zip(codes) {
                match function.checked_sub(width) {
                    None => {
                        row.moves.iter().for_each(|(target, words)| set(codes[*target] >> function & 1, code, words))
                    }
                    Some(output) => (0..2).for_each(|level| set(level, code, &row.outputs[output][level])),
                }
            }
            for &code in codes[self.rows.len()..].iter().filter(|_| self.guards_codes) {
                set(if function < width { code >> function & 1 } else { 0 }, code, &everywhere);
            }
            // The cover of whichever level is rarer.
            levels.sort_by_key(|words| words.iter().map(|word| word.count_ones()).sum::<u32>());
            let all = u64::MAX >> (64 - (1 << variables.min(WORD_VARIABLES)));
            let mut cover = Cover::default();
            cover.words(&levels[0], &levels[1].iter().map(|word| !word & all).collect::<Vec<_>>(), variables);
            *work += cover.work + 2 * self.rows.len() + 20;
            luts(cover.support.count_ones(), cover.literals)
        };
        (0..width + self.rows[0].outputs.len()).map(function).sum()
    }
}
