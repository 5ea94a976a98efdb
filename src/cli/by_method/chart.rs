//! What `synth`, `check` and `sim --window` show of a Grafcet.

use fastrand::Rng;
use itertools::Itertools;
use serde_json::json;

use super::stages;
use crate::cli::console::{Console, table};
use crate::cli::stimulus::StimulusArgs;
use crate::diagnostic::{Diagnostic, Result, count};
use crate::formats::stimulus;
use crate::limits::Limits;
use crate::methods::grafcet::online::Online;
use crate::methods::grafcet::{Intersection, Optimal, Orders};
use crate::model::Bundle;
use crate::model::quoted;
use crate::text::read_source;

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

pub fn print_synthesis(optimal: &Optimal, limits: Limits, console: &mut Console) {
    let (stages, orders) = (optimal.stages(limits), optimal.orders());
    console.result(
        || json!({ "stages": stages, "states": orders, "corrections": optimal.corrections() }),
        || format!("{}\n{}", stages::to_table(&stages), orders_table("state", orders.iter())),
    );
}

/// For `check`, as text and as JSON.
pub fn verdict(optimal: &Optimal) -> (String, serde_json::Value) {
    let (corrections, window) = (optimal.corrections(), optimal.smallest_safe_window());
    let text = format!(
        "while inputs change one at a time, a safe controller without deadlock exists, with {}\nsmallest safe window: {}",
        count(corrections.len(), "correction"),
        window.map_or("unknown within the limits".to_owned(), |size| count(size, "plant event")),
    );
    (text, json!({ "corrections": corrections, "smallest_safe_window": window }))
}

/// Without a stimulus file, the plant does at random what it can.
pub fn run_online(
    intersection: &Intersection,
    size: usize,
    args: &StimulusArgs,
    default_ticks: usize,
    console: &mut Console,
) -> Result<()> {
    let names = intersection.model.signals.inputs.iter().map(|input| input.name.as_str()).collect_vec();
    let script = args
        .stimulus
        .as_deref()
        .map(|path| stimulus::read(&read_source(path, &mut console.notes)?, &Bundle::singles(&names)))
        .transpose()?;
    let (mut online, mut random) = (Online::new(intersection, size)?, Rng::with_seed(args.seed));
    let mut trace = vec![online.orders()];
    while trace.len() <= script.as_ref().map_or(args.ticks_or(default_ticks)?, Vec::len) && !online.is_deadlocked() {
        online.tick(&match &script {
            Some(script) => (0..names.len()).map(|input| script[trace.len() - 1].raised.contains(&input)).collect(),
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
