//! Machines as look-up tables, which is what makes the simulator quick.

use itertools::{Itertools, izip};

use crate::model::StateId;
use crate::system::{Machine, Policy, Promise, Reaction, System};

/// Of all machines together, so that setting up never costs more than a short run.
const MAX_ENTRIES: usize = 1 << 20;
const MAX_PATTERN_INPUTS: usize = 10;
const MAX_EVENTS: usize = 256;

/// What a tick does to a machine in one state.
#[derive(Clone, Copy)]
pub struct Entry {
    target: StateId,
    /// `u32::MAX` unless a specified step is taken.
    step: u32,
    is_specified: bool,
}

impl Entry {
    pub fn new(design: &System, machine: &Machine, state: StateId, levels: &[bool]) -> Self {
        let Reaction { step, is_specified } = machine.react(state, levels, design.promise);
        let moving = step.filter(|_| is_specified || design.policy != Policy::Fault);
        Self {
            target: moving.map_or(state, |step| machine.state(state).steps[step].target),
            step: step.filter(|_| is_specified).map_or(u32::MAX, |step| step as u32),
            is_specified,
        }
    }

    /// Moves the state, and tells `taken` of a specified step. Returns whether the inputs were specified.
    #[inline]
    pub fn apply(self, machine: usize, state: &mut StateId, taken: &mut impl FnMut(usize, StateId, usize)) -> bool {
        if self.step != u32::MAX {
            taken(machine, *state, self.step as usize);
        }
        *state = self.target;
        self.is_specified
    }
}

/// A machine's column is the sum of the weights of its raised inputs: their pattern, or under
/// the promise of one at a time, one more than the input's position.
pub struct Tables {
    is_single: bool,
    /// For each input, the machines that read it, with its weight.
    readers: Vec<Vec<(u32, u32)>>,
    /// For each machine, its first entry and its number of columns.
    shapes: Vec<(u32, u32)>,
    entries: Vec<Entry>,
    /// For each word of 64 outputs: the machines that drive some, each with its first mask.
    drivers: Vec<Vec<(u32, u32)>>,
    /// For each state of such a machine, the outputs that it does not hold low.
    masks: Vec<u64>,
}

impl Tables {
    /// `None` for a unit of rules, or if they would be too large.
    pub fn new(design: &System) -> Option<Self> {
        let is_single = design.promise == Promise::OneAtATime;
        let columns = |machine: &Machine| match machine.inputs.len() {
            count if is_single => (count <= MAX_EVENTS).then_some(count + 1),
            count => (count <= MAX_PATTERN_INPUTS).then(|| 1 << count),
        };
        let sizes = design.machines.iter().map(|machine| Some(columns(machine)? * machine.states.len()));
        if !design.lists_states() || sizes.sum::<Option<usize>>()? > MAX_ENTRIES {
            return None;
        }

        let mut tables = Self {
            is_single,
            readers: vec![Vec::new(); design.inputs.len()],
            shapes: Vec::new(),
            entries: Vec::new(),
            drivers: vec![Vec::new(); design.outputs.len().div_ceil(64)],
            masks: Vec::new(),
        };
        let mut levels = vec![false; design.inputs.len()];
        for (index, machine) in (0..).zip(&design.machines) {
            let columns = columns(machine)?;
            tables.shapes.push((tables.entries.len() as u32, columns as u32));
            for (position, &input) in (0..).zip(&machine.inputs) {
                tables.readers[input].push((index, if is_single { position + 1 } else { 1 << position }));
            }
            for (state, column) in (0..machine.states.len()).cartesian_product(0..columns) {
                for (position, &input) in machine.inputs.iter().enumerate() {
                    levels[input] = if is_single { column == position + 1 } else { column >> position & 1 == 1 };
                }
                tables.entries.push(Entry::new(design, machine, StateId::new(state), &levels));
            }
            tables.add_masks(index, machine);
        }
        Some(tables)
    }

    fn add_masks(&mut self, index: u32, machine: &Machine) {
        for word in machine.outputs.iter().map(|output| output / 64).dedup() {
            let bits = |outputs: &[usize]| -> u64 {
                outputs.iter().filter(|&output| output / 64 == word).map(|output| 1 << (output % 64)).sum()
            };
            self.drivers[word].push((index, self.masks.len() as u32));
            let others = !bits(&machine.outputs);
            self.masks.extend(machine.states.iter().map(|state| others | bits(&state.high)));
        }
    }

