//! Yosys, nextpnr and icepack, and then the board's programmer.

use std::path::Path;
use std::time::Duration;

use serde::Serialize;

use super::folder::Folder;
use super::measure::reported_fmax_mhz;
use super::tool::{Scratch, Tool};
use super::yosys;
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::Language;
use crate::emit::manifest::{BoardEntry, WrapperEntry};
use crate::io::{Board, Wrapper};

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
        let (wrapper, manifest) = (folder.wrapper.as_ref()?, &folder.manifest);
        Some(Self {
            folder,
            wrapper,
            board: wrapper.board.as_ref()?,
            entry: manifest.board.as_ref()?,
            files: manifest.wrapper.as_ref()?,
        })
    }

    /// Fails if the design does not fit or misses its timing.
    pub fn make(&self, language: Language, time_limit: Duration) -> Result<(Vec<u8>, Report)> {
        let Self { folder, board, entry, files, .. } = *self;
        Tool::require(&[yosys::tools(language), &[Tool::NEXTPNR, Tool::ICEPACK]].concat())?;
        let scratch = Scratch::new(time_limit)?;
        let sources = [folder.manifest.core(language), files.hdl.of(language)].concat();
        scratch
            .copy_in(&folder.path, &[&sources[..], &entry.chip, std::slice::from_ref(&entry.constraints)].concat())?;
        let chip: String = entry.chip.iter().map(|file| format!("read_verilog {file}; ")).collect();
        let synthesis = yosys::run(
            &scratch,
            language,
            &sources,
            &files.top,
            &format!("{chip}{} -top {} -json top.json", folder.manifest.synthesis(), entry.top),
        )?;
        if !synthesis.succeeded {
            return Err(Diagnostic::error("the HDL does not synthesise")
                .detail(synthesis.complaint())
                .help("correct it, or build again")
                .rejected());
        }
        scratch.must_run(Tool::NEXTPNR, ["--version"])?;
        let device = format!(
            "--{} --package {} --freq {} --pcf {}",
            board.device,
            board.package,
            board.megahertz(),
            entry.constraints
        );
        let placed = scratch.run(
            Tool::NEXTPNR.program,
            format!("{device} --json top.json --asc top.asc --report report.json --timing-allow-fail").split(' '),
        )?;
        let cells = placed
            .log
            .split("ICESTORM_LC:")
            .nth(1)
            .and_then(|rest| rest.split('/').next()?.trim().parse().ok())
            .unwrap_or(0);
        if cells > board.cells {
            let error = Diagnostic::error(format!(
                "the design does not fit: it needs {cells} logic cells, and the {} has {}",
                board.title, board.cells
            ));
            return Err(error
                .help(Board::advice(cells, self.wrapper.input_pins().count(), self.wrapper.output_pins().count()))
                .rejected());
        }
        if !placed.succeeded {
            return Err(Diagnostic::error("the design does not place and route")
                .detail(placed.complaint())
                .help("check the pins, or try a larger board")
                .rejected());
        }
        let fmax_mhz = reported_fmax_mhz(&scratch)?;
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
