//! What can be seen of a design from outside: unit names, port names and state codes.

use super::{CodeMap, Codes, Encoding, Namespace, identifier};
use crate::diagnostic::{Diagnostic, Result};
use crate::system::{Policy, System};

/// Prefixes that mark a signal as a port of the core.
pub const PORT_PREFIXES: [&str; 4] = ["ev_", "en_", "in_", "out_"];

#[derive(Clone, Copy)]
pub struct LayoutOptions<'a> {
    /// The user's choice, which is taken as it is or refused.
    pub top: Option<&'a str>,
    /// The name to derive the top unit's from otherwise.
    pub stem: &'a str,
    pub encoding: Encoding,
    pub codes: Option<&'a CodeMap>,
}

pub struct Layout {
    pub top: String,
    /// The ports of the design's inputs and outputs, in their order.
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    pub has_fault: bool,
    pub units: Vec<UnitLayout>,
}

pub struct UnitLayout {
    pub module: String,
    pub instance: String,
    pub codes: Codes,
    /// An optimised unit has these in place of a `case` statement.
    pub equations: Option<super::Equations>,
}

impl Layout {
    pub fn new(design: &System, options: &LayoutOptions) -> Result<Self> {
        let mut names = Namespace::with_keywords();
        let prefix = if design.reads_levels() { "in" } else { "ev" };
        let inputs =
            names.claim_all(design.inputs.iter().map(|input| input.name.as_str()), |name| format!("{prefix}_{name}"));
        // An event's two ports differ in their prefix alone.
        let outputs = design.outputs.iter().map(|output| match output.enables {
            Some(input) => names.claim(&inputs[input].replacen("ev_", "en_", 1)),
            None => names.claim(&format!("out_{}", identifier(&output.name))),
        });
        let outputs = outputs.collect();
        let top = top_name(options, &mut names)?;
        for suffix in ["tb", "board", "board_tb", "chip", "plc"] {
            names.reserve(&format!("{top}_{suffix}"));
        }
        options.codes.map(|map| map.check_machine_names(design)).transpose()?;
        let units = design.units().into_iter().enumerate().map(|(index, unit)| {
            let name = identifier(unit.name).to_lowercase();
            let codes = match design.rules_at(index) {
                Some(unit) => Codes::packed(unit),
                None => {
                    let machine = &design.machines[index];
                    let given = options.codes.map(|map| map.codes(machine)).transpose()?.flatten();
                    given.map_or_else(|| Codes::assign(machine, options.encoding), Ok)?
                }
            };
            Ok(UnitLayout {
                module: names.claim(&format!("{top}_{name}")),
                instance: names.claim(&format!("u_{name}")),
                codes,
                equations: None,
            })
        });
        let units = units.collect::<Result<_>>()?;
        Ok(Self { top, inputs, outputs, has_fault: design.policy == Policy::Fault, units })
    }

    pub fn testbench(&self) -> String {
        format!("{}_tb", self.top)
    }

    /// The output ports, and then `fault` if there is one.
    pub fn observed(&self) -> impl Iterator<Item = &str> {
        self.outputs.iter().map(String::as_str).chain(self.has_fault.then_some("fault"))
    }

    /// A namespace for further signals of the top unit.
    pub fn namespace(&self) -> Namespace {
        let mut names = Namespace::with_keywords();
        let units = self.units.iter().flat_map(|unit| [&unit.module, &unit.instance]);
        self.inputs
            .iter()
            .chain(&self.outputs)
            .chain(units)
            .chain([&self.top])
            .for_each(|name| _ = names.reserve(name));
        names
    }
}

fn top_name(options: &LayoutOptions, names: &mut Namespace) -> Result<String> {
    let starts_with_letter = |name: &str| name.starts_with(|c: char| c.is_ascii_alphabetic());
    let Some(top) = options.top else {
        let name = identifier(options.stem).to_lowercase();
        let name = if starts_with_letter(&name) { name } else { format!("model_{name}") };
        return Ok(if names.reserve(&name) { name } else { names.claim(&format!("{name}_top")) });
    };
    if identifier(top) != top || !starts_with_letter(top) {
        return Err(Diagnostic::error(format!("`{top}` cannot name a unit in both Verilog and VHDL"))
            .help("give --top up to 48 letters, digits and single underscores, starting with a letter")
            .into());
    }
    if !names.reserve(top) {
        let error = Diagnostic::error(format!("`{top}` is a reserved word or the name of a signal"));
        return Err(error.help(format!("try --top {top}_top")).into());
    }
    Ok(top.to_owned())
}
