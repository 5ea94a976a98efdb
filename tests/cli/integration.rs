//! The core inside someone's own design and CI.

use crate::common::{Sandbox, project};

fn python() -> String {
    project("target/python/bin").display().to_string()
}

#[test]
fn the_harness_the_cocotb_test_and_the_fusesoc_core_run_and_catch_a_fault() {
    let sandbox = Sandbox::with("hdl-tests/dosing.sup");
    sandbox.run("build dosing.sup -o out --reset async-low --ticks 200").ok();
    let commands = [
        "make -s -C out harness".to_owned(),
        format!("make -s -C out cocotb PYTHON='{}/python'", python()),
        format!("'{}/fusesoc' --cores-root out run --clean --target sim dosing", python()),
    ];
    for command in &commands {
        sandbox.shell(command).ok().says("PASS");
    }
    for (target, says) in [("lint", "verilator"), ("sim_vhdl", "PASS")] {
        sandbox.shell(&format!("'{}/fusesoc' --cores-root out run --target {target} dosing", python())).ok().says(says);
    }
    sandbox.shell(&format!("'{}/ruff' check --no-cache --line-length 120 out/tb", python())).ok();

    let unit = format!("out/{}", sandbox.read("out/rtl.f").lines().next().unwrap());
    sandbox.edit(&unit, "else if (tick)", "else if (!tick)");
    for command in &commands {
        sandbox.shell(command).fails().says("cycle");
    }
}

#[test]
fn two_cores_lint_clean_in_one_design_with_or_without_a_timescale() {
    let sandbox = Sandbox::new();
    let model = "input a\noutput y\nfsm Ctl {\ninitial p\nstate q : y\np -> q when a\n}";
    sandbox.write("uart.sup", model);
    sandbox.write("uart_ctl.sup", model);
    let design = "module mine(input clk, rst, a, output y, z);
        uart one(.clk(clk), .rst(rst), .tick(1'b1), .in_a(a), .out_y(y));
        uart_ctl two(.clk(clk), .rst(rst), .tick(1'b1), .in_a(a), .out_y(z));\nendmodule\n";
    let lint = |files: &str| sandbox.shell(&format!("verilator --lint-only -Wall --top-module mine {files}"));

    for (timescale, option) in [("`timescale 1ns / 1ps\n", ""), ("", "--no-timescale")] {
        sandbox.write("mine.v", format!("{timescale}{design}"));
        sandbox.run(&format!("build uart_ctl.sup -o b {option}")).ok();
        sandbox.run(&format!("build uart.sup -o a {option}")).ok();
        lint("-F a/rtl.f -F b/rtl.f mine.v").fails().says("uart_ctl");

        sandbox.run(&format!("build uart.sup -o a --unit-prefix uart_core {option}")).ok();
        lint("-F a/rtl.f -F b/rtl.f mine.v").ok();
        lint("mine.v -F a/rtl.f -F b/rtl.f").ok();
    }
    sandbox.run("verify a --formal --sim icarus,ghdl --ticks 20").ok();
    sandbox.run("build uart.sup -o a --unit-prefix a;b").exits(2).says("--unit-prefix");
}

/// From `N of M cover points were hit`.
fn covers(output: &str, language: &str) -> (usize, usize) {
    let words: Vec<_> = output.split_once(&format!("{language}: ")).unwrap().1.split(' ').collect();
    (words[0].parse().unwrap(), words[2].parse().unwrap())
}

#[test]
fn checkers_hold_of_the_core_and_catch_a_fault_in_both_languages() {
    let sandbox = Sandbox::with("examples/two_starts.sup");
    sandbox.run("build two_starts.sup -o out --assertions --unspecified fault --ticks 300").ok();
    let output = sandbox.shell("make -s -C out assertions").ok().stdout;
    // Three states, five steps and the fault.
    assert_eq!(["SVA", "PSL"].map(|language| covers(&output, language)), [(9, 9); 2]);

    sandbox.edit("out/rtl/two_starts_example.v", "en_mu2 = 1'b1", "en_mu2 = 1'b0");
    sandbox.edit("out/rtl/two_starts_example.vhd", "en_mu2 <= '1'", "en_mu2 <= '0'");
    sandbox.shell("make -s -C out sva").fails().says("right_en_mu2").says("Assertion failed");
    sandbox.shell("make -s -C out psl").fails().says("psl assertion");
}

#[test]
fn under_free_a_checker_objects_to_inputs_that_the_model_leaves_open() {
    let sandbox = Sandbox::with("examples/small_factory.sup");
    sandbox.run("build small_factory.sup -o out --assertions --unspecified free --lang vhdl --ticks 50").ok();
    sandbox.shell("make -s -C out assertions").ok();

    // After a reset, all events at once.
    sandbox.write("out/tb/small_factory.vectors", "2\n01000000000 00000 -\n00111111111 00000 -\n");
    sandbox.shell("make -s -C out assertions").fails().says("psl assumption");
}

#[test]
fn every_kind_of_unit_has_a_checker_that_lints_and_holds() {
    for (model, options) in [
        ("hdl-tests/vending.sup", "--reset sync-low"),
        ("hdl-tests/parity.sup", "--unspecified free"),
        ("hdl-tests/no_events.sup", "--unspecified fault"),
        ("hdl-tests/awkward_names.sup", "--unspecified fault --reset async-high"),
        ("hdl-tests/special_arcs.sup", "--unspecified free"),
        ("hdl-tests/data.sup", "--unspecified fault"),
        ("hdl-tests/airlock.sup", ""),
        ("hdl-tests/dosing.sup", "--unspecified fault"),
        ("hdl-tests/oven.sup", "--unspecified fault"),
        ("hdl-tests/sorter.sup", "--unspecified fault --reset async-low"),
        ("hdl-tests/latch.sup", ""),
        ("examples/small_factory.sup", "--optimize area --effort 0 --unspecified free"),
    ] {
        let sandbox = Sandbox::new();
        let file = sandbox.copy(&project(model));
        sandbox.run(&format!("build {file} -o out --top core --no-check --assertions --ticks 300 {options}")).ok();
        let lint = "cd out; verilator --lint-only -Wall --assert --top-module core -f rtl.f checks/*.sv";
        let output = sandbox.shell(&format!("{lint}; make -s psl")).ok().says("PASS").stdout;
        assert!(covers(&output, "PSL").0 > 0, "{model}");
    }
}
