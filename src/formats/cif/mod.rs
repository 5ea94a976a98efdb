//! CIF, as far as Eclipse ESCET's data-based synthesis takes it.
//!
//! `parse` gives each file's `syntax`. `scopes` copies definitions for their instances and looks names up, and `lower` says
//! the same in the terms of `.sup`.

mod automata;
mod channels;
mod expressions;
mod lower;
mod parse;
mod scopes;
mod syntax;
mod tokens;
mod values;
mod write;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::identity;
use crate::diagnostic::{Diagnostic, Failure, Result, Source};
use crate::limits::fixed::INCLUDE_DEPTH;
use crate::model::Draft;
use syntax::{File, Name};
pub use write::write;

/// `is_new` is asked once of each imported file. It says whether the model does not have that file's contents yet.
pub fn read(source: &Arc<Source>, draft: &mut Draft, is_new: &mut dyn FnMut(&Path) -> bool) -> Result<()> {
    let mut importer = Importer { files: Vec::new(), seen: FxHashSet::default(), is_new };
    importer.seen.insert(identity(Path::new(&source.name)));
    importer.add(source, true, 1, draft)?;
    lower::lower(scopes::Scopes::new(&importer.files)?, draft)
}

struct Importer<'a> {
    /// Each comes after those that it imports, with whether it is new.
    files: Vec<(File, bool)>,
    seen: FxHashSet<PathBuf>,
    is_new: &'a mut dyn FnMut(&Path) -> bool,
}

impl Importer<'_> {
    fn add(&mut self, source: &Arc<Source>, is_new: bool, depth: usize, draft: &mut Draft) -> Result<()> {
        let mut file = parse::file(source)?;
        draft.warnings.extend(file.warnings.drain(..).take(usize::from(is_new)));

        for Name { text, place } in &file.imports {
            let path = Path::new(&source.name).parent().unwrap_or(Path::new("")).join(text);
            if !self.seen.insert(identity(&path)) {
                continue;
            }
            if depth >= INCLUDE_DEPTH {
                let error = Diagnostic::limit(format!("imports are nested deeper than the limit of {INCLUDE_DEPTH}"));
                return Err(error.at(place).help("import the files from one place").unable());
            }

            let placed = |failure: Failure| {
                let diagnostics = failure.diagnostics.into_iter().map(|own| own.or_at(place));
                Failure { diagnostics: diagnostics.collect(), ..failure }
            };
            let (imported, is_new) = (
                crate::text::read_source(&path, &mut draft.warnings).map_err(placed)?,
                (self.is_new)(&identity(&path)),
            );
            draft.sources.extend(is_new.then(|| Arc::clone(&imported)));
            self.add(&imported, is_new, depth + 1, draft)?;
        }
        self.files.push((file, is_new));
        Ok(())
    }
}
