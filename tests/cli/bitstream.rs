use crate::common::{Sandbox, families};

#[test]
fn a_timed_line_ends_in_an_icestick_bitstream() {
    let sandbox = Sandbox::with_model(&families::timed_line(4));
    sandbox.run("build m.sup -o out --board icestick").ok();
    sandbox.shell("cd out; verilator --lint-only -Wall --top-module m_board rtl/*.v board/*.v; ghdl -s rtl/m_*.vhd rtl/m.vhd board/*.vhd").ok();
    let report = sandbox.run("bitstream out --json").ok().json();
    assert!(
        (20..1280).contains(&report["cells"].as_u64().unwrap()) && report["fmax_mhz"].as_f64() > Some(12.0),
        "{report}"
    );
    sandbox.shell("iceunpack out/m.bin m.asc; grep -q '.device 1k' m.asc").ok();
    sandbox.run("build m.sup -o out --board icestick --encoding gray").ok();
    assert!(!sandbox.path("out/m.bin").exists(), "the earlier design's bitstream is still there");
}

#[test]
fn what_is_missing_is_named() {
    let sandbox = Sandbox::with_model(&families::timed_line(2));
    sandbox.run("build m.sup -o out").ok();
    sandbox.run("bitstream out").exits(2).says("--board");
    sandbox.run("build m.sup -o out --board icestick").ok();
    sandbox.run_bare("bitstream out").exits(3).says("apt-get install yosys nextpnr-ice40 fpga-icestorm");
}
