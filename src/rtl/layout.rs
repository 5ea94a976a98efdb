//! What can be seen of a design from outside: unit names, port names and state codes.

use super::{CodeMap, Codes, Encoding, Namespace, Reset, identifier};
use crate::diagnostic::{Diagnostic, Result};
use crate::model::Bundle;
use crate::system::{Policy, System};

/// After the top unit's name, these name units that are no machine's.
const OWN_SUFFIXES: [&str; 5] = ["tb", "board", "board_tb", "chip", "plc"];

/// Whether it starts as the ports of the core and of the wrapper do. Traces are compared on such signals, so no other
/// may look like one.
pub fn has_port_prefix(name: &str) -> bool {
    ["ev_", "en_", "in_", "out_", "pin_"].iter().any(|prefix| name.starts_with(prefix))
}

#[derive(Clone, Copy)]
pub struct LayoutOptions<'a> {
    /// The user's choice, which is taken as it is or refused.
    pub top: Option<&'a str>,
    /// The name to derive the top unit's from otherwise.
    pub stem: &'a str,
    pub encoding: Encoding,
    pub codes: Option<&'a CodeMap>,
}

#[derive(Clone)]
pub struct Layout {
    pub top: String,
    /// In the order of the design's inputs and outputs, which are their bits.
    pub input_ports: Vec<Bundle>,
    pub output_ports: Vec<Bundle>,
    /// An identifier for each of those bits: its port's, unless that is a vector.
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    pub has_fault: bool,
    pub reset: Reset,
    pub units: Vec<UnitLayout>,
}

#[derive(Clone)]
pub struct UnitLayout {
    pub module: String,
    pub instance: String,
    pub codes: Codes,
    /// An optimised unit has these in place of a `case` statement.
    pub equations: Option<super::Equations>,
    /// What those rely on. A proof takes none of it on trust.
    pub facts: Vec<super::Exclusion>,
    /// Whether rewiring has left a unit of rules with no output that reads its register.
    pub hides_state: bool,
}

impl Layout {
    pub fn new(design: &System, options: &LayoutOptions) -> Result<Self> {
        let mut names = Namespace::with_keywords();
        let (input_ports, output_ports) = name_ports(design, &mut names);
        let mut layout = Self::of_ports(String::new(), input_ports, output_ports, design.policy);
        for bit in layout.inputs.iter().chain(&layout.outputs) {
            names.reserve(bit);
        }

        layout.top = top_name(options, &mut names)?;
        for suffix in OWN_SUFFIXES {
            names.reserve(&format!("{}_{suffix}", layout.top));
        }

        if let Some(map) = options.codes {
            map.check_machine_names(design)?;
        }
        for (index, unit) in design.units().into_iter().enumerate() {
            let name = identifier(unit.name).to_lowercase();
            layout.units.push(UnitLayout {
                codes: codes_of(design, index, options)?,
                module: names.claim(&format!("{}_{name}", layout.top)),
                instance: names.claim(&format!("u_{name}")),
                equations: None,
                facts: Vec::new(),
                hides_state: false,
            });
        }
        Ok(layout)
    }

    /// With no units yet.
    pub fn of_ports(top: String, input_ports: Vec<Bundle>, output_ports: Vec<Bundle>, policy: Policy) -> Self {
        let mut names = Namespace::empty();
        for port in input_ports.iter().chain(&output_ports) {
            names.reserve(&port.name);
        }

        let [inputs, outputs] = [&input_ports, &output_ports].map(|ports| name_bits(ports, &mut names));
        let (has_fault, reset) = (policy == Policy::Fault, Reset::default());
        Self { top, input_ports, output_ports, inputs, outputs, has_fault, reset, units: Vec::new() }
    }

    /// Names the machines' units after `prefix`, in place of the top unit.
    pub fn rename_units(&mut self, design: &System, prefix: &str) -> Result<()> {
        refuse_illegal(prefix, "--unit-prefix")?;
        self.units.iter_mut().for_each(|unit| unit.module.clear());
        let mut names = self.namespace();
        for suffix in OWN_SUFFIXES {
            names.reserve(&format!("{}_{suffix}", self.top));
        }

        for (unit, own) in design.units().iter().zip(&mut self.units) {
            own.module = names.claim(&format!("{prefix}_{}", identifier(unit.name).to_lowercase()));
        }
        Ok(())
    }

