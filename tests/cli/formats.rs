//! Other tools' files: what they mean, what is refused, and the way back.

use serde_json::{Value, json};

use crate::common::{Output, Sandbox, files_in, project};

fn samples() -> Sandbox {
    let sandbox = Sandbox::new();
    files_in(&project("tests/formats")).iter().for_each(|path| _ = sandbox.copy(path));
    sandbox
}

fn as_sup(sandbox: &Sandbox, arguments: &str) -> String {
    sandbox.run(&format!("convert {arguments} -o as.sup")).ok();
    sandbox.read("as.sup")
}

fn column(output: Output, list: &str, key: &str) -> Vec<Value> {
    output.ok().json()[list].as_array().unwrap().iter().map(|entry| entry[key].clone()).collect()
}

#[test]
fn formats_mix_and_are_known_by_content_wherever_they_lie() {
    let sandbox = samples();
    sandbox.write("Größe 2/M.SUP", sandbox.read("machine.nza"));
    sandbox.write("all.TXT", "include \"Größe 2/M.SUP\" as plant\ninclude line.cif\n");
    let roles = column(sandbox.run("info all.TXT mach1.ads --spec machine.wmod --json"), "automata", "role");
    assert_eq!(roles, ["plant", "spec", "plant", "plant", "supervisor", "spec"]);
}

#[test]
fn tct_numbers_keep_their_meaning() {
    let sandbox = samples();
    let info = sandbox.run("info mach1.ads --json").ok().json();
    assert_eq!((&info["controllable"], &info["uncontrollable"]), (&json!(["11", "13"]), &json!(["10", "12"])));
    sandbox.write("t.ads", "States size\n2\n\nMarker States:\n0 1\n\nVocal States:\n\nTransitions:\n0 0 0 0 11 1\n1 0 0\n\nForcible events:\n11\n");
    assert!(as_sup(&sandbox, "t.ads --tct-tick").contains("1 -> 0 : tick"));
    sandbox.run("build t.ads -o out").exits(2).says("--tct-tick");
    assert!(as_sup(&sandbox, "t.ads --plant mach1.ads --tct-tick --tct-block-absent").contains("alphabet 10 12 13"));
}

#[test]
fn cif_definitions_give_fresh_events_to_each_instance() {
    let model = as_sup(&samples(), "line.cif");
    for line in [
        "controllable stop first.start\n",
        "alphabet stop\n",
        "empty -> end : first.done\n",
        "plant second {",
        "idle -> idle : stop\n",
    ] {
        assert!(model.contains(line), "{line} is not in {model}");
    }
}

#[test]
fn variables_loops_and_instances_build_with_the_users_event_names() {
    let sandbox = samples();
    // Levels 0..=2 and 0..=3 with the valve shut; it opens at (1, 3), (2, 2) and (2, 3).
    assert_eq!(column(sandbox.run("synth tanks.wmod --json"), "supervisors", "states"), [12 + 3]);
    sandbox.run("build tanks.wmod -o out").ok();
    assert_eq!(sandbox.read_json("out/manifest.json")["outputs"]["T[2].fill"], "en_T_2_fill");
    sandbox.write("in.stim", "\"T[1].fill\"\n".repeat(2) + &"\"T[2].fill\"\n".repeat(2));
    let enabled = column(sandbox.run("sim tanks.wmod --stimulus in.stim --json"), "trace", "enabled");
    assert_eq!(enabled[3..], [json!(["T[2].fill"]), json!(["open", "T[2].fill"])]);
    assert!(as_sup(&sandbox, "tank.wmod").contains("\nmarked when "));
}

