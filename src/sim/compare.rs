//! Compares two traces just before and just after each rising clock edge, whatever their time units.

use std::fmt;
use std::path::Path;

use itertools::Itertools;
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::trace::STATE_REGISTER;
use super::vcd_reader::{Signal, TraceReader};
use crate::diagnostic::{Result, count};
use crate::rtl::PORT_PREFIXES;

#[derive(Debug, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Comparison {
    Equal {
        cycles: usize,
        signals: usize,
    },
    Mismatch(Mismatch),
    MissingSignal {
        signal: String,
        from: String,
    },
    DifferentWidth {
        signal: String,
        expected: usize,
        actual: usize,
    },
    /// `trace` ends after `cycles`, and the other goes on.
    ShortTrace {
        trace: String,
        cycles: usize,
    },
    /// No clock edge, or no signal but the clock.
    Empty,
}

#[derive(Debug, Serialize)]
pub struct Mismatch {
    /// Rising edges are counted from 0.
    pub cycle: usize,
    pub after_edge: bool,
    pub signal: String,
    pub expected: String,
    pub actual: String,
    /// The model's state, by instance, where a trace records it.
    pub states: Vec<MachineState>,
}

#[derive(Debug, Serialize)]
pub struct MachineState {
    pub instance: String,
    pub state: String,
    /// The state that the edge left, if it changed.
    pub previous: Option<String>,
}

impl Comparison {
    pub fn is_equal(&self) -> bool {
        matches!(self, Self::Equal { .. })
    }
}

/// Of a core, the ports and state registers are compared: simulators differ in which other wires they keep.
fn is_interface(name: &str) -> bool {
    match name.split_once('.') {
        Some((_, rest)) => rest == STATE_REGISTER,
        None => {
            ["rst", "tick", "fault"].contains(&name)
                || PORT_PREFIXES.iter().chain(&["pin_"]).any(|prefix| name.starts_with(prefix))
        }
    }
}

pub fn compare(expected: &Path, actual: &Path, clock: &str) -> Result<Comparison> {
    let mut traces = [TraceReader::open(expected, clock)?, TraceReader::open(actual, clock)?];
    let signals = match pair_signals(&traces) {
        Ok(signals) => signals,
        Err(difference) => return Ok(difference),
    };
    for pair in &signals {
        traces.iter_mut().zip(pair).for_each(|(trace, signal)| trace.watch(signal));
    }
    let [left, right] = &mut traces;
    let mut cycle = 0;
    loop {
        match (left.next_edge()?, right.next_edge()?) {
            (true, true) => {}
            (false, false) if cycle == 0 || signals.is_empty() => return Ok(Comparison::Empty),
            (false, false) => return Ok(Comparison::Equal { cycles: cycle, signals: signals.len() }),
            (goes_on, _) => {
                let trace = if goes_on { &right.file } else { &left.file }.clone();
                return Ok(Comparison::ShortTrace { trace, cycles: cycle });
            }
        }
        // Before the first edge nothing has been reset, and Verilator shows 0 where others show x.
        for after_edge in [false, true].into_iter().skip(usize::from(cycle == 0)) {
            if let Some(mismatch) = first_difference(&signals, [left, right], cycle, after_edge) {
                return Ok(Comparison::Mismatch(mismatch));
            }
        }
        cycle += 1;
    }
}

