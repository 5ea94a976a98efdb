//! Equations for a table under given codes.

use biodivine_lib_bdd::{Bdd, BddVariableSet};
use itertools::Itertools;

use super::cost::luts;
use super::table::Table;
use crate::machine::{Design, Interface, Policy};
use crate::model::StateId;
use crate::rtl::{Behaviour, Codes, Equations, Expr, Interval, Minimizer, Operand, equations};
use crate::translate::levels::cube;

/// How one-hot equations are put together. Synthesis keeps much of the structure, and none is best for all machines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// States that can share a condition are summed first.
    Grouped,
    /// One sum of products over states and inputs, factored as a whole.
    Factored,
    /// The same, with only the inputs that are specified: its products recur in other functions.
    Exact,
}

impl Form {
    pub const ALL: [Self; 3] = [Self::Grouped, Self::Factored, Self::Exact];
}

/// Also returns, for each state, the function of the inputs that the equations make of each output.
pub fn derive(table: &Table, codes: &Codes, form: Form, design: &Design) -> (Equations, Vec<Vec<Bdd>>) {
    let (rows, width) = (table.driving_rows(design), codes.width());
    let (mut next, terms) = match form {
        _ if !codes.is_one_hot() => dense(&rows, codes, design.policy),
        Form::Grouped => one_hot(&rows, codes),
        _ => factored_one_hot(&rows, codes, form).unwrap_or_else(|| one_hot(&rows, codes)),
    };
    let equations = Equations { outputs: next.split_off(width), next, terms };
    let variables = BddVariableSet::new_anonymous(table.input_count() as u16);
    let outputs = table.rows.iter().enumerate().map(|(state, row)| {
        if design.interface == Interface::RegisteredLevels {
            return row.outputs.iter().map(|output| output.must.clone()).collect();
        }
        let (code, mut terms) = (codes.of(StateId::new(state)), Vec::new());
        equations.terms.iter().for_each(|term| terms.push(value(term, code, &terms, &variables)));
        equations.outputs.iter().map(|output| value(output, code, &terms, &variables)).collect()
    });
    let outputs = outputs.collect();
    (equations, outputs)
}

/// The expression in the state with this code, as a function of the inputs.
pub(super) fn value(expr: &Expr, code: &str, terms: &[Bdd], variables: &BddVariableSet) -> Bdd {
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
        let (must, may) = (function.must.var_exists(variable), function.may.var_for_all(variable));
        if must.and_not(&may).is_false() {
            function = Interval { must, may };
        }
    }
    function
}

/// The cheaper of the cover as it comes and the one over few variables.
fn cheapest(function: Interval, minimizer: &mut Minimizer) -> Expr {
    let (narrow, terms) = (with_small_support(function.clone()), minimizer.terms.len());
    let first = minimizer.between(narrow.must, narrow.may);
    // A function with no short cover has filled the list of terms, and a second try would too.
    let second = (minimizer.terms.len() == terms).then(|| minimizer.short(&function.must, &function.may)).flatten();
    [first].into_iter().chain(second).min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(Expr::FALSE)
}

fn dense(rows: &[Behaviour], codes: &Codes, policy: Policy) -> (Vec<Expr>, Vec<Expr>) {
    let variables = (0..codes.width() + usize::from(rows[0].open.num_vars())).collect_vec();
    let (mut minimizer, mut functions) = (Minimizer::new(&variables), equations(rows, codes));
    if policy == Policy::Hold {
        // A code that is no state's stays, with its outputs low. Nothing else is open.
        for (bit, function) in functions.iter_mut().enumerate() {
            let kept = if bit < codes.width() {
                function.may.and(&cube(&minimizer.variables, [(bit, true)]))
            } else {
                function.must.clone()
            };
            function.must = function.must.or(&kept);
            function.may = function.must.clone();
        }
    }
    (functions.into_iter().map(|function| cheapest(function, &mut minimizer)).collect(), minimizer.terms)
}

