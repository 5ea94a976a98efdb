//! Covers gates with look-up tables, by choosing for each gate the *cut* of at most four signals that decides it most cheaply.

use itertools::Itertools;

use super::gates::{Gates, Wire};
use super::lut::{COLUMNS, LUT_INPUTS, Lut};
use super::network::Network;
use crate::optimize::Goal;

const CUTS_A_GATE: usize = 10;
/// Each round knows better than the last which gates end up with a table.
const ROUNDS: usize = 3;

/// Nodes, as the inputs of a table that has no levels yet, with its share of the tables that it needs.
#[derive(Clone, Copy)]
struct Cut {
    lut: Lut,
    cost: f64,
    /// The tables on its longest path. It is 0 where only area counts.
    depth: usize,
}

/// `None` if they have too many inputs together.
fn joined(left: &Lut, right: &Lut) -> Option<Lut> {
    let (mut inputs, mut count) = ([0; LUT_INPUTS], 0);
    for &input in left.inputs().iter().merge(right.inputs()).dedup() {
        *inputs.get_mut(count)? = input;
        count += 1;
    }
    Some(Lut::with_table(&inputs[..count], 0))
}

/// For each node its best cut, given about how many tables will share each node.
fn best_cuts(gates: &Gates, sharers: &[f64], goal: Goal) -> Vec<Lut> {
    let alone = |node: usize| Cut { lut: Lut::wire(node), cost: 0.0, depth: 0 };
    let mut cuts = (0..=gates.variables).map(|node| vec![alone(node)]).collect_vec();

    for &[left, right] in &gates.ands {
        let pairs = cuts[left.node()].iter().cartesian_product(&cuts[right.node()]);
        let mut own = Vec::new();
        for lut in pairs.filter_map(|(first, second)| joined(&first.lut, &second.lut)) {
            let cost = 1.0 + lut.inputs().iter().map(|&input| cuts[input][0].cost / sharers[input]).sum::<f64>();
            let latest = lut.inputs().iter().map(|&input| cuts[input][0].depth).max().unwrap_or(0);
            own.push(Cut { lut, cost, depth: latest + usize::from(goal == Goal::Speed) });
        }

        let key = |cut: &Cut| (cut.lut.inputs().len(), cut.lut);
        own.sort_by(|a, b| a.depth.cmp(&b.depth).then(a.cost.total_cmp(&b.cost)).then_with(|| key(a).cmp(&key(b))));
        own.dedup_by_key(|cut| cut.lut);
        own.truncate(CUTS_A_GATE);
        own.push(alone(cuts.len()));
        cuts.push(own);
    }
    cuts.iter().map(|own| own[0].lut).collect()
}

/// The wire's level in each row, given that of each node of a cut.
fn table(gates: &Gates, wire: Wire, known: &mut Vec<(usize, u16)>) -> u16 {
    let levels = known.iter().find(|(node, _)| *node == wire.node()).map(|&(_, levels)| levels).unwrap_or_else(|| {
        let [left, right] = gates.ands[wire.node() - 1 - gates.variables].map(|input| table(gates, input, known));
        known.push((wire.node(), left & right));
        left & right
    });
    if wire.is_inverted() { !levels } else { levels }
}

/// For each node, how many roots and tables in use read it.
fn readers(luts: &[Lut], roots: &[Wire], first_gate: usize) -> Vec<u32> {
    let mut readers = vec![0; luts.len()];
    roots.iter().for_each(|root| readers[root.node()] += 1);
    for node in (first_gate..luts.len()).rev() {
        if readers[node] > 0 {
            luts[node].inputs().iter().for_each(|&input| readers[input] += 1);
        }
    }
    readers
}

/// A network with a function for each root.
pub fn map(gates: &Gates, roots: &[Wire]) -> Network {
    map_for(Goal::Area, gates, roots)
}

pub fn map_for(goal: Goal, gates: &Gates, roots: &[Wire]) -> Network {
    let first_gate = 1 + gates.variables;
    let mut luts = vec![Lut::default(); first_gate];
    luts.extend(gates.ands.iter().map(|[left, right]| Lut::with_table(&[left.node(), right.node()], 0)));

    let mut sharers = readers(&luts, roots, first_gate).into_iter().map(|count| f64::from(count.max(1))).collect_vec();
    for _ in 0..ROUNDS {
        luts = best_cuts(gates, &sharers, goal);
        for (sharers, count) in sharers.iter_mut().zip(readers(&luts, roots, first_gate)) {
            *sharers = (*sharers + 2.0 * f64::from(count.max(1))) / 3.0;
        }
    }
    assemble(gates, &luts, roots)
}

fn assemble(gates: &Gates, chosen: &[Lut], roots: &[Wire]) -> Network {
    let variables = gates.variables;
    let luts = vec![Lut::default(); variables + 2 * roots.len()];
    let mut network = Network { luts, variables, function_count: roots.len() };

    // A gate that is a root's complement gets an inverted table, which saves the root one of its own.
    let (readers, mut is_flipped) = (readers(chosen, roots, 1 + variables), vec![false; chosen.len()]);
    roots.iter().filter(|root| root.node() > variables).for_each(|root| is_flipped[root.node()] = root.is_inverted());

    let mut signals = (0..chosen.len()).map(|node| node.saturating_sub(1)).collect_vec();
    for node in (1 + variables..chosen.len()).filter(|&node| readers[node] > 0) {
        let inputs = chosen[node].inputs();
        let column = |(&input, column): (&usize, u16)| (input, if is_flipped[input] { !column } else { column });
        let levels = table(
            gates,
            Wire::of_node(node).at(!is_flipped[node]),
            &mut inputs.iter().zip(COLUMNS).map(column).collect(),
        );
        network.luts.push(Lut::with_table(inputs, levels).with_inputs(|input| signals[input]));
        signals[node] = network.luts.len() - 1;
    }

    for (root, (result, function)) in roots.iter().zip(network.results().zip(network.functions())) {
        network.luts[result] = Lut::wire(function);
        network.luts[function] = match root.node() {
            0 => Lut::new(&[], |_| root.is_inverted()),
            node => Lut::new(&[signals[node]], |row| (row == 1) == (root.is_inverted() == is_flipped[node])),
        };
    }
    network
}
