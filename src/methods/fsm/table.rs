//! A state machine whose names have been looked up, and whose types agree.

use std::ops::Range;

use crate::diagnostic::{Diagnostic, Failure, MAX_ERRORS, Place, Result};
use crate::model::condition::{Atom, Condition};
use crate::model::data::Scope;
use crate::model::extended::Term;
use crate::model::fsm::{Fsm, Output, Row};
use crate::model::signals::Signals;

type Checked<T> = std::result::Result<T, Diagnostic>;

/// For each output: high, low, or `None` if it is open.
pub type Levels = Vec<Option<bool>>;

pub struct Table<'a> {
    pub fsm: &'a Fsm,
    pub signals: &'a Signals,
    pub transitions: Vec<Transition<'a>>,
    /// For each state.
    pub moore: Vec<Levels>,
    pub equations: Vec<Equation<'a>>,
    /// For each state, the transitions that apply there, by rank.
    by_source: Vec<Vec<usize>>,
}

pub struct Transition<'a> {
    pub row: &'a Row,
    pub guard: Term,
    /// Each variable with its new value, in the order of the row's.
    pub assignments: Vec<(usize, Term)>,
    pub levels: Levels,
}

pub struct Equation<'a> {
    pub name: &'a Atom,
    pub outputs: Range<usize>,
    /// A number for a vector, and else a truth value.
    pub value: Term,
    pub is_number: bool,
}

impl<'a> Table<'a> {
    pub fn new(fsm: &'a Fsm, signals: &'a Signals) -> Result<Self> {
        let (scope, mut errors) = (Scope::of_machine(fsm, signals), Vec::new());
        let transitions = keep_good(fsm.rows.iter().map(|row| Transition::new(row, &scope, signals)), &mut errors);
        let moore = keep_good(fsm.states.values().map(|outputs| levels_of(outputs, signals)), &mut errors);
        let equations = fsm.equations.iter().map(|(name, value)| Equation::new(name, value, &scope, signals));
        let equations = keep_good(equations, &mut errors);
        Failure::if_any(errors)?;

        let mut by_source = vec![Vec::new(); fsm.states.len()];
        for (number, row) in fsm.rows.iter().enumerate() {
            match row.source {
                Some(state) => by_source[state].push(number),
                None => by_source.iter_mut().for_each(|numbers| numbers.push(number)),
            }
        }
        for numbers in &mut by_source {
            numbers.sort_by_key(|&number| (fsm.rows[number].rank, fsm.rows[number].source.is_none()));
        }

        let table = Self { fsm, signals, transitions, moore, equations, by_source };
        table.refuse_second_drivers()?;
        Ok(table)
    }

    pub fn leaving(&self, state: usize) -> impl Iterator<Item = &Transition<'a>> {
        self.by_source[state].iter().map(|&number| &self.transitions[number])
    }

    /// Whether anything may raise this output.
    pub fn drives(&self, output: usize) -> bool {
        let mut listed = self.moore.iter().chain(self.transitions.iter().map(|transition| &transition.levels));
        self.equations.iter().any(|equation| equation.outputs.contains(&output))
            || listed.any(|levels| levels[output] == Some(true))
    }

    /// For each state, whether arrows lead there from the initial one.
    pub fn linked_states(&self) -> Vec<bool> {
        let mut is_linked = vec![false; self.fsm.states.len()];
        let mut pending = vec![self.fsm.initial];
        while let Some(state) = pending.pop() {
            if !std::mem::replace(&mut is_linked[state], true) {
                pending.extend(self.leaving(state).filter_map(|transition| transition.row.target));
            }
        }
        is_linked
    }

    /// What two transitions would disagree on if both applied.
    pub fn conflict(&self, one: &Transition, other: &Transition) -> Option<String> {
        if one.row.target.zip(other.row.target).is_some_and(|(one, other)| one != other) {
            return Some("the next state".to_owned());
        }
        if one.row.action() != other.row.action() {
            return Some("what they assign".to_owned());
        }

        let differ = |(one, other): (&Option<bool>, &Option<bool>)| one.zip(*other).is_some_and(|(a, b)| a != b);
        let output = one.levels.iter().zip(&other.levels).position(differ)?;
        Some(format!("the output `{}`", self.signals.outputs[output].name))
    }

    fn refuse_second_drivers(&self) -> Result<()> {
        let mut computed_at: Vec<Option<&Place>> = vec![None; self.signals.outputs.len()];
        let twice = |name: &str, place: &Place, first: &Place| {
            let error = Diagnostic::error(format!("`{name}` is given its value in two ways")).at(place);
            Err(error.label(first, "computed here").help("keep one").into())
        };

        for Equation { name, outputs, .. } in &self.equations {
            for output in outputs.clone() {
                if let Some(first) = computed_at[output].replace(&name.place) {
                    return twice(&name.name, &name.place, first);
                }
            }
        }
        let listed = self.fsm.states.values().chain(self.fsm.rows.iter().map(|row| &row.outputs)).flatten();
        for Output { name, place, .. } in listed.filter(|_| !self.equations.is_empty()) {
            if let Some(first) = computed_at[self.signals.output(name, place)?] {
                return twice(name, place, first);
            }
        }
        Ok(())
    }
}

impl<'a> Transition<'a> {
    fn new(row: &'a Row, scope: &Scope, signals: &Signals) -> Checked<Self> {
        Ok(Self {
            row,
            guard: scope.condition(&row.guard, &row.place)?,
            assignments: scope.assignments(&row.assignments)?,
            levels: levels_of(&row.outputs, signals)?,
        })
    }
}

impl<'a> Equation<'a> {
    fn new(name: &'a Atom, value: &Condition, scope: &Scope, signals: &Signals) -> Checked<Self> {
        if let Some(vector) = signals.output_vectors.iter().find(|vector| vector.name == name.name) {
            let value = scope.unsigned(name, vector.width(), value)?;
            return Ok(Self { name, outputs: vector.bits.clone(), value, is_number: true });
        }
        let output = signals.output(&name.name, &name.place)?;
        Ok(Self { name, outputs: output..output + 1, value: scope.condition(value, &name.place)?, is_number: false })
    }
}

fn levels_of(outputs: &[Output], signals: &Signals) -> Checked<Levels> {
    let mut levels = vec![Some(false); signals.outputs.len()];
    for Output { name, is_open, place } in outputs {
        if signals.output_vectors.iter().any(|vector| vector.name == *name) {
            let help = format!("give it a number on a line `{name} = VALUE`, or name one bit, as in `{name}[0]`");
            return Err(Diagnostic::error(format!("`{name}` is a vector")).at(place).help(help));
        }
        levels[signals.output(name, place)?] = (!is_open).then_some(true);
    }
    Ok(levels)
}

fn keep_good<T>(outcomes: impl Iterator<Item = Checked<T>>, errors: &mut Vec<Diagnostic>) -> Vec<T> {
    let mut good = Vec::new();
    for outcome in outcomes {
        match outcome {
            Ok(item) => good.push(item),
            Err(_) if errors.len() > MAX_ERRORS => break,
            Err(error) => errors.push(error),
        }
    }
    good
}
