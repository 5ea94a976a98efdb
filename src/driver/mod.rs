//! From files and choices to a design with its names, codes and wrapper.
//!
//! `build`, `sim` and `report` start from the user's files, with [`elaborate`]. `verify`, `mark` and `bitstream` start
//! from what a build folder has saved, with [`restore()`]. Both lower the model the same way.

mod data;
mod firing;
mod idle;
mod judge;
mod observers;
mod prepare;
mod restore;
mod search;
mod sources;
pub mod symbolic;
mod timed;

use std::path::Path;
use std::rc::Rc;

pub use data::unfolding_note;
pub use idle::warn_of_idle;
pub use prepare::{Allowed, Checks, OnFailure};
pub use restore::{restore, unfolded};
pub use search::Search;
use search::{Optimised, Setting};
pub use timed::{Audit, audit};

use crate::automata::apply_bounds;
use crate::check::Report;
use crate::diagnostic::{Diagnostic, Notes, Result, Source};
use crate::emit::manifest::SourceEntry;
use crate::emit::{Language, Project};
use crate::formats::{self, Inputs};
use crate::io::{self, Board, Wrapper};
use crate::limits::Limits;
use crate::methods::{Method, Recipe, Structure, controller_has_data};
use crate::model::Role;
use crate::model::signals::imply;
use crate::model::{Controller, Model, Workspace};
use crate::rtl::{CodeMap, Encoding, Layout, LayoutOptions, Reset};
use crate::system::{Interface, Machine, Policy, State, System, Translation};
use crate::text::{read_source, toml_string};

/// Where `build` leaves the pins that it assigned itself.
pub const AUTOMATIC_MAP: &str = "io.toml";

/// A supervisor counts a wait of this many ticks. With `--optimize`, which needs a list of states, only a longer one.
const COUNTED_WAIT: usize = 64;
const COUNTED_WAIT_IF_OPTIMISED: usize = 512;

/// Data of up to so many bits is unfolded for the optimiser, which can then merge states and choose their codes.
const MOST_UNFOLDED_BITS: usize = 10;

/// All that the user has asked for.
#[derive(Clone)]
pub struct Job<'a> {
    pub inputs: Rc<Inputs>,
    pub choices: Choices,
    pub checks: Checks<'a>,
    pub hardware: Hardware<'a>,
    pub limits: Limits<'a>,
    /// Only [`elaborate`] sets it.
    pub optimised_data: Option<DataForm>,
}

/// How the optimiser gets a model's variables.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DataForm {
    Registers,
    States,
}

impl Job<'_> {
    fn has_goal(&self) -> bool {
        self.hardware.search.is_some_and(|search| search.goal.is_some())
    }

    /// Whether an option works on a list of states, so that variables have to be unfolded.
    fn needs_states(&self) -> bool {
        let for_codes = self.optimised_data.map_or(self.hardware.codes.is_some(), |form| form == DataForm::States);
        self.choices.minimize || for_codes
    }

    /// `None` if an option is about each state's code, or its text.
    fn counted_wait(&self) -> Option<usize> {
        let Self { choices, hardware, optimised_data, .. } = self;
        let is_about_states = choices.minimize
            || (hardware.codes.is_some() && optimised_data.is_none())
            || hardware.encoding != Encoding::default()
            || hardware.has_templates;
        if is_about_states {
            return None;
        }
        Some(if optimised_data.is_some() { COUNTED_WAIT_IF_OPTIMISED } else { COUNTED_WAIT })
    }
}

/// What decides how the controller behaves.
#[derive(Clone, Copy)]
pub struct Choices {
    /// `None` for the one that the model asks for.
    pub method: Option<Method>,
    pub structure: Structure,
    pub policy: Policy,
    pub minimize: bool,
    pub reduce: bool,
}

/// What decides how it is built.
#[derive(Clone, Copy)]
pub struct Hardware<'a> {
    pub top: Option<&'a str>,
    pub unit_prefix: Option<&'a str>,
    pub reset: Reset,
    pub encoding: Encoding,
    /// Otherwise a state machine keeps the codes that its file gives.
    pub is_encoding_chosen: bool,
    pub codes: Option<&'a Path>,
    pub board: Option<&'a str>,
    pub io: Option<&'a Path>,
    pub has_templates: bool,
    /// `None` for a command that cannot show an optimised design.
    pub search: Option<Search>,
}

/// A model that is fit to lower: synthesised where it had to be, and checked.
pub struct Prepared {
    pub model: Model,
    pub recipe: Recipe,
    /// Where a controller has taken the place of the plants: how it was found to go with them.
    pub plant_report: Option<Report>,
    /// For a model that keeps its variables: the same one unfolded, if it had to be checked or synthesised.
    pub unfolded: Option<Model>,
    /// The specs that `model` no longer has, and the automata that a controller or an observer has replaced.
    pub requirements: Option<Model>,
}

