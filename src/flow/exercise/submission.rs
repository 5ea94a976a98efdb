//! Reads someone's files, and finds the unit to check.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use itertools::Itertools;

use super::outline::{self, Unit};
use super::rewrite;
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::{File, Language};
use crate::model::Bundle;
use crate::rtl::identifier;
use crate::text::read_source;

pub struct Submission {
    pub language: Language,
    pub top: String,
    /// The user's path of the file that holds it.
    pub top_file: String,
    /// Under plain names, whatever the user's were.
    pub files: Vec<File>,
    /// What they include or load, under the names that they use.
    pub companions: Vec<File>,
}

/// Which unit is wanted.
#[derive(Clone, Copy)]
pub struct Wanted<'a> {
    /// The user's choice.
    pub name: Option<&'a str>,
    pub model_top: &'a str,
    /// The inputs come first.
    pub ports: &'a [Bundle],
    pub input_count: usize,
}

impl Submission {
    pub fn read(paths: &[PathBuf], wanted: Wanted) -> Result<Self> {
        let language = language_of(paths)?;
        let (mut files, mut companions) = (Vec::new(), Vec::new());
        for (index, path) in paths.iter().enumerate() {
            let stem = identifier(&path.file_stem().unwrap_or_default().to_string_lossy());
            let text = read_text(path)?;
            if language == Language::Verilog {
                read_companions(&text, path.parent().unwrap_or(Path::new("")), &mut companions)?;
            }
            files.push(File { path: language.path(&format!("dut{index}"), &stem), text });
        }

        let texts = files.iter().chain(&companions).map(|file| file.text.as_str());
        let (units, outside) = match language {
            Language::Vhdl => (outline::entities(texts), BTreeSet::new()),
            _ => outline::modules(texts),
        };
        let top = choose_top(&units, wanted, language)?;
        check_declarations(top, wanted)?;
        let top_file = match paths.get(top.file) {
            Some(path) => path.display().to_string(),
            None => companions[top.file - paths.len()].path.clone(),
        };

        // A testbench beside the design holds much that synthesis cannot even parse.
        if language == Language::Verilog {
            let used = used_by(top, &units, outside);
            for (number, file) in files.iter_mut().enumerate() {
                let unused = units.iter().filter(|unit| unit.file == number && !used.contains(&unit.name));
                file.text = rewrite::blanked(&file.text, &unused.map(|unit| unit.span.clone()).collect_vec());
            }
        }
        Ok(Self { language, top: top.name.clone(), top_file, files, companions })
    }

    pub fn paths(&self) -> Vec<String> {
        self.files.iter().map(|file| file.path.clone()).collect()
    }
}

/// Only comments and messages can depend on the code page, so a guess needs no warning.
fn read_text(path: &Path) -> Result<String> {
    Ok(read_source(path, &mut Vec::new())?.text.clone())
}

fn language_of(paths: &[PathBuf]) -> Result<Language> {
    let of_file = |path: &PathBuf| match path.extension()?.to_string_lossy().to_lowercase().as_str() {
        "v" | "sv" => Some(Language::Verilog),
        "vhd" | "vhdl" => Some(Language::Vhdl),
        _ => None,
    };
    paths.iter().map(of_file).all_equal_value().ok().flatten().ok_or_else(|| {
        Diagnostic::error("--dut takes Verilog files or VHDL files")
            .help("end all their names in .v or .sv, or all in .vhd")
            .into()
    })
}

/// Adds the files in and under `folder` that the text includes or loads into a memory.
fn read_companions(verilog: &str, folder: &Path, companions: &mut Vec<File>) -> Result<()> {
    for (first, second, third) in outline::tokens(verilog, Language::Verilog).iter().tuple_windows() {
        let names_file = matches!((first.text, second.text), ("`", "include") | ("$readmemb" | "$readmemh", "("));
        let name = third.text.trim_matches('"').trim_start_matches("./");
        let is_inside = Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
        if names_file && is_inside && folder.join(name).is_file() && companions.iter().all(|known| known.path != name) {
            let text = read_text(&folder.join(name))?;
            companions.push(File { path: name.to_owned(), text: text.clone() });
            read_companions(&text, folder, companions)?;
        }
    }
    Ok(())
}

