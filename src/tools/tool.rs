//! The outside programs, and the versions of them that will do.

use itertools::Itertools;

use crate::diagnostic::{Diagnostic, Result};

#[derive(Clone, Copy)]
pub struct Tool {
    pub program: &'static str,
    /// The Debian and Ubuntu package that has it.
    pub package: &'static str,
    pub minimum: Option<Minimum>,
}

#[derive(Clone, Copy)]
pub struct Minimum {
    /// Makes the tool print its version.
    pub option: &'static str,
    version: [u32; 2],
}

impl Tool {
    pub const VERILATOR: Self = Self::new("verilator", "verilator").at_least([5, 0], "--version");
    pub const CXX: Self = Self::new("g++", "g++");
    pub const MAKE: Self = Self::new("make", "make");
    pub const GHDL: Self = Self::new("ghdl", "ghdl").at_least([2, 0], "--version");
    pub const IVERILOG: Self = Self::new("iverilog", "iverilog").at_least([11, 0], "-V");
    pub const VVP: Self = Self::new("vvp", "iverilog");
    pub const YOSYS: Self = Self::new("yosys", "yosys").at_least([0, 23], "-V");
    pub const NEXTPNR: Self = Self::new("nextpnr-ice40", "nextpnr-ice40").at_least([0, 4], "--version");
    pub const ICEPACK: Self = Self::new("icepack", "fpga-icestorm");
    pub const ICEUNPACK: Self = Self::new("iceunpack", "fpga-icestorm");
    pub const ICEBOX_VLOG: Self = Self::new("icebox_vlog", "fpga-icestorm");
    pub const ABC: Self = Self::new("yosys-abc", "yosys");

    const fn new(program: &'static str, package: &'static str) -> Self {
        Self { program, package, minimum: None }
    }

    const fn at_least(self, version: [u32; 2], option: &'static str) -> Self {
        Self { minimum: Some(Minimum { option, version }), ..self }
    }

    pub fn is_installed(self) -> bool {
        let path = std::env::var_os("PATH").unwrap_or_default();
        let file = format!("{}{}", self.program, std::env::consts::EXE_SUFFIX);
        std::env::split_paths(&path).any(|folder| folder.join(&file).is_file())
    }

    pub fn install_command(tools: &[Self]) -> String {
        format!("sudo apt-get install {}", tools.iter().map(|tool| tool.package).unique().join(" "))
    }

    pub fn require(tools: &[Self]) -> Result<()> {
        let missing = tools.iter().copied().filter(|tool| !tool.is_installed()).collect_vec();
        if missing.is_empty() {
            return Ok(());
        }
        Err(Diagnostic::error(format!("not installed: {}", missing.iter().map(|tool| tool.program).join(", ")))
            .help(format!("on Debian or Ubuntu, run `{}`", Self::install_command(&missing)))
            .unable())
    }
}

impl Minimum {
    /// `printed` is the tool's answer. A build that names no version is taken to be recent.
    pub fn check(self, tool: Tool, printed: &str) -> Result<()> {
        let Some((written, version)) = version_in(printed) else { return Ok(()) };
        if version >= self.version {
            return Ok(());
        }

        let [major, minor] = self.version;
        let error =
            Diagnostic::error(format!("{} {written} is too old: sup2hdl needs {major}.{minor} or later", tool.program));
        Err(error
            .help("install a newer one, such as the OSS CAD Suite's; `verify --sim` chooses other simulators")
            .unable())
    }
}

/// The first word of the form `1.2`, as written and as numbers.
fn version_in(printed: &str) -> Option<(&str, [u32; 2])> {
    let words = printed.lines().take(2).flat_map(|line| line.split(|c: char| !c.is_ascii_digit() && c != '.'));
    for word in words {
        let mut numbers = word.split('.').map(str::parse);
        if let (Some(Ok(major)), Some(Ok(minor))) = (numbers.next(), numbers.next()) {
            return Some((word, [major, minor]));
        }
    }
    None
}
