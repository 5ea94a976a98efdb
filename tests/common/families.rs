//! Models of any size, for tests and benchmarks.

use itertools::Itertools;

pub type Family = fn(usize) -> String;

type Edge = (String, String, String);

fn edge(source: impl ToString, event: impl ToString, target: impl ToString) -> Edge {
    (source.to_string(), event.to_string(), target.to_string())
}

/// The first marked state is the initial one.
fn block(role: &str, name: &str, marked: &[&str], edges: impl IntoIterator<Item = Edge>) -> String {
    let lines: String =
        edges.into_iter().map(|(source, event, target)| format!("  {source} -> {target} : {event}\n")).collect();
    format!("\n{role} {name} {{\n  initial {}\n  marked {}\n{lines}}}\n", marked[0], marked.join(" "))
}

/// Each stem with each number, number by number.
fn events(kind: &str, stems: &[&str], numbers: impl Iterator<Item = usize>) -> String {
    format!("{kind} {}\n", numbers.cartesian_product(stems).map(|(number, stem)| format!("{stem}{number}")).join(" "))
}

/// One untimed supervisor: a ring of `n` states.
pub fn chain(n: usize) -> String {
    let edges =
        (0..n).map(|state| edge(format!("s{state}"), ["go", "done"][state % 2], format!("s{}", (state + 1) % n)));
    "controllable go\nuncontrollable done\n".to_owned() + &block("supervisor", "Chain", &["s0"], edges)
}

/// One timed supervisor that self-loops `n` events, so that each state has 2^n occurrence images.
pub fn wide(n: usize) -> String {
    let ring = ["wait", "request", "seen", "tick", "serve", "grant", "served", "tick", "wait"];
    let steps = ring.iter().tuple_windows().step_by(2).map(|(source, event, target)| edge(source, event, target));
    let noise = ["wait", "seen", "serve", "served"]
        .into_iter()
        .cartesian_product(0..n)
        .map(|(state, k)| edge(state, format!("n{k}"), state));
    let edges = [edge("wait", "tick", "wait")].into_iter().chain(steps).chain(noise);
    "controllable grant\nuncontrollable request\n".to_owned()
        + &events("uncontrollable", &["n"], 0..n)
        + &block("supervisor", "Wide", &["wait"], edges)
}

/// `n` timed machines in a row, each started in the period after it has both a part and room.
pub fn timed_line(n: usize) -> String {
    let machines = (1..=n).map(|i| {
        let phases =
            [("idle", format!("start{i}"), "starting", "busy"), ("busy", format!("done{i}"), "ending", "idle")];
        let edges = phases.into_iter().flat_map(|(rest, event, brief, next)| {
            [edge(rest, "tick", rest), edge(rest, event, brief), edge(brief, "tick", next)]
        });
        block("plant", &format!("M{i}"), &["idle", "busy"], edges)
    });
    let header = events("controllable", &["start"], 1..=n) + &events("uncontrollable", &["done"], 1..=n);
    header + &machines.chain((1..=n).map(|i| station(i, n))).join("")
}

/// A state is the needs that were met at the last tick and those that are met now, a bit each.
fn station(i: usize, n: usize) -> String {
    let room = if i < n { format!("start{}", i + 1) } else { format!("done{i}") };
    let needs = (i > 1).then(|| format!("done{}", i - 1)).into_iter().chain([room]).collect_vec();
    let all = (1 << needs.len()) - 1;
    let bits = |set: usize| (0..needs.len()).map(|need| set >> need & 1).join("");
    let name = |had: usize, has: usize| {
        if had == has { format!("s{}", bits(had)) } else { format!("s{}_{}", bits(had), bits(has)) }
    };
    let mut edges = vec![edge(name(all, all), format!("start{i}"), "fired"), edge("fired", "tick", name(0, 0))];
    for (had, has) in (0..all).cartesian_product(0..=all).filter(|(had, has)| had & !has == 0) {
        edges.push(edge(name(had, has), "tick", name(has, has)));
        let unmet = needs.iter().enumerate().filter(|(need, _)| has >> need & 1 == 0);
        edges.extend(unmet.map(|(need, event)| edge(name(had, has), event, name(had, has | 1 << need))));
    }
    let only_room = 1 << (needs.len() - 1);
    let marked = [only_room].into_iter().chain(0..=all).unique().map(|set| name(set, set)).collect_vec();
    block("supervisor", &format!("Station{i}"), &marked.iter().map(String::as_str).collect_vec(), edges)
}

