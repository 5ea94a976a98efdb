//! What the templates of an optimised machine see as `machine`. `docs/templates.md` documents each field.

use serde::Serialize;

use super::context::{Port, widest};
use super::{Language, Project};
use crate::model::StateId;
use crate::rtl::{Equations, Expr, Operand};

#[derive(Serialize)]
pub struct EquationsContext<'a> {
    name: String,
    origin: &'static str,
    module: &'a str,
    width: usize,
    inputs: Vec<Port<'a>>,
    outputs: Vec<Output<'a>>,
    port_width: usize,
    /// The name and the code of each, with the initial one first.
    states: Vec<(String, &'a str)>,
    terms: Vec<Vec<String>>,
    /// Most significant bit first.
    next: Vec<Vec<String>>,
}

#[derive(Serialize)]
struct Output<'a> {
    #[serde(flatten)]
    port: Port<'a>,
    condition: Vec<String>,
    starts_high: bool,
}

impl<'a> EquationsContext<'a> {
    pub fn new(project: &Project<'a>, index: usize, equations: &Equations, language: Language) -> Self {
        let Project { design, layout, .. } = *project;
        let (machine, unit) = (&design.machines[index], &layout.units[index]);
        let width = unit.codes.width();
        let operand = |operand| match operand {
            Operand::Input(variable) if variable >= width => layout.inputs[machine.inputs[variable - width]].clone(),
            Operand::Input(bit) if language == Language::Vhdl => format!("state_q({})", width - 1 - bit),
            Operand::Input(bit) => format!("state_q[{}]", width - 1 - bit),
            Operand::Term(term) => format!("term_{term}"),
            Operand::AnyEvent => unreachable!("equations name each input"),
        };
        let condition = |expr: &Expr| language.condition(expr, &operand);
        let inputs: Vec<_> = equations
            .inputs(machine)
            .into_iter()
            .map(|input| Port::new(&layout.inputs[input], &design.inputs[input].name, language))
            .collect();
        let outputs = machine.outputs.iter().zip(&equations.outputs).map(|(output, expr)| Output {
            port: Port::new(&layout.outputs[*output], &design.outputs[*output].name, language),
            condition: condition(expr),
            starts_high: machine.states[0].high.contains(output),
        });
        Self {
            name: language.name_in_comment(&machine.name),
            origin: machine.origin,
            module: &unit.module,
            width,
            port_width: widest(layout.inputs.iter().chain(&layout.outputs).map(String::as_str)),
            inputs,
            outputs: outputs.collect(),
            states: machine
                .states
                .iter()
                .enumerate()
                .map(|(number, state)| (language.name_in_comment(&state.name), unit.codes.of(StateId::new(number))))
                .collect(),
            terms: equations.terms.iter().map(condition).collect(),
            next: equations.next.iter().map(condition).collect(),
        }
    }
}
