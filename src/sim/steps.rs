//! Moves through a design that has no automata behind it, by its own steps.

use std::collections::VecDeque;

use biodivine_lib_bdd::Bdd;
use fastrand::Rng;
use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::search::{Explorer, Move, Search};
use super::{Cycle, Simulator};
use crate::model::{StateId, way_to};
use crate::system::rules::{Formula, RuleUnit};
use crate::system::{Guard, Solver, System, event_of, input_of, satisfy};

/// A unit, its state and one of its steps.
type StepKey = (usize, StateId, usize);

/// The design, and the levels that its inputs last had.
#[derive(Clone)]
struct Position<'a> {
    simulator: Simulator<'a>,
    levels: Vec<bool>,
}

pub struct StepExplorer<'a> {
    design: &'a System,
    /// For each step of each state of the design's one machine, the inputs for which it is the first that holds.
    /// Empty beside a unit of rules.
    guards: Vec<Vec<Bdd>>,
    untaken: FxHashSet<StepKey>,
    start: Position<'a>,
    here: Position<'a>,
}

/// Levels that satisfy `guard`, found by changing an input only where the diagram insists.
fn nearest(guard: &Bdd, mut levels: Vec<bool>) -> Vec<bool> {
    satisfy(guard, &mut levels, |input| input);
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

    /// The input variables as they are, with this event, or with this bit of them changed.
    fn move_with(&self, input: usize) -> Move {
        let bits = self.simulator.design().variable_bits();
        let event = (input < bits.start).then_some(input);
        event.into_iter().chain(bits.filter(|&bit| self.levels[bit] != (bit == input))).map(event_of).collect()
    }

    /// Equal for two positions that have the same moves ahead.
    fn key(&self) -> Vec<u32> {
        let mut key = self.simulator.key();
        key.extend(self.simulator.design().variable_bits().map(|bit| u32::from(self.levels[bit])));
        key
    }

    /// Levels for each rule that can fire here, and for none to fire.
    fn moves_by_rules(&self, unit: &RuleUnit) -> Vec<Move> {
        let values = self.simulator.values(0);
        let solver = Solver::at(&unit.registers, values);

        let (mut moves, mut none_earlier) = (Vec::new(), Formula::Bool(true));
        for rule in &unit.rules {
            let guard = rule.guard.with_known(values);
            if guard != Formula::Bool(false) {
                moves.extend(solver.inputs_for(&(guard.clone() & none_earlier.clone()), self.levels.clone()));
                none_earlier = none_earlier & !guard;
            }
        }
        moves.extend(solver.inputs_for(&none_earlier, self.levels.clone()));

        // Guards that are too hard to solve are met by chance.
        if moves.is_empty() {
            moves.push(self.levels.clone());
        }
        moves.iter().map(|levels| to_move(levels)).collect()
    }
}

impl<'a> StepExplorer<'a> {
    pub fn new(design: &'a System) -> Self {
        let (mut guards, mut untaken) = (Vec::new(), FxHashSet::default());
        if let Some(unit) = design.rule_units.first() {
            untaken.extend((0..unit.rules.len()).map(|rule| (design.machines.len(), StateId::FIRST, rule)));
            for (index, machine) in design.machines.iter().enumerate() {
                for (number, state) in machine.states.iter().enumerate() {
                    untaken.extend((0..state.steps.len()).map(|step| (index, StateId::new(number), step)));
                }
            }
        } else {
            guards = design.machines[0].exclusive_guards();
            for (number, steps) in guards.iter().enumerate() {
                let possible = steps.iter().positions(|guard| !guard.is_false());
                untaken.extend(possible.map(|step| (0, StateId::new(number), step)));
            }
        }

        let levels = design.inputs.iter().map(|input| input.starts_high).collect();
        let start = Position { simulator: Simulator::new(design), levels };
        Self { design, untaken, guards, here: start.clone(), start }
    }

