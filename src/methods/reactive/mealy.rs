//! The controller's scan cycles as transitions, and those as tests of input levels (sections V and VI).

use biodivine_lib_bdd::{Bdd, BddVariableSet};
use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::diagnostic::{Diagnostic, Result};
use crate::limits::fixed::SCAN_READINGS;
use crate::methods::common::levels::{self, Sketch};
use crate::model::signals::{ControlUnit, Direction, READ};
use crate::model::{Automaton, Edge, EventId, Model, StateId};
use crate::system::{Machine, cube};

pub struct Cycles<'a> {
    controller: &'a Automaton,
    model: &'a Model,
    edges: Vec<Option<(Direction, usize, bool)>>,
    variables: BddVariableSet,
}

/// One scan cycle from a waiting state.
struct Scan {
    read: Vec<EventId>,
    /// Where the controller stands once the inputs have changed.
    after_changes: StateId,
    written: Vec<EventId>,
    target: StateId,
}

/// Minimising may merge states in which a signal that never changes again differs, so levels are kept beside them.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Key {
    state: StateId,
    inputs: Vec<Option<bool>>,
    outputs: Vec<bool>,
}

impl<'a> Cycles<'a> {
    pub fn new(controller: &'a Automaton, model: &'a Model) -> Self {
        let variables = BddVariableSet::new_anonymous(model.signals.inputs.len() as u16);
        Self { controller, model, edges: model.signals.edge_table(&model.events), variables }
    }

    fn is_simo(&self) -> bool {
        self.model.signals.unit == Some(ControlUnit::Simo)
    }

    fn input(&self, event: EventId) -> Option<(usize, bool)> {
        self.edges[event.index()].filter(|edge| edge.0 == Direction::Input).map(|(_, input, rises)| (input, rises))
    }

    /// In declaration order.
    fn input_edges(&self, state: StateId) -> impl DoubleEndedIterator<Item = &Edge> {
        self.controller
            .edges(state)
            .iter()
            .filter(|edge| self.input(edge.event).is_some())
            .sorted_by_key(|edge| edge.event)
    }

    fn execute(&self, read: Vec<EventId>, after_changes: StateId, mut state: StateId) -> Scan {
        let mut written = Vec::new();
        while let Some(edge) =
            self.controller.edges(state).iter().find(|edge| self.model.events.is_controllable(edge.event))
        {
            written.extend(self.edges[edge.event.index()].map(|_| edge.event));
            state = edge.target;
        }
        Scan { read, after_changes, written, target: state }
    }

    fn scans(&self, state: StateId) -> Result<Vec<Scan>> {
        if self.is_simo() {
            return Ok(self
                .input_edges(state)
                .map(|edge| self.execute(vec![edge.event], state, edge.target))
                .collect());
        }
        // Depth first, so that a set of changes is read in declaration order wherever the plant allows that.
        let (mut scans, mut seen, mut stack) = (Vec::new(), FxHashSet::default(), vec![(state, Vec::new())]);
        let read = self.model.events.find(READ).expect("a MIMO unit declares `read`");
        while let Some((state, changes)) = stack.pop() {
            if !seen.insert((state, changes.iter().copied().sorted().collect_vec())) {
                continue;
            }
            if seen.len() > SCAN_READINGS {
                return Err(Diagnostic::limit(format!(
                    "inputs can change in more than the limit of {SCAN_READINGS} ways in one scan cycle"
                ))
                .help("use `control_unit simo`, or add process models")
                .unable());
            }
            let signal = |event| self.input(event).map(|(input, _)| input);
            for edge in self
                .input_edges(state)
                .rev()
                .filter(|edge| changes.iter().all(|&known| signal(known) != signal(edge.event)))
            {
                stack.push((edge.target, [&changes[..], &[edge.event]].concat()));
            }
            scans.extend(self.controller.graph.successor(state, read).map(|next| self.execute(changes, state, next)));
        }
        let mut scans =
            scans.into_iter().unique_by(|scan| scan.read.iter().copied().sorted().collect_vec()).collect_vec();
        scans.sort_by_key(|scan| std::cmp::Reverse(scan.read.len()));
        Ok(scans)
    }

