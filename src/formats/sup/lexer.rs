//! Splits one line of a `.sup` or stimulus file into tokens.

use std::num::{IntErrorKind, ParseIntError};
use std::ops::Range;
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, Place, Source};
use crate::formats::too_large;
use crate::limits::fixed::NUMBER;
use crate::model::is_name_char;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Kind {
    Word(String),
    /// A name in quotes, which is never a keyword.
    Quoted(String),
    Arrow,
    Symbol(char),
    /// A quote that the line does not close.
    Unclosed,
}

impl Kind {
    pub fn starts_operand(&self) -> bool {
        match self {
            Self::Word(word) => !["do", "after", "on"].contains(&word.as_str()),
            Self::Quoted(_) | Self::Symbol('(' | '-') => true,
            _ => false,
        }
    }
}

fn is_sign(character: char) -> bool {
    "+-−–".contains(character)
}

struct Token {
    kind: Kind,
    range: Range<usize>,
}

#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub place: Place,
}

/// The tokens of a line, with a cursor.
pub struct Line<'a> {
    source: &'a Arc<Source>,
    tokens: Vec<Token>,
    next: usize,
}

/// The lines that hold more than a comment.
pub fn lines(source: &Arc<Source>) -> impl Iterator<Item = Line<'_>> {
    let all = source.lines().map(|(offset, text)| Line { source, tokens: tokenize(text, offset), next: 0 });
    all.filter(|line| !line.tokens.is_empty())
}

fn tokenize(line: &str, offset: usize) -> Vec<Token> {
    let mut tokens = Vec::new();
    let mut rest = line.trim_start();
    while let Some(first) = rest.chars().next().filter(|&c| c != '#') {
        let (mut kind, mut length) = match first {
            '"' => quoted(rest, first, &['"']),
            // What word processors make of quotes and arrows.
            '“' | '”' | '„' => quoted(rest, first, &['”', '“', '"']),
            '→' | '⟶' | '➔' => (Kind::Arrow, first.len_utf8()),
            '-' | '–' | '—' | '−' if rest[first.len_utf8()..].starts_with('>') => {
                (Kind::Arrow, first.len_utf8() + 1)
            }
            _ if is_name_char(first) => {
                let length = rest.find(|c| !is_name_char(c)).unwrap_or(rest.len());
                (Kind::Word(rest[..length].to_owned()), length)
            }
            _ => (Kind::Symbol(first), first.len_utf8()),
        };
        if let (Kind::Word(name) | Kind::Quoted(name), Some(sign)) = (&mut kind, edge_sign(&rest[length..])) {
            name.push(if sign == '+' { '+' } else { '-' });
            length += sign.len_utf8();
        }
        let start = offset + line.len() - rest.len();
        tokens.push(Token { kind, range: start..start + length });
        rest = rest[length..].trim_start();
    }
    tokens
}

/// The `+` or `-` that makes the name before it an edge: not one that starts an arrow or joins two words.
fn edge_sign(rest: &str) -> Option<char> {
    let mut chars = rest.chars();
    chars.next().filter(|sign| is_sign(*sign) && !chars.next().is_some_and(|next| next == '>' || is_name_char(next)))
}

/// Only `\"` and `\\` are escapes, so that a Windows path reads as typed.
fn quoted(text: &str, opening: char, closing: &[char]) -> (Kind, usize) {
    let mut name = String::new();
    let mut chars = text.char_indices().skip(1).peekable();
    while let Some((at, c)) = chars.next() {
        if closing.contains(&c) {
            return (Kind::Quoted(name), at + c.len_utf8());
        }
        let escaped = chars.next_if(|&(_, next)| c == '\\' && opening == '"' && matches!(next, '"' | '\\'));
        name.push(escaped.map_or(c, |(_, next)| next));
    }
    (Kind::Unclosed, text.len())
}

