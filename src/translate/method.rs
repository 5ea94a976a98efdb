//! Which method a model is built by.

use serde::{Deserialize, Serialize};

use super::{Structure, Translation, reactive, translate};
use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::limits::Limits;
use crate::machine::Policy;
use crate::model::Model;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// Timed supervisors as sampled-data controllers (Wang and Leduc)
    Sampled,
    /// Supervisors that take one event a tick
    Untimed,
    /// A scan-cycle controller over signals (Cantarelli and Roussel)
    Reactive,
}

impl Method {
    /// The wanted method if the model suits it, or else the one that the model asks for.
    pub fn choose(wanted: Option<Self>, model: &Model) -> Result<Self> {
        let is_timed = model.is_timed();
        let method = wanted.unwrap_or(match () {
            () if model.signals.unit.is_some() => Self::Reactive,
            () if is_timed => Self::Sampled,
            () => Self::Untimed,
        });
        let (is_fit, need) = match method {
            Self::Sampled => (is_timed, "an automaton that uses `tick`"),
            _ if is_timed => (false, "a model without `tick`"),
            Self::Untimed => (true, ""),
            Self::Reactive => (model.signals.unit.is_some(), "a line `control_unit simo` or `control_unit mimo`"),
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
}

impl Recipe {
    pub fn translate(self, model: &Model, limits: Limits, notes: &mut Notes) -> Result<Translation> {
        let design = match self.method {
            Method::Sampled | Method::Untimed => return translate(model, self.structure, self.policy, notes),
            Method::Reactive => reactive::Chain::new(model, limits, notes)?.design(self.policy)?,
        };
        Ok(Translation { design, closed_loop: None })
    }
}

/// The size of one stage of a method, for the tables that `synth` prints.
#[derive(Serialize)]
pub struct Stage {
    pub name: &'static str,
    /// `None` past the limits.
    pub states: Option<usize>,
    pub transitions: Option<usize>,
    pub note: String,
}

impl Stage {
    pub fn new(name: &'static str, states: usize, transitions: usize) -> Self {
        Self { name, states: Some(states), transitions: Some(transitions), note: String::new() }
    }
}
