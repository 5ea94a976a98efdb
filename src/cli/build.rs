use std::path::PathBuf;

use itertools::Itertools;
use serde_json::json;

use super::build_folder;
use super::console::{Console, table};
use super::optimize::{OptimizeArgs, SAVED_CODES};
use super::options::{AUTOMATIC_MAP, DesignArgs, Elaboration, ModelArgs, StimulusArgs};
use super::output::{self, Force};
use super::prepare::OnFailure;
use crate::diagnostic::{Diagnostic, Result, count};
use crate::emit::manifest::Manifest;
use crate::emit::templates::Templates;
use crate::emit::{File, Language, Project};
use crate::formats;
use crate::sim::wrapped::WrappedRun;
use crate::sim::{CoreRun, trace};

/// The length of the testbenches' own stimulus.
const DEFAULT_TICKS: usize = 1000;
const WRAPPER_TICKS: usize = 200;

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

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    output::check_folder(&args.output)?;
    let templates = match &args.templates {
        Some(folder) => Templates::load(folder, &mut console.notes)?,
        None => Templates::built_in(),
    };
    let Elaboration { sources, model, recipe, translation, optimised, layout, wrapper, .. } =
        args.design.elaborate(&args.model, OnFailure::Refuse, Some(&args.optimizer), console)?;
    let design = optimised.as_ref().map_or(&translation.design, |(design, _)| design);
    if optimised.is_some() && args.lang.contains(&Languages::St) {
        return Err(Diagnostic::error("Structured Text has no gates to optimise")
            .help("write it with a build of its own")
            .into());
    }
    let (stimulus, coverage) = args.stimulus.test_stimulus(&translation, design, DEFAULT_TICKS, &mut console.notes)?;

    let is_wanted = |language: &Language| args.lang.iter().any(|wanted| wanted.list().contains(language));
    let languages = Languages::All.list().iter().copied().filter(is_wanted).collect_vec();
    if languages.is_empty() && wrapper.is_some() {
        return Err(Diagnostic::error("Structured Text has no pins")
            .help("leave out --board and --io, or pass `--lang all,st`")
            .into());
    }
    let file_names = args.model.file_names();
    let project = Project {
        design,
        layout: &layout,
        wrapper: wrapper.as_ref().map(|(wrapper, _)| wrapper),
        languages: &languages,
        has_program: args.lang.contains(&Languages::St),
        sources: &file_names,
    };
    let manifest = Manifest {
        sources,
        optimised: optimised.as_ref().map(|_| "reference/machines.json".to_owned()),
        ..Manifest::new(&project, recipe)
    };
    if manifest.block_ram && wrapper.is_none() {
        let note = Diagnostic::note("block RAM is not ready at power-on, so hold `rst` high for the first 15 µs");
        console.notes.push(note.help("the wrapper that --board or --io adds does that"));
    }
    let mut files = project.render(&manifest, &templates)?;
    files
        .push(File { path: manifest.testbench.vectors.clone(), text: trace::vectors(CoreRun::new(design, &stimulus)) });
    if let Some(((wrapper, map), entry)) = wrapper.as_ref().zip(manifest.wrapper.as_ref()) {
        let vectors =
            trace::vectors(WrappedRun::for_ticks(design, &wrapper.hurried(), WRAPPER_TICKS, args.stimulus.seed));
        files.push(File { path: entry.testbench.vectors.clone(), text: vectors });
        let copies = [entry.map.as_str()].into_iter().chain(args.design.io.is_none().then_some(AUTOMATIC_MAP));
        files.extend(copies.map(|path| File { path: path.to_owned(), text: map.text.clone() }));
        files.extend(
            wrapper
                .board
                .iter()
                .zip(&manifest.board)
                .map(|(board, entry)| File { path: entry.file.clone(), text: board.source.text.clone() }),
        );
    }
    if let Some(((design, codes), path)) = optimised.as_ref().zip(manifest.optimised.clone()) {
        files.push(File { path, text: serde_json::to_string(&design.machines).expect("machines have no maps") + "\n" });
        files.push(File { path: SAVED_CODES.to_owned(), text: codes.clone() });
    }
    let comment = format!("The model that `verify` holds the HDL to. Generated by {}.", crate::GENERATOR);
    files.push(File { path: manifest.model.clone(), text: formats::sup::to_string(&model, &comment) });
    let paths = files.iter().map(|file| file.path.clone()).collect_vec();
    build_folder::write(&args.output, files, manifest, args.design.io.as_deref(), args.force, console)?;

    let machines = || design.units().into_iter().zip(&layout.units);
    let nouns = if design.net.is_some() { ["place", "transition"] } else { ["state", "step"] };
    let json = || {
        let machines = machines().map(|(machine, unit)| {
            json!({ "name": machine.name, "states": machine.states, "steps": machine.steps, "flip_flops": unit.codes.width() })
        });
        json!({ "top": layout.top, "machines": machines.collect_vec(), "files": paths, "coverage": coverage })
    };
    console.result(json, || {
        let rows = machines().map(|(machine, unit)| {
            let sizes = [(machine.states, nouns[0]), (machine.steps, nouns[1]), (unit.codes.width(), "flip-flop")];
            let [states, steps, bits] = sizes.map(|(number, noun)| count(number, noun));
            [format!("  {}", machine.name), states, steps, bits, unit.codes.encoding.name().to_owned()]
        });
        let ports = format!("{}, {}", count(design.inputs.len(), "input"), count(design.outputs.len(), "output"));
        let pins = (wrapper.is_some() && args.design.io.is_none())
            .then(|| format!("\npins were assigned automatically: see {}", args.output.join(AUTOMATIC_MAP).display()));
        let pins = pins.unwrap_or_default();
        format!(
            "built {} in {}: {ports}\n{}the testbench covers {coverage}{pins}",
            layout.top,
            args.output.display(),
            table(rows)
        )
    });
    Ok(())
}
