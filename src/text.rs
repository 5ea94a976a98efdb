//! Bytes to text: encodings, line ends and the limit on a file's size.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;

use crate::diagnostic::{Diagnostic, Notes, Result, Source};
use crate::limits::fixed::FILE_MEBIBYTES;

/// Reads and decodes a text file.
pub fn read_source(path: &Path, notes: &mut Notes) -> Result<Arc<Source>> {
    decode(&path.display().to_string(), &read_bytes(path)?, notes)
}

pub fn unreadable(path: &Path, error: &std::io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot read `{}`: {error}", path.display()))
        .help("check the path, which must name a file")
}

pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error| unreadable(path, &error);
    let too_large = || {
        Diagnostic::limit(format!("`{}` is larger than the limit of {} MiB a file", path.display(), FILE_MEBIBYTES))
            .help("split the model into smaller automata")
            .unable()
    };

    let most = (FILE_MEBIBYTES as u64) << 20;
    let file = std::fs::File::open(path).map_err(unreadable)?;
    if file.metadata().map_err(unreadable)?.len() > most {
        return Err(too_large());
    }
    // A pipe has no length to ask for.
    let mut bytes = Vec::new();
    file.take(most + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > most { Err(too_large()) } else { Ok(bytes) }
}

pub fn decode(name: &str, bytes: &[u8], notes: &mut Notes) -> Result<Arc<Source>> {
    let known = Encoding::for_bom(bytes).or_else(|| Some((unmarked_encoding(bytes)?, 0)));
    let (encoding, bom) = known.unwrap_or((WINDOWS_1252, 0));
    let (text, malformed) = encoding.decode_without_bom_handling(&bytes[bom..]);
    if text.contains('\0') {
        return Err(Diagnostic::error(format!("`{name}` is not a text file")).help("save it as text, in UTF-8").into());
    }
    let mut text =
        text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n");
    if !text.is_ascii() {
        // What looks the same must be the same: a no-break space, or an accent as a character of its own.
        text = text.nfc().map(|c| if matches!(c, '\u{a0}' | '\u{2007}' | '\u{202f}') { ' ' } else { c }).collect();
    }
    let source = Source::new(name, text);
    // In UTF-8 the damage is local: a name that holds it is refused, and a comment may keep it.
    if malformed && encoding != UTF_8 {
        let at = source.text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0);
        return Err(Diagnostic::error(format!("these bytes are not valid {}", encoding.name()))
            .at(&source.place(at..at + 3))
            .help("save the file again as UTF-8")
            .into());
    }
    if known.is_none() {
        notes.push(guessed_code_page(&source));
    }
    Ok(source)
}

fn guessed_code_page(source: &Arc<Source>) -> Diagnostic {
    let first_guess = source.text.char_indices().find(|(_, letter)| !letter.is_ascii());
    let place = first_guess.map(|(at, letter)| source.place(at..at + letter.len_utf8()));
    Diagnostic::warning(format!("`{}` is not UTF-8, so it was read as Windows-1252", source.name))
        .at(&place)
        .help("in another code page its names are garbled: save the file as UTF-8")
}

/// The encoding of a file without a byte-order mark, if it shows.
fn unmarked_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, ..] => Some(UTF_16BE),
        // Text in another encoding is almost never valid UTF-8, whereas editors often
        // save as UTF-8 and leave an XML declaration as it was.
        _ if is_mostly_utf8(bytes) => Some(UTF_8),
        _ => declared_encoding(bytes),
    }
}

/// A stray byte in a comment must not turn every accent of a UTF-8 file into two letters.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let stray = bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count();
    stray == 0 || bytes.utf8_chunks().flat_map(|chunk| chunk.valid().chars()).filter(|c| !c.is_ascii()).count() >= stray
}

fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let declaration = head.trim_start().strip_prefix("<?xml")?.split("?>").next()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    // The bytes are known not to be Unicode here, whatever the declaration says.
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.output_encoding() != UTF_8)
}

/// Reads a settings file. `help` shows its layout, for when it cannot be read.
pub fn parse_toml<T: serde::de::DeserializeOwned>(source: &Arc<Source>, help: &str) -> Result<T> {
    toml::from_str(&source.text).map_err(|error| {
        Diagnostic::error(error.message().trim()).at(&source.place(error.span().unwrap_or(0..0))).help(help).into()
    })
}

/// Any text as a TOML string on one line, which also serves as a key.
pub fn toml_string(text: &str) -> String {
    // JSON's escapes are all TOML's too, but JSON leaves the delete character as it is.
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}
