use std::path::PathBuf;

use indexmap::IndexMap;
use itertools::Itertools;
use serde::Serialize;

use super::console::{Console, table};
use super::options::{DesignArgs, Elaboration, ModelArgs, StimulusArgs};
use super::output::{self, Force};
use super::prepare::OnFailure;
use crate::diagnostic::{Result, count};
use crate::machine::Design;
use crate::model::quoted;
use crate::sim::wrapped::WrappedRun;
use crate::sim::{CoreRun, Coverage, Ports, Simulator, Stimulus, trace};

const DEFAULT_TICKS: usize = 100;
/// The table shows this many ticks; `--json` and `--vcd` have them all.
const SHOWN_TICKS: usize = 200;

/// Run the reference simulator
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl sim examples/two_starts.sup --ticks 20 --vcd build/two_starts.vcd")]
pub struct Args {
    /// Write the trace, with state names, as a VCD
    #[arg(long, value_name = "FILE")]
    vcd: Option<PathBuf>,
    #[command(flatten)]
    force: Force,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    stimulus: StimulusArgs,
}

/// The design after reset or after a tick.
#[derive(Serialize)]
struct Entry<'a> {
    enabled: Vec<&'a str>,
    /// The inputs that were high at the tick.
    events: Vec<&'a str>,
    states: IndexMap<&'a str, &'a str>,
    fault: bool,
    /// Whether there has been a reset since the entry before.
    reset: bool,
    unspecified: bool,
}

fn entries<'a>(design: &'a Design, stimulus: &'a Stimulus) -> impl Iterator<Item = Entry<'a>> {
    let (mut simulator, mut was_reset) = (Simulator::new(design), false);
    stimulus.cycles().iter().enumerate().filter_map(move |(number, cycle)| {
        let unspecified = !simulator.clock_watched(cycle, |_, _, _| {});
        was_reset |= cycle.reset;
        (cycle.tick || number == 0).then(|| Entry {
            enabled: design
                .outputs
                .iter()
                .zip(simulator.outputs())
                .filter(|(_, high)| *high)
                .map(|(output, _)| output.name.as_str())
                .collect(),
            events: cycle
                .raised
                .iter()
                .filter(|_| !cycle.reset)
                .map(|&input| design.inputs[input].name.as_str())
                .collect(),
            states: design
                .machines
                .iter()
                .enumerate()
                .map(|(index, machine)| (machine.name.as_str(), simulator.state_name(index)))
                .collect(),
            fault: simulator.fault(),
            reset: std::mem::take(&mut was_reset),
            unspecified,
        })
    })
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    args.vcd.iter().try_for_each(|path| output::check(path, args.force))?;
    let Elaboration { translation, layout, wrapper, .. } =
        args.design.elaborate(&args.model, OnFailure::Warn, console)?;
    let design = &translation.design;
    // A stimulus file, or a walk without disturbances, speaks of the core's ports.
    let wrapper = wrapper
        .filter(|_| args.stimulus.stimulus.is_none() && !args.stimulus.undisturbed)
        .map(|(wrapper, _)| wrapper.hurried());
    let ticks = args.stimulus.ticks.unwrap_or(DEFAULT_TICKS);
    let wrapped = |wrapper| WrappedRun::for_ticks(design, wrapper, ticks, args.stimulus.seed);
    let stimulus = match &wrapper {
        Some(wrapper) => Stimulus::new(wrapped(wrapper).core_cycles()),
        None => args.stimulus.stimulus(&translation, DEFAULT_TICKS, &mut console.notes)?,
    };
    if let Some(path) = &args.vcd {
        output::write(path, args.force, |out| match &wrapper {
            Some(wrapper) => trace::write_vcd(out, &Ports::of_wrapper(wrapper, &layout), &layout, wrapped(wrapper)),
            None => trace::write_vcd(out, &Ports::of_core(&layout), &layout, CoreRun::new(design, &stimulus)),
        })?;
    }
    let coverage = Coverage::measure(design, &stimulus);
    let json = || Report { trace: Trace { design, stimulus: &stimulus }, coverage: &coverage };
    console.result(json, || {
        let list = |names: &[&str]| {
            if names.is_empty() { "-".to_owned() } else { names.iter().map(|name| quoted(name)).join(" ") }
        };
        let rows = entries(design, &stimulus).take(SHOWN_TICKS + 1).enumerate().map(|(tick, entry)| {
            let flags = [(entry.reset, "after reset"), (entry.unspecified, "unspecified"), (entry.fault, "fault")];
            let remarks = flags.iter().filter(|(is_set, _)| *is_set).map(|(_, remark)| remark).join(", ");
            [
                tick.to_string(),
                list(&entry.events),
                list(&entry.states.values().copied().collect_vec()),
                list(&entry.enabled),
                remarks,
            ]
        });
        let heading = ["tick", "events", "state", "enabled", ""].map(str::to_owned);
        let more = if stimulus.tick_count() > SHOWN_TICKS { "... (--json and --vcd give every tick)\n" } else { "" };
        format!(
            "{}{more}coverage of {}: {coverage}",
            table([heading].into_iter().chain(rows)),
            count(stimulus.tick_count(), "tick")
        )
    });
    Ok(())
}

#[derive(Serialize)]
struct Report<'a> {
    trace: Trace<'a>,
    coverage: &'a Coverage,
}

/// Serialises entry by entry, so that a long trace is never held in memory.
struct Trace<'a> {
    design: &'a Design,
    stimulus: &'a Stimulus,
}

impl Serialize for Trace<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_seq(entries(self.design, self.stimulus))
    }
}
