use serde_json::json;

use crate::common::{Sandbox, families, faults, files_in, shared};

const CYLINDERS: &str = include_str!("../../examples/two_cylinders.sup");

#[test]
fn the_example_gives_the_papers_table_2() {
    let models = [
        Some(CYLINDERS.to_owned()),
        shared("cases/two_mechanisms.sup").map(|path| std::fs::read_to_string(path).unwrap()),
    ];
    for sandbox in models.iter().flatten().map(|model| Sandbox::with_model(model)) {
        let net = sandbox.run("synth m.sup --json").ok().json();
        let table = json!([
            [-1, 0, 0, 1, 0, 0, 0, 0],
            [1, -1, 0, 0, 0, 0, 0, 0],
            [0, 1, -1, 0, 0, 0, 0, 0],
            [0, 0, 1, -1, 0, 0, 0, 0],
            [0, 0, 0, 0, -1, 0, 0, 1],
            [0, 0, 0, 0, 1, -1, 0, 0],
            [0, 0, 0, 0, 0, 1, -1, 0],
            [0, 0, 0, 0, 0, 0, 1, -1],
            [0, 1, 0, 0, -1, 0, 0, 0],
            [0, 0, -1, 0, 0, 1, 0, 0],
            [0, 0, 0, 1, 0, 0, -1, 0],
            [-1, 0, 0, 0, 0, 0, 0, 1]
        ]);
        assert_eq!([&net["incidence"], &net["marking"]], [&table, &json!([1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1])]);
        assert_eq!([&net["control_places"], &net["safe"], &net["live"]], [&json!(4), &json!(true), &json!(true)]);
        assert_eq!(net["transition_invariants"], json!([[1, 1, 1, 1, 1, 1, 1, 1]]));
        assert_eq!(sandbox.run("synth m.sup --reduce --json").ok().json()["control_places"], 2);
    }
}

#[test]
fn linked_pairs_need_no_control_place() {
    let model = CYLINDERS.replace("s3 : punch", "s3 : release").replace("s4 : release", "s4 : punch");
    assert_eq!(Sandbox::with_model(&model).run("synth m.sup --json").ok().json()["control_places"], 2);
}

#[test]
fn a_net_reads_back_from_sup_and_pnml() {
    for model in [CYLINDERS, include_str!("../../hdl-tests/buffer_net.sup")] {
        let sandbox = Sandbox::with_model(model);
        sandbox.run("synth m.sup -o net.sup").ok();
        sandbox.run("convert m.sup -o net.pnml").ok();
        sandbox.run("convert net.pnml -o back.sup").ok();
        let body = |file| sandbox.read(file).split_once('\n').unwrap().1.to_owned();
        assert_eq!(body("net.sup"), body("back.sup"));
        sandbox.run("convert net.sup -o net.dot").ok();
        sandbox.shell("dot -Tplain net.dot").ok().says("circle");
    }
}

#[test]
fn the_hardware_has_a_flip_flop_a_place_and_is_proven() {
    let sandbox = Sandbox::with_model(CYLINDERS);
    sandbox.write("io.toml", "fire = ['clamp', 'release', 'punch', 'retract']\nnever = ['punch_moving']\n[inputs.clamp_moving]\npin = 'pmod.1'\n[inputs.clamped]\npin = 'pmod.2'\n[inputs.released]\npin = 'pmod.3'\n[inputs.punched]\npin = 'pmod.4'\n[inputs.retracted]\npin = 'pmod.7'\n[outputs.valve]\npin = 'led.1'\nset = ['clamp']\nclear = ['release']\n[fault]\npin = 'led.5'\n");
    sandbox
        .run("build m.sup -o out --board icestick --io io.toml --unspecified fault")
        .ok()
        .says("12 flip-flops")
        .says("8/8 steps");
    sandbox.run("verify out --formal --sim icarus,ghdl").ok();
    sandbox.run("bitstream out").ok();
    sandbox.edit("out/rtl/m_cycle.v", " && c2_q", "");
    sandbox.run("verify out --formal --ticks 0").exits(1).says("differs");
    Sandbox::with_model(&families::mechanisms(200)).run("build m.sup -o out").ok().says("1200 flip-flops");
}

