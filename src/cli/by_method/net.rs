//! What `synth` and `check` show of a Petri net.

use std::fmt::Write;

use itertools::Itertools;
use serde_json::{Value, json};

use crate::check::{Property, Report};
use crate::cli::console::{Console, conclude, table};
use crate::cli::properties;
use crate::diagnostic::{Diagnostic, Result, count};
use crate::limits::fixed::MARKINGS;
use crate::methods::petri::invariants::{self, Invariant};
use crate::methods::petri::{Analysis, Behaviour, Domino};
use crate::model::net::Net;
use crate::model::{Events, quoted};

/// Larger matrices are in the JSON only.
const SHOWN_COLUMNS: usize = 24;
const SHOWN_INVARIANTS: usize = 12;

pub struct NetSummary<'a> {
    net: &'a Net,
    events: &'a Events,
    analysis: Analysis,
    /// How it goes with its plants, if it was made from some.
    report: Option<&'a Report>,
    control_places: Option<usize>,
    /// Each automaton's name, and its strings as written and as derived.
    strings: Vec<(&'a str, [Vec<String>; 2])>,
}

impl<'a> NetSummary<'a> {
    pub fn of_given(net: &'a Net, events: &'a Events, report: Option<&'a Report>) -> Result<Self> {
        let analysis = Analysis::new(net, &[], events)?;
        Ok(Self { net, events, analysis, report, control_places: None, strings: Vec::new() })
    }

    pub fn of_domino(domino: &'a Domino, events: &'a Events, with_strings: bool) -> Result<Self> {
        Ok(Self {
            net: &domino.net,
            events,
            analysis: Analysis::new(&domino.net, &domino.subnets, events)?,
            report: Some(&domino.report),
            control_places: Some(domino.control_places),
            strings: if with_strings { domino.strings() } else { Vec::new() },
        })
    }

    pub fn print(&self, console: &mut Console) {
        console.result(|| self.to_json(), || self.structure() + &self.findings());
    }

    /// How `check` ends.
    pub fn conclusion(&self) -> Result<()> {
        let Some(behaviour) = &self.analysis.behaviour else {
            let error = Diagnostic::limit(format!(
                "the net passed the limit of {MARKINGS} markings, so a deadlock is not ruled out"
            ));
            return Err(error.help("check it with fewer tokens; `build` takes it as it is").into());
        };
        conclude(self.report.is_none_or(|report| report.failures().next().is_none()) && !behaviour.can_deadlock)
    }

    fn keeps_step(&self) -> bool {
        self.report.is_none_or(|report| report.failures().all(|(property, _)| property != Property::Controllable))
    }

    /// A net that drops an event can hang, however live it is by itself.
    fn behaviour(&self) -> Option<&Behaviour> {
        self.analysis.behaviour.as_ref().filter(|behaviour| self.keeps_step() || behaviour.can_deadlock)
    }

    fn place_name(&self, place: usize) -> String {
        quoted(&self.net.places[place]).into_owned()
    }

    /// Its event, with a number for the second and later transitions of one event.
    fn transition_name(&self, index: usize) -> String {
        let event = self.net.transitions[index].event;
        match self.net.transitions[..index].iter().filter(|earlier| earlier.event == event).count() {
            0 => self.events.spell(&[event]),
            earlier => format!("{}({})", self.events.spell(&[event]), earlier + 1),
        }
    }

    /// The strings, the size and the incidence matrix.
    fn structure(&self) -> String {
        let (net, mut text) = (self.net, String::new());
        for (name, [written, derived]) in &self.strings {
            let _ = writeln!(text, "{}: {}\n  gives {}", quoted(name), written.join("; "), derived.join("; "));
        }

        let sizes = [
            (Some(net.places.len()), "place"),
            (Some(net.transitions.len()), "transition"),
            (self.control_places, "control place"),
        ];
        let _ = writeln!(text, "{}", sizes.iter().filter_map(|&(size, noun)| Some(count(size?, noun))).format(", "));
        if net.transitions.len() > SHOWN_COLUMNS {
            return text;
        }

        let names = (0..net.transitions.len()).map(|index| format!("{:>2}", self.transition_name(index))).collect_vec();
        let mut rows = vec![["place".to_owned(), "tokens".to_owned(), format!("|{}", names.join(" "))]];
        for (place, changes) in net.incidence().iter().enumerate() {
            let cells = changes.iter().zip(&names).map(|(change, name)| format!("{change:>0$}", name.chars().count()));
            rows.push([self.place_name(place), net.marking[place].to_string(), format!("|{}", cells.format(" "))]);
        }
        text + &table(rows)
    }

