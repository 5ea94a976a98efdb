//! Stimulus files: one line a tick, holding the events that occurred, or `-` for none.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::sup::lexer::{self, Kind};
use crate::diagnostic::{Diagnostic, Failure, MAX_ERRORS, Place, Result, Source, suggest};
use crate::model::TICK_NAME;

pub struct Tick {
    /// Sorted indices into the names given to [`read`].
    pub raised: Vec<usize>,
    pub place: Place,
}

pub fn read(source: &Arc<Source>, inputs: &[&str]) -> Result<Vec<Tick>> {
    let index: FxHashMap<&str, usize> = inputs.iter().enumerate().map(|(index, &name)| (name, index)).collect();
    let (mut ticks, mut errors) = (Vec::new(), Vec::new());
    for mut line in lexer::lines(source) {
        let mut tick = Tick { raised: Vec::new(), place: line.place() };
        let is_quiet = ['-', '–', '—'].into_iter().any(|dash| line.eat(&Kind::Symbol(dash)));
        for name in if is_quiet { Vec::new() } else { line.names() } {
            match index.get(name.text.as_str()) {
                Some(&input) => tick.raised.push(input),
                None if errors.len() > MAX_ERRORS => {}
                None if name.text == TICK_NAME => errors.push(
                    Diagnostic::error("`tick` is not written in a stimulus")
                        .at(&name.place)
                        .help("each line is one tick; write `-` for a tick without events"),
                ),
                None => errors.push(
                    Diagnostic::error(format!("`{}` is not an input of the model", name.text))
                        .at(&name.place)
                        .help(suggest(&name.text, inputs.iter().copied(), "`sup2hdl info` lists the names")),
                ),
            }
        }
        errors.extend(line.end("EVENT EVENT`, or `-").err());
        if errors.len() > MAX_ERRORS {
            break;
        }
        tick.raised.sort_unstable();
        tick.raised.dedup();
        ticks.push(tick);
    }
    Failure::if_any(errors)?;
    Ok(ticks)
}
