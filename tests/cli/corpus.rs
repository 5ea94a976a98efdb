//! Other people's models, from `../shared/corpus`.

use itertools::Itertools;

use crate::common::{Sandbox, files_in, shared};

#[test]
fn every_generator_gives_the_counts_that_libfaudes_does() {
    let Some(corpus) = shared("corpus") else { return };
    let table = std::fs::read_to_string(corpus.join("expected.tsv")).unwrap();
    let rows = table.lines().map(|line| line.split('\t').collect_vec()).filter(|row| row[1] == "gen").collect_vec();
    assert!(rows.len() > 90);
    for row in rows {
        let info = Sandbox::new().run_args(&["info", corpus.join(row[0]).to_str().unwrap(), "--json"]).ok().json();
        let counts =
            ["events", "states", "transitions", "initial", "marked"].map(|key| info["automata"][0][key].to_string());
        assert_eq!(counts, [3, 5, 6, 7, 8].map(|column| row[column]), "{}", row[0]);
        assert_eq!(info["controllable"].as_array().unwrap().len(), row[4].parse().unwrap_or(0), "{}", row[0]);
    }
}

#[test]
fn the_elevators_sixteen_supervisors_pass_verilator_and_ghdl() {
    let Some(folder) = shared("corpus/gen/FGDES-CompileDES/elevator/supervisors") else { return };
    let sandbox = Sandbox::new();
    let files = files_in(&folder).iter().map(|path| sandbox.copy(path)).join(" ");
    sandbox.run(&format!("build {files} -o out --top elevator")).ok().says("90 inputs").says("/3911 states");
    sandbox.run("verify out --sim verilator,ghdl --ticks 3000").ok();
}

#[test]
fn the_elevators_core_ends_in_an_icestick_bitstream() {
    let Some(model) = shared("corpus/gen/FGDES-libFAUDES/iodevice/tutorial/data/elevator_super_core.gen") else {
        return;
    };
    let sandbox = Sandbox::new();
    sandbox.run(&format!("build {} -o out --board icestick", sandbox.copy(&model))).ok();
    sandbox.run("bitstream out").ok();
    sandbox.shell("iceunpack out/elevator_super_core.bin out.asc").ok();
}
