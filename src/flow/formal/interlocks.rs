//! Proves on the HDL itself that no interlock is ever broken. Each monitor is listed as a small table, and put beside the
//! core's ports. The design's size then hardly matters.

use std::fmt::Write;
use std::time::Duration;

use indexmap::IndexSet;
use itertools::Itertools;

use super::counterexample::cycle;
use super::{Answer, Search, lay_out, read_subject, solve};
use crate::diagnostic::{Result, Status, count};
use crate::flow::outcome::{Outcome, Verdict};
use crate::flow::ports::{connected, sized};
use crate::folder::Folder;
use crate::methods::{Monitor, Ports, Ruling};
use crate::model::Bundle;
use crate::rtl::Layout;
use crate::sim::monitor::Breach;

const MAX_ROWS: usize = 20_000;
const LONGEST_TIME: Duration = Duration::from_secs(120);

/// The states of a table that are no monitor's. A reset finds it in the first.
const START: usize = 0;
const RELEASED: usize = 1;
const BROKEN: usize = 2;

/// For each state and each combination of levels, inputs in the low bits, the next state.
struct Table<'a> {
    title: &'a str,
    signals: &'a [Vec<usize>; 2],
    rows: Vec<Vec<usize>>,
}

pub fn prove(folder: &Folder, monitors: &mut [Monitor], time_limit: Duration) -> Result<Vec<Outcome>> {
    let (design, layout) = (&folder.build.modelled.design, &folder.build.layout);
    let rows =
        monitors.iter_mut().map(|monitor| rows(monitor, [design.inputs.len(), design.outputs.len()])).collect_vec();
    let listed = monitors.iter().zip(rows);
    let tables = listed
        .filter_map(|(own, rows)| Some(Table { title: &own.title, signals: own.signals.as_ref()?, rows: rows? }))
        .collect_vec();
    let total = monitors.iter().filter(|monitor| monitor.signals.is_some()).count();

    let mut outcomes = Vec::new();
    for language in folder.manifest.languages().filter(|_| !tables.is_empty()) {
        let name = format!("interlocks-{}", language.name().to_lowercase());
        let (scratch, sources) = lay_out(folder, language, time_limit.min(LONGEST_TIME))?;
        scratch.write("reference.v", "")?;
        let answer = match read_subject(&scratch, sources, &[]) {
            Ok(Some(flaw)) => Ok(Answer::Unknown(flaw.to_string())),
            outcome => outcome.and_then(|_| solve(&scratch, &render(&tables, layout), Search::FromPowerOn)),
        };

        outcomes.push(match answer {
            Ok(Answer::Proven) => {
                let share = if tables.len() < total {
                    format!(", of {total}; the others are too large")
                } else {
                    String::new()
                };
                Outcome::new(
                    &name,
                    Verdict::Passed,
                    format!("no input sequence breaks {}{share}", count(tables.len(), "interlock")),
                )
            }
            Ok(Answer::Refuted(table, frames)) => {
                // The breach shows one clock after its tick. The first clock is a reset.
                let mut cycles = frames[..frames.len() - 1].iter().map(|frame| cycle(frame, layout)).collect_vec();
                cycles[0].reset = true;
                cycles.drain(..cycles.iter().rposition(|cycle| cycle.reset).unwrap_or(0));
                if layout.reset.is_asynchronous() && cycles.len() > 1 {
                    cycles.remove(0);
                    cycles[0].reset = true;
                }
                cycles.retain(|cycle| cycle.reset || cycle.tick);
                Outcome::failed(
                    &name,
                    Breach { why: format!("the HDL breaks {}", tables[table].title), cycles }.describe(design),
                )
            }
            Err(failure) if failure.status != Status::Unable => return Err(failure),
            _ => Outcome::new(&name, Verdict::Skipped, "neither proven nor refuted"),
        });
    }
    Ok(outcomes)
}

