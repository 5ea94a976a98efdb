//! Which signal of one trace is which of the other, and what may be left out.

use indexmap::IndexMap;
use itertools::Itertools;

use super::header::{Form, NOT_DUMPED, Signal};
use super::outcome::{Comparison, LeftOut, Reason};
use super::reader::Trace;
use crate::diagnostic::{Diagnostic, Notes, Result, suggest};
use crate::model::fits;
use crate::rtl::has_port_prefix;
use crate::sim::vcd::{STATE_NAME, STATE_REGISTER, UNIT_INSTANCE};

/// Patterns for names, in which `*` stands for any text.
#[derive(Clone, Copy, Default)]
pub struct Choice<'a> {
    pub only: &'a [String],
    pub ignore: &'a [String],
}

/// One signal in both traces. Where a trace splits a vector, its side has several pieces.
pub struct Pair {
    pub name: String,
    pub sides: [Vec<Signal>; 2],
}

#[derive(Default)]
pub struct Pairing {
    pub pairs: Vec<Pair>,
    pub left_out: Vec<LeftOut>,
    /// Signals of one trace alone that are parameters if they never change, each with the number of that trace.
    pub constants: Vec<(usize, String, Signal)>,
    /// Why the traces cannot agree, whatever their values.
    pub obstacle: Option<Comparison>,
    /// Of our own designs only the interface counts: the two languages differ in their other wires.
    pub is_of_our_design: bool,
}

/// A signal with its path from the clock's scope.
type Named = (String, Signal);

fn is_interface(name: &str) -> bool {
    match name.rsplit_once('.') {
        Some((instance, register)) => {
            register == STATE_REGISTER && instance.trim_start_matches("core.").starts_with("u_")
        }
        None => has_port_prefix(name) || ["rst", "rst_n", "tick", "fault"].contains(&name),
    }
}

fn is_from_our_testbench(trace: &Trace) -> bool {
    let names = trace.header.signals.iter().filter_map(|signal| trace.name_of(signal)).collect_vec();
    matches!(&trace.clock.scope[..], [.., bench, unit] if bench.ends_with("_tb") && unit == UNIT_INSTANCE)
        && names.iter().any(|name| name == "tick")
        && names.iter().any(|name| name.contains('.') && is_interface(name))
}

/// A pattern names a signal by any tail of its path, and a vector's bits or an array's words by their stem.
fn names(pattern: &str, signal: &Signal) -> bool {
    let pattern = pattern.trim().to_lowercase();
    (0..=signal.scope.len())
        .map(|depth| signal.path_from(depth).to_lowercase())
        .any(|path| fits(&pattern, &path) || path.rsplit_once('[').is_some_and(|(stem, _)| fits(&pattern, stem)))
}

impl Choice<'_> {
    /// A misspelt name must not leave less compared than the user believes.
    pub fn check(&self, traces: &[Trace; 2], notes: &mut Notes) -> Result<()> {
        let in_scope = |trace: &Trace| -> Vec<Named> {
            trace.header.signals.iter().filter_map(|signal| Some((trace.name_of(signal)?, signal.clone()))).collect()
        };
        let known = traces.iter().flat_map(in_scope).collect_vec();
        let is_unknown = |pattern: &&String| !known.iter().any(|(_, signal)| names(pattern, signal));
        let help = |pattern: &str| {
            let otherwise = "name a signal in or under the clock's scope, which --clock can change";
            suggest(pattern, known.iter().map(|(name, _)| name.as_str()), otherwise)
        };

        if let Some(pattern) = self.only.iter().find(is_unknown) {
            return Err(Diagnostic::error(format!("--only names `{pattern}`, which neither trace has"))
                .help(help(pattern))
                .into());
        }
        for pattern in self.ignore.iter().filter(is_unknown) {
            notes.push(
                Diagnostic::warning(format!("--ignore names `{pattern}`, which neither trace has")).help(help(pattern)),
            );
        }
        Ok(())
    }

    fn wants(&self, signal: &Signal) -> bool {
        let is_in = |patterns: &[String]| patterns.iter().any(|pattern| names(pattern, signal));
        (self.only.is_empty() || is_in(self.only)) && !is_in(self.ignore)
    }
}

impl Pairing {
    pub fn new(traces: &[Trace; 2], choice: Choice) -> Self {
        let is_of_our_design = choice.only.is_empty() && traces.iter().any(is_from_our_testbench);
        let mut pairing = Self { is_of_our_design, ..Self::default() };

        // A vector and its single bits fall into one group. Case does not count, as GHDL writes none.
        let mut groups = IndexMap::<String, [Vec<Named>; 2]>::new();
        for (side, trace) in traces.iter().enumerate() {
            for (name, signal) in pairing.chosen(trace, choice) {
                let is_one_bit = signal.range.is_some() && signal.form == Form::Bits(1);
                let stem = name.strip_suffix(']').and_then(|rest| rest.rsplit_once('[')).filter(|_| is_one_bit);
                let key = stem.map_or(name.as_str(), |(stem, _)| stem).to_lowercase();
                groups.entry(key).or_default()[side].push((name, signal));
            }
        }

        for group in groups.into_values() {
            if let Some(pair) = vector_and_pieces(&group) {
                pairing.add(pair);
                continue;
            }
            for (side, (name, signal)) in pairing.pair_by_name(group) {
                pairing.excuse(traces, side, name, signal, choice);
            }
        }
        pairing.left_out = pairing.left_out.into_iter().unique_by(|left_out| left_out.signal.to_lowercase()).collect();
        pairing
    }