    /// One tick, which must keep the design's promise. `columns` is all 0, and is left so.
    #[inline]
    pub fn tick(
        &self,
        states: &mut [StateId],
        columns: &mut [u32],
        raised: &[usize],
        taken: &mut impl FnMut(usize, StateId, usize),
    ) -> bool {
        let mut is_specified = true;
        let mut step = |machine: usize, state: &mut StateId, (first, width): (u32, u32), column: u32| {
            let entry = self.entries[(first + column) as usize + state.index() * width as usize];
            is_specified &= entry.apply(machine, state, taken);
        };
        for &input in raised {
            for &(machine, weight) in &self.readers[input] {
                let machine = machine as usize;
                // A machine that sees no event stays, and is not visited.
                if self.is_single {
                    step(machine, &mut states[machine], self.shapes[machine], weight);
                } else {
                    columns[machine] |= weight;
                }
            }
        }
        if !self.is_single {
            for (machine, (state, &shape, column)) in izip!(states, &self.shapes, columns).enumerate() {
                step(machine, state, shape, std::mem::take(column));
            }
        }
        is_specified
    }

    /// Clears the bits of the outputs that some machine holds low.
    #[inline]
    pub fn mask_outputs(&self, states: &[StateId], words: &mut [u64]) {
        let mask = |&(machine, first): &(u32, u32)| self.masks[first as usize + states[machine as usize].index()];
        for (word, drivers) in words.iter_mut().zip(&self.drivers) {
            *word = drivers.iter().map(mask).fold(*word, |all, mask| all & mask);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::automata::testing::{Shape, config, model, model_text};
    use crate::methods::{Structure, translate};
    use crate::model::Role;
    use crate::sim::{Cycle, Simulator};

    proptest! {
        #![proptest_config(config(100))]

        /// A new simulator has no tables yet, and tests the guards.
        #[test]
        fn a_long_run_does_what_the_guards_say(seed: u64, timed: bool, faults: bool) {
            let model = model(&model_text(Shape { roles: &[Role::Supervisor; 3], timed, ..Shape::untimed() }, seed));
            let policy = if faults { Policy::Fault } else { Policy::Hold };
            let Ok(translation) = translate(&model, Structure::Modular, policy, &mut Vec::new()) else { return Ok(()) };
            let (design, mut random) = (&translation.design, fastrand::Rng::with_seed(seed));
            let mut old = Simulator::new(design);
            for _ in 0..2_300 {
                let (mut new, mut steps) = (Simulator::new(design), [Vec::new(), Vec::new()]);
                new.set_states(old.states());
                let cycle = Cycle::tick((0..design.inputs.len()).filter(|_| random.u8(..4) == 0).collect());
                let [by_tables, by_guards] = [(&mut old, 0), (&mut new, 1)].map(|(simulator, side)| {
                    let is_specified = simulator.clock_watched(&cycle, |machine, state, step| steps[side].push((machine, state, step)));
                    (is_specified, simulator.states().to_vec(), simulator.observed(&[]))
                });
                prop_assert_eq!((by_tables, &steps[0]), (by_guards, &steps[1]));
                if old.fault() {
                    old.clock(&Cycle::reset());
                }
            }
        }
    }

    /// Machine `n` enables its own event and the next in one state, and only its own in the other.
    #[test]
    fn masks_give_the_outputs_of_a_design_with_several_words_of_them() {
        const MACHINES: usize = 70;
        let machine = |n| {
            let next = (n + 1) % MACHINES;
            format!(
                "controllable e{n}\nsupervisor S{n} {{\ninitial a\na -> b : e{n}\nb -> a : e{n}\na -> a : e{next}\n}}\n"
            )
        };
        let model = model(&(0..MACHINES).map(machine).join(""));
        let design = translate(&model, Structure::Modular, Policy::Hold, &mut Vec::new()).unwrap().design;
        let (mut simulator, mut random, mut is_turned) =
            (Simulator::new(&design), fastrand::Rng::with_seed(1), [false; MACHINES]);
        for event in (0..3_000).map(|_| random.usize(..MACHINES)) {
            simulator.clock(&Cycle::tick(vec![event]));
            is_turned[event] ^= true;
            assert_eq!(
                simulator.outputs(),
                (0..MACHINES).map(|n| !is_turned[(n + MACHINES - 1) % MACHINES]).collect_vec()
            );
        }
    }
}
