//! The I/O map for a design that has none: a pin for every port of the core.

use std::fmt::Write;

use super::Board;
use super::board::Kind;
use crate::diagnostic::{Diagnostic, Result, count};
use crate::model::condition::Span;
use crate::system::{Policy, Promise, System};
use crate::text::toml_string;

/// Buttons and LEDs are used first, then the headers.
pub fn automatic_map(design: &System, board: &Board) -> Result<String> {
    let has_fault =
        design.policy == Policy::Fault || (design.promise == Promise::OneAtATime && design.variable_bits().start > 0);
    let (inputs, outputs) = (design.inputs.len(), design.outputs.len() + usize::from(has_fault));

    if !board.has_room(inputs, outputs) {
        let [leds, buttons, headers] =
            [Kind::Led, Kind::Button, Kind::Header].map(|kind| board.free_pins(kind).count());
        return Err(Diagnostic::error(format!(
            "too few pins: the design has {} and {}",
            count(inputs, "input"),
            count(outputs, "output")
        ))
        .detail(format!(
            "the {} has {}, {} and {}",
            board.title,
            count(headers, "header pin"),
            count(leds, "LED"),
            count(buttons, "button")
        ))
        .detail(Board::advice(0, inputs, outputs))
        .help("an event that is fired or comes from a timer needs no pin: write a map for --io")
        .into());
    }

    let key = |name: &str| {
        if !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
            name.to_owned()
        } else {
            toml_string(name)
        }
    };
    let (mut buttons, mut leds, mut headers) =
        (board.free_pins(Kind::Button), board.free_pins(Kind::Led), board.free_pins(Kind::Header));

    let mut out = format!("# Pins as {} assigned them. Edit this file and pass it to --io.\n\n", crate::GENERATOR);
    let tick = if design.promise == Promise::OneAtATime { "1 us" } else { "10 ms" };
    let tick = if board.clock_hertz < 1_000_000 { "1 clock" } else { tick };
    let _ = writeln!(
        out,
        "tick = \"{}\"",
        design.period.map_or(tick.to_owned(), |time| Span::Microseconds(time).to_string())
    );

    for (input, pin) in design.inputs.iter().zip(buttons.by_ref().chain(headers.by_ref())) {
        let debounce = if pin.kind == Kind::Button { "debounce = \"5 ms\"\n" } else { "" };
        let _ = write!(out, "\n[inputs.{}]\npin = \"{}\"\n{debounce}", key(&input.name), pin.name);
    }

    let mut pins = leds.by_ref().chain(headers);
    if let Some(pin) = has_fault.then(|| pins.next()).flatten() {
        let _ = writeln!(out, "\n[fault]\npin = \"{}\"", pin.name);
    }
    for (output, pin) in design.outputs.iter().zip(pins) {
        let name = if output.enables.is_some() { format!("may_{}", output.name) } else { output.name.clone() };
        let _ =
            writeln!(out, "\n[outputs.{}]\npin = \"{}\"\nshow = {}", key(&name), pin.name, toml_string(&output.name));
    }
    Ok(out)
}
