//! Equations for a table under given codes.

use biodivine_lib_bdd::{Bdd, BddVariableSet};
use itertools::Itertools;

use super::cost::luts;
use super::one_hot::{self, Form};
use super::style::Enable;
use super::table::Table;
use super::terms::Terms;
use crate::model::StateId;
use crate::rtl::{Behaviour, Codes, Equations, Expr, Interval, Minimizer, Next, Operand, equations};
use crate::system::{Policy, cube};

/// What the functions must be in a code that is no state's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum UnusedCodes {
    Open,
    OutputsLow,
    /// The outputs are low, and the code stays.
    Held,
}

impl UnusedCodes {
    fn under(policy: Policy, enable: Enable) -> Self {
        match (policy, enable) {
            (Policy::Free, _) => Self::Open,
            (_, Enable::Always) => Self::Held,
            _ => Self::OutputsLow,
        }
    }
}

/// The form matters to one-hot codes only. Those need an enable, unless the policy is `free`.
pub fn derive(table: &Table, codes: &Codes, form: Form, enable: Enable, policy: Policy) -> Equations {
    let (rows, unused) = (with_enable(table, enable), UnusedCodes::under(policy, enable));
    let (mut next, terms) =
        if codes.is_one_hot() { one_hot::derive(&rows, codes, form) } else { dense(&rows, codes, unused) };
    let (mut outputs, mut terms) = (next.split_off(codes.width()), Terms(terms));

    if codes.is_one_hot() && unused != UnusedCodes::Open {
        let [some, several] = terms.tally(&(0..codes.width()).map(|bit| Expr::input(bit, true)).collect_vec());
        let legal = terms.share(Expr::and([some, several.negated()]));
        let is_everywhere = |output: usize| rows.iter().all(|row| row.outputs[output].must.is_true());
        for (number, output) in outputs.iter_mut().enumerate() {
            *output = if is_everywhere(number) { legal.clone() } else { Expr::and([legal.clone(), output.clone()]) };
        }
    }

    let may_move = outputs.pop_if(|_| enable != Enable::Always);
    let legal = outputs.pop_if(|_| enable == Enable::Covered);
    Equations { legal, enable: may_move, ..Equations::new(terms.0, Next::Logic(next), outputs) }.without_idle_terms()
}

/// The rows with further outputs: under `fault` one that is high in every state, and then the enable.
fn with_enable(table: &Table, enable: Enable) -> Vec<Behaviour> {
    let variables = table.variables();
    let exactly = |function: Bdd| Interval { must: function.clone(), may: function };

    let mut rows = table.rows.clone();
    for (state, row) in rows.iter_mut().enumerate() {
        match enable {
            Enable::Always => {}
            Enable::Legal => row.outputs.push(exactly(variables.mk_true())),
            Enable::Covered => row.outputs.extend([variables.mk_true(), row.open.not()].map(exactly)),
            Enable::Moving => {
                let own = row.moves.iter().position(|(target, _)| target.index() == state);
                let stays = own.map_or(variables.mk_false(), |position| row.moves.remove(position).1);
                row.open = row.open.or(&stays);
                row.outputs.push(Interval { must: row.open.not(), may: stays.not() });
            }
        }
    }
    rows
}

/// The outputs alone, and the terms that they use.
pub fn output_logic(table: &Table, codes: &Codes, policy: Policy) -> (Vec<Expr>, Vec<Expr>) {
    let variables = table.variables();
    let rows = table.rows.iter().map(|row| Behaviour::new([].into_iter(), &variables, row.outputs.clone()));
    let (mut functions, terms) = dense(&rows.collect_vec(), codes, UnusedCodes::under(policy, Enable::Always));
    (functions.split_off(codes.width()), terms)
}

/// For each state, the function of the inputs that the equations make of each output.
pub fn output_values(table: &Table, codes: &Codes, equations: &Equations) -> Vec<Vec<Bdd>> {
    let variables = table.variables();
    let outputs = (0..table.rows.len()).map(|state| {
        let (code, mut terms) = (codes.of(StateId::new(state)), Vec::new());
        equations.terms.iter().for_each(|term| terms.push(value(term, code, &terms, &variables)));
        equations.outputs.iter().map(|output| value(output, code, &terms, &variables)).collect()
    });
    outputs.collect()
}

/// The expression in the state with this code, as a function of the inputs.
fn value(expr: &Expr, code: &str, terms: &[Bdd], variables: &BddVariableSet) -> Bdd {
    let parts = |parts: &[Expr]| parts.iter().map(|part| value(part, code, terms, variables)).collect_vec();
    match expr {
        Expr::Literal(Operand::Term(term), high) => {
            if *high {
                terms[*term].clone()
            } else {
                terms[*term].not()
            }
        }
        Expr::Literal(Operand::Input(variable), high) => match code.as_bytes().get(*variable) {
            Some(&bit) if (bit == b'1') == *high => variables.mk_true(),
            Some(_) => variables.mk_false(),
            None => cube(variables, [(variable - code.len(), *high)]),
        },
        Expr::Literal(Operand::AnyEvent, _) => unreachable!("equations name each input"),
        Expr::And(all) => parts(all).iter().fold(variables.mk_true(), |all, part| all.and(part)),
        Expr::Or(any) => parts(any).iter().fold(variables.mk_false(), |any, part| any.or(part)),
    }
}

/// Narrows the interval so that it needs as few variables as can be found, trying the last ones first.
fn with_small_support(mut function: Interval) -> Interval {
    for variable in function.must.support_set().union(&function.may.support_set()).copied().sorted().rev() {
        let narrow = Interval { must: function.must.var_exists(variable), may: function.may.var_for_all(variable) };
        if narrow.is_possible() {
            function = narrow;
        }
    }
    function
}

/// The cheaper of the cover as it comes and the one over few variables.
pub fn cheapest(function: Interval, minimizer: &mut Minimizer) -> Expr {
    let (narrow, terms) = (with_small_support(function.clone()), minimizer.terms.len());
    let first = minimizer.between(narrow.must, narrow.may);
    // A function with no short cover has filled the list of terms, and a second try would too.
    let second = (minimizer.terms.len() == terms).then(|| minimizer.short(&function.must, &function.may)).flatten();
    [first].into_iter().chain(second).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(Expr::FALSE)
}

/// The state bits and the outputs, and then the terms that they use.
pub fn dense(rows: &[Behaviour], codes: &Codes, unused: UnusedCodes) -> (Vec<Expr>, Vec<Expr>) {
    let variables = (0..codes.width() + usize::from(rows[0].open.num_vars())).collect_vec();
    let (mut minimizer, mut functions) = (Minimizer::new(&variables), equations(rows, codes));

    // Under these policies nothing else is open in an output, nor in a held bit.
    let (bits, outputs) = functions.split_at_mut(codes.width());
    if unused != UnusedCodes::Open {
        outputs.iter_mut().for_each(|output| output.may = output.must.clone());
    }
    if unused == UnusedCodes::Held {
        for (bit, function) in bits.iter_mut().enumerate() {
            function.must = function.must.or(&function.may.and(&cube(&minimizer.variables, [(bit, true)])));
            function.may = function.must.clone();
        }
    }
    (functions.into_iter().map(|function| cheapest(function, &mut minimizer)).collect(), minimizer.terms)
}

fn cost(expr: &Expr) -> f64 {
    let mut support = std::collections::BTreeSet::new();
    expr.for_each_operand(&mut |operand| _ = support.insert(operand));
    luts(support.len().min(30) as u32, expr.literal_count())
}

pub fn estimate(equations: &Equations) -> f64 {
    equations.all().map(cost).sum()
}
