//! A trace on which the core and the reference differ, in the model's words.

use std::collections::BTreeMap;
use std::io::BufWriter;

use itertools::Itertools;

use super::miter::{Miter, Start, Ticking};
use crate::diagnostic::Result;
use crate::flow::outcome::Outcome;
use crate::model::Bundle;
use crate::rtl::Layout;
use crate::sim::{CoreRun, Cycle, Ports, Simulator, Stimulus, trace, vcd};
use crate::tools::scratch::{Scratch, scratch_failed};

const SHOWN_CYCLES: usize = 40;

/// The inputs at one clock: by the miter's port, least significant bit first.
pub type Frame = BTreeMap<String, Vec<bool>>;

/// The map has a line `input COLUMN BIT PORT` for each input. The trace has a line for each clock, after one for the
/// flip-flops.
pub fn frames(map: &str, trace: &str) -> Vec<Frame> {
    let inputs = map.lines().filter_map(|line| match line.split(' ').collect_vec()[..] {
        ["input", column, bit, port] => Some((port, bit.parse::<usize>().ok()?, column.parse::<usize>().ok()?)),
        _ => None,
    });
    let inputs = inputs.sorted().collect_vec();

    let mut frames = Vec::new();
    for row in trace.lines().skip(1).filter(|row| row.starts_with(['0', '1'])) {
        let mut frame = Frame::new();
        for &(port, _, column) in &inputs {
            frame.entry(port.to_owned()).or_default().push(row.as_bytes().get(column) == Some(&b'1'));
        }
        frames.push(frame);
    }
    frames
}

/// `output` is the one of the miter that rose.
pub fn explain(name: &str, miter: &Miter, output: usize, frames: &[Frame], scratch: &Scratch) -> Result<Outcome> {
    let (design, layout) = (miter.design, miter.layout);
    let signal = miter.outputs().nth(output).unwrap_or_default();
    if miter.start == Start::UnusedCode {
        let (codes, inputs) = (first_codes(&frames[0], layout), describe(&cycle(&frames[0], layout), layout));
        let message =
            format!("an unused code is mishandled: {signal} is wrong\nfrom {codes}\nwith these high: {inputs}");
        return Ok(Outcome::failed(name, message));
    }

    // The difference shows before the last clock's edge.
    let mut cycles = frames.iter().skip(1).map(|frame| cycle(frame, layout)).collect_vec();
    if let Some(last) = cycles.last_mut().filter(|_| miter.ticking == Ticking::Always) {
        last.tick = true;
    }
    let (mut simulator, mut lines) = (Simulator::new(design), Vec::new());
    let at_reset = cycle(&frames[0], layout).raised;
    simulator.clock_with(&Cycle { raised: at_reset.clone(), ..Cycle::reset() }, layout.reset);
    for (number, cycle) in (1..).zip(&cycles) {
        let (state, inputs) = (trace::state_text(&simulator), describe(cycle, layout));
        lines.push(format!("cycle {number}: in {state}, with these high: {inputs}"));
        simulator.clock_with(cycle, layout.reset);
    }
    let shown = lines[lines.len().saturating_sub(SHOWN_CYCLES)..].join("\n");
    let message =
        format!("{signal} differs from the model in cycle {}, after a reset in cycle 0\n{shown}", cycles.len());

    let (file, stimulus) = (format!("{name}.vcd"), Stimulus::from_reset(at_reset, cycles));
    let out = BufWriter::new(scratch.create(&file)?);
    vcd::write(out, &Ports::of_core(layout), layout, CoreRun::new(design, &stimulus, layout.reset))
        .map_err(scratch_failed)?;

    let outcome = Outcome::failed(name, message).with_counterexample(&stimulus.cycles()[..frames.len()], design);
    Ok(Outcome { evidence: scratch.keep(&file).into_iter().collect(), ..outcome })
}

pub fn cycle(frame: &Frame, layout: &Layout) -> Cycle {
    let is_high = |port: &str, index: usize| frame.get(port).and_then(|bits| bits.get(index)) == Some(&true);
    let mut raised = Vec::new();
    for port in &layout.input_ports {
        raised.extend(port.bits.clone().filter(|&bit| is_high(&port.name, port.index_of(bit))));
    }
    Cycle { reset: is_high("rst", 0), tick: is_high("tick", 0), raised }
}

fn describe(cycle: &Cycle, layout: &Layout) -> String {
    let mut words = Vec::new();
    words.extend(cycle.reset.then(|| "rst".to_owned()));
    words.extend(cycle.tick.then(|| "tick".to_owned()));
    words.extend(Bundle::spell_high(&layout.input_ports, &cycle.raised));
    if words.is_empty() { "none".to_owned() } else { words.join(" ") }
}

fn first_codes(frame: &Frame, layout: &Layout) -> String {
    let mut codes = Vec::new();
    for (index, unit) in layout.units.iter().enumerate() {
        let bits = frame.get(&format!("start{index}")).into_iter().flatten().rev();
        codes.push(format!("{}.state_q = {}", unit.instance, bits.map(|&bit| u8::from(bit)).join("")));
    }
    codes.join(", ")
}