/// `None` if it is no interlock, or too large.
fn rows(monitor: &mut Monitor, [inputs, outputs]: [usize; 2]) -> Option<Vec<Vec<usize>>> {
    let own = monitor.signals.clone()?;
    let combinations = 1_usize.checked_shl((own[0].len() + own[1].len()) as u32).filter(|&count| count <= MAX_ROWS)?;
    let (mut states, mut rows) = (IndexSet::new(), Vec::new());
    while rows.len() <= BROKEN + states.len() {
        let number = rows.len();
        if number == RELEASED || number == BROKEN {
            rows.push(vec![number; combinations]);
            continue;
        }

        let (state, mut row) = (number.checked_sub(BROKEN + 1).map(|index| states[index]), Vec::new());
        for combination in 0..combinations {
            let (mut inputs, mut after) = (vec![false; inputs], vec![false; outputs]);
            own[0].iter().zip(0..).for_each(|(&input, bit)| inputs[input] = combination >> bit & 1 == 1);
            own[1].iter().zip(own[0].len()..).for_each(|(&output, bit)| after[output] = combination >> bit & 1 == 1);
            row.push(match monitor.step(state, Ports { inputs: &inputs, before: &after, after: &after }, false) {
                Ruling::Fine(next) => BROKEN + 1 + states.insert_full(next).0,
                Ruling::Excused | Ruling::Unsure => RELEASED,
                Ruling::Breach(_) => BROKEN,
            });
        }
        rows.push(row);
        if states.len() * combinations > MAX_ROWS {
            return None;
        }
    }
    Some(rows)
}

/// Each table steps one clock after a tick or a reset, with the inputs of then and the outputs of now.
fn render(tables: &[Table], layout: &Layout) -> String {
    let ports = layout.input_ports.iter().map(|port| format!(", input {}", sized(port))).join("");
    let mut out = format!("module miter(input clk, rst, tick{ports}, output [{}:0] bad);\n", tables.len() - 1);
    layout.observed().iter().for_each(|port| _ = writeln!(out, "wire {};", sized(port)));

    let connections = connected(layout.input_ports.iter().chain(&layout.observed()));
    let is_sound = if layout.has_fault { " && !fault" } else { "" };
    let _ = writeln!(out, "reg started = 0, was_held = 0, was_reset = 0, was_scan = 0; wire reset = rst || !started;");

    // An asynchronous reset lowers the outputs at once, and scans at the clock after it.
    let (starts, is_awake) = if layout.reset.is_asynchronous() { ("was_held", "!reset") } else { ("reset", "1'b1") };
    let _ = writeln!(out, "wire counts = was_scan && {is_awake}{is_sound};");
    let _ = writeln!(out, "always @(posedge clk) begin started <= 1; was_held <= reset; was_reset <= {starts}; end");
    let _ = writeln!(out, "always @(posedge clk) was_scan <= {is_awake} && ({starts} || tick);");
    let _ = writeln!(out, "subject core(.clk(clk), {}, .tick(tick){connections});", layout.reset.connection("reset"));

    let [inputs, outputs] = [&layout.input_ports, &layout.output_ports].map(|ports| Bundle::bit_names(ports));
    for input in tables.iter().flat_map(|table| &table.signals[0]).unique() {
        let _ = writeln!(out, "reg x{input} = 0; always @(posedge clk) x{input} <= {};", inputs[*input]);
    }
    for (n, Table { signals, rows, .. }) in tables.iter().enumerate() {
        let own_inputs = signals[0].iter().map(|input| format!("x{input}"));
        let levels = own_inputs.chain(signals[1].iter().map(|&output| outputs[output].clone())).rev().join(", ");
        let (width, entries) = (rows.len().ilog2() as usize + 1, rows.concat());
        let _ = writeln!(
            out,
            "reg [{0}:0] s{n} = 0; wire [{0}:0] now{n} = was_reset ? {START} : s{n}, next{n};",
            width - 1
        );
        for bit in 0..width {
            let column = entries.iter().rev().map(|next| next >> bit & 1).join("");
            let padded = entries.len() / rows.len() * (1 << width);
            let _ = writeln!(out, "wire [{}:0] t{n}_{bit} = {padded}'b{column};", padded - 1);
            let _ = writeln!(out, "assign next{n}[{bit}] = t{n}_{bit}[{{now{n}, {levels}}}];");
        }
        let _ = writeln!(out, "always @(posedge clk) if (counts) s{n} <= next{n};");
        let _ = writeln!(out, "assign bad[{n}] = counts && next{n} == {BROKEN};");
    }
    out + "endmodule\n"
}
