//! `mark`: a whole class, in which no solution spoils another or harms the computer.

use serde_json::Value;

use crate::common::Sandbox;
use crate::marking::class;

fn marks(sandbox: &Sandbox, arguments: &str) -> Vec<Value> {
    sandbox.run(&format!("mark vend {arguments} --ticks 100 --json")).json()["submissions"].as_array().unwrap().clone()
}

fn with_code(sandbox: &Sandbox, file: &str, code: &str) {
    sandbox.write(file, sandbox.read("good.v").replace("endmodule", &format!("{code}\nendmodule")));
}

#[test]
fn each_solution_gets_its_own_mark_in_each_format() {
    let sandbox = class();
    sandbox.write("ann/rtl/vending.v", sandbox.read("good.v"));
    sandbox.write("ann/tb.v", "module tb; integer f; initial f = $fopen(\"log\"); vending v(); endmodule");
    sandbox.write("=1+\"1\",<b>.v", sandbox.read("wrong.v"));
    sandbox.write("broken.v", sandbox.read("good.v").replace("begin", ""));
    sandbox.write("binary.v", [0xff, 0, 0xfe, 1]);
    sandbox.write("empty/notes.txt", "");
    with_code(&sandbox, "endless.v", "integer n = 0; initial while (1) n = n + 1;");

    let class = "ann own_ports.v synopsys.vhd =1+\"1\",<b>.v xreset.v broken.v binary.v empty missing.v endless.v";
    let map = "--map in_N=coin[0],in_D=coin[1],out_vend=dispense";
    let marks = marks(&sandbox, &format!("{class} {map} --timeout 12 --csv m.csv --junit m.xml"));
    let column = |field: &str| marks.iter().map(|mark| mark[field].as_str().unwrap()).collect::<Vec<_>>().join(" ");
    assert_eq!(column("name"), class);
    assert_eq!(column("status"), "passed passed passed failed failed failed failed failed unknown unknown");
    assert!(marks.iter().enumerate().all(|(row, mark)| mark["passed"] == (row < 3) && mark["proven"] == (row < 3)));
    assert!(marks[9]["message"].as_str().unwrap().contains("limit of 12 s"));

    let check = "import csv, xml.etree.ElementTree as tree
rows = list(csv.DictReader(open('m.csv')))
assert [row['passed'] for row in rows] == ['true'] * 3 + ['false'] * 7
assert rows[3]['name'] == '\\'=1+\"1\",<b>.v' and rows[3]['inputs'].startswith('(reset')
suite = tree.parse('m.xml').getroot()
assert [suite.get(count) for count in ('tests', 'failures', 'errors')] == ['10', '5', '2']
assert suite[0][3].get('name') == '=1+\"1\",<b>.v'";
    sandbox.write("check.py", check);
    sandbox.shell("python3 check.py").ok();

    sandbox.run("mark vend good.v --ticks 10 --csv m.csv").ok().says("1 solution: 1 passed, 0 failed, 0 unknown");
    sandbox.run("mark vend good.v --csv wrong.v").exits(2).says("--force");
}

#[test]
fn the_inputs_that_a_mark_gives_do_show_the_fault() {
    let sandbox = class();
    let mark = marks(&sandbox, "wrong.v").remove(0);
    let clocks =
        mark["counterexample"].as_array().unwrap().iter().map(|clock| clock.as_str().unwrap()).collect::<Vec<_>>();
    // Two dimes give change, a nickel then is kept, and a dime more sells too soon.
    assert_eq!(clocks[1..5], ["D", "D", "N", "D"]);

    sandbox.write("s", clocks[1..5].join("\n"));
    sandbox.run("verify vend --dut wrong.v --sim icarus --stimulus s").exits(1).says("out_vend is 1, expected 0");
    sandbox.run("verify vend --dut good.v --sim icarus --stimulus s").ok();
}

#[test]
fn a_solution_that_cannot_be_proven_passes_only_without_formal() {
    let sandbox = class();
    let latched = sandbox
        .read("good.v")
        .replace("assign out_vend = s>=3;", "reg v; always @* if (!clk) v = s>=3; assign out_vend = v;");
    sandbox.write("latch.v", &latched);
    sandbox.write("wrong_latch.v", latched.replace("s+2", "s+1"));

    let [right, wrong] = &marks(&sandbox, "latch.v wrong_latch.v")[..] else { panic!() };
    assert!(
        right["passed"] == true && right["proven"] == false && right["message"].as_str().unwrap().contains("latch")
    );
    assert!(wrong["passed"] == false && wrong["counterexample"].is_array());
    sandbox.run("mark vend latch.v --ticks 100").ok().says("latch.v  unproven").says("1 passed (1 of them unproven)");
    sandbox.run("mark vend latch.v --formal --ticks 100").exits(1).says("UNKNOWN");
}

