use itertools::Itertools;

use crate::common::{Sandbox, families, files_in, project, shared};

fn cells(sandbox: &Sandbox, folder: &str, options: &str, kind: &str) -> usize {
    let log = sandbox.shell(&format!("yosys -p 'synth_ice40 {options} -top m' {folder}/rtl/*.v")).ok().stdout;
    let line = log.lines().rfind(|line| line.trim_start().starts_with(kind));
    line.map_or(0, |line| line.split_whitespace().last().unwrap().parse().unwrap())
}

fn luts(sandbox: &Sandbox, folder: &str) -> usize {
    cells(sandbox, folder, "-nobram", "SB_LUT4")
}

/// Builds `m.sup` into `out` without outside tools, and returns the saved codes.
fn build_and_prove(sandbox: &Sandbox, options: &str, search: &str) -> String {
    build_and_prove_for("area", sandbox, options, search)
}

fn build_and_prove_for(goal: &str, sandbox: &Sandbox, options: &str, search: &str) -> String {
    sandbox.run_bare(&format!("build m.sup -o out {options} --optimize {goal} {search}")).ok();
    let proofs = sandbox.run("verify out --formal --sim icarus,ghdl").ok().says("formal-verilog");
    assert_eq!(proofs.stdout.contains("model-vhdl"), sandbox.path("out/reference/machines.json").exists());
    sandbox.shell("make -s -C out lint ghdl").ok().never_says("arning");
    sandbox.run_bare(&format!("build m.sup -o again {options} --codes out/codes.toml")).ok();
    assert!(sandbox.snapshot("out/rtl") == sandbox.snapshot("again/rtl"), "{options}");
    sandbox.read("out/codes.toml")
}

#[test]
fn optimised_designs_are_proven_against_the_model_and_their_codes_reproduce_them() {
    for (model, options, effort, style) in [
        ("hdl-tests/vending.sup", "--unspecified free", 1, "rewired"),
        ("hdl-tests/vending.sup", "--unspecified hold", 1, "rewired"),
        ("hdl-tests/vending.sup", "--unspecified fault --reset async-low", 1, "if covered rewired"),
        ("examples/small_factory.sup", "--unspecified free", 1, "factored"),
        ("examples/small_factory.sup", "--unspecified hold", 0, "factored"),
        ("examples/two_starts.sup", "--unspecified free", 0, "factored"),
        ("examples/fms.sup", "--unspecified free", 0, "factored"),
        ("examples/small_factory.sup", "--unspecified free --board icebreaker", 0, "factored"),
    ] {
        let sandbox = Sandbox::with_model(&std::fs::read_to_string(project(model)).unwrap());
        let codes = build_and_prove(&sandbox, options, &format!("--effort {effort}"));
        assert!(codes.contains(style), "{model} {options}: {codes}");
    }
}

/// The LUTs on the longest path, as Yosys counts them.
fn depth(sandbox: &Sandbox, folder: &str) -> usize {
    let script = "synth_ice40 -nobram -top m; setattr -mod -unset keep_hierarchy; flatten; ltp m/t:SB_LUT4 m/w:*";
    let log = sandbox.shell(&format!("yosys -p '{script}' {folder}/rtl/*.v")).ok().stdout;
    log.rsplit("(length=").next().unwrap().split(')').next().unwrap().parse().unwrap()
}

#[test]
fn designs_for_speed_are_proven_and_have_shorter_paths() {
    for (model, policy) in
        [("hdl-tests/vending.sup", "hold"), ("examples/two_cylinders.sup", "free"), ("examples/gripper.sup", "hold")]
    {
        let sandbox = Sandbox::with_model(&std::fs::read_to_string(project(model)).unwrap());
        let options = format!("--unspecified {policy}");
        let codes = build_and_prove_for("speed", &sandbox, &options, "--effort 1");
        assert!(codes.contains("shallow"), "{model} {policy}: {codes}");

        sandbox.run(&format!("build m.sup -o plain {options}")).ok();
        assert!(depth(&sandbox, "out") < depth(&sandbox, "plain"), "{model} {policy}");
    }
}

/// GHDL's synthesis drops such a register, which the proof must not miss.
#[test]
fn a_register_may_turn_out_to_drive_no_output() {
    let sandbox = Sandbox::with_model(
        "controllable a\nuncontrollable u\nvariable n : 0..4095 = 0\nsupervisor S {\ninitial s\n\
         s -> s : u when n < 4095 do n := n + 1\ns -> s : a when n > 5 && n < 3\n}\n",
    );
    assert!(build_and_prove(&sandbox, "--no-check", "--effort 1").contains("rules rewired"));
}