    /// The states and transitions of the paper's Mealy machine.
    pub fn size(&self) -> Result<(usize, usize)> {
        let (mut states, mut done, mut transitions) = (IndexSet::from([self.controller.initial]), 0, 0);
        while let Some(&state) = states.get_index(done) {
            let scans = self.scans(state)?;
            transitions += scans.len();
            states.extend(scans.iter().map(|scan| scan.target));
            done += 1;
        }
        Ok((done, transitions))
    }

    pub fn machine(&self) -> Result<Machine> {
        let signals = &self.model.signals;
        let start = Key {
            state: self.controller.initial,
            inputs: signals.inputs.iter().map(|input| input.initial).collect(),
            outputs: vec![false; signals.outputs.len()],
        };
        let ports = (signals.inputs.len(), signals.outputs.len());
        levels::explore(("Controller", "reactive controller"), ports, start, |key| {
            let steps = self.scans(key.state)?.into_iter().map(|scan| self.step(key, &scan));
            let steps = if self.is_simo() {
                steps.chain([(self.steady(&key.inputs), key.clone(), "no change".to_owned())]).collect()
            } else {
                self.merge_by_target(steps)
            };
            Ok(Sketch { name: self.name(key), high: key.outputs.iter().positions(|&high| high).collect(), steps })
        })
    }

    fn steady(&self, inputs: &[Option<bool>]) -> Bdd {
        cube(&self.variables, inputs.iter().enumerate().filter_map(|(input, level)| Some((input, (*level)?))))
    }

    fn step(&self, key: &Key, scan: &Scan) -> (Bdd, Key, String) {
        let mut next = Key { state: scan.target, ..key.clone() };
        for (direction, index, level) in
            scan.read.iter().chain(&scan.written).filter_map(|event| self.edges[event.index()])
        {
            match direction {
                Direction::Input => next.inputs[index] = Some(level),
                Direction::Output => next.outputs[index] = level,
            }
        }
        let guard = if self.is_simo() {
            cube(&self.variables, self.input(scan.read[0]))
        } else {
            // An input stays unknown only while it is at a level whose edge cannot be its first.
            let unread = self.input_edges(scan.after_changes).filter_map(|edge| self.input(edge.event));
            let unread = unread.filter(|&(input, _)| next.inputs[input].is_none());
            unread.fold(self.steady(&next.inputs), |guard, edge| guard.and_not(&cube(&self.variables, [edge])))
        };
        let events = &self.model.events;
        let read = if scan.read.is_empty() { "no change".to_owned() } else { events.spell(&scan.read) };
        let label = if scan.written.is_empty() { read } else { format!("{read} / {}", events.spell(&scan.written)) };
        (guard, next, label)
    }

    fn merge_by_target(&self, steps: impl Iterator<Item = (Bdd, Key, String)>) -> Vec<(Bdd, Key, String)> {
        let (mut covered, mut merged) = (self.variables.mk_false(), IndexMap::<Key, (Bdd, String)>::new());
        for (guard, target, label) in steps {
            let own = guard.and_not(&covered);
            covered = covered.or(&guard);
            merged.entry(target).and_modify(|known| known.0 = known.0.or(&own)).or_insert((own, label));
        }
        merged.into_iter().map(|(target, (guard, label))| (guard, target, label)).collect()
    }

    /// The signals that are high.
    fn name(&self, key: &Key) -> String {
        let signals = &self.model.signals;
        let inputs =
            key.inputs.iter().positions(|&level| level == Some(true)).map(|input| &*signals.inputs[input].name);
        let outputs = key.outputs.iter().positions(|&level| level).map(|output| &*signals.outputs[output].name);
        let name = key.inputs.contains(&None).then_some("init").into_iter().chain(inputs).chain(outputs).join(".");
        if name.is_empty() { "all_low".to_owned() } else { name }
    }
}
