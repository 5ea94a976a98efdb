//! The unit between a board's pins and the core.

use super::Layout;
use super::board::Board;
use crate::diagnostic::{Diagnostic, Result};

pub struct Wrapper {
    pub board: Board,
    pub module: String,
    /// Each port of the wrapper with its package pin.
    pub pins: Vec<(String, String)>,
}

impl Wrapper {
    /// Outputs go to the LEDs first; inputs and further outputs go to the headers.
    pub fn new(board: Board, layout: &Layout) -> Result<Self> {
        let (inputs, outputs) = (layout.inputs.len(), layout.observed().count());
        let Some(spare) = board.headers.get(inputs..).filter(|spare| outputs <= spare.len() + board.leds.len()) else {
            return Err(Diagnostic::error(format!(
                "the design's {inputs} inputs and {outputs} outputs do not fit the {}",
                board.title
            ))
            .help(format!("it has {} header pins and {} LEDs", board.headers.len(), board.leds.len()))
            .into());
        };
        let inputs = layout.inputs.iter().map(String::as_str).zip(&board.headers);
        let ports = [("clk", &board.clock.pin)]
            .into_iter()
            .chain(inputs)
            .chain(layout.observed().zip(board.leds.iter().chain(spare)));
        let pins = ports.map(|(port, pin)| (port.to_owned(), pin.clone())).collect();
        Ok(Self { module: format!("{}_board", layout.top), pins, board })
    }
}
