//! CIF as ESCET's synthesis reads it.

use crate::common::{Sandbox, project, shared, table};

fn states(sandbox: &Sandbox, arguments: &str) -> String {
    sandbox.run(&format!("synth {arguments} --json")).json()["closed_loop_states"].as_str().unwrap().to_owned()
}

fn with_cif(text: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("m.cif", text);
    sandbox
}

#[test]
fn each_public_model_has_escets_count() {
    let Some(folder) = shared("cif") else { return };
    let sandbox = Sandbox::new();
    let is_quick = |file: &str| !["sudoku", "wafer_scanner", "n10_k2", "n5_k3"].iter().any(|name| file.contains(name));
    let rows = table(&folder.join("expected.tsv"));
    for row in rows.iter().filter(|row| row["closed_loop_states"] != "unknown" && is_quick(&row["file"])) {
        let (file, expected) = (folder.join(&row["file"]), &row["closed_loop_states"]);
        assert_eq!(
            &states(&sandbox, &format!("{} --engine symbolic -o s.sup", file.display())),
            expected,
            "{}",
            file.display()
        );
        if expected != "0" && row["file"].starts_with("regression") {
            assert_eq!(
                sandbox.run("check s.sup --json").json()["closed_loop_states"],
                **expected,
                "{}",
                file.display()
            );
        }
    }
}

#[test]
fn the_sample_means_the_same_unfolded_and_written_again() {
    let sandbox = Sandbox::with("tests/formats/plant.cif");
    let expected = states(&sandbox, "plant.cif --engine explicit");
    assert!(expected.parse::<usize>().unwrap() > 4);
    assert_eq!(states(&sandbox, "plant.cif"), expected);
    for file in ["again.sup", "again.cif"] {
        sandbox.run(&format!("convert plant.cif -o {file}")).ok();
        assert_eq!(states(&sandbox, file), expected);
    }
}

#[test]
fn a_plain_model_comes_back_from_cif() {
    let sandbox = Sandbox::with("tests/models/fms.sup");
    sandbox.run("convert fms.sup -o fms.cif").ok();
    assert_eq!(states(&sandbox, "fms.cif"), "1464");
}

#[test]
fn each_file_is_imported_once_and_never_written_over() {
    let sandbox = with_cif("import \"parts/a.cif\", \"parts/b.cif\";\nrequirement site.A.go needs site.B.idle;");
    let machine = |name: &str| {
        format!(
            "import \"../m.cif\";\nnamespace site;\nplant {name}: controllable go; location idle: initial; marked; edge go goto done; location done: marked; end"
        )
    };
    sandbox.write("parts/a.cif", machine("A"));
    sandbox.write("parts/b.cif", machine("B"));
    for files in ["m.cif", "m.cif parts/a.cif", "parts/b.cif m.cif"] {
        assert_eq!(states(&sandbox, files), "4");
    }
    sandbox.run("convert m.cif -o parts/a.cif --force").exits(2).says("is the input too");

    for depth in 0..40 {
        sandbox.write(&format!("{depth}.cif"), format!("import \"{}.cif\";", depth + 1));
    }
    sandbox.run("info 0.cif").exits(3).says("imports are nested deeper");
    sandbox.run("info 39.cif").exits(2).says("cannot read `40.cif`").says("39.cif:1:");
}

#[test]
fn a_channel_has_an_event_for_each_sender_and_receiver() {
    let sandbox = with_cif(
        "controllable int[0..3] put;
         plant def Sender(alg int own): location a: initial; marked; edge put!own goto b; location b: marked; end
         plant def Receiver(): disc int[0..3] got; location: initial; marked; edge put? when got = 0 do got := ?; end
         one: Sender(1); two: Sender(2); left: Receiver(); right: Receiver();",
    );
    sandbox.run("info m.cif").ok().says("put.one.left put.one.right put.two.left put.two.right");
    // Nothing sent, one of four ways taken, and both sent in one of two ways.
    assert_eq!(states(&sandbox, "m.cif"), "7");
}

/// ESCET finds no supervisor for a range that fills its bits, because it looks for overflows before the plant's invariants.
#[test]
fn an_overflow_that_the_plant_rules_out_is_none_at_any_width() {
    for high in [2, 3] {
        let model = format!(
            "plant P: uncontrollable u; disc int[0..{high}] x; location: initial; marked; edge u do x := x + 1; end
             plant P.u needs P.x < {high};"
        );
        assert_eq!(states(&with_cif(&model), "m.cif"), (high + 1).to_string());
    }
}

