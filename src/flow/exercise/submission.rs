//! Finds the unit to check in someone's files, and gets them ready for the tools.

use std::path::PathBuf;

use itertools::Itertools;

use super::files::Files;
use super::map::{Entry, Ours};
use super::matching::Matching;
use super::outline::{Outline, Unit};
use super::{adapter, rewrite, screen};
use crate::diagnostic::{Diagnostic, Result};
use crate::emit::{File, Language};

pub struct Submission {
    pub language: Language,
    pub is_system_verilog: bool,
    pub top: String,
    /// The user's path of the file that holds it.
    pub top_file: String,
    pub matching: Matching,
    /// With the adapter, and with what the others include.
    pub files: Vec<File>,
    /// The paths of those that are compiled.
    pub compiled: Vec<String>,
    /// The tools' paths, with the user's.
    paths: Vec<(String, String)>,
}

/// What is asked of a submission.
pub struct Wanted<'a> {
    /// The user's choice of the unit.
    pub name: Option<&'a str>,
    pub model_top: &'a str,
    pub ours: Ours,
    pub map: Vec<Entry>,
    /// A class's map names ports that only some of its solutions have.
    pub is_map_for_several: bool,
    pub is_trusted: bool,
}

impl Submission {
    pub fn read(paths: &[PathBuf], wanted: &Wanted) -> Result<Self> {
        let handed = Files::read(paths)?;
        let Files { language, is_system_verilog, ref list } = handed;
        let outline = Outline::new(list.iter().map(|file| file.source.text.as_str()), language);

        let top = choose_top(&outline.units, wanted)?;
        refuse_copies(&outline, top, &handed)?;
        let matching = Matching::new(&wanted.ours, top, &wanted.map);
        if !wanted.is_map_for_several {
            matching.refuse_slips(top, &wanted.map)?;
        }
        let matching = matching.complete(&wanted.ours, top)?;

        // A testbench beside the design holds much that synthesis cannot even parse, and often uses files.
        let mut unused = outline.unused_by(top).flat_map(|unit| unit.spans.iter().cloned()).into_group_map();
        let mut files = Vec::new();
        for (number, file) in list.iter().enumerate() {
            let mut text = rewrite::blanked(&file.source.text, &unused.remove(&number).unwrap_or_default());
            if language == Language::Verilog {
                text = rewrite::without_traces(&text);
            }
            if !wanted.is_trusted {
                text = screen::screened(&text, &file.source, language, |name| handed.has_companion(name))
                    .map_err(Diagnostic::rejected)?;
            }
            files.push(File { path: file.path.clone(), text });
        }

        // GHDL refuses a file with no unit in it.
        let is_empty = |file: &File| super::tokens::tokens(&file.text, language).is_empty();
        let compiled = list.iter().zip(&files).filter(|(handed, file)| handed.is_compiled && !is_empty(file));
        let mut compiled = compiled.map(|(_, file)| file.path.clone()).collect_vec();
        let path = language.path("adapter", adapter::NAME);
        compiled.push(path.clone());
        files.push(File { path, text: adapter::render(&wanted.ours, &matching, &top.name, language) });

        let paths = list.iter().map(|file| (file.path.clone(), file.source.name.clone())).collect();
        let top_file = list[top.spans[0].0].source.name.clone();
        Ok(Self { language, is_system_verilog, top: top.name.clone(), top_file, matching, files, compiled, paths })
    }

    /// A tool's message, with the user's paths and without the adapter.
    pub fn in_its_own_words(&self, message: &str) -> String {
        let mut message = message.replace(&format!("{}.", adapter::INSTANCE), "").replace(adapter::NAME, &self.top);
        for (ours, theirs) in self.paths.iter().filter(|(path, _)| self.compiled.contains(path)) {
            message = message.replace(ours, theirs);
        }
        message
    }
}

/// A folder often has an old copy of a file. The tools would complain late, or take either one.
fn refuse_copies(outline: &Outline, top: &Unit, handed: &Files) -> Result<()> {
    let unused = outline.unused_by(top).map(|unit| &unit.name).collect_vec();
    let used = outline.units.iter().filter(|unit| !unused.contains(&&unit.name));
    for (name, mut files) in used.map(|unit| (&unit.name, unit.spans[0].0)).into_group_map().into_iter().sorted() {
        files.dedup();
        if let [first, second, ..] = files[..] {
            let [first, second] = [first, second].map(|file| &handed.list[file].source.name);
            let error = Diagnostic::error(format!("`{name}` is declared in both `{first}` and `{second}`"));
            return Err(error.help("hand in only one of them").rejected());
        }
    }
    Ok(())
}

/// The user's choice; else the unit named as the model's; else the outermost one that has the model's ports.
fn choose_top<'u>(units: &'u [Unit], wanted: &Wanted) -> Result<&'u Unit> {
    if units.is_empty() {
        let error = Diagnostic::error("the files hold no module and no entity");
        return Err(error.help("hand in the file with the design").into());
    }

    let named = |name: &str| {
        let alike = || units.iter().find(|unit| unit.name.eq_ignore_ascii_case(name));
        units.iter().find(|unit| unit.name == name).or_else(alike)
    };
    // A unit with our very names goes before one whose ports have to be guessed.
    let distance = |unit: &Unit| {
        let matching = Matching::new(&wanted.ours, unit, &wanted.map);
        (matching.lacking().count(), !matching.guesses.is_empty())
    };

    let nearest = units.iter().min_set_by_key(|unit| distance(unit));
    let outermost = nearest.iter().filter(|unit| !nearest.iter().any(|outer| outer.instantiates(unit)));
    let outermost = outermost.copied().unique_by(|unit| &unit.name).collect_vec();
    let as_the_model = named(wanted.model_top).filter(|unit| distance(unit).0 == 0);

    let top = match (wanted.name, as_the_model, &outermost[..]) {
        (Some(name), ..) => named(name),
        (None, Some(unit), _) => Some(unit),
        (None, None, several @ [first, _, ..]) if distance(first).0 == 0 => {
            let names = several.iter().map(|unit| &unit.name).join("`, `");
            let error = Diagnostic::error(format!("several units have the model's ports: `{names}`"));
            return Err(error.help("name the one to check with --dut-top").into());
        }
        (None, None, others) => others.iter().max_by_key(|unit| unit.ports.len()).or(nearest.last()).copied(),
    };
    top.ok_or_else(|| {
        let error = Diagnostic::error(format!("the files hold no unit `{}`", wanted.name.unwrap_or(wanted.model_top)));
        error.help("give the file with the top unit, and its name with --dut-top").into()
    })
}
