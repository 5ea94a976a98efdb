//! Project AGRAFE's `.grafcet` files: XMI, in which references are positional paths.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::xml::Element;
use crate::diagnostic::{Diagnostic, Result};
use crate::model::chart::{Action, ActionKind, Chart, Transition};
use crate::model::condition::{Atom, Condition};
use crate::model::signals::{Direction, edge_name};
use crate::model::{Controller, Draft, UniqueNames};

const PARTS: &[&str] = &["steps", "transitions", "synchronizations", "arcs", "actionTypes", "actionLinks"];

struct Reader<'a> {
    /// Each element by its path.
    elements: FxHashMap<String, Element<'a>>,
    steps: FxHashMap<String, usize>,
    chart: Chart,
    obstacles: Vec<Diagnostic>,
}

fn kind<'a>(element: Element<'a>) -> &'a str {
    element.get("type").and_then(|name| name.rsplit(':').next()).unwrap_or_default()
}

fn is_boolean(variable: Element) -> bool {
    variable.child("sort").is_none_or(|sort| kind(sort) == "Bool")
}

fn with_paths<'a>(parent: Element<'a>, path: &str, name: &'static str) -> Vec<(String, Element<'a>)> {
    parent.all(name).enumerate().map(|(index, child)| (format!("{path}/@{name}.{index}"), child)).collect()
}

pub fn read(root: Element, stem: &str, draft: &mut Draft) -> Result<()> {
    let mut reader = Reader {
        elements: FxHashMap::default(),
        steps: FxHashMap::default(),
        chart: Chart::new(stem, &root.place()),
        obstacles: Vec::new(),
    };
    reader.obstacles.extend(root.unknown_children(&["variableDeclarationContainer", "partialGrafcets"]));
    for container in root.all("variableDeclarationContainer") {
        for (path, variable) in with_paths(container, "//@variableDeclarationContainer", "variableDeclarations") {
            // An internal variable becomes an output, which stored actions can set.
            match variable.get("variableDeclarationType").unwrap_or("input") {
                "step" => {}
                _ if !is_boolean(variable) => {}
                "input" => draft.declare_signal(variable.require("name")?, Direction::Input, &variable.place())?,
                _ => draft.declare_signal(variable.require("name")?, Direction::Output, &variable.place())?,
            }
            reader.elements.insert(path, variable);
        }
    }
    let parts = with_paths(root, "/", "partialGrafcets");
    let all = |name| parts.iter().flat_map(move |(path, part)| with_paths(*part, path, name)).collect_vec();
    reader.obstacles.extend(parts.iter().flat_map(|(_, part)| part.unknown_children(PARTS)));
    reader.elements.extend(all("actionTypes"));
    let mut names = UniqueNames::default();
    for (path, step) in all("steps") {
        if kind(step) == "EnclosingStep" {
            reader.refuse(step, "enclosing steps");
        } else if !["Step", ""].contains(&kind(step)) {
            reader.refuse(step, &format!("steps of the type `{}`", kind(step)));
        }
        let index = reader.chart.step(&names.claim(step.get("id").unwrap_or("0")));
        reader.chart.steps[index].is_initial = step.flag("initial")?.unwrap_or(false);
        reader.steps.insert(path, index);
    }
    let arcs: Vec<_> = all("arcs")
        .into_iter()
        .map(|(_, arc)| Ok::<_, crate::diagnostic::Failure>((arc.require("source")?, arc.require("target")?, arc)))
        .try_collect()?;
    let forward = arcs.iter().map(|&(source, target, arc)| (source, (target, arc))).into_group_map();
    let backward = arcs.iter().map(|&(source, target, arc)| (target, (source, arc))).into_group_map();
    for (path, transition) in all("transitions") {
        if transition.get("delayTime").is_some() || transition.get("timeConditionType").is_some() {
            reader.refuse(transition, "delays in real time");
        }
        let (from, to) = (reader.neighbours(&path, &backward)?, reader.neighbours(&path, &forward)?);
        let condition = reader
            .term(transition.child("term").ok_or_else(|| transition.error("this transition has no condition"))?)?;
        reader.chart.transitions.push(Transition { from, to, condition, place: transition.place() });
    }
    all("actionLinks").into_iter().try_for_each(|(_, link)| reader.link_action(link))?;
    draft.obstacles.extend(reader.obstacles);
    draft.set_controller(Controller::Chart(reader.chart), &root.place());
    Ok(())
}