#[test]
fn slips_and_what_is_left_out_are_named_and_placed() {
    let plant = |line: &str| {
        format!("controllable c;\nplant P: disc int[0..3] x; location: initial; marked; edge c; end\n{line}\n")
    };
    for (line, status, message) in [
        ("requirement c needs P.y = 1;", 2, "undeclared name `P.y`"),
        ("requirement c needs not P.x = 1;", 2, "this is a number, not a truth value"),
        ("requirement c needs time > 1;", 2, "`time` is outside"),
        ("requirement c needs P.x == 1;", 2, "CIF writes `=` for `==`"),
        ("input real r;", 2, "the type `real` is outside"),
        ("input int n;", 2, "without a range"),
        ("alg bool a = b; alg bool b = a; requirement a;", 2, "defined by itself"),
        ("plant Q: location: initial; edge c do P.x := 1; end", 2, "only its own automaton"),
        ("plant Q: location: initial; edge c!; end", 2, "no channel"),
        ("group def G(): g: G(); end g: G();", 3, "nested deeper"),
        ("plant def D(uncontrollable u): location: initial; end d: D(c);", 2, "differ in who controls"),
        ("controllable P;", 2, "declared twice"),
        ("@requirement:reachable marked true;", 2, "a reachability requirement"),
    ] {
        with_cif(&plant(line)).run("synth m.cif").exits(status).says(message).says("m.cif:3:");
    }

    let doubling = (0..40).map(|level| format!("alg int a{} = a{level} + a{level};", level + 1)).collect::<String>();
    with_cif(&plant(&format!("alg int a0 = P.x; {doubling} requirement a40 > 0;")))
        .run("synth m.cif")
        .exits(3)
        .says("past the limit");
    with_cif(&plant(&format!("requirement {}true{};", "(".repeat(5000), ")".repeat(5000))))
        .run("synth m.cif")
        .exits(3)
        .says("nested deeper");
}

#[test]
fn a_model_that_escet_has_supervised_is_built_with_its_invariants() {
    let sandbox = with_cif(
        "plant automaton P: controllable up, down; disc int[0..5] x; location: initial; marked;
           edge up do x := x + 1; edge down do x := x - 1; end
         supervisor invariant P.x != 4;
         supervisor automaton sup: alphabet P.up, P.down; location: initial; marked;
           edge P.up when true; edge P.down when P.x != 2; end",
    );
    assert_eq!(sandbox.run("check m.cif --json").ok().json()["closed_loop_states"], "4");
    sandbox.write("up.stim", "P.up\nP.up\nP.up\n");
    let trace = sandbox.run("sim m.cif --stimulus up.stim --json").ok().json();
    let enabled = |tick: usize| trace["trace"][tick]["enabled"].to_string();
    assert_eq!([enabled(1), enabled(2), enabled(3)], [r#"["P.up","P.down"]"#, r#"["P.up"]"#, r#"["P.down"]"#]);
}

#[test]
fn the_lock_keeps_the_canal_from_running_through() {
    let sandbox = Sandbox::new();
    sandbox.copy(&project("examples/lock.cif"));
    sandbox.run("build lock.cif -o out --lang all,st").ok().says("on decision diagrams");
    sandbox.run("verify out --sim icarus,ghdl --formal").ok().says("monitor");
    sandbox.shell("make -s -C out lint").ok().never_says("arning");

    let trace = sandbox.run("sim lock.cif --ticks 3000 --undisturbed --json").ok().json();
    let is_shut = |state: &str, side: &str| {
        ["gate", "paddle"].iter().all(|part| state.contains(&format!("{side}.{part}=closed")))
    };
    let states = trace["trace"].as_array().unwrap().iter().map(|entry| entry["states"]["data"].as_str().unwrap());
    let shut: Vec<_> = states.map(|state| (is_shut(state, "upper"), is_shut(state, "lower"))).collect();
    assert!(!shut.contains(&(false, false)) && shut.contains(&(false, true)) && shut.contains(&(true, false)));
}

#[test]
fn a_constant_past_the_limit_is_told_from_a_division_by_zero() {
    let sandbox = Sandbox::new();
    for (value, status, message) in [("1000000000 * 2", 3, "passes the limit"), ("1 div 0", 2, "divides by zero")] {
        let plant = "plant P: controllable a; location: initial; marked; edge a when n > 0; end";
        sandbox.write("m.cif", format!("const int n = {value};\n{plant}\n"));
        sandbox.run("synth m.cif").exits(status).says(message).says("m.cif:1:");
    }
}
