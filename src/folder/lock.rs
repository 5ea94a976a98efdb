//! Keeps two runs of sup2hdl from using one build folder at once, unless both only read it.

use std::fs::{File, TryLockError};
use std::path::Path;

/// For file systems that cannot lock the folder itself.
const LOCK_FILE: &str = ".sup2hdl.lock";

#[derive(Clone, Copy)]
pub enum Access {
    Read,
    Replace,
}

/// Held until it is dropped or the process ends, so none is ever left over.
pub struct FolderLock {
    _locked: Option<File>,
}

impl FolderLock {
    /// Calls `on_wait` if another run is in the way. Where nothing can be locked, the work goes ahead without.
    pub fn acquire(folder: &Path, access: Access, mut on_wait: impl FnMut()) -> Self {
        let mut lock = |file: File| {
            let attempt = match access {
                Access::Read => file.try_lock_shared(),
                Access::Replace => file.try_lock(),
            };
            match attempt {
                Ok(()) => return Some(file),
                Err(TryLockError::Error(_)) => return None,
                Err(TryLockError::WouldBlock) => on_wait(),
            }
            let locked = match access {
                Access::Read => file.lock_shared(),
                Access::Replace => file.lock(),
            };
            locked.ok().map(|()| file)
        };

        let open_lock_file = || File::options().read(true).append(true).create(true).open(folder.join(LOCK_FILE)).ok();
        let locked = File::open(folder).ok().and_then(&mut lock).or_else(|| lock(open_lock_file()?));
        Self { _locked: locked }
    }
}
