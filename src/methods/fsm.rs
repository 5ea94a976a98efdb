//! A plain state machine: guards that may overlap where they agree, and Moore and Mealy outputs.

use std::sync::Arc;

use biodivine_lib_bdd::{Bdd, BddVariableSet};
use indexmap::IndexMap;
use itertools::Itertools;

use super::common::levels::{self, Sketch};
use crate::diagnostic::{Diagnostic, Failure, Notes, Result};
use crate::limits::fixed::GUARD_NODES;
use crate::model::condition::Condition;
use crate::model::fsm::{Fsm, Output, Row};
use crate::model::quoted;
use crate::model::signals::Signals;
use crate::system::{Interface, Mealy, Policy, System, cube};

/// A row whose names are resolved. An output's level is `None` if it is open.
struct Resolved<'a> {
    row: &'a Row,
    guard: Bdd,
    levels: Vec<Option<bool>>,
}

pub fn design(fsm: &Fsm, signals: &Signals, policy: Policy, notes: &mut Notes) -> Result<System> {
    let variables = BddVariableSet::new_anonymous(signals.inputs.len() as u16);
    let rows: Vec<_> = fsm.rows.iter().map(|row| resolve(row, signals, &variables)).try_collect()?;
    let moore: Vec<_> = fsm.states.values().map(|outputs| levels_of(outputs, signals)).try_collect()?;
    let by_source = rows.iter().into_group_map_by(|row| row.row.source);
    let name = |state: usize| fsm.states.get_index(state).map_or("", |(name, _)| name);
    let mut mealy = Vec::new();
    let mut machine = levels::explore(
        (&fsm.name, "state machine"),
        (signals.inputs.len(), signals.outputs.len()),
        fsm.initial,
        |&state| {
            let rows =
                [Some(state), None].iter().filter_map(|source| by_source.get(source)).flatten().copied().collect_vec();
            check_overlaps(&rows, name(state), signals, &variables)?;
            let mut targets = IndexMap::<usize, Vec<&Resolved>>::new();
            rows.iter().for_each(|row| {
                row.row.target.into_iter().for_each(|target| targets.entry(target).or_default().push(row))
            });
            let union = |rows: &mut dyn Iterator<Item = &&Resolved>| {
                rows.fold(variables.mk_false(), |all, row| all.or(&row.guard))
            };
            let covered = union(&mut rows.iter());
            let outputs =
                (0..signals.outputs.len()).filter(|&output| moore[state][output] != Some(true)).map(|output| {
                    let [low, high] = [false, true]
                        .map(|level| union(&mut rows.iter().filter(|row| row.levels[output] == Some(level))));
                    let open = low.or(&high).not();
                    Mealy {
                        output,
                        high: Arc::new(high),
                        open: Arc::new(if fsm.is_partial { open } else { open.and(&covered) }),
                    }
                });
            mealy.push(outputs.filter(|mealy| !(mealy.high.is_false() && mealy.open.is_false())).collect_vec());
            let steps = targets.iter().map(|(&target, rows)| {
                let label = if rows.len() <= 3 {
                    rows.iter().map(|row| &row.row.guard).join(" | ")
                } else {
                    format!("{} rows", rows.len())
                };
                (union(&mut rows.iter()), target, label)
            });
            let stay = (!fsm.is_partial).then(|| (covered.not(), state, "anything else".to_owned()));
            Ok(Sketch {
                name: name(state).to_owned(),
                high: moore[state].iter().positions(|&level| level == Some(true)).collect(),
                steps: steps.chain(stay).collect(),
            })
        },
    )?;
    machine.states.iter_mut().zip(mealy).for_each(|(state, mealy)| state.mealy = mealy);
    let reached: rustc_hash::FxHashSet<_> = machine.states.iter().map(|state| &state.name).collect();
    let lost = fsm.states.keys().filter(|name| !reached.contains(name)).map(|name| quoted(name)).take(20).join(" ");
    if !lost.is_empty() {
        notes.push(Diagnostic::warning(format!("no input leads to these states, so they are left out: {lost}")));
    }
    Ok(levels::design(signals, machine, Interface::Levels, policy))
}

