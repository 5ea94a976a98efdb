//! KISS2: a Mealy machine as rows of input pattern, state, next state and output pattern.

use std::io::Write;
use std::sync::Arc;

use itertools::Itertools;

use super::blif::{self, Unwrapped};
use crate::diagnostic::{Diagnostic, Place, Result, Source, count};
use crate::limits::fixed::KISS2_BITS;
use crate::model::condition::{Atom, Condition};
use crate::model::fsm::{Fsm, Output, Row};
use crate::model::signals::Direction;
use crate::model::{Controller, Draft, UniqueNames};
use crate::system::System;

const HEADERS: [&str; 12] =
    [".i", ".o", ".s", ".p", ".r", ".e", ".end", ".ilb", ".ob", ".model", ".start_kiss", ".end_kiss"];

/// As a row's state, every state; as its next state, an open one.
const WILDCARDS: [&str; 3] = ["*", "-", "ANY"];

pub fn is_header(line: &str) -> bool {
    line.split_whitespace().next().is_some_and(|word| HEADERS.contains(&word))
}

fn error(message: String, place: &Place, help: &str) -> crate::diagnostic::Failure {
    Diagnostic::error(message).at(place).help(help).into()
}

pub fn read(source: &Arc<Source>, stem: &str, draft: &mut Draft) -> Result<()> {
    let lines = source.lines().map(|(offset, text)| {
        let code = text.split('#').next().unwrap_or_default();
        (code.split_whitespace().collect_vec(), source.place(offset..offset + code.trim_end().len()))
    });
    let Unwrapped { mut table, codes } =
        blif::unwrap(lines.filter(|(words, _)| !words.is_empty()), &mut draft.warnings)?;
    table.retain(|(words, _)| ![".e", ".end"].contains(&words[0]));

    let (headers, rows): (Vec<_>, Vec<_>) = table.into_iter().partition(|(words, _)| words[0].starts_with('.'));
    let (headers, start) = (Headers::new(headers)?, source.place(0..0));

    let inputs = headers.signals(Direction::Input, &start, draft)?;
    let outputs = headers.signals(Direction::Output, &start, draft)?;
    if let Some((promised, place)) = headers.number(".p")?.filter(|&(promised, _)| promised != rows.len()) {
        let message = format!("`.p` promises {}, and the file has {}", count(promised, "row"), rows.len());
        return Err(error(message, place, "the file may be cut short; if not, correct the number"));
    }

    let mut fsm = Fsm { is_partial: true, ..Fsm::new(stem) };
    for (words, place) in rows {
        let row = read_row(words, place, (&inputs, &outputs), &mut fsm)?;
        fsm.rows.push(row);
    }
    if fsm.states.is_empty() {
        return Err(error("the machine has no states".to_owned(), &start, "add rows such as `0 idle idle 0`"));
    }

    if let Some((words, place)) = headers.get(".r") {
        let state = words.iter().exactly_one().ok().and_then(|name| fsm.states.get_index_of(*name));
        fsm.initial =
            state.ok_or_else(|| error("`.r` names no state of the rows".to_owned(), place, "name the reset state"))?;
    }

    for (words, place) in codes {
        let (&[_, _, code], Some(state)) = (&words[..], words.get(1).and_then(|name| fsm.states.get_index_of(*name)))
        else {
            return Err(error("this is no code of a state".to_owned(), &place, "write `.code STATE DIGITS`"));
        };
        fsm.codes.insert(state, (code.to_owned(), place));
    }
    fsm.check_codes()?;
    draft.set_controller(Controller::Fsm(fsm), &start);
    Ok(())
}

/// The lines that start with a dot, each as its words.
struct Headers<'a>(Vec<(Vec<&'a str>, Place)>);

