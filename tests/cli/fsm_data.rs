//! State machines with variables, timers and vectors.

use fastrand::Rng;
use itertools::Itertools;
use serde_json::{Value, json};

use crate::common::Sandbox;

const TRAFFIC: &str = include_str!("../../examples/traffic.sup");
const LOCK: &str = include_str!("../../hdl-tests/combination_lock.sup");

/// The entries after each tick, the same with registers and unfolded.
fn ticks(model: &str, stimulus: &str) -> Vec<Value> {
    let sandbox = Sandbox::with_model(model);
    sandbox.write("in.stim", stimulus);
    let [kept, unfolded] = ["", "--minimize"].map(|option| {
        let trace = sandbox.run(&format!("sim m.sup --stimulus in.stim --json {option}")).ok().json();
        trace["trace"].as_array().unwrap()[1..].to_vec()
    });
    assert!(kept.iter().zip(&unfolded).all(|(one, other)| one["enabled"] == other["enabled"]), "{unfolded:?}");
    kept
}

/// Each run of ticks with the same outputs, as in `3*on`.
fn runs(model: &str, stimulus: &str) -> String {
    let high = |entry: Value| entry["enabled"].as_array().unwrap().iter().map(|name| name.as_str().unwrap()).join("+");
    let runs = ticks(model, stimulus).into_iter().map(high).dedup_with_count();
    runs.map(|(length, outputs)| format!("{length}*{outputs}")).join(" ")
}

fn lamp(transitions: &str) -> String {
    format!("input a b\noutput on\nfsm M {{\ninitial dark\nstate lit : on\ndark -> lit when a\n{transitions}\n}}")
}

#[test]
fn a_state_lasts_as_many_ticks_as_its_delay() {
    assert_eq!(runs(TRAFFIC, &"button\n".repeat(56)), "29*green 5*amber 20*red 2*green+served[0]");
    assert_eq!(runs(TRAFFIC, &("-\n".repeat(40) + "button\n-\n")), "40*green 2*amber");
}

#[test]
fn a_loop_restarts_the_timer_unless_it_is_an_else() {
    let stimulus = "a\n-\nb\n-\n-\n-\n-\n";
    assert_eq!(runs(&lamp("lit -> dark after 3"), stimulus), "3*on 4*");
    assert_eq!(runs(&lamp("lit -> dark after 3 when !b\nlit -> lit when b"), stimulus), "5*on 2*");
    assert_eq!(runs(&lamp("lit -> dark after 3\nlit -> lit else"), stimulus), "3*on 4*");
}

#[test]
fn a_partial_machine_counts_while_a_guard_waits_for_its_delay() {
    assert_eq!(runs(&lamp("partial\nlit -> dark after 3 when !b"), "a\n-\n-\n-\n"), "3*on 1*");
}

#[test]
fn coverage_counts_named_states_and_a_stimulus_gives_one_value() {
    let model = "input d[3]\noutput o\nvariable o : bool = 0\nfsm M {\ninitial s\ns -> s when d > 2 do o := !o\n}";
    let sandbox = Sandbox::with_model(model);
    sandbox.run("sim m.sup --ticks 20").ok().says("1/1 states").says("add the line `o = o`");
    sandbox.write("in.stim", "d=3 d=4\n");
    sandbox.run("sim m.sup --stimulus in.stim").exits(2).says("gives `d` two values").says("in.stim:1:");
}

#[test]
fn priority_beats_the_rest_and_else_comes_last() {
    Sandbox::with_model(&lamp("* -> dark when b")).run("check m.sup").exits(1).says("`priority`");
    assert_eq!(runs(&lamp("priority * -> dark when b"), "a b\na\na b\n"), "1* 1*on 1*");
    assert_eq!(runs(&lamp("priority * -> lit when a & b\npriority * -> dark when b"), "a b\nb\n"), "1*on 1*");
    assert_eq!(runs(&lamp("lit -> lit when a ^ ~b\n* -> dark else"), "a\na b\n-\nb\n"), "3*on 1*");
    assert_eq!(runs(&lamp("lit -> lit else\n* -> dark else"), "a\n-\n"), "2*on");

    // None of this needs a register beside the state.
    let plain = lamp("priority * -> dark when a ^ b\nlit -> dark else").replace("state lit : on", "on = M.lit | b");
    Sandbox::with_model(&plain).run("build m.sup -o out").ok().says("2 states").never_says("unfolded");
}

