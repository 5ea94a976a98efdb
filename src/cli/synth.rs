use std::path::PathBuf;

use itertools::Itertools;
use serde_json::json;

use super::by_method::stages::{self, Wanted};
use super::console::{Console, table};
use super::options::ModelArgs;
use super::output::{self, Force};
use crate::check::{self, Property};
use crate::diagnostic::{Diagnostic, Notes, Result, Status, count};
use crate::driver;
use crate::formats;
use crate::limits::Limits;
use crate::model::{Model, Role};
use crate::synth::{Options, synthesize};

/// Synthesise the supremal controllable, nonblocking supervisor of some plants and specs
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  sup2hdl synth examples/small_factory.sup --modular --reduce -o build/supervisors.sup"
)]
pub struct Args {
    /// Write the plants and the supervisors here
    #[arg(short, long, value_name = "OUT.sup")]
    output: Option<PathBuf>,
    /// A local supervisor for each spec, and coordinators where those conflict
    #[arg(long)]
    modular: bool,
    /// Merge states that have the same future
    #[arg(long)]
    minimize: bool,
    /// Small supervisors that, beside the plants, have the same control action; for a net, fewer control places
    #[arg(long)]
    reduce: bool,
    /// Print a net's logical sequence strings
    #[arg(long)]
    strings: bool,
    /// What to write, for a method with stages [default: its controller]
    #[arg(long, value_enum, requires = "output")]
    stage: Option<Wanted>,
    #[command(flatten)]
    force: Force,
    #[command(flatten)]
    model: ModelArgs,
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    args.output.iter().try_for_each(|path| args.model.check_output(path, args.force, console))?;
    let progress = console.progress();
    let limits = args.model.limits(&*progress);

    let mut workspace = args.model.workspace(&mut console.notes)?;
    let events = &workspace.events;
    let is_plain = workspace.signals.unit.is_none()
        && workspace.controller.is_none()
        && !events.activities().any(|event| events[event].is_expected);
    if is_plain && workspace.leave_out(Role::Supervisor) {
        console.notes.push(Diagnostic::note("the model's own supervisors take no part, and are not in the result"));
    }

    let model = driver::model_of(workspace, limits, &mut console.notes)?;
    let write = |result: &Model| {
        let comment = format!("Synthesised by {}.", crate::GENERATOR);
        args.output
            .iter()
            .try_for_each(|path| output::write(path, args.force, |out| formats::sup::write(out, result, &comment)))
    };

    let method = args.model.method(&model)?;
    if (args.modular || args.minimize) && !method.takes_supervisors() {
        let warning = format!("--modular and --minimize change nothing for the method `{}`", method.name());
        console.notes.push(Diagnostic::warning(warning).help("leave them out"));
    }

    let request = stages::Request { stage: args.stage, reduce: args.reduce, strings: args.strings };
    if let Some(result) = stages::synthesize(&model, method, request, limits, console)? {
        return write(&result);
    }

    let options = Options { modular: args.modular, minimize: args.minimize, reduce: args.reduce, limits };
    let result = synthesize(&model, options, &mut console.notes).inspect_err(|failure| {
        if failure.status == Status::Rejected {
            let errors = failure.diagnostics.iter().map(Diagnostic::to_json).collect_vec();
            console.result(|| json!({ "supervisors": [], "errors": errors }), || "no supervisor".to_owned());
        }
    })?;

    let is_sd_controllable = sd_controllability(&result, limits, &mut console.notes);
    write(&result)?;

    let sizes = || {
        result
            .with_role(Role::Supervisor)
            .map(|supervisor| (&supervisor.name, supervisor.states.len(), supervisor.graph.edge_count()))
    };
    let json = || {
        let supervisors = sizes()
            .map(|(name, states, transitions)| json!({ "name": name, "states": states, "transitions": transitions }));
        json!({ "supervisors": supervisors.collect_vec(), "sd_controllable": is_sd_controllable })
    };
    console.result(json, || {
        table(sizes().map(|(name, states, transitions)| {
            [name.clone(), count(states, "state"), count(transitions, "transition")]
        }))
    });
    Ok(())
}

/// `None` for an untimed model, or if the check runs into a limit.
fn sd_controllability(model: &Model, limits: Limits, notes: &mut Notes) -> Option<bool> {
    let options = check::Options::only(&[Property::SdControllable], limits);
    let Ok(report) = model.is_timed().then(|| check::check(model, options))? else {
        notes.push(Diagnostic::warning("whether the result is SD controllable could not be decided within the limits"));
        return None;
    };

    let violation = report.verdicts.get(&Property::SdControllable)?;
    if let Some(violation) = violation {
        let warning =
            Diagnostic::warning("the result is not SD controllable: sampled-data hardware would not behave as it does");
        notes.push(
            violation
                .lines()
                .into_iter()
                .fold(warning, Diagnostic::detail)
                .help("tighten the specs until they say when each event is forced"),
        );
    }
    Some(violation.is_none())
}
