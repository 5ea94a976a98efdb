//! Plain state machines and KISS2.

use itertools::Itertools;

use crate::common::{Sandbox, faults, files_in, shared};

const DETECTOR: &str = include_str!("../../examples/detector.sup");

/// The outputs that are high at each tick.
fn outputs(sandbox: &Sandbox, arguments: &str) -> Vec<String> {
    let trace = sandbox.run(&format!("sim {arguments} --stimulus s --json")).ok().json()["trace"].clone();
    trace.as_array().unwrap()[1..]
        .iter()
        .map(|entry| entry["enabled"].as_array().unwrap().iter().map(|name| name.as_str().unwrap()).join(" "))
        .collect()
}

#[test]
fn the_detector_finds_its_pattern() {
    let (sandbox, bits) = (Sandbox::with_model(DETECTOR), "0110110011101010011000");
    sandbox.write("s", bits.replace('0', "-\n").replace('1', "bit\n"));
    assert_eq!(
        outputs(&sandbox, "m.sup"),
        (1..=bits.len()).map(|end| if bits[..end].ends_with("110") { "alarm" } else { "" }).collect_vec()
    );
}

#[test]
fn bad_machines_are_explained() {
    for (from, to, status, message) in [
        ("idle when !bit", "idle when 1", 1, "both hold for bit=1"),
        (
            "idle -> seen1 when bit",
            "idle -> seen1 when bit\nidle -> seen1 : alarm",
            1,
            "disagree on the output `alarm`",
        ),
        ("when bit", "when bat", 2, "did you mean `bit`"),
        ("when bit", "when (bit", 2, "expected `)`"),
        (": alarm", ": bit", 2, "`bit` is no output"),
        ("initial idle", "", 2, "no initial state"),
        ("initial idle", "initial idle\nstate lost", 0, "left out: lost"),
    ] {
        Sandbox::with_model(&DETECTOR.replacen(from, to, 1)).run("build m.sup -o out").exits(status).says(message);
    }
    for (from, to, message) in [
        (".p 5", ".p 6", "may be cut short"),
        ("01 armed", "0 armed", "no row of the machine"),
        (".s 3", ".r ajar", "names no state"),
    ] {
        let sandbox = Sandbox::with("tests/formats/lock.kiss2");
        sandbox.edit("lock.kiss2", from, to);
        sandbox.run("info lock.kiss2").exits(2).says(message);
    }
}

#[test]
fn minimising_merges_equivalent_states_and_keeps_the_behaviour() {
    let sandbox = Sandbox::with_model(
        &DETECTOR.replace("seen110 -> idle when !bit", "seen110 -> again when !bit\nagain -> seen1 when bit"),
    );
    sandbox.run("build m.sup -o plain").ok().says("5 states");
    sandbox.run("build m.sup -o out --minimize").ok().says("merged: idle = again").says("4 states");
    sandbox.run("verify out --sim icarus").ok();
    sandbox.run("verify plain --formal --ticks 0 --dut out/rtl/m_detector.v --dut out/rtl/m.v").ok().says("proven");
}

/// The table read row by row: under `hold` an open next state stays and an open output is 0.
fn follow_table(text: &str, ticks: usize) -> (String, Vec<String>) {
    let lines = text.lines().map(|line| line.split_whitespace().collect_vec()).collect_vec();
    let rows = lines.iter().filter(|words| words.len() == 4 && !words[0].starts_with(['.', '#'])).collect_vec();
    let named = lines
        .iter()
        .filter(|words| words.first() == Some(&".r"))
        .map(|words| words[1])
        .chain(rows.iter().flat_map(|row| [row[1], row[2]]));
    let (mut state, mut random) = (named.into_iter().find(|name| *name != "*").unwrap(), fastrand::Rng::with_seed(5));
    let (mut stimulus, mut expected) = (String::new(), Vec::new());
    for _ in 0..ticks {
        let own = rows.iter().filter(|row| [state, "*"].contains(&row[1])).collect_vec();
        let pattern = random.choice(&own).map_or(rows[0][0], |row| row[0]);
        let bits = pattern.chars().map(|bit| if bit == '-' { random.bool() } else { bit == '1' }).collect_vec();
        let holding = own
            .iter()
            .filter(|row| row[0].chars().zip(&bits).all(|(test, &bit)| test == '-' || (test == '1') == bit))
            .collect_vec();
        let high = bits.iter().positions(|&bit| bit).map(|bit| format!("x{bit}")).join(" ");
        stimulus += &format!("{}\n", if high.is_empty() { "-" } else { &high });
        expected.push(
            (0..rows[0][3].len())
                .filter(|&bit| holding.iter().any(|row| row[3].as_bytes()[bit] == b'1'))
                .map(|bit| format!("y{bit}"))
                .join(" "),
        );
        state = holding.iter().map(|row| row[2]).find(|&next| next != "*").unwrap_or(state);
    }
    (stimulus, expected)
}

#[test]
fn kiss2_machines_follow_their_tables_before_and_after_a_round_trip() {
    let public = shared("corpus/kiss2").map(|folder| files_in(&folder)).unwrap_or_default();
    for path in public
        .into_iter()
        .filter(|path| path.extension().is_some_and(|kind| kind == "kiss2"))
        .chain([crate::common::project("tests/formats/lock.kiss2")])
    {
        let sandbox = Sandbox::new();
        let file = sandbox.copy(&path);
        let (stimulus, expected) = follow_table(&sandbox.read(&file), 300);
        sandbox.write("s", stimulus);
        sandbox.run(&format!("convert {file} -o back.kiss2")).ok();
        sandbox.run(&format!("build {file} -o out --lang verilog")).ok();
        for model in ["back.kiss2", "out/reference/model.sup"] {
            assert_eq!(outputs(&sandbox, model), expected, "{file} as {model}");
        }
        sandbox.run("verify out --sim icarus --ticks 300").ok();
    }
}

#[test]
fn mealy_outputs_reach_the_pins() {
    let sandbox = Sandbox::with_model(include_str!("../../hdl-tests/vending.sup"));
    for policy in ["hold", "free"] {
        sandbox.run(&format!("build m.sup -o out --board icestick --unspecified {policy}")).ok();
        sandbox.run("verify out --sim icarus,ghdl").ok().says("icarus-wrapper");
    }
}

#[test]
fn a_machine_with_no_step_is_no_kiss2_table() {
    let sandbox = Sandbox::with_model("input a\noutput b\nfsm M {\npartial\ninitial s\n}\n");
    sandbox.run("convert m.sup -o m.kiss2").exits(2).says("at least one step");
}

#[test]
fn any_in_a_kiss2_table_is_every_state() {
    let sandbox = faults("verdicts");
    sandbox.run("build any.kiss2 -o out").ok().says("2 states");
    sandbox.write("s", "-\nx0\n-\n-\n");
    assert_eq!(outputs(&sandbox, "any.kiss2"), ["", "", "", "y0"]);

    sandbox.write("m.sup", "input a\noutput y\nfsm M {\ninitial ANY\nANY -> b when a\nb -> ANY when a : y\n}");
    sandbox.run("convert m.sup -o back.kiss2").ok();
    sandbox.write("s", "a\na\na\n");
    assert_eq!(outputs(&sandbox, "back.kiss2"), ["", "y", ""]);
}
