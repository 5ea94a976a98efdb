//! Options that would be ignored in silence.

use super::Job;
use crate::diagnostic::{Diagnostic, Notes};
use crate::methods::{Method, Structure};
use crate::model::Model;
use crate::rtl::Encoding;

/// Each option comes with whether it was given to no effect.
pub fn warn_of_idle(options: &[(&str, bool)], context: &str, notes: &mut Notes) {
    for (option, _) in options.iter().filter(|(_, is_idle)| *is_idle) {
        notes.push(Diagnostic::warning(format!("{option} changes nothing {context}")).help("leave it out"));
    }
}

pub fn warn_of_options_for_other_methods(job: &Job, method: Method, model: &Model, notes: &mut Notes) {
    let is_net = method == Method::Petri;
    let makes_net = is_net && model.controller.is_none();
    let options = [
        ("--reduce", job.choices.reduce && !makes_net),
        ("--structure", job.choices.structure != Structure::default() && !method.takes_supervisors()),
        ("--minimize", job.choices.minimize && is_net),
        ("--encoding", job.hardware.encoding != Encoding::default() && is_net),
        ("--allow", !job.checks.allow.is_empty() && !method.takes_supervisors() && !makes_net),
    ];

    let subject =
        if is_net && !makes_net { "a net that is given".to_owned() } else { format!("the method `{}`", method.name()) };
    warn_of_idle(&options, &format!("for {subject}"), notes);
}
