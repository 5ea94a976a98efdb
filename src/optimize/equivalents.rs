//! Equations as gates, and look-up tables as equations.

use biodivine_lib_bdd::Bdd;
use itertools::Itertools;

use super::luts::{Gates, LUT_INPUTS, Lut, Network, Wire};
use super::terms::Terms;
use crate::rtl::{Equations, Expr, Minimizer, Operand};
use crate::system::{cube, upwards};

/// Returns a wire for each of the equations' functions.
pub fn add_equations(gates: &mut Gates, equations: &Equations) -> Vec<Wire> {
    let mut terms = Vec::new();
    for term in &equations.terms {
        terms.push(add_expr(gates, term, &terms));
    }
    equations.functions().map(|function| add_expr(gates, function, &terms)).collect()
}

fn add_expr(gates: &mut Gates, expr: &Expr, terms: &[Wire]) -> Wire {
    match expr {
        Expr::Literal(Operand::Input(variable), level) => Wire::variable(*variable).at(*level),
        Expr::Literal(Operand::Term(term), level) => terms[*term].at(*level),
        Expr::Literal(Operand::AnyEvent, _) => unreachable!("equations name each input"),
        Expr::And(parts) | Expr::Or(parts) => {
            let parts = parts.iter().map(|part| add_expr(gates, part, terms)).collect_vec();
            if matches!(expr, Expr::And(_)) { gates.all(parts) } else { gates.any(parts) }
        }
    }
}

/// A multiplexer for each node. The diagram's variables are those of the gates from `first` on.
pub fn add_diagram(gates: &mut Gates, diagram: &Bdd, first: usize) -> Wire {
    let mut wires = diagram.pointers().map(|node| Wire::constant(node.is_one())).collect_vec();
    for node in upwards(diagram) {
        let [high, low] = [diagram.high_link_of(node), diagram.low_link_of(node)].map(|link| wires[link.to_index()]);
        wires[node.to_index()] = gates.choose(Wire::variable(first + diagram.var_of(node).to_index()), high, low);
    }
    wires[diagram.root_pointer().to_index()]
}

/// Over the positions of its inputs.
fn shortest(lut: &Lut, minimizer: &mut Minimizer) -> Expr {
    let mut function = minimizer.variables.mk_false();
    for (tested, row) in lut.cubes(true) {
        let tests = (0..LUT_INPUTS).filter(|input| tested >> input & 1 == 1);
        function = function.or(&cube(&minimizer.variables, tests.map(|input| (input, row >> input & 1 == 1))));
    }
    minimizer.exactly(&function)
}

/// `like`, with the network's functions. A table is a term if several others read it, or if it is kept and any other does.
pub fn to_equations(network: &Network, like: &Equations, is_kept: bool) -> Equations {
    let order = network.order().into_iter().filter(|signal| !network.results().contains(signal)).collect_vec();
    let positions = (0..LUT_INPUTS).collect_vec();
    let mut minimizer = Minimizer::new(&positions);
    let own = order.iter().map(|&signal| shortest(&network.luts[signal], &mut minimizer)).collect_vec();

    // A wire's readers are those of the table behind it.
    let (mut mentions, mut feeds_a_table) = (vec![0; network.luts.len()], vec![false; network.luts.len()]);
    network.functions().for_each(|function| mentions[function] += 1);
    for (&signal, expr) in order.iter().zip(&own).rev() {
        let is_wire = network.luts[signal].is_free();
        expr.for_each_operand(&mut |operand| {
            let Operand::Input(position) = operand else { return };
            let input = network.luts[signal].inputs()[position];
            mentions[input] += if is_wire { mentions[signal] } else { 1 };
            feeds_a_table[input] |= !is_wire || feeds_a_table[signal];
        });
    }

    let mut terms = Terms::default();
    let mut exprs = (0..network.luts.len()).map(|signal| Expr::input(signal, true)).collect_vec();
    for (signal, expr) in order.into_iter().zip(own) {
        let expr = expr.substituted(&|operand| match operand {
            Operand::Input(position) => exprs[network.luts[signal].inputs()[position]].clone(),
            other => Expr::Literal(other, true),
        });
        let is_shared = mentions[signal] > 1 || (is_kept && feeds_a_table[signal]);
        exprs[signal] = if is_shared && expr.literal_count() > 1 { terms.share(expr) } else { expr };
    }

    let mut equations = Equations { terms: terms.0, is_kept, ..like.clone() };
    equations.functions_mut().zip(network.functions()).for_each(|(own, function)| *own = exprs[function].clone());
    equations.without_idle_terms()
}
