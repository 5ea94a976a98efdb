//! Bytes to models, and back. A file's format is recognised by its content, never by its name.

mod agrafe;
mod blif;
mod by_id;
pub mod cif;
mod detect;
mod digital;
pub mod dot;
pub mod faudes;
pub mod kiss2;
pub mod long_stimulus;
mod nadzoru;
mod nza;
pub mod pnml;
mod scanner;
pub mod stimulus;
pub mod sup;
mod supremica;
pub mod tct;
#[cfg(test)]
mod tests;
mod umdes;
pub mod waters;
pub mod xml;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::diagnostic::{Diagnostic, Failure, Notes, Place, Result, Source, Status};
use crate::limits::fixed::{EXPANSION, INCLUDE_DEPTH, STATES_IN_A_FILE};
use crate::model::Kept;
use crate::model::data::Hindrance;
use crate::model::{AutomatonDraft, Draft, Role, Selection, Workspace};
use crate::text;
use detect::Format;

fn too_deep(limit: usize, place: &Place) -> Diagnostic {
    Diagnostic::limit(format!("this is nested deeper than the limit of {limit}")).at(place).help("flatten it")
}

fn too_large(limit: usize, place: &Place) -> Diagnostic {
    Diagnostic::limit(format!("this number passes the limit of {limit}")).at(place).help("use a smaller one")
}

/// The same for each way to a file.
fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

fn forcible_differs(place: &Place) -> Diagnostic {
    let error = Diagnostic::error("the forcible events are not the controllable ones").at(place);
    error.help("sampled-data hardware forces exactly the events that it can disable: make the two sets agree")
}

/// Counts the elements that loops and instances write out, before they do.
#[derive(Default)]
pub struct Expansion(usize);

impl Expansion {
    fn spend(&mut self, elements: usize, place: &Place) -> Result<()> {
        self.0 = self.0.saturating_add(elements);
        if self.0 > EXPANSION {
            let error = Diagnostic::limit(format!("loops and instances expand past the limit of {EXPANSION} elements"));
            return Err(error.at(place).help("use fewer repeats").unable());
        }
        Ok(())
    }
}

fn too_many_states(place: &Place) -> Failure {
    Diagnostic::limit(format!("this automaton passes the limit of {STATES_IN_A_FILE} states"))
        .at(place)
        .help("give its components as separate automata")
        .unable()
}

/// The files of a model, and what the command line says about them.
#[derive(Default)]
pub struct Inputs {
    /// A role replaces that of every automaton in the file.
    pub files: Vec<(PathBuf, Option<Role>)>,
    pub selection: Selection,
    pub tct: tct::Options,
    /// A condition that the initial state has to meet.
    pub initial: Option<String>,
}

impl Inputs {
    /// Without folders, so that the output does not depend on where the files are.
    pub fn file_names(&self) -> Vec<String> {
        self.files.iter().map(|(path, _)| path.file_name().unwrap_or_default().to_string_lossy().into_owned()).collect()
    }

    /// What the design is named after: its first file.
    pub fn stem(&self) -> String {
        self.files.first().and_then(|(path, _)| path.file_stem()).unwrap_or_default().to_string_lossy().into_owned()
    }
}

pub fn load(inputs: &Inputs, notes: &mut Notes) -> Result<Workspace> {
    let (mut loader, mut draft) = (Loader { tct: inputs.tct, ..Loader::default() }, Draft::default());
    for (path, role) in &inputs.files {
        loader.file(path, *role, None, &mut draft)?;
    }
    if let Some(condition) = &inputs.initial {
        let line = Source::new("--initial", format!("initial when {}", condition.replace(['\n', '\r'], " ")));
        sup::read(&line, &mut draft, &mut |_, _| Ok(()))?;
    }
    loader.link(draft, inputs, notes)
}

/// A file's text. That of a binary model is its listing.
pub fn read_as_text(path: &Path, notes: &mut Notes) -> Result<Arc<Source>> {
    let (name, bytes) = (path.display().to_string(), text::read_bytes(path)?);
    match tct::binary::as_listing(&name, &bytes) {
        Some(listing) => Ok(Source::new(name, listing?)),
        None => text::decode(&name, &bytes, notes),
    }
}

/// Whether `path` is one of the model's files, or a file that they include.
pub fn is_read<'a>(path: &Path, files: impl Iterator<Item = &'a Path>) -> bool {
    let Ok(identity) = path.canonicalize() else { return false };
    let mut loader = Loader::default();
    // A pipe can be read only once. What is wrong with a file shows when the model is loaded.
    files.filter(|file| file.is_file()).for_each(|file| _ = loader.file(file, None, None, &mut Draft::default()));
    loader.done.iter().any(|(read, _)| *read == identity)
}

/// Reads a model from text that is already in memory.
pub fn parse(source: &Arc<Source>, notes: &mut Notes) -> Result<Workspace> {
    let (mut loader, mut draft) = (Loader::default(), Draft::default());
    loader.source(source, &mut draft)?;
    loader.link(draft, &Inputs::default(), notes)
}

