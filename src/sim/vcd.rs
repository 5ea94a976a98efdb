//! Writes a simulation down as a VCD.

use std::io::{self, BufWriter, Write};
use std::ops::Range;

use vcd::{IdCode, ReferenceIndex, TimescaleUnit, Value, VarType};

use super::{CoreRun, Cycle, Ports, Run, Simulator};
use crate::model::{Bundle, StateId};
use crate::rtl::{Layout, Namespace, identifier};
use crate::system::System;
use crate::system::rules::{Kind, RuleUnit};

/// The testbenches use the same clock: inputs change half a period before it rises.
const HALF_PERIOD_NS: u64 = 5;
const BUFFER_BYTES: usize = 1 << 16;

pub const STATE_REGISTER: &str = "state_q";
pub const STATE_NAME: &str = "state_name";
pub const UNIT_INSTANCE: &str = "dut";

/// The same hierarchy as the testbenches dump, and for each machine its state's name as a string.
pub fn write(out: impl Write, ports: &Ports, layout: &Layout, mut run: impl Run) -> io::Result<()> {
    let mut trace = Trace::declare(out, ports, layout, run.core())?;
    trace.record(&mut run, layout)?;
    trace.finish()
}

/// The trace of a core whose cycles come one by one.
pub struct CoreTrace<'a, W: Write> {
    trace: Trace<W>,
    layout: &'a Layout,
    /// Between two cycles, and until writing fails.
    simulator: io::Result<Simulator<'a>>,
}

impl<'a, W: Write> CoreTrace<'a, W> {
    pub fn new(out: W, design: &'a System, layout: &'a Layout) -> io::Result<Self> {
        let simulator = Simulator::new(design);
        Ok(Self {
            trace: Trace::declare(out, &Ports::of_core(layout), layout, &simulator)?,
            layout,
            simulator: Ok(simulator),
        })
    }

    pub fn clock(&mut self, cycle: &Cycle) {
        let simulator = std::mem::replace(&mut self.simulator, Err(io::ErrorKind::Other.into()));
        self.simulator = simulator.and_then(|simulator| {
            let cycles = cycle.at_ports(simulator.design(), self.layout.reset);
            let mut run = CoreRun::resume(simulator, &cycles, self.layout.reset);
            self.trace.record(&mut run, self.layout)?;
            Ok(run.into_simulator())
        });
    }

    pub fn finish(self) -> io::Result<()> {
        self.simulator.and_then(|_| self.trace.finish())
    }
}

struct Trace<W: Write> {
    vcd: vcd::Writer<BufWriter<W>>,
    clock: Scalar,
    /// For each bit.
    wires: Vec<Wire>,
    /// The levels of the wires' bits, as far as they have been written.
    shown: Vec<bool>,
    /// Room for the next ones.
    levels: Vec<bool>,
    half_periods: u64,
    units: Vec<Unit>,
    variables: Vec<Variable>,
}

/// The same few lines make up most of a trace, and to copy one is far quicker than to format it.
fn lines(write: impl FnOnce(&mut vcd::Writer<&mut Vec<u8>>) -> io::Result<()>) -> io::Result<Vec<u8>> {
    let mut text = Vec::new();
    write(&mut vcd::Writer::new(&mut text))?;
    Ok(text)
}

/// The line for each level.
struct Scalar([Vec<u8>; 2]);

impl Scalar {
    fn new(id: IdCode) -> io::Result<Self> {
        Ok(Self([lines(|vcd| vcd.change_scalar(id, false))?, lines(|vcd| vcd.change_scalar(id, true))?]))
    }

    fn show(&self, vcd: &mut vcd::Writer<impl Write>, level: bool) -> io::Result<()> {
        vcd.writer().write_all(&self.0[usize::from(level)])
    }
}

enum Wire {
    Scalar(Scalar),
    /// With all its bits.
    Vector(IdCode, Range<usize>),
}

/// The variables for a unit's code and for its state's name.
#[derive(Clone, Copy)]
struct StateIds {
    code: IdCode,
    name: IdCode,
}

impl StateIds {
    fn show(self, vcd: &mut vcd::Writer<impl Write>, code: &str, name: &str) -> io::Result<()> {
        vcd.change_vector(self.code, code.chars().map(|bit| Value::from(bit == '1')))?;
        vcd.change_string(self.name, &escaped(name))
    }
}

enum Unit {
    /// A state's lines are empty until it is first shown.
    Machine {
        ids: StateIds,
        shown: Option<StateId>,
        by_state: Vec<Vec<u8>>,
    },
    Rules {
        ids: StateIds,
        shown_code: String,
    },
}