/// Requirements alone: `n` machines that each take 2 to 4 ticks, with one-slot buffers. Only the empty line is marked.
pub fn bounded_line(n: usize) -> String {
    let mut text = events("controllable", &["start"], 1..=n) + &events("uncontrollable", &["done"], 1..=n);
    text += &format!("goal done{n}\nbounds {} : 2 4\n", (1..=n).map(|i| format!("done{i}")).join(" "));
    for i in 1..=n {
        let work = [edge("idle", format!("start{i}"), "busy"), edge("busy", format!("done{i}"), "idle")];
        text += &block("plant", &format!("M{i}"), &["idle"], work);
    }
    for i in 1..n {
        let slot = [edge("empty", format!("done{i}"), "full"), edge("full", format!("start{}", i + 1), "empty")];
        text += &block("spec", &format!("B{i}"), &["empty"], slot);
    }
    text
}

/// The same with every state marked, so that the controller need not rest.
pub fn restless_line(n: usize) -> String {
    bounded_line(n).replace("marked idle", "marked idle busy").replace("marked empty", "marked empty full")
}

/// `n` untimed machines with one-slot buffers between them.
pub fn line(n: usize) -> String {
    bounded_line(n).lines().filter(|line| !line.starts_with("goal") && !line.starts_with("bounds")).join("\n")
}

/// `n` untimed cells in a row, each with two machines, a tester that may send a part back, and buffers.
pub fn transfer(n: usize) -> String {
    let buffer = |name: String, slots: usize, puts: &[String], take: String| {
        let filling = (0..slots).cartesian_product(puts).map(|(level, put)| edge(level, put, level + 1));
        block("spec", &name, &["0"], filling.chain((0..slots).map(|level| edge(level + 1, &take, level))))
    };
    let mut text = events("controllable", &["a", "b", "t"], 1..=n)
        + &events("uncontrollable", &["a_done", "b_done", "pass", "fail"], 1..=n);
    for i in 1..=n {
        for (unit, ends) in [("a", &["a_done"][..]), ("b", &["b_done"]), ("t", &["pass", "fail"])] {
            let edges = [edge("idle", format!("{unit}{i}"), "busy")]
                .into_iter()
                .chain(ends.iter().map(|end| edge("busy", format!("{end}{i}"), "idle")));
            text += &block("plant", &format!("{}{i}", unit.to_uppercase()), &["idle"], edges);
        }
        text += &buffer(format!("In{i}"), 3, &[format!("a_done{i}"), format!("fail{i}")], format!("b{i}"));
        text += &buffer(format!("Out{i}"), 1, &[format!("b_done{i}")], format!("t{i}"));
        if i > 1 {
            text += &buffer(format!("Link{i}"), 1, &[format!("pass{}", i - 1)], format!("a{i}"));
        }
    }
    text
}

/// `n` dining philosophers, who may take either fork first.
pub fn philosophers(n: usize) -> String {
    let mut text = events("controllable", &["left", "right"], 0..n) + &events("uncontrollable", &["put"], 0..n);
    for (i, j) in (0..n).map(|i| (i, (i + 1) % n)) {
        let [left, right, put] = ["left", "right", "put"].map(|stem| format!("{stem}{i}"));
        let meal = [
            ("think", &left, "has_left"),
            ("think", &right, "has_right"),
            ("has_left", &right, "eat"),
            ("has_right", &left, "eat"),
            ("eat", &put, "think"),
        ];
        text += &block(
            "plant",
            &format!("P{i}"),
            &["think"],
            meal.map(|(source, event, target)| edge(source, event, target)),
        );
        let taken = [right, format!("left{j}")].map(|event| edge("free", event, "held"));
        let returned = [put, format!("put{j}")].map(|event| edge("held", event, "free"));
        text += &block("spec", &format!("Fork{i}"), &["free"], taken.into_iter().chain(returned));
    }
    text
}

