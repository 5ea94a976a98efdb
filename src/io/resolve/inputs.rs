//! Where each event or level comes from: a pin, a timer, or the wrapper itself.

use itertools::Itertools;

use super::Resolver;
use crate::diagnostic::Diagnostic;
use crate::io::board::Level;
use crate::io::map::{self, Edge, Map, Text};
use crate::io::{Mode, Sensor, Timer};
use crate::limits::fixed::QUEUE_SLOTS;

impl Resolver<'_> {
    fn sensor(&mut self, name: &Text, setting: &map::Input, map: &Map) {
        let input = self.claim(name);
        let is_level = self.wrapper.mode == Mode::Levels || input.is_some_and(|input| self.design.is_level(input));
        let reader = if self.wrapper.mode == Mode::Levels { "this design" } else { "an input variable" };
        if let Some(edge) = setting.edge.as_ref().filter(|_| is_level) {
            self.complain(edge.span(), format!("{reader} reads levels, not edges"), "remove this line");
        }
        if let Some(at_reset) = setting.at_reset.as_ref().filter(|own| *own.get_ref()) {
            if is_level {
                self.complain(at_reset.span(), format!("{reader} reads levels, in a reset too"), "remove this line");
            }
            self.wrapper.at_reset.extend(input);
        }

        let edge = setting.edge.as_ref().map_or(Edge::Rising, |edge| *edge.get_ref());
        let (on, off) = (input.filter(|_| edge != Edge::Falling), input.filter(|_| edge != Edge::Rising));
        let steady_clocks = setting
            .debounce
            .as_ref()
            .or(map.debounce.as_ref())
            .map_or(1, |text| self.time(text, Some(self.wrapper.tick_clocks), 1));

        let default_level = self
            .wrapper
            .board
            .as_ref()
            .zip(setting.pin.as_ref())
            .and_then(|(board, pin)| board.pin(pin.get_ref()))
            .map(|pin| pin.active);
        let settings = (steady_clocks, setting.active.or(default_level) == Some(Level::Low), setting.pullup);

        let sharer = setting
            .pin
            .as_ref()
            .and_then(|pin| self.pins.get(&self.pin_key(pin))?.1)
            .map(|sensor| &mut self.wrapper.sensors[sensor]);
        match sharer {
            Some(other)
                if !(is_level || other.is_level)
                    && other.on.and(on).is_none()
                    && other.off.and(off).is_none()
                    && (other.steady_clocks, other.pin.is_active_low, other.pin.has_pullup) == settings =>
            {
                (other.on, other.off) = (other.on.or(on), other.off.or(off));
            }
            _ => {
                let plain = map::Plain { pin: setting.pin.clone(), active: setting.active, pullup: setting.pullup };
                let pin = self.pin((name.get_ref(), name.span()), &plain, false, Some(self.wrapper.sensors.len()));
                self.wrapper.sensors.push(Sensor { pin, steady_clocks, on, off, is_level });
            }
        }
        self.wrapper.sensed.extend(input.filter(|&input| !self.design.inputs[input].is_variable));
    }

    pub(super) fn inputs(&mut self, map: &Map) {
        self.wrapper.reset =
            map.reset.as_ref().map(|reset| self.pin(("reset", reset.span()), reset.get_ref(), false, None));
        map.inputs.iter().for_each(|(name, setting)| self.sensor(name, setting, map));
        self.timers(map);
        self.other_sources(map);
        self.queue(map);
    }

    fn timers(&mut self, map: &Map) {
        for (name, timer) in &map.timers {
            let ticks = self.time(&timer.after, Some(self.wrapper.tick_clocks), self.wrapper.tick_clocks);
            if timer.start.is_empty() {
                self.complain(name.span(), "nothing starts this timer", "name an event in `start`");
            }
            let (start, stop, input) =
                (self.events(&timer.start), self.events(&timer.stop), self.event(name).and_then(|_| self.claim(name)));
            self.wrapper.timers.extend(input.map(|input| Timer { input, ticks, start, stop }));
            self.wrapper.sensed.extend(input);
        }
    }

    /// The events that are fired or never occur. By then each input must have a source.
    fn other_sources(&mut self, map: &Map) {
        for name in &map.fire {
            let fired =
                self.events(std::slice::from_ref(name)).first().and_then(|_| self.claim(name).zip(self.output(name)));
            self.wrapper.fired.extend(fired);
        }
        map.never.iter().for_each(|name| _ = self.claim(name));

        let idle = self
            .sources
            .iter()
            .positions(Option::is_none)
            .map(|input| &self.design.inputs[input].name)
            .take(12)
            .join("`, `");
        if !idle.is_empty() {
            self.complain(
                0..0,
                format!("nothing produces `{idle}`"),
                "list each under `inputs`, `timers` or `fire`, or under `never` if it cannot occur",
            );
        }
    }

    fn queue(&mut self, map: &Map) {
        let first = self.events(&map.priority);
        let rank = |input: usize| (first.iter().position(|&other| other == input).unwrap_or(first.len()), input);
        self.wrapper.sensed.sort_by_key(|&input| rank(input));
        self.wrapper.fired.sort_by_key(|&(input, _)| rank(input));

        self.wrapper.queue_depth =
            map.queue.as_ref().map_or(self.wrapper.sensed.len().clamp(2, 8), |depth| *depth.get_ref());
        if let Some(depth) = &map.queue {
            let error = match *depth.get_ref() {
                0 => Diagnostic::error("a queue needs a slot"),
                1..=QUEUE_SLOTS => return,
                _ => Diagnostic::limit(format!("this queue passes the limit of {QUEUE_SLOTS} slots")),
            };
            self.errors.push(error.at(&self.source.place(depth.span())).help(format!("write 1 to {QUEUE_SLOTS}")));
        }
    }
}
