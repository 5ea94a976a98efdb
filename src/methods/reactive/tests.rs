use fastrand::Rng;
use itertools::Itertools;

use super::Chain;
use crate::automata::testing::model;
use crate::limits::Limits;
use crate::model::signals::{ControlUnit, END, READ, imply};
use crate::model::{EventId, Model, Role, StateId};
use crate::sim::{Cycle, Simulator};
use crate::system::{Policy, System};

/// The model's automata, stepped one event at a time by the definition of the product.
#[derive(Clone)]
struct Monitor<'a>(&'a Model, Vec<StateId>);

impl Monitor<'_> {
    fn after(&self, event: EventId, role: Option<Role>) -> Option<Self> {
        let next = self.0.automata.iter().zip(&self.1).map(|(automaton, &state)| {
            let takes_part = automaton.knows(event) && role.is_none_or(|role| role == automaton.role);
            if takes_part { automaton.graph.successor(state, event) } else { Some(state) }
        });
        Some(Self(self.0, next.collect::<Option<_>>()?))
    }

    /// The order of one cycle's output changes is not seen at the ports, so any allowed one will do.
    fn finish_cycle(&self, changes: &[EventId]) -> Option<Self> {
        let end = self.0.events.find(END)?;
        changes.iter().copied().permutations(changes.len()).find_map(|order| {
            order.into_iter().chain([end]).try_fold(self.clone(), |monitor, event| monitor.after(event, None))
        })
    }
}

/// Runs the machine against the process models. Returns how often outputs changed, or the cycle that broke a spec.
fn closed_loop(model: &Model, design: &System, cycles: usize) -> Result<usize, usize> {
    let (mut random, mut simulator, mut changed) = (Rng::with_seed(7), Simulator::new(design), 0);
    let mut monitor = Monitor(model, model.automata.iter().map(|automaton| automaton.initial).collect());
    let (signals, is_mimo) = (&model.signals, model.signals.unit == Some(ControlUnit::Mimo));
    let mut levels = signals.inputs.iter().map(|input| input.initial).collect_vec();
    for cycle in 0..cycles {
        let edges = (0..levels.len()).cartesian_product([false, true]).collect_vec();
        let event = |(input, level): (usize, bool)| signals.inputs[input].edges[usize::from(level)];
        let possible = |monitor: &Monitor, edge| monitor.after(event(edge), Some(Role::Plant)).is_some();
        // Power-on levels are read first, in order; any other change is the process's choice.
        let unread = (0..levels.len()).filter(|&input| levels[input].is_none()).collect_vec();
        let inputs = match () {
            () if is_mimo => (0..levels.len()).filter(|input| unread.contains(input) || random.bool()).collect(),
            () if !unread.is_empty() => vec![unread[0]],
            () => random
                .choice(edges.iter().filter(|&&edge| possible(&monitor, edge)).collect_vec())
                .map(|edge| edge.0)
                .into_iter()
                .collect_vec(),
        };
        for input in inputs {
            let choices = [false, true].into_iter().filter(|&level| possible(&monitor, (input, level))).collect_vec();
            if let Some(level) = random.choice(choices) {
                levels[input] = Some(level);
                monitor = monitor.after(event((input, level)), None).ok_or(cycle)?;
            }
        }
        if is_mimo {
            monitor = monitor.after(model.events.find(READ).unwrap(), None).ok_or(cycle)?;
        }
        let before = simulator.outputs();
        assert!(simulator.clock_watched(
            &Cycle::tick(levels.iter().positions(|&level| level == Some(true)).collect()),
            |_, _, _| {}
        ));
        let after = simulator.outputs();
        let changes = (0..after.len()).filter(|&output| before[output] != after[output]);
        let changes = changes.map(|output| signals.outputs[output].edges[usize::from(after[output])]).collect_vec();
        changed += changes.len();
        monitor = monitor.finish_cycle(&changes).ok_or(cycle)?;
    }
    Ok(changed)
}

fn built(text: &str) -> (Model, System, String) {
    let (model, mut notes) = (imply(model(text)), Vec::new());
    let design = Chain::new(&model, Limits::default(), &mut notes).and_then(|chain| chain.design(Policy::Hold));
    let design = design.unwrap_or_else(|failure| panic!("{failure}"));
    (model, design, notes.iter().map(|note| note.render(false)).join("\n"))
}

