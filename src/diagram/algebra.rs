//! A machine's conditions as a textbook writes them, for diagrams and state tables.

use biodivine_lib_bdd::Bdd;

use crate::rtl::Minimizer;
use crate::system::{Machine, State, System};

pub struct Algebra<'a> {
    design: &'a System,
    minimizer: Minimizer<'a>,
}

impl<'a> Algebra<'a> {
    pub fn new(machine: &'a Machine, design: &'a System) -> Self {
        Self { design, minimizer: Minimizer::new(&machine.inputs) }
    }

    pub fn condition(&mut self, function: Bdd) -> String {
        self.minimizer.between(function.clone(), function).algebra(&|input| self.design.inputs[input].name.clone())
    }

    /// `output = condition` for each Mealy output that can be high in the state.
    pub fn mealy_outputs(&mut self, state: &State) -> Vec<String> {
        let outputs = &self.design.outputs;
        let raised = state.mealy.iter().filter(|mealy| !mealy.high.is_false());
        raised
            .map(|mealy| format!("{} = {}", outputs[mealy.output].name, self.condition(Bdd::clone(&mealy.high))))
            .collect()
    }
}
