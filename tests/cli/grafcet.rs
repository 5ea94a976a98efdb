use crate::common::{Sandbox, files_in, shared};

#[test]
fn the_gripper_is_proven_and_reaches_a_bitstream() {
    let sandbox = Sandbox::with_model(include_str!("../../examples/gripper.sup"));
    sandbox.run("build m.sup -o out --board icebreaker --lang all,st").ok();
    sandbox.run("verify out --formal --sim icarus,ghdl").ok().says("proven");
    sandbox.run("bitstream out").ok();
    assert!(super::structured_text::agrees(&sandbox, ""));
}

#[test]
fn corrections_and_windows_are_reported() {
    let sandbox = Sandbox::with_model(include_str!("../models/trap.sup"));
    sandbox
        .run("check m.sup")
        .ok()
        .says("smallest safe window: 3")
        .says("in {1}, `PUSH` is held back: after `PUSH+` the plant could lead");
    sandbox.run("sim m.sup --window 2").exits(1).says("a deadlock at tick 4");
    sandbox.run("sim m.sup --window 3").ok().says("largest window: ");
    sandbox.write("s", "tap\n");
    assert_eq!(sandbox.run("sim m.sup --stimulus s --json").ok().json()["trace"][1]["enabled"][0], "held_back");
    assert_eq!(sandbox.run("synth m.sup --json").ok().json()["states"][1]["prohibited"][0], "PUSH");
}

#[test]
fn bad_charts_are_explained() {
    const NO_RETURN: &str = "}\nplant P {\ninitial p\nalphabet a- b+\np -> q : a+";
    for (body, status, message) in [
        ("0 -> 1 when a\n1 -> 0 when b", 1, "it runs round {0} -> {1} -> {0}, with these inputs high: a b"),
        ("step 1 : set Y\nstep 2 : reset Y\n0 -> 1, 2 when a", 1, "set and reset `Y`"),
        ("step 0 : Y, set Y", 2, "both continuous and stored"),
        ("0 -> 1 when c", 2, "`c` is no input"),
        ("0 -> 1 when 3/a", 2, "no step's variable"),
        ("step 0 : W", 2, "`W` is no output"),
        ("step 7 : Y", 0, "their actions never happen: 7"),
        ("}\noutput held_back\nelement E {", 2, "adds an output `held_back`"),
        ("0 -> 1", 2, "expected `when`"),
        (&format!("0 -> 1 when b\n{NO_RETURN}"), 1, "after `a+`, in {0}, no input can change"),
        ("0 -> 1 when a & !a", 0, "the chart can stall"),
        (
            "step 0 : Y\n}\nspec NoA {\ninitial s\nalphabet a+\n}\nelement E {\nY+ causes a+",
            0,
            "`Y+ a+` would break spec `NoA`",
        ),
    ] {
        let sandbox = Sandbox::with_model(&format!("input a b\noutput Y\ngrafcet G {{\ninitial 0\n{body}\n}}\n"));
        sandbox.run("build m.sup -o out").exits(status).says(message);
    }
}

#[test]
fn public_charts_are_built_or_refused_by_name() {
    let Some(folder) = shared("corpus/grafcet") else { return };
    for path in files_in(&folder).iter().filter(|path| path.extension().unwrap() == "grafcet") {
        let sandbox = Sandbox::new();
        let file = sandbox.copy(path);
        sandbox.run(&format!("info {file}")).ok().says("steps");
        let build = sandbox.run(&format!("build {file} -o out --lang verilog"));
        match file.trim_end_matches(".grafcet") {
            "sitReachability1" | "sitReachability2" => _ = (build.ok(), sandbox.run("verify out --sim icarus").ok()),
            "plant" => _ = build.exits(2).says("enclosing steps"),
            "productionSystem" | "hierarchicalConflict1" => _ = build.exits(2).says("forcing orders"),
            _ => _ = build.exits(2).says("numeric variables"),
        }
    }
}
