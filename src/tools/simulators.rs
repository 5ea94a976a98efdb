//! How each HDL simulator compiles and runs a testbench.

use itertools::Itertools;

use super::scratch::{Run, Scratch};
use super::tool::Tool;
use crate::diagnostic::Result;
use crate::emit::Language;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, clap::ValueEnum)]
pub enum HdlSimulator {
    Verilator,
    Ghdl,
    Icarus,
}

/// Who wrote some HDL. Ours keeps to one standard; anyone else's may follow any that the tools know.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Author {
    Sup2hdl,
    Other,
}

impl Author {
    /// Tries a tool's options for each dialect in turn. Returns the first that works, or else the first with its complaint.
    fn in_some_dialect(
        self,
        ours: &'static str,
        [usual, other]: [&'static str; 2],
        attempt: impl Fn(&str) -> Result<Run>,
    ) -> Result<(&'static str, Run)> {
        let dialect = if self == Self::Sup2hdl { ours } else { usual };
        let first = attempt(dialect)?;
        if first.succeeded || self == Self::Sup2hdl {
            return Ok((dialect, first));
        }
        let second = attempt(other)?;
        Ok(if second.succeeded { (other, second) } else { (dialect, first) })
    }

    /// The first dialect's complaint is the one that is shown, so it is SystemVerilog if the files say so.
    pub fn in_some_verilog(
        self,
        files: &[String],
        [ours, plain, system]: [&'static str; 3],
        attempt: impl Fn(&str) -> Result<Run>,
    ) -> Result<Run> {
        let is_system_verilog = files.iter().any(|file| file.ends_with(".sv"));
        Ok(self.in_some_dialect(ours, if is_system_verilog { [system, plain] } else { [plain, system] }, attempt)?.1)
    }

    /// Courses still teach Synopsys's packages, and VHDL-93 allows names that are keywords now.
    pub fn in_some_vhdl(self, attempt: impl Fn(&str) -> Result<Run>) -> Result<(&'static str, Run)> {
        let dialects = ["--std=08 -fsynopsys -fexplicit -frelaxed", "--std=93c -fsynopsys -fexplicit -C"];
        self.in_some_dialect("--std=08", dialects, attempt)
    }
}

/// What to simulate. The files are in the scratch folder.
pub struct Bench<'a> {
    pub top: &'a str,
    pub author: Author,
    /// Ours are in compile order.
    pub design: &'a [String],
    pub testbench: &'a [String],
    /// Where the trace goes.
    pub trace: &'a str,
}

pub enum Simulation {
    DoesNotCompile(Run),
    Ran {
        run: Run,
        /// The kinds of Verilator's warnings, at which it would stop unless told not to.
        warnings: Vec<String>,
    },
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

    /// Fails unless one of those that fit is installed, or all of them if any were `chosen`.
    pub fn require_enough(fitting: &[Self], chosen: &[Self]) -> Result<()> {
        if chosen.is_empty() && fitting.iter().any(|own| own.is_installed()) { Ok(()) } else { Self::require(fitting) }
    }

    pub fn simulate(self, scratch: &Scratch, bench: &Bench) -> Result<Simulation> {
        scratch.version(self.tools()[0])?;
        match self {
            Self::Verilator => in_verilator(scratch, bench),
            Self::Ghdl => in_ghdl(scratch, bench),
            Self::Icarus => in_icarus(scratch, bench),
        }
    }
}

impl Bench<'_> {
    /// The testbench goes first, so that the design takes its timescale.
    fn verilog_files(&self) -> String {
        [self.testbench, self.design].concat().join(" ")
    }
}

fn in_icarus(scratch: &Scratch, bench: &Bench) -> Result<Simulation> {
    let compiled = bench.author.in_some_verilog(bench.design, ["-g2005", "-g2005", "-g2012"], |dialect| {
        let command = format!("{dialect} -s {} -o sim.vvp {}", bench.top, bench.verilog_files());
        scratch.run(Tool::IVERILOG.program, command.split(' '))
    })?;
    if !compiled.succeeded {
        return Ok(Simulation::DoesNotCompile(compiled));
    }

    let run = scratch.run(Tool::VVP.program, ["-n", "sim.vvp", &format!("+vcd={}", bench.trace)])?;
    Ok(Simulation::Ran { run, warnings: Vec::new() })
}

/// Leaves the units in GHDL's library.
pub fn analyse_vhdl(scratch: &Scratch, author: Author, dialect: &str, files: &[String], top: &str) -> Result<Run> {
    let ghdl = |command: String| scratch.run(Tool::GHDL.program, command.split(' '));
    if author == Author::Sup2hdl {
        return ghdl(format!("-a {dialect} {}", files.join(" ")));
    }

    // This way GHDL finds the compile order itself.
    let listed = ghdl(format!("-i {dialect} {}", files.join(" ")))?;
    if listed.succeeded { ghdl(format!("-m {dialect} {top}")) } else { Ok(listed) }
}

fn in_ghdl(scratch: &Scratch, bench: &Bench) -> Result<Simulation> {
    let files = [bench.design, bench.testbench].concat();
    let (dialect, compiled) =
        bench.author.in_some_vhdl(|dialect| analyse_vhdl(scratch, bench.author, dialect, &files, bench.top))?;
    if !compiled.succeeded {
        return Ok(Simulation::DoesNotCompile(compiled));
    }

    let command = format!("--elab-run {dialect} {} --vcd={}", bench.top, bench.trace);
    let run = scratch.run(Tool::GHDL.program, command.split(' '))?;
    Ok(Simulation::Ran { run, warnings: Vec::new() })
}

fn in_verilator(scratch: &Scratch, bench: &Bench) -> Result<Simulation> {
    // With its optimisation of bit operations, Verilator 5.006 simulates `hdl-tests/airlock.sup` wrongly.
    const OPTIONS: &str = "-fno-const-bit-op-tree --cc --exe --main --timing --trace --no-trace-params --trace-max-width 65536 -Wno-fatal \
        --x-assign unique --x-initial unique --prefix Vsim";
    let dialects = ["", "-Wno-BLKANDNBLK +1364-2005ext+v", "-Wno-BLKANDNBLK"];
    let compiled = bench.author.in_some_verilog(bench.design, dialects, |dialect| {
        let command = format!("{OPTIONS} {dialect} --top-module {} {}", bench.top, bench.verilog_files());
        scratch.run(Tool::VERILATOR.program, command.split_whitespace())
    })?;
    if !compiled.succeeded {
        return Ok(Simulation::DoesNotCompile(compiled));
    }
    let kinds = compiled.log.lines().filter_map(|line| line.strip_prefix("%Warning-")?.split(':').next());
    let warnings = kinds.unique().map(str::to_owned).collect();

    // A run is short, so optimising the C++ would cost more than it saves.
    let program = compile_model(scratch, "-O0")?;
    // Verilator has no `x`. So that a design cannot rely on one, it is tried as ones, as random bits and as zeros.
    let run_with = |fill: u8| {
        let arguments = format!("+verilator+rand+reset+{fill} +verilator+seed+1 +vcd={}", bench.trace);
        scratch.run(&program, arguments.split(' '))
    };
    let mut run = run_with(1)?;
    for fill in [2, 0] {
        if run.succeeded {
            run = run_with(fill)?;
        }
    }
    Ok(Simulation::Ran { run, warnings })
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
