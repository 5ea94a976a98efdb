//! What the flip-flops' pins and the outputs have to be, as sums of products.
//!
//! The variables are the state bits, most significant first, and then the machine's inputs.

use biodivine_lib_bdd::{BddVariable, BddVariableSet};
use itertools::Itertools;

use super::cover::{self, MAX_VARIABLES};
use crate::model::StateId;
use crate::rtl::{Behaviour, Codes, Interval, equations};
use crate::system::cover::{Cube, irredundant};
use crate::system::{Machine, Policy, System, holds};

const MAX_STATES: usize = 64;
const MAX_INPUTS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pin {
    D,
    T,
    J,
    K,
}

impl Pin {
    /// The level that takes a flip-flop from `now` to `next`, or `None` if either does.
    pub fn excitation(self, now: bool, next: bool) -> Option<bool> {
        match self {
            Self::D => Some(next),
            Self::T => Some(now != next),
            Self::J => (!now).then_some(next),
            Self::K => now.then_some(!next),
        }
    }
}

pub struct Function {
    /// For a function that fits a map. `None` is a don't-care.
    pub cells: Option<Vec<Option<bool>>>,
    /// `None` if there would be too many.
    pub terms: Option<Vec<Cube>>,
    pub is_minimal: bool,
}

pub struct Functions<'a> {
    pub behaviours: Vec<Behaviour>,
    pub codes: &'a Codes,
    inputs: BddVariableSet,
}

impl<'a> Functions<'a> {
    /// `None` for a large machine.
    pub fn new(machine: &Machine, design: &System, codes: &'a Codes) -> Option<Self> {
        if machine.states.len() > MAX_STATES || machine.inputs.len() > MAX_INPUTS {
            return None;
        }
        // What a state machine leaves open it has declared so. A supervisor has not, and keeps to the policy.
        let policy = if design.reads_levels() { Policy::Free } else { design.policy };
        let behaviours = Behaviour::of(machine, &System { policy, ..design.with_machines(Vec::new()) });
        Some(Self { behaviours, codes, inputs: BddVariableSet::new_anonymous(machine.inputs.len() as u16) })
    }

    pub fn has_open_cases(&self) -> bool {
        let has_open_output = |state: &Behaviour| state.outputs.iter().any(|output| output.must != output.may);
        self.behaviours.iter().any(|state| !state.open.is_false() || has_open_output(state))
    }

    pub fn bit(&self, state: StateId, bit: usize) -> bool {
        self.codes.of(state).as_bytes()[bit] == b'1'
    }

    pub fn of_output(&self, output: usize) -> Function {
        self.function(self.behaviours.iter().map(|state| state.outputs[output].clone()).collect(), None)
    }

    pub fn of_pin(&self, pin: Pin, bit: usize) -> Function {
        let mut by_state = Vec::new();
        for (number, state) in self.behaviours.iter().enumerate() {
            let now = self.bit(StateId::new(number), bit);
            let mut own = Interval { must: self.inputs.mk_false(), may: self.inputs.mk_true() };
            for (target, inputs) in &state.moves {
                match pin.excitation(now, self.bit(*target, bit)) {
                    Some(true) => own.must = own.must.or(inputs),
                    Some(false) => own.may = own.may.and_not(inputs),
                    None => {}
                }
            }
            by_state.push(own);
        }
        self.function(by_state, (pin == Pin::K).then_some(bit))
    }

    /// `by_state` is the function in each state, over the inputs. It matters only while `high_bit` is high.
    fn function(&self, by_state: Vec<Interval>, high_bit: Option<usize>) -> Function {
        let variables = self.codes.width() + usize::from(self.inputs.num_vars());
        if variables <= MAX_VARIABLES {
            let cells = self.cells(&by_state);
            let set = |test: fn(&Option<bool>) -> bool| cells.iter().positions(test).map(|cell| 1_u64 << cell).sum();
            let (must, may) = (set(|cell| *cell == Some(true)), set(|cell| *cell != Some(false)));
            let (terms, is_minimal) = cover::minimal(must, may, variables);
            return Function { cells: Some(cells), terms: Some(terms), is_minimal };
        }

        let alone = |own| Behaviour { moves: Vec::new(), open: self.inputs.mk_true(), outputs: vec![own] };
        let behaviours = by_state.into_iter().map(alone).collect_vec();
        let Interval { mut must, mut may } = equations(&behaviours, self.codes).remove(self.codes.width());
        // Under one-hot codes each state's term names its own bit, which K has no need of.
        if let Some(bit) = high_bit {
            [must, may] = [must, may].map(|bdd| bdd.var_restrict(BddVariable::from_index(bit), true));
        }
        let terms = irredundant(&must, &may, &BddVariableSet::new_anonymous(variables as u16));
        Function { cells: None, terms, is_minimal: false }
    }

    /// Codes that are no state's stay don't-cares.
    fn cells(&self, by_state: &[Interval]) -> Vec<Option<bool>> {
        let inputs = usize::from(self.inputs.num_vars());
        let mut cells = vec![None; 1 << (self.codes.width() + inputs)];
        for (number, Interval { must, may }) in by_state.iter().enumerate() {
            let bits = (0..self.codes.width()).map(|bit| self.bit(StateId::new(number), bit));
            let code = bits.fold(0, |code, is_high| 2 * code + usize::from(is_high));
            for levels in 0..1 << inputs {
                let [must, may] = [must, may].map(|bdd| holds(bdd, |input| levels >> (inputs - 1 - input) & 1 == 1));
                cells[code << inputs | levels] = (must == may).then_some(must);
            }
        }
        cells
    }
}

/// Of the equations for D flip-flops and for the outputs. `None` where there are none.
pub fn literal_count(machine: &Machine, design: &System, codes: &Codes) -> Option<usize> {
    let functions = Functions::new(machine, design, codes)?;
    let pins = (0..codes.width()).map(|bit| functions.of_pin(Pin::D, bit));
    let outputs = (0..machine.outputs.len()).map(|output| functions.of_output(output));
    pins.chain(outputs).map(|function| Some(function.terms?.iter().map(Vec::len).sum::<usize>())).sum()
}
