//! Compares two traces just before and just after each rising clock edge, whatever their time units.

mod header;
mod outcome;
mod pairing;
mod reader;
mod words;

use std::borrow::Cow;
use std::path::Path;

use header::{Form, Signal};
pub use outcome::{Comparison, LeftOut, describe_left_out};
use outcome::{MachineState, Mismatch, Reason};
pub use pairing::Choice;
use pairing::{Pair, Pairing};
use reader::{Moment, Trace};

use super::vcd::{STATE_NAME, unescaped};
use crate::diagnostic::{Diagnostic, Notes, Result};

/// Simulators print reals with 15 to 17 digits.
const REAL_TOLERANCE: f64 = 1e-13;

/// The expected trace comes first, and each has its clock's name.
pub fn compare(traces: [(&Path, &str); 2], choice: Choice, notes: &mut Notes) -> Result<(Comparison, Vec<LeftOut>)> {
    let [expected, actual] = traces.map(|(path, clock)| Trace::open(path, clock));
    let traces = [expected?, actual?];
    choice.check(&traces, notes)?;

    let mut pairing = Pairing::new(&traces, choice);
    if let Some(obstacle) = pairing.obstacle.take() {
        return Ok((obstacle, pairing.left_out));
    }
    let mut comparer = Comparer::new(traces, pairing);
    let comparison = comparer.run()?;
    for trace in comparer.traces.iter().filter(|trace| trace.has_gap) {
        notes.push(Diagnostic::warning(format!(
            "`{}` has a `$dumpoff`, and nothing was compared while it lasted",
            trace.file()
        )));
    }
    Ok((comparison, comparer.pairing.left_out))
}

/// Where one trace has four states and the other is Verilator's, a register is `x` in one until it is first loaded.
enum Start {
    /// No value yet, and no difference so far.
    Open,
    /// This difference stands, unless a value comes after all.
    Pending(Mismatch),
    Over,
}

struct Comparer {
    traces: [Trace; 2],
    pairing: Pairing,
    /// By pair.
    starts: Vec<Start>,
    /// The trace that names the model's states, and those signals.
    state_names: Vec<(usize, Signal)>,
    cycle: usize,
}

impl Comparer {
    fn new(mut traces: [Trace; 2], pairing: Pairing) -> Self {
        let mut state_names = Vec::new();
        for (side, trace) in traces.iter_mut().enumerate() {
            if state_names.is_empty() {
                let is_state_name = |signal: &&Signal| signal.form == Form::Text && signal.name == STATE_NAME;
                state_names
                    .extend(trace.header.signals.iter().filter(is_state_name).map(|signal| (side, signal.clone())));
            }
            for piece in pairing.pairs.iter().flat_map(|pair| &pair.sides[side]) {
                trace.watch(piece);
            }
        }
        let constants = pairing.constants.iter().map(|(side, _, signal)| (side, signal));
        for (&side, signal) in constants.chain(state_names.iter().map(|(side, signal)| (side, signal))) {
            traces[side].watch(signal);
        }

        // Our own designs are reset at the first edge, so an `x` after that is a fault.
        let [left, right] = traces.each_ref().map(|trace| trace.header.is_from_verilator);
        let start = |_| if left != right && !pairing.is_of_our_design { Start::Open } else { Start::Over };
        Self { starts: pairing.pairs.iter().map(start).collect(), traces, pairing, state_names, cycle: 0 }
    }

    fn run(&mut self) -> Result<Comparison> {
        loop {
            match (self.traces[0].next_edge()?, self.traces[1].next_edge()?) {
                (true, true) => {}
                (false, false) => return Ok(self.conclude()),
                (goes_on, _) => {
                    let trace = self.traces[usize::from(goes_on)].file().to_owned();
                    return Ok(Comparison::ShortTrace { trace, cycles: self.cycle });
                }
            }

            // Before the first edge nothing has been reset.
            for moment in [Moment::Before, Moment::After].into_iter().skip(usize::from(self.cycle == 0)) {
                for index in 0..self.pairing.pairs.len() {
                    if self.differs(index, moment) {
                        return Ok(Comparison::Mismatch(self.mismatch(index, moment)));
                    }
                }
            }
            self.cycle += 1;
        }
    }

