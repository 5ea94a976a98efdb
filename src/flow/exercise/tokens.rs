//! Someone's HDL as words, strings and signs.

use std::ops::Range;

use crate::emit::Language;

/// A word, a string with its quotes, or one other character.
pub struct Token<'a> {
    pub text: &'a str,
    pub span: Range<usize>,
}

impl Token<'_> {
    /// Names go into the tools' commands and into the adapter, so they must be nothing else.
    pub fn is_name(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
    }

    pub fn is_string(&self) -> bool {
        self.text.starts_with('"')
    }

    /// In any case, as VHDL has it.
    pub fn is(&self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }

    /// How it changes the depth of brackets.
    pub fn nesting(&self) -> isize {
        match self.text {
            "(" | "[" | "{" => 1,
            ")" | "]" | "}" => -1,
            _ => 0,
        }
    }
}

/// Leaves out white space and comments.
pub fn tokens(text: &str, language: Language) -> Vec<Token<'_>> {
    let is_vhdl = language == Language::Vhdl;
    let is_in_word = |c: char| c.is_ascii_alphanumeric() || c == '_' || (c == '$' && !is_vhdl);
    let mut tokens: Vec<Token> = Vec::new();
    let mut at = 0;

    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let through = |end: &str| rest[2..].find(end).map_or(rest.len(), |found| 2 + found + end.len());
        let (length, is_token) = match first {
            _ if first.is_whitespace() => (first.len_utf8(), false),
            _ if rest.starts_with(if is_vhdl { "--" } else { "//" }) => (through("\n"), false),
            _ if rest.starts_with("/*") => (through("*/"), false),
            '"' => (string_length(rest, is_vhdl), true),
            '\'' if is_vhdl && rest.starts_with("'\"'") => (3, true),
            _ if is_in_word(first) => (rest.find(|c| !is_in_word(c)).unwrap_or(rest.len()), true),
            _ => (first.len_utf8(), true),
        };
        if is_token {
            tokens.push(Token { text: &rest[..length], span: at..at + length });
        }
        at += length;
    }
    tokens
}

fn string_length(text: &str, is_vhdl: bool) -> usize {
    let mut is_escaped = false;
    for (at, character) in text.char_indices().skip(1) {
        if character == '\n' || (character == '"' && !is_escaped) {
            return at + 1;
        }
        is_escaped = character == '\\' && !is_escaped && !is_vhdl;
    }
    text.len()
}

/// What stands between the bracket that starts the tokens and its partner, and what follows.
pub fn bracketed<'t, 'a>(tokens: &'t [Token<'a>]) -> (&'t [Token<'a>], &'t [Token<'a>]) {
    let mut depth = 0;
    for (at, token) in tokens.iter().enumerate() {
        depth += token.nesting();
        if depth <= 0 {
            return (&tokens[at.min(1)..at], &tokens[at + 1..]);
        }
    }
    (&[], &[])
}

/// The stretches between the separators that stand in no bracket.
pub fn separated<'t, 'a>(tokens: &'t [Token<'a>], separators: &[&str]) -> Vec<&'t [Token<'a>]> {
    let mut depth = 0;
    let parts = tokens.split(|token| {
        depth += token.nesting();
        depth == 0 && separators.iter().any(|separator| token.is(separator))
    });
    parts.collect()
}
