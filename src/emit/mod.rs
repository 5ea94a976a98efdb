//! A design to the files of a build folder, returned as values.

mod context;
mod equations_context;
mod language;
pub mod manifest;
mod net_context;
pub mod templates;
mod unit_context;
mod wrapper_context;

pub use language::Language;
use manifest::Manifest;
use templates::{Shared, Templates};

use crate::diagnostic::Result;
use crate::io::Wrapper;
use crate::machine::Design;
use crate::rtl::{Layout, UnitLogic};
use crate::sim::Ports;

/// A file to write, with its path from the build folder.
pub struct File {
    pub path: String,
    pub text: String,
}

/// Everything that the templates show.
pub struct Project<'a> {
    pub design: &'a Design,
    pub layout: &'a Layout,
    pub wrapper: Option<&'a Wrapper>,
    /// The hardware languages to write.
    pub languages: &'a [Language],
    pub has_program: bool,
    /// The names of the model's files.
    pub sources: &'a [String],
}

impl Project<'_> {
    /// The core's files, in compile order.
    pub fn core_files(&self, language: Language) -> Vec<String> {
        let modules = self.layout.units.iter().map(|unit| &unit.module).chain([&self.layout.top]);
        modules.filter(|_| self.languages.contains(&language)).map(|module| language.path("rtl", module)).collect()
    }

    pub fn program_file(&self) -> Option<String> {
        self.has_program.then(|| Language::St.path("st", &format!("{}_plc", self.layout.top)))
    }

    fn logic(&self) -> Vec<UnitLogic> {
        let logic = self.design.machines.iter().zip(&self.layout.units).map(|(machine, unit)| match &unit.equations {
            Some(equations) => UnitLogic::of_equations(equations, machine, &unit.codes),
            None => UnitLogic::new(machine, self.design),
        });
        logic.collect()
    }

    /// The core alone.
    pub fn core(&self, templates: &Templates) -> Result<Vec<File>> {
        let (logic, mut files) = (self.logic(), Vec::new());
        for &language in self.languages {
            let shared = Shared::new(&context::DesignContext::new(self, &logic, language));
            files.extend(self.core_in(language, &logic, &shared, templates)?);
        }
        Ok(files)
    }

    fn core_in(
        &self,
        language: Language,
        logic: &[UnitLogic],
        shared: &Shared,
        templates: &Templates,
    ) -> Result<Vec<File>> {
        let template = |stem: &str| format!("{stem}.{}", language.extension());
        let units =
            (0..self.layout.units.len()).map(|index| match (&self.design.net, &self.layout.units[index].equations) {
                (_, Some(equations)) => templates.render(
                    &template(if equations.rom().is_some() { "table" } else { "equations" }),
                    shared,
                    "machine",
                    &equations_context::EquationsContext::new(self, index, equations, language),
                ),
                (Some(net), _) => templates.render(
                    &template("net"),
                    shared,
                    "net",
                    &net_context::NetContext::new(self, net, language),
                ),
                _ => templates.render(
                    &template("machine"),
                    shared,
                    "machine",
                    &unit_context::UnitContext::new(self, index, &logic[index], language),
                ),
            });
        let texts = units.chain([templates.render(&template("top"), shared, "top", &self.layout.top)]);
        self.core_files(language).into_iter().zip(texts).map(|(path, text)| Ok(File { path, text: text? })).collect()
    }

    /// A testbench for any unit with these ports.
    pub fn testbench(&self, ports: &Ports, vectors: &str, language: Language, templates: &Templates) -> Result<String> {
        let shared = Shared::new(&context::DesignContext::new(self, &self.logic(), language));
        templates.render(
            &format!("testbench.{}", language.extension()),
            &shared,
            "testbench",
            &context::TestbenchContext::new(ports, vectors, &[]),
        )
    }

    /// The HDL, the testbenches, the pin constraints and the Makefile.
    pub fn render(&self, manifest: &Manifest, templates: &Templates) -> Result<Vec<File>> {
        let (layout, logic) = (self.layout, self.logic());
        let mut files = Vec::new();
        if let Some(path) = self.program_file() {
            let shared = Shared::new(&context::DesignContext::new(self, &logic, Language::St));
            let text =
                templates.render("program.st", &shared, "program", &context::ProgramContext::new(self, &logic))?;
            files.push(File { path, text });
        }
        for (position, &language) in self.languages.iter().enumerate() {
            let shared = Shared::new(&context::DesignContext::new(self, &logic, language));
            files.extend(self.core_in(language, &logic, &shared, templates)?);
            let mut add = |path: String, text: Result<String>| text.map(|text| files.push(File { path, text }));
            let template = |stem: &str| format!("{stem}.{}", language.extension());
            let testbench = |ports: Ports, entry: &manifest::Testbench, parameters| {
                templates.render(
                    &template("testbench"),
                    &shared,
                    "testbench",
                    &context::TestbenchContext::new(&ports, &entry.vectors, parameters),
                )
            };
            add(language.path("tb", &layout.testbench()), testbench(Ports::of_core(layout), &manifest.testbench, &[]))?;
            let context = self.wrapper.map(|wrapper| wrapper_context::WrapperContext::new(self, wrapper, language));
            if let (Some(wrapper), Some(entry), Some(context)) = (self.wrapper, &manifest.wrapper, &context) {
                let render = |name: &str| templates.render(name, &shared, "wrapper", context);
                add(language.path("board", &wrapper.module), render(&template("wrapper")))?;
                add(
                    language.path("tb", &wrapper.testbench()),
                    testbench(Ports::of_wrapper(wrapper, layout), &entry.testbench, &context.parameters),
                )?;
                for board in manifest.board.iter().filter(|_| position == 0) {
                    add(board.constraints.clone(), render("pins.pcf"))?;
                    board.chip.iter().try_for_each(|file| add(file.clone(), render("chip.v")))?;
                }
            }
            if position == 0 {
                add("Makefile".to_owned(), templates.render("Makefile", &shared, "manifest", manifest))?;
            }
        }
        Ok(files)
    }
}
