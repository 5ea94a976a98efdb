//! The statements `input`, `output`, `control_unit`, `priority` and `initially`.

use std::borrow::Cow;
use std::io::Write;

use super::lexer::{Kind, Line, Name};
use super::write::list;
use crate::diagnostic::{Diagnostic, Place};
use crate::model::signals::{ControlUnit, Direction, END, READ};
use crate::model::{Bundle, Control, Draft, EventDraft, EventId, Model, quoted};

pub const KEYWORDS: [&str; 5] = ["input", "output", "control_unit", "priority", "initially"];

pub fn statement(keyword: &Name, line: &mut Line, draft: &mut Draft) -> Result<(), Diagnostic> {
    let placed = |names: Vec<Name>| names.into_iter().map(|name| (name.text, name.place));
    match keyword.text.as_str() {
        "control_unit" => return control_unit(line, &keyword.place, draft),
        "priority" => draft.signals.priority.extend(placed(line.names())),
        "initially" => draft.signals.initially.extend(placed(line.names())),
        "input" => declare(line, Direction::Input, draft)?,
        _ => declare(line, Direction::Output, draft)?,
    }
    line.end(&format!("{} NAME, NAME", keyword.text))
}

fn declare(line: &mut Line, direction: Direction, draft: &mut Draft) -> Result<(), Diagnostic> {
    const FORM: &str = "NAME[WIDTH]";
    while let Some(Name { text: name, place }) = line.try_name() {
        if line.eat(&Kind::Symbol('[')) {
            let width = line.number("a number of bits", FORM)?;
            line.expect(']', FORM)?;
            draft.declare_vector(&name, width as usize, direction, &place)?;
        } else {
            draft.declare_signal(&name, direction, &place)?;
        }
        line.eat(&Kind::Symbol(','));
    }
    Ok(())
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

/// The keyword and the word that declare this event, if a statement about signals does. Of the events
/// that one word declares, only the first has it.
pub fn declaration(model: &Model, event: EventId) -> Option<(&'static str, Option<Cow<'_, str>>)> {
    let signals = &model.signals;
    let sides =
        [("input", &signals.inputs, &signals.input_vectors), ("output", &signals.outputs, &signals.output_vectors)];
    for (keyword, signals, vectors) in sides {
        let Some(bit) = signals.iter().position(|signal| signal.edges.contains(&event)) else { continue };
        let word = match Bundle::find(vectors, bit) {
            _ if signals[bit].edges[1] != event => None,
            Some(vector) if vector.bits.start != bit => None,
            Some(vector) => Some(format!("{}[{}]", quoted(&vector.name), vector.width()).into()),
            None => Some(quoted(&signals[bit].name)),
        };
        return Some((keyword, word));
    }

    match (signals.unit?, model.events[event].name.as_str()) {
        (ControlUnit::Simo, END) => Some(("control_unit", Some("simo".into()))),
        (ControlUnit::Mimo, END) => Some(("control_unit", Some("mimo".into()))),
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