impl<W: Write> Trace<W> {
    fn declare(out: W, ports: &Ports, layout: &Layout, core: &Simulator) -> io::Result<Self> {
        let mut vcd = vcd::Writer::new(BufWriter::with_capacity(BUFFER_BYTES, out));
        vcd.version(crate::GENERATOR)?;
        vcd.timescale(1, TimescaleUnit::NS)?;
        vcd.add_module(&ports.testbench)?;
        vcd.add_module(UNIT_INSTANCE)?;

        let clock = Scalar::new(vcd.add_wire(1, "clk")?)?;
        let mut wires = Vec::new();
        for port in Bundle::join(&[&ports.driven, &ports.checked, &ports.probes]) {
            let range = port.is_vector.then(|| ReferenceIndex::Range(port.width() as i32 - 1, 0));
            let id = vcd.add_var(VarType::Wire, port.width() as u32, &port.name, range)?;
            for _ in port.bits.clone() {
                wires.push(if port.is_vector {
                    Wire::Vector(id, port.bits.clone())
                } else {
                    Wire::Scalar(Scalar::new(id)?)
                });
            }
        }

        if let Some(instance) = ports.core {
            vcd.add_module(instance)?;
        }
        let (mut units, mut variables) = (Vec::new(), Vec::new());
        for (index, unit) in layout.units.iter().enumerate() {
            vcd.add_module(&unit.instance)?;
            if let Some(rules) = core.design().rules_at(index).filter(|rules| rules.names_its_parts()) {
                variables.extend(Variable::declare_all(&mut vcd, index, rules)?);
            }
            let code = vcd.add_var(VarType::Reg, unit.codes.width() as u32, STATE_REGISTER, None)?;
            let ids = StateIds { code, name: vcd.add_var(VarType::String, 1, STATE_NAME, None)? };
            units.push(match core.design().machines.get(index) {
                Some(machine) => Unit::Machine { ids, shown: None, by_state: vec![Vec::new(); machine.states.len()] },
                None => Unit::Rules { ids, shown_code: String::new() },
            });
            vcd.upscope()?;
        }

        for _ in 0..2 + usize::from(ports.core.is_some()) {
            vcd.upscope()?;
        }
        vcd.enddefinitions()?;
        Ok(Self { vcd, clock, wires, shown: Vec::new(), levels: Vec::new(), half_periods: 0, units, variables })
    }

    fn record(&mut self, run: &mut impl Run, layout: &Layout) -> io::Result<()> {
        while self.half_periods % 2 == 1 || run.drive() {
            let is_rising = self.half_periods % 2 == 1;
            if is_rising {
                run.edge();
            }

            self.levels.clear();
            run.driven(&mut self.levels);
            // Until the first edge has reset the design, only the inputs are known.
            if self.half_periods > 0 {
                run.checked(&mut self.levels);
                run.probes(&mut self.levels);
            }

            self.show_clock()?;
            self.show_wires()?;
            if is_rising || (self.half_periods > 0 && run.is_in_reset()) {
                self.show_units(run.core(), layout)?;
            }
            self.half_periods += 1;
        }
        Ok(())
    }

    fn finish(mut self) -> io::Result<()> {
        self.show_clock()?;
        self.vcd.flush()
    }

    fn show_clock(&mut self) -> io::Result<()> {
        self.vcd.timestamp(self.half_periods * HALF_PERIOD_NS)?;
        self.clock.show(&mut self.vcd, self.half_periods % 2 == 1)
    }

    /// The levels may stop short of the last wires.
    fn show_wires(&mut self) -> io::Result<()> {
        let (levels, mut next) = (&self.levels, 0);
        while next < levels.len() {
            let shown = self.shown.get(next..).unwrap_or_default();
            let bit = next + levels[next..].iter().zip(shown).take_while(|(now, before)| now == before).count();
            next = match self.wires[..levels.len()].get(bit) {
                Some(Wire::Scalar(scalar)) => {
                    scalar.show(&mut self.vcd, levels[bit])?;
                    bit + 1
                }
                Some(Wire::Vector(id, bits)) => {
                    self.vcd.change_vector(*id, levels[bits.clone()].iter().map(|&level| Value::from(level)))?;
                    bits.end
                }
                None => break,
            };
        }

        std::mem::swap(&mut self.shown, &mut self.levels);
        Ok(())
    }

    fn show_units(&mut self, core: &Simulator, layout: &Layout) -> io::Result<()> {
        for (index, unit) in self.units.iter_mut().enumerate() {
            match unit {
                Unit::Machine { ids, shown, by_state } => {
                    let state = core.states()[index];
                    if shown.replace(state) != Some(state) {
                        let text = &mut by_state[state.index()];
                        if text.is_empty() {
                            *text = lines(|vcd| ids.show(vcd, &core.code(index, layout), &core.state_name(index)))?;
                        }
                        self.vcd.writer().write_all(text)?;
                    }
                }
                Unit::Rules { ids, shown_code } => {
                    let code = core.code(index, layout);
                    if *shown_code != code {
                        ids.show(&mut self.vcd, &code, &core.state_name(index))?;
                        *shown_code = code.into_owned();
                    }
                }
            }
        }

        for variable in &mut self.variables {
            variable.show(&mut self.vcd, core.values(variable.unit)[variable.register])?;
        }
        Ok(())
    }
}

/// A register under the model's name for it.
struct Variable {
    unit: usize,
    register: usize,
    id: IdCode,
    kind: Kind,
    shown: Option<i64>,
}

impl Variable {
    fn declare_all(vcd: &mut vcd::Writer<impl Write>, index: usize, unit: &RuleUnit) -> io::Result<Vec<Self>> {
        let mut names = Namespace::with_keywords();
        let mut variables = Vec::new();
        for number in unit.shown() {
            let register = &unit.registers[number];
            let (var_type, width) = match register.kind {
                Kind::Flag => (VarType::Reg, 1),
                Kind::Range { .. } => (VarType::Integer, 32),
                Kind::Named(_) => (VarType::String, 1),
            };
            let id = vcd.add_var(var_type, width, &names.claim(&identifier(&register.name)), None)?;
            variables.push(Self { unit: index, register: number, id, kind: register.kind.clone(), shown: None });
        }
        Ok(variables)
    }

    fn show(&mut self, vcd: &mut vcd::Writer<impl Write>, value: i64) -> io::Result<()> {
        if self.shown.replace(value) == Some(value) {
            return Ok(());
        }
        match &self.kind {
            Kind::Flag => vcd.change_scalar(self.id, value != 0),
            Kind::Range { .. } => {
                vcd.change_vector(self.id, (0..32).rev().map(|bit| Value::from(value >> bit & 1 == 1)))
            }
            Kind::Named(names) => vcd.change_string(self.id, &escaped(&names[value as usize])),
        }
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
