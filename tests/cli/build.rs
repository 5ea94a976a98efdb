use serde_json::json;

use crate::common::{Sandbox, families};

fn two_starts() -> Sandbox {
    let sandbox = Sandbox::with("examples/two_starts.sup");
    sandbox.run_bare("build two_starts.sup -o out").ok();
    sandbox
}

#[test]
fn the_papers_example_gets_the_papers_codes() {
    let sandbox = two_starts();
    let manifest = sandbox.read_json("out/manifest.json");
    assert_eq!(manifest["machines"][0]["codes"], json!({"I": "00", "W": "01", "D": "10"}));
    assert_eq!(manifest["verilog"], json!(["rtl/two_starts_example.v", "rtl/two_starts.v"]));
    assert_eq!((&manifest["inputs"]["beta"], &manifest["outputs"]["mu1"]), (&json!("ev_beta"), &json!("en_mu1")));
    insta::assert_snapshot!("verilog", sandbox.read("out/rtl/two_starts_example.v"));
    insta::assert_snapshot!("vhdl", sandbox.read("out/rtl/two_starts_example.vhd"));
}

#[test]
fn a_supervisor_that_is_not_cs_deterministic_is_refused_with_two_strings() {
    let sandbox = Sandbox::with("examples/ambiguous_buffer.sup");
    let output = sandbox.run("build ambiguous_buffer.sup -o out").exits(1).says("a loop without `tick`");
    output.says("`934 951 tick` ends in `empty`").says("`934 951 934 tick` ends in `full`");
    assert!(!sandbox.path("out").exists());
}

#[test]
fn the_same_input_gives_the_same_bytes_wherever_it_lies() {
    let sandbox = Sandbox::with_model(&families::timed_line(3));
    sandbox.write("élan 2/m.sup", sandbox.read("m.sup"));
    sandbox.run("build m.sup -o a --board icestick").ok();
    sandbox.run_args(&["build", "élan 2/m.sup", "-o", "b/c", "--board", "icestick"]).ok();
    assert!(sandbox.snapshot("a") == sandbox.snapshot("b/c"));
}

#[test]
fn a_failed_build_leaves_the_earlier_one_whole() {
    let sandbox = two_starts();
    let before = sandbox.snapshot("out");
    sandbox.write("broken/Makefile.j2", "{{ missing }}");
    sandbox.run("build two_starts.sup -o out --encoding gray --templates broken").exits(2);
    sandbox.edit("two_starts.sup", "initial I", "");
    sandbox.run("build two_starts.sup -o out").exits(2);
    assert!(sandbox.snapshot("out") == before);
}

#[test]
fn a_users_own_files_survive() {
    let sandbox = two_starts();
    sandbox.write("mine/Makefile", "all:\n");
    sandbox.run("build two_starts.sup -o mine").exits(2).says("sup2hdl did not write it");
    assert_eq!(sandbox.snapshot("mine").len(), 1);
    sandbox.run("build two_starts.sup -o mine --force").ok();

    sandbox.write("out/rtl/notes.txt", "mine");
    sandbox.edit("out/rtl/two_starts.v", "endmodule", "// my edit\nendmodule");
    sandbox.run("build two_starts.sup -o out --lang verilog").ok().says("two_starts.v.edited");
    assert!(sandbox.read("out/rtl/two_starts.v.edited").contains("my edit"));
    assert!(!sandbox.read("out/rtl/two_starts.v").contains("my edit"));
    assert_eq!(sandbox.read("out/rtl/notes.txt"), "mine");
    assert!(!sandbox.path("out/rtl/two_starts.vhd").exists(), "a file of the earlier build is left over");
}

#[test]
fn a_manifest_cannot_point_outside_its_folder() {
    let sandbox = two_starts();
    sandbox.edit("out/manifest.json", "\"Makefile\":", "\"../two_starts.sup\":");
    sandbox.run("verify out").exits(2).says("not a plain name inside the folder");
    sandbox.run("build two_starts.sup -o out --force").ok();
    assert!(sandbox.path("two_starts.sup").exists());
}

#[test]
fn the_top_unit_gets_a_legal_name() {
    let sandbox = two_starts();
    for (file, top) in [("entity.sup", "entity_top"), ("2 $(x).sup", "model_2_x"), ("ev_beta.sup", "ev_beta_top")] {
        sandbox.write(file, sandbox.read("two_starts.sup"));
        assert_eq!(sandbox.run_args(&["build", file, "-o", "out", "--json"]).ok().json()["top"], top);
        sandbox.shell("make -s -C out lint icarus ghdl").ok();
    }
    for top in ["module", "a__b", "1a", "ev_beta", "x;y"] {
        sandbox.run(&format!("build two_starts.sup -o out --top {top}")).exits(2);
    }
}

