use crate::common::{Output, Sandbox, faults};

fn trace(scale: &str, declarations: &str, body: &str) -> String {
    format!(
        "$timescale {scale} $end\n$scope module t $end\n$var wire 1 ! clk $end\n{declarations}\n$upscope $end\n$enddefinitions $end\n{body}\n"
    )
}

fn against(other: &str) -> Output {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.vcd",
        trace("1 ns", "$var reg 3 q Q [2:0] $end", "#0 0! bx q\n#5 1! b1 q\n#10 0!\n#15 1! b101 q\n#20 0!"),
    );
    sandbox.write("b.vcd", other);
    sandbox.run("diff a.vcd b.vcd")
}

const Q: &str = "$var reg 3 # q[2:0] $end";

#[test]
fn units_case_padding_glitches_and_vhdl_values_do_not_count() {
    let body = "#0\n0!\nbUUU #\n#5000000\nb00H #\n1!\n#7000000\nb111 #\n#8000000\nb0L1 #\n0!\n#15000000\n1!\nb101 #";
    against(&trace("1 fs", Q, body)).ok().says("1 signal agree");
}

#[test]
fn each_difference_fails() {
    against(&trace("1 ns", Q, "#0 0!\n#5 1! b1 #\n#10 0!\n#15 1! b100 #"))
        .exits(1)
        .says("cycle 1, after the clock edge: Q is 100, expected 101");
    against(&trace("1 ns", Q, "#0 0!\n#5 1! b1 #\n#10 0! b0 #\n#15 1! b101 #"))
        .exits(1)
        .says("cycle 1, before the clock edge");
    against(&trace("1 ns", Q, "#0 0!\n#5 1! b1 #\n#10 0!")).exits(1).says("b.vcd ends early");
    against(&trace("1 ns", "", "#0 0!\n#5 1!")).exits(1).says("Q is missing from b.vcd");
    against(&trace("1 ns", &format!("{Q} $var reg 1 r r $end"), "")).exits(1).says("r is missing from a.vcd");
    against(&trace("1 ns", "$var reg 2 # q $end", "")).exits(1).says("has 2 bits");
    against("").exits(2).says("cannot read the trace");
    against("not a trace").exits(2);
}

#[test]
fn traces_without_an_edge_are_not_equal() {
    let sandbox = Sandbox::new();
    sandbox.write("a.vcd", trace("1 ns", Q, "#0 0!"));
    sandbox.run("diff a.vcd a.vcd").exits(1).says("nothing was compared");
}

#[test]
fn strings_and_reals_are_compared() {
    let sandbox = faults("verdicts");
    sandbox.run("diff text_a.vcd text_b.vcd").exits(1).says("state is busy, expected idle");
    sandbox.run("diff text_a.vcd text_b.vcd --ignore state").exits(1).says("level is 9.5, expected 0.5");
    sandbox.edit("text_b.vcd", "r9.5", "r5.000000000000001e-1");
    sandbox.run("diff text_a.vcd text_b.vcd --ignore state").ok().says("2 signals agree");
}

#[test]
fn a_vector_equals_its_bits_in_the_order_of_its_range() {
    let sandbox = faults("verdicts");
    sandbox.run("diff bus.vcd bits.vcd").ok();
    sandbox.run("diff bits.vcd bus.vcd --only q").ok();
    sandbox.edit("bus.vcd", "[1:0]", "[0:1]");
    sandbox.run("diff bus.vcd bits.vcd").exits(1).says("q is 01, expected 10");
    sandbox.edit("bits.vcd", "q [0]", "r");
    sandbox.run("diff bus.vcd bits.vcd").exits(1).says("q has 1 bit, expected 2");
}

#[test]
fn what_one_simulator_alone_dumps_is_listed_but_a_missing_port_or_register_fails() {
    let sandbox = faults("verdicts");
    for command in ["diff icarus.vcd verilator.vcd", "diff verilator.vcd icarus.vcd"] {
        sandbox.run(command).ok().says("3 signals agree").says("parameters in one trace only: W").says("mem[3]");
    }
    for (file, declaration) in [
        ("icarus.vcd", "$var reg 8 % q [7:0]"),
        ("icarus.vcd", "$var wire 1 ! wrap $end\n$var reg 8"),
        ("verilator.vcd", "    $var wire  8 % q [7:0]"),
    ] {
        let sandbox = faults("verdicts");
        sandbox.edit(file, declaration, &declaration.replace(" q ", " gone ").replace("wrap", "gone"));
        sandbox.run("diff icarus.vcd verilator.vcd --ignore gone").exits(1).says(&format!("is missing from {file}"));
    }
}

