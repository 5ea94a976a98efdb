//! Runs outside programs, each in a scratch folder and under a time limit.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use itertools::Itertools;

use super::tool::Tool;
use crate::diagnostic::{Diagnostic, Failure, Result};
use crate::interrupt::{self, Temporary};
use crate::limits::fixed::CONFINED_FILE_MEBIBYTES;

/// What a program printed, and whether it succeeded.
pub struct Run {
    pub succeeded: bool,
    pub log: String,
}

impl Run {
    /// The failure of a run that the HDL cannot be to blame for.
    pub fn of_broken(&self, tool: Tool) -> Failure {
        Diagnostic::error(format!("{} failed", tool.program))
            .detail(self.complaint())
            .help(format!("if it is broken, install it again: `{}`", Tool::install_command(&[tool])))
            .unable()
    }

    /// The lines that say what went wrong, or else the last ones.
    pub fn complaint(&self) -> String {
        const SHOWN: usize = 8;
        let is_telling = |line: &&str| !line.trim().is_empty() && !line.starts_with("VCD info:");
        let lines = self.log.lines().filter(is_telling).collect_vec();
        let first_error = lines.iter().position(|line| line.to_lowercase().contains("error") || is_located_error(line));
        let from = first_error.unwrap_or(lines.len().saturating_sub(SHOWN));
        lines[from..].iter().take(SHOWN).map(|line| line.chars().take(200).collect::<String>()).join("\n")
    }
}

/// GHDL 2.0 writes `FILE:LINE:COLUMN: what is wrong`, and a word for its kind only if it is no error.
fn is_located_error(line: &str) -> bool {
    let [_, row, column, rest] = line.splitn(4, ':').collect_vec()[..] else { return false };
    let is_lesser = [" warning", " note"].iter().any(|kind| rest.starts_with(kind));
    [row, column].iter().all(|number| number.parse::<u32>().is_ok()) && rest.starts_with(' ') && !is_lesser
}

/// A temporary folder for tools to work in. They see short relative paths only, so a
/// space or a quote in the user's own path never reaches a tool's script.
pub struct Scratch {
    folder: Temporary<tempfile::TempDir>,
    pub time_limit: Duration,
    /// For someone else's code: when the time of all its tools together began.
    confined_since: Option<Instant>,
}

impl Scratch {
    pub fn new(time_limit: Duration) -> Result<Self> {
        let folder =
            Temporary::new(|| tempfile::Builder::new().prefix("sup2hdl-").tempdir()).map_err(scratch_failed)?;
        Ok(Self { folder, time_limit, confined_since: None })
    }

    /// Its tools share one time limit, and can fill neither the memory nor the disk.
    pub fn confined(time_limit: Duration, since: Instant) -> Result<Self> {
        Ok(Self { confined_since: Some(since), ..Self::new(time_limit)? })
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.folder.path().join(file)
    }