#[test]
fn the_makefile_simulates_alone_and_fails_on_a_mismatch() {
    let sandbox = Sandbox::with("examples/two_starts.sup");
    sandbox.run_args(&["build", "two_starts.sup", "-o", "my out"]).ok();
    let output = sandbox.shell("make -s -C 'my out'").ok();
    assert_eq!(output.stdout.matches("PASS").count() + output.stderr.matches("PASS").count(), 3);
    sandbox.run_args(&["diff", "my out/out/verilator.vcd", "my out/out/ghdl.vcd"]).ok();
    sandbox.edit("my out/tb/two_starts.vectors", " 11100 ", " 11101 ");
    for simulate in ["make -s icarus", "make -s ghdl STD=93", "make -s ghdl STD=08", "out/two_starts_tb"] {
        sandbox
            .shell(&format!("cd 'my out'; ulimit -c 0; {simulate}"))
            .fails()
            .says("cycle 1, state Example=I: en_mu2 is");
    }
}

#[test]
fn sizes_that_would_defeat_listing_or_recursion_build() {
    let wide = Sandbox::with_model(&families::wide(64));
    wide.run("build m.sup -o out").ok();
    assert!(wide.read("out/rtl/m_wide.v").contains("if (ev_request && !ev_grant) begin"));
    wide.run("verify out --sim icarus,ghdl").ok();
    let chain = Sandbox::with_model(&families::chain(100_000));
    assert_eq!(
        chain.run("build m.sup -o out --encoding gray --lang verilog --json").ok().json()["machines"][0]["flip_flops"],
        17
    );
    chain.run("build m.sup -o out --encoding one-hot").exits(3).says("limit for one-hot codes is 4096");
}

#[test]
fn a_central_machine_past_the_limit_is_refused() {
    Sandbox::with_model(&families::timed_line(40))
        .run("build m.sup -o out --structure central")
        .exits(3)
        .says("--structure modular");
}

#[test]
fn an_option_that_does_not_apply_is_pointed_out() {
    let sandbox = two_starts();
    for model in
        ["examples/detector.sup", "examples/two_cylinders.sup", "examples/gripper.sup", "hdl-tests/buffer_net.sup"]
    {
        sandbox.copy(&crate::common::project(model));
    }
    sandbox.write("empty.toml", "");
    for (command, option) in [
        ("build -o out two_starts.sup", "--reduce"),
        ("build -o out buffer_net.sup", "--reduce"),
        ("build -o out detector.sup", "--structure central"),
        ("build -o out two_cylinders.sup", "--structure central"),
        ("build -o out two_cylinders.sup", "--minimize"),
        ("build -o out two_cylinders.sup", "--encoding gray"),
        ("build -o out gripper.sup", "--allow nonblocking"),
        ("build -o out two_starts.sup", "--codes empty.toml"),
        ("build -o out buffer_net.sup", "--codes empty.toml"),
        ("sim gripper.sup --window 2", "--minimize"),
        ("sim two_cylinders.sup --mechanism", "--unspecified fault"),
        ("synth buffer_net.sup", "--reduce"),
        ("check detector.sup", "--engine symbolic"),
        ("info detector.sup", "--tct-tick"),
    ] {
        sandbox.run(command).ok().never_says("nothing");
        sandbox.run(&format!("{command} {option}")).ok().says("warning").says("nothing");
    }
    for command in ["two_cylinders.sup --reduce", "two_starts.sup --structure central --minimize"] {
        sandbox.run(&format!("build -o out {command}")).ok().never_says("nothing");
    }
}

#[test]
fn a_steps_comment_names_each_period_that_takes_it() {
    for (events, comment) in [("a b", "// to y on a tick, b tick\n"), ("a b c d", ", and others\n")] {
        let model = format!(
            "uncontrollable a b c d\nsupervisor S {{\ninitial x\nx -> x : tick\nx -> between : {events}\nbetween -> y : tick\n}}"
        );
        let sandbox = Sandbox::with_model(&model);
        sandbox.run("build m.sup -o out").ok();
        assert!(sandbox.read("out/rtl/m_s.v").contains(comment), "{}", sandbox.read("out/rtl/m_s.v"));
    }
}
