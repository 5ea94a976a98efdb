use std::path::PathBuf;
use std::time::Duration;

use itertools::Itertools;
use serde_json::json;

use super::by_method::findings::verdicts;
use super::console::Console;
use super::options::{DesignArgs, ModelArgs, TimeLimit};
use super::output::{self, Force};
use super::stimulus::StimulusArgs;
use crate::diagnostic::Result;
use crate::driver::{self, OnFailure, Prepared};
use crate::emit::Language;
use crate::emit::templates::Templates;
use crate::methods::Recipe;
use crate::parallel::in_parallel;
use crate::report::logic::literal_count;
use crate::report::{Cost, Report};
use crate::rtl::{Encoding, Layout, LayoutOptions};
use crate::system::System;
use crate::tools::measure::Specimen;

const DEFAULT_TICKS: usize = 40;
/// Placing and routing a larger design three times would take minutes.
const MAX_MEASURED_STEPS: usize = 3_000;

/// Write a lab report: one HTML page with diagrams, tables, equations, checks, a stepper and the HDL
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl report examples/detector.sup -o build/detector.html")]
pub struct Args {
    /// The page to write
    #[arg(short, long, value_name = "FILE.html")]
    output: PathBuf,
    /// Leave out LUTs and Fmax, which take Yosys and nextpnr some seconds
    #[arg(long)]
    no_tools: bool,
    #[command(flatten)]
    force: Force,
    #[command(flatten)]
    time_limit: TimeLimit,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    stimulus: StimulusArgs,
}

/// `None` if the encoding cannot hold the design.
fn cost(design: &System, encoding: Encoding, time_limit: Option<Duration>) -> Result<Option<Cost>> {
    let Ok(layout) = Layout::new(design, &LayoutOptions { top: None, stem: "core", encoding, codes: None }) else {
        return Ok(None);
    };
    let literals =
        design.machines.iter().zip(&layout.units).map(|(machine, unit)| literal_count(machine, design, &unit.codes));
    let (mut luts, mut fmax_mhz) = (None, None);
    if let Some(time_limit) = time_limit {
        let specimen = Specimen::new(design, &layout)?;
        (luts, fmax_mhz) = (specimen.luts(time_limit)?, specimen.fmax_mhz(time_limit)?);
    }
    Ok(Some(Cost {
        encoding: layout.units[0].codes.encoding.name(),
        flip_flops: layout.units.iter().map(|unit| unit.codes.width()).sum(),
        literals: literals.sum::<Option<usize>>().filter(|_| design.lists_states()),
        luts,
        fmax_mhz: fmax_mhz.map(|fmax| format!("{fmax:.0}")),
    }))
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    args.model.check_output(&args.output, args.force, console)?;
    let progress = console.progress();
    let job = args.design.job(&args.model, OnFailure::Warn, &*progress);
    let (build, _) = driver::elaborate(&job, &mut console.notes)?;
    let (Prepared { model, recipe, plant_report, unfolded, .. }, design) = (&build.prepared, build.design());

    let is_measured = !args.no_tools && design.step_count() <= MAX_MEASURED_STEPS;
    let encodings = &[Encoding::Binary, Encoding::Gray, Encoding::OneHot]
        [..if build.layout.units[0].codes.encoding == Encoding::Packed { 1 } else { 3 }];
    let costs =
        in_parallel(encodings, |&encoding| cost(design, encoding, is_measured.then(|| args.time_limit.duration())));

    // The page shows the merging step by step, so it needs the machines as they were before.
    let unmerged = Recipe { minimize: false, ..*recipe };
    let unmerged = recipe.minimize.then(|| unmerged.translate(model, job.limits, &mut Vec::new()));

    let report = Report {
        unmerged: unmerged.transpose()?.map(|translation| translation.design.machines),
        model,
        translation: &build.modelled,
        layout: &build.layout,
        method: recipe.method.name(),
        verdicts: verdicts(unfolded.as_ref().unwrap_or(model), *recipe, plant_report.as_ref(), job.limits),
        costs: costs.into_iter().flatten_ok().try_collect()?,
        stimulus: &args.stimulus.calm_stimulus(&build.modelled, DEFAULT_TICKS, &mut console.notes)?,
        hdl: build
            .project(&[Language::Verilog, Language::Vhdl], false, &job.inputs.file_names())
            .core(&Templates::built_in())?,
    };
    output::write(&args.output, args.force, |out| out.write_all(report.to_html().as_bytes()))?;
    let file = args.output.display().to_string();
    console.result(|| json!({ "file": file, "encodings": report.costs }), || format!("wrote {file}"));
    Ok(())
}
