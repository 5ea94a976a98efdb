//! Automata with variables.

use fastrand::Rng;
use itertools::Itertools;
use serde_json::json;

use crate::common::{Sandbox, shared};

const BUFFER: &str = include_str!("../../examples/counted_buffer.sup");
const EVERYTHING: &str = include_str!("../../hdl-tests/data.sup");
const TIMED: &str = "controllable go\nvariable n : 0..3 = 0\nsupervisor S {\ninitial s\n\
                     s -> s : tick do n := (n + 1) % 4\ns -> s : go when n == 3\n}";

fn without_supervisor(model: &str) -> &str {
    &model[..model.find("supervisor Room").unwrap()]
}

#[test]
fn a_counted_buffer_is_a_counter_and_passes_every_check() {
    let sandbox = Sandbox::with_model(BUFFER);
    sandbox.run("check m.sup").ok().says("closed loop: 4002 states");
    sandbox.run("build m.sup -o out").ok().says("12 flip-flops");
    sandbox.run("verify out --formal --netlist --ticks 5000").ok().says("4/4 steps").says("netlist-vhdl");
    sandbox.shell("make -s -C out lint ghdl").ok().never_says("arning");
}

#[test]
fn a_capacity_of_a_million_is_never_unfolded() {
    let sandbox = Sandbox::with_model(&BUFFER.replace("1000", "1000000"));
    sandbox.run("build m.sup -o out --max-states 100000").exits(3).says("--no-check");
    sandbox.run("build m.sup -o out --no-check").ok().says("22 flip-flops");
    sandbox.run("verify out --formal --sim icarus").ok();

    sandbox.edit("out/rtl/m_data.v", "20'd1000000", "20'd999999");
    sandbox.run("verify out --formal --ticks 0 --timeout 3").never_says("formal-verilog pass");
}

#[test]
fn an_overflow_is_forbidden_and_synthesis_keeps_clear_of_it() {
    let small = BUFFER.replace("1000", "3");
    Sandbox::with_model(&small.replace("parts < 3", "parts < 4")).run("check m.sup").exits(1).says("forbidden");

    let sandbox = Sandbox::with_model(without_supervisor(&small));
    sandbox.write("fill.stim", "start1\ndone1\n".repeat(3));
    let trace = sandbox.run("sim m.sup --stimulus fill.stim --json").ok().json()["trace"].clone();
    assert_eq!(trace[4]["enabled"], json!(["start1", "start2"]));
    assert_eq!(trace[6]["enabled"], json!(["start2"]));
    assert_eq!(trace[6]["states"]["data"], "Filler=idle,Packer=idle,parts=3");

    sandbox.run("build m.sup -o out --unspecified fault").ok();
    sandbox.run("verify out --formal --sim icarus,ghdl").ok();
}

#[test]
fn an_overflow_that_another_plant_rules_out_is_no_fault() {
    let counter = "uncontrollable e\nvariable n : 0..1 = 0\nplant P {\ninitial p\np -> p : e do n := n + 1\n}\n\
                   supervisor S {\ninitial s\ns -> s : e\n}\n";
    Sandbox::with_model(counter).run("check m.sup").exits(1).says("forbidden");
    Sandbox::with_model(&format!("{counter}plant Once {{\ninitial a\na -> b : e\n}}")).run("check m.sup").ok();
}

#[test]
fn requirements_and_markings_shape_the_supervisor() {
    let plants = without_supervisor(BUFFER).replace("1000", "5");
    for (statement, states) in [
        ("", 22),
        ("require always parts <= 2", 10),
        ("require start1 needs parts + 1 <= 2", 10),
        ("require always !(Filler.busy & Packer.busy)", 16),
    ] {
        let sandbox = Sandbox::with_model(&format!("{plants}{statement}\n"));
        sandbox.run("synth m.sup -o s.sup").ok();
        sandbox.run("check s.sup").ok().says(&format!("closed loop: {states} states"));
    }

    let stuck = BUFFER.replace("1000", "5").replace("parts > 0", "parts > 1");
    Sandbox::with_model(&stuck).run("check m.sup").exits(1).says("nonblocking");
    Sandbox::with_model(&stuck.replace("parts == 0", "parts <= 1")).run("check m.sup").ok();
}

