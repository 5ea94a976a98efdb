//! Numbers packed state tuples in the order in which they are first seen.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxBuildHasher;

pub struct StateSet {
    words: usize,
    tuples: Vec<u64>,
    numbers: HashTable<u32>,
}

impl StateSet {
    pub fn new(words: usize) -> Self {
        Self { words, tuples: Vec::new(), numbers: HashTable::new() }
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    pub fn get(&self, number: usize) -> &[u64] {
        &self.tuples[number * self.words..][..self.words]
    }

    /// The tuple's number, and whether it is new.
    pub fn insert(&mut self, tuple: &[u64]) -> (usize, bool) {
        let Self { words, tuples, numbers } = self;
        let stored = |number: &u32| &tuples[*number as usize * *words..][..*words];
        let next = numbers.len();
        let hash = |tuple: &[u64]| FxBuildHasher.hash_one(tuple);
        match numbers.entry(hash(tuple), |number| stored(number) == tuple, |number| hash(stored(number))) {
            Entry::Occupied(entry) => (*entry.get() as usize, false),
            Entry::Vacant(entry) => {
                entry.insert(next as u32);
                tuples.extend_from_slice(tuple);
                (next, true)
            }
        }
    }
}
