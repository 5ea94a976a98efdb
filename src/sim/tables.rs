//! Machines as look-up tables, which is what makes the simulator quick.

use itertools::Itertools;

use crate::machine::{Design, Machine, Promise, Reaction};
use crate::model::StateId;

/// Of all machines together, so that setting up never costs more than a short run.
const MAX_ENTRIES: usize = 1 << 20;
const MAX_PATTERN_INPUTS: usize = 10;

/// The state that a machine goes to, and how.
#[derive(Clone, Copy)]
pub struct Entry {
    pub target: StateId,
    /// `u32::MAX` for none.
    step: u32,
    pub is_specified: bool,
}

impl Entry {
    pub fn new(machine: &Machine, state: StateId, Reaction { step, is_specified }: Reaction) -> Self {
        Self {
            target: step.map_or(state, |step| machine.state(state).steps[step].target),
            step: step.map_or(u32::MAX, |step| step as u32),
            is_specified,
        }
    }

    pub fn step(self) -> Option<usize> {
        (self.step != u32::MAX).then_some(self.step as usize)
    }
}

/// A machine's column is the sum of the weights of its raised inputs: their pattern, or under
/// the promise of one at a time, one more than the input's position.
pub struct Tables {
    /// For each input, the machines that read it, with its weight.
    pub readers: Vec<Vec<(u32, u32)>>,
    /// For each machine, its first entry and its number of columns, which is 0 if it has no table.
    shapes: Vec<(u32, u32)>,
    entries: Vec<Entry>,
    /// `None` if they would be too large.
    pub outputs: Option<Vec<Masks>>,
}

/// What one machine does to a word of 64 outputs.
pub struct Masks {
    pub machine: usize,
    pub word: usize,
    /// For each state, the outputs that it does not hold low.
    pub allowed: Vec<u64>,
}

fn masks(design: &Design) -> Option<Vec<Masks>> {
    let (mut all, mut budget) = (Vec::new(), MAX_ENTRIES);
    for (index, machine) in design.machines.iter().enumerate() {
        for word in machine.outputs.iter().map(|output| output / 64).dedup() {
            budget = budget.checked_sub(machine.states.len())?;
            let bits = |outputs: &[usize]| -> u64 {
                outputs.iter().filter(|&output| output / 64 == word).map(|output| 1 << (output % 64)).sum()
            };
            let others = !bits(&machine.outputs);
            let allowed = machine.states.iter().map(|state| others | bits(&state.high)).collect();
            all.push(Masks { machine: index, word, allowed });
        }
    }
    Some(all)
}

impl Tables {
    pub fn new(design: &Design) -> Self {
        let mut tables = Self {
            readers: vec![Vec::new(); design.inputs.len()],
            shapes: Vec::new(),
            entries: Vec::new(),
            outputs: masks(design),
        };
        let (mut levels, is_single) = (vec![false; design.inputs.len()], design.promise == Promise::OneAtATime);
        for (index, machine) in design.machines.iter().enumerate() {
            let count = machine.inputs.len();
            let columns = if is_single {
                count + 1
            } else if count <= MAX_PATTERN_INPUTS {
                1 << count
            } else {
                0
            };
            let columns = if tables.entries.len() + columns * machine.states.len() <= MAX_ENTRIES && count <= 256 {
                columns
            } else {
                0
            };
            tables.shapes.push((tables.entries.len() as u32, columns as u32));
            for (position, &input) in machine.inputs.iter().enumerate() {
                tables.readers[input].push((
                    index as u32,
                    if is_single { position as u32 + 1 } else { 1 << position.min(MAX_PATTERN_INPUTS) },
                ));
            }
            for (state, column) in (0..machine.states.len())
                .flat_map(|state| (0..columns).map(move |column| (StateId::new(state), column)))
            {
                for (position, &input) in machine.inputs.iter().enumerate() {
                    levels[input] = if is_single { column == position + 1 } else { column >> position & 1 == 1 };
                }
                tables.entries.push(Entry::new(machine, state, machine.react(state, &levels, design.promise)));
            }
        }
        tables
    }

    #[inline]
    pub fn get(&self, machine: usize, state: StateId, column: u32) -> Option<Entry> {
        let (first, columns) = self.shapes[machine];
        (columns > 0).then(|| self.entries[(first + column) as usize + state.index() * columns as usize])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::automata::testing::model;
    use crate::machine::Policy;
    use crate::sim::{Cycle, Simulator};
    use crate::translate::{Structure, translate};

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
