//! Equations against the simulator, maps against their equations and brute force, and partitions against a known case.

use std::collections::HashMap;

use itertools::Itertools;
use serde_json::Value;

use super::page::{
    DETECTOR, Equation, Levels, SEVEN_STATES, VENDING, between, holds, part, planted, random_machine, report,
    without_tags,
};
use crate::common::Sandbox;

fn simulated(model: &str, options: &str) -> Vec<Value> {
    let output = Sandbox::with_model(model).run(&format!("sim m.sup {options} --ticks 400 --undisturbed --json")).ok();
    output.json()["trace"].as_array().unwrap().clone()
}

/// Whether flip-flops of this kind under the page's equations do what the trace does.
fn equations_agree(page: &str, kind: &str, trace: &[Value]) -> bool {
    let states = between(between(page, "<table class=\"states\">", "</table>")[0], "<tbody>", "</tbody>");
    let name_and_code = |rows| between(rows, "\">", "</td>").into_iter().next_tuple().unwrap();
    let codes: HashMap<&str, &str> = states.into_iter().map(name_and_code).collect();
    let code = |entry: &Value| codes[entry["states"].as_object().unwrap().values().next().unwrap().as_str().unwrap()];
    let bits = |entry| code(entry).chars().rev().map(|digit| digit == '1').collect_vec();
    let (pins, outputs) = (Equation::all_in(part(page, kind)), Equation::all_in(part(page, "outputs")));

    trace.iter().tuple_windows().filter(|(_, after)| after["unspecified"] == false).all(|(before, after)| {
        let inputs = after["events"].as_array().unwrap().iter().map(|name| (name.as_str().unwrap().to_owned(), true));
        let levels: Levels =
            bits(before).iter().zip(0..).map(|(&q, bit)| (format!("q{bit}"), q)).chain(inputs).collect();
        let pin =
            |pin: &str, bit: usize| pins.iter().find(|own| own.name == format!("{pin}{bit}")).unwrap().value(&levels);
        let next = |(bit, q): (usize, bool)| match kind {
            "D" => pin("D", bit),
            "T" => q != pin("T", bit),
            _ => (pin("J", bit) && !q) || (!pin("K", bit) && q),
        };

        let output_agrees = |output: &Equation| {
            let name = output.name.trim_start_matches("enable ");
            let entry = if ["z", "vend", "change"].contains(&name) { after } else { before };
            let is_open = name == "change" && levels.contains_key("cancel");
            is_open || entry["enabled"].as_array().unwrap().contains(&name.into()) == output.value(&levels)
        };
        bits(before).into_iter().enumerate().map(next).eq(bits(after)) && outputs.iter().all(output_agrees)
    })
}

#[test]
fn the_equations_for_each_kind_of_flip_flop_do_what_sim_does() {
    let (small, large) = (random_machine(1, 7, 3), random_machine(2, 11, 4));
    let models = [DETECTOR, VENDING, SEVEN_STATES, &small, &large, include_str!("../../../examples/two_starts.sup")];
    for (model, options) in
        models.into_iter().cartesian_product(["", "--encoding one-hot", "--encoding gray --minimize"])
    {
        let (page, trace) = (report(model, options), simulated(model, options));
        for kind in ["D", "T", "JK"] {
            assert!(equations_agree(&page, kind, &trace), "{kind} {options}\n{model}");
        }
    }

    let (page, trace) = (report(DETECTOR, ""), simulated(DETECTOR, ""));
    for (kind, pin) in [("D", "D0"), ("T", "T1"), ("JK", "K0"), ("D", "alarm")] {
        let faulty = planted(&page, &format!("<b>{pin}</b> ="), &format!("<b>{pin}</b> = !bit + "));
        assert!(!equations_agree(&faulty, kind, &trace), "{pin}");
    }
}

