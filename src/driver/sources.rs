//! Records which files a design was built from, so that a change to one can be noticed.

use std::path::Path;
use std::sync::Arc;

use crate::diagnostic::Source;
use crate::emit::manifest::{SourceEntry, digest};
use crate::formats::Inputs;
use crate::io::Board;

/// Each of the inputs was `read` before the files that it includes.
pub fn record(inputs: &Inputs, read: &[Arc<Source>], board: Option<&Board>, map: Option<&Source>) -> Vec<SourceEntry> {
    let mut entries = Vec::new();
    let mut folder = Path::new("");
    for source in read {
        let path = Path::new(&source.name);
        if inputs.files.iter().any(|(named, _)| named == path) {
            folder = path.parent().unwrap_or(folder);
        }
        let from_includer = path.strip_prefix(folder).ok().filter(|relative| relative.is_relative());
        entries.push(entry(source, from_includer));
    }

    let board_file = board.filter(|board| !board.is_built_in()).map(|board| &*board.source);
    entries.extend(board_file.into_iter().chain(map).map(|source| entry(source, None)));
    entries
}

/// Without a `path`, it goes by its bare name.
fn entry(source: &Source, path: Option<&Path>) -> SourceEntry {
    let name = Path::new(&source.name).file_name().unwrap_or_default();
    let file = path.unwrap_or(name.as_ref()).to_string_lossy().replace('\\', "/");
    SourceEntry { file, sha256: digest(source.text.as_bytes()) }
}
