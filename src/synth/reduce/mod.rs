//! Small supervisors with the same control action, by Su and Wonham's control congruence.
//!
//! A supervisor that runs beside its plant need not remember what the plant does. Two states may
//! merge if neither enables an event that the other has to disable, and their successors may merge too.
//! The smallest result is NP-hard to find, so states merge greedily, in several orders, and the best is kept.

mod cells;

use itertools::Itertools;

use super::supremal::{Problem, Solution};
use crate::automata::{Composition, Explicit};
use crate::diagnostic::{Diagnostic, Result};
use crate::limits::Limits;
use crate::model::{Automaton, StateId};
use cells::{Cells, Prospects};

/// Further attempts are made until this many table entries have been compared.
const WORK_FOR_MORE_ATTEMPTS: usize = 200_000_000;
const MOST_ROUNDS: usize = 8;

pub fn reduce(solution: &Solution, problem: &Problem, limits: Limits) -> Result<Automaton> {
    let supervisor = &solution.supervisor;
    let surroundings = Composition::new(&solution.surroundings, problem.events.len());
    // The first table of cells, the best so far, and the one that is being tried.
    limits.admit_bytes("reducing a supervisor", 3 * supervisor.states.len() * (supervisor.alphabet.len() + 1) * 8)?;
    let apart = Cells::new(supervisor, &Prospects::new(supervisor, &surroundings, problem.events.len(), limits)?);
    let reduced = fewest_cells(&apart, supervisor, limits).automaton(solution);
    if !acts_alike(supervisor, &reduced, &solution.surroundings, problem.events.len(), limits)? {
        let error = Diagnostic::error(format!("the reduced supervisor `{}` failed its check", supervisor.name));
        return Err(error.help("this is a fault in sup2hdl; `synth` without --reduce is not affected").unable());
    }
    Ok(reduced)
}

/// It starts with the states in the order of their numbers. Other orders are tried while the work stays small.
fn fewest_cells(apart: &Cells, supervisor: &Automaton, limits: Limits) -> Cells {
    let (mut order, mut random) = ((0..supervisor.states.len() as u32).collect_vec(), fastrand::Rng::with_seed(0));
    let (mut best, mut work) = (apart.clone(), 0);
    for round in 0..MOST_ROUNDS {
        for merge in [Cells::place_each_state, Cells::fill_each_cell] {
            (limits.progress)(format_args!("reducing {}: {} states so far", supervisor.name, best.count()));
            let mut cells = apart.clone();
            merge(&mut cells, &order);
            work += cells.work();
            if cells.count() < best.count() {
                best = cells;
            }
            if best.count() <= 2 || work > WORK_FOR_MORE_ATTEMPTS {
                return best;
            }
        }

        match round {
            0 => order.reverse(),
            _ => order = depth_first(supervisor, &mut random),
        }
    }
    best
}

/// From any state, and along edges in any order.
fn depth_first(supervisor: &Automaton, random: &mut fastrand::Rng) -> Vec<u32> {
    let count = supervisor.states.len();
    let (mut order, mut is_seen) = (Vec::new(), vec![false; count]);
    let mut pending = vec![supervisor.initial, StateId::new(random.usize(..count))];
    while let Some(state) = pending.pop() {
        if !std::mem::replace(&mut is_seen[state.index()], true) {
            order.push(state.index() as u32);
            let first = pending.len();
            pending.extend(supervisor.edges(state).iter().map(|edge| edge.target));
            random.shuffle(&mut pending[first..]);
        }
    }
    order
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
    let (alphabet, count) = (all.alphabet(), surroundings.len());
    let mut is_alike = true;
    Explicit::explore_with(&all, "checking a reduced supervisor", limits, |tuple, allowed| {
        // The surroundings come first. Where they allow an event, both supervisors must block it or neither.
        for &event in &alphabet {
            match all.blockers(tuple, event).next() {
                None => allowed.push(event),
                Some(first) => is_alike &= first < count || all.blockers(tuple, event).count() == 2,
            }
        }
        let marked = all.states(tuple).map(|(automaton, state)| automaton.state(state).marked).collect_vec();
        is_alike &= marked[..count].contains(&false) || marked[count] == marked[count + 1];
    })?;
    Ok(is_alike)
}
