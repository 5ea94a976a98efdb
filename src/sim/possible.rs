//! Which of a design's states and steps its closed loop can come to at all.

use std::collections::VecDeque;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::coverage::{Marks, Tally};
use super::monitor::all_inputs;
use super::{Cycle, Simulator};
use crate::limits::Limits;
use crate::model::StateId;
use crate::system::{ClosedLoop, Interface, Joint, Promise, System, Ticks, Translation};

/// The most ticks that a search may simulate, times the size of the design.
const MAX_WORK: usize = 20_000_000;
/// Up to this product of the automata's sizes, and in any timed loop, listing is tried before decision diagrams.
const QUICKLY_LISTED: usize = 1_000_000;

pub struct Possible {
    pub marks: Marks,
    /// Whether all that is not marked is known to be impossible.
    pub is_complete: bool,
}

/// `limits` are for decision diagrams.
pub fn find(translation: &Translation, limits: Limits) -> Possible {
    let (design, mut tally) = (&translation.design, Tally::new(&translation.design));
    tally.clock(&mut Simulator::new(design), &Cycle::default());

    let is_complete = match &translation.closed_loop {
        Some(closed_loop) => {
            let is_listed = |tally: &mut Tally| {
                closed_loop.ticks(design).is_some_and(|ticks| by_listing_loop(design, &ticks, tally))
            };
            let is_decided =
                |tally: &mut Tally| design.lists_states() && by_diagrams(design, closed_loop, limits, tally);

            let product = closed_loop.automata.iter().fold(1, |product, own| own.states.len().saturating_mul(product));
            // A tick moves every machine at once, which can take diagrams minutes to write down.
            let lists_first = product <= QUICKLY_LISTED || design.promise == Promise::Nothing;
            (lists_first && is_listed(&mut tally)) || is_decided(&mut tally) || (!lists_first && is_listed(&mut tally))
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

fn by_diagrams(design: &System, closed_loop: &ClosedLoop, limits: Limits, tally: &mut Tally) -> bool {
    let machines = design.machines.iter().collect_vec();
    let all_inputs = |joint: &Joint| (0..machines.len()).map(|machine| joint.inputs_by_state(machine)).collect_vec();
    let Some(inputs) = closed_loop.with_machines(design, &machines, limits, all_inputs) else { return false };

    for (number, (machine, inputs)) in machines.iter().zip(inputs).enumerate() {
        for (state, (guards, possible)) in machine.exclusive_guards().iter().zip(inputs).enumerate() {
            let steps = guards.iter().positions(|guard| !guard.and(&possible).is_false());
            steps.for_each(|step| tally.mark_step(number, StateId::new(state), step));
        }
    }
    true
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

            let listed = find(&translation, Limits::default());
            let mut tally = Tally::new(design);
            prop_assert!(by_diagrams(design, closed_loop, Limits::default(), &mut tally));
            prop_assert!(listed.is_complete);
            prop_assert_eq!(&listed.marks.steps, &tally.marks.steps);

            let stimulus = walk::generate(&translation, WalkOptions { ticks: 2_000, seed, disturb: false }, &mut Vec::new());
            prop_assert_eq!(&listed.marks.steps, &Coverage::measure(design, &stimulus).marks.steps);
        }
    }
}
