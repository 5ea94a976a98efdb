//! Reads a VCD as a stream of clock edges, in memory that does not grow with its length.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;
use std::path::Path;

use rustc_hash::FxHashMap;
use vcd::{Command, IdCode, Parser, Value, VarType};

use super::trace::{STATE_NAME, UNIT_INSTANCE, unescaped};
use crate::diagnostic::{Diagnostic, Result};

const MAX_WIDTH: u32 = crate::limits::fixed::TRACE_BITS as u32;

#[derive(Clone)]
pub struct Signal {
    /// The path from the scope of the clock, with dots.
    pub name: String,
    pub width: usize,
    id: IdCode,
}

pub struct TraceReader {
    pub file: String,
    /// The bit signals in and under the scope of the clock.
    pub signals: Vec<Signal>,
    /// Whether that scope is a core under one of our testbenches.
    pub is_core: bool,
    parser: Parser<BufReader<FourStates<BufReader<File>>>>,
    clock: IdCode,
    is_clock_low: bool,
    /// Where each watched signal lies in `before` and `after`.
    slots: FxHashMap<IdCode, Vec<Range<usize>>>,
    /// The watched bits as `0`, `1`, `x` and `z`, just before the last edge and once it has settled.
    pub before: Vec<u8>,
    pub after: Vec<u8>,
    /// Each machine's instance, and its state's name before the last edge and after it.
    pub states: Vec<(String, [String; 2])>,
    state_ids: FxHashMap<IdCode, usize>,
}

struct Declaration {
    scope: Vec<String>,
    name: String,
    kind: VarType,
    width: u32,
    id: IdCode,
}

impl TraceReader {
    pub fn open(path: &Path, clock: &str) -> Result<Self> {
        let file = path.display().to_string();
        let opened = File::open(path).map_err(|error| unreadable(&file, &error))?;
        let mut parser = Parser::new(BufReader::new(FourStates::new(BufReader::new(opened))));
        let declarations = read_header(&mut parser).map_err(|error| unreadable(&file, &error))?;
        let is_core = |declaration: &Declaration| declaration.scope.last().is_some_and(|scope| scope == UNIT_INSTANCE);
        let clocks = declarations
            .iter()
            .filter(|declaration| declaration.name.eq_ignore_ascii_case(clock) && declaration.width == 1);
        let Some(anchor) = clocks.min_by_key(|clock| (!is_core(clock), clock.scope.len())) else {
            return Err(Diagnostic::error(format!("`{file}` has no signal `{clock}`"))
                .help("name the clock with --clock")
                .into());
        };
        let (mut signals, mut states, mut state_ids) = (Vec::new(), Vec::new(), FxHashMap::default());
        for declaration in &declarations {
            let Some(scope) = declaration.scope.strip_prefix(&anchor.scope[..]) else { continue };
            match declaration.kind {
                VarType::String if declaration.name == STATE_NAME => {
                    state_ids.insert(declaration.id, states.len());
                    states.push((scope.join("."), Default::default()));
                }
                VarType::String | VarType::Real | VarType::Parameter | VarType::Event => {}
                _ if declaration.id == anchor.id && declaration.name == anchor.name => {}
                _ => {
                    let name = [scope, std::slice::from_ref(&declaration.name)].concat().join(".");
                    signals.push(Signal { name, width: declaration.width as usize, id: declaration.id });
                }
            }
        }
        let (clock, is_core) = (anchor.id, is_core(anchor));
        let (slots, before, after) = Default::default();
        Ok(Self { file, signals, is_core, parser, clock, is_clock_low: false, slots, before, after, states, state_ids })
    }

    /// Adds the signal's bits to the end of `before` and `after`.
    pub fn watch(&mut self, signal: &Signal) {
        let start = self.after.len();
        self.slots.entry(signal.id).or_default().push(start..start + signal.width);
        self.after.resize(start + signal.width, b'x');
    }

    /// Reads on to the end of the next moment at which the clock rises. False at the end of the trace.
    pub fn next_edge(&mut self) -> Result<bool> {
        let mut has_risen = false;
        self.start_moment();
        while let Some(command) = self.parser.next() {
            match command.map_err(|error| unreadable(&self.file, &error))? {
                Command::Timestamp(_) if has_risen => break,
                Command::Timestamp(_) => self.start_moment(),
                Command::ChangeScalar(id, value) => has_risen |= self.change(id, &[value]),
                Command::ChangeVector(id, vector) => has_risen |= self.change(id, &vector.iter().collect::<Vec<_>>()),
                Command::ChangeString(id, text) => {
                    if let Some(&machine) = self.state_ids.get(&id) {
                        self.states[machine].1[1] = unescaped(&text);
                    }
                }
                _ => {}
            }
        }
        Ok(has_risen)
    }

