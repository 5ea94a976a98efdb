//! Supervisors from plants and specs.

mod blame;
pub mod guards;
mod modular;
mod normal;
mod reduce;
pub mod sampled;
mod supremal;
#[cfg(test)]
mod tests;

use itertools::Itertools;

use crate::automata::minimize;
use crate::diagnostic::{Diagnostic, Failure, Notes, Result};
use crate::limits::Limits;
use crate::model::{Automaton, Model, Role, UniqueNames};
use supremal::{Goal, Problem, Solution};

#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub modular: bool,
    pub minimize: bool,
    pub reduce: bool,
    pub limits: Limits<'a>,
}

/// The plants, with supervisors that together give the supremal controllable, nonblocking behaviour.
/// Stored supervisors take no part. If none exists the model is rejected, with the reason.
pub fn synthesize(model: &Model, options: Options, notes: &mut Notes) -> Result<Model> {
    synthesize_and_count(model, options, notes).map(|(result, _)| result)
}

/// Also returns the states of the closed loop, unless the supervisors are modular.
pub fn synthesize_and_count(model: &Model, options: Options, notes: &mut Notes) -> Result<(Model, Option<usize>)> {
    let problem = Problem {
        events: &model.events,
        plants: model.with_role(Role::Plant).collect(),
        specs: model.with_role(Role::Spec).collect(),
        context: Vec::new(),
        goal: Goal::Whole,
    };
    if problem.plants.is_empty() && problem.specs.is_empty() {
        return Err(nothing_to_synthesise().into());
    }
    let (solutions, states) = solve(&problem, options, notes)?;

    let mut names = UniqueNames::default();
    let mut automata = problem.plants.iter().map(|&plant| plant.clone()).collect_vec();
    automata.iter().for_each(|plant| _ = names.reserve(&plant.name));
    for solution in solutions {
        let supervisor = shrink(solution, &problem, options)?;
        automata.push(Automaton { name: names.claim(&supervisor.name), ..supervisor });
    }
    Ok((model.with_automata(automata), states))
}

fn solve(problem: &Problem, options: Options, notes: &mut Notes) -> Result<(Vec<Solution>, Option<usize>)> {
    const NAME: &str = "Supervisor";
    if !normal::hidden_events(problem).is_empty() {
        if options.modular && problem.specs.len() > 1 {
            notes.push(Diagnostic::note("with unobservable events there is one supervisor for all specs"));
        }
        let (solution, states) = normal::solve(problem, NAME, options.limits, notes)?;
        return Ok((vec![solution], Some(states)));
    }
    if options.modular {
        return Ok((modular::solve(problem, options.limits, notes)?, None));
    }

    let solution = problem.solve(NAME, options.limits).map_err(|failure: Failure| {
        let has_parts = failure.is_of_search() && problem.specs.len() > 1;
        if has_parts { failure.with_note("`synth --modular` can avoid the whole product") } else { failure }
    })?;
    let states = solution.supervisor.states.len();
    Ok((vec![solution], Some(states)))
}

fn shrink(solution: Solution, problem: &Problem, options: Options) -> Result<Automaton> {
    let supervisor =
        if options.reduce { reduce::reduce(&solution, problem, options.limits)? } else { solution.supervisor };
    Ok(if options.minimize { minimize(&supervisor) } else { supervisor })
}

fn nothing_to_synthesise() -> Diagnostic {
    let error = Diagnostic::error("the model has no plant and no spec to synthesise from");
    error.help("mark its automata as such, or name their files with --plant and --spec")
}
