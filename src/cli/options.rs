//! The options that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;

use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::formats::{self, Inputs, text::read_source};
use crate::machine::Policy;
use crate::model::{Model, Role, Workspace};
use crate::rtl::{CodeMap, Encoding, Layout, LayoutOptions};
use crate::sim::walk::{self, WalkOptions};
use crate::sim::{Coverage, Stimulus};
use crate::translate::{Structure, Translation, translate};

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
    /// Events that are controllable though no file flags them (commas, or repeat the option)
    #[arg(long, value_name = "EVENTS", value_delimiter = ',')]
    controllable: Vec<String>,
}

impl ModelArgs {
    fn paths(&self) -> impl Iterator<Item = (&PathBuf, Option<Role>)> {
        let groups = [(&self.files, None), (&self.plant, Some(Role::Plant)), (&self.spec, Some(Role::Spec))];
        groups.into_iter().flat_map(|(paths, role)| paths.iter().map(move |path| (path, role)))
    }

    pub fn workspace(&self, notes: &mut Notes) -> Result<Workspace> {
        let files = self.paths().map(|(path, role)| (path.clone(), role)).collect();
        formats::load(
            &Inputs { files, controllable: self.controllable.iter().map(|name| name.trim().to_owned()).collect() },
            notes,
        )
    }

    pub fn load(&self, notes: &mut Notes) -> Result<Model> {
        self.workspace(notes)?.into_model()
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
    pub structure: Structure,
    /// What to do with inputs that no step covers, and codes that are no state's
    #[arg(long, value_enum, default_value_t)]
    unspecified: Policy,
    /// The top unit's name [default: from the first file's]
    #[arg(long, value_name = "NAME")]
    top: Option<String>,
}

/// A model on its way to hardware.
pub struct Elaboration {
    pub model: Model,
    pub translation: Translation,
    pub layout: Layout,
}

impl DesignArgs {
    pub fn elaborate(&self, source: &ModelArgs, notes: &mut Notes) -> Result<Elaboration> {
        let codes = self.codes.as_deref().map(|path| CodeMap::parse(read_source(path)?)).transpose()?;
        let model = source.load(notes)?;
        let translation = translate(&model, self.structure, self.unspecified, notes)?;
        if translation.design.outputs.is_empty() {
            let warning = Diagnostic::warning("no event is controllable, so the controller has no enables");
            notes.push(warning.help("declare some controllable, or name them with --controllable"));
        }
        let options = LayoutOptions {
            top: self.top.as_deref(),
            stem: &source.stem(),
            encoding: self.encoding,
            codes: codes.as_ref(),
        };
        let layout = Layout::new(&translation.design, &options)?;
        Ok(Elaboration { model, translation, layout })
    }
}

const MAX_TICKS: u64 = 10_000_000;

#[derive(clap::Args)]
#[command(next_help_heading = "Stimulus")]
pub struct StimulusArgs {
    /// A file with one line a tick: the events that occurred, or `-` for none
    #[arg(long, value_name = "FILE", conflicts_with_all = ["ticks", "seed", "undisturbed"])]
    stimulus: Option<PathBuf>,
    /// The length of a generated walk
    #[arg(long, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(0..=MAX_TICKS))]
    pub ticks: Option<usize>,
    /// The walk's seed
    #[arg(long, value_name = "S", default_value_t = 1)]
    pub seed: u64,
    /// Only ticks that the model accepts: no unspecified inputs, idle clocks or reset in mid-run
    #[arg(long)]
    undisturbed: bool,
}

impl StimulusArgs {
    pub fn stimulus(&self, translation: &Translation, default_ticks: usize, notes: &mut Notes) -> Result<Stimulus> {
        match &self.stimulus {
            Some(path) => Stimulus::read(&read_source(path)?, &translation.design, notes),
            None => {
                let options = WalkOptions {
                    ticks: self.ticks.unwrap_or(default_ticks),
                    seed: self.seed,
                    disturb: !self.undisturbed,
                };
                Ok(walk::generate(translation, options, notes))
            }
        }
    }

    /// A stimulus to hold hardware to, with its coverage.
    pub fn test_stimulus(
        &self,
        translation: &Translation,
        default_ticks: usize,
        notes: &mut Notes,
    ) -> Result<(Stimulus, Coverage)> {
        let stimulus = self.stimulus(translation, default_ticks, notes)?;
        let coverage = Coverage::measure(&translation.design, &stimulus);
        if translation.design.policy == Policy::Free && coverage.unspecified > 0 {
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