#[test]
fn traces_and_the_report_show_variables_by_name() {
    let sandbox = Sandbox::with_model(EVERYTHING);
    sandbox.run("sim m.sup --ticks 200 --vcd t.vcd").ok().says("level=-1,phase=2,mode=slow,was=fast,armed=false");
    let trace = sandbox.read("t.vcd");
    assert!(["level $end", "armed $end", "sflat\\040out"].iter().all(|text| trace.contains(text)), "{trace:.900}");

    for options in ["", "--no-check"] {
        sandbox.run(&format!("report m.sup -o r.html --no-tools --force {options}")).ok();
        assert!(sandbox.read("r.html").contains("\"name\":\"phase\""));
    }
}

#[test]
fn what_registers_cannot_do_is_unfolded() {
    let small = BUFFER.replace("1000", "3");
    for (model, options, reason) in [
        (small.replace("parts < 3", "parts == 0 | 5 / parts > 1"), "", "divides by a variable"),
        (small.clone(), "--minimize", "an option needs a list of states"),
        (TIMED.to_owned(), "", "only the method `untimed`"),
    ] {
        let sandbox = Sandbox::with_model(&model);
        sandbox.run(&format!("build m.sup -o out {options}")).ok().says(reason);
        sandbox.run("verify out --sim icarus").ok();
    }
}

#[test]
fn events_may_still_be_called_when_and_do() {
    let model = "supervisor S {\ninitial a\na -> b : x when y\nb -> a : x do y, when\n}\ncontrollable x y when do\n";
    let info = Sandbox::with_model(model).run("info m.sup --json").ok().json();
    assert_eq!(info["automata"][0]["transitions"], 7);
}

#[test]
fn a_slip_is_reported_at_its_line() {
    let head = "controllable e\nvariable n : 0..3 = 0\nvariable b : bool = true\nvariable m : x, y = x\n";
    for (line, message) in [
        ("p -> p : e when count > 0", "undeclared name `count`"),
        ("p -> p : e when P.q", "did you mean `P.p`"),
        ("p -> p : e when n", "is a number, not a truth value"),
        ("p -> p : e when b + 1 > 0", "is a truth value, not a number"),
        ("p -> p : e when m == 1", "but `1` is a number"),
        ("p -> p : e when n = 1", "write `==`"),
        ("p -> p : e do n := b", "not a number"),
        ("p -> p : e do n := 2 + 2", "4 is outside the range of `n`"),
        ("p -> p : e do n := n % (1 - 1)", "divides by zero"),
        ("p -> p : e do n := 3 / n", "divides by zero"),
        ("p -> p : e do n = 1", "expected `:=`"),
        ("p -> p : e do n := 1, n := 2", "assigns `n` twice"),
        ("p -> p : e do x := y", "`x` is no variable"),
        ("p -> q : e when b\np -> p : e when n == 0", "nondeterministic"),
    ] {
        let sandbox = Sandbox::with_model(&format!("{head}supervisor P {{\ninitial p\n{line}\n}}\n"));
        sandbox.run("build m.sup -o out").exits(2).says(message).says(&format!("m.sup:{}:", 6 + line.lines().count()));
    }

    for (line, status, message) in [
        ("variable k : 0..3 = 4", 2, "no value of `k`"),
        ("variable k : 3..0 = 0", 2, "no range"),
        ("variable k : a, a = a", 2, "listed twice"),
        ("variable n : bool = 0", 2, "two variables are called `n`"),
        ("variable k : 0..9999999999 = 0", 3, "limit"),
        (&format!("require always {}b", "!".repeat(100_000)), 3, "limit"),
        (&format!("require always {}b", "(".repeat(100_000)), 3, "limit"),
        ("require e needs", 2, "expected a name or a number"),
        ("require f needs b", 2, "undeclared event `f`"),
    ] {
        Sandbox::with_model(&format!("{head}{line}\n")).run("info m.sup").exits(status).says(message).says("m.sup:5:");
    }
}

