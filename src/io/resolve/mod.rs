//! Checks an I/O map against its design and its board, and makes the wrapper.

mod inputs;
mod outputs;
mod pins;
mod timing;

use std::ops::Range;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::map::{Map, Text};
use super::{Board, Mode, Wrapper};
use crate::diagnostic::{Diagnostic, Failure, MAX_ERRORS, Notes, Result, Source, suggest};
use crate::rtl::Namespace;
use crate::system::{Promise, System};
use crate::text::parse_toml;

pub(super) struct Resolver<'a> {
    pub source: &'a Arc<Source>,
    design: &'a System,
    pub wrapper: Wrapper,
    stems: Namespace,
    /// Where each input got its source, and each pin its use.
    sources: Vec<Option<Range<usize>>>,
    pins: FxHashMap<String, (Range<usize>, Option<usize>)>,
    pub errors: Vec<Diagnostic>,
}

pub fn resolve(
    source: &Arc<Source>,
    board: Option<Board>,
    design: &System,
    top: &str,
    notes: &mut Notes,
) -> Result<Wrapper> {
    let mut map: Map = parse_toml(source, "docs/boards.md describes an I/O map")?;
    drop_unseen(source, &mut map, design, notes);

    let mode = match design.promise {
        Promise::OneAtATime => Mode::Queued,
        Promise::Nothing if design.reads_levels() => Mode::Levels,
        Promise::Nothing => Mode::Sampled,
    };

    let (sensors, timers, sensed, fired, rests, at_reset, actuators) = Default::default();
    let wrapper = Wrapper {
        module: format!("{top}_board"),
        map: Arc::clone(source),
        board,
        clock_hertz: 0,
        mode,
        reset_clocks: 0,
        waits_for_calm: false,
        serves_in_turn: false,
        rests,
        at_reset,
        tick_clocks: 1,
        reset: None,
        sensors,
        timers,
        sensed,
        fired,
        queue_depth: 0,
        actuators,
    };
    let mut resolver = Resolver {
        source,
        design,
        wrapper,
        stems: Namespace::empty(),
        sources: vec![None; design.inputs.len()],
        pins: FxHashMap::default(),
        errors: Vec::new(),
    };

    resolver.timing(&map)?;
    resolver.keep_period(&map);
    resolver.inputs(&map);
    resolver.firing(&map);
    resolver.outputs(&map);
    resolver.errors.sort_by_key(|error| error.place().map(|place| place.offset()));
    Failure::if_any(resolver.errors)?;

    notes.extend(bouncing_inputs(source, &map));
    let waits_for_calm = resolver.wrapper.sensors.iter().any(|sensor| sensor.steady_clocks > 1);
    Ok(Wrapper { waits_for_calm, ..resolver.wrapper })
}

/// The design has no port for an unobservable event, so the map's pins and timers for those go.
fn drop_unseen(source: &Arc<Source>, map: &mut Map, design: &System, notes: &mut Notes) {
    let is_unseen = |name: &Text| design.unseen.contains(name.get_ref());
    for name in map.inputs.keys().chain(map.timers.keys()).filter(|name| is_unseen(name)) {
        let warning = Diagnostic::warning(format!("`{name}` is unobservable, so the design does not read it"));
        notes.push(warning.at(&source.place(name.span())).help("remove this, or declare the event observable"));
    }
    map.inputs.retain(|name, _| !is_unseen(name));
    map.timers.retain(|name, _| !is_unseen(name));
}

fn bouncing_inputs(source: &Arc<Source>, map: &Map) -> Option<Diagnostic> {
    const SHOWN: usize = 12;
    let bare = map.inputs.iter().filter(|(_, input)| input.debounce.is_none() && map.debounce.is_none());
    let names = bare.map(|(name, _)| name).collect_vec();

    let (first, more) = (names.first()?, if names.len() > SHOWN { " and more" } else { "" });
    let note =
        Diagnostic::note(format!("these inputs have no debounce: `{}`{more}", names.iter().take(SHOWN).join("`, `")));
    let help =
        "a contact bounces for some ms: add `debounce = \"5 ms\"`, or `debounce = \"1 clock\"` for a clean signal";
    Some(note.at(&source.place(first.span())).help(help))
}

impl Resolver<'_> {
    fn error(&self, span: Range<usize>, message: impl Into<String>, help: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(&self.source.place(span)).help(help)
    }

    pub fn complain(&mut self, span: Range<usize>, message: impl Into<String>, help: impl Into<String>) {
        self.errors.push(self.error(span, message, help));
    }

    fn find<'n>(&mut self, name: &Text, what: &str, known: impl Iterator<Item = &'n str> + Clone) -> Option<usize> {
        let found = known.clone().position(|known| known == name.get_ref());
        if found.is_none() && self.errors.len() <= MAX_ERRORS {
            self.complain(
                name.span(),
                format!("`{name}` is no {what} of the model"),
                suggest(name.get_ref(), known, "`sup2hdl info` lists the names"),
            );
        }
        found
    }

    pub fn input(&mut self, name: &Text) -> Option<usize> {
        if self.design.unseen.contains(name.get_ref()) {
            return None;
        }
        self.find(
            name,
            if self.wrapper.mode == Mode::Levels { "input" } else { "event" },
            self.design.inputs.iter().map(|input| input.name.as_str()),
        )
    }

    fn output(&mut self, name: &Text) -> Option<usize> {
        self.find(
            name,
            if self.wrapper.mode == Mode::Levels { "output" } else { "controllable event" },
            self.design.outputs.iter().map(|output| output.name.as_str()),
        )
    }

    pub fn events(&mut self, names: &[Text]) -> Vec<usize> {
        if let Some(name) = names.first().filter(|_| self.wrapper.mode == Mode::Levels) {
            self.complain(
                name.span(),
                "this design has levels, not events",
                "give each input a pin, and `show` each output on one",
            );
            return Vec::new();
        }
        names.iter().filter_map(|name| self.event(name)).unique().collect()
    }

    fn event(&mut self, name: &Text) -> Option<usize> {
        let input = self.input(name)?;
        if self.design.inputs[input].is_variable {
            self.complain(
                name.span(),
                format!("`{name}` is an input variable, and no event"),
                "give it a pin under `inputs`",
            );
            return None;
        }
        Some(input)
    }

    /// The input of this name, which must have no other source.
    fn claim(&mut self, name: &Text) -> Option<usize> {
        let input = self.input(name)?;
        let Some(earlier) = self.sources[input].replace(name.span()) else { return Some(input) };
        let error = self.error(
            name.span(),
            format!("`{name}` has two sources"),
            "an event comes from one pin, or one timer, or is fired",
        );
        self.errors.push(error.label(&self.source.place(earlier), "the other"));
        None
    }
}
