//! Images, and the states that they lead to in the end.
//!
//! Saturation (Ciardo and colleagues) closes the lower part of a diagram under the events that touch only that part, before
//! it takes an event that reaches higher. The sets in between then stay about as small as the result.

use itertools::Itertools;
use oxidd::bdd::BDDFunction;
use oxidd::util::Ref;
use oxidd::{BooleanFunction, Function, HasLevel, InnerNode, Manager, ManagerRef, Node};
use oxidd_core::LevelView;
use oxidd_core::util::EdgeDropGuard;
use rustc_hash::FxHashMap;

use super::store::{Nodes, Set, Store, granted, run_out_of_nodes};

const MOST_CACHED: usize = 1 << 22;
/// From this many bits on, a search that takes more steps a bit than this is tried in the mirror.
const LONG_CHAIN_BITS: usize = 256;
const STEPS_A_BIT: usize = 100;
const NO_LEVEL: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forward,
    Backward,
}

/// Pairs of states. The bits that it does not write stay as they are.
#[derive(Clone)]
pub struct Relation {
    pub pairs: Set,
    /// Sorted.
    pub written: Vec<u32>,
}

impl Relation {
    pub fn first_bit(&self) -> u32 {
        self.pairs.top().map_or(NO_LEVEL, |top| top as u32 / 2).min(self.written.first().copied().unwrap_or(NO_LEVEL))
    }

    /// Only the pairs that meet this condition.
    pub fn only(&self, condition: &Set) -> Self {
        Self { pairs: &self.pairs & condition, written: self.written.clone() }
    }
}

#[derive(Clone, Copy)]
struct Search<'a> {
    direction: Direction,
    relations: &'a [&'a Relation],
    start: &'a Set,
    within: &'a Set,
}

impl Store<'_> {
    /// The states of `within` that are one step from `states`.
    pub fn image(&self, direction: Direction, relation: &Relation, states: &Set, within: &Set) -> Set {
        self.manager.with_manager_shared(|nodes| {
            let mut kernel = Kernel::new(self, nodes, direction, vec![relation]);
            let [states, pairs, within] = [states, &relation.pairs, within].map(|set| set.0.as_edge(nodes));
            Set(BDDFunction::from_edge(nodes, kernel.image(0, states, pairs, within).into_edge()))
        })
    }

    /// The states of `within` that are any number of steps from `states`, on a way that stays in it.
    pub fn reach<'r>(
        &self,
        direction: Direction,
        relations: impl IntoIterator<Item = &'r Relation>,
        states: &Set,
        within: &Set,
    ) -> Set {
        let is_moving = |relation: &&Relation| !relation.written.is_empty() && !relation.pairs.is_empty();
        let relations = relations.into_iter().filter(is_moving).collect_vec();
        let search = Search { direction, relations: &relations, start: &(states & within), within };

        if self.bits >= LONG_CHAIN_BITS {
            let budget = self.bits * STEPS_A_BIT;
            if let Some(reached) = self.saturated(search, budget).or_else(|| self.in_the_mirror(search, budget)) {
                return reached;
            }
        }
        self.saturated(search, usize::MAX).expect("it has no budget to pass")
    }

    fn in_the_mirror(&self, search: Search, budget: usize) -> Option<Set> {
        let (start, within) = (&self.mirrored(search.start)?, &self.mirrored(search.within)?);
        let relations: Vec<_> =
            search.relations.iter().map(|own| self.mirrored_relation(own)).collect::<Option<_>>()?;
        self.mirrored(
            &self.saturated(Search { relations: &relations.iter().collect_vec(), start, within, ..search }, budget)?,
        )
    }

    /// `None` if it takes more steps than the budget.
    fn saturated(&self, Search { direction, relations, start, within }: Search, budget: usize) -> Option<Set> {
        let relations = relations.iter().copied().sorted_by_cached_key(|relation| relation.first_bit()).collect();
        self.manager.with_manager_shared(|nodes| {
            let mut kernel = Kernel::new(self, nodes, direction, relations);
            kernel.last_step = self.steps().saturating_add(budget);
            let reached = kernel.saturate(0, start.0.as_edge(nodes), within.0.as_edge(nodes));
            (!kernel.has_given_up()).then(|| Set(BDDFunction::from_edge(nodes, reached.into_edge())))
        })
    }
}

