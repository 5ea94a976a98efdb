//! The course of a walk: its steps cool off, and each stretch of them is proven or taken back.

use itertools::Itertools;

use super::map::{map, map_for};
use super::network::Network;
use super::prover::{Answer, Prover};
use super::sample::{Pattern, Sample};
use super::shape::Shape;
use super::walk::Walk;
use super::{Problem, Source};
use crate::optimize::Goal;

/// For each effort: about an eighth of a second, counted in steps so that the result does not depend on the clock.
const WORK: usize = 65_000_000;
const STEPS_A_TABLE: usize = 300;
pub const MAX_GATES: usize = 100_000;
const FIRST_PATTERNS: usize = 256;
/// How many patterns one refuted stretch adds to the sample.
const LESSON: usize = 12;
/// The percentage of the steps on a longest path that try to shorten it.
const LIFTS: usize = 50;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    pub goal: Goal,
    pub effort: usize,
    /// In tables. For area, how long a path may grow. For speed none grows, and this is short enough.
    pub depth: usize,
}

impl Plan {
    /// The depth, if that counts, and then the size.
    pub fn cost(self, network: &Network) -> (usize, usize) {
        (if self.goal == Goal::Speed { network.depth().max(self.depth) } else { 0 }, network.cells())
    }
}

struct Search {
    walk: Walk,
    /// Its functions are high where those of the problem matter.
    cares: Network,
    /// The network before the walk's changes.
    proven: Network,
    sample: Sample,
    /// All of the problem's patterns. They refute most wrong steps, and faster than the solver.
    reserve: Sample,
}

/// The network of the least cost that is found. `None` if the problem is too large.
pub fn search(problem: &Problem, plan: Plan) -> Option<Network> {
    if problem.gates.size() > MAX_GATES {
        return None;
    }
    let mut search = Search::new(problem, plan);
    let (mut best, size) = (search.proven.clone(), search.walk.shape.cells);
    let mut proven_depth = best.depth();

    // The percentage of steps that split at the outset. A large network has too few steps to undo many.
    let splits = (1_000 / size.max(1)).clamp(3, 12);
    let (most_steps, mut stretch) = (plan.effort * STEPS_A_TABLE * size, 8);
    for step in 0..most_steps {
        let walk = &mut search.walk;
        let thousandths = (walk.work / (plan.effort * (WORK / 1000))).max(1000 * step / most_steps);
        if thousandths >= 1000 {
            break;
        }

        let (signal, chance) = (walk.any_table(), walk.random.usize(..100_000));
        match plan.goal {
            Goal::Area if chance < splits * 900_usize.saturating_sub(thousandths) => walk.split(signal),
            Goal::Speed if chance < LIFTS * 1000 && walk.is_critical(signal, plan.depth) => walk.lift(signal),
            _ => walk.rewire(signal),
        }

        // The more the sample has learnt, the less often the walk needs checking. A shorter path is checked at once, since
        // no later step would make up for a wrong one.
        if walk.changes.len() >= stretch || (plan.goal == Goal::Speed && walk.shape.depth() < proven_depth) {
            stretch =
                if search.check() { stretch * 3 / 2 + 1 } else { (stretch * 4 / 5).max(search.walk.changes.len() + 1) };
            proven_depth = search.proven.depth();
            if plan.cost(&search.proven) < plan.cost(&best) {
                best = search.proven.clone();
            }
        }
    }

    while !search.check() {}
    Some(if plan.cost(&search.proven) < plan.cost(&best) { search.proven } else { best })
}

impl Search {
    fn new(problem: &Problem, Plan { goal, depth, .. }: Plan) -> Self {
        let Problem { gates, sources, functions, gated, patterns } = problem;
        let cares = map(gates, &functions.iter().map(|function| function.care).collect_vec());
        let mut proven = map_for(goal, gates, &functions.iter().map(|function| function.value).collect_vec());
        proven.gate(*gated);

        let reached = Shape::new(&proven, sources, &[]).sources;
        let ceilings = functions.iter().zip(proven.results());
        let ceilings =
            ceilings.map(|(function, result)| if function.is_output { reached[result] } else { Source::Event });
        let most_depth = if goal == Goal::Area { depth } else { 0 };
        let mut walk = Walk::new(proven.clone(), sources.clone(), ceilings.collect(), most_depth);

        let sample = Sample::new(&patterns[..patterns.len().min(FIRST_PATTERNS)], &proven, &cares);
        walk.take_sample(&sample.variables, &sample.cares);
        Self { walk, reserve: Sample::new(patterns, &proven, &cares), cares, proven, sample }
    }

    /// Whether the walk's changes are right. If not, it loses some of them.
    fn check(&mut self) -> bool {
        match self.refutations() {
            Some(patterns) if patterns.is_empty() => {
                self.walk.changes.clear();
                self.proven = self.walk.network.clone();
                return true;
            }
            Some(patterns) => {
                let lesson = Sample::new(&patterns, &self.proven, &self.cares);
                self.take_back(&lesson);
                self.sample.extend(&lesson);
            }
            None => {
                self.walk.changes.clear();
                self.walk.network = self.proven.clone();
            }
        }
        self.walk.take_sample(&self.sample.variables, &self.sample.cares);
        false
    }

    /// Patterns in which the walk's network is wrong. `None` if the solver gives up.
    fn refutations(&mut self) -> Option<Vec<Pattern>> {
        let Walk { network, random, work, shape, .. } = &mut self.walk;
        *work += 6 * shape.order.len() * self.reserve.words();
        let faults = self.reserve.faults(network);
        if !faults.is_empty() {
            return Some(
                random.choose_multiple(faults, LESSON).into_iter().map(|fault| self.reserve.pattern(fault)).collect(),
            );
        }

        let mut prover = Prover::new(network.variables);
        let [cares, before, after] = [&self.cares, &self.proven, &*network].map(|network| prover.add(network));
        let mut patterns = Vec::new();
        for result in network.results() {
            match prover.differ(before[result], after[result], cares[result], random) {
                Answer::Never => {}
                Answer::Sometimes(pattern) => patterns.push(pattern),
                Answer::Unknown => return None,
            }
            if patterns.len() >= LESSON {
                break;
            }
        }
        *work += prover.work();
        Some(patterns)
    }

    /// Goes back to a network that is right in these patterns, and whose successor is not.
    fn take_back(&mut self, lesson: &Sample) {
        let Walk { network, changes, work, .. } = &mut self.walk;
        let after = |count: usize| {
            let mut earlier = network.clone();
            changes[count..].iter().rev().for_each(|&(signal, lut)| earlier.luts[signal] = lut);
            earlier
        };

        let (mut right, mut wrong) = (0, changes.len());
        while wrong - right > 1 {
            let middle = right.midpoint(wrong);
            *(if lesson.faults(&after(middle)).is_empty() { &mut right } else { &mut wrong }) = middle;
            *work += 60 * network.luts.len();
        }
        *network = after(right);
        changes.truncate(right);
    }
}
