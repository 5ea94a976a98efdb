//! Models, and what a reader finds on their pages.

use std::collections::HashMap;

use itertools::Itertools;

use crate::common::Sandbox;

pub const DETECTOR: &str = include_str!("../../../examples/detector.sup");
pub const VENDING: &str = include_str!("../../../hdl-tests/vending.sup");

/// The usual classroom exercise in state reduction: `e` is the same as `g`, and therefore `d` as `f`.
pub const SEVEN_STATES: &str = "input x\noutput z\nfsm Seven {\ninitial a
a -> b when x\nb -> c when !x\nb -> d when x\nc -> a when !x\nc -> d when x\nd -> e when !x\nd -> f when x : z
e -> a when !x\ne -> f when x : z\nf -> g when !x\nf -> f when x : z\ng -> a when !x\ng -> f when x : z\n}";

pub type Levels = HashMap<String, bool>;

pub fn report(model: &str, options: &str) -> String {
    let sandbox = Sandbox::with_model(model);
    sandbox.run(&format!("report m.sup -o r.html --no-tools {options}")).ok();
    sandbox.read("r.html")
}

/// A Mealy machine with the output `z`, in which every state can be reached and some next states are open.
pub fn random_machine(seed: u64, states: usize, inputs: usize) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let names = (0..inputs).map(|input| format!("x{input}")).collect_vec();
    let mut text = format!("input {}\noutput z\nfsm M {{\npartial\ninitial s0\n", names.join(" "));
    for (state, levels) in (0..states).cartesian_product(assignments(&names)) {
        let is_way_on = levels.values().all(|&level| level);
        let target = if is_way_on { (state + 1) % states } else { random.usize(..states) };
        let guard = names.iter().map(|name| format!("{}{name}", if levels[name] { "" } else { "!" })).join(" & ");
        if is_way_on || random.u8(..6) > 0 {
            text += &format!("s{state} -> s{target} when {guard}{}\n", if random.bool() { " : z" } else { "" });
        }
    }
    text + "}"
}

pub fn assignments(names: &[String]) -> Vec<Levels> {
    let levels =
        |number: usize| names.iter().zip(0..).map(|(name, bit)| (name.clone(), number >> bit & 1 == 1)).collect();
    (0..1 << names.len()).map(levels).collect()
}

/// Each piece of the text from just after `start` up to the next `end`.
pub fn between<'a>(text: &'a str, start: &str, end: &str) -> Vec<&'a str> {
    text.split(start).skip(1).map(|rest| rest.split(end).next().unwrap()).collect()
}

pub fn without_tags(html: &str) -> String {
    html.split('<').map(|piece| piece.split_once('>').map_or(piece, |(_, text)| text)).collect()
}

/// The part for `D`, `T`, `JK` or `outputs`.
pub fn part<'a>(page: &'a str, kind: &str) -> &'a str {
    between(page, &format!("data-kind=\"{kind}\""), "data-kind=")[0].split("</section>").next().unwrap()
}

pub struct Equation {
    pub name: String,
    pub products: Vec<Vec<(String, bool)>>,
}

impl Equation {
    pub fn all_in(html: &str) -> Vec<Self> {
        between(html, "<p class=\"equation\">", "</p>").into_iter().map(Self::parse).collect()
    }

    fn parse(html: &str) -> Self {
        let text = without_tags(html);
        let (name, sum) = text.split_once(" =").unwrap();
        let literal = |word: &str| (word.trim_start_matches('!').to_owned(), !word.starts_with('!'));
        let product = |text: &str| text.split(" · ").filter(|word| *word != "1").map(literal).collect();
        Self {
            name: name.to_owned(),
            products: sum.trim().split(" + ").filter(|text| *text != "0").map(product).collect(),
        }
    }

    pub fn value(&self, levels: &Levels) -> bool {
        self.products.iter().any(|product| holds(product, levels))
    }
}

pub fn holds(product: &[(String, bool)], levels: &Levels) -> bool {
    product.iter().all(|(name, level)| levels.get(name).copied().unwrap_or(false) == *level)
}

/// The text with its first `from` replaced, which must be there.
pub fn planted(text: &str, from: &str, to: &str) -> String {
    assert!(text.contains(from), "there is no `{from}`");
    text.replacen(from, to, 1)
}
