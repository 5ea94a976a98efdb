//! A run as a waveform in text, and as a GTKWave save file.

use std::fmt::Write;

use itertools::Itertools;

use super::trace::{STATE_NAME, STATE_REGISTER, UNIT_INSTANCE};
use super::{Ports, Simulator, Stimulus};
use crate::model::quoted;
use crate::rtl::Layout;
use crate::system::{Policy, System};

const CELL: usize = 4;
const MAX_SIGNALS: usize = 60;
const MAX_NAME: usize = 24;

/// A name that is cut must not pass for another state's.
fn state_cell(name: &str, room: usize) -> String {
    if name.chars().count() > room { format!("|{name:.0$}…", room - 1) } else { format!("|{name:room$}") }
}

/// One column a tick, with what the design sees and shows just before that clock edge. Lines wrap at `width`.
pub fn draw(design: &System, stimulus: &Stimulus, width: usize) -> String {
    const MAX_TICKS: usize = 200;
    let (mut simulator, mut columns) = (Simulator::new(design), Vec::new());
    let units = design.units();
    for cycle in stimulus.cycles() {
        if cycle.tick && columns.len() < MAX_TICKS {
            let inputs = (0..design.inputs.len()).map(|input| cycle.raised.contains(&input));
            let levels = [cycle.reset].into_iter().chain(inputs).chain(simulator.observed(&cycle.raised)).collect_vec();
            columns.push((levels, (0..units.len().min(8)).map(|unit| simulator.state_name(unit)).collect_vec()));
        }
        simulator.clock(cycle);
    }
    let prefixes = if design.reads_levels() { ["in", "out"] } else { ["ev", "en"] };
    let inputs = design.inputs.iter().map(|input| format!("{} {}", prefixes[0], quoted(&input.name)));
    let outputs = design.outputs.iter().map(|output| format!("{} {}", prefixes[1], quoted(&output.name)));
    let names = ["rst".to_owned()]
        .into_iter()
        .chain(inputs)
        .chain(outputs)
        .chain((design.policy == Policy::Fault).then(|| "fault".to_owned()))
        .take(MAX_SIGNALS)
        .collect_vec();
    let margin = names
        .iter()
        .map(String::as_str)
        .chain(units.iter().map(|unit| unit.name))
        .map(|name| name.chars().count())
        .fold(4, usize::max)
        .min(MAX_NAME);
    let (mut text, per_line) = (String::new(), (width.saturating_sub(margin + 1) / CELL).max(4));
    for (page, columns) in columns.chunks(per_line).enumerate() {
        let mut line =
            |name: &str, cells: String| _ = writeln!(text, "{}", format!("{name:margin$.margin$} {cells}").trim_end());
        line("tick", (1..=columns.len()).map(|tick| format!("{:<CELL$}", page * per_line + tick)).collect());
        for (signal, name) in names.iter().enumerate() {
            line(name, columns.iter().map(|(levels, _)| if levels[signal] { "▇" } else { "_" }.repeat(CELL)).collect());
        }
        for (index, unit) in units.iter().enumerate().take(8) {
            let runs = columns.iter().map(|(_, states)| &states[index]).dedup_with_count();
            line(unit.name, runs.map(|(ticks, state)| state_cell(state, ticks * CELL - 1)).collect());
        }
        text.push('\n');
    }
    text
}

/// Lists the trace's signals, so that GTKWave opens with them in view.
pub fn save_file(vcd: &str, ports: &Ports, layout: &Layout) -> String {
    let scope = format!("{}.{UNIT_INSTANCE}", ports.testbench);
    let core = ports.core.map_or(scope.clone(), |core| format!("{scope}.{core}"));
    let mut text =
        format!("[*] Written by {}.\n[dumpfile] \"{vcd}\"\n[timestart] 0\n@28\n{scope}.clk\n", crate::GENERATOR);
    ports.driven.iter().chain(&ports.checked).for_each(|port| _ = writeln!(text, "{scope}.{port}"));
    for unit in &layout.units {
        let range = if unit.codes.width() > 1 { format!("[{}:0]", unit.codes.width() - 1) } else { String::new() };
        let _ = writeln!(text, "@28\n{core}.{0}.{STATE_REGISTER}{range}\n@20\n{core}.{0}.{STATE_NAME}", unit.instance);
    }
    text
}
