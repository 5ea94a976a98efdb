use itertools::Itertools;

use crate::common::{Sandbox, families};

const PROVE: &str = "verify out --formal --ticks 0";

fn built(model: &str, options: &str) -> Sandbox {
    let sandbox = Sandbox::with_model(model);
    sandbox.run(&format!("build m.sup -o out {options}")).ok();
    sandbox
}

#[test]
fn the_long_line_and_the_manufacturing_example_are_proven_in_both_languages() {
    for model in [&families::timed_line(20), include_str!("../../examples/fms.sup")] {
        let output = built(model, "").run(PROVE).ok().never_says("icarus");
        assert_eq!(output.stdout.matches("proven for every input sequence").count(), 2);
    }
}

#[test]
fn each_planted_fault_is_refuted() {
    const VERILOG: &str = "out/rtl/m_example.v";
    for (options, file, from, to, message) in [
        ("", VERILOG, " && !ev_lambda) begin", ") begin", "differs from the model in cycle 2"),
        ("", VERILOG, "S_D = 2'b10", "S_D = 2'b11", "differs from the model in cycle 3"),
        ("", VERILOG, "en_mu2 = 1'b1;", "", "en_mu2 differs"),
        ("", VERILOG, "en_mu2 = 1'b1;", "en_mu2 = 1'bx;", "en_mu2 differs"),
        (
            "",
            VERILOG,
            "default: ;",
            "2'b11: en_mu1 = 1'b1; default: ;",
            "en_mu1 is wrong\n    from u_example.state_q = 11",
        ),
        ("", VERILOG, "default: ;  //", "default: state_d = S_I;  //", "an unused code is mishandled"),
        ("", VERILOG, "posedge clk", "posedge clk or posedge rst", "differs"),
        ("", "out/rtl/m_example.vhd", "state_d <= S_D", "state_d <= S_I", "formal-vhdl    FAIL"),
        (
            "--unspecified fault",
            VERILOG,
            "this code\n        fault = 1'b1;",
            "this code",
            "an unused code is mishandled",
        ),
        (
            "--unspecified fault",
            "out/rtl/m.v",
            " && !fault_q;\n  assign en_alpha2",
            ";\n  assign en_alpha2",
            "en_alpha1 differs",
        ),
        ("--unspecified free", VERILOG, "state_d = S_D", "state_d = S_I", "differs"),
    ] {
        let sandbox = built(include_str!("../../examples/two_starts.sup"), options);
        sandbox.edit(file, from, to);
        sandbox.run(PROVE).exits(1).says(message);
    }
}

/// Each kind of code has a reference of its own form, and a fault may sit in any one state's share of it.
#[test]
fn a_wrong_step_or_output_in_any_state_is_refuted() {
    const FILE: &str = "out/rtl/m_example.v";
    for encoding in ["gray", "one-hot"] {
        let options = format!("--lang verilog --unspecified fault --encoding {encoding}");
        let sandbox = built(include_str!("../../examples/two_starts.sup"), &options);
        sandbox.run(PROVE).ok();
        let text = sandbox.read(FILE);
        let is_action = |line: &&str| {
            line.contains("// to ") || line.contains("fault = tick") || (line.contains(" en_") && line.contains("1'b1"))
        };
        let actions = text.split_inclusive('\n').enumerate().filter(|(_, line)| is_action(line)).collect_vec();
        assert!(actions.len() > 8, "{text}");
        for (dropped, action) in actions {
            let lines = text.split_inclusive('\n').enumerate();
            sandbox.write(FILE, lines.map(|(number, line)| if number == dropped { ";\n" } else { line }).join(""));
            let proof = sandbox.run(PROVE);
            assert!(proof.stdout.contains("differs from the model"), "{encoding}, without {action}{}", proof.stdout);
        }
    }
}

#[test]
fn a_fault_too_deep_for_a_short_walk_comes_with_its_trace() {
    let sandbox = built(&families::chain(60), "--lang verilog");
    sandbox.edit("out/rtl/m_chain.v", "state_d = S_S51", "state_d = S_S0");
    sandbox
        .run("verify out --sim icarus --ticks 20 --formal")
        .exits(1)
        .says("icarus         pass")
        .says("cycle 51: in Chain=s50, with these high: tick ev_go");
    assert!(sandbox.read("out/out/failed/formal-verilog.vcd").contains("ss51 "));
}

#[test]
fn what_was_not_decided_is_unknown() {
    let sandbox = built(&families::chain(4), "--lang verilog");
    sandbox.shell("mkdir bin; ln -s $(command -v yosys) bin").ok();
    sandbox.fake_tool("yosys-abc", "echo 'Property UNDECIDED.'");
    assert_eq!(sandbox.run_bare(&format!("{PROVE} --json")).exits(3).json()["results"][0]["status"], "unknown");
    for clock in ["negedge clk", "posedge tick"] {
        sandbox.run("build m.sup -o out --lang verilog").ok();
        sandbox.edit("out/rtl/m_chain.v", "posedge clk", clock);
        sandbox.run(PROVE).exits(3).says("UNKNOWN").says("a clock other than");
    }
}

#[test]
fn a_killed_tool_is_not_the_fault_of_the_hdl() {
    let sandbox = built(&families::chain(4), "--lang verilog");
    sandbox.fake_tool("yosys-abc", "exit 0");
    sandbox.fake_tool("yosys", "[ $1 = -V ] || kill -9 $$");
    sandbox.run_bare(PROVE).exits(3).says("yosys was killed").never_says("synthesise");
}

/// Its first value keeps a register of the user's own out of sight for some clocks.
#[test]
fn a_fault_behind_a_further_register_is_refuted() {
    let sandbox = built(&families::chain(4), "--lang verilog");
    let counter = "reg [2:0] age = 0;\nalways @(posedge clk) age <= age + 1;\nalways @(posedge clk) begin";
    sandbox.edit("out/rtl/m_chain.v", "always @(posedge clk) begin", counter);
    sandbox.run(PROVE).ok();
    sandbox.edit("out/rtl/m_chain.v", "else if (tick)", "else if (tick && age != 6)");
    sandbox.run(PROVE).exits(1).says("differs from the model in cycle 7");
}

/// Past 256 states a one-hot machine is written as sums of products.
#[test]
fn a_large_one_hot_machine_is_proven_and_a_fault_in_it_is_found() {
    let sandbox = Sandbox::with_model(&crate::optimize::ring(260));
    for (policy, language, simulator) in
        [("free", "vhdl", "ghdl"), ("hold", "verilog", "icarus"), ("fault", "verilog", "icarus")]
    {
        sandbox.run(&format!("build m.sup -o out --encoding one-hot --unspecified {policy} --lang {language}")).ok();
        sandbox.run(&format!("verify out --formal --sim {simulator} --ticks 300")).ok();
    }
    sandbox.shell("make -s -C out lint").ok().never_says("arning");

    sandbox.edit("out/rtl/m_ring.v", "assign state_d[S_S2] = ", "assign state_d[S_S2] = state_q[S_S0] || ");
    sandbox.run("verify out --formal --ticks 0").exits(1).says("formal-verilog FAIL");
}
