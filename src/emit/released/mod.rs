//! Users' templates that design a whole unit themselves, from a context that describes the machine or the wrapper.
//! No built-in template works that way, but these keep working: each takes the place of the module that it names.

mod equations;
mod net;
mod wrapper;

use minijinja::Value;

use super::context::UnitContext;
use super::templates::{Templates, value_of};
use super::{Project, Renderer};
use crate::diagnostic::{Diagnostic, Result};
use crate::io::Wrapper;
use crate::model::Controller;
use crate::system::System;
use equations::EquationsContext;
use net::NetContext;
use wrapper::WrapperContext;

/// Without `.j2`.
pub const TEMPLATES: [&str; 13] = [
    "machine.v",
    "machine.vhd",
    "equations.v",
    "equations.vhd",
    "table.v",
    "table.vhd",
    "net.v",
    "net.vhd",
    "top.v",
    "top.vhd",
    "wrapper.v",
    "wrapper.vhd",
    "chip.v",
];

/// A module that such a template can replace.
#[derive(Clone, Copy)]
pub enum Part<'a> {
    Unit(usize),
    Top,
    Wrapper(&'a Wrapper),
    Chip(&'a Wrapper),
}

/// A user's template for the whole wrapper designs its own reset, which does not wait for the debouncers.
pub fn adapt_wrapper(wrapper: &mut Wrapper, design: &System, templates: &Templates) -> Option<Diagnostic> {
    let is_replaced = ["wrapper.v", "wrapper.vhd"].iter().any(|name| templates.is_replaced(name));
    if !(wrapper.waits_for_calm && is_replaced) || design.has_vectors() || wrapper.is_beyond_templates() {
        return None;
    }
    wrapper.waits_for_calm = false;
    let warning = Diagnostic::warning("with your own wrapper template, a reset may end while a contact still bounces");
    Some(warning.help("leave out wrapper.v.j2 and wrapper.vhd.j2, and the reset waits for the debouncers"))
}

impl Project<'_> {
    /// Whether the user's template was written before the design's kind of unit or port existed, and would leave it out.
    pub(super) fn outgrows(&self, name: &str, templates: &Templates) -> bool {
        let has_new_unit =
            !self.design.lists_states() && !matches!(self.controller, Some(Controller::Net(net)) if net.is_plain());
        let lacks = |text| !templates.mentions(name, text);
        let is_outgrown = match name.split_once('.').map_or(name, |(stem, _)| stem) {
            "program" => (has_new_unit && lacks("program.units")) || (self.design.has_vectors() && lacks("vectors")),
            "testbench" => self.design.has_vectors() && lacks("is_vector"),
            "machine" => self.design.has_vectors() || (has_new_unit && self.design.machines.is_empty()),
            "net" => has_new_unit && matches!(self.controller, Some(Controller::Net(_))),
            "top" => self.design.has_vectors(),
            "wrapper" => self.design.has_vectors() || self.wrapper.is_some_and(Wrapper::is_beyond_templates),
            _ => false,
        };
        is_outgrown && templates.is_replaced(name)
    }

    /// A template that does not look at the style of the reset would write the default one in silence.
    pub(super) fn refuse_templates_without_reset(&self, templates: &Templates) -> Result<()> {
        let mut names =
            TEMPLATES.into_iter().filter(|&name| name != "chip.v").chain(["module.v", "module.vhd", "_rules"]);
        let unaware = names.find(|name| templates.is_replaced(name) && !templates.mentions(name, "design.reset"));
        let Some(name) = unaware.filter(|_| self.layout.reset != Default::default()) else { return Ok(()) };

        let error = Diagnostic::error(format!("your template `{name}` knows only the default reset"));
        Err(error.help("leave out --reset, or make the template follow `design.reset`").into())
    }

    /// The user's templates that cannot serve this design.
    pub fn passed_over(&self, templates: &Templates) -> Option<Diagnostic> {
        let mut names = Vec::from_iter(self.has_program.then(|| "program.st".to_owned()));
        for stem in ["machine", "net", "top", "testbench"].into_iter().chain(self.wrapper.map(|_| "wrapper")) {
            names.extend(self.languages.iter().map(|language| format!("{stem}.{}", language.extension())));
        }
        names.retain(|name| self.outgrows(name, templates));

        let message =
            format!("these templates cannot describe this design, so they are not used: {}", names.join(", "));
        let help = "start again from those that `sup2hdl templates -o DIR` writes";
        (!names.is_empty()).then(|| Diagnostic::warning(message).help(help))
    }

    pub(super) fn fit_for<'t>(&self, name: &str, templates: &'t Templates, built_in: &'t Templates) -> &'t Templates {
        if self.outgrows(name, templates) { built_in } else { templates }
    }
}

