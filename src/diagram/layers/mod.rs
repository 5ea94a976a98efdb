//! Sugiyama's layout: nodes go into layers, and an edge has an item of its own in each layer that it passes.
//!
//! A label is such an item too. No two items overlap, so neither do labels, nodes and the lines between them.

mod order;
mod position;
mod rank;

pub use position::Alignment;
pub use rank::{depth_first_order, flow_order, ranks};

/// The room that an item takes, to each side of the line that runs through it.
#[derive(Clone, Copy, Default)]
pub struct Extent {
    pub left: i32,
    pub right: i32,
    pub height: i32,
}

pub struct Item {
    pub layer: usize,
    pub extent: Extent,
    /// Set by `arrange`.
    pub x: i32,
    /// The items that it is linked to, in the layers next to its own.
    pub above: Vec<usize>,
    pub below: Vec<usize>,
}

#[derive(Default)]
pub struct Layers {
    pub items: Vec<Item>,
    /// The items of each layer, from left to right.
    rows: Vec<Vec<usize>>,
}

impl Layers {
    /// Items are numbered in the order in which they are added.
    pub fn add(&mut self, layer: usize, extent: Extent) -> usize {
        self.rows.resize(self.rows.len().max(layer + 1), Vec::new());
        self.items.push(Item { layer, extent, x: 0, above: Vec::new(), below: Vec::new() });
        self.items.len() - 1
    }

    /// Links two items through the layers between them. Returns the whole chain, from the top.
    pub fn connect(&mut self, upper: usize, lower: usize) -> Vec<usize> {
        let mut chain = vec![upper];
        for layer in self.items[upper].layer + 1..self.items[lower].layer {
            chain.push(self.add(layer, Extent::default()));
        }
        chain.push(lower);

        for link in chain.windows(2) {
            self.items[link[0]].below.push(link[1]);
            self.items[link[1]].above.push(link[0]);
        }
        chain
    }

    pub fn arrange(&mut self, alignment: Alignment) {
        self.untangle();
        self.position(alignment);
    }

    /// The top and the bottom of each layer, given the height of the gap below each.
    pub fn bands(&self, gap_below: impl Fn(usize) -> i32) -> Vec<Band> {
        let (mut bands, mut top) = (Vec::new(), 0);
        for (layer, row) in self.rows.iter().enumerate() {
            let bottom = top + row.iter().map(|&item| self.items[item].extent.height).max().unwrap_or(0);
            bands.push(Band { top, bottom });
            top = bottom + gap_below(layer);
        }
        bands
    }

    /// How far sideways a link from this layer to the next goes, at most.
    pub fn longest_shift(&self, layer: usize) -> i32 {
        let uppers = self.rows[layer].iter().map(|&item| &self.items[item]);
        let shifts = uppers.flat_map(|upper| upper.below.iter().map(|&lower| (self.items[lower].x - upper.x).abs()));
        shifts.max().unwrap_or(0)
    }
}

#[derive(Clone, Copy)]
pub struct Band {
    pub top: i32,
    pub bottom: i32,
}

impl Band {
    pub fn middle(self) -> i32 {
        (self.top + self.bottom) / 2
    }
}
