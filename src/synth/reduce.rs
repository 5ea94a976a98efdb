//! Small supervisors with the same control action, by Su and Wonham's control congruence.
//!
//! A supervisor that runs beside its plant need not remember what the plant does. Two states may
//! merge if neither enables an event that the other has to disable, and their successors may merge too.
//! The smallest result is NP-hard to find, so states merge greedily.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::supremal::{Problem, Solution};
use crate::automata::{Composition, Explicit};
use crate::diagnostic::{Diagnostic, Result};
use crate::limits::Limits;
use crate::model::{Automaton, Edge, EventId, Graph, State, StateId, UniqueNames};

/// Past this many table entries compared, the states that are left stay apart.
const MAX_WORK: usize = 2_000_000_000;

/// What a state asks of the supervisor, for an event or for the marking: a state's number, or one of these.
const FREE: u32 = u32::MAX;
const REFUSED: u32 = u32::MAX - 1;

pub fn reduce(solution: &Solution, problem: &Problem, limits: Limits) -> Result<Automaton> {
    let supervisor = &solution.supervisor;
    let surroundings = Composition::new(&solution.surroundings, problem.events.len());
    limits.admit_bytes("reducing a supervisor", supervisor.states.len() * (supervisor.alphabet.len() + 1) * 8)?;
    let mut cells = Cells::new(supervisor, &surroundings);
    let mut leaders = Vec::new();
    for state in 0..supervisor.states.len() as u32 {
        (limits.progress)(format_args!("reducing {}: {state} of {} states", supervisor.name, supervisor.states.len()));
        if cells.find(state) == state
            && !leaders.iter().any(|&leader| cells.work < MAX_WORK && cells.try_merge(leader, state))
        {
            leaders.push(state);
        }
    }
    let reduced = cells.automaton(solution);
    if !acts_alike(supervisor, &reduced, &solution.surroundings, problem.events.len(), limits)? {
        let error = Diagnostic::error(format!("the reduced supervisor `{}` failed its check", supervisor.name));
        return Err(error.help("this is a fault in sup2hdl; `synth` without --reduce is not affected").unable());
    }
    Ok(reduced)
}

/// Whether the closed loop is the same with `reduced` as with `supervisor`, in events and in marking.
pub fn acts_alike(
    supervisor: &Automaton,
    reduced: &Automaton,
    surroundings: &[Automaton],
    event_count: usize,
    limits: Limits,
) -> Result<bool> {
    let all = Composition::new(surroundings.iter().chain([reduced, supervisor]), event_count);
    let (alphabet, last) = (all.alphabet(), surroundings.len() + 1);
    let mut is_alike = true;
    Explicit::explore_with(&all, "checking a reduced supervisor", limits, |tuple, allowed| {
        for &event in &alphabet {
            let blockers = || all.blockers(tuple, event);
            is_alike &= blockers().any(|blocker| blocker == last) == blockers().any(|blocker| blocker < last);
            allowed.extend(blockers().next().is_none().then_some(event));
        }
        let mut marked = all.states(tuple).map(|(automaton, state)| automaton.state(state).marked).collect_vec();
        is_alike &= marked.pop() == Some(marked.iter().all(|&marked| marked));
    })?;
    Ok(is_alike)
}

/// A partition of the states that can be merged further, and taken back.
struct Cells {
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
    fn new(supervisor: &Automaton, surroundings: &Composition) -> Self {
        let (count, columns, words) = (supervisor.states.len(), supervisor.alphabet.len() + 1, surroundings.words());
        let mut table = Vec::with_capacity(count * columns);
        let tuples = surroundings.tuples_along(&supervisor.graph);
        for (state, tuple) in supervisor.graph.states().zip(tuples.chunks(words)) {
            table.extend(supervisor.alphabet.iter().map(|&event| match supervisor.graph.successor(state, event) {
                Some(target) => target.index() as u32,
                None if surroundings.allows(tuple, event) => REFUSED,
                None => FREE,
            }));
            let may_mark = surroundings.states(tuple).all(|(automaton, state)| automaton.state(state).marked);
            table.push(if supervisor.state(state).marked {
                0
            } else if may_mark {
                REFUSED
            } else {
                FREE
            });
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

    fn automaton(&self, solution: &Solution) -> Automaton {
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
