//! The ways from a model to a system, and the choice among them. A method uses `common`, and no other method.

mod common;
mod fsm;
pub mod grafcet;
pub mod petri;
pub mod reactive;
mod sampled;
#[cfg(test)]
mod tests;
mod untimed;

use serde::{Deserialize, Serialize};

pub use common::Stage;
pub use common::automata::Structure;
use grafcet::{Intersection, Optimal};

use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::limits::Limits;
use crate::model::{Controller, Model};
use crate::system::{Policy, Translation};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// Timed supervisors as sampled-data controllers (Wang and Leduc)
    Sampled,
    /// Supervisors that take one event a tick
    Untimed,
    /// A scan-cycle controller over signals (Cantarelli and Roussel)
    Reactive,
    /// A Petri net, from components and a sequence of commands (Ambartsumyan)
    Petri,
    /// The safe part of a Grafcet (Philippot and colleagues)
    Grafcet,
    /// A plain state machine
    Fsm,
}

impl Method {
    /// The wanted method if the model suits it, or else the one that the model asks for.
    pub fn choose(wanted: Option<Self>, model: &Model) -> Result<Self> {
        let is_timed = model.is_timed();
        let drawn = model.controller.as_ref().map(|controller| match controller {
            Controller::Net(_) => Self::Petri,
            Controller::Chart(_) => Self::Grafcet,
            Controller::Fsm(_) => Self::Fsm,
        });
        let method = wanted.or(drawn).unwrap_or(match () {
            () if model.signals.unit.is_some() => Self::Reactive,
            () if is_timed => Self::Sampled,
            () if model.events.activities().any(|event| model.events[event].is_expected) => Self::Petri,
            () => Self::Untimed,
        });
        if let Some(drawn) = drawn.filter(|&drawn| drawn != method) {
            let error =
                Diagnostic::error(format!("this model's controller is drawn for the method `{}`", drawn.name()));
            return Err(error.help("leave out --method").into());
        }
        let (is_fit, need) = match method {
            Self::Sampled => (is_timed, "an automaton that uses `tick`"),
            _ if is_timed => (false, "a model without `tick`"),
            Self::Reactive => (model.signals.unit.is_some(), "a line `control_unit simo` or `control_unit mimo`"),
            Self::Grafcet => {
                (drawn.is_some() && model.signals.unit.is_none(), "a `grafcet` block and no `control_unit`")
            }
            Self::Fsm => (drawn.is_some() && model.automata.is_empty(), "an `fsm` block and no automata"),
            Self::Petri if drawn.is_some() => {
                (model.written_automata().next().is_none(), "a `net`, or plants and a spec, but not both")
            }
            Self::Petri | Self::Untimed => (true, ""),
        };
        if !is_fit {
            let error = Diagnostic::error(format!("the method `{}` needs {need}", method.name()));
            return Err(error.help("change the model, or choose another --method").into());
        }
        Ok(method)
    }

    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// Whether it builds supervisors as they stand, so that synthesis and the checks come before it.
    pub fn takes_supervisors(self) -> bool {
        matches!(self, Self::Sampled | Self::Untimed)
    }
}

/// All that decides which design a model gives. A build folder records it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Recipe {
    pub method: Method,
    pub structure: Structure,
    #[serde(rename = "unspecified")]
    pub policy: Policy,
    /// Whether equivalent states are merged.
    pub minimize: bool,
}

impl Recipe {
    pub fn plain(method: Method) -> Self {
        Self { method, structure: Structure::default(), policy: Policy::default(), minimize: false }
    }

    /// A model for `petri` must hold its net already.
    pub fn translate(self, model: &Model, limits: Limits, notes: &mut Notes) -> Result<Translation> {
        let alone = |design| Translation { design, closed_loop: None };
        let mut translation = match &model.controller {
            Some(Controller::Net(net)) => {
                petri::warn_of_unobservable(net, &model.events, notes);
                alone(petri::design(net, &model.events, self.policy)?)
            }
            Some(Controller::Fsm(machine)) => alone(fsm::design(machine, &model.signals, self.policy, notes)?),
            Some(Controller::Chart(chart)) => {
                alone(Optimal::new(&Intersection::new(model, chart, limits, notes)?, notes)?.design(self.policy)?)
            }
            None if self.method == Method::Reactive => {
                alone(reactive::Chain::new(model, limits, notes)?.design(self.policy)?)
            }
            None => translate(model, self.structure, self.policy, notes)?,
        };
        if self.minimize {
            translation.minimize(notes);
        }
        Ok(translation)
    }
}

/// A model of automata, by the method that suits it.
pub fn translate(model: &Model, structure: Structure, policy: Policy, notes: &mut Notes) -> Result<Translation> {
    let lower = if model.is_timed() { sampled::translate } else { untimed::translate };
    common::automata::translate(model, structure, policy, lower, notes)
}
