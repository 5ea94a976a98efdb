use crate::common::{Sandbox, families};

const VERILOG: &str = "out/rtl/two_starts_example.v";
const VHDL: &str = "out/rtl/two_starts_example.vhd";

fn built() -> Sandbox {
    let sandbox = Sandbox::with("examples/two_starts.sup");
    sandbox.run("build two_starts.sup -o out").ok();
    sandbox
}

#[test]
fn a_mismatch_names_the_cycle_the_signal_both_values_and_the_state() {
    let sandbox = built();
    sandbox.write("in.stim", "alpha1 alpha2\nlambda\n-\n");
    sandbox.edit(VERILOG, "en_mu2 = 1'b1;", "");
    sandbox.edit(VHDL, "en_mu2 <= '1';", "");
    let output = sandbox.run("verify out --stimulus in.stim --junit r.xml").exits(1);
    let message =
        "mismatch in cycle 2, after the clock edge: en_mu2 is 0, expected 1; model state: example = D (from W)";
    assert_eq!(output.stdout.matches(message).count(), 3, "{}", output.stdout);
    let report = sandbox.read("r.xml");
    let report = roxmltree::Document::parse(&report).unwrap();
    assert_eq!(report.descendants().filter(|node| node.has_tag_name("failure")).count(), 3);
    sandbox.run("diff out/out/failed/reference.vcd out/out/failed/ghdl.vcd").exits(1).says(message);
}

#[test]
fn each_planted_fault_is_caught() {
    for (file, simulator, from, to, message) in [
        (VERILOG, "icarus", " && !ev_lambda) begin", ") begin", "mismatch"),
        (VERILOG, "icarus", "S_D = 2'b10", "S_D = 2'b11", "state_q is 11, expected 10"),
        (VERILOG, "icarus", "else if (tick)", "else", "mismatch"),
        (VERILOG, "icarus", "if (rst)", "if (rst && !tick)", "mismatch"),
        (VERILOG, "icarus", "en_alpha1 = 1'b1", "en_alpha1 = 1'bx", "en_alpha1 is x"),
        (VERILOG, "icarus", "en_alpha1 = 1'b1", "en_alpha1 = !ev_beta", "en_alpha1 is 0"),
        (VERILOG, "icarus", "endcase", "", "does not compile"),
        (VHDL, "ghdl", " and ev_mu1 = '0'", "", "mismatch"),
        (VHDL, "ghdl", "state_d <= S_D", "state_d <= S_I", "mismatch"),
        ("out/tb/two_starts_tb.v", "icarus", "cycle < rows", "cycle < 20", "icarus.vcd ends early, after 20 cycles"),
        (
            "out/tb/two_starts_tb.v",
            "icarus",
            "$dumpvars(0",
            "$dumpvars(1",
            "u_example.state_q is missing from icarus.vcd",
        ),
        ("out/tb/two_starts_tb.v", "icarus", "$dumpvars(0, dut);", "", "no readable trace"),
        ("out/tb/two_starts_tb.v", "icarus", "errors = 0", "errors = 1", "the testbench failed"),
    ] {
        let sandbox = built();
        sandbox.edit(file, from, to);
        sandbox.run(&format!("verify out --sim {simulator}")).exits(1).says(message);
    }
}

#[test]
fn a_missing_simulator_is_skipped_unless_it_was_asked_for_or_the_last() {
    let sandbox = built();
    sandbox.run_bare("verify out --junit r.xml").exits(3).says("apt-get install verilator");
    assert!(sandbox.read("r.xml").contains("errors=\"1\""));
    sandbox.shell("mkdir bin; ln -s $(command -v iverilog) $(command -v vvp) bin").ok();
    sandbox.run_bare("verify out --junit r.xml").ok().says("ghdl       skipped").says("icarus     pass");
    assert!(sandbox.read("r.xml").contains("skipped=\"2\""));
    sandbox.run_bare("verify out --sim ghdl").exits(3).says("apt-get install ghdl");
}

#[test]
fn a_broken_or_endless_simulator_is_never_a_pass() {
    let sandbox = built();
    sandbox.fake_tool("ghdl", "echo broken; exit 1");
    sandbox.run_bare("verify out").exits(3).says("ghdl failed");
    sandbox.fake_tool("ghdl", "exit 0");
    sandbox.run_bare("verify out").exits(1).says("no readable trace");
    sandbox.fake_tool("ghdl", "while :; do :; done");
    sandbox.run_bare("verify out --timeout 1").exits(3).says("limit of 1 s");
}

