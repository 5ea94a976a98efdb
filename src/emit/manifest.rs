//! `manifest.json`: what a build folder holds, for scripts and for `verify` and `bitstream`.

use std::path::Path;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{Language, Project};
use crate::diagnostic::{Diagnostic, Result};
use crate::formats::text::read_source;
use crate::machine::{Design, Policy};
use crate::model::StateId;
use crate::rtl::{Codes, Encoding, Layout, UnitLayout};
use crate::translate::Structure;

pub const FILE: &str = "manifest.json";
const FORMAT: u32 = 1;

/// Paths are relative to the folder.
#[derive(Serialize, Deserialize)]
pub struct Manifest {
    pub format: u32,
    pub generator: String,
    pub top: String,
    /// The core alone, in compile order.
    pub verilog: Vec<String>,
    pub vhdl: Vec<String>,
    /// The model's names, with their ports.
    pub inputs: IndexMap<String, String>,
    pub outputs: IndexMap<String, String>,
    pub machines: Vec<MachineEntry>,
    pub structure: Structure,
    pub unspecified: Policy,
    /// The model that was built, as one `.sup` file.
    pub model: String,
    pub testbench: Testbench,
    pub board: Option<BoardEntry>,
    /// The SHA-256 of each file as it was written, which tells a later build what it may replace.
    pub files: IndexMap<String, String>,
}

#[derive(Serialize, Deserialize)]
pub struct MachineEntry {
    pub name: String,
    pub encoding: Encoding,
    pub codes: IndexMap<String, String>,
    pub module: String,
    pub instance: String,
}

#[derive(Serialize, Deserialize)]
pub struct Testbench {
    pub top: String,
    pub verilog: Vec<String>,
    pub vhdl: Vec<String>,
    pub vectors: String,
}

#[derive(Serialize, Deserialize)]
pub struct BoardEntry {
    pub name: String,
    pub device: String,
    pub package: String,
    pub clock_mhz: u32,
    pub top: String,
    pub verilog: Vec<String>,
    pub vhdl: Vec<String>,
    pub constraints: String,
    pub bitstream: String,
}

impl Manifest {
    /// With `files` still empty.
    pub fn new(project: &Project, structure: Structure) -> Self {
        let Project { design, layout, .. } = *project;
        let one_file = |language: Language, folder: &str, module: &str| {
            project
                .languages
                .iter()
                .filter(|&&built| built == language)
                .map(|_| language.path(folder, module))
                .collect()
        };
        let machines = design.machines.iter().zip(&layout.units).map(|(machine, unit)| MachineEntry {
            name: machine.name.clone(),
            encoding: unit.codes.encoding,
            codes: machine
                .states
                .iter()
                .enumerate()
                .map(|(number, state)| (state.name.clone(), unit.codes.of(StateId::new(number)).to_owned()))
                .collect(),
            module: unit.module.clone(),
            instance: unit.instance.clone(),
        });
        Self {
            format: FORMAT,
            generator: crate::GENERATOR.to_owned(),
            top: layout.top.clone(),
            verilog: project.core_files(Language::Verilog),
            vhdl: project.core_files(Language::Vhdl),
            inputs: design.inputs.iter().map(|input| input.name.clone()).zip(layout.inputs.iter().cloned()).collect(),
            outputs: design
                .outputs
                .iter()
                .map(|output| output.name.clone())
                .zip(layout.outputs.iter().cloned())
                .collect(),
            machines: machines.collect(),
            structure,
            unspecified: design.policy,
            model: "reference/model.sup".to_owned(),
            testbench: Testbench {
                top: layout.testbench(),
                verilog: one_file(Language::Verilog, "tb", &layout.testbench()),
                vhdl: one_file(Language::Vhdl, "tb", &layout.testbench()),
                vectors: project.vectors_file(),
            },
            board: project.wrapper.map(|wrapper| BoardEntry {
                name: wrapper.board.name.clone(),
                device: wrapper.board.device.clone(),
                package: wrapper.board.package.clone(),
                clock_mhz: wrapper.board.clock.mhz,
                top: wrapper.module.clone(),
                verilog: one_file(Language::Verilog, "board", &wrapper.module),
                vhdl: one_file(Language::Vhdl, "board", &wrapper.module),
                constraints: format!("board/{}.pcf", layout.top),
                bitstream: format!("{}.bin", layout.top),
            }),
            files: IndexMap::new(),
        }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a manifest has string keys only") + "\n"
    }

