//! The rows of a waveform, and a run of the simulator along them, as data for `waveform.js`.

use itertools::Itertools;
use serde::Serialize;

use crate::model::Bundle;
use crate::sim::{Simulator, Stimulus, wave};
use crate::system::System;
use crate::system::rules::Kind;

const MAX_PORT_ROWS: usize = 60;
const MAX_STATE_ROWS: usize = 40;
const MAX_TICKS: usize = 200;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Waveform {
    rows: Vec<Row>,
    /// For each tick, each row's value just before the clock edge.
    ticks: Vec<Vec<String>>,
    /// Whether some rows or ticks are left out.
    pub is_cut: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Row {
    name: String,
    is_bus: bool,
    source: Source,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
enum Source {
    /// From and to, among the reset, the inputs, the outputs and `fault`.
    Bits(usize, usize),
    Machine(usize),
    /// A unit of rules, and one of its registers.
    Register(usize, usize),
}

impl Waveform {
    pub fn new(design: &System, stimulus: &Stimulus) -> Self {
        let has_reset = stimulus.cycles().iter().any(|cycle| cycle.tick && cycle.reset);
        let port_row = |Bundle { name, bits, is_vector }| Row {
            name,
            is_bus: is_vector,
            source: Source::Bits(bits.start, bits.end),
        };
        let ports = wave::signals(design).into_iter().skip(usize::from(!has_reset)).map(port_row).collect_vec();
        let states = state_rows(design);

        let is_cut = ports.len() > MAX_PORT_ROWS || states.len() > MAX_STATE_ROWS || stimulus.tick_count() > MAX_TICKS;
        let rows = ports.into_iter().take(MAX_PORT_ROWS).chain(states.into_iter().take(MAX_STATE_ROWS)).collect_vec();
        Self { ticks: run(design, stimulus, &rows), rows, is_cut }
    }
}

fn state_rows(design: &System) -> Vec<Row> {
    let mut rows = Vec::new();
    for (number, machine) in design.machines.iter().enumerate() {
        rows.push(Row { name: machine.name.clone(), is_bus: true, source: Source::Machine(number) });
    }
    for (number, unit) in design.rule_units.iter().enumerate() {
        for shown in unit.shown() {
            let (register, source) = (&unit.registers[shown], Source::Register(number, shown));
            rows.push(Row { name: register.name.clone(), is_bus: register.kind != Kind::Flag, source });
        }
    }
    rows
}

fn run(design: &System, stimulus: &Stimulus, rows: &[Row]) -> Vec<Vec<String>> {
    let (mut simulator, mut ticks) = (Simulator::new(design), Vec::new());
    for cycle in stimulus.cycles() {
        if cycle.tick {
            let levels = wave::levels_at(&simulator, cycle);
            ticks.push(rows.iter().map(|row| row.value(&simulator, &levels)).collect());
        }
        if ticks.len() == MAX_TICKS {
            break;
        }
        simulator.clock(cycle);
    }
    ticks
}

impl Row {
    fn value(&self, simulator: &Simulator, levels: &[bool]) -> String {
        let design = simulator.design();
        match self.source {
            Source::Bits(from, to) => {
                levels[from..to].iter().fold(0, |number, &is_high| 2 * number + u64::from(is_high)).to_string()
            }
            Source::Machine(machine) => simulator.state_name(machine).into_owned(),
            Source::Register(unit, register) => {
                let value = simulator.values(design.machines.len() + unit)[register];
                if self.is_bus { design.rule_units[unit].registers[register].spell(value) } else { value.to_string() }
            }
        }
    }
}
