//! From a model as written to one that is fit to build: synthesis where there is no supervisor,
//! and the checks where there is a plant.

use itertools::Itertools;

use crate::check::{self, Property, Report};
use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::limits::Limits;
use crate::model::{Automaton, Model, Role};
use crate::petri::Domino;
use crate::synth::{self, synthesize};

#[derive(clap::Args)]
#[command(next_help_heading = "Checks")]
pub struct CheckArgs {
    /// Go on although the model fails this property (repeatable)
    #[arg(long, value_enum, value_name = "PROPERTY", value_delimiter = ',')]
    allow: Vec<Property>,
    /// Do not check the model
    #[arg(long)]
    no_check: bool,
}

/// What a failed property does to the command.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OnFailure {
    Refuse,
    /// Simulating a faulty model is how a person finds the fault.
    Warn,
}

impl CheckArgs {
    pub fn prepare(&self, mut model: Model, on_failure: OnFailure, limits: Limits, notes: &mut Notes) -> Result<Model> {
        let is_timed = model.is_timed();
        if model.has(Role::Supervisor) {
            if model.has(Role::Spec) {
                notes.push(Diagnostic::note("the model has both specs and supervisors: using the supervisors; `synth` makes new ones from the specs"));
                model.automata.retain(|automaton| automaton.role != Role::Spec);
                // The model stays timed even if only its specs knew `tick`.
                if is_timed && !model.is_timed() {
                    model.automata = model.automata.into_iter().map(Automaton::with_tick).collect();
                }
            }
        } else if !model.automata.is_empty() {
            model = with_supervisors(&model, limits, notes)?;
            if !is_timed {
                return Ok(model);
            }
        }
        if model.has(Role::Plant) && !self.no_check {
            on_failure.apply(self.check(&model, limits), notes)?;
        }
        Ok(model)
    }

    /// Holds a net that was made from plants and a spec to those plants.
    pub fn admit_net(&self, domino: &Domino, on_failure: OnFailure, notes: &mut Notes) -> Result<()> {
        if self.no_check || self.allow.contains(&Property::Controllable) {
            return Ok(());
        }
        on_failure.apply(refuse_failures(&domino.report), notes)
    }

    pub fn allows_any(&self) -> bool {
        !self.allow.is_empty()
    }

    fn check(&self, model: &Model, limits: Limits) -> Result<()> {
        // The translation decides CS determinism itself, after merging equivalent states.
        let properties = Property::ALL
            .into_iter()
            .filter(|property| *property != Property::CsDeterministic && !self.allow.contains(property))
            .collect_vec();
        let report = check::check(model, check::Options::only(&properties, limits));
        refuse_failures(&report.map_err(|failure| failure.with_note("--no-check builds without checking"))?)
    }
}

impl OnFailure {
    fn apply(self, outcome: Result<()>, notes: &mut Notes) -> Result<()> {
        match outcome {
            Err(failure) if self == Self::Warn => {
                notes.extend(failure.diagnostics.into_iter().map(Diagnostic::into_warning));
                Ok(())
            }
            outcome => outcome,
        }
    }
}

fn refuse_failures(report: &Report) -> Result<()> {
    let failed = report.failures().map(|(property, _)| property.name()).join(",");
    report.require().map_err(|failure| failure.with_note(format!("to build all the same, pass --allow {failed}")))
}

fn with_supervisors(model: &Model, limits: Limits, notes: &mut Notes) -> Result<Model> {
    // A reduced supervisor relies on its plants, and the plants of a timed model are not built.
    let is_timed = model.is_timed();
    let options = synth::Options { modular: !is_timed, reduce: !is_timed, minimize: is_timed, limits };
    let mut result = synthesize(model, options, notes)?;
    if !is_timed && result.has(Role::Plant) {
        result.automata.retain(|automaton| automaton.role == Role::Plant || !automaton.alphabet.is_empty());
    }
    let how = if is_timed { "one minimal supervisor" } else { "modular, reduced supervisors" };
    notes.push(Diagnostic::note(format!("the model has no supervisor: synthesised {how}")));
    Ok(result)
}