#[test]
fn the_excitation_table_follows_from_the_codes() {
    let page = report(DETECTOR, "");
    let table = between(&page, "<table class=\"excitation\">", "</table>")[0].replace("</td>", " ");
    // From 11, a 0 leads to 00 and a 1 to 01.
    assert!(without_tags(&table).contains("seen110 11 !bit 00 00 11 X1 X1 \nbit 01 01 10 X1 X0"), "{table}");
}

struct Cell {
    levels: Levels,
    value: char,
    /// The products whose outlines are round it.
    groups: Vec<usize>,
}

/// Reads a map by where things are drawn, as a person would.
fn cells(function: &str) -> Vec<Cell> {
    let mut cells = Vec::new();
    for sheet in between(function, "<svg xmlns", "</div>") {
        let sheet = format!("<svg xmlns{sheet}");
        let document = roxmltree::Document::parse(&sheet).unwrap();
        let signed = |node: &roxmltree::Node, name| node.attribute(name).unwrap().parse::<i32>().unwrap();
        let of_class = |class| document.descendants().filter(move |node| node.attribute("class") == Some(class));
        let mut titles =
            document.descendants().filter(|node| node.has_tag_name("text") && !node.has_attribute("class"));
        let (column_names, row_names) = titles.next_tuple().unwrap();

        for cell in of_class("cell") {
            let mut levels = Levels::new();
            for (class, axis, names) in [("column", "x", column_names), ("row", "y", row_names)] {
                let heading = of_class(class).find(|heading| signed(heading, axis) == signed(&cell, axis)).unwrap();
                let digits = heading.text().unwrap().chars().map(|digit| digit == '1');
                levels.extend(names.text().unwrap().split(' ').map(str::to_owned).zip(digits));
            }
            for (name, level) in of_class("sheet").map(|caption| caption.text().unwrap().split_once(" = ").unwrap()) {
                levels.insert(name.to_owned(), level == "1");
            }

            let is_round_it = |group: &roxmltree::Node| {
                let is_within =
                    |(axis, size)| (0..signed(group, size)).contains(&(signed(&cell, axis) - signed(group, axis)));
                group.has_attribute("data-term") && [("x", "width"), ("y", "height")].into_iter().all(is_within)
            };
            let groups = document.descendants().filter(is_round_it).map(|group| signed(&group, "data-term") as usize);
            cells.push(Cell { levels, value: cell.text().unwrap().chars().next().unwrap(), groups: groups.collect() });
        }
    }
    cells
}

/// Whether each group is its product's cells, all 1s and no 0s are in groups, and no sum is smaller.
fn map_is_right(function: &str) -> bool {
    let (cells, products) = (cells(function), Equation::all_in(function).remove(0).products);
    let is_right = |cell: &Cell| {
        let is_covered_rightly = cell.value == 'X' || (cell.value == '0') == cell.groups.is_empty();
        is_covered_rightly && cell.groups == products.iter().positions(|own| holds(own, &cell.levels)).collect_vec()
    };

    let set = |test: &dyn Fn(&Cell) -> bool| cells.iter().positions(test).map(|cell| 1_u64 << cell).sum::<u64>();
    let choices = cells[0].levels.keys().map(|name| [None, Some((name.clone(), false)), Some((name.clone(), true))]);
    let cubes = choices.multi_cartesian_product().map(|cube| cube.into_iter().flatten().collect_vec());
    let cubes = cubes.map(|cube| (set(&|cell| holds(&cube, &cell.levels)), 100 + cube.len()));
    let zeros = set(&|cell| cell.value == '0');
    let implicants = cubes.filter(|(own, _)| own & zeros == 0).collect_vec();

    let cost: usize = products.iter().map(|product| 100 + product.len()).sum();
    cells.iter().all(is_right) && least_cost(set(&|cell| cell.value == '1'), &implicants, &mut HashMap::new()) == cost
}

