//! The patterns on which steps are tried.

use super::network::{Network, Words};

/// Levels for the variables.
pub type Pattern = Vec<bool>;

/// For each variable, its level in each pattern. The first pattern fills what is left of the last word.
pub fn packed(patterns: &[Pattern]) -> Vec<Words> {
    let word = |chunk: &[Pattern], variable: usize| {
        (0..64).map(|bit| u64::from(chunk.get(bit).unwrap_or(&chunk[0])[variable]) << bit).sum()
    };
    (0..patterns[0].len()).map(|variable| patterns.chunks(64).map(|chunk| word(chunk, variable)).collect()).collect()
}

/// Patterns, with what each result must be in them.
pub struct Sample {
    pub variables: Vec<Words>,
    /// For each result: where it matters, and its level.
    pub cares: Vec<Words>,
    levels: Vec<Words>,
    count: usize,
}

impl Sample {
    pub fn new(patterns: &[Pattern], right: &Network, cares: &Network) -> Self {
        let variables = packed(patterns);
        Self {
            cares: cares.results_for(&variables),
            levels: right.results_for(&variables),
            variables,
            count: patterns.len(),
        }
    }

    pub fn words(&self) -> usize {
        self.variables[0].len()
    }

    /// The patterns in which the network has a wrong result.
    pub fn faults(&self, network: &Network) -> Vec<usize> {
        let mut wrong = vec![0; self.words()];
        for (given, levels, cares) in itertools::izip!(network.results_for(&self.variables), &self.levels, &self.cares)
        {
            for (wrong, given, level, care) in itertools::izip!(&mut wrong, given, levels, cares) {
                *wrong |= (given ^ level) & care;
            }
        }
        (0..self.count).filter(|pattern| wrong[pattern / 64] >> (pattern % 64) & 1 == 1).collect()
    }

    pub fn pattern(&self, number: usize) -> Pattern {
        self.variables.iter().map(|words| words[number / 64] >> (number % 64) & 1 == 1).collect()
    }

    pub fn extend(&mut self, other: &Self) {
        let own = self.variables.iter_mut().chain(&mut self.cares).chain(&mut self.levels);
        for (own, more) in own.zip(other.variables.iter().chain(&other.cares).chain(&other.levels)) {
            for pattern in 0..other.count {
                let (word, bit) = ((self.count + pattern) / 64, (self.count + pattern) % 64);
                // Each level also fills the rest of its word, so that every position holds a whole pattern.
                let filled = if more[pattern / 64] >> (pattern % 64) & 1 == 1 { u64::MAX << bit } else { 0 };
                own.resize(word + 1, 0);
                own[word] = own[word] & !(u64::MAX << bit) | filled;
            }
        }
        self.count += other.count;
    }
}