#[test]
fn a_plant_that_reads_a_specs_variable_does_not_take_on_its_restriction() {
    let edge = |event: &str, block: &str| {
        format!(
            "<Edge Source='s' Target='s'><LabelBlock><SimpleIdentifier Name='{event}'/></LabelBlock><GuardActionBlock>{block}</GuardActionBlock></Edge>"
        )
    };
    let component = |kind: &str, edges: String| {
        format!(
            "<SimpleComponent Kind='{kind}' Name='{kind}'><Graph><NodeList><SimpleNode Initial='true' Name='s'/></NodeList><EdgeList>{edges}</EdgeList></Graph></SimpleComponent>"
        )
    };
    let test = |operator: &str, value: u8| {
        format!(
            "<BinaryExpression Operator='{operator}'><SimpleIdentifier Name='n'/><IntConstant Value='{value}'/></BinaryExpression>"
        )
    };
    let sandbox = Sandbox::new();
    let variable = "<VariableComponent Name='n'><VariableRange><BinaryExpression Operator='..'><IntConstant Value='0'/><IntConstant Value='3'/></BinaryExpression></VariableRange>";
    let module = format!(
        "<Module><EventDeclList><EventDecl Kind='UNCONTROLLABLE' Name='u'/></EventDeclList><ComponentList>{variable}<VariableInitial>{}</VariableInitial></VariableComponent>{}{}</ComponentList></Module>",
        test("==", 0),
        component("PLANT", edge("u", &format!("<Guards>{}</Guards>", test("&lt;", 2)))),
        component(
            "SPEC",
            edge("u", &format!("<Guards>{}</Guards><Actions>{}</Actions>", test("==", 0), test("+=", 1)))
        ),
    );
    sandbox.write("m.wmod", module);
    sandbox.run("synth m.wmod").exits(1).says("after `u`, the uncontrollable event `u` can occur");
}

#[test]
fn a_blocked_event_stays_disabled_unless_a_transition_has_it() {
    let sandbox = samples();
    sandbox.edit(
        "machine.wmod",
        "</EventDeclList>",
        "<EventDecl Kind=\"CONTROLLABLE\" Name=\"never\"/></EventDeclList>",
    );
    sandbox.edit(
        "machine.wmod",
        "<Graph>",
        "<Graph><LabelBlock><SimpleIdentifier Name=\"start\"/><SimpleIdentifier Name=\"never\"/></LabelBlock>",
    );
    assert_eq!(column(sandbox.run("sim machine.wmod --ticks 0 --json"), "trace", "enabled"), [json!(["start"])]);
    sandbox.edit("machine.wmod", "<SimpleIdentifier Name=\":accepting\"/>", "<SimpleIdentifier Name=\":forbidden\"/>");
    let model = as_sup(&sandbox, "machine.wmod");
    assert!(model.contains("forbidden idle") && !model.contains("marked"), "{model}");
}

#[test]
fn names_that_an_editor_would_forbid_stay_apart() {
    let sandbox = samples();
    sandbox.write(
        "m.wmod",
        sandbox
            .read("machine.wmod")
            .replace("start", "a1:1")
            .replace("fertig für", "a1_1")
            .replace("\"machine\"", "\"Valve B\""),
    );
    sandbox.run("build m.wmod -o out").ok();
    assert_eq!(sandbox.read_json("out/manifest.json")["inputs"], json!({"a1:1": "ev_a1_1_2", "a1_1": "ev_a1_1"}));
    sandbox.run("verify out --sim icarus,ghdl").ok();
}

#[test]
fn an_imported_supervisor_that_blocks_is_caught() {
    let sandbox = samples();
    sandbox.write("dead.fsm", "2\n\na\t1\t1\nstart\tb\tc\to\n\nb\t0\t0\n");
    sandbox.write("one.sup", "plant One {\ninitial only\n}");
    sandbox
        .run("build dead.fsm one.sup --plant machine.fsm -o out")
        .exits(1)
        .says("fails `nonblocking`")
        .says("after: start");
    assert_eq!(
        column(sandbox.run("sim dead.fsm one.sup --structure central --ticks 0 --json"), "trace", "states"),
        [json!({"Central": "a.only"})]
    );
}

#[test]
fn a_chain_of_a_hundred_thousand_states_is_no_deeper_than_a_short_one() {
    let sandbox = Sandbox::with_model(&crate::common::families::chain(100_000).replace("supervisor", "plant"));
    sandbox.run("convert m.sup -o m.gen").ok();
    assert_eq!(column(sandbox.run("synth m.gen --minimize --json"), "supervisors", "states"), [100_000]);
    sandbox.run("check m.gen").ok();
}

#[test]
fn automata_are_chosen_and_given_roles() {
    let sandbox = Sandbox::with("examples/small_factory.sup");
    let names =
        |options: &str| column(sandbox.run(&format!("info small_factory.sup --json {options}")), "automata", "name");
    assert_eq!(names("--only M*,Buffer --skip M2"), ["M1", "Buffer"]);
    assert_eq!(
        column(sandbox.run("info small_factory.sup --role Buffer=supervisor --json"), "automata", "role"),
        ["plant", "plant", "supervisor", "spec"]
    );
    assert_eq!(
        sandbox.run("info small_factory.sup --only M1 --json").json()["controllable"],
        json!(["start1", "repair1"])
    );
    sandbox.run("info small_factory.sup --skip Bufer").exits(2).says("did you mean `Buffer`");
}

