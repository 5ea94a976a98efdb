//! Every target of a build folder's Makefile, with no warning waived.

use crate::common::newer::Newer;
use crate::common::{Sandbox, project};

fn crossing() -> Sandbox {
    let sandbox = Sandbox::with("examples/crossing.sup");
    sandbox.copy(&project("examples/crossing.io.toml"));
    sandbox.run("build crossing.sup -o out --board icebreaker --io crossing.io.toml").ok();
    sandbox
}

#[test]
fn every_target_runs_clean_and_clean_leaves_only_the_bitstream() {
    let sandbox = crossing();
    let built = sandbox.snapshot("out");
    let makefile = sandbox.read("out/Makefile");
    let phony = makefile.lines().find(|line| line.starts_with(".PHONY"));
    assert_eq!(phony, Some(".PHONY: sim icarus verilator lint harness cocotb ghdl bitstream flash clean"));
    assert!(
        !makefile.contains("-Wno")
            && !built.iter().any(|(_, bytes)| String::from_utf8_lossy(bytes).contains("lint_off"))
    );

    for unit in ["core", "board"] {
        let output = sandbox.shell(&format!("make -s -C out UNIT={unit} sim lint 2>&1")).ok().never_says("arning");
        assert_eq!(output.stdout.matches("PASS").count(), 3, "{}", output.stdout);
        sandbox.shell(&format!("GHDL_BACKEND=llvm make -s -C out UNIT={unit} ghdl STD=08")).ok().says("PASS");
    }
    assert!(sandbox.path("out/out/ghdl/e~crossing_tb.o").exists(), "GHDL's LLVM back end did not run");
    sandbox.shell_with_bin("GHDL_BACKEND=llvm sup2hdl verify out --sim ghdl --formal").ok().says("formal-vhdl");

    sandbox.fake_tool("iceprog", "test -s \"$1\" && echo flashed");
    sandbox.shell_with_bin("make -s -C out bitstream FROM=vhdl; make -s -C out flash clean").ok().says("flashed");
    sandbox.shell("rm out/crossing.bin").ok();
    assert!(sandbox.snapshot("out") == built);
}

#[test]
fn a_newer_verilator_has_no_warning_either() {
    let sandbox = crossing();
    sandbox.install(&[Newer::Verilator]);
    sandbox
        .shell_with_bin("make -s -C out lint; make -s -C out UNIT=board lint verilator")
        .ok()
        .says("PASS")
        .never_says("%Warning");

    for (model, options) in [
        ("examples/car_gate.sup", "--unspecified fault --encoding one-hot"),
        ("examples/detector.sup", "--optimize area --effort 0"),
        ("examples/two_starts.sup", "--unspecified free"),
        ("hdl-tests/buffer_net.sup", "--unspecified fault"),
    ] {
        let file = sandbox.copy(&project(model));
        sandbox.run(&format!("build {file} -o other --board upduino-v3 {options}")).ok();
        sandbox.shell_with_bin("make -s -C other lint; make -s -C other UNIT=board lint").ok();
    }
}

#[test]
fn verify_does_not_hide_a_warning_at_which_the_makefile_stops() {
    let sandbox = Sandbox::with("examples/two_starts.sup");
    sandbox.run("build two_starts.sup -o out").ok();
    sandbox.edit("out/rtl/two_starts_example.v", "S_D = 2'b10", "S_D = 3'b10");
    sandbox.run("verify out --sim verilator --ticks 10").ok().says("would stop at a warning: WIDTH");
}