    fn chosen(&mut self, trace: &Trace, choice: Choice) -> Vec<Named> {
        let mut chosen = Vec::new();
        for signal in trace.header.signals.iter().filter(|signal| choice.wants(signal)) {
            let is_clock = signal.net == trace.clock.net && signal.name == trace.clock.name;
            match trace.name_of(signal) {
                // Inside, it counts like any other port: only some simulators show that it is the same net.
                _ if is_clock && signal.scope.len() <= trace.clock.scope.len() => {}
                _ if signal.kind == NOT_DUMPED => self.leave_out(signal.name.clone(), Reason::NotDumped),
                _ if signal.kind == "event" => self.leave_out(signal.name.clone(), Reason::Event),
                None if self.is_of_our_design || !choice.only.is_empty() => {}
                None => self.leave_out(signal.path_from(signal.scope.len().saturating_sub(1)), Reason::OutsideScope),
                Some(_) if self.is_of_our_design && signal.name == STATE_NAME => {}
                Some(name) if self.is_of_our_design && !is_interface(&name) => self.leave_out(name, Reason::Inner),
                Some(name) => chosen.push((name, signal.clone())),
            }
        }
        chosen
    }

    /// Returns those that have no partner, each with the number of its trace.
    fn pair_by_name(&mut self, [left, mut right]: [Vec<Named>; 2]) -> Vec<(usize, Named)> {
        let mut single = Vec::new();
        for (name, signal) in left {
            let exact = right.iter().position(|(other, _)| *other == name);
            match exact.or_else(|| right.iter().position(|(other, _)| other.eq_ignore_ascii_case(&name))) {
                Some(partner) => self.add(Pair { name, sides: [vec![signal], vec![right.remove(partner).1]] }),
                None => single.push((0, (name, signal))),
            }
        }
        single.extend(right.into_iter().map(|named| (1, named)));
        single
    }

    fn add(&mut self, pair: Pair) {
        let width = |pieces: &Vec<Signal>| {
            pieces.iter().map(|piece| if let Form::Bits(width) = piece.form { Some(width) } else { None }).sum()
        };
        match pair.sides.each_ref().map(width) {
            [Some(expected), Some(actual)] if expected != actual => {
                self.obstacle.get_or_insert(Comparison::DifferentWidth { signal: pair.name, expected, actual });
            }
            _ => self.pairs.push(pair),
        }
    }

    /// A signal of one trace alone is missing from the other, unless it is of a kind that simulators differ on.
    fn excuse(&mut self, traces: &[Trace; 2], side: usize, name: String, signal: Signal, choice: Choice) {
        let [here, there] = [side, 1 - side].map(|side| traces[side].header.is_from_verilator);
        let is_array_word = name.ends_with(']') && (here || signal.form != Form::Bits(1) || signal.range.is_none());
        // A single constant bit is more likely a port that is tied off, unless its name is in capitals.
        let may_be_parameter = here && (signal.form != Form::Bits(1) || !signal.name.contains(char::is_lowercase));

        let reason = match signal.kind.as_str() {
            _ if !choice.only.is_empty() || is_interface(&name) => None,
            "parameter" | "real_parameter" => Some(Reason::Parameter),
            "integer" | "genvar" if there => Some(Reason::Local),
            _ if signal.is_local => Some(Reason::Local),
            _ if is_array_word => Some(Reason::ArrayWord),
            _ if there && signal.name.starts_with('_') => Some(Reason::Underscore),
            _ if may_be_parameter => return self.constants.push((side, name, signal)),
            _ => None,
        };
        match reason {
            Some(reason) => self.leave_out(name, reason),
            None => {
                let from = traces[1 - side].file().to_owned();
                self.obstacle.get_or_insert(Comparison::MissingSignal { signal: name, from });
            }
        }
    }

    fn leave_out(&mut self, signal: String, reason: Reason) {
        self.left_out.push(LeftOut { signal, reason });
    }
}

/// One trace has a whole vector, and the other its bits or slices, which are put in the vector's order.
fn vector_and_pieces(group: &[Vec<Named>; 2]) -> Option<Pair> {
    let is_whole = |side: &Vec<Named>| matches!(&side[..], [(name, _)] if !name.ends_with(']'));
    let is_split =
        |side: &Vec<Named>| !side.is_empty() && !is_whole(side) && side.iter().all(|(_, piece)| piece.range.is_some());
    let whole = (0..2).find(|&side| is_whole(&group[side]) && is_split(&group[1 - side]))?;

    let (name, vector) = &group[whole][0];
    let mut sides = group.each_ref().map(|side| side.iter().map(|(_, signal)| signal.clone()).collect_vec());
    sides[1 - whole].sort_by_key(|piece| piece.range);
    if vector.range.is_none_or(|[first, last]| first >= last) {
        sides[1 - whole].reverse();
    }
    Some(Pair { name: name.clone(), sides })
}
