//! A VCD as a stream of words.
//!
//! The `vcd` crate, which writes our traces, reads only what IEEE 1364 lists. Simulators write more: VHDL's nine
//! logic values, and SystemVerilog's kinds of variable and scope.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use crate::diagnostic::{Diagnostic, Failure, Result};
use crate::limits::fixed::TRACE_BITS;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

pub struct Words {
    pub file: String,
    bytes: BufReader<File>,
    line: usize,
    word: Vec<u8>,
}

impl Words {
    pub fn open(path: &Path) -> Result<Self> {
        let file = path.display().to_string();
        let mut bytes = BufReader::new(File::open(path).map_err(|error| unreadable(&file, error))?);
        if bytes.fill_buf().is_ok_and(|start| start.starts_with(BYTE_ORDER_MARK)) {
            bytes.consume(BYTE_ORDER_MARK.len());
        }
        Ok(Self { file, bytes, line: 1, word: Vec::new() })
    }

    /// The next word, which is empty at the end of the file.
    pub fn next(&mut self) -> Result<&[u8]> {
        self.word.clear();
        loop {
            let buffer = self.bytes.fill_buf().map_err(|error| unreadable(&self.file, error))?;
            let gap = if self.word.is_empty() { buffer.len() - buffer.trim_ascii_start().len() } else { 0 };
            let end = buffer[gap..].iter().position(u8::is_ascii_whitespace).map(|length| gap + length);
            let (taken, is_complete) = (end.unwrap_or(buffer.len()), end.is_some() || buffer.is_empty());

            self.line += buffer[..gap].iter().filter(|&&byte| byte == b'\n').count();
            self.word.extend_from_slice(&buffer[gap..taken]);
            self.bytes.consume(taken);

            if self.word.len() > TRACE_BITS + 1 {
                return Err(self.too_wide());
            }
            if is_complete {
                return Ok(&self.word);
            }
        }
    }

    /// The words up to the next `$end`.
    pub fn rest_of_command(&mut self) -> Result<Vec<String>> {
        let mut words = Vec::new();
        loop {
            match self.next()? {
                b"$end" => return Ok(words),
                b"" => return Err(self.malformed("it ends before an `$end`")),
                word => words.push(String::from_utf8_lossy(word).into_owned()),
            }
        }
    }

    pub fn malformed(&self, what: &str) -> Failure {
        unreadable(&self.file, format!("line {}: {what}", self.line))
    }

    pub fn too_wide(&self) -> Failure {
        let message = format!("`{}`, line {}: a signal passes the limit of {TRACE_BITS} bits", self.file, self.line);
        Diagnostic::limit(message).help("dump the trace without it").into()
    }
}

fn unreadable(file: &str, reason: impl std::fmt::Display) -> Failure {
    Diagnostic::error(format!("cannot read the trace `{file}`: {reason}"))
        .help("give a complete VCD file, in ASCII or UTF-8")
        .into()
}
