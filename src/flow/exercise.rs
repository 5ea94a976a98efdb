//! Someone's own HDL, held to a folder's model by its ports alone.

use std::path::PathBuf;
use std::time::Duration;

use itertools::Itertools;

use super::folder::Folder;
use super::outcome::{Outcome, Verdict};
use super::simulators::{Bench, HdlSimulator, Simulation};
use super::tool::Scratch;
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::templates::Templates;
use crate::emit::{File, Language, Project};
use crate::formats::text::read_source;
use crate::rtl::identifier;
use crate::sim::{CoreRun, Ports, Stimulus, trace};

pub struct Exercise {
    pub language: Language,
    pub top: String,
    /// Under plain names, whatever the user's were.
    pub files: Vec<File>,
}

/// The words of some HDL, without its comments.
fn words(text: &str, language: Language) -> Vec<String> {
    let code = text
        .split("/*")
        .enumerate()
        .map(|(index, part)| if index == 0 { part } else { part.split_once("*/").map_or(part, |(_, rest)| rest) })
        .join(" ");
    let lines = code
        .lines()
        .map(|line| line.split(if language == Language::Vhdl { "--" } else { "//" }).next().unwrap_or_default());
    let words = lines
        .flat_map(|line| line.split(|c: char| !c.is_ascii_alphanumeric() && c != '_'))
        .filter(|word| !word.is_empty());
    words.map(str::to_owned).collect()
}

fn units(words: &[String], language: Language) -> Vec<&String> {
    let is_unit = |keyword: &str, next: &str| {
        if language == Language::Vhdl {
            keyword.eq_ignore_ascii_case("entity") && next.eq_ignore_ascii_case("is")
        } else {
            keyword == "module"
        }
    };
    words.windows(3).filter(|words| is_unit(&words[0], &words[2])).map(|words| &words[1]).collect()
}

impl Exercise {
    /// Without `top`, it is the unit named as the model's, or else the last one in the last file.
    pub fn read(paths: &[PathBuf], top: Option<&str>, folder: &Folder) -> Result<Self> {
        let language_of = |path: &PathBuf| match path
            .extension()
            .map(|extension| extension.to_string_lossy().to_lowercase())
            .as_deref()
        {
            Some("v") => Some(Language::Verilog),
            Some("vhd" | "vhdl") => Some(Language::Vhdl),
            _ => None,
        };
        let Ok(Some(language)) = paths.iter().map(language_of).all_equal_value() else {
            return Err(Diagnostic::error("--dut takes Verilog files or VHDL files")
                .help("end all their names in .v, or all in .vhd")
                .into());
        };
        let file = |(index, path): (usize, &PathBuf)| {
            let stem = identifier(&path.file_stem().unwrap_or_default().to_string_lossy());
            read_source(path, &mut Vec::new())
                .map(|source| File { path: language.path(&format!("dut{index}"), &stem), text: source.text.clone() })
        };
        let files: Vec<_> = paths.iter().enumerate().map(file).try_collect()?;
        let words = files.iter().flat_map(|file| words(&file.text, language)).collect_vec();
        let (units, wanted) = (units(&words, language), top.unwrap_or(&folder.layout.top));
        let Some(&top) =
            units.iter().find(|unit| unit.eq_ignore_ascii_case(wanted)).or(units.last().filter(|_| top.is_none()))
        else {
            return Err(Diagnostic::error(format!("the files hold no unit `{wanted}`"))
                .help("give the file with the top unit, and its name with --dut-top")
                .into());
        };
        let ports = Ports::of_core(&folder.layout);
        let is_named = |port: &&String| {
            words.iter().any(|word| word == *port || (language == Language::Vhdl && word.eq_ignore_ascii_case(port)))
        };
        let missing = ports.driven.iter().chain(&ports.checked).filter(|port| !is_named(port)).join(", ");
        if !missing.is_empty() {
            let all = ports.driven.iter().chain(&ports.checked).join(", ");
            return Err(Diagnostic::error(format!("`{top}` lacks these ports: {missing}"))
                .help(format!("give it the model's ports: clk, {all}"))
                .rejected());
        }
        Ok(Self { language, top: top.clone(), files })
    }

    /// With none `chosen`, in each installed simulator of its language.
    pub fn simulate(
        &self,
        folder: &Folder,
        stimulus: &Stimulus,
        chosen: &[HdlSimulator],
        time_limit: Duration,
    ) -> Result<Vec<Outcome>> {
        let fitting = HdlSimulator::ALL
            .into_iter()
            .filter(|simulator| {
                simulator.language() == self.language && (chosen.is_empty() || chosen.contains(simulator))
            })
            .collect_vec();
        let simulators =
            fitting.iter().copied().filter(|simulator| !chosen.is_empty() || simulator.is_installed()).collect_vec();
        HdlSimulator::require(if simulators.is_empty() { &fitting } else { &simulators })?;
        if simulators.is_empty() {
            return Err(Diagnostic::error(format!("no chosen simulator runs {}", self.language.name()))
                .help("leave out --sim")
                .into());
        }
        let (design, scratch) = (&folder.modelled().design, Scratch::new(time_limit)?);
        let ports = Ports {
            unit: self.top.clone(),
            testbench: "sup2hdl_exercise_tb".to_owned(),
            ..Ports::of_core(&folder.layout)
        };
        let project = Project {
            design,
            layout: &folder.layout_for(design)?,
            wrapper: None,
            languages: &[],
            has_program: false,
            sources: &[],
        };
        let testbench = self.language.path("tb", &ports.testbench);
        scratch.write(&testbench, project.testbench(&ports, "vectors", self.language, &Templates::built_in())?)?;
        scratch.write("vectors", trace::lenient_vectors(CoreRun::new(design, stimulus)))?;
        self.files.iter().try_for_each(|file| scratch.write(&file.path, &file.text))?;
        let files = self.files.iter().map(|file| file.path.clone()).collect_vec();
        let bench = Bench { top: &ports.testbench, design: &files, testbench: &[testbench], trace: "dut.vcd" };
        let outcome = |simulator: HdlSimulator| {
            Ok(match simulator.simulate(&scratch, &bench)? {
                Simulation::DoesNotCompile(run) => {
                    Outcome::failed(simulator.name(), format!("the HDL does not compile:\n{}", run.complaint()))
                }
                Simulation::Ran(run)
                    if run.succeeded && run.log.contains(&format!("PASS: {} cycles", stimulus.cycles().len())) =>
                {
                    Outcome::new(
                        simulator.name(),
                        Verdict::Passed,
                        format!("the outputs agree over {} cycles", stimulus.cycles().len()),
                    )
                }
                Simulation::Ran(run) => {
                    let first = run.log.lines().find_map(|line| line.find("cycle ").map(|at| line[at..].to_owned()));
                    Outcome::failed(
                        simulator.name(),
                        first.unwrap_or_else(|| format!("the testbench did not finish:\n{}", run.complaint())),
                    )
                }
            })
        };
        simulators.into_iter().map(outcome).collect()
    }
}
