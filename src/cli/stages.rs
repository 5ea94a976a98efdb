//! `synth` for the methods that go through stages of their own.

use clap::ValueEnum;
use itertools::Itertools;
use serde_json::json;

use super::console::{Console, table};
use crate::automata::{Composition, product};
use crate::diagnostic::{Diagnostic, Failure, Notes, Result};
use crate::limits::Limits;
use crate::model::{Automaton, Model, Role};
use crate::translate::{Method, Stage, reactive};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Wanted {
    /// The product of the plants
    Plant,
    /// The product of the specs
    Specs,
    Supervisor,
    /// The supervisor, minimised
    Minimal,
    /// The extracted controller
    Controller,
}

pub fn no_such_stage(method: Method) -> Failure {
    let error = Diagnostic::error(format!("the method `{}` has no such stage", method.name()));
    error.help("leave out --stage to write its result").into()
}

/// The sizes of all stages, and the wanted one as a model.
pub fn reactive(
    model: &Model,
    wanted: Option<Wanted>,
    limits: Limits,
    notes: &mut Notes,
) -> Result<(Vec<Stage>, Model)> {
    let chain = reactive::Chain::new(model, limits, notes)?;
    let stages = chain.stages(limits)?;
    let written = match wanted.unwrap_or(Wanted::Controller) {
        Wanted::Plant => product_of(model, Role::Plant, limits)?,
        Wanted::Specs => product_of(model, Role::Spec, limits)?,
        Wanted::Supervisor => with_plants(model, chain.supervisor),
        Wanted::Minimal => with_plants(model, chain.minimal),
        Wanted::Controller => with_plants(model, chain.controller),
    };
    Ok((stages, written))
}

fn product_of(model: &Model, role: Role, limits: Limits) -> Result<Model> {
    let composition = Composition::new(model.with_role(role), model.events.len());
    Ok(model.with_automata(vec![product("Product", role, &composition, limits)?]))
}

fn with_plants(model: &Model, mut supervisor: Automaton) -> Model {
    while model.with_role(Role::Plant).any(|plant| plant.name == supervisor.name) {
        supervisor.name.push('_');
    }
    model.with_automata(model.with_role(Role::Plant).cloned().chain([supervisor]).collect())
}

pub fn print(stages: &[Stage], console: &mut Console) {
    let size = |size: Option<usize>| size.map_or("too many".to_owned(), |size| size.to_string());
    let rows = stages
        .iter()
        .map(|stage| [stage.name.to_owned(), size(stage.states), size(stage.transitions), stage.note.clone()]);
    let heading = ["stage", "states", "transitions", ""].map(str::to_owned);
    console
        .result(|| json!({ "stages": stages }), || table([heading].into_iter().chain(rows).collect_vec().into_iter()));
}
