//! `verify --formal` on the encoding that is hardest to prove.

use crate::common::{Sandbox, families};
use crate::measure::sup2hdl;

pub fn one_hot() {
    println!("| policy | time | memory |\n|---|---|---|");
    let sandbox = Sandbox::with_model(&families::web(1_023));
    for policy in ["hold", "fault", "free"] {
        sandbox.run(&format!("build m.sup -o out --encoding one-hot --unspecified {policy}")).ok();
        println!("| `{policy}` | {} |", sup2hdl(&sandbox, "verify out --formal --ticks 0", 1));
    }
}
