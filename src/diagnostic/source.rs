//! Decoded input files, and places in them.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// The text of one input file, with `\n` line ends.
pub struct Source {
    /// The path as the user wrote it.
    pub name: String,
    pub text: String,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: text.into() })
    }

    /// The place of a byte range. Offsets fit 32 bits because input files are limited in size.
    pub fn place(self: &Arc<Self>, range: Range<usize>) -> Place {
        let start = self.boundary(range.start);
        let end = self.boundary(range.end).max(start);
        Place { source: Arc::clone(self), start: start as u32, end: end as u32 }
    }

    /// Each line without its line end, with the offset at which it starts.
    pub fn lines(&self) -> impl Iterator<Item = (usize, &str)> {
        self.text.split('\n').scan(0, |next, line| {
            let start = *next;
            *next += line.len() + 1;
            Some((start, line))
        })
    }

    fn boundary(&self, offset: usize) -> usize {
        (0..=offset.min(self.text.len())).rev().find(|&at| self.text.is_char_boundary(at)).unwrap_or(0)
    }
}

/// A stretch of an input file that a diagnostic can point at.
#[derive(Clone)]
pub struct Place {
    source: Arc<Source>,
    start: u32,
    end: u32,
}

/// The line on which a place starts.
pub(super) struct Excerpt<'a> {
    pub text: &'a str,
    pub marked: Range<usize>,
}

impl Place {
    pub fn file(&self) -> &str {
        &self.source.name
    }

    pub fn offset(&self) -> usize {
        self.start as usize
    }

    pub fn text(&self) -> &str {
        &self.source.text[self.offset()..self.end as usize]
    }

    /// Counted from 1.
    pub fn line(&self) -> usize {
        self.source.text[..self.offset()].matches('\n').count() + 1
    }

    pub(super) fn excerpt(&self) -> Excerpt<'_> {
        let (text, start) = (&self.source.text, self.offset());
        let from = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let to = text[start..].find('\n').map_or(text.len(), |at| start + at);
        Excerpt { text: &text[from..to], marked: start - from..to.min(self.end as usize) - from }
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file(), self.line())
    }
}
