//! Writes a simulation down: as a VCD, and as the vectors that testbenches replay.

use std::fmt::Write as _;
use std::io::{self, Write};

use vcd::{IdCode, TimescaleUnit, Value, VarType};

use super::{Ports, Run, Simulator};
use crate::rtl::{Layout, ascii};
use crate::rtl::{Namespace, identifier};
use crate::system::rules::{Kind, Notation, RuleUnit};

/// The testbenches use the same clock: inputs change half a period before it rises.
const HALF_PERIOD_NS: u64 = 5;
/// The testbenches keep this many characters of a row's last field.
const MAX_STATE_TEXT: usize = 120;

pub const STATE_REGISTER: &str = "state_q";
pub const STATE_NAME: &str = "state_name";
pub const UNIT_INSTANCE: &str = "dut";

/// The inputs, and the outputs before the edge. Each starts with one more bit, so that neither is
/// ever empty: 0 for the inputs, and for the outputs whether they are to be checked.
fn row<R: Run>(run: &R, has_had_an_edge: bool, levels: &mut Vec<bool>) -> usize {
    levels.clear();
    levels.push(false);
    run.driven(levels);
    let inputs = levels.len();
    levels.push(has_had_an_edge || R::IS_SET_AT_POWER_ON);
    run.checked(levels);
    inputs
}

fn spell(out: &mut String, levels: &[bool], inputs: usize) {
    let digit = |&high: &bool| if high { '1' } else { '0' };
    out.extend(levels[..inputs].iter().map(digit).chain([' ']).chain(levels[inputs..].iter().map(digit)));
}

/// The number of rows, then a row for each clock, with the model's state for the message if it fails.
pub fn vectors(run: impl Run) -> String {
    rows(run, true)
}

/// Nothing is checked during a reset, which may then be asynchronous.
pub fn lenient_vectors(run: impl Run) -> String {
    rows(run, false)
}

fn rows(mut run: impl Run, checks_resets: bool) -> String {
    let (mut out, mut levels, mut rows) = (String::new(), Vec::new(), 0);
    while run.drive() {
        let inputs = row(&run, rows > 0, &mut levels);
        levels[inputs] &= checks_resets || !levels[1];
        spell(&mut out, &levels, inputs);
        let _ = writeln!(out, " {}", state_text(run.core()));
        run.edge();
        rows += 1;
    }
    format!("{rows}\n{out}")
}

/// For millions of clocks: each row once, after the number of clocks that it lasts.
pub struct Compressed {
    pub text: String,
    pub clocks: u64,
    /// How many of the checked outputs were seen at both levels.
    pub toggled: usize,
}

pub fn compress(run: &mut impl Run) -> Compressed {
    let (mut text, mut clocks, mut seen) = (String::new(), 0, Vec::new());
    let (mut levels, mut held, mut inputs, mut length) = (Vec::new(), Vec::new(), 0, 0_u64);
    loop {
        let goes_on = run.drive();
        if goes_on {
            inputs = row(run, clocks > 0, &mut levels);
        }
        if !goes_on || levels != held {
            if length > 0 {
                let _ = write!(text, "{length:b} ");
                spell(&mut text, &held, inputs);
                text.push('\n');
                seen.resize(held.len() - inputs - 1, [false; 2]);
                held[inputs + 1..].iter().zip(&mut seen).for_each(|(&level, seen)| seen[usize::from(level)] = true);
            }
            held.clone_from(&levels);
            length = 0;
        }
        if !goes_on {
            return Compressed { text, clocks, toggled: seen.iter().filter(|seen| **seen == [true; 2]).count() };
        }
        run.edge();
        (length, clocks) = (length + 1, clocks + 1);
    }
}

pub fn state_text(simulator: &Simulator) -> String {
    let mut text = String::new();
    let design = simulator.design();
    let names =
        design.machines.iter().map(|machine| &machine.name).chain(design.rule_unit.iter().map(|unit| &unit.name));
    for (index, name) in names.enumerate() {
        let separator = if index == 0 { "" } else { "," };
        text += &ascii(&format!("{separator}{name}={}", simulator.state_name(index))).replace(' ', "_");
        if text.len() > MAX_STATE_TEXT {
            text.replace_range(MAX_STATE_TEXT - 3.., "...");
            break;
        }
    }
    text
}

