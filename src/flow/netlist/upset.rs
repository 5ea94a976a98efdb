//! Flips a state bit in the netlist, and looks for the safe outputs that the policy promises.

use std::fmt::Write;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::Value;

use super::NETLIST;
use super::replay::run_icarus;
use crate::diagnostic::{Result, count};
use crate::flow::outcome::{Outcome, Verdict};
use crate::flow::ports::{connected, sized};
use crate::folder::Folder;
use crate::model::{Bundle, StateId};
use crate::system::Policy;
use crate::tools::scratch::Scratch;

const UPSETS_A_MACHINE: usize = 16;

pub fn test(name: &str, scratch: &Scratch, folder: &Folder) -> Result<Outcome> {
    let (design, layout) = (folder.build.design(), &folder.build.layout);
    if design.policy == Policy::Free {
        return Ok(Outcome::new(name, Verdict::Skipped, "`--unspecified free` promises nothing of unused codes"));
    }
    if let Some(unit) = design.rule_units.first() {
        let why = format!("the {} `{}` has registers, not a list of codes", unit.origin, unit.name);
        return Ok(Outcome::new(name, Verdict::Skipped, why));
    }
    if !layout.units.iter().any(|unit| unit.codes.has_unused()) {
        return Ok(Outcome::new(name, Verdict::Skipped, "every code is a state's"));
    }

    let netlist = scratch.read_json("netlist.json")?;
    let output_bits = Bundle::bit_names(&layout.output_ports);
    let (mut trials, mut total) = (String::new(), 0);
    for (index, register) in registers(&netlist["modules"][&layout.top], folder).into_iter().enumerate() {
        // Synthesis drops a bit that never changes, and shares one that two machines have in common.
        let Some(flip_flops) = register else { continue };
        let (machine, unit) = (&design.machines[index], &layout.units[index]);

        let codes: Vec<&str> = (0..machine.states.len()).map(|state| unit.codes.of(StateId::new(state))).collect();
        let used: FxHashSet<&str> = codes.iter().copied().collect();
        let flipped = |(code, bit): (&&str, usize)| {
            code.char_indices()
                .map(|(at, digit)| if (at == bit) == (digit == '1') { '0' } else { '1' })
                .collect::<String>()
        };
        let upsets = codes
            .iter()
            .cartesian_product(0..flip_flops.len())
            .map(flipped)
            .filter(|code| !used.contains(code.as_str()))
            .unique();

        let register = format!("{{{}}}", flip_flops.iter().map(|cell| format!("dut.{cell}.Q")).join(", "));
        let low = |outputs: &mut dyn Iterator<Item = usize>| {
            outputs.map(|output| format!(" && {} === 0", output_bits[output])).join("")
        };
        for code in upsets.take(UPSETS_A_MACHINE) {
            let promise = match design.policy {
                Policy::Fault => format!("fault === 1{}", low(&mut (0..design.outputs.len()))),
                _ => format!("{register} === 'b{code}{}", low(&mut machine.outputs.iter().copied())),
            };
            // A fault is due by the next edge even without a tick, and must then stay.
            let _ = writeln!(trials, "rst = 1; clock; rst = 0; {register} = {}'b{code}; tick = 0;", code.len());
            let _ = writeln!(
                trials,
                "repeat (4) begin clock; tick = 1; noise = $random; if (!({promise})) $display(\"UNSAFE {}.state_q = {code}\"); end",
                unit.instance
            );
            total += 1;
        }
    }

    if total == 0 {
        return Ok(Outcome::new(
            name,
            Verdict::Skipped,
            "synthesis dropped or shared flip-flops of each machine that has unused codes",
        ));
    }

    let noise = |port: &Bundle| port.bits.clone().map(|bit| format!("noise[{}]", bit % 32)).join(", ");
    let inputs = layout.input_ports.iter().map(|port| format!(", .{}({{{}}})", port.name, noise(port))).join("");
    let wires = layout.observed().iter().map(|port| format!("wire {}; ", sized(port))).join("");
    let outputs = connected(&layout.observed());
    let bench = format!(
        "module upset; reg clk = 0, rst, tick = 0; reg [31:0] noise = 0; {wires}\n{} dut(.clk(clk), {}, .tick(tick){inputs}{outputs});
         task clock; begin #1 clk = 1; #1 clk = 0; end endtask\ninitial begin\n{trials}$display(\"DONE\"); end endmodule\n",
        layout.top,
        layout.reset.connection("rst")
    );
    scratch.write("upset.v", bench)?;
    let run = run_icarus(scratch, "upset", &[&["upset.v"], &NETLIST[..]].concat())?;
    Ok(match run.log.lines().find_map(|line| line.strip_prefix("UNSAFE ")) {
        Some(code) => Outcome::failed(
            name,
            format!("after a bit flips to give {code}, the outputs are not the promised safe ones"),
        ),
        None if run.log.contains("DONE") => Outcome::new(
            name,
            Verdict::Passed,
            format!("{} to an unused code gave safe outputs", count(total, "bit flip")),
        ),
        None => Outcome::failed(name, format!("the simulation did not finish:\n{}", run.complaint())),
    })
}

/// For each machine whose state bits all have flip-flops of their own: those, most significant first.
fn registers(module: &Value, folder: &Folder) -> Vec<Option<Vec<String>>> {
    let cells = module["cells"].as_object().into_iter().flatten();
    let drivers: FxHashMap<u64, &String> =
        cells.filter_map(|(name, cell)| Some((cell["connections"]["Q"][0].as_u64()?, name))).collect();
    let nets = folder
        .build
        .layout
        .units
        .iter()
        .map(|unit| {
            module["netnames"][format!("{}.state_q", unit.instance)]["bits"].as_array().cloned().unwrap_or_default()
        })
        .collect_vec();
    let uses = nets.iter().flatten().filter_map(Value::as_u64).counts();
    let own = |net: &Value| {
        net.as_u64().filter(|net| uses[net] == 1).and_then(|net| drivers.get(&net)).map(|&cell| cell.clone())
    };
    nets.iter()
        .zip(&folder.build.layout.units)
        .map(|(bits, unit)| {
            bits.iter().rev().map(own).collect::<Option<Vec<_>>>().filter(|cells| cells.len() == unit.codes.width())
        })
        .collect()
}