#[test]
fn without_the_checks_overlapping_guards_are_still_found() {
    let model = "controllable e\nvariable n : 0..9 = 0\nsupervisor S {\ninitial a\n\
                 a -> a : e when n < 5 do n := n + 1\na -> b : e when n > 3\n}";
    Sandbox::with_model(model).run("build m.sup -o out --no-check").exits(2).says("nondeterministic");

    let large = model.replace("0..9", "0..9000000").replace("n < 5", "n < 5000000").replace("n > 3", "n > 3000000");
    Sandbox::with_model(&large).run("build m.sup -o out --no-check").ok().says("two guards on `e` may overlap");
}

#[test]
fn converting_keeps_variables_and_what_they_mean() {
    let sandbox = Sandbox::with_model(&format!("{}require always parts < 4\n", without_supervisor(BUFFER)));
    sandbox.run("convert m.sup -o copy.sup").ok();
    assert!(sandbox.read("copy.sup").contains("variable parts : 0..1000 = 0"));
    sandbox.run("convert m.sup -o copy.wmod").ok().says("unfolded");

    let supervisors = |file: &str| sandbox.run(&format!("synth {file} --minimize --json")).ok().json();
    assert_eq!(supervisors("copy.sup"), supervisors("m.sup"));
    assert_eq!(supervisors("copy.wmod"), supervisors("m.sup"));
}

/// `sim` runs the registers, and a central build is of the unfolded module.
#[test]
fn the_variables_of_public_modules_stay_variables() {
    let Some(corpus) = shared("corpus") else { return };
    for file in [
        "kyllercg-tutorial-supremica/buffer.wmod",
        "kyllercg-tutorial-supremica/projeto2023.1.wmod",
        "RobertB01-CIFsim/cif2supremica/simple.wmod",
        "mmarquesEE-supremica-model-translation-to-stateflow-chart/robot_module.wmod",
    ] {
        let sandbox = Sandbox::new();
        let module = sandbox.copy(&corpus.join("wmod").join(file));
        let size = |file: &str| sandbox.run(&format!("check {file} --json")).json()["closed_loop_states"].clone();
        for (copy, sign) in [("copy.sup", "\nvariable "), ("copy.wmod", "<VariableComponent")] {
            sandbox.run(&format!("convert {module} -o {copy}")).ok().never_says("unfolded");
            assert!(sandbox.read(copy).contains(sign));
            assert_eq!(size(copy), size(&module), "{file}");
        }

        let options = "--no-check --top core --lang verilog --unspecified fault";
        sandbox.run(&format!("build {module} -o out {options}")).ok().says("registers").never_says("unfolded");
        sandbox.run(&format!("build {module} -o flat --structure central {options}")).ok();
        let files = sandbox.core_files("out", "verilog").split(' ').map(|file| format!("--dut out/{file}")).join(" ");
        sandbox.run(&format!("verify flat {files} --sim icarus --ticks 2000")).ok();
    }
}

/// Writes models in which automaton `k` alone assigns the variables `nk`, `bk` and `mk`.
struct RandomModel(Rng);

