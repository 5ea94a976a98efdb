//! The stepper and the waveforms against the simulator, in Chromium.

use itertools::Itertools;
use serde_json::{Value, json};

use super::browser::{self, LAPTOP, visit};
use super::page::{DETECTOR, VENDING, planted};
use crate::common::{Sandbox, shared};

/// Clicks through the ticks. A waveform is read from its shapes, in the middle of each column.
const DRIVER: &str = r##"(ticks) => {
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const lit = [];
  const states = ticks.map((events) => {
    all("#inputs label").forEach((label) => (label.firstChild.checked = events.includes(label.textContent.slice(1))));
    document.getElementById("tick").click();
    const shown = all(".now", document.querySelector("figure")).map((node) => all("text", node.parentNode));
    lit.push(shown.map((texts) => texts.map((text) => text.textContent)));
    return all("#states b").map((name) => name.textContent);
  });

  const read = (id) => {
    const middles = all(`#${id} .number`).slice(0, ticks.length).map((number) => Number(number.getAttribute("x")));
    return Object.fromEntries(all(`#${id} [data-row]`).map((row, number) => [number + " " + row.dataset.row, middles.map((x) => {
      const level = row.querySelector(".level");
      if (level) return String(Number(level.isPointInStroke(new DOMPoint(x, 3))));
      const text = all(".bus", row).find((bus) => bus.isPointInFill(new DOMPoint(x, 11))).nextSibling;
      return (text.querySelector("title") || text).textContent;
    })]));
  };
  const tags = [...new Set(all("body *").map((element) => element.localName))];
  return { states, lit, live: read("wave"), fixed: read("run"), tags, scripts: all("script").length };
}"##;

const TAGS: &str = "h1 h2 h3 h4 p div nav a aside figure figcaption svg desc path polyline rect circle g text title \
    section label input button span sup ul li b i small table thead tbody tr th td pre code details summary script noscript";

struct Case {
    page: String,
    ticks: Vec<Value>,
    trace: Vec<Value>,
}

impl Case {
    /// A walk, and then a tick with all its inputs at once, which few models cover.
    fn new(model: &str, options: &str) -> Self {
        let sandbox = Sandbox::with_model(model);
        let walk = sandbox.run(&format!("sim m.sup {options} --ticks 60 --undisturbed --json")).ok().json();
        let mut ticks =
            walk["trace"].as_array().unwrap()[1..].iter().map(|entry| entry["events"].clone()).collect_vec();
        ticks.push(ticks.iter().flat_map(|events| events.as_array().unwrap().clone()).unique().collect());

        let line = |events: &Value| {
            if *events == json!([]) { "-".into() } else { events.as_array().unwrap().iter().join(" ") }
        };
        sandbox.write("s", ticks.iter().map(line).join("\n"));
        let run = sandbox.run(&format!("sim m.sup {options} --stimulus s --json")).ok().json();
        sandbox.run(&format!("report m.sup -o r.html --no-tools --stimulus s {options}")).ok();
        Self { page: sandbox.read("r.html"), ticks, trace: run["trace"].as_array().unwrap().clone() }
    }

    fn states(&self) -> Value {
        self.trace[1..].iter().map(|entry| json!(entry["states"].as_object().unwrap().values().collect_vec())).collect()
    }
}

fn drive(cases: &[Case]) -> Vec<Value> {
    browser::run(DRIVER, &cases.iter().map(|case| visit(&case.page, LAPTOP, json!(case.ticks))).collect_vec())
}

