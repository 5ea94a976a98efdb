//! Bits under one name: a vector, or a single bit.

use std::ops::Range;

use super::quoted;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bundle {
    pub name: String,
    /// Their positions in some list of bits. The first is the most significant.
    pub bits: Range<usize>,
    /// A vector may be one bit wide.
    pub is_vector: bool,
}

impl Bundle {
    pub fn single(name: &str, bit: usize) -> Self {
        Self { name: name.to_owned(), bits: bit..bit + 1, is_vector: false }
    }

    pub fn singles<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> Vec<Self> {
        names.into_iter().enumerate().map(|(bit, name)| Self::single(name.as_ref(), bit)).collect()
    }

    /// Each of `vectors`, and each bit that is in none, in the order of the bits.
    pub fn cover<'a>(bit_names: impl Iterator<Item = &'a str>, vectors: &[Self]) -> Vec<Self> {
        let mut bundles = Vec::new();
        for (bit, name) in bit_names.enumerate() {
            match Self::find(vectors, bit) {
                Some(vector) if vector.bits.start == bit => bundles.push(vector.clone()),
                Some(_) => {}
                None => bundles.push(Self::single(name, bit)),
            }
        }
        bundles
    }

    /// The bundles of all lists, with their bits numbered afresh.
    pub fn join(lists: &[&[Self]]) -> Vec<Self> {
        let (mut joined, mut next) = (Vec::new(), 0);
        for bundle in lists.iter().copied().flatten() {
            joined.push(Self { bits: next..next + bundle.width(), ..bundle.clone() });
            next += bundle.width();
        }
        joined
    }

    /// The one that holds this bit, in a list that is sorted.
    pub fn find(bundles: &[Self], bit: usize) -> Option<&Self> {
        let at = bundles.partition_point(|bundle| bundle.bits.end <= bit);
        bundles.get(at).filter(|bundle| bundle.bits.contains(&bit))
    }

    /// A name for each bit of the list, as in `code[3]`.
    pub fn bit_names(bundles: &[Self]) -> Vec<String> {
        bundles.iter().flat_map(|bundle| bundle.bits.clone().map(|bit| bundle.name_of(bit))).collect()
    }

    /// The single bits that are high, and each vector with its value, as a stimulus writes them.
    pub fn spell_high(bundles: &[Self], high: &[usize]) -> Vec<String> {
        let mut words = Vec::new();
        for bundle in bundles {
            let (name, value) = (quoted(&bundle.name), bundle.value(|bit| high.contains(&bit)));
            if bundle.is_vector {
                words.push(format!("{name}={value}"));
            } else if value == 1 {
                words.push(name.into_owned());
            }
        }
        words
    }

    pub fn name_of(&self, bit: usize) -> String {
        if self.is_vector { format!("{}[{}]", self.name, self.index_of(bit)) } else { self.name.clone() }
    }

    /// 0 for the least significant.
    pub fn index_of(&self, bit: usize) -> usize {
        self.bits.end - 1 - bit
    }

    pub fn width(&self) -> usize {
        self.bits.len()
    }

    pub fn value(&self, is_high: impl Fn(usize) -> bool) -> i64 {
        number_in(self.bits.clone(), is_high)
    }
}

/// What these bits spell. The first is the most significant.
pub fn number_in(bits: Range<usize>, is_high: impl Fn(usize) -> bool) -> i64 {
    bits.fold(0, |number, bit| 2 * number + i64::from(is_high(bit)))
}

/// Those of the bits that are high when they spell the number, or as much of it as fits.
pub fn high_bits(bits: Range<usize>, number: i64) -> impl Iterator<Item = usize> {
    let last = bits.end - 1;
    bits.filter(move |bit| number >> (last - bit) & 1 == 1)
}
