//! The options that several commands share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::RangedU64ValueParser;

use super::console::Console;
use super::output::{self, Force};
use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::driver::Allowed;
use crate::driver::{self, Checks, Choices, Hardware, Job, OnFailure};
use crate::formats::{self, Inputs};
use crate::limits::{Limits, MOST_MEBIBYTES, MOST_STATES, Progress};
use crate::methods::{Method, Structure};
use crate::model::{Model, Role, Selection, Workspace};
use crate::rtl::{Encoding, Reset};
use crate::system::Policy;

#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
pub struct ModelArgs {
    /// Model files; where a format has no roles, these are supervisors
    #[arg(value_name = "MODEL", required_unless_present_any = ["plant", "spec"])]
    files: Vec<PathBuf>,
    /// A file of plants (repeatable)
    #[arg(long, value_name = "FILE")]
    plant: Vec<PathBuf>,
    /// A file of specs (repeatable)
    #[arg(long, value_name = "FILE")]
    spec: Vec<PathBuf>,
    /// Events that are controllable though no file flags them (commas, or repeat the option; `*` matches any text)
    #[arg(long, value_name = "EVENTS", value_delimiter = ',')]
    controllable: Vec<String>,
    /// Use only these automata (commas, or repeat the option; `*` matches any text)
    #[arg(long, value_name = "NAMES")]
    only: Vec<String>,
    /// Leave these automata out
    #[arg(long, value_name = "NAMES")]
    skip: Vec<String>,
    /// Give automata another role: plant, spec or supervisor (repeatable)
    #[arg(long, value_name = "NAMES=ROLE", value_parser = role_change)]
    role: Vec<(String, Role)>,
    /// Start only in a state where this holds, such as `Door.shut & count == 0`
    #[arg(long, value_name = "CONDITION")]
    initial: Option<String>,
    /// How to get from the model to a controller [default: what the model declares]
    #[arg(long, value_enum)]
    method: Option<Method>,
    #[command(flatten)]
    tct: formats::tct::Options,
    #[command(flatten)]
    limits: LimitArgs,
}

#[derive(clap::Args)]
pub struct LimitArgs {
    /// Stop when a search has listed this many states [default: 50000000, or 2000000 among long timers]
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=MOST_STATES as u64))]
    max_states: Option<usize>,
    /// Stop when a search would need this much memory [default: 4096, or 3/4 of what is free]
    #[arg(long, value_name = "MIB", value_parser = RangedU64ValueParser::<usize>::new().range(1..=MOST_MEBIBYTES as u64))]
    max_memory: Option<usize>,
}

impl LimitArgs {
    pub fn limits<'a>(&self, progress: Progress<'a>) -> Limits<'a> {
        Limits::new(self.max_states, self.max_memory.map(|mebibytes| mebibytes << 20), progress)
    }
}

fn role_change(text: &str) -> std::result::Result<(String, Role), &'static str> {
    let change = text.rsplit_once('=').and_then(|(names, role)| Some((names.to_owned(), Role::from_keyword(role)?)));
    change.ok_or("write NAME=plant, NAME=spec or NAME=supervisor")
}

impl ModelArgs {
    fn paths(&self) -> impl Iterator<Item = (&PathBuf, Option<Role>)> {
        let groups = [(&self.files, None), (&self.plant, Some(Role::Plant)), (&self.spec, Some(Role::Spec))];
        groups.into_iter().flat_map(|(paths, role)| paths.iter().map(move |path| (path, role)))
    }

    pub fn inputs(&self) -> Inputs {
        let files = self.paths().map(|(path, role)| (path.clone(), role)).collect();
        let controllable = self.controllable.iter().map(|name| name.trim().to_owned()).collect();
        let selection =
            Selection { controllable, only: self.only.clone(), skip: self.skip.clone(), roles: self.role.clone() };
        Inputs { files, selection, tct: self.tct, initial: self.initial.clone() }
    }

    pub fn workspace(&self, notes: &mut Notes) -> Result<Workspace> {
        formats::load(&self.inputs(), notes)
    }

