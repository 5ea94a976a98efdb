use fastrand::Rng;

use super::online::Online;
use super::*;
use crate::automata::testing::model;
use crate::model::signals::imply;
use crate::model::{Controller, Model};
use crate::sim::{Cycle, Simulator};

const GRIPPER: &str = include_str!("../../../examples/gripper.sup");
const TRAP: &str = include_str!("../../../tests/models/trap.sup");

fn with_optimal<T>(text: &str, inspect: impl FnOnce(&Model, &Optimal) -> T) -> T {
    let (model, notes) = (imply(model(text)), &mut Vec::new());
    let Some(Controller::Chart(chart)) = &model.controller else { panic!("no chart") };
    let intersection =
        Intersection::new(&model, chart, Limits::default(), notes).unwrap_or_else(|failure| panic!("{failure}"));
    inspect(&model, &Optimal::new(&intersection, notes).unwrap_or_else(|failure| panic!("{failure}")))
}

/// The plant picks any event that it can do, and every automaton must allow it and the answer.
/// Returns the number of output changes, or the event at which a constraint broke.
fn closed_loop(model: &Model, design: &System, length: usize) -> std::result::Result<usize, usize> {
    let composition = crate::automata::Composition::new(&model.automata, model.events.len());
    let (mut tuple, mut simulator, mut random) = (composition.initial(), Simulator::new(design), Rng::with_seed(3));
    let (mut inputs, mut changes) = (design.inputs.iter().map(|input| input.starts_high).collect_vec(), 0);
    for number in 0..length {
        let edge = |input: usize| model.signals.inputs[input].edges[usize::from(!inputs[input])];
        let can_occur = |&input: &usize| {
            composition.blockers(&tuple, edge(input)).all(|blocker| model.automata[blocker].role != Role::Plant)
        };
        let input = random.choice((0..inputs.len()).filter(can_occur).collect_vec()).unwrap();
        let (event, before) = (edge(input), simulator.outputs());
        inputs[input] ^= true;
        simulator.clock(&Cycle::tick(inputs.iter().positions(|&high| high).collect()));
        let after = simulator.outputs();
        let answer = model.signals.outputs.iter().enumerate().filter(|&(output, _)| before[output] != after[output]);
        let answer = answer.map(|(output, signal)| signal.edges[usize::from(after[output])]).collect_vec();
        changes += answer.len();
        let run = |order: Vec<EventId>| {
            let mut tuple = tuple.clone();
            [event]
                .into_iter()
                .chain(order)
                .all(|event| composition.allows(&tuple, event) && (composition.advance(&mut tuple, event), true).1)
                .then_some(tuple)
        };
        tuple = answer.iter().copied().permutations(answer.len()).find_map(run).ok_or(number)?;
    }
    Ok(changes)
}

#[test]
fn the_gripper_breaks_no_constraint_in_100_000_events() {
    with_optimal(GRIPPER, |model, optimal| {
        assert!(optimal.corrections().is_empty());
        assert!(closed_loop(model, &optimal.design(Policy::Hold).unwrap(), 100_000).unwrap() > 10_000);
    });
}

#[test]
fn a_planted_unsafe_order_is_held_back_and_would_be_caught_otherwise() {
    let hasty = GRIPPER.replace("step 3 : VENTURI\n", "step 3 : VENTURI, GO_RIGHT\n");
    with_optimal(&hasty, |model, optimal| {
        let corrections = optimal.corrections().iter().map(ToString::to_string).join("\n");
        assert!(
            corrections.starts_with("in {3}, `GO_RIGHT` is held back: spec `SlideOnlyWhenUp` forbids `GO_RIGHT+`"),
            "{corrections}"
        );
        let mut design = optimal.design(Policy::Hold).unwrap();
        assert!(closed_loop(model, &design, 10_000).is_ok());
        let held_back = design.outputs.len() - 1;
        design.machines[0]
            .states
            .iter_mut()
            .filter(|state| state.high.contains(&held_back))
            .for_each(|state| state.high.insert(0, 0));
        assert!(closed_loop(model, &design, 10_000).is_err());
    });
}

#[test]
fn the_element_of_table_1_has_12_states_and_36_transitions() {
    let model = model(GRIPPER);
    assert_eq!((model.automata[0].states.len(), model.automata[0].graph.edge_count()), (12, 36));
}

