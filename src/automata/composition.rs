//! The synchronous product of some automata, one step at a time, on bit-packed state tuples.

use rustc_hash::FxHashMap;

use crate::limits::LONG_TIMER;
use crate::model::{Automaton, EventId, Role, StateId};

const NONE: u32 = u32::MAX;

/// Where one automaton's state lies in a packed tuple.
#[derive(Clone, Copy)]
struct Field {
    word: usize,
    shift: u32,
    mask: u64,
}

impl Field {
    fn get(self, tuple: &[u64]) -> u32 {
        (tuple[self.word] >> self.shift & self.mask) as u32
    }

    fn set(self, tuple: &mut [u64], state: u32) {
        tuple[self.word] = tuple[self.word] & !(self.mask << self.shift) | u64::from(state) << self.shift;
    }
}

/// One automaton's targets for one event, by source state.
enum Column {
    Dense(Box<[u32]>),
    /// For a large automaton with a large alphabet, whose full table would not fit.
    Sparse(FxHashMap<u32, u32>),
}

struct Participant {
    automaton: usize,
    field: Field,
    column: Column,
}

impl Participant {
    fn target(&self, tuple: &[u64]) -> u32 {
        let state = self.field.get(tuple);
        match &self.column {
            Column::Dense(targets) => targets[state as usize],
            Column::Sparse(targets) => targets.get(&state).copied().unwrap_or(NONE),
        }
    }
}

pub struct Composition<'a> {
    automata: Vec<&'a Automaton>,
    fields: Vec<Field>,
    words: usize,
    /// The events that at least one automaton knows.
    alphabet: Vec<EventId>,
    /// For each event, its entry in `participants`. A few automata of a large model need no more than their own.
    entries: Vec<u32>,
    /// The automata that know an event, in their order. The first entry is for the events that none knows.
    participants: Vec<Vec<Participant>>,
}

impl<'a> Composition<'a> {
    pub fn new(automata: impl IntoIterator<Item = &'a Automaton>, event_count: usize) -> Self {
        let mut composition = Self {
            automata: Vec::new(),
            fields: Vec::new(),
            words: 1,
            alphabet: Vec::new(),
            entries: vec![0; event_count],
            participants: vec![Vec::new()],
        };

        let mut used = 0;
        for automaton in automata {
            let bits = automaton.states.len().next_power_of_two().trailing_zeros().max(1);
            if used + bits > u64::BITS {
                (composition.words, used) = (composition.words + 1, 0);
            }
            composition.add(automaton, Field { word: composition.words - 1, shift: used, mask: (1 << bits) - 1 });
            used += bits;
        }
        composition.alphabet.sort_unstable();
        composition
    }

    #[inline]
    fn knowing(&self, event: EventId) -> &[Participant] {
        &self.participants[self.entries[event.index()] as usize]
    }

    fn knowing_mut(&mut self, event: EventId) -> &mut Vec<Participant> {
        if self.entries[event.index()] == 0 {
            self.entries[event.index()] = self.participants.len() as u32;
            self.participants.push(Vec::new());
            self.alphabet.push(event);
        }
        &mut self.participants[self.entries[event.index()] as usize]
    }

    fn add(&mut self, automaton: &'a Automaton, field: Field) {
        let states = automaton.states.len();
        let is_dense = states * automaton.alphabet.len() <= (1 << 20).max(16 * automaton.graph.edge_count());
        for event in &automaton.alphabet {
            let column =
                if is_dense { Column::Dense(vec![NONE; states].into()) } else { Column::Sparse(FxHashMap::default()) };
            let participant = Participant { automaton: self.automata.len(), field, column };
            self.knowing_mut(*event).push(participant);
        }
        for (source, edge) in automaton.graph.transitions() {
            let participant = self.knowing_mut(edge.event).last_mut().expect("an edge's event is in the alphabet");
            match &mut participant.column {
                Column::Dense(targets) => targets[source.index()] = edge.target.index() as u32,
                Column::Sparse(targets) => _ = targets.insert(source.index() as u32, edge.target.index() as u32),
            }
        }
        self.automata.push(automaton);
        self.fields.push(field);
    }

