//! A machine as a course shows it: minimisation, tables, and for each kind of flip-flop its equations, maps and gates.

mod cover;
mod functions;
mod karnaugh;
mod partitions;
mod schematic;
mod tables;

use itertools::Itertools;
use serde::Serialize;

use super::figure::Figure;
use crate::diagram::Diagram;
use crate::rtl::Codes;
use crate::system::cover::Cube;
use crate::system::{Machine, System};
pub use functions::literal_count;
use functions::{Function, Functions, Pin};
use partitions::Minimisation;
use schematic::{Circuit, Sum};
use tables::StateRows;

const FLIP_FLOPS: [&[Pin]; 3] = [&[Pin::D], &[Pin::T], &[Pin::J, Pin::K]];

#[derive(Serialize)]
pub struct MachineSection {
    name: String,
    encoding: &'static str,
    bits: Vec<String>,
    state_count: usize,
    minimisation: Option<Minimisation>,
    /// If states can be merged: the machine on the other side of that, which the page does not draw elsewhere.
    other_form: Option<Figure>,
    state_table: Vec<StateRows>,
    logic: Option<Logic>,
}

#[derive(Serialize)]
struct Logic {
    excitation_table: Option<Vec<StateRows>>,
    has_open_cases: bool,
    has_unused_codes: bool,
    is_one_hot: bool,
    outputs: Vec<Equation>,
    realisations: Vec<Realisation>,
}

/// The machine with one kind of flip-flop.
#[derive(Serialize)]
struct Realisation {
    kind: String,
    equations: Vec<Equation>,
    schematic: Option<String>,
}

#[derive(Serialize)]
struct Equation {
    name: String,
    /// Each product, with the class of its group. `None` if there would be too many.
    terms: Option<Vec<(String, String)>>,
    is_minimal: bool,
    /// The sheets of its map.
    sheets: Vec<String>,
}

impl MachineSection {
    /// `unmerged` is the machine before `--minimize`, if that was given.
    pub fn new(machine: &Machine, unmerged: Option<&Machine>, design: &System, codes: &Codes) -> Self {
        let minimisation = Minimisation::new(unmerged.unwrap_or(machine), design);
        let other_form = minimisation.as_ref().filter(|own| own.merges()).map(|Minimisation { classes, .. }| {
            let mut other = unmerged.unwrap_or(machine).clone();
            if unmerged.is_none() {
                other.merge(classes);
            }
            let title = format!("{} {} merging", machine.name, if unmerged.is_none() { "after" } else { "before" });
            Figure::new(Diagram { title, ..Diagram::of_machine(&other, design) })
        });

        let inputs = machine.inputs.iter().map(|&input| design.inputs[input].name.clone()).collect_vec();
        let bits = bit_names(codes.width(), &inputs);
        let variables = [&bits[..], &inputs].concat();
        Self {
            name: machine.name.clone(),
            encoding: codes.encoding.name(),
            bits,
            state_count: machine.states.len(),
            minimisation,
            other_form,
            state_table: tables::state_table(machine, design, codes),
            logic: Functions::new(machine, design, codes).map(|own| Logic::new(machine, design, &own, &variables)),
        }
    }
}

/// `q1`, `q0`, unless an input has such a name.
fn bit_names(width: usize, inputs: &[String]) -> Vec<String> {
    let mut prefix = "q".to_owned();
    loop {
        let names = (0..width).rev().map(|bit| format!("{prefix}{bit}")).collect_vec();
        if !names.iter().any(|name| inputs.contains(name)) {
            return names;
        }
        prefix.push('q');
    }
}

impl Logic {
    fn new(machine: &Machine, design: &System, functions: &Functions, variables: &[String]) -> Self {
        let prefix = if design.reads_levels() { "" } else { "enable " };
        let mut outputs = Vec::new();
        for (number, &output) in machine.outputs.iter().enumerate() {
            outputs.push((format!("{prefix}{}", design.outputs[output].name), functions.of_output(number)));
        }

        Self {
            excitation_table: tables::excitation_table(machine, design, functions),
            has_open_cases: functions.has_open_cases(),
            has_unused_codes: functions.codes.has_unused(),
            is_one_hot: functions.codes.is_one_hot(),
            realisations: FLIP_FLOPS
                .iter()
                .map(|pins| Realisation::new(pins, functions, &outputs, variables))
                .collect(),
            outputs: outputs.iter().map(|(name, function)| Equation::new(name.clone(), function, variables)).collect(),
        }
    }
}

impl Realisation {
    fn new(pins: &[Pin], functions: &Functions, outputs: &[(String, Function)], variables: &[String]) -> Self {
        let (width, mut equations, mut flip_flops) = (functions.codes.width(), Vec::new(), Vec::new());
        for bit in 0..width {
            let own = pins.iter().map(|&pin| (format!("{pin:?}"), functions.of_pin(pin, bit))).collect_vec();
            for (pin, function) in &own {
                equations.push(Equation::new(format!("{pin}{}", width - 1 - bit), function, variables));
            }
            flip_flops.push(own);
        }

        let flip_flops = flip_flops.iter().map(|own| sums(own)).collect::<Option<Vec<_>>>();
        let circuit =
            flip_flops.zip(sums(outputs)).map(|(flip_flops, outputs)| Circuit { variables, flip_flops, outputs });
        let kind = pins.iter().map(|pin| format!("{pin:?}")).collect();
        Self { kind, equations, schematic: circuit.as_ref().and_then(schematic::draw) }
    }
}

fn sums(functions: &[(String, Function)]) -> Option<Vec<Sum<'_>>> {
    functions.iter().map(|(name, function)| Some(Sum { name: name.clone(), terms: function.terms.as_ref()? })).collect()
}

impl Equation {
    fn new(name: String, Function { cells, terms, is_minimal }: &Function, variables: &[String]) -> Self {
        let sheets = match (cells, terms) {
            (Some(cells), Some(terms)) => karnaugh::draw(cells, terms, variables),
            _ => Vec::new(),
        };
        let term = |(number, cube)| (product(cube, variables), karnaugh::term_class(number));
        let terms = terms.as_ref().map(|terms| terms.iter().enumerate().map(term).collect());
        Self { name, terms, is_minimal: *is_minimal, sheets }
    }
}

fn product(cube: &Cube, variables: &[String]) -> String {
    let literal =
        |&(variable, is_high): &(usize, bool)| format!("{}{}", if is_high { "" } else { "!" }, variables[variable]);
    if cube.is_empty() { "1".to_owned() } else { cube.iter().map(literal).join(" · ") }
}
