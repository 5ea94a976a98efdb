//! Runs the real binary in a folder of its own. Each test program uses its own part of this.
#![allow(dead_code)]

pub mod families;
pub mod newer;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_sup2hdl");

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A path in `../shared`, or `None` with a notice that the test was skipped.
pub fn shared(path: &str) -> Option<PathBuf> {
    let full = project("../shared").join(path);
    if !full.exists() {
        // Not `eprintln!`, which the test runner hides for a test that passes.
        let test = std::thread::current().name().unwrap_or("a test").to_owned();
        std::io::stderr().write_all(format!("skipped {test}: ../shared/{path} is not there\n").as_bytes()).unwrap();
    }
    full.exists().then_some(full)
}

pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths.into_iter().flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

pub struct Sandbox(tempfile::TempDir);

pub struct Output {
    pub command: String,
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With a copy of a file of the project, under its bare name.
    pub fn with(path: &str) -> Self {
        let sandbox = Self::new();
        sandbox.copy(&project(path));
        sandbox
    }

    /// With `m.sup`.
    pub fn with_model(text: &str) -> Self {
        let sandbox = Self::new();
        sandbox.write("m.sup", text);
        sandbox
    }

    pub fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    pub fn copy(&self, path: &Path) -> String {
        let name = path.file_name().unwrap().to_str().unwrap();
        self.write(name, std::fs::read(path).unwrap());
        name.to_owned()
    }

    pub fn write(&self, file: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(file).parent().unwrap()).unwrap();
        std::fs::write(self.path(file), content).unwrap();
    }

    #[track_caller]
    pub fn read(&self, file: &str) -> String {
        std::fs::read_to_string(self.path(file)).unwrap_or_else(|error| panic!("{file}: {error}"))
    }

    pub fn read_json(&self, file: &str) -> Value {
        serde_json::from_str(&self.read(file)).unwrap()
    }

    /// Plants a fault: replaces the first `from`, which must be there.
    #[track_caller]
    pub fn edit(&self, file: &str, from: &str, to: &str) {
        let text = self.read(file);
        assert!(text.contains(from), "{file} has no `{from}`:\n{text}");
        self.write(file, text.replacen(from, to, 1));
    }

    /// Every file under the folder, with its content.
    pub fn snapshot(&self, folder: &str) -> Vec<(PathBuf, Vec<u8>)> {
        let root = self.path(folder);
        files_in(&root)
            .iter()
            .map(|path| (path.strip_prefix(&root).unwrap().to_owned(), std::fs::read(path).unwrap()))
            .collect()
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env_remove("MAKEFLAGS").env("XDG_CACHE_HOME", self.path(".cache"));
        // Most of a Verilator build is its own library, which is the same each time.
        command.env("OBJCACHE", "ccache").env("CCACHE_DIR", project("target/ccache"));
        command
    }

    /// Runs sup2hdl with arguments that have no spaces in them.
    pub fn run(&self, arguments: &str) -> Output {
        self.run_args(&arguments.split_whitespace().collect::<Vec<_>>())
    }

    pub fn run_args(&self, arguments: &[&str]) -> Output {
        Output::of(self.command(BINARY).args(arguments))
    }

    /// Runs sup2hdl with nothing on the PATH but the sandbox's `bin`.
    pub fn run_bare(&self, arguments: &str) -> Output {
        Output::of(self.command(BINARY).args(arguments.split_whitespace()).env("PATH", self.path("bin")))
    }

    pub fn shell(&self, script: &str) -> Output {
        Output::of(self.command("sh").args(["-ec", script]))
    }

    /// Puts a stand-in for a tool into `bin`.
    pub fn fake_tool(&self, name: &str, script: &str) {
        // Written by another process: a file that a thread of this one has open cannot be run.
        let text = format!("#!/bin/sh\n{script}\n");
        Output::of(self.command("sh").args([
            "-ec",
            "mkdir -p bin; printf %s \"$1\" > bin/$0; chmod +x bin/$0",
            name,
            &text,
        ]))
        .ok();
    }

    /// The core's files in one language (`verilog` or `vhdl`), as words for a shell in the build folder.
    pub fn core_files(&self, folder: &str, language: &str) -> String {
        let manifest = self.read_json(&format!("{folder}/manifest.json"));
        manifest[language].as_array().unwrap().iter().map(|file| file.as_str().unwrap()).collect::<Vec<_>>().join(" ")
    }
}

impl Output {
    pub fn of(command: &mut Command) -> Self {
        let output = command
            .output()
            .unwrap_or_else(|error| panic!("{command:?}: {error}; `make tools` installs what the tests need"));
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            command: format!("{command:?}"),
            status: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }

    fn shown(&self) -> String {
        format!("{}\nstatus {:?}\n{}{}", self.command, self.status, self.stdout, self.stderr)
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert!(self.status == Some(status), "expected status {status} from {}", self.shown());
        self
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn fails(self) -> Self {
        assert!(!matches!(self.status, Some(0 | 127)), "expected a failure of {}", self.shown());
        self
    }

    /// On either stream.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stdout.contains(text) || self.stderr.contains(text), "expected `{text}` from {}", self.shown());
        self
    }

    #[track_caller]
    pub fn never_says(self, text: &str) -> Self {
        assert!(
            !self.stdout.contains(text) && !self.stderr.contains(text),
            "did not expect `{text}` from {}",
            self.shown()
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error} in {}", self.shown()))
    }
}

/// The rows of one of the corpus's tables, each by column name.
pub fn table(path: &Path) -> Vec<std::collections::HashMap<String, String>> {
    let text = std::fs::read_to_string(path).unwrap();
    let mut rows = text.lines().map(|line| line.split('\t').map(str::to_owned).collect::<Vec<_>>());
    let names = rows.next().unwrap();
    rows.map(|row| names.iter().cloned().zip(row).collect()).collect()
}

/// The command-line arguments for a row of `expected-synthesis.tsv`.
pub fn synthesis_arguments(corpus: &Path, row: &std::collections::HashMap<String, String>) -> Vec<String> {
    let files =
        |column: &str| row[column].split(';').map(|file| corpus.join(file).display().to_string()).collect::<Vec<_>>();
    if row["specs"].is_empty() {
        return files("model_or_plants");
    }
    let [plants, specs] = [("--plant", "model_or_plants"), ("--spec", "specs")]
        .map(|(option, column)| files(column).iter().map(|file| format!("{option}={file}")).collect::<Vec<_>>());
    let events = |files: &[String]| {
        let arguments = ["info", "--json"].into_iter().chain(files.iter().map(String::as_str));
        let info = Sandbox::new().run_args(&arguments.collect::<Vec<_>>()).ok().json();
        ["controllable", "uncontrollable"]
            .iter()
            .flat_map(|kind| info[kind].as_array().unwrap().clone())
            .map(|name| name.as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    // As the table's method has it: in `.gen` sets, what only the specs use is controllable.
    let in_plants = events(&plants);
    let only_in_specs = events(&specs).into_iter().filter(|event| row["format"] == "gen" && !in_plants.contains(event));
    let from_note =
        row["note"].split_once("program: ").into_iter().flat_map(|(_, events)| events.split(' ').map(str::to_owned));
    plants
        .into_iter()
        .chain(specs)
        .chain(only_in_specs.chain(from_note).map(|event| format!("--controllable={event}")))
        .collect()
}

/// A sandbox with the files of a folder of `tests/faults`: small inputs that invite a wrong verdict.
pub fn faults(folder: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for path in files_in(&project("tests/faults").join(folder)) {
        sandbox.copy(&path);
    }
    sandbox
}