#[test]
fn vectors_are_read_and_shown_as_numbers() {
    let model = "input x[3] add\noutput sum[4] top twice[4]\nvariable n : 0..15 = 0\nfsm M {\ninitial s\nsum = n\n\
                 top = x[2]\ntwice = 2 * x\ns -> s when add do n := (n + x) % 16\n}";
    let trace = ticks(model, "x=5 add\nx[1] x[0] add\nx=7\n");
    assert_eq!(trace[1]["vectors"], json!({ "x": 3, "sum": 8, "twice": 6 }));
    assert_eq!(trace[2]["enabled"], json!(["sum[3]", "top", "twice[3]", "twice[2]", "twice[1]"]));

    let sandbox = Sandbox::with_model(model);
    for (line, message) in [("x=8", "8 does not fit `x`"), ("x", "is a vector"), ("x[3]", "not an input")] {
        sandbox.write("bad.stim", line);
        sandbox.run("sim m.sup --stimulus bad.stim").exits(2).says(message).says("bad.stim:1:");
    }

    sandbox.write("in.stim", "x=5 add");
    sandbox.run("sim m.sup --stimulus in.stim --vcd t.vcd").ok().says("x=5 add").says("M=s,n=5").says("sum=5");
    assert!(["in_x [2:0]", " n $end"].iter().all(|text| sandbox.read("t.vcd").contains(text)));
}

#[test]
fn a_delay_of_3000_ticks_is_a_counter_and_passes_every_check() {
    let sandbox = Sandbox::with_model(&TRAFFIC.replace("after 30", "after 3000"));
    sandbox.run("build m.sup -o out").ok().says("18 flip-flops").says("4/4 steps");
    sandbox.run("verify out --formal --netlist").ok().says("netlist-vhdl");

    sandbox.edit("out/rtl/m_lights.v", "timer_q == 12'd2999", "timer_q == 12'd2998");
    sandbox.run("verify out --sim icarus").exits(1);
}

#[test]
fn vectors_reach_the_pins_of_a_board() {
    let sandbox = Sandbox::with_model(LOCK);
    sandbox.run("build m.sup -o out --board hx8k-breakout --unspecified fault").ok();
    sandbox.run("verify out --sim icarus,ghdl --ticks 300").ok().says("ghdl-wrapper");
    sandbox.shell("make -s -C out lint").ok();
}

#[test]
fn an_optimised_machine_keeps_its_vectors() {
    let small = TRAFFIC.replace("% 16", "% 2").replace("0..15", "0..3");
    let sandbox = Sandbox::with_model(&small.replace("button night", "button night idle[2]"));
    for options in ["--optimize area --effort 0", "--minimize --unspecified fault --lang all,st"] {
        sandbox.run(&format!("build m.sup -o out {options}")).ok().says("unfolded into states");
        sandbox.run("verify out --formal --sim icarus,ghdl").ok();
        sandbox.shell("make -s -C out lint").ok();
    }
    assert!(crate::structured_text::agrees(&sandbox, "--minimize --unspecified fault"));
}

#[test]
fn a_template_that_knows_no_registers_is_passed_over() {
    let sandbox = Sandbox::with_model(TRAFFIC);
    for name in ["program.st", "testbench.v", "top.v"] {
        sandbox.write(&format!("mine/{name}.j2"), "{{ design.machines | length }}");
    }
    sandbox
        .run("build m.sup -o out --lang all,st --templates mine")
        .ok()
        .says("not used: program.st, top.v, testbench.v");
    sandbox.run("verify out --sim icarus").ok();
    assert!(crate::structured_text::agrees(&sandbox, ""));
}

#[test]
fn a_submission_is_held_to_the_vectors() {
    let model = "input x[2]\noutput y[3]\nfsm M {\ninitial s\ny = x + 1\n}";
    let sandbox = Sandbox::with_model(model);
    sandbox.run("build m.sup -o out").ok();

    let submit = |range: &str, value: &str| {
        let ports = format!("input clk, rst, tick, input {range} in_x, output [2:0] out_y");
        sandbox.write("mine.v", format!("module m({ports}); assign out_y = {value}; endmodule"));
        sandbox.run("verify out --dut mine.v --sim icarus --formal")
    };
    submit("[1:0]", "in_x + 1").ok();
    submit("[1:0]", "(in_x + 1) % 4").exits(1).says("out_y[2] differs").says("in_x=3");
    submit("[2:0]", "in_x + 1").exits(1).says("`in_x` is no input of 2 bits").says("an input of 3 bits");
}

