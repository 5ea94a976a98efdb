//! One test for each model in `hdl-tests/` and each encoding. `hdl-tests/README.md` says what is tried.

mod common;

use std::path::Path;

use common::{Sandbox, files_in, project};
use libtest_mimic::{Arguments, Trial};

const ENCODINGS: [&str; 3] = ["binary", "one-hot", "gray"];
const POLICIES: [&str; 3] = ["hold", "fault", "free"];

fn main() -> std::process::ExitCode {
    let is_model = |path: &std::path::PathBuf| {
        path.extension().is_some_and(|extension| !["md", "stim", "enabled"].contains(&&*extension.to_string_lossy()))
    };
    let models = files_in(&project("hdl-tests")).into_iter().filter(is_model);
    let trials = models.enumerate().flat_map(|(number, model)| {
        (0..ENCODINGS.len()).map(move |encoding| {
            let (name, model) =
                (format!("{}::{}", model.file_stem().unwrap().display(), ENCODINGS[encoding]), model.clone());
            Trial::test(name, move || {
                try_model(
                    &model,
                    ENCODINGS[encoding],
                    (number % ENCODINGS.len() == encoding).then_some(POLICIES[number / 3 % POLICIES.len()]),
                );
                Ok(())
            })
        })
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}

/// Verilator needs seconds to compile, so each model meets it, and the central structure, under one encoding and policy.
fn try_model(model: &Path, encoding: &str, verilator_policy: Option<&str>) {
    let sandbox = Sandbox::new();
    let run = |command: &str, options: &str| {
        let arguments = [command, model.to_str().unwrap(), "--no-check", "--encoding", encoding]
            .into_iter()
            .chain(options.split(' '));
        sandbox.run_args(&arguments.collect::<Vec<_>>()).ok()
    };

    // The central structure would list every value of a model's variables.
    let has_variables = std::fs::read_to_string(model).unwrap().contains("\nvariable ");
    let central = verilator_policy.filter(|_| !has_variables).map(|policy| (policy, "central"));
    for (policy, structure) in POLICIES.map(|policy| (policy, "modular")).into_iter().chain(central) {
        let folder = format!("{policy}-{structure}");
        run("build", &format!("-o {folder} --top core --unspecified {policy} --structure {structure}"));
        let verilator = if Some(policy) == verilator_policy && structure == "modular" { ",verilator" } else { "" };
        sandbox.run(&format!("verify {folder} --formal --ticks 400 --sim icarus,ghdl{verilator}")).ok();
        let verilog = sandbox.core_files(&folder, "verilog");
        let no_latch =
            format!("yosys -q -p 'read_verilog {verilog}; proc; select -assert-none t:$dlatch; check -assert'");
        sandbox
            .shell(&format!("cd {folder}; make -s lint ghdl STD=93; {no_latch}"))
            .ok()
            .says("PASS")
            .never_says("arning");
    }
    let stimulus = model.with_extension("stim");
    if stimulus.exists() {
        let stimulus = sandbox.copy(&stimulus);
        sandbox.run(&format!("verify hold-modular --sim icarus,ghdl --stimulus {stimulus}")).ok();
        let trace = run("sim", &format!("--stimulus {stimulus} --json")).json();
        let names = |entry: &serde_json::Value| {
            entry["enabled"]
                .as_array()
                .unwrap()
                .iter()
                .map(|name| name.as_str().unwrap().to_owned())
                .collect::<Vec<_>>()
        };
        let enabled: Vec<_> = trace["trace"].as_array().unwrap().iter().map(|entry| names(entry).join(" ")).collect();
        if let Ok(expected) = std::fs::read_to_string(model.with_extension("enabled")) {
            assert_eq!(enabled, expected.lines().map(|line| if line == "-" { "" } else { line }).collect::<Vec<_>>());
        }
    }
}