/// Each function is a sum over groups of states that can share one condition on the inputs.
fn one_hot(rows: &[Behaviour], codes: &Codes) -> (Vec<Expr>, Vec<Expr>) {
    let inputs = (codes.width()..codes.width() + usize::from(rows[0].open.num_vars())).collect_vec();
    let mut minimizer = Minimizer::new(&inputs);
    let by_state = rows.iter().map(|row| row.functions(codes)).collect_vec();
    let bit = |state: usize| Expr::input(codes.of(StateId::new(state)).find('1').unwrap_or(0), true);
    let function = |function: usize| {
        let sum = |is_negated: bool, minimizer: &mut Minimizer| {
            let mut groups: Vec<(Interval, Vec<usize>)> = Vec::new();
            let own = by_state.iter().map(|functions| &functions[function]).map(|own| {
                if is_negated { Interval { must: own.may.not(), may: own.must.not() } } else { own.clone() }
            });
            for (state, own) in
                own.enumerate().filter(|(_, own)| !own.must.is_false()).sorted_by_key(|(_, own)| !own.may.is_true())
            {
                let joined =
                    |group: &Interval| Interval { must: group.must.or(&own.must), may: group.may.and(&own.may) };
                // A state joins a group only if that makes neither condition harder.
                let size = |function: &Interval| {
                    minimizer.short(&function.must, &function.may).map_or(usize::MAX, |expr| expr.literal_count())
                };
                let host = groups.iter().position(|(group, _)| {
                    let both = joined(group);
                    both.must.and_not(&both.may).is_false()
                        && (*group == own || size(&both) <= size(group).max(size(&own)))
                });
                match host {
                    Some(host) => groups[host] = (joined(&groups[host].0), [&groups[host].1[..], &[state]].concat()),
                    None => groups.push((own, vec![state])),
                }
            }
            Expr::or(
                groups.into_iter().map(|(group, states)| {
                    Expr::and([Expr::or(states.into_iter().map(bit)), cheapest(group, minimizer)])
                }),
            )
        };
        let direct = sum(false, &mut minimizer);
        // Exactly one bit is set, so a function that is mostly high is shorter by way of where it is low.
        let is_mostly_high =
            2 * by_state.iter().filter(|functions| functions[function].may.is_true()).count() > rows.len();
        let negated = is_mostly_high.then(|| sum(true, &mut minimizer).negated());
        [direct].into_iter().chain(negated).min_by_key(Expr::literal_count).unwrap_or(Expr::FALSE)
    };
    ((0..by_state[0].len()).map(function).collect(), minimizer.terms)
}

/// `None` if some condition has no short cover.
fn factored_one_hot(rows: &[Behaviour], codes: &Codes, form: Form) -> Option<(Vec<Expr>, Vec<Expr>)> {
    let inputs = (codes.width()..codes.width() + usize::from(rows[0].open.num_vars())).collect_vec();
    let (minimizer, by_state) = (Minimizer::new(&inputs), rows.iter().map(|row| row.functions(codes)).collect_vec());
    let function = |function: usize| {
        minimizer.gated_sum(by_state.iter().enumerate().map(|(state, functions)| {
            let Interval { must, may } = &functions[function];
            (
                codes.of(StateId::new(state)).find('1').unwrap_or(0),
                must,
                if form == Form::Exact && !may.is_true() { must } else { may },
            )
        }))
    };
    Some(((0..by_state[0].len()).map(function).collect::<Option<_>>()?, Vec::new()))
}

fn cost(expr: &Expr) -> f64 {
    let mut support = std::collections::BTreeSet::new();
    expr.for_each_operand(&mut |operand| _ = support.insert(operand));
    luts(support.len().min(30) as u32, expr.literal_count())
}

pub fn estimate(equations: &Equations) -> f64 {
    equations.all().map(cost).sum()
}
