//! How a unit's logic is written. A saved code map records it as text, from which the same logic is made again.

use std::fmt;

use itertools::Itertools;

use super::Goal;
use super::luts::{Network, Plan};
use super::one_hot::Form;
use crate::diagnostic::{Diagnostic, Place, Result};
use crate::system::Policy;

/// No search takes more, so a larger number in a file is a slip.
pub const MAX_REWIRING: usize = 999;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Style {
    pub base: Base,
    pub enable: Enable,
    pub rewiring: Option<Rewiring>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Base {
    Cases,
    /// For the table of this number.
    Equations(usize, Form),
    /// As the search with this seed finds them.
    Parts(usize),
    Rom,
    /// A unit of rules, as it is built without the optimiser.
    Rules,
}

/// When a tick loads the state register. A flip-flop's enable costs nothing, and while it is low any next state will do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Enable {
    Always,
    /// In a code that is some state's.
    Legal,
    /// If the state changes.
    Moving,
    /// If nothing is at fault.
    Covered,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rewiring {
    pub plan: Plan,
    /// Whether synthesis is to keep the tables. Left alone, it spends more of them to shorten the longest path.
    pub is_kept: bool,
}

impl Enable {
    const ALL: [Self; 4] = [Self::Always, Self::Legal, Self::Moving, Self::Covered];

    pub fn under(policy: Policy) -> &'static [Self] {
        match policy {
            Policy::Free => &[Self::Always, Self::Moving],
            Policy::Hold => &[Self::Always, Self::Legal, Self::Moving],
            Policy::Fault => &[Self::Covered],
        }
    }

    /// Whether one-hot equations do what the policy asks in unused codes.
    pub fn guards_one_hot_codes(self, policy: Policy) -> bool {
        policy == Policy::Free || self != Self::Always
    }
}

impl From<Base> for Style {
    fn from(base: Base) -> Self {
        Self { base, enable: Enable::Always, rewiring: None }
    }
}

impl fmt::Display for Style {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.base {
            Base::Cases => f.write_str("cases"),
            Base::Equations(table, form) => write!(f, "{} {table}", format!("{form:?}").to_lowercase()),
            Base::Parts(seed) => write!(f, "parts {seed}"),
            Base::Rom => f.write_str("table"),
            Base::Rules => f.write_str("rules"),
        }?;
        if self.enable != Enable::Always {
            write!(f, " if {}", format!("{:?}", self.enable).to_lowercase())?;
        }
        let Some(Rewiring { plan: Plan { goal, effort, depth }, is_kept }) = self.rewiring else { return Ok(()) };
        let shallow = if goal == Goal::Speed { " shallow" } else { "" };
        write!(f, " rewired {effort} {depth}{shallow}{}", if is_kept { " kept" } else { "" })
    }
}

impl Style {
    pub fn read(text: &str, place: &Place) -> Result<Self> {
        Self::parse(text).ok_or_else(|| {
            let error = Diagnostic::error(format!("`{text}` is no way to write a machine")).at(place);
            error.help("write \"cases\", or optimise again").into()
        })
    }

    pub fn parse(text: &str) -> Option<Self> {
        let (start, rewiring) = match text.split_once(" rewired ") {
            Some((start, rest)) => (start, Some(Rewiring::parse(rest)?)),
            None => (text, None),
        };

        let number = start.split(' ').find_map(|word| word.parse().ok()).unwrap_or(0);
        let with_gates = Form::ALL.map(|form| Base::Equations(number, form)).into_iter().chain([Base::Parts(number)]);
        let with_gates =
            with_gates.cartesian_product(Enable::ALL).map(|(base, enable)| Self { base, enable, rewiring });
        let others = [Base::Cases.into(), Base::Rom.into(), Self { rewiring, ..Base::Rules.into() }];
        with_gates.chain(others).find(|style| style.to_string() == text)
    }
}

impl Rewiring {
    /// In LUTs. Synthesis adds about a fifth to a network that it may regroup.
    pub fn estimate(self, network: &Network) -> f64 {
        network.cells() as f64 * if self.is_kept { 1.0 } else { 1.2 }
    }

    fn parse(text: &str) -> Option<Self> {
        let mut numbers =
            text.split(' ').map(|word| word.parse().ok().filter(|number| (1..=MAX_REWIRING).contains(number)));
        let goal = if text.contains(" shallow") { Goal::Speed } else { Goal::Area };
        Some(Self {
            plan: Plan { goal, effort: numbers.next()??, depth: numbers.next()?? },
            is_kept: text.ends_with(" kept"),
        })
    }
}
