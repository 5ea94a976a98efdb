//! `--optimize speed`, against the `case` statements of `../shared/bench/plain_kiss2.py`.

use std::path::Path;

use itertools::Itertools;

use crate::common::{Sandbox, shared};
use crate::ice40::fmax;
use crate::optimize::{build, machines, prove};

const POLICIES: [&str; 2] = ["hold", "free"];

/// In MHz. `None` if no logic is left, because the outputs are constant.
type Rate = Option<f64>;

/// With the numbers of inputs and outputs.
fn ours(path: &Path, policy: &str) -> (Rate, [usize; 2]) {
    let sandbox = Sandbox::new();
    build(&sandbox, &sandbox.copy(path), &format!("--top core --optimize speed --unspecified {policy}"));
    prove(&sandbox);

    let manifest = sandbox.read_json("out/manifest.json");
    let (mut connections, mut widths) = (Vec::new(), [0; 2]);
    for (side, vector, width) in itertools::izip!(["inputs", "outputs"], ["i", "o"], &mut widths) {
        for port in manifest[side].as_object().unwrap().values().rev() {
            connections.push(format!(".{}({vector}[{width}])", port.as_str().unwrap()));
            *width += 1;
        }
    }
    (fmax(&sandbox, "out/rtl/*.v", "core", &connections.join(", "), widths), widths)
}

/// The best of the four encodings. Under `free` the statement has an `x` for each open next state, and in unused codes.
fn plain(path: &Path, scripts: &Path, policy: &str, widths: [usize; 2]) -> Rate {
    let sandbox = Sandbox::new();
    let rates = ["binary", "gray", "one-hot", "yosys"].map(|style| {
        let call = format!("print(p.verilog(*p.read(\"{}\"), \"{style}\"))", path.display());
        let python = format!("PYTHONPATH='{}' python3 -B", scripts.display());
        sandbox.shell(&format!("{python} -c 'import plain_kiss2 as p; {call}' > plain.v")).ok();
        if policy == "free" {
            sandbox.edit("plain.v", "d = q;", "d = {$bits(d){1'bx}};");
            sandbox.edit("plain.v", "default: ;", "default: o = {$bits(o){1'bx}};");
        }
        fmax(&sandbox, "plain.v", "top", ".i(i), .o(o)", widths)
    });
    best(rates)
}

fn best<const N: usize>(rates: [Rate; N]) -> Rate {
    rates.into_iter().collect::<Option<Vec<_>>>()?.into_iter().reduce(f64::max)
}

pub fn run() {
    let Some(scripts) = shared("bench") else { return };
    let mut ratios = [Vec::new(), Vec::new()];

    println!("| machine | plain | `hold` | best peer | `free` |\n|---|---|---|---|---|");
    for (name, path) in machines() {
        let measure = |policy| {
            let (ours, widths) = ours(&path, policy);
            [plain(&path, &scripts, policy, widths), ours]
        };
        let [[holding, hold], [open, free]] = std::thread::scope(|scope| {
            POLICIES.map(|policy| scope.spawn(move || measure(policy))).map(|thread| thread.join().unwrap())
        });

        // To hold is allowed under `free` too.
        let pairs = [[holding, hold], [best([holding, open]), free]];
        let cell = |rate: &Rate| rate.map_or("none".to_owned(), |rate| format!("{rate:.0}"));
        println!("| {name} | {} |", pairs.as_flattened().iter().map(cell).join(" | "));
        for (ratios, [peer, ours]) in ratios.iter_mut().zip(pairs) {
            ratios.extend(ours.zip(peer).map(|(ours, peer)| ours / peer));
        }
    }

    println!(
        "\n| policy | machines | geometric mean of the ratios | slower | lowest | highest |\n|---|---|---|---|---|---|"
    );
    for (policy, ratios) in POLICIES.into_iter().zip(ratios) {
        let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
        let slower = ratios.iter().filter(|&&ratio| ratio < 1.0).count();
        let (lowest, highest) = ratios.iter().minmax().into_option().unwrap();
        println!("| `{policy}` | {} | {mean:.2} | {slower} | {lowest:.2} | {highest:.2} |", ratios.len());
    }
}