#[test]
fn a_code_that_is_no_value_raises_the_fault() {
    let sandbox = Sandbox::with_model(TRAFFIC);
    sandbox.run("build m.sup -o out --unspecified fault").ok();
    sandbox.write(
        "upset.v",
        "module upset; reg clk = 0, rst = 1; wire fault, green;
         m dut(.clk(clk), .rst(rst), .tick(1'b0), .in_button(1'b0), .in_night(1'b0), .out_green(green), .fault(fault));
         initial begin
           #1 clk = 1; #1 clk = 0; rst = 0; $display(fault, green);
           dut.u_lights.state_q[10:6] = 31; #1 clk = 1; #1 $display(fault, green);
         end endmodule",
    );
    assert_eq!(sandbox.shell("iverilog -o sim upset.v out/rtl/*.v && vvp -n sim").ok().stdout, "01\n10\n");
}

#[test]
fn only_what_can_be_reached_is_at_fault() {
    let machine = |range: &str, lines: &str| {
        format!("input a x[2]\noutput y[2]\nvariable n : 0..{range} = 0\nfsm M {{\ninitial s\n{lines}\n}}")
    };
    let counts = "s -> t after 90000 do n := n + 1\nt -> s when n < 3";
    let counts_ticks = "s -> s after 4 do n := 0\ns -> s else do n := n + 1";
    for (range, lines) in [("3", counts), ("3", counts_ticks), ("9", "s -> t when n > 5\ns -> s when n < 7\ny = n")] {
        Sandbox::with_model(&machine(range, lines)).run("check m.sup").ok().says("holds  in-range");
    }

    for (range, lines, status, message) in [
        ("2", counts, 1, "`n` can become 3"),
        ("2", counts_ticks, 1, "`n` can become 3"),
        ("9", "y = x + n\ns -> s when a do n := 1", 1, "for a=0 x=3"),
        ("9", "s -> s do n := x\ns -> t when n == 3", 1, "disagree on the next state"),
        ("9", "s -> s when a do n := 1\ns -> s when x == 2 do n := 2", 1, "disagree on what they assign"),
        ("9", "s -> s when a do n := 6 / x", 2, "divides by zero"),
        ("9999999", "s -> s when a do n := n + 1", 3, "may leave its range"),
    ] {
        let sandbox = Sandbox::with_model(&machine(range, lines));
        sandbox.run("build m.sup -o out").exits(status).says(message).says("m.sup:");
    }

    let sandbox = Sandbox::with_model(&machine("1", "y = n\ns -> s when a do n := n + 1"));
    sandbox.write("in.stim", "a\na\n");
    let trace = sandbox.run("sim m.sup --stimulus in.stim --json").ok().says("can become 2").json();
    assert_eq!(trace["trace"][2]["vectors"]["y"], 1);
}

#[test]
fn a_slip_is_reported_at_its_line() {
    for (line, status, message) in [
        ("s -> s when x", 2, "is a number, not a truth value"),
        ("s -> s when x ^ n", 2, "is a number, not a truth value"),
        ("s -> s when x[2]", 2, "undeclared name `x[2]`"),
        ("s -> s when z", 2, "`z` is no input"),
        ("s -> s when 5/a", 2, "write `after TICKS`"),
        ("s -> s after 0", 2, "at least one tick"),
        ("s -> s after soon", 2, "a number of ticks"),
        ("s -> s after 4000000000", 3, "limit"),
        ("s -> s after 99999999999", 3, "limit of 1073741823"),
        ("s -> s when n[0]", 2, "`n % 2 == 1`"),
        ("s -> s when x == 0x3", 2, "in decimal"),
        ("z = s", 2, "tested as `M.s`"),
        ("s -> s do n := (n - 1) % 4", 1, "`%` keeps a sign"),
        ("s -> s do a := 1", 2, "`a` is no variable"),
        ("s -> s when a else", 2, "the end of the line"),
        ("s -> s : y", 2, "`y` is a vector"),
        ("y = a", 2, "is a truth value, not a number"),
        ("y = 4", 2, "4 is outside the range of `y`"),
        ("w = a", 2, "`w` is no output"),
        ("z = a\nstate s : z", 2, "in two ways"),
        ("y = 1\ny[0] = a", 2, "in two ways"),
        ("variable k : bool = 0", 2, "outside the braces"),
    ] {
        let model = format!("input a x[2]\noutput y[2] z\nvariable n : 0..3 = 0\nfsm M {{\ninitial s\n{line}\n}}");
        let place = format!("m.sup:{}:", 5 + line.lines().count());
        Sandbox::with_model(&model).run("build m.sup -o out").exits(status).says(message).says(&place);
    }

    let machine = "\nfsm M {\ninitial s\n}";
    for (model, status, message) in [
        (format!("input x[0]{machine}"), 2, "no bits"),
        (format!("input x[31]{machine}"), 3, "limit of 30 bits"),
        (format!("input x[2] x[3]{machine}"), 2, "declared twice"),
        (format!("input x[2] x{machine}"), 2, "declared twice"),
        ("input x[2]".to_owned(), 2, "only a model with an `fsm`"),
    ] {
        Sandbox::with_model(&model).run("build m.sup -o out").exits(status).says(message).says("m.sup:1:");
    }
}

/// Writes machines whose transitions each have a rank of their own, so that none conflict, and whose values wrap round.
struct RandomMachine(Rng);

impl RandomMachine {
    fn pick(&mut self, choices: &[&str]) -> String {
        choices[self.0.usize(..choices.len())].to_owned()
    }

    fn number(&mut self, depth: u8) -> String {
        match self.0.u8(..if depth == 0 { 3 } else { 6 }) {
            0 => self.0.i8(-2..6).to_string(),
            1 | 2 => self.pick(&["n", "x"]),
            _ => format!("({} {} {})", self.number(depth - 1), self.pick(&["+", "-", "*"]), self.number(depth - 1)),
        }
    }

    fn below(&mut self, limit: usize) -> String {
        format!("({} + 50) {} % {limit}", self.number(1), self.pick(&["", "", "/ 3"]))
    }

    fn condition(&mut self, depth: u8) -> String {
        match self.0.u8(..if depth == 0 { 3 } else { 6 }) {
            0 | 1 => self.pick(&["a", "~b", "x[1]", "flag", "M.s1", "mode == fast"]),
            2 => format!("{} {} {}", self.number(1), self.pick(&["==", "!=", "<", ">="]), self.number(0)),
            _ => format!(
                "({}) {} ({})",
                self.condition(depth - 1),
                self.pick(&["&", "|", "^"]),
                self.condition(depth - 1)
            ),
        }
    }

    fn transition(&mut self, source: &str, is_else: bool) -> String {
        let delay = if self.0.u8(..3) == 0 { format!("after {}", self.0.u8(1..6)) } else { String::new() };
        let guard = if is_else { "else".to_owned() } else { format!("when a & ({})", self.condition(1)) };
        let updates =
            [format!("n := {} - 1", self.below(5)), format!("flag := {}", self.condition(0)), "mode := fast".into()];
        let updates = updates.into_iter().filter(|_| self.0.bool()).join(", ");

        let action = if updates.is_empty() { updates } else { format!("do {updates}") };
        format!("{source} -> s{} {delay} {guard} {action} {}\n", self.0.u8(..3), self.pick(&["", "", ": y", ": z[0]"]))
    }

    fn text(&mut self) -> String {
        let mut text = "input a b x[2]\noutput y z[2] w[3] v\nvariable n : -1..3 = 0\nvariable flag : bool = 0\n\
                        variable mode : slow, fast = slow\nfsm M {\ninitial s0\nstate s1 : y\nstate s2 : z[1]\n"
            .to_owned();
        text += &format!("w = {}\nv = {}\n", self.below(7), self.condition(1));
        for source in ["s0", "s1", "s2", "*"] {
            text +=
                &format!("priority {}", self.transition(source, false).replacen("when a &", "when b & x == 1 &", 1));
            if source != "*" {
                text += &self.transition(source, false);
            }
            if self.0.bool() {
                text += &self.transition(source, true);
            }
        }
        text + "}\n"
    }
}

/// The unfolder shares nothing with the lowering to registers but the typed model.
#[test]
fn random_machines_do_in_icarus_what_their_unfolding_does() {
    let mut states = 0;
    for seed in 0..15 {
        let sandbox = Sandbox::with_model(&RandomMachine(Rng::with_seed(seed)).text());
        let (encoding, policy) =
            (["binary", "one-hot", "gray"][seed as usize % 3], ["hold", "fault"][seed as usize % 2]);
        let options = format!("--unspecified {policy} --ticks 50");
        sandbox.run(&format!("build m.sup -o out --encoding {encoding} {options}")).ok().never_says("unfolded");

        let flat = sandbox.run(&format!("build m.sup -o flat --minimize --lang verilog --json {options}")).ok();
        states += flat.json()["machines"][0]["states"].as_u64().unwrap();
        let formal = if seed < 3 { "--formal" } else { "" };
        sandbox
            .run(&format!("verify flat --dut out/rtl/m.v --dut out/rtl/m_m.v --sim icarus --ticks 1500 {formal}"))
            .ok();

        sandbox.run(&format!("verify out --sim ghdl --ticks 200 {formal}")).ok();
        sandbox.shell("make -s -C out lint").ok();
    }
    assert!(states > 200, "{states}");
}
