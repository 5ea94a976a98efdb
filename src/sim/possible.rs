//! Which of a design's states and steps its closed loop can come to at all.

use std::collections::VecDeque;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::coverage::{Marks, Tally};
use super::monitor::all_inputs;
use super::{Cycle, Simulator};
use crate::diagnostic::Result;
use crate::limits::Limits;
use crate::model::network::Network;
use crate::model::{EventId, Events, StateId};
use crate::symbolic::{self, Direction, Relation, Set, Source};
use crate::system::{ClosedLoop, Guard, Interface, Machine, Promise, Step, System, Ticks, Translation, event_of};

/// The most ticks that a search may simulate, times the size of the design.
const MAX_WORK: usize = 20_000_000;
/// Up to this product of the automata's sizes, listing is tried before decision diagrams.
const QUICKLY_LISTED: usize = 1_000_000;

pub struct Possible {
    pub marks: Marks,
    /// Whether all that is not marked is known to be impossible.
    pub is_complete: bool,
}

/// `is_merged` says that a machine's state may stand for several of its automaton's. `limits` are for decision diagrams.
pub fn find(translation: &Translation, events: &Events, is_merged: bool, limits: Limits) -> Possible {
    let (design, mut tally) = (&translation.design, Tally::new(&translation.design));
    tally.clock(&mut Simulator::new(design), &Cycle::default());

    let is_complete = match &translation.closed_loop {
        Some(closed_loop) => {
            let is_listed = |tally: &mut Tally| {
                closed_loop.ticks(design).is_some_and(|ticks| by_listing_loop(design, &ticks, tally))
            };
            let is_decided = |tally: &mut Tally| {
                !is_merged && design.lists_states() && by_diagrams(design, closed_loop, events, limits, tally).is_ok()
            };

            let product = closed_loop.automata.iter().fold(1, |product, own| own.states.len().saturating_mul(product));
            let is_small = product <= QUICKLY_LISTED;
            (is_small && is_listed(&mut tally)) || is_decided(&mut tally) || (!is_small && is_listed(&mut tally))
        }
        None if design.lists_states() && design.machines.len() == 1 => by_guards(design, &mut tally),
        None => by_trying_inputs(design, &mut tally),
    };
    Possible { marks: tally.marks, is_complete }
}

fn most_ticks(design: &System) -> usize {
    let formulas = design.rule_units.iter().map(|unit| unit.rules.len() + unit.wires().len() + unit.registers.len());
    MAX_WORK / (20 + design.machines.len() + formulas.sum::<usize>())
}

/// Breadth first. A place is that of the surroundings, and `moves` gives the ticks there, each with the next place.
/// Returns whether it came to an end.
fn search<'a, M: Iterator<Item = (&'a Vec<usize>, u32)>>(
    design: &System,
    resets: &[Vec<usize>],
    moves: impl Fn(u32) -> M,
    tally: &mut Tally,
) -> bool {
    let (mut seen, mut pending, mut ticks_left) = (FxHashSet::default(), VecDeque::new(), most_ticks(design));
    let start = Simulator::new(design);
    for raised in resets {
        let mut simulator = start.clone();
        tally.clock(&mut simulator, &Cycle { raised: raised.clone(), ..Cycle::reset() });
        if seen.insert((0, simulator.key())) {
            pending.push_back((0, simulator));
        }
    }

    while let Some((place, here)) = pending.pop_front() {
        for (raised, next_place) in moves(place) {
            let Some(fewer) = ticks_left.checked_sub(1) else { return false };
            ticks_left = fewer;

            let (mut next, cycle) = (here.clone(), Cycle::tick(raised.clone()));
            if next.first_without_step(raised).is_none() {
                tally.clock(&mut next, &cycle);
                if seen.insert((next_place, next.key())) {
                    pending.push_back((next_place, next));
                }
            }
        }
    }
    true
}

fn by_listing_loop(design: &System, Ticks { patterns, moves }: &Ticks, tally: &mut Tally) -> bool {
    let moves_at =
        |place: u32| moves[place as usize].iter().map(|&(pattern, next)| (&patterns[pattern as usize], next));
    search(design, &[Vec::new()], moves_at, tally)
}

/// With no automata to say what can happen, any inputs that the model covers can.
fn by_trying_inputs(design: &System, tally: &mut Tally) -> bool {
    let Some(inputs) = all_inputs(design, most_ticks(design) / 4) else { return false };
    let resets = if design.interface == Interface::Scanned { &inputs[..] } else { &inputs[..1] };
    search(design, resets, |_| inputs.iter().map(|raised| (raised, 0)), tally)
}

/// A lone machine can take each step that earlier ones do not shadow.
fn by_guards(design: &System, tally: &mut Tally) -> bool {
    let (machine, mut pending) = (&design.machines[0], vec![StateId::FIRST]);
    let guards = machine.exclusive_guards();
    while let Some(state) = pending.pop() {
        for step in guards[state.index()].iter().positions(|guard| !guard.is_false()) {
            let target = machine.state(state).steps[step].target;
            if !tally.marks.states[0][target.index()] {
                pending.push(target);
            }
            tally.mark_step(0, state, step);
        }
    }
    true
}

