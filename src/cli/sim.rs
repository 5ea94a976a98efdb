use std::borrow::Cow;
use std::path::PathBuf;

use indexmap::IndexMap;
use itertools::Itertools;
use serde::Serialize;

use super::console::{Console, table};
use super::options::{DesignArgs, ModelArgs};
use super::output::{self, Force};
use super::stimulus::StimulusArgs;
use crate::diagnostic::{Diagnostic, Result, count};
use crate::driver::{self, Build, Job, OnFailure, Prepared};
use crate::methods::grafcet::Intersection;
use crate::model::{Controller, quoted};
use crate::sim::wrapped::WrappedRun;
use crate::sim::{CoreRun, Coverage, Ports, Simulator, Stimulus, trace, wave};
use crate::system::System;

const WAVE_WIDTH: usize = 100;
const DEFAULT_TICKS: usize = 100;
/// The table shows this many ticks; `--json` and `--vcd` have them all.
const SHOWN_TICKS: usize = 200;

/// Run the reference simulator
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl sim examples/two_starts.sup --ticks 20 --vcd build/two_starts.vcd")]
pub struct Args {
    /// Write the trace, with state names, as a VCD, and a GTKWave save file beside it
    #[arg(long, value_name = "FILE")]
    vcd: Option<PathBuf>,
    /// Draw a waveform in place of the table
    #[arg(long)]
    wave: bool,
    /// Only measure how many ticks a second the simulator replays from memory
    #[arg(long, conflicts_with_all = ["vcd", "wave", "window", "mechanism"])]
    speed: bool,
    /// Synthesise a Grafcet's controller on-line, looking N plant events ahead
    #[arg(long, value_name = "N", conflicts_with_all = ["vcd", "wave", "mechanism"], value_parser = clap::value_parser!(u16).range(1..))]
    window: Option<u16>,
    /// Run a net in software, which fires its commands itself
    #[arg(long, conflicts_with_all = ["vcd", "wave"])]
    mechanism: bool,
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
    /// The outputs that are high; for Mealy outputs, those that were during the tick.
    enabled: Vec<&'a str>,
    /// The inputs that were high at the tick.
    events: Vec<&'a str>,
    states: IndexMap<&'a str, Cow<'a, str>>,
    fault: bool,
    /// Whether there has been a reset since the entry before.
    reset: bool,
    unspecified: bool,
}

fn entries<'a>(design: &'a System, stimulus: &'a Stimulus) -> impl Iterator<Item = Entry<'a>> {
    let (mut simulator, mut was_reset) = (Simulator::new(design), false);
    let units = design.units();
    stimulus.cycles().iter().enumerate().filter_map(move |(number, cycle)| {
        let mealy = simulator.mealy_outputs(&cycle.raised).filter(|_| !cycle.reset).collect_vec();
        let unspecified = !simulator.clock_watched(cycle, |_, _, _| {});
        was_reset |= cycle.reset;
        (cycle.tick || number == 0).then(|| Entry {
            enabled: (design.outputs.iter().zip(simulator.outputs()).enumerate())
                .filter(|(index, (_, high))| *high || (mealy.contains(index) && !simulator.fault()))
                .map(|(_, (output, _))| output.name.as_str())
                .collect(),
            events: cycle
                .raised
                .iter()
                .filter(|_| !cycle.reset)
                .map(|&input| design.inputs[input].name.as_str())
                .collect(),
            states: units.iter().enumerate().map(|(index, unit)| (unit.name, simulator.state_name(index))).collect(),
            fault: simulator.fault(),
            reset: std::mem::take(&mut was_reset),
            unspecified,
        })
    })
}

