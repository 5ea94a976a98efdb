//! Wall-clock time and peak memory of a whole process.

use std::fmt;
use std::time::Instant;

use crate::common::{BINARY, Output, Sandbox};

pub struct Cost {
    pub seconds: f64,
    pub megabytes: f64,
    pub output: Output,
}

/// The fastest of `runs`. Memory is the peak resident size, from GNU time.
pub fn measure(sandbox: &Sandbox, program: &str, arguments: &str, runs: usize) -> Cost {
    let once = |_| {
        let start = Instant::now();
        let mut command = sandbox.command("time");
        command.env_remove("OBJCACHE").args(["-q", "-f", "%M", "-o", "peak", program]);
        let output = Output::of(command.args(arguments.split_whitespace()));
        let seconds = start.elapsed().as_secs_f64();
        Cost { seconds, megabytes: sandbox.read("peak").trim().parse::<f64>().unwrap() / 1024.0, output }
    };
    (0..runs).map(once).min_by(|a, b| a.seconds.total_cmp(&b.seconds)).unwrap()
}

/// A sup2hdl command that must succeed.
pub fn sup2hdl(sandbox: &Sandbox, arguments: &str, runs: usize) -> Cost {
    let cost = measure(sandbox, BINARY, arguments, runs);
    Cost { output: cost.output.ok(), ..cost }
}

/// Two cells of a table.
impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:.digits$} s | {:.0} MB",
            self.seconds,
            self.megabytes,
            digits = if self.seconds < 1.0 { 3 } else { 1 }
        )
    }
}
