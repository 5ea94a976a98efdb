//! PNML place/transition nets. The format has no events, so a transition's name is its event; our own
//! files say more in `toolspecific` elements.

use std::io::Write;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::xml::Element;
use crate::diagnostic::{Diagnostic, Result};
use crate::markup::escape;
use crate::model::net::{self, Net, NetDraft, Tokens, Transition, add_arc};
use crate::model::{Control, Controller, Draft, EventDraft, Events, UniqueNames};

const TOOL: &str = "sup2hdl";
const COLOURED: [&str; 4] = ["hlinitialMarking", "hlinscription", "declaration", "condition"];

#[derive(Clone, Copy)]
enum Node {
    Place(usize),
    Transition(usize),
}

fn text<'a>(element: Element<'a>, label: &'static str) -> Option<&'a str> {
    Some(element.child(label)?.child("text")?.text()).filter(|text| !text.is_empty())
}

fn tokens(element: Element, label: &'static str, default: Tokens) -> Result<Tokens> {
    let Some(label) = element.child(label) else { return Ok(default) };
    let number = label.child("text").or(label.child("value")).map_or(label.text(), Element::text);
    let number = number.parse().map_err(|_| label.error(format!("`{number}` is no number of tokens")))?;
    Ok(net::tokens(number, &label.place())?)
}

fn ours(element: Element) -> impl Iterator<Item = Element> {
    element.all("toolspecific").filter(|extra| extra.get("tool") == Some(TOOL)).flat_map(Element::children)
}

/// The places, transitions and arcs of all pages.
fn contents<'a>(page: Element<'a>, found: &mut Vec<Element<'a>>, obstacles: &mut Vec<Diagnostic>) {
    for child in page.children() {
        match child.name() {
            "page" => contents(child, found, obstacles),
            "place" | "transition" | "arc" => found.push(child),
            "name" | "graphics" | "toolspecific" | "finalmarkings" | "documentation" | "declaration" => {}
            _ => obstacles.push(child.unknown()),
        }
    }
}

pub fn read(root: Element, stem: &str, draft: &mut Draft) -> Result<()> {
    let Ok(element) = root.all("net").exactly_one() else {
        return Err(root.error("the file must hold exactly one `<net>`"));
    };
    let mut items = Vec::new();
    contents(element, &mut items, &mut draft.obstacles);
    let colour = items.iter().flat_map(|item| item.children()).find(|child| COLOURED.contains(&child.name()));
    if let Some(colour) = colour {
        let error = Diagnostic::error("this is a coloured net, which is not built").at(&colour.place());
        draft.obstacles.push(error.help("unfold it into a place/transition net"));
    }
    let mut net = NetDraft::new(&text(element, "name").unwrap_or(stem).split_whitespace().join(" "));
    for event in ours(element) {
        let (name, kind) = (event.require("name")?, event.require("kind")?);
        let declared = EventDraft::new(name, Control::firm(kind == "controllable"), &event.place());
        draft.events.push(EventDraft { is_expected: kind == "expected", ..declared });
        net.ignored.extend(event.flag("ignored")?.unwrap_or(false).then(|| (name.to_owned(), event.place())));
    }
    let (mut nodes, mut place_names, mut event_names) =
        (FxHashMap::default(), UniqueNames::default(), UniqueNames::default());
    event_names.reserve(crate::model::TICK_NAME);
    for item in items.iter().filter(|item| item.name() != "arc") {
        let id = item.require("id")?;
        let name = text(*item, "name").unwrap_or(id).split_whitespace().join(" ");
        if colour.is_none() {
            draft.obstacles.extend(item.unknown_children(&[
                "name",
                "graphics",
                "toolspecific",
                "initialMarking",
                "documentation",
            ]));
        }
        let node = if item.name() == "place" {
            Node::Place(net.add_place(place_names.claim(&name), tokens(*item, "initialMarking", 0)?))
        } else {
            let event =
                ours(*item).find_map(|event| event.get("name")).map_or_else(|| event_names.claim(&name), str::to_owned);
            draft.events.push(EventDraft::new(&event, Control::Unflagged, &item.place()));
            net.transitions.push(Transition { event: (event, item.place()), takes: Vec::new(), gives: Vec::new() });
            Node::Transition(net.transitions.len() - 1)
        };
        if nodes.insert(id, node).is_some() {
            return Err(item.error(format!("the id `{id}` is used twice")));
        }
    }
    for arc in items.iter().filter(|item| item.name() == "arc") {
        if colour.is_none() {
            // An inhibitor or reset arc is marked by a child such as `<type>`.
            draft.obstacles.extend(arc.unknown_children(&["name", "graphics", "toolspecific", "inscription"]));
            if let Some(kind) = arc.get("type").filter(|&kind| kind != "normal") {
                return Err(arc.error(format!("arcs of the type `{kind}` are not built")));
            }
        }
        let (arcs, place) = match (nodes.get(arc.require("source")?), nodes.get(arc.require("target")?)) {
            (Some(&Node::Place(place)), Some(&Node::Transition(transition))) => {
                (&mut net.transitions[transition].takes, place)
            }
            (Some(&Node::Transition(transition)), Some(&Node::Place(place))) => {
                (&mut net.transitions[transition].gives, place)
            }
            _ => return Err(arc.error("this arc does not join a place and a transition")),
        };
        add_arc(arcs, place, tokens(*arc, "inscription", 1)?.into(), &arc.place())?;
    }
    draft.set_controller(Controller::Net(net), &element.place());
    Ok(())
}