impl Prepared {
    fn translate(&self, limits: Limits, notes: &mut Notes) -> Result<Translation> {
        let mut translation = self.recipe.translate(&self.model, limits, notes)?;
        if let Some(Model { events, .. }) = &self.requirements {
            let names = events.activities().map(|event| &events[event]).filter(|event| !event.observable);
            let portless = names.filter(|event| self.model.events.find(&event.name).is_none());
            translation.design.unseen = portless.map(|event| event.name.clone()).collect();
        }
        Ok(translation)
    }
}

pub struct Build {
    pub prepared: Prepared,
    /// The design as the model gives it.
    pub modelled: Translation,
    /// What is built in its place, if it was optimised.
    pub optimised: Option<System>,
    pub layout: Layout,
    pub wrapper: Option<Wrapper>,
}

/// What only a fresh build knows.
pub struct Origin {
    pub sources: Vec<SourceEntry>,
    /// For an optimised design, a file for `--codes` that gives it again.
    pub saved_codes: Option<String>,
    pub has_automatic_map: bool,
}

impl Build {
    /// The design that the layout and the HDL are for.
    pub fn design(&self) -> &System {
        self.optimised.as_ref().unwrap_or(&self.modelled.design)
    }

    /// `sources` are the names of the model's files.
    pub fn project<'a>(&'a self, languages: &'a [Language], has_program: bool, sources: &'a [String]) -> Project<'a> {
        Project {
            design: self.design(),
            layout: &self.layout,
            wrapper: self.wrapper.as_ref(),
            controller: self.prepared.model.controller.as_ref(),
            languages,
            has_program,
            has_checkers: false,
            has_timescale: true,
            sources,
        }
    }

    /// The same ports, with binary codes for the states of the model's own design.
    pub fn modelled_layout(&self) -> Result<Layout> {
        let (Layout { top, input_ports, output_ports, .. }, design) = (&self.layout, &self.modelled.design);
        let options = LayoutOptions { top: None, stem: top, encoding: Encoding::Binary, codes: None };
        let ports = Layout::of_ports(top.clone(), input_ports.clone(), output_ports.clone(), design.policy);
        Ok(Layout { units: Layout::new(design, &options)?.units, reset: self.layout.reset, ..ports })
    }
}

/// The model, with the plants that its signals imply and with time bounds worked in.
pub fn complete(model: Model, limits: Limits, notes: &mut Notes) -> Result<Model> {
    apply_bounds(imply(model), limits, notes)
}

pub fn model_of(workspace: Workspace, limits: Limits, notes: &mut Notes) -> Result<Model> {
    complete(workspace.into_model(notes)?, limits, notes)
}

/// Picks the method, and gets the model ready for it.
pub fn prepare(model: Model, job: &Job, notes: &mut Notes) -> Result<Prepared> {
    prepare_within(model, job, job.limits, notes)
}

fn prepare_within(model: Model, job: &Job, limits: Limits, notes: &mut Notes) -> Result<Prepared> {
    let Choices { method, structure, policy, minimize, .. } = job.choices;
    let unfold = job.needs_states() && controller_has_data(&model);
    let method = Method::choose(method, &model)?;
    let counted_wait = job.counted_wait().filter(|_| method == Method::Sampled);
    let recipe = Recipe { structure, policy, minimize, unfold, counted_wait, ..Recipe::plain(method) };
    idle::warn_of_options_for_other_methods(job, recipe.method, &model, notes);

    // Without the checks, a model's own supervisors are taken on trust.
    let is_trusted = job.checks.are_skipped && model.has(Role::Supervisor);
    let requirements = recipe.method.requirements(&model).filter(|_| !is_trusted);
    let (model, plant_report) = prepare::prepare(model, recipe.method, job, limits, notes)?;
    let prepared = Prepared { model, recipe, plant_report, unfolded: None, requirements };
    if method == Method::Untimed { observers::put_in_place(prepared, limits, notes) } else { Ok(prepared) }
}

