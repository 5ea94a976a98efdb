use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use itertools::Itertools;
use serde::Serialize;

use super::by_method;
use super::console::Console;
use super::options::{DesignArgs, ModelArgs};
use super::output::{self, Force};
use super::stimulus::StimulusArgs;
use super::summary::{Summary, Watcher};
use super::trace::Trace;
use crate::diagnostic::{Result, count};
use crate::driver::{self, Build, Job, OnFailure, Prepared};
use crate::model::quoted;
use crate::rtl::Layout;
use crate::sim::wrapped::WrappedRun;
use crate::sim::{Coverage, Ports, Simulator, Sink, Stimulus, vcd, wave};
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
        ("--unit-prefix", hardware.unit_prefix.is_some()),
        ("--reset", hardware.reset != Default::default()),
        ("--board", hardware.board.is_some()),
        ("--io", hardware.io.is_some()),
    ];
    driver::warn_of_idle(&options, "in software", &mut console.notes);

    by_method::run_in_software(&model, args.window, (&args.stimulus, DEFAULT_TICKS), job.limits, console)
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    let progress = console.progress();
    let job = args.design.job(&args.model, OnFailure::Warn, &*progress);
    if args.mechanism || args.window.is_some() {
        return run_in_software(args, &job, console);
    }
    if let Some(path) = &args.vcd {
        args.model.check_output(path, args.force, console)?;
    }
    let (Build { prepared, modelled, layout, wrapper, .. }, _) = driver::elaborate(&job, &mut console.notes)?;
    let design = &modelled.design;

    // A stimulus file, or a walk without disturbances, speaks of the core's ports.
    let is_at_pins = args.stimulus.stimulus.is_none() && !args.stimulus.undisturbed;
    let wrapper = wrapper.filter(|_| is_at_pins).map(|wrapper| wrapper.with_short_waits());
    let ticks = args.stimulus.ticks_or(DEFAULT_TICKS)?;
    let wrapped = |wrapper| WrappedRun::for_ticks(design, wrapper, ticks, args.stimulus.seed).with_reset(layout.reset);

    let kept_ticks = if args.speed || console.is_json() { usize::MAX } else { SHOWN_TICKS };
    let mut watcher = Watcher::new(&prepared.model, design, kept_ticks);
    let mut play = |sink: Sink| args.stimulus.play(&modelled, DEFAULT_TICKS, &mut console.notes, sink);
    match (&wrapper, &args.vcd) {
        (Some(wrapper), vcd) => {
            wrapped(wrapper).core_stimulus().play(&mut |cycle| watcher.clock(cycle));
            if let Some(path) = vcd {
                let ports = Ports::of_wrapper(wrapper, &layout);
                output::write(path, args.force, |out| vcd::write(out, &ports, &layout, wrapped(wrapper)))?;
                write_save_file(path, &ports, &layout)?;
            }
        }
        (None, Some(path)) => play_into_vcd(path, args.force, (design, &layout), play, &mut watcher)?,
        (None, None) => play(&mut |cycle| watcher.clock(cycle))?,
    }

    show(args, design, &watcher.finish(), console);
    Ok(())
}

fn show(args: &Args, design: &System, summary: &Summary, console: &mut Console) {
    let Summary { stimulus, ticks, coverage, goals } = summary;
    if args.speed {
        let rate = ticks_a_second(design, stimulus);
        return console
            .result(|| serde_json::json!({ "ticks_a_second": rate }), || format!("{rate:.0} ticks a second"));
    }

    let trace = Trace { design, stimulus };
    console.result(
        || Report { trace, coverage, goals },
        || {
            let shown = if args.wave { wave::draw(design, stimulus, WAVE_WIDTH) } else { trace.to_table(SHOWN_TICKS) };
            let more = if *ticks > SHOWN_TICKS { "... (--json and --vcd give every tick)\n" } else { "" };
            let reached =
                goals.iter().map(|(goal, &times)| format!("goal {}: {}\n", quoted(goal), count(times, "time")));
            format!("{shown}{more}{}coverage of {}: {coverage}", reached.format(""), count(*ticks, "tick"))
        },
    );
}

fn play_into_vcd(
    path: &Path,
    force: Force,
    (design, layout): (&System, &Layout),
    play: impl FnOnce(Sink) -> Result<()>,
    watcher: &mut Watcher,
) -> Result<()> {
    let mut played = Ok(());
    let written = output::write(path, force, |out| {
        let mut trace = vcd::CoreTrace::new(out, design, layout)?;
        played = play(&mut |cycle| {
            trace.clock(cycle);
            watcher.clock(cycle)
        });
        // A stimulus with an error leaves no trace behind.
        if played.is_ok() { trace.finish() } else { Err(std::io::ErrorKind::InvalidData.into()) }
    });

    played.and(written)?;
    write_save_file(path, &Ports::of_core(layout), layout)
}

/// One that GTKWave has written since is the user's arrangement, and stays.
fn write_save_file(trace: &Path, ports: &Ports, layout: &Layout) -> Result<()> {
    let save_file = trace.with_extension("gtkw");
    let is_vcd = trace.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("vcd"));
    if is_vcd && output::check(&save_file, Force { force: false }).is_ok() {
        let text = wave::save_file(&trace.file_name().unwrap_or_default().to_string_lossy(), ports, layout);
        output::replace(&save_file, |out| out.write_all(text.as_bytes()))?;
    }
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
            std::hint::black_box((&outputs, if is_mealy { simulator.mealy_outputs(&cycle.raised).len() } else { 0 }));
        }
        rounds += 1;
    }
    (rounds * stimulus.tick_count()) as f64 / start.elapsed().as_secs_f64()
}

#[derive(Serialize)]
struct Report<'a> {
    trace: Trace<'a>,
    coverage: &'a Coverage,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    goals: &'a IndexMap<&'a str, usize>,
}
