//! Gets a folder's HDL into Yosys, from either language.

use super::tool::{Run, Scratch, Tool};
use crate::diagnostic::Result;
use crate::emit::Language;

pub fn tools(language: Language) -> &'static [Tool] {
    if language == Language::Vhdl { &[Tool::YOSYS, Tool::GHDL] } else { &[Tool::YOSYS] }
}

/// The commands that read the files, which are in the scratch folder; or the run that refused them.
fn read(
    scratch: &Scratch,
    language: Language,
    files: &[String],
    top: &str,
) -> Result<std::result::Result<String, Run>> {
    scratch.must_run(Tool::YOSYS, ["-V"])?;
    if language == Language::Verilog {
        return Ok(Ok(format!("read_verilog {}", files.join(" "))));
    }
    scratch.must_run(Tool::GHDL, ["--version"])?;
    let arguments =
        ["--synth", "--std=08", "--out=verilog"].into_iter().chain(files.iter().map(String::as_str)).chain(["-e", top]);
    let run = scratch.run_into(Tool::GHDL.program, arguments, "from_vhdl.v")?;
    // GHDL drops the attribute that keeps Yosys from choosing other codes.
    Ok(if run.succeeded {
        Ok("read_verilog from_vhdl.v; setattr -set fsm_encoding \"none\" w:*".to_owned())
    } else {
        Err(run)
    })
}

/// Reads the files and runs the script on them.
pub fn run(scratch: &Scratch, language: Language, files: &[String], top: &str, script: &str) -> Result<Run> {
    match read(scratch, language, files, top)? {
        Err(run) => Ok(run),
        Ok(commands) => {
            scratch.write("script.ys", format!("{commands}\n{script}\n"))?;
            scratch.run(Tool::YOSYS.program, ["-q", "-s", "script.ys"])
        }
    }
}
