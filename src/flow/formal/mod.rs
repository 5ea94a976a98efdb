//! Proves that the core in a folder does what its machines do, for unbounded time.
//!
//! Yosys joins the HDL with a plain reference into one circuit whose outputs rise on a difference,
//! and its ABC shows by property-directed reachability that none ever does.

mod miter;
mod reference;

use std::io::BufWriter;
use std::time::Duration;

use itertools::Itertools;

use super::folder::Folder;
use super::outcome::{Outcome, Verdict};
use super::tool::{Scratch, Tool, scratch_failed};
use super::yosys;
use crate::diagnostic::{Result, Status};
use crate::emit::Language;
use crate::machine::Policy;
use crate::sim::{CoreRun, Cycle, Ports, Simulator, Stimulus, trace};
use miter::{Miter, Start};

enum Answer {
    Proven,
    /// The output of the miter that rose, and the levels of its inputs at each clock until then.
    Refuted(usize, Vec<Frame>),
    Unknown(String),
}

/// By the miter's port, least significant bit first.
type Frame = std::collections::BTreeMap<String, Vec<bool>>;

pub fn prove(folder: &Folder, language: Language, time_limit: Duration) -> Result<Outcome> {
    Tool::require(&[yosys::tools(language), &[Tool::ABC]].concat())?;
    let name = &format!("formal-{}", language.name().to_lowercase());
    let (design, layout) = (&folder.translation.design, &folder.layout);
    let scratch = Scratch::new(time_limit)?;
    let files = folder.manifest.core(language);
    scratch.copy_in(&folder.path, files)?;
    let exposed = layout
        .units
        .iter()
        .map(|unit| format!("select -assert-count 1 w:{0}.state_q; expose w:{0}.state_q\n", unit.instance))
        .join("");
    // Undefined bits become free inputs before anything can optimise them away.
    let script = format!(
        "hierarchy -check -top {0}; proc -norom; flatten; hierarchy -top {0}\n{exposed}memory -nordff; setundef -undriven -anyseq; write_rtlil core.il",
        layout.top
    );
    let read = yosys::run(&scratch, language, files, &layout.top, &script)?;
    if !read.succeeded {
        return Ok(Outcome::failed(
            name,
            format!("the HDL does not synthesise, or lacks a machine's `state_q`:\n{}", read.complaint()),
        ));
    }
    scratch.write("reference.v", reference::render(design, layout))?;
    let guards_codes = design.policy != Policy::Free && layout.units.iter().any(|unit| unit.codes.has_unused());
    for start in [Start::Reset, Start::UnusedCode].into_iter().take(1 + usize::from(guards_codes)) {
        let miter = Miter { design, layout, start };
        let answer = solve(&scratch, &miter, time_limit).or_else(|failure| match failure.status {
            Status::Unable => Ok(Answer::Unknown(failure.diagnostics[0].message().to_owned())),
            _ => Err(failure),
        });
        match answer? {
            Answer::Proven => {}
            Answer::Unknown(why) => {
                return Ok(Outcome::new(name, Verdict::Unknown, format!("neither proven nor refuted: {why}")));
            }
            Answer::Refuted(output, frames) => return explain(name, folder, &miter, output, &frames, &scratch),
        }
    }
    let inputs = if design.policy == Policy::Free { "every specified input sequence" } else { "every input sequence" };
    Ok(Outcome::new(
        name,
        Verdict::Passed,
        format!("proven for {inputs}{}", if guards_codes { " and every unused code" } else { "" }),
    ))
}

