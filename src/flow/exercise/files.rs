//! The files that someone has handed in.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use itertools::Itertools;

use super::tokens::tokens;
use crate::diagnostic::{Diagnostic, Result, Source};
use crate::emit::Language;
use crate::limits::fixed::{SUBMITTED_FILES, SUBMITTED_MEBIBYTES};
use crate::rtl::identifier;
use crate::text::read_source;

/// Words that tell SystemVerilog in a file whose name does not.
const SYSTEM_VERILOG: [&str; 5] = ["always_ff", "always_comb", "always_latch", "typedef", "endpackage"];

pub struct Handed {
    /// Where the tools find it.
    pub path: String,
    pub source: Arc<Source>,
    /// Otherwise another file includes it, or loads it into a memory.
    pub is_compiled: bool,
}

pub struct Files {
    pub language: Language,
    pub is_system_verilog: bool,
    /// Packages come before their users.
    pub list: Vec<Handed>,
}

impl Files {
    /// Each path is a file, or a folder of them.
    pub fn read(given: &[PathBuf]) -> Result<Self> {
        let mut paths = Vec::new();
        for path in given {
            if path.is_dir() { add_folder(path, &mut paths)? } else { paths.push(path.clone()) }
        }
        let language = common_language(&paths, given)?;

        let mut reader = Reader { bytes: 0, companions: BTreeMap::new() };
        let mut sources = Vec::new();
        for path in &paths {
            let source = reader.read(path)?;
            if language == Language::Verilog {
                reader.add_companions(&source, path.parent().unwrap_or(Path::new("")))?;
            }
            sources.push((path, source));
        }

        let has_word = |source: &Source, words: &[&str]| {
            language == Language::Verilog
                && tokens(&source.text, language).iter().any(|token| words.contains(&token.text))
        };
        let is_system_verilog =
            sources.iter().any(|(path, source)| extension(path) == "sv" || has_word(source, &SYSTEM_VERILOG));
        sources.retain(|(path, _)| reader.companions.values().all(|(included, _)| included != *path));
        sources.sort_by_cached_key(|(_, source)| !has_word(source, &["endpackage"]));

        // The tools see plain names, whatever the user's were.
        let ending = if is_system_verilog { "sv" } else { language.extension() };
        let mut list = Vec::new();
        for (number, (path, source)) in sources.into_iter().enumerate() {
            let stem = identifier(&path.file_stem().unwrap_or_default().to_string_lossy());
            list.push(Handed { path: format!("dut{number}/{stem}.{ending}"), source, is_compiled: true });
        }
        list.extend(reader.companions.into_iter().map(|(path, (_, source))| Handed {
            path,
            source,
            is_compiled: false,
        }));
        Ok(Self { language, is_system_verilog, list })
    }

    /// Whether this is how some file names another.
    pub fn has_companion(&self, name: &str) -> bool {
        self.list.iter().any(|file| !file.is_compiled && file.path == name.trim_start_matches("./"))
    }
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn language_of(path: &Path) -> Option<Language> {
    match extension(path).as_str() {
        "v" | "sv" => Some(Language::Verilog),
        "vhd" | "vhdl" => Some(Language::Vhdl),
        _ => None,
    }
}

fn common_language(paths: &[PathBuf], given: &[PathBuf]) -> Result<Language> {
    let languages = paths.iter().map(|path| language_of(path)).dedup().collect_vec();
    let error = match languages[..] {
        [Some(language)] => return Ok(language),
        [] => Diagnostic::error(format!("`{}` holds no HDL", given.iter().map(|path| path.display()).format("`, `"))),
        _ => Diagnostic::error("a solution is Verilog files or VHDL files"),
    };
    Err(error.help("end all their names in .v or .sv, or all in .vhd").into())
}

/// Links are passed over, since they could lead anywhere, and so are hidden files.
fn add_folder(folder: &Path, paths: &mut Vec<PathBuf>) -> Result<()> {
    let entries = std::fs::read_dir(folder).and_then(Iterator::collect::<std::io::Result<Vec<_>>>);
    let entries = entries.map_err(|error| {
        Diagnostic::error(format!("cannot read `{}`: {error}", folder.display())).help("check its permissions")
    })?;

    for entry in entries.iter().sorted_by_key(|entry| entry.file_name()) {
        match entry.file_type() {
            _ if entry.file_name().to_string_lossy().starts_with('.') => {}
            Ok(kind) if kind.is_dir() => add_folder(&entry.path(), paths)?,
            Ok(kind) if kind.is_file() && language_of(&entry.path()).is_some() => paths.push(entry.path()),
            _ => {}
        }
        if paths.len() > SUBMITTED_FILES {
            let error =
                Diagnostic::limit(format!("`{}` passes the limit of {SUBMITTED_FILES} files", folder.display()));
            return Err(error.help("hand in only the design's sources").into());
        }
    }
    Ok(())
}

struct Reader {
    bytes: u64,
    /// By the names that other files use for them.
    companions: BTreeMap<String, (PathBuf, Arc<Source>)>,
}

impl Reader {
    fn read(&mut self, path: &Path) -> Result<Arc<Source>> {
        let metadata = path.metadata().ok();
        if metadata.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            let error = Diagnostic::error(format!("`{}` is no plain file", path.display()));
            return Err(error.help("hand in a copy of it").into());
        }

        self.bytes += metadata.map_or(0, |metadata| metadata.len());
        if self.bytes > (SUBMITTED_MEBIBYTES as u64) << 20 {
            let error = Diagnostic::limit(format!("the solution passes the limit of {SUBMITTED_MEBIBYTES} MiB"));
            return Err(error.help("hand in only the design's sources").into());
        }
        // Only comments and messages can depend on the code page, so a guess needs no warning.
        read_source(path, &mut Vec::new())
    }

    /// Adds the files in and under `folder` that the source includes or loads into a memory, and theirs.
    fn add_companions(&mut self, source: &Arc<Source>, folder: &Path) -> Result<()> {
        let mut pending = vec![source.clone()];
        while let Some(source) = pending.pop() {
            for (first, second, third) in tokens(&source.text, Language::Verilog).iter().tuple_windows() {
                let names_file =
                    matches!((first.text, second.text), ("`", "include") | ("$readmemb" | "$readmemh", "("));
                let name = third.text.trim_matches('"').trim_start_matches("./");
                if names_file && is_inside(folder, name) && !self.companions.contains_key(name) {
                    let companion = self.read(&folder.join(name))?;
                    self.companions.insert(name.to_owned(), (folder.join(name), companion.clone()));
                    pending.push(companion);
                }
            }
        }
        Ok(())
    }
}

fn is_inside(folder: &Path, name: &str) -> bool {
    let is_plain = Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
    let has_link = Path::new(name).ancestors().any(|part| part != Path::new("") && folder.join(part).is_symlink());
    is_plain && !has_link && folder.join(name).is_file()
}
