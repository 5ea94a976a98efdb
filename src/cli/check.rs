use super::by_method::findings;
use super::console::Console;
use super::options::ModelArgs;
use crate::automata::Engine;
use crate::diagnostic::Result;

/// Check the properties that a correct controller needs, with a counterexample for each failure
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl check examples/fms.sup")]
pub struct Args {
    /// How to explore the states
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
    #[command(flatten)]
    model: ModelArgs,
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    let progress = console.progress();
    let model = args.model.load(&mut console.notes)?;
    findings::print(&model, args.model.method(&model)?, args.engine, args.model.limits(&*progress), console)
}
