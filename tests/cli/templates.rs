use crate::common::{Sandbox, shared};

fn build_with(files: &[(&str, &str)]) -> (Sandbox, crate::common::Output) {
    let sandbox = Sandbox::with("examples/two_starts.sup");
    files.iter().for_each(|(name, text)| sandbox.write(&format!("t/{name}"), text));
    let output = sandbox.run("build two_starts.sup -o out --templates t");
    (sandbox, output)
}

const CODES: &str = "{{ design.top }}:{% for state in machine.states %} {{ state.name }}={{ state.code }}{% endfor %}";

#[test]
fn either_engine_replaces_one_template_and_leaves_the_rest() {
    for name in ["machine.v.j2"].into_iter().chain(cfg!(feature = "tera").then_some("machine.v.tera")) {
        let (sandbox, output) = build_with(&[(name, CODES)]);
        output.ok();
        assert_eq!(sandbox.read("out/rtl/two_starts_example.v"), "two_starts: I=00 W=01 D=10");
        sandbox.run("verify out --sim ghdl").ok();
        build_with(&[(name, "\n{{ machine.nmae }}")]).1.exits(2).says(&format!("{name}:2:"));
    }
}

#[test]
fn a_misspelt_template_name_is_an_error() {
    build_with(&[("machien.v.j2", "")]).1.exits(2).says("did you mean `machine.v`");
}

#[test]
fn the_written_templates_are_the_built_in_ones() {
    let sandbox = Sandbox::with("examples/two_starts.sup");
    sandbox.run("templates -o t").ok();
    sandbox.run("build two_starts.sup -o a --templates t").ok();
    sandbox.run("build two_starts.sup -o b").ok();
    assert!(sandbox.snapshot("a") == sandbox.snapshot("b"));
    sandbox.write("t/module.v.j2", "mine");
    sandbox.run("templates -o t").exits(2);
}

/// A built-in template that imports another macro from `_rules.j2` would break every user who has replaced that file.
#[test]
fn a_replaced_rules_file_needs_only_the_released_macros() {
    let released = [
        "header(c, design)",
        "machine_header(c, design, machine, extension)",
        "wrapper_header(c, design, w)",
        "net_header(c, design, net, extension)",
        "equations_header(c, design, machine, extension)",
        "table_header(c, design, machine, extension)",
    ];
    let rules: String =
        released.map(|head| format!("{{% macro {head} %}}{{{{ c }}}} Ours.\n{{% endmacro %}}")).concat();

    let (sandbox, output) = build_with(&[("_rules.j2", &rules)]);
    output.ok();
    assert!(sandbox.read("out/rtl/two_starts_example.v").starts_with("// Ours."));
    assert!(sandbox.read("out/rtl/two_starts.vhd").starts_with("-- Ours."));
    sandbox.run("verify out").ok();
}

#[test]
fn the_module_template_prints_every_unit_in_either_engine() {
    let text =
        "{{ module.name }}:{% for line in body %}{% if line.kind == 'load' %} {{ line.value }}{% endif %}{% endfor %}";
    for name in ["module.v.j2"].into_iter().chain(cfg!(feature = "tera").then_some("module.v.tera")) {
        let (sandbox, output) = build_with(&[(name, text)]);
        output.ok();
        assert_eq!(sandbox.read("out/rtl/two_starts_example.v"), "two_starts_example: S_I state_d");
        assert_eq!(sandbox.read("out/rtl/two_starts.v"), "two_starts:");
    }
}

#[test]
fn each_released_template_works_alone_among_the_built_in_ones() {
    let Some(released) = shared("released/d7ca0d5/templates") else { return };
    for (stems, options) in [
        (&["machine", "top", "wrapper", "testbench"][..], "--unspecified fault"),
        (&["equations"], "--unspecified free --optimize area --effort 1"),
    ] {
        for stem in stems {
            let sandbox = Sandbox::with("examples/two_starts.sup");
            for file in [format!("{stem}.v.j2"), format!("{stem}.vhd.j2")] {
                let text = std::fs::read_to_string(released.join(&file)).unwrap();
                let mark = if file.contains(".vhd") { "--" } else { "//" };
                sandbox.write(&format!("t/{file}"), format!("{mark} Ours.\n{text}"));
            }

            sandbox.run(&format!("build two_starts.sup -o out --board icestick --templates t {options}")).ok();
            sandbox.shell("grep -rq '^// Ours' out && grep -rq '^-- Ours' out").ok();
            sandbox.run("verify out --ticks 100 --sim icarus,ghdl --formal").ok();
        }
    }
}

/// Tools take a comment that starts with one of these words as an order.
#[test]
fn no_comment_starts_with_the_name_of_the_top_unit() {
    let sandbox = Sandbox::with("examples/two_starts.sup");
    for top in ["verilator", "synopsys"] {
        sandbox.run(&format!("build two_starts.sup -o out --top {top} --board icestick")).ok();
        sandbox.shell("make -s -C out UNIT=board lint").ok();
    }
}

#[test]
fn a_template_for_plain_nets_is_passed_over_for_others() {
    let sandbox = Sandbox::with_model(include_str!("../../hdl-tests/special_arcs.sup"));
    sandbox.write("mine/net.v.j2", "{{ net.name }}");
    sandbox.run("build m.sup -o out --templates mine").ok().says("not used: net.v");
    sandbox.run("verify out --sim icarus").ok();
}
