//! Models with variables. They are checked and synthesised unfolded, and built with a register for each variable.

use super::{Job, Prepared, model_of, prepare};
use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::methods::{self, Method, Recipe, Structure};
use crate::model::{Automaton, Model, Role, UniqueNames, Workspace};

/// Gets any workspace ready for its method, and keeps its variables where that can be done.
pub fn prepare_workspace(workspace: Workspace, job: &Job, notes: &mut Notes) -> Result<Prepared> {
    let kept = match with_variables(&workspace, job)? {
        Some(Ok(model)) => Some(model),
        Some(Err(reason)) => {
            notes.push(Diagnostic::note(format!("the model's variables are unfolded into states, because {reason}")));
            None
        }
        None => None,
    };
    let Some(mut model) = kept else {
        return prepare(model_of(workspace, job.limits, notes)?, job, notes);
    };

    let recipe = Recipe { policy: job.choices.policy, ..Recipe::plain(Method::Untimed) };
    let has_supervisor = workspace.automata().any(|automaton| automaton.role == Role::Supervisor);
    if has_supervisor && job.checks.are_skipped {
        return Ok(Prepared { model, recipe, plant_report: None, unfolded: None });
    }

    let remedy = "with a supervisor and --no-check, nothing is unfolded";
    let unfolded = model_of(workspace, job.limits, notes).map_err(|failure| failure.with_note(remedy))?;
    let unfolded = prepare(unfolded, job, notes)?.model;
    if !has_supervisor {
        add_supervisors(&mut model, &unfolded);
    }
    Ok(Prepared { model, recipe, plant_report: None, unfolded: Some(unfolded) })
}

/// `None` for a model that has no variables of the `.sup` language. The inner error says why they cannot be kept.
fn with_variables(workspace: &Workspace, job: &Job) -> Result<Option<std::result::Result<Model, &'static str>>> {
    let Job { choices, hardware, .. } = job;
    let needs_states = choices.minimize
        || choices.structure != Structure::default()
        || choices.method.is_some_and(|method| method != Method::Untimed)
        || hardware.codes.is_some()
        || hardware.search.is_some_and(|search| search.goal.is_some());

    Ok(workspace.keeping_variables()?.map(|kept| {
        let model = kept?;
        if needs_states {
            return Err("an option needs a list of states");
        }
        methods::can_keep_variables(&model).map(|()| model)
    }))
}

/// What synthesis has found is plain automata, which go with the plants however those are built.
fn add_supervisors(model: &mut Model, synthesised: &Model) {
    let mut names = UniqueNames::default();
    let with_variables = model.data.iter().flat_map(|data| data.automata.values()).map(|automaton| &automaton.name);
    for name in model.automata.iter().map(|automaton| &automaton.name).chain(with_variables) {
        names.reserve(name);
    }

    for supervisor in synthesised.with_role(Role::Supervisor) {
        model.automata.push(Automaton { name: names.claim(&supervisor.name), ..supervisor.clone() });
    }
}
