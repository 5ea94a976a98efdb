//! A run as a waveform in text, and as a GTKWave save file.

use std::fmt::Write;
use std::ops::Range;

use itertools::Itertools;

use super::Cycle;
use super::vcd::{STATE_NAME, STATE_REGISTER, UNIT_INSTANCE};
use super::{Ports, Simulator, Stimulus};
use crate::model::{Bundle, quoted};
use crate::rtl::Layout;
use crate::system::rules::Notation;
use crate::system::{Policy, System};

const CELL: usize = 4;
const MAX_SIGNALS: usize = 60;
const MAX_UNITS: usize = 8;
const MAX_TICKS: usize = 200;
const MAX_NAME: usize = 24;

/// A name that is cut must not pass for another state's.
fn state_cell(name: &str, room: usize) -> String {
    if name.chars().count() > room { format!("|{name:.0$}…", room - 1) } else { format!("|{name:room$}") }
}

/// One line of the drawing, with a cell for each tick.
enum Cells {
    Levels(Vec<bool>),
    /// The values of a vector, or the states of a unit.
    Words(Vec<String>),
}

impl Cells {
    fn draw(&self, ticks: Range<usize>) -> String {
        match self {
            Self::Levels(levels) => {
                levels[ticks].iter().map(|&is_high| if is_high { "▇" } else { "_" }.repeat(CELL)).collect()
            }
            Self::Words(words) => {
                words[ticks].iter().dedup_with_count().map(|(ticks, word)| state_cell(word, ticks * CELL - 1)).collect()
            }
        }
    }
}

/// One column a tick, with what the design sees and shows just before that clock edge. Lines wrap at `width`.
pub fn draw(design: &System, stimulus: &Stimulus, width: usize) -> String {
    let (rows, ticks) = rows(design, stimulus);
    let margin = rows.iter().map(|(name, _)| name.chars().count()).fold(4, usize::max).min(MAX_NAME);
    let per_line = (width.saturating_sub(margin + 1) / CELL).max(4);

    let mut text = String::new();
    for first in (0..ticks).step_by(per_line) {
        let page = first..ticks.min(first + per_line);
        let numbers = ("tick", page.clone().map(|tick| format!("{:<CELL$}", tick + 1)).collect());
        let drawn = rows.iter().map(|(name, cells)| (name.as_str(), cells.draw(page.clone())));
        for (name, cells) in [numbers].into_iter().chain(drawn) {
            let _ = writeln!(text, "{}", format!("{name:margin$.margin$} {cells}").trim_end());
        }
        text.push('\n');
    }
    text
}

/// Each with its name, and then the number of ticks.
fn rows(design: &System, stimulus: &Stimulus) -> (Vec<(String, Cells)>, usize) {
    let titles = state_titles(design);
    let (mut simulator, mut levels, mut states) = (Simulator::new(design), Vec::new(), vec![Vec::new(); titles.len()]);
    for cycle in stimulus.cycles() {
        if cycle.tick && levels.len() < MAX_TICKS {
            levels.push(levels_at(&simulator, cycle));
            for (words, word) in states.iter_mut().zip(state_words(&simulator)) {
                words.push(word);
            }
        }
        simulator.clock(cycle);
    }

    let mut rows = Vec::new();
    for signal in signals(design).into_iter().take(MAX_SIGNALS) {
        let values = levels.iter().map(|tick| signal.value(|bit| tick[bit]));
        let cells = if signal.is_vector {
            Cells::Words(values.map(|value| value.to_string()).collect())
        } else {
            Cells::Levels(values.map(|value| value == 1).collect())
        };
        rows.push((signal.name, cells));
    }
    rows.extend(titles.into_iter().zip(states.into_iter().map(Cells::Words)));
    (rows, levels.len())
}

/// A unit whose states list all its registers has a row for each, and any other has one.
fn state_titles(design: &System) -> Vec<String> {
    let mut titles = Vec::new();
    for (index, unit) in design.units().iter().enumerate().take(MAX_UNITS) {
        match design.rules_at(index).filter(|rules| rules.notation == Notation::List) {
            Some(rules) => {
                titles.extend(rules.registers.iter().take(MAX_SIGNALS).map(|register| register.name.clone()))
            }
            None => titles.push(unit.name.to_owned()),
        }
    }
    titles
}

fn state_words(simulator: &Simulator) -> Vec<String> {
    let design = simulator.design();
    let mut words = Vec::new();
    for index in 0..design.units().len().min(MAX_UNITS) {
        match design.rules_at(index).filter(|rules| rules.notation == Notation::List) {
            Some(rules) => {
                words.extend(
                    rules.registers.iter().zip(simulator.values(index)).map(|(register, &value)| register.spell(value)),
                );
            }
            None => words.push(simulator.state_name(index).into_owned()),
        }
    }
    words
}

/// The reset, the inputs, the outputs and `fault`, with their bits numbered in that order.
pub fn signals(design: &System) -> Vec<Bundle> {
    let titled = |prefix: &str, bundle: Bundle| Bundle { name: format!("{prefix} {}", quoted(&bundle.name)), ..bundle };
    let inputs =
        design.input_bundles().into_iter().map(|own| titled(design.input_prefix(own.bits.start), own)).collect_vec();
    let output_prefix = if design.reads_levels() { "out" } else { "en" };
    let outputs = design.output_bundles().into_iter().map(|own| titled(output_prefix, own)).collect_vec();

    let fault = Bundle::singles((design.policy == Policy::Fault).then_some("fault"));
    Bundle::join(&[&Bundle::singles(["rst"]), &inputs, &outputs, &fault])
}

/// Lists the trace's signals, so that GTKWave opens with them in view.
pub fn save_file(vcd: &str, ports: &Ports, layout: &Layout) -> String {
    let scope = format!("{}.{UNIT_INSTANCE}", ports.testbench);
    let core = ports.core.map_or(scope.clone(), |core| format!("{scope}.{core}"));
    let mut text =
        format!("[*] Written by {}.\n[dumpfile] \"{vcd}\"\n[timestart] 0\n@28\n{scope}.clk\n", crate::GENERATOR);
    for port in ports.driven.iter().chain(&ports.checked) {
        let range = if port.is_vector { format!("[{}:0]", port.width() - 1) } else { String::new() };
        let _ = writeln!(text, "{scope}.{}{range}", port.name);
    }
    for unit in &layout.units {
        let range = if unit.codes.width() > 1 { format!("[{}:0]", unit.codes.width() - 1) } else { String::new() };
        let _ = writeln!(text, "@28\n{core}.{0}.{STATE_REGISTER}{range}\n@20\n{core}.{0}.{STATE_NAME}", unit.instance);
    }
    text
}

/// Just before this cycle's edge, in the order of [`signals`].
pub fn levels_at(simulator: &Simulator, cycle: &Cycle) -> Vec<bool> {
    let inputs = (0..simulator.design().inputs.len()).map(|input| cycle.raised.contains(&input));
    [cycle.reset].into_iter().chain(inputs).chain(simulator.observed(&cycle.raised)).collect()
}
