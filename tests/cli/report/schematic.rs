//! Follows the wires of a schematic, and holds what they compute to the equations.

use itertools::Itertools;
use petgraph::unionfind::UnionFind;

use super::page::{
    DETECTOR, Equation, Levels, SEVEN_STATES, VENDING, assignments, between, part, planted, random_machine, report,
};

type Point = (i32, i32);

struct Part {
    kind: String,
    name: String,
    /// The net at each pin. Outputs come first.
    nets: Vec<usize>,
}

fn points(text: &str) -> Vec<Point> {
    text.split([' ', ',']).map(|number| number.parse().unwrap()).tuples().collect()
}

fn touches(wire: &[Point], (x, y): Point) -> bool {
    let is_within = |value: i32, a: i32, b: i32| a.min(b) <= value && value <= a.max(b);
    wire.iter().tuple_windows().any(|(a, b)| is_within(x, a.0, b.0) && is_within(y, a.1, b.1))
}

/// Wires are joined where one has an end or a corner on the other, so lines that run along each other count as a short.
fn parts(svg: &str) -> Vec<Part> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let wires = document.descendants().filter(|node| node.attribute("class") == Some("wire"));
    let wires = wires.map(|wire| points(wire.attribute("points").unwrap())).collect_vec();
    let mut nets = UnionFind::new(wires.len() + 1);
    for (one, other) in (0..wires.len()).cartesian_product(0..wires.len()) {
        if wires[one].iter().any(|&point| touches(&wires[other], point)) {
            nets.union(one, other);
        }
    }

    let net_at = |pin| nets.find(wires.iter().position(|wire| touches(wire, pin)).unwrap_or(wires.len()));
    let part = |node: roxmltree::Node| {
        Some(Part {
            kind: node.attribute("data-part")?.to_owned(),
            name: node
                .children()
                .find(|child| child.has_tag_name("text"))
                .map_or("", |text| text.text().unwrap())
                .into(),
            nets: points(node.attribute("data-pins")?).into_iter().map(net_at).collect(),
        })
    };
    document.descendants().filter_map(part).collect()
}

fn flip_flops(parts: &[Part]) -> impl Iterator<Item = (&Part, usize)> {
    parts.iter().rev().filter(|part| ["D", "T", "JK"].contains(&part.kind.as_str())).zip(0..)
}

/// `None` unless exactly one part drives the net.
fn value(net: usize, parts: &[Part], levels: &Levels) -> Option<bool> {
    let mut driven = Vec::new();
    for (part, bit) in flip_flops(parts) {
        let pins = part.nets[..2].iter().positions(|&own| own == net);
        driven.extend(pins.map(|pin| levels[&format!("q{bit}")] == (pin == 0)));
    }
    for part in parts.iter().filter(|part| part.nets[0] == net) {
        let inputs = || part.nets[1..].iter().map(|&input| value(input, parts, levels)).collect::<Option<Vec<_>>>();
        driven.push(match part.kind.as_str() {
            "input" => levels[&part.name],
            "constant" => part.name == "1",
            "not" => !inputs()?[0],
            "and" => !inputs()?.contains(&false),
            "or" => inputs()?.contains(&true),
            "clock" => return None,
            _ => continue,
        });
    }
    driven.into_iter().exactly_one().ok()
}

fn schematic_agrees(page: &str, kind: &str) -> bool {
    let parts = parts(&format!(
        "<svg{}</svg>",
        between(between(part(page, kind), "<figure", "</figure>")[0], "<svg", "</svg>")[0]
    ));
    let clock = parts.iter().find(|part| part.kind == "clock").unwrap().nets[0];
    let named = |kind: &'static str| parts.iter().filter(move |part| part.kind == kind);

    let mut sinks = named("output").map(|part| (part.name.clone(), part.nets[0])).collect_vec();
    let mut variables = named("input").map(|part| part.name.clone()).collect_vec();
    for (part, bit) in flip_flops(&parts) {
        sinks.extend(part.kind.chars().zip(&part.nets[3..]).map(|(pin, &net)| (format!("{pin}{bit}"), net)));
        variables.push(format!("q{bit}"));
    }

    let equations = [part(page, "outputs"), part(page, kind)].into_iter().flat_map(Equation::all_in);
    let mut cases = equations.map(|equation| {
        let (_, net) = sinks.iter().find(|(name, _)| *name == equation.name).unwrap();
        assignments(&variables).iter().all(|levels| value(*net, &parts, levels) == Some(equation.value(levels)))
    });
    flip_flops(&parts).all(|(part, _)| part.nets[2] == clock) && cases.all(|agrees| agrees)
}

#[test]
fn the_wires_of_a_schematic_compute_the_equations() {
    let mut pages = [DETECTOR, VENDING, SEVEN_STATES].map(|model| report(model, "")).to_vec();
    pages.push(report(DETECTOR, "--encoding one-hot"));
    pages.extend((0..12).map(|seed| report(&random_machine(seed, 2 + seed as usize % 3, 1 + seed as usize % 2), "")));
    for (page, kind) in pages.iter().cartesian_product(["D", "T", "JK"]) {
        assert!(schematic_agrees(page, kind), "{}", part(page, kind));
    }

    for (from, to) in [("data-part=\"and\"", "data-part=\"or\""), ("class=\"wire\"", "class=\"cut\"")] {
        assert!(!schematic_agrees(&planted(&pages[0], from, to), "D"), "{from}");
    }
}