    pub fn automata(&self) -> &[&'a Automaton] {
        &self.automata
    }

    /// The number of states of each automaton that counts a long time: one whose states lie far from its start.
    pub fn long_timers(&self) -> Vec<usize> {
        let is_long_timer = |automaton: &Automaton| {
            if automaton.states.len() < LONG_TIMER || !automaton.knows(EventId::TICK) {
                return false;
            }
            let farthest = automaton.graph.reachable(automaton.initial).pop().unwrap_or(automaton.initial);
            automaton.graph.string_between(automaton.initial, farthest).len() >= LONG_TIMER
        };
        let timers = self.automata.iter().filter(|automaton| is_long_timer(automaton));
        timers.map(|automaton| automaton.states.len()).collect()
    }

    /// The length of a packed tuple.
    pub fn words(&self) -> usize {
        self.words
    }

    /// The events that at least one automaton knows.
    pub fn alphabet(&self) -> Vec<EventId> {
        self.alphabet.clone()
    }

    pub fn initial(&self) -> Vec<u64> {
        let mut tuple = vec![0; self.words];
        for (automaton, field) in self.automata.iter().zip(&self.fields) {
            field.set(&mut tuple, automaton.initial.index() as u32);
        }
        tuple
    }

    pub fn state_of(&self, tuple: &[u64], automaton: usize) -> StateId {
        StateId::new(self.fields[automaton].get(tuple) as usize)
    }

    pub fn set_state(&self, tuple: &mut [u64], automaton: usize, state: StateId) {
        self.fields[automaton].set(tuple, state.index() as u32);
    }

    /// The tuple after a string that is allowed.
    pub fn replay(&self, string: &[EventId]) -> Vec<u64> {
        let mut tuple = self.initial();
        string.iter().for_each(|&event| self.advance(&mut tuple, event));
        tuple
    }

    pub fn states(&self, tuple: &[u64]) -> impl Iterator<Item = (&'a Automaton, StateId)> {
        self.automata.iter().enumerate().map(|(index, &automaton)| (automaton, self.state_of(tuple, index)))
    }

    /// The automata that know the event.
    pub fn participants(&self, event: EventId) -> impl Iterator<Item = usize> {
        self.knowing(event).iter().map(|participant| participant.automaton)
    }

    /// The automata that know the event and have no transition on it.
    pub fn blockers(&self, tuple: &[u64], event: EventId) -> impl Iterator<Item = usize> {
        let blocking = self.knowing(event).iter().filter(|participant| participant.target(tuple) == NONE);
        blocking.map(|participant| participant.automaton)
    }

    /// The first of those that has this role.
    pub fn blocker(&self, tuple: &[u64], event: EventId, role: Role) -> Option<&'a Automaton> {
        self.blockers(tuple, event).map(|position| self.automata[position]).find(|automaton| automaton.role == role)
    }

    pub fn allows(&self, tuple: &[u64], event: EventId) -> bool {
        self.blockers(tuple, event).next().is_none()
    }

    /// The tuple after `event`, written to `next`, if the event is allowed.
    #[inline]
    pub fn step<'t>(&self, tuple: &[u64], event: EventId, next: &'t mut [u64]) -> Option<&'t [u64]> {
        if !self.allows(tuple, event) {
            return None;
        }
        next.copy_from_slice(tuple);
        self.advance(next, event);
        Some(next)
    }

    /// Takes an event that is allowed.
    #[inline]
    pub fn advance(&self, tuple: &mut [u64], event: EventId) {
        for participant in self.knowing(event) {
            let target = participant.target(tuple);
            participant.field.set(tuple, target);
        }
    }
}
