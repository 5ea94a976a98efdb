//! What follows from a network's wiring.

use super::Source;
use super::network::Network;

/// By signal, but for the order.
pub struct Shape {
    pub order: Vec<usize>,
    pub users: Vec<u32>,
    /// In tables: the longest way from a variable, and the longest to a result.
    pub depths: Vec<usize>,
    pub heights: Vec<usize>,
    /// The latest kind of variable that reaches it, and the latest that may.
    pub sources: Vec<Source>,
    pub ceilings: Vec<Source>,
    pub cells: usize,
}

impl Shape {
    /// `sources` are those of the variables, and `ceilings` those of the results.
    pub fn new(network: &Network, sources: &[Source], ceilings: &[Source]) -> Self {
        let count = network.luts.len();
        let mut shape = Self {
            order: network.order(),
            users: vec![0; count],
            depths: vec![0; count],
            heights: vec![0; count],
            sources: vec![Source::Register; count],
            ceilings: vec![Source::Event; count],
            cells: 0,
        };
        shape.sources[..sources.len()].copy_from_slice(sources);
        shape.ceilings[network.variables..][..ceilings.len()].copy_from_slice(ceilings);

        for &signal in &shape.order {
            let cost = usize::from(network.takes_a_cell(signal));
            shape.cells += cost;
            for &input in network.luts[signal].inputs() {
                shape.users[input] += 1;
                shape.depths[signal] = shape.depths[signal].max(shape.depths[input] + cost);
                shape.sources[signal] = shape.sources[signal].max(shape.sources[input]);
            }
        }
        for &signal in shape.order.iter().rev() {
            let height = shape.heights[signal] + usize::from(network.takes_a_cell(signal));
            for &input in network.luts[signal].inputs() {
                shape.heights[input] = shape.heights[input].max(height);
                shape.ceilings[input] = shape.ceilings[input].min(shape.ceilings[signal]);
            }
        }
        shape
    }

    /// The tables on the longest path.
    pub fn depth(&self) -> usize {
        self.depths.iter().copied().max().unwrap_or(0)
    }
}