/// The user's choice; else the unit named as the model's; else the outermost one that has the model's ports.
fn choose_top<'u>(units: &'u [Unit], wanted: Wanted, language: Language) -> Result<&'u Unit> {
    let spelt = |name: &str| if language == Language::Vhdl { name.to_lowercase() } else { name.to_owned() };
    let ports = || wanted.ports.iter().map(|port| &port.name);
    let lacking = |unit: &Unit| ports().filter(|port| !unit.header.contains(&spelt(port))).collect_vec();
    let named = |name: &str| {
        let alike = || units.iter().find(|unit| unit.name.eq_ignore_ascii_case(name));
        units.iter().find(|unit| unit.name == name).or_else(alike)
    };

    let fitting = units.iter().filter(|unit| lacking(unit).is_empty()).collect_vec();
    let is_inner =
        |unit: &Unit| fitting.iter().any(|outer| outer.name != unit.name && outer.uses.contains(&spelt(&unit.name)));
    let outermost = fitting.iter().copied().filter(|unit| !is_inner(unit)).unique_by(|unit| &unit.name).collect_vec();
    let as_the_model = named(wanted.model_top).filter(|unit| lacking(unit).is_empty());

    let top = match (wanted.name, as_the_model, &outermost[..]) {
        (Some(name), ..) => named(name),
        (None, Some(unit), _) | (None, None, &[unit]) => Some(unit),
        (None, None, []) => units.iter().rev().min_by_key(|unit| lacking(unit).len()),
        (None, None, several) => {
            let names = several.iter().map(|unit| &unit.name).join("`, `");
            let error = Diagnostic::error(format!("several units have the model's ports: `{names}`"));
            return Err(error.help("name the one to check with --dut-top").into());
        }
    };
    let Some(top) = top else {
        let error = Diagnostic::error(format!("the files hold no unit `{}`", wanted.name.unwrap_or(wanted.model_top)));
        return Err(error.help("give the file with the top unit, and its name with --dut-top").into());
    };

    let missing = lacking(top);
    if !missing.is_empty() {
        let error = Diagnostic::error(format!("`{}` lacks these ports: {}", top.name, missing.iter().format(", ")));
        return Err(error.help(format!("give it the model's ports: {}", ports().join(", "))).rejected());
    }
    Ok(top)
}

/// Verilog would connect such ports all the same.
fn check_declarations(top: &Unit, wanted: Wanted) -> Result<()> {
    for (position, port) in wanted.ports.iter().enumerate() {
        let Some(declared) = top.declared.get(&port.name) else { continue };
        let (is_input, width) = (position < wanted.input_count, port.width());
        if declared.is_input != is_input || declared.width.is_some_and(|declared| declared != width) {
            let (direction, name) = (if is_input { "input" } else { "output" }, &port.name);
            let (size, range) = match width {
                1 => ("one bit".to_owned(), String::new()),
                _ => (format!("{width} bits"), format!("[{}:0] ", width - 1)),
            };
            let error = Diagnostic::error(format!("in `{}`, `{name}` is no {direction} of {size}", top.name));
            return Err(error.help(format!("declare it as `{direction} {range}{name}`")).rejected());
        }
    }
    Ok(())
}

/// The names that `top` and `outside` lead to, through any number of units.
fn used_by(top: &Unit, units: &[Unit], outside: BTreeSet<String>) -> BTreeSet<String> {
    let mut used = BTreeSet::new();
    let mut pending = outside.into_iter().chain([top.name.clone()]).collect_vec();
    while let Some(name) = pending.pop() {
        if used.insert(name.clone()) {
            pending.extend(units.iter().filter(|unit| unit.name == name).flat_map(|unit| unit.uses.iter().cloned()));
        }
    }
    used
}