impl Renderer<'_> {
    /// The part's file, if the user has a template for it.
    pub(super) fn users_file(&self, part: Part) -> Result<Option<String>> {
        let name = format!("{}.{}", self.template_stem(part), self.language.extension());
        if !self.has_context(part) || !self.templates.is_replaced(&name) {
            return Ok(None);
        }
        self.templates.render(&name, &self.design, [self.subject(part)]).map(Some)
    }

    /// The part's header, if the user has changed the macros of `_rules.j2`.
    pub(super) fn users_header(&self, part: Part) -> Result<Option<String>> {
        if !self.has_context(part) || !self.templates.is_replaced("_rules") {
            return Ok(None);
        }
        let (extension, (key, subject)) = (self.language.extension(), self.subject(part));
        let (name, arguments) = match part {
            Part::Unit(_) => (format!("{}_header", self.template_stem(part)), format!(", {key}, '{extension}'")),
            Part::Top => ("header".to_owned(), String::new()),
            Part::Wrapper(_) => ("wrapper_header".to_owned(), ", wrapper".to_owned()),
            Part::Chip(_) => return Ok(None),
        };

        let mark = self.language.comment_mark();
        let call = format!("{{% from '_rules.j2' import {name} %}}{{{{ {name}('{mark}', design{arguments}) }}}}");
        self.templates.render_text(&call, &self.design, [(key, subject)]).map(Some)
    }

    /// What a user's template of pin constraints sees as `wrapper`.
    pub(super) fn users_wrapper(&self, wrapper: &Wrapper) -> Option<(&'static str, Value)> {
        self.templates.is_replaced("pins.pcf").then(|| self.subject(Part::Wrapper(wrapper)))
    }

    /// What a user's Structured Text template sees as `program.net`.
    pub(super) fn users_net(&self) -> Value {
        let is_wanted = self.templates.is_replaced("program.st");
        value_of(&is_wanted.then(|| NetContext::new(self.core, self.controller, self.language)).flatten())
    }

    /// Of the units of rules, only a plain net has one. No such context has vectors, or equations for `fault`.
    fn has_context(&self, part: Part) -> bool {
        if self.core.design.has_vectors() && !matches!(part, Part::Chip(_)) {
            return false;
        }
        if matches!(part, Part::Wrapper(wrapper) if wrapper.is_beyond_templates()) {
            return false;
        }
        let equations = |index: usize| self.core.layout.units[index].equations.as_ref();
        if matches!(part, Part::Unit(index) if equations(index).is_some_and(|own| own.legal.is_some())) {
            return false;
        }
        let is_rules = matches!(part, Part::Unit(index) if self.core.design.rules_at(index).is_some());
        !is_rules || matches!(self.controller, Some(Controller::Net(net)) if net.is_plain())
    }

    fn template_stem(&self, part: Part) -> &'static str {
        match part {
            Part::Unit(index) if self.core.design.rules_at(index).is_some() => "net",
            Part::Unit(index) => match &self.core.layout.units[index].equations {
                None => "machine",
                Some(equations) if equations.rom().is_some() => "table",
                Some(_) => "equations",
            },
            Part::Top => "top",
            Part::Wrapper(_) => "wrapper",
            Part::Chip(_) => "chip",
        }
    }

    /// What the template sees beside `design`.
    fn subject(&self, part: Part) -> (&'static str, Value) {
        let Renderer { core, language, .. } = *self;
        match part {
            Part::Unit(index) if core.design.rules_at(index).is_some() => {
                ("net", value_of(&NetContext::new(core, self.controller, language)))
            }
            Part::Unit(index) => match &core.layout.units[index].equations {
                None => ("machine", value_of(&UnitContext::new(core, index, language))),
                Some(equations) => ("machine", value_of(&EquationsContext::new(core, index, equations, language))),
            },
            Part::Top => ("top", value_of(&core.layout.top)),
            Part::Wrapper(wrapper) | Part::Chip(wrapper) => {
                ("wrapper", value_of(&WrapperContext::new(core.layout, wrapper, language)))
            }
        }
    }
}
