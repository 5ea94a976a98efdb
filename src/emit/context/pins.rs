//! What the template of pin constraints sees as `pins`.

use serde::Serialize;

use crate::emit::Language;
use crate::io::{Pin, Wrapper};

/// Where the wrapper's ports are on the chip.
#[derive(Serialize)]
pub struct PinsContext<'a> {
    board: String,
    clock_pin: Option<&'a str>,
    pins: Vec<PinContext>,
}

#[derive(Serialize)]
pub struct PinContext {
    stem: String,
    port: String,
    label: Option<String>,
    package_pin: Option<String>,
    is_active_low: bool,
    has_pullup: bool,
}

impl From<&Pin> for PinContext {
    fn from(pin: &Pin) -> Self {
        let (label, package_pin) = pin.location.clone().unzip();
        let Pin { is_active_low, has_pullup, .. } = *pin;
        Self { stem: pin.stem.clone(), port: pin.port(), label, package_pin, is_active_low, has_pullup }
    }
}

impl<'a> PinsContext<'a> {
    pub fn new(wrapper: &'a Wrapper, language: Language) -> Self {
        let board = wrapper.board.as_ref();
        Self {
            board: board.map(|board| language.comment(&board.title)).unwrap_or_default(),
            clock_pin: board.and_then(|board| board.clock_pin.as_deref()),
            pins: wrapper.input_pins().chain(wrapper.output_pins()).map(PinContext::from).collect(),
        }
    }
}
