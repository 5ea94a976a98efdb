//! What `synth`, `check` and `sim --mechanism` show of a Petri net.

use std::fmt::Write;

use fastrand::Rng;
use itertools::Itertools;
use serde_json::{Value, json};

use super::console::{Console, table};
use super::options::StimulusArgs;
use crate::diagnostic::{Result, count};
use crate::formats::{stimulus, text::read_source};
use crate::model::net::Net;
use crate::model::{Events, quoted};
use crate::petri::invariants::{self, Invariant};
use crate::petri::{self, Domino, Mechanism, Reachability};
use crate::translate::event_of;

/// Larger matrices are in the JSON only.
const SHOWN_COLUMNS: usize = 24;
const SHOWN_INVARIANTS: usize = 12;

/// A net's properties, as text and as JSON.
pub struct Analysis {
    text: String,
    json: Value,
    pub is_dead_somewhere: bool,
}

fn sum(invariant: &Invariant, name: impl Fn(usize) -> String) -> String {
    invariant
        .iter()
        .map(|(&index, &weight)| if weight == 1 { name(index) } else { format!("{weight}*{}", name(index)) })
        .join(" + ")
}

/// Its event, with a number for the second and later transitions of one event.
fn transition_name(net: &Net, index: usize, events: &Events) -> String {
    let event = net.transitions[index].event;
    match net.transitions[..index].iter().filter(|earlier| earlier.event == event).count() {
        0 => events.spell(&[event]),
        earlier => format!("{}({})", events.spell(&[event]), earlier + 1),
    }
}

pub fn analyse(net: &Net, domino: Option<&Domino>, events: &Events) -> Result<Analysis> {
    petri::refuse_empty(net)?;
    let graph = Reachability::explore(net, events)?;
    let bounds = petri::bounds(net, graph.as_ref())?;
    let (place, transition) =
        (|index: usize| quoted(&net.places[index]).into_owned(), |index: usize| transition_name(net, index, events));
    let mut text = String::new();
    let (all_places, of_transitions) = (invariants::of_places(net), invariants::of_transitions(net));
    // Theorem 1: each component keeps its own invariant, however many others there are.
    let subnets =
        domino.iter().flat_map(|domino| &domino.subnets).map(|places| places.clone().map(|place| (place, 1)).collect());
    let of_places =
        all_places.clone().unwrap_or_else(|| subnets.filter(|invariant| invariants::holds(net, invariant)).collect());
    let place_sums = of_places
        .iter()
        .map(|invariant| format!("{} = {}", sum(invariant, place), invariants::token_sum(net, invariant)))
        .collect_vec();
    let transition_sums = of_transitions.iter().flatten().map(|invariant| sum(invariant, transition)).collect_vec();
    for (what, sums, is_whole) in
        [("place", &place_sums, all_places.is_some()), ("transition", &transition_sums, of_transitions.is_some())]
    {
        let _ = writeln!(
            text,
            "{}{}",
            count(sums.len(), &format!("{what} invariant")),
            if is_whole { "" } else { ", and more than can be listed" }
        );
        sums.iter().take(SHOWN_INVARIANTS).for_each(|sum| _ = writeln!(text, "  {sum}"));
    }
    let most = bounds.iter().copied().max().unwrap_or(0);
    let _ = writeln!(
        text,
        "safe: {}",
        if most <= 1 { "yes".to_owned() } else { format!("no, a place holds up to {most} tokens") }
    );
    let mortal = graph.as_ref().map(|graph| graph.mortal_transitions(net).next());
    let siphon = graph.as_ref().filter(|_| matches!(mortal, Some(Some(_)))).and_then(|graph| graph.empty_siphon(net));
    let _ = match &mortal {
        None => write!(text, "live: unknown, since there are too many markings"),
        Some(None) => write!(text, "live: yes\nempty siphons: none"),
        Some(Some((dead, way))) => {
            let siphon = siphon.as_ref().map_or("none".to_owned(), |(places, way)| {
                format!("{}, {}", places.iter().map(|&index| place(index)).join(" "), events.after(way))
            });
            write!(
                text,
                "live: no, `{}` can never fire {}\nempty siphons: {siphon}",
                transition(*dead),
                events.after(way)
            )
        }
    };
    let dense = |invariants: &[Invariant], size: usize| {
        invariants
            .iter()
            .map(|invariant| (0..size).map(|index| invariant.get(&index).copied().unwrap_or(0)).collect_vec())
            .collect_vec()
    };
    let json = json!({
        "places": net.places,
        "transitions": net.transitions.iter().map(|transition| &events[transition.event].name).collect_vec(),
        "marking": net.marking,
        "control_places": domino.map(|domino| domino.control_places),
        "bounds": bounds,
        "safe": most <= 1,
        "live": mortal.as_ref().map(Option::is_none),
        "empty_siphon": siphon.map(|(places, _)| places.into_iter().map(|index| &net.places[index]).collect_vec()),
        "place_invariants": dense(&of_places, net.places.len()),
        "transition_invariants": of_transitions.map(|invariants| dense(&invariants, net.transitions.len())),
    });
    let is_dead_somewhere =
        graph.is_some_and(|graph| graph.graph.states().any(|marking| graph.graph.edges(marking).is_empty()));
    if is_dead_somewhere {
        text += "\ndeadlock: the net can stop for good";
    }
    Ok(Analysis { text, json, is_dead_somewhere })
}

