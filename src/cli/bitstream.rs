use std::path::PathBuf;

use super::console::Console;
use super::options::TimeLimit;
use super::output;
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::manifest::Manifest;
use crate::flow::bitstream;

/// Run Yosys, nextpnr and icepack on a folder built with --board
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl bitstream build/two_starts")]
pub struct Args {
    /// A folder that `build --board` wrote
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    time_limit: TimeLimit,
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    let manifest = Manifest::read(&args.folder)?;
    let Some(board) = &manifest.board else {
        let error = Diagnostic::error(format!("`{}` was built without a board", args.folder.display()));
        return Err(error.help("build it again with --board NAME").into());
    };
    let (bytes, report) = bitstream::make(&args.folder, &manifest, board, args.time_limit.duration())?;
    let path = args.folder.join(&board.bitstream);
    output::replace(&path, |out| out.write_all(&bytes))?;
    let fmax = report.fmax_mhz.map_or("no clocked path".to_owned(), |fmax| format!("Fmax {fmax:.1} MHz"));
    console.result(
        || &report,
        || format!("wrote {}: {} of {} logic cells, {fmax}", path.display(), report.cells, report.cells_available),
    );
    Ok(())
}
