//! Results go to standard output; diagnostics and progress go to standard error.

use std::fmt::Arguments;
use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::time::Duration;

use indicatif::ProgressBar;
use serde::Serialize;
use serde_json::json;

use super::output;
use crate::diagnostic::{Diagnostic, Failure, Notes, Result, Status, count};

/// More warnings than this would bury the result.
const MAX_NOTES: usize = 30;

pub struct Console {
    json: bool,
    has_result: bool,
    /// A file is going to standard output, so the result must go elsewhere.
    is_output_taken: bool,
    /// Why the result could not be written.
    lost_result: Option<io::Error>,
    colour: bool,
    /// Hidden unless standard error is a terminal.
    spinner: ProgressBar,
    /// Printed before the next result or error.
    pub notes: Notes,
}

impl Console {
    pub fn new(json: bool) -> Self {
        let colour =
            std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        Self {
            json,
            has_result: false,
            is_output_taken: false,
            lost_result: None,
            colour,
            spinner: ProgressBar::new_spinner(),
            notes: Notes::new(),
        }
    }

    pub fn is_json(&self) -> bool {
        self.json
    }

    /// A command's one result, in whichever form was asked for.
    pub fn result<T: Serialize>(&mut self, json: impl FnOnce() -> T, text: impl FnOnce() -> String) {
        self.flush_notes();
        self.has_result = true;

        let stream: Box<dyn Write> =
            if self.is_output_taken { Box::new(io::stderr()) } else { Box::new(io::stdout().lock()) };
        let mut out = io::BufWriter::new(stream);
        let written = if self.json {
            serde_json::to_writer(&mut out, &json()).map_err(Into::into)
        } else {
            write!(out, "{}", text().trim_end())
        };
        let written = written.and_then(|()| writeln!(out)).and_then(|()| out.flush());
        self.lost_result = output::unless_pipe_closed(written).err();
    }

    /// Keeps standard output for the file, if that is where it goes.
    pub fn make_way_for(&mut self, path: &Path) -> Result<()> {
        if !output::is_standard_output(path) {
            return Ok(());
        }
        if self.json {
            let error = Diagnostic::error("the file and --json cannot share standard output");
            return Err(error.help("give the file a name in place of `-`").into());
        }
        self.is_output_taken = true;
        Ok(())
    }

    /// Shows what a run is doing, once it has lasted long enough to wonder.
    pub fn progress(&self) -> Box<dyn Fn(Arguments) + Sync> {
        let (spinner, is_hidden) = (self.spinner.clone(), self.spinner.is_hidden());
        Box::new(move |message| {
            if !is_hidden && spinner.elapsed() > Duration::from_millis(500) {
                spinner.set_message(message.to_string());
                spinner.tick();
            }
        })
    }

    pub fn say_waiting_for(&mut self, folder: &Path) {
        self.notes.push(Diagnostic::note(format!("waiting for another sup2hdl that uses `{}`", folder.display())));
        self.flush_notes();
    }

    pub fn flush_notes(&mut self) {
        self.spinner.finish_and_clear();
        let mut notes = std::mem::take(&mut self.notes);
        if notes.len() > MAX_NOTES {
            let more = notes.split_off(MAX_NOTES).len();
            notes.push(Diagnostic::note(format!("not shown: {}", count(more, "more message"))));
        }
        notes.iter().for_each(|note| self.show(note));
    }

    fn show(&self, diagnostic: &Diagnostic) {
        let _ = writeln!(std::io::stderr().lock(), "{}", diagnostic.render(self.colour));
    }

    /// Returns the exit status.
    pub fn finish(mut self, outcome: Result<()>) -> u8 {
        self.flush_notes();
        if let Err(Failure { diagnostics, .. }) = &outcome {
            diagnostics.iter().for_each(|diagnostic| self.show(diagnostic));
            if self.json && !self.has_result {
                let errors: Vec<_> = diagnostics.iter().map(Diagnostic::to_json).collect();
                self.result(|| json!({ "errors": errors }), String::new);
            }
        }

        let lost = self.lost_result.take().map(|error| output::cannot_write(Path::new("-"), &error));
        lost.iter().flat_map(|failure| &failure.diagnostics).for_each(|diagnostic| self.show(diagnostic));
        outcome.err().or(lost).map_or(0, |failure| failure.status as u8)
    }
}

/// Ends a command whose result has already said what failed.
pub fn conclude(succeeded: bool) -> Result<()> {
    if succeeded { Ok(()) } else { Err(Failure { status: Status::Rejected, diagnostics: Vec::new() }) }
}

/// Rows as left-aligned columns.
pub fn table<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<_> = rows.into_iter().collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0).min(48));
    let line =
        |row: &[String; N]| row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect::<String>();
    rows.iter().map(|row| line(row).trim_end().to_owned() + "\n").collect()
}
