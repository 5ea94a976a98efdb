use std::path::PathBuf;

use itertools::Itertools;
use serde_json::json;

use super::console::Console;
use super::output;
use crate::diagnostic::{Diagnostic, Result};
use crate::io::Board;
use crate::rtl::identifier;

/// Start a project: a commented model that builds at once, and a Makefile
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl new lamp --board icestick")]
pub struct Args {
    /// The folder to make; the model is named after it
    #[arg(value_name = "NAME")]
    folder: PathBuf,
    /// Add pins for this board, and the targets `bitstream` and `flash`
    #[arg(long, value_name = "NAME")]
    board: Option<String>,
}

const MODEL: &str = include_str!("../../templates/starter/model.sup");
const MAKEFILE: &str = include_str!("../../templates/starter/Makefile.j2");

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    output::check_folder(&args.folder)?;
    if args.folder.exists() && !args.folder.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
        return Err(Diagnostic::error(format!("`{}` exists already", args.folder.display()))
            .help("choose another name")
            .into());
    }

    let name = identifier(&args.folder.file_name().unwrap_or("project".as_ref()).to_string_lossy()).to_lowercase();
    let mut files =
        vec![(format!("{name}.sup"), MODEL.to_owned()), (".gitignore".to_owned(), "build/\nreport.html\n".to_owned())];

    let mut board_option = None;
    if let Some(wanted) = &args.board {
        let board = Board::find(wanted, &mut console.notes)?;
        let mut map = crate::io::automatic_map(&starter_design()?, &board)?;
        // The input is a button, even where it has to go on a header.
        if !map.contains("debounce") {
            map = map.replacen("[inputs.button]\n", "[inputs.button]\ndebounce = \"5 ms\"\n", 1);
        }
        files.push(("io.toml".to_owned(), map));
        let is_file = std::path::Path::new(wanted).is_file();
        files.extend(is_file.then(|| ("board.toml".to_owned(), board.source.text.clone())));
        board_option = Some(if is_file { "board.toml".to_owned() } else { board.name });
    }

    let makefile =
        minijinja::Environment::new().render_str(MAKEFILE, minijinja::context! { name, board => board_option });
    files.push(("Makefile".to_owned(), makefile.expect("the template is built in") + "\n"));

    files
        .iter()
        .try_for_each(|(file, text)| output::replace(&args.folder.join(file), |out| out.write_all(text.as_bytes())))?;

    let paths = files.iter().map(|(file, _)| args.folder.join(file).display().to_string()).collect_vec();
    console.result(
        || json!({ "files": paths }),
        || {
            format!(
                "{}\nrun `make` in {}; the Makefile's first lines list more",
                paths.join("\n"),
                args.folder.display()
            )
        },
    );
    Ok(())
}

fn starter_design() -> Result<crate::system::System> {
    let notes = &mut Vec::new();
    let model = crate::formats::parse(&crate::diagnostic::Source::new("starter", MODEL.to_owned()), notes)?
        .into_model(notes)?;
    Ok(crate::methods::Recipe::plain(crate::methods::Method::Fsm).translate(&model, Default::default(), notes)?.design)
}
