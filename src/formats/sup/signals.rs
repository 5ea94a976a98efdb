//! The statements `input`, `output`, `control_unit`, `priority` and `initially`.

use std::io::Write;

use super::lexer::{Line, Name};
use super::write::list;
use crate::diagnostic::{Diagnostic, Place};
use crate::model::signals::{ControlUnit, Direction, END, READ};
use crate::model::{Control, Draft, EventDraft, EventId, Model};

pub const KEYWORDS: [&str; 5] = ["input", "output", "control_unit", "priority", "initially"];

pub fn statement(keyword: &Name, line: &mut Line, draft: &mut Draft) -> Result<(), Diagnostic> {
    let placed = |names: Vec<Name>| names.into_iter().map(|name| (name.text, name.place));
    match keyword.text.as_str() {
        "control_unit" => return control_unit(line, &keyword.place, draft),
        "priority" => draft.signals.priority.extend(placed(line.names())),
        "initially" => draft.signals.initially.extend(placed(line.names())),
        word => {
            let direction = if word == "input" { Direction::Input } else { Direction::Output };
            line.names().iter().try_for_each(|name| draft.declare_signal(&name.text, direction, &name.place))?;
        }
    }
    line.end(&format!("{} NAME, NAME", keyword.text))
}

fn control_unit(line: &mut Line, place: &Place, draft: &mut Draft) -> Result<(), Diagnostic> {
    const FORM: &str = "control_unit simo";
    let mut units = [("simo", ControlUnit::Simo), ("mimo", ControlUnit::Mimo)].into_iter();
    let found = units.find(|(word, _)| line.eat_word(word) || line.eat_word(&word.to_uppercase()));
    let (_, unit) = found.ok_or_else(|| line.expected("`simo` or `mimo`", FORM))?;
    if let Some((_, earlier)) = draft.signals.unit.replace((unit, place.clone())).filter(|(other, _)| *other != unit) {
        let error = Diagnostic::error("the model has two control units").at(place);
        return Err(error.label(&earlier, "the first").help("keep one"));
    }
    draft.events.push(EventDraft::new(END, Control::Controllable, place));
    draft.events.extend((unit == ControlUnit::Mimo).then(|| EventDraft::new(READ, Control::Uncontrollable, place)));
    line.end(FORM)
}

/// The keyword and the name that declare this event, if a statement about signals does. Of the events
/// that one name declares, only the first has it.
pub fn declaration(model: &Model, event: EventId) -> Option<(&'static str, Option<&str>)> {
    let signals = &model.signals;
    if let Some(signal) = signals.inputs.iter().chain(&signals.outputs).find(|signal| signal.edges.contains(&event)) {
        let keyword = if signal.direction == Direction::Input { "input" } else { "output" };
        return Some((keyword, (signal.edges[1] == event).then_some(&signal.name)));
    }
    match (signals.unit?, model.events[event].name.as_str()) {
        (ControlUnit::Simo, END) => Some(("control_unit", Some("simo"))),
        (ControlUnit::Mimo, END) => Some(("control_unit", Some("mimo"))),
        (ControlUnit::Mimo, READ) => Some(("control_unit", None)),
        _ => None,
    }
}

pub fn write_settings(out: &mut dyn Write, model: &Model) -> std::io::Result<()> {
    let name = |event: EventId| model.events[event].name.as_str();
    let known = model.signals.inputs.iter().filter_map(|input| Some(input.edges[usize::from(input.initial?)]));
    list(out, "initially", known.map(name))?;
    list(out, "priority", model.signals.priority.iter().copied().map(name))
}
