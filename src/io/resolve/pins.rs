//! Gives each input and output a pin that the board has free.

use std::ops::Range;

use super::Resolver;
use crate::diagnostic::suggest;
use crate::io::Pin;
use crate::io::board::{Kind, Level};
use crate::io::map::{self, Text};
use crate::rtl::identifier;

impl Resolver<'_> {
    /// What tells pins apart: the package pin, or without a board whatever the map calls it.
    pub(super) fn pin_key(&self, name: &Text) -> String {
        self.wrapper
            .board
            .as_ref()
            .and_then(|board| board.pin(name.get_ref()))
            .map_or(name.get_ref(), |pin| &pin.pin)
            .clone()
    }

    /// `sensor` is the number of the sensor that reads the pin; an output has `drives`.
    pub(super) fn pin(
        &mut self,
        owner: (&str, Range<usize>),
        setting: &map::Plain,
        drives: bool,
        sensor: Option<usize>,
    ) -> Pin {
        let stem = self.stems.claim(&identifier(owner.0).to_lowercase());
        let mut pin =
            Pin { stem, location: None, is_active_low: setting.active == Some(Level::Low), has_pullup: setting.pullup };
        let Some(name) = &setting.pin else {
            if self.wrapper.board.is_some() {
                self.complain(
                    owner.1,
                    format!("`{}` has no pin", owner.0),
                    "add a line such as `pin = \"led.1\"`; `sup2hdl boards NAME` lists them",
                );
            }
            return pin;
        };

        if let Some((earlier, _)) = self.pins.insert(self.pin_key(name), (name.span(), sensor)) {
            let help = "give each a pin of its own; two events share one only as its rising and its falling edge, with the same settings";
            self.errors.push(
                self.error(name.span(), format!("pin `{name}` is used twice"), help)
                    .label(&self.source.place(earlier), "also here"),
            );
        }

        let Some(board) = &self.wrapper.board else { return pin };
        let error = match board.pin(name.get_ref()) {
            None => {
                let help = suggest(
                    name.get_ref(),
                    board.pins.iter().map(|pin| pin.name.as_str()),
                    &format!("`sup2hdl boards {}` lists the pins", board.name),
                );
                self.error(name.span(), format!("the {} has no pin `{name}`", board.title), help)
            }
            Some(found) if board.needs(&found.pin) => {
                self.error(name.span(), format!("the board needs pin `{name}` for itself"), "choose another")
            }
            Some(found) if drives && found.kind == Kind::Button => self.error(
                name.span(),
                format!("`{name}` is a button, which an output would short"),
                "choose an LED or a header pin",
            ),
            Some(found) => {
                pin.is_active_low = setting.active.unwrap_or(found.active) == Level::Low;
                return Pin { location: Some((found.name.clone(), found.pin.clone())), ..pin };
            }
        };
        self.errors.push(error);
        pin
    }
}
