use serde_json::json;

use crate::common::{Sandbox, families};

#[test]
fn the_closed_loops_of_timed_lines_have_the_reference_sizes_in_both_engines() {
    for (size, states) in [(2, "16"), (4, "232"), (8, "74040")] {
        let sandbox = Sandbox::with_model(&families::timed_line(size));
        for engine in ["auto", "explicit", "symbolic"] {
            let report = sandbox.run(&format!("check m.sup --engine {engine} --json")).ok().json();
            assert_eq!(
                (&report["closed_loop_states"], report["properties"].as_object().unwrap().len()),
                (&json!(states), 8)
            );
        }
    }
}

#[test]
fn a_fault_at_the_end_of_a_line_too_long_to_list_is_found() {
    let report = Sandbox::with_model(&families::faulty_line(12)).run("check m.sup --json").exits(1).json();
    assert_eq!(report["engine"], "symbolic");
    let failure = &report["properties"]["controllable"];
    assert_eq!((&failure["event"], &failure["states"]["Station12"]), (&json!("done12"), &json!("s10")));
    assert_eq!(report["properties"]["sd-controllable"]["point"], "i");
}

#[test]
fn the_manufacturing_example_passes_everything_and_finishes_both_kinds_of_part() {
    let sandbox = Sandbox::with("examples/fms.sup");
    assert_eq!(sandbox.run("check fms.sup").ok().stdout.matches("holds").count(), 8);
    let trace = sandbox.run("sim fms.sup --ticks 400 --undisturbed --json").ok().json();
    for finished in ["964", "966"] {
        let times = trace["trace"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|entry| entry["events"].as_array().unwrap().contains(&json!(finished)));
        assert!(times.count() > 3);
    }
}

#[test]
fn build_refuses_a_failing_model_unless_told_otherwise() {
    let sandbox = Sandbox::with("examples/small_factory.sup");
    sandbox.write("m.sup", sandbox.read("small_factory.sup").replace("spec ", "supervisor "));
    sandbox.run("build m.sup -o out").exits(1).says("after: start1 done1 start1").says("--allow controllable");
    assert!(!sandbox.path("out").exists());
    sandbox.run("build m.sup -o out --allow nonblocking").exits(1);
    sandbox.run("sim m.sup").ok().says("warning: the model fails `controllable`");
    sandbox.run("build m.sup -o out --allow controllable").ok();
    sandbox.run("build m.sup -o out --no-check").ok();
    sandbox.run("verify out --sim icarus").ok();
}

#[test]
fn a_long_line_is_checked_and_built_without_exploring_it() {
    Sandbox::with_model(&families::timed_line(200)).run("build m.sup -o out --max-states 5000 --max-memory 1").ok();
}

#[test]
fn without_a_plant_only_the_supervisors_own_properties_apply() {
    let report =
        Sandbox::with("examples/ambiguous_buffer.sup").run("check ambiguous_buffer.sup --json").exits(1).json();
    assert_eq!(
        report["properties"].as_object().unwrap().keys().collect::<Vec<_>>(),
        ["nonblocking", "cs-deterministic", "activity-loop-free"]
    );
    assert_eq!(report["properties"]["cs-deterministic"]["alternative"], json!(["934", "951", "934", "tick"]));
}

#[test]
fn a_method_that_checks_as_it_builds_says_what_it_has_decided() {
    let gate = Sandbox::with("examples/car_gate.sup");
    gate.run("check car_gate.sup").ok().says("the synthesised controller").says("holds  nonblocking");
    Sandbox::with("examples/gripper.sup").run("check gripper.sup").ok().says("while inputs change one at a time");

    let machine = Sandbox::with_model("input a\nfsm M {\ninitial s\nlost -> s when a\nlost -> t when 1\n}");
    machine.run("check m.sup").ok().says("1 reachable state").says("left out: lost").never_says("nonblocking");
    machine.edit("m.sup", "initial s", "initial lost");
    machine.run("check m.sup").exits(1).says("two guards overlap").never_says("holds");
}
