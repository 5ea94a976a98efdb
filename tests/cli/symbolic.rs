//! Synthesis, checks and hardware without a list of states.

use serde_json::json;

use crate::common::{Sandbox, families};

const TANK: &str = "controllable fill drain\nuncontrollable splash\nvariable level : 0..200000 = 0\n\
                    plant Pump {\ninitial still\nmarked still\nstill -> filling : fill\n\
                    filling -> still : splash do level := level + 1000\nstill -> still : drain do level := level - 1000\n}\n\
                    require always level <= 150000\n";

#[test]
fn a_guard_says_only_what_the_plants_and_specs_leave_open() {
    let sandbox = Sandbox::with_model(&families::line(30));
    let result = sandbox.run("synth m.sup -o s.sup --json").ok().json();
    assert_eq!((&result["engine"], &result["guards"]["start30"]), (&json!("symbolic"), &json!("true")));
    assert_eq!(result["guards"]["start7"], "B7.empty");
    // The last machine is idle or busy. Each other is busy or has filled its buffer, or neither.
    assert_eq!(result["closed_loop_states"], (2 * 3_u64.pow(29)).to_string());
    assert_eq!(sandbox.run("check s.sup --json").ok().json()["closed_loop_states"], result["closed_loop_states"]);

    sandbox.edit("s.sup", "start7 needs B7.empty", "start7 needs 1");
    sandbox.run("check s.sup").exits(1).says("`done7` can occur, but supervisor `B7` blocks it");
}

#[test]
fn both_engines_count_alike() {
    for model in [families::transfer(2), families::philosophers(5), include_str!("../models/timed_cell.sup").to_owned()]
    {
        let sandbox = Sandbox::with_model(&model);
        let count = |engine: &str| {
            sandbox.run(&format!("synth m.sup --engine {engine} -o s.sup --json")).ok().json()["closed_loop_states"]
                .clone()
        };
        assert_eq!(count("explicit"), count("symbolic"));
    }
}

#[test]
fn a_long_line_builds_and_keeps_to_its_specs() {
    let sandbox = Sandbox::with_model(&families::line(120));
    sandbox.run("build m.sup -o out --lang verilog").ok().says("on decision diagrams");
    sandbox.run("verify out --sim icarus").ok().says("monitor");
}

#[test]
fn the_monitor_catches_a_wrong_guard() {
    let sandbox = Sandbox::with_model(&TANK.replace("150000", "3000"));
    sandbox.run("build m.sup -o out").ok().says("on decision diagrams");
    sandbox.run("verify out --sim icarus,ghdl --formal").ok().says("no input sequence breaks the model");

    sandbox.edit("out/reference/requirements.sup", "3000", "2000");
    sandbox.run("verify out --sim icarus").exits(1).says("is broken");
}

#[test]
fn the_requirement_to_blame_is_named() {
    for (line, cause) in [
        (
            "plant Rain {\ninitial a\na -> a : drip do level := level + 100000\n}\nuncontrollable drip",
            "after `drip drip`, the requirement at m.sup:11 is broken",
        ),
        (
            "require fill needs level < 9\nrequire drain needs level < 9\nspec Done {\ninitial a\nmarked b\na -> b : drain\n}",
            "spec `Done` is the first",
        ),
        ("initial when level > 0", "no state meets all initial conditions"),
    ] {
        let output = Sandbox::with_model(&format!("{TANK}{line}")).run("synth m.sup --json").exits(1).says(cause);
        assert_eq!(output.json()["closed_loop_states"], "0");
    }
}

#[test]
fn one_of_several_initial_states_is_chosen() {
    let sandbox = Sandbox::with_model(
        &(TANK.replace("= 0\n", "= *\n") + "initial when level == 2000 | level == 5000 | level == 170000"),
    );
    sandbox.run("synth m.sup").ok().says("the initial state needs");
    let first = |options: &str| sandbox.run(&format!("sim m.sup --ticks 1 {options}"));
    first("").ok().says("the hardware starts with level = 2000").says("level=2000");
    first("--initial level>3000").ok().never_says("several initial states").says("level=5000");
    first("--initial level>6000").exits(1).says("no supervisor exists");
    first("--initial levle>0").exits(2).says("--initial").says("did you mean");
}

#[test]
fn what_hardware_cannot_observe_is_refused_by_name() {
    let sandbox =
        Sandbox::with_model(&TANK.replace(
            "still -> filling : fill",
            "still -> filling : fill\nfilling -> filling : splash when level == 2000",
        ));
    sandbox.run("synth m.sup").ok();
    sandbox
        .run("build m.sup -o out")
        .exits(2)
        .says("plant `Pump` is nondeterministic: event `splash`")
        .says("after `fill splash fill splash fill`");
}

