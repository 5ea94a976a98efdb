//! Keeps a submission from running programs and from touching files, as far as its text can tell.
//!
//! Only what is known to be harmless passes. Comments and strings are disarmed too, in case a tool ends one earlier
//! than we do.

use std::ops::Range;

use itertools::Itertools;

use super::tokens::{Token, tokens};
use crate::diagnostic::{Diagnostic, Source};
use crate::emit::Language;

const HARMLESS_CALLS: &str = "display displayb displayh displayo writeb writeh writeo strobe monitor monitoron monitoroff \
    info warning error fatal finish stop time stime realtime timeformat printtimescale sformat sformatf signed unsigned \
    clog2 bits size left right low high dimensions countones countbits onehot onehot0 isunknown cast rtoi itor pow ceil \
    floor sqrt ln log10 exp random urandom urandom_range past rose fell stable changed sampled asserton assertoff unit";
const VHDL_WORDS: [&str; 3] = ["file", "file_open", "foreign"];
/// Verilator pastes what follows these into its C++, or takes it as options.
const VERILATOR_DIRECTIVES: [&str; 2] = ["systemc_", "verilator_config"];

/// The text to give to the tools. `has_file` says whether a name is that of one of the submission's own files.
pub fn screened(
    text: &str,
    shown: &std::sync::Arc<Source>,
    language: Language,
    has_file: impl Fn(&str) -> bool,
) -> Result<String, Diagnostic> {
    let tokens = tokens(text, language);
    for (at, token) in tokens.iter().enumerate() {
        let objection = match language {
            Language::Vhdl => vhdl_objection(token),
            _ => verilog_objection(&tokens[at.saturating_sub(1)..at], &tokens[at..], &has_file),
        };
        if let Some(what) = objection {
            let error = Diagnostic::error(format!("{what} could run programs or touch files on this computer"));
            return Err(error
                .at(&shown.place(token.span.clone()))
                .help("remove it, or pass --trust if you trust the code"));
        }
    }

    let mut disarmed = text.as_bytes().to_vec();
    for gap in between_code(&tokens, text.len()) {
        disarm(&mut disarmed[gap], language);
    }
    Ok(String::from_utf8_lossy(&disarmed).into_owned())
}

fn vhdl_objection(token: &Token) -> Option<String> {
    VHDL_WORDS.iter().any(|word| token.is(word)).then(|| format!("`{}`", token.text))
}

/// About the first token of `rest`.
fn verilog_objection(previous: &[Token], rest: &[Token], has_file: impl Fn(&str) -> bool) -> Option<String> {
    let text = |offset: usize| rest.get(offset).map_or("", |token| token.text);
    let is_own_file = |offset: usize| text(offset).starts_with('"') && has_file(text(offset).trim_matches('"'));
    let is_dangerous =
        |word: &str| VERILATOR_DIRECTIVES.iter().any(|own| own.starts_with(word) || word.starts_with(own));

    match (text(0), text(1)) {
        // A macro could lengthen a bare `$write` into `$writememh`.
        ("$write", "(" | ";") => None,
        ("$", "]") if previous.iter().any(|token| ["[", ":"].contains(&token.text)) => None,
        ("$readmemb" | "$readmemh", "(") if is_own_file(2) && text(3) == "," => None,
        (call, _) if call.starts_with('$') => {
            (!HARMLESS_CALLS.split_whitespace().contains(&call[1..])).then(|| format!("`{call}`"))
        }
        ("`", "include") => (!is_own_file(2)).then(|| "an `include` of a file that was not handed in".to_owned()),
        ("`", word) if !rest.get(1).is_some_and(Token::is_name) => {
            Some(format!("a macro that builds text with {word:.1}"))
        }
        ("`", word) if is_dangerous(word) => Some(format!("the directive `{word}`")),
        (string, _) if rest[0].is_string() && string.starts_with("\"DPI") => Some("a call of C".to_owned()),
        _ => None,
    }
}

/// Where the comments and the strings are.
fn between_code(tokens: &[Token], length: usize) -> Vec<Range<usize>> {
    let code = tokens.iter().filter(|token| !token.is_string()).map(|token| token.span.clone());
    let bounded = std::iter::once(0..0).chain(code).chain(std::iter::once(length..length));
    bounded.tuple_windows().map(|(before, after)| before.end..after.start).collect()
}

fn disarm(text: &mut [u8], language: Language) {
    let starts: &[&str] = if language == Language::Vhdl { &VHDL_WORDS } else { &["$", "`", "DPI"] };
    for at in 0..text.len() {
        let is_here = |start: &&str| match text.get(at..at + start.len()) {
            Some(here) if language == Language::Vhdl => here.eq_ignore_ascii_case(start.as_bytes()),
            here => here == Some(start.as_bytes()),
        };
        if starts.iter().any(is_here) {
            text[at] = b'_';
        }
    }
}