    pub fn read(folder: &Path) -> Result<Self> {
        #[derive(Deserialize)]
        struct Version {
            format: u32,
        }
        const REBUILD: &str = "make the folder with `sup2hdl build MODEL -o DIR`";
        if !folder.join(FILE).is_file() {
            return Err(Diagnostic::error(format!("`{}` is not a build folder: it has no {FILE}", folder.display()))
                .help(REBUILD)
                .into());
        }
        let source = read_source(&folder.join(FILE))?;
        let malformed = |error: serde_json::Error| {
            let start = source.lines().nth(error.line().saturating_sub(1)).map_or(0, |(start, _)| start);
            Diagnostic::error(format!("this is not a sup2hdl manifest: {error}"))
                .at(&source.place(start..start))
                .help(REBUILD)
        };
        let Version { format } = serde_json::from_str(&source.text).map_err(malformed)?;
        if format != FORMAT {
            let error = Diagnostic::error(format!(
                "`{}` has format {format}, and this sup2hdl reads format {FORMAT}",
                source.name
            ));
            return Err(error.help("use the sup2hdl that built it, or a newer one").into());
        }
        let manifest: Self = serde_json::from_str(&source.text).map_err(malformed)?;
        if let Some(word) = manifest.command_words().find(|word| !is_plain_path(word)) {
            let error = Diagnostic::error(format!(
                "`{}` names `{word}`, which is not a plain name inside the folder",
                source.name
            ));
            return Err(error.help("use letters, digits, `_`, `-`, `.` and `/` only, and no `..`").into());
        }
        Ok(manifest)
    }

    /// Everything that ends up as a path or in a tool's command line.
    fn command_words(&self) -> impl Iterator<Item = &String> {
        let Self { testbench, .. } = self;
        let board = self.board.iter().flat_map(|board| {
            [&board.device, &board.package, &board.top, &board.constraints, &board.bitstream]
                .into_iter()
                .chain(&board.verilog)
                .chain(&board.vhdl)
        });
        let lists = [&self.verilog, &self.vhdl, &testbench.verilog, &testbench.vhdl].into_iter().flatten();
        [&self.top, &self.model, &testbench.top, &testbench.vectors]
            .into_iter()
            .chain(lists)
            .chain(board)
            .chain(self.files.keys())
    }

    pub fn core(&self, language: Language) -> &[String] {
        match language {
            Language::Verilog => &self.verilog,
            Language::Vhdl => &self.vhdl,
        }
    }

    /// The recorded names and codes, for the design that the folder's model gives.
    pub fn layout(&self, design: &Design) -> Result<Layout> {
        let stale = |what: &str| {
            Diagnostic::error(format!("{FILE} does not match {} in `{what}`", self.model))
                .help("neither is meant to be edited: change your own model and build again")
        };
        let port =
            |ports: &IndexMap<String, String>, name: &String| ports.get(name).cloned().ok_or_else(|| stale(name));
        if self.machines.len() != design.machines.len() {
            return Err(stale("machines").into());
        }
        let units = design.machines.iter().zip(&self.machines).map(|(machine, entry)| {
            let words = machine
                .states
                .iter()
                .map(|state| port(&entry.codes, &state.name))
                .collect::<std::result::Result<Vec<_>, _>>()?;
            if words
                .iter()
                .any(|word| word.is_empty() || word.len() != words[0].len() || word.contains(|c| c != '0' && c != '1'))
            {
                return Err(stale("codes"));
            }
            Ok(UnitLayout {
                module: entry.module.clone(),
                instance: entry.instance.clone(),
                codes: Codes::recorded(entry.encoding, words),
            })
        });
        Ok(Layout {
            top: self.top.clone(),
            inputs: design
                .inputs
                .iter()
                .map(|input| port(&self.inputs, &input.name))
                .collect::<std::result::Result<_, _>>()?,
            outputs: design
                .outputs
                .iter()
                .map(|output| port(&self.outputs, &output.name))
                .collect::<std::result::Result<_, _>>()?,
            has_fault: design.policy == Policy::Fault,
            units: units.collect::<std::result::Result<_, _>>()?,
        })
    }
}

fn is_plain_path(word: &str) -> bool {
    let is_plain = |part: &str| {
        !part.is_empty()
            && !part.starts_with(['.', '-'])
            && part.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c))
    };
    word.split('/').all(is_plain)
}