pub fn write(out: &mut dyn Write, net: &Net, events: &Events) -> std::io::Result<()> {
    const GRAMMAR: &str = "http://www.pnml.org/version-2009/grammar";
    let label = |tag: &str, text: &str| format!("<{tag}><text>{}</text></{tag}>", escape(text));
    let extra = format!("<toolspecific tool=\"{TOOL}\" version=\"1\">");
    writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<!-- Written by {}. -->", crate::GENERATOR)?;
    writeln!(out, "<pnml xmlns=\"{GRAMMAR}/pnml\">\n  <net id=\"net\" type=\"{GRAMMAR}/ptnet\">")?;
    writeln!(out, "    {}\n    {extra}", label("name", &net.name))?;
    for event in events.activities() {
        let (name, kind, ignored) =
            (escape(&events[event].name), events[event].keyword(), net.ignored.contains(&event));
        writeln!(out, "      <event name=\"{name}\" kind=\"{kind}\" ignored=\"{ignored}\"/>")?;
    }
    writeln!(out, "    </toolspecific>\n    <page id=\"page\">")?;
    for (index, (name, tokens)) in net.places.iter().zip(&net.marking).enumerate() {
        writeln!(
            out,
            "      <place id=\"p{index}\">{}{}</place>",
            label("name", name),
            label("initialMarking", &tokens.to_string())
        )?;
    }
    for (index, transition) in net.transitions.iter().enumerate() {
        let name = &events[transition.event].name;
        writeln!(
            out,
            "      <transition id=\"t{index}\">{}{extra}<event name=\"{}\"/></toolspecific></transition>",
            label("name", name),
            escape(name)
        )?;
        let takes = transition.takes.iter().map(|(place, weight)| (format!("p{place}"), format!("t{index}"), weight));
        let gives = transition.gives.iter().map(|(place, weight)| (format!("t{index}"), format!("p{place}"), weight));
        for (source, target, weight) in takes.chain(gives) {
            let weight = label("inscription", &weight.to_string());
            writeln!(out, "      <arc id=\"{source}{target}\" source=\"{source}\" target=\"{target}\">{weight}</arc>")?;
        }
    }
    writeln!(out, "    </page>\n  </net>\n</pnml>")
}
