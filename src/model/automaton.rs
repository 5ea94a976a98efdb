//! Deterministic automata.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::{EventId, Role};
use crate::diagnostic::Place;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub struct StateId(u32);

impl StateId {
    pub const FIRST: Self = Self(0);

    pub fn new(index: usize) -> Self {
        Self(index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub event: EventId,
    pub target: StateId,
}

/// The labels on the way from a search's start to `end`. `parent` gives the node before one, and the label from there.
pub fn way_to<N, L>(end: N, parent: impl Fn(N) -> Option<(N, L)>) -> Vec<L> {
    let (mut labels, mut node) = (Vec::new(), end);
    while let Some((before, label)) = parent(node) {
        labels.push(label);
        node = before;
    }
    labels.reverse();
    labels
}

/// Transitions in one packed array, state by state, each state's in the order written.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    /// Where each state's edges end.
    ends: Vec<u32>,
    edges: Vec<Edge>,
}

impl Graph {
    /// Adds the next state, with its edges.
    pub fn push_state(&mut self, edges: impl IntoIterator<Item = Edge>) {
        self.edges.extend(edges);
        self.ends.push(self.edges.len() as u32);
    }

    pub fn state_count(&self) -> usize {
        self.ends.len()
    }

    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    pub fn states(&self) -> impl DoubleEndedIterator<Item = StateId> + use<> {
        (0..self.state_count()).map(StateId::new)
    }

    pub fn edges(&self, state: StateId) -> &[Edge] {
        let start = state.index().checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.edges[start as usize..self.ends[state.index()] as usize]
    }

    /// Every edge with its source.
    pub fn transitions(&self) -> impl Iterator<Item = (StateId, Edge)> {
        self.states().flat_map(|state| self.edges(state).iter().map(move |&edge| (state, edge)))
    }

    pub fn successor(&self, state: StateId, event: EventId) -> Option<StateId> {
        self.edges(state).iter().find(|edge| edge.event == event).map(|edge| edge.target)
    }

    /// A shortest string of the chosen edges from `start` to a goal, and the goal that it ends in.
    pub fn shortest_string(
        &self,
        start: StateId,
        is_used: impl Fn(&Edge) -> bool,
        mut is_goal: impl FnMut(StateId) -> bool,
    ) -> Option<(Vec<EventId>, StateId)> {
        let mut parents = FxHashMap::from_iter([(start, None)]);
        let mut queue = VecDeque::from([start]);
        while let Some(state) = queue.pop_front() {
            if is_goal(state) {
                return Some((way_to(state, |state| parents[&state]), state));
            }
            for edge in self.edges(state).iter().filter(|edge| is_used(edge)) {
                parents.entry(edge.target).or_insert_with(|| {
                    queue.push_back(edge.target);
                    Some((state, edge.event))
                });
            }
        }
        None
    }

    /// A shortest string from `start` to a state that it reaches.
    pub fn string_between(&self, start: StateId, goal: StateId) -> Vec<EventId> {
        self.shortest_string(start, |_| true, |state| state == goal).expect("the goal is reachable").0
    }

    /// The states that `start` reaches, breadth first, taking edges in their order.
    pub fn reachable(&self, start: StateId) -> Vec<StateId> {
        let mut seen = vec![false; self.state_count()];
        seen[start.index()] = true;
        let (mut order, mut queue) = (Vec::new(), VecDeque::from([start]));
        while let Some(state) = queue.pop_front() {
            order.push(state);
            for edge in self.edges(state) {
                if !std::mem::replace(&mut seen[edge.target.index()], true) {
                    queue.push_back(edge.target);
                }
            }
        }
        order
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct State {
    pub name: String,
    pub marked: bool,
    /// Synthesis keeps the closed loop out of such a state.
    pub forbidden: bool,
    /// It is forbidden because an uncontrollable event would take a variable out of its range.
    pub overflows: bool,
}

/// A deterministic automaton whose states have distinct names.
#[derive(Clone, Debug)]
pub struct Automaton {
    pub name: String,
    pub role: Role,
    pub place: Option<Place>,
    /// Sorted. An event here that is on no edge is blocked for good.
    pub alphabet: Vec<EventId>,
    pub states: Vec<State>,
    pub initial: StateId,
    pub graph: Graph,
}

impl Automaton {
    /// A helper with unnamed, marked states, of which the first is initial.
    pub fn from_fn(
        state_count: usize,
        mut alphabet: Vec<EventId>,
        target: impl Fn(usize, EventId) -> Option<usize>,
    ) -> Self {
        alphabet.sort_unstable();
        let mut graph = Graph::default();
        for state in 0..state_count {
            graph.push_state(
                alphabet.iter().filter_map(|&event| Some(Edge { event, target: StateId::new(target(state, event)?) })),
            );
        }
        let states = vec![State { name: String::new(), marked: true, forbidden: false, overflows: false }; state_count];
        Self { name: String::new(), role: Role::Plant, place: None, alphabet, states, initial: StateId::FIRST, graph }
    }

    pub fn knows(&self, event: EventId) -> bool {
        self.alphabet.binary_search(&event).is_ok()
    }

    pub fn state(&self, state: StateId) -> &State {
        &self.states[state.index()]
    }

    pub fn edges(&self, state: StateId) -> &[Edge] {
        self.graph.edges(state)
    }

    /// The events of the alphabet that are on no transition.
    pub fn blocked_events(&self) -> Vec<EventId> {
        let mut is_used = vec![false; self.alphabet.last().map_or(0, |last| last.index() + 1)];
        self.graph.edges.iter().for_each(|edge| is_used[edge.event.index()] = true);
        self.alphabet.iter().copied().filter(|event| !is_used[event.index()]).collect()
    }

    /// "supervisor `B4`", for messages.
    pub fn title(&self) -> String {
        self.role.title(&self.name)
    }

    /// The reachable part, numbered breadth first from the initial state.
    pub fn reachable_part(&self) -> Self {
        let order = self.graph.reachable(self.initial);
        let mut number = vec![StateId::FIRST; self.states.len()];
        for (new, old) in order.iter().enumerate() {
            number[old.index()] = StateId::new(new);
        }
        self.renumbered(&order, &number)
    }

    /// Keeps the states `kept`, in that order; `number` gives each old state's new number.
    pub fn renumbered(&self, kept: &[StateId], number: &[StateId]) -> Self {
        let mut graph = Graph::default();
        for &state in kept {
            graph
                .push_state(self.edges(state).iter().map(|edge| Edge { target: number[edge.target.index()], ..*edge }));
        }
        Self {
            name: self.name.clone(),
            role: self.role,
            place: self.place.clone(),
            alphabet: self.alphabet.clone(),
            states: kept.iter().map(|&state| self.state(state).clone()).collect(),
            initial: number[self.initial.index()],
            graph,
        }
    }

    /// The same behaviour with `tick` in the alphabet: an automaton without it lets it pass everywhere.
    pub fn with_tick(mut self) -> Self {
        if !self.knows(EventId::TICK) {
            let mut graph = Graph::default();
            for state in self.graph.states() {
                let tick = Edge { event: EventId::TICK, target: state };
                graph.push_state(self.edges(state).iter().copied().chain([tick]));
            }
            self.graph = graph;
            self.alphabet.insert(0, EventId::TICK);
        }
        self
    }
}
