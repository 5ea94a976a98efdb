use serde_json::{Value, json};

use crate::common::{Sandbox, families};

fn column(trace: &Value, key: &str) -> Vec<Value> {
    trace["trace"].as_array().unwrap().iter().map(|entry| entry[key].clone()).collect()
}

const CHOICE: &str = "controllable a b\nuncontrollable c\nsupervisor S {\ninitial x\nx -> by_b : b\nx -> by_a : a\nby_a -> x : a\nby_b -> x : b, c\n}";

fn choose(policy: &str, stimulus: &str) -> Value {
    let sandbox = Sandbox::with_model(CHOICE);
    sandbox.write("in.stim", stimulus);
    sandbox.run_bare(&format!("sim m.sup --stimulus in.stim --unspecified {policy} --json")).ok().json()
}

#[test]
fn hold_takes_the_first_declared_event_that_has_a_step() {
    let trace = choose("hold", "c\nb a\nb c\n-\nc a");
    assert_eq!(
        column(&trace, "enabled"),
        [json!(["a", "b"]), json!(["a", "b"]), json!(["a"]), json!(["a"]), json!(["a"]), json!(["a", "b"])]
    );
}

#[test]
fn fault_stays_high_with_every_enable_low() {
    for stimulus in ["-\nc\na", "-\na b\n-"] {
        let trace = choose("fault", stimulus);
        assert_eq!(column(&trace, "fault"), [false, false, true, true]);
        assert_eq!(column(&trace, "enabled")[2..], [json!([]), json!([])]);
    }
}

#[test]
fn a_walk_covers_the_design_and_is_disturbed_unless_told_otherwise() {
    let sandbox = Sandbox::with_model(&families::timed_line(2));
    let walk = sandbox.run("sim m.sup --ticks 300 --seed 7 --unspecified fault --vcd w.vcd --json").ok().json();
    assert_eq!(column(&walk, "enabled").len(), 301);
    assert_eq!(walk["coverage"]["states"], json!({"covered": 6, "total": 6}));
    assert!(column(&walk, "fault").contains(&json!(true)) && walk["coverage"]["resets"].as_u64() > Some(0));
    assert_eq!(walk, sandbox.run("sim m.sup --ticks 300 --seed 7 --unspecified fault --json").json());
    assert_ne!(walk, sandbox.run("sim m.sup --ticks 300 --seed 8 --unspecified fault --json").json());
    assert!(sandbox.read("w.vcd").matches("\n#").count() > 2 * 330, "no clocks with tick low");

    // In the closed loop a machine's start and its end alternate, each in a period of its own.
    let calm = sandbox.run("sim m.sup --ticks 300 --undisturbed --unspecified fault --json").ok().json();
    let events = column(&calm, "events");
    let of_m2: Vec<_> = events
        .iter()
        .flat_map(|tick| tick.as_array().unwrap())
        .filter(|event| event.as_str().unwrap().ends_with('2'))
        .collect();
    assert!(of_m2.len() > 20 && of_m2.chunks_exact(2).all(|pair| pair == ["start2", "done2"]), "{of_m2:?}");
    assert!(!column(&calm, "fault").contains(&json!(true)));
}

#[test]
fn a_walk_resets_at_a_dead_end() {
    let sandbox = Sandbox::with_model("controllable a\nsupervisor S {\ninitial x\nx -> y : a\n}");
    let walk = sandbox.run("sim m.sup --ticks 30 --undisturbed --json").ok().json();
    assert!(walk["coverage"]["resets"].as_u64() > Some(15) && walk["coverage"]["unspecified"] == 0);
    sandbox.write("m.sup", "controllable a\nsupervisor S {\ninitial x\nalphabet a tick\n}");
    sandbox.run("sim m.sup --unspecified free").ok().says("allows no first step");
}

#[test]
fn the_vcd_names_states_and_replaces_only_a_trace_of_ours() {
    let sandbox = Sandbox::with_model(&CHOICE.replace("by_a", "\"by a\""));
    sandbox.run("sim m.sup --vcd t.vcd").ok();
    sandbox.run("sim m.sup --vcd t.vcd").ok();
    assert!(sandbox.read("t.vcd").contains("\nsby\\040a "));
    sandbox.write("notes.vcd", "mine");
    sandbox.run("sim m.sup --vcd notes.vcd").exits(2).says("did not write it");
}

#[test]
fn a_faulty_stimulus_is_refused_at_its_line() {
    let sandbox = Sandbox::with_model(CHOICE);
    sandbox.write("in.stim", "a\nbb\ntick\n- a\n");
    sandbox.run("sim m.sup --stimulus in.stim").exits(2).says("did you mean `b`").says("in.stim:3:").says("in.stim:4:");
}

/// Over a mebibyte, so that it is read a line at a time. `last` is its last line.
fn long_stimulus(last: &str) -> String {
    let round = format!("a\r\n\r\n# {}\na\r-\n\"b\"\nc\n", "and so on ".repeat(100));
    format!("\u{feff}{}{last}\n", round.repeat(1_100))
}

#[test]
fn a_long_stimulus_file_runs_as_it_would_if_it_were_read_whole() {
    let sandbox = Sandbox::with_model(CHOICE);
    sandbox.write("long", long_stimulus("c"));
    // A pipe is read whole.
    let run = |stimulus: &str, trace: &str| {
        let command = format!("'{}' sim m.sup --stimulus {stimulus} --vcd {trace}", crate::common::BINARY);
        sandbox
            .shell(&format!("cat long | {command}"))
            .ok()
            .says("no step for this tick in state `x`")
            .says("5501 ticks")
    };
    assert_eq!(run("long", "by_line.vcd").stdout, run("/dev/stdin", "whole.vcd").stdout);
    assert_eq!(sandbox.read("by_line.vcd"), sandbox.read("whole.vcd"));
}

#[test]
fn a_long_stimulus_file_has_its_faults_named_by_line() {
    let sandbox = Sandbox::with_model(CHOICE);
    let line = |text: &str| format!("long:{}:", text.replace("\r\n", "\n").replace('\r', "\n").lines().count());

    sandbox.write("long", long_stimulus("c"));
    sandbox.run("sim m.sup --stimulus long").ok().says(&line(&long_stimulus("c")));

    sandbox.write("long", long_stimulus("typo"));
    sandbox.run("sim m.sup --stimulus long --vcd t.vcd").exits(2).says("`typo`").says(&line(&long_stimulus("typo")));
    assert!(!sandbox.path("t.vcd").exists());
}