#[test]
fn a_monolithic_supervisor_comes_apart() {
    for policy in ["free", "hold", "fault"] {
        let (sandbox, options) =
            (Sandbox::with_model(&families::philosophers(4)), format!("--structure central --unspecified {policy}"));
        assert!(build_and_prove(&sandbox, &options, "--effort 0").contains("parts"));
        sandbox.run(&format!("build m.sup -o plain {options}")).ok();
        assert!(2 * luts(&sandbox, "out") < luts(&sandbox, "plain"));
        let codes = sandbox.read("out/codes.toml");
        let code = codes
            .lines()
            .take_while(|line| !line.contains("@search"))
            .filter(|line| !line.is_empty())
            .last()
            .unwrap()
            .rsplit(' ')
            .next()
            .unwrap();
        sandbox.write("other.toml", codes.replace(code, &code.replace('0', "1")));
        sandbox.run(&format!("build m.sup -o again {options} --codes other.toml")).exits(2).says("other.toml:");
    }
}

#[test]
fn the_elevator_fits_an_icestick() {
    let Some(folder) = shared("corpus/gen/FGDES-CompileDES/elevator/supervisors") else { return };
    let sandbox = Sandbox::new();
    let files = files_in(&folder).iter().map(|path| sandbox.copy(path)).join(" ");
    sandbox
        .run(&format!("build {files} -o out --top m --lang verilog --optimize area --unspecified free --effort 0"))
        .ok();
    sandbox.run("verify out --formal --sim icarus").ok().says("over 6924758688 states");
    assert!(luts(&sandbox, "out") < 300);
}

/// The supervisor can cope with a jam, which this plant never has.
#[test]
fn a_timed_plant_leaves_open_what_it_never_does() {
    const SUPERVISOR: &str = "controllable start clear\nuncontrollable done jam\nsupervisor S {\ninitial idle\n\
        idle -> started : start\nstarted -> busy : tick\nbusy -> busy : tick\nbusy -> ended : done\nended -> idle : tick\n\
        busy -> jammed : jam\njammed -> stuck : tick\nstuck -> ended : clear\nmarked idle\n}\n";
    const PLANT: &str = "plant G {\ninitial rest\nalphabet jam clear\nrest -> rest : tick\nrest -> moving : start\n\
        moving -> work : tick\nwork -> work : tick\nwork -> over : done\nover -> rest : tick\nmarked rest\n}\n";
    let sandbox = Sandbox::with_model(SUPERVISOR);
    let options = "--unspecified free --no-check";
    assert!(build_and_prove(&sandbox, options, "--effort 0").contains("stuck"));
    sandbox.write("m.sup", format!("{SUPERVISOR}{PLANT}"));
    assert!(!build_and_prove(&sandbox, options, "--effort 0").contains("stuck"));
    sandbox.run("verify out --formal --ticks 0").ok().says("every input sequence that the plants allow");
    sandbox.write("jamming", "start\njam\n");
    sandbox.run("verify out --stimulus jamming").exits(2).says("allows any answer");
    sandbox.edit("out/reference/model.sup", "work -> over : done", "work -> over : done jam");
    sandbox.run("verify out --formal --ticks 0").exits(1).says("leave `jam tick` open after the events `start tick`");
}

/// A ring whose enables follow no short rule, so that no states merge.
pub fn ring(states: usize) -> String {
    let steps = (0..states).map(|state| {
        let skip = if (state * state / 7) % 3 == 0 {
            format!("s{state} -> s{} : skip\n", state * 37 % states)
        } else {
            String::new()
        };
        format!("s{state} -> s{} : go\n{skip}", (state + 1) % states)
    });
    format!("uncontrollable go\ncontrollable skip\nsupervisor Ring {{\ninitial s0\n{}}}\n", steps.format(""))
}