impl<'a> Headers<'a> {
    fn new(lines: Vec<(Vec<&'a str>, Place)>) -> Result<Self> {
        for (index, (words, place)) in lines.iter().enumerate() {
            if !HEADERS.contains(&words[0]) || lines[..index].iter().any(|(earlier, _)| earlier[0] == words[0]) {
                return Err(error(format!("`{}` is unknown, or stands twice", words[0]), place, "remove the line"));
            }
        }
        Ok(Self(lines))
    }

    /// The words after the key.
    fn get(&self, key: &str) -> Option<(&[&'a str], &Place)> {
        self.0.iter().find(|(words, _)| words[0] == key).map(|(words, place)| (&words[1..], place))
    }

    fn number(&self, key: &str) -> Result<Option<(usize, &Place)>> {
        let Some((words, place)) = self.get(key) else { return Ok(None) };
        match words.iter().exactly_one().ok().and_then(|word| word.parse().ok()) {
            Some(number) => Ok(Some((number, place))),
            None => Err(error(format!("`{key}` takes one number"), place, "correct the line")),
        }
    }

    /// Declares them, and returns their names. `start` is that of the file.
    fn signals(&self, direction: Direction, start: &Place, draft: &mut Draft) -> Result<Vec<String>> {
        let (key, names_key, stem) =
            if direction == Direction::Input { (".i", ".ilb", "x") } else { (".o", ".ob", "y") };
        let Some((bits, place)) = self.number(key)? else {
            return Err(error(format!("the `{key}` line is missing"), start, "give the number of bits"));
        };
        if bits > KISS2_BITS {
            let error = Diagnostic::limit(format!("this passes the limit of {KISS2_BITS} bits")).at(place);
            return Err(error.help("split the machine").unable());
        }

        let names = match self.get(names_key) {
            None => (0..bits).map(|bit| format!("{stem}{bit}")).collect_vec(),
            Some((names, _)) if names.len() == bits && names.iter().all_unique() => {
                names.iter().map(|&name| name.to_owned()).collect()
            }
            Some((_, place)) => {
                let message = format!("`{key}` asks for {}", count(bits, "different name"));
                return Err(error(message, place, "name each bit of the table once, and nothing else"));
            }
        };
        names.iter().try_for_each(|name| draft.declare_signal(name, direction, place))?;
        Ok(names)
    }
}

fn read_row(
    mut words: Vec<&str>,
    place: Place,
    (inputs, outputs): (&[String], &[String]),
    fsm: &mut Fsm,
) -> Result<Row> {
    // A pattern of no bits is not written.
    words.splice(0..0, inputs.is_empty().then_some(""));
    words.extend(outputs.is_empty().then_some(""));
    let fits =
        |pattern: &str, names: &[String]| pattern.len() == names.len() && pattern.chars().all(|c| "01-".contains(c));
    let Some((tests, source, target, levels)) =
        words.into_iter().collect_tuple().filter(|(tests, _, _, levels)| fits(tests, inputs) && fits(levels, outputs))
    else {
        let help = format!(
            "write {}, the state, the next state and {}; a bit is 0, 1 or -",
            count(inputs.len(), "input bit"),
            count(outputs.len(), "output bit")
        );
        return Err(error("this is no row of the machine".to_owned(), &place, &help));
    };
    let literals = inputs.iter().zip(tests.chars()).filter(|&(_, bit)| bit != '-').map(|(name, bit)| {
        let atom = Condition::Leaf(Atom { name: name.clone(), timing: None, place: place.clone() });
        if bit == '1' { atom } else { !atom }
    });
    let listed = outputs.iter().zip(levels.chars()).filter(|&(_, bit)| bit != '0');
    let outputs =
        listed.map(|(name, bit)| Output { name: name.clone(), is_open: bit == '-', place: place.clone() }).collect();
    let [source, target] = [source, target].map(|name| (!WILDCARDS.contains(&name)).then(|| fsm.state(name)));
    Ok(Row { outputs, ..Row::new(source, target, Condition::All(literals.collect()), place) })
}

/// The rows of a design's only machine, or `None` if there would be more than `most`.
pub fn rows(design: &System, most: usize) -> Option<Vec<String>> {
    let (machine, mut rows) = (&design.machines[0], Vec::new());
    let names = words(machine.states.iter().map(|state| &state.name));
    for (number, name) in names.iter().enumerate() {
        for case in machine.cases(crate::model::StateId::new(number)) {
            let levels: String = case.outputs.iter().map(|level| bit(*level)).collect();
            let target = case.target.map_or("*", |target| &names[target.index()]);
            for cube in case.inputs.sat_clauses().take(most + 1) {
                let tests = (0..machine.inputs.len())
                    .map(|input| bit(cube.get_value(biodivine_lib_bdd::BddVariable::from_index(input))));
                rows.push(format!("{} {name} {target} {levels}", tests.collect::<String>()).trim().to_owned());
            }
            if rows.len() > most {
                return None;
            }
        }
    }
    Some(rows)
}

fn bit(level: Option<bool>) -> char {
    level.map_or('-', |high| if high { '1' } else { '0' })
}

/// Names that are one word of the format each.
fn words<'a>(names: impl Iterator<Item = &'a String>) -> Vec<String> {
    let mut taken = UniqueNames::default();
    WILDCARDS.into_iter().chain([""]).for_each(|name| _ = taken.reserve(name));
    names
        .map(|name| {
            taken.claim(&name.replace(|c: char| c.is_whitespace() || c == '#', "_").replacen(
                '.',
                "_",
                usize::from(name.starts_with('.')),
            ))
        })
        .collect()
}

pub fn write(out: &mut dyn Write, design: &System, rows: &[String]) -> std::io::Result<()> {
    let machine = &design.machines[0];
    let inputs = words(design.inputs.iter().map(|input| &input.name));
    let outputs = words(design.outputs.iter().map(|output| &output.name));
    writeln!(out, "# Written by {}.\n.i {}\n.o {}", crate::GENERATOR, inputs.len(), outputs.len())?;
    writeln!(
        out,
        ".ilb {}\n.ob {}\n.p {}\n.s {}",
        inputs.join(" "),
        outputs.join(" "),
        rows.len(),
        machine.states.len()
    )?;
    writeln!(out, ".r {}\n{}\n.e", words(machine.states.iter().map(|state| &state.name))[0], rows.join("\n"))
}