fn by_diagrams(
    design: &System,
    closed_loop: &ClosedLoop,
    events: &Events,
    limits: Limits,
    tally: &mut Tally,
) -> Result<()> {
    let network = Network::of_parts(events, None, &closed_loop.automata);
    let order = symbolic::order(&network);
    let steps = symbolic::run(symbolic::bit_count(&network), limits, |store| {
        let system = symbolic::System::new(store, &network, &order);
        let reached = store.reach(Direction::Forward, system.relations(|_| true), &system.initial, &system.valid);
        let closed = SymbolicLoop { system: &system, reached };

        let machines = design.machines.iter().zip(&closed_loop.origins).enumerate();
        let steps = machines.map(|(index, (machine, origins))| match design.promise {
            Promise::Nothing => closed.timed_steps(index, machine, origins),
            Promise::OneAtATime => closed.untimed_steps(index, machine, origins),
        });
        steps.collect_vec()
    })?;

    for (machine, steps) in steps.into_iter().enumerate() {
        steps.into_iter().for_each(|(state, step)| tally.mark_step(machine, StateId::new(state), step));
    }
    Ok(())
}

/// A machine's number is that of its automaton among the members. A step is given as its state and its position there.
struct SymbolicLoop<'a> {
    system: &'a symbolic::System<'a>,
    reached: Set,
}

impl SymbolicLoop<'_> {
    fn is_at(&self, member: usize, state: StateId) -> Set {
        let symbolic::System { network, encoding, store, .. } = self.system;
        network.members[member].cell.map_or(store.constant(true), |cell| encoding.is(cell, state.index() as i64, false))
    }

    /// The states that the member has in a set.
    fn seen_by(&self, member: usize, states: &Set) -> Set {
        let symbolic::System { network, encoding, .. } = self.system;
        let others = (0..network.cells.len()).filter(|&cell| Some(cell) != network.members[member].cell);
        states.forgetting(&encoding.variables(others))
    }

    fn on(&self, event: EventId) -> impl Iterator<Item = &Relation> {
        self.system.relations(move |transition| transition.source == Source::Event(event))
    }

    fn after_tick(&self, states: &Set) -> Set {
        let symbolic::System { store, valid, .. } = self.system;
        store.any(self.on(EventId::TICK).map(|tick| store.image(Direction::Forward, tick, states, valid)))
    }

    fn untimed_steps(&self, member: usize, machine: &Machine, origins: &[StateId]) -> Vec<(usize, usize)> {
        let sources = |&input: &usize| self.system.sources(self.on(event_of(input)), &self.system.valid, &self.reached);
        let sources = machine.inputs.iter().map(|input| self.seen_by(member, &sources(input))).collect_vec();

        let mut steps = Vec::new();
        for (number, state) in machine.states.iter().enumerate() {
            let is_here = self.is_at(member, origins[number]);
            let can_occur = |step: &Step| matches!(step.guard, Guard::High(own) if sources[own].meets(&is_here));
            steps.extend(state.steps.iter().positions(can_occur).map(|step| (number, step)));
        }
        steps
    }

    fn timed_steps(&self, member: usize, machine: &Machine, origins: &[StateId]) -> Vec<(usize, usize)> {
        let symbolic::System { store, valid, initial, .. } = self.system;
        let sampled = &self.after_tick(&self.reached) | initial;

        let mut steps = Vec::new();
        for (number, state) in machine.states.iter().enumerate() {
            let activities = self.system.relations(|transition| transition.source != Source::Event(EventId::TICK));
            let starts = &sampled & &self.is_at(member, origins[number]);
            let ends = self.after_tick(&store.reach(Direction::Forward, activities, &starts, valid));

            let can_end = |step: &Step| ends.meets(&self.is_at(member, origins[step.target.index()]));
            steps.extend(state.steps.iter().positions(can_end).map(|step| (number, step)));
        }
        steps
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::automata::testing::{Shape, config, model, model_text};
    use crate::methods::{Structure, translate};
    use crate::model::Role;
    use crate::sim::Coverage;
    use crate::sim::walk::{self, WalkOptions};
    use crate::system::Policy;

    proptest! {
        #![proptest_config(config(150))]

        /// A long walk seeks out every step of so small a loop.
        #[test]
        fn diagrams_and_lists_find_the_steps_that_a_long_walk_takes(seed: u64, timed: bool) {
            let model = model(&model_text(Shape { roles: &[Role::Supervisor; 3], timed, ..Shape::untimed() }, seed));
            let Ok(translation) = translate(&model, Structure::Modular, Policy::Hold, &mut Vec::new()) else { return Ok(()) };
            let (design, closed_loop) = (&translation.design, translation.closed_loop.as_ref().unwrap());

            let listed = find(&translation, &model.events, false, Limits::default());
            let mut tally = Tally::new(design);
            by_diagrams(design, closed_loop, &model.events, Limits::default(), &mut tally).unwrap();
            prop_assert!(listed.is_complete);
            prop_assert_eq!(&listed.marks.steps, &tally.marks.steps);

            let stimulus = walk::generate(&translation, WalkOptions { ticks: 2_000, seed, disturb: false }, &mut Vec::new());
            prop_assert_eq!(&listed.marks.steps, &Coverage::measure(design, &stimulus).marks.steps);
        }
    }
}
