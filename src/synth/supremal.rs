//! The supremal controllable, nonblocking supervisor.
//!
//! The product is explored breadth first, but not beyond a state that is bad by itself. Then bad
//! states spread backwards along uncontrollable events, blocking states turn bad, and so on in turn.

use itertools::Itertools;

use super::blame;
use crate::automata::{Composition, Explicit, Predecessors, Predicate, tuple_states};
use crate::diagnostic::Result;
use crate::limits::Limits;
use crate::model::{Automaton, Edge, EventId, Events, Graph, Role, StateId};

/// The most states of a spec with its plants for which looking ahead is sure to be cheap.
const MAX_LOOKAHEAD_STATES: usize = 4_096;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Goal {
    /// All plants are there. Where they allow `tick`, it must be allowed or pre-empted by force.
    Whole,
    /// Some plants are missing, and one of them may be able to pre-empt `tick`.
    Part,
}

#[derive(Clone)]
pub struct Problem<'a> {
    pub events: &'a Events,
    pub plants: Vec<&'a Automaton>,
    pub specs: Vec<&'a Automaton>,
    /// Supervisors that will run beside this one. They restrict as specs do.
    pub context: Vec<&'a Automaton>,
    pub goal: Goal,
}

pub struct Solution {
    /// Part of the product, numbered breadth first.
    pub supervisor: Automaton,
    /// What the supervisor runs against: the problem's plants and context.
    pub surroundings: Vec<Automaton>,
    /// Each spec, with the state that it has in each state of the supervisor, if that is small.
    pub spec_states: Vec<Vec<String>>,
    /// Whether any state of the product had to go.
    pub prunes: bool,
}

/// The explored product, and the order in which its bad states were found.
pub struct Pruned<'a> {
    pub composition: &'a Composition<'a>,
    pub plant_count: usize,
    pub explicit: Explicit,
    /// `ALIVE`, or a number that is higher than those of the states that doomed this one.
    pub fate: Vec<u32>,
    /// The plants allow `tick` here, so it or a forcible event must be left.
    pub needs_escape: Vec<bool>,
    pub is_marked: Vec<bool>,
}

pub const ALIVE: u32 = u32::MAX;