pub fn elaborate(job: &Job, notes: &mut Notes) -> Result<(Build, Origin)> {
    // A slip in a small file should show before a long synthesis.
    let Hardware { top, encoding, codes, board, io, search, .. } = job.hardware;
    let codes = codes.map(|path| read_codes(path, notes)).transpose()?;
    let board = board.map(|name| Board::find(name, notes)).transpose()?;
    let map = io.map(|path| read_source(path, notes)).transpose()?;

    let workspace = formats::load(&job.inputs, notes)?;
    let sources = sources::record(&job.inputs, &workspace.sources, board.as_ref(), map.as_deref());
    let is_marked = codes.as_ref().map_or(job.has_goal(), |codes| codes.is_marked);
    let (prepared, modelled) =
        if is_marked { lower_for_optimiser(workspace, job, notes)? } else { lower(workspace, job, notes)? };
    if modelled.design.outputs.is_empty() && !modelled.design.reads_levels() {
        let warning = Diagnostic::warning("no event is controllable, so the controller has no enables");
        notes.push(warning.help("declare some controllable, or name them with --controllable"));
    }

    let keeps_codes = !(job.hardware.is_encoding_chosen || job.needs_states() || is_marked);
    let codes = if keeps_codes { own_codes(&prepared.model, &modelled.design, notes)? } else { codes };
    let is_idle = modelled.design.interface == Interface::Scanned && codes.is_some() && !is_marked;
    warn_of_idle(&[("--codes", is_idle)], "for a controller that scans its inputs", notes);

    let options = LayoutOptions { top, stem: &job.inputs.stem(), encoding, codes: codes.as_ref().filter(|_| !is_idle) };
    let setting = Setting { options, reset: job.hardware.reset, is_marked };
    let (mut layout, optimised, saved_codes) = match search::optimise(&modelled, search, &setting, notes)? {
        Some(Optimised { design, layout, codes }) => {
            (layout, (!design.machines.is_empty()).then_some(design), Some(codes))
        }
        None => (Layout::new(&modelled.design, &options)?, None, None),
    };
    fit_to_surroundings(&mut layout, &modelled.design, job.hardware)?;

    let has_automatic_map = map.is_none() && board.is_some();
    let map = match (map, &board) {
        (None, Some(board)) => Some(Source::new(AUTOMATIC_MAP, io::automatic_map(&modelled.design, board)?)),
        (map, _) => map,
    };
    let wrapper = map.map(|map| io::resolve(&map, board, &modelled.design, &layout.top, notes)).transpose()?;
    if let Some(wrapper) = &wrapper {
        firing::check(&modelled.design, wrapper, job.checks, notes)?;
    }

    Ok((Build { prepared, modelled, optimised, layout, wrapper }, Origin { sources, saved_codes, has_automatic_map }))
}

fn lower(workspace: Workspace, job: &Job, notes: &mut Notes) -> Result<(Prepared, Translation)> {
    let mut prepared = data::prepare_workspace(workspace, job, notes)?;
    let modelled = prepared.translate(job.limits, notes)?;
    if modelled.design.rule_units.is_empty() {
        // No wait was long enough, so the manifest need not speak of counters.
        prepared.recipe.counted_wait = None;
    }
    Ok((prepared, modelled))
}

/// Small data is unfolded into states, and other data stays in registers.
fn lower_for_optimiser(workspace: Workspace, job: &Job, notes: &mut Notes) -> Result<(Prepared, Translation)> {
    let attempt = |form| {
        let mut own_notes = Vec::new();
        (lower(workspace.clone(), &Job { optimised_data: Some(form), ..job.clone() }, &mut own_notes), own_notes)
    };
    let has_small_data = |(prepared, modelled): &(Prepared, Translation)| {
        let registers = modelled.design.rule_units.iter().flat_map(|unit| &unit.registers);
        let bits: usize = registers.map(|register| register.kind.width()).sum();
        (workspace.has_data() || controller_has_data(&prepared.model)) && (1..=MOST_UNFOLDED_BITS).contains(&bits)
    };

    let kept = attempt(DataForm::Registers);
    let unfolded = kept.0.as_ref().is_ok_and(has_small_data).then(|| attempt(DataForm::States));
    let (outcome, own_notes) = unfolded.filter(|(outcome, _)| outcome.is_ok()).unwrap_or(kept);
    notes.extend(own_notes);
    outcome
}

/// The choices that change neither the machines nor their codes.
fn fit_to_surroundings(layout: &mut Layout, design: &System, hardware: Hardware) -> Result<()> {
    if hardware.reset.is_asynchronous() && layout.has_block_ram() {
        let error = Diagnostic::error("block RAM has no asynchronous reset");
        return Err(error.help("choose a synchronous --reset, or build without block RAM").into());
    }
    layout.reset = hardware.reset;
    hardware.unit_prefix.map_or(Ok(()), |prefix| layout.rename_units(design, prefix))
}

fn read_codes(path: &Path, notes: &mut Notes) -> Result<CodeMap> {
    let codes = CodeMap::parse(read_source(path, notes)?)?;
    if codes.is_empty() {
        notes.push(Diagnostic::warning("the --codes file lists no machine, so it changes nothing"));
    }
    Ok(codes)
}

/// Those of a state machine that has some.
fn own_codes(model: &Model, design: &System, notes: &mut Notes) -> Result<Option<CodeMap>> {
    let Some(Controller::Fsm(fsm)) = &model.controller else { return Ok(None) };
    let Some((_, (_, place))) = fsm.codes.first() else { return Ok(None) };

    let line = |state: &State| {
        Some(format!("{} = \"{}\"\n", toml_string(&state.name), fsm.codes[&fsm.states.get_index_of(&state.name)?].0))
    };
    let table = |machine: &Machine| {
        Some(
            format!("[{}]\n", toml_string(&machine.name))
                + &machine.states.iter().map(line).collect::<Option<String>>()?,
        )
    };
    let Some(text) = design.machines.first().and_then(table) else {
        let warning = Diagnostic::warning("a machine with data does not keep its codes").at(place);
        notes.push(warning.help("remove them, and choose an --encoding"));
        return Ok(None);
    };
    CodeMap::parse(Source::new("the machine's codes", text)).map(Some)
}
