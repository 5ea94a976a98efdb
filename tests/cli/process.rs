//! sup2hdl among other processes: streams, signals, and several runs at once.

use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;
use std::time::Duration;

use crate::common::{BINARY, Sandbox, families, files_in};

fn built() -> Sandbox {
    let sandbox = Sandbox::with_model(&families::chain(3));
    sandbox.run("build m.sup -o out").ok();
    sandbox
}

#[test]
fn a_result_that_cannot_be_written_is_a_failure() {
    let sandbox = built();
    for command in ["info m.sup", "info m.sup --json", "convert m.sup -o - --to dot", "man", "--help"] {
        sandbox.shell(&format!("{BINARY} {command} > /dev/full")).exits(2).says("cannot write to standard output");
    }
    let closed_early = format!("({BINARY} sim m.sup --ticks 50000 --json; echo status $? >&2) | head -c 1");
    sandbox.shell(&closed_early).ok().says("status 0");
}

#[test]
fn a_dash_is_standard_output() {
    let sandbox = built();
    sandbox.write("f.sup", include_str!("../../examples/small_factory.sup"));
    for command in ["convert m.sup --to gen -o", "synth f.sup -o", "sim m.sup --vcd", "report m.sup --no-tools -o"] {
        sandbox.run(&format!("{command} file --force")).ok();
        assert_eq!(sandbox.run(&format!("{command} -")).ok().stdout, sandbox.read("file"), "{command}");
        sandbox.run(&format!("{command} - --json")).exits(2).says("cannot share");
    }
    roxmltree::Document::parse(&sandbox.run("verify out --sim icarus --junit -").ok().stdout).unwrap();
    for command in ["build m.sup -o -", "templates -o -", "new -"] {
        sandbox.run(command).exits(2).says("writes a folder");
    }
    assert!(!sandbox.path("-").exists());
}

fn eventually(condition: impl Fn() -> bool) -> bool {
    (0..3_000).any(|_| {
        std::thread::sleep(Duration::from_millis(10));
        condition()
    })
}

fn is_running(process: &str) -> bool {
    std::fs::read_to_string(format!("/proc/{}/stat", process.trim())).is_ok_and(|status| !status.contains(") Z"))
}

/// It starts a program of its own, whose number it leaves in `started`, and keeps a temporary file.
fn endless_tool(sandbox: &Sandbox) {
    let started = sandbox.path("started");
    let script =
        format!("PATH=/usr/bin:/bin; mktemp; sleep 600 & echo $! > {0}.new; mv {0}.new {0}; wait", started.display());
    sandbox.fake_tool("ghdl", &script);
}

#[test]
fn a_signal_stops_the_tools_and_leaves_no_scratch_folder() {
    for (name, number) in [("INT", 2), ("TERM", 15)] {
        let sandbox = built();
        endless_tool(&sandbox);
        std::fs::create_dir(sandbox.path("tmp")).unwrap();
        // A shell that runs the tests in its background ignores Ctrl-C for them.
        let mut command = sandbox.command("/usr/bin/env");
        command.args(["--default-signal", BINARY, "verify", "out", "--sim", "ghdl"]);
        let mut verify = command.env("PATH", sandbox.path("bin")).env("TMPDIR", sandbox.path("tmp")).spawn().unwrap();
        assert!(eventually(|| sandbox.path("started").exists()));
        assert!(!files_in(&sandbox.path("tmp")).is_empty());

        sandbox.shell(&format!("kill -{name} {}", verify.id())).ok();
        assert_eq!(verify.wait().unwrap().signal(), Some(number));
        assert_eq!(std::fs::read_dir(sandbox.path("tmp")).unwrap().count(), 0);
        assert!(eventually(|| !is_running(&sandbox.read("started"))));
    }
}

#[test]
fn the_time_limit_stops_what_a_tool_has_started() {
    let sandbox = built();
    endless_tool(&sandbox);
    sandbox.run_bare("verify out --sim ghdl --timeout 1").exits(3);
    assert!(eventually(|| !is_running(&sandbox.read("started"))));
}

#[test]
fn a_build_waits_for_the_folder_and_keeps_an_edit_made_meanwhile() {
    let sandbox = built();
    let folder = std::fs::File::open(sandbox.path("out")).unwrap();
    folder.lock().unwrap();
    let mut command = sandbox.command(BINARY);
    let mut build =
        command.args(["build", "m.sup", "-o", "out"]).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut messages = BufReader::new(build.stderr.take().unwrap()).lines();
    assert!(messages.any(|line| line.unwrap().contains("waiting for another sup2hdl")));

    sandbox.edit("out/rtl/m.v", "endmodule", "// mine\nendmodule");
    folder.unlock().unwrap();
    assert!(build.wait().unwrap().success());
    assert!(sandbox.read("out/rtl/m.v.edited").contains("// mine"));
}

#[test]
fn builds_at_once_lose_no_edit() {
    let sandbox = built();
    for round in 0..30 {
        let edit = format!("// edit {round}.");
        sandbox.edit("out/rtl/m.v", "endmodule", &format!("{edit}\nendmodule"));
        sandbox
            .shell(&format!("{BINARY} build m.sup -o out & {BINARY} build m.sup -o out --encoding gray; wait $!"))
            .ok();

        let kept =
            files_in(&sandbox.path("out/rtl")).into_iter().filter(|path| path.to_string_lossy().contains(".edited"));
        let kept: Vec<_> = kept.map(|path| std::fs::read_to_string(path).unwrap()).collect();
        assert!(kept.len() == round + 1 && kept.iter().any(|text| text.contains(&edit)), "round {round}");
    }
}

#[test]
fn a_guessed_code_page_is_pointed_out_in_any_file() {
    let sandbox = built();
    sandbox.write("old.sup", b"controllable f\xfcr\nsupervisor S {\ninitial s\n}");
    sandbox.write("old.stim", b"go # f\xfcr\n");
    sandbox.write("old.toml", b"clock = '1 MHz' # f\xfcr\ntick = '1 ms'\nnever = ['go', 'done']");
    for command in ["info old.sup", "sim m.sup --stimulus old.stim", "build m.sup -o out --io old.toml"] {
        sandbox.run(command).ok().says("was read as Windows-1252").says(":1:").says("für");
    }
    sandbox.write("new.sup", "controllable für\nsupervisor S {\ninitial s\n}");
    sandbox.run("info new.sup").ok().never_says("warning");
}
