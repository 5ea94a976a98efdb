//! Writes a file whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::diagnostic::{Diagnostic, Failure};
use crate::interrupt::Temporary;

pub fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    Diagnostic::error(format!("cannot write `{}`: {error}", path.display()))
        .help("choose another path, or make room for this one")
        .into()
}

pub fn not_ours(path: &Path) -> Failure {
    Diagnostic::error(format!("`{}` exists, and sup2hdl did not write it", path.display()))
        .help("choose another path, move the file away, or pass --force to replace it")
        .into()
}

pub fn write_whole(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;

    // Made by `create_new`, the file gets the usual permissions and not a temporary file's.
    let create = || tempfile::Builder::new().prefix(".sup2hdl-").make_in(folder, |path| File::create_new(path));
    let staged = Temporary::new(create)?;
    fill(&mut staged.as_file())?;
    staged.finish(|file| file.persist(path))?;
    Ok(())
}
