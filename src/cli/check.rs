use itertools::Itertools;
use serde_json::json;

use super::console::{Console, conclude};
use super::options::ModelArgs;
use crate::automata::Engine;
use crate::check::{Options, Property, Report, check};
use crate::diagnostic::{Diagnostic, Result};
use crate::grafcet::{Intersection, Optimal};
use crate::limits::Limits;
use crate::model::{Controller, Model, Role};
use crate::petri::Domino;
use crate::translate::{Method, Recipe};

/// Check the properties that a correct controller needs, with a counterexample for each failure
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl check examples/fms.sup")]
pub struct Args {
    /// How to explore the states
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
    #[command(flatten)]
    model: ModelArgs,
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    let progress = console.progress();
    let model = args.model.load(&mut console.notes)?;
    let method = args.model.method(&model)?;
    if !method.takes_supervisors() && (method != Method::Reactive || !model.has(Role::Supervisor)) {
        return check_by_method(&model, method, args.model.limits(&*progress), console);
    }
    if model.automata.is_empty() {
        return Err(Diagnostic::error("the model has no automaton to check")
            .help("add a plant and a supervisor")
            .into());
    }
    if model.has(Role::Spec) {
        console.notes.push(Diagnostic::note(if model.has(Role::Supervisor) {
            "the model has both specs and supervisors: checking the supervisors"
        } else {
            "the model has no supervisor: checking its specs in that role; `synth` makes one that passes"
        }));
    }
    if !model.has(Role::Plant) {
        console
            .notes
            .push(Diagnostic::note("the model has no plant, so the properties that relate to one do not apply"));
    }
    let options = Options {
        engine: args.engine,
        limits: args.model.limits(&*progress),
        properties: &Property::ALL,
        count_states: true,
    };
    let report = check(&model, options)?;
    console.result(|| to_json(&report), || to_text(&report));
    conclude(report.failures().next().is_none())
}

/// These methods check as they build.
fn check_by_method(model: &Model, method: Method, limits: Limits, console: &mut Console) -> Result<()> {
    let notes = &mut console.notes;
    let (net, domino) = match &model.controller {
        Some(Controller::Chart(chart)) => {
            super::chart::print_check(&Optimal::new(&Intersection::new(model, chart, limits, notes)?, notes)?, console);
            return Ok(());
        }
        Some(Controller::Net(net)) => (net.clone(), None),
        None if method == Method::Petri => {
            Domino::new(model, false, notes).map(|domino| (domino.net.clone(), Some(domino)))?
        }
        _ => {
            Recipe::plain(method).translate(model, limits, notes)?;
            let holding = checked_by(method);
            let json = || json!({ "properties": holding.iter().map(|&name| (name.to_owned(), json!({ "holds": true }))).collect::<serde_json::Map<_, _>>() });
            console.result(json, || holding.iter().map(|name| format!("holds  {name}")).join("\n"));
            return Ok(());
        }
    };
    let analysis = super::net::analyse(&net, domino.as_ref(), &model.events)?;
    let passes = !analysis.is_dead_somewhere;
    analysis.print(&net, domino.as_ref(), &model.events, false, console);
    conclude(passes)
}

/// What `check` would print, or why it could not.
pub fn verdicts(model: &Model, method: Method, limits: Limits) -> String {
    let notes = &mut Vec::new();
    let text = match &model.controller {
        Some(Controller::Net(net)) => {
            super::net::analyse(net, None, &model.events).map(|analysis| analysis.text().to_owned())
        }
        Some(Controller::Chart(chart)) => Intersection::new(model, chart, limits, notes).and_then(|intersection| {
            Optimal::new(&intersection, notes)
                .map(|optimal| super::chart::verdict(&optimal, optimal.smallest_safe_window()))
        }),
        _ if method.takes_supervisors() => {
            check(model, Options { engine: Engine::Auto, limits, properties: &Property::ALL, count_states: true })
                .map(|report| to_text(&report))
        }
        _ => Recipe::plain(method)
            .translate(model, limits, notes)
            .map(|_| checked_by(method).iter().map(|name| format!("holds  {name}")).join("\n")),
    };
    [text.unwrap_or_else(|failure| failure.to_string())]
        .into_iter()
        .chain(notes.iter().map(|note| note.render(false)))
        .join("\n")
}

/// What a model has if this method can translate it.
fn checked_by(method: Method) -> &'static [&'static str] {
    if method == Method::Fsm { &["deterministic"] } else { &["controllable", "nonblocking"] }
}

fn to_json(report: &Report) -> serde_json::Value {
    let properties = report.verdicts.iter().map(|(property, violation)| {
        let mut entry = json!({ "holds": violation.is_none() });
        if let (Some(entry), serde_json::Value::Object(fields)) = (entry.as_object_mut(), json!(violation)) {
            entry.extend(fields);
        }
        (property.name(), entry)
    });
    json!({ "closed_loop_states": report.closed_loop_states, "engine": report.engine, "properties": properties.collect::<serde_json::Map<_, _>>() })
}

fn to_text(report: &Report) -> String {
    let verdicts = report.verdicts.iter().map(|(property, violation)| match violation {
        None => format!("holds  {}", property.name()),
        Some(violation) => format!(
            "FAILS  {}\n         {}\n         repair: {}",
            property.name(),
            violation.lines().join("\n         "),
            violation.repair
        ),
    });
    // The number is text, because it can pass 2^64.
    let states = report.closed_loop_states.as_deref().unwrap_or("?");
    format!("closed loop: {states} state{}\n{}", if states == "1" { "" } else { "s" }, verdicts.format("\n"))
}
