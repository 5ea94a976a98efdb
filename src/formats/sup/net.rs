//! The `net` block.

use std::io::Write;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::lexer::{Kind, Line, Name};
use super::read::{Body, Parsed, unknown_statement};
use super::write::list;
use crate::diagnostic::Diagnostic;
use crate::model::net::{Arc, Net, NetDraft, Priority, Transition, add_arc, add_test, tokens};
use crate::model::{Controller, Draft, Events, quoted};

const TRANSITION: &str = "PLACE, 2*PLACE -> PLACE : EVENT";

const PRIORITY: &str = "priority EVENTS > EVENTS";
/// They open the lists that may follow a transition's event: of read arcs, inhibitor arcs and reset arcs.
const CLAUSES: [&str; 3] = ["when", "unless", "clear"];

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
        self.arcs_before(line, &[])
    }

    fn transition(&mut self, line: &mut Line) -> Parsed<()> {
        let takes = self.arcs(line)?;
        line.arrow(TRANSITION)?;
        let gives = self.arcs(line)?;
        line.expect(':', TRANSITION)?;
        let Name { text, place } = line.name("an event", TRANSITION)?;
        let mut transition = Transition::new((text, place), takes, gives);

        while let Some(clause) = CLAUSES.into_iter().find(|word| line.eat_word(word)) {
            let arcs = self.arcs_before(line, &CLAUSES)?;
            if arcs.is_empty() {
                return Err(line.expected("a place", &format!("{TRANSITION} {clause} PLACES")));
            }
            for arc in arcs {
                match clause {
                    "when" => add_test(&mut transition.reads, arc, Ord::max),
                    "unless" => add_test(&mut transition.inhibitors, arc, Ord::min),
                    _ if transition.resets.contains(&arc.0) => {}
                    _ => transition.resets.push(arc.0),
                }
            }
        }
        self.net.transitions.push(transition);
        Ok(())
    }

    fn priority(&mut self, line: &mut Line) -> Parsed<()> {
        let mut levels = Vec::new();
        while levels.len() < 2 || line.peek(0) == Some(&Kind::Symbol('>')) {
            if !levels.is_empty() {
                line.expect('>', PRIORITY)?;
            }
            let events = line.names().into_iter().map(|name| (name.text, name.place)).collect_vec();
            if events.is_empty() {
                return Err(line.expected("an event", PRIORITY));
            }
            levels.push(events);
        }
        self.net
            .priorities
            .extend(levels.into_iter().tuple_windows().map(|(higher, lower)| Priority { higher, lower }));
        Ok(())
    }

    /// A slip in the name of a place that is only tested would take its interlock away in silence.
    fn places_tested_in_vain(&self) -> impl Iterator<Item = Diagnostic> {
        let (net, mut may_fill) = (&self.net, self.net.marking.iter().map(|&tokens| tokens > 0).collect_vec());
        net.transitions.iter().flat_map(|own| &own.gives).for_each(|&(place, _)| may_fill[place] = true);

        let tested = net
            .transitions
            .iter()
            .flat_map(|own| own.reads.iter().chain(&own.inhibitors).map(|arc| arc.0).chain(own.resets.iter().copied()));
        let idle =
            tested.chain(net.capacities.iter().positions(Option::is_some)).filter(move |&place| !may_fill[place]);
        idle.unique().map(|place| {
            let warning = Diagnostic::warning(format!("place `{}` never holds a token", net.places[place]));
            warning.at(&self.name.place).help("check its name; a number of tokens goes before it, as in `3*PLACE`")
        })
    }

    /// It stops before one of these words. A list that has some only tests or limits its places, so no weight may be 0.
    fn arcs_before(&mut self, line: &mut Line, ends: &[&str]) -> Parsed<Vec<Arc>> {
        let mut arcs = Vec::new();
        while matches!(line.peek(0), Some(Kind::Word(_) | Kind::Quoted(_)))
            && !ends.iter().any(|end| line.is_at_word(end))
        {
            let mut weight = 1;
            if line.peek(1) == Some(&Kind::Symbol('*')) {
                let place = line.place();
                weight = line.number("a number of tokens", TRANSITION)?;
                if weight == 0 && !ends.is_empty() {
                    return Err(Diagnostic::error("a test or a capacity of 0 tokens")
                        .at(&place)
                        .help("give it 1 or more"));
                }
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
            self.transition(line)?;
        } else if line.eat_word("places") {
            self.arcs(line)?;
        } else if line.eat_word("marking") {
            let at = line.place();
            for (place, more) in self.arcs(line)? {
                self.net.marking[place] = tokens(u64::from(self.net.marking[place]) + u64::from(more), &at)?;
            }
        } else if line.eat_word("capacity") {
            for (place, tokens) in self.arcs_before(line, &CLAUSES)? {
                self.net.capacities[place] = Some(tokens);
            }
            return line.end("capacity 5*PLACE, PLACE");
        } else if line.eat_word("priority") {
            self.priority(line)?;
        } else if line.eat_word("ignore") {
            self.net.ignored.extend(line.names().into_iter().map(|name| (name.text, name.place)));
        } else {
            return Err(unknown_statement(line, TRANSITION, &["places", "marking", "capacity", "priority", "ignore"]));
        }
        line.end(TRANSITION)
    }

    fn finish(self: Box<Self>, draft: &mut Draft) {
        draft.warnings.extend(self.places_tested_in_vain());
        draft.errors.extend(self.net.refuse_overfull(&self.name.place).err());
        draft.set_controller(Controller::Net(self.net), &self.name.place);
    }
}

pub fn write(out: &mut dyn Write, net: &Net, events: &Events) -> std::io::Result<()> {
    let name = |place: usize| match net.places[place].as_str() {
        word if CLAUSES.contains(&word) => format!("\"{word}\""),
        other => quoted(other).into_owned(),
    };
    let arc = |&(place, weight): &Arc| if weight == 1 { name(place) } else { format!("{weight}*{}", name(place)) };

    writeln!(out, "\nnet {} {{", quoted(&net.name))?;
    list(out, "  places", net.places.iter().map(String::as_str))?;
    for marked in &net.marking.iter().copied().enumerate().filter(|&(_, tokens)| tokens > 0).chunks(8) {
        writeln!(out, "  marking {}", marked.map(|marked| arc(&marked)).join(" "))?;
    }
    for limited in &net.capacities.iter().enumerate().filter_map(|(place, most)| Some((place, (*most)?))).chunks(8) {
        writeln!(out, "  capacity {}", limited.map(|limit| arc(&limit)).join(" "))?;
    }
    list(out, "  ignore", net.ignored.iter().map(|&event| events[event].name.as_str()))?;

    for Transition { event, takes, gives, reads, inhibitors, resets } in &net.transitions {
        let [takes, gives, reads, inhibitors] =
            [takes, gives, reads, inhibitors].map(|arcs| arcs.iter().map(arc).join(", "));
        let lists = [reads, inhibitors, resets.iter().map(|&place| name(place)).join(", ")];
        let clauses = CLAUSES.iter().zip(lists).filter(|(_, list)| !list.is_empty());
        let clauses = clauses.map(|(word, list)| format!(" {word} {list}")).join("");
        writeln!(out, "  {takes} -> {gives} : {}{clauses}", quoted(&events[*event].name))?;
    }
    for Priority { higher, lower } in &net.priorities {
        writeln!(out, "  priority {} > {}", events.spell(higher), events.spell(lower))?;
    }
    writeln!(out, "}}")
}
