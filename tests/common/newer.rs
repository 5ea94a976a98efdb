//! Newer tools than Debian's, which `make tools` installs from PyPI.

use super::{Output, Sandbox, project};

#[derive(Clone, Copy)]
pub enum Newer {
    Yosys,
    Nextpnr,
    Verilator,
}

impl Sandbox {
    /// Puts the tools into `bin`, where [`Sandbox::shell_with_bin`] finds them first.
    pub fn install(&self, tools: &[Newer]) {
        let python = project("target/python");
        let yowasp = |name: &str| {
            let cache = project("target/yowasp");
            format!("YOWASP_CACHE_DIR='{}' exec '{}/bin/yowasp-{name}' \"$@\"", cache.display(), python.display())
        };
        for tool in tools {
            match tool {
                Newer::Yosys => self.fake_tool("yosys", &yowasp("yosys")),
                Newer::Nextpnr => self.fake_tool("nextpnr-ice40", &yowasp("nextpnr-ice40")),
                Newer::Verilator => {
                    // The package's own launcher sets these too, but would prefer a Verilator that is on the PATH.
                    let flags = "CXXFLAGS='--std=c++20 -DVL_TIME_CONTEXT'";
                    let root = format!("$(echo '{}'/lib/*/site-packages/verilator)", python.display());
                    self.fake_tool(
                        "verilator",
                        &format!("export {flags} VERILATOR_ROOT={root}; exec \"$VERILATOR_ROOT/bin/verilator\" \"$@\""),
                    );
                }
            }
        }
    }

    /// A shell in which `bin` comes first on the PATH, and `sup2hdl` is the program under test.
    pub fn shell_with_bin(&self, script: &str) -> Output {
        self.shell(&format!("PATH=\"$PWD/bin:$(dirname '{}'):$PATH\"; {script}", super::BINARY))
    }
}
