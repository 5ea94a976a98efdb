//! The reactive, Petri-net and Grafcet methods.

use itertools::Itertools;

use crate::common::{Sandbox, families};
use crate::ice40::cells;
use crate::measure::sup2hdl;

pub fn run() {
    println!("| `build` of | time | memory | LUTs | flip-flops |\n|---|---|---|---|---|");
    let examples = ["car_gate", "pick_and_place", "gripper"].map(|name| {
        (
            format!("{name}.sup"),
            std::fs::read_to_string(crate::common::project(&format!("examples/{name}.sup"))).unwrap(),
        )
    });
    for (name, text) in
        examples.into_iter().chain([25, 50, 100, 200].map(|n| (format!("mechanisms {n}"), families::mechanisms(n))))
    {
        let sandbox = Sandbox::with_model(&text);
        let (cost, (luts, flip_flops)) = (sup2hdl(&sandbox, "build m.sup -o out", 3), cells(&sandbox, "out"));
        println!("| `{name}` | {cost} | {luts} | {flip_flops} |");
    }
    let sandbox = Sandbox::with("examples/gripper.sup");
    let held = (1..=6).map(|size| {
        sandbox.run(&format!("sim gripper.sup --window {size} --ticks 2000 --json")).ok().json()["largest_window"]
            .clone()
    });
    let off_line = &sandbox.run("synth gripper.sup --json").ok().json()["stages"][4]["states"];
    println!("\n| the gripper's window | 1 | 2 | 3 | 4 | 5 | 6 | off-line |\n|---|---|---|---|---|---|---|---|");
    println!("| most states held | {} | {off_line} |", held.format(" | "));
}
