//! Puts a build's files into a folder that may hold an earlier build, and the user's own files.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use super::Contents;
use super::lock::{Access, FolderLock};
use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::emit::manifest::{self, Manifest, digest};
use crate::files::{cannot_write, not_ours};
use crate::interrupt::{self, Temporary};

impl Contents {
    /// Every file is checked and staged before the first is moved into place, and if a move fails the earlier ones are
    /// undone. So a failed build leaves the earlier one whole. Returns a warning for each edit that was moved aside.
    ///
    /// `map` is the I/O map in use: if an earlier build wrote it, it has become the user's own.
    /// `on_wait` is called if another run is using the folder.
    pub fn store(&self, folder: &Path, map: Option<&Path>, force: bool, on_wait: impl FnMut()) -> Result<Notes> {
        let failed = |error: io::Error| cannot_write(folder, &error);
        fs::create_dir_all(folder).map_err(failed)?;
        let _lock = FolderLock::acquire(folder, Access::Replace, on_wait);

        let earlier = Manifest::read(folder).ok();
        self.refuse_foreign_files(folder, earlier.as_ref(), force)?;

        let stage =
            Temporary::new(|| tempfile::Builder::new().prefix(".sup2hdl-").tempdir_in(folder)).map_err(failed)?;
        let mut plan = Plan { stage: stage.path(), moves: Vec::new() };
        let warnings = earlier.map(|earlier| self.clear_away(&earlier, folder, map, &mut plan)).unwrap_or_default();
        for file in &self.files {
            plan.place(folder.join(&file.path), &file.text).map_err(failed)?;
        }

        interrupt::uninterrupted(|| plan.carry_out()).map_err(failed)?;
        Ok(warnings)
    }

    fn refuse_foreign_files(&self, folder: &Path, earlier: Option<&Manifest>, force: bool) -> Result<()> {
        for file in &self.files {
            let path = folder.join(&file.path);
            if path.is_dir() {
                return Err(cannot_write(&path, &io::ErrorKind::IsADirectory.into()));
            }

            let is_ours =
                earlier.is_some_and(|earlier| file.path == manifest::FILE || earlier.files.contains_key(&file.path));
            let is_the_same = || fs::read(&path).is_ok_and(|old| old == file.text.as_bytes());
            if path.symlink_metadata().is_ok() && !is_ours && !force && !is_the_same() {
                return Err(not_ours(&path));
            }
        }
        Ok(())
    }

    /// Plans to move the earlier build's edited files aside, and to remove those that this one lacks.
    fn clear_away(&self, earlier: &Manifest, folder: &Path, map: Option<&Path>, plan: &mut Plan) -> Notes {
        let mut warnings = Vec::new();
        for (file, recorded) in &earlier.files {
            let path = folder.join(file);
            let is_replaced = self.manifest.files.contains_key(file);
            if !is_replaced && map.is_some_and(|map| map.canonicalize().ok() == path.canonicalize().ok()) {
                continue;
            }

            if fs::read(&path).is_ok_and(|content| digest(&content) != *recorded) {
                let copy = free_name(&path);
                warnings.push(Diagnostic::warning(format!(
                    "`{}` was edited; your version is now `{}`",
                    path.display(),
                    copy.display()
                )));
                plan.moves.push((path, copy));
            } else if !is_replaced {
                plan.discard(path);
            }
        }

        // A bitstream of the earlier design must not be flashed in the belief that it is this one.
        let has_changed = earlier.files != self.manifest.files || !warnings.is_empty();
        if let Some(board) = earlier.board.as_ref().filter(|_| has_changed) {
            plan.discard(folder.join(&board.bitstream));
        }
        warnings
    }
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
