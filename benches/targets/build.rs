//! `build`, at two sizes of each family.

use crate::common::{Sandbox, families};
use crate::measure::sup2hdl;

pub fn run() {
    println!("| model | time | memory |\n|---|---|---|");
    let table: [(_, families::Family, _); 3] = [
        ("wide", families::wide, [64, 640]),
        ("timed-line", families::timed_line, [200, 2000]),
        ("chain", families::chain, [10_000, 100_000]),
    ];
    for (name, family, sizes) in table {
        for size in sizes {
            println!("| `{name} {size}` | {} |", sup2hdl(&Sandbox::with_model(&family(size)), "build m.sup -o out", 3));
        }
    }
}
