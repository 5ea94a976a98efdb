//! A design to the files of a build folder, returned as values.

mod context;
mod integration;
mod language;
pub mod manifest;
mod print;
mod released;
pub mod templates;

use context::{DesignContext, PinsContext, ProgramContext, TestbenchContext};
pub use language::Language;
use manifest::Manifest;
use minijinja::{Value, context};
use released::Part;
pub use released::adapt_wrapper;
use serde::Serialize;
use templates::{Templates, lazy_list, value_of};

use crate::circuit::wrapper::Helpers;
use crate::circuit::{self, Core};
use crate::diagnostic::Result;
use crate::io::Wrapper;
use crate::model::Controller;
use crate::rtl::Layout;
use crate::rtl::module::Module;
use crate::sim::Ports;
use crate::system::System;

/// A file to write, with its path from the build folder.
pub struct File {
    pub path: String,
    pub text: String,
}

/// Everything that the templates show.
pub struct Project<'a> {
    pub design: &'a System,
    pub layout: &'a Layout,
    pub wrapper: Option<&'a Wrapper>,
    /// As it was drawn, for users' templates.
    pub controller: Option<&'a Controller>,
    /// The hardware languages to write.
    pub languages: &'a [Language],
    pub has_program: bool,
    pub has_checkers: bool,
    pub has_timescale: bool,
    /// The names of the model's files.
    pub sources: &'a [String],
}

impl Project<'_> {
    /// The core's files, in compile order.
    pub fn core_files(&self, language: Language) -> Vec<String> {
        let keeper = self.layout.keeper().filter(|_| language == Language::Verilog);
        let modules = keeper.iter().chain(self.layout.units.iter().map(|unit| &unit.module)).chain([&self.layout.top]);
        modules.filter(|_| self.languages.contains(&language)).map(|module| language.path("rtl", module)).collect()
    }

    pub fn program_file(&self) -> Option<String> {
        self.has_program.then(|| Language::St.path("st", &format!("{}_plc", self.layout.top)))
    }

    fn circuits(&self) -> Core<'_> {
        Core::new(self.design, self.layout, self.sources)
    }

    fn renderer<'r>(&'r self, core: &'r Core, language: Language, templates: &'r Templates) -> Renderer<'r> {
        let design = value_of(&DesignContext::new(core, language, self.has_timescale));
        Renderer { core, controller: self.controller, language, templates, design }
    }

    /// The core alone.
    pub fn core(&self, templates: &Templates) -> Result<Vec<File>> {
        let core = self.circuits();
        let mut files = Vec::new();
        for &language in self.languages {
            files.extend(self.renderer(&core, language, templates).core()?);
        }
        Ok(files)
    }

    /// The HDL, the testbenches, the pin constraints and the Makefile.
    pub fn render(&self, manifest: &Manifest, templates: &Templates) -> Result<Vec<File>> {
        self.refuse_templates_without_reset(templates)?;
        let (core, built_in) = (self.circuits(), Templates::built_in());
        let mut files = Vec::new();
        if let Some(path) = self.program_file() {
            let templates = self.fit_for("program.st", templates, &built_in);
            let renderer = self.renderer(&core, Language::St, templates);
            let program = context! { net => renderer.users_net(), ..value_of(&ProgramContext::new(&core)) };
            files.push(File { path, text: templates.render("program.st", &renderer.design, [("program", program)])? });
        }

        for (position, &language) in self.languages.iter().enumerate() {
            let renderer = self.renderer(&core, language, templates);
            files.extend(renderer.core()?);
            let ports = Ports::of_core(self.layout);
            let for_bench = self.fit_for(&renderer.template("testbench"), templates, &built_in);
            let context = TestbenchContext::new(&ports, &manifest.testbench.vectors, &[]);
            files.push(
                Renderer { templates: for_bench, design: renderer.design.clone(), ..renderer }.testbench(&context)?,
            );
            if let Some((wrapper, entry)) = self.wrapper.zip(manifest.wrapper.as_ref()) {
                files.extend(renderer.wrapper(wrapper, &entry.testbench.vectors)?);
            }

            files.extend(self.renderer(&core, language, &built_in).checkers(manifest)?);

            // These serve both languages.
            if position == 0 {
                if let Some((wrapper, board)) = self.wrapper.zip(manifest.board.as_ref()) {
                    let verilog = self.renderer(&core, Language::Verilog, templates);
                    files.extend(renderer.board(wrapper, &board.constraints, &verilog)?);
                }
                let text = renderer.render("Makefile", "manifest", manifest)?;
                files.push(File { path: "Makefile".to_owned(), text });
                files.extend(renderer.starters(manifest)?);
            }
        }
        Ok(files)
    }
}

