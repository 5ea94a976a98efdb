use itertools::Itertools;
use serde_json::json;

use super::console::{Console, table};
use crate::diagnostic::Result;
use crate::io::Board;
use crate::io::board::Level;

/// List the boards, or one board's pins
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl boards icebreaker")]
pub struct Args {
    /// A board's name or file
    #[arg(value_name = "BOARD")]
    board: Option<String>,
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    let boards = match &args.board {
        Some(name) => vec![Board::find(name, &mut console.notes)?],
        None => Board::all().collect(),
    };
    console.result(
        || json!({ "boards": boards }),
        || {
            let summary = table(boards.iter().map(|board| {
                let groups = board.pins.iter().filter_map(|pin| pin.name.split('.').next()).unique().join(" ");
                [
                    board.name.clone(),
                    board.title.clone(),
                    format!("{} cells", board.cells),
                    format!("{} MHz", board.megahertz()),
                    groups,
                ]
            }));
            let [board] = &boards[..] else { return summary + "\n`sup2hdl boards NAME` lists a board's pins." };
            let pins = board.pins.iter().map(|pin| {
                [
                    pin.name.clone(),
                    format!("pin {}", pin.pin),
                    if pin.active == Level::Low { "active low" } else { "" }.to_owned(),
                ]
            });
            format!("{summary}\n{}", table(pins))
        },
    );
    Ok(())
}