#[test]
fn a_large_machine_goes_into_block_ram_when_asked() {
    for policy in ["free", "hold"] {
        let (sandbox, options) = (Sandbox::with_model(&ring(150)), format!("--unspecified {policy}"));
        assert!(build_and_prove(&sandbox, &options, "--effort 0 --block-ram 2").contains("\"table\""));
        assert_eq!(sandbox.read_json("out/manifest.json")["block_ram"], true);
        assert_eq!(cells(&sandbox, "out", "", "SB_RAM40_4K"), 2);
        let build = format!("build m.sup -o other {options} --optimize area --effort 0");
        sandbox.run(&format!("{build} --block-ram 2")).ok().says("hold the reset for the first 15 µs");
        sandbox.run(&format!("{build} --block-ram 1")).ok().says("no machine goes into 1 block");
        assert_eq!(sandbox.read_json("other/manifest.json")["block_ram"], false);
        sandbox.edit("out/rtl/m_ring.v", "steps[402] = 8'b0", "steps[402] = 8'b1");
        sandbox.run("verify out --formal --ticks 0").exits(1).says("formal-verilog FAIL");
    }
}

#[test]
fn a_bitstream_with_block_ram_runs_from_power_on() {
    let sandbox = Sandbox::with_model(&ring(150));
    sandbox
        .run("build m.sup -o out --board icestick --optimize area --effort 0 --block-ram 16")
        .ok()
        .never_says("15 µs");
    sandbox.run("verify out --netlist --sim icarus --clocks 90000").ok().says("netlist-vhdl").says("bitstream");
}

#[test]
fn without_effort_a_chart_stays_as_it_is_and_its_codes_can_be_passed_on() {
    let sandbox = Sandbox::with_model(include_str!("../../examples/gripper.sup"));
    sandbox.run("build m.sup -o out --optimize area --effort 0").ok().says("no codes to choose");
    sandbox.run("build m.sup -o again --codes out/codes.toml").ok();
    assert!(sandbox.snapshot("out/rtl") == sandbox.snapshot("again/rtl"));

    sandbox.write("older.toml", "# This design has no codes to choose.\n");
    sandbox.run("build m.sup -o again --codes older.toml").ok().says("changes nothing");
}

#[test]
fn units_of_rules_are_rewired_and_proven() {
    for (model, options) in [
        (include_str!("../../examples/gripper.sup"), "--unspecified fault --reset async-low"),
        // Its reset goes through the logic, where an `x` could stay.
        (include_str!("../../hdl-tests/sorter.sup"), "--unspecified free"),
        (include_str!("../../examples/traffic.sup"), "--unspecified hold"),
        (include_str!("../../examples/counted_buffer.sup"), "--unspecified free"),
        (&families::mechanisms(2), "--unspecified hold"),
    ] {
        let codes = build_and_prove(&Sandbox::with_model(model), options, "--effort 1");
        assert!(codes.contains("rules rewired"), "{codes}");
    }
}

/// One token goes round, so no two places are ever marked together.
#[test]
fn a_net_relies_on_facts_that_the_proof_does_not_take_on_trust() {
    let transitions = (0..8).map(|n| format!("p{n} -> p{} : t{n}\np{n} -> p0 : home\n", (n + 1) % 8)).join("");
    let events = (0..8).map(|n| format!("t{n}")).join(" ");
    let sandbox =
        Sandbox::with_model(&format!("controllable {events} home\nnet Ring {{\nmarking p0\n{transitions}}}\n"));
    build_and_prove(&sandbox, "--unspecified free", "--effort 1");
    sandbox.run("build m.sup -o plain --unspecified free").ok();
    assert!(luts(&sandbox, "out") < luts(&sandbox, "plain"));

    // With this, the proof would assume that `p3` is never marked, and overlook the fault there.
    let never = r#"[{"low":3,"width":1,"number":1},{"low":3,"width":1,"number":1}]"#;
    sandbox.edit("out/reference/facts.json", "[[", &format!("[[{never},"));
    sandbox.edit("out/rtl/m_ring.v", "assign en_t3 = ", "assign en_t3 = 1'b0 && ");
    sandbox.run("verify out --formal --ticks 0").exits(1).says("formal-verilog FAIL");

    sandbox.edit("out/reference/facts.json", "\"low\":3", "\"low\":9");
    sandbox.run("verify out").exits(2).says("facts.json");
}