#[test]
fn what_cannot_be_honoured_is_described_by_info_and_refused_by_name() {
    for (file, from, to, message, line) in [
        ("machine.wmod", "<NodeList>", "<NodeList><OddNode Name=\"g\"/>", "unknown element `<OddNode>`", 12),
        ("machine.wmod", "<EventDeclList>", "<OddList/><EventDeclList>", "unknown element `<OddList>`", 4),
        ("machine.wmod", "SUPERVISOR", "PROPERTY", "kind `PROPERTY`", 10),
        ("machine.wmod", "\"büsy\"><P", "\"büsy\" Initial=\"true\"><P", "more than one initial state", 14),
        ("tank.wmod", "\"+=\"", "\"*=\"", "unknown operator `*=`", 15),
        ("tank.wmod", "\"==\"", "\"&lt;=\"/><X", "not well-formed", 0),
        ("tank.wmod", "\"==\"", "\"!=\"", "exactly one initial value", 23),
        (
            "tank.wmod",
            "<BinaryExpression Operator=\"..\"><IntConstant Value=\"0\"/><SimpleIdentifier Name=\"size\"/></BinaryExpression>",
            "<EnumSetExpression/>",
            "has no values",
            23,
        ),
        ("tanks.wmod", "\"shut\"/></Bin", "\"shutt\"/></Bin", "`shutt` is no variable", 30),
        ("tanks.wmod", "ModuleName=\"tank\"", "ModuleName=\"gone\"", "module `gone` is missing", 8),
        ("machine.supremica", "label=\"start\"", "label=\"start\" prioritized=\"false\"", "prioritized", 4),
        ("machine.xmd", "<marked/>", "<timed/>", "unknown element `<timed>`", 4),
        ("machine.xml", "name=\"start\"", "name=\"\"", "has no name", 6),
        ("machine.fsm", "c\to", "c\to\t0.5", "probabilities", 4),
        ("machine.fsm", "fertig für", "start", "both controllable and uncontrollable", 7),
        ("machine.fsm", "1\t1\n", "1\t2\nstart\tidle\tc\to\n", "nondeterministic", 5),
        ("mach1.ads", "Vocal states:", "Vocal states:\n1 10", "vocal states", 12),
        ("line.cif", "edge halt;", "edge tau;", "`tau`, or an edge without an event, is outside", 18),
        (
            "line.cif",
            "controllable stop;",
            "controllable stop; cont t der 1.0;",
            "a continuous variable is outside",
            11,
        ),
        (
            "line.cif",
            "controllable stop;",
            "controllable stop; func int f(): return 1; end",
            "a function is outside",
            11,
        ),
    ] {
        let sandbox = samples();
        sandbox.edit(file, from, to);
        sandbox.run(&format!("info {file}")).exits(if line == 0 { 2 } else { 0 }).says(message);
        sandbox.run(&format!("build {file} -o out")).exits(2).says(message).says(&if line == 0 {
            file.to_owned()
        } else {
            format!("{file}:{line}:")
        });
    }
    let sandbox = samples();
    sandbox.edit("machine.fsm", "uc\to", "uc\tuo");
    sandbox
        .run("build machine.fsm -o out")
        .fails()
        .says("reacts to the unobservable event `fertig für`")
        .says("machine.fsm:7:");
    sandbox.write("other.sup", "uncontrollable start");
    sandbox.run("build machine.xml other.sup -o out").exits(2).says("other.sup:1:").says("machine.xml:6:");
}

#[test]
fn formats_without_a_reader_are_recognised() {
    let sandbox = Sandbox::new();
    for (content, advice) in [
        (&b"<?xml version='1.0'?><DES><Header/></DES>"[..], "DESpot"),
        (b"CTCT\x1a\x01\0\0\0\x03\0\0", "not a text file"),
        (b"\x84\xa4name", "cut short or damaged"),
        (b"<Project><VariablePool/></Project>", "DESTool project"),
        (b"<Snoopy version='2'/>", "Snoopy's own files"),
        (b".model m\n.inputs a\n.outputs b\n.names a b\n1 1\n.end", "a netlist, with no state table"),
        (b"", "no states"),
    ] {
        sandbox.write("m.des", content);
        sandbox.run("build m.des -o out").exits(2).says(advice);
    }
}

