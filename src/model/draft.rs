//! What readers produce: events and automata by name, as written and unchecked.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::condition::{Atom, Condition};
use super::data::{Clause, Purpose, StateCondition};
use super::extended::{Component, Term, Update, Variable};
use super::net::NetDraft;
use super::signals::{Direction, SignalsDraft, edge_name, split_edge};
use super::{Bounds, Controller, Role, State, quoted};
use crate::diagnostic::{Diagnostic, MAX_ERRORS, Place, Source};
use crate::limits::fixed::{SIGNALS, VECTOR_BITS};

#[derive(Default)]
pub struct Draft {
    /// Every file that was read.
    pub sources: Vec<std::sync::Arc<Source>>,
    pub events: Vec<EventDraft>,
    pub automata: Vec<AutomatonDraft>,
    /// By event, which any file may declare.
    pub bounds: Vec<(String, Bounds)>,
    pub goals: Vec<(String, Place)>,
    pub variables: Vec<Variable>,
    /// Each comes after those that it uses.
    pub definitions: Vec<(Atom, Condition)>,
    /// Whether a reader has made guards or variables that are meant for decision diagrams, and not to be unfolded.
    pub is_symbolic: bool,
    pub elements: Vec<super::element::Element>,
    pub controller: Option<(Controller<NetDraft>, Place)>,
    pub signals: SignalsDraft,
    /// What cannot be honoured, outside any one automaton.
    pub obstacles: Vec<Diagnostic>,
    /// Faults that make the input ill-formed.
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

impl Draft {
    /// Adds a signal with its two edges.
    pub fn declare_signal(&mut self, name: &str, direction: Direction, place: &Place) -> Result<(), Diagnostic> {
        let declared = &mut self.signals.declared;
        let error = |message: String, help: &str| Err(Diagnostic::error(message).at(place).help(help));
        if split_edge(name).is_some() {
            return error(format!("`{name}` is an edge, not a signal"), "declare the name without its sign");
        }
        if declared.len() >= SIGNALS {
            return Err(Diagnostic::limit(format!("the model passes the limit of {SIGNALS} signals"))
                .at(place)
                .help("split it"));
        }
        if declared.iter().any(|(known, earlier, _)| known == name && *earlier != direction) {
            return error(format!("`{name}` is declared both as an input and as an output"), "rename one");
        }
        declared.push((name.to_owned(), direction, place.clone()));
        let control = Control::firm(direction == Direction::Output);
        self.events.extend([true, false].map(|rises| EventDraft::new(&edge_name(name, rises), control, place)));
        Ok(())
    }

    /// Adds a signal for each bit, the most significant first.
    pub fn declare_vector(
        &mut self,
        name: &str,
        width: usize,
        direction: Direction,
        place: &Place,
    ) -> Result<(), Diagnostic> {
        if width == 0 {
            return Err(Diagnostic::error(format!("`{name}` has no bits")).at(place).help("give it at least one"));
        }
        if width > VECTOR_BITS {
            let error = Diagnostic::limit(format!("`{name}` passes the limit of {VECTOR_BITS} bits"));
            return Err(error.at(place).help("split it"));
        }

        for index in (0..width).rev() {
            self.declare_signal(&format!("{name}[{index}]"), direction, place)?;
        }
        self.signals.vectors.push((name.to_owned(), width, place.clone()));
        Ok(())
    }

    pub fn set_controller(&mut self, controller: Controller<NetDraft>, place: &Place) {
        if let Some((_, earlier)) = self.controller.replace((controller, place.clone())) {
            let error = Diagnostic::error("a model has at most one `net`, `grafcet` or `fsm`").at(place);
            self.errors
                .push(error.label(&earlier, "the first").help("join the two, or build them as separate designs"));
        }
    }
}

/// What one file says about who causes an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Control {
    Controllable,
    Uncontrollable,
    /// Uncontrollable, unless another file or `--controllable` says otherwise.
    Unflagged,
}

impl Control {
    pub fn firm(is_controllable: bool) -> Self {
        if is_controllable { Self::Controllable } else { Self::Uncontrollable }
    }
}

pub struct EventDraft {
    pub name: String,
    pub control: Control,
    pub observable: bool,
    pub is_expected: bool,
    pub place: Place,
}

impl EventDraft {
    pub fn new(name: &str, control: Control, place: &Place) -> Self {
        Self { name: name.to_owned(), control, observable: true, is_expected: false, place: place.clone() }
    }
}