#[test]
fn a_latch_that_never_matters_is_proven_and_one_that_does_is_not() {
    let sandbox = class();
    for (file, opens) in [("unused_code.v", "s <= 4"), ("used_code.v", "s != 4")] {
        let latch = format!("reg v; always @* if ({opens}) v = s>=3; assign out_vend = v;");
        sandbox.write(file, sandbox.read("good.v").replace("assign out_vend = s>=3;", &latch));
    }
    let [unused, used] = &marks(&sandbox, "unused_code.v used_code.v --formal")[..] else { panic!() };
    assert!(unused["proven"] == true && used["passed"] == false, "{unused} {used}");
}

#[test]
fn a_fault_too_deep_to_find_in_time_is_no_pass() {
    let sandbox = class();
    let late = "reg [31:0] n; always @(posedge clk) n <= rst ? 0 : n * 5 + 1; assign out_vend = s>=3 && n != 77;";
    sandbox.write("late.v", sandbox.read("good.v").replace("assign out_vend = s>=3;", late));
    assert_eq!(marks(&sandbox, "late.v --timeout 4")[0]["status"], "unknown");
}

#[test]
fn each_usual_slip_is_named() {
    let sandbox = class();
    let (verilog, vhdl) = (sandbox.read("good.v"), sandbox.read("synopsys.vhd"));
    sandbox.write("copies/old/vending.v", &verilog);
    let cases = [
        ("copies/vending.v", verilog.clone(), "declared in both `copies/old/vending.v` and `copies/vending.v`"),
        ("syntax.vhd", vhdl.replacen("end if;", "", 1), "syntax.vhd:"),
        ("empty.v", String::new(), "no module"),
        ("floating.v", verilog.replace("assign out_vend = s>=3;", ""), "in simulation out_vend is z"),
        ("slow.v", verilog.replace("assign out_vend", "assign #25 out_vend"), "look for a delay"),
        ("stops.v", verilog.replace("endmodule", "initial #50 $finish; endmodule"), "`$finish`"),
        ("enable.v", verilog.replace("in_N", "enable").replace("tick,", "").replace("tick", "1"), "it also has enable"),
        ("number.vhd", "entity v is port (out_vend : out integer); end;".to_owned(), "has the type `integer`"),
    ];
    for (file, text, words) in cases {
        sandbox.write(file, text);
        let mark = marks(&sandbox, file.split('/').next().unwrap()).remove(0);
        assert!(mark["status"] == "failed" && mark["message"].as_str().unwrap().contains(words), "{mark}");
    }
}

#[test]
fn system_calls_and_files_are_refused_unless_trusted() {
    let sandbox = class();
    let proof = sandbox.path("touched").display().to_string();
    sandbox.write("outside.vh", "");
    let cases = [
        format!("initial $system(\"touch {proof}\");"),
        format!("integer f; initial f = $fopen(\"{proof}\", \"w\");"),
        format!("reg m [0:0];\n`define W $write\n`define M memh\ninitial `W`M(\"{proof}\", m);"),
        "`define CALL(a, b) a``b\n".to_owned(),
        "reg m [0:0]; initial $readmemb(\"../outside.vh\", m);".to_owned(),
        "`include \"../outside.vh\"".to_owned(),
        "import \"DPI-C\" function int system(string command);".to_owned(),
        "`systemc_ctor\nsystem(\"true\");\n`verilog".to_owned(),
    ];
    for (number, code) in cases.iter().enumerate() {
        with_code(&sandbox, &format!("class/{number}.v"), code);
    }
    let vhdl = format!("file f : std.textio.text open write_mode is \"{proof}\"; signal s:");
    sandbox.write("class/8.vhd", sandbox.read("synopsys.vhd").replace("signal s:", &vhdl));

    let files = (0..8).map(|number| format!("class/{number}.v ")).collect::<String>() + "class/8.vhd";
    for mark in marks(&sandbox, &files) {
        let message = mark["message"].as_str().unwrap();
        assert!(mark["passed"] == false && message.starts_with("class/") && message.contains("--trust"), "{mark}");
    }
    sandbox.run("verify vend --dut class/1.v").exits(1).says("`$fopen`");

    // A trace is dropped. What an odd name makes look like a comment is disarmed.
    with_code(&sandbox, "trace.v", &format!("initial begin $dumpfile(\"{proof}\"); $dumpvars; end // $5 a `piece`"));
    with_code(&sandbox, "hidden.v", &format!("integer \\a// ; integer f; initial f = $fopen(\"{proof}\", \"w\");"));
    let [trace, hidden] = &marks(&sandbox, "trace.v hidden.v")[..] else { panic!() };
    assert!(trace["proven"] == true && hidden["passed"] == false && !sandbox.path("touched").exists());

    assert_eq!(marks(&sandbox, "class/1.v --trust")[0]["passed"], true);
    assert!(sandbox.path("touched").exists());
}
