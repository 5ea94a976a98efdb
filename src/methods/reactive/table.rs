//! What a tick does in each state, whichever inputs have changed, and which state a reset finds.

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

use super::mealy::{Cycle, Cycles};
use crate::diagnostic::Result;
use crate::limits::fixed::SIGNAL_STEPS;
use crate::methods::common::levels::too_many_steps;
use crate::model::signals::Direction;
use crate::model::{EventId, StateId};

/// Up to this many steps, a SIMO controller has one for every set of changes. Past it, changes take turns.
const MOST_JOINT_STEPS: usize = 1_000;

/// The level that each input must have, if any.
pub type Levels = Vec<Option<bool>>;

/// Minimising may merge states in which a signal that never changes again differs, so levels are kept beside them.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Key {
    state: StateId,
    /// `None` until the input's first edge.
    pub inputs: Levels,
    pub outputs: Vec<bool>,
}

/// One scan cycle, or several in a row.
#[derive(Clone)]
pub struct Step {
    pub read: Vec<EventId>,
    pub written: Vec<EventId>,
    pub target: Key,
}

pub struct Table {
    /// The first whose inputs have all changed is taken. The first state is the one for the expected levels.
    pub states: IndexMap<Key, Vec<Step>>,
    /// The first whose levels fit is the state after a reset. If none does, the first state is.
    pub at_reset: Vec<(Levels, Key)>,
    /// Whether a tick serves only one change.
    pub takes_turns: bool,
}

impl Table {
    pub fn new(cycles: &Cycles) -> Result<Self> {
        let signals = &cycles.model.signals;
        let inputs = signals.inputs.iter().map(|input| input.initial).collect();
        let unread = Key { state: cycles.controller.initial, inputs, outputs: vec![false; signals.outputs.len()] };
        let Some(single) = explore([unread], SIGNAL_STEPS, |key| steps(cycles, key).map(Some))? else {
            return Err(too_many_steps().into());
        };

        let expected = signals.inputs.iter().map(|input| input.initial == Some(true)).collect_vec();
        let first = after_first_readings(cycles, &single, &expected);
        let at_reset = states_by_levels(cycles, &single, &first, &expected);
        let starts = || [&first].into_iter().chain(at_reset.iter().map(|(_, key)| key)).cloned();

        let mut joint = None;
        if cycles.is_simo() {
            joint = explore(starts(), MOST_JOINT_STEPS, |key| Ok(joint_steps(cycles, &single, key)))?;
        }
        let takes_turns = cycles.is_simo() && joint.is_none();
        let states = match joint {
            Some(states) => states,
            None => explore(starts(), usize::MAX, |key| Ok(Some(single[key].clone())))?.unwrap_or_default(),
        };
        Ok(Self { states, at_reset, takes_turns })
    }

    pub fn step_count(&self) -> usize {
        self.states.values().map(Vec::len).sum()
    }
}

/// Breadth first. `None` past `most` steps, or if `steps` gives up.
fn explore(
    starts: impl IntoIterator<Item = Key>,
    most: usize,
    steps: impl Fn(&Key) -> Result<Option<Vec<Step>>>,
) -> Result<Option<IndexMap<Key, Vec<Step>>>> {
    let (mut keys, mut rows, mut total) = (starts.into_iter().collect::<IndexSet<_>>(), Vec::new(), 0);
    while let Some(key) = keys.get_index(rows.len()) {
        let Some(own) = steps(key)?.filter(|own| total + own.len() <= most) else { return Ok(None) };
        total += own.len();
        keys.extend(own.iter().map(|step| step.target.clone()));
        rows.push(own);
    }
    Ok(Some(keys.into_iter().zip(rows).collect()))
}

