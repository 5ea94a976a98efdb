//! Writes a single file whole or not at all, and never over one that sup2hdl did not write.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use crate::diagnostic::{Diagnostic, Failure, Result};
use crate::files::{self, not_ours, write_whole};

/// CSV has no place for a comment, so ours is known by its first line.
pub const CSV_HEADER: &str = "name,passed,status,proven,message,inputs,matched";

/// Whether a file may be replaced whoever wrote it.
#[derive(clap::Args, Clone, Copy)]
pub struct Force {
    /// Replace existing files that sup2hdl did not write
    #[arg(long)]
    pub force: bool,
}

pub fn is_standard_output(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// For an output of several files.
pub fn check_folder(path: &Path) -> Result<()> {
    if is_standard_output(path) {
        let error = Diagnostic::error("this command writes a folder, which cannot go to standard output");
        return Err(error.help("name a folder in place of `-`").into());
    }
    Ok(())
}

/// A reader that has closed the pipe, such as `head`, has all that it wants.
pub fn unless_pipe_closed(written: io::Result<()>) -> io::Result<()> {
    written.or_else(|error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
}

pub fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    if !is_standard_output(path) {
        return files::cannot_write(path, error);
    }
    Diagnostic::error(format!("cannot write to standard output: {error}")).help("make room where it goes").into()
}

/// Fails early, before the work whose result would have nowhere to go.
pub fn check(path: &Path, Force { force }: Force) -> Result<()> {
    if is_standard_output(path) {
        return Ok(());
    }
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
    if head.is_empty() || is_ours || head.lines().next() == Some(CSV_HEADER) { Ok(()) } else { Err(not_ours(path)) }
}

pub fn write(path: &Path, force: Force, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    check(path, force)?;
    replace(path, content)
}

/// Standard output, a device or a pipe: it must be written to, and not replaced.
pub fn is_stream(path: &Path) -> bool {
    is_standard_output(path) || (path.exists() && !path.is_file()) || (path.starts_with("/dev") && path.is_symlink())
}

/// Writes to a path that is ours to replace.
pub fn replace(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let fill = |out: &mut dyn Write| {
        let mut writer = BufWriter::new(out);
        content(&mut writer).and_then(|()| writer.flush())
    };

    let written = if is_standard_output(path) {
        unless_pipe_closed(fill(&mut io::stdout().lock()))
    } else if is_stream(path) {
        File::options().append(true).open(path).and_then(|mut file| fill(&mut file))
    } else {
        write_whole(path, fill)
    };
    written.map_err(|error| cannot_write(path, &error))
}
