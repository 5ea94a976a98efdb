//! The flows on newer tools than Debian's, and on older ones.

use crate::common::newer::Newer;
use crate::common::{Sandbox, families, faults};

const DETECTOR: &str = include_str!("../../examples/detector.sup");

#[test]
fn the_newest_yosys_and_nextpnr_prove_synthesise_and_place() {
    let sandbox = Sandbox::with_model(&families::chain(5));
    sandbox.install(&[Newer::Yosys, Newer::Nextpnr]);
    sandbox.run("build m.sup -o out --board upduino-v3 --unspecified fault").ok();
    let verify = "sup2hdl verify out --sim icarus --formal --netlist --clocks 3000";
    sandbox.shell_with_bin(verify).ok().says("upset-vhdl      pass").says("bitstream       pass").never_says("skipped");
    sandbox.shell_with_bin("sup2hdl bitstream out --lang vhdl").ok().says("logic cells, Fmax");

    sandbox.edit("out/rtl/m_chain.v", "state_d = S_S3", "state_d = S_S0");
    sandbox.shell_with_bin("sup2hdl verify out --formal --ticks 0").exits(1).says("differs from the model in cycle 4");
}

#[test]
fn a_new_yosys_goes_with_an_old_nextpnr() {
    let sandbox = Sandbox::with_model(&families::chain(5));
    sandbox.install(&[Newer::Yosys]);
    sandbox.run("build m.sup -o out --board icestick").ok();
    sandbox.shell_with_bin("sup2hdl bitstream out; make -s -C out bitstream").ok();
}

/// Since 0.66 Yosys's text statistics list each cell twice: `stat-0.66.txt` shows that for this very design.
#[test]
fn luts_are_counted_once_on_a_new_yosys() {
    let sandbox = faults("verdicts");
    sandbox.write("detector.sup", DETECTOR);
    sandbox.install(&[Newer::Yosys]);
    let report = sandbox.shell_with_bin("sup2hdl report detector.sup -o r.html --json").ok().json();

    sandbox.run("build detector.sup -o out").ok();
    let luts = &report["encodings"][0]["luts"];
    let count = format!("read_verilog out/rtl/*.v; synth_ice40 -top detector; select -assert-count {luts} t:SB_LUT4");
    sandbox.shell_with_bin(&format!("yosys -q -p '{count}'")).ok();
    assert!(sandbox.read("stat-0.66.txt").contains(&format!(" {luts}   $lut")), "{luts}");
}

#[test]
fn a_new_yosys_marks_solutions_as_an_old_one_does() {
    let sandbox = faults("marking");
    sandbox.write("detector.sup", DETECTOR);
    sandbox.install(&[Newer::Yosys]);
    for (model, file, status) in
        [("detector", "dut_display.v", 0), ("detector", "dut_assert.vhd", 0), ("vend_moore", "xreset.v", 1)]
    {
        sandbox.run(&format!("build {model}.sup -o out")).ok();
        sandbox.shell_with_bin(&format!("sup2hdl verify out --dut {file} --formal --ticks 0")).exits(status);
    }
}

#[test]
fn an_old_tool_is_never_the_fault_of_the_design() {
    for (tool, version, commands) in [
        (
            "yosys",
            "Yosys 0.9 (git sha1 1979e0b)",
            &[
                "verify out --formal --ticks 0",
                "verify out --sim icarus --netlist",
                "bitstream out",
                "report m.sup -o r.html",
            ][..],
        ),
        (
            "ghdl",
            "GHDL 1.0.0 (Ubuntu 1.0.0+dfsg-6) [Dunoon edition]",
            &["verify out --sim ghdl", "verify out --formal --ticks 0", "bitstream out --lang vhdl"],
        ),
        ("verilator", "Verilator 4.038 2020-07-11 rev v4.036-114", &["verify out --sim verilator"]),
        ("iverilog", "Icarus Verilog version 10.3 (stable) ()", &["verify out --sim icarus"]),
        (
            "nextpnr-ice40",
            "nextpnr-ice40 -- Next Generation Place and Route (Version 0.0~git20210102.9b96280-1)",
            &["bitstream out"],
        ),
    ] {
        let sandbox = Sandbox::with_model(&families::chain(2));
        sandbox.run("build m.sup -o out --board icestick").ok();
        sandbox.fake_tool(
            tool,
            &format!("case $1 in -V | --version) echo '{version}' ;; *) echo syntax error; exit 1 ;; esac"),
        );
        for command in commands {
            sandbox.shell_with_bin(&format!("sup2hdl {command}")).exits(3).says("is too old").never_says("FAIL");
        }
    }
}
