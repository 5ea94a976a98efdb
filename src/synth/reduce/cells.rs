//! A supervisor's states in cells, which grow as long as their members agree on what to disable and to mark.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::automata::{Composition, Explicit};
use crate::diagnostic::Result;
use crate::limits::Limits;
use crate::model::{Automaton, Edge, EventId, Graph, State, StateId, UniqueNames};
use crate::synth::supremal::Solution;

/// Past this many table entries compared, the states that are left stay apart.
const MAX_WORK: usize = 2_000_000_000;

/// What a state asks of the supervisor, for an event or for the marking: a state's number, or one of these.
const FREE: u32 = u32::MAX;
const REFUSED: u32 = u32::MAX - 1;

/// What the surroundings may do while the supervisor is in each of its states.
pub struct Prospects {
    /// For each state, a column for each event of the supervisor's alphabet, and one for the marking.
    is_possible: Vec<bool>,
}

impl Prospects {
    pub fn new(supervisor: &Automaton, surroundings: &Composition, event_count: usize, limits: Limits) -> Result<Self> {
        let (columns, last) = (supervisor.alphabet.len() + 1, surroundings.automata().len());
        let closed = Composition::new(surroundings.automata().iter().copied().chain([supervisor]), event_count);
        let (alphabet, mut is_possible) = (closed.alphabet(), vec![false; supervisor.states.len() * columns]);

        Explicit::explore_with(&closed, "reducing a supervisor", limits, |tuple, allowed| {
            let row = &mut is_possible[closed.state_of(tuple, last).index() * columns..][..columns];
            for (column, &event) in supervisor.alphabet.iter().enumerate() {
                row[column] |= closed.blockers(tuple, event).all(|blocker| blocker == last);
            }
            row[columns - 1] |= closed.states(tuple).take(last).all(|(automaton, state)| automaton.state(state).marked);
            allowed.extend(alphabet.iter().filter(|&&event| closed.allows(tuple, event)));
        })?;
        Ok(Self { is_possible })
    }
}

/// A partition of the states that can be merged further, and taken back.
#[derive(Clone)]
pub struct Cells {
    /// A column for each event of the alphabet, and one for the marking.
    columns: usize,
    /// A row for each state; that of a cell's first state speaks for the cell.
    table: Vec<u32>,
    parent: Vec<u32>,
    work: usize,
    /// What the merge under way has changed.
    filled: Vec<usize>,
    joined: Vec<u32>,
    pending: std::collections::VecDeque<(u32, u32)>,
}

impl Cells {
    pub fn new(supervisor: &Automaton, prospects: &Prospects) -> Self {
        let (count, columns) = (supervisor.states.len(), supervisor.alphabet.len() + 1);
        let mut table = Vec::with_capacity(count * columns);
        for (state, is_possible) in supervisor.graph.states().zip(prospects.is_possible.chunks(columns)) {
            let targets = supervisor.alphabet.iter().map(|&event| supervisor.graph.successor(state, event));
            let allowed = targets.chain([supervisor.state(state).marked.then_some(StateId::FIRST)]);
            table.extend(allowed.zip(is_possible).map(|(target, &is_possible)| match target {
                Some(target) => target.index() as u32,
                None if is_possible => REFUSED,
                None => FREE,
            }));
        }
        Self {
            columns,
            table,
            parent: (0..count as u32).collect(),
            work: 0,
            filled: Vec::new(),
            joined: Vec::new(),
            pending: Default::default(),
        }
    }

    /// The table entries that it has copied and compared.
    pub fn work(&self) -> usize {
        self.table.len() + self.work
    }

    pub fn count(&self) -> usize {
        self.parent.iter().zip(0..).filter(|&(&parent, state)| parent == state).count()
    }

    /// Each state joins the first cell before it that it can.
    pub fn place_each_state(&mut self, order: &[u32]) {
        let (mut leaders, mut is_placed) = (Vec::new(), vec![false; order.len()]);
        for &state in order {
            if is_placed[self.find(state) as usize] {
                continue;
            }
            if !leaders.iter().any(|&leader| self.work < MAX_WORK && self.try_merge(leader, state)) {
                leaders.push(state);
            }
            is_placed[self.find(state) as usize] = true;
        }
    }