#[test]
fn synthesis_keeps_the_tables_that_were_planned_all_the_way_to_a_bitstream() {
    let sandbox = Sandbox::with_model(&ring(24));
    sandbox.run_bare("build m.sup -o out --optimize area --effort 1 --board icestick --lang verilog").ok();
    assert!(sandbox.read("out/codes.toml").contains(" kept"));
    sandbox.run("verify out --netlist --sim icarus --clocks 20000").ok().says("upset-verilog").says("bitstream");

    let kept = luts(&sandbox, "out");
    sandbox.edit("out/rtl/m__keep.v", "(* keep_hierarchy = \"yes\" *)", "");
    assert!(kept < luts(&sandbox, "out"));
}

#[test]
fn yosys_judges_once_and_the_result_is_smaller() {
    let sandbox = Sandbox::with_model(include_str!("../../examples/fms.sup"));
    sandbox.run("build m.sup -o plain --unspecified free").ok();
    let command = "build m.sup -o out --unspecified free --optimize area --effort 1";
    sandbox.run(command).ok();
    assert!(3 * luts(&sandbox, "out") < 2 * luts(&sandbox, "plain"));
    let (version, first) = (sandbox.shell("yosys -V").ok().stdout, sandbox.snapshot("out/rtl"));
    sandbox.run_bare(command).ok().says("not installed");
    sandbox.fake_tool("yosys", &format!("[ \"$1\" = -V ] && echo '{}'", version.trim()));
    sandbox.run_bare(command).ok();
    assert!(sandbox.snapshot("out/rtl") == first);
    sandbox.write("m.sup", include_str!("../../examples/detector.sup"));
    sandbox.run_bare(command).exits(3);
    sandbox.run("build m.sup -o fast --optimize speed --effort 1").ok();
    sandbox.run("verify fast --formal --ticks 0").ok();
}

/// The HDL and the optimised machines still agree with each other, so only the proof against the model can tell.
#[test]
fn a_wrong_optimisation_is_refuted() {
    let sandbox = Sandbox::with_model(include_str!("../../examples/detector.sup"));
    sandbox.run("build m.sup -o out --unspecified free --optimize area --effort 0 --lang verilog").ok();
    sandbox.edit("out/reference/model.sup", "seen110 -> seen1 ", "seen110 -> seen11 ");
    sandbox.run("verify out --formal --ticks 0").exits(1).says("formal-verilog pass").says("model-verilog  FAIL");
    sandbox.edit("out/reference/machines.json", "\"target\":1", "\"target\":99");
    sandbox.run("verify out").exits(2).says("machines.json");
    sandbox.write("m.sup", "controllable a b\nsupervisor S {\ninitial p\np -> q : a\nq -> p : b\n}");
    sandbox.run("build m.sup -o events --unspecified free --optimize area --effort 0 --lang verilog").ok();
    sandbox.edit("events/reference/model.sup", "q -> p", "q -> q");
    sandbox.run("verify events --formal --ticks 0").exits(1).says("differs from the model after the events `a b`");
    sandbox.run("build m.sup -o st --optimize area --lang st").exits(2).says("Structured Text");
}

#[test]
fn a_counter_with_no_input_and_a_state_called_like_the_style_line_is_optimised() {
    let sandbox =
        Sandbox::with_model("output y\nfsm N {\ninitial s\nstate t : y\ns -> t\nt -> \"@logic\"\n\"@logic\" -> s\n}\n");
    for policy in ["free", "hold", "fault"] {
        assert!(build_and_prove(&sandbox, &format!("--unspecified {policy}"), "--effort 0").contains("@@logic"));
    }
}

#[test]
fn saved_codes_keep_their_name_and_say_what_they_need() {
    let sandbox = Sandbox::with_model(include_str!("../../examples/small_factory.sup"));
    sandbox.write("cases.toml", "[M1]\n\"@logic\" = \"cases\"\nidle = \"00\"\nbusy = \"01\"\ndown = \"10\"\n");
    sandbox.run("build m.sup -o again --unspecified fault --codes cases.toml").ok();
    assert_eq!(sandbox.read_json("again/manifest.json")["machines"][0]["encoding"], "binary");
    sandbox.run("build m.sup -o out --unspecified free --optimize area --effort 0").ok();
    sandbox.run("build m.sup -o again --codes out/codes.toml").exits(2).says("as they were when the codes were saved");
    sandbox.edit("out/codes.toml", "logic\" = \"", "logic\" = \"un");
    sandbox.run("build m.sup -o again --codes out/codes.toml").exits(2).says("is no way to write a machine");
    sandbox.write("empty.toml", "");
    sandbox.run("build m.sup -o again --codes empty.toml").ok().says("lists no machine");
}