/// A timed line whose last station does not expect its machine to finish while a second part waits.
pub fn faulty_line(n: usize) -> String {
    let (text, fault) = (timed_line(n), format!("  s10 -> s10_11 : done{n}\n"));
    assert!(text.contains(&fault));
    text.replace(&fault, "")
}

/// `n` cylinders that go out one after another, and then back.
pub fn mechanisms(n: usize) -> String {
    let plant = |i| {
        format!(
            "controllable out{i} back{i}\nexpected mid{i} far{i} near{i}\nplant G{i} {{\ninitial q1\nq1 -> q2 : out{i}\nq2 -> q3 : mid{i}\n\
             q3 -> q4 : far{i}\nq4 -> q5 : back{i}\nq5 -> q6 : mid{i}\nq6 -> q1 : near{i}\n}}\n"
        )
    };
    let order = (0..2 * n)
        .map(|at| format!("h{at} -> h{} : {}{}\n", (at + 1) % (2 * n), if at < n { "out" } else { "back" }, at % n));
    format!("{}spec H {{\ninitial h0\n{}}}\n", (0..n).map(plant).collect::<String>(), order.collect::<String>())
}

/// A cylinder with a spring, its valve and its two end sensors.
fn cylinder(i: usize) -> String {
    format!(
        "input home{i} end{i}\noutput GO{i}\nelement C{i} {{\ninitially home{i}+\nGO{i}+ causes home{i}-, end{i}+\n\
         GO{i}- causes end{i}-, home{i}+\nhome{i}- precedes end{i}+\nend{i}- precedes home{i}+\n}}\n"
    )
}

/// A chart that moves `n` cylinders out and back, one after the other. Each may start only while the one before is home.
pub fn cylinders(n: usize) -> String {
    let (mut model, mut chart) = ("input start\n".to_owned(), "initial idle\nidle -> out0 when start+\n".to_owned());
    for i in 0..n {
        model += &cylinder(i);
        if i > 0 {
            model += &format!("constraint Clear{i} {{\nhome{}+ causes GO{i}+\n}}\n", i - 1);
        }
        let next = if i + 1 < n { format!("out{}", i + 1) } else { "idle".to_owned() };
        chart += &format!("step out{i} : GO{i}\nout{i} -> back{i} when end{i}\nback{i} -> {next} when home{i}\n");
    }
    format!("{model}grafcet Sequence {{\n{chart}}}\n")
}

/// A chart of `n` independent branches, each with a button, a cylinder and a watchdog of 5,000 ticks.
pub fn stations(n: usize) -> String {
    let (mut model, mut chart) = (String::new(), String::new());
    for i in 0..n {
        model += &format!("input start{i}\noutput ALARM{i}\n{}", cylinder(i));
        chart += &format!(
            "initial idle{i}\nstep out{i} : GO{i}\nstep late{i} : ALARM{i}\nidle{i} -> out{i} when start{i}+\n\
             out{i} -> back{i} when end{i}\nout{i} -> late{i} when 5000/Xout{i} & !end{i}\n\
             late{i} -> back{i} when start{i}+\nback{i} -> idle{i} when home{i}\n"
        );
    }
    format!("{model}grafcet Stations {{\n{chart}}}\n")
}

/// A SIMO controller in which each of `n` outputs follows its own input.
pub fn copies(n: usize) -> String {
    let copy = |k| {
        format!(
            "input i{k}\noutput o{k}\nspec Copy{k} {{\ninitial low\nmarked low high\nlow -> low : end, i{k}-\nlow -> rising : i{k}+\n\
             rising -> high : o{k}+\nhigh -> high : end\nhigh -> falling : i{k}-\nfalling -> low : o{k}-\n}}\n"
        )
    };
    format!("control_unit simo\n{}", (0..n).map(copy).collect::<String>())
}

/// One supervisor whose `n` states each have steps, to scattered states, for three or four of eight events.
pub fn web(n: usize) -> String {
    let mut text = events("controllable", &["e"], 0..8) + "supervisor Web {\ninitial s0\n";
    for state in 0..n {
        text += &format!("s{state} -> s{} : e0\n", (state + 1) % n);
        for event in (1..8).filter(|event| (state * state / 7 + event) % 3 == 0) {
            text += &format!("s{state} -> s{} : e{event}\n", (state * (2 * event + 35) + event) % n);
        }
    }
    text + "}\n"
}
