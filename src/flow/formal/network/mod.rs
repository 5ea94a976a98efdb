//! Proves on the HDL itself that its ports keep to automata with variables, with no list of states.
//!
//! The automata are written as a circuit of their own beside the core. At each tick both take any one event that the
//! automata allow, under any levels of the input variables.

mod watcher;

use std::fmt::Write;
use std::time::Duration;

use itertools::Itertools;

use super::counterexample::Frame;
use super::{Answer, Search, lay_out, read_subject, solve};
use crate::diagnostic::{Result, Status};
use crate::flow::outcome::{Outcome, Verdict};
use crate::folder::Folder;
use crate::model::Bundle;
use crate::model::network::Network;
use crate::rtl::Layout;
use crate::sim::Cycle;
use crate::sim::monitor::{Breach, UNEXCUSED_FAULT};
use crate::system::input_of;
use watcher::Watcher;

const LONGEST_TIME: Duration = Duration::from_secs(60);

/// In the folder's first language. The proof against the machines ties the other to it.
pub fn prove(name: &str, folder: &Folder, time_limit: Duration) -> Result<Outcome> {
    let (build, open) = (&folder.build, |why: &str| Outcome::new(name, Verdict::Skipped, why));
    let Some(language) = folder.manifest.languages().next() else { return Ok(open("the folder has no HDL")) };
    let (scratch, sources) = lay_out(folder, language, time_limit.min(LONGEST_TIME))?;
    scratch.write("reference.v", "")?;

    match read_subject(&scratch, sources, &[]) {
        Ok(None) => {}
        Err(failure) if failure.status != Status::Unable => return Err(failure),
        _ => return Ok(open("neither proven nor refuted")),
    }

    let required = build.prepared.requirements.as_ref().map(|own| (own, false));
    for (model, is_exact) in [(&build.prepared.model, true)].into_iter().chain(required) {
        let network = Network::new(model);
        let watcher = Watcher::new(&network, is_exact);
        match solve(&scratch, &miter(&watcher, &build.layout), Search::Merging) {
            Ok(Answer::Proven) => {}
            Ok(Answer::Refuted(output, frames)) => {
                let why = watcher.objections.get(output).map_or(UNEXCUSED_FAULT, |(_, why)| why).to_owned();
                let breach = Breach { why, cycles: cycles(&frames, watcher.event_count()) };
                return Ok(Outcome::failed(name, breach.describe(&build.modelled.design)));
            }
            Err(failure) if failure.status != Status::Unable => return Err(failure),
            _ if is_exact => return Ok(open("neither proven nor refuted")),
            _ => {
                return Ok(open("the HDL keeps to its guards; that they meet the specs is neither proven nor refuted"));
            }
        }
    }
    Ok(Outcome::new(name, Verdict::Passed, "no input sequence breaks the model, proven on the HDL"))
}

/// The first clock is the only reset. `pick` is the number of an event's input, plus one.
fn miter(watcher: &Watcher, layout: &Layout) -> String {
    let (events, inputs) = (watcher.event_count(), layout.inputs.len());
    let mut out = format!(
        "module miter(input clk, tick, input [{}:0] pick, input [{inputs}:0] levels, output [{}:0] bad);
        reg started = 0; always @(posedge clk) started <= 1;
        wire [{inputs}:0] x; wire [{}:0] y;\n",
        events.max(1).ilog2(),
        watcher.objections.len(),
        layout.outputs.len(),
    );
    watcher.declare(&mut out);

    for event in watcher.network.events.activities() {
        let input = input_of(event);
        let _ = writeln!(out, "assign x[{input}] = pick == {} && {};", input + 1, watcher.taken[input]);
    }
    for input in events..inputs {
        let _ = writeln!(out, "assign x[{input}] = levels[{input}];");
    }

    let connect = |ports: &[Bundle], vector: &str| {
        let bits = |port: &Bundle| port.bits.clone().map(|bit| format!("{vector}[{bit}]")).join(", ");
        ports.iter().map(|port| format!(", .{}({{{}}})", port.name, bits(port))).join("")
    };
    let (connections, fault) = (
        connect(&layout.input_ports, "x") + &connect(&layout.output_ports, "y"),
        if layout.has_fault { ", .fault(fault)" } else { "" },
    );
    let _ = writeln!(out, "wire fault{};", if layout.has_fault { "" } else { " = 0" });
    let reset = layout.reset.connection("!started");
    let _ = writeln!(out, "subject core(.clk(clk), {reset}, .tick(tick){connections}{fault});");

    let objections = watcher.objections.iter().map(|(wire, _)| wire.to_string());
    for (number, objection) in objections.chain(["fault".to_owned()]).enumerate() {
        let _ = writeln!(out, "assign bad[{number}] = started && {objection};");
    }
    out + "endmodule\n"
}

/// The trace is a shortest one, so each event that it picks before its last clock is taken.
fn cycles(frames: &[Frame], events: usize) -> Vec<Cycle> {
    let mut cycles = vec![Cycle::reset()];
    for (number, frame) in frames.iter().enumerate().skip(1) {
        let high_bits = |port: &str| frame.get(port).into_iter().flatten().positions(|&is_high| is_high);
        let picked = high_bits("pick").map(|bit| 1_usize << bit).sum::<usize>().checked_sub(1);
        let event = picked.filter(|&input| input < events && number + 1 < frames.len());
        let levels = high_bits("levels").filter(|&input| input >= events && input + 1 < frame["levels"].len());

        let raised = event.into_iter().chain(levels).collect_vec();
        if !raised.is_empty() {
            cycles.push(Cycle { reset: false, tick: true, raised });
        }
    }
    cycles
}
