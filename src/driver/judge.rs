//! Scores the optimiser's finalists with Yosys or nextpnr, and remembers the scores between runs.

use std::path::PathBuf;
use std::time::Duration;

use crate::diagnostic::Result;
use crate::emit::manifest::digest;
use crate::files::write_whole;
use crate::optimize::Goal;
use crate::tools::measure::{Specimen, tool_versions};

/// Changed whenever scores are measured another way, so that older ones are not used.
const CACHE_FORMAT: u32 = 3;

pub struct Judge {
    goal: Goal,
    tool_versions: String,
    time_limit: Duration,
}

impl Judge {
    /// `None` if a tool is missing.
    pub fn new(goal: Goal, time_limit: Duration) -> Result<Option<Self>> {
        let versions = tool_versions(goal == Goal::Speed, time_limit)?;
        Ok(versions.map(|tool_versions| Self { goal, tool_versions, time_limit }))
    }

    /// Lower is better. A cache that cannot be used is no error.
    pub fn score(&self, specimen: &Specimen) -> Result<Option<f64>> {
        let cache_file = self.cache_file(specimen);
        let remembered = cache_file.as_ref().and_then(|file| std::fs::read_to_string(file).ok()?.parse().ok());
        if remembered.is_some() {
            return Ok(remembered);
        }

        let score = match self.goal {
            Goal::Area => specimen.luts(self.time_limit)?.map(|luts| luts as f64),
            Goal::Speed => specimen.fmax_mhz(self.time_limit)?.map(|fmax| -fmax),
        };
        if let Some((file, score)) = cache_file.zip(score) {
            let _ = write_whole(&file, |out| write!(out, "{score}"));
        }
        Ok(score)
    }

    fn cache_file(&self, specimen: &Specimen) -> Option<PathBuf> {
        let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let caches = variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")))?;

        let mut key = format!("{CACHE_FORMAT} {:?} {}", self.goal, self.tool_versions);
        key.extend(specimen.files.iter().map(|file| file.text.as_str()));
        Some(caches.join("sup2hdl").join(digest(key.as_bytes())))
    }
}
