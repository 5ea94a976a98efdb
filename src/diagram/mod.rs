//! Automata, machines, nets and charts as labelled graphs, and their drawings.

mod algebra;
pub mod canvas;
mod curved;
mod glyph;
mod grafcet;
mod layers;
mod sources;
mod svg;

use indexmap::IndexSet;
use itertools::Itertools;
use petgraph::unionfind::UnionFind;

pub use algebra::Algebra;
pub use svg::{can_draw, draw, to_svg};

pub struct Diagram {
    pub title: String,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

#[derive(Clone)]
pub struct Node {
    /// The name, and then what else there is to say.
    pub lines: Vec<String>,
    pub shape: Shape,
    pub is_initial: bool,
    /// A marked or sampled state.
    pub is_picked: bool,
    /// Lets a script find it, as `data-node`.
    pub key: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    State,
    /// Where a transition from every state starts.
    AnyState,
    Place {
        tokens: u16,
    },
    Step,
    Transition,
}

#[derive(Clone)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    pub label: String,
    pub is_dashed: bool,
    pub tip: Tip,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tip {
    Arrow,
    /// A read arc.
    Plain,
    /// An inhibitor arc.
    Circle,
    /// A reset arc.
    DoubleArrow,
}

impl Node {
    fn name(&self) -> &str {
        &self.lines[0]
    }
}

impl Diagram {
    pub fn with_keys(mut self, key_of: impl Fn(usize) -> Option<String>) -> Self {
        for (number, node) in self.nodes.iter_mut().enumerate() {
            node.key = key_of(number);
        }
        self
    }

    fn is_chart(&self) -> bool {
        self.nodes.iter().any(|node| node.shape == Shape::Step)
    }

    /// The initial states or steps, or the places with tokens.
    fn starts(&self) -> Vec<usize> {
        let is_start = |node: &Node| node.is_initial || matches!(node.shape, Shape::Place { tokens: 1.. });
        self.nodes.iter().positions(is_start).collect()
    }

    /// The `size` nodes nearest to the start, with the edges between them.
    pub fn neighbourhood(&self, size: usize) -> Self {
        let successors = self.edges.iter().map(|edge| (edge.from, edge.to)).into_group_map();
        let mut found: IndexSet<_> = self.starts().into_iter().take(1).collect();
        for number in 0..size.min(self.nodes.len()) {
            if found.len() == number {
                found.extend((0..self.nodes.len()).find(|node| !found.contains(node)));
            }
            found.extend(successors.get(&found[number]).into_iter().flatten());
        }

        let kept = found.into_iter().take(size).sorted().collect_vec();
        let title = format!("{}: the {} of {} nodes nearest to the start", self.title, kept.len(), self.nodes.len());
        Self { title, ..self.part(&kept) }
    }

    fn connected_parts(&self) -> Vec<Self> {
        let mut sets = UnionFind::new(self.nodes.len());
        for edge in &self.edges {
            sets.union(edge.from, edge.to);
        }
        let parts = (0..self.nodes.len()).into_group_map_by(|&node| sets.find(node));
        parts.into_values().sorted().map(|nodes| self.part(&nodes)).collect()
    }

    /// `kept` is sorted.
    fn part(&self, kept: &[usize]) -> Self {
        let renumbered = |edge: &Edge| {
            let (from, to) = (kept.binary_search(&edge.from).ok()?, kept.binary_search(&edge.to).ok()?);
            Some(Edge { from, to, ..edge.clone() })
        };
        Self {
            title: self.title.clone(),
            nodes: kept.iter().map(|&node| self.nodes[node].clone()).collect(),
            edges: self.edges.iter().filter_map(renumbered).collect(),
        }
    }
}