/// A workspace with guards and updates as `.sup` text that has them too, and what reading that gives.
pub fn restated(workspace: &Workspace, comment: &str) -> Result<std::result::Result<(String, Workspace), Hindrance>> {
    let restate = |kept: Kept| {
        let mut model = kept?;
        let is_uncontrollable =
            |name: &str| model.events.find(name).is_some_and(|event| model.events.is_uncontrollable(event));
        model.data.iter_mut().try_for_each(|data| data.spell_out(&is_uncontrollable))?;

        let text = sup::to_string(&model, comment);
        match parse(&Source::new("model.sup", text.clone()), &mut Vec::new()) {
            Ok(workspace) => Ok((text, workspace)),
            Err(_) => Err(
                "the `.sup` language has no words for them, as when two automata give one variable different values",
            ),
        }
    };
    Ok(restate(workspace.as_written()?))
}

/// The whole model with nothing unfolded, and with the types that `.sup` gives its terms.
pub fn typed(workspace: &Workspace) -> Result<Kept> {
    let is_untyped = |automaton: &AutomatonDraft| {
        automaton.transitions.iter().any(|own| own.update.is_some() && own.clause.is_none())
    };
    let has_marks =
        workspace.variables.iter().any(|variable| variable.marked.is_some() || variable.forbidden.is_some());
    if !has_marks && !workspace.automata().any(is_untyped) {
        return workspace.as_written();
    }
    restated(workspace, "")?.map_or_else(|hindrance| Ok(Err(hindrance)), |(_, restated)| restated.as_written())
}

#[derive(Default)]
struct Loader {
    tct: tct::Options,
    /// The chain of files that are being read.
    open: Vec<PathBuf>,
    /// A file that is named twice in one role is read once.
    done: FxHashSet<(PathBuf, Option<Role>)>,
    /// With a file missing, every event that it declares would be reported as undeclared.
    lost_a_file: bool,
    has_read_tct: bool,
}

impl Loader {
    fn link(self, draft: Draft, inputs: &Inputs, notes: &mut Notes) -> Result<Workspace> {
        if self.lost_a_file {
            Failure::if_any(draft.errors.clone())?;
        }
        if !self.has_read_tct && self.tct != tct::Options::default() {
            notes.push(
                Diagnostic::warning("the --tct options change nothing without a TCT file").help("leave them out"),
            );
        }
        Workspace::link(draft, &inputs.selection, notes)
    }

    /// An unreadable file is recorded in the draft, so that the next file's errors show too.
    fn file(&mut self, path: &Path, role: Option<Role>, from: Option<&Place>, draft: &mut Draft) -> Result<()> {
        match self.try_file(path, role, from, draft) {
            Err(Failure { status: Status::BadInput, diagnostics }) => {
                self.lost_a_file = true;
                draft.errors.extend(diagnostics.into_iter().map(|error| error.or_at(from)));
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn try_file(&mut self, path: &Path, role: Option<Role>, from: Option<&Place>, draft: &mut Draft) -> Result<()> {
        let identity = identity(path);
        if self.open.contains(&identity) {
            let error = Diagnostic::error(format!("`{}` includes itself", path.display()));
            return Err(error.help("remove one `include` of the cycle").into());
        }
        if self.open.len() >= INCLUDE_DEPTH {
            let error = Diagnostic::limit(format!("includes are nested deeper than the limit of {INCLUDE_DEPTH}"));
            return Err(error.at(from).help("include the files from one place").unable());
        }
        if !self.done.insert((identity.clone(), role)) {
            return Ok(());
        }
        let source = read_as_text(path, &mut draft.warnings)?;
        draft.sources.push(Arc::clone(&source));
        let (first, first_element) = (draft.automata.len(), draft.elements.len());
        self.open.push(identity);
        let outcome = self.source(&source, draft);
        self.open.pop();
        if let Some(role) = role {
            draft.automata[first..].iter_mut().for_each(|automaton| automaton.role = role);
            draft.elements[first_element..].iter_mut().for_each(|element| element.set_role(role));
        }
        outcome
    }

    fn source(&mut self, source: &Arc<Source>, draft: &mut Draft) -> Result<()> {
        let path = Path::new(&source.name);
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        match detect::detect(source)? {
            Format::Sup => sup::read(source, draft, &mut |sup::Include { path: included, role, place }, draft| {
                self.file(&path.parent().unwrap_or(Path::new("")).join(included), role, Some(&place), draft)
            }),
            Format::Faudes => faudes::read(source, &stem, draft),
            Format::Waters => waters::read(source, xml::Document::parse(source)?.root(), draft),
            Format::Supremica => supremica::read(xml::Document::parse(source)?.root(), draft),
            Format::Nadzoru => nadzoru::read(xml::Document::parse(source)?.root(), &stem, draft),
            Format::Nza => nza::read(source, &stem, draft),
            Format::Tct => {
                self.has_read_tct = true;
                tct::read(source, &stem, self.tct, draft)
            }
            Format::Umdes => umdes::read(source, &stem, draft),
            Format::Pnml => pnml::read(xml::Document::parse(source)?.root(), &stem, draft),
            Format::Agrafe => agrafe::read(xml::Document::parse(source)?.root(), &stem, draft),
            Format::Digital => digital::read(xml::Document::parse(source)?.root(), &stem, draft),
            Format::Kiss2 => kiss2::read(source, &stem, draft),
            Format::Cif => cif::read(source, draft, &mut |imported| {
                !self.done.iter().any(|(read, _)| read == imported) && self.done.insert((imported.to_owned(), None))
            }),
        }
    }
}
