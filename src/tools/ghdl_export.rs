//! VHDL to Verilog through GHDL's synthesis, with the faults of GHDL 2.0's export put right.

use rustc_hash::FxHashMap;

use super::scratch::{Run, Scratch};
use super::simulators::{Author, analyse_vhdl};
use super::tool::Tool;
use super::yosys::Sources;
use crate::diagnostic::Result;

/// Leaves the Verilog in `file`, unless the run fails. `dialect` holds GHDL's options for the language.
pub fn export(scratch: &Scratch, dialect: &str, sources: Sources, file: &str) -> Result<Run> {
    scratch.version(Tool::GHDL)?;
    // Given the files themselves, synthesis would bind other architectures than a simulation does. Ours have one each, and
    // to analyse them would compile them too.
    let mut unit = format!("{} -e {}", sources.files.join(" "), sources.top);
    if sources.author == Author::Other {
        let analysed = analyse_vhdl(scratch, sources.author, dialect, sources.files, sources.top)?;
        if !analysed.succeeded {
            return Ok(analysed);
        }
        unit = sources.top.to_owned();
    }
    let synthesise = |format: &str| {
        // Assertions are for simulation, and would come out as `$fatal`.
        let command = format!("--synth {dialect} --no-formal --out={format} {unit}");
        scratch.run_into(Tool::GHDL.program, command.split(' '), file)
    };

    let run = synthesise("verilog")?;
    if !run.succeeded {
        return Ok(run);
    }
    let mut verilog = scratch.read_text(file)?;

    if verilog.matches("endcase").count() > verilog.matches("default:").count() {
        synthesise("raw-vhdl")?;
        verilog = with_defaults(&verilog, &scratch.read_text(file)?);
    }
    scratch.write(file, with_numbers(&verilog))?;
    Ok(run)
}

/// The export loses each `when others`, which the same netlist has when it is written as VHDL.
fn with_defaults(verilog: &str, vhdl: &str) -> String {
    let mut defaults = FxHashMap::default();
    let mut selected = "";
    for line in vhdl.lines().map(str::trim) {
        if let Some(("with", rest)) = line.split_once(' ') {
            selected = rest.split(' ').nth(2).unwrap_or_default();
        } else if let Some(value) = line.strip_suffix(" when others;") {
            defaults.insert(selected, as_verilog(value));
        }
    }

    let mut repaired = String::new();
    let mut previous = "";
    for line in verilog.split_inclusive('\n') {
        // A choice reads `4'b0001: n30_o <= n10_o;`.
        let mut words = previous.split_whitespace();
        if let (Some(choice), Some(net), "endcase") = (words.next(), words.next(), line.trim())
            && let Some(value) = defaults.get(net).filter(|_| choice != "default:")
        {
            repaired += &format!("      default: {net} <= {value};\n");
        }
        repaired += line;
        previous = line;
    }
    repaired
}

/// A net, a bit `'X'`, some bits `"01"`, or a run of one bit `(39 downto 0 => 'X')`. Bits stay in quotes, for [`with_numbers`].
fn as_verilog(value: &str) -> String {
    let Some(bit) = value.split('\'').nth(1) else { return value.to_owned() };
    let highest = value.strip_prefix('(').and_then(|rest| rest.split(' ').next()?.parse::<usize>().ok());
    format!("\"{}\"", bit.repeat(highest.unwrap_or(0) + 1))
}

/// The export writes a constant of more than 32 bits in quotes, which Verilog reads as characters.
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