#[derive(Clone, Debug)]
pub struct TransitionDraft {
    pub source: usize,
    /// An index into the automaton's `alphabet`.
    pub event: usize,
    pub target: usize,
    /// As written; linking makes the update of it.
    pub clause: Option<Arc<Clause>>,
    pub update: Option<Arc<Update>>,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub struct AutomatonDraft {
    pub name: String,
    pub role: Role,
    pub place: Place,
    /// Each event with the place that first names it.
    pub alphabet: Vec<(String, Place)>,
    pub states: Vec<State>,
    pub initial: Vec<(usize, Place)>,
    /// Those without a clause or an update have no repeats.
    pub transitions: Vec<TransitionDraft>,
    /// What the file says that no hardware of ours can honour. `info` lists it; the rest refuse.
    pub obstacles: Vec<Diagnostic>,
    /// Unless it is a plant, its alphabet is all the events of the model.
    pub blocks_absent_events: bool,
    /// It may start in any state that the `initial when` lines allow.
    pub starts_anywhere: bool,
    /// Whether it stands for a line such as `require`, and so has one state.
    pub is_statement: bool,
    /// Only one that stands for a line has one.
    pub condition: Option<StateCondition>,
    event_index: FxHashMap<String, usize>,
    state_index: FxHashMap<String, usize>,
    written: rustc_hash::FxHashSet<[usize; 3]>,
}

impl AutomatonDraft {
    pub fn new(name: impl Into<String>, role: Role, place: Place) -> Self {
        Self {
            name: name.into(),
            role,
            place,
            alphabet: Vec::new(),
            states: Vec::new(),
            initial: Vec::new(),
            transitions: Vec::new(),
            obstacles: Vec::new(),
            blocks_absent_events: false,
            starts_anywhere: false,
            is_statement: false,
            condition: None,
            event_index: FxHashMap::default(),
            state_index: FxHashMap::default(),
            written: rustc_hash::FxHashSet::default(),
        }
    }

    fn statement(name: &str, role: Role, place: &Place) -> Self {
        let mut automaton = Self { is_statement: true, ..Self::new(name, role, place.clone()) };
        let state = automaton.state("any");
        automaton.set_initial(state, place.clone());
        automaton.mark_all();
        automaton
    }

    /// For a line that speaks of states.
    pub fn stating(purpose: Purpose, written: Condition, place: &Place) -> Self {
        let condition = Some(StateCondition { purpose, written, term: true.into() });
        Self { condition, ..Self::statement(purpose.name(), Role::Spec, place) }
    }

    /// For a line that lets these events occur only where a condition holds.
    pub fn needing(role: Role, events: &[Atom], guard: Condition, place: &Place) -> Self {
        let name = match role {
            Role::Plant => "Assume",
            Role::Spec => "Require",
            Role::Supervisor => "Supervise",
        };
        let clause = Arc::new(Clause { guard: Some(guard), assignments: Vec::new() });

        let mut automaton = Self::statement(name, role, place);
        for Atom { name, place, .. } in events {
            let event = automaton.event(name, place);
            automaton.transition_with(0, event, 0, clause.clone(), place.clone());
        }
        automaton
    }

    pub fn find_event(&self, name: &str) -> Option<usize> {
        self.event_index.get(name).copied()
    }

    /// The event of this name, added to the alphabet if it is new.
    pub fn event(&mut self, name: &str, place: &Place) -> usize {
        self.find_event(name).unwrap_or_else(|| {
            self.event_index.insert(name.to_owned(), self.alphabet.len());
            self.alphabet.push((name.to_owned(), place.clone()));
            self.alphabet.len() - 1
        })
    }

    pub fn find_state(&self, name: &str) -> Option<usize> {
        self.state_index.get(name).copied()
    }

    /// The state of this name, added unmarked if it is new.
    pub fn state(&mut self, name: &str) -> usize {
        self.find_state(name).unwrap_or_else(|| self.new_state(name))
    }

    /// Adds a state even if the name is taken, for formats that tell states apart by number.
    pub fn new_state(&mut self, name: &str) -> usize {
        self.state_index.entry(name.to_owned()).or_insert(self.states.len());
        self.states.push(State { name: name.to_owned(), marked: false, forbidden: false, overflows: false });
        self.states.len() - 1
    }

    pub fn mark_all(&mut self) {
        self.states.iter_mut().for_each(|state| state.marked = true);
    }

    pub fn set_initial(&mut self, state: usize, place: Place) {
        if self.initial.last().is_none_or(|(last, _)| *last != state) {
            self.initial.push((state, place));
        }
    }

    pub fn transition(&mut self, source: usize, event: usize, target: usize, place: Place) {
        self.extended_transition(source, event, target, None, place);
    }

