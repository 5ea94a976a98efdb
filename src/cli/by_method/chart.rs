//! What `synth`, `check` and `sim --window` show of a Grafcet.

use fastrand::Rng;
use itertools::Itertools;
use serde_json::json;

use super::stages;
use crate::cli::console::{Console, table};
use crate::cli::stimulus::StimulusArgs;
use crate::diagnostic::{Diagnostic, Notes, Result, count};
use crate::limits::Limits;
use crate::methods::grafcet::explicit::online::Online;
use crate::methods::grafcet::explicit::{Intersection, Optimal, Orders};
use crate::methods::grafcet::{self, Program};
use crate::model::chart::Chart;
use crate::model::{Automaton, Model, quoted};
use crate::system::Policy;

/// `--json` has them all.
const SHOWN_ROWS: usize = 200;

fn orders_table<'a>(first: &str, orders: impl Iterator<Item = &'a Orders<'a>>) -> String {
    let list = |names: &Vec<&str>| {
        if names.is_empty() { "-".to_owned() } else { names.iter().map(|name| quoted(name)).join(" ") }
    };
    let rows =
        orders.take(SHOWN_ROWS).enumerate().map(|(number, Orders { steps, inputs, sent, prohibited, maintained })| {
            [number.to_string(), list(steps), list(inputs), list(sent), list(prohibited), list(maintained)]
        });
    table([[first, "steps", "inputs", "sent", "prohibited", "maintained"].map(str::to_owned)].into_iter().chain(rows))
}

/// The paper's lists of states, unless a chart has too many signals for that.
fn intersection<'a>(model: &'a Model, program: &'a Program, limits: Limits) -> Option<Intersection<'a>> {
    const MOST_SIGNALS: usize = 24;
    const MOST_STATES: usize = 300_000;
    let is_small = model.signals.inputs.len() + model.signals.outputs.len() <= MOST_SIGNALS;
    is_small.then(|| Intersection::new(model, program, limits.at_most(MOST_STATES), &mut Vec::new()).ok())?
}

/// Returns the supervisor of the whole, if that could be listed.
pub fn print_synthesis(
    model: &Model,
    chart: &Chart,
    limits: Limits,
    console: &mut Console,
) -> Result<Option<Automaton>> {
    let (_, analysis) = grafcet::design(model, chart, Policy::default(), limits, &mut console.notes)?;
    let program = grafcet::program(model, chart)?;
    let intersection = intersection(model, &program, limits);

    let optimal = intersection.as_ref().and_then(|intersection| Optimal::new(intersection).ok());
    let (stages, orders) =
        optimal.as_ref().map(|optimal| (optimal.stages(limits), optimal.orders())).unwrap_or_default();
    let text = || match optimal {
        Some(_) => format!("{}\n{}", stages::to_table(&stages), orders_table("state", orders.iter())),
        None => format!("{}; the stages have too many states to list", count(analysis.corrections.len(), "correction")),
    };
    console.result(|| json!({ "stages": stages, "states": orders, "corrections": analysis.corrections }), text);
    Ok(intersection.map(|intersection| intersection.supervisor))
}

/// For `check`, as text and as JSON.
pub fn verdict(model: &Model, chart: &Chart, limits: Limits, notes: &mut Notes) -> Result<(String, serde_json::Value)> {
    let (_, analysis) = grafcet::design(model, chart, Policy::default(), limits, notes)?;
    let program = grafcet::program(model, chart)?;
    let window = intersection(model, &program, limits).and_then(|own| Optimal::new(&own).ok()?.smallest_safe_window());

    let corrections = count(analysis.corrections.len(), "correction");
    let deadlocks = if analysis.is_complete {
        format!("while inputs change one at a time, as the plants allow, there is no deadlock, with {corrections}")
    } else {
        format!("whether there is a deadlock is unknown within the limits; the search found {corrections}")
    };
    let size = window.map_or("unknown within the limits".to_owned(), |size| count(size, "plant event"));
    let text = format!(
        "each output edge waits until the constraints allow it, for any inputs\n{deadlocks}\nsmallest safe window: {size}"
    );
    Ok((
        text,
        json!({ "corrections": analysis.corrections, "smallest_safe_window": window, "is_complete": analysis.is_complete }),
    ))
}

/// Without a stimulus file, the plant does at random what it can.
pub fn run_online(
    intersection: &Intersection,
    size: usize,
    args: &StimulusArgs,
    default_ticks: usize,
    console: &mut Console,
) -> Result<()> {
    let signals = &intersection.model.signals;
    let script = args.script(&signals.input_bundles(), &mut console.notes)?;

    let (mut online, mut random) = (Online::new(intersection, size)?, Rng::with_seed(args.seed));
    let mut trace = vec![online.orders()];
    while trace.len() <= script.as_ref().map_or(args.ticks_or(default_ticks)?, Vec::len) && !online.is_deadlocked() {
        online.tick(&match &script {
            Some(script) => {
                (0..signals.inputs.len()).map(|input| script[trace.len() - 1].raised.contains(&input)).collect()
            }
            None => random.choice(online.possible_inputs()).unwrap_or_default(),
        })?;
        trace.push(online.orders());
    }

    let Online { largest, developed, reused, .. } = online;
    let json = || {
        let entry = |orders: &Orders| json!({ "enabled": orders.sent, "events": orders.inputs, "steps": orders.steps, "prohibited": orders.prohibited, "maintained": orders.maintained });
        json!({ "trace": trace.iter().map(entry).collect_vec(), "largest_window": largest, "developed": developed, "reused": reused, "deadlock": online.is_deadlocked() })
    };
    console.result(json, || {
        format!(
            "{}largest window: {}; {} developed, {reused} reused",
            orders_table("tick", trace.iter()),
            count(largest, "state"),
            count(developed, "region")
        )
    });

    if online.is_deadlocked() {
        let error = Diagnostic::error(format!("a deadlock at tick {}: no input can change any more", trace.len() - 1));
        return Err(error.help("`sup2hdl check` gives the smallest safe window").rejected());
    }
    Ok(())
}
