//! What `check`, `synth` and `sim` print for each method.

mod chart;
pub mod findings;
mod mechanism;
mod net;
pub mod stages;

use super::console::Console;
use super::stimulus::StimulusArgs;
use crate::diagnostic::{Diagnostic, Result};
use crate::limits::Limits;
use crate::methods::grafcet::{self, explicit::Intersection};
use crate::model::{Controller, Model};

/// The two ways of running a model that are no hardware: a chart with a `window`, and a net without one.
pub fn run_in_software(
    model: &Model,
    window: Option<u16>,
    (stimulus, default_ticks): (&StimulusArgs, usize),
    limits: Limits,
    console: &mut Console,
) -> Result<()> {
    match (&model.controller, window) {
        (Some(Controller::Net(net)), None) => mechanism::run(net, &model.events, stimulus, default_ticks, console),
        (Some(Controller::Chart(chart)), Some(size)) => {
            let program = grafcet::program(model, chart)?;
            let intersection = Intersection::new(model, &program, limits, &mut console.notes)?;
            chart::run_online(&intersection, size.into(), stimulus, default_ticks, console)
        }
        _ => {
            let error = Diagnostic::error("--window is for a Grafcet, and --mechanism for a Petri net");
            Err(error.help("leave the option out").into())
        }
    }
}
