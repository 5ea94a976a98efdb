//! How far a state space may grow before we stop with advice, rather than be killed.

use crate::diagnostic::{Diagnostic, Failure, Result, count};

/// State numbers share 32 bits with a flag.
pub const MOST_STATES: usize = 2_000_000_000;
pub const DEFAULT_STATES: usize = 50_000_000;
const DEFAULT_BYTES: usize = 4 << 30;

/// Told what a long run is doing.
pub type Progress<'a> = &'a (dyn Fn(std::fmt::Arguments) + Sync);

#[derive(Clone, Copy)]
pub struct Limits<'a> {
    pub states: usize,
    pub bytes: usize,
    pub progress: Progress<'a>,
}

impl Limits<'_> {
    /// For an attempt that has a cheaper way out.
    pub fn at_most(self, states: usize) -> Self {
        Self { states: self.states.min(states), ..self }
    }

    /// `bytes` is what the task needs at its peak, if it grows no further.
    #[inline]
    pub fn admit(&self, task: &str, states: usize, bytes: usize) -> Result<()> {
        if states > self.states {
            return Err(reached(task, &count(self.states, "state"), "--max-states"));
        }
        self.admit_bytes(task, bytes)
    }

    #[inline]
    pub fn admit_bytes(&self, task: &str, bytes: usize) -> Result<()> {
        if bytes > self.bytes {
            Err(reached(task, &format!("{} MiB of memory", self.bytes >> 20), "--max-memory"))
        } else {
            Ok(())
        }
    }
}

impl Default for Limits<'_> {
    fn default() -> Self {
        Self {
            states: DEFAULT_STATES,
            bytes: available_bytes().map_or(DEFAULT_BYTES, |bytes| DEFAULT_BYTES.min(bytes / 4 * 3)),
            progress: &|_| {},
        }
    }
}

#[cold]
fn reached(task: &str, limit: &str, option: &str) -> Failure {
    Diagnostic::error(format!("{task} passed the limit of {limit}"))
        .help(format!("raise it with {option}, or make the model smaller; `synth --modular` avoids the whole product"))
        .unable()
}

/// On Linux, the lesser of the free memory and the container's share.
fn available_bytes() -> Option<usize> {
    let read = |path: &str| std::fs::read_to_string(path).ok();
    let free = read("/proc/meminfo")
        .and_then(|text| text.split("MemAvailable:").nth(1)?.split_whitespace().next()?.parse::<usize>().ok());
    let shares = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]
        .map(|path| read(path)?.trim().parse().ok());
    shares.into_iter().chain([free.map(|kilobytes| kilobytes.saturating_mul(1024))]).flatten().min()
}
