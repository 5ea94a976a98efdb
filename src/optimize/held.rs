//! Parts for an untimed machine under `hold`.
//!
//! The parts are found as under `free`, and behind logic that lets through only what `free` allows: the
//! first raised event that the state has a step for, and no code that is no state's.

use itertools::Itertools;

use super::columns::Columns;
use super::parts::{self, Parts};
use super::separate::membership;
use super::table::Table;
use crate::model::StateId;
use crate::rtl::{Equations, Expr, Interval, Next, Operand};
use crate::system::{Guard, Machine, Promise, System};

/// The machine's table under `free`, with one more output for each input: that the state has a step for it.
/// `None` unless each step is one event, in the order of the inputs.
fn table(machine: &Machine, design: &System) -> Option<Table> {
    (design.promise == Promise::OneAtATime).then_some(())?;
    let mut table = Table::new(machine, &parts::freed(design));
    let variables = table.variables();
    for (row, state) in table.rows.iter_mut().zip(&machine.states) {
        let events =
            state.steps.iter().map(|step| if let Guard::High(input) = step.guard { Some(input) } else { None });
        let events = events.collect::<Option<Vec<_>>>().filter(|events| events.is_sorted())?;
        row.outputs.extend((0..machine.inputs.len()).map(|input| {
            let level = if events.contains(&input) { variables.mk_true() } else { variables.mk_false() };
            Interval { must: level.clone(), may: level }
        }));
    }
    Some(table)
}

/// The machine with a state for each code. `None` if it does not come apart, or telling its codes from the
/// others takes too much logic.
pub fn derive(machine: &Machine, design: &System, seed: usize) -> Option<(Machine, Parts)> {
    let table = table(machine, design)?;
    let found = parts::derive(&table, &Columns::new(&table)?, design, seed)?;
    let Parts { classes, codes, equations: Equations { next, mut outputs, .. } } = found;
    let (width, mut terms) = (codes.width(), Vec::new());
    let mut term = |expr: Expr| match expr {
        Expr::Literal(operand, true) => operand,
        _ => {
            terms.push(expr);
            Operand::Term(terms.len() - 1)
        }
    };
    let words = (0..classes.len()).map(|class| codes.of(StateId::new(class))).collect_vec();
    let legal = term(membership(&parts::bits(&words))?);
    let (mut taken, mut earlier) = (Vec::new(), None);
    for (input, has_step) in outputs.split_off(machine.outputs.len()).into_iter().enumerate() {
        let asks = term(Expr::and([Expr::input(width + input, true), has_step]));
        let [first, any] = [false, true].map(|high| {
            [Expr::Literal(asks, true)].into_iter().chain(earlier.map(move |earlier| Expr::Literal(earlier, high)))
        });
        taken.push(term(Expr::and(first)));
        earlier = Some(term(Expr::or(any)));
    }
    let operand = |variable: usize| variable.checked_sub(width).map_or(Operand::Input(variable), |input| taken[input]);
    let if_legal = |expr: Expr| Expr::and([Expr::Literal(legal, true), expr]);
    let next = next.exprs().iter().enumerate().map(|(bit, next)| {
        let kept = Expr::and([Expr::Literal(legal, false), Expr::input(bit, true)]);
        Expr::or([if_legal(next.clone().with_inputs(&operand)), kept])
    });
    let (next, outputs) = (Next::Logic(next.collect()), outputs.into_iter().map(if_legal).collect());
    let (mut merged, mut class_of) = (machine.clone(), vec![0; machine.states.len()]);
    classes.iter().enumerate().for_each(|(class, states)| states.iter().for_each(|&state| class_of[state] = class));
    merged.merge(&class_of);
    Some((merged, Parts { classes, codes, equations: Equations { terms, next, outputs }.without_idle_terms() }))
}
