//! Monitors: they see only a design's ports, and know only its model. None of them reads its `System`.

pub mod estimate;
pub mod events;
pub mod levels;
pub mod network;

use std::hash::Hash;

use indexmap::IndexSet;

/// What the ports show at one tick, or at a reset.
#[derive(Clone, Copy)]
pub struct Ports<'a> {
    pub inputs: &'a [bool],
    /// The outputs just before the clock's edge, and just after.
    pub before: &'a [bool],
    pub after: &'a [bool],
}

pub enum Ruling<S> {
    Fine(S),
    /// The inputs have left the model. Until a reset the design is bound to nothing by this monitor, and may raise `fault`.
    Excused,
    /// The monitor cannot follow these inputs, though they may be within the model.
    Unsure,
    Breach(String),
}

pub trait Watch {
    type State: Clone + Eq + Hash;

    fn reset(&self, ports: Ports) -> Ruling<Self::State>;
    fn tick(&self, state: &Self::State, ports: Ports) -> Ruling<Self::State>;
}

/// A [`Watch`] whose states are numbers.
pub struct Monitor<'a> {
    /// What it watches, such as "spec `Door`".
    pub title: String,
    /// For an interlock: the inputs and the outputs that it looks at.
    pub signals: Option<[Vec<usize>; 2]>,
    watch: Box<dyn Numbered + 'a>,
}

trait Numbered {
    fn step(&mut self, state: Option<usize>, ports: Ports, forgets: bool) -> Ruling<usize>;
}

impl<W: Watch> Numbered for (W, IndexSet<W::State>) {
    fn step(&mut self, state: Option<usize>, ports: Ports, forgets: bool) -> Ruling<usize> {
        let (watch, states) = self;
        match state.map_or_else(|| watch.reset(ports), |state| watch.tick(&states[state], ports)) {
            Ruling::Fine(next) => {
                if forgets {
                    states.clear();
                }
                Ruling::Fine(states.insert_full(next).0)
            }
            Ruling::Excused => Ruling::Excused,
            Ruling::Unsure => Ruling::Unsure,
            Ruling::Breach(why) => Ruling::Breach(why),
        }
    }
}

impl<'a> Monitor<'a> {
    pub fn new<W: Watch + 'a>(title: impl Into<String>, watch: W) -> Self {
        Self { title: title.into(), signals: None, watch: Box::new((watch, IndexSet::new())) }
    }

    /// Without a state it is a reset. If it `forgets`, as it can on a walk, the new state is the only one that it knows.
    pub fn step(&mut self, state: Option<usize>, ports: Ports, forgets: bool) -> Ruling<usize> {
        self.watch.step(state, ports, forgets)
    }
}
