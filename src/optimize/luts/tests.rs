use std::collections::BTreeSet;

use fastrand::Rng;
use itertools::Itertools;
use proptest::prelude::*;

use super::map::map;
use super::prover::{Answer, Prover};
use super::shape::Shape;
use super::*;
use crate::automata::testing::config;
use crate::optimize::Goal;

const REGISTER: usize = 4;

fn all_patterns(variables: usize) -> impl Iterator<Item = Pattern> {
    (0..1_usize << variables).map(move |number| (0..variables).map(|bit| number >> bit & 1 == 1).collect())
}

fn by_gates(gates: &Gates, pattern: &[bool]) -> impl Fn(Wire) -> bool + use<> {
    let mut nodes = [&[false], pattern].concat();
    for inputs in &gates.ands {
        nodes.push(inputs.iter().all(|input| nodes[input.node()] != input.is_inverted()));
    }
    move |wire| nodes[wire.node()] != wire.is_inverted()
}

/// The functions, not their results.
fn by_tables(network: &Network, pattern: &[bool]) -> Vec<bool> {
    let mut levels = pattern.iter().copied().pad_using(network.luts.len(), |_| false).collect_vec();
    for signal in network.order() {
        let lut = &network.luts[signal];
        levels[signal] =
            lut.level(lut.inputs().iter().rev().fold(0, |row, &input| 2 * row + usize::from(levels[input])));
    }
    levels[network.functions()].to_vec()
}

/// Some of its products are long, so that few patterns raise them.
fn random_wire(gates: &mut Gates, variables: usize, random: &mut Rng) -> Wire {
    let mut products = Vec::new();
    for _ in 0..random.usize(..5) {
        let literals =
            (0..random.usize(1..=variables)).map(|_| Wire::variable(random.usize(..variables)).at(random.u8(..8) > 0));
        products.push(gates.all(literals.collect_vec()));
    }
    gates.any(products).at(random.bool())
}

/// Its one pattern leaves all the rest to the solver. One output reads only the register.
fn random_problem(seed: u64) -> Problem {
    const VARIABLES: usize = 11;
    let (mut gates, mut random) = (Gates::new(VARIABLES), Rng::with_seed(seed));
    let function = |number| {
        let value = random_wire(&mut gates, if number == REGISTER { REGISTER } else { VARIABLES }, &mut random);
        Function { value, care: random_wire(&mut gates, VARIABLES, &mut random), is_output: number >= REGISTER }
    };
    let functions = (0..REGISTER + 3).map(function).collect();

    let sources = [vec![Source::Register; REGISTER], vec![Source::Event; VARIABLES - REGISTER]].concat();
    Problem { gates, sources, functions, gated: REGISTER * random.usize(..2), patterns: vec![vec![false; VARIABLES]] }
}

fn solves(network: &Network, problem: &Problem) -> bool {
    all_patterns(problem.sources.len()).all(|pattern| {
        let level = by_gates(&problem.gates, &pattern);
        let loaded = |mut levels: Vec<bool>| {
            if !levels[levels.len() - 1] {
                levels[..problem.gated].copy_from_slice(&pattern[..problem.gated]);
            }
            levels
        };
        let wanted = loaded(problem.functions.iter().map(|function| level(function.value)).collect());
        let given = loaded(by_tables(network, &pattern));
        problem
            .functions
            .iter()
            .enumerate()
            .all(|(number, function)| !level(function.care) || wanted[number] == given[number])
    })
}

