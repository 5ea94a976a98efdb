//! What `check` decides of a model, as text and as JSON.

use itertools::Itertools;
use serde_json::{Value, json};

use super::chart;
use super::net::NetSummary;
use crate::automata::Engine;
use crate::check::{Options, Property, Report, check, network};
use crate::cli::console::{Console, conclude};
use crate::cli::properties;
use crate::diagnostic::{Diagnostic, Notes, Result, count};
use crate::driver::{symbolic, warn_of_idle};
use crate::limits::Limits;
use crate::methods::petri::Domino;
use crate::methods::{Method, Recipe, check_controller, controller_has_data, reactive};
use crate::model::network::Network;
use crate::model::{Controller, Model, Role, Workspace};

/// What was decided.
struct Findings {
    text: String,
    json: Value,
    holds: bool,
}

/// Prints the findings, and fails unless all hold.
pub fn print(model: &Model, method: Method, engine: Engine, limits: Limits, console: &mut Console) -> Result<()> {
    let is_idle = engine != Engine::Auto && !has_closed_loop(model, method);
    warn_of_idle(&[("--engine", is_idle)], &format!("for the method `{}`", method.name()), &mut console.notes);

    if method == Method::Petri {
        return check_net(model, console);
    }
    let Findings { text, json, holds } = examine(model, method, engine, limits, &mut console.notes)?;
    console.result(|| json, || text);
    conclude(holds)
}

/// The same for an untimed model that is not unfolded.
pub fn print_symbolic(workspace: &Workspace, as_controller: bool, limits: Limits, console: &mut Console) -> Result<()> {
    note_roles(|role| workspace.has(role), &mut console.notes);
    let Findings { text, json, holds } = of_network(&symbolic::closed_loop(workspace)?, as_controller, limits)?;
    console.result(|| json, || text);
    conclude(holds)
}

fn of_network(model: &Model, as_controller: bool, limits: Limits) -> Result<Findings> {
    use Property::*;
    let all = [Nonblocking, Controllable, BoundedResponse, Confluent, NonblockingUnderControl];
    let options = network::Options { properties: &all[..if as_controller { 5 } else { 2 }], is_built: false, limits };
    let found = network::check(&Network::new(model), options)?;

    let mut findings = of_report(&found.report);
    if let Some([uncontrollable, controllable]) = found.longest_runs {
        findings.text += &format!(
            "at most {uncontrollable} uncontrollable and {controllable} controllable events follow each other"
        );
        findings.json["longest_runs"] = json!({ "uncontrollable": uncontrollable, "controllable": controllable });
    }
    Ok(findings)
}

/// What `check` would print, or why it could not. `plant_report` is on the plants that a net has replaced.
pub fn verdicts(model: &Model, recipe: Recipe, plant_report: Option<&Report>, limits: Limits) -> String {
    if recipe.is_symbolic {
        return of_network(model, false, limits).map_or_else(|failure| failure.to_string(), |findings| findings.text);
    }
    if model.data.is_some() {
        return "not checked, because of --no-check".to_owned();
    }

    let notes = &mut Vec::new();
    let text = match &model.controller {
        Some(Controller::Net(net)) => {
            NetSummary::of_given(net, &model.events, plant_report).map(|summary| summary.findings())
        }
        _ => examine(model, recipe.method, Engine::Auto, limits, notes).map(|findings| findings.text),
    };
    let text = text.unwrap_or_else(|failure| failure.to_string());
    [text.trim_end().to_owned()].into_iter().chain(notes.iter().map(|note| note.render(false))).join("\n")
}

/// Whether the model's own automata are checked, and not a controller that the method makes of them.
fn has_closed_loop(model: &Model, method: Method) -> bool {
    method.takes_supervisors() || (method == Method::Reactive && model.has(Role::Supervisor))
}

fn check_net(model: &Model, console: &mut Console) -> Result<()> {
    let domino;
    let summary = match &model.controller {
        Some(Controller::Net(net)) => NetSummary::of_given(net, &model.events, None)?,
        _ => {
            domino = Domino::new(model, false, &mut console.notes)?;
            NetSummary::of_domino(&domino, &model.events, false)?
        }
    };
    summary.print(console);
    summary.conclusion()
}

fn examine(model: &Model, method: Method, engine: Engine, limits: Limits, notes: &mut Notes) -> Result<Findings> {
    match &model.controller {
        _ if has_closed_loop(model, method) => of_closed_loop(model, engine, limits, notes),
        Some(Controller::Chart(chart)) => {
            let (text, json) = chart::verdict(model, chart, limits, notes)?;
            Ok(Findings { text, json, holds: true })
        }
        Some(_) => of_state_machine(model, limits, notes),
        None => {
            // A part that fails a property is an error, so all have the same report.
            let parts = reactive::parts(model, limits, notes)?;
            reactive::design(model, &parts, Default::default(), notes)?;
            let chain = &parts[0].chain;
            let subject = "the synthesised controller, with input edges one after another as the plants allow them";
            let text = format!("{subject}:\n{}", properties::to_text(&chain.report));
            Ok(Findings { text, json: json!({ "properties": properties::to_json(&chain.report) }), holds: true })
        }
    }
}

/// Fails with a diagnostic, unless all holds.
fn of_state_machine(model: &Model, limits: Limits, notes: &mut Notes) -> Result<Findings> {
    check_controller(model)?;
    let design = Recipe::plain(Method::Fsm).translate(model, limits, notes)?.design;
    let size = match design.rule_units.first() {
        Some(unit) => count(unit.registers.len(), "register"),
        None => count(design.machines[0].states.len(), "reachable state"),
    };

    let (mut text, mut properties) = (format!("state machine: {size}"), serde_json::Map::new());
    for property in ["deterministic"].into_iter().chain(controller_has_data(model).then_some("in-range")) {
        text += &format!("\nholds  {property}");
        properties.insert(property.replace('-', "_"), json!({ "holds": true }));
    }
    Ok(Findings { text, json: json!({ "properties": properties }), holds: true })
}

fn of_closed_loop(model: &Model, engine: Engine, limits: Limits, notes: &mut Notes) -> Result<Findings> {
    if model.automata.is_empty() {
        return Err(Diagnostic::error("the model has no automaton to check")
            .help("add a plant and a supervisor")
            .into());
    }
    note_roles(|role| model.has(role), notes);
    Ok(of_report(&check(model, Options { engine, limits, properties: &Property::ALL, count_states: true })?))
}

fn note_roles(has: impl Fn(Role) -> bool, notes: &mut Notes) {
    if has(Role::Spec) {
        notes.push(Diagnostic::note(if has(Role::Supervisor) {
            "the model has both specs and supervisors: checking the supervisors, and not that they meet the specs"
        } else {
            "the model has no supervisor: checking its specs in that role, and not that they avoid forbidden states"
        }));
    }
    if !has(Role::Plant) {
        notes.push(Diagnostic::note("the model has no plant, so the properties that relate to one do not apply"));
    }
}

fn of_report(report: &Report) -> Findings {
    // The number is text, because it can pass 2^64.
    let states = report.closed_loop_states.as_deref().unwrap_or("?");
    let plural = if states == "1" { "" } else { "s" };
    Findings {
        text: format!("closed loop: {states} state{plural}\n{}", properties::to_text(report)),
        json: json!({ "closed_loop_states": states, "engine": report.engine, "properties": properties::to_json(report) }),
        holds: report.failures().next().is_none(),
    }
}