impl Line<'_> {
    pub fn peek(&self, ahead: usize) -> Option<&Kind> {
        self.tokens.get(self.next + ahead).map(|token| &token.kind)
    }

    pub fn is_done(&self) -> bool {
        self.peek(0).is_none()
    }

    pub fn has_arrow(&self) -> bool {
        self.tokens.iter().any(|token| token.kind == Kind::Arrow)
    }

    pub fn is_at_word(&self, word: &str) -> bool {
        matches!(self.peek(0), Some(Kind::Word(next)) if next == word)
    }

    pub fn arrow(&mut self, form: &str) -> Result<(), Diagnostic> {
        if self.eat(&Kind::Arrow) { Ok(()) } else { Err(self.expected("`->`", form)) }
    }

    pub fn ends_with(&self, symbol: char) -> bool {
        self.tokens.last().is_some_and(|token| token.kind == Kind::Symbol(symbol))
    }

    /// The place of the next token, or the end of the line.
    pub fn place(&self) -> Place {
        let end = self.tokens.last().map_or(0, |token| token.range.end);
        self.source.place(self.tokens.get(self.next).map_or(end..end, |token| token.range.clone()))
    }

    pub fn skip(&mut self) {
        self.next += 1;
    }

    pub fn eat(&mut self, kind: &Kind) -> bool {
        let found = self.peek(0) == Some(kind);
        self.next += usize::from(found);
        found
    }

    /// An operator such as `<=`, which comes as one token a character.
    pub fn eat_symbols(&mut self, symbols: &str) -> bool {
        let found = symbols.chars().enumerate().all(|(ahead, symbol)| self.peek(ahead) == Some(&Kind::Symbol(symbol)));
        if found {
            self.next += symbols.len();
        }
        found
    }

    /// From here on, a `+` or `-` between a name and an operand is an operator, and makes no edge.
    pub fn detach_signs(&mut self) {
        let mut rest = self.tokens.split_off(self.next).into_iter().peekable();
        while let Some(mut token) = rest.next() {
            let last = self.source.text[token.range.clone()].chars().next_back().filter(|&last| is_sign(last));
            let is_operator = rest.peek().is_some_and(|next| next.kind.starts_operand());
            let (Some(last), true, Kind::Word(name) | Kind::Quoted(name)) = (last, is_operator, &mut token.kind) else {
                self.tokens.push(token);
                continue;
            };

            let (sign, end) = (name.pop().map(Kind::Symbol), token.range.end);
            token.range.end -= last.len_utf8();
            let range = token.range.end..end;
            self.tokens.push(token);
            self.tokens.extend(sign.map(|kind| Token { kind, range }));
        }
    }

    pub fn has_only_names_left(&self) -> bool {
        let rest = &self.tokens[self.next..];
        rest.iter().all(|token| matches!(token.kind, Kind::Word(_) | Kind::Quoted(_) | Kind::Symbol(',')))
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        self.eat(&Kind::Word(word.to_owned()))
    }

    /// The bare word that starts a statement. One that an arrow follows is a state's name.
    pub fn keyword(&mut self) -> Option<Name> {
        let is_keyword = matches!(self.peek(0), Some(Kind::Word(_))) && self.peek(1) != Some(&Kind::Arrow);
        if is_keyword { self.try_name() } else { None }
    }

    pub fn try_name(&mut self) -> Option<Name> {
        let (Kind::Word(text) | Kind::Quoted(text)) = self.peek(0)? else { return None };
        let name = Name { text: text.clone(), place: self.place() };
        self.skip();
        Some(name)
    }

    /// A name, or one bit of a vector, as in `code[3]`.
    pub fn try_indexed_name(&mut self) -> Option<Name> {
        let mut name = self.try_name()?;
        if let [Some(Kind::Symbol('[')), Some(Kind::Word(index)), Some(Kind::Symbol(']'))] =
            [0, 1, 2].map(|ahead| self.peek(ahead))
        {
            name.text += &format!("[{index}]");
            self.next += 3;
        }
        Some(name)
    }

    /// For [`Self::rewind`].
    pub fn position(&self) -> usize {
        self.next
    }

    pub fn rewind(&mut self, position: usize) {
        self.next = position;
    }

    /// `what` names the thing expected and `form` shows the whole statement, for the error.
    pub fn name(&mut self, what: &str, form: &str) -> Result<Name, Diagnostic> {
        self.try_name().ok_or_else(|| self.expected(what, form))
    }

    pub fn number(&mut self, what: &str, form: &str) -> Result<u32, Diagnostic> {
        let Some(Kind::Word(word)) = self.peek(0) else { return Err(self.expected(what, form)) };
        let number = word.parse().map_err(|error: ParseIntError| match error.kind() {
            IntErrorKind::PosOverflow => too_large(NUMBER, &self.place()),
            _ => self.expected(what, form),
        })?;
        self.skip();
        Ok(number)
    }

    /// Names separated by commas or spaces, up to whatever is neither.
    pub fn names(&mut self) -> Vec<Name> {
        self.names_before(|_| false)
    }

    /// The same, up to where `is_end` says.
    pub fn names_before(&mut self, is_end: impl Fn(&Self) -> bool) -> Vec<Name> {
        let mut names = Vec::new();
        while !is_end(self)
            && let Some(name) = self.try_name()
        {
            names.push(name);
            self.eat(&Kind::Symbol(','));
        }
        names
    }

    pub fn expect(&mut self, symbol: char, form: &str) -> Result<(), Diagnostic> {
        if self.eat(&Kind::Symbol(symbol)) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"), form)) }
    }

    pub fn end(&self, form: &str) -> Result<(), Diagnostic> {
        if self.is_done() { Ok(()) } else { Err(self.expected("the end of the line", form)) }
    }

    pub fn expected(&self, what: &str, form: &str) -> Diagnostic {
        let mut help = format!("write `{form}`");
        let found = match self.peek(0) {
            None => "the end of the line".to_owned(),
            Some(Kind::Word(text) | Kind::Quoted(text)) => format!("`{text}`"),
            Some(Kind::Arrow) => "`->`".to_owned(),
            Some(Kind::Unclosed) => {
                help = "close the name with `\"` on the same line".to_owned();
                "a quote that is never closed".to_owned()
            }
            Some(&Kind::Symbol(c @ ('\'' | '‘' | '’' | '«' | '»'))) => {
                help = "names are quoted with plain double quotes: \"like this\"".to_owned();
                format!("the {}quote `{c}`", if c == '\'' { "single " } else { "typographic " })
            }
            Some(&Kind::Symbol(c)) => {
                if !"{}:,".contains(c) {
                    help += "; a name with other characters than letters, digits, `_` and `.` goes in double quotes";
                }
                if c.is_ascii_graphic() {
                    format!("`{c}`")
                } else {
                    format!("`{}` (U+{:04X})", c.escape_debug(), c as u32)
                }
            }
        };
        Diagnostic::error(format!("expected {what}, found {found}")).at(&self.place()).help(help)
    }
}
