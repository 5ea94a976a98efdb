//! Every form of a machine is run, bit by bit, beside what it was made from.

mod automata;
mod tables;

use itertools::Itertools;

use super::luts::Plan;
use super::style::{Enable, Rewiring};
use super::subject::Subject;
use super::{Candidate, Goal};
use crate::rtl::{Equations, Expr, Next, Operand};
use crate::system::Policy;

fn level(expr: &Expr, variables: &[bool], terms: &[bool]) -> bool {
    match expr {
        Expr::Literal(Operand::Input(variable), high) => variables[*variable] == *high,
        Expr::Literal(Operand::Term(term), high) => terms[*term] == *high,
        Expr::Literal(Operand::AnyEvent, _) => unreachable!(),
        Expr::And(parts) => parts.iter().all(|part| level(part, variables, terms)),
        Expr::Or(parts) => parts.iter().any(|part| level(part, variables, terms)),
    }
}

/// The next code, and the outputs. Under `fault` the last of those is that port, at a tick.
fn clock(equations: &Equations, code: &str, inputs: &[bool]) -> (String, Vec<bool>) {
    let (variables, mut terms) =
        (code.chars().map(|bit| bit == '1').chain(inputs.iter().copied()).collect_vec(), Vec::new());
    equations.terms.iter().for_each(|term| terms.push(level(term, &variables, &terms)));
    let holds = |expr: &Expr| level(expr, &variables, &terms);

    let bits = equations.next.exprs().iter().map(|bit| u8::from(holds(bit))).join("");
    let may_move = equations.enable.as_ref().is_none_or(holds);
    let next = match &equations.next {
        _ if !may_move => code.to_owned(),
        Next::Logic(_) => bits,
        Next::Rom(rom) => rom.words[usize::from_str_radix(&format!("{code}{bits}"), 2).unwrap()].clone(),
    };

    let fault = equations.legal.iter().map(|legal| !(holds(legal) && may_move));
    (next, equations.outputs.iter().map(holds).chain(fault).collect())
}

/// The finalists that are equations, and the forms that may have lost early.
fn forms(subject: &Subject) -> Vec<Candidate> {
    let mut forms = subject.finalists(Goal::Area, 0);
    forms.extend(subject.tables.first().and_then(|table| subject.in_rom(table)));
    forms.extend(
        Enable::under(subject.design.policy).iter().zip(0..).filter_map(|(&enable, seed)| subject.parts(seed, enable)),
    );
    forms.retain(|candidate| candidate.equations.is_some());
    forms.extend(forms.iter().flat_map(|start| subject.with_other_enables(start)).collect_vec());

    // A search takes far longer than all else, so it gets a few of the smaller ones, which differ from case to case.
    let mut random = fastrand::Rng::with_seed(subject.machine.step_count() as u64);
    let starts = forms.iter().filter(|start| start.style.base != super::Base::Rom && start.estimate < 60.0);
    let ways = [(Goal::Area, 5), (Goal::Speed, 2)]
        .map(|(goal, depth)| Rewiring { plan: Plan { goal, effort: 1, depth }, is_kept: random.bool() });
    let rewired = random.choose_multiple(starts, 2).into_iter().zip(ways);
    let rewired = rewired.map(|(start, how)| subject.rewired(start, &subject.search(start, how.plan).unwrap(), how));
    forms.extend(rewired.collect_vec());
    forms
}

fn any_policy() -> impl proptest::strategy::Strategy<Value = Policy> {
    proptest::sample::select(&[Policy::Free, Policy::Hold, Policy::Fault][..])
}
