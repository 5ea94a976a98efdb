use std::path::PathBuf;

use itertools::Itertools;
use serde_json::json;

use super::console::Console;
use super::output::{self, Force};
use crate::diagnostic::Result;
use crate::emit::templates::BUILT_IN;

/// Write the built-in templates, as a start for your own
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl templates -o my-templates")]
pub struct Args {
    /// The folder to write
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    #[command(flatten)]
    force: Force,
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    output::check_folder(&args.output)?;
    let files = BUILT_IN.iter().map(|(name, text)| (args.output.join(format!("{name}.j2")), text)).collect_vec();
    let differs =
        |path: &PathBuf, text: &str| path.exists() && !std::fs::read(path).is_ok_and(|old| old == text.as_bytes());
    if let Some((path, _)) = files.iter().find(|(path, text)| !args.force.force && differs(path, text)) {
        return Err(crate::files::not_ours(path));
    }
    files.iter().try_for_each(|(path, text)| output::replace(path, |out| out.write_all(text.as_bytes())))?;
    let paths = files.iter().map(|(path, _)| path.display().to_string()).collect_vec();
    console.result(|| json!({ "files": paths }), || paths.join("\n"));
    Ok(())
}
