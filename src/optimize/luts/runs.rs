//! Random runs of a circuit with a state register, 64 at a time.

use fastrand::Rng;
use itertools::Itertools;

use super::map::map;
use super::network::{Network, Words};
use super::sample::{Pattern, packed};
use super::{Gates, Source, Wire};

/// Its first variables are the bits of the register.
pub struct Circuit<'a> {
    pub gates: &'a Gates,
    pub sources: &'a [Source],
    /// For each bit of the register.
    pub next: &'a [Wire],
    /// Where this is low, the circuit takes no step.
    pub specified: Wire,
}

pub struct Runs<'a> {
    sources: &'a [Source],
    /// The next state, and then whether the step is specified.
    network: Network,
    events: Vec<usize>,
    /// One word for each variable.
    levels: Vec<Words>,
    pub random: Rng,
}

impl<'a> Runs<'a> {
    pub fn new(circuit: &Circuit<'a>, state: &[bool]) -> Self {
        let Circuit { gates, sources, next, specified } = *circuit;
        let network = map(gates, &[next, &[specified]].concat());
        let events = sources.iter().positions(|&source| source == Source::Event).collect();
        let mut runs =
            Self { sources, network, events, levels: vec![vec![0]; sources.len()], random: Rng::with_seed(0) };
        runs.restart(state);
        runs
    }

    fn width(&self) -> usize {
        self.network.function_count - 1
    }

    pub fn restart(&mut self, state: &[bool]) {
        let width = self.width();
        self.levels.splice(..width, packed(&[state[..width].to_vec()]));
    }

    /// Each run gets one event, and now and then more. Returns the variables before the step, in the runs that took one.
    pub fn step(&mut self) -> Vec<Pattern> {
        let (width, is_crowded) = (self.width(), self.random.u8(..4) == 0);
        for (words, source) in self.levels.iter_mut().zip(self.sources).skip(width) {
            words[0] = match source {
                Source::Event if is_crowded => self.random.u64(..) & self.random.u64(..),
                Source::Event => 0,
                _ => self.random.u64(..),
            };
        }
        for run in 0..64 {
            self.random.choice(&self.events).iter().for_each(|&&event| self.levels[event][0] |= 1 << run);
        }

        let next = self.network.results_for(&self.levels);
        let moves = next[width][0];
        let pattern = |run: u32| self.levels.iter().map(|words| words[0] >> run & 1 == 1).collect();
        let patterns = (0..64).filter(|run| moves >> run & 1 == 1).map(pattern).collect();

        for (now, next) in self.levels.iter_mut().zip(&next[..width]) {
            now[0] = now[0] & !moves | next[0] & moves;
        }
        patterns
    }
}
