//! An automaton over edges, together with the levels of its signals.

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::diagnostic::{Diagnostic, Result};
use crate::limits::fixed::COURSE_NODES;
use crate::model::signals::{Direction, Signal, Signals};
use crate::model::{Automaton, StateId};

/// An output, and whether it rises.
pub type OutputEdge = (usize, bool);

pub struct Course {
    /// The signals that matter to it, by their numbers in the design. Here the inputs come first.
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
    /// Each state that it reaches, with a bit for the level of each signal. The first is its start.
    pub nodes: IndexSet<(StateId, u64)>,
    /// For each node and signal, the node after that signal has changed, if it may.
    pub moves: Vec<Vec<Option<usize>>>,
}

/// The signals that an automaton knows an edge of. `edges` is the model's table of them.
pub fn signals_of(automaton: &Automaton, edges: &[Option<(Direction, usize, bool)>], side: Direction) -> Vec<usize> {
    let known = automaton.alphabet.iter().filter_map(|event| edges[event.index()]);
    known.filter(|edge| edge.0 == side).map(|edge| edge.1).sorted().dedup().collect()
}

impl Course {
    pub fn new(automaton: &Automaton, signals: &Signals, edges: &[Option<(Direction, usize, bool)>]) -> Result<Self> {
        let too_large = || {
            let error = Diagnostic::limit(format!(
                "{} passes the limit of {COURSE_NODES} states with levels",
                automaton.title()
            ));
            Err(error.at(&automaton.place).help("split it into several, each with fewer signals").unable())
        };
        let matters = |signal: &Signal| {
            let is_ignored = |state| signal.edges.iter().all(|&edge| after(automaton, state, edge) == Some(state));
            !automaton.graph.states().all(is_ignored)
        };
        let [inputs, outputs] =
            [(Direction::Input, &signals.inputs), (Direction::Output, &signals.outputs)].map(|(side, all)| {
                signals_of(automaton, edges, side).into_iter().filter(|&own| matters(&all[own])).collect_vec()
            });
        let own_inputs = inputs.iter().map(|&input| &signals.inputs[input]);
        let own = own_inputs.chain(outputs.iter().map(|&output| &signals.outputs[output])).collect_vec();
        if own.len() > u64::BITS as usize {
            return too_large();
        }

        let mut course = Self { inputs, outputs, nodes: IndexSet::from([start(automaton, &own)]), moves: Vec::new() };
        while let Some(&(state, levels)) = course.nodes.get_index(course.moves.len()) {
            let mut moves = Vec::new();
            for (bit, signal) in own.iter().enumerate() {
                let is_allowed =
                    |target: &StateId| signal.direction == Direction::Input || !automaton.state(*target).forbidden;
                let target =
                    after(automaton, state, signal.edges[usize::from(levels >> bit & 1 == 0)]).filter(is_allowed);
                moves.push(target.map(|target| course.nodes.insert_full((target, levels ^ 1 << bit)).0));
            }
            course.moves.push(moves);
            if course.nodes.len() > COURSE_NODES {
                return too_large();
            }
        }
        Ok(course)
    }

    pub fn level(&self, node: usize, bit: usize) -> bool {
        self.nodes[node].1 >> bit & 1 == 1
    }

    pub fn bit_of(&self, output: usize) -> Option<usize> {
        self.outputs.binary_search(&output).ok().map(|position| self.inputs.len() + position)
    }

    /// The nodes at which the output has the level that the edge starts from, each with the node after it.
    pub fn moves_on(&self, (output, rises): OutputEdge) -> Vec<(usize, Option<usize>)> {
        let Some(bit) = self.bit_of(output) else { return Vec::new() };
        (0..self.nodes.len())
            .filter(|&node| self.level(node, bit) != rises)
            .map(|node| (node, self.moves[node][bit]))
            .collect()
    }

    /// The output edges that it does not always allow.
    pub fn restricted_edges(&self) -> Vec<OutputEdge> {
        let edges = self.outputs.iter().copied().cartesian_product([false, true]);
        edges.filter(|&edge| self.moves_on(edge).iter().any(|(_, target)| target.is_none())).collect()
    }

    pub fn restricts_inputs(&self) -> bool {
        self.moves.iter().any(|moves| moves[..self.inputs.len()].contains(&None))
    }

    /// Whether the edge is allowed at each combination of levels that is reached, if those alone decide.
    pub fn verdicts(&self, edge: OutputEdge) -> Option<FxHashMap<u64, bool>> {
        let mut verdicts = FxHashMap::default();
        for (node, target) in self.moves_on(edge) {
            if verdicts.insert(self.nodes[node].1, target.is_some()) == Some(target.is_none()) {
                return None;
            }
        }
        Some(verdicts)
    }

    /// For each node, those from which the input edges of one tick lead there, in some order. `None` past `most` in all.
    pub fn sources(&self, most: usize) -> Option<Vec<Vec<usize>>> {
        let (mut sources, mut total) = (vec![Vec::new(); self.nodes.len()], 0);
        for source in 0..self.nodes.len() {
            let (mut seen, mut pending) = (FxHashSet::from_iter([source]), vec![source]);
            while let Some(node) = pending.pop() {
                sources[node].push(source);
                let unchanged = (0..self.inputs.len()).filter(|&bit| self.level(node, bit) == self.level(source, bit));
                pending.extend(unchanged.filter_map(|bit| self.moves[node][bit]).filter(|&next| seen.insert(next)));
            }
            total += seen.len();
            if total > most {
                return None;
            }
        }
        Some(sources)
    }
}

pub fn after(automaton: &Automaton, state: StateId, event: crate::model::EventId) -> Option<StateId> {
    if automaton.knows(event) { automaton.graph.successor(state, event) } else { Some(state) }
}

/// An input whose first level is unknown is read as low.
fn start(automaton: &Automaton, signals: &[&Signal]) -> (StateId, u64) {
    let (mut state, mut levels) = (automaton.initial, 0);
    for (bit, signal) in signals.iter().enumerate() {
        match signal.initial {
            Some(level) => levels |= u64::from(level) << bit,
            None => state = after(automaton, state, signal.edges[0]).unwrap_or(state),
        }
    }
    (state, levels)
}
