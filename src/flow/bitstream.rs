//! Yosys, nextpnr and icepack, and then the board's programmer.

use std::path::Path;
use std::time::Duration;

use serde::Serialize;

use crate::diagnostic::{Diagnostic, Result};
use crate::emit::Language;
use crate::emit::manifest::{BoardEntry, WrapperEntry};
use crate::folder::Folder;
use crate::io::{Board, Wrapper};
use crate::tools::nextpnr::{self, LOGIC_CELLS, Usage};
use crate::tools::scratch::Scratch;
use crate::tools::simulators::Author;
use crate::tools::tool::Tool;
use crate::tools::yosys::{self, DROP_NOTES, Sources};

#[derive(Serialize)]
pub struct Report {
    pub cells: u64,
    pub cells_available: u64,
    pub clock_mhz: f64,
    /// `None` if no path runs from one flip-flop to another.
    pub fmax_mhz: Option<f64>,
    pub slack_ns: Option<f64>,
}

/// A folder that was built for a board.
pub struct Target<'a> {
    pub folder: &'a Folder,
    pub wrapper: &'a Wrapper,
    pub board: &'a Board,
    pub entry: &'a BoardEntry,
    files: &'a WrapperEntry,
}

impl<'a> Target<'a> {
    pub fn of(folder: &'a Folder) -> Option<Self> {
        let (wrapper, manifest) = (folder.build.wrapper.as_ref()?, &folder.manifest);
        Some(Self {
            folder,
            wrapper,
            board: wrapper.board.as_ref()?,
            entry: manifest.board.as_ref()?,
            files: manifest.wrapper.as_ref()?,
        })
    }

    /// Leaves the netlist in `top.json`.
    fn synthesise(&self, scratch: &Scratch, language: Language) -> Result<()> {
        let Self { folder, entry, files, .. } = *self;
        let hdl = [folder.manifest.core(language), files.hdl.of(language)].concat();
        scratch.copy_in(&folder.path, &[&hdl[..], &entry.chip].concat())?;

        let chip: String = entry.chip.iter().map(|file| format!("read_verilog {file}; ")).collect();
        let script =
            format!("{chip}{} -top {}; {DROP_NOTES}; write_json top.json", folder.manifest.synthesis(), entry.top);
        let run =
            yosys::run(scratch, Sources { language, author: Author::Sup2hdl, files: &hdl, top: &files.top }, &script)?;
        if !run.succeeded {
            let error = Diagnostic::error("the HDL does not synthesise").detail(run.complaint());
            return Err(error.help("correct it, or build again").rejected());
        }
        Ok(())
    }

    /// Leaves `top.asc` and nextpnr's report.
    fn place_and_route(&self, scratch: &Scratch) -> Result<()> {
        let Self { folder, board, entry, .. } = *self;
        scratch.copy_in(&folder.path, std::slice::from_ref(&entry.constraints))?;
        let device = format!("--{} --package {} --pcf {}", board.device, board.package, entry.constraints);
        let run = nextpnr::run(scratch, &format!("{device} --freq {} --asc top.asc", board.megahertz()))?;
        if run.succeeded {
            return Ok(());
        }

        nextpnr::check_cells(scratch, &entry.top)?;
        let Some(Usage { kind, used, available }) = nextpnr::shortage(scratch, &device)? else {
            let error = Diagnostic::error("the design does not place and route").detail(run.complaint());
            return Err(error.help("check the pins; if the chip is nearly full, try a larger board").rejected());
        };
        let (what, help) = if kind == LOGIC_CELLS {
            ("logic", Board::advice(used, self.wrapper.input_pins().count(), self.wrapper.output_pins().count()))
        } else {
            (kind.as_str(), "use fewer of them, or a larger board".to_owned())
        };
        let message =
            format!("the design does not fit: it needs {used} {what} cells, and the {} has {available}", board.title);
        Err(Diagnostic::error(message).help(help).rejected())
    }

    /// Fails if the design does not fit or misses its timing.
    pub fn make(&self, language: Language, time_limit: Duration) -> Result<(Vec<u8>, Report)> {
        let board = self.board;
        Tool::require(&[yosys::tools(language), &[Tool::NEXTPNR, Tool::ICEPACK]].concat())?;
        let scratch = Scratch::new(time_limit)?;
        self.synthesise(&scratch, language)?;
        self.place_and_route(&scratch)?;

        let cells =
            nextpnr::usage(&scratch)?.iter().filter(|usage| usage.kind == LOGIC_CELLS).map(|usage| usage.used).sum();
        let fmax_mhz = nextpnr::fmax_mhz(&scratch)?;
        let slack_ns = fmax_mhz.map(|fmax| 1000.0 / board.megahertz() - 1000.0 / fmax);
        if let Some((fmax, slack)) = fmax_mhz.zip(slack_ns).filter(|&(_, slack)| slack < 0.0) {
            let error = Diagnostic::error(format!(
                "the design misses its timing: Fmax is {fmax:.1} MHz and the clock {} MHz, a slack of {slack:.1} ns",
                board.megahertz()
            ));
            return Err(error
                .help("try --encoding one-hot or --structure modular, or a board with a slower clock")
                .rejected());
        }

        scratch.must_run(Tool::ICEPACK, ["top.asc", "top.bin"])?;
        Ok((
            scratch.read("top.bin")?,
            Report { cells, cells_available: board.cells, clock_mhz: board.megahertz(), fmax_mhz, slack_ns },
        ))
    }

    pub fn flash(&self, bitstream: &Path, time_limit: Duration) -> Result<()> {
        let Some((program, arguments)) = self.board.program.split_first() else {
            return Err(Diagnostic::error("the board names no programmer")
                .help("add a line such as `program = [\"iceprog\"]` to its file")
                .into());
        };
        let path = std::path::absolute(bitstream).unwrap_or_else(|_| bitstream.to_owned()).display().to_string();
        let run = Scratch::new(time_limit)?.run(program, arguments.iter().chain([&path]))?;
        if run.succeeded {
            return Ok(());
        }
        Err(Diagnostic::error(format!("{program} could not program the board"))
            .detail(run.complaint())
            .help("check the cable, and that you may use the USB device")
            .unable())
    }
}
