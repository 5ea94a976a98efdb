//! What the diagrams show, and how the page measures in Chromium.

use itertools::Itertools;
use serde_json::{Value, json};

use super::browser::{self, LAPTOP, PHONE, visit};
use super::page::{DETECTOR, SEVEN_STATES, VENDING, between, planted, random_machine, report, without_tags};
use crate::common::project;

/// Lists what is wrong with the page.
const MEASURE: &str = r##"() => {
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const meet = (a, b) => a.left < b.right - 1 && b.left < a.right - 1 && a.top < b.bottom - 1 && b.top < a.bottom - 1;
  const faults = [];

  for (const svg of all(".diagram svg")) {
    const boxes = all(".label, .node", svg).map((element) => [element, element.getBoundingClientRect()]);
    const frame = svg.getBoundingClientRect();
    boxes.forEach(([element, box], at) => {
      if (boxes.slice(0, at).some(([, other]) => meet(box, other))) faults.push("overlap: " + element.textContent);
      if (box.left < frame.left || box.right > frame.right) faults.push("cut off: " + element.textContent);
    });
    if (svg.getScreenCTM().a * parseFloat(getComputedStyle(svg).fontSize) < 12) faults.push("small text");

    // The lines are the same at every width.
    const labels = all(".label", svg).map((label) => [label, label.getBBox()]);
    for (const path of innerWidth > 1000 ? all(".edge > path", svg) : []) {
      const count = Math.ceil(path.getTotalLength() / 12);
      const points = Array.from({ length: count }, (_, at) => path.getPointAtLength(at * 12));
      for (const [label, { x, y, width, height }] of labels) {
        const isWithin = (margin) => points.some((point) =>
          point.x > x - margin && point.x < x + width + margin && point.y > y - margin && point.y < y + height + margin);
        if (label.parentNode === path.parentNode ? !isWithin(14) : isWithin(0)) faults.push("astray: " + label.textContent);
      }
    }
  }
  if (document.documentElement.scrollWidth > document.documentElement.clientWidth) faults.push("too wide");

  const isSeen = (element) => {
    const { left, right, top, bottom } = element.getBoundingClientRect();
    const scope = element.closest(".node") || element;
    return scope.contains(document.elementFromPoint((left + right) / 2, (top + bottom) / 2));
  };
  const lit = all(".now");
  if (!lit.length) faults.push("nothing lit");
  for (const node of lit) {
    node.scrollIntoView({ block: "nearest", inline: "center" });
    if (!isSeen(node) || !isSeen(document.getElementById("tick"))) faults.push("apart: " + node.dataset.node);
  }
  return faults;
}"##;

fn example(file: &str) -> String {
    std::fs::read_to_string(project(file)).unwrap()
}

#[test]
fn labels_are_clear_and_the_stepper_is_in_view_on_a_laptop_and_a_phone() {
    let examples = "car_gate counted_buffer crossing fms gripper pick_and_place small_factory traffic two_cylinders";
    let mut models = examples.split(' ').map(|name| example(&format!("examples/{name}.sup"))).collect_vec();
    models.extend(["special_arcs", "mixer", "vending"].map(|name| example(&format!("hdl-tests/{name}.sup"))));
    models.push(random_machine(3, 9, 2));
    let pages = models.iter().map(|model| report(model, "")).collect_vec();

    let detector = report(DETECTOR, "");
    let faults = [
        ("overlap", ".label { transform: translateY(32px) }"),
        ("astray", ".label > * { transform: translateX(60px) }"),
        ("small text", ".diagram svg { width: 100px }"),
        ("too wide", "pre { width: 2000px }"),
        ("apart", "#stepper { margin-top: 5000px }"),
    ];
    let faulty = faults.map(|(_, rule)| planted(&detector, "</style>", &format!("{rule}</style>")));

    let sound = pages.iter().cartesian_product([LAPTOP, PHONE]);
    let visits =
        sound.chain(faulty.iter().map(|page| (page, LAPTOP))).map(|(page, size)| visit(page, size, Value::Null));
    let results = browser::run(MEASURE, &visits.collect_vec());
    for (model, found) in models.iter().zip(results.chunks(2)) {
        assert_eq!(found, [json!([]), json!([])], "{model:.200}");
    }
    for ((fault, _), found) in faults.iter().zip(&results[2 * pages.len()..]) {
        assert!(found.to_string().contains(fault), "{fault}: {found}");
    }
}

#[test]
fn a_drawing_that_is_too_large_for_paper_is_printed_in_tiles() {
    let scales = r#"() => [...document.querySelectorAll("figure:not(.on-screen) svg")].map((svg) => {
      const [across, down] = svg.closest(".sideways") ? [950, 630] : [686, 830];
      return Math.min(across / svg.viewBox.baseVal.width, down / svg.viewBox.baseVal.height);
    })"#;
    let page = report(&random_machine(4, 16, 2), "");
    let faulty = planted(&page, "LEAST_SCALE = 0.7", "LEAST_SCALE = 0.2");
    let results = browser::run(scales, &[&page, &faulty].map(|page| visit(page, LAPTOP, Value::Null)));
    let is_readable = |scales: &Value| scales.as_array().unwrap().iter().all(|scale| scale.as_f64() > Some(0.69));
    assert!(is_readable(&results[0]) && !is_readable(&results[1]), "{results:?}");
}

fn first_figure(model: &str) -> String {
    between(&report(model, ""), "<figure", "</figure>")[0].to_owned()
}

fn labels(figure: &str) -> Vec<String> {
    let labels = between(figure, "<g class=\"label\">", "</g>");
    labels.into_iter().map(|label| without_tags(label).split_whitespace().join(" ")).collect()
}

#[test]
fn a_mealy_machine_has_its_outputs_on_the_arrows_and_loops() {
    let counts = labels(&first_figure(SEVEN_STATES)).into_iter().counts().into_iter().sorted().collect_vec();
    assert_eq!(counts, [("!x / –".to_owned(), 7), ("x / z".to_owned(), 4), ("x / –".to_owned(), 3)]);

    let vending = labels(&first_figure(VENDING));
    for label in ["cancel / change?", "dime · !nickel · !cancel / vend, change", "nickel · dime · !cancel / change"]
    {
        assert!(vending.iter().contains(&label.to_owned()), "{vending:?}");
    }
}

#[test]
fn charts_and_nets_are_in_their_own_notation() {
    let chart = first_figure(&example("hdl-tests/mixer.sup"));
    let count = |figure: &str, class: &str| figure.matches(&format!("class=\"{class}\"")).count();
    assert_eq!(["initial", "action", "parallel", "node"].map(|class| count(&chart, class)), [1, 4, 2, 4 + 3]);

    let net = first_figure(&example("hdl-tests/special_arcs.sup"));
    assert_eq!(["tokens", "inhibitor", "node"].map(|class| count(&net, class)), [3, 1, 3 + 5]);
    assert_eq!(labels(&net), ["3", "2", "clear"]);
}
