//! Project AGRAFE's `.grafcet` files: XMI, in which references are positional paths.

mod terms;

use std::collections::HashMap;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::xml::Element;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::chart::{Action, ActionKind, Chart, Macro, Moment, Sway, SwayKind, Transition};
use crate::model::condition::Condition;
use crate::model::{Controller, Draft, UniqueNames};

const PARTS: &[&str] =
    &["steps", "transitions", "synchronizations", "arcs", "actionTypes", "actionLinks", "macrosteps"];
const EXPANSION: &[&str] = &[
    "steps",
    "transitions",
    "synchronizations",
    "arcs",
    "actionTypes",
    "actionLinks",
    "macrosteps",
    "entryStep",
    "exitStep",
];

/// An element with its path.
type Found<'a> = (String, Element<'a>);
/// For each path, the other ends of its arcs.
type Arcs<'a> = HashMap<&'a str, Vec<(&'a str, Element<'a>)>>;

struct Reader<'a> {
    /// Each of these by its path.
    elements: FxHashMap<String, Element<'a>>,
    steps: FxHashMap<String, usize>,
    part_names: FxHashMap<String, String>,
    /// The partial charts, and the expansions of macro-steps.
    parts: Vec<Found<'a>>,
    chart: Chart,
    /// The variables that the chart uses.
    used: Vec<&'a str>,
    has_negative_numbers: bool,
    has_real_time: bool,
    obstacles: Vec<Diagnostic>,
}

fn kind<'a>(element: Element<'a>) -> &'a str {
    element.get("type").and_then(|name| name.rsplit(':').next()).unwrap_or_default()
}

fn with_paths<'a>(parent: Element<'a>, path: &str, name: &'static str) -> Vec<Found<'a>> {
    // There is only one of each, so their paths have no number.
    let is_single = ["entryStep", "exitStep"].contains(&name);
    let own_path = |index| if is_single { format!("{path}/@{name}") } else { format!("{path}/@{name}.{index}") };
    parent.all(name).enumerate().map(|(index, child)| (own_path(index), child)).collect()
}

pub fn read(root: Element, stem: &str, draft: &mut Draft) -> Result<()> {
    let mut reader = Reader {
        elements: FxHashMap::default(),
        steps: FxHashMap::default(),
        part_names: FxHashMap::default(),
        parts: with_paths(root, "/", "partialGrafcets"),
        chart: Chart::new(stem, &root.place()),
        used: Vec::new(),
        has_negative_numbers: false,
        has_real_time: false,
        obstacles: root.unknown_children(&["variableDeclarationContainer", "partialGrafcets"]).collect(),
    };
    let containers = root.all("variableDeclarationContainer");
    let variables =
        containers.flat_map(|own| with_paths(own, "//@variableDeclarationContainer", "variableDeclarations"));
    let variables = variables.collect_vec();
    reader.elements.extend(variables.iter().cloned().chain(reader.all("actionTypes")));

    reader.read_steps()?;
    reader.read_macros()?;
    reader.read_enclosures()?;
    reader.read_transitions()?;
    for (_, link) in reader.all("actionLinks") {
        reader.link_action(link)?;
    }
    for (_, variable) in variables {
        reader.declare(variable, draft)?;
    }

    let Reader { mut chart, obstacles, has_real_time, .. } = reader;
    chart.parts.retain(|name, _| chart.sways.iter().any(|sway| sway.part == *name));
    if has_real_time {
        chart.period = Some(10_000);
        let note = Diagnostic::note("the chart has delays in real time, and its tick is taken to be 10 ms");
        draft.warnings.push(note.help("for another, convert it to .sup and change its `period` line"));
    }
    draft.obstacles.extend(obstacles);
    draft.set_controller(Controller::Chart(chart), &root.place());
    Ok(())
}

