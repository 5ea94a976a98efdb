//! Random models, and plain readings of definitions, for property tests.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt::Write;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::diagnostic::Source;
use crate::model::{Automaton, EventId, Model, Role, StateId};

/// A fixed seed: a test that passed once passes again.
pub fn config(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

pub fn model(text: &str) -> Model {
    let workspace = crate::formats::parse(&Source::new("test.sup", text), &mut Vec::new());
    workspace.and_then(|workspace| workspace.into_model(&mut Vec::new())).unwrap_or_else(|failure| panic!("{failure}"))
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

pub type Tuple = Vec<StateId>;

/// A synchronous product by its definition, with none of the real code.
pub struct Naive<'a>(pub Vec<&'a Automaton>);

impl Naive<'_> {
    pub fn alphabet(&self) -> BTreeSet<EventId> {
        self.0.iter().flat_map(|automaton| automaton.alphabet.clone()).collect()
    }

    pub fn initial(&self) -> Tuple {
        self.0.iter().map(|automaton| automaton.initial).collect()
    }

    pub fn step(&self, tuple: &[StateId], event: EventId) -> Option<Tuple> {
        let next = |(automaton, &state): (&&Automaton, _)| {
            if automaton.knows(event) { automaton.graph.successor(state, event) } else { Some(state) }
        };
        self.0.iter().zip(tuple).map(next).collect()
    }

    pub fn replay(&self, string: &[EventId]) -> Option<Tuple> {
        string.iter().try_fold(self.initial(), |tuple, &event| self.step(&tuple, event))
    }

    pub fn is_marked(&self, tuple: &Tuple) -> bool {
        self.0.iter().zip(tuple).all(|(automaton, &state)| automaton.state(state).marked)
    }

    fn explore(&self, start: &Tuple, is_used: impl Fn(EventId) -> bool) -> BTreeMap<Tuple, usize> {
        let (mut found, mut queue) = (BTreeMap::from([(start.clone(), 0)]), VecDeque::from([start.clone()]));
        let events: Vec<_> = self.alphabet().into_iter().filter(|&event| is_used(event)).collect();
        while let Some(tuple) = queue.pop_front() {
            for next in events.iter().filter_map(|&event| self.step(&tuple, event)) {
                if !found.contains_key(&next) {
                    found.insert(next.clone(), found[&tuple] + 1);
                    queue.push_back(next);
                }
            }
        }
        found
    }

    pub fn reachable(&self, start: &Tuple, is_used: impl Fn(EventId) -> bool) -> BTreeSet<Tuple> {
        self.explore(start, is_used).into_keys().collect()
    }

    /// Each reachable state with the length of its shortest string.
    pub fn distances(&self) -> BTreeMap<Tuple, usize> {
        self.explore(&self.initial(), |_| true)
    }

    /// Whether two states have the same closed and marked language, by walking both in step.
    pub fn same_future(&self, a: &Tuple, other: &Self, b: &Tuple) -> bool {
        let both = Naive([&self.0[..], &other.0].concat());
        both.reachable(&[&a[..], b].concat(), |_| true).into_iter().all(|mut a| {
            let b = a.split_off(self.0.len());
            self.is_marked(&a) == other.is_marked(&b)
                && both
                    .alphabet()
                    .into_iter()
                    .all(|event| self.step(&a, event).is_some() == other.step(&b, event).is_some())
        })
    }

    pub fn same_languages(&self, other: &Self) -> bool {
        self.same_future(&self.initial(), other, &other.initial())
    }
}
