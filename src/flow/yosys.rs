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
    if !run.succeeded {
        return Ok(Err(run));
    }
    scratch.write("from_vhdl.v", with_numbers(&scratch.read_text("from_vhdl.v")?))?;
    // GHDL drops the attribute that keeps Yosys from choosing other codes.
    Ok(Ok("read_verilog from_vhdl.v; setattr -set fsm_encoding \"none\" w:*".to_owned()))
}

/// GHDL 2.0 writes a constant of more than 32 bits in quotes, which Verilog reads as characters.
fn with_numbers(verilog: &str) -> String {
    let line = |line: &str| {
        let pieces = line.split('"').enumerate().map(|(position, piece)| match position % 2 {
            0 => piece.to_owned(),
            _ if !piece.is_empty() && piece.chars().all(|c| "01XZxz".contains(c)) => {
                format!("{}'b{piece}", piece.len())
            }
            _ => format!("\"{piece}\""),
        });
        pieces.collect::<String>()
    };
    verilog.split_inclusive('\n').map(line).collect()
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