impl<'a> Reader<'a> {
    fn all(&self, name: &'static str) -> Vec<Found<'a>> {
        self.parts.iter().flat_map(|(path, part)| with_paths(*part, path, name)).collect()
    }

    fn refuse(&mut self, element: Element, what: &str) {
        let message = format!("{what} are not built");
        if self.obstacles.iter().all(|known| known.message() != message) {
            let error = Diagnostic::error(message).at(&element.place());
            self.obstacles.push(error.help("docs/grafcet.md lists what a chart may use"));
        }
    }

    fn referent(&self, element: Element, key: &str) -> Result<Element<'a>> {
        self.elements
            .get(element.require(key)?)
            .copied()
            .ok_or_else(|| element.error(format!("`{key}` refers to nothing")))
    }

    /// Those that the attribute lists.
    fn steps_of(&self, element: Element, key: &str) -> Result<Vec<usize>> {
        let step =
            |path| self.steps.get(path).copied().ok_or_else(|| element.error(format!("`{key}` refers to no step")));
        element.get(key).unwrap_or_default().split_whitespace().map(step).collect()
    }

    fn step_of(&self, element: Element, key: &str) -> Result<usize> {
        self.steps
            .get(element.require(key)?)
            .copied()
            .ok_or_else(|| element.error(format!("`{key}` refers to no step")))
    }

    fn part_of(&self, element: Element, key: &str) -> Result<String> {
        self.part_names
            .get(element.require(key)?)
            .cloned()
            .ok_or_else(|| element.error(format!("`{key}` refers to no partial chart")))
    }

    fn read_steps(&mut self) -> Result<()> {
        let (mut step_names, mut part_names) = (UniqueNames::default(), UniqueNames::default());
        for (path, part) in self.parts.clone() {
            self.obstacles.extend(part.unknown_children(if kind(part) == "MacrostepExpansion" {
                EXPANSION
            } else {
                PARTS
            }));
            let mut members = Vec::new();
            for (path, step) in ["entryStep", "steps", "macrosteps", "exitStep"]
                .into_iter()
                .flat_map(|name| with_paths(part, &path, name))
            {
                if !["", "Step", "EnclosingStep", "Macrostep", "EntryStep", "ExitStep"].contains(&kind(step)) {
                    self.refuse(step, &format!("steps of the type `{}`", kind(step)));
                }
                let index = self.chart.step(&step_names.claim(step.get("id").unwrap_or("0")), &step.place())?;
                self.chart.steps[index].is_initial = step.flag("initial")?.unwrap_or(false);
                self.steps.insert(path, index);
                members.push(index);
            }

            let name = part_names.claim(part.get("name").unwrap_or("G"));
            self.chart.parts.insert(name.clone(), members);
            self.part_names.insert(path, name);
        }
        Ok(())
    }

    fn read_macros(&mut self) -> Result<()> {
        for (path, element) in self.all("macrosteps") {
            let steps = self.chart.parts[&self.part_of(element, "expansion")?].clone();
            let has_end =
                |end| self.steps.contains_key(&format!("{}/@{end}", element.get("expansion").unwrap_or_default()));
            if !(has_end("entryStep") && has_end("exitStep")) {
                return Err(element.error("the expansion of this macro-step lacks an entry step or an exit step"));
            }
            self.chart.macros.push(Macro { step: self.steps[&path], steps, place: element.place() });
        }
        Ok(())
    }

    /// Either side may name the other.
    fn read_enclosures(&mut self) -> Result<()> {
        let steps = self.all("steps");
        for (path, part) in self.parts.clone() {
            let names_it = |step: Element| {
                step.get("partialGrafcets").is_some_and(|own| own.split_whitespace().contains(&path.as_str()))
            };
            let master = match steps.iter().find(|(_, step)| names_it(*step)) {
                Some((path, _)) => self.steps[path],
                None if part.get("enclosingStep").is_some() => self.step_of(part, "enclosingStep")?,
                None => continue,
            };

            let mut linked = Vec::new();
            for (path, step) in with_paths(part, &path, "steps") {
                linked.extend((step.flag("activationLink")? == Some(true)).then(|| self.steps[&path]));
            }
            let (name, kind) = (self.part_names[&path].clone(), SwayKind::Encloses(linked));
            self.chart.sways.push(Sway { master, part: name, kind, place: part.place() });
        }
        Ok(())
    }