#[test]
fn input_past_a_limit_is_refused() {
    let sandbox = samples();
    let edited = |file: &str, from: &str, to: &str| sandbox.read(file).replace(from, to);
    (0..40).for_each(|level| sandbox.write(&format!("{level}.sup"), format!("include \"{}.sup\"", level + 1)));
    for (text, status, message) in [
        ("include \"0.sup\"".to_owned(), 3, "nested deeper than the limit of 32"),
        ("<Module>".repeat(100_000), 3, "limit of 500"),
        ("{".repeat(100_000), 3, "limit of 500"),
        ("<!DOCTYPE a [<!ENTITY x \"y\">]><Module>&x;</Module>".to_owned(), 2, "entity declarations"),
        (
            edited(
                "tanks.wmod",
                "Value=\"2\"/></BinaryExpression><Comp",
                "Value=\"2000000000\"/></BinaryExpression><Comp",
            ),
            3,
            "expand past the limit",
        ),
        (edited("tanks.wmod", "ModuleName=\"tank\"", "ModuleName=\"m\""), 2, "instantiates itself"),
        (edited("tank.wmod", "Value=\"2\"", "Value=\"900000\""), 3, "unfolding the variables"),
        (edited("tank.wmod", "Value=\"2\"", "Value=\"9000000000\""), 3, "values a variable"),
        (edited("mach1.ads", "\n3\r", "\n3000000000\r"), 3, "limit of"),
    ] {
        sandbox.write("m.wmod", text);
        sandbox.run("convert m.wmod -o x.gen").exits(status).says(message);
    }
    std::fs::File::create(sandbox.path("huge")).unwrap().set_len(300 << 20).unwrap();
    sandbox.run("info huge").exits(3).says("256 MiB");
}

const TRICKY: &str = "uncontrollable unused \"~41%\"\ncontrollable b a\nunobservable unused\nspec \"sup(A||B) [minstate]\" {\nstates lone\ninitial 2\nmarked\n\
                      forbidden \"x#1\"\nalphabet b\n2 -> \"x#1\" : a, tick, \"~41%\"\n}\n";

#[test]
fn round_trips_lose_nothing() {
    let sandbox = Sandbox::with_model(TRICKY);
    let others = [
        "hdl-tests/awkward_names.sup",
        "hdl-tests/reserved_words.sup",
        "examples/fms.sup",
        "examples/small_factory.sup",
    ]
    .map(|path| sandbox.copy(&project(path)));
    for model in others.iter().map(String::as_str).chain(["m.sup"]) {
        let original = as_sup(&sandbox, model);
        for trip in ["t.sup", "t.gen", "t.WMOD"] {
            sandbox.run(&format!("convert {model} -o {trip}")).ok();
            // Only `.sup` has goals.
            let kept = if trip == "t.sup" { original.clone() } else { original.replace("goal 964 966\n", "") };
            assert_eq!(as_sup(&sandbox, trip), kept, "{model} by way of {trip}");
        }
    }
    sandbox.run("convert m.sup -o t.png").exits(2).says("--to");
    sandbox.write("mine.gen", "my own");
    sandbox.run("convert m.sup -o mine.gen").exits(2).says("did not write it");
}

#[test]
fn libfaudes_and_graphviz_read_what_we_write() {
    let sandbox = Sandbox::with_model(TRICKY);
    sandbox.copy(&project("hdl-tests/awkward_names.sup"));
    sandbox.copy(&project("scripts/libfaudes.py"));
    sandbox.run("convert m.sup -o one.gen").ok();
    sandbox.run("convert awkward_names.sup -o two.gen").ok();
    let python = project("target/python/bin/python");
    let sizes =
        Output::of(sandbox.command(python.to_str().unwrap()).args(["libfaudes.py", "sizes", "one.gen", "two.gen"]))
            .ok();
    sizes.says("sup(A||B) [minstate] 4 2 3 3 0\nentity 12 6 5 12 5\nEntity 2 1 2 3 2\n");
    sandbox.run("convert awkward_names.sup -o g.dot").ok();
    sandbox.shell("dot -Tsvg g.dot").ok().says("&lt;b&gt;&amp;$(x)*/").never_says("Warning");
}
