//! What `verify` says of the steps that its stimulus has not taken.

use serde_json::json;

use crate::common::{Sandbox, files_in, shared};

/// `Never` blocks `c`, so `Main` cannot take two of its four steps, nor reach `r`.
const MODEL: &str = "controllable a b c
    supervisor Main {\ninitial p\np -> q : a\nq -> p : b\nq -> r : c\nr -> p : a\n}
    supervisor Never {\ninitial s\nalphabet c\n}";

#[test]
fn missed_steps_are_told_from_impossible_ones_and_only_they_count() {
    let sandbox = Sandbox::with_model(MODEL);
    sandbox.write("s", "a\n");
    sandbox.run("build m.sup -o out").ok();

    let short = "verify out --sim icarus --stimulus s";
    let gaps = &sandbox.run(&format!("{short} --json")).ok().json()["unexercised"];
    assert_eq!(gaps["steps"], json!({ "missed": 1, "impossible": 2, "undecided": 0 }));
    assert_eq!(gaps["states"], json!({ "missed": 0, "impossible": 1, "undecided": 0 }));
    assert_eq!((&gaps["percent"], &gaps["untaken"]), (&json!(50.0), &json!(["Main: q -> p : b"])));

    sandbox
        .run(short)
        .ok()
        .says("not exercised: 3 steps (1 missed, 2 impossible")
        .says("leaves steps of the design untested");
    sandbox.run(&format!("{short} --min-coverage 50")).ok();
    sandbox.run(&format!("{short} --min-coverage 50.1%")).exits(1).says("coverage   FAIL: 50% of the possible steps");
    sandbox.run("verify out --sim icarus --undisturbed --min-coverage 100").ok().never_says("untested");
    sandbox.run("verify out --min-coverage 101").exits(2);
}

#[test]
fn a_guard_that_no_run_satisfies_is_impossible_and_one_out_of_reach_is_undecided() {
    let model = |most: usize| {
        format!(
            "input up\noutput y\nvariable n : 0..{most} = 0\nfsm F {{\ninitial a\nstate b : y
            a -> a when up & n < {most} - 1 do n := n + 2\na -> b when !up & n == 5\n}}"
        )
    };
    for (most, kind) in [(20, "impossible"), (100_000_000, "undecided")] {
        let sandbox = Sandbox::with_model(&model(most));
        sandbox.run("build m.sup -o out --no-check --ticks 5").ok();
        let gaps = &sandbox.run("verify out --sim icarus --ticks 30 --json").ok().json()["unexercised"];
        assert_eq!((&gaps["steps"][kind], &gaps["steps"]["missed"]), (&json!(1), &json!(0)), "{gaps}");
    }
}

#[test]
fn the_elevators_billions_of_states_are_no_obstacle() {
    let Some(folder) = shared("corpus/gen/FGDES-CompileDES/elevator/supervisors") else { return };
    let sandbox = Sandbox::new();
    let files: Vec<_> = files_in(&folder).iter().map(|path| sandbox.copy(path)).collect();
    sandbox.run(&format!("build {} -o out --lang verilog --ticks 1", files.join(" "))).ok();

    let steps = &sandbox.run("verify out --sim icarus --ticks 200 --json").ok().json()["unexercised"]["steps"];
    assert!(
        steps["undecided"] == 0 && steps["missed"].as_u64() > Some(0) && steps["impossible"].as_u64() > Some(0),
        "{steps}"
    );
}
