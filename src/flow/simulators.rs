//! How each HDL simulator compiles and runs a testbench.

use super::tool::{Run, Scratch, Tool};
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::Language;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, clap::ValueEnum)]
pub enum HdlSimulator {
    Verilator,
    Ghdl,
    Icarus,
}

/// What to simulate. The files are in the scratch folder.
pub struct Bench<'a> {
    pub top: &'a str,
    /// In compile order.
    pub design: &'a [String],
    pub testbench: &'a [String],
    /// Where the trace goes.
    pub trace: &'a str,
}

pub enum Simulation {
    DoesNotCompile(Run),
    Ran(Run),
}

impl HdlSimulator {
    pub const ALL: [Self; 3] = [Self::Verilator, Self::Ghdl, Self::Icarus];

    pub fn name(self) -> &'static str {
        match self {
            Self::Verilator => "verilator",
            Self::Ghdl => "ghdl",
            Self::Icarus => "icarus",
        }
    }

    pub fn language(self) -> Language {
        if self == Self::Ghdl { Language::Vhdl } else { Language::Verilog }
    }

    pub fn tools(self) -> &'static [Tool] {
        match self {
            Self::Verilator => &[Tool::VERILATOR, Tool::CXX, Tool::MAKE],
            Self::Ghdl => &[Tool::GHDL],
            Self::Icarus => &[Tool::IVERILOG, Tool::VVP],
        }
    }

    pub fn is_installed(self) -> bool {
        self.tools().iter().all(|tool| tool.is_installed())
    }

    /// Fails unless all of them are installed.
    pub fn require(simulators: &[Self]) -> Result<()> {
        Tool::require(&simulators.iter().flat_map(|simulator| simulator.tools()).copied().collect::<Vec<_>>())
    }

    pub fn simulate(self, scratch: &Scratch, bench: &Bench) -> Result<Simulation> {
        let Bench { top, design, testbench, trace } = *bench;
        // Asking for the version tells a broken tool from HDL that does not compile.
        let version = scratch.must_run(self.tools()[0], [if self == Self::Icarus { "-V" } else { "--version" }])?;
        let words = |options: &str, files: [&[String]; 2]| -> Vec<String> {
            options.split(' ').map(str::to_owned).chain(files.concat()).collect()
        };
        // A Verilog testbench goes first, so that the design takes its timescale.
        let compiled = match self {
            Self::Verilator => {
                refuse_old_verilator(&version.log)?;
                let options = format!(
                    "--cc --exe --main --timing --trace --no-trace-params --trace-max-width 65536 -Wno-fatal --top-module {top} --prefix Vsim"
                );
                scratch.run(Tool::VERILATOR.program, words(&options, [testbench, design]))?
            }
            Self::Ghdl => scratch.run(Tool::GHDL.program, words("-a --std=08", [design, testbench]))?,
            Self::Icarus => scratch
                .run(Tool::IVERILOG.program, words(&format!("-g2005 -s {top} -o sim.vvp"), [testbench, design]))?,
        };
        if !compiled.succeeded {
            return Ok(Simulation::DoesNotCompile(compiled));
        }
        let plusarg = format!("+vcd={trace}");
        Ok(Simulation::Ran(match self {
            // A run is short, so optimising the C++ would cost more than it saves.
            Self::Verilator => scratch.run(compile_model(scratch, "-O0")?, [plusarg])?,
            Self::Ghdl => {
                scratch.run(Tool::GHDL.program, ["--elab-run", "--std=08", top, &format!("--vcd={trace}")])?
            }
            Self::Icarus => scratch.run(Tool::VVP.program, ["-n", "sim.vvp", &plusarg])?,
        }))
    }
}

/// Compiles the C++ that Verilator wrote under the prefix `Vsim`, and returns the program.
pub fn compile_model(scratch: &Scratch, optimisation: &str) -> Result<std::path::PathBuf> {
    let jobs = format!("-j{}", std::thread::available_parallelism().map_or(1, usize::from));
    scratch.must_run(
        Tool::MAKE,
        [
            "-s",
            &jobs,
            "-C",
            "obj_dir",
            "-f",
            "Vsim.mk",
            &format!("OPT_FAST={optimisation}"),
            &format!("OPT_GLOBAL={optimisation}"),
        ],
    )?;
    Ok(scratch.path("obj_dir/Vsim"))
}

fn refuse_old_verilator(version: &str) -> Result<()> {
    let major = version.split([' ', '.']).nth(1).and_then(|major| major.parse::<u32>().ok());
    if major.is_some_and(|major| major < 5) {
        let error = Diagnostic::error(format!("{} cannot run a testbench with delays", version.trim()));
        return Err(error.help("install Verilator 5 or later, or choose another simulator with --sim").unable());
    }
    Ok(())
}