impl<'a> Reader<'a> {
    fn refuse(&mut self, element: Element, what: &str) {
        let message = format!("{what} are not built");
        if self.obstacles.iter().all(|known| known.message() != message) {
            self.obstacles.push(
                Diagnostic::error(message).at(&element.place()).help("docs/grafcet.md lists what a chart may use"),
            );
        }
    }

    /// The steps that arcs lead to from a transition, directly or through a synchronisation bar.
    fn neighbours(
        &self,
        path: &str,
        arcs: &std::collections::HashMap<&str, Vec<(&str, Element)>>,
    ) -> Result<Vec<usize>> {
        let next = |path: &str| arcs.get(path).cloned().unwrap_or_default();
        let ends = next(path)
            .into_iter()
            .flat_map(|end| if end.0.contains("@synchronizations") { next(end.0) } else { vec![end] });
        ends.map(|(end, arc)| {
            self.steps.get(end).copied().ok_or_else(|| arc.error("this arc joins a transition to no step"))
        })
        .collect()
    }

    fn referent(&self, element: Element, key: &str) -> Result<Element<'a>> {
        self.elements
            .get(element.require(key)?)
            .copied()
            .ok_or_else(|| element.error(format!("`{key}` refers to nothing")))
    }

    fn step_of(&self, element: Element) -> Result<usize> {
        self.steps.get(element.require("step")?).copied().ok_or_else(|| element.error("`step` refers to no step"))
    }

    fn variable(&mut self, user: Element) -> Result<String> {
        let variable = self.referent(user, "variableDeclaration")?;
        if !is_boolean(variable) {
            self.refuse(user, "numeric variables");
        }
        if variable.get("variableDeclarationType") == Some("step") {
            return Ok(format!("X{}", self.chart.steps[self.step_of(variable)?].name));
        }
        Ok(variable.require("name")?.to_owned())
    }

    fn term(&mut self, term: Element) -> Result<Condition> {
        let atom = |name| Condition::Leaf(Atom { name, delay: None, place: term.place() });
        let mut parts: Vec<_> = term.all("subterm").map(|part| self.term(part)).try_collect()?;
        Ok(match (kind(term), &parts[..]) {
            ("And", _) => Condition::All(parts),
            ("Or", _) => Condition::Any(parts),
            ("Not", [_]) => !parts.remove(0),
            ("Variable", _) => atom(self.variable(term)?),
            ("BooleanConstant", _) if term.flag("value")? == Some(true) => Condition::Bool(true),
            ("BooleanConstant", _) => Condition::Bool(false),
            (edge @ ("RisingEdge" | "FallingEdge"), [Condition::Leaf(signal)]) => {
                atom(edge_name(&signal.name, edge == "RisingEdge"))
            }
            ("IntegerConstant" | "Equality" | "LessThan" | "GreaterThan" | "Addition" | "Substraction", _) => {
                self.refuse(term, "numeric variables");
                Condition::Bool(true)
            }
            (other, _) => {
                self.refuse(term, &format!("terms of this form of `{other}`"));
                Condition::Bool(true)
            }
        })
    }

    fn link_action(&mut self, link: Element) -> Result<()> {
        let (step, action) = (self.step_of(link)?, self.referent(link, "actionType")?);
        let is_timed = action.get("delayTime").is_some() || action.get("timeConditionType").is_some();
        let kind = match (kind(action), action.get("storedActionType").unwrap_or("activation")) {
            _ if is_timed => Err("delays in real time"),
            ("ForcingOrder", _) => Err("forcing orders"),
            ("ContinuousAction", _) => {
                Ok(ActionKind::Continuous(action.child("term").map(|term| self.term(term)).transpose()?))
            }
            ("StoredAction", when @ ("activation" | "deactivation")) => {
                match action.child("value").map(|value| (kind(value), value)) {
                    Some(("BooleanConstant", value)) => Ok(ActionKind::Stored {
                        level: value.flag("value")? == Some(true),
                        on_exit: when == "deactivation",
                    }),
                    Some(("IntegerConstant" | "Addition", _)) => Err("numeric variables"),
                    _ => Err("stored actions whose value is no constant"),
                }
            }
            ("StoredAction", _) => Err("stored actions on an event"),
            _ => Err("actions of this type"),
        };
        match kind {
            Ok(kind) => {
                let output = self
                    .variable(action.child("variable").ok_or_else(|| action.error("this action has no variable"))?)?;
                self.chart.steps[step].actions.push(Action { output, kind, place: action.place() });
            }
            Err(what) => self.refuse(action, what),
        }
        Ok(())
    }
}