    fn read_transitions(&mut self) -> Result<()> {
        let (mut forward, mut backward) = (Arcs::new(), Arcs::new());
        for (_, arc) in self.all("arcs") {
            let (source, target) = (arc.require("source")?, arc.require("target")?);
            forward.entry(source).or_default().push((target, arc));
            backward.entry(target).or_default().push((source, arc));
        }

        for (path, transition) in self.all("transitions") {
            let (from, to) = (self.neighbours(&path, &backward)?, self.neighbours(&path, &forward)?);
            let term = self
                .term(transition.child("term").ok_or_else(|| transition.error("this transition has no condition"))?)?;
            let condition = self.timed(transition, term)?;
            self.chart.transitions.push(Transition { from, to, condition, place: transition.place() });
        }
        Ok(())
    }

    /// The steps that arcs lead to from a transition, directly or through a synchronisation bar.
    fn neighbours(&self, path: &str, arcs: &Arcs) -> Result<Vec<usize>> {
        let next = |path: &str| arcs.get(path).cloned().unwrap_or_default();
        let ends = next(path)
            .into_iter()
            .flat_map(|end| if end.0.contains("@synchronizations") { next(end.0) } else { vec![end] });
        ends.map(|(end, arc)| {
            self.steps.get(end).copied().ok_or_else(|| arc.error("this arc joins a transition to no step"))
        })
        .collect()
    }

    fn link_action(&mut self, link: Element) -> Result<()> {
        let (step, action) = (self.step_of(link, "step")?, self.referent(link, "actionType")?);
        let child = |name| action.child(name).ok_or_else(|| action.error(format!("this action has no {name}")));
        let kind = match kind(action) {
            "ForcingOrder" => return self.force(step, action),
            "ContinuousAction" => ActionKind::Continuous(self.action_condition(step, action)?),
            "StoredAction" => {
                let moment = match action.get("storedActionType").unwrap_or("activation") {
                    "activation" => Moment::Entry,
                    "deactivation" => Moment::Exit,
                    "event" => Moment::Event(self.term(child("term")?)?),
                    other => return Err(action.error(format!("`{other}` is no type of stored action"))),
                };
                ActionKind::Stored { value: self.term(child("value")?)?, moment }
            }
            _ => {
                self.refuse(action, "actions of this type");
                return Ok(());
            }
        };

        let output = self.variable(child("variable")?)?;
        self.chart.steps[step].actions.push(Action { output, kind, place: action.place() });
        Ok(())
    }

    /// A time on an action without a condition counts from when its step was entered.
    fn action_condition(&mut self, step: usize, action: Element) -> Result<Option<Condition>> {
        let term = action.child("term").map(|term| self.term(term)).transpose()?;
        if terms::timing_of(action) == "none" {
            return Ok(term);
        }
        let is_active = terms::atom(format!("X{}", self.chart.steps[step].name), action);
        let subject = match term {
            Some(term) if terms::timing_of(action) == "timeDependent" => term,
            term => is_active & Condition::all(term),
        };
        self.timed(action, subject).map(Some)
    }

    fn force(&mut self, master: usize, action: Element) -> Result<()> {
        let listed = self.steps_of(action, "forcedSteps")?;
        let kind = match action.get("forcingOrderType").unwrap_or("currentSituation") {
            "currentSituation" if listed.is_empty() => SwayKind::Freezes,
            "currentSituation" | "explicitSituation" => SwayKind::Forces(listed),
            "emptySituation" => SwayKind::Forces(Vec::new()),
            "initialSituation" => SwayKind::ForcesInitial,
            other => return Err(action.error(format!("`{other}` is no type of forcing order"))),
        };
        self.chart.sways.push(Sway {
            master,
            part: self.part_of(action, "partialGrafcet")?,
            kind,
            place: action.place(),
        });
        Ok(())
    }
}
