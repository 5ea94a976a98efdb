//! Random models, and plain readings of definitions, for property tests.

use std::collections::BTreeSet;
use std::fmt::Write;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::diagnostic::Source;
use crate::model::{Automaton, Model, Role, StateId};

/// A fixed seed: a test that passed once passes again.
pub fn config(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

pub fn model(text: &str) -> Model {
    let workspace = crate::formats::parse(&Source::new("test.sup", text), &mut Vec::new());
    workspace.and_then(|workspace| workspace.into_model()).unwrap_or_else(|failure| panic!("{failure}"))
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub roles: &'static [Role],
    /// At most, for each automaton.
    pub states: usize,
    /// Even ones are controllable.
    pub events: usize,
    pub timed: bool,
}

impl Shape {
    pub fn untimed() -> Self {
        Self { roles: &[Role::Supervisor], states: 4, events: 4, timed: false }
    }

    pub fn timed() -> Self {
        Self { timed: true, ..Self::untimed() }
    }
}

pub fn models(shape: Shape) -> impl Strategy<Value = Model> {
    any::<u64>().prop_map(move |seed| model(&model_text(shape, seed)))
}

pub fn model_text(shape: Shape, seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut text = String::new();
    for event in 0..shape.events {
        writeln!(text, "{}controllable e{event}", if event % 2 == 0 { "" } else { "un" }).unwrap();
    }
    for (index, role) in shape.roles.iter().enumerate() {
        let states = random.usize(1..=shape.states);
        let list = |keep: &mut dyn FnMut() -> bool, prefix, n| {
            (0..n).filter(|_| keep()).map(|k| format!("{prefix}{k}")).collect::<Vec<_>>()
        };
        let mut alphabet = list(&mut || random.f32() < 0.75, "e", shape.events);
        if shape.timed && (index == 0 || random.f32() < 0.9) {
            alphabet.push("tick".to_owned());
        }
        writeln!(
            text,
            "{} A{index} {{\nstates {}\ninitial s0",
            role.keyword(),
            list(&mut || true, "s", states).join(" ")
        )
        .unwrap();
        writeln!(
            text,
            "marked {}\nalphabet {}",
            list(&mut || random.f32() < 0.7, "s", states).join(" "),
            alphabet.join(" ")
        )
        .unwrap();
        let (density, loops) = (0.3 + 0.6 * random.f32(), 0.7 * random.f32());
        for state in 0..states {
            for event in &alphabet {
                if random.f32() < if event == "tick" { 0.8 } else { density } {
                    let target = if random.f32() < loops { state } else { random.usize(..states) };
                    writeln!(text, "s{state} -> s{target} : {event}").unwrap();
                }
            }
        }
        text.push_str("}\n");
    }
    text
}

/// Whether two states have the same closed and marked language, by walking both in step.
pub fn same_future(left: &Automaton, a: StateId, right: &Automaton, b: StateId) -> bool {
    let (mut seen, mut stack) = (BTreeSet::from([(a, b)]), vec![(a, b)]);
    while let Some((a, b)) = stack.pop() {
        if left.state(a).marked != right.state(b).marked || left.edges(a).len() != right.edges(b).len() {
            return false;
        }
        for edge in left.edges(a) {
            let Some(target) = right.graph.successor(b, edge.event) else { return false };
            if seen.insert((edge.target, target)) {
                stack.push((edge.target, target));
            }
        }
    }
    true
}
