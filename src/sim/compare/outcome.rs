//! What a comparison of two traces finds.

use std::fmt;

use itertools::Itertools;
use serde::Serialize;

use crate::diagnostic::count;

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

#[derive(Debug, Serialize)]
pub struct LeftOut {
    pub signal: String,
    pub reason: Reason,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Reason {
    Parameter,
    ArrayWord,
    Local,
    Underscore,
    Event,
    NotDumped,
    OutsideScope,
    Inner,
    /// Only until it has a value.
    Uninitialised,
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Parameter => "as parameters in one trace only",
            Self::ArrayWord => "as words of an array in one trace only",
            Self::Local => "as local variables in one trace only",
            Self::Underscore => "as Verilator hides names that start with `_`",
            Self::Event => "as events have no level",
            Self::NotDumped => "as GHDL does not dump their type",
            Self::OutsideScope => "as outside the clock's scope",
            Self::Inner => "as inner wires of a sup2hdl design",
            Self::Uninitialised => "until their first value, as Verilator has no x",
        })
    }
}

/// A line for each reason.
pub fn describe_left_out(left_out: &[LeftOut]) -> String {
    const SHOWN: usize = 8;
    let mut text = String::new();
    for reason in left_out.iter().map(|entry| entry.reason).unique() {
        let names = left_out.iter().filter(|entry| entry.reason == reason).map(|entry| &entry.signal).collect_vec();
        let more = if names.len() > SHOWN { format!(", and {} more", names.len() - SHOWN) } else { String::new() };
        text += &format!("left out, {reason}: {}{more}\n", names.iter().take(SHOWN).format(", "));
    }
    text
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Equal { cycles, signals } => {
                let verb = if *signals == 1 { "agrees" } else { "agree" };
                write!(f, "{} {verb} over {}", count(*signals, "signal"), count(*cycles, "cycle"))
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
