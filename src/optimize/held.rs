//! Parts for an untimed machine under `hold` or `fault`.
//!
//! The parts are found as under `free`, and put behind logic that lets through only what `free` allows: one event that the
//! state has a step for, and no code that is no state's.

use itertools::Itertools;

use super::columns::Columns;
use super::parts::{self, Parts};
use super::separate::membership;
use super::style::Enable;
use super::table::{Table, freed};
use super::terms::Terms;
use crate::model::StateId;
use crate::rtl::{Equations, Expr, Interval, Next, Operand};
use crate::system::{Guard, Machine, Promise, System};

/// The machine's table under `free`, with one more output for each input: that the state has a step for it.
/// `None` unless each step is one event, in the order of the inputs.
fn table(machine: &Machine, design: &System) -> Option<Table> {
    if design.promise != Promise::OneAtATime {
        return None;
    }

    let mut table = Table::new(machine, &freed(design));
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
pub fn derive(machine: &Machine, design: &System, seed: usize, enable: Enable) -> Option<(Machine, Parts)> {
    let table = table(machine, design)?;
    let Parts { classes, codes, equations } = parts::derive(&table, &Columns::new(&table)?, design, seed)?;
    let (width, mut terms, mut outputs) = (codes.width(), Terms::default(), equations.outputs);

    let words = (0..classes.len()).map(|class| codes.of(StateId::new(class))).collect_vec();
    let legal = terms.share(membership(&parts::bits(&words))?);
    let has_steps = outputs.split_off(machine.outputs.len());
    let events = (0..has_steps.len()).map(|input| Expr::input(width + input, true)).collect_vec();
    let outputs = outputs.into_iter().map(|output| Expr::and([legal.clone(), output])).collect();

    let mut guarded = Equations::new(Vec::new(), equations.next, outputs);
    if enable == Enable::Covered {
        let covered = is_covered(&events, has_steps, &mut terms);
        (guarded.enable, guarded.legal) = (Some(Expr::and([legal.clone(), covered])), Some(legal));
    } else {
        let taken = first_with_a_step(&events, has_steps, &mut terms);
        let operand = |operand| match operand {
            Operand::Input(variable) if variable >= width => taken[variable - width].clone(),
            bit => Expr::Literal(bit, true),
        };
        guarded.next = Next::Logic(guarded.next.exprs().iter().map(|bit| bit.clone().substituted(&operand)).collect());
        guarded.enable = Some(legal);
    }
    if enable == Enable::Always {
        (guarded.next, guarded.enable) = (Next::Logic(guarded.next_without_enable()), None);
    }

    let (mut merged, mut class_of) = (machine.clone(), vec![0; machine.states.len()]);
    classes.iter().enumerate().for_each(|(class, states)| states.iter().for_each(|&state| class_of[state] = class));
    merged.merge(&class_of);
    Some((merged, Parts { classes, codes, equations: Equations { terms: terms.0, ..guarded }.without_idle_terms() }))
}

/// For each event, whether it is the first that is raised and has a step.
fn first_with_a_step(events: &[Expr], has_steps: Vec<Expr>, terms: &mut Terms) -> Vec<Expr> {
    let (mut taken, mut earlier) = (Vec::new(), Expr::FALSE);
    for (event, has_step) in events.iter().zip(has_steps) {
        let asks = terms.share(Expr::and([event.clone(), has_step]));
        taken.push(terms.share(Expr::and([asks.clone(), earlier.clone().negated()])));
        earlier = terms.share(Expr::or([asks, earlier]));
    }
    taken
}

/// Whether at most one event is raised, and none that has no step.
fn is_covered(events: &[Expr], has_steps: Vec<Expr>, terms: &mut Terms) -> Expr {
    let [_, several] = terms.tally(events);
    let is_expected =
        events.iter().zip(has_steps).map(|(event, has_step)| Expr::or([event.clone().negated(), has_step]));
    Expr::and(is_expected.chain([several.negated()]))
}
