//! Reads a VCD as a stream of clock edges, in memory that does not grow with its length.

use std::path::Path;

use super::header::{Form, Header, NetId, Signal};
use super::words::Words;
use crate::diagnostic::Result;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Moment {
    /// Just before the clock rose.
    Before,
    /// Once everything has settled at that time.
    After,
}

pub struct Trace {
    pub header: Header,
    pub clock: Signal,
    /// Dumping was switched off for a while.
    pub has_gap: bool,
    words: Words,
    /// By net; `None` unless it is watched.
    values: Vec<Option<Value>>,
    /// The nets that have changed at the present time.
    changed: Vec<NetId>,
    time: Vec<u8>,
    is_clock_low: bool,
}

/// Bits are `0`, `1`, `x` and `z`. A real or a string is its text, and empty until it has one.
struct Value {
    form: Form,
    before: Vec<u8>,
    after: Vec<u8>,
    is_given: bool,
    has_varied: bool,
}

impl Trace {
    pub fn open(path: &Path, clock: &str) -> Result<Self> {
        let mut words = Words::open(path)?;
        let header = Header::read(&mut words)?;
        let clock = header.clock(clock, &words.file)?.clone();
        let values = std::iter::repeat_with(|| None).take(header.nets.len()).collect();
        Ok(Self {
            header,
            clock,
            has_gap: false,
            words,
            values,
            changed: Vec::new(),
            time: Vec::new(),
            is_clock_low: false,
        })
    }

    pub fn file(&self) -> &str {
        &self.words.file
    }

    /// The signal's path from the clock's scope, if it lies there.
    pub fn name_of(&self, signal: &Signal) -> Option<String> {
        signal.scope.starts_with(&self.clock.scope).then(|| signal.path_from(self.clock.scope.len()))
    }

    pub fn watch(&mut self, signal: &Signal) {
        let unknown = if let Form::Bits(width) = signal.form { vec![b'x'; width] } else { Vec::new() };
        let value =
            Value { form: signal.form, before: unknown.clone(), after: unknown, is_given: false, has_varied: false };
        self.values[signal.net].get_or_insert(value);
    }

    /// Of a watched net, around the last edge.
    pub fn value(&self, net: NetId, moment: Moment) -> &[u8] {
        match (&self.values[net], moment) {
            (Some(value), Moment::Before) => &value.before,
            (Some(value), Moment::After) => &value.after,
            (None, _) => &[],
        }
    }

    /// Whether a watched net has left its first value.
    pub fn has_varied(&self, net: NetId) -> bool {
        self.values[net].as_ref().is_some_and(|value| value.has_varied)
    }

    /// Reads on to the end of the next time at which the clock rises. False at the end of the trace.
    pub fn next_edge(&mut self) -> Result<bool> {
        let mut has_risen = false;
        let mut text = Vec::new();
        self.begin_time();
        loop {
            let word = self.words.next()?;
            let Some((&first, rest)) = word.split_first() else { return Ok(has_risen) };

            text.clear();
            let net = match first {
                b'#' if rest == self.time => continue,
                b'#' => {
                    rest.clone_into(&mut self.time);
                    if has_risen {
                        return Ok(true);
                    }
                    self.begin_time();
                    continue;
                }
                b'$' if rest == b"comment" => {
                    self.words.rest_of_command()?;
                    continue;
                }
                b'$' => {
                    self.has_gap |= rest == b"dumpoff";
                    continue;
                }
                b'b' | b'B' | b'r' | b'R' | b's' | b'S' => {
                    text.extend_from_slice(rest);
                    self.header.nets.get(self.words.next()?)
                }
                _ => {
                    text.push(first);
                    self.header.nets.get(rest)
                }
            };

            let Some(&net) = net else { return Err(self.words.malformed("this is no change of a declared signal")) };
            let is_bits = !matches!(first, b'r' | b'R' | b's' | b'S');
            if is_bits && !to_four_states(&mut text) {
                return Err(self.words.malformed("this value is not made of bits"));
            }
            has_risen |= self.change(net, &text, is_bits);
        }
    }

    fn begin_time(&mut self) {
        for net in self.changed.drain(..) {
            if let Some(Value { before, after, .. }) = &mut self.values[net] {
                before.clone_from(after);
            }
        }
    }

    /// Returns whether this is the clock rising.
    fn change(&mut self, net: NetId, text: &[u8], is_bits: bool) -> bool {
        if let Some(value) = &mut self.values[net] {
            value.after.clear();
            match value.form {
                Form::Bits(width) if is_bits => {
                    // A short vector is padded with 0, or with its first bit if that is x or z.
                    let padding = text.first().copied().filter(|&bit| bit != b'1').unwrap_or(b'0');
                    value.after.resize(width.saturating_sub(text.len()), padding);
                    value.after.extend_from_slice(&text[text.len().saturating_sub(width)..]);
                }
                _ => value.after.extend_from_slice(text),
            }
            value.has_varied |= value.is_given && value.after != value.before;
            value.is_given = true;
            self.changed.push(net);
        }

        net == self.clock.net && std::mem::replace(&mut self.is_clock_low, text == b"0") && text == b"1"
    }
}

/// Maps VHDL's further logic values, which GHDL writes, to the four that VCD has. False if one is neither.
fn to_four_states(bits: &mut [u8]) -> bool {
    for bit in bits {
        *bit = match bit.to_ascii_lowercase() {
            b'0' | b'l' => b'0',
            b'1' | b'h' => b'1',
            b'x' | b'u' | b'w' | b'-' => b'x',
            b'z' => b'z',
            _ => return false,
        };
    }
    true
}