proptest! {
    #![proptest_config(config(25))]

    #[test]
    fn a_search_is_right_in_every_pattern_that_matters(seed: u64, for_speed: bool) {
        let problem = random_problem(seed);
        let (goal, depth) = if for_speed { (Goal::Speed, 2) } else { (Goal::Area, 4) };
        let network = search(&problem, Plan { goal, effort: 1, depth }).unwrap();
        prop_assert!(solves(&network, &problem));

        let sources = Shape::new(&network, &problem.sources, &[]).sources;
        prop_assert_eq!(sources[network.functions().start + REGISTER], Source::Register);
    }

    #[test]
    fn facts_hold_in_every_state_that_specified_steps_reach(seed: u64) {
        const BITS: usize = 6;
        let (mut gates, mut random) = (Gates::new(BITS + 2), Rng::with_seed(seed));
        let wires = (0..=BITS).map(|_| random_wire(&mut gates, BITS + 2, &mut random)).collect_vec();
        let sources = [vec![Source::Register; BITS], vec![Source::Event; 2]].concat();
        let circuit = Circuit { gates: &gates, sources: &sources, next: &wires[..BITS], specified: wires[BITS] };
        let facts = Facts::find(&circuit, &[0..2, 2..3, 3..6], &[false; BITS]).unwrap();

        let (mut seen, mut stack) = (BTreeSet::new(), vec![vec![false; BITS]]);
        while let Some(state) = stack.pop() {
            let has = |value: &&FieldValue| state[value.bits.clone()].iter().fold(0, |sum, &bit| 2 * sum + usize::from(bit)) == value.number;
            prop_assert!(!facts.pairs().iter().any(|pair| pair.iter().all(has)));

            let steps = all_patterns(2).map(|inputs| by_gates(&gates, &[&state[..], &inputs].concat()));
            let next = steps.filter(|level| level(wires[BITS])).map(|level| wires[..BITS].iter().copied().map(level).collect_vec());
            stack.extend(next.filter(|next| seen.insert(next.clone())));
        }
    }
}

/// No mapping of the chain has fewer than four levels, but twelve inputs fit two.
#[test]
fn a_search_for_speed_makes_a_tree_of_a_chain() {
    const VARIABLES: usize = 12;
    let mut gates = Gates::new(VARIABLES);
    let value = (0..VARIABLES).fold(Wire::HIGH, |product, variable| gates.and(product, Wire::variable(variable)));
    let functions = vec![Function { value, care: Wire::HIGH, is_output: true }];
    let (sources, patterns) = (vec![Source::Event; VARIABLES], vec![vec![false; VARIABLES]]);
    let problem = Problem { gates, sources, functions, gated: 0, patterns };

    let network = search(&problem, Plan { goal: Goal::Speed, effort: 1, depth: 2 }).unwrap();
    assert_eq!((map(&problem.gates, &[value]).depth(), network.depth()), (4, 2));
    assert!(solves(&network, &problem));
}

/// No random run raises 40 levels together, so only the solver can find that the flag may rise.
#[test]
fn a_fact_that_only_a_rare_step_breaks_is_dropped() {
    let mut gates = Gates::new(42);
    let rare = gates.all((2..42).map(Wire::variable));
    let sources = [vec![Source::Register; 2], vec![Source::Level; 40]].concat();
    let circuit = Circuit { gates: &gates, sources: &sources, next: &[rare, Wire::LOW], specified: Wire::HIGH };

    let facts = Facts::find(&circuit, &[0..1, 1..2], &[false; 2]).unwrap();
    let pairs = facts.pairs().into_iter().map(|pair| pair.map(|value| (value.bits.start, value.number))).collect_vec();
    assert_eq!(pairs, [[(1, 1), (1, 1)]]);
}

#[test]
fn the_solver_and_the_oracle_catch_a_fault_in_one_pattern() {
    let mut gates = Gates::new(11);
    let rare = gates.all((0..11).map(Wire::variable));
    let [right, wrong, everywhere] = [rare, Wire::LOW, Wire::HIGH].map(|wire| map(&gates, &[wire]));

    let mut prover = Prover::new(11);
    let [a, b, care] = [&right, &wrong, &everywhere].map(|network| prover.add(network)[11]);
    assert!(
        matches!(prover.differ(a, b, care, &mut Rng::with_seed(0)), Answer::Sometimes(pattern) if pattern == [true; 11])
    );

    let functions = vec![Function { value: rare, care: Wire::HIGH, is_output: true }];
    let problem = Problem { gates, sources: vec![Source::Event; 11], functions, gated: 0, patterns: Vec::new() };
    assert!(solves(&right, &problem) && !solves(&wrong, &problem));
}
