use std::path::PathBuf;

use serde::Serialize;

use super::console::Console;
use super::options::LimitArgs;
use super::options::TimeLimit;
use super::output;
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::Language;
use crate::flow::bitstream::{Report, Target};
use crate::flow::sources;
use crate::folder::Folder;

/// Run Yosys, nextpnr and icepack on a folder built with --board
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl bitstream build/crossing --flash")]
pub struct Args {
    /// A folder that `build --board` wrote
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The HDL to synthesise [default: Verilog, if the folder has it]
    #[arg(long, value_enum)]
    lang: Option<Language>,
    /// Program the board with the result
    #[arg(long)]
    flash: bool,
    #[command(flatten)]
    time_limit: TimeLimit,
    #[command(flatten)]
    limits: LimitArgs,
}

#[derive(Serialize)]
struct Made<'a> {
    bitstream: String,
    #[serde(flatten)]
    report: &'a Report,
    flashed: bool,
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    let folder = Folder::open(&args.folder, args.limits.limits(&|_| {}), || console.say_waiting_for(&args.folder))?;
    console.notes.extend(sources::warnings(&folder));
    console.flush_notes();

    let lacks = |what: &str, help: &str| {
        Diagnostic::error(format!("`{}` was built without {what}", args.folder.display())).help(help)
    };
    let target = Target::of(&folder).ok_or_else(|| lacks("a board", "build it again with --board NAME"))?;
    let language = folder.manifest.languages().find(|&language| args.lang.is_none_or(|wanted| wanted == language));
    let (bytes, report) = target.make(
        language.ok_or_else(|| lacks("that HDL", "build it again with --lang all"))?,
        args.time_limit.duration(),
    )?;
    let path = args.folder.join(&target.entry.bitstream);
    output::replace(&path, |out| out.write_all(&bytes))?;
    if args.flash {
        target.flash(&path, args.time_limit.duration())?;
    }
    console.result(
        || Made { bitstream: path.display().to_string(), report: &report, flashed: args.flash },
        || {
            let timing = report
                .fmax_mhz
                .zip(report.slack_ns)
                .map(|(fmax, slack)| format!(", Fmax {fmax:.1} MHz, slack {slack:.1} ns at {} MHz", report.clock_mhz));
            let flashed = if args.flash { "\nprogrammed the board" } else { "" };
            format!(
                "wrote {}: {} of {} logic cells{}{flashed}",
                path.display(),
                report.cells,
                report.cells_available,
                timing.unwrap_or_default()
            )
        },
    );
    Ok(())
}
