//! Writes a single file whole or not at all, and never over one that sup2hdl did not write.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use crate::diagnostic::{Diagnostic, Failure, Result};

/// Whether a file may be replaced whoever wrote it.
#[derive(clap::Args, Clone, Copy)]
pub struct Force {
    /// Replace existing files that sup2hdl did not write
    #[arg(long)]
    pub force: bool,
}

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

/// Fails early, before the work whose result would have nowhere to go.
pub fn check(path: &Path, Force { force }: Force) -> Result<()> {
    if path.is_dir() {
        return Err(cannot_write(path, &io::ErrorKind::IsADirectory.into()));
    }
    let mut head = Vec::new();
    if !force && path.is_file() {
        File::open(path)
            .and_then(|file| file.take(1024).read_to_end(&mut head))
            .map_err(|error| cannot_write(path, &error))?;
    }
    // Each of our files names its maker, with a version, near its start.
    let head = String::from_utf8_lossy(&head);
    let is_ours = head.split("sup2hdl ").skip(1).any(|rest| rest.starts_with(|c: char| c.is_ascii_digit()));
    if head.is_empty() || is_ours { Ok(()) } else { Err(not_ours(path)) }
}

pub fn write(path: &Path, force: Force, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    check(path, force)?;
    replace(path, content)
}

/// Writes to a path that is ours to replace.
pub fn replace(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let fill = |file: &File| {
        let mut writer = BufWriter::new(file);
        content(&mut writer).and_then(|()| writer.flush())
    };
    // A device or a pipe, such as /dev/stdout, must be written to and not replaced.
    let written = if path.exists() && !path.is_file() || path.starts_with("/dev") && path.is_symlink() {
        File::options().append(true).open(path).and_then(|file| fill(&file))
    } else {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Made by `create_new`, the file gets the usual permissions and not a temporary file's.
        let staged = std::fs::create_dir_all(folder)
            .and_then(|()| tempfile::Builder::new().prefix(".sup2hdl-").make_in(folder, |path| File::create_new(path)));
        staged.and_then(|staged| fill(staged.as_file()).and_then(|()| Ok(staged.persist(path).map(drop)?)))
    };
    written.map_err(|error| cannot_write(path, &error))
}