fn steps(cycles: &Cycles, key: &Key) -> Result<Vec<Step>> {
    let mut steps = Vec::new();
    for Cycle { read, written, target } in cycles.from(key.state)? {
        let mut target = Key { state: target, ..key.clone() };
        for (direction, index, level) in read.iter().chain(&written).filter_map(|event| cycles.edges[event.index()]) {
            match direction {
                Direction::Input => target.inputs[index] = Some(level),
                Direction::Output => target.outputs[index] = level,
            }
        }
        steps.push(Step { read, written, target });
    }
    Ok(steps)
}

/// For each set of changes that can be served one after the other, the order that raises the fewest outputs, and then
/// lowers the most. Larger sets come first.
fn joint_steps(cycles: &Cycles, single: &IndexMap<Key, Vec<Step>>, key: &Key) -> Option<Vec<Step>> {
    let set_of = |step: &Step| step.read.iter().copied().sorted().collect_vec();
    let mut runs: IndexMap<_, _> =
        single[key].iter().map(|step| ((set_of(step), step.target.clone()), step.clone())).collect();

    let mut done = 0;
    while let Some(run) = runs.get_index(done).map(|(_, run)| run.clone()) {
        let is_fresh = |next: &&Step| !run.read.iter().any(|&served| cycles.share_an_input(served, next.read[0]));
        for next in single[&run.target].iter().filter(is_fresh) {
            let [read, written] =
                [[&run.read[..], &next.read], [&run.written[..], &next.written]].map(|parts| parts.concat());
            let longer = Step { read, written, target: next.target.clone() };
            runs.entry((set_of(&longer), longer.target.clone())).or_insert(longer);
        }
        done += 1;
        if runs.len() > MOST_JOINT_STEPS {
            return None;
        }
    }

    let changes_to = |step: &Step, level: bool| {
        key.outputs
            .iter()
            .zip(&step.target.outputs)
            .filter(|&(&before, &after)| before != after && after == level)
            .count()
    };
    let rank = |step: &Step| {
        (std::cmp::Reverse(step.read.len()), changes_to(step, true), std::cmp::Reverse(changes_to(step, false)))
    };
    Some(runs.into_values().sorted_by_key(rank).unique_by(set_of).collect())
}

/// The state once every input whose first level is unknown has been read at the expected one.
fn after_first_readings(cycles: &Cycles, single: &IndexMap<Key, Vec<Step>>, expected: &[bool]) -> Key {
    let mut key = single.keys().next().expect("it holds the start");
    loop {
        let is_reading = |(input, level): (usize, bool)| key.inputs[input].is_none() && level == expected[input];
        let only_reads = |step: &&Step| {
            !step.read.is_empty() && step.read.iter().all(|&edge| cycles.input(edge).is_some_and(is_reading))
        };
        match single[key].iter().find(only_reads) {
            Some(step) => key = &step.target,
            None => return key.clone(),
        }
    }
}

/// For each combination of levels, the nearest of the states that wait at them with the fewest outputs high.
fn states_by_levels(
    cycles: &Cycles,
    single: &IndexMap<Key, Vec<Step>>,
    first: &Key,
    expected: &[bool],
) -> Vec<(Levels, Key)> {
    let by_caution = single.keys().sorted_by_key(|key| key.outputs.iter().filter(|&&is_high| is_high).count());
    let waiting = by_caution.filter_map(|key| Some((waiting_levels(cycles, key)?, key.clone())));

    let mut found = vec![(expected.iter().copied().map(Some).collect(), first.clone())];
    found.extend(waiting);
    found.into_iter().unique_by(|(levels, _)| levels.clone()).collect()
}

/// An input stays unknown only while it is at a level whose edge cannot be its first.
fn waiting_levels(cycles: &Cycles, key: &Key) -> Option<Levels> {
    let mut levels = key.inputs.clone();
    for (input, level) in
        cycles.input_edges(cycles.controller, key.state).iter().filter_map(|edge| cycles.input(edge.0))
    {
        if key.inputs[input].is_none() && levels[input].replace(!level).is_some() {
            return None;
        }
    }
    Some(levels)
}
