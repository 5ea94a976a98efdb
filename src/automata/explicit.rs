//! The explicit engine: every reachable state of a product, in packed arrays.

use petgraph::graph::{DiGraph, NodeIndex};

use super::{Composition, Lasso, Predicate, StateSet};
use crate::diagnostic::Result;
use crate::limits::Limits;
use crate::model::{Edge, EventId, Graph, StateId};

/// States are numbered breadth first, so a lower number is never further from the initial state.
pub struct Explicit {
    pub tuples: StateSet,
    pub graph: Graph,
}

impl Explicit {
    pub fn explore(composition: &Composition, task: &str, limits: Limits) -> Result<Self> {
        let alphabet = composition.alphabet();
        Self::explore_with(composition, task, limits, |tuple, events| {
            events.extend(alphabet.iter().filter(|&&event| composition.allows(tuple, event)));
        })
    }

    /// `follow` is shown each state in turn, and lists the allowed events to take from it.
    pub fn explore_with(
        composition: &Composition,
        task: &str,
        limits: Limits,
        mut follow: impl FnMut(&[u64], &mut Vec<EventId>),
    ) -> Result<Self> {
        let limits = limits.among_timers(&composition.long_timers());

        // With what is made of them later: reversed edges, and an automaton with named states.
        let (state_bytes, edge_bytes) = (16 * composition.words() + 96, 24);
        let (mut tuples, mut graph) = (StateSet::new(composition.words()), Graph::default());
        let (mut tuple, mut next, mut events) = (composition.initial(), composition.initial(), Vec::new());
        tuples.insert(&tuple);
        while graph.state_count() < tuples.len() {
            limits.admit(task, tuples.len(), tuples.len() * state_bytes + graph.edge_count() * edge_bytes)?;
            if graph.state_count() % (1 << 16) == 1 << 15 {
                (limits.progress)(format_args!("{task}: {} states", tuples.len()));
            }
            tuple.copy_from_slice(tuples.get(graph.state_count()));
            follow(&tuple, &mut events);
            graph.push_state(events.drain(..).map(|event| {
                next.copy_from_slice(&tuple);
                composition.advance(&mut next, event);
                Edge { event, target: StateId::new(tuples.insert(&next).0) }
            }));
        }
        Ok(Self { tuples, graph })
    }

    pub fn satisfying<'s>(
        &'s self,
        composition: &'s Composition,
        predicate: &'s Predicate,
    ) -> impl Iterator<Item = StateId> {
        self.graph.states().filter(|state| predicate.holds_in(composition, self.tuples.get(state.index())))
    }

    fn string_to(&self, goal: StateId) -> Vec<EventId> {
        self.graph.string_between(StateId::FIRST, goal)
    }

    pub fn nearest(&self, composition: &Composition, goal: &Predicate) -> Option<Vec<EventId>> {
        self.satisfying(composition, goal).next().map(|state| self.string_to(state))
    }

    pub fn blocking(&self, composition: &Composition, marked: &Predicate) -> Option<Vec<EventId>> {
        let can_finish =
            Predecessors::new(&self.graph, |_| false).reaching(self.satisfying(composition, marked), |_| true);
        can_finish.iter().position(|can| !can).map(|state| self.string_to(StateId::new(state)))
    }

    pub fn cycle(&self, events: &[EventId]) -> Option<Lasso> {
        let is_used = |edge: &Edge| events.binary_search(&edge.event).is_ok();
        let state = self.graph.states_on_cycles(|_, edge| is_used(edge)).into_iter().flatten().min()?;
        let returns = |from: StateId| self.graph.edges(from).iter().find(|edge| is_used(edge) && edge.target == state);
        let (mut cycle, last) = self.graph.shortest_string(state, is_used, |from| returns(from).is_some())?;
        cycle.push(returns(last)?.event);
        Some(Lasso { stem: self.string_to(state), cycle })
    }
}

impl Graph {
    /// The strongly connected components of the chosen edges, those that others lead to first.
    pub fn components(&self, is_used: impl Fn(StateId, &Edge) -> bool) -> Vec<Vec<StateId>> {
        let mut graph = DiGraph::<(), ()>::with_capacity(self.state_count(), 0);
        self.states().for_each(|_| _ = graph.add_node(()));
        for (source, edge) in self.transitions().filter(|(source, edge)| is_used(*source, edge)) {
            graph.add_edge(NodeIndex::new(source.index()), NodeIndex::new(edge.target.index()), ());
        }
        let components = petgraph::algo::kosaraju_scc(&graph).into_iter();
        components.map(|component| component.into_iter().map(|node| StateId::new(node.index())).collect()).collect()
    }

    /// The components that have a cycle of the chosen edges.
    pub fn states_on_cycles(&self, is_used: impl Fn(StateId, &Edge) -> bool) -> Vec<Vec<StateId>> {
        let loops = |state: StateId| self.edges(state).iter().any(|edge| edge.target == state && is_used(state, edge));
        self.components(&is_used).into_iter().filter(|component| component.len() > 1 || loops(component[0])).collect()
    }
}

/// A graph's edges reversed, each with one flag.
pub struct Predecessors {
    /// Where each state's entries start.
    starts: Vec<u32>,
    /// The source's number, doubled, plus the flag.
    entries: Vec<u32>,
}

impl Predecessors {
    pub fn new(graph: &Graph, flag: impl Fn(EventId) -> bool) -> Self {
        let mut starts = vec![0_u32; graph.state_count() + 1];
        graph.transitions().for_each(|(_, edge)| starts[edge.target.index()] += 1);
        for state in 1..starts.len() {
            starts[state] += starts[state - 1];
        }
        let mut entries = vec![0; graph.edge_count()];
        graph.transitions().for_each(|(source, edge)| {
            let start = &mut starts[edge.target.index()];
            *start -= 1;
            entries[*start as usize] = (source.index() as u32) << 1 | u32::from(flag(edge.event));
        });
        Self { starts, entries }
    }

    /// The source and the flag of each edge into the state.
    pub fn of(&self, state: StateId) -> impl Iterator<Item = (StateId, bool)> {
        let entries = &self.entries[self.starts[state.index()] as usize..self.starts[state.index() + 1] as usize];
        entries.iter().map(|entry| (StateId::new((entry >> 1) as usize), entry & 1 == 1))
    }

    /// For each state, whether it reaches one of `goals` through `usable` states alone.
    pub fn reaching(&self, goals: impl Iterator<Item = StateId>, usable: impl Fn(StateId) -> bool) -> Vec<bool> {
        let mut reaches = vec![false; self.starts.len() - 1];
        let mut queue: Vec<StateId> =
            goals.filter(|&goal| usable(goal)).inspect(|goal| reaches[goal.index()] = true).collect();
        let mut next = 0;
        while let Some(&state) = queue.get(next) {
            for (source, _) in self.of(state) {
                if !reaches[source.index()] && usable(source) {
                    reaches[source.index()] = true;
                    queue.push(source);
                }
            }
            next += 1;
        }
        reaches
    }
}