#[test]
fn the_stepper_agrees_with_sim_and_names_stay_text() {
    let awkward = shared("cases/awkward_names.sup").map(|path| std::fs::read_to_string(path).unwrap());
    let models = [
        (include_str!("../../../examples/two_starts.sup"), "--unspecified fault"),
        (include_str!("../../../examples/gripper.sup"), "--unspecified hold"),
        (include_str!("../../../hdl-tests/buffer_net.sup"), "--unspecified hold"),
        (include_str!("../../../hdl-tests/data.sup"), "--unspecified hold"),
        (include_str!("../../../hdl-tests/combination_lock.sup"), ""),
        (include_str!("../../../hdl-tests/airlock.sup"), ""),
        (include_str!("../../../hdl-tests/dosing.sup"), ""),
        (include_str!("../../../hdl-tests/oven.sup"), "--unspecified fault"),
        (VENDING, "--unspecified hold"),
        (
            "controllable \"</script><img>\"\nsupervisor \"<u>\" {\ninitial \"<!--\"\n\"<!--\" -> \"</svg><u>\" : \"</script><img>\"\n\"</svg><u>\" -> \"<!--\" : \"</script><img>\"\n}",
            "--unspecified hold",
        ),
    ];
    let models = models.into_iter().chain(awkward.as_deref().map(|model| (model, "--unspecified hold"))).collect_vec();
    let cases = models.iter().map(|(model, options)| Case::new(model, options)).collect_vec();

    for ((case, seen), (model, _)) in cases.iter().zip(drive(&cases)).zip(models) {
        assert!(seen.is_object(), "{seen}\n{model}");
        assert_eq!(seen["states"], case.states(), "{model}");
        assert_eq!(seen["live"], seen["fixed"], "{model}");

        let is_known = |tag: &Value| TAGS.split_whitespace().contains(&tag.as_str().unwrap());
        assert!(seen["tags"].as_array().unwrap().iter().all(is_known), "{}", seen["tags"]);
        assert_eq!(seen["scripts"], 4);
    }
}

#[test]
fn waveforms_lit_nodes_and_tokens_show_what_sim_does() {
    let mut cases = [
        include_str!("../../../examples/traffic.sup"),
        include_str!("../../../examples/counted_buffer.sup"),
        "controllable put take\nnet N {\nmarking 5*room\nroom -> parts : put\nparts -> room : take\n}",
        DETECTOR,
        DETECTOR,
    ]
    .map(|model| Case::new(model, ""));
    cases[4].page = planted(&cases[4].page, "\"target\":3", "\"target\":0");
    let [traffic, buffer, net, detector, faulty] = &drive(&cases)[..] else { panic!() };

    // A column shows the state before its tick.
    for tick in 0..60 {
        let state = |case: usize, unit: &str, tick: usize| cases[case].trace[tick]["states"][unit].as_str().unwrap();
        let value = |seen: &Value, name: &str| {
            let (_, row) = seen["fixed"].as_object().unwrap().iter().find(|(key, _)| key.ends_with(name)).unwrap();
            row[tick].as_str().unwrap().to_owned()
        };
        let listed = |seen, names: [&str; 3]| names.map(|name| format!("{name}={}", value(seen, name))).join(",");
        assert_eq!(listed(traffic, ["Lights", "stops", "timer"]), state(0, "Lights", tick));
        assert_eq!(value(traffic, "served"), cases[0].trace[tick]["vectors"]["served"].to_string());
        assert_eq!(listed(buffer, ["Filler", "Packer", "parts"]), state(1, "data", tick));
        assert_eq!(value(detector, "alarm") == "1", cases[3].trace[tick]["enabled"] == json!(["alarm"]));

        assert_eq!(detector["lit"][tick][0][0], state(3, "Detector", tick + 1));
        assert!(
            state(1, "data", tick + 1).starts_with(&format!("Filler={}", buffer["lit"][tick][0][0].as_str().unwrap()))
        );
        assert_eq!(marking(&net["lit"][tick]), state(2, "N", tick + 1));
    }
    assert!(faulty["states"] != cases[4].states() && faulty["live"] != faulty["fixed"]);
}

/// From the tokens and the name of each lit place.
fn marking(places: &Value) -> String {
    let spell = |place: &Value| {
        let (tokens, name) = (place[0].as_str().unwrap(), place[1].as_str().unwrap());
        match tokens.parse().unwrap_or(tokens.chars().count()) {
            1 => name.to_owned(),
            count => format!("{count}*{name}"),
        }
    };
    places.as_array().unwrap().iter().map(spell).join("+")
}
