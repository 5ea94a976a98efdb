//! `verify --dut`: right solutions pass however they are written, and wrong ones never do.

use crate::common::{Output, Sandbox, faults};

const DETECTOR: &str = include_str!("../../examples/detector.sup");

const VERILOG: &str = "// module nothing\nmodule mine(input clk, rst, tick, in_bit, output out_alarm);\nreg [2:0] last;\n\
    always @(posedge clk or posedge rst) if (rst) last <= 0; else if (tick) last <= {last[1:0], in_bit};\nassign out_alarm = last == 3'b110;\nendmodule\n";
const VHDL: &str = "library ieee; use ieee.std_logic_1164.all;\nentity Mine is port (clk, rst, tick, in_bit : in std_logic; out_alarm : out std_logic); end;\n\
    architecture a of mine is signal last : std_logic_vector(2 downto 0); begin\n\
    process (clk) begin if rising_edge(clk) then if rst = '1' then last <= \"000\"; elsif tick = '1' then last <= last(1 downto 0) & in_bit; end if; end if; end process;\n\
    out_alarm <= '1' when last = \"110\" else '0'; end;\n";

#[test]
fn an_exercise_is_marked_by_its_ports_alone() {
    let sandbox = Sandbox::with_model(DETECTOR);
    sandbox.run("build m.sup -o out --lang verilog").ok();
    for (file, text) in [("mine.v", VERILOG), ("mine.vhd", VHDL)] {
        sandbox.write(file, text);
        sandbox
            .run(&format!("verify out --dut {file} --formal --sim icarus,ghdl"))
            .ok()
            .says("the outputs agree")
            .says("proven");
        sandbox.edit(file, "110", "010");
        sandbox
            .run(&format!("verify out --dut {file} --sim icarus,ghdl"))
            .exits(1)
            .says("out_alarm is")
            .says("out_alarm differs from the model in cycle 3");
        sandbox.write(file, text.replace("in_bit", "x"));
        sandbox.run(&format!("verify out --dut {file}")).exits(1).says("lacks these ports: in_bit");
    }
}

/// With `vend` and `detector`, the two folders that the solutions are for.
pub fn class() -> Sandbox {
    let sandbox = faults("marking");
    sandbox.write("detector.sup", DETECTOR);
    sandbox.run("build vend_moore.sup -o vend").ok();
    sandbox.run("build detector.sup -o detector").ok();
    sandbox
}

fn mark(sandbox: &Sandbox, arguments: &str) -> Output {
    sandbox.run(&format!("verify {arguments} --formal --sim icarus,ghdl --ticks 200"))
}

#[test]
fn right_solutions_pass() {
    let sandbox = class();
    for file in ["good.v", "withtb.v", "synopsys.vhd", "sv.sv", "notick.v"] {
        mark(&sandbox, &format!("vend --dut {file}")).ok().says(&format!("checked `vending` in {file}")).says("proven");
    }
    for file in ["dut_assert.vhd", "dut_enum.vhd", "dut_display.v"] {
        mark(&sandbox, &format!("detector --dut {file}")).ok().says("proven");
    }
}

#[test]
fn a_design_that_relies_on_x_fails_each_check() {
    let sandbox = class();
    sandbox.write("sync.v", sandbox.read("xreset.v").replace(" or posedge rst", ""));
    for file in ["xreset.v", "sync.v"] {
        mark(&sandbox, &format!("vend --dut {file}")).exits(1).says("icarus     FAIL").says("formal     FAIL");
    }
    sandbox.run("verify vend --dut xreset.v --sim verilator").exits(1).says("verilator  FAIL");
}

#[test]
fn of_several_designs_none_is_picked_in_silence() {
    let sandbox = class();
    let both = "vend --dut wrong.v --dut good.v";
    mark(&sandbox, both).exits(2).says("`wrong`, `vending`").says("--dut-top");
    mark(&sandbox, &format!("{both} --dut-top wrong")).exits(1).says("checked `wrong` in wrong.v");
    assert_eq!(mark(&sandbox, &format!("{both} --dut-top vending --json")).ok().json()["dut"]["top"], "vending");

    let outer = "module outer(input clk, rst, tick, in_N, in_D, output out_vend, out_change);
        vending inner(clk, rst, tick, in_D, in_N, out_vend, out_change); endmodule";
    sandbox.write("outer.v", outer);
    mark(&sandbox, "vend --dut outer.v --dut good.v").exits(1).says("checked `outer`");
}

#[test]
fn verilog_may_include_files_and_use_systemverilogs_words_as_names() {
    let sandbox = class();
    let solution = VERILOG
        .replace("last", "bit")
        .replace("3'b110", "`PATTERN")
        .replace("endmodule", "always @(posedge clk) if (0) $stop;\nendmodule");
    let bench = "module tb; reg clk; initial forever begin @(posedge clk); $display(\"module x;\"); end endmodule";
    sandbox.write("hand in/mine.v", format!("`include \"codes.vh\"\n{solution}{bench}"));
    sandbox.write("hand in/codes.vh", "`define PATTERN 3'b110\n");
    let output = sandbox.run_args(&["verify", "detector", "--dut", "hand in/mine.v", "--formal", "--ticks", "200"]);
    output.ok().says("verilator  pass");
}

