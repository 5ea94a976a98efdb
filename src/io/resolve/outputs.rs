//! What drives each output pin.

use super::Resolver;
use crate::io::board::Level;
use crate::io::map::{self, Map, Safe, Text};
use crate::io::{Actuator, Drive, Mode, Pin};
use crate::rtl::identifier;
use crate::system::Policy;

impl Resolver<'_> {
    pub(super) fn outputs(&mut self, map: &Map) {
        let can_fault = self.design.policy == Policy::Fault || self.wrapper.has_queue();
        let fault = match &map.fault {
            Some(fault) => Some(self.pin(("fault", fault.span()), fault.get_ref(), true, None)),
            None if can_fault && self.wrapper.board.is_some() => {
                self.complain(
                    0..0,
                    "this design can fault, and the map has no pin to show it",
                    "add `[fault]` with a line such as `pin = \"led.1\"`",
                );
                None
            }
            None => can_fault.then(|| self.pin(("fault", 0..0), &map::Plain::default(), true, None)),
        };

        for (name, output) in &map.outputs {
            let pin = self.pin(
                (name.get_ref(), name.span()),
                &map::Plain { pin: output.pin.clone(), active: output.active, pullup: false },
                true,
                None,
            );
            let drive = self.drive(name, output);
            self.wrapper.actuators.extend(drive.map(|drive| Actuator {
                pin,
                drive,
                is_safe_on: output.safe == Safe::On,
            }));
        }
        self.wrapper.actuators.extend(fault.map(|pin| Actuator { pin, drive: Drive::Fault, is_safe_on: false }));

        for tie in self.wrapper.board.iter().flat_map(|board| &board.ties) {
            let stem = self.stems.claim(&identifier(&tie.name).to_lowercase());
            let pin = Pin {
                stem,
                location: Some((tie.pin.clone(), tie.pin.clone())),
                is_active_low: false,
                has_pullup: false,
            };
            self.wrapper.actuators.push(Actuator {
                pin,
                drive: Drive::Level { set: Vec::new(), clear: Vec::new() },
                is_safe_on: tie.level == Level::High,
            });
        }
    }

    fn drive(&mut self, name: &Text, output: &map::Output) -> Option<Drive> {
        let (is_pulse, is_level) = (!output.pulse.is_empty(), !(output.set.is_empty() && output.clear.is_empty()));
        match (&output.show, is_pulse, is_level, &output.width) {
            (Some(shown), false, false, None) => self.output(shown).map(Drive::Show),
            (None, false, false, None) if self.wrapper.mode == Mode::Levels => self.output(name).map(Drive::Show),
            (None, false, true, None) => {
                Some(Drive::Level { set: self.events(&output.set), clear: self.events(&output.clear) })
            }
            (None, true, false, width) if output.safe == Safe::Off => {
                let tick = self.wrapper.tick_clocks;
                // Half a period leaves a gap between the pulses of two periods.
                let clocks = width.as_ref().map_or((tick / 2).max(1), |width| self.time(width, Some(tick), 1));
                Some(Drive::Pulse { events: self.events(&output.pulse), clocks })
            }
            _ => {
                self.complain(name.span(), format!("it is not clear what drives `{name}`"), "give it `show`; or `set` and `clear`; or `pulse`, which alone takes a `width` and is safe only when off");
                None
            }
        }
    }
}
