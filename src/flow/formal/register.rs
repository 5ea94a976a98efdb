//! Wires that depend on which state a register holds.
//!
//! They are decision diagrams over its bits, so states that agree share their logic. A product of small automata
//! thus stays small, however many states it has.

use itertools::Itertools;

use super::wires::{Wire, Wires};
use crate::model::StateId;
use crate::rtl::Codes;

pub struct Register<'a> {
    /// In the order of a code's characters.
    bits: Vec<Wire>,
    codes: &'a Codes,
    is_one_hot: bool,
}

impl<'a> Register<'a> {
    pub fn new(wires: &mut Wires, name: &str, codes: &'a Codes) -> Self {
        let bits = (0..codes.width()).rev().map(|bit| wires.define(format!("{name}[{bit}]"))).collect();
        Self { bits, codes, is_one_hot: codes.is_one_hot() }
    }

    pub fn code(&self, state: StateId) -> &'a [u8] {
        self.codes.of(state).as_bytes()
    }

    /// The wire that is given for the present code, and any level for other codes. The codes must ascend.
    pub fn select(&self, wires: &mut Wires, choices: &[(&[u8], Wire)]) -> Wire {
        if choices.iter().map(|(_, wire)| wire).all_equal() {
            return choices.first().map_or(Wire::LOW, |&(_, wire)| wire);
        }
        if self.is_one_hot {
            let given = choices.iter().filter(|(_, wire)| *wire != Wire::LOW);
            let hot = |code: &[u8]| self.bits[code.iter().take_while(|&&bit| bit == b'0').count()];
            let terms = given.map(|&(code, wire)| wires.both(hot(code), wire)).collect_vec();
            return wires.any(terms);
        }
        let bit = choices[0].0.iter().zip(choices[choices.len() - 1].0).take_while(|(a, b)| a == b).count();
        let (low, high) = choices.split_at(choices.partition_point(|(code, _)| code[bit] == b'0'));
        let [high, low] = [high, low].map(|half| self.select(wires, half));
        wires.choose(self.bits[bit], high, low)
    }

    /// `codes` are all the states', ascending.
    pub fn holds_a_state(&self, wires: &mut Wires, codes: &[&[u8]]) -> Wire {
        if self.is_one_hot {
            let [some, several] = wires.tally(&self.bits);
            return wires.define(format!("{some} & !{several}"));
        }
        self.ends_as_one_of(wires, codes, 0)
    }

    fn ends_as_one_of(&self, wires: &mut Wires, codes: &[&[u8]], bit: usize) -> Wire {
        if codes.is_empty() || bit == self.bits.len() {
            return if codes.is_empty() { Wire::LOW } else { Wire::HIGH };
        }
        let (low, high) = codes.split_at(codes.partition_point(|code| code[bit] == b'0'));
        let [high, low] = [high, low].map(|half| self.ends_as_one_of(wires, half, bit + 1));
        wires.choose(self.bits[bit], high, low)
    }
}
