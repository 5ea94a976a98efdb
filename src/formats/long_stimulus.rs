//! Stimulus files that are too long to hold, a line at a time. Most lines repeat, so each is parsed once.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::ops::ControlFlow;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::stimulus::{Reader, Tick};
use crate::diagnostic::{Diagnostic, Notes, Place, Result};
use crate::limits::fixed::FILE_MEBIBYTES;
use crate::model::Bundle;
use crate::text::{decode, unreadable};

/// A shorter file is read whole, which reports all its errors at once.
const LEAST_BYTES: u64 = 1 << 20;
const MOST_KNOWN_BYTES: usize = 1 << 20;

pub struct LongStimulus<'a> {
    path: &'a Path,
    reader: Reader<'a>,
}

/// What stands between two line feeds. A carriage return alone ends a line too.
struct Parsed {
    ticks: Vec<Vec<usize>>,
    lines: usize,
}

/// Where a tick is written.
#[derive(Clone, Copy)]
pub struct Position<'a> {
    text: &'a [u8],
    lines_before: usize,
    /// In this text.
    ticks_before: usize,
}

impl<'a> LongStimulus<'a> {
    /// `None` for a file that is better read whole: a short one, a pipe, or one in UTF-16.
    pub fn open(path: &'a Path, inputs: &'a [Bundle]) -> Option<Self> {
        path.metadata().ok().filter(|metadata| metadata.is_file() && metadata.len() >= LEAST_BYTES)?;
        let mut start = [0; 2];
        File::open(path).ok()?.read_exact(&mut start).ok()?;
        let is_wide = start.iter().any(|byte| matches!(byte, 0 | 0xfe | 0xff));
        (!is_wide).then(|| Self { path, reader: Reader::new(inputs) })
    }

    /// Gives `visit` the high bits of each tick. It stops at the first error.
    pub fn for_each(
        &self,
        notes: &mut Notes,
        mut visit: impl FnMut(&[usize], Position) -> ControlFlow<()>,
    ) -> Result<()> {
        let file = File::open(self.path).map_err(|error| unreadable(self.path, &error))?;
        let (mut file, mut copy) = (BufReader::with_capacity(1 << 16, file), Vec::new());
        let (mut known, mut known_bytes) = (FxHashMap::<Vec<u8>, Parsed>::default(), 0);
        let (mut lines_before, mut has_warned) = (0, false);

        loop {
            // Only a line that goes on past the buffer is copied.
            let buffered = memchr::memchr(b'\n', file.buffer()).map_or(0, |last| last + 1);
            if buffered == 0 {
                self.read_line(&mut file, &mut copy)?;
            }
            let text = if buffered == 0 { &copy[..] } else { &file.buffer()[..buffered] };
            if text.is_empty() {
                return Ok(());
            }

            let position = Position { text, lines_before, ticks_before: 0 };
            let Parsed { ticks, lines } = match known.get(text) {
                Some(parsed) => parsed,
                None => {
                    known_bytes += text.len();
                    if known_bytes > MOST_KNOWN_BYTES {
                        (known, known_bytes) = Default::default();
                    }
                    let parsed = self.parse_and_report(position, &mut has_warned, notes)?;
                    known.entry(text.to_vec()).or_insert(parsed)
                }
            };
            for (ticks_before, raised) in ticks.iter().enumerate() {
                if visit(raised, Position { ticks_before, ..position }).is_break() {
                    return Ok(());
                }
            }
            lines_before += lines;
            file.consume(buffered);
        }
    }

    pub fn place(&self, position: Position) -> Result<Place> {
        Ok(self.parse(position, &mut Vec::new())?.swap_remove(position.ticks_before).place)
    }

    fn read_line(&self, file: &mut impl BufRead, text: &mut Vec<u8>) -> Result<()> {
        text.clear();
        let most = FILE_MEBIBYTES << 20;
        let length = file.take(most as u64).read_until(b'\n', text).map_err(|error| unreadable(self.path, &error))?;
        if length < most {
            return Ok(());
        }
        let error = format!("a line of `{}` passes the limit of {FILE_MEBIBYTES} MiB", self.path.display());
        Err(Diagnostic::limit(error).help("end each tick with a line feed").into())
    }

    /// Only a line with something to report is worth the cost of its true number.
    fn parse_and_report(&self, line: Position, has_warned: &mut bool, notes: &mut Notes) -> Result<Parsed> {
        let mut warnings = Vec::new();
        let mut ticks = self.parse(Position { lines_before: 0, ..line }, &mut warnings);
        if ticks.is_err() || (!warnings.is_empty() && !std::mem::replace(has_warned, true)) {
            ticks = self.parse(line, notes);
        }

        let lone_returns = line.text.windows(2).filter(|pair| pair[0] == b'\r' && pair[1] != b'\n').count();
        Ok(Parsed { ticks: ticks?.into_iter().map(|tick| tick.raised).collect(), lines: 1 + lone_returns })
    }

    fn parse(&self, line: Position, notes: &mut Notes) -> Result<Vec<Tick>> {
        let mut bytes = vec![b'\n'; line.lines_before];
        bytes.extend(line.text);
        let source = decode(&self.path.display().to_string(), &bytes, notes)?;
        self.reader.read(&source)
    }
}
