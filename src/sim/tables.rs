//! Machines as look-up tables, which is what makes the simulator quick.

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
}

impl Tables {
    pub fn new(design: &Design) -> Self {
        let mut tables =
            Self { readers: vec![Vec::new(); design.inputs.len()], shapes: Vec::new(), entries: Vec::new() };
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
