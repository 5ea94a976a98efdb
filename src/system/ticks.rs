//! A closed loop as its controller sees it: which inputs can be high together at each tick.

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use super::{ClosedLoop, input_of};
use crate::automata::{Composition, Explicit, StateSet};
use crate::limits::Limits;
use crate::model::{Edge, EventId, Graph, StateId};
use crate::system::{Promise, System};

/// The limits are fixed, so that saved codes give the same design on any computer.
const MAX_STATES: usize = 300_000;
/// In a timed loop: pairs of a state and the events since the last tick, over all periods.
const MAX_MOMENTS: usize = 2_000_000;

/// The states in which a tick can leave the loop, numbered breadth first from the initial one.
pub struct Ticks {
    /// Sets of inputs, each sorted. In a timed loop, those that no machine reads are left out.
    pub patterns: IndexSet<Vec<usize>, FxBuildHasher>,
    /// For each state: the number of a pattern, and the state that it can lead to.
    pub moves: Vec<Vec<(u32, u32)>>,
}

impl ClosedLoop {
    /// `None` past the limits.
    pub fn ticks(&self, design: &System) -> Option<Ticks> {
        let composition = Composition::new(&self.automata, design.inputs.len() + 1);
        let limits = Limits::exactly(MAX_STATES, 1 << 30);
        let Explicit { graph, .. } = Explicit::explore(&composition, "", limits).ok()?;

        if design.promise == Promise::OneAtATime {
            Some(Ticks::of_events(&graph, design))
        } else {
            Ticks::of_periods(&graph, design)
        }
    }
}

impl Ticks {
    fn of_events(graph: &Graph, design: &System) -> Self {
        let step = |edge: &Edge| (input_of(edge.event) as u32, edge.target.index() as u32);
        Self {
            patterns: (0..design.inputs.len()).map(|input| vec![input]).collect(),
            moves: graph.states().map(|state| graph.edges(state).iter().map(step).collect()).collect(),
        }
    }

    fn of_periods(graph: &Graph, design: &System) -> Option<Self> {
        let read = design.machines.iter().flat_map(|machine| &machine.inputs).copied().sorted().dedup().collect_vec();
        let mut ticks = Self { patterns: IndexSet::default(), moves: Vec::new() };
        let (mut sampled, mut budget) = (IndexSet::from([StateId::FIRST]), MAX_MOMENTS);

        while let Some(&start) = sampled.get_index(ticks.moves.len()) {
            let mut moves = Vec::new();
            for (raised, end) in periods(graph, start, &read, &mut budget)? {
                moves.push((ticks.patterns.insert_full(raised).0 as u32, sampled.insert_full(end).0 as u32));
            }
            ticks.moves.push(moves);
        }
        Some(ticks)
    }
}

/// Each way from this state up to a tick: those of the inputs `read` that it raises, and where it ends.
fn periods(graph: &Graph, start: StateId, read: &[usize], budget: &mut usize) -> Option<Vec<(Vec<usize>, StateId)>> {
    // A moment is a state, and then a bit for each input that is read.
    let mut moment = vec![0; 1 + read.len().div_ceil(64)];
    moment[0] = start.index() as u64;
    let (mut moments, mut periods, mut number) = (StateSet::new(moment.len()), Vec::new(), 0);
    moments.insert(&moment);

    while number < moments.len() {
        *budget = budget.checked_sub(1)?;
        for edge in graph.edges(StateId::new(moments.get(number)[0] as usize)) {
            moment.copy_from_slice(moments.get(number));
            if edge.event == EventId::TICK {
                let raised = (0..read.len()).filter(|bit| moment[1 + bit / 64] >> (bit % 64) & 1 == 1);
                periods.push((raised.map(|bit| read[bit]).collect(), edge.target));
                continue;
            }

            moment[0] = edge.target.index() as u64;
            if let Ok(bit) = read.binary_search(&input_of(edge.event)) {
                moment[1 + bit / 64] |= 1 << (bit % 64);
            }
            moments.insert(&moment);
        }
        number += 1;
    }
    Some(periods)
}