#[test]
fn dropped_replies_are_no_faults() {
    let sandbox = Sandbox::with_model(CYLINDERS);
    sandbox.write("s", "clamp_moving\nclamp punch_moving\nclamped\npunched\n");
    let trace = sandbox.run("sim m.sup --unspecified fault --stimulus s --json").ok().json()["trace"].clone();
    assert_eq!(
        [&trace[3]["enabled"], &trace[3]["fault"], &trace[4]["fault"]],
        [&json!(["punch"]), &json!(false), &json!(true)]
    );
}

#[test]
fn bad_models_are_explained() {
    for (from, to, status, message) in [
        (
            "s3 : punch",
            "s3 : retract",
            1,
            "after `clamp` it asks for `retract`, but plant `Punch` is then in state `up`",
        ),
        ("s3 : punch", "s3 : punched", 2, "names the expected event"),
        ("falling : punch_moving", "falling : clamp_moving", 1, "share the event"),
        ("falling -> down", "falling -> leaving", 1, "never comes to rest"),
        ("  down -> lifting", "  down -> up : punched\n  down -> lifting", 1, "can do both `punched` and `retract`"),
    ] {
        Sandbox::with_model(&CYLINDERS.replace(from, to)).run("build m.sup -o out").exits(status).says(message);
    }
    let net =
        |body: &str| Sandbox::with_model(&format!("controllable a b c\nnet N {{\nmarking p\np -> q : a\n{body}\n}}"));
    net("q -> r : b\nr -> q, heap : c")
        .run("build m.sup -o out")
        .exits(1)
        .says("unbounded: place `heap`")
        .says("after `a`, `b c` can be repeated");
    net("q -> r : b").run("check m.sup").exits(1).says("live: no").says("empty siphons: p, after `a`").says("deadlock");
    net("p -> r : a\nq -> p : b")
        .run("check m.sup")
        .ok()
        .says("live: no, `a(2)` can never fire at the start")
        .never_says("deadlock");
    net("p -> p, heap : a\nq -> p : b").run("build m.sup -o out").ok();
    net("q -> p : b").run("sim m.sup --mechanism").exits(1).says("no stable marking");
}

#[test]
fn public_nets_are_built_or_refused_by_name() {
    let Some(folder) = shared("corpus/pnml") else { return };
    for path in files_in(&folder).iter().filter(|path| path.extension().unwrap() == "pnml") {
        let sandbox = Sandbox::new();
        let file = sandbox.copy(path);
        let places = sandbox.run(&format!("info {file} --json")).ok().json()["controller"]["places"].clone();
        sandbox
            .run(&format!("info {file}"))
            .ok()
            .says(&format!(": {places} place{},", if places == 1 { "" } else { "s" }));
        let build = sandbox.run(&format!("build {file} -o out --lang verilog --controllable *"));
        if file == "ClientServer.pnml" {
            build.exits(2).says("coloured net");
        } else {
            build.ok();
            sandbox.run("verify out --sim icarus --ticks 300").ok();
        }
    }
}

#[test]
fn a_net_over_edges_builds_and_its_report_shows_a_deadlock() {
    let sandbox = Sandbox::with_model("input a\noutput y\nnet N {\nmarking p\np -> q : a+\nq -> r : y+\n}");
    sandbox.run("build m.sup -o out").ok();
    sandbox.run("report m.sup -o r.html --no-tools").ok();
    assert!(sandbox.read("r.html").contains("deadlock: the net can stop for good"));
}

