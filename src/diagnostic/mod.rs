//! Errors, warnings and notes as values. Only `cli` prints them.

mod source;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use serde_json::json;

pub use source::{Place, Source};

pub type Result<T> = std::result::Result<T, Failure>;

/// How many errors a run collects before it gives up on its input.
pub const MAX_ERRORS: usize = 25;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
    Note,
}

/// One message for the user: what is wrong, where, and what to do about it.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Parts>);

#[derive(Clone, Debug)]
struct Parts {
    severity: Severity,
    message: String,
    labels: Vec<(Place, String)>,
    notes: Vec<String>,
    help: Option<String>,
    limit: Option<Limit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Limit {
    Fixed,
    /// One of a search's, which the caller sets.
    OfSearch,
}

impl Diagnostic {
    fn new(severity: Severity, message: String) -> Self {
        Self(Box::new(Parts { severity, message, labels: Vec::new(), notes: Vec::new(), help: None, limit: None }))
    }

    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Severity::Error, message.into())
    }

    /// An error about a limit. A command that fails with one exits with [`Status::Unable`], however it travels.
    pub fn limit(message: impl Into<String>) -> Self {
        let mut error = Self::error(message);
        error.0.limit = Some(Limit::Fixed);
        error
    }

    /// The same, for a limit that the caller of a search has set.
    pub fn search_limit(message: impl Into<String>) -> Self {
        let mut error = Self::error(message);
        error.0.limit = Some(Limit::OfSearch);
        error
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message.into())
    }

    pub fn note(message: impl Into<String>) -> Self {
        Self::new(Severity::Note, message.into())
    }

    /// Points at a place, if there is one: computed automata have none.
    pub fn at<'a>(self, place: impl Into<Option<&'a Place>>) -> Self {
        self.label(place, "")
    }

    /// Unless it has a place already.
    pub fn or_at<'a>(self, place: impl Into<Option<&'a Place>>) -> Self {
        if self.place().is_some() { self } else { self.at(place) }
    }

    pub fn label<'a>(mut self, place: impl Into<Option<&'a Place>>, text: impl Into<String>) -> Self {
        self.0.labels.extend(place.into().map(|place| (place.clone(), text.into())));
        self
    }

    pub fn detail(mut self, text: impl Into<String>) -> Self {
        self.0.notes.push(text.into());
        self
    }

    pub fn help(mut self, text: impl Into<String>) -> Self {
        self.0.help = Some(text.into());
        self
    }

    pub fn into_warning(mut self) -> Self {
        self.0.severity = Severity::Warning;
        self
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The message and the remedy, on one line.
    pub fn summary(&self) -> String {
        match &self.0.help {
            Some(help) => format!("{}; {help}", self.message()),
            None => self.message().to_owned(),
        }
    }

    pub fn place(&self) -> Option<&Place> {
        self.0.labels.first().map(|(place, _)| place)
    }

    /// The model or the design is at fault.
    pub fn rejected(self) -> Failure {
        Failure { status: Status::Rejected, diagnostics: vec![self] }
    }

    /// An outside tool is missing or broke, or for another reason there is no answer.
    pub fn unable(self) -> Failure {
        Failure { status: Status::Unable, diagnostics: vec![self] }
    }

    pub fn render(&self, colour: bool) -> String {
        let level = match self.0.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let mut group = Group::with_title(level.primary_title(self.message()));
        for (place, label) in &self.0.labels {
            let excerpt = place.excerpt();
            let mark = AnnotationKind::Primary.span(excerpt.marked).label((!label.is_empty()).then_some(label));
            let snippet = Snippet::source(excerpt.text).line_start(place.line()).path(place.file());
            group = group.element(snippet.annotation(mark));
        }
        group = group.elements(self.0.notes.iter().map(|note| Level::NOTE.message(note)));
        group = group.elements(self.0.help.iter().map(|help| Level::HELP.message(help)));
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&[group])
    }

    pub fn to_json(&self) -> serde_json::Value {
        json!({
            "message": self.message(),
            "file": self.place().map(Place::file),
            "line": self.place().map(Place::line),
            "notes": self.0.notes,
            "help": self.0.help,
        })
    }
}

/// Why a command failed. The values are its exit statuses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Rejected = 1,
    BadInput = 2,
    Unable = 3,
}

#[derive(Debug)]
pub struct Failure {
    pub status: Status,
    pub diagnostics: Vec<Diagnostic>,
}

impl Failure {
    /// Fails if there are any errors: as bad input, unless one is about a limit.
    pub fn if_any(mut errors: Vec<Diagnostic>) -> Result<()> {
        if errors.len() > MAX_ERRORS {
            errors.truncate(MAX_ERRORS);
            errors.push(Diagnostic::note(format!("stopped after {MAX_ERRORS} errors")));
        }
        if errors.is_empty() { Ok(()) } else { Err(Self::of_input(errors)) }
    }

    fn of_input(diagnostics: Vec<Diagnostic>) -> Self {
        let has_limit = diagnostics.iter().any(|diagnostic| diagnostic.0.limit.is_some());
        Self { status: if has_limit { Status::Unable } else { Status::BadInput }, diagnostics }
    }

    /// Whether a search only ran out of the room that it was given.
    pub fn is_of_search(&self) -> bool {
        self.diagnostics.iter().any(|diagnostic| diagnostic.0.limit == Some(Limit::OfSearch))
    }

    /// The first error and its remedy, on one line.
    pub fn summary(&self) -> String {
        let Some(first) = self.diagnostics.first() else { return String::new() };
        match first.place() {
            Some(place) => format!("{}:{}: {}", place.file(), place.line(), first.summary()),
            None => first.summary(),
        }
    }

    /// Adds a note after the errors.
    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.diagnostics.push(Diagnostic::note(note));
        self
    }
}

/// A bare diagnostic is about bad usage, unreadable input or a limit.
impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::of_input(vec![diagnostic])
    }
}

impl std::fmt::Display for Failure {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.diagnostics.iter().try_for_each(|diagnostic| writeln!(f, "{}", diagnostic.render(false)))
    }
}

/// Warnings and notes that a stage leaves for the user, whether or not it succeeds.
pub type Notes = Vec<Diagnostic>;

/// "did you mean ...?" for the closest of `known`, or else `otherwise`.
pub fn suggest<'a>(wrong: &str, known: impl IntoIterator<Item = &'a str>, otherwise: &str) -> String {
    let clip = |name: &str| name.chars().take(64).collect::<String>().to_lowercase();
    let wrong = clip(wrong);
    let nearest = known
        .into_iter()
        .map(|name| (strsim::osa_distance(&wrong, &clip(name)), name))
        .min_by_key(|&(distance, _)| distance);
    match nearest {
        Some((distance, name)) if distance <= wrong.chars().count().div_ceil(2) => {
            format!("did you mean `{name}`? If not, {otherwise}")
        }
        _ => otherwise.to_owned(),
    }
}

/// "1 state", "2 states".
pub fn count(n: usize, noun: &str) -> String {
    format!("{n} {noun}{}", if n == 1 { "" } else { "s" })
}
