//! What the templates of an optimised machine see as `machine`. `docs/templates.md` documents each field.

use serde::Serialize;

use crate::circuit::Core;
use crate::emit::Language;
use crate::emit::context::{Port, widest};
use crate::model::StateId;
use crate::rtl::{Equations, Expr, Operand, Rom};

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
    /// In place of `next`.
    table: Option<TableContext<'a>>,
}

#[derive(Serialize)]
struct TableContext<'a> {
    width: usize,
    depth: usize,
    reset_word: String,
    /// Most significant bit first.
    column: Vec<Vec<String>>,
    rows: Vec<Row<'a>>,
}

#[derive(Serialize)]
struct Row<'a> {
    title: String,
    /// Each with its address.
    words: Vec<(usize, &'a str)>,
}

#[derive(Serialize)]
struct Output<'a> {
    #[serde(flatten)]
    port: Port<'a>,
    condition: Vec<String>,
    starts_high: bool,
}

impl<'a> EquationsContext<'a> {
    pub fn new(core: &Core<'a>, index: usize, equations: &'a Equations, language: Language) -> Self {
        let Core { design, layout, .. } = *core;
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
            .inputs(machine, &unit.codes)
            .into_iter()
            .map(|input| Port::new(&layout.inputs[input], &design.inputs[input].name, language))
            .collect();
        let outputs = machine.outputs.iter().enumerate().map(|(position, output)| Output {
            port: Port::new(&layout.outputs[*output], &design.outputs[*output].name, language),
            condition: equations.outputs.get(position).map(condition).unwrap_or_default(),
            starts_high: machine.states[0].high.contains(output),
        });

        let table = equations.rom().map(|Rom { column, words }| {
            let rows = words.chunks(1 << column.len()).enumerate().map(|(row, words)| Row {
                title: match machine.states.get(row) {
                    Some(state) => format!("code {row:0width$b}: state {}", language.name_in_comment(&state.name)),
                    None => format!("code {row:0width$b} is no state's"),
                },
                words: (row << column.len()..).zip(words.iter().map(String::as_str)).collect(),
            });
            TableContext {
                width: words[0].len(),
                depth: words.len(),
                reset_word: unit.codes.of(StateId::FIRST).to_owned(),
                column: column.iter().map(condition).collect(),
                rows: rows.collect(),
            }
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
            next: equations.next_without_enable().iter().filter(|_| table.is_none()).map(condition).collect(),
            table,
        }
    }
}
