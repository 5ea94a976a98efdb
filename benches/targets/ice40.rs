//! Sizes and clock rates, measured with the tools directly.

use itertools::Itertools;

use crate::common::Sandbox;

/// The LUTs and flip-flops of the core in `folder`.
pub fn cells(sandbox: &Sandbox, folder: &str) -> (usize, usize) {
    let [luts, flip_flops, _] = synthesise(sandbox, folder, "-nobram");
    (luts, flip_flops)
}

/// LUTs, flip-flops and blocks of RAM. Leaves the netlist as `core.json`.
pub fn synthesise(sandbox: &Sandbox, folder: &str, options: &str) -> [usize; 3] {
    let top = sandbox.read_json(&format!("{folder}/manifest.json"))["top"].as_str().unwrap().to_owned();
    let files = sandbox.core_files(folder, "verilog");
    let script = format!("read_verilog {files}; synth_ice40 {options} -top {top} -json core.json");
    sandbox.shell(&format!("cd {folder}; yosys -q -p '{script}'")).ok();

    let netlist = sandbox.read_json(&format!("{folder}/core.json"));
    let cells = netlist["modules"][&top]["cells"].as_object().unwrap();
    ["SB_LUT4", "SB_DFF", "SB_RAM"]
        .map(|kind| cells.values().filter(|cell| cell["type"].as_str().unwrap().starts_with(kind)).count())
}

/// The median of three seeds on an HX8K. `connections` joins the unit to `i` and `o`, which are registered.
/// `None` if no path is left between two flip-flops.
pub fn fmax(
    sandbox: &Sandbox,
    files: &str,
    top: &str,
    connections: &str,
    [inputs, outputs]: [usize; 2],
) -> Option<f64> {
    sandbox.write(
        "frame.v",
        format!(
            "module frame(input clk, input [{0}:0] pins, output reg [{1}:0] shown); reg rst, tick; reg [{2}:0] i; wire [{1}:0] o;\n\
             always @(posedge clk) begin {{rst, tick, i}} <= pins; shown <= o; end {top} unit(.clk(clk), .rst(rst), .tick(tick), {connections}); endmodule\n",
            inputs + 1,
            outputs - 1,
            inputs - 1
        ),
    );
    sandbox
        .shell(&format!("yosys -q -p 'read_verilog {files} frame.v; synth_ice40 -nobram -top frame -json frame.json'"))
        .ok();
    let rates = (2..5).map(|seed| {
        sandbox
            .shell(&format!(
                "nextpnr-ice40 -q --hx8k --package ct256 --json frame.json --seed {seed} --report timing.json"
            ))
            .ok();
        achieved_mhz(&sandbox.read_json("timing.json"))
    });
    rates.flatten().sorted_by(f64::total_cmp).nth(1)
}

/// From a report of nextpnr.
pub fn achieved_mhz(report: &serde_json::Value) -> Option<f64> {
    report["fmax"].as_object().unwrap().values().next().map(|clock| clock["achieved"].as_f64().unwrap())
}

/// The clock rate of `folder/core.json` on an HX8K, for one seed. The core may have more ports than the chip has pins, so
/// its inputs come from a shift register, and its outputs are registered and then folded into another.
pub fn fmax_behind_shift_registers(sandbox: &Sandbox, folder: &str) -> f64 {
    let top = sandbox.read_json(&format!("{folder}/manifest.json"))["top"].as_str().unwrap().to_owned();
    let netlist = sandbox.read_json(&format!("{folder}/core.json"));

    let (mut connections, mut inputs, mut outputs) = (String::new(), 0, 0);
    for (name, port) in netlist["modules"][&top]["ports"].as_object().unwrap().iter().filter(|own| own.0 != "clk") {
        let (vector, used) = if port["direction"] == "input" { ("i", &mut inputs) } else { ("o", &mut outputs) };
        let width = port["bits"].as_array().unwrap().len();
        connections += &format!(", .{name}({vector}[{used} +: {width}])");
        *used += width;
    }
    let frame = format!(
        "module frame(input clk, pin, output shown); reg [{inputs}:1] chain; wire [{inputs}:0] i = chain;
        wire [{0}:0] o; reg [{0}:0] held, folded; assign shown = folded[{0}];
        always @(posedge clk) begin chain <= {{chain, pin}}; held <= o; folded <= (folded << 1) ^ held; end
        {top} unit(.clk(clk){connections}); endmodule\n",
        outputs - 1
    );
    sandbox.write(&format!("{folder}/frame.v"), frame);

    let script = format!(
        "read_verilog {} frame.v; synth_ice40 -nobram -top frame -json frame.json",
        sandbox.core_files(folder, "verilog")
    );
    sandbox.shell(&format!("cd {folder}; yosys -q -p '{script}'")).ok();
    let place = "nextpnr-ice40 -q --hx8k --package ct256 --timing-allow-fail --report timing.json";
    sandbox.shell(&format!("{place} --json {folder}/frame.json")).ok();
    achieved_mhz(&sandbox.read_json("timing.json")).unwrap()
}