#[test]
fn a_net_that_would_drop_a_plants_event_is_refused_with_the_counterexample() {
    let sandbox = faults("verdicts");
    let verdict = |options: &str| sandbox.run(&format!("check lost_event.sup --json {options}")).exits(1).json();
    let (petri, untimed) = (verdict(""), verdict("--method untimed"));
    for (field, value) in [("holds", json!(false)), ("counterexample", json!(["feed"])), ("event", json!("arrived"))] {
        assert_eq!([&petri, &untimed].map(|check| &check["properties"]["controllable"][field]), [&value; 2]);
    }
    assert_eq!([&petri["live"], &petri["deadlock"]], [&json!(null); 2]);
    sandbox.run("check lost_event.sup").exits(1).says("FAILS  controllable").never_says("live: yes");

    for command in ["build -o out", "synth -o net.sup", "convert -o net.pnml"] {
        sandbox.run(&format!("{command} lost_event.sup")).exits(1).says("fails `controllable`").says("after: feed");
    }
    for command in ["sim", "sim --mechanism", "info", "report --no-tools -o r.html"] {
        sandbox.run(&format!("{command} lost_event.sup")).ok().says("warning: the model fails `controllable`");
    }
    assert!(sandbox.read("r.html").contains("FAILS  controllable"));
    sandbox.run("build lost_event.sup -o out --allow controllable").ok();

    sandbox.edit("lost_event.sup", "s3 : push\n  s3 -> s1 : arrived", "s3 : arrived\n  s3 -> s1 : push");
    sandbox.run("check lost_event.sup").ok().says("holds  controllable").says("live: yes");
}

#[test]
fn a_command_cannot_stay_enabled_on_a_machine_that_has_broken() {
    let model = "controllable go mend\nexpected done\nuncontrollable breaks
        plant M {\ninitial idle\nidle -> busy : go\nbusy -> idle : done\nidle -> down : breaks\ndown -> idle : mend\n}
        spec S {\ninitial a\na -> b : go\nb -> a : go\na -> c : breaks\nc -> a : mend\n}";
    Sandbox::with_model(model).run("build m.sup -o out").exits(1).says("`breaks` can occur").says("after: go done");
}

#[test]
fn a_start_button_that_no_plant_knows_earns_a_note() {
    let model = format!(
        "uncontrollable start\n{}",
        CYLINDERS.replace("s1 -> s2 : clamp", "s1 -> s0 : start\ns0 -> s2 : clamp")
    );
    Sandbox::with_model(&model).run("build m.sup -o out").ok().says("takes `start` only while it waits for it");
}

#[test]
fn what_the_markings_leave_open_is_no_pass() {
    let rings: String =
        (0..3).map(|n| format!("marking 70*p{n}\np{n} -> q{n} : a{n}\nq{n} -> p{n} : b{n}\n")).collect();
    let sandbox = Sandbox::with_model(&format!("controllable a0 a1 a2 b0 b1 b2\nnet N {{\n{rings}}}"));
    let check = sandbox.run("check m.sup --json").exits(3).says("limit of 200000 markings").json();
    assert_eq!([&check["live"], &check["deadlock"], &check["safe"]], [&json!(null); 3]);
}

#[test]
fn marked_states_and_unobservable_events_count_for_a_net_too() {
    let trapped = CYLINDERS
        .replace("s4 -> s1 : retract", "s4 -> s5 : retract\ns5 -> s2 : clamp")
        .replace("initial s1", "initial s1\nmarked s1");
    let sandbox = Sandbox::with_model(&trapped);
    for method in ["petri", "untimed"] {
        sandbox
            .run(&format!("check m.sup --method {method}"))
            .exits(1)
            .says("FAILS  nonblocking")
            .says("after: clamp\n");
    }
    sandbox.run("build m.sup -o out").exits(1).says("--allow nonblocking");
    Sandbox::with_model(&format!("{CYLINDERS}\nunobservable clamped"))
        .run("build m.sup -o out")
        .ok()
        .says("waits for the unobservable");
}

#[test]
fn tokens_on_several_lines_count_towards_one_limit() {
    let sandbox = Sandbox::with_model("controllable a\nnet N {\nmarking 40000*p\nmarking 40000*p\np -> : a\n}\n");
    sandbox.run("info m.sup").exits(3).says("m.sup:4:").says("tokens");
}
