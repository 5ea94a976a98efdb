//! Stimulus files: one line a tick, holding the events that occurred, or `-` for none.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::sup::lexer::{self, Kind, Line, Name};
use crate::diagnostic::{Diagnostic, Failure, MAX_ERRORS, Place, Result, Source, suggest};
use crate::model::{Bundle, TICK_NAME, high_bits};

const VALUE: &str = "NAME=NUMBER";

pub struct Tick {
    /// The bits of the inputs given to the [`Reader`] that are high, sorted.
    pub raised: Vec<usize>,
    pub place: Place,
}

pub struct Reader<'a> {
    inputs: &'a [Bundle],
    /// Every input, and every bit of a vector.
    by_name: FxHashMap<String, Bundle>,
}

pub fn read(source: &Arc<Source>, inputs: &[Bundle]) -> Result<Vec<Tick>> {
    Reader::new(inputs).read(source)
}

impl<'a> Reader<'a> {
    pub fn new(inputs: &'a [Bundle]) -> Self {
        let all = Bundle::singles(Bundle::bit_names(inputs)).into_iter().chain(inputs.iter().cloned());
        Self { inputs, by_name: all.map(|input| (input.name.clone(), input)).collect() }
    }

    pub fn read(&self, source: &Arc<Source>) -> Result<Vec<Tick>> {
        let (mut ticks, mut errors) = (Vec::new(), Vec::new());
        for mut line in lexer::lines(source) {
            ticks.push(self.tick(&mut line, &mut errors));
            if errors.len() > MAX_ERRORS {
                break;
            }
        }
        Failure::if_any(errors)?;
        Ok(ticks)
    }

    fn tick(&self, line: &mut Line, errors: &mut Vec<Diagnostic>) -> Tick {
        let (mut tick, mut given) = (Tick { raised: Vec::new(), place: line.place() }, FxHashMap::default());
        let is_quiet = ['-', '–', '—'].into_iter().any(|dash| line.eat(&Kind::Symbol(dash)));
        while !is_quiet
            && errors.len() <= MAX_ERRORS
            && let Some(name) = line.try_indexed_name()
        {
            errors.extend(self.raise(&name, line, &mut given).err());
            line.eat(&Kind::Symbol(','));
        }
        errors.extend(line.end("EVENT EVENT`, or `-").err());

        tick.raised.extend(given.into_iter().filter(|(_, is_high)| *is_high).map(|(bit, _)| bit));
        tick.raised.sort_unstable();
        tick
    }

    /// `given` has the level of each bit that the line has named so far.
    fn raise(
        &self,
        name: &Name,
        line: &mut Line,
        given: &mut FxHashMap<usize, bool>,
    ) -> std::result::Result<(), Diagnostic> {
        let value = line.eat(&Kind::Symbol('=')).then(|| line.number("a number", VALUE)).transpose()?;
        let input = self.by_name.get(&name.text).ok_or_else(|| self.unknown(name))?;
        let error = |message: String, help: String| Err(Diagnostic::error(message).at(&name.place).help(help));

        let most = (1 << input.width()) - 1;
        match value {
            None if input.is_vector => error(format!("`{}` is a vector", name.text), format!("write `{VALUE}`")),
            Some(value) if value > most => {
                error(format!("{value} does not fit `{}`", name.text), format!("its values are 0 to {most}"))
            }
            _ => {
                let high: Vec<_> = high_bits(input.bits.clone(), value.unwrap_or(1).into()).collect();
                for (bit, level) in input.bits.clone().map(|bit| (bit, high.contains(&bit))) {
                    if given.insert(bit, level) == Some(!level) {
                        return error(format!("this line gives `{}` two values", name.text), "keep one".to_owned());
                    }
                }
                Ok(())
            }
        }
    }

    fn unknown(&self, name: &Name) -> Diagnostic {
        if name.text == TICK_NAME {
            let error = Diagnostic::error("`tick` is not written in a stimulus").at(&name.place);
            return error.help("each line is one tick; write `-` for a tick without events");
        }
        let known = self.inputs.iter().map(|input| input.name.as_str());
        let error = Diagnostic::error(format!("`{}` is not an input of the model", name.text)).at(&name.place);
        error.help(suggest(&name.text, known, "`sup2hdl info` lists the names"))
    }
}
