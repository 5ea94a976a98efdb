//! Every form of a machine is run, bit by bit, beside what it was made from.

mod automata;
mod tables;

use itertools::Itertools;

use super::Candidate;
use super::subject::Subject;
use crate::rtl::{Equations, Expr, Next, Operand};

fn level(expr: &Expr, variables: &[bool], terms: &[bool]) -> bool {
    match expr {
        Expr::Literal(Operand::Input(variable), high) => variables[*variable] == *high,
        Expr::Literal(Operand::Term(term), high) => terms[*term] == *high,
        Expr::Literal(Operand::AnyEvent, _) => unreachable!(),
        Expr::And(parts) => parts.iter().all(|part| level(part, variables, terms)),
        Expr::Or(parts) => parts.iter().any(|part| level(part, variables, terms)),
    }
}

/// The next code, and the outputs.
fn clock(equations: &Equations, code: &str, inputs: &[bool]) -> (String, Vec<bool>) {
    let (variables, mut terms) =
        (code.chars().map(|bit| bit == '1').chain(inputs.iter().copied()).collect_vec(), Vec::new());
    equations.terms.iter().for_each(|term| terms.push(level(term, &variables, &terms)));
    let bits = equations.next.exprs().iter().map(|bit| u8::from(level(bit, &variables, &terms))).join("");
    let next = match &equations.next {
        Next::Logic(_) => bits,
        Next::Rom(rom) => rom.words[usize::from_str_radix(&format!("{code}{bits}"), 2).unwrap()].clone(),
    };
    (next, equations.outputs.iter().map(|output| level(output, &variables, &terms)).collect())
}

/// The finalists that are equations, and the forms that may have lost early.
fn forms(subject: &Subject) -> Vec<Candidate> {
    let table = subject.tables.first().and_then(|table| subject.in_rom(table));
    let all = subject
        .finalists(1)
        .into_iter()
        .chain(subject.finalists(0))
        .chain((0..2).filter_map(|seed| subject.parts(seed)));
    all.chain(table).filter(|candidate| candidate.equations.is_some()).collect()
}