    fn moves(&self, from: &Position) -> Vec<Move> {
        match self.design.rule_units.first() {
            Some(unit) if self.design.reads_levels() => return from.moves_by_rules(unit),
            Some(unit) => {
                let events = self.allowed_events(unit, from).into_iter();
                return events.chain(self.design.variable_bits()).map(|input| from.move_with(input)).collect();
            }
            None => {}
        }
        let guards = self.guards[from.simulator.states()[0].index()].iter().filter(|guard| !guard.is_false());
        guards.map(|guard| to_move(&nearest(guard, from.levels.clone()))).collect()
    }

    /// Those that some unit knows, and that every unit that knows them has a step for.
    fn allowed_events(&self, unit: &RuleUnit, Position { simulator, levels }: &Position) -> Vec<usize> {
        // For each input: how many units know it, and how many of those allow it.
        let mut votes = vec![(0, 0); self.design.inputs.len()];
        for &input in self.design.machines.iter().flat_map(|machine| &machine.inputs).chain(&unit.inputs) {
            votes[input].0 += 1;
        }

        let values = simulator.values(self.design.machines.len());
        let enabled = unit.enabled_rules(values, &|input| levels[input]);
        for input in enabled.into_iter().filter_map(|rule| unit.rules[rule].event).unique() {
            votes[input].1 += 1;
        }
        for (machine, &state) in self.design.machines.iter().zip(simulator.states()) {
            for step in &machine.state(state).steps {
                if let Guard::High(own) = step.guard {
                    votes[machine.inputs[own]].1 += 1;
                }
            }
        }
        votes.into_iter().positions(|(knowing, allowing)| knowing > 0 && knowing == allowing).collect()
    }
}

impl Explorer for StepExplorer<'_> {
    fn has_untaken(&self) -> bool {
        !self.untaken.is_empty()
    }

    fn is_at_start(&self) -> bool {
        self.here.simulator.is_in_state_of(&self.start.simulator)
    }

    fn reset(&mut self) {
        self.here = self.start.clone();
    }

    fn take(&mut self, events: &Move) {
        self.here.apply(events, |unit, state, step| _ = self.untaken.remove(&(unit, state, step)));
    }

    fn search_untaken(&self, from_start: bool, budget: &mut usize) -> Search {
        let from = if from_start { &self.start } else { &self.here };
        let mut seen = FxHashSet::from_iter([from.key()]);
        let (mut queue, mut parents) = (VecDeque::from([(from.clone(), 0)]), vec![None]);

        let solves_guards = !self.design.lists_states() && self.design.reads_levels();
        let cost = from.levels.len() + if solves_guards { 64 } else { 8 };
        while let Some((position, number)) = queue.pop_front() {
            for events in self.moves(&position) {
                let (mut next, mut is_new) = (position.clone(), false);
                next.apply(&events, |unit, state, step| is_new |= self.untaken.contains(&(unit, state, step)));
                if is_new {
                    let mut moves = way_to(number, |number| parents[number].clone());
                    moves.push(events);
                    return Search::Found(moves);
                }
                *budget = budget.saturating_sub(cost);
                if seen.insert(next.key()) {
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

    fn random_move(&mut self, random: &mut Rng) -> Option<Move> {
        let mut from = self.here.clone();
        // A plain state machine has no plant to respect.
        if self.design.reads_levels() {
            from.levels.fill_with(|| random.bool());
        }
        let events = random.choice(self.moves(&from))?;
        // Now and then, a unit of rules meets an event that it ignores, or none.
        let idle = self.design.rules_at(0).filter(|_| !self.design.reads_levels() && random.u8(..8) == 0).map(|unit| {
            let ignored =
                (0..self.design.variable_bits().start).filter(|input| unit.inputs.binary_search(input).is_err());
            random.choice(ignored.collect_vec()).map(event_of).into_iter().collect()
        });
        Some(idle.unwrap_or(events))
    }
}
