//! A machine's conditions as a textbook writes them, for diagrams and state tables.

use biodivine_lib_bdd::Bdd;
use indexmap::IndexMap;
use itertools::Itertools;

use crate::model::StateId;
use crate::rtl::{Minimizer, Operand};
use crate::system::{Machine, State, System};

/// A state with more keeps its Mealy outputs as formulas.
const MAX_CASES: usize = 16;
/// `only a` is written for a machine with this many events or more, and for up to so many sets of them.
const FEWEST_EVENTS_FOR_ONLY: usize = 4;
const MAX_SETS_FOR_ONLY: f64 = 4.0;

pub struct Algebra<'a> {
    machine: &'a Machine,
    design: &'a System,
    minimizer: Minimizer<'a>,
}

/// Inputs that a state answers in one way.
#[derive(Clone)]
pub struct Case {
    pub inputs: Bdd,
    /// `None` where the model leaves it open.
    pub target: Option<StateId>,
    /// The Mealy outputs that are high, and with a `?` those that are open.
    pub outputs: Vec<String>,
}

impl<'a> Algebra<'a> {
    pub fn new(machine: &'a Machine, design: &'a System) -> Self {
        Self { machine, design, minimizer: Minimizer::new(&machine.inputs) }
    }

    pub fn condition(&mut self, function: &Bdd) -> String {
        if let Some(text) = self.as_sets_of_events(function) {
            return text;
        }
        let expr = self.minimizer.exactly(function);
        let mut needs_wires = false;
        expr.for_each_operand(&mut |operand| needs_wires |= matches!(operand, Operand::Term(_)));
        if needs_wires {
            return "(more than 200 products)".to_owned();
        }
        expr.algebra(&|input| self.design.inputs[input].name.clone())
    }

    /// A timed supervisor's guard names one or two events, and denies all the others.
    fn as_sets_of_events(&self, function: &Bdd) -> Option<String> {
        let has_many_events = !self.design.reads_levels() && self.machine.inputs.len() >= FEWEST_EVENTS_FOR_ONLY;
        if !has_many_events || !(1.0..=MAX_SETS_FOR_ONLY).contains(&function.cardinality()) {
            return None;
        }

        let mut sets = Vec::new();
        for levels in function.sat_valuations() {
            let high = levels.to_values().into_iter().filter(|(_, is_high)| *is_high);
            let mut names =
                high.map(|(variable, _)| &self.design.inputs[self.machine.inputs[variable.to_index()]].name);
            let names = names.join(" · ");
            sets.push(if names.is_empty() { "no event".to_owned() } else { format!("only {names}") });
        }
        Some(sets.iter().sorted().join(" + "))
    }

    /// Over levels the cases are disjoint, and cover all inputs. Over events they are the steps, of which the first wins.
    pub fn cases(&mut self, state: &State) -> Vec<Case> {
        let variables = &self.minimizer.variables;
        let case = |target, inputs| Case { inputs, target, outputs: Vec::new() };
        if !self.design.reads_levels() {
            return state.steps.iter().map(|step| case(Some(step.target), step.guard.to_bdd(variables))).collect();
        }

        let (guards, covered) = state.exclusive_guards(variables);
        let mut by_target = IndexMap::from([(None, covered.not())]);
        for (step, guard) in state.steps.iter().zip(guards) {
            by_target.entry(Some(step.target)).and_modify(|all| *all = all.or(&guard)).or_insert(guard);
        }
        let mut cases = by_target.into_iter().map(|(target, inputs)| case(target, inputs)).collect_vec();
        cases.rotate_left(1);
        cases.retain(|case| !case.inputs.is_false());

        self.split_by_outputs(cases.clone(), state).unwrap_or_else(|| {
            let outputs = self.mealy_formulas(state);
            cases.into_iter().map(|case| Case { outputs: outputs.clone(), ..case }).collect()
        })
    }

    fn split_by_outputs(&self, mut cases: Vec<Case>, state: &State) -> Option<Vec<Case>> {
        let most = MAX_CASES.max(cases.len());
        for mealy in &state.mealy {
            let name = &self.design.outputs[mealy.output].name;
            let levels = [
                (mealy.high.or(&mealy.open).not(), None),
                (Bdd::clone(&mealy.high), Some(name.clone())),
                (mealy.open.and_not(&mealy.high), Some(format!("{name}?"))),
            ];
            for (case, (inputs, output)) in std::mem::take(&mut cases).iter().cartesian_product(&levels) {
                let (inputs, outputs) = (case.inputs.and(inputs), case.outputs.iter().chain(output).cloned().collect());
                if !inputs.is_false() {
                    cases.push(Case { inputs, outputs, target: case.target });
                }
            }
            if cases.len() > most {
                return None;
            }
        }
        Some(cases)
    }

    /// `output = condition` for each Mealy output that can be high in the state.
    fn mealy_formulas(&mut self, state: &State) -> Vec<String> {
        let outputs = &self.design.outputs;
        let raised = state.mealy.iter().filter(|mealy| !mealy.high.is_false());
        raised.map(|mealy| format!("{} = {}", outputs[mealy.output].name, self.condition(&mealy.high))).collect()
    }
}
