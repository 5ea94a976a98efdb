use serde_json::{Value, json};

use crate::common::Sandbox;

fn info(text: &str) -> Value {
    let sandbox = Sandbox::new();
    sandbox.write("g.gen", text);
    sandbox.run("info g.gen --json").ok().json()
}

#[test]
fn both_flavours_build_the_same_hardware() {
    let sandbox = Sandbox::with("hdl-tests/machine.gen");
    let xml = r#"<?xml version="1.0"?><!DOCTYPE System SYSTEM "system.dtd"><Generator name="machine" ftype="System">
        <Alphabet><Event name="start"><Controllable/></Event><Event name="done"/>
        <Event name="break"><Controllable value="false"/></Event><Event name="repair"><Controllable/></Event></Alphabet>
        <StateSet><State id="1" name="idle"><Initial/><Marked/></State><State id="5" name="busy"/><State id="3" name="down"/></StateSet>
        <!-- a comment --><TransitionRelation><Transition x1="1" event="start" x2="5"/><Transition x1="5" event="done" x2="1"/>
        <Transition x1="5" event="break" x2="3"/><Transition x1="3" event="repair" x2="1"/></TransitionRelation></Generator>"#;
    sandbox.write("xml/machine.gen", xml);
    sandbox.run("build machine.gen -o a").ok();
    sandbox.run("build xml/machine.gen -o b").ok();
    for folder in ["rtl", "tb"] {
        assert!(sandbox.snapshot(&format!("a/{folder}")) == sandbox.snapshot(&format!("b/{folder}")), "{folder}");
    }
}

#[test]
fn a_quoted_number_is_a_name_and_a_bare_one_an_index() {
    let text = r#"<Generator> <States> "2" 2 x#7 <Consecutive> 8 9 </Consecutive> </States>
        <T> "2" a&lt; 2  1 a&lt; 2  2 b x  7 b 0x8 </T> <I> "2" </I> <M> <Consecutive> 7 9 </Consecutive> </M> </Generator>"#;
    let info = info(text);
    assert_eq!(info["uncontrollable"], json!(["a<", "b"]));
    assert_eq!(["states", "transitions", "marked"].map(|key| info["automata"][0][key].clone()), [5, 3, 3]);
}

#[test]
fn options_combine_and_lower_case_clears() {
    let info = info("<Generator> g <Alphabet> a +CF+ b +Cc+ c 0x3 d 0x2 e +UC+ </Alphabet> <I> 1 </I> </Generator>");
    assert_eq!(info["controllable"], json!(["a", "c", "e"]));
}

#[test]
fn an_event_is_controllable_if_any_file_or_the_option_says_so() {
    let sandbox = Sandbox::with("hdl-tests/machine.gen");
    sandbox.write("s.gen", "<Generator> <T> 1 start 2 2 done 1 </T> <I> 1 </I> </Generator>");
    let info = sandbox.run("info s.gen --plant machine.gen --controllable done --json").ok().json();
    assert_eq!(info["controllable"], json!(["start", "done", "repair"]));
    sandbox.run("info s.gen --controllable strat").exits(2).says("did you mean `start`");
}

#[test]
fn a_malformed_generator_is_refused_at_its_line() {
    let sandbox = Sandbox::with("hdl-tests/machine.gen");
    let good = sandbox.read("machine.gen");
    for (from, to, message, line) in [
        ("busy done idle", "busy finish idle", "undeclared event `finish`", 7),
        ("busy done idle", "busy done gone", "undeclared state \"gone\"", 7),
        ("busy down </States>", "busy down 0 </States>", "index 0", 4),
        ("busy down </States>", "busy down 2 </States>", "already taken", 4),
        ("down repair idle", "down repair", "expected a state", 10),
        ("</Generator>", "", "never closed", 1),
        ("busy done idle", "busy done idle busy done down", "nondeterministic", 7),
        ("<InitStates> idle", "<InitStates>", "no initial state", 1),
        ("busy done idle", "busy done idle <Timing> </Timing>", "uses clocks", 7),
    ] {
        sandbox.write("g.gen", good.replace(from, to));
        sandbox.run("build g.gen -o out").exits(2).says(message).says(&format!("g.gen:{line}:"));
    }
    sandbox.write("g.gen", "<Generator><States><Consecutive> 1 99999999999 </Consecutive></States></Generator>");
    sandbox.run("info g.gen").exits(3).says("limit");
}
