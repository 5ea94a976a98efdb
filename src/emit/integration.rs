//! The files that fit the core into someone's own design and CI: lists, starter tests and checkers.

use itertools::Itertools;
use serde::Serialize;

use super::context::TestbenchContext;
use super::manifest::{Hdl, Manifest};
use super::templates::value_of;
use super::{File, Language, Project, Renderer};
use crate::circuit::checker;
use crate::diagnostic::Result;
use crate::rtl::Layout;
use crate::sim::Ports;

/// The paths of those that every folder with HDL has. Only the first is there without Verilog.
#[derive(Serialize, serde::Deserialize)]
pub struct Starters {
    pub fusesoc: String,
    pub file_list: Option<String>,
    pub harness: Option<String>,
    pub cocotb: Option<String>,
}

impl Starters {
    pub(super) fn new(project: &Project) -> Option<Self> {
        let top = &project.layout.top;
        let with_verilog = |path: String| project.languages.contains(&Language::Verilog).then_some(path);
        (!project.languages.is_empty()).then(|| Self {
            fusesoc: format!("{top}.core"),
            file_list: with_verilog("rtl.f".to_owned()),
            harness: with_verilog(format!("tb/{top}_harness.cpp")),
            cocotb: with_verilog(format!("tb/test_{top}.py")),
        })
    }
}

/// In compile order. The last attaches the others to the core.
pub(super) fn checker_files(layout: &Layout, language: Language) -> Vec<String> {
    let ending = if language == Language::Vhdl { "vhd" } else { "sv" };
    let mut names = checker::module_names(layout);
    names.push(format!("{}_bind", names[names.len() - 1]));
    names.iter().map(|name| format!("checks/{name}.{ending}")).collect()
}

impl Renderer<'_> {
    pub(super) fn starters(&self, manifest: &Manifest) -> Result<Vec<File>> {
        let Some(starters) = &manifest.starters else { return Ok(Vec::new()) };
        let ports = Ports::of_core(self.core.layout);
        let testbench = value_of(&TestbenchContext::new(&ports, &manifest.testbench.vectors, &[]));

        let mut files = Vec::new();
        let templated = [
            ("fusesoc.core", Some(&starters.fusesoc)),
            ("harness.cpp", starters.harness.as_ref()),
            ("cocotb.py", starters.cocotb.as_ref()),
        ];
        for (template, path) in templated {
            let Some(path) = path else { continue };
            let variables = [("manifest", value_of(manifest)), ("testbench", testbench.clone())];
            files.push(File { path: path.clone(), text: self.templates.render(template, &self.design, variables)? });
        }

        // No comment, so that a shell can use it too.
        let list = manifest.verilog.iter().map(|file| format!("{file}\n")).join("");
        files.extend(starters.file_list.clone().map(|path| File { path, text: list }));
        Ok(files)
    }

    pub(super) fn checkers(&self, manifest: &Manifest) -> Result<Vec<File>> {
        let Some(paths) = manifest.checkers.as_ref().map(|hdl: &Hdl| hdl.of(self.language)) else {
            return Ok(Vec::new());
        };
        let modules = checker::build(self.core);
        let top = &modules[modules.len() - 1];
        let ports = top.ports().map(|(port, _)| top[port].name.clone()).collect_vec();
        let variables = [("checker", value_of(&top.name)), ("ports", value_of(&ports))];
        let bind = self.templates.render(&self.template("bind"), &self.design, variables)?;

        let texts: Vec<_> = modules.into_iter().map(|module| self.print(module, None)).try_collect()?;
        Ok(paths.iter().cloned().zip(texts.into_iter().chain([bind])).map(|(path, text)| File { path, text }).collect())
    }
}