fn solve(scratch: &Scratch, miter: &Miter, time_limit: Duration) -> Result<Answer> {
    scratch.write("miter.v", miter.render())?;
    // The proof gives every flip-flop one clock, so it must be true that they have.
    let script = "read_rtlil core.il; read_verilog reference.v miter.v; hierarchy -check -top miter; proc -norom; flatten; async2sync
        opt_clean; techmap; dffunmap; opt_clean -purge; select -assert-none t:$_DFF_N_ t:$_FF_ t:$_DFF_P_ %x:+[C] t:* %d w:clk %d %u %u
        aigmap; opt_clean; setundef -undriven -anyseq; write_aiger -zinit -map miter.map miter.aig";
    scratch.write("miter.ys", script)?;
    let joined = scratch.run(Tool::YOSYS.program, ["-q", "-s", "miter.ys"])?;
    if !joined.succeeded {
        return Ok(Answer::Unknown(format!(
            "the HDL has other ports than the model, a latch, or a clock other than the rising `clk`:\n{}",
            joined.complaint()
        )));
    }
    let seconds = time_limit.as_secs();
    let abc = |commands: String| {
        scratch.must_run(Tool::ABC, ["-c", &format!("read_aiger miter.aig; {commands}")]).map(|run| run.log)
    };
    let log = abc(format!("orpos; strash; dc2; pdr -T {seconds}"))?;
    if log.contains("Property proved") {
        return Ok(Answer::Proven);
    }
    let number_after = |log: &str, text: &str| {
        log.split(text).nth(1)?.split(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    let Some(depth) = number_after(&log, "was asserted in frame ") else {
        return Ok(Answer::Unknown(format!("no answer within {seconds} s")));
    };
    // A bounded search finds a shortest trace, and tells which output rose.
    let log = abc(format!("bmc3 -F {}; write_cex -a trace.cex", depth + 1))?;
    let Some(output) = number_after(&log, "Output ") else {
        return Ok(Answer::Unknown("the counterexample could not be repeated".to_owned()));
    };
    let [map, trace] = ["miter.map", "trace.cex"]
        .map(|file| scratch.read(file).map(|bytes| String::from_utf8_lossy(&bytes).into_owned()));
    Ok(Answer::Refuted(output, frames(&map?, &trace?)))
}

/// The map has a line `input COLUMN BIT PORT` for each input; the trace has a line for each clock, after one for the flip-flops.
fn frames(map: &str, trace: &str) -> Vec<Frame> {
    let inputs = map.lines().filter_map(|line| match line.split(' ').collect_vec()[..] {
        ["input", column, bit, port] => Some((port, bit.parse::<usize>().ok()?, column.parse::<usize>().ok()?)),
        _ => None,
    });
    let inputs = inputs.sorted().collect_vec();
    let frame = |row: &str| {
        inputs
            .iter()
            .map(|&(port, _, column)| (port.to_owned(), row.as_bytes().get(column) == Some(&b'1')))
            .into_group_map()
            .into_iter()
            .collect()
    };
    trace.lines().skip(1).filter(|row| row.starts_with(['0', '1'])).map(frame).collect()
}

fn explain(
    name: &str,
    folder: &Folder,
    miter: &Miter,
    output: usize,
    frames: &[Frame],
    scratch: &Scratch,
) -> Result<Outcome> {
    const SHOWN: usize = 40;
    let (design, layout) = (miter.design, miter.layout);
    let signal = miter.outputs().nth(output).unwrap_or_default();
    let is_high = |frame: &Frame, port: &str| frame.get(port).is_some_and(|bits| bits[0]);
    let cycle = |frame: &Frame| Cycle {
        reset: is_high(frame, "rst"),
        tick: is_high(frame, "tick"),
        raised: layout.inputs.iter().positions(|port| is_high(frame, port)).collect(),
    };
    let describe = |cycle: &Cycle| {
        [(cycle.reset, "rst"), (cycle.tick, "tick")]
            .into_iter()
            .filter_map(|(is, port)| is.then_some(port))
            .chain(cycle.raised.iter().map(|&input| layout.inputs[input].as_str()))
            .join(" ")
    };
    if miter.start == Start::UnusedCode {
        let code = |index: usize| {
            frames[0].get(&format!("start{index}")).into_iter().flatten().rev().map(|&bit| u8::from(bit)).join("")
        };
        let codes = layout
            .units
            .iter()
            .enumerate()
            .map(|(index, unit)| format!("{}.state_q = {}", unit.instance, code(index)))
            .join(", ");
        return Ok(Outcome::failed(
            name,
            format!(
                "an unused code is mishandled: {signal} is wrong\nfrom {codes}\nwith these high: {}",
                describe(&cycle(&frames[0]))
            ),
        ));
    }
    // The difference shows before the last clock's edge.
    let cycles = frames.iter().skip(1).map(cycle).collect_vec();
    let mut simulator = Simulator::new(design);
    let lines = cycles.iter().enumerate().map(|(number, cycle)| {
        let line =
            format!("cycle {}: in {}, with these high: {}", number + 1, trace::state_text(&simulator), describe(cycle));
        simulator.clock(cycle);
        line
    });
    let lines = lines.collect_vec();
    let message = format!(
        "{signal} differs from the model in cycle {}, after a reset in cycle 0\n{}",
        cycles.len(),
        lines[lines.len().saturating_sub(SHOWN)..].join("\n")
    );
    let (file, stimulus) = (format!("{name}.vcd"), Stimulus::new(cycles));
    trace::write_vcd(
        BufWriter::new(scratch.create(&file)?),
        &Ports::of_core(layout),
        &folder.layout,
        CoreRun::new(design, &stimulus),
    )
    .map_err(scratch_failed)?;
    Ok(Outcome { evidence: scratch.keep(&file).into_iter().collect(), ..Outcome::failed(name, message) })
}