    /// The invariants and the properties.
    pub fn findings(&self) -> String {
        let analysis = &self.analysis;
        let place_sums = analysis.place_invariants.iter().map(|invariant| {
            format!(
                "{} = {}",
                sum(invariant, |place| self.place_name(place)),
                invariants::token_sum(self.net, invariant)
            )
        });
        let of_transitions = analysis.transition_invariants.iter().flatten();
        let transition_sums = of_transitions.map(|invariant| sum(invariant, |index| self.transition_name(index)));
        let mut text = list_invariants("place", place_sums.collect(), analysis.has_all_place_invariants);
        text += &list_invariants("transition", transition_sums.collect(), analysis.transition_invariants.is_some());

        text += &match analysis.is_safe() {
            Some(true) => "safe: yes\n".to_owned(),
            Some(false) => format!("safe: no, a place holds up to {} tokens\n", analysis.most_tokens()),
            None => format!("safe: unknown; no place holds over {} tokens\n", analysis.most_tokens()),
        };
        text += &match self.behaviour() {
            Some(behaviour) => self.liveness(behaviour),
            None if self.keeps_step() => "live: unknown, since there are too many markings\n".to_owned(),
            None => "live: unknown, since the net can lose step with its plants\n".to_owned(),
        };
        text + &self.report.map(properties::to_text).unwrap_or_default()
    }

    fn liveness(&self, behaviour: &Behaviour) -> String {
        let live = match &behaviour.dying {
            None => "yes".to_owned(),
            Some((dead, way)) => {
                format!("no, `{}` can never fire {}", self.transition_name(*dead), self.events.after(way))
            }
        };
        let siphon = match &behaviour.empty_siphon {
            None => "none".to_owned(),
            Some((places, way)) => {
                format!("{}, {}", places.iter().map(|&place| self.place_name(place)).join(" "), self.events.after(way))
            }
        };
        let deadlock = if behaviour.can_deadlock { "deadlock: the net can stop for good\n" } else { "" };
        format!("live: {live}\nempty siphons: {siphon}\n{deadlock}")
    }

    fn to_json(&self) -> Value {
        let (net, analysis, behaviour) = (self.net, &self.analysis, self.behaviour());
        let siphon = behaviour.and_then(|behaviour| behaviour.empty_siphon.as_ref());
        let strings = self
            .strings
            .iter()
            .map(|(name, [written, derived])| json!({ "name": name, "written": written, "derived": derived }));
        json!({
            "places": net.places,
            "transitions": net.transitions.iter().map(|transition| &self.events[transition.event].name).collect_vec(),
            "marking": net.marking,
            "control_places": self.control_places,
            "bounds": analysis.bounds,
            "safe": analysis.is_safe(),
            "live": behaviour.map(|behaviour| behaviour.dying.is_none()),
            "empty_siphon": siphon.map(|(places, _)| places.iter().map(|&place| &net.places[place]).collect_vec()),
            "place_invariants": dense(&analysis.place_invariants, net.places.len()),
            "transition_invariants": analysis.transition_invariants.as_ref().map(|all| dense(all, net.transitions.len())),
            "incidence": net.incidence(),
            "deadlock": behaviour.map(|behaviour| behaviour.can_deadlock),
            "strings": strings.collect_vec(),
            "properties": self.report.map(properties::to_json).unwrap_or_default(),
        })
    }
}

fn sum(invariant: &Invariant, name: impl Fn(usize) -> String) -> String {
    let term = |(&index, &weight)| if weight == 1 { name(index) } else { format!("{weight}*{}", name(index)) };
    invariant.iter().map(term).join(" + ")
}

fn list_invariants(kind: &str, sums: Vec<String>, are_all: bool) -> String {
    let more = if are_all { "" } else { ", and more than can be listed" };
    let lines = sums.iter().take(SHOWN_INVARIANTS).map(|sum| format!("  {sum}\n")).join("");
    format!("{}{more}\n{lines}", count(sums.len(), &format!("{kind} invariant")))
}

/// With the zeros written out.
fn dense(invariants: &[Invariant], size: usize) -> Vec<Vec<i64>> {
    let weights = |invariant: &Invariant| (0..size).map(|index| invariant.get(&index).copied().unwrap_or(0)).collect();
    invariants.iter().map(weights).collect()
}