/// The two ways of running a model that are no hardware.
fn run_in_software(args: &Args, job: &Job, console: &mut Console) -> Result<()> {
    let Prepared { model, recipe, .. } =
        driver::prepare(args.model.load(&mut console.notes)?, job, &mut console.notes)?;

    // Where no states are listed, the driver has already warned of the two options that are about them.
    let (hardware, lists_states) = (job.hardware, recipe.method.options_for(&model).lists_states);
    let options = [
        ("--codes", hardware.codes.is_some()),
        ("--encoding", lists_states && hardware.encoding != Default::default()),
        ("--minimize", lists_states && recipe.minimize),
        ("--unspecified", recipe.policy != Default::default()),
        ("--top", hardware.top.is_some()),
        ("--board", hardware.board.is_some()),
        ("--io", hardware.io.is_some()),
    ];
    driver::warn_of_idle(&options, "in software", &mut console.notes);

    match (&model.controller, args.window) {
        (Some(Controller::Net(net)), None) => {
            super::mechanism::run(net, &model.events, &args.stimulus, DEFAULT_TICKS, console)
        }
        (Some(Controller::Chart(chart)), Some(size)) => {
            let intersection = Intersection::new(&model, chart, job.limits, &mut console.notes)?;
            super::chart::run_online(&intersection, size.into(), &args.stimulus, DEFAULT_TICKS, console)
        }
        _ => Err(Diagnostic::error("--window is for a Grafcet, and --mechanism for a Petri net")
            .help("leave the option out")
            .into()),
    }
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    let progress = console.progress();
    let job = args.design.job(&args.model, OnFailure::Warn, &*progress);
    if args.mechanism || args.window.is_some() {
        return run_in_software(args, &job, console);
    }
    args.vcd.iter().try_for_each(|path| args.model.check_output(path, args.force, console))?;
    let (Build { modelled: translation, layout, wrapper, .. }, _) = driver::elaborate(&job, &mut console.notes)?;
    let design = &translation.design;
    // A stimulus file, or a walk without disturbances, speaks of the core's ports.
    let wrapper = wrapper
        .filter(|_| args.stimulus.stimulus.is_none() && !args.stimulus.undisturbed)
        .map(|wrapper| wrapper.with_short_waits());
    let ticks = args.stimulus.ticks_or(DEFAULT_TICKS)?;
    let wrapped = |wrapper| WrappedRun::for_ticks(design, wrapper, ticks, args.stimulus.seed);
    let stimulus = match &wrapper {
        Some(wrapper) => Stimulus::new(wrapped(wrapper).core_cycles()),
        None => args.stimulus.stimulus(&translation, DEFAULT_TICKS, &mut console.notes)?,
    };
    if args.speed {
        let rate = ticks_a_second(design, &stimulus);
        console.result(|| serde_json::json!({ "ticks_a_second": rate }), || format!("{rate:.0} ticks a second"));
        return Ok(());
    }
    if let Some(path) = &args.vcd {
        let ports =
            wrapper.as_ref().map_or_else(|| Ports::of_core(&layout), |wrapper| Ports::of_wrapper(wrapper, &layout));
        output::write(path, args.force, |out| match &wrapper {
            Some(wrapper) => trace::write_vcd(out, &ports, &layout, wrapped(wrapper)),
            None => trace::write_vcd(out, &ports, &layout, CoreRun::new(design, &stimulus)),
        })?;
        // A save file that GTKWave has written since is the user's arrangement, and stays.
        let list = path.with_extension("gtkw");
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("vcd"))
            && output::check(&list, Force { force: false }).is_ok()
        {
            let text = wave::save_file(&path.file_name().unwrap_or_default().to_string_lossy(), &ports, &layout);
            output::replace(&list, |out| out.write_all(text.as_bytes()))?;
        }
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
                list(&entry.states.values().map(AsRef::as_ref).collect_vec()),
                list(&entry.enabled),
                remarks,
            ]
        });
        let (inputs, outputs) = if design.reads_levels() { ("inputs", "outputs") } else { ("events", "enabled") };
        let heading = ["tick", inputs, "state", outputs, ""].map(str::to_owned);
        let more = if stimulus.tick_count() > SHOWN_TICKS { "... (--json and --vcd give every tick)\n" } else { "" };
        format!(
            "{}{more}coverage of {}: {coverage}",
            if args.wave {
                wave::draw(design, &stimulus, WAVE_WIDTH)
            } else {
                table([heading].into_iter().chain(rows))
            },
            count(stimulus.tick_count(), "tick")
        )
    });
    Ok(())
}

/// Replays the stimulus for a second, and works out the outputs at every clock.
fn ticks_a_second(design: &System, stimulus: &Stimulus) -> f64 {
    let (mut simulator, start, mut rounds) = (Simulator::new(design), std::time::Instant::now(), 0);
    let (mut outputs, is_mealy) = (Vec::new(), design.has_mealy_outputs());
    while start.elapsed().as_secs() < 1 {
        for cycle in stimulus.cycles() {
            simulator.clock(cycle);
            simulator.write_outputs(&mut outputs);
            std::hint::black_box((&outputs, if is_mealy { simulator.mealy_outputs(&cycle.raised).count() } else { 0 }));
        }
        rounds += 1;
    }
    (rounds * stimulus.tick_count()) as f64 / start.elapsed().as_secs_f64()
}

#[derive(Serialize)]
struct Report<'a> {
    trace: Trace<'a>,
    coverage: &'a Coverage,
}

/// Serialises entry by entry, so that a long trace is never held in memory.
struct Trace<'a> {
    design: &'a System,
    stimulus: &'a Stimulus,
}

impl Serialize for Trace<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        serializer.collect_seq(entries(self.design, self.stimulus))
    }
}
