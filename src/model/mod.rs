//! Events and automata.
//!
//! Readers fill a [`Draft`], which may be wrong in any way. Linking gives a [`Workspace`], whose
//! events agree across files. A [`Model`] is a workspace that can be built: every automaton is
//! deterministic, has an initial state and has a name of its own.

mod automaton;
mod bundle;
pub mod chart;
pub mod condition;
pub mod data;
mod draft;
pub mod element;
pub mod extended;
mod finish;
pub mod fsm;
mod link;
mod names;
pub mod net;
pub mod network;
mod selection;
pub mod signals;
mod unfold;

use crate::diagnostic::Place;

pub use automaton::{Automaton, Edge, Graph, State, StateId, way_to};
pub use bundle::{Bundle, high_bits, number_in};
pub use draft::{AutomatonDraft, Control, Draft, EventDraft, TransitionDraft};
pub use finish::Kept;
pub use link::Workspace;
pub use names::{UniqueNames, is_name_char, quoted};
pub use selection::{Selection, fits};

/// The position of an event in declaration order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EventId(u32);

impl EventId {
    /// Every model has `tick` as its first event, used or not.
    pub const TICK: Self = Self(0);

    pub fn new(index: usize) -> Self {
        Self(index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

pub const TICK_NAME: &str = "tick";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventKind {
    Tick,
    Controllable,
    Uncontrollable,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub name: String,
    pub kind: EventKind,
    pub observable: bool,
    /// An uncontrollable reply to a command.
    pub is_expected: bool,
    pub bounds: Option<Bounds>,
    pub goal: Option<Goal>,
    pub place: Option<Place>,
}

impl Event {
    fn new(name: String, kind: EventKind, place: Option<Place>) -> Self {
        Self { name, kind, observable: true, is_expected: false, bounds: None, goal: None, place }
    }

    /// The `.sup` statement that declares it.
    pub fn keyword(&self) -> &'static str {
        match self.kind {
            EventKind::Controllable => "controllable",
            _ if self.is_expected => "expected",
            _ => "uncontrollable",
        }
    }
}

/// How many ticks an event must and may wait, once it is enabled.
#[derive(Clone, Debug)]
pub struct Bounds {
    pub lower: u32,
    /// At least `lower`. `None` is infinite.
    pub upper: Option<u32>,
    pub place: Place,
}

/// What makes an event one that has to recur.
#[derive(Clone, Debug)]
pub struct Goal {
    /// Goals are served in this order.
    pub turn: usize,
    /// None if synthesis chose it.
    pub place: Option<Place>,
}

/// The events of a model, in declaration order.
#[derive(Clone, Debug)]
pub struct Events(Vec<Event>);

impl Events {
    /// `tick`, and then events of which only the names matter.
    pub fn plain<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        let event = |name: &str| Event::new(name.to_owned(), EventKind::Uncontrollable, None);
        Self(["tick"].into_iter().chain(names).map(event).collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Every event but `tick`.
    pub fn activities(&self) -> impl Iterator<Item = EventId> + Clone + use<> {
        (1..self.len()).map(EventId::new)
    }

    pub fn find(&self, name: &str) -> Option<EventId> {
        self.activities().find(|&event| self[event].name == name)
    }

    pub fn of_kind(&self, kind: EventKind) -> impl Iterator<Item = EventId> {
        self.activities().filter(move |&event| self[event].kind == kind)
    }

    /// In their turns.
    pub fn goals(&self) -> Vec<EventId> {
        let mut goals: Vec<_> = self.activities().filter(|&event| self[event].goal.is_some()).collect();
        goals.sort_by_key(|&event| self[event].goal.as_ref().map(|goal| goal.turn));
        goals
    }

    pub fn is_controllable(&self, event: EventId) -> bool {
        self[event].kind == EventKind::Controllable
    }

    pub fn is_uncontrollable(&self, event: EventId) -> bool {
        self[event].kind == EventKind::Uncontrollable
    }

    pub fn names(&self, string: &[EventId]) -> Vec<String> {
        string.iter().map(|&event| self[event].name.clone()).collect()
    }

    /// "after `a b`", or "at the start".
    pub fn after(&self, string: &[EventId]) -> String {
        if string.is_empty() { "at the start".to_owned() } else { format!("after `{}`", self.spell(string)) }
    }

    /// A string of events as the `.sup` language writes them.
    pub fn spell(&self, string: &[EventId]) -> String {
        string.iter().map(|&event| quoted(&self[event].name)).collect::<Vec<_>>().join(" ")
    }
}

impl std::ops::Index<EventId> for Events {
    type Output = Event;

    fn index(&self, event: EventId) -> &Event {
        &self.0[event.index()]
    }
}

impl std::ops::IndexMut<EventId> for Events {
    fn index_mut(&mut self, event: EventId) -> &mut Event {
        &mut self.0[event.index()]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Plant,
    Spec,
    Supervisor,
}

impl Role {
    /// How a message names an automaton.
    pub fn title(self, name: &str) -> String {
        format!("{} `{name}`", self.keyword())
    }

    pub const ALL: [Self; 3] = [Self::Plant, Self::Spec, Self::Supervisor];

    pub fn keyword(self) -> &'static str {
        match self {
            Self::Plant => "plant",
            Self::Spec => "spec",
            Self::Supervisor => "supervisor",
        }
    }

    pub fn from_keyword(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|role| role.keyword() == word)
    }
}

/// A controller that is drawn, not given as automata. A model has at most one.
#[derive(Clone, Debug)]
pub enum Controller<N = net::Net> {
    Net(N),
    Chart(chart::Chart),
    Fsm(fsm::Fsm),
}

/// What kind of controller it is, and how large.
pub struct Summary {
    /// That of its block.
    pub keyword: &'static str,
    pub name: String,
    /// Each noun with its count.
    pub sizes: [(&'static str, usize); 2],
}

impl Controller<net::NetDraft> {
    pub fn summary(&self) -> Summary {
        let (keyword, name, nodes, transitions) = match self {
            Self::Net(net) => ("net", &net.name, ("place", net.places.len()), net.transitions.len()),
            Self::Chart(chart) => ("grafcet", &chart.name, ("step", chart.steps.len()), chart.transitions.len()),
            Self::Fsm(fsm) => ("fsm", &fsm.name, ("state", fsm.states.len()), fsm.rows.len()),
        };
        Summary { keyword, name: name.clone(), sizes: [nodes, ("transition", transitions)] }
    }
}

#[derive(Clone, Debug)]
pub struct Model {
    pub events: Events,
    pub automata: Vec<Automaton>,
    pub signals: signals::Signals,
    pub controller: Option<Controller>,
    /// Further automata, whose variables are not unfolded. A model has them only to be built or written.
    pub data: Option<data::Data>,
    /// The transitions of each small plant, in the order of its lines.
    pub lines: rustc_hash::FxHashMap<String, Vec<(StateId, EventId)>>,
}

impl Model {
    /// The same events and signals.
    pub fn with_automata(&self, automata: Vec<Automaton>) -> Self {
        Self {
            events: self.events.clone(),
            automata,
            signals: self.signals.clone(),
            controller: None,
            data: None,
            lines: Default::default(),
        }
    }

    /// A model of automata alone, none of which knows these events. They are sorted.
    pub fn without_events(mut self, gone: &[EventId]) -> Self {
        let renumbered = |event: EventId| EventId::new(event.index() - gone.partition_point(|&own| own < event));
        for automaton in &mut self.automata {
            let mut graph = Graph::default();
            for state in automaton.graph.states() {
                graph.push_state(
                    automaton.edges(state).iter().map(|edge| Edge { event: renumbered(edge.event), ..*edge }),
                );
            }
            automaton.graph = graph;
            automaton.alphabet.iter_mut().for_each(|event| *event = renumbered(*event));
        }
        gone.iter().rev().for_each(|event| _ = self.events.0.remove(event.index()));
        self
    }

    /// Sorts the transitions of one plant as they were written.
    pub fn line_of(&self, plant: &Automaton, source: StateId, event: EventId) -> usize {
        self.lines
            .get(&plant.name)
            .and_then(|lines| lines.iter().position(|&line| line == (source, event)))
            .unwrap_or(source.index())
    }

    /// The same plants, under this supervisor alone.
    pub fn with_supervisor(&self, mut supervisor: Automaton) -> Self {
        while self.with_role(Role::Plant).any(|plant| plant.name == supervisor.name) {
            supervisor.name.push('_');
        }
        self.with_automata(self.with_role(Role::Plant).cloned().chain([supervisor]).collect())
    }

    /// The automata that no signal or control unit implies.
    pub fn written_automata(&self) -> impl Iterator<Item = &Automaton> {
        self.automata.iter().filter(|automaton| !self.signals.implied.contains(&automaton.name))
    }

    pub fn is_timed(&self) -> bool {
        self.automata.iter().any(|automaton| automaton.knows(EventId::TICK))
    }

    pub fn with_role(&self, role: Role) -> impl Iterator<Item = &Automaton> {
        self.automata.iter().filter(move |automaton| automaton.role == role)
    }

    pub fn has(&self, role: Role) -> bool {
        self.with_role(role).next().is_some()
    }
}
