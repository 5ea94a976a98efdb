//! As much of someone's HDL as it takes to tell its units, their ports, and who uses whom.

mod constants;
mod verilog;
mod vhdl;

use std::collections::BTreeSet;
use std::ops::Range;

use crate::emit::Language;

#[derive(Default)]
pub struct Outline {
    pub units: Vec<Unit>,
    /// The words outside any unit, where a macro or a package may name one.
    outside: BTreeSet<String>,
}

/// A module, or an entity with its architectures.
pub struct Unit {
    pub name: String,
    /// Its name as `uses` spells it: in VHDL, in lower case.
    key: String,
    pub ports: Vec<Port>,
    /// The words of its body, among which are the units that it instantiates.
    uses: BTreeSet<String>,
    /// The number of a file, and where it lies there. The declaration comes first.
    pub spans: Vec<(usize, Range<usize>)>,
}

#[derive(Clone)]
pub struct Port {
    pub name: String,
    pub is_input: bool,
    pub extent: Extent,
    /// Whether it is made of VHDL's `bit`, and not of `std_logic`.
    pub is_two_valued: bool,
    /// Its type, if that is one of VHDL's own that are not made of bits.
    pub foreign_type: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    Single,
    /// The indices of its leftmost and its rightmost bit.
    Vector(i32, i32),
    /// It has a type of its own, or a range that takes more than sums and products.
    Unknown,
}

impl Outline {
    pub fn new<'a>(texts: impl Iterator<Item = &'a str>, language: Language) -> Self {
        let mut outline = Self::default();
        match language {
            Language::Vhdl => vhdl::read(texts, &mut outline),
            _ => verilog::read(texts, &mut outline),
        }
        outline
    }

    /// The units that neither `top` nor anything outside a unit leads to.
    pub fn unused_by(&self, top: &Unit) -> impl Iterator<Item = &Unit> {
        let mut reached = &self.outside | &BTreeSet::from([top.key.clone()]);
        let mut unused: Vec<_> = self.units.iter().collect();
        while let Some(position) = unused.iter().position(|unit| reached.contains(&unit.key)) {
            reached.extend(unused.remove(position).uses.iter().cloned());
        }
        unused.into_iter()
    }
}

impl Unit {
    pub fn instantiates(&self, other: &Self) -> bool {
        self.key != other.key && self.uses.contains(&other.key)
    }
}

impl Extent {
    /// From the left. `None` stands for a port that has no index.
    pub fn indices(self) -> Vec<Option<i32>> {
        match self {
            Self::Single | Self::Unknown => vec![None],
            Self::Vector(left, right) if left < right => (left..=right).map(Some).collect(),
            Self::Vector(left, right) => (right..=left).rev().map(Some).collect(),
        }
    }
}