impl Analysis {
    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn print(self, net: &Net, domino: Option<&Domino>, events: &Events, with_strings: bool, console: &mut Console) {
        let strings = domino.filter(|_| with_strings).map(Domino::strings).unwrap_or_default();
        let json = || {
            let mut json = self.json.clone();
            json["incidence"] = json!(net.incidence());
            json["deadlock"] = json!(self.is_dead_somewhere);
            json["strings"] = strings
                .iter()
                .map(|(name, [written, derived])| json!({ "name": name, "written": written, "derived": derived }))
                .collect();
            json
        };
        console.result(json, || {
            let mut text = strings
                .iter()
                .map(|(name, [written, derived])| {
                    format!("{}: {}\n  gives {}\n", quoted(name), written.join("; "), derived.join("; "))
                })
                .join("");
            let control =
                domino.map(|domino| format!(", {}", count(domino.control_places, "control place"))).unwrap_or_default();
            let _ = writeln!(
                text,
                "{}, {}{control}",
                count(net.places.len(), "place"),
                count(net.transitions.len(), "transition")
            );
            if net.transitions.len() <= SHOWN_COLUMNS {
                let names = (0..net.transitions.len()).map(|index| transition_name(net, index, events)).collect_vec();
                let cells = |row: &[i64]| {
                    row.iter()
                        .zip(&names)
                        .map(|(cell, name)| format!("{cell:>0$}", name.chars().count().max(2)))
                        .join(" ")
                };
                let rows = net.incidence().into_iter().enumerate().map(|(place, row)| {
                    [
                        quoted(&net.places[place]).into_owned(),
                        net.marking[place].to_string(),
                        format!("|{}", cells(&row)),
                    ]
                });
                text += &table(
                    [[
                        "place".to_owned(),
                        "tokens".to_owned(),
                        format!("|{}", names.iter().map(|name| format!("{name:>2}")).join(" ")),
                    ]]
                    .into_iter()
                    .chain(rows),
                );
            }
            text + &self.text
        });
    }
}

/// Cycle 0 has no inputs. Without a stimulus file, each later one brings an event that the net is waiting for.
pub fn run_mechanism(
    net: &Net,
    events: &Events,
    args: &StimulusArgs,
    default_cycles: usize,
    console: &mut Console,
) -> Result<()> {
    Reachability::explore(net, events)?;
    let names = events.activities().map(|event| events[event].name.as_str()).collect_vec();
    let script = args
        .stimulus
        .as_deref()
        .map(|path| stimulus::read(&read_source(path, &mut console.notes)?, &names))
        .transpose()?;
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