/// The same hierarchy as the testbenches dump, and for each machine its state's name as a string.
pub fn write_vcd(out: impl Write, ports: &Ports, layout: &Layout, mut run: impl Run) -> io::Result<()> {
    let mut vcd = vcd::Writer::new(out);
    vcd.version(crate::GENERATOR)?;
    vcd.timescale(1, TimescaleUnit::NS)?;
    vcd.add_module(&ports.testbench)?;
    vcd.add_module(UNIT_INSTANCE)?;
    let clock = vcd.add_wire(1, "clk")?;
    let names = ports.driven.iter().chain(&ports.checked).chain(&ports.probes);
    let mut wires: Vec<(IdCode, Option<bool>)> =
        names.map(|name| Ok((vcd.add_wire(1, name)?, None))).collect::<io::Result<_>>()?;
    ports.core.iter().try_for_each(|core| vcd.add_module(core))?;
    let mut registers = Vec::new();
    let mut variables = Vec::new();
    for (index, unit) in layout.units.iter().enumerate() {
        vcd.add_module(&unit.instance)?;
        if let Some(rules) = run.core().design().rules_at(index).filter(|rules| rules.notation == Notation::List) {
            variables = Variable::declare_all(&mut vcd, rules)?;
        }
        let code = vcd.add_var(VarType::Reg, unit.codes.width() as u32, STATE_REGISTER, None)?;
        registers.push((code, vcd.add_var(VarType::String, 1, STATE_NAME, None)?, None));
        vcd.upscope()?;
    }
    (0..2 + ports.core.iter().count()).try_for_each(|_| vcd.upscope())?;
    vcd.enddefinitions()?;
    let (mut levels, mut half_periods) = (Vec::new(), 0);
    while half_periods % 2 == 1 || run.drive() {
        let is_rising = half_periods % 2 == 1;
        if is_rising {
            run.edge();
        }
        vcd.timestamp(half_periods * HALF_PERIOD_NS)?;
        vcd.change_scalar(clock, is_rising)?;
        levels.clear();
        run.driven(&mut levels);
        // Until the first edge has reset the design, only the inputs are known.
        if half_periods > 0 {
            run.checked(&mut levels);
            run.probes(&mut levels);
        }
        for ((id, shown), &level) in wires.iter_mut().zip(&levels) {
            if shown.replace(level) != Some(level) {
                vcd.change_scalar(*id, level)?;
            }
        }
        for (unit, (code_id, name_id, shown)) in registers.iter_mut().enumerate().filter(|_| is_rising) {
            let code = run.core().code(unit, layout);
            if shown.as_ref() != Some(&code) {
                vcd.change_vector(*code_id, code.chars().map(|bit| Value::from(bit == '1')))?;
                vcd.change_string(*name_id, &escaped(&run.core().state_name(unit)))?;
                *shown = Some(code);
            }
        }
        for (variable, &value) in variables.iter_mut().zip(run.core().values()).filter(|_| is_rising) {
            variable.show(&mut vcd, value)?;
        }
        half_periods += 1;
    }
    vcd.timestamp(half_periods * HALF_PERIOD_NS)?;
    vcd.change_scalar(clock, false)?;
    vcd.flush()
}

/// A register under the model's name for it.
struct Variable {
    id: IdCode,
    kind: Kind,
    shown: Option<i64>,
}

impl Variable {
    fn declare_all(vcd: &mut vcd::Writer<impl Write>, unit: &RuleUnit) -> io::Result<Vec<Self>> {
        let mut names = Namespace::with_keywords();
        let mut variables = Vec::new();
        for register in &unit.registers {
            let (var_type, width) = match register.kind {
                Kind::Flag => (VarType::Reg, 1),
                Kind::Range { .. } => (VarType::Integer, 32),
                Kind::Named(_) => (VarType::String, 1),
            };
            let id = vcd.add_var(var_type, width, &names.claim(&identifier(&register.name)), None)?;
            variables.push(Self { id, kind: register.kind.clone(), shown: None });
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