    pub fn has_block_ram(&self) -> bool {
        self.units.iter().any(|unit| unit.equations.as_ref().is_some_and(|equations| equations.rom().is_some()))
    }

    /// The Verilog module through which kept terms pass, if there are any. No other name has two underscores in a row.
    pub fn keeper(&self) -> Option<String> {
        let mut equations = self.units.iter().filter_map(|unit| unit.equations.as_ref());
        equations.any(|own| own.is_kept && !own.terms.is_empty()).then(|| format!("{}__keep", self.top))
    }

    pub fn testbench(&self) -> String {
        format!("{}_tb", self.top)
    }

    /// The output ports, and then `fault` if there is one.
    pub fn observed(&self) -> Vec<Bundle> {
        Bundle::join(&[&self.output_ports, &Bundle::singles(self.has_fault.then_some("fault"))])
    }

    /// A namespace for further signals of the top unit.
    pub fn namespace(&self) -> Namespace {
        let ports = self.input_ports.iter().chain(&self.output_ports).map(|port| &port.name);
        let units = self.units.iter().flat_map(|unit| [&unit.module, &unit.instance]);

        let mut names = Namespace::with_keywords();
        for name in ports.chain(&self.inputs).chain(&self.outputs).chain(units).chain([&self.top]) {
            names.reserve(name);
        }
        names
    }
}

fn name_ports(design: &System, names: &mut Namespace) -> (Vec<Bundle>, Vec<Bundle>) {
    let (mut inputs, mut outputs) = (design.input_bundles(), design.output_bundles());
    let mut claimed = Vec::new();
    for kind in inputs.chunk_by(|one, next| design.is_level(one.bits.start) == design.is_level(next.bits.start)) {
        let prefix = design.input_prefix(kind[0].bits.start);
        claimed
            .extend(names.claim_all(kind.iter().map(|input| input.name.as_str()), |name| format!("{prefix}_{name}")));
    }
    for (input, name) in inputs.iter_mut().zip(claimed) {
        input.name = name;
    }

    for output in &mut outputs {
        output.name = match design.outputs[output.bits.start].enables {
            // An event's two ports differ in their prefix alone.
            Some(input) => names.claim(&inputs[input].name.replacen("ev_", "en_", 1)),
            None => names.claim(&format!("out_{}", identifier(&output.name))),
        };
    }
    (inputs, outputs)
}

fn name_bits(ports: &[Bundle], names: &mut Namespace) -> Vec<String> {
    let mut bits = Vec::new();
    for port in ports {
        if port.is_vector {
            bits.extend((0..port.width()).rev().map(|index| names.claim(&format!("{}_{index}", port.name))));
        } else {
            bits.push(port.name.clone());
        }
    }
    bits
}

fn codes_of(design: &System, unit: usize, options: &LayoutOptions) -> Result<Codes> {
    if let Some(rules) = design.rules_at(unit) {
        return Codes::packed(rules, options.encoding);
    }
    let machine = &design.machines[unit];
    match options.codes.map(|map| map.codes(machine)).transpose()?.flatten() {
        Some(given) => Ok(given),
        None => Codes::assign(machine, options.encoding),
    }
}

fn starts_with_letter(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
}

fn refuse_illegal(name: &str, option: &str) -> Result<()> {
    if identifier(name) == name && starts_with_letter(name) {
        return Ok(());
    }
    let error = Diagnostic::error(format!("`{name}` cannot name a unit in both Verilog and VHDL"));
    Err(error
        .help(format!("give {option} up to 48 letters, digits and single underscores, starting with a letter"))
        .into())
}

fn top_name(options: &LayoutOptions, names: &mut Namespace) -> Result<String> {
    let Some(top) = options.top else {
        let name = identifier(options.stem).to_lowercase();
        let name = if starts_with_letter(&name) { name } else { format!("model_{name}") };
        return Ok(if names.reserve(&name) { name } else { names.claim(&format!("{name}_top")) });
    };
    refuse_illegal(top, "--top")?;
    if !names.reserve(top) {
        let error = Diagnostic::error(format!("`{top}` is a reserved word or the name of a signal"));
        return Err(error.help(format!("try --top {top}_top")).into());
    }
    Ok(top.to_owned())
}
