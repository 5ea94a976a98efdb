use crate::common::{BINARY, Sandbox, project};

#[test]
fn a_new_project_builds_at_once() {
    let (sandbox, path) = (Sandbox::new(), std::path::Path::new(BINARY).parent().unwrap().display());
    sandbox.run_args(&["new", "my $(lamp)", "--board", "go-board"]).ok();
    sandbox.run("new plain").ok();
    sandbox
        .shell(&format!("PATH='{path}':$PATH; make -C plain build sim; make -C my*lamp* bitstream"))
        .ok()
        .says("out lamp")
        .says("my_lamp.bin");
    sandbox.run("new plain").exits(2).says("exists already");
    sandbox.run("new other --board nothing").exits(2);
    assert!(!sandbox.path("other").exists());
}

#[test]
fn every_command_has_an_example_a_completion_and_a_section_of_the_man_page() {
    let sandbox = Sandbox::new();
    let [help, man, bash] = ["--help", "man", "completions bash"].map(|command| sandbox.run(command).ok().stdout);
    let commands = help.split_once("Commands:\n").unwrap().1.lines().take_while(|line| !line.contains("  help "));
    for command in commands.filter(|line| !line.starts_with("   ")).filter_map(|line| line.split_whitespace().next()) {
        sandbox.run(&format!("{command} --help")).ok().says(&format!("Example:\n  sup2hdl {command}"));
        assert!(man.contains(&format!("sup2hdl {command}")) && bash.contains(command), "{command}");
    }
    sandbox.write("completions", bash);
    sandbox.shell("bash -n completions").ok();
    sandbox.run("info missing.sup").exits(2).never_says("\x1b[");
}

#[test]
fn the_save_file_lists_signals_of_the_trace_and_the_readmes_picture_is_current() {
    let sandbox = Sandbox::with("examples/detector.sup");
    sandbox.write("s", "bit\nbit\n-\n-\n");
    sandbox.run("sim detector.sup --stimulus s --wave --vcd t.vcd").ok().says("out alarm ____________▇▇▇▇");
    let (trace, list) = (sandbox.read("t.vcd"), sandbox.read("t.gtkw"));
    let signals: Vec<_> = list
        .lines()
        .filter_map(|line| line.strip_prefix("detector_tb.dut.")?.rsplit('.').next()?.split('[').next())
        .collect();
    assert!(signals.len() == 7 && signals.iter().all(|signal| trace.contains(&format!(" {signal} "))), "{list}");
    let readme = std::fs::read_to_string(project("README.md")).unwrap();
    sandbox.write("door.sup", readme.split_once("title=door.sup\n").unwrap().1.split_once("```").unwrap().0);
    sandbox.run("convert door.sup -o door.svg").ok();
    assert_eq!(sandbox.read("door.svg"), std::fs::read_to_string(project("docs/door.svg")).unwrap());
}