impl<'a> Problem<'a> {
    fn automata(&self) -> impl Iterator<Item = &'a Automaton> {
        self.plants.iter().chain(&self.context).chain(&self.specs).copied()
    }

    pub fn solve(&self, name: &str, limits: Limits) -> Result<Solution> {
        self.with_pruned_product(limits, |pruned| {
            let (surroundings, count) = (self.plants.iter().chain(&self.context), self.automata().count());
            let has_lookaheads = pruned.composition.automata().len() > count;
            let prunes = has_lookaheads || pruned.fate.iter().any(|&fate| fate != ALIVE);
            let (supervisor, spec_states) = pruned.survivors(name, count - self.specs.len()..count);
            Ok(Solution { supervisor, surroundings: surroundings.copied().cloned().collect(), spec_states, prunes })
        })
    }

    /// `finish` gets a product whose initial state is good.
    pub fn with_pruned_product<T>(&self, limits: Limits, finish: impl FnOnce(Pruned) -> Result<T>) -> Result<T> {
        let lookaheads = self.specs.iter().filter_map(|spec| self.lookahead(spec, limits)).collect_vec();
        let composition = Composition::new(self.automata().chain(&lookaheads), self.events.len());
        let pruned = self.pruned(&composition, limits)?;
        if pruned.fate[0] == ALIVE {
            return finish(pruned);
        }

        // A lookahead hides the last steps to the trouble, which are what a person needs to see.
        let plain = Composition::new(self.automata(), self.events.len());
        let telling = (!lookaheads.is_empty()).then(|| self.pruned(&plain, limits.at_most(2_000_000)).ok()).flatten();
        Err(blame::explain(telling.as_ref().unwrap_or(&pruned), self.events).rejected())
    }

    fn pruned<'c>(&self, composition: &'c Composition<'c>, limits: Limits) -> Result<Pruned<'c>> {
        let is_timed = self.goal == Goal::Whole && composition.participants(EventId::TICK).next().is_some();
        let is_unstoppable = |event| self.events.is_uncontrollable(event);
        let mut pruned = Pruned::explore(composition, self.plants.len(), &is_unstoppable, is_timed, limits)?;
        pruned.prune(&is_unstoppable, limits);
        Ok(pruned)
    }

    /// A spec with the plants whose uncontrollable events it watches, less the states from which those
    /// events alone would break it. As one more component it keeps the search out of most bad states.
    fn lookahead(&self, spec: &Automaton, limits: Limits) -> Option<Automaton> {
        let is_watched = |plant: &&Automaton| {
            spec.alphabet.iter().any(|&event| self.events.is_uncontrollable(event) && plant.knows(event))
        };
        let (near, far): (Vec<&Automaton>, Vec<&Automaton>) = self.plants.iter().copied().partition(is_watched);
        near.iter()
            .try_fold(spec.states.len(), |size, plant| size.checked_mul(plant.states.len()))
            .filter(|&size| size <= MAX_LOOKAHEAD_STATES)?;
        // A plant that is left out may rule out an event that it shares.
        let is_unstoppable =
            |event: EventId| self.events.is_uncontrollable(event) && !far.iter().any(|plant| plant.knows(event));
        let composition = Composition::new(near.iter().copied().chain([spec]), self.events.len());
        let mut pruned = Pruned::explore(&composition, near.len(), &is_unstoppable, false, limits).ok()?;
        pruned.is_marked.fill(true);
        pruned.prune(&is_unstoppable, limits);
        let is_useful = pruned.fate[0] == ALIVE && pruned.fate.iter().any(|&fate| fate != ALIVE);
        is_useful.then(|| Automaton { role: spec.role, ..pruned.survivors(&spec.name, 0..0).0 })
    }
}

impl<'a> Pruned<'a> {
    fn explore(
        composition: &'a Composition<'a>,
        plant_count: usize,
        is_unstoppable: &dyn Fn(EventId) -> bool,
        is_timed: bool,
        limits: Limits,
    ) -> Result<Self> {
        let automata = composition.automata();
        let alphabet = composition.alphabet().into_iter().map(|event| (event, is_unstoppable(event))).collect_vec();
        let marked = Predicate::marked(automata, 0..automata.len());
        let forbidden = Predicate::any(automata.iter().enumerate().map(|(position, automaton)| {
            Predicate::states(position, automaton, |state| automaton.state(state).forbidden)
        }));
        let (mut fate, mut needs_escape, mut is_marked) = (Vec::new(), Vec::new(), Vec::new());
        let explicit = Explicit::explore_with(composition, "synthesis", limits, |tuple, allowed| {
            // Plants come first, so the first automaton to block an event tells whether they allow it.
            let is_bad = forbidden.holds_in(composition, tuple)
                || alphabet.iter().any(|&(event, is_unstoppable)| match composition.blockers(tuple, event).next() {
                    Some(blocker) => is_unstoppable && blocker >= plant_count,
                    None => {
                        allowed.push(event);
                        false
                    }
                });
            if is_bad {
                allowed.clear();
            }
            fate.push(if is_bad { 0 } else { ALIVE });
            needs_escape.push(
                is_timed
                    && composition.blockers(tuple, EventId::TICK).next().is_none_or(|blocker| blocker >= plant_count),
            );
            is_marked.push(marked.holds_in(composition, tuple));
        })?;
        Ok(Self { composition, plant_count, explicit, fate, needs_escape, is_marked })
    }

