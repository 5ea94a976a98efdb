//! CIF's words and symbols.

use std::sync::Arc;

use super::syntax::Name;
use crate::diagnostic::{Failure, Place, Result, Source};
use crate::formats::scanner::Scanner;
use crate::formats::too_deep;
use crate::limits::fixed::CONDITION_DEPTH;

/// Those of several characters, so that `<=>` is not taken for `<=`.
const LONG_SYMBOLS: [&str; 11] = ["<=>", "=>", "<=", ">=", "!=", ":=", "..", "->", "==", "&&", "||"];
/// Operators of other languages, each with CIF's own.
const FOREIGN_SYMBOLS: [(&str, &str); 7] =
    [("==", "="), ("&&", "and"), ("&", "and"), ("||", "or"), ("|", "or"), ("!", "not"), ("%", "mod")];

#[derive(Clone)]
pub struct Tokens<'a> {
    scanner: Scanner<'a>,
    depth: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(source: &'a Arc<Source>) -> Result<Self> {
        Ok(Self { scanner: Scanner::new(source, &[("//", "\n"), ("/*", "*/")])?, depth: 0 })
    }

    /// The next name, number or symbol. It is empty at the end of the file, and `"` before a string.
    pub fn peek(&self) -> &'a str {
        let rest = self.scanner.rest();
        let starts_part = |c: char| c.is_alphanumeric() || c == '_' || c == '$';

        // A dot is part of a name only if more of the name follows.
        let (mut length, mut chars) = (0, rest.char_indices().peekable());
        while let Some((at, c)) = chars.next() {
            let joins = (c == '.' || (c == '^' && at == 0)) && chars.peek().is_some_and(|&(_, next)| starts_part(next));
            if !starts_part(c) && !joins {
                break;
            }
            length = at + c.len_utf8();
        }
        if length > 0 {
            return &rest[..length];
        }

        let long = LONG_SYMBOLS.iter().find(|symbol| rest.starts_with(**symbol)).map(|symbol| symbol.len());
        &rest[..long.unwrap_or_else(|| rest.chars().next().map_or(0, char::len_utf8))]
    }

    /// The token after the next so many.
    pub fn ahead(&self, count: usize) -> &'a str {
        let mut ahead = self.clone();
        if (0..count).all(|_| ahead.skip().is_ok()) { ahead.peek() } else { "" }
    }

    pub fn place(&self) -> Place {
        self.scanner.place_of(self.peek().len())
    }

    pub fn skip(&mut self) -> Result<()> {
        match self.peek() {
            "" => Err(self.expected("the rest of the statement")),
            "\"" => self.scanner.string().map(drop),
            token => self.scanner.advance(token.len()).map(drop),
        }
    }

    pub fn eat(&mut self, token: &str) -> Result<bool> {
        let is_there = self.peek() == token;
        if is_there {
            self.skip()?;
        }
        Ok(is_there)
    }

    pub fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token)? { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    pub fn expected(&self, what: &str) -> Failure {
        let failure = self.scanner.expected(what);
        match FOREIGN_SYMBOLS.iter().find(|(foreign, _)| *foreign == self.peek()) {
            Some((foreign, own)) => failure.with_note(format!("in an expression, CIF writes `{own}` for `{foreign}`")),
            None => failure,
        }
    }

    /// Takes one of these tokens, if it comes next, and returns what it stands for.
    pub fn one_of<T: Copy>(&mut self, tokens: &[(&str, T)]) -> Result<Option<T>> {
        let found = tokens.iter().find(|(token, _)| self.peek() == *token);
        found.map(|&(_, meaning)| self.skip().map(|()| meaning)).transpose()
    }

    pub fn is_at_name(&self) -> bool {
        let first = self.peek().trim_start_matches(['.', '^']).chars().next();
        first.is_some_and(|c| c.is_alphabetic() || c == '_' || c == '$')
    }

    /// A `$` in front of a name escapes a keyword.
    pub fn name(&mut self) -> Result<Name> {
        if !self.is_at_name() {
            return Err(self.expected("a name"));
        }
        let name = Name { text: self.peek().replace('$', ""), place: self.place() };
        self.skip().map(|()| name)
    }

    /// A name without dots, as a declaration has.
    pub fn identifier(&mut self) -> Result<Name> {
        if self.peek().contains(['.', '^']) || self.peek().trim_matches('$').is_empty() {
            return Err(self.expected("a plain name"));
        }
        self.name()
    }

    pub fn string(&mut self) -> Result<Name> {
        let place = self.place();
        let text = if self.peek() == "\"" { self.scanner.string()? } else { None };
        Ok(Name { text: text.ok_or_else(|| self.expected("a string"))?.replace("\\\\", "/"), place })
    }

    /// One or more, with commas between them.
    pub fn list<T>(&mut self, mut read: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut list = vec![read(self)?];
        while self.eat(",")? {
            list.push(read(self)?);
        }
        Ok(list)
    }

    pub fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= CONDITION_DEPTH {
            return Err(too_deep(CONDITION_DEPTH, &self.place()).into());
        }
        self.depth += 1;
        let outcome = read(self);
        self.depth -= 1;
        outcome
    }

    /// From an opening bracket to just after the one that closes it.
    pub fn skip_brackets(&mut self) -> Result<()> {
        self.skip_balanced(&["(", "[", "{"], &[")", "]", "}"])
    }

    /// From the next token, which opens a block, to just after the one that closes it.
    pub fn skip_balanced(&mut self, opening: &[&str], closing: &[&str]) -> Result<()> {
        let mut depth = 1;
        self.skip()?;
        while depth > 0 {
            depth += i32::from(opening.contains(&self.peek())) - i32::from(closing.contains(&self.peek()));
            self.skip()?;
        }
        Ok(())
    }

    pub fn skip_statement(&mut self) -> Result<()> {
        self.skip_balanced(&[], &[";"])
    }
}
