use serde_json::{Value, json};

use crate::common::{Sandbox, families, project};

fn sizes(list: &Value) -> Vec<(u64, u64)> {
    list.as_array()
        .unwrap()
        .iter()
        .map(|automaton| (automaton["states"].as_u64().unwrap(), automaton["transitions"].as_u64().unwrap()))
        .collect()
}

fn synth(sandbox: &Sandbox, options: &str) -> Vec<(u64, u64)> {
    sizes(&sandbox.run(&format!("synth m.sup -o s.sup --json {options}")).ok().json()["supervisors"])
}

fn case(path: &str) -> Sandbox {
    Sandbox::with_model(&std::fs::read_to_string(project(path)).unwrap())
}

/// The sizes are those that libFAUDES 2.34 gives.
#[test]
fn monolithic_supervisors_have_the_reference_sizes() {
    for (sandbox, size) in [
        (case("examples/small_factory.sup"), (12, 24)),
        (case("tests/models/fms.sup"), (1464, 4634)),
        (case("tests/models/agv.sup"), (4406, 11338)),
        (case("tests/models/fms_full.sup"), (45504, 200_124)),
        (Sandbox::with_model(&families::transfer(1)), (28, 65)),
        (Sandbox::with_model(&families::transfer(2)), (1260, 5109)),
        (Sandbox::with_model(&families::transfer(3)), (56700, 327_933)),
        (Sandbox::with_model(&families::philosophers(8)), (6559, 40808)),
        (Sandbox::with_model(&families::philosophers(9)), (19681, 137_763)),
        (Sandbox::with_model(&families::philosophers(10)), (59047, 459_250)),
    ] {
        assert_eq!(synth(&sandbox, ""), [size]);
        for options in ["", "--modular --reduce"].into_iter().filter(|_| size.0 < 50_000) {
            synth(&sandbox, options);
            sandbox.run("check s.sup").ok();
            // Supervising the result again finds nothing to remove, and the same behaviour.
            sandbox.write("again.sup", sandbox.read("s.sup").replace("supervisor ", "spec "));
            let minimal =
                |file: &str| sizes(&sandbox.run(&format!("synth {file} --minimize --json")).ok().json()["supervisors"]);
            assert_eq!(minimal("again.sup"), minimal("m.sup"));
        }
    }
}

#[test]
fn the_conflict_between_b7_and_b8_is_found_and_resolved() {
    let sandbox = case("tests/models/fms.sup");
    let result = sandbox.run("synth m.sup --modular --reduce --json").ok().says("`B7`, `B8` conflict").json();
    assert_eq!(result["supervisors"][5]["name"], "Coordinator_B7_B8");
    assert!(sizes(&result["supervisors"]).iter().all(|&(states, _)| states <= 6), "{result}");
}

#[test]
fn the_timed_cell_has_the_reference_sizes_and_is_not_sd_controllable() {
    let sandbox = case("tests/models/timed_cell.sup");
    assert_eq!(synth(&sandbox, "--minimize"), [(87, 117)]);
    synth(&sandbox, "");
    assert_eq!(sizes(&sandbox.run("info s.sup --json").ok().json()["automata"]), [(9, 11), (9, 11), (108, 144)]);
    sandbox.write("plants.sup", sandbox.read("m.sup").split("spec ").next().unwrap());
    assert_eq!(sizes(&sandbox.run("synth plants.sup --json").ok().json()["supervisors"]), [(81, 121)]);
    sandbox.run("synth m.sup").ok().says("not SD controllable").says("point ii");
    sandbox.run("build s.sup -o out").exits(1).says("fails `sd-controllable`");
}

#[test]
fn plants_that_share_a_bounded_event_share_its_timer() {
    // `both` becomes possible only after `a`, and must then wait two ticks.
    let sandbox = Sandbox::with_model(
        "controllable a\nuncontrollable both\nbounds both : 2 2\nplant P {\ninitial 0\n0 -> 1 : a\n1 -> 2 : both\n}\nplant Q {\ninitial 0\n0 -> 1 : both\n}",
    );
    assert_eq!(synth(&sandbox, ""), [(5, 6)]);
    for (bounds, message) in [
        ("both : 3 2", "below the lower"),
        ("both : 1 x", "or `inf`"),
        ("boht : 1 2", "did you mean"),
        ("a both a : 1 2", "twice"),
    ] {
        sandbox.write("bad.sup", sandbox.read("m.sup").replace("both : 2 2", bounds));
        sandbox.run("synth bad.sup").exits(2).says(message).says("bad.sup:3:");
    }
}

