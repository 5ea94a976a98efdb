use std::path::PathBuf;

use clap::ValueEnum;
use serde_json::json;

use super::console::Console;
use super::options::ModelArgs;
use super::output::{self, Force};
use crate::diagnostic::{Diagnostic, Result};
use crate::formats::{dot, faudes, sup, waters};

/// Write a model in another format
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl convert examples/small_factory.sup -o build/small_factory.wmod")]
pub struct Args {
    /// The file to write; its extension gives the format
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The format, whatever the extension
    #[arg(long, value_enum, value_name = "FORMAT")]
    to: Option<Target>,
    #[command(flatten)]
    force: Force,
    #[command(flatten)]
    model: ModelArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Target {
    Sup,
    Gen,
    Wmod,
    #[value(alias = "gv")]
    Dot,
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    let by_extension = || Target::from_str(&args.output.extension()?.to_string_lossy(), true).ok();
    let Some(target) = args.to.or_else(by_extension) else {
        let known: Vec<_> = Target::value_variants()
            .iter()
            .filter_map(|target| Some(format!(".{}", target.to_possible_value()?.get_name())))
            .collect();
        let error = Diagnostic::error(format!("cannot tell what format to give `{}`", args.output.display()));
        return Err(error.help(format!("end its name in one of {}, or pass --to", known.join(", "))).into());
    };
    args.model.check_output(&args.output, args.force)?;
    let notes = &mut console.notes;
    // Only `.sup` has time bounds; the others get the timed plants that they stand for.
    let model =
        if target == Target::Sup { args.model.workspace(notes)?.into_model(notes)? } else { args.model.load(notes)? };
    if model.automata.is_empty() && target != Target::Sup {
        return Err(Diagnostic::error("the model has no automaton to write").help("convert it to .sup").into());
    }
    let name = args.model.stem();
    output::write(&args.output, args.force, |out| match target {
        Target::Sup => sup::write(out, &model, &format!("Written by {}.", crate::GENERATOR)),
        Target::Gen => faudes::write(out, &model),
        Target::Wmod => waters::write(out, &model, &name),
        Target::Dot => dot::write(out, &model, &name),
    })?;
    let file = args.output.display().to_string();
    console.result(|| json!({ "file": file, "automata": model.automata.len() }), || format!("wrote {file}"));
    Ok(())
}
