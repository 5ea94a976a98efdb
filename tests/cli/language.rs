use serde_json::json;

use crate::common::Sandbox;

#[test]
fn several_errors_show_in_one_run_with_their_lines() {
    let model = "controllable start\nuncontrollable done\n\nplant A {\n  idle -> busy : strat\n  busy -> idle done\n}\n\n\
                 supervisor B {\n  initial x\n  marked z\n  x -> x : done\n  x -> y : done\n}\n";
    let output = Sandbox::with_model(model).run("build m.sup -o out --json").exits(2);
    let lines: Vec<_> =
        output.json()["errors"].as_array().unwrap().iter().map(|error| error["line"].as_u64().unwrap()).collect();
    assert_eq!(lines, [4, 5, 6, 11, 13]);
    insta::assert_snapshot!(output.stderr);
}

#[test]
fn each_slip_is_named() {
    for (model, message) in [
        ("controllable a\nuncontrollable a", "both controllable and uncontrollable"),
        ("controllable tick", "predefined"),
        ("controlable a", "did you mean `controllable`"),
        ("controllable \"a", "never closed"),
        ("controllable a-b", "goes in double quotes"),
        ("plant P {\ninitial a", "never closed"),
        ("plant P {\ninitial a\ninitial b\n}", "more than one initial state"),
        ("plant P {\ninitial a\nmarked b\n}", "unknown state `b`"),
        ("plant P {\ninitial a\n}\nplant P {\ninitial a\n}", "two automata are called `P`"),
        ("plant P {\ninitial a\na -> a :\n}", "expected an event"),
        ("a -> b : c", "outside any automaton"),
        ("}", "closes nothing"),
        ("include \"m.sup\"", "includes itself"),
        ("include \"gone.sup\" as plant", "cannot read"),
        ("include \"x.gen\" as planet", "expected `plant`, `spec` or `supervisor`"),
        ("controllable \"a\u{7}\"", "control character"),
    ] {
        Sandbox::with_model(model).run("info m.sup").exits(2).says(message).says("m.sup:").says("help:");
    }
}

#[test]
fn keywords_are_names_wherever_an_arrow_follows() {
    let model = "controllable marked, \"a # b\" # comment\nsupervisor plant {\ninitial initial\ninitial -> marked : marked \"a # b\"\nmarked->initial:marked\n}";
    let info = Sandbox::with_model(model).run("info m.sup --json").ok().json();
    assert_eq!(info["controllable"], json!(["marked", "a # b"]));
    assert_eq!((&info["automata"][0]["states"], &info["automata"][0]["transitions"]), (&json!(2), &json!(3)));
}

#[test]
fn include_gives_a_role_and_is_relative_to_the_including_file() {
    let sandbox = Sandbox::with("hdl-tests/machine.gen");
    sandbox.write("sub/m.sup", "include \"../machine.gen\" as plant\ninclude \"../machine.gen\" as plant\nsupervisor Once {\ninitial a\na -> b : start\n}");
    let info = sandbox.run("info sub/m.sup --json").ok().json();
    let roles: Vec<_> = info["automata"].as_array().unwrap().iter().map(|automaton| &automaton["role"]).collect();
    assert_eq!(roles, ["plant", "supervisor"]);
}

#[test]
fn an_empty_model_is_described_but_not_built() {
    let sandbox = Sandbox::with_model("# Nothing yet.");
    sandbox.run("info m.sup").ok();
    sandbox.run("build m.sup -o out").exits(2).says("nothing to build");
}

#[test]
fn one_of_a_thing_is_singular() {
    let fsm = Sandbox::with_model("fsm F {\ninitial s\ns -> s\n}");
    fsm.run("info m.sup").ok().says("fsm F: 1 state, 1 transition\n");
    assert_eq!(
        fsm.run("info m.sup --json").ok().json()["controller"],
        json!({"kind": "fsm", "name": "F", "states": 1, "transitions": 1})
    );
    Sandbox::with_model("plant P {\ninitial s\n}").run("check m.sup").ok().says("closed loop: 1 state\n");
}