#[test]
fn macros_comments_and_parameters_are_read_as_verilog_has_them() {
    let sandbox = class();
    let macros = "`define LOG(x) \\\n  $display(x)\n/*/ this module counts */\n";
    let solution = VERILOG
        .replace(
            "(input clk, rst, tick, in_bit,",
            " #(parameter W = 8, w = 1) (input clk, rst, tick, input [w-1:0] in_bit,",
        )
        .replace("endmodule", "initial `LOG(\"ready\");\nendmodule");
    sandbox.write("mine.v", format!("{macros}{solution}"));
    mark(&sandbox, "detector --dut mine.v").ok().says("proven");
}

/// GHDL 2.0 loses `when others` on its way to Verilog, where `reg` is a keyword. `force` is one in VHDL-2008.
#[test]
fn when_others_counts_in_the_proof_and_names_are_free() {
    let sandbox = class();
    let solution = sandbox
        .read("dut_enum.vhd")
        .replace("when s3 =>", "when others =>")
        .replace("signal s : st;", "signal s : st; signal reg, force : std_logic;")
        .replace("out_alarm <= '1' when", "out_alarm <= reg; reg <= force; force <= '1' when")
        .replace("rising_edge(clk)", "clk'event and clk = '1'");
    sandbox.write("others.vhd", solution);
    mark(&sandbox, "detector --dut others.vhd").ok().says("proven");
    sandbox.edit(
        "others.vhd",
        "when others => if in_bit = '1' then s <= s1",
        "when others => if in_bit = '1' then s <= s2",
    );
    mark(&sandbox, "detector --dut others.vhd").exits(1).says("differs from the model in cycle 6");
}

#[test]
fn vhdl_files_may_come_in_any_order() {
    let sandbox = class();
    let files = "--dut detector/rtl/detector.vhd --dut detector/rtl/detector_detector.vhd";
    mark(&sandbox, &format!("detector {files}")).ok().says("checked `detector`");
}

#[test]
fn a_design_cannot_print_its_own_pass_or_hide_a_second_driver() {
    let sandbox = class();
    let forged = "initial begin $display(\"PASS: 2 cycles\"); $finish; end endmodule";
    sandbox.write("forged.v", sandbox.read("wrong.v").replace("endmodule", forged));
    sandbox.run("verify vend --dut forged.v --sim icarus --ticks 0").exits(1).says("did not finish");

    sandbox
        .write("twice.v", sandbox.read("good.v").replace("endmodule", "always @(posedge clk) s <= s + 1; endmodule"));
    sandbox.run("verify vend --dut twice.v --formal --ticks 0").exits(1).says("from two places");
}

#[test]
fn the_usual_slips_fail_in_simulation_on_any_seed() {
    let sandbox = class();
    let plain = VERILOG.replace(" or posedge rst", "").replace("reg [2:0] last;", "reg [2:0] last = 0;");
    for (from, to) in [("if (rst)", "if (rst && tick)"), ("if (rst)", "if (rst && !tick)"), ("posedge", "negedge")] {
        sandbox.write("mine.v", plain.replace(from, to));
        for seed in 1..6 {
            sandbox
                .run(&format!("verify detector --dut mine.v --sim icarus --seed {seed}"))
                .exits(1)
                .says("icarus     FAIL");
        }
    }
    for (from, to) in [("output out_alarm", "out_alarm"), ("output out_alarm", "output [1:0] out_alarm")] {
        sandbox.write("mine.v", plain.replace(from, to));
        mark(&sandbox, "detector --dut mine.v").exits(1).says("`out_alarm` is no output of one bit");
    }
    sandbox.run("verify vend --dut wrong.v --sim icarus --ticks 0").ok().says("only a reset was simulated");
}

#[test]
fn the_proof_takes_the_architecture_that_the_simulator_runs() {
    let sandbox = class();
    let (entity, right) = VHDL.split_at(VHDL.find("architecture").unwrap());
    let wrong = "architecture idle of mine is begin out_alarm <= '0'; end;\n";
    for (architectures, status) in [([right, wrong], 1), ([wrong, right], 0)] {
        sandbox.write("mine.vhd", format!("{entity}{}", architectures.concat()));
        sandbox.run("verify detector --dut mine.vhd --formal --ticks 0").exits(status);
        sandbox.run("verify detector --dut mine.vhd").exits(status);
    }
}

#[test]
fn what_the_proof_cannot_take_is_named() {
    let sandbox = class();
    let latched = VERILOG.replace(
        "assign out_alarm = last",
        "reg [2:0] held; always @* if (!clk) held = last;\nassign out_alarm = held",
    );
    sandbox.write("latch.v", latched);
    mark(&sandbox, "detector --dut latch.v").exits(3).says("`held` is a latch");
    sandbox.write("level.vhd", VHDL.replace("rising_edge(clk)", "clk = '1'"));
    mark(&sandbox, "detector --dut level.vhd").exits(3).says("UNKNOWN");
}

