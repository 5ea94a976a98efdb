//! Cantarelli and Roussel's method: synthesis over the edges of signals, extraction of one
//! controller, and a Mealy machine with one transition a scan cycle.

mod extract;
mod mealy;
#[cfg(test)]
mod tests;

use super::{Stage, levels};
use crate::automata::{Engine, minimize};
use crate::check::{self, Property};
use crate::diagnostic::{Failure, Notes, Result, Status};
use crate::limits::Limits;
use crate::machine::{Design, Interface, Policy};
use crate::model::signals::{END, READ};
use crate::model::{Automaton, Model, Role};
use crate::synth::{self, synthesize};

pub struct Chain<'a> {
    model: &'a Model,
    pub supervisor: Automaton,
    pub minimal: Automaton,
    pub controller: Automaton,
}

impl<'a> Chain<'a> {
    /// A stored supervisor restricts the plant as a spec does, so any stage can be read back.
    pub fn new(model: &'a Model, limits: Limits, notes: &mut Notes) -> Result<Self> {
        levels::refuse_plain_events(model, &[END, READ])?;
        let options = synth::Options { modular: false, minimize: false, reduce: false, limits };
        let mut closed_loop = synthesize(&model.with_supervisors_as_specs(), options, notes)?;
        let supervisor = closed_loop.automata.pop().expect("synthesis gives a supervisor or fails");
        let minimal = minimize(&supervisor);
        let controller = extract::controller(&minimal, model, notes)?;
        closed_loop.automata.push(controller.clone());
        check_controller(&closed_loop, limits)?;
        Ok(Self { model, supervisor, minimal, controller })
    }

    pub fn design(&self, policy: Policy) -> Result<Design> {
        let machine = mealy::Cycles::new(&self.controller, self.model).machine()?;
        Ok(levels::design(&self.model.signals, machine, Interface::RegisteredLevels, policy))
    }

    /// The rows of the paper's Table I, and then the machine that is built.
    pub fn stages(&self, limits: Limits) -> Result<Vec<Stage>> {
        let size = |name, automaton: &Automaton| Stage::new(name, automaton.states.len(), automaton.graph.edge_count());
        let (states, transitions) = mealy::Cycles::new(&self.controller, self.model).size()?;
        Ok(vec![
            levels::product_stage("plant", self.model, Role::Plant, limits),
            levels::product_stage("specs", self.model, Role::Spec, limits),
            size("supervisor", &self.supervisor),
            size("minimal", &self.minimal),
            size("controller", &self.controller),
            Stage::new("mealy", states, transitions),
            levels::hardware_stage(&self.design(Policy::Hold)?.machines[0]),
        ])
    }
}

fn check_controller(closed_loop: &Model, limits: Limits) -> Result<()> {
    let properties = &[Property::Controllable, Property::Nonblocking];
    let report =
        check::check(closed_loop, check::Options { engine: Engine::Auto, limits, properties, count_states: false })?;
    let diagnostics: Vec<_> =
        report.failures().map(|(property, violation)| violation.to_diagnostic(property)).collect();
    if diagnostics.is_empty() { Ok(()) } else { Err(Failure { status: Status::Rejected, diagnostics }) }
}
