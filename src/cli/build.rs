use std::path::PathBuf;

use itertools::Itertools;
use serde_json::json;

use super::console::{Console, table};
use super::options::{DesignArgs, ModelArgs, TimeLimit};
use super::output::{self, Force};
use super::stimulus::StimulusArgs;
use crate::diagnostic::{Result, count};
use crate::driver::{self, AUTOMATIC_MAP, Build, OnFailure, Search};
use crate::emit::Language;
use crate::emit::adapt_wrapper;
use crate::emit::templates::Templates;
use crate::folder::{Contents, Wanted};
use crate::optimize::{Goal, MAX_BLOCKS, MAX_EFFORT};

/// The length of the testbench's own stimulus.
const DEFAULT_TICKS: usize = 1000;

/// Write Verilog, VHDL, testbenches, a manifest and a Makefile
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl build examples/two_starts.sup -o build/two_starts --encoding one-hot")]
pub struct Args {
    /// The folder to write
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// The languages to write (commas, or repeat the option)
    #[arg(long, value_enum, value_delimiter = ',', default_value = "all")]
    lang: Vec<Languages>,
    /// Add checkers for your own simulations, as SVA and PSL, with cover points
    #[arg(long)]
    assertions: bool,
    /// Leave the `timescale` out of the Verilog, for a design that has none
    #[arg(long)]
    no_timescale: bool,
    /// A folder of templates that replace built-in ones
    #[arg(long, value_name = "DIR")]
    templates: Option<PathBuf>,
    #[command(flatten)]
    force: Force,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    optimizer: OptimizeArgs,
    #[command(flatten)]
    stimulus: StimulusArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Languages {
    Verilog,
    Vhdl,
    /// IEC 61131-3 Structured Text
    St,
    /// Verilog and VHDL
    All,
}

impl Languages {
    fn list(self) -> &'static [Language] {
        match self {
            Self::Verilog => &[Language::Verilog],
            Self::Vhdl => &[Language::Vhdl],
            Self::St => &[],
            Self::All => &[Language::Verilog, Language::Vhdl],
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Optimisation")]
struct OptimizeArgs {
    /// Search for fewer states, better codes and shorter logic
    #[arg(long, value_enum, value_name = "GOAL", conflicts_with = "encoding")]
    optimize: Option<Goal>,
    /// How hard to search; 0 uses no outside tool
    #[arg(long, value_name = "0..9", default_value_t = 2, requires = "optimize", value_parser = clap::value_parser!(u8).range(0..=MAX_EFFORT as i64))]
    effort: u8,
    /// Put the largest machines into up to this many 4-kbit blocks of RAM
    #[arg(long, value_name = "BLOCKS", requires = "optimize", value_parser = clap::value_parser!(u8).range(1..=MAX_BLOCKS as i64))]
    block_ram: Option<u8>,
    #[command(flatten)]
    time_limit: TimeLimit,
}

impl OptimizeArgs {
    fn search(&self) -> Search {
        Search {
            goal: self.optimize,
            effort: self.effort.into(),
            ram_blocks: self.block_ram.map_or(0, usize::from),
            time_limit: self.time_limit.duration(),
        }
    }
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    output::check_folder(&args.output)?;
    let (progress, notes) = (console.progress(), &mut console.notes);
    let templates = match &args.templates {
        Some(folder) => Templates::load(folder, notes)?,
        None => Templates::built_in(),
    };

    let mut job = args.design.job(&args.model, OnFailure::Refuse, &*progress);
    job.hardware.has_templates = args.templates.is_some();
    job.hardware.search = Some(args.optimizer.search());
    let (mut build, origin) = driver::elaborate(&job, notes)?;
    notes.extend(build.wrapper.as_mut().and_then(|wrapper| adapt_wrapper(wrapper, &build.modelled.design, &templates)));
    let has_automatic_map = origin.has_automatic_map;
    let (stimulus, coverage) =
        args.stimulus.test_stimulus(&build.modelled, build.optimised.as_ref(), DEFAULT_TICKS, notes)?;

    let is_wanted = |language: &Language| args.lang.iter().any(|wanted| wanted.list().contains(language));
    let wanted = Wanted {
        languages: &Languages::All.list().iter().copied().filter(is_wanted).collect_vec(),
        has_program: args.lang.contains(&Languages::St),
        has_checkers: args.assertions,
        has_timescale: !args.no_timescale,
        templates: &templates,
        file_names: &job.inputs.file_names(),
        stimulus: &stimulus,
        seed: args.stimulus.seed,
    };
    let contents = Contents::new(&build, origin, &wanted, notes)?;
    let warnings =
        contents.store(&args.output, job.hardware.io, args.force.force, || console.say_waiting_for(&args.output))?;
    console.notes.extend(warnings);

    let files = contents.manifest.files.keys().collect_vec();
    let json =
        || json!({ "top": build.layout.top, "machines": sizes_as_json(&build), "files": files, "coverage": coverage });
    console.result(json, || {
        let ports = format!(
            "{}, {}",
            count(build.design().inputs.len(), "input"),
            count(build.design().outputs.len(), "output")
        );
        let mut text = format!("built {} in {}: {ports}\n", build.layout.top, args.output.display());
        text += &format!("{}the testbench covers {coverage}\n", sizes_as_table(&build));
        if has_automatic_map {
            text += &format!("pins were assigned automatically: see {}", args.output.join(AUTOMATIC_MAP).display());
        }
        text
    });
    Ok(())
}

fn sizes_as_json(build: &Build) -> Vec<serde_json::Value> {
    let units = build.design().units().into_iter().zip(&build.layout.units);
    units.map(|(unit, layout)| json!({ "name": unit.name, "states": unit.states, "steps": unit.steps, "flip_flops": layout.codes.width() })).collect()
}

fn sizes_as_table(build: &Build) -> String {
    let units = build.design().units().into_iter().zip(&build.layout.units);
    table(units.map(|(unit, layout)| {
        let ([state, step], encoding) = (unit.nouns, layout.codes.encoding.name().to_owned());
        [
            format!("  {}", unit.name),
            count(unit.states, state),
            count(unit.steps, step),
            count(layout.codes.width(), "flip-flop"),
            encoding,
        ]
    }))
}
