//! `sim --mechanism`: a net run in software.

use fastrand::Rng;
use itertools::Itertools;
use serde_json::json;

use crate::cli::console::{Console, table};
use crate::cli::stimulus::StimulusArgs;
use crate::diagnostic::Result;
use crate::methods::petri::{Mechanism, Reachability};
use crate::model::Bundle;
use crate::model::Events;
use crate::model::net::Net;
use crate::system::event_of;

/// Cycle 0 has no inputs. Without a stimulus file, each later one brings an event that the net is waiting for.
pub fn run(
    net: &Net,
    events: &Events,
    args: &StimulusArgs,
    default_cycles: usize,
    console: &mut Console,
) -> Result<()> {
    Reachability::explore(net, events)?;
    let names = events.activities().map(|event| events[event].name.as_str()).collect_vec();
    let script = args.script(&Bundle::singles(&names), &mut console.notes)?;
    let (mut mechanism, mut random) = (Mechanism::new(net, events), Rng::with_seed(args.seed));
    let mut cycles = vec![(Vec::new(), mechanism.cycle(&[])?)];
    for number in 0..script.as_ref().map_or(args.ticks_or(default_cycles)?, Vec::len) {
        let register = match &script {
            Some(script) => script[number].raised.iter().copied().map(event_of).collect_vec(),
            None => random.choice(mechanism.awaited()).into_iter().collect(),
        };
        let commands = mechanism.cycle(&register)?;
        cycles.push((register, commands));
    }
    let json = || json!({ "cycles": cycles.iter().map(|(register, commands)| json!({ "events": events.names(register), "commands": events.names(commands) })).collect_vec() });
    console.result(json, || {
        let list = |list: &[_]| if list.is_empty() { "-".to_owned() } else { events.spell(list) };
        let rows = cycles
            .iter()
            .enumerate()
            .map(|(number, (register, commands))| [number.to_string(), list(register), list(commands)]);
        table([["cycle", "events", "commands"].map(str::to_owned)].into_iter().chain(rows))
    });
    Ok(())
}