#[test]
fn systemverilogs_and_vhdls_kinds_are_read() {
    let sandbox = faults("verdicts");
    sandbox.run("diff realtime.vcd realtime.vcd").ok().says("1 signal agrees");
    let scopes = "$scope struct s $end $var logic 2 a f [1:0] $end $upscope $end
        $attrbegin misc 02 STD_LOGIC 1030 $end $scope vhdl_architecture u $end $var int 32 b n $end $upscope $end";
    sandbox.write("a.vcd", trace("1 ns", scopes, "#0 0! b10 a b111 b\n#5 1!"));
    sandbox.write("b.vcd", sandbox.read("a.vcd"));
    sandbox.run("diff a.vcd b.vcd").ok().says("2 signals agree");
    sandbox.edit("b.vcd", "b10 a", "b11 a");
    sandbox.run("diff a.vcd b.vcd").exits(1).says("s.f is 11");
    sandbox.edit("b.vcd", "b11 a", "b12 a");
    sandbox.run("diff a.vcd b.vcd").exits(2).says("line 8");
    sandbox.edit("b.vcd", "int 32", "int 2000000");
    sandbox.run("diff a.vcd b.vcd").exits(3).says("limit");
}

#[test]
fn options_choose_the_signals_and_the_scope() {
    let sandbox = Sandbox::new();
    let unit = |name: &str, code: &str| {
        format!("$scope module {name} $end $var wire 1 ! ck $end $var reg 1 {code} q $end $upscope $end")
    };
    let units = unit("left", "l") + "\n" + &unit("right", "r");
    sandbox.write("a.vcd", trace("1 ns", &units, "#0 0! 0l 1r\n#5 1!"));
    sandbox.write("b.vcd", trace("1 ns", &units, "#0 0! 0l 0r\n#5 1!"));
    for (options, status, message) in [
        ("", 1, "right.q is 0"),
        ("--only left.*", 0, "2 signals agree"),
        ("--only q", 1, "right.q is 0"),
        ("--ignore t.right.q,nothing", 0, "--ignore names `nothing`"),
        ("--only lefd.q", 2, "did you mean `left.q`"),
        ("--clock ck", 2, "`--clock t.left.ck`"),
        ("--clock left.ck", 0, "outside the clock's scope: t.clk, right.q"),
        ("--clock t.right.ck", 1, "q is 0"),
        ("--clock left.ck --clock right.ck", 0, "1 signal agrees"),
    ] {
        sandbox.run(&format!("diff a.vcd b.vcd {options}")).exits(status).says(message);
    }
}

/// It has what simulators dump differently, and the names `dut` and `tick`, which our own testbenches use.
const COUNTER: &str = r#"module counter #(parameter W = 4) (input clk, rst, tick, output reg [W-1:0] light);
  localparam [1:0] idle = 1;
  reg [3:0] log [0:1];
  reg [3:0] late, _last;
  function [3:0] plus(input [3:0] a); plus = a + {2'b00, idle}; endfunction
  always @(posedge clk) begin
    light <= rst ? 0 : tick ? plus(light) : light;
    log[light[0]] <= light;
    _last <= light;
    if (light == 3) late <= _last;
  end
endmodule
module counter_tb;
  reg clk = 0, rst = 1;
  wire [3:0] light;
  counter dut(clk, rst, 1'b1, light);
  always #5 clk = !clk;
  initial begin $dumpfile(`FILE); $dumpvars; #12 rst = 0; #100 $finish; end
endmodule
"#;

#[test]
fn two_real_simulators_agree_on_one_source_and_not_on_two() {
    let sandbox = Sandbox::new();
    sandbox.write("c.v", COUNTER);
    let icarus = || sandbox.shell(r#"iverilog '-DFILE="i.vcd"' -o sim c.v; vvp -n sim"#).ok();
    sandbox.shell(r#"verilator --binary --trace -j 0 -Wno-fatal '-DFILE="v.vcd"' -o sim c.v; obj_dir/sim"#).ok();
    icarus();
    sandbox.run("diff i.vcd v.vcd").ok().says("until their first value").says("late");

    for (from, to, message) in
        [("plus = a +", "plus = a -", "light is"), ("if (light == 3)", "if (light == 15)", "late is")]
    {
        sandbox.write("c.v", COUNTER.replace(from, to));
        icarus();
        sandbox.run("diff i.vcd v.vcd").exits(1).says(message);
    }
}

#[test]
fn an_inner_clock_port_is_no_difference_and_what_was_not_dumped_is_named() {
    let sandbox = Sandbox::new();
    let inner = |code: &str| {
        format!("{Q} $comment state is not handled $end $scope module u $end $var wire 1 {code} clk $end $upscope $end")
    };
    sandbox.write("a.vcd", trace("1 ns", &inner("!"), "#0 0!\n#5 1! b1 #"));
    sandbox.write("b.vcd", trace("1 ns", &inner("c"), "#0 0! 0c\n#5 1! 1c b1 #\n#7 $dumpoff x! $end"));
    sandbox.run("diff a.vcd b.vcd").ok().says("does not dump their type: state").says("`b.vcd` has a `$dumpoff`");
}