#[test]
fn one_command_goes_from_requirements_to_hdl() {
    let sandbox = case("tests/models/agv.sup");
    sandbox.run("build m.sup -o out").ok().says("synthesised modular, reduced supervisors");
    sandbox.run("verify out --sim icarus,ghdl").ok();
    assert_eq!(
        sandbox.run("check out/reference/model.sup --json").ok().json()["properties"]["nonblocking"],
        json!({"holds": true})
    );
    sandbox.write("both.sup", sandbox.read("out/reference/model.sup") + "spec Stop {\ninitial 0\nalphabet 10\n}");
    sandbox.run("build both.sup -o out").ok().says("using the supervisors");
}

#[test]
fn where_no_supervisor_exists_the_cause_is_shown() {
    let plant = "controllable c\nuncontrollable u v\nplant P {\ninitial 0\n0 -> 1 : u\n1 -> 2 : v\n2 -> 0 : c\n}\n";
    for (spec, cause) in [
        ("alphabet v", "after `u`, the uncontrollable event `v` can occur, but spec `S` blocks it"),
        ("x -> y : v\nforbidden y", "after `u v`, spec `S` is in the forbidden state `y`"),
        ("x -> y : v\ny -> y : v\nmarked x", "after `u v`, no marked state can be reached"),
        ("x -> x : v\nalphabet tick c", "the specs block `tick`"),
    ] {
        let sandbox = Sandbox::with_model(&format!("{plant}spec S {{\ninitial x\n{spec}\n}}"));
        assert_eq!(sandbox.run("synth m.sup -o s.sup --json").exits(1).says(cause).json()["supervisors"], json!([]));
        sandbox.run("build m.sup -o out").exits(1).says("no supervisor exists");
        assert!(!sandbox.path("s.sup").exists());
    }
}

#[test]
fn a_limit_ends_in_advice() {
    let sandbox = Sandbox::with_model(&families::transfer(6));
    sandbox.run("synth m.sup --engine explicit --max-states 10000").exits(3).says("--max-states");
    sandbox.run("synth m.sup --engine explicit --max-memory 16").exits(3).says("--max-memory");
    sandbox.run("check m.sup --engine explicit --max-states 100").exits(3);
    sandbox.run("synth m.sup --modular --reduce").ok();
    sandbox.run("synth m.sup -o m.sup --force").exits(2).says("is the input too");
    sandbox.run("synth m.sup --modular -o s.sup").ok();
    sandbox.write("top.sup", "include \"s.sup\"\n");
    for command in ["sim s.sup --vcd s.sup", "convert top.sup -o s.sup", "synth top.sup -o s.sup"] {
        sandbox.run(command).exits(2).says("is the input too");
    }
}

#[test]
fn the_timed_plant_of_a_signal_is_written_with_its_supervisor() {
    let sandbox = Sandbox::with_model("input a\ninitially a-\nbounds a+ : 2 3\n");
    synth(&sandbox, "");
    assert_eq!(sandbox.run("check s.sup --json").json()["properties"]["controllable"], json!({"holds": true}));
}

#[test]
fn a_model_stays_timed_when_only_a_spec_knows_tick() {
    let automata = "supervisor S {\ninitial p\np -> p : a b\n}\nspec E {\ninitial p\np -> p : tick\n}\n";
    let sandbox = Sandbox::with_model(&format!("controllable a b\n{automata}"));
    sandbox.write("both", "a b\n");
    sandbox.run("build m.sup -o out --unspecified free --stimulus both").ok();
    sandbox.run("verify out --sim icarus --stimulus both").ok();
}

#[test]
fn an_option_of_another_method_is_named_alone() {
    let sandbox = Sandbox::with("examples/small_factory.sup");
    sandbox.run("synth small_factory.sup --strings").exits(2).says("has no --strings").never_says("--reduce");
}
