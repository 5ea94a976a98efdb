//! One-bit wires of the reference, each written once however often it is asked for.

use std::fmt;

use biodivine_lib_bdd::Bdd;
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxBuildHasher;

use crate::system::upwards;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Wire(usize);

impl Wire {
    pub const LOW: Self = Self(0);
    pub const HIGH: Self = Self(1);
}

impl fmt::Display for Wire {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "w{}", self.0)
    }
}

/// Displays as their declarations.
pub struct Wires(IndexSet<String, FxBuildHasher>);

impl fmt::Display for Wires {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().enumerate().try_for_each(|(number, value)| writeln!(f, "wire {} = {value};", Wire(number)))
    }
}

impl Wires {
    pub fn new() -> Self {
        Self(["1'b0", "1'b1"].into_iter().map(str::to_owned).collect())
    }

    /// `value` is a Verilog expression.
    pub fn define(&mut self, value: String) -> Wire {
        Wire(self.0.insert_full(value).0)
    }

    /// These bits of the port `x`.
    pub fn inputs(&mut self, inputs: &[usize]) -> Vec<Wire> {
        inputs.iter().map(|input| self.define(format!("x[{input}]"))).collect()
    }

    pub fn choose(&mut self, condition: impl fmt::Display, high: Wire, low: Wire) -> Wire {
        if high == low { low } else { self.define(format!("{condition} ? {high} : {low}")) }
    }

    pub fn both(&mut self, a: Wire, b: Wire) -> Wire {
        match (a, b) {
            (Wire::LOW, _) | (_, Wire::LOW) => Wire::LOW,
            (Wire::HIGH, other) | (other, Wire::HIGH) => other,
            _ => self.define(format!("{a} & {b}")),
        }
    }

    pub fn any(&mut self, wires: impl IntoIterator<Item = Wire>) -> Wire {
        match wires.into_iter().filter(|&wire| wire != Wire::LOW).collect_vec()[..] {
            [] => Wire::LOW,
            [only] => only,
            // A long chain of `|` would nest too deeply for Yosys.
            ref several => self.define(format!("|{{{}}}", several.iter().format(", "))),
        }
    }

    /// Whether at least one is high, and whether at least two are.
    pub fn tally(&mut self, wires: &[Wire]) -> [Wire; 2] {
        let (mut some, mut repeats) = (Wire::LOW, Vec::new());
        for &wire in wires {
            repeats.push(self.both(some, wire));
            some = self.any([some, wire]);
        }
        [some, self.any(repeats)]
    }

    /// A multiplexer for each node.
    pub fn diagram(&mut self, bdd: &Bdd, variables: &[Wire]) -> Wire {
        let mut nodes = bdd.pointers().map(|node| if node.is_one() { Wire::HIGH } else { Wire::LOW }).collect_vec();
        for node in upwards(bdd) {
            let [high, low] = [bdd.high_link_of(node), bdd.low_link_of(node)].map(|link| nodes[link.to_index()]);
            nodes[node.to_index()] = self.choose(variables[bdd.var_of(node).to_index()], high, low);
        }
        nodes[bdd.root_pointer().to_index()]
    }
}
