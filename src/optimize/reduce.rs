//! Fewer states for an incompletely specified machine: a closed cover of compatible sets.
//!
//! Finding the smallest is NP-hard. This grows one from the reset state, many times over with different choices.

use std::collections::BTreeSet;

use biodivine_lib_bdd::Bdd;
use fastrand::Rng;
use itertools::Itertools;

use super::table::{Table, meet};
use crate::model::StateId;
use crate::rtl::Behaviour;

/// In operations on diagrams.
const BUDGET: usize = 300_000;
const MAX_ATTEMPTS: u64 = 300;

type Class = BTreeSet<usize>;

/// Two states are compatible if no inputs that both specify ever tell them apart.
fn compatibility(rows: &[Behaviour]) -> Vec<Vec<bool>> {
    let lows = rows.iter().map(|row| row.outputs.iter().map(|output| output.may.not()).collect_vec()).collect_vec();
    let clash = |a: usize, b: usize| {
        rows[a].outputs.iter().zip(&lows[b]).any(|(output, low)| !output.must.is_false() && meet(&output.must, low))
    };
    let mut compatible = vec![vec![true; rows.len()]; rows.len()];
    let (mut refuted, mut dependants) = (Vec::new(), vec![vec![Vec::new(); rows.len()]; rows.len()]);
    for [a, b] in (0..rows.len()).array_combinations() {
        if clash(a, b) || clash(b, a) {
            refuted.push((a, b));
            continue;
        }
        for ((first, one), (second, other)) in rows[a].moves.iter().cartesian_product(&rows[b].moves) {
            if first != second && meet(one, other) {
                dependants[first.min(second).index()][first.max(second).index()].push((a, b));
            }
        }
    }
    while let Some((a, b)) = refuted.pop() {
        compatible[b][a] = false;
        if std::mem::take(&mut compatible[a][b]) {
            refuted.append(&mut dependants[a][b]);
        }
    }
    compatible
}

/// Disjoint sets of inputs, each with the states that it leads the class to.
fn successors(rows: &[Behaviour], class: &Class, work: &mut usize) -> Vec<(Class, Bdd)> {
    let mut parts = vec![(Class::new(), rows[0].open.or(&rows[0].open.not()))];
    for row in class.iter().map(|&member| &rows[member]) {
        let moves = row.moves.iter().map(|(target, guard)| (Some(target.index()), guard)).chain([(None, &row.open)]);
        let finer = parts.iter().cartesian_product(moves.collect_vec()).inspect(|_| *work += 1).map(
            |((targets, inputs), (target, guard))| {
                (targets.iter().copied().chain(target).collect::<Class>(), inputs.and(guard))
            },
        );
        let finer =
            finer.filter(|(_, inputs)| !inputs.is_false()).into_grouping_map().reduce(|all, _, inputs| all.or(&inputs));
        parts = finer.into_iter().sorted_by(|a, b| b.0.len().cmp(&a.0.len()).then(a.0.cmp(&b.0))).collect();
    }
    parts.retain(|(targets, _)| !targets.is_empty());
    parts
}

/// Each set of successors joins a class that can take it, or founds one. `None` once there are more than `most`.
fn grow(
    rows: &[Behaviour],
    compatible: &[Vec<bool>],
    most: usize,
    random: &mut Rng,
    work: &mut usize,
) -> Option<Vec<Class>> {
    let (mut classes, mut due) = (vec![Class::from([0])], vec![0]);
    let reluctance = random.f32() * 0.3;
    while !due.is_empty() {
        let class = due.swap_remove(random.usize(..due.len()));
        for (targets, _) in successors(rows, &classes[class], work) {
            if classes.iter().any(|class| class.is_superset(&targets)) {
                continue;
            }
            let fits =
                |class: &Class| class.iter().all(|&member| targets.iter().all(|&target| compatible[member][target]));
            let hosts = classes
                .iter()
                .positions(fits)
                .map(|host| (2 * targets.difference(&classes[host]).count() + random.usize(..3), host));
            let host = hosts
                .min()
                .filter(|_| classes.len() >= most || random.f32() >= reluctance)
                .map_or(classes.len(), |(_, host)| host);
            classes.resize(classes.len().max(host + 1), Class::new());
            classes[host].extend(targets);
            due.extend((!due.contains(&host)).then_some(host));
        }
        if classes.len() > most || *work > 2 * BUDGET {
            return None;
        }
    }
    Some(classes)
}

/// The classes that the first one reaches. Where several could be the next, one that is used already is.
fn merged(table: &Table, classes: &[Class]) -> Table {
    let (mut order, mut rows, variables) = (indexmap::IndexSet::from([0]), Vec::new(), table.variables());
    while let Some(&number) = order.get_index(rows.len()) {
        let moves = successors(&table.rows, &classes[number], &mut 0).into_iter().map(|(targets, inputs)| {
            let host = [number]
                .into_iter()
                .chain(order.iter().copied())
                .chain(0..classes.len())
                .find(|&host| classes[host].is_superset(&targets));
            (StateId::new(order.insert_full(host.expect("the cover is closed")).0), inputs)
        });
        rows.push(Behaviour::new(moves, &variables, Vec::new()));
    }
    table.with_classes(order.into_iter().map(|number| &classes[number]).zip(rows))
}

/// Up to two tables with the fewest states found, and then the machine as it is.
pub fn tables(whole: Table) -> Vec<Table> {
    let (compatible, mut work, mut found) = (compatibility(&whole.rows), 0, Vec::<Vec<Class>>::new());
    let can_merge = compatible.iter().flatten().filter(|&&is| is).count() > compatible.len();
    for seed in 0..if can_merge { MAX_ATTEMPTS } else { 0 } {
        let most = found.get(1).map_or(whole.rows.len() - 1, Vec::len);
        found.extend(grow(&whole.rows, &compatible, most, &mut Rng::with_seed(seed), &mut work));
        // Smaller classes leave more open.
        found.sort_by_key(|classes| (classes.len(), classes.iter().map(Class::len).sum::<usize>()));
        found = found.into_iter().unique_by(|classes| classes.iter().cloned().sorted().collect_vec()).take(2).collect();
        if work > BUDGET {
            break;
        }
    }
    found.iter().map(|classes| merged(&whole, classes)).collect_vec().into_iter().chain([whole]).collect()
}
