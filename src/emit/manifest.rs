//! `manifest.json`: what a build folder holds, for scripts and for `verify` and `bitstream`.

use std::path::Path;

use indexmap::IndexMap;
use itertools::Itertools;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::integration::{Starters, checker_files};
use super::{Language, Project};
use crate::circuit::wrapper::Helpers;
use crate::diagnostic::{Diagnostic, Failure, Result};
use crate::io::Wrapper;
use crate::methods::Recipe;
use crate::model::{Bundle, StateId};
use crate::rtl::{Codes, Encoding, Layout, Reset, UnitLayout};
use crate::system::{Machine, System};
use crate::text::read_source;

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
    /// The Structured Text program, if one was asked for.
    pub st: Vec<String>,
    /// The model's names, with their ports.
    pub inputs: IndexMap<String, String>,
    pub outputs: IndexMap<String, String>,
    /// The ports that are vectors, with their bits.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub widths: IndexMap<String, usize>,
    pub machines: Vec<MachineEntry>,
    #[serde(default)]
    pub reset: Reset,
    #[serde(flatten)]
    pub recipe: Recipe,
    /// The model that was built, as one `.sup` file.
    pub model: String,
    /// The plants and specs that synthesis has left out of that, for the monitor.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub requirements: Option<String>,
    /// The user's files that it was built from. Older folders do not say.
    #[serde(default)]
    pub sources: Vec<SourceEntry>,
    /// With `--optimize`, the machines that were built in place of the model's.
    pub optimised: Option<String>,
    /// What the optimised units of rules rely on, which `verify --formal` proves too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub facts: Option<String>,
    pub testbench: Testbench,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub starters: Option<Starters>,
    /// With `--assertions`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub checkers: Option<Hdl>,
    pub wrapper: Option<WrapperEntry>,
    pub board: Option<BoardEntry>,
    /// Whether synthesis may use block RAM.
    pub block_ram: bool,
    /// The SHA-256 of each file as it was written, which tells a later build what it may replace.
    pub files: IndexMap<String, String>,
}

#[derive(Serialize, Deserialize)]
pub struct SourceEntry {
    /// Its name, or its path from the file that includes it: the manifest does not depend on where they lie.
    pub file: String,
    /// Of its text, so that line ends and encoding do not count.
    pub sha256: String,
}

pub fn digest(content: &[u8]) -> String {
    Sha256::digest(content).iter().map(|byte| format!("{byte:02x}")).collect()
}

#[derive(Serialize, Deserialize)]
pub struct MachineEntry {
    pub name: String,
    pub encoding: Encoding,
    pub codes: IndexMap<String, String>,
    pub module: String,
    pub instance: String,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub hides_state: bool,
}

/// The same unit's files in each language that was built.
#[derive(Serialize, Deserialize)]
pub struct Hdl {
    verilog: Vec<String>,
    vhdl: Vec<String>,
}

impl Hdl {
    fn new(project: &Project, folder: &str, modules: &[&str]) -> Self {
        let files = |language: Language| {
            let written = if project.languages.contains(&language) { modules } else { &[] };
            written.iter().map(|module| language.path(folder, module)).collect()
        };
        Self { verilog: files(Language::Verilog), vhdl: files(Language::Vhdl) }
    }

    fn of_checkers(project: &Project) -> Self {
        let files = |language| {
            if project.languages.contains(&language) { checker_files(project.layout, language) } else { Vec::new() }
        };
        Self { verilog: files(Language::Verilog), vhdl: files(Language::Vhdl) }
    }

    fn of_wrapper(project: &Project, wrapper: &Wrapper) -> Self {
        let helpers = Helpers::new(wrapper, project.layout);
        let modules: Vec<_> = helpers.names().chain([wrapper.module.as_str()]).collect();
        Self::new(project, "board", &modules)
    }

