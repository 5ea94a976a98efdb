//! What the machine templates see as `machine`. `docs/templates.md` documents each field.

use serde::Serialize;

use super::{Port, widest};
use crate::circuit::Core;
use crate::emit::Language;
use crate::model::{StateId, quoted};
use crate::rtl::{Action, Branch, Expr, Operand};
use crate::system::Interface;
use crate::wrap::fill_list;

#[derive(Serialize)]
pub struct UnitContext<'a> {
    name: String,
    origin: &'static str,
    module: &'a str,
    encoding: &'static str,
    width: usize,
    is_one_hot: bool,
    needs_one_chain: bool,
    has_unused_codes: bool,
    inputs: Vec<Port<'a>>,
    outputs: Vec<Port<'a>>,
    port_width: usize,
    constant_width: usize,
    /// The input ports with commas between them, in lines.
    input_list: Vec<String>,
    uses_any_event: bool,
    refuses_several: bool,
    terms: Vec<Term>,
    registers: Vec<Register<'a>>,
    states: Vec<State<'a>>,
}

#[derive(Serialize)]
struct Term {
    wire: String,
    condition: Vec<String>,
}

#[derive(Serialize)]
struct State<'a> {
    name: String,
    constant: &'a str,
    code: &'a str,
    /// The position of a one-hot code's 1.
    bit: usize,
    high: Vec<&'a str>,
    /// The Mealy outputs, each with its port as `wire`.
    mealy: Vec<Term>,
    branches: Vec<BranchContext<'a>>,
    stays: Vec<String>,
}

#[derive(Serialize)]
struct BranchContext<'a> {
    /// Empty if the branch is always taken.
    condition: Vec<String>,
    /// The next state's constant; none on a branch that raises the fault.
    target: Option<&'a str>,
    target_number: usize,
    /// The outputs that differ in the next state. Only Structured Text gets them.
    changes: Vec<Change<'a>>,
    comment: Vec<String>,
}

#[derive(Serialize)]
struct Change<'a> {
    port: &'a str,
    is_high: bool,
}

/// An output's flip-flop, and the constants of the states in which it is high.
#[derive(Serialize)]
struct Register<'a> {
    port: &'a str,
    states: Vec<&'a str>,
}

impl<'a> UnitContext<'a> {
    pub fn new(core: &'a Core, index: usize, language: Language) -> Self {
        let (design, layout, logic) = (core.design, core.layout, &core.logic[index]);
        let (machine, unit) = (&design.machines[index], &layout.units[index]);
        let operand = |operand: Operand| match operand {
            Operand::Input(input) => layout.inputs[input].clone(),
            Operand::Term(term) => format!("term_{term}"),
            Operand::AnyEvent => "any_event".to_owned(),
        };
        let lists_changes = language == Language::St && !core.has_mealy_outputs;
        let is_one_hot = unit.codes.is_one_hot();
        let states = machine.states.iter().zip(&logic.states).enumerate().map(|(number, (state, state_logic))| {
            let describe = |lead: &str, steps: &[usize]| {
                language.comment_list(lead, steps.iter().map(|&step| state.steps[step].label.as_str()))
            };
            let branch = |Branch { condition, action, steps }: &Branch| {
                let condition =
                    if *condition == Expr::TRUE { Vec::new() } else { language.condition(condition, &operand) };
                let Action::Go(target) = *action else {
                    return BranchContext {
                        condition,
                        target: None,
                        target_number: number,
                        changes: Vec::new(),
                        comment: Vec::new(),
                    };
                };
                let lead = if target.index() == number {
                    "stays on".to_owned()
                } else {
                    format!("to {} on", quoted(&machine.state(target).name))
                };
                let is_high = |output: &usize| machine.state(target).high.contains(output);
                let changes = machine
                    .outputs
                    .iter()
                    .filter(|output| lists_changes && is_high(output) != state.high.contains(output));
                BranchContext {
                    condition,
                    target_number: target.index(),
                    changes: changes
                        .map(|output| Change { port: &layout.outputs[*output], is_high: is_high(output) })
                        .collect(),
                    target: Some(&logic.states[target.index()].constant),
                    comment: describe(&lead, steps),
                }
            };
            let code = unit.codes.of(StateId::new(number));
            State {
                name: language.name_in_comment(&state.name),
                constant: &state_logic.constant,
                code,
                bit: if is_one_hot { code.bytes().rev().take_while(|&bit| bit == b'0').count() } else { 0 },
                high: state.high.iter().map(|&output| layout.outputs[output].as_str()).collect(),
                mealy: state_logic
                    .mealy
                    .iter()
                    .map(|(output, expr)| Term {
                        wire: layout.outputs[*output].clone(),
                        condition: language.condition(expr, &operand),
                    })
                    .collect(),
                branches: state_logic.branches.iter().map(branch).collect(),
                stays: describe("stays on", &state_logic.stays),
            }
        });
        let inputs: Vec<_> = logic
            .inputs
            .iter()
            .map(|&input| Port::new(&layout.inputs[input], &design.inputs[input].name, language))
            .collect();
        let outputs: Vec<_> = machine
            .outputs
            .iter()
            .map(|&output| Port::new(&layout.outputs[output], &design.outputs[output].name, language))
            .collect();
        let terms = logic.terms.iter().enumerate().map(|(term, expr)| Term {
            wire: operand(Operand::Term(term)),
            condition: language.condition(expr, &operand),
        });
        let registers =
            machine.outputs.iter().filter(|_| design.interface == Interface::RegisteredLevels).map(|output| {
                let states = machine.states.iter().zip(&logic.states).filter(|(state, _)| state.high.contains(output));
                Register {
                    port: &layout.outputs[*output],
                    states: states.map(|(_, logic)| logic.constant.as_str()).collect(),
                }
            });
        Self {
            name: language.name_in_comment(&machine.name),
            origin: machine.origin,
            module: &unit.module,
            encoding: unit.codes.encoding.name(),
            width: unit.codes.width(),
            is_one_hot,
            needs_one_chain: is_one_hot && logic.has_many_paths(),
            has_unused_codes: unit.codes.has_unused(),
            port_width: widest(inputs.iter().chain(&outputs).map(|port| port.port)),
            constant_width: logic.states.iter().map(|state| state.constant.len()).max().unwrap_or(0),
            input_list: fill_list(inputs.iter().map(|input| input.port)),
            uses_any_event: logic.operands().contains(&Operand::AnyEvent),
            refuses_several: logic.refuses_several,
            terms: terms.collect(),
            registers: registers.collect(),
            states: states.collect(),
            inputs,
            outputs,
        }
    }
}