    fn start_moment(&mut self) {
        self.before.clone_from(&self.after);
        self.states.iter_mut().for_each(|(_, [before, after])| before.clone_from(after));
    }

    /// Returns whether this is the clock rising.
    fn change(&mut self, id: IdCode, bits: &[Value]) -> bool {
        let digit = |value: Value| match value {
            Value::V0 => b'0',
            Value::V1 => b'1',
            Value::X => b'x',
            Value::Z => b'z',
        };
        for slot in self.slots.get(&id).into_iter().flatten() {
            // A short vector is padded with 0, or with its first bit if that is x or z.
            let padding = bits.first().copied().filter(|&bit| bit != Value::V1).unwrap_or(Value::V0);
            let padded = bits.iter().rev().copied().chain(std::iter::repeat(padding));
            self.after[slot.clone()].iter_mut().rev().zip(padded).for_each(|(place, bit)| *place = digit(bit));
        }
        id == self.clock && std::mem::replace(&mut self.is_clock_low, bits == [Value::V0]) && bits == [Value::V1]
    }
}

fn unreadable(file: &str, error: &io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot read the trace `{file}`: {error}")).help("give a complete VCD file")
}

fn read_header(parser: &mut Parser<impl BufRead>) -> io::Result<Vec<Declaration>> {
    let (mut scope, mut declarations) = (Vec::new(), Vec::new());
    for command in parser {
        match command? {
            Command::ScopeDef(_, name) => scope.push(name.to_lowercase()),
            Command::Upscope => _ = scope.pop(),
            Command::VarDef(_, width, ..) if width > MAX_WIDTH => {
                return Err(io::Error::other(format!("a signal is wider than the limit of {MAX_WIDTH} bits")));
            }
            Command::VarDef(kind, width, id, name, index) => {
                // GHDL writes `q[1:0]` as one word; a single bit of a vector keeps its index.
                let name = match (index, name.split_once('[')) {
                    (Some(vcd::ReferenceIndex::BitSelect(bit)), _) => format!("{name}[{bit}]"),
                    (_, Some((stem, range))) if range.contains(':') => stem.to_owned(),
                    _ => name,
                };
                declarations.push(Declaration { scope: scope.clone(), name, kind, width, id });
            }
            Command::Enddefinitions => return Ok(declarations),
            _ => {}
        }
    }
    Err(io::Error::other("it ends before `$enddefinitions`"))
}

/// Maps VHDL's further logic values, which GHDL writes by default, to the four that VCD has.
struct FourStates<R> {
    inner: R,
    line: Vec<u8>,
    sent: usize,
    in_body: bool,
}

impl<R> FourStates<R> {
    fn new(inner: R) -> Self {
        Self { inner, line: Vec::new(), sent: 0, in_body: false }
    }
}

impl<R: BufRead> Read for FourStates<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.sent == self.line.len() {
            self.line.clear();
            self.sent = 0;
            if self.inner.by_ref().take(2 * u64::from(MAX_WIDTH)).read_until(b'\n', &mut self.line)? > 0
                && !self.line.ends_with(b"\n")
            {
                self.line.push(b'\n');
            }
            let is_vector = matches!(self.line.first(), Some(b'b' | b'B'));
            let length = if is_vector { self.line.iter().position(u8::is_ascii_whitespace).unwrap_or(0) } else { 1 };
            for bit in self.line.iter_mut().take(if self.in_body { length } else { 0 }) {
                match bit {
                    b'U' | b'u' | b'W' | b'w' | b'-' => *bit = b'x',
                    b'H' | b'h' => *bit = b'1',
                    b'L' | b'l' => *bit = b'0',
                    _ => {}
                }
            }
            self.in_body |= self.line.trim_ascii_start().starts_with(b"$enddefinitions");
        }
        let length = (&self.line[self.sent..]).read(buffer)?;
        self.sent += length;
        Ok(length)
    }
}
