//! Moves through a design that has no automata behind it, by its own steps.

use std::collections::VecDeque;

use biodivine_lib_bdd::Bdd;
use fastrand::Rng;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::search::{Explorer, Move, Search};
use super::{Cycle, Simulator};
use crate::model::{StateId, way_to};
use crate::system::{Interface, System, event_of, input_of};

/// A state and one of its steps.
type StepKey = (StateId, usize);

/// The design, and the levels that its inputs last had.
#[derive(Clone)]
struct Position<'a> {
    simulator: Simulator<'a>,
    levels: Vec<bool>,
}

pub struct StepExplorer<'a> {
    design: &'a System,
    /// For each step of each state, the inputs for which it is the first that holds.
    guards: Vec<Vec<Bdd>>,
    untaken: FxHashSet<StepKey>,
    start: Position<'a>,
    here: Position<'a>,
}

/// Levels that satisfy `guard`, found by changing an input only where the diagram insists.
fn nearest(guard: &Bdd, mut levels: Vec<bool>) -> Vec<bool> {
    let mut node = guard.root_pointer();
    while !node.is_terminal() {
        let (level, links) =
            (&mut levels[guard.var_of(node).to_index()], [guard.low_link_of(node), guard.high_link_of(node)]);
        *level ^= links[usize::from(*level)].is_zero();
        node = links[usize::from(*level)];
    }
    levels
}

fn to_move(levels: &[bool]) -> Move {
    levels.iter().positions(|&high| high).map(event_of).collect()
}

impl Position<'_> {
    fn apply(&mut self, events: &Move, taken: impl FnMut(usize, StateId, usize)) {
        let raised = events.iter().map(|&event| input_of(event)).collect_vec();
        self.levels.fill(false);
        raised.iter().for_each(|&input| self.levels[input] = true);
        self.simulator.clock_watched(&Cycle::tick(raised), taken);
    }
}

impl<'a> StepExplorer<'a> {
    pub fn new(design: &'a System) -> Self {
        let guards = design.machines.iter().flat_map(|machine| machine.exclusive_guards()).collect_vec();
        let keys = guards.iter().enumerate().flat_map(|(state, steps)| {
            steps.iter().positions(|guard| !guard.is_false()).map(move |step| (StateId::new(state), step))
        });
        let rules = design.rule_unit.iter().flat_map(|unit| 0..unit.rules.len());
        let keys = keys.chain(rules.map(|rule| (StateId::FIRST, rule)));

        let levels = design.inputs.iter().map(|input| input.starts_high).collect();
        let start = Position { simulator: Simulator::new(design), levels };
        Self { design, untaken: keys.collect(), guards, here: start.clone(), start }
    }

    fn moves(&self, from: &Position) -> Vec<(StepKey, Move)> {
        if let Some(unit) = &self.design.rule_unit {
            let enabled =
                unit.rules.iter().enumerate().filter(|(_, rule)| unit.holds(&rule.guard, from.simulator.values()));
            let firing = enabled.unique_by(|(_, rule)| rule.event);
            return firing.map(|(number, rule)| ((StateId::FIRST, number), vec![event_of(rule.event)])).collect();
        }

        let state = from.simulator.states()[0];
        let steps = self.guards[state.index()].iter().enumerate().filter(|(_, guard)| !guard.is_false());
        steps.map(|(step, guard)| ((state, step), to_move(&nearest(guard, from.levels.clone())))).collect()
    }
}

impl Explorer for StepExplorer<'_> {
    fn has_untaken(&self) -> bool {
        !self.untaken.is_empty()
    }

    fn is_at_start(&self) -> bool {
        self.here.simulator.key() == self.start.simulator.key()
    }

    fn reset(&mut self) {
        self.here = self.start.clone();
    }

    fn take(&mut self, events: &Move) {
        self.here.apply(events, |_, state, step| _ = self.untaken.remove(&(state, step)));
    }

    fn search_untaken(&self, from_start: bool, budget: &mut usize) -> Search {
        let from = if from_start { &self.start } else { &self.here };
        let mut seen = FxHashSet::from_iter([from.simulator.key()]);
        let (mut queue, mut parents) = (VecDeque::from([(from.clone(), 0)]), vec![None]);
        while let Some((position, number)) = queue.pop_front() {
            for (key, events) in self.moves(&position) {
                if self.untaken.contains(&key) {
                    let mut moves = way_to(number, |number| parents[number].clone());
                    moves.push(events);
                    return Search::Found(moves);
                }
                let mut next = position.clone();
                next.apply(&events, |_, _, _| {});
                *budget = budget.saturating_sub(8 + next.levels.len());
                if seen.insert(next.simulator.key()) {
                    queue.push_back((next, parents.len()));
                    parents.push(Some((number, events)));
                }
            }
            if *budget == 0 {
                return Search::OutOfBudget;
            }
        }
        Search::Exhausted
    }

    fn random_move(&self, random: &mut Rng) -> Option<Move> {
        let mut from = self.here.clone();
        // A plain state machine has no plant to respect.
        if self.design.interface == Interface::Levels {
            from.levels.fill_with(|| random.bool());
        }
        let (_, events) = random.choice(self.moves(&from))?;
        // Now and then, a unit of rules meets an event that it ignores, or none.
        let idle = self.design.rule_unit.as_ref().filter(|_| random.u8(..8) == 0).map(|unit| {
            let ignored = (0..self.design.inputs.len()).filter(|input| unit.inputs.binary_search(input).is_err());
            random.choice(ignored.collect_vec()).map(event_of).into_iter().collect()
        });
        Some(idle.unwrap_or(events))
    }
}