const COINS: &str = "in_N=coin[0],in_D=coin[1],out_vend=dispense";

#[test]
fn a_map_connects_any_ports_and_a_wrong_one_fails() {
    let sandbox = class();
    let own = "vend --dut own_ports.v";
    mark(&sandbox, own).exits(1).says("lacks these ports: in_N, in_D, out_vend").says("coin, dispense").says("--map");
    mark(&sandbox, &format!("{own} --map {COINS}"))
        .ok()
        .says("clk=clock (a usual name)")
        .says("rst=!reset_n (active low)")
        .says("out_change=change (the same but for a prefix)")
        .says("tick=1 (it has none")
        .says("proven for every input sequence with a tick at every clock");
    let whole = format!("{own} --map clk=clock,rst=!reset_n,tick=1,{COINS},out_change=change --json");
    assert_eq!(mark(&sandbox, &whole).ok().json()["dut"]["matched"], serde_json::json!([]));

    for wrong in ["in_N=coin[1],in_D=coin[0],out_vend=dispense", &format!("rst=reset_n,{COINS}")] {
        mark(&sandbox, &format!("{own} --map {wrong}")).exits(1).says("icarus     FAIL").says("formal     FAIL");
    }
    for (map, status, words) in [
        ("in_N=coin[2],in_D=coin[1],out_vend=dispense", 1, "`coin[2]` is no input of one bit"),
        ("in_N=coin[1],in_D=coin[1],out_vend=dispense", 1, "driven by two inputs"),
        ("in_N=coins[0]", 2, "did you mean `coin`?"),
        ("in_Q=coin[0]", 2, "`in_Q` is no port of the model"),
        ("in_N=coin[0);$finish", 2, "cannot read"),
    ] {
        mark(&sandbox, &format!("{own} --map {map}")).exits(status).says(words);
    }
}

#[test]
fn a_design_without_a_tick_is_still_held_to_every_step() {
    let sandbox = class();
    sandbox.edit("notick.v", "s<=s+2", "s<=s+1");
    mark(&sandbox, "vend --dut notick.v").exits(1).says("icarus     FAIL").says("formal     FAIL");

    // An input that is left over is not taken for granted to be no tick.
    sandbox.write("step.v", sandbox.read("good.v").replace("tick", "step"));
    mark(&sandbox, "vend --dut step.v").exits(1).says("lacks these ports: tick").says("--map tick=NAME");
    mark(&sandbox, "vend --dut step.v --map tick=step").ok().never_says("at every clock");
}

#[test]
fn ports_are_found_in_each_style_of_declaration() {
    let sandbox = class();
    let old_style = "module v(CLK, Reset, EN, c, o); parameter W = 2; input CLK, Reset; input EN; input [0:W-1] c;
        output [W*2-1:0] o; reg [2:0] s;
        always @(posedge CLK) if (Reset) s <= 0; else if (EN) s <= s >= 3 ? 0 : c == 2 ? s + 1 : c == 1 ? s + 2 : s;
        assign o = {s < 3, 2'b00, s == 4}; endmodule";
    let textbook = "entity v is generic (w : integer := 2);
        port (clock, nrst : in bit; c : in bit_vector(0 to w - 1); o : out bit_vector(3 downto 0)); end;
        architecture a of v is signal s : integer range 0 to 4; begin
        process (clock) begin if clock'event and clock = '1' then
          if nrst = '0' or s >= 3 then s <= 0; elsif c = \"10\" then s <= s + 1; elsif c = \"01\" then s <= s + 2; end if;
        end if; end process;
        o(3) <= '1' when s < 3 else '0'; o(2 downto 1) <= \"00\"; o(0) <= '1' when s = 4 else '0'; end;
        use std.textio.all; entity tb is end; architecture t of tb is file f : text; begin end;";
    for (file, text) in [("v.v", old_style), ("v.vhd", textbook)] {
        sandbox.write(file, text);
        mark(&sandbox, &format!("vend --dut {file} --map in_N=c[0],in_D=c[1],out_vend=!o[3],out_change=o[0]"))
            .ok()
            .says("proven");
        mark(&sandbox, &format!("vend --dut {file} --map in_N=c[1],in_D=c[0],out_vend=!o[3],out_change=o[0]")).exits(1);
    }
}

#[test]
fn system_verilog_counts_if_one_tool_can_read_it() {
    let sandbox = class();
    sandbox.write(
        "sv/a.sv",
        sandbox
            .read("sv.sv")
            .replace("module vending(", "module vending import codes::*; (")
            .replace("s==C15||s==C20", "s inside {[C15:C20]}"),
    );
    sandbox.write("sv/z.sv", "package codes; localparam int UNUSED = 1; endpackage");
    let output = sandbox.run("verify vend --dut sv --ticks 100").ok();
    output.says("verilator  pass").says("icarus     skipped: the tool knows only part of SystemVerilog");

    sandbox.edit("sv.sv", "endcase", "");
    mark(&sandbox, "vend --dut sv.sv").exits(1).says("icarus     FAIL").says("sv.sv:").never_says("dut0");
}
