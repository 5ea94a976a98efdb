//! `synth` for the methods that go through stages of their own.

use clap::ValueEnum;
use serde_json::json;

use super::net::NetSummary;
use crate::automata::{Composition, product};
use crate::cli::console::{Console, table};
use crate::diagnostic::{Diagnostic, Failure, Notes, Result};
use crate::limits::Limits;
use crate::methods::petri::Domino;
use crate::methods::{Method, Stage, reactive};
use crate::model::chart::Chart;
use crate::model::{Automaton, Controller, Model, Role, quoted};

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

fn no_such_stage(method: Method) -> Failure {
    let error = Diagnostic::error(format!("the method `{}` has no such stage", method.name()));
    error.help("leave out --stage to write its result").into()
}

/// The sizes of all stages, and the wanted one as a model.
fn reactive(model: &Model, wanted: Option<Wanted>, limits: Limits, notes: &mut Notes) -> Result<(Vec<Stage>, Model)> {
    let parts = reactive::parts(model, limits, notes)?;
    let mut stages = Vec::new();
    for part in &parts {
        let owner = if parts.len() > 1 { format!("{}: ", quoted(&part.name)) } else { String::new() };
        let own = part.chain.stages(limits)?.into_iter();
        stages.extend(
            own.map(|stage| Stage {
                note: format!("{owner}{}", stage.note).trim_end_matches(": ").to_owned(),
                ..stage
            }),
        );
    }

    let pick: fn(&reactive::Chain) -> &Automaton = match wanted.unwrap_or(Wanted::Controller) {
        Wanted::Plant => return Ok((stages, product_of(model, Role::Plant, limits)?)),
        Wanted::Specs => return Ok((stages, product_of(model, Role::Spec, limits)?)),
        Wanted::Supervisor => |chain| &chain.supervisor,
        Wanted::Minimal => |chain| &chain.minimal,
        Wanted::Controller => |chain| &chain.controller,
    };
    Ok((stages, reactive::with_supervisors(model, &parts, pick)))
}

fn product_of(model: &Model, role: Role, limits: Limits) -> Result<Model> {
    let composition = Composition::new(model.with_role(role), model.events.len());
    Ok(model.with_automata(vec![product("Product", role, &composition, limits)?]))
}

pub fn to_table(stages: &[Stage]) -> String {
    let size = |size: Option<usize>| size.map_or("too many".to_owned(), |size| size.to_string());
    let rows = stages
        .iter()
        .map(|stage| [stage.name.to_owned(), size(stage.states), size(stage.transitions), stage.note.clone()]);
    table([["stage", "states", "transitions", ""].map(str::to_owned)].into_iter().chain(rows))
}

/// Runs `synth` if the model's method has stages of its own. Returns what to write, or `None` if it has not.
pub fn synthesize(
    model: &Model,
    method: Method,
    request: Request,
    limits: Limits,
    console: &mut Console,
) -> Result<Option<Model>> {
    if method != Method::Petri && (request.strings || (request.reduce && !method.takes_supervisors())) {
        let option = if request.strings { "--strings" } else { "--reduce" };
        let error = Diagnostic::error(format!("the method `{}` has no {option}", method.name()));
        return Err(error.help("leave the option out").into());
    }

    let result = match (&model.controller, method) {
        (_, Method::Reactive) => {
            let (stages, result) = reactive(model, request.stage, limits, &mut console.notes)?;
            console.result(|| json!({ "stages": stages }), || to_table(&stages));
            result
        }
        (Some(Controller::Chart(chart)), _) => of_chart(model, chart, request.stage, limits, console)?,
        _ if request.stage.is_some_and(|stage| stage != Wanted::Supervisor) => return Err(no_such_stage(method)),
        (_, Method::Petri) => of_net(model, request, console)?,
        (Some(_), _) => {
            let error = Diagnostic::error("a plain state machine needs no synthesis");
            return Err(error.help("run `sup2hdl build`").into());
        }
        (None, _) => return Ok(None),
    };
    Ok(Some(result))
}

fn of_chart(
    model: &Model,
    chart: &Chart,
    wanted: Option<Wanted>,
    limits: Limits,
    console: &mut Console,
) -> Result<Model> {
    if matches!(wanted, Some(Wanted::Minimal | Wanted::Controller)) {
        return Err(no_such_stage(Method::Grafcet));
    }
    let supervisor = super::chart::print_synthesis(model, chart, limits, console)?;
    match (wanted, supervisor) {
        (Some(Wanted::Plant), _) => product_of(model, Role::Plant, limits),
        (Some(Wanted::Specs), _) => product_of(model, Role::Spec, limits),
        (_, Some(supervisor)) => {
            Ok(Model { controller: model.controller.clone(), ..model.with_supervisor(supervisor) })
        }
        // The constraints as they stand give the same controller.
        (_, None) => Ok(model.clone()),
    }
}

fn of_net(model: &Model, request: Request, console: &mut Console) -> Result<Model> {
    if let Some(Controller::Net(net)) = &model.controller {
        if request.reduce || request.strings {
            let warning = Diagnostic::warning("--reduce and --strings change nothing for a net that is given");
            console.notes.push(warning.help("leave them out"));
        }
        NetSummary::of_given(net, &model.events, None)?.print(console);
        return Ok(model.clone());
    }

    // The net is written without its plants, so nothing could check it later.
    let domino = Domino::new(model, request.reduce, &mut console.notes)?;
    domino.report.require()?;
    NetSummary::of_domino(&domino, &model.events, request.strings)?.print(console);
    Ok(domino.to_model())
}

#[derive(Clone, Copy)]
pub struct Request {
    pub stage: Option<Wanted>,
    pub reduce: bool,
    pub strings: bool,
}
