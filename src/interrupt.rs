//! Leaves nothing behind when the process is told to stop: no temporary file, and no tool still running.

use std::collections::BTreeSet;
use std::io;
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use wait_timeout::ChildExt;

struct Leftovers {
    /// Whether a signal will lead to the clean-up.
    is_watched: bool,
    paths: BTreeSet<PathBuf>,
    /// Each tool leads a process group, which holds the programs that it starts.
    tools: BTreeSet<u32>,
}

static LEFTOVERS: Mutex<Leftovers> =
    Mutex::new(Leftovers { is_watched: false, paths: BTreeSet::new(), tools: BTreeSet::new() });

/// The clean-up takes this lock and keeps it, so nothing new appears once it has begun.
fn leftovers() -> MutexGuard<'static, Leftovers> {
    LEFTOVERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes a signal wait until `work` is done. It must be short, and make nothing that is [`Temporary`].
pub fn uninterrupted<R>(work: impl FnOnce() -> R) -> R {
    let _lock = leftovers();
    work()
}

/// A file or folder that removes itself when dropped, and that a signal removes too.
pub struct Temporary<T> {
    value: T,
    _listing: Listing,
}

struct Listing(PathBuf);

impl Drop for Listing {
    fn drop(&mut self) {
        leftovers().paths.remove(&self.0);
    }
}

impl<T: AsRef<Path>> Temporary<T> {
    pub fn new(create: impl FnOnce() -> io::Result<T>) -> io::Result<Self> {
        let mut leftovers = leftovers();
        let value = create()?;
        let path = value.as_ref().to_owned();
        leftovers.paths.insert(path.clone());
        Ok(Self { value, _listing: Listing(path) })
    }

    /// Gives the value to whatever makes it last.
    pub fn finish<R>(self, keep: impl FnOnce(T) -> R) -> R {
        keep(self.value)
    }
}

impl<T> Deref for Temporary<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

/// Runs a tool to its end. `None` if it was stopped, with all that it started, at the time limit.
pub fn run_tool(command: &mut Command, time_limit: Duration) -> io::Result<Option<ExitStatus>> {
    let mut child = {
        let mut leftovers = leftovers();
        // Ctrl-C does not reach another group, so a tool gets one only if we pass the signal on.
        #[cfg(unix)]
        if leftovers.is_watched {
            std::os::unix::process::CommandExt::process_group(command, 0);
        }
        let child = command.spawn()?;
        leftovers.tools.insert(child.id());
        child
    };

    let status = child.wait_timeout(time_limit);
    if !matches!(status, Ok(Some(_))) {
        stop(&mut child);
    }
    leftovers().tools.remove(&child.id());
    status
}

fn stop(child: &mut Child) {
    #[cfg(unix)]
    unix::kill_group(child.id());
    let _ = child.kill();
    let _ = child.wait();
}

/// From now on Ctrl-C, `kill` and a closed terminal stop sup2hdl's outside tools and remove its temporary files,
/// before they end the process as usual.
///
/// The `sup2hdl` program calls this first. A program that handles those signals itself should not.
pub fn clean_up_on_signals() {
    #[cfg(unix)]
    unix::watch();
}

#[cfg(unix)]
mod unix {
    use std::fs;
    use std::time::Duration;

    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use signal_hook::iterator::Signals;

    use super::leftovers;

    pub fn watch() {
        // Under `nohup`, and in a script's background, a signal is ignored on purpose.
        let heeded = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal));
        let Ok(mut signals) = Signals::new(heeded) else { return };

        leftovers().is_watched = true;
        std::thread::spawn(move || {
            if let Some(signal) = signals.forever().next() {
                clean_up_and_die(signal);
            }
        });
    }

    fn clean_up_and_die(signal: i32) {
        let leftovers = leftovers();
        for &tool in &leftovers.tools {
            kill_group(tool);
        }

        for path in &leftovers.paths {
            // A tool that is dying can still add a file.
            for _ in 0..20 {
                if fs::remove_file(path).or_else(|_| fs::remove_dir_all(path)).is_ok() || !path.exists() {
                    break;
                }
                std::thread::sleep(Duration::from_millis(10));
            }
        }
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }

    pub fn kill_group(leader: u32) {
        // SAFETY: `killpg` takes no pointer. If the tool leads no group, it fails and does nothing.
        unsafe { libc::killpg(leader as libc::pid_t, libc::SIGKILL) };
    }

    fn is_ignored(signal: i32) -> bool {
        // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills in the present one.
        unsafe {
            let mut present: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut present) == 0 && present.sa_sigaction == libc::SIG_IGN
        }
    }
}
