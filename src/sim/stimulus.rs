//! What is applied to a design, clock by clock.

use std::borrow::Cow;

use crate::model::Bundle;
use crate::rtl::Reset;
use crate::system::System;

/// The inputs at one rising clock edge.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cycle {
    pub reset: bool,
    pub tick: bool,
    /// The design's inputs that are high.
    pub raised: Vec<usize>,
}

impl Cycle {
    pub fn reset() -> Self {
        Self { reset: true, ..Self::default() }
    }

    pub fn tick(raised: Vec<usize>) -> Self {
        Self { reset: false, tick: true, raised }
    }

    /// The clocks that do the same under this style of reset.
    pub fn at_ports(&self, design: &System, reset: Reset) -> Cow<'_, [Self]> {
        if self.reset && reset.delays_scan(design) {
            return vec![self.clone(), Self { reset: false, ..self.clone() }].into();
        }
        std::slice::from_ref(self).into()
    }

    /// As a stimulus file would, with a word for what is no plain tick.
    pub fn spell(&self, inputs: &[Bundle]) -> String {
        let mut words = Bundle::spell_high(inputs, &self.raised);
        match (self.reset, self.tick) {
            (true, false) => words.insert(0, "(reset)".to_owned()),
            (true, true) => words.insert(0, "(reset with a tick)".to_owned()),
            (false, false) => words.insert(0, "(no tick)".to_owned()),
            (false, true) if words.is_empty() => words.push("-".to_owned()),
            (false, true) => {}
        }
        words.join(" ")
    }
}

/// Takes the cycles of a [`Stimulus`] one by one, and answers whether the model covers each.
pub type Sink<'a> = &'a mut dyn FnMut(&Cycle) -> bool;

/// Starts with a reset, and ends with an idle clock at which the last outputs are checked.
#[derive(Clone)]
pub struct Stimulus {
    cycles: Vec<Cycle>,
}

impl Stimulus {
    /// `raised` are the inputs that are high during the first reset.
    pub fn from_reset(raised: Vec<usize>, body: impl IntoIterator<Item = Cycle>) -> Self {
        let reset = Cycle { raised, ..Cycle::reset() };
        Self { cycles: [reset].into_iter().chain(body).chain([Cycle::default()]).collect() }
    }

    /// What a [`Sink`] was given, or its start.
    pub(crate) fn of_cycles(cycles: Vec<Cycle>) -> Self {
        Self { cycles }
    }

    /// What `play` gives its sink.
    pub fn recorded(play: impl FnOnce(Sink)) -> Self {
        let mut cycles = Vec::new();
        play(&mut |cycle| {
            cycles.push(cycle.clone());
            true
        });
        Self { cycles }
    }

    pub fn play(&self, sink: Sink) {
        for cycle in &self.cycles {
            sink(cycle);
        }
    }

    /// For HDL that has no `tick`: without the idle clocks, but for the last.
    pub fn always_ticking(&self) -> Self {
        let busy = self.cycles.iter().filter(|cycle| cycle.tick || cycle.reset).cloned();
        Self { cycles: busy.chain([Cycle::default()]).collect() }
    }

    /// The clocks that give the same run under this style of reset.
    pub fn at_ports(&self, design: &System, reset: Reset) -> Cow<'_, Self> {
        if !reset.delays_scan(design) {
            return Cow::Borrowed(self);
        }

        Cow::Owned(Self {
            cycles: self.cycles.iter().flat_map(|cycle| cycle.at_ports(design, reset).into_owned()).collect(),
        })
    }

    pub fn cycles(&self) -> &[Cycle] {
        &self.cycles
    }

    pub fn tick_count(&self) -> usize {
        self.cycles.iter().filter(|cycle| cycle.tick).count()
    }
}