type Borrowed<'e, 'id> = Ref<'e, <Nodes<'id> as Manager>::Edge>;
type Owned<'m, 'id> = EdgeDropGuard<'m, Nodes<'id>>;

struct Kernel<'m, 'id: 'm> {
    store: &'m Store<'m>,
    nodes: &'m Nodes<'id>,
    direction: Direction,
    /// By their first bits.
    relations: Vec<&'m Relation>,
    first_bits: Vec<u32>,
    empty: Owned<'m, 'id>,
    full: Owned<'m, 'id>,
    /// By the number of a relation, and those of three nodes. Saturation has `NO_LEVEL` for one of them.
    cache: FxHashMap<[u32; 4], Owned<'m, 'id>>,
    collections: u64,
    /// Past this count of the store's steps, saturation returns what it has.
    last_step: usize,
}

impl<'m, 'id: 'm> Kernel<'m, 'id> {
    fn new(store: &'m Store<'m>, nodes: &'m Nodes<'id>, direction: Direction, relations: Vec<&'m Relation>) -> Self {
        Self {
            first_bits: relations.iter().map(|relation| relation.first_bit()).collect(),
            empty: Owned::new(nodes, BDDFunction::f_edge(nodes)),
            full: Owned::new(nodes, BDDFunction::t_edge(nodes)),
            cache: FxHashMap::default(),
            collections: nodes.gc_count(),
            last_step: usize::MAX,
            store,
            nodes,
            direction,
            relations,
        }
    }

    fn has_given_up(&self) -> bool {
        self.store.steps() > self.last_step
    }

    fn own(&self, edge: Borrowed<'_, 'id>) -> Owned<'m, 'id> {
        Owned::new(self.nodes, self.nodes.clone_edge(edge))
    }

    fn is_empty(&self, edge: Borrowed<'_, 'id>) -> bool {
        edge.node_id() == self.empty.node_id()
    }

    fn level(&self, edge: Borrowed<'_, 'id>) -> u32 {
        match self.nodes.get_node(edge) {
            Node::Inner(node) => node.level(),
            Node::Terminal(_) => NO_LEVEL,
        }
    }

    /// Where the variable is low, and where it is high.
    fn halves<'e>(nodes: &'e Nodes<'id>, edge: Borrowed<'e, 'id>, level: u32) -> [Borrowed<'e, 'id>; 2] {
        match nodes.get_node(edge) {
            Node::Inner(node) if node.level() == level => [node.child(1), node.child(0)],
            _ => [edge, edge],
        }
    }

    fn node(&self, level: u32, low: Owned<'m, 'id>, high: Owned<'m, 'id>) -> Owned<'m, 'id> {
        if low.node_id() == high.node_id() {
            return low;
        }
        let node = InnerNode::new(level, [high.into_edge(), low.into_edge()]);
        let inserted = self.nodes.level(level).get_or_insert(node);
        Owned::new(self.nodes, granted(inserted))
    }

    fn union(&self, one: &Owned<'m, 'id>, other: &Owned<'m, 'id>) -> Owned<'m, 'id> {
        Owned::new(self.nodes, granted(BDDFunction::or_edge(self.nodes, one.borrowed(), other.borrowed())))
    }

    fn known(&mut self, key: &[u32; 4]) -> Option<Owned<'m, 'id>> {
        if self.store.spend(1) {
            self.cache.clear();
            self.collections = self.nodes.gc_count();
        } else if self.nodes.gc_count() != self.collections {
            // The crate collects by itself only when its table is nearly full.
            run_out_of_nodes();
        }
        self.cache.get(key).map(|edge| self.own(edge.borrowed()))
    }

    fn remember(&mut self, key: [u32; 4], result: Owned<'m, 'id>) -> Owned<'m, 'id> {
        if self.cache.len() >= MOST_CACHED {
            self.cache.clear();
        }
        self.cache.insert(key, self.own(result.borrowed()));
        result
    }

    fn image(
        &mut self,
        relation: usize,
        states: Borrowed<'_, 'id>,
        pairs: Borrowed<'_, 'id>,
        within: Borrowed<'_, 'id>,
    ) -> Owned<'m, 'id> {
        if self.is_empty(states) || self.is_empty(pairs) || self.is_empty(within) {
            return self.own(self.empty.borrowed());
        }
        let (nodes, written) = (self.nodes, &self.relations[relation].written);
        let is_past_writes = written.last().is_none_or(|&last| self.level(states) / 2 > last);
        if is_past_writes && pairs.node_id() == self.full.node_id() {
            return Owned::new(nodes, granted(BDDFunction::and_edge(nodes, states, within)));
        }

        let key = [relation, states.node_id(), pairs.node_id(), within.node_id()].map(|number| number as u32);
        if let Some(result) = self.known(&key) {
            return result;
        }

        let bit = self.level(states).min(self.level(pairs)).min(self.level(within)) / 2;
        let [states, pairs, within] = [states, pairs, within].map(|edge| Self::halves(nodes, edge, 2 * bit));
        let [low, high] = if written.binary_search(&bit).is_err() {
            [0, 1].map(|level| self.image(relation, states[level], pairs[level], within[level]))
        } else {
            let pairs = pairs.map(|edge| Self::halves(nodes, edge, 2 * bit + 1));
            [0, 1].map(|to| {
                let [one, other] = [0, 1].map(|from| {
                    let pairs = if self.direction == Direction::Forward { pairs[from][to] } else { pairs[to][from] };
                    self.image(relation, states[from], pairs, within[to])
                });
                self.union(&one, &other)
            })
        };
        let result = self.node(2 * bit, low, high);
        self.remember(key, result)
    }

    /// Under the relations from this one on. The states are all `within`.
    fn saturate(&mut self, first: usize, states: Borrowed<'_, 'id>, within: Borrowed<'_, 'id>) -> Owned<'m, 'id> {
        let is_settled = self.is_empty(states) || states.node_id() == within.node_id();
        if first == self.relations.len() || is_settled || self.has_given_up() {
            return self.own(states);
        }
        let key = [first as u32, states.node_id() as u32, NO_LEVEL, within.node_id() as u32];
        if let Some(result) = self.known(&key) {
            return result;
        }

        let level = self.level(states).min(self.level(within));
        let result = if level / 2 < self.first_bits[first] {
            let [states, within] = [states, within].map(|edge| Self::halves(self.nodes, edge, level));
            let [low, high] = [0, 1].map(|half| self.saturate(first, states[half], within[half]));
            self.node(level, low, high)
        } else {
            self.close(first, states, within)
        };
        self.remember(key, result)
    }

    /// Takes the relations that start at one bit in turn, and saturates below it whenever one has added something.
    fn close(&mut self, first: usize, states: Borrowed<'_, 'id>, within: Borrowed<'_, 'id>) -> Owned<'m, 'id> {
        let end = first + self.first_bits[first..].partition_point(|&bit| bit == self.first_bits[first]);
        let mut reached = self.saturate(end, states, within);

        let mut idle_turns = 0;
        for relation in (first..end).cycle() {
            if self.has_given_up() {
                break;
            }

            let pairs = self.relations[relation].pairs.0.as_edge(self.nodes);
            let image = self.image(relation, reached.borrowed(), pairs, within);
            let more = self.union(&reached, &image);
            if more.node_id() != reached.node_id() {
                (reached, idle_turns) = (self.saturate(end, more.borrowed(), within), 0);
                continue;
            }

            idle_turns += 1;
            if idle_turns == end - first {
                break;
            }
        }
        reached
    }
}