/// Whether 300 random plant events end in a deadlock, and whether the outputs were the off-line ones until then.
fn run_online(optimal: &Optimal, size: usize, seed: u64) -> (bool, bool) {
    let design = optimal.design(Policy::Hold).unwrap();
    let (mut online, mut simulator) = (Online::new(optimal.intersection, size).unwrap(), Simulator::new(&design));
    let (mut random, mut agrees) = (Rng::with_seed(seed), true);
    for _ in 0..300 {
        let inputs = random.choice(online.possible_inputs()).unwrap();
        online.tick(&inputs).unwrap();
        simulator.clock(&Cycle::tick(inputs.iter().positions(|&high| high).collect()));
        let sent =
            simulator.outputs().into_iter().positions(|high| high).map(|output| design.outputs[output].name.as_str());
        agrees &= sent.filter(|&name| name != HELD_BACK).eq(online.orders().sent);
    }
    assert!(online.reused > 0);
    (online.is_deadlocked(), agrees)
}

#[test]
fn a_large_window_behaves_as_off_line_and_a_small_one_can_deadlock() {
    with_optimal(GRIPPER, |_, optimal| assert_eq!(run_online(optimal, 4, 1), (false, true)));
    with_optimal(TRAP, |_, optimal| {
        assert_eq!(optimal.smallest_safe_window(), Some(3));
        for size in 1..6 {
            let outcomes = (0..5).map(|seed| run_online(optimal, size, seed)).collect_vec();
            assert_eq!(outcomes, [(size < 3, size >= 3); 5], "a window of {size}");
        }
    });
}

/// Each tick lists the inputs that are high; each answer the outputs.
fn answers(body: &str, ticks: &[&str]) -> Vec<String> {
    with_optimal(&format!("input a b\noutput Y Z\ngrafcet G {{\ninitial 0\n{body}\n}}"), |_, optimal| {
        let design = optimal.design(Policy::Hold).unwrap();
        let mut simulator = Simulator::new(&design);
        let answer = |tick: &&str| {
            simulator.clock(&Cycle::tick(design.inputs.iter().positions(|input| tick.contains(&input.name)).collect()));
            simulator.outputs().into_iter().positions(|high| high).map(|output| &design.outputs[output].name).join("")
        };
        ticks.iter().map(answer).collect()
    })
}

#[test]
fn charts_evolve_by_the_rules_of_the_standard() {
    for (rule, body, ticks, expected) in [
        (
            "an edge clears one transition",
            "step 1 : Y\nstep 2 : Z\n0 -> 1 when a+\n1 -> 2 when a+",
            &["a", "a", "", "a"][..],
            &["Y", "Y", "Y", "Z"][..],
        ),
        (
            "a transient step stores but does not act",
            "step 1 : Y, set Z\n0 -> 1 when a\n1 -> 2 when a",
            &["", "a"],
            &["", "Z"],
        ),
        (
            "a join waits for both",
            "step 3 : Y\nstep 4 : Z\n0 -> 1, 2 when 1\n1 -> 3 when a\n2 -> 4 when b\n3, 4 -> 5 when 1",
            &["a", "", "b"],
            &["Y", "Y", ""],
        ),
        (
            "a selection clears both branches",
            "step 1 : Y\nstep 2 : Z\n0 -> 1 when a\n0 -> 2 when a | b",
            &["a"],
            &["YZ"],
        ),
        ("activation wins", "initial 1\nstep 1 : Y\nstep 2 : Z\n0 -> 1 when a+\n1 -> 2 when a+", &["a"], &["YZ"]),
        (
            "conditional actions and step variables",
            "initial 5\nstep 0 : Y if a & !X6\n5 -> 6 when b",
            &["a", "", "a", "ab"],
            &["Y", "", "Y", ""],
        ),
        (
            "stored on exit",
            "step 0 : set Y on exit\nstep 2 : reset Y\n0 -> 1 when a\n1 -> 2 when b & Y",
            &["", "a", "", "b"],
            &["", "Y", "Y", ""],
        ),
        (
            "a delay counts ticks, whatever the inputs do",
            "step 1 : Y\n0 -> 1 when a+\n1 -> 0 when 3/X1",
            &["a", "", "b", "b", "b"],
            &["Y", "Y", "Y", "", ""],
        ),
        (
            "changes are served in turn",
            "step 1 : Y\nstep 2 : Z\n0 -> 1 when a+\n1 -> 2 when b+",
            &["ab", "ab"],
            &["Y", "Z"],
        ),
    ] {
        assert_eq!(answers(body, ticks), expected, "{rule}");
    }
}