/// The built-in testbench, for any unit with these ports.
pub fn testbench(ports: &Ports, vectors: &str, language: Language) -> Result<String> {
    let design = context! { generator => crate::GENERATOR };
    let context = value_of(&TestbenchContext::new(ports, vectors, &[]));
    Templates::built_in().render(&format!("testbench.{}", language.extension()), &design, [("testbench", context)])
}

/// Writes the files of one language.
struct Renderer<'a> {
    core: &'a Core<'a>,
    controller: Option<&'a Controller>,
    language: Language,
    templates: &'a Templates,
    /// What every template sees as `design`.
    design: Value,
}

impl Renderer<'_> {
    /// The template sees `subject` under the name `key`.
    fn render(&self, name: &str, key: &'static str, subject: &impl Serialize) -> Result<String> {
        self.templates.render(name, &self.design, [(key, value_of(subject))])
    }

    fn template(&self, stem: &str) -> String {
        format!("{stem}.{}", self.language.extension())
    }

    fn file(&self, folder: &str, unit: &str, text: String) -> File {
        File { path: self.language.path(folder, unit), text }
    }

    fn print(&self, module: Module, header: Option<String>) -> Result<String> {
        let print::Printed { mut outline, declarations, body } = print::print(&module, self.language);
        drop(module);
        if let Some(header) = header {
            outline.header = header;
        }

        let variables =
            [("module", value_of(&outline)), ("declarations", lazy_list(declarations)), ("body", lazy_list(body))];
        self.templates.render(&self.template("module"), &self.design, variables)
    }

    fn part(&self, part: Part, build: impl FnOnce() -> Module) -> Result<String> {
        match self.users_file(part)? {
            Some(text) => Ok(text),
            None => self.print(build(), self.users_header(part)?),
        }
    }

    fn core(&self) -> Result<Vec<File>> {
        let layout = self.core.layout;
        let mut files = Vec::new();
        if let Some(keeper) = layout.keeper().filter(|_| self.language == Language::Verilog) {
            files.push(self.file("rtl", &keeper, self.templates.render("keeper.v", &self.design, [])?));
        }
        for (index, unit) in layout.units.iter().enumerate() {
            let text = self.part(Part::Unit(index), || self.core.unit(index))?;
            files.push(self.file("rtl", &unit.module, text));
        }

        files.push(self.file("rtl", &layout.top, self.part(Part::Top, || self.core.top())?));
        Ok(files)
    }

    fn testbench(&self, context: &TestbenchContext) -> Result<File> {
        Ok(self.file("tb", context.module, self.render(&self.template("testbench"), "testbench", context)?))
    }

    /// With its helpers and its testbench.
    fn wrapper(&self, wrapper: &Wrapper, vectors: &str) -> Result<Vec<File>> {
        let layout = self.core.layout;
        let mut files = Vec::new();
        for helper in Helpers::new(wrapper, layout).modules() {
            let name = helper.name.clone();
            files.push(self.file("board", &name, self.print(helper, None)?));
        }

        let text = self.part(Part::Wrapper(wrapper), || circuit::wrapper::build(wrapper, layout))?;
        files.push(self.file("board", &wrapper.module, text));

        let (ports, parameters) = (Ports::of_wrapper(wrapper, layout), context::parameters(wrapper, layout).0);
        files.push(self.testbench(&TestbenchContext::new(&ports, vectors, &parameters))?);
        Ok(files)
    }

    /// The pin constraints, and the unit with the vendor's primitives if any are needed.
    fn board(&self, wrapper: &Wrapper, constraints: &str, verilog: &Renderer) -> Result<Vec<File>> {
        let pins = ("pins", value_of(&PinsContext::new(wrapper, self.language)));
        let text =
            self.templates.render("pins.pcf", &self.design, [pins].into_iter().chain(self.users_wrapper(wrapper)))?;
        let mut files = vec![File { path: constraints.to_owned(), text }];

        if let Some(name) = wrapper.chip() {
            let text = verilog.part(Part::Chip(wrapper), || circuit::wrapper::chip(&name, wrapper))?;
            files.push(verilog.file("board", &name, text));
        }
        Ok(files)
    }
}
