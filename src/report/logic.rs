//! A machine as a course shows it: state table, codes, equations, Karnaugh maps and encodings compared.

use biodivine_lib_bdd::BddVariableSet;
use itertools::Itertools;
use serde::Serialize;

use crate::diagram::Algebra;
use crate::model::StateId;
use crate::rtl::{Behaviour, Codes, Expr, Interval, Minimizer, equations};
use crate::system::{Machine, System, holds};

const MAX_ROWS: usize = 300;
const MAX_EQUATION_STATES: usize = 64;
const MAX_EQUATION_INPUTS: usize = 20;
const MAX_MAP_VARIABLES: usize = 6;

#[derive(Serialize)]
pub struct MachineSection {
    name: String,
    encoding: &'static str,
    bits: String,
    state_count: usize,
    /// The first rows of the table.
    states: Vec<StateRows>,
    equations: Vec<Equation>,
}

#[derive(Serialize)]
struct StateRows {
    name: String,
    code: String,
    outputs: String,
    /// The condition, the next state and its code.
    steps: Vec<[String; 3]>,
}

#[derive(Serialize)]
struct Equation {
    name: String,
    text: String,
    map: Option<KarnaughMap>,
}

#[derive(Serialize)]
struct KarnaughMap {
    row_variables: String,
    column_variables: String,
    columns: Vec<String>,
    /// Each with its heading and its cells: 0, 1 or X.
    rows: Vec<(String, Vec<char>)>,
}

fn karnaugh_map(function: &Interval, variables: &[String]) -> Option<KarnaughMap> {
    let (upper, lower) = variables.split_at(variables.len() / 2);
    let gray = |bits: usize| {
        (0..1_usize << bits).map(move |number| (0..bits).rev().map(|bit| (number ^ number >> 1) >> bit & 1).join(""))
    };
    let cell = |levels: String| match [&function.must, &function.may]
        .map(|bdd| holds(bdd, |variable| levels.as_bytes()[variable] == b'1'))
    {
        [true, _] => '1',
        [_, true] => 'X',
        _ => '0',
    };
    (2..=MAX_MAP_VARIABLES).contains(&variables.len()).then(|| KarnaughMap {
        row_variables: upper.join(" "),
        column_variables: lower.join(" "),
        columns: gray(lower.len()).collect(),
        rows: gray(upper.len())
            .map(|row| (row.clone(), gray(lower.len()).map(|column| cell(format!("{row}{column}"))).collect()))
            .collect(),
    })
}

/// Each function with its short form, and the terms that those share.
type Minimised = (Vec<(Interval, Expr)>, Vec<Expr>);

/// `None` for a large machine.
fn minimised(machine: &Machine, design: &System, codes: &Codes) -> Option<Minimised> {
    if machine.states.len() > MAX_EQUATION_STATES || machine.inputs.len() > MAX_EQUATION_INPUTS {
        return None;
    }
    let variables = (0..codes.width() + machine.inputs.len()).collect_vec();
    let mut minimizer = Minimizer::new(&variables);
    let functions = equations(&Behaviour::of(machine, design), codes).into_iter();
    let functions =
        functions.map(|function| (function.clone(), minimizer.between(function.must, function.may))).collect();
    Some((functions, minimizer.terms))
}

pub fn literal_count(machine: &Machine, design: &System, codes: &Codes) -> Option<usize> {
    let (functions, terms) = minimised(machine, design, codes)?;
    Some(functions.iter().map(|(_, expr)| expr).chain(&terms).map(Expr::literal_count).sum())
}

impl MachineSection {
    pub fn new(machine: &Machine, design: &System, codes: &Codes) -> Self {
        let bits = (0..codes.width()).rev().map(|bit| format!("q{bit}")).collect_vec();
        let variables = bits
            .iter()
            .cloned()
            .chain(machine.inputs.iter().map(|&input| design.inputs[input].name.clone()))
            .collect_vec();
        let names = bits.iter().map(|bit| format!("next {bit}")).chain(machine.outputs.iter().map(|&output| {
            format!("{}{}", if design.reads_levels() { "" } else { "enable " }, design.outputs[output].name)
        }));
        let (functions, terms) = minimised(machine, design, codes).unwrap_or_default();
        let spell = |expr: &Expr| expr.algebra(&|variable| variables[variable].clone());
        let shared = terms.iter().enumerate().map(|(term, expr)| Equation {
            name: format!("t{term}"),
            text: spell(expr),
            map: None,
        });
        let equations = names.zip(&functions).map(|(name, (function, expr))| Equation {
            name,
            text: spell(expr),
            map: karnaugh_map(function, &variables),
        });
        Self {
            name: machine.name.clone(),
            encoding: codes.encoding.name(),
            bits: if bits.len() <= 8 { bits.join(" ") } else { format!("{} … q0", bits[0]) },
            state_count: machine.states.len(),
            states: state_rows(machine, design, codes),
            equations: equations.chain(shared).collect(),
        }
    }
}

fn state_rows(machine: &Machine, design: &System, codes: &Codes) -> Vec<StateRows> {
    let (mut algebra, mut rows) = (Algebra::new(machine, design), 0);
    let variables = BddVariableSet::new_anonymous(machine.inputs.len() as u16);
    let shown = machine.states.iter().enumerate().take_while_inclusive(|(_, state)| {
        rows += state.steps.len().max(1);
        rows < MAX_ROWS
    });
    let state_rows = shown.map(|(number, state)| {
        let mealy = algebra.mealy_outputs(state);
        let steps = state.steps.iter().map(|step| {
            [
                algebra.condition(step.guard.to_bdd(&variables)),
                machine.state(step.target).name.clone(),
                codes.of(step.target).to_owned(),
            ]
        });
        StateRows {
            name: state.name.clone(),
            code: codes.of(StateId::new(number)).to_owned(),
            outputs: state.high.iter().map(|&output| design.outputs[output].name.clone()).chain(mealy).join(", "),
            steps: steps.collect(),
        }
    });
    state_rows.collect()
}