    pub fn extended_transition(
        &mut self,
        source: usize,
        event: usize,
        target: usize,
        update: Option<Arc<Update>>,
        place: Place,
    ) {
        if update.is_some() || self.written.insert([source, event, target]) {
            self.transitions.push(TransitionDraft { source, event, target, clause: None, update, place });
        }
    }

    pub fn transition_with(&mut self, source: usize, event: usize, target: usize, clause: Arc<Clause>, place: Place) {
        self.transitions.push(TransitionDraft { source, event, target, clause: Some(clause), update: None, place });
    }

    pub fn is_extended(&self) -> bool {
        self.has_written_data() || self.transitions.iter().any(|transition| transition.update.is_some())
    }

    /// Whether it has guards, updates or a condition from a `.sup` file.
    pub fn has_written_data(&self) -> bool {
        self.condition.is_some()
            || self.starts_anywhere
            || self.transitions.iter().any(|transition| transition.clause.is_some())
    }

    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let updates = self.transitions.iter().filter_map(|transition| transition.update.as_ref());
        let of_updates =
            updates.flat_map(|update| update.guards.iter().chain(update.assignments.iter().map(|(_, term)| term)));
        of_updates.chain(self.condition.iter().map(|condition| &condition.term))
    }

    /// Visits the variables and the automata whose values it uses.
    pub fn for_each_read(&self, visit: &mut impl FnMut(Component)) {
        self.terms().for_each(|term| term.for_each_read(visit));
    }

    /// The positions of those whose states it tests.
    pub fn tested_automata(&self) -> Vec<usize> {
        let mut tested = Vec::new();
        self.for_each_read(&mut |component| {
            if let Component::Automaton(position) = component {
                tested.push(position);
            }
        });
        tested
    }

    pub fn assigned_variables(&self) -> impl Iterator<Item = usize> {
        let updates = self.transitions.iter().filter_map(|transition| transition.update.as_ref());
        updates.flat_map(|update| &update.assignments).map(|(variable, _)| *variable)
    }

    /// Those that it reads or assigns.
    pub fn used_variables(&self) -> Vec<usize> {
        let mut used: Vec<_> = self.assigned_variables().collect();
        self.for_each_read(&mut |component| {
            if let Component::Variable(variable) = component {
                used.push(variable);
            }
        });
        used
    }

    /// Records an obstacle, once for each message.
    pub fn obstruct(&mut self, obstacle: Diagnostic) {
        if self.obstacles.len() < MAX_ERRORS && self.obstacles.iter().all(|known| known.message() != obstacle.message())
        {
            self.obstacles.push(obstacle);
        }
    }

    fn title(&self) -> String {
        self.role.title(&self.name)
    }

    /// An error unless there is exactly one initial state.
    pub fn initial_defect(&self) -> Option<Diagnostic> {
        match (&self.initial[..], self.states.first()) {
            ([_], _) => None,
            ([], None) => Some(
                Diagnostic::error(format!("{} has no states, so it has no initial state", self.title()))
                    .at(&self.place)
                    .help("an empty automaton allows nothing and is what a failed synthesis leaves: fill it in, or leave it out with --skip"),
            ),
            ([], Some(first)) => Some(
                Diagnostic::error(format!("{} has no initial state", self.title()))
                    .at(&self.place)
                    .help(format!("name one; in a .sup file, add a line such as `initial {}`", quoted(&first.name))),
            ),
            ([(_, first), (_, second), ..], _) => Some(
                Diagnostic::error(format!("{} has more than one initial state", self.title()))
                    .label(second, "another initial state")
                    .label(first, "the first")
                    .help("hardware starts in one state: keep one"),
            ),
        }
    }

    /// An error for each transition that gives an event a second target. Those with guards are judged once unfolded.
    pub fn nondeterminism(&self) -> impl Iterator<Item = Diagnostic> {
        let mut first = FxHashMap::default();
        let unguarded = self.transitions.iter().filter(|transition| transition.clause.is_none());
        let clashes = unguarded.filter_map(move |later| {
            let earlier: &TransitionDraft = first.entry((later.source, later.event)).or_insert(later);
            (earlier.target != later.target).then_some((earlier, later))
        });
        clashes.take(MAX_ERRORS + 1).map(|(earlier, later)| {
            let name = |state: usize| &self.states[state].name;
            Diagnostic::error(format!(
                "{} is nondeterministic: event `{}` leads from `{}` to two states",
                self.title(),
                self.alphabet[later.event].0,
                name(later.source)
            ))
            .label(&later.place, format!("to `{}`", name(later.target)))
            .label(&earlier.place, format!("to `{}`", name(earlier.target)))
            .help("keep one of the two transitions, or give them different events")
        })
    }
}
