//! Build folders: what goes into one, how it gets there, and opening one again.

mod assemble;
mod lock;
mod store;

use std::path::{Path, PathBuf};

pub use assemble::{Contents, Wanted};
use lock::{Access, FolderLock};

use crate::diagnostic::{Diagnostic, Result};
use crate::driver::{self, Build};
use crate::emit::manifest::Manifest;
use crate::limits::Limits;
use crate::text::read_source;

pub struct Folder {
    pub path: PathBuf,
    pub manifest: Manifest,
    pub build: Build,
    _lock: FolderLock,
}

impl Folder {
    /// No build replaces the folder while it is open. `on_wait` is called if one is doing so now.
    pub fn open(path: &Path, limits: Limits, on_wait: impl FnMut()) -> Result<Self> {
        let lock = FolderLock::acquire(path, Access::Read, on_wait);
        let manifest = Manifest::read(path)?;
        if manifest.languages().next().is_none() {
            let error = Diagnostic::error(format!("`{}` holds no Verilog and no VHDL", path.display()));
            return Err(error.help("build it with `--lang all,st`").into());
        }

        let build = driver::restore(&manifest, |file| read_source(&path.join(file), &mut Vec::new()), limits)?;
        Ok(Self { path: path.to_owned(), manifest, build, _lock: lock })
    }
}
