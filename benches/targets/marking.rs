//! A class of 100 solutions, marked and proven.

use itertools::Itertools;

use crate::common::{BINARY, faults};
use crate::measure::measure;

pub fn run() {
    let sandbox = faults("marking");
    sandbox.run("build vend_moore.sup -o vend").ok();

    // Two in eight are wrong. A comment makes each file differ from the others.
    let kinds = ["good.v", "withtb.v", "synopsys.vhd", "sv.sv", "notick.v", "own_ports.v", "wrong.v", "xreset.v"];
    let hand_in = |(number, kind): (usize, &&str)| {
        let (file, mark) = (format!("class/{number}_{kind}"), if kind.ends_with(".vhd") { "--" } else { "//" });
        sandbox.write(&file, format!("{mark} {number}\n{}", sandbox.read(kind)));
        file
    };
    let class = kinds.iter().cycle().take(100).enumerate().map(hand_in).join(" ");

    let map = "in_N=coin[0],in_D=coin[1],out_vend=dispense";
    let cost = measure(&sandbox, BINARY, &format!("mark vend {class} --formal --map {map}"), 1);
    println!("| 100 solutions | {cost} | {} |", cost.output.stdout.lines().last().unwrap());
    assert!(cost.output.stdout.contains("76 passed, 24 failed"));
}
