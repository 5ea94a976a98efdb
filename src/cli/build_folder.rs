//! Puts a build's files into a folder that may hold an earlier build, and the user's own files.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::console::Console;
use super::output::{Force, cannot_write, not_ours};
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::File;
use crate::emit::manifest::{self, Manifest, digest};
use crate::flow::lock::{Access, FolderLock};
use crate::interrupt::{self, Temporary};

/// Waits, and says so, while another run uses the folder.
pub fn lock(folder: &Path, access: Access, console: &mut Console) -> FolderLock {
    FolderLock::acquire(folder, access, || {
        console.notes.push(Diagnostic::note(format!("waiting for another sup2hdl that uses `{}`", folder.display())));
        console.flush_notes();
    })
}

/// Every file is checked and staged before the first is moved into place, and if a move fails
/// the earlier ones are undone. So a failed build leaves the earlier one whole.
/// `map` is the I/O map in use: if an earlier build wrote it, it has become the user's own.
pub fn write(
    folder: &Path,
    mut files: Vec<File>,
    mut manifest: Manifest,
    map: Option<&Path>,
    force: Force,
    console: &mut Console,
) -> Result<()> {
    let failed = |error: io::Error| cannot_write(folder, &error);
    fs::create_dir_all(folder).map_err(failed)?;
    let _lock = lock(folder, Access::Replace, console);

    manifest.files = files.iter().map(|file| (file.path.clone(), digest(file.text.as_bytes()))).collect();
    files.push(File { path: manifest::FILE.to_owned(), text: manifest.to_json() });
    let earlier = Manifest::read(folder).ok();
    let is_ours =
        |path: &str| earlier.as_ref().is_some_and(|earlier| path == manifest::FILE || earlier.files.contains_key(path));
    for file in &files {
        let path = folder.join(&file.path);
        if path.is_dir() {
            return Err(cannot_write(&path, &io::ErrorKind::IsADirectory.into()));
        }
        if path.symlink_metadata().is_ok()
            && !is_ours(&file.path)
            && !force.force
            && !fs::read(&path).is_ok_and(|old| old == file.text.as_bytes())
        {
            return Err(not_ours(&path));
        }
    }

    let stage = Temporary::new(|| tempfile::Builder::new().prefix(".sup2hdl-").tempdir_in(folder)).map_err(failed)?;
    let mut plan = Plan { stage: stage.path(), moves: Vec::new() };
    let mut kept = Vec::new();
    if let Some(earlier) = &earlier {
        for (file, recorded) in &earlier.files {
            let path = folder.join(file);
            if !manifest.files.contains_key(file)
                && map.is_some_and(|map| map.canonicalize().ok() == path.canonicalize().ok())
            {
                continue;
            }
            if fs::read(&path).is_ok_and(|content| digest(&content) != *recorded) {
                let copy = free_name(&path);
                kept.push(Diagnostic::warning(format!(
                    "`{}` was edited; your version is now `{}`",
                    path.display(),
                    copy.display()
                )));
                plan.moves.push((path, copy));
            } else if !manifest.files.contains_key(file) {
                plan.discard(path);
            }
        }
        // A bitstream of the earlier design must not be flashed in the belief that it is this one.
        if let Some(board) = earlier.board.as_ref().filter(|_| earlier.files != manifest.files || !kept.is_empty()) {
            plan.discard(folder.join(&board.bitstream));
        }
    }
    for file in &files {
        plan.place(folder.join(&file.path), &file.text).map_err(failed)?;
    }
    interrupt::uninterrupted(|| plan.carry_out()).map_err(failed)?;
    console.notes.extend(kept);
    Ok(())
}

/// `NAME.edited`, or `NAME.edited2` and so on if that is taken.
fn free_name(path: &Path) -> PathBuf {
    let numbered = |number: usize| {
        let mut name = path.as_os_str().to_owned();
        name.push(if number == 1 { ".edited".to_owned() } else { format!(".edited{number}") });
        PathBuf::from(name)
    };
    (1..).map(numbered).find(|candidate| candidate.symlink_metadata().is_err()).expect("the numbers never end")
}

/// Renames that can be undone.
struct Plan<'a> {
    stage: &'a Path,
    moves: Vec<(PathBuf, PathBuf)>,
}

impl Plan<'_> {
    fn staged_path(&self) -> PathBuf {
        self.stage.join(self.moves.len().to_string())
    }

    fn discard(&mut self, path: PathBuf) {
        if path.is_file() {
            self.moves.push((path, self.staged_path()));
        }
    }

    fn place(&mut self, path: PathBuf, text: &str) -> io::Result<()> {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        self.discard(path.clone());
        fs::write(self.staged_path(), text)?;
        self.moves.push((self.staged_path(), path));
        Ok(())
    }

    fn carry_out(&self) -> io::Result<()> {
        let mut done = Vec::new();
        for (from, to) in &self.moves {
            match fs::rename(from, to) {
                Ok(()) => done.push((from, to)),
                // An edited file has been moved aside already.
                Err(error) if error.kind() == io::ErrorKind::NotFound && to.starts_with(self.stage) => {}
                Err(error) => {
                    done.into_iter().rev().for_each(|(from, to)| _ = fs::rename(to, from));
                    return Err(error);
                }
            }
        }
        Ok(())
    }
}