    fn prune(&mut self, is_unstoppable: &dyn Fn(EventId) -> bool, limits: Limits) {
        let (graph, fate) = (&self.explicit.graph, &mut self.fate);
        let last_event = self.composition.alphabet().last().map_or(0, |event| event.index());
        let is_unstoppable = (0..=last_event).map(|event| is_unstoppable(EventId::new(event))).collect_vec();
        let predecessors = Predecessors::new(graph, |event| is_unstoppable[event.index()]);

        // How many ways are left by `tick` or by a forcible event, where one is needed.
        let ways = |state: StateId| {
            graph.edges(state).iter().filter(|edge| !is_unstoppable[edge.event.index()]).count() as u32
        };
        let mut escapes = graph
            .states()
            .map(|state| if self.needs_escape[state.index()] { ways(state) } else { u32::MAX })
            .collect_vec();

        let mut doomed =
            graph.states().filter(|state| fate[state.index()] != ALIVE || escapes[state.index()] == 0).collect_vec();
        for round in 0.. {
            let clock = &mut (fate.iter().filter(|&&fate| fate != ALIVE).max().map_or(0, |last| last + 1));
            doomed.iter().for_each(|state| fate[state.index()] = fate[state.index()].min(*clock));

            // First in, first out: the earliest cause of a state's fate is then also the nearest.
            let mut queue = std::collections::VecDeque::from(doomed);
            while let Some(state) = queue.pop_front() {
                for (source, is_unstoppable) in predecessors.of(state) {
                    escapes[source.index()] -= u32::from(!is_unstoppable);
                    if fate[source.index()] == ALIVE && (is_unstoppable || escapes[source.index()] == 0) {
                        *clock += 1;
                        fate[source.index()] = *clock;
                        queue.push_back(source);
                    }
                }
            }

            let can_finish = predecessors
                .reaching(graph.states().filter(|state| self.is_marked[state.index()]), |state| {
                    fate[state.index()] == ALIVE
                });
            doomed =
                graph.states().filter(|state| fate[state.index()] == ALIVE && !can_finish[state.index()]).collect();
            if doomed.is_empty() || fate[0] != ALIVE {
                return;
            }
            (limits.progress)(format_args!("synthesis: pruning round {round}"));
        }
    }

    /// The good states that can be reached, and the state names of the automata at `specs` in each.
    /// Automata after those are lookaheads, which take no part in a name.
    fn survivors(self, name: &str, specs: std::ops::Range<usize>) -> (Automaton, Vec<Vec<String>>) {
        const MAX_NAMED_STATES: usize = 20_000;
        let Self { composition, explicit: Explicit { tuples, graph: product }, fate, .. } = self;
        let (kept, graph) = if fate.iter().all(|&fate| fate == ALIVE) {
            (product.states().collect(), product)
        } else {
            living_part(&product, &fate)
        };
        let named = if specs.end == 0 { composition.automata().len() } else { specs.end };
        let states = tuple_states(composition, named, kept.iter().map(|state| tuples.get(state.index())));
        let spec_states = specs.filter(|_| kept.len() <= MAX_NAMED_STATES).map(|position| {
            let name = |state: &StateId| {
                composition.automata()[position]
                    .state(composition.state_of(tuples.get(state.index()), position))
                    .name
                    .clone()
            };
            kept.iter().map(name).collect()
        });
        let alphabet = composition.alphabet();
        (
            Automaton {
                name: name.to_owned(),
                role: Role::Supervisor,
                place: None,
                alphabet,
                states,
                initial: StateId::FIRST,
                graph,
            },
            spec_states.collect(),
        )
    }
}

/// The old numbers of the good states that can be reached, and the graph among them.
pub fn living_part(product: &Graph, fate: &[u32]) -> (Vec<StateId>, Graph) {
    let (mut kept, mut graph, mut number) = (vec![StateId::FIRST], Graph::default(), vec![u32::MAX; fate.len()]);
    number[0] = 0;
    while let Some(&state) = kept.get(graph.state_count()) {
        graph.push_state(product.edges(state).iter().filter(|edge| fate[edge.target.index()] == ALIVE).map(
            |&Edge { event, target }| {
                if number[target.index()] == u32::MAX {
                    number[target.index()] = kept.len() as u32;
                    kept.push(target);
                }
                Edge { event, target: StateId::new(number[target.index()] as usize) }
            },
        ));
    }
    (kept, graph)
}