    pub fn limits<'a>(&self, progress: Progress<'a>) -> Limits<'a> {
        self.limits.limits(progress)
    }

    pub fn method(&self, model: &Model) -> Result<Method> {
        Method::choose(self.method, model)
    }

    /// Whether no other method is asked for.
    pub fn may_be_untimed(&self) -> bool {
        self.method.is_none_or(|method| method == Method::Untimed)
    }

    pub fn takes_supervisors(&self) -> bool {
        self.method.is_none_or(Method::takes_supervisors)
    }

    pub fn load(&self, notes: &mut Notes) -> Result<Model> {
        driver::model_of(self.workspace(notes)?, self.limits(&|_| {}), notes)
    }

    /// Fails early if the output would replace the model or a file of the user's own.
    pub fn check_output(&self, path: &Path, force: Force, console: &mut Console) -> Result<()> {
        console.make_way_for(path)?;
        if formats::is_read(path, self.paths().map(|(input, _)| input.as_path())) {
            return Err(Diagnostic::error(format!("`{}` is the input too", path.display()))
                .help("write to another file")
                .into());
        }
        output::check(path, force)
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Design")]
pub struct DesignArgs {
    /// How states become codes [default: a state machine's own codes, or else binary]
    #[arg(long, value_enum)]
    encoding: Option<Encoding>,
    /// Your own codes, for some machines or all (TOML)
    #[arg(long, value_name = "FILE")]
    codes: Option<PathBuf>,
    /// How many machines to make
    #[arg(long, value_enum, default_value_t)]
    structure: Structure,
    /// What to do with inputs that no step covers, and codes that are no state's
    #[arg(long, value_enum, default_value_t)]
    unspecified: Policy,
    /// Merge equivalent states, and say which
    #[arg(long)]
    minimize: bool,
    /// Merge a net's control places where its language stays the same
    #[arg(long)]
    reduce: bool,
    /// The top unit's name [default: from the first file's]
    #[arg(long, value_name = "NAME")]
    top: Option<String>,
    /// Name each machine's unit PREFIX_MACHINE, if a name clashes in your design [default: the top unit's name]
    #[arg(long, value_name = "PREFIX")]
    unit_prefix: Option<String>,
    /// The style of the core's reset
    #[arg(long, value_enum, value_name = "STYLE", default_value_t)]
    reset: Reset,
    /// Add an I/O wrapper and pin constraints for this board: a name, or FILE.toml
    #[arg(long, value_name = "NAME")]
    board: Option<String>,
    /// Add an I/O wrapper that connects events to pins as this file says
    #[arg(long, value_name = "FILE")]
    io: Option<PathBuf>,
    #[command(flatten)]
    checks: CheckArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Checks")]
struct CheckArgs {
    /// Go on although the model fails this property (repeatable)
    #[arg(long, value_enum, value_name = "PROPERTY", value_delimiter = ',')]
    allow: Vec<Allowed>,
    /// Do not check the model
    #[arg(long)]
    no_check: bool,
}

impl DesignArgs {
    pub fn job<'a>(&'a self, model: &ModelArgs, on_failure: OnFailure, progress: Progress<'a>) -> Job<'a> {
        Job {
            inputs: model.inputs().into(),
            optimised_data: None,
            choices: Choices {
                method: model.method,
                structure: self.structure,
                policy: self.unspecified,
                minimize: self.minimize,
                reduce: self.reduce,
            },
            checks: Checks { allow: &self.checks.allow, are_skipped: self.checks.no_check, on_failure },
            hardware: Hardware {
                top: self.top.as_deref(),
                unit_prefix: self.unit_prefix.as_deref(),
                reset: self.reset,
                encoding: self.encoding.unwrap_or_default(),
                is_encoding_chosen: self.encoding.is_some(),
                codes: self.codes.as_deref(),
                board: self.board.as_deref(),
                io: self.io.as_deref(),
                has_templates: false,
                search: None,
            },
            limits: model.limits(progress),
        }
    }
}

#[derive(clap::Args)]
pub struct TimeLimit {
    /// Stop an outside tool after this many seconds
    #[arg(long, value_name = "SECONDS", default_value_t = 900, value_parser = clap::value_parser!(u32).range(1..))]
    timeout: u32,
}

impl TimeLimit {
    pub fn duration(&self) -> Duration {
        Duration::from_secs(self.timeout.into())
    }
}