#[test]
fn a_controller_that_races_or_never_rests_is_found_out() {
    let plant = "controllable left right\nuncontrollable back\nplant P {\ninitial home\nmarked home\nhome -> l : left\nhome -> r : right\n\
                 l -> home : back\nr -> home : back\n}\ninput variable wish : none, to_left, to_right\n";
    let verdicts = |lines: &str| {
        let report = Sandbox::with_model(&format!("{plant}{lines}")).run("check m.sup --controller --json").json();
        ["bounded-response", "confluent", "nonblocking-under-control"]
            .map(|property| report["properties"][property]["holds"] == true)
    };
    let orderly = "supervise left needs wish == to_left\nsupervise right needs wish == to_right\n";
    assert_eq!(verdicts(orderly), [true, true, true]);
    assert_eq!(verdicts("supervise left, right needs wish != none"), [true, false, true]);
    assert_eq!(
        verdicts("supervise left needs wish != to_right\nsupervise right needs wish == to_right"),
        [true, true, false]
    );
    assert_eq!(
        verdicts(&format!("{orderly}controllable spin\nsupervise spin needs wish == to_left")),
        [false, true, false]
    );
}

#[test]
fn a_long_search_ends_at_the_limit() {
    let sandbox = Sandbox::with_model(&families::transfer(12));
    sandbox.run("synth m.sup --engine symbolic --max-states 100").exits(3).says("--max-states");
    sandbox.run("synth m.sup --engine symbolic --reduce").exits(2).says("leave out --engine");
}

const DOSING: &str = include_str!("../../hdl-tests/dosing.sup");

/// The ways to feed so many machines are too many to try one by one.
#[test]
fn the_hdl_of_a_large_model_is_proven_against_it_and_faults_are_found() {
    let tank = TANK.replace("150000", "150").replace("1000", "1");
    let sandbox = Sandbox::with_model(&format!("{}\n{tank}", families::line(12)));
    sandbox.run("build m.sup -o out --lang verilog --unspecified fault").ok();
    assert!(sandbox.read("out/reference/model.sup").contains("supervise fill needs level <= 149\n"));
    let verify = || sandbox.run("verify out --formal --ticks 0");
    verify().ok().says("no input sequence breaks the model, proven on the HDL");

    sandbox.edit("out/reference/requirements.sup", "<= 150", "<= 2");
    verify().exits(1).says("is broken").says("fill / splash / fill / splash / fill / splash");
    sandbox.edit("out/reference/requirements.sup", "<= 2", "<= 150");

    sandbox.edit("out/rtl/m_data.v", "? 18'd1 :", "? 18'd2 :");
    verify().exits(1).says("`drain` is enabled, though");
}

#[test]
fn enables_follow_the_input_variables() {
    let sandbox = Sandbox::with_model(DOSING);
    let steps = [
        ("amount=1 warmth=2", json!([])),
        ("amount=1 warmth=1", json!(["heat"])),
        ("amount=1 warmth=2 mode=1 latch", json!([])),
        ("amount=5 warmth=2 mode=1 is_lid_shut dose", json!([])),
        ("amount=2 warmth=2 mode=1 is_lid_shut", json!(["dose"])),
        // An amount that is none, and then a mode that the plant rules out with the lid open.
        ("amount=0 warmth=0 mode=1 is_lid_shut", json!([])),
        ("amount=2 warmth=0 mode=2", json!([])),
    ];
    sandbox.write("s.stim", steps.iter().map(|(line, _)| format!("{line}\n")).collect::<String>());
    let trace = sandbox.run("sim m.sup --stimulus s.stim --json").ok().json()["trace"].clone();
    for (tick, (line, enabled)) in steps.iter().enumerate() {
        assert_eq!(trace[tick + 1]["enabled"], *enabled, "{line}");
    }
    assert_eq!(trace[7]["states"]["data"], "level=5,chosen=manual");
}

#[test]
fn input_variables_that_hardware_cannot_follow_are_refused() {
    let clash = DOSING.replace("warmth", "heat");
    Sandbox::with_model(&clash).run("build m.sup -o out").exits(2).says("`heat`");

    let twins =
        "input variable left : bool\ninput variable right : bool\ninitial when !left\nassume always left == right";
    let sandbox = Sandbox::with_model(&format!("{TANK}{twins}"));
    sandbox.run("synth m.sup").ok();
    sandbox.run("build m.sup -o out").exits(2).says("no change of one input leads to").says("left = true");
}

#[test]
fn a_change_of_an_input_is_not_quoted_as_an_event_is() {
    let sandbox = Sandbox::with_model(
        "controllable go on\ninput variable wish : bool\nplant P {\ninitial a\nmarked a\n\
         a -> c : on when !wish\nc -> a : on\nc -> b : go when wish\n}\n",
    );
    sandbox.run("check m.sup --engine symbolic").exits(1).says("after: on wish=true go");
}
