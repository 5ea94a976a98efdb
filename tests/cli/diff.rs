use crate::common::{Output, Sandbox};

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
