//! The `net` block.

use std::io::Write;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::lexer::{Kind, Line, Name};
use super::read::{Body, Parsed, unknown_statement};
use super::write::list;
use crate::model::net::{Arc, Net, NetDraft, Transition, add_arc};
use crate::model::{Controller, Draft, Events, quoted};

const TRANSITION: &str = "PLACE, 2*PLACE -> PLACE : EVENT";

pub struct NetBlock {
    net: NetDraft,
    name: Name,
    places: FxHashMap<String, usize>,
}

impl NetBlock {
    pub fn new(name: Name) -> Self {
        Self { net: Net::new(&name.text), name, places: FxHashMap::default() }
    }

    fn arcs(&mut self, line: &mut Line) -> Parsed<Vec<Arc>> {
        let mut arcs = Vec::new();
        while matches!(line.peek(0), Some(Kind::Word(_) | Kind::Quoted(_))) {
            let mut weight = 1;
            if line.peek(1) == Some(&Kind::Symbol('*')) {
                weight = line.number("a number of tokens", TRANSITION)?;
                line.skip();
            }
            let name = line.name("a place", TRANSITION)?;
            let place = *self.places.entry(name.text.clone()).or_insert_with(|| self.net.add_place(name.text, 0));
            add_arc(&mut arcs, place, weight.into(), &name.place)?;
            line.eat(&Kind::Symbol(','));
        }
        Ok(arcs)
    }
}

impl Body for NetBlock {
    fn statement(&mut self, line: &mut Line) -> Parsed<()> {
        if line.has_arrow() {
            let takes = self.arcs(line)?;
            line.arrow(TRANSITION)?;
            let gives = self.arcs(line)?;
            line.expect(':', TRANSITION)?;
            let Name { text, place } = line.name("an event", TRANSITION)?;
            self.net.transitions.push(Transition { event: (text, place), takes, gives });
        } else if line.eat_word("places") {
            self.arcs(line)?;
        } else if line.eat_word("marking") {
            for (place, tokens) in self.arcs(line)? {
                self.net.marking[place] = self.net.marking[place].saturating_add(tokens);
            }
        } else if line.eat_word("ignore") {
            self.net.ignored.extend(line.names().into_iter().map(|name| (name.text, name.place)));
        } else {
            return Err(unknown_statement(line, TRANSITION, &["places", "marking", "ignore"]));
        }
        line.end(TRANSITION)
    }

    fn finish(self: Box<Self>, draft: &mut Draft) {
        draft.set_controller(Controller::Net(self.net), &self.name.place);
    }
}

pub fn write(out: &mut dyn Write, net: &Net, events: &Events) -> std::io::Result<()> {
    let arc = |&(place, weight): &Arc| match weight {
        1 => quoted(&net.places[place]).into_owned(),
        _ => format!("{weight}*{}", quoted(&net.places[place])),
    };
    writeln!(out, "\nnet {} {{", quoted(&net.name))?;
    list(out, "  places", net.places.iter().map(String::as_str))?;
    for marked in &net.marking.iter().copied().enumerate().filter(|&(_, tokens)| tokens > 0).chunks(8) {
        writeln!(out, "  marking {}", marked.map(|marked| arc(&marked)).join(" "))?;
    }
    list(out, "  ignore", net.ignored.iter().map(|&event| events[event].name.as_str()))?;
    for Transition { event, takes, gives } in &net.transitions {
        let [takes, gives] = [takes, gives].map(|arcs| arcs.iter().map(arc).join(", "));
        writeln!(out, "  {takes} -> {gives} : {}", quoted(&events[*event].name))?;
    }
    writeln!(out, "}}")
}
