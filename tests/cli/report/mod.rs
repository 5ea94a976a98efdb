//! The lab report.

mod browser;
mod drawing;
mod logic;
mod page;
mod schematic;
mod stepper;

use crate::common::Sandbox;
use page::{DETECTOR, VENDING, report};

#[test]
fn the_page_is_one_file_with_the_same_bytes_each_time() {
    let sandbox = Sandbox::with_model(DETECTOR);
    let costs = sandbox.run("report m.sup -o r.html --json").ok().json()["encodings"].clone();
    assert_eq!([0, 1, 2].map(|row| costs[row]["flip_flops"].as_u64().unwrap()), [2, 2, 4]);
    assert!(costs[0]["luts"].as_u64() > Some(1) && costs[0]["fmax_mhz"].is_string());

    for model in
        [VENDING, include_str!("../../../examples/gripper.sup"), include_str!("../../../examples/crossing.sup")]
    {
        let page = report(model, "");
        assert!(page == report(model, "") && !page.contains("src="));
        for link in page.split("href=\"").skip(1) {
            let target = link.strip_prefix('#').unwrap().split_once('"').unwrap().0;
            assert_eq!(page.matches(&format!(" id=\"{target}\"")).count(), 1, "{target}");
        }
    }
}

#[test]
fn counterexamples_and_large_machines_are_shown() {
    let sandbox = Sandbox::with_model(&crate::common::families::faulty_line(2));
    sandbox.run("report m.sup -o r.html --no-tools").ok();
    assert!(sandbox.read("r.html").contains("FAILS"));
    sandbox.write("m.sup", crate::common::families::chain(2_000));
    sandbox.run("report m.sup -o r.html --no-tools").ok();
    for limit in ["the 8 of 2000 nodes nearest", "up to 32 states", "stops at 300 rows", "up to 64 states"] {
        assert!(sandbox.read("r.html").contains(limit), "{limit}");
    }
    sandbox.run("convert m.sup -o m.svg").exits(3).says(".dot");
}
