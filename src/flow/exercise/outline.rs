//! As much of someone's HDL as it takes to tell its units, their ports, and who uses whom.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::emit::Language;

/// A word, a string with its quotes, or one other character.
pub struct Token<'a> {
    pub text: &'a str,
    pub span: Range<usize>,
}

impl Token<'_> {
    /// A unit's name goes into the tools' commands, so it must be nothing else.
    fn is_name(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
    }
}

/// A module, or an entity with its architectures.
pub struct Unit {
    pub name: String,
    /// The words of its header, among which are its ports. In VHDL these and `uses` are in lower case.
    pub header: BTreeSet<String>,
    /// The words of its body, among which are the units that it instantiates.
    pub uses: BTreeSet<String>,
    /// How a module declares its ports. For an entity, the compiler checks that.
    pub declared: BTreeMap<String, Declared>,
    /// The number of its file, and where it lies there.
    pub file: usize,
    pub span: Range<usize>,
}

#[derive(Clone, Copy)]
pub struct Declared {
    pub is_input: bool,
    /// `None` if its range is not two plain numbers.
    pub width: Option<usize>,
}

/// Leaves out white space and comments.
pub fn tokens(text: &str, language: Language) -> Vec<Token<'_>> {
    let is_vhdl = language == Language::Vhdl;
    let is_in_word = |c: char| c.is_ascii_alphanumeric() || c == '_' || (c == '$' && !is_vhdl);
    let mut tokens: Vec<Token> = Vec::new();
    let mut at = 0;

    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let through = |end: &str| rest[1..].find(end).map_or(rest.len(), |found| 1 + found + end.len());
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

/// The modules of some Verilog files, and the words outside any, where a macro may name one.
pub fn modules<'a>(texts: impl Iterator<Item = &'a str>) -> (Vec<Unit>, BTreeSet<String>) {
    let (mut units, mut outside) = (Vec::new(), BTreeSet::new());
    let words = |tokens: &[Token]| tokens.iter().map(|token| token.text.to_owned()).collect::<BTreeSet<_>>();

    for (file, text) in texts.enumerate() {
        for stretch in tokens(text, Language::Verilog).split_inclusive(|token| token.text == "endmodule") {
            let start = stretch.iter().position(|token| ["module", "macromodule"].contains(&token.text));
            let (before, module) = stretch.split_at(start.unwrap_or(stretch.len()));
            outside.extend(words(before));

            let [keyword, name, rest @ .., last] = module else { continue };
            if !name.is_name() {
                continue;
            }
            let (header, body) = rest.split_at(rest.iter().position(|token| token.text == ";").unwrap_or(rest.len()));
            let span = keyword.span.start..last.span.end;
            units.push(Unit {
                name: name.text.to_owned(),
                header: words(header),
                uses: words(body),
                declared: declared_ports(rest),
                file,
                span,
            });
        }
    }
    (units, outside)
}

fn declared_ports(module: &[Token]) -> BTreeMap<String, Declared> {
    let mut ports = BTreeMap::new();
    let mut open: Option<Declared> = None;
    for (at, token) in module.iter().enumerate() {
        match (token.text, &mut open) {
            ("input" | "output", _) => open = Some(Declared { is_input: token.text == "input", width: Some(1) }),
            ("inout" | ";" | ")", _) => open = None,
            ("[", Some(declared)) => {
                let number = |offset: usize| module.get(at + offset)?.text.parse::<usize>().ok();
                let is_plain = module.get(at + 2).is_some_and(|token| token.text == ":");
                let ends = number(1).zip(number(3)).filter(|_| is_plain);
                declared.width = ends.map(|(first, last)| first.abs_diff(last).saturating_add(1));
            }
            // A function's arguments come later, and may have the same names.
            (name, Some(declared)) => _ = ports.entry(name.to_owned()).or_insert(*declared),
            _ => {}
        }
    }
    ports
}

/// The entities of some VHDL files.
pub fn entities<'a>(texts: impl Iterator<Item = &'a str>) -> Vec<Unit> {
    let (mut units, mut bodies) = (Vec::new(), Vec::new());
    for (file, text) in texts.enumerate() {
        let tokens = tokens(text, Language::Vhdl);
        let words: Vec<String> = tokens.iter().map(|token| token.text.to_lowercase()).collect();
        let starts_unit = |at: &usize| {
            matches!(
                (&*words[*at], words.get(at + 2).map(String::as_str)),
                ("entity" | "package", Some("is")) | ("architecture", Some("of"))
            )
        };
        let starts: Vec<usize> = (0..words.len()).filter(starts_unit).chain([words.len()]).collect();

        for bounds in starts.windows(2) {
            match &words[bounds[0]..bounds[1]] {
                [keyword, _, _, rest @ ..] if keyword == "entity" && tokens[bounds[0] + 1].is_name() => {
                    let name = &tokens[bounds[0] + 1];
                    let header = rest.iter().take_while(|word| *word != "end").cloned().collect();
                    units.push(Unit {
                        name: name.text.to_owned(),
                        header,
                        uses: BTreeSet::new(),
                        declared: BTreeMap::new(),
                        file,
                        span: name.span.clone(),
                    });
                }
                [keyword, _, _, entity, body @ ..] if keyword == "architecture" => {
                    bodies.push((entity.clone(), body.to_vec()))
                }
                _ => {}
            }
        }
    }

    for (entity, body) in bodies {
        if let Some(unit) = units.iter_mut().find(|unit| unit.name.eq_ignore_ascii_case(&entity)) {
            unit.uses.extend(body);
        }
    }
    units
}
