use itertools::Itertools;
use serde_json::json;

use super::console::{Console, conclude};
use super::options::ModelArgs;
use crate::automata::Engine;
use crate::check::{Options, Property, Report, check};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Role;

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
    format!("closed loop: {} states\n{}", report.closed_loop_states.as_deref().unwrap_or("?"), verdicts.format("\n"))
}