    /// Each cell takes all later states that it can, before the next is begun.
    pub fn fill_each_cell(&mut self, order: &[u32]) {
        let mut unplaced = order.to_vec();
        while let Some(&first) = unplaced.first().filter(|_| self.work < MAX_WORK) {
            for &state in &unplaced[1..] {
                if self.find(state) == state {
                    self.try_merge(first, state);
                }
            }
            let leader = self.find(first);
            unplaced.retain(|&state| state != first && state != leader && self.parent[state as usize] == state);
        }
    }

    fn find(&self, mut state: u32) -> u32 {
        while self.parent[state as usize] != state {
            state = self.parent[state as usize];
        }
        state
    }

    fn row(&self, state: u32) -> &[u32] {
        &self.table[state as usize * self.columns..][..self.columns]
    }

    /// Merges two cells and all that this entails, or else changes nothing.
    fn try_merge(&mut self, a: u32, b: u32) -> bool {
        self.filled.clear();
        self.joined.clear();
        self.pending.clear();
        self.pending.push_back((a, b));
        while let Some((a, b)) = self.pending.pop_front() {
            let (a, b) = (self.find(a), self.find(b));
            if a != b && !self.join(a.min(b), a.max(b)) {
                self.filled.iter().for_each(|&entry| self.table[entry] = FREE);
                self.joined.iter().for_each(|&state| self.parent[state as usize] = state);
                return false;
            }
        }
        true
    }

    fn join(&mut self, first: u32, second: u32) -> bool {
        self.work += self.columns;
        if self.row(first).iter().zip(self.row(second)).any(|(&a, &b)| a.max(b) == REFUSED && a != b) {
            return false;
        }
        self.parent[second as usize] = first;
        self.joined.push(second);
        for column in 0..self.columns {
            let (entry, theirs) = (first as usize * self.columns + column, self.row(second)[column]);
            if self.table[entry] == FREE && theirs != FREE {
                self.table[entry] = theirs;
                self.filled.push(entry);
            } else if theirs < REFUSED {
                self.pending.push_back((self.table[entry], theirs));
            }
        }
        true
    }

    pub fn automaton(&self, solution: &Solution) -> Automaton {
        let supervisor = &solution.supervisor;
        let leaders = (0..self.parent.len() as u32).filter(|&state| self.find(state) == state).collect_vec();
        let number = |state: u32| leaders.partition_point(|&leader| leader < self.find(state));

        // An event that is never refused and changes no state is none of this supervisor's business.
        let matters = |column: usize| {
            leaders.iter().any(|&leader| match self.row(leader)[column] {
                FREE => false,
                entry => entry == REFUSED || self.find(entry) != leader,
            })
        };
        let kept = supervisor
            .alphabet
            .iter()
            .copied()
            .enumerate()
            .filter(|&(column, event)| event == EventId::TICK || matters(column))
            .collect_vec();

        let mut graph = Graph::default();
        for &leader in &leaders {
            let entries = kept
                .iter()
                .map(|&(column, event)| (event, self.row(leader)[column]))
                .filter(|&(_, entry)| entry < REFUSED);
            graph.push_state(entries.map(|(event, entry)| Edge { event, target: StateId::new(number(entry)) }));
        }

        let mut meanings = vec![FxHashSet::default(); leaders.len()];
        if let [spec] = &solution.spec_states[..] {
            spec.iter().enumerate().for_each(|(state, name)| _ = meanings[number(state as u32)].insert(name));
        }

        // A state is named after the spec's states that it stands for, where those are few.
        let mut names = UniqueNames::default();
        let states = leaders.iter().zip(meanings).enumerate().map(|(index, (&leader, meaning))| {
            let name = if (1..=2).contains(&meaning.len()) {
                meaning.into_iter().sorted().join("_or_")
            } else {
                format!("q{index}")
            };
            State {
                name: names.claim(&name),
                marked: self.row(leader)[self.columns - 1] != REFUSED,
                forbidden: false,
                overflows: false,
            }
        });

        let (name, alphabet) = (supervisor.name.clone(), kept.into_iter().map(|(_, event)| event).collect());
        Automaton {
            name,
            role: supervisor.role,
            place: None,
            alphabet,
            states: states.collect(),
            initial: StateId::FIRST,
            graph,
        }
    }
}
