//! Gives each item its `x`. Items that should be in line form a column, and columns move towards what they link to.

use itertools::Itertools;
use petgraph::algo::toposort;
use petgraph::graphmap::DiGraphMap;

use super::Layers;

const SPACE: i32 = 16;
const ROUNDS: usize = 200;

/// Where an item goes that has an even number of links on one side.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Alignment {
    Between,
    WithLeft,
}

/// Two columns, and the least distance between them.
struct Spacing {
    left: usize,
    right: usize,
    distance: f64,
}

impl Layers {
    pub(super) fn position(&mut self, alignment: Alignment) {
        let columns = self.columns(alignment);
        let spacings = self.spacings(&columns);
        let mut links = Vec::new();
        for (upper, item) in self.items.iter().enumerate() {
            let pairs = item.below.iter().map(|&lower| (columns[upper], columns[lower]));
            links.extend(pairs.filter(|(one, other)| one != other));
        }

        let mut xs = vec![0.0; self.items.len()];
        for _ in 0..ROUNDS {
            xs = spaced(&drawn_together(&xs, &links), &spacings);
        }
        for (item, column) in self.items.iter_mut().zip(columns) {
            item.x = xs[column].round() as i32;
        }
    }

    /// For each item, the top item of its column. Columns never cross.
    fn columns(&self, alignment: Alignment) -> Vec<usize> {
        let places = self.places();
        let middle = |neighbours: &[usize]| {
            let has_middle = neighbours.len() % 2 == 1 || alignment == Alignment::WithLeft;
            let mut sorted = neighbours.iter().copied().sorted_by_key(|&item| places[item]);
            sorted.nth(neighbours.len().saturating_sub(1) / 2).filter(|_| has_middle)
        };

        let mut columns = (0..self.items.len()).collect_vec();
        for row in &self.rows {
            let mut first_free = 0;
            for &item in row {
                let Some(upper) = middle(&self.items[item].above) else { continue };
                if places[upper] >= first_free && middle(&self.items[upper].below) == Some(item) {
                    columns[item] = columns[upper];
                    first_free = places[upper] + 1;
                }
            }
        }
        columns
    }

    /// Sorted from left to right.
    fn spacings(&self, columns: &[usize]) -> Vec<Spacing> {
        let mut graph = DiGraphMap::<usize, i32>::new();
        for pair in self.rows.iter().flat_map(|row| row.windows(2)) {
            let distance = self.items[pair[0]].extent.right + SPACE + self.items[pair[1]].extent.left;
            let (left, right) = (columns[pair[0]], columns[pair[1]]);
            let known = graph.edge_weight(left, right).copied().unwrap_or(0);
            graph.add_edge(left, right, distance.max(known));
        }

        let order = toposort(&graph, None).expect("columns never cross");
        let edges = order.into_iter().flat_map(|column| graph.edges(column));
        edges.map(|(left, right, &distance)| Spacing { left, right, distance: distance.into() }).collect()
    }
}

/// Each column at the mean of itself and those that it links to.
fn drawn_together(xs: &[f64], links: &[(usize, usize)]) -> Vec<f64> {
    let (mut sums, mut counts) = (xs.to_vec(), vec![1.0; xs.len()]);
    for &(upper, lower) in links {
        for (own, other) in [(upper, lower), (lower, upper)] {
            sums[own] += xs[other];
            counts[own] += 1.0;
        }
    }
    sums.iter().zip(counts).map(|(sum, count)| sum / count).collect()
}

/// Pushing to the right keeps all distances, and so does pushing to the left. Then so does the mean of the two.
fn spaced(xs: &[f64], spacings: &[Spacing]) -> Vec<f64> {
    let (mut rightward, mut leftward) = (xs.to_vec(), xs.to_vec());
    for &Spacing { left, right, distance } in spacings {
        rightward[right] = rightward[right].max(rightward[left] + distance);
    }
    for &Spacing { left, right, distance } in spacings.iter().rev() {
        leftward[left] = leftward[left].min(leftward[right] - distance);
    }
    rightward.iter().zip(leftward).map(|(one, other)| (one + other) / 2.0).collect()
}