    pub fn of(&self, language: Language) -> &[String] {
        if language == Language::Vhdl { &self.vhdl } else { &self.verilog }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Testbench {
    pub top: String,
    #[serde(flatten)]
    pub hdl: Hdl,
    pub vectors: String,
}

impl Testbench {
    fn new(project: &Project, unit: &str, top: String) -> Self {
        Self { hdl: Hdl::new(project, "tb", &[&top]), top, vectors: format!("tb/{unit}.vectors") }
    }

    fn words(&self) -> impl Iterator<Item = &String> {
        [&self.top, &self.vectors].into_iter().chain(&self.hdl.verilog).chain(&self.hdl.vhdl)
    }
}

#[derive(Serialize, Deserialize)]
pub struct WrapperEntry {
    pub top: String,
    #[serde(flatten)]
    pub hdl: Hdl,
    pub testbench: Testbench,
    /// The I/O map that it was built from.
    pub map: String,
    /// Whether its reset waits for the debouncers.
    #[serde(default)]
    pub waits_for_calm: bool,
}

#[derive(Serialize, Deserialize)]
pub struct BoardEntry {
    pub name: String,
    /// The board's description, as it was built for.
    pub file: String,
    pub device: String,
    pub package: String,
    pub clock_mhz: f64,
    pub program: Vec<String>,
    /// The unit whose ports are the pins, and its Verilog if that is not the wrapper.
    pub top: String,
    pub chip: Vec<String>,
    pub constraints: String,
    pub bitstream: String,
}

impl MachineEntry {
    fn new(design: &System, index: usize, name: &str, unit: &UnitLayout) -> Self {
        let states = match design.machines.get(index) {
            Some(machine) => machine.states.iter().map(|state| state.name.as_str()).collect(),
            None => vec!["initial"],
        };
        let code = |(number, state): (usize, &str)| (state.to_owned(), unit.codes.of(StateId::new(number)).to_owned());
        Self {
            name: name.to_owned(),
            encoding: unit.codes.encoding,
            codes: states.into_iter().enumerate().map(code).collect(),
            module: unit.module.clone(),
            instance: unit.instance.clone(),
            hides_state: unit.hides_state,
        }
    }
}

impl WrapperEntry {
    fn new(project: &Project, wrapper: &Wrapper) -> Self {
        Self {
            top: wrapper.module.clone(),
            hdl: Hdl::of_wrapper(project, wrapper),
            testbench: Testbench::new(project, &wrapper.module, wrapper.testbench()),
            map: "reference/io.toml".to_owned(),
            waits_for_calm: wrapper.waits_for_calm,
        }
    }
}

impl BoardEntry {
    fn new(wrapper: &Wrapper, core: &str) -> Option<Self> {
        let board = wrapper.board.as_ref()?;
        Some(Self {
            name: board.name.clone(),
            file: "reference/board.toml".to_owned(),
            device: board.device.clone(),
            package: board.package.clone(),
            clock_mhz: board.megahertz(),
            program: board.program.clone(),
            top: wrapper.chip().unwrap_or_else(|| wrapper.module.clone()),
            chip: wrapper.chip().map(|chip| Language::Verilog.path("board", &chip)).into_iter().collect(),
            constraints: format!("board/{core}.pcf"),
            bitstream: format!("{core}.bin"),
        })
    }
}

fn port_map(bundles: Vec<Bundle>, ports: &[Bundle]) -> IndexMap<String, String> {
    bundles.into_iter().zip(ports).map(|(bundle, port)| (bundle.name, port.name.clone())).collect()
}

impl Manifest {
    /// With `sources` and `files` still empty.
    pub fn new(project: &Project, recipe: Recipe) -> Self {
        let Project { design, layout, .. } = *project;
        let units = design.units().into_iter().zip(&layout.units).enumerate();
        let machines = units.map(|(index, (unit, names))| MachineEntry::new(design, index, unit.name, names));
        let vectors = layout.input_ports.iter().chain(&layout.output_ports).filter(|port| port.is_vector);

        Self {
            format: FORMAT,
            generator: crate::GENERATOR.to_owned(),
            top: layout.top.clone(),
            verilog: project.core_files(Language::Verilog),
            vhdl: project.core_files(Language::Vhdl),
            st: project.program_file().into_iter().collect(),
            inputs: port_map(design.input_bundles(), &layout.input_ports),
            outputs: port_map(design.output_bundles(), &layout.output_ports),
            widths: vectors.map(|port| (port.name.clone(), port.width())).collect(),
            machines: machines.collect(),
            reset: layout.reset,
            recipe,
            model: "reference/model.sup".to_owned(),
            requirements: None,
            sources: Vec::new(),
            optimised: None,
            facts: None,
            testbench: Testbench::new(project, &layout.top, layout.testbench()),
            starters: Starters::new(project),
            checkers: project.has_checkers.then(|| Hdl::of_checkers(project)),
            wrapper: project.wrapper.map(|wrapper| WrapperEntry::new(project, wrapper)),
            board: project.wrapper.and_then(|wrapper| BoardEntry::new(wrapper, &layout.top)),
            block_ram: layout.has_block_ram(),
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

        let source = read_source(&folder.join(FILE), &mut Vec::new())?;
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
        let board = self.board.iter().flat_map(|board| {
            [&board.file, &board.top, &board.constraints, &board.bitstream].into_iter().chain(&board.chip)
        });
        let wrapper = self.wrapper.iter().flat_map(|wrapper| {
            [&wrapper.top, &wrapper.map]
                .into_iter()
                .chain(&wrapper.hdl.verilog)
                .chain(&wrapper.hdl.vhdl)
                .chain(wrapper.testbench.words())
        });
        let core =
            [&self.top, &self.model].into_iter().chain(&self.verilog).chain(&self.vhdl).chain(self.testbench.words());
        let names = self
            .inputs
            .values()
            .chain(self.outputs.values())
            .chain(self.machines.iter().map(|machine| &machine.instance));
        core.chain(&self.optimised)
            .chain(&self.facts)
            .chain(&self.requirements)
            .chain(names)
            .chain(wrapper)
            .chain(board)
            .chain(self.files.keys())
    }

    pub fn languages(&self) -> impl Iterator<Item = Language> {
        [Language::Verilog, Language::Vhdl].into_iter().filter(|&language| !self.core(language).is_empty())
    }

    /// Yosys's command. Unasked, it would put a large `case` into block RAM, which is not ready at power-on.
    pub fn synthesis(&self) -> &'static str {
        if self.block_ram { "synth_ice40" } else { "synth_ice40 -nobram" }
    }

    pub fn core(&self, language: Language) -> &[String] {
        match language {
            Language::Verilog => &self.verilog,
            Language::Vhdl => &self.vhdl,
            Language::St => &self.st,
        }
    }

    /// The recorded names and codes, for the design that the folder's model gives.
    pub fn layout(&self, design: &System) -> Result<Layout> {
        if self.machines.len() != design.units().len() {
            return Err(self.stale("machines"));
        }
        let inputs = self.ports(design.input_bundles(), &self.inputs)?;
        let outputs = self.ports(design.output_bundles(), &self.outputs)?;
        let mut layout =
            Layout { reset: self.reset, ..Layout::of_ports(self.top.clone(), inputs, outputs, design.policy) };

        for (index, entry) in self.machines.iter().enumerate() {
            let codes = match design.rules_at(index) {
                Some(rules) => Codes::packed(rules, entry.encoding)?,
                None => self.codes(&design.machines[index], entry)?,
            };
            let (module, instance, hides_state) = (entry.module.clone(), entry.instance.clone(), entry.hides_state);
            layout.units.push(UnitLayout { module, instance, codes, equations: None, facts: Vec::new(), hides_state });
        }
        Ok(layout)
    }

    fn ports(&self, mut bundles: Vec<Bundle>, recorded: &IndexMap<String, String>) -> Result<Vec<Bundle>> {
        for bundle in &mut bundles {
            bundle.name = recorded.get(&bundle.name).ok_or_else(|| self.stale(&bundle.name))?.clone();
        }
        Ok(bundles)
    }

    fn codes(&self, machine: &Machine, entry: &MachineEntry) -> Result<Codes> {
        let mut words = Vec::new();
        for state in &machine.states {
            words.push(entry.codes.get(&state.name).ok_or_else(|| self.stale(&state.name))?.clone());
        }

        let is_code = |word: &String| {
            !word.is_empty() && word.len() == words[0].len() && word.bytes().all(|digit| b"01".contains(&digit))
        };
        if !words.iter().all(is_code) || !words.iter().all_unique() {
            return Err(self.stale("codes"));
        }
        Ok(Codes::recorded(entry.encoding, words))
    }

    fn stale(&self, what: &str) -> Failure {
        let error = Diagnostic::error(format!("{FILE} does not match {} in `{what}`", self.model));
        error.help("neither is meant to be edited: change your own model and build again").into()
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