fn levels_of(outputs: &[Output], signals: &Signals) -> Result<Vec<Option<bool>>> {
    let mut levels = vec![Some(false); signals.outputs.len()];
    for Output { name, is_open, place } in outputs {
        levels[signals.output(name, place)?] = (!is_open).then_some(true);
    }
    Ok(levels)
}

fn resolve<'a>(row: &'a Row, signals: &Signals, variables: &BddVariableSet) -> Result<Resolved<'a>> {
    let condition = row.guard.try_map(&mut |atom| match atom.delay {
        None => signals.input(&atom.name, &atom.place),
        Some(_) => Err(Diagnostic::error("a state machine has no delays")
            .at(&atom.place)
            .help("count with states, or write a `grafcet`")),
    })?;
    let guard = to_bdd(&condition, variables).ok_or_else(|| {
        Diagnostic::limit(format!("this guard passes the limit of {GUARD_NODES} diagram nodes"))
            .at(&row.place)
            .help("declare inputs that are tested together next to each other")
            .unable()
    })?;
    Ok(Resolved { row, guard, levels: levels_of(&row.outputs, signals)? })
}

fn to_bdd(condition: &Condition<usize>, variables: &BddVariableSet) -> Option<Bdd> {
    let joined = |parts: &[Condition<usize>], start: Bdd, join: fn(&Bdd, &Bdd) -> Bdd| {
        parts.iter().try_fold(start, |all, part| {
            Some(join(&all, &to_bdd(part, variables)?)).filter(|bdd| bdd.size() <= GUARD_NODES)
        })
    };
    match condition {
        Condition::Bool(truth) => Some(if *truth { variables.mk_true() } else { variables.mk_false() }),
        Condition::Number(_) | Condition::Binary(..) => unreachable!("a condition has no numbers"),
        Condition::Leaf(input) => Some(cube(variables, [(*input, true)])),
        Condition::Not(inner) => Some(to_bdd(inner, variables)?.not()),
        Condition::All(parts) => joined(parts, variables.mk_true(), Bdd::and),
        Condition::Any(parts) => joined(parts, variables.mk_false(), Bdd::or),
    }
}

fn check_overlaps(rows: &[&Resolved], state: &str, signals: &Signals, variables: &BddVariableSet) -> Result<()> {
    let mut covered = variables.mk_false();
    for (index, later) in rows.iter().enumerate() {
        let rivals = if covered.and(&later.guard).is_false() { &[] } else { &rows[..index] };
        for earlier in rivals {
            let output =
                earlier.levels.iter().zip(&later.levels).position(|(a, b)| a.zip(*b).is_some_and(|(a, b)| a != b));
            let what = match output {
                _ if earlier.row.target.zip(later.row.target).is_some_and(|(a, b)| a != b) => {
                    "the next state".to_owned()
                }
                Some(output) => format!("the output `{}`", signals.outputs[output].name),
                None => continue,
            };
            if let Some(levels) = earlier.guard.and(&later.guard).most_negative_valuation() {
                let example = signals
                    .inputs
                    .iter()
                    .zip(levels.into_vector())
                    .map(|(input, level)| format!("{}={}", quoted(&input.name), u8::from(level)))
                    .join(" ");
                return Err(disagreement(state, &what, &example, [earlier.row, later.row]));
            }
        }
        covered = covered.or(&later.guard);
    }
    Ok(())
}

fn disagreement(state: &str, what: &str, example: &str, [earlier, later]: [&Row; 2]) -> Failure {
    Diagnostic::error(format!("in state `{state}`, two guards overlap and disagree on {what}"))
        .at(&later.place)
        .label(&earlier.place, "the other")
        .detail(format!("both hold for {example}"))
        .help("make one guard exclude the other")
        .rejected()
}
