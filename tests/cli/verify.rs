use crate::common::Sandbox;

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
