//! A bounded Petri net as one synchronous unit. Its state is its marking, which is never enumerated.

use itertools::Itertools;

use super::{Policy, Reaction};
use crate::model::net::{Net, Tokens};

pub struct NetUnit {
    /// A transition's event is an input of the design. The first enabled one whose input is high fires.
    pub net: Net<usize>,
    /// The bits of each place's counter. The first place has the lowest bits of the register.
    pub widths: Vec<usize>,
    /// The design's inputs that it reads, sorted, and the outputs that it drives, which are all.
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
}

impl NetUnit {
    /// The design's inputs that its circuit has ports for.
    pub fn read_inputs(&self, policy: Policy) -> Vec<usize> {
        if policy == Policy::Fault {
            self.inputs.clone()
        } else {
            self.net.transitions.iter().map(|transition| transition.event).dedup().collect()
        }
    }

    pub fn enabled(&self, marking: &[Tokens]) -> impl Iterator<Item = usize> {
        self.net.transitions.iter().positions(|transition| transition.is_enabled(marking))
    }

    pub fn react(&self, marking: &[Tokens], levels: &[bool]) -> Reaction {
        let step = self
            .net
            .transitions
            .iter()
            .position(|transition| levels[transition.event] && transition.is_enabled(marking));
        Reaction {
            step,
            is_specified: self.inputs.iter().filter(|&&input| levels[input]).count() == usize::from(step.is_some()),
        }
    }

    /// The position of each place's lowest bit.
    pub fn offsets(&self) -> Vec<usize> {
        self.widths.iter().scan(0, |next, width| Some(std::mem::replace(next, *next + width))).collect()
    }

    /// The register, most significant bit first.
    pub fn code(&self, marking: &[Tokens]) -> String {
        let bits = marking
            .iter()
            .zip(&self.widths)
            .rev()
            .flat_map(|(tokens, &width)| (0..width).rev().map(move |bit| tokens >> bit & 1));
        bits.map(|bit| if bit == 1 { '1' } else { '0' }).collect()
    }

    /// The marked places.
    pub fn describe(&self, marking: &[Tokens]) -> String {
        let marked = self.net.places.iter().zip(marking).filter(|(_, tokens)| **tokens > 0);
        marked.map(|(place, &tokens)| if tokens == 1 { place.clone() } else { format!("{tokens}*{place}") }).join("+")
    }
}