#[test]
fn a_folder_stands_alone_and_says_what_it_lacks() {
    let sandbox = built();
    sandbox.run("build two_starts.sup -o out --lang vhdl").ok();
    sandbox.shell("rm two_starts.sup; mv out \"it's here\"").ok();
    sandbox.run_args(&["verify", "it's here", "--ticks", "0"]).ok().says("ghdl").never_says("icarus");
    sandbox.run_args(&["verify", "it's here", "--sim", "icarus"]).exits(2).says("no Verilog");
    sandbox.run("verify .").exits(2).says("not a build folder");
}

#[test]
fn no_earlier_junit_report_outlives_a_run_that_breaks_off() {
    let sandbox = built();
    for options in ["missing", "out --stimulus missing", "out --dut missing.v", "out --source missing.sup"] {
        sandbox.run("verify out --sim icarus --junit r.xml").ok();
        sandbox.run(&format!("verify {options} --junit r.xml")).exits(2);
        assert!(sandbox.read("r.xml").contains("errors=\"1\""), "{options}");
    }

    sandbox.run("verify out --sim icarus --junit r.xml").ok();
    sandbox.fake_tool("ghdl", "kill -TERM $PPID; while :; do :; done");
    assert_eq!(sandbox.run_bare("verify out --junit r.xml").status, None);
    assert!(sandbox.read("r.xml").contains("did not finish"));
}

#[test]
fn a_change_to_any_source_makes_the_folder_stale() {
    let sandbox = Sandbox::new();
    sandbox.write("models/top.sup", "include \"parts/chain.sup\"\n");
    sandbox.write("models/parts/chain.sup", families::chain(2));
    sandbox.write("io.toml", "clock = '1 MHz'\nnever = ['go', 'done']\n");
    sandbox.run("build models/top.sup -o build/out --io io.toml").ok();
    let verify = |options: &str| sandbox.run(&format!("verify build/out --sim icarus --ticks 10 {options}"));
    let strict = "--source models/top.sup --source io.toml";

    for file in ["models/top.sup", "models/parts/chain.sup", "io.toml"] {
        let text = sandbox.read(file);
        sandbox.write(file, format!("{text}\n# changed\n"));
        verify("").ok().says(&format!("is stale: `{file}` has changed"));
        verify(&format!("{strict} --junit r.xml")).exits(1).says("sources        FAIL");
        assert!(sandbox.read("r.xml").contains("failures=\"1\""));

        sandbox.write(file, text.replace('\n', "\r\n"));
        verify("").ok().never_says("stale");
        verify(strict).ok().says("3 files unchanged");
    }

    sandbox.write("copy/top.sup", "# changed\n");
    verify(&format!("{strict} --source copy/top.sup")).exits(1).says("`copy/top.sup` has changed");
    verify("--source models").exits(1).says("`io.toml` was not found");
    sandbox.write("other.sup", families::chain(3));
    verify(&format!("{strict} --source other.sup")).exits(1).says("not built from `other.sup`");
}

/// The HDL and the optimised machines agree with each other in each case.
#[test]
fn optimised_machines_are_always_held_to_the_model() {
    let sandbox = Sandbox::with("examples/detector.sup");
    sandbox.write("events.sup", "controllable a b\nsupervisor S {\ninitial p\np -> q : a\nq -> p : b\n}");
    sandbox.shell("mkdir bin; ln -s $(command -v iverilog) $(command -v vvp) bin").ok();
    for (model, from, to) in
        [("detector.sup", "seen110 -> seen1 ", "seen110 -> seen11 "), ("events.sup", "q -> p", "q -> q")]
    {
        for policy in ["hold", "fault", "free"] {
            sandbox.run(&format!("build {model} -o out --unspecified {policy} --optimize area --effort 0")).ok();
            sandbox.run_bare("verify out --sim icarus").ok().says("model      pass: proven");
            sandbox.edit("out/reference/model.sup", from, to);
            sandbox.run_bare("verify out --sim icarus").exits(1).says("model      FAIL");
        }
    }
}
