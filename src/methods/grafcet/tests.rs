use fastrand::Rng;
use itertools::Itertools;

use super::explicit::online::Online;
use super::explicit::{Intersection, Optimal};
use super::*;
use crate::automata::testing::model;
use crate::diagnostic::Status;
use crate::methods::with_monitors;
use crate::model::Controller;
use crate::model::signals::imply;
use crate::sim::{Cycle, Simulator, Stimulus, monitor};

const GRIPPER: &str = include_str!("../../../examples/gripper.sup");
const TRAP: &str = include_str!("../../../tests/models/trap.sup");

fn chart_of(model: &Model) -> &Chart {
    let Some(Controller::Chart(chart)) = &model.controller else { panic!("no chart") };
    chart
}

fn try_build(text: &str) -> (Model, Result<(System, Analysis)>) {
    let model = imply(model(text));
    let built = design(&model, chart_of(&model), Policy::Hold, Limits::default(), &mut Vec::new());
    (model, built)
}

fn build(text: &str) -> (Model, System, Analysis) {
    let (model, built) = try_build(text);
    let (design, analysis) = built.unwrap_or_else(|failure| panic!("{text}\n{failure}"));
    (model, design, analysis)
}

#[test]
fn an_unsafe_order_is_held_back() {
    assert!(build(GRIPPER).2.corrections.is_empty());

    let (model, design, analysis) = build(&GRIPPER.replace("step 3 : VENTURI\n", "step 3 : VENTURI, GO_RIGHT\n"));
    let first = analysis.corrections[0].to_string();
    assert!(
        first.starts_with("in {3}, `GO_RIGHT` is held back: spec `SlideOnlyWhenUp` forbids `GO_RIGHT+`"),
        "{first}"
    );
    assert!(
        with_monitors(&model, None, |monitors| monitor::watch(&design, &noise(6, 20_000, 1), monitors).is_ok())
            .unwrap()
    );
}

#[test]
fn the_element_of_table_1_has_12_states_and_36_transitions() {
    let model = model(GRIPPER);
    assert_eq!((model.automata[0].states.len(), model.automata[0].graph.edge_count()), (12, 36));
}

