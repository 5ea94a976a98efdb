use crate::common::{Sandbox, project};

fn luts(sandbox: &Sandbox, folder: &str) -> usize {
    let log = sandbox.shell(&format!("yosys -p 'synth_ice40 -nobram -top m' {folder}/rtl/*.v")).ok().stdout;
    log.lines()
        .rfind(|line| line.trim_start().starts_with("SB_LUT4"))
        .map_or(0, |line| line.split_whitespace().last().unwrap().parse().unwrap())
}

#[test]
fn optimised_designs_are_proven_against_the_model_and_their_codes_reproduce_them() {
    for (model, options) in [
        ("hdl-tests/vending.sup", "--unspecified free"),
        ("hdl-tests/vending.sup", "--unspecified hold"),
        ("hdl-tests/vending.sup", "--unspecified fault"),
        ("examples/small_factory.sup", "--unspecified free"),
        ("examples/small_factory.sup", "--unspecified hold"),
        ("examples/two_starts.sup", "--unspecified free"),
        ("examples/gripper.sup", "--unspecified free --board icebreaker"),
    ] {
        let sandbox = Sandbox::with_model(&std::fs::read_to_string(project(model)).unwrap());
        sandbox.run(&format!("build m.sup -o out {options} --optimize area --effort 0")).ok();
        sandbox.run("verify out --formal --sim icarus,ghdl").ok().says("model-verilog").says("model-vhdl");
        sandbox.shell("make -s -C out lint ghdl").ok().never_says("arning");
        sandbox.run_bare(&format!("build m.sup -o again {options} --codes out/codes.toml")).ok();
        assert!(sandbox.snapshot("out/rtl") == sandbox.snapshot("again/rtl"), "{model} {options}");
    }
}

#[test]
fn yosys_judges_once_and_the_result_is_smaller() {
    let sandbox = Sandbox::with_model(include_str!("../../examples/gripper.sup"));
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
