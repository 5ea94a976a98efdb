//! What the machine templates see as `machine`. `docs/templates.md` documents each field.

use serde::Serialize;

use super::{Port, widest};
use crate::circuit::Core;
use crate::emit::Language;
use crate::model::{StateId, quoted};
use crate::rtl::{Action, Branch, Expr, Operand};
use crate::rtl::{Codes, UnitLogic};
use crate::system::Machine;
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
    /// Released templates loop over it, but no machine has output registers.
    registers: [(); 0],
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

/// One machine, in one language.
#[derive(Clone, Copy)]
struct Describer<'a> {
    core: &'a Core<'a>,
    machine: &'a Machine,
    logic: &'a UnitLogic,
    codes: &'a Codes,
    is_one_hot: bool,
    language: Language,
}

impl<'a> Describer<'a> {
    fn condition(self, expr: &Expr) -> Vec<String> {
        self.language.condition(expr, &|operand| match operand {
            Operand::Input(input) => self.core.layout.inputs[input].clone(),
            Operand::Term(term) => format!("term_{term}"),
            Operand::AnyEvent => "any_event".to_owned(),
        })
    }

    fn output_port(self, output: usize) -> &'a str {
        &self.core.layout.outputs[output]
    }

    fn comment(self, lead: &str, state: usize, steps: &[usize]) -> Vec<String> {
        let labels = steps.iter().map(|&step| self.machine.states[state].steps[step].label.as_str());
        self.language.comment_list(lead, labels)
    }

    fn state(self, number: usize) -> State<'a> {
        let (state, logic) = (&self.machine.states[number], &self.logic.states[number]);
        let code = self.codes.of(StateId::new(number));
        let mealy = |(output, expr): &(usize, Expr)| Term {
            wire: self.output_port(*output).to_owned(),
            condition: self.condition(expr),
        };

        State {
            name: self.language.name_in_comment(&state.name),
            constant: &logic.constant,
            code,
            bit: if self.is_one_hot { Codes::hot_bit(code) } else { 0 },
            high: state.high.iter().map(|&output| self.output_port(output)).collect(),
            mealy: logic.mealy.iter().map(mealy).collect(),
            branches: logic.branches.iter().map(|branch| self.branch(number, branch)).collect(),
            stays: self.comment("stays on", number, &logic.stays),
        }
    }

    fn branch(self, source: usize, Branch { condition, action, steps }: &Branch) -> BranchContext<'a> {
        let condition = if *condition == Expr::TRUE { Vec::new() } else { self.condition(condition) };
        let Action::Go(target) = *action else {
            let (changes, comment) = (Vec::new(), Vec::new());
            return BranchContext { condition, target: None, target_number: source, changes, comment };
        };

        let target = target.index();
        let name = quoted(&self.machine.states[target].name);
        let lead = if target == source { "stays on".to_owned() } else { format!("to {name} on") };
        BranchContext {
            condition,
            target: Some(&self.logic.states[target].constant),
            target_number: target,
            changes: self.changes(source, target),
            comment: self.comment(&lead, source, steps),
        }
    }

    /// Only Structured Text sets outputs as it goes.
    fn changes(self, source: usize, target: usize) -> Vec<Change<'a>> {
        if self.language != Language::St || self.core.has_mealy_outputs {
            return Vec::new();
        }

        let mut changes = Vec::new();
        for &output in &self.machine.outputs {
            let [was_high, is_high] = [source, target].map(|state| self.machine.states[state].high.contains(&output));
            if was_high != is_high {
                changes.push(Change { port: self.output_port(output), is_high });
            }
        }
        changes
    }
}

impl<'a> UnitContext<'a> {
    pub fn new(core: &'a Core, index: usize, language: Language) -> Self {
        let (design, layout, logic) = (core.design, core.layout, &core.logic[index]);
        let (machine, unit) = (&design.machines[index], &layout.units[index]);
        let is_one_hot = unit.codes.is_one_hot();
        let describer = Describer { core, machine, logic, codes: &unit.codes, is_one_hot, language };

        let input = |&input: &usize| Port::new(&layout.inputs[input], &design.inputs[input].name, language);
        let output = |&output: &usize| Port::new(&layout.outputs[output], &design.outputs[output].name, language);
        let inputs: Vec<_> = logic.inputs.iter().map(input).collect();
        let outputs: Vec<_> = machine.outputs.iter().map(output).collect();

        let states = (0..machine.states.len()).map(|number| describer.state(number));
        let term = |(number, expr)| Term { wire: format!("term_{number}"), condition: describer.condition(expr) };
        let terms = logic.terms.iter().enumerate().map(term);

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
            registers: [],
            states: states.collect(),
            inputs,
            outputs,
        }
    }
}