const GATE: &str = include_str!("../../../examples/car_gate.sup");

#[test]
fn the_examples_break_no_spec_in_100_000_scan_cycles() {
    for text in [GATE, include_str!("../../../examples/pick_and_place.sup")] {
        let (model, design, _) = built(text);
        assert!(closed_loop(&model, &design, 100_000).unwrap() > 10_000);
    }
}

#[test]
fn the_monitor_catches_a_wrong_output() {
    let (model, mut design, _) = built(GATE);
    design.machines[0].states.iter_mut().filter(|state| state.high == [1]).for_each(|state| state.high = vec![0, 1]);
    assert!(closed_loop(&model, &design, 1_000).is_err());
}

#[test]
fn mimo_serves_several_changes_in_one_cycle() {
    let follower = |x: &str| {
        format!(
            "spec F{x} {{\ninitial a\nmarked a c\na -> a : end, {x}-\na -> b : {x}+\nb -> a : {x}-\nb -> c : y{x}+\nc -> c : end\nc -> d : {x}-\nd -> c : {x}+\nd -> a : y{x}-\n}}\n"
        )
    };
    let text = format!("input p q\noutput yp yq\ncontrol_unit mimo\n{}{}", follower("p"), follower("q"));
    for (unit, after_one_tick) in [("mimo", [true, true]), ("simo", [true, false])] {
        let (model, design, _) = built(&text.replace("mimo", unit));
        assert!(closed_loop(&model, &design, 2_000).unwrap() > 1_000);
        let mut simulator = Simulator::new(&design);
        simulator.clock(&Cycle::tick(vec![0, 1]));
        assert_eq!(simulator.outputs(), after_one_tick);
        simulator.clock(&Cycle::tick(vec![0, 1]));
        assert_eq!(simulator.outputs(), [true, true]);
    }
}

/// After `go+` either output may rise. With `slow` the task is done two cycles later than with `fast`.
fn first_output(outputs: &str, slow_way: &str, priority: &str) -> (String, String) {
    let (_, design, notes) = built(&format!(
        "input go\ninitially go-\noutput {outputs}\ncontrol_unit simo\n{priority}\nspec S {{\ninitial a\nmarked a done\nalphabet fast- slow-\n\
         a -> b : go+\nb -> {slow_way} : slow+\nb -> done : fast+\nc -> c : end\nc -> d : go-\nd -> d : end\nd -> done : go+\ndone -> done : end, go+, go-\n}}"
    ));
    let mut simulator = Simulator::new(&design);
    simulator.clock(&Cycle::tick(vec![0]));
    let high =
        simulator.outputs().into_iter().positions(|high| high).map(|output| &design.outputs[output].name).join(" ");
    (high, notes)
}

#[test]
fn weights_decide_before_priority_and_priority_before_declaration() {
    for (outputs, priority) in [("slow fast", ""), ("fast slow", ""), ("slow fast", "priority slow+")] {
        assert_eq!(first_output(outputs, "c", priority), ("fast".to_owned(), String::new()));
    }
    for (outputs, priority, winner, note) in [
        ("slow fast", "", "slow", "after `go+`: `slow+` over `fast+`, by declaration order"),
        ("fast slow", "", "fast", "after `go+`: `fast+` over `slow+`, by declaration order"),
        ("fast slow", "priority slow+", "slow", "`slow+` over `fast+`, by the `priority` line"),
    ] {
        let (high, notes) = first_output(outputs, "done", priority);
        assert!(high == winner && notes.contains(note), "{high}\n{notes}");
    }
}

#[test]
fn a_controller_that_drops_an_input_fails_its_check() {
    let mut model = imply(model("input a\ncontrol_unit simo\nsupervisor S {\ninitial s\nalphabet a+\ns -> s : end\n}"));
    assert!(super::check_controller(&model, Limits::default()).unwrap_err().to_string().contains("a+"));
    model.automata.pop();
    assert!(super::check_controller(&model, Limits::default()).is_ok());
}
