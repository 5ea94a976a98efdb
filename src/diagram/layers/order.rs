//! Orders each layer so that few links cross.

use itertools::Itertools;

use super::Layers;

const SWEEPS: usize = 16;

impl Layers {
    pub(super) fn untangle(&mut self) {
        self.fill_rows();
        let (mut best, mut fewest) = (self.rows.clone(), self.crossings());
        for sweep in 0..SWEEPS {
            if fewest == 0 {
                break;
            }
            self.sweep(sweep % 2 == 0);
            // Swapping on a tie as well, now and then, lets a long edge work its way past a node.
            self.swap_neighbours(sweep % 4 >= 2);

            let crossings = self.crossings();
            if crossings < fewest {
                (best, fewest) = (self.rows.clone(), crossings);
            }
        }
        self.rows = best;
    }

    /// Depth first, which draws a tree with no crossing.
    fn fill_rows(&mut self) {
        let mut is_placed = vec![false; self.items.len()];
        let mut pending = (0..self.items.len()).rev().filter(|&item| self.items[item].above.is_empty()).collect_vec();
        while let Some(item) = pending.pop() {
            if !std::mem::replace(&mut is_placed[item], true) {
                self.rows[self.items[item].layer].push(item);
                pending.extend(self.items[item].below.iter().rev());
            }
        }
    }

    /// For each item, its position in its row.
    pub(super) fn places(&self) -> Vec<usize> {
        let mut places = vec![0; self.items.len()];
        for (place, &item) in self.rows.iter().flat_map(|row| row.iter().enumerate()) {
            places[item] = place;
        }
        places
    }

    /// Sorts each row by the mean place of its items' neighbours in the row before. An item with none stays.
    fn sweep(&mut self, is_downward: bool) {
        let mut places = self.places();
        for step in 0..self.rows.len() {
            let layer = if is_downward { step } else { self.rows.len() - 1 - step };
            let neighbours = |item: usize| if is_downward { &self.items[item].above } else { &self.items[item].below };
            let mean = |&item: &usize| {
                1000 * neighbours(item).iter().map(|&other| places[other]).sum::<usize>() / neighbours(item).len()
            };

            let row = &mut self.rows[layer];
            let slots = row.iter().positions(|&item| !neighbours(item).is_empty()).collect_vec();
            let sorted = slots.iter().map(|&slot| row[slot]).sorted_by_key(mean);
            for (slot, item) in slots.into_iter().zip(sorted) {
                row[slot] = item;
                places[item] = slot;
            }
        }
    }

    fn swap_neighbours(&mut self, swaps_ties: bool) {
        let mut places = self.places();
        for layer in 0..self.rows.len() {
            for place in 1..self.rows[layer].len() {
                let (left, right) = (self.rows[layer][place - 1], self.rows[layer][place]);
                let now = self.crossings_between(left, right, &places);
                let swapped = self.crossings_between(right, left, &places);
                if swapped < now || (swaps_ties && now > 0 && swapped == now) {
                    self.rows[layer].swap(place - 1, place);
                    places.swap(left, right);
                }
            }
        }
    }

    fn crossings_between(&self, left: usize, right: usize, places: &[usize]) -> usize {
        let (left, right) = (&self.items[left], &self.items[right]);
        let pairs = left.above.iter().cartesian_product(&right.above);
        let pairs = pairs.chain(left.below.iter().cartesian_product(&right.below));
        pairs.filter(|&(&of_left, &of_right)| places[of_left] > places[of_right]).count()
    }

    fn crossings(&self) -> usize {
        let (places, mut crossings) = (self.places(), 0);
        for row in &self.rows {
            let mut earlier_ends: Vec<usize> = Vec::new();
            for &item in row {
                let ends = self.items[item].below.iter().map(|&lower| places[lower]);
                for end in ends.sorted() {
                    let at = earlier_ends.partition_point(|&earlier| earlier <= end);
                    crossings += earlier_ends.len() - at;
                    earlier_ends.insert(at, end);
                }
            }
        }
        crossings
    }
}
