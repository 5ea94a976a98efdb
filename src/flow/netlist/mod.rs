//! Simulates what synthesis made: the core's netlist, and the bitstream unpacked back to Verilog.

mod led_driver;
mod replay;
mod unpack;
mod upset;

use std::time::Duration;

use super::bitstream::Target;
use super::outcome::Outcome;
use crate::diagnostic::{Result, Status};
use crate::emit::Language;
use crate::folder::Folder;
use crate::io::Wrapper;
use crate::sim::wrapped::WrappedRun;
use crate::sim::{CoreRun, Ports, Stimulus};
use crate::tools::scratch::Scratch;
use crate::tools::simulators::Author;
use crate::tools::tool::Tool;
use crate::tools::yosys::{self, DROP_NOTES, Sources};
use replay::replay;

/// Nine seconds or so of a 12 MHz clock.
const MOST_DEFAULT_CLOCKS: u64 = 100_000_000;

#[derive(Clone, Copy)]
pub struct Options {
    pub time_limit: Duration,
    /// For the wrapper, whose waits cannot be shortened once they are gates.
    pub clocks: Option<u64>,
    pub seed: u64,
}

pub fn simulate(folder: &Folder, stimulus: &Stimulus, options: Options) -> Result<Vec<Outcome>> {
    let mut outcomes = Vec::new();
    for language in folder.manifest.languages() {
        outcomes.extend(of_language(folder, language, stimulus, &options)?);
    }
    if let Some((target, language)) = Target::of(folder).zip(folder.manifest.languages().next()) {
        outcomes.extend(of_bitstreams(folder, &target, language, &options)?);
    }
    Ok(outcomes)
}

fn of_language(folder: &Folder, language: Language, stimulus: &Stimulus, options: &Options) -> Result<Vec<Outcome>> {
    Tool::require(&[yosys::tools(language), &[Tool::IVERILOG, Tool::VVP]].concat())?;
    let [core, upset, wrapped] =
        ["netlist", "upset", "netlist-wrapper"].map(|stem| format!("{stem}-{}", language.name().to_lowercase()));
    let (scratch, layout) = (Scratch::new(options.time_limit)?, &folder.build.layout);

    let run = || CoreRun::new(folder.build.design(), stimulus, layout.reset);
    let mut outcomes = match synthesise(folder, &scratch, language, &[], &layout.top)? {
        Some(complaint) => vec![Outcome::failed(&core, complaint)],
        None => vec![
            replay(&core, &scratch, &NETLIST, &Ports::of_core(layout), run)?,
            upset::test(&upset, &scratch, folder)?,
        ],
    };

    // On a board the bitstream covers the wrapper.
    if let (Some(wrapper), Some(entry), None) =
        (&folder.build.wrapper, &folder.manifest.wrapper, &folder.manifest.board)
    {
        outcomes.push(match synthesise(folder, &scratch, language, entry.hdl.of(language), &entry.top)? {
            Some(complaint) => Outcome::failed(&wrapped, complaint),
            None => replay_at_pins(&wrapped, &scratch, &NETLIST, folder, wrapper, options)?,
        });
    }
    Ok(outcomes)
}

fn of_bitstreams(folder: &Folder, target: &Target, language: Language, options: &Options) -> Result<Vec<Outcome>> {
    let fresh = match target.make(language, options.time_limit) {
        Err(failure) if failure.status == Status::Rejected => {
            return Ok(vec![Outcome::failed("bitstream", failure.to_string())]);
        }
        made => made?.0,
    };

    // The file that would be flashed may be older than the HDL, or come from the other language.
    let stored = std::fs::read(folder.path.join(&target.entry.bitstream)).ok().filter(|stored| *stored != fresh);
    let mut outcomes = Vec::new();
    for (name, bytes) in [("bitstream", fresh)].into_iter().chain(stored.map(|stored| ("bitstream-file", stored))) {
        let scratch = Scratch::new(options.time_limit)?;
        outcomes.push(match unpack::unpack(&scratch, &bytes, target)? {
            Some(complaint) => Outcome::failed(name, complaint),
            None => replay_at_pins(name, &scratch, &unpack::FILES, folder, target.wrapper, options)?,
        });
    }
    Ok(outcomes)
}

fn replay_at_pins(
    name: &str,
    scratch: &Scratch,
    netlist: &[&str],
    folder: &Folder,
    wrapper: &Wrapper,
    options: &Options,
) -> Result<Outcome> {
    let (layout, clocks) = (&folder.build.layout, options.clocks.unwrap_or_else(|| default_clocks(wrapper)));
    let run = || WrappedRun::new(folder.build.design(), wrapper, clocks, options.seed).with_reset(layout.reset);
    replay(name, scratch, netlist, &Ports::of_wrapper(wrapper, layout), run)
}

/// Long enough to see each wait run out a few times.
fn default_clocks(wrapper: &Wrapper) -> u64 {
    let steady = wrapper.sensors.iter().map(|sensor| sensor.steady_clocks).max().unwrap_or(0);
    let timers = wrapper
        .timers
        .iter()
        .map(|timer| timer.ticks)
        .chain(wrapper.rests.iter().map(|rest| rest.ticks))
        .map(|ticks| ticks.saturating_mul(wrapper.tick_clocks))
        .fold(0, u64::saturating_add);
    (100 * wrapper.tick_clocks.max(steady))
        .saturating_add(timers.saturating_mul(3) / 2)
        .clamp(20_000, MOST_DEFAULT_CLOCKS)
}

const NETLIST: [&str; 2] = ["netlist.v", "cells.v"];

/// Leaves the netlist, the models of its cells, and the netlist as JSON. Returns what is wrong, if anything.
fn synthesise(
    folder: &Folder,
    scratch: &Scratch,
    language: Language,
    more: &[String],
    top: &str,
) -> Result<Option<String>> {
    let files = [folder.manifest.core(language), more].concat();
    scratch.copy_in(&folder.path, &files)?;
    // The test of upsets finds the registers by name, and Yosys may prefer another name for the same wire.
    let script = format!(
        "setattr -set keep 1 w:state_q; {} -top {top}; {DROP_NOTES}; rename -hide t:SB_DFF*; rename -enumerate -pattern ff% t:SB_DFF*; write_json netlist.json
         splitnets; opt_clean -purge; write_verilog -noattr netlist.v; write_file cells.v +/ice40/cells_sim.v",
        folder.manifest.synthesis()
    );
    let run = yosys::run(scratch, Sources { language, author: Author::Sup2hdl, files: &files, top }, &script)?;
    Ok((!run.succeeded).then(|| format!("the HDL does not synthesise:\n{}", run.complaint())))
}
