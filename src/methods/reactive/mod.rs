//! Cantarelli and Roussel's method: synthesis over the edges of signals, extraction of one
//! controller, and a Mealy machine with one transition a scan cycle.

mod extract;
mod mealy;
#[cfg(test)]
mod tests;

use super::common::{Stage, levels};
use crate::automata::minimize;
use crate::check::{self, Property, Report};
use crate::diagnostic::{Notes, Result};
use crate::limits::Limits;
use crate::model::signals::{END, READ};
use crate::model::{Automaton, Model, Role};
use crate::system::{Interface, Policy, System};

pub struct Chain<'a> {
    model: &'a Model,
    pub supervisor: Automaton,
    pub minimal: Automaton,
    pub controller: Automaton,
    /// Of the controller with the plants.
    pub report: Report,
}

impl<'a> Chain<'a> {
    pub fn new(model: &'a Model, limits: Limits, notes: &mut Notes) -> Result<Self> {
        levels::refuse_plain_events(model, &[END, READ])?;
        let supervisor = levels::supervisor(model, limits, notes)?;
        let minimal = minimize(&supervisor);
        let controller = extract::controller(&minimal, model, notes)?;
        let report = check_controller(&model.with_supervisor(controller.clone()), limits)?;
        Ok(Self { model, supervisor, minimal, controller, report })
    }

    pub fn design(&self, policy: Policy) -> Result<System> {
        let machine = mealy::Cycles::new(&self.controller, self.model).machine()?;
        Ok(levels::design(&self.model.signals, machine, Interface::RegisteredLevels, policy))
    }

    /// The rows of the paper's Table I, and then the machine that is built.
    pub fn stages(&self, limits: Limits) -> Result<Vec<Stage>> {
        let (states, transitions) = mealy::Cycles::new(&self.controller, self.model).size()?;
        Ok(vec![
            levels::product_stage("plant", self.model, Role::Plant, limits),
            levels::product_stage("specs", self.model, Role::Spec, limits),
            Stage::of_graph("supervisor", &self.supervisor.graph),
            Stage::of_graph("minimal", &self.minimal.graph),
            Stage::of_graph("controller", &self.controller.graph),
            Stage::new("mealy", states, transitions),
            levels::hardware_stage(&self.design(Policy::Hold)?.machines[0]),
        ])
    }
}

fn check_controller(closed_loop: &Model, limits: Limits) -> Result<Report> {
    let properties = &[Property::Controllable, Property::Nonblocking];
    let report = check::check(closed_loop, check::Options::only(properties, limits))?;
    report.require()?;
    Ok(report)
}
