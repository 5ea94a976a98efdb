//! The command line: the only code that prints or sets the exit status.

mod bitstream;
mod boards;
mod build;
mod by_method;
mod check;
mod console;
mod convert;
mod diff;
mod guards;
mod info;
mod junit;
mod manual;
mod mark;
mod new;
mod options;
mod output;
mod properties;
mod report;
mod sim;
mod solution;
mod stimulus;
mod summary;
mod synth;
mod templates;
mod trace;
mod verify;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::diagnostic::Result;
use console::Console;

/// Room for the recursion over decision diagrams and expressions, at the documented limits.
const STACK_BYTES: usize = 256 << 20;

#[derive(Parser)]
#[command(name = "sup2hdl", version, about, max_term_width = 100)]
#[command(after_help = "Exit status: 0 success; 1 the model or design fails; 2 bad usage or unreadable input; \
3 an outside tool is missing or broke, or a limit was reached.")]
struct Cli {
    /// Print the result as one JSON object
    #[arg(long, global = true, display_order = 900)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    New(new::Args),
    Info(info::Args),
    Check(check::Args),
    Synth(synth::Args),
    Build(build::Args),
    Sim(sim::Args),
    Verify(verify::Args),
    Mark(mark::Args),
    Report(report::Args),
    Diff(diff::Args),
    Bitstream(bitstream::Args),
    Boards(boards::Args),
    Convert(convert::Args),
    Templates(templates::Args),
    Completions(manual::Completions),
    Man(manual::Man),
}

impl Command {
    fn run(&self, console: &mut Console) -> Result<()> {
        match self {
            Self::New(args) => new::run(args, console),
            Self::Report(args) => report::run(args, console),
            Self::Completions(args) => manual::completions(args, console),
            Self::Man(_) => manual::man(console),
            Self::Info(args) => info::run(args, console),
            Self::Check(args) => check::run(args, console),
            Self::Synth(args) => synth::run(args, console),
            Self::Build(args) => build::run(args, console),
            Self::Sim(args) => sim::run(args, console),
            Self::Verify(args) => verify::run(args, console),
            Self::Mark(args) => mark::run(args, console),
            Self::Diff(args) => diff::run(args, console),
            Self::Bitstream(args) => bitstream::run(args, console),
            Self::Boards(args) => boards::run(args, console),
            Self::Convert(args) => convert::run(args, console),
            Self::Templates(args) => templates::run(args, console),
        }
    }
}

/// Runs a sup2hdl command line, whose first word is the program's name. Prints what the
/// program would, and returns its exit status.
///
/// ```
/// let status = sup2hdl::run(["sup2hdl", "info", "examples/two_starts.sup"]);
/// assert_eq!(status, std::process::ExitCode::SUCCESS);
/// ```
pub fn run<T: Into<OsString> + Clone>(arguments: impl IntoIterator<Item = T>) -> ExitCode {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(error) => {
            // `--help` and `--version` come this way too.
            let printed = output::unless_pipe_closed(error.print());
            let outcome = printed.map_err(|error| output::cannot_write("-".as_ref(), &error));
            return ExitCode::from(if error.use_stderr() { 2 } else { Console::new(false).finish(outcome) });
        }
    };
    let work = || {
        let mut console = Console::new(cli.json);
        let outcome = cli.command.run(&mut console);
        ExitCode::from(console.finish(outcome))
    };
    std::thread::scope(|scope| match std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(_) => work(),
    })
}
