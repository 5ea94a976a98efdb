//! The clock, the tick and other times of an I/O map.

use super::Resolver;
use crate::diagnostic::{Diagnostic, Result};
use crate::io::Mode;
use crate::io::map::{Map, Text};
use crate::io::units::{Clocks, hertz};
use crate::limits::fixed::WRAPPER_COUNT;
use crate::model::condition::Span;

impl Resolver<'_> {
    pub(super) fn timing(&mut self, map: &Map) -> Result<()> {
        let given = map.clock.as_ref().map(|text| {
            hertz(text.get_ref())
                .ok_or_else(|| self.error(text.span(), "this is not a frequency", "write one such as \"12 MHz\""))
        });

        let board = self.wrapper.board.as_ref();
        let clock_hertz = match (given.transpose()?, board, &map.clock) {
            (Some(given), Some(board), Some(text)) if given != board.clock_hertz => {
                return Err(self
                    .error(
                        text.span(),
                        format!("the {} has a clock of {} MHz", board.title, board.megahertz()),
                        "remove this line",
                    )
                    .into());
            }
            (_, Some(board), _) => board.clock_hertz,
            (Some(given), None, _) => given,
            (None, None, _) => {
                return Err(self
                    .error(
                        0..0,
                        "the map does not say how fast the clock is",
                        "add a line such as `clock = \"12 MHz\"`, or pass --board",
                    )
                    .into());
            }
        };

        // Block RAM needs 3 µs after configuration, and the internal oscillator 100 µs to settle.
        let microseconds = if board.is_some_and(|board| board.clock_pin.is_none()) { 100 } else { 15 };
        self.wrapper.reset_clocks = (clock_hertz * microseconds).div_ceil(1_000_000).max(4);
        self.wrapper.clock_hertz = clock_hertz;

        match &map.tick {
            Some(text) if Clocks::parse(text.get_ref(), clock_hertz, None).is_some_and(Clocks::is_less_than_one) => {
                self.complain(text.span(), "this tick is faster than the clock", "the shortest is \"1 clock\"");
            }
            Some(text) => self.wrapper.tick_clocks = self.time(text, None, 1),
            None if self.wrapper.mode == Mode::Sampled => self.complain(
                0..0,
                "a timed model needs the length of its tick",
                "add a line such as `tick = \"10 ms\"`",
            ),
            None => {}
        }
        Ok(())
    }

    /// A model with delays in real time says how long its tick is.
    pub(super) fn keep_period(&mut self, map: &Map) {
        let Some(period) = self.design.period else { return };
        let text = Text::new(0..0, format!("{period} us"));
        let clocks = self.time(&text, None, 1);
        match &map.tick {
            Some(tick) if self.wrapper.tick_clocks != clocks => {
                let message = format!("the model's delays count ticks of {}", Span::Microseconds(period));
                self.complain(tick.span(), message, "remove this line, or change the model's `period`");
            }
            _ => self.wrapper.tick_clocks = clocks,
        }
    }

    /// In units of `unit` clocks, and at least one.
    pub fn time(&mut self, text: &Text, tick: Option<u64>, unit: u64) -> u64 {
        match Clocks::parse(text.get_ref(), self.wrapper.clock_hertz, tick).map(|time| time.per(unit)) {
            None => self.complain(
                text.span(),
                "this is not a time",
                "write a number and one of ns, us, ms, s, min, clocks or ticks",
            ),
            Some(count) if count > WRAPPER_COUNT as u128 => {
                let error = Diagnostic::limit(format!("this passes the limit of {WRAPPER_COUNT} for a counter"));
                let help = "shorten it; a timer counts ticks, so a longer tick helps too";
                self.errors.push(error.at(&self.source.place(text.span())).help(help));
            }
            Some(count) => return (count as u64).max(1),
        }
        1
    }
}
