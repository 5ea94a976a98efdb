use itertools::Itertools;
use serde_json::{Value, json};

use crate::common::Sandbox;

fn codes(sandbox: &Sandbox, options: &str) -> Value {
    sandbox.run(&format!("build m.sup -o out {options}")).ok();
    sandbox.read_json("out/manifest.json")["machines"][0]["codes"].clone()
}

const FORK: &str = "controllable a b\nsupervisor S {\nstates deep x y root lost\ninitial root\nroot -> y : b\nroot -> x : a\nx -> deep : a\nlost -> x : a\n}";

#[test]
fn binary_is_breadth_first_in_the_order_written() {
    let sandbox = Sandbox::with_model(FORK);
    assert_eq!(codes(&sandbox, ""), json!({"root": "00", "y": "01", "x": "10", "deep": "11"}));
    assert_eq!(
        codes(&sandbox, "--encoding one-hot"),
        json!({"root": "0001", "y": "0010", "x": "0100", "deep": "1000"})
    );
}

#[test]
fn gray_flips_one_bit_a_step_round_a_ring_with_shortcuts() {
    let ring = (0..8)
        .map(|state| format!("{state} -> {} : skip\n{state} -> {} : next\n", (state + 3).min(8) % 8, (state + 1) % 8))
        .join("");
    let codes = codes(
        &Sandbox::with_model(&format!("controllable skip next\nsupervisor S {{\ninitial 0\n{ring}}}")),
        "--encoding gray",
    );
    let code = |state: usize| u8::from_str_radix(codes[(state % 8).to_string()].as_str().unwrap(), 2).unwrap();
    assert_eq!((0..8).map(|state| (code(state) ^ code(state + 1)).count_ones()).collect_vec(), [1; 8]);
}

#[test]
fn a_users_codes_reach_the_hardware() {
    let sandbox = Sandbox::with_model(FORK);
    for words in [["110", "011", "101", "000"], ["0100", "0001", "1000", "0010"]] {
        let [root, y, x, deep] = words;
        sandbox.write("codes.toml", format!("[S]\nroot = \"{root}\"\ny = \"{y}\"\nx = \"{x}\"\ndeep = \"{deep}\"\n"));
        assert_eq!(codes(&sandbox, "--codes codes.toml"), json!({"root": root, "y": y, "x": x, "deep": deep}));
        sandbox.run("verify out --sim icarus,ghdl").ok();
    }
}

#[test]
fn a_faulty_code_map_is_refused_at_its_line() {
    let sandbox = Sandbox::with_model(FORK);
    for (from, to, message, line) in [
        ("\"01\"", "\"00\"", "share the code 00", 3),
        ("\"01\"", "\"1\"", "has 1 bit,", 3),
        ("\"01\"", "\"2\"", "not a code", 3),
        ("\"01\"", "01", "error", 3),
        ("deep = \"11\"", "", "no code is given for `deep`", 1),
        ("deep", "depe", "did you mean `deep`", 5),
        ("[S]", "[T]", "no machine is called `T`", 1),
    ] {
        sandbox.write("codes.toml", "[S]\nroot = \"00\"\ny = \"01\"\nx = \"10\"\ndeep = \"11\"\n".replace(from, to));
        sandbox
            .run("build m.sup -o out --codes codes.toml")
            .exits(2)
            .says(message)
            .says(&format!("codes.toml:{line}:"));
    }
}