impl RandomModel {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.0.usize(..choices.len())]
    }

    fn number(&mut self, depth: u8) -> String {
        match self.0.u8(..if depth == 0 { 3 } else { 8 }) {
            0 => self.0.i8(-3..7).to_string(),
            1 | 2 => self.pick(&["n0", "n1"]).to_owned(),
            3 => format!("(({} + 40) {} {})", self.number(0), self.pick(&["/", "%"]), self.0.u8(1..7)),
            _ => format!(
                "({} {} {})",
                self.number(depth - 1),
                self.pick(&["+", "-", "+", "-", "*"]),
                self.number(depth - 1)
            ),
        }
    }

    fn condition(&mut self, depth: u8) -> String {
        match self.0.u8(..if depth == 0 { 4 } else { 7 }) {
            0 => self.pick(&["b0", "!b1", "A0.s0", "!A1.s1", "m0 == y", "z != m1", "m0 == m1"]).to_owned(),
            1..4 => format!("{} {} {}", self.number(2), self.pick(&["==", "!=", "<", "<=", ">", ">="]), self.number(1)),
            _ => {
                let (left, right) = (self.condition(depth - 1), self.condition(depth - 1));
                format!("({left}) {} ({right})", self.pick(&["&", "|", "|", "==", "!="]))
            }
        }
    }

    fn updates(&mut self, k: usize) -> String {
        let number = match self.0.u8(..4) {
            0 => format!("n{} - {}", 1 - k, self.number(2)),
            1 => format!("n{k} + 1"),
            2 => format!("n{k} - {}", self.0.u8(1..3)),
            _ => format!("(n{} * 3 + 20) % 3", 1 - k),
        };
        let others =
            [format!("b{k} := {}", self.condition(1)), format!("m{k} := {}", self.pick(&["x", "y", "z", "m0"]))];
        let others = others.into_iter().filter(|_| self.0.bool());
        [format!("n{k} := {number}")].into_iter().chain(others).join(", ")
    }

    fn text(&mut self) -> String {
        let mut text = "controllable e0 e1 e2\nuncontrollable e3 e4\n".to_owned();
        for k in 0..2 {
            let (low, high) = (self.0.i8(-3..2), self.0.i8(2..6));
            text += &format!(
                "variable n{k} : {low}..{high} = 1\nvariable b{k} : bool = {k}\nvariable m{k} : x, y, z = x\n"
            );
            text += &format!("supervisor A{k} {{\ninitial s0\ns0 -> s1 : e{}\ns1 -> s0 : e{0}\n", 3 + k);
            for (state, event) in (0..2).cartesian_product([k, 2]) {
                let guard = self.condition(1);
                text += &format!("s{state} -> s{} : e{event} when {guard} do {}\n", self.0.u8(..2), self.updates(k));
                if self.0.bool() {
                    text +=
                        &format!("s{state} -> s{} : e{event} when !({guard}) do {}\n", self.0.u8(..2), self.updates(k));
                }
            }
            text += "}\n";
        }
        text
    }
}

/// The unfolder shares nothing with the lowering to registers but the parsed model.
#[test]
fn random_models_do_in_icarus_what_their_unfolding_does() {
    let (mut kept, mut states) = (0, 0);
    for seed in 0..12 {
        let text = RandomModel(Rng::with_seed(seed)).text();
        let (sandbox, policy) = (Sandbox::with_model(&text), ["hold", "fault"][seed as usize % 2]);
        let options = format!("--no-check --unspecified {policy}");
        if sandbox.run(&format!("build m.sup -o out {options}")).ok().stderr.contains("unfolded") {
            continue;
        }
        kept += 1;

        let flat =
            sandbox.run(&format!("build m.sup -o flat --structure central --lang verilog --json {options}")).ok();
        states += flat.json()["machines"][0]["states"].as_u64().unwrap();
        sandbox.run("verify flat --dut out/rtl/m.v --dut out/rtl/m_data.v --sim icarus --ticks 1500").ok();

        let formal = if seed == 0 { "--formal" } else { "" };
        sandbox.run(&format!("verify out --sim ghdl --ticks 300 {formal}")).ok();
        sandbox.shell("make -s -C out lint").ok();
    }
    assert!(kept >= 8 && states > 30 * kept, "{kept} models with {states} states");
}

#[test]
fn the_name_of_a_file_changes_nothing() {
    let sandbox = Sandbox::new();
    let model = "controllable a\nvariable n : 0..1 = 0\nsupervisor S {\ninitial s\ns -> t : a do n := 1\n}\n";
    for file in ["m.sup", "m.txt"] {
        sandbox.write(file, model);
        sandbox.run(&format!("sim {file} --structure central --no-check --ticks 3")).ok().says("t,n=1");
        sandbox.write(file, format!("variable n : bool = 0\n{model}"));
        sandbox.run(&format!("info {file}")).exits(2).says("two variables are called");
    }
}
