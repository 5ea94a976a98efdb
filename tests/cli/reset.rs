//! `--reset`, in each style and for each kind of unit.

use crate::common::{Sandbox, faults, project};

const STYLES: [&str; 3] = ["sync-low", "async-high", "async-low"];

#[test]
fn every_kind_of_unit_is_proven_and_lints_in_every_style() {
    let designs = [
        ("examples/two_starts.sup", "--unspecified fault --encoding one-hot"),
        ("examples/detector.sup", "--optimize area --effort 0"),
        ("hdl-tests/buffer_net.sup", "--unspecified free"),
        ("tests/faults/pins/press.sup", "--unspecified fault"),
        ("hdl-tests/latch.sup", ""),
    ];
    for (number, (model, options)) in designs.into_iter().enumerate() {
        let sandbox = Sandbox::new();
        let file = sandbox.copy(&project(model));
        for style in [STYLES[0], STYLES[1 + number % 2]] {
            sandbox.run(&format!("build {file} -o out --reset {style} --board hx8k-breakout {options}")).ok();
            sandbox.run("verify out --formal --sim icarus,ghdl --ticks 150").ok().never_says("skipped");
            sandbox.shell("make -s -C out lint ghdl; make -s -C out lint UNIT=board").ok().never_says("arning");
        }
    }
}

/// A testbench of our own, so that nothing here comes from the reference.
#[test]
fn only_an_asynchronous_reset_acts_without_a_clock() {
    let sandbox = faults("pins");
    sandbox.write(
        "lamp.sup",
        "input start guard down\noutput PRESS\nfsm F {\ninitial a\nstate b : PRESS\na -> b when start\n}",
    );
    for model in ["lamp", "press"] {
        for style in ["sync-high"].into_iter().chain(STYLES) {
            let port = if style.ends_with("low") { ".rst_n(!rst)" } else { ".rst(rst)" };
            let bench = format!(
                "module tb; reg clk = 0, rst = 1, start = 0; wire press;
                core dut(.clk(clk), {port}, .tick(1'b1), .in_start(start), .in_guard(1'b1), .in_down(1'b0), .out_PRESS(press));
                task clock; begin #1 clk = 1; #1 clk = 0; end endtask
                initial begin clock; rst = 0; clock; $write(press); start = 1; clock; $write(press);
                  rst = 1; #1 $write(press); clock; $write(press); rst = 0; clock; $display; end endmodule"
            );
            sandbox.write("tb.v", bench);
            sandbox.run(&format!("build {model}.sup -o out --top core --reset {style}")).ok();
            let seen = sandbox.shell("cd out; iverilog -o ../sim ../tb.v -f rtl.f; vvp -n ../sim").ok().stdout;
            assert_eq!(seen.trim(), if style.starts_with("async") { "0100" } else { "0110" }, "{model} {style}");
        }
    }
}

#[test]
fn a_reset_of_the_wrong_style_is_caught() {
    let sandbox = Sandbox::with("examples/detector.sup");
    sandbox.run("build detector.sup -o out --reset async-low").ok();
    sandbox.run("verify out --netlist --sim verilator --ticks 100").ok();
    sandbox.edit("out/rtl/detector_detector.v", " or negedge rst_n", "");
    sandbox.run("verify out --formal --sim icarus").exits(1).says("icarus         FAIL").says("formal-verilog FAIL");

    sandbox.run("build detector.sup -o out").ok();
    sandbox.edit("out/rtl/detector_detector.v", "posedge clk", "posedge clk or posedge rst");
    sandbox.run("verify out --formal --sim icarus").exits(1).says("icarus         FAIL").says("formal-verilog FAIL");
}

#[test]
fn what_cannot_have_the_style_is_refused() {
    let sandbox = Sandbox::with_model(&crate::optimize::ring(150));
    sandbox
        .run("build m.sup -o out --optimize area --effort 0 --block-ram 4 --reset async-high")
        .exits(2)
        .says("block RAM");
    sandbox.write("mine/machine.v.j2", "module {{ machine.module }}; endmodule");
    sandbox
        .run("build m.sup -o out --templates mine --reset sync-low")
        .exits(2)
        .says("`machine.v` knows only the default");
}
