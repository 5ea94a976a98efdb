//! Writes a simulation down: as a VCD, and as the vectors that the testbenches replay.

use std::fmt::Write as _;
use std::io::{self, Write};

use vcd::{IdCode, TimescaleUnit, Value, VarType};

use super::{Simulator, Stimulus};
use crate::machine::Design;
use crate::rtl::{Layout, ascii};

/// The testbenches use the same clock: inputs change as it falls, half a period before it rises.
const HALF_PERIOD_NS: u64 = 5;
/// The testbenches keep this many characters of a row's last field.
const MAX_STATE_TEXT: usize = 120;

pub const STATE_REGISTER: &str = "state_q";
pub const STATE_NAME: &str = "state_name";
pub const CORE_INSTANCE: &str = "dut";

/// `rst`, `tick` and the inputs.
fn driven(cycle: &super::Cycle, design: &Design) -> Vec<bool> {
    let mut levels = vec![false; 2 + design.inputs.len()];
    (levels[0], levels[1]) = (cycle.reset, cycle.tick);
    cycle.raised.iter().for_each(|&input| levels[2 + input] = true);
    levels
}

/// The number of rows, then a row for each clock: the levels to drive; whether to check, and the
/// outputs expected before the edge; and the model's state, for the message if they differ.
pub fn vectors(design: &Design, stimulus: &Stimulus) -> String {
    let digit = |high: bool| if high { '1' } else { '0' };
    let mut simulator = Simulator::new(design);
    let mut out = format!("{}\n", stimulus.cycles().len());
    for (number, cycle) in stimulus.cycles().iter().enumerate() {
        out.extend(driven(cycle, design).into_iter().map(digit));
        out.extend([' ', digit(number > 0)]);
        out.extend(simulator.observed().into_iter().map(digit));
        let _ = writeln!(out, " {}", state_text(design, &simulator));
        simulator.clock(cycle);
    }
    out
}

fn state_text(design: &Design, simulator: &Simulator) -> String {
    let mut text = String::new();
    for (index, machine) in design.machines.iter().enumerate() {
        let separator = if index == 0 { "" } else { "," };
        text += &ascii(&format!("{separator}{}={}", machine.name, simulator.state_name(index))).replace(' ', "_");
        if text.len() > MAX_STATE_TEXT {
            text.replace_range(MAX_STATE_TEXT - 3.., "...");
            break;
        }
    }
    text
}

/// The same hierarchy as the testbenches dump, and for each machine its state's name as a string.
pub fn write_vcd(out: impl Write, design: &Design, layout: &Layout, stimulus: &Stimulus) -> io::Result<()> {
    let mut vcd = vcd::Writer::new(out);
    vcd.version(crate::GENERATOR)?;
    vcd.timescale(1, TimescaleUnit::NS)?;
    vcd.add_module(&layout.testbench())?;
    vcd.add_module(CORE_INSTANCE)?;
    let clock = vcd.add_wire(1, "clk")?;
    let mut inputs =
        Wires::declare(&mut vcd, ["rst", "tick"].into_iter().chain(layout.inputs.iter().map(String::as_str)))?;
    let mut outputs = Wires::declare(&mut vcd, layout.observed())?;
    let mut registers = Vec::new();
    for unit in &layout.units {
        vcd.add_module(&unit.instance)?;
        let code = vcd.add_var(VarType::Reg, unit.codes.width() as u32, STATE_REGISTER, None)?;
        registers.push((code, vcd.add_var(VarType::String, 1, STATE_NAME, None)?, None));
        vcd.upscope()?;
    }
    vcd.upscope()?;
    vcd.upscope()?;
    vcd.enddefinitions()?;
    let (mut simulator, mut time) = (Simulator::new(design), 0);
    for cycle in stimulus.cycles() {
        vcd.timestamp(time)?;
        vcd.change_scalar(clock, false)?;
        inputs.change(&mut vcd, driven(cycle, design))?;
        simulator.clock(cycle);
        vcd.timestamp(time + HALF_PERIOD_NS)?;
        vcd.change_scalar(clock, true)?;
        outputs.change(&mut vcd, simulator.observed())?;
        for (machine, ((code, name, shown), &state)) in registers.iter_mut().zip(simulator.states()).enumerate() {
            if shown.replace(state) != Some(state) {
                vcd.change_vector(
                    *code,
                    layout.units[machine].codes.of(state).chars().map(|bit| Value::from(bit == '1')),
                )?;
                vcd.change_string(*name, &escaped(simulator.state_name(machine)))?;
            }
        }
        time += 2 * HALF_PERIOD_NS;
    }
    vcd.timestamp(time)?;
    vcd.change_scalar(clock, false)?;
    vcd.flush()
}

/// Single-bit signals with the level last written for each.
struct Wires(Vec<(IdCode, Option<bool>)>);

impl Wires {
    fn declare<'a>(vcd: &mut vcd::Writer<impl Write>, names: impl Iterator<Item = &'a str>) -> io::Result<Self> {
        names.map(|name| Ok((vcd.add_wire(1, name)?, None))).collect::<io::Result<_>>().map(Self)
    }

    fn change(&mut self, vcd: &mut vcd::Writer<impl Write>, levels: Vec<bool>) -> io::Result<()> {
        for ((id, shown), level) in self.0.iter_mut().zip(levels) {
            if shown.replace(level) != Some(level) {
                vcd.change_scalar(*id, level)?;
            }
        }
        Ok(())
    }
}

/// A string value ends at white space. GTKWave reads octal escapes.
const ESCAPES: [(&str, &str); 3] = [("\\", "\\134"), (" ", "\\040"), ("\t", "\\011")];

fn escaped(name: &str) -> String {
    let name = if name.is_empty() { "\"\"" } else { name };
    ESCAPES.iter().fold(name.to_owned(), |text, (plain, escape)| text.replace(plain, escape))
}

pub fn unescaped(value: &str) -> String {
    ESCAPES.iter().rev().fold(value.to_owned(), |text, (plain, escape)| text.replace(escape, plain))
}