    pub fn create(&self, file: &str) -> Result<File> {
        let path = self.path(file);
        let create = || path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| File::create(&path));
        interrupt::uninterrupted(create).map_err(scratch_failed)
    }

    pub fn write(&self, file: &str, content: impl AsRef<[u8]>) -> Result<()> {
        std::io::Write::write_all(&mut self.create(file)?, content.as_ref()).map_err(scratch_failed)
    }

    pub fn read(&self, file: &str) -> Result<Vec<u8>> {
        fs::read(self.path(file)).map_err(|error| {
            Diagnostic::error(format!("a tool left no `{file}`: {error}"))
                .help("check that the tool is installed properly")
                .unable()
        })
    }

    pub fn read_text(&self, file: &str) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.read(file)?).into_owned())
    }

    /// Copies files of the build folder here, under the same relative paths.
    pub fn copy_in(&self, folder: &Path, files: &[String]) -> Result<()> {
        files.iter().try_for_each(|file| {
            let content = fs::read(folder.join(file)).map_err(|error| {
                Diagnostic::error(format!("cannot read `{}`: {error}", folder.join(file).display()))
                    .help("restore it, or build again")
            })?;
            self.write(file, content)
        })
    }

    /// A copy of the file that outlasts this folder, with its name.
    pub fn keep(&self, file: &str) -> Option<(String, Temporary<tempfile::TempPath>)> {
        let copy = Temporary::new(|| Ok(tempfile::NamedTempFile::new()?.into_temp_path())).ok()?;
        fs::copy(self.path(file), &*copy).ok().map(|_| (file.to_owned(), copy))
    }

    /// `program` is a name on the PATH or a full path.
    pub fn run<S: AsRef<str>>(&self, program: impl AsRef<Path>, arguments: impl IntoIterator<Item = S>) -> Result<Run> {
        self.launch(program, arguments, None)
    }

    /// With standard output in a file of its own, and not in the log.
    pub fn run_into<S: AsRef<str>>(
        &self,
        program: &str,
        arguments: impl IntoIterator<Item = S>,
        file: &str,
    ) -> Result<Run> {
        self.launch(program, arguments, Some(self.create(file)?))
    }

    fn launch<S: AsRef<str>>(
        &self,
        program: impl AsRef<Path>,
        arguments: impl IntoIterator<Item = S>,
        output: Option<File>,
    ) -> Result<Run> {
        let name = program.as_ref().file_name().unwrap_or_default().to_string_lossy().into_owned();
        let broke = |error: std::io::Error| {
            Diagnostic::error(format!("cannot run {name}: {error}")).help("install it, and put it on the PATH").unable()
        };
        let log = tempfile::NamedTempFile::new_in(self.folder.path()).map_err(scratch_failed)?;
        let sink = || log.as_file().try_clone().map_err(scratch_failed);
        let mut command = Command::new(program.as_ref());
        command
            .args(arguments.into_iter().map(|argument| argument.as_ref().to_owned()))
            .current_dir(self.folder.path());
        // Under `make -n` or `make -j`, these would steer the make that Verilator starts.
        command
            .env_remove("MAKEFLAGS")
            .env_remove("MFLAGS")
            .stdin(Stdio::null())
            .stdout(output.map_or_else(sink, Ok)?)
            .stderr(sink()?);
        // A tool that is stopped cannot remove its own temporary files.
        command.env("TMPDIR", self.folder.path());

        let mut time_left = self.time_limit;
        if let Some(start) = self.confined_since {
            time_left = time_left.saturating_sub(start.elapsed());
            confine(&mut command);
        }

        let Some(status) = interrupt::run_tool(&mut command, time_left).map_err(broke)? else {
            return Err(Diagnostic::error(format!(
                "{name} was stopped after the limit of {} s",
                self.time_limit.as_secs()
            ))
            .help("raise it with --timeout; in HDL that was written by hand, look for a loop that never ends")
            .unable());
        };
        if was_killed(status) {
            return Err(Diagnostic::error(format!("{name} was killed, most likely for lack of memory"))
                .help("free some memory, or use a machine with more")
                .unable());
        }

        let log = fs::read(log.path()).map_err(scratch_failed)?;
        if self.confined_since.is_some() && log.len() >> 20 >= CONFINED_FILE_MEBIBYTES {
            let error =
                Diagnostic::error(format!("{name} printed more than the limit of {CONFINED_FILE_MEBIBYTES} MiB"));
            return Err(error.help("look for a loop that never ends").unable());
        }
        Ok(Run { succeeded: status.success(), log: String::from_utf8_lossy(&log).into_owned() })
    }

    /// What the tool says of its version. A broken or an old tool fails here, before it can make HDL look wrong.
    pub fn version(&self, tool: Tool) -> Result<String> {
        static KNOWN: Mutex<BTreeMap<&str, String>> = Mutex::new(BTreeMap::new());
        let known = || KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(version) = known().get(tool.program) {
            return Ok(version.clone());
        }

        let Some(minimum) = tool.minimum else { return Ok(String::new()) };
        let version = self.must_run(tool, [minimum.option])?.log;
        minimum.check(tool, &version)?;
        known().insert(tool.program, version.clone());
        Ok(version)
    }

    pub fn read_json(&self, file: &str) -> Result<serde_json::Value> {
        serde_json::from_slice(&self.read(file)?).map_err(|error| {
            Diagnostic::error(format!("a tool left a `{file}` that is no JSON: {error}"))
                .help("check that the tool is installed properly")
                .unable()
        })
    }

    /// Runs a step that has no reason to fail but a broken tool.
    pub fn must_run<S: AsRef<str>>(&self, tool: Tool, arguments: impl IntoIterator<Item = S>) -> Result<Run> {
        let run = self.run(tool.program, arguments)?;
        if run.succeeded { Ok(run) } else { Err(run.of_broken(tool)) }
    }
}

#[cfg(unix)]
fn confine(command: &mut Command) {
    use crate::limits::fixed::CONFINED_MEMORY_MEBIBYTES;

    let limits = [
        (libc::RLIMIT_DATA, CONFINED_MEMORY_MEBIBYTES),
        (libc::RLIMIT_FSIZE, CONFINED_FILE_MEBIBYTES),
        (libc::RLIMIT_CORE, 0),
    ];
    let lower_limits = move || {
        for (resource, mebibytes) in limits {
            let bytes = (mebibytes as libc::rlim_t).saturating_mul(1 << 20);
            // SAFETY: the pointer is to a whole `rlimit`. The call fails only where the limit is lower already.
            unsafe { libc::setrlimit(resource, &libc::rlimit { rlim_cur: bytes, rlim_max: bytes }) };
        }
        Ok(())
    };
    // SAFETY: the closure allocates nothing and takes no lock, so it may run between `fork` and `exec`.
    unsafe { std::os::unix::process::CommandExt::pre_exec(command, lower_limits) };
}

#[cfg(not(unix))]
fn confine(_: &mut Command) {}

/// That says nothing about the HDL. Other signals can: a failed assertion aborts Verilator's model.
#[cfg(unix)]
fn was_killed(status: ExitStatus) -> bool {
    const SIGKILL: i32 = 9;
    std::os::unix::process::ExitStatusExt::signal(&status) == Some(SIGKILL)
}

#[cfg(not(unix))]
fn was_killed(_: ExitStatus) -> bool {
    false
}

pub fn scratch_failed(error: std::io::Error) -> Failure {
    Diagnostic::error(format!("cannot use the temporary folder: {error}"))
        .help("point TMPDIR at a folder with free space")
        .unable()
}
