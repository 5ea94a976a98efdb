//! A machine's equations as a problem for the search over look-up tables.

use biodivine_lib_bdd::Bdd;
use fastrand::Rng;
use indexmap::IndexSet;
use itertools::Itertools;

use super::equivalents::{add_diagram, add_equations};
use super::luts::{Function, Gates, PATTERNS, Pattern, Problem, Source, Wire};
use super::table::Table;
use crate::model::StateId;
use crate::rtl::{Behaviour, Codes, Equations};
use crate::system::{Machine, Policy, Promise, System};

/// A state's code, and a wire that goes with it.
type Choice<'a> = (&'a [u8], Wire);

/// `open` is the machine's table under `free`. Without one, nothing is open.
pub fn of_machine(
    machine: &Machine,
    codes: &Codes,
    equations: &Equations,
    open: Option<&Table>,
    design: &System,
) -> Problem {
    let width = codes.width();
    let sources = [vec![Source::Register; width], vec![Source::Event; machine.inputs.len()]].concat();
    let mut gates = Gates::new(sources.len());
    let values = add_equations(&mut gates, equations);

    let mut cares = vec![Wire::HIGH; values.len()];
    if let Some(table) = open {
        let specified = specified(&mut gates, table, codes);
        cares[..specified.len()].copy_from_slice(&specified);
    }
    // The enable shows only in the next state, unless it also raises `fault`.
    if equations.enable.is_some() && equations.legal.is_none() {
        cares[values.len() - 1] = Wire::LOW;
    }

    let outputs = width..width + equations.outputs.len();
    let function =
        |number| Function { value: values[number], care: cares[number], is_output: outputs.contains(&number) };
    let functions = (0..values.len()).map(function).collect();
    let gated = if equations.enable.is_some() { width } else { 0 };
    Problem { gates, sources, functions, gated, patterns: patterns(machine, codes, design) }
}

/// For each state bit and then each output, where the table gives its level.
fn specified(gates: &mut Gates, table: &Table, codes: &Codes) -> Vec<Wire> {
    let code = |state: usize| codes.of(StateId::new(state)).as_bytes();
    let states = (0..table.rows.len()).sorted_by_key(|&state| code(state)).collect_vec();
    let is_state = is_one_of(gates, &states.iter().map(|&state| code(state)).collect_vec(), 0);

    let mut unless = |open: &dyn Fn(&Behaviour) -> Bdd| {
        let choice = |&state: &usize| (code(state), add_diagram(gates, &open(&table.rows[state]), codes.width()));
        let choices = states.iter().map(choice).collect_vec();
        let is_open = select(gates, &choices);
        gates.and(is_state, !is_open)
    };
    let mut specified = vec![unless(&|row| row.open.clone()); codes.width()];
    for output in 0..table.rows[0].outputs.len() {
        specified.push(unless(&|row| row.outputs[output].may.and_not(&row.outputs[output].must)));
    }
    specified
}

/// Whether the register ends, from this bit on, as one of the ascending codes does.
fn is_one_of(gates: &mut Gates, codes: &[&[u8]], bit: usize) -> Wire {
    if codes.first().is_none_or(|code| bit == code.len()) {
        return Wire::constant(!codes.is_empty());
    }
    let (low, high) = codes.split_at(codes.partition_point(|code| code[bit] == b'0'));
    let [high, low] = [high, low].map(|half| is_one_of(gates, half, bit + 1));
    gates.choose(Wire::variable(bit), high, low)
}

/// The wire that goes with the register's code, and any for other codes. The codes ascend.
fn select(gates: &mut Gates, choices: &[Choice]) -> Wire {
    if let Ok(wire) = choices.iter().map(|(_, wire)| *wire).all_equal_value() {
        return wire;
    }
    let bit = choices[0].0.iter().zip(choices[choices.len() - 1].0).take_while(|(first, last)| first == last).count();
    let (low, high) = choices.split_at(choices.partition_point(|(code, _)| code[bit] == b'0'));
    let [high, low] = [high, low].map(|half| select(gates, half));
    gates.choose(Wire::variable(bit), high, low)
}

/// Mostly a state with inputs for one of its steps. Unless the policy is `free`, some have a few bits turned over.
fn patterns(machine: &Machine, codes: &Codes, design: &System) -> Vec<Pattern> {
    let (mut patterns, mut random) = (IndexSet::new(), Rng::with_seed(0));
    for _ in 0..PATTERNS {
        let state = StateId::new(random.usize(..machine.states.len()));
        let mut code = codes.of(state).bytes().map(|bit| bit == b'1').collect_vec();

        let mut inputs =
            machine.inputs.iter().map(|_| design.promise == Promise::Nothing && random.bool()).collect_vec();
        let steps = &machine.state(state).steps;
        if let Some(step) = steps.get(random.usize(..=steps.len())) {
            step.guard.satisfy(&mut inputs);
        }

        if design.policy != Policy::Free {
            for (levels, odds) in [(&mut code, 3), (&mut inputs, 2)] {
                while !levels.is_empty() && random.u8(..odds) == 0 {
                    let bit = random.usize(..levels.len());
                    levels[bit] ^= true;
                }
            }
        }
        patterns.insert([code, inputs].concat());
    }
    patterns.into_iter().collect()
}
