//! Gets HDL into Yosys, from either language.

use super::ghdl_export;
use super::scratch::{Run, Scratch};
use super::simulators::Author;
use super::tool::Tool;
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::Language;

/// Newer versions of Yosys leave cells that are no logic, and that an older nextpnr tries to place.
pub const DROP_NOTES: &str = "delete t:$scopeinfo t:$print t:$check";
/// Even the modules that ask to be kept apart.
pub const FLATTEN: &str = "setattr -mod -unset keep_hierarchy; setattr -unset keep_hierarchy; flatten";
/// GHDL drops the attribute that keeps Yosys from choosing other codes.
const READ_EXPORT: &str = "read_verilog from_vhdl.v; setattr -set fsm_encoding \"none\" w:*";

/// Files in the scratch folder.
#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub language: Language,
    pub author: Author,
    pub files: &'a [String],
    pub top: &'a str,
}

pub fn tools(language: Language) -> &'static [Tool] {
    if language == Language::Vhdl { &[Tool::YOSYS, Tool::GHDL] } else { &[Tool::YOSYS] }
}

pub fn run_script(scratch: &Scratch, script: &str) -> Result<Run> {
    scratch.version(Tool::YOSYS)?;
    scratch.write("script.ys", script)?;
    scratch.run(Tool::YOSYS.program, ["-q", "-s", "script.ys"])
}

/// Reads the sources and runs the script on them. A run that fails is the fault of the HDL.
pub fn run(scratch: &Scratch, sources: Sources, script: &str) -> Result<Run> {
    let Sources { language, author, files, .. } = sources;
    if language == Language::Verilog {
        let read =
            |dialect: &str| run_script(scratch, &format!("read_verilog {dialect} {}\n{script}\n", files.join(" ")));
        return author.in_some_verilog(files, ["", "", "-sv"], read);
    }

    let (_, export) = author.in_some_vhdl(|dialect| ghdl_export::export(scratch, dialect, sources, "from_vhdl.v"))?;
    if !export.succeeded {
        return Ok(export);
    }
    let run = run_script(scratch, &format!("{READ_EXPORT}\n{script}\n"))?;
    if !run.succeeded && !run_script(scratch, READ_EXPORT)?.succeeded {
        let error =
            Diagnostic::error("Yosys cannot read the Verilog that GHDL made of the VHDL").detail(run.complaint());
        return Err(error.help("a newer GHDL may do better").unable());
    }
    Ok(run)
}