/// GHDL writes names in lower case, so case does not count.
fn pair_signals(traces: &[TraceReader; 2]) -> std::result::Result<Vec<[Signal; 2]>, Comparison> {
    let has_core = traces.iter().any(|trace| trace.is_core && trace.signals.iter().any(|signal| signal.name == "tick"));
    let [left, right] = traces
        .each_ref()
        .map(|trace| trace.signals.iter().filter(|signal| !has_core || is_interface(&signal.name)).collect_vec());
    let missing = |signal: &Signal, trace: &TraceReader| Comparison::MissingSignal {
        signal: signal.name.clone(),
        from: trace.file.clone(),
    };
    let mut unpaired: FxHashMap<String, Vec<&Signal>> = FxHashMap::default();
    right.iter().rev().for_each(|signal| unpaired.entry(signal.name.to_lowercase()).or_default().push(signal));
    let mut pairs = Vec::new();
    for signal in left {
        let other = unpaired
            .get_mut(&signal.name.to_lowercase())
            .and_then(Vec::pop)
            .ok_or_else(|| missing(signal, &traces[1]))?;
        if other.width != signal.width {
            return Err(Comparison::DifferentWidth {
                signal: signal.name.clone(),
                expected: signal.width,
                actual: other.width,
            });
        }
        pairs.push([signal.clone(), other.clone()]);
    }
    match right.iter().find(|signal| !unpaired[&signal.name.to_lowercase()].is_empty()) {
        Some(extra) => Err(missing(extra, &traces[0])),
        None => Ok(pairs),
    }
}

fn first_difference(
    signals: &[[Signal; 2]],
    traces: [&TraceReader; 2],
    cycle: usize,
    after_edge: bool,
) -> Option<Mismatch> {
    let [mut left, mut right] = traces.map(|trace| if after_edge { &trace.after[..] } else { &trace.before[..] });
    if left == right {
        return None;
    }
    let values = signals
        .iter()
        .filter_map(|[signal, _]| Some((signal, left.split_off(..signal.width)?, right.split_off(..signal.width)?)));
    let differing = values.filter(|(_, expected, actual)| expected != actual).collect_vec();
    let recorded = traces.iter().map(|trace| &trace.states).find(|states| !states.is_empty());
    let states = recorded.into_iter().flatten().map(|(instance, [before, after])| MachineState {
        instance: instance.clone(),
        state: if after_edge { after } else { before }.clone(),
        previous: (after_edge && before != after && !before.is_empty()).then(|| before.clone()),
    });
    // The machines whose registers differ are the ones to look at, so they come first.
    let agrees = |state: &MachineState| {
        differing.iter().all(|(signal, ..)| signal.name.split('.').next() != Some(&state.instance))
    };
    let (signal, expected, actual) = differing.first()?;
    let text = |bits: &[u8]| String::from_utf8_lossy(bits).into_owned();
    let states = states.sorted_by_key(agrees).collect();
    Some(Mismatch {
        cycle,
        after_edge,
        signal: signal.name.clone(),
        expected: text(expected),
        actual: text(actual),
        states,
    })
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Equal { cycles, signals } => {
                write!(f, "{} agree over {}", count(*signals, "signal"), count(*cycles, "cycle"))
            }
            Self::Mismatch(mismatch) => mismatch.fmt(f),
            Self::MissingSignal { signal, from } => write!(f, "signal {signal} is missing from {from}"),
            Self::DifferentWidth { signal, expected, actual } => {
                write!(f, "signal {signal} has {}, expected {expected}", count(*actual, "bit"))
            }
            Self::ShortTrace { trace, cycles } => write!(f, "{trace} ends early, after {}", count(*cycles, "cycle")),
            Self::Empty => write!(f, "the traces hold no signal at any rising clock edge, so nothing was compared"),
        }
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 8;
        let moment = if self.after_edge { "after" } else { "before" };
        write!(
            f,
            "mismatch in cycle {}, {moment} the clock edge: {} is {}, expected {}",
            self.cycle, self.signal, self.actual, self.expected
        )?;
        for (index, MachineState { instance, state, previous }) in self.states.iter().take(SHOWN).enumerate() {
            write!(
                f,
                "{} {} = {state}",
                if index == 0 { "; model state:" } else { "," },
                instance.trim_start_matches("core.").trim_start_matches("u_")
            )?;
            previous.iter().try_for_each(|previous| write!(f, " (from {previous})"))?;
        }
        if self.states.len() > SHOWN { write!(f, ", ...") } else { Ok(()) }
    }
}