fn least_cost(left: u64, implicants: &[(u64, usize)], known: &mut HashMap<u64, usize>) -> usize {
    if left == 0 {
        return 0;
    }
    if let Some(&cost) = known.get(&left) {
        return cost;
    }
    let with_first = implicants.iter().filter(|(own, _)| own >> left.trailing_zeros() & 1 == 1);
    let least = with_first.map(|(own, cost)| cost + least_cost(left & !own, implicants, known)).min().unwrap();
    known.insert(left, least);
    least
}

fn functions(page: &str) -> Vec<&str> {
    between(page, "<div class=\"function mapped", "<figure")
}

#[test]
fn the_groups_on_a_map_are_a_smallest_cover() {
    let mut pages = vec![report(DETECTOR, ""), report(VENDING, ""), report(VENDING, "--encoding one-hot")];
    for (seed, (states, inputs)) in (0..).zip([(2, 1), (4, 2), (2, 3), (4, 3), (7, 2), (8, 3), (4, 4), (13, 2)]) {
        pages.push(report(&random_machine(seed, states, inputs), ""));
    }
    for page in &pages {
        assert_eq!(functions(page).len(), Equation::all_in(page).len());
        for function in functions(page) {
            assert!(map_is_right(function), "{function}");
        }
    }

    let alarm = functions(&pages[0])[0];
    for (from, to) in
        [(">0</text>\n<rect", ">1</text>\n<rect"), ("q1 · q0", "q1 · !q0"), (" data-term=", " data-lost=")]
    {
        assert!(!map_is_right(&planted(alarm, from, to)), "{from}");
    }
    // With a don't-care beside it the group is still right, but too small.
    assert!(!map_is_right(&alarm.replace("\"#778\">0<", "\"#778\">X<")));
}

#[test]
fn what_the_model_leaves_open_is_an_x_under_every_policy() {
    for (policy, sentence) in
        [("hold", "stays in its state"), ("fault", "raises <code>fault"), ("free", "is free there")]
    {
        let page = report(VENDING, &format!("--unspecified {policy}"));
        assert!(page.contains(sentence), "{policy}");

        for (name, function) in [("D1", functions(part(&page, "D"))[0]), ("change", functions(&page)[1])] {
            for Cell { levels, value, .. } in cells(function) {
                let [ten, five, nickel, dime, cancel] =
                    ["q1", "q0", "nickel", "dime", "cancel"].map(|name| levels[name]);
                let is_open = match name {
                    "D1" => !cancel && nickel == dime,
                    _ => cancel || (nickel == dime && !(ten && dime)),
                };
                assert_eq!(value == 'X', is_open || (ten && five), "{name} {levels:?}");
            }
        }
    }
    assert!(!report(DETECTOR, "").contains("What the model leaves open"));
}

#[test]
fn minimisation_is_shown_step_by_step_whether_or_not_it_is_asked_for() {
    for (options, states) in [("", 7), ("--minimize", 5)] {
        let page = report(SEVEN_STATES, options);
        let partitions = between(&page, "<p class=\"partition\">", "</p>");
        let blocks = |html| between(&without_tags(html), "(", ")").iter().map(|own| own.replace(", ", "")).join(" ");
        let expected = ["abc defg", "a bc df eg", "a b c df eg", "a b c df eg"];
        assert_eq!(partitions.into_iter().map(blocks).collect_vec(), expected);

        let reasons = without_tags(between(&page, "block 2 of P1 splits", "</table>")[0]);
        assert!(
            reasons.contains("b!x → block 2x → block 3") && reasons.contains("c!x → block 1x → block 3"),
            "{reasons}"
        );
        assert!(page.contains("<code>d = f</code>; <code>e = g</code>"));
        assert_eq!(between(&page, "<table class=\"states\">", "</table>")[0].matches("<tbody>").count(), states);
    }

    let faulty = planted(SEVEN_STATES, "g -> a", "g -> b");
    assert!(report(&faulty, "").contains("No two states are equivalent"));
}