    fn values(&self, pair: &Pair, moment: Moment) -> [Cow<'_, [u8]>; 2] {
        [0, 1].map(|side| match &pair.sides[side][..] {
            [whole] => Cow::Borrowed(self.traces[side].value(whole.net, moment)),
            pieces => pieces.iter().flat_map(|piece| self.traces[side].value(piece.net, moment)).copied().collect(),
        })
    }

    fn are_equal(&self, pair: &Pair, moment: Moment) -> bool {
        let [expected, actual] = self.values(pair, moment);
        if expected == actual {
            return true;
        }

        let real = |text: &[u8]| str::from_utf8(text).ok()?.parse::<f64>().ok();
        let is_real = pair.sides.iter().any(|side| side[0].form == Form::Real);
        let numbers = real(&expected).zip(real(&actual)).filter(|_| is_real);
        numbers.is_some_and(|(a, b)| (a - b).abs() <= REAL_TOLERANCE * a.abs().min(b.abs()))
    }

    fn differs(&mut self, index: usize, moment: Moment) -> bool {
        let pair = &self.pairing.pairs[index];
        if matches!(self.starts[index], Start::Over) {
            return !self.are_equal(pair, moment);
        }

        let [expected, actual] = self.values(pair, moment);
        let is_open = |bit: &u8| matches!(pair.sides[0][0].form, Form::Bits(_)) && b"xz".contains(bit);
        if !expected.iter().chain(&*actual).any(is_open) {
            if let Start::Pending(_) = std::mem::replace(&mut self.starts[index], Start::Over) {
                self.pairing.left_out.push(LeftOut { signal: pair.name.clone(), reason: Reason::Uninitialised });
            }
            return self.differs(index, moment);
        }

        let known_bits_differ = expected.iter().zip(&*actual).any(|(a, b)| a != b && !is_open(a) && !is_open(b));
        if matches!(self.starts[index], Start::Open) {
            self.starts[index] = Start::Pending(self.mismatch(index, moment));
        }
        known_bits_differ
    }

    fn mismatch(&self, index: usize, moment: Moment) -> Mismatch {
        let pair = &self.pairing.pairs[index];
        let [expected, actual] = self.values(pair, moment).map(|value| String::from_utf8_lossy(&value).into_owned());

        // The machines whose registers differ are the ones to look at, so they come first.
        let mut states: Vec<_> =
            self.state_names.iter().map(|(side, signal)| self.state(*side, signal, moment)).collect();
        let differing: Vec<_> = self.pairing.pairs.iter().filter(|pair| !self.are_equal(pair, moment)).collect();
        states.sort_by_cached_key(|state| {
            !differing.iter().any(|pair| pair.name.rsplit_once('.').is_some_and(|(owner, _)| owner == state.instance))
        });

        Mismatch {
            cycle: self.cycle,
            after_edge: moment == Moment::After,
            signal: pair.name.clone(),
            expected,
            actual,
            states,
        }
    }

    fn state(&self, side: usize, signal: &Signal, moment: Moment) -> MachineState {
        let trace = &self.traces[side];
        let name_at = |moment| unescaped(&String::from_utf8_lossy(trace.value(signal.net, moment)));
        let (state, before) = (name_at(moment), name_at(Moment::Before));
        MachineState {
            instance: signal.scope.get(trace.clock.scope.len()..).unwrap_or_default().join("."),
            previous: (before != state && !before.is_empty()).then_some(before),
            state,
        }
    }

    /// Both traces have ended together.
    fn conclude(&mut self) -> Comparison {
        for (side, name, signal) in self.pairing.constants.drain(..) {
            if self.traces[side].has_varied(signal.net) {
                return Comparison::MissingSignal { signal: name, from: self.traces[1 - side].file().to_owned() };
            }
            self.pairing.left_out.push(LeftOut { signal: name, reason: Reason::Parameter });
        }
        for start in self.starts.drain(..) {
            if let Start::Pending(never_known) = start {
                return Comparison::Mismatch(never_known);
            }
        }

        if self.cycle == 0 || self.pairing.pairs.is_empty() {
            return Comparison::Empty;
        }
        Comparison::Equal { cycles: self.cycle, signals: self.pairing.pairs.len() }
    }
}
