//! The options that several commands share.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;

use super::console::Console;
use super::optimize::{Optimised, OptimizeArgs};
use super::output::{self, Force};
use super::prepare::{CheckArgs, OnFailure};
use crate::automata::apply_bounds;
use crate::check::Report;
use crate::diagnostic::{Diagnostic, Notes, Result, Source};
use crate::emit::manifest::SourceEntry;
use crate::flow::sources;
use crate::formats::{self, Inputs, text::read_source};
use crate::io::{Board, Wrapper, automatic_map, resolve};
use crate::limits::fixed::WALK_TICKS;
use crate::limits::{Limits, MOST_MEBIBYTES, MOST_STATES, Progress};
use crate::machine::{Design, Policy};
use crate::model::signals::imply;
use crate::model::{Model, Role, Selection, Workspace};
use crate::petri::Domino;
use crate::rtl::{CodeMap, Encoding, Layout, LayoutOptions};
use crate::sim::walk::{self, WalkOptions};
use crate::sim::{Coverage, Stimulus};
use crate::translate::{Method, Recipe, Structure, Translation};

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

    pub fn workspace(&self, notes: &mut Notes) -> Result<Workspace> {
        let files = self.paths().map(|(path, role)| (path.clone(), role)).collect();
        let controllable = self.controllable.iter().map(|name| name.trim().to_owned()).collect();
        let selection =
            Selection { controllable, only: self.only.clone(), skip: self.skip.clone(), roles: self.role.clone() };
        formats::load(&Inputs { files, selection, tct: self.tct }, notes)
    }

    pub fn limits<'a>(&self, progress: Progress<'a>) -> Limits<'a> {
        self.limits.limits(progress)
    }

    pub fn method(&self, model: &Model) -> Result<Method> {
        Method::choose(self.method, model)
    }

    pub fn load(&self, notes: &mut Notes) -> Result<Model> {
        self.finish(self.workspace(notes)?, notes)
    }

    pub fn finish(&self, workspace: Workspace, notes: &mut Notes) -> Result<Model> {
        self.complete(workspace.into_model(notes)?, notes)
    }

    /// The model, with the plants that its signals imply and with time bounds worked in.
    pub fn complete(&self, model: Model, notes: &mut Notes) -> Result<Model> {
        apply_bounds(imply(model), self.limits(&|_| {}), notes)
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

    /// Without folders, so that the output does not depend on where the files are.
    pub fn file_names(&self) -> Vec<String> {
        self.paths().map(|(path, _)| path.file_name().unwrap_or_default().to_string_lossy().into_owned()).collect()
    }

    /// What the design is named after: its first file.
    pub fn stem(&self) -> String {
        self.paths().next().and_then(|(path, _)| path.file_stem()).unwrap_or_default().to_string_lossy().into_owned()
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Design")]
pub struct DesignArgs {
    /// How states become codes
    #[arg(long, value_enum, default_value_t)]
    encoding: Encoding,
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
    /// Add an I/O wrapper and pin constraints for this board: a name, or FILE.toml
    #[arg(long, value_name = "NAME")]
    board: Option<String>,
    /// Add an I/O wrapper that connects events to pins as this file says
    #[arg(long, value_name = "FILE")]
    pub io: Option<PathBuf>,
    #[command(flatten)]
    checks: CheckArgs,
}

/// Where `build` leaves the pins that it assigned itself.
pub const AUTOMATIC_MAP: &str = "io.toml";

/// A model on its way to hardware.
pub struct Elaboration {
    pub sources: Vec<SourceEntry>,
    pub model: Model,
    /// Where a net has taken the place of the plants: how it was found to go with them.
    pub net_report: Option<Report>,
    pub recipe: Recipe,
    pub translation: Translation,
    /// The design that the layout is for, if it is not the translation's, and its saved codes.
    pub optimised: Option<(crate::machine::Design, String)>,
    pub layout: Layout,
    /// With the I/O map that it was made from.
    pub wrapper: Option<(Wrapper, Arc<Source>)>,
}

fn warn_of_idle(options: &[(&str, bool)], context: &str, notes: &mut Notes) {
    for (option, _) in options.iter().filter(|(_, is_idle)| *is_idle) {
        notes.push(Diagnostic::warning(format!("{option} changes nothing {context}")).help("leave it out"));
    }
}

impl DesignArgs {
    pub fn domino<'m>(&self, model: &'m Model, on_failure: OnFailure, notes: &mut Notes) -> Result<Domino<'m>> {
        let domino = Domino::new(model, self.reduce, notes)?;
        self.checks.admit_net(&domino, on_failure, notes)?;
        Ok(domino)
    }

    fn warn_of_idle_options(&self, method: Method, model: &Model, notes: &mut Notes) {
        let is_net = method == Method::Petri;
        let makes_net = is_net && model.controller.is_none();
        let options = [
            ("--reduce", self.reduce && !makes_net),
            ("--structure", self.structure != Structure::default() && !method.takes_supervisors()),
            ("--minimize", self.minimize && is_net),
            ("--encoding", self.encoding != Encoding::default() && is_net),
            ("--allow", self.checks.allows_any() && !method.takes_supervisors() && !makes_net),
        ];
        let subject = if is_net && !makes_net {
            "a net that is given".to_owned()
        } else {
            format!("the method `{}`", method.name())
        };
        warn_of_idle(&options, &format!("for {subject}"), notes);
    }

    /// For a run that builds no hardware.
    pub fn warn_of_hardware_options(&self, method: Method, model: &Model, notes: &mut Notes) {
        self.warn_of_idle_options(method, model, notes);
        let options = [
            ("--codes", self.codes.is_some()),
            ("--encoding", self.encoding != Encoding::default() && method != Method::Petri),
            ("--minimize", self.minimize && method != Method::Petri),
            ("--unspecified", self.unspecified != Policy::default()),
            ("--top", self.top.is_some()),
            ("--board", self.board.is_some()),
            ("--io", self.io.is_some()),
        ];
        warn_of_idle(&options, "in software", notes);
    }

    pub fn elaborate(
        &self,
        source: &ModelArgs,
        on_failure: OnFailure,
        optimizer: Option<&OptimizeArgs>,
        console: &mut Console,
    ) -> Result<Elaboration> {
        let (progress, notes) = (console.progress(), &mut console.notes);
        let codes = self.codes.as_deref().map(|path| CodeMap::parse(read_source(path, notes)?)).transpose()?;
        if codes.as_ref().is_some_and(CodeMap::is_empty) {
            notes.push(Diagnostic::warning("the --codes file lists no machine, so it changes nothing"));
        }
        let board = self.board.as_deref().map(|name| Board::find(name, notes)).transpose()?;
        let map = self.io.as_deref().map(|path| read_source(path, notes)).transpose()?;
        let mut workspace = source.workspace(notes)?;
        let board_file = board.iter().filter(|board| !board.is_built_in()).map(|board| Arc::clone(&board.source));
        let settings: Vec<_> = board_file.chain(map.clone()).collect();
        let named =
            source.paths().map(|(path, _)| path.as_path()).chain(settings.iter().map(|file| Path::new(&file.name)));
        let read = [std::mem::take(&mut workspace.sources), settings.clone()].concat();
        let sources = sources::record(&read, &named.collect::<Vec<_>>());

        let (mut model, limits) = (source.finish(workspace, notes)?, source.limits(&*progress));
        let recipe = Recipe {
            method: source.method(&model)?,
            structure: self.structure,
            policy: self.unspecified,
            minimize: self.minimize,
        };
        self.warn_of_idle_options(recipe.method, &model, notes);

        let mut net_report = None;
        if recipe.method.takes_supervisors() {
            model = self.checks.prepare(model, on_failure, limits, notes)?;
        } else if recipe.method == Method::Petri && model.controller.is_none() {
            let domino = self.domino(&model, on_failure, notes)?;
            (model, net_report) = (domino.to_model(), Some(domino.report));
        }
        let translation = recipe.translate(&model, limits, notes)?;
        if translation.design.outputs.is_empty() && !translation.design.reads_levels() {
            let warning = Diagnostic::warning("no event is controllable, so the controller has no enables");
            notes.push(warning.help("declare some controllable, or name them with --controllable"));
        }
        let options = LayoutOptions {
            top: self.top.as_deref(),
            stem: &source.stem(),
            encoding: self.encoding,
            codes: codes.as_ref(),
        };
        let optimizer = optimizer.filter(|optimizer| optimizer.is_wanted(codes.as_ref()));
        if optimizer.is_none() && codes.as_ref().is_some_and(CodeMap::has_styles) {
            return Err(Diagnostic::error("these codes are an optimised design's, which only `build` makes")
                .help("leave out --codes")
                .into());
        }
        let (layout, optimised) =
            match optimizer.map(|optimizer| optimizer.run(&translation, &options, notes)).transpose()?.flatten() {
                Some(Optimised { design, layout, codes }) => (layout, Some((design, codes))),
                None => (Layout::new(&translation.design, &options)?, None),
            };
        let map = match (map, &board) {
            (None, Some(board)) => Some(Source::new(AUTOMATIC_MAP, automatic_map(&translation.design, board)?)),
            (map, _) => map,
        };
        let wrapper = map
            .map(|map| resolve(&map, board, &translation.design, &layout.top).map(|wrapper| (wrapper, map)))
            .transpose()?;
        Ok(Elaboration { sources, net_report, model, recipe, translation, optimised, layout, wrapper })
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Stimulus")]
pub struct StimulusArgs {
    /// A file with one line a tick: the events that occurred, or `-` for none
    #[arg(long, value_name = "FILE", conflicts_with_all = ["ticks", "seed", "undisturbed"])]
    pub stimulus: Option<PathBuf>,
    /// The length of a generated walk
    #[arg(long, value_name = "N")]
    pub ticks: Option<usize>,
    /// The walk's seed
    #[arg(long, value_name = "S", default_value_t = 1)]
    pub seed: u64,
    /// Only ticks that the model accepts: no unspecified inputs, idle clocks or reset in mid-run
    #[arg(long)]
    pub undisturbed: bool,
}

impl StimulusArgs {
    /// The length of a walk.
    pub fn ticks_or(&self, default: usize) -> Result<usize> {
        let ticks = self.ticks.unwrap_or(default);
        if ticks > WALK_TICKS {
            let error = Diagnostic::limit(format!("the walk passes the limit of {WALK_TICKS} ticks"));
            return Err(error.help("run several, each with another --seed").into());
        }
        Ok(ticks)
    }

    pub fn stimulus(&self, translation: &Translation, default_ticks: usize, notes: &mut Notes) -> Result<Stimulus> {
        self.file_or_walk(translation, default_ticks, !self.undisturbed, notes)
    }

    /// For people to read: a walk has no disturbances.
    pub fn calm_stimulus(
        &self,
        translation: &Translation,
        default_ticks: usize,
        notes: &mut Notes,
    ) -> Result<Stimulus> {
        self.file_or_walk(translation, default_ticks, false, notes)
    }

    fn file_or_walk(
        &self,
        translation: &Translation,
        default_ticks: usize,
        disturb: bool,
        notes: &mut Notes,
    ) -> Result<Stimulus> {
        match &self.stimulus {
            Some(path) => Stimulus::read(&read_source(path, notes)?, &translation.design, notes),
            None => {
                let options = WalkOptions { ticks: self.ticks_or(default_ticks)?, seed: self.seed, disturb };
                Ok(walk::generate(translation, options, notes))
            }
        }
    }

    /// A stimulus to hold hardware to, with its coverage.
    pub fn test_stimulus(
        &self,
        translation: &Translation,
        built: &Design,
        default_ticks: usize,
        notes: &mut Notes,
    ) -> Result<(Stimulus, Coverage)> {
        let stimulus = self.stimulus(translation, default_ticks, notes)?;
        let coverage = Coverage::measure(&translation.design, &stimulus);
        // An optimised design may also leave open what the plants never do.
        let leaves_loop =
            || !std::ptr::eq(built, &translation.design) && Coverage::measure(built, &stimulus).unspecified > 0;
        if built.policy == Policy::Free && (coverage.unspecified > 0 || leaves_loop()) {
            return Err(Diagnostic::error("the stimulus has a tick for which `--unspecified free` allows any answer")
                .help("correct the stimulus, or build with `--unspecified hold` or `fault`")
                .into());
        }
        Ok((stimulus, coverage))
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