/// Whether 300 random plant events end in a deadlock, and whether the outputs were the hardware's until then.
fn run_online(text: &str, size: usize, seed: u64) -> (bool, bool) {
    let (model, design, _) = build(text);
    let program = program(&model, chart_of(&model)).unwrap();
    let intersection = Intersection::new(&model, &program, Limits::default(), &mut Vec::new()).unwrap();
    let (mut online, mut simulator) = (Online::new(&intersection, size).unwrap(), Simulator::new(&design));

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
fn a_large_window_behaves_as_the_hardware_and_a_small_one_can_deadlock() {
    assert_eq!(run_online(GRIPPER, 4, 1), (false, true));
    assert_eq!(run_online(&GRIPPER.replace("step 3 : VENTURI\n", "step 3 : VENTURI, GO_RIGHT\n"), 4, 1), (false, true));

    let (model, ..) = build(TRAP);
    let program = program(&model, chart_of(&model)).unwrap();
    let intersection = Intersection::new(&model, &program, Limits::default(), &mut Vec::new()).unwrap();
    assert_eq!(Optimal::new(&intersection).unwrap().smallest_safe_window(), Some(3));
    for size in 1..6 {
        let outcomes = (0..5).map(|seed| run_online(TRAP, size, seed)).collect_vec();
        assert_eq!(outcomes, [(size < 3, size >= 3); 5], "a window of {size}");
    }
}

/// Each tick lists the inputs that are high, and each answer the outputs. `-` is none.
fn answers(body: &str, ticks: &str) -> String {
    let (_, design, _) = build(&format!(
        "input a b\noutput Y Z\nvariable n : 0..3 = 0\ngrafcet G {{\ninitial 0\n{}\n}}",
        body.replace(';', "\n")
    ));
    let mut simulator = Simulator::new(&design);
    let answer = |tick: &str| {
        simulator.clock(&Cycle::tick(design.inputs.iter().positions(|input| tick.contains(&input.name)).collect()));
        let high =
            simulator.outputs().into_iter().positions(|high| high).map(|output| &design.outputs[output].name).join("");
        if high.is_empty() { "-".to_owned() } else { high }
    };
    ticks.split(' ').map(answer).join(" ")
}

#[test]
fn charts_evolve_by_the_rules_of_the_standard() {
    const PART: &str =
        "initial 5;part P : 5 6 7;step 6 : Y;step 7 : Z;5 -> 6 when b+;6 -> 7 when b+;0 -> 1 when a;1 -> 0 when !a";
    let forced = |order: &str| format!("{PART};{order}");
    for (rule, body, ticks, expected) in [
        ("an edge clears one transition", "step 1 : Y;step 2 : Z;0 -> 1 when a+;1 -> 2 when a+", "a a - a", "Y Y Y Z"),
        ("a transient step stores but does not act", "step 1 : Y, set Z;0 -> 1 when a;1 -> 2 when a", "- a", "- Z"),
        (
            "a join waits for both",
            "step 3 : Y;step 4 : Z;0 -> 1, 2 when 1;1 -> 3 when a;2 -> 4 when b;3, 4 -> 5 when 1",
            "a - b",
            "Y Y -",
        ),
        ("a selection clears both branches", "step 1 : Y;step 2 : Z;0 -> 1 when a;0 -> 2 when a | b", "a", "YZ"),
        ("activation wins", "initial 1;step 1 : Y;step 2 : Z;0 -> 1 when a+;1 -> 2 when a+", "a", "YZ"),
        ("conditional actions", "initial 5;step 0 : Y if a & !X6;5 -> 6 when b", "a - a ab", "Y - Y -"),
        (
            "stored on exit",
            "step 0 : set Y on exit;step 2 : reset Y;0 -> 1 when a;1 -> 2 when b & Y",
            "- a - b",
            "- Y Y -",
        ),
        ("a delay counts ticks", "step 1 : Y;0 -> 1 when a+;1 -> 0 when 3/X1", "a - b b b", "Y Y Y - -"),
        ("two edges are one tick's", "step 1 : Y;step 2 : Z;0 -> 1 when a+ & b+;1 -> 2 when b+", "ab ab", "Y Y"),
        ("an on-delay starts afresh", "step 0 : Y if 2/(a & !b)", "a a ab a a a a -", "- - - - - Y Y -"),
        ("an off-delay", "step 0 : Y if 1/a/2", "a - a a - - -", "- - - Y Y Y -"),
        (
            "a transient step starts an off-delay",
            "step 0, 2 : Y if 0/X1/2;0 -> 1 when a;1 -> 2 when 1",
            "- a - -",
            "- Y Y -",
        ),
        ("real time", "period 10ms;step 0 : Y if 15ms/a", "a a a", "- - Y"),
        ("the edge of an expression", "step 1 : Y;0 -> 1 when (a | b)-", "a ab b -", "- - - Y"),
        ("the edge of a step", "initial 5;step 6 : Y;0 -> 1 when a;5 -> 6 when X1+", "- a -", "- - Y"),
        ("an action on an event", "step 0 : n := (n + 1) % 4 on a+, Y if n == 2", "a a - a - a", "- - - Y Y -"),
        (
            "a loop within a tick",
            "step 1 : n := n + 1;step 3 : Y;0 -> 1 when a;1 -> 2 when 1;2 -> 1 when n < 3;2 -> 3 when n == 3",
            "- a",
            "- Y",
        ),
        (
            "a macro-step",
            "macro M : e s;initial 5;step 5 : Y if XM;step 1 : Z;0 -> M when a;e -> s when b;M -> 1 when !a",
            "a - ab -",
            "Y Y Y Z",
        ),
        (
            "an enclosing step",
            "part P : 5 6;enclose P in 1 from 5;step 5 : Y;step 6 : Z;5 -> 6 when b;0 -> 1 when a;1 -> 0 when !a",
            "b a ab a - a",
            "- Y Z Z - Y",
        ),
        ("forcing to the start", &forced("force P in 1 to initial"), "b a ab - b", "Y - - - Y"),
        ("forcing to steps", &forced("force P in 1 to 6, 7"), "a ab - b", "YZ YZ YZ Z"),
        ("forcing to nothing", &forced("force P in 1 to empty"), "b a - b", "Y - - -"),
        ("freezing", &forced("freeze P in 1"), "b a ab - b", "Y Y Y Y Z"),
    ] {
        assert_eq!(answers(body, ticks), expected, "{rule}");
    }
}

/// Any levels at any time, with a reset now and then.
fn noise(inputs: usize, ticks: usize, seed: u64) -> Stimulus {
    let (mut random, mut levels) = (Rng::with_seed(seed), vec![false; inputs]);
    Stimulus::from_reset(
        Vec::new(),
        (0..ticks).map(|_| {
            let odds = [2, 4, 12][random.usize(..3)];
            levels.iter_mut().for_each(|level| *level ^= random.u8(..odds) == 0);
            Cycle { reset: random.u8(..25) == 0, tick: true, raised: levels.iter().positions(|&high| high).collect() }
        }),
    )
}

struct Author {
    random: Rng,
    steps: usize,
    /// Whether conditions read other steps and variables.
    is_tangled: bool,
    lines: Vec<String>,
}

impl Author {
    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.random.usize(..choices.len())].to_owned()
    }

    fn condition(&mut self, source: usize) -> String {
        let (input, other) = (self.pick(&["a", "b", "c", "!a", "!b", "!c"]), self.random.usize(..self.steps));
        match self.random.u8(..if self.is_tangled { 14 } else { 9 }) {
            0..3 => input,
            3 => self.pick(&["a+", "b+", "c-", "(a & b)+", "1"]),
            4 => format!("{input} & {}", self.pick(&["b", "!c", "a+"])),
            5 => format!("{input} | {}", self.pick(&["c", "b-"])),
            6 => format!("2/X{source}"),
            7 => format!("1/X{source} & {input}"),
            8 => format!("1/({input})/2"),
            9 => format!("X{other} & {input}"),
            10 => format!("X{other}{}", self.pick(&["+", "-"])),
            11 => format!("{input} & {}", self.pick(&["n < 2", "n == 3", "S", "!S"])),
            12 => format!("0/X{other}/2"),
            _ => format!("2/(X{other} | S)"),
        }
    }

    fn new_step(&mut self) -> usize {
        let (step, odds) = (self.steps, if self.is_tangled { 6 } else { 14 });
        self.steps += 1;
        let stored = ["set S", "reset S", "n := (n + 1) % 4", "n := 0 on exit", "S := !S on c+"];
        let stored = stored.get(self.random.usize(..odds)).map(|action| format!(", {action}")).unwrap_or_default();
        self.lines.push(format!("step {step} : O{step}{stored}"));
        step
    }

    fn arrow(&mut self, from: &[usize], to: &[usize], proviso: &str) {
        let condition = self.condition(from[0]);
        self.lines.push(format!("{} -> {} when ({condition}){proviso}", from.iter().join(", "), to.iter().join(", ")));
    }

    /// Sequences, selections and parallel branches. Returns the last step.
    fn block(&mut self, start: usize, depth: u8) -> usize {
        let kind = if depth == 0 { 0 } else { self.random.u8(..5) };
        if kind < 3 {
            let next = self.new_step();
            self.arrow(&[start], &[next], "");
            return if kind == 0 { next } else { self.block(next, depth - 1) };
        }

        let firsts = [self.new_step(), self.new_step()];
        let (lasts, end) = (firsts.map(|first| self.block(first, depth - 1)), self.new_step());
        if kind == 3 {
            self.arrow(&[start], &firsts, "");
            self.arrow(&lasts, &[end], "");
        } else {
            let provisos = if self.random.u8(..4) > 0 { [" & c", " & !c"] } else { ["", ""] };
            (0..2).for_each(|side| self.arrow(&[start], &[firsts[side]], provisos[side]));
            lasts.into_iter().for_each(|last| self.arrow(&[last], &[end], ""));
        }
        end
    }

    /// Returns its steps.
    fn cycle(&mut self, depth: u8) -> std::ops::Range<usize> {
        let first = self.new_step();
        let (last, proviso) = (self.block(first, depth), self.pick(&["", " & a+", " & !a & !b", " & b-"]));
        self.arrow(&[last], &[first], &proviso);
        first..self.steps
    }

    fn text(mut self) -> String {
        let main = self.cycle(2);
        self.lines.push("initial 0".to_owned());
        if self.random.bool() {
            let (part, master) = (self.cycle(1), self.random.usize(main));
            let sway = self.pick(&[
                "enclose P in @ from #",
                "force P in @ to #",
                "freeze P in @",
                "force P in @ to initial",
                "",
            ]);
            self.lines.push(format!("part P : {}\ninitial {}", part.clone().join(" "), part.start));
            self.lines.push(sway.replace('@', &master.to_string()).replace('#', &self.random.usize(part).to_string()));
        }

        // A plant that never moves keeps faults of the chart from being refused, so the hardware meets them too.
        let plant = if self.random.bool() {
            "input free\nplant Still {\ninitial s\nalphabet a+ b+ c+\n}"
        } else {
            "input free"
        };
        let outputs = (0..self.steps).map(|step| format!("O{step}")).join(" ");
        format!(
            "input a b c\n{plant}\noutput S {outputs}\nvariable n : 0..3 = 0\ngrafcet G {{\n{}\n}}",
            self.lines.join("\n")
        )
    }
}

#[test]
fn sweeps_and_rounds_end_where_the_standard_does() {
    let (mut built, mut swept, mut ticks) = (0, 0, 0);
    for seed in 0..600 {
        let text =
            Author { random: Rng::with_seed(seed), steps: 0, is_tangled: seed % 2 == 0, lines: Vec::new() }.text();
        let (model, outcome) = try_build(&text);
        let design = match outcome {
            Ok((design, _)) => design,
            Err(failure) if failure.status == Status::Rejected => continue,
            Err(failure) => panic!("{text}\n{failure}"),
        };

        let inputs = noise(4, 400, seed);
        ticks += with_monitors(&model, None, |monitors| monitor::watch(&design, &inputs, monitors))
            .unwrap()
            .unwrap_or_else(|breach| panic!("{text}\n{}", breach.describe(&design)));
        built += 1;
        swept += usize::from(
            islands::islands(&program(&model, chart_of(&model)).unwrap()).iter().any(|island| island.lap.len() > 2),
        );
    }
    assert!(built > 400 && swept > 60 && ticks > 120_000, "{built} {swept} {ticks}");
}
