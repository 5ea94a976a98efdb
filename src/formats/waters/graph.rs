//! A `SimpleComponent`: its nodes, its edges, and their guards and actions.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::expression::{Mention, Scope, Understood, operands, puzzling};
use super::{ACCEPTING, FORBIDDEN, content};
use crate::diagnostic::{Diagnostic, Result, suggest};
use crate::expr::Operator;
use crate::formats::xml::Element;
use crate::model::extended::{Component, Operand, Term, Update, Value};
use crate::model::{AutomatonDraft, Role};

/// What the names in guards and actions can mean.
#[derive(Default)]
pub struct Names {
    pub components: FxHashMap<String, Component>,
    /// The literals of enumerations, and the names of states.
    pub symbols: FxHashSet<String>,
    pub propositions: FxHashSet<String>,
    pub events: FxHashSet<String>,
}

pub struct GraphReader<'a> {
    scope: &'a Scope,
    names: &'a Names,
    automaton: AutomatonDraft,
    /// Without `:accepting` anywhere, every state is marked.
    mentions_accepting: bool,
}

impl<'a> GraphReader<'a> {
    pub fn read(component: Element, name: String, scope: &'a Scope, names: &'a Names) -> Result<AutomatonDraft> {
        let kind = component.require("Kind")?;
        let role = [("PLANT", Role::Plant), ("SPEC", Role::Spec), ("SUPERVISOR", Role::Supervisor)]
            .into_iter()
            .find(|(text, _)| *text == kind);
        let automaton = AutomatonDraft::new(name, role.map_or(Role::Spec, |(_, role)| role), component.place());
        let mut reader = Self { scope, names, automaton, mentions_accepting: false };
        if role.is_none() {
            let error = Diagnostic::error(format!("components of kind `{kind}` are not built")).at(&component.place());
            reader.automaton.obstruct(error.help("leave it out with --skip"));
        }
        let graph = component.child("Graph").ok_or_else(|| component.error("this component has no `<Graph>`"))?;
        let others =
            content(component).filter(|child| child.name() != "Graph" && !child.name().ends_with("Identifier"));
        others.for_each(|other| reader.automaton.obstruct(other.unknown()));
        // Nodes first, wherever the file has them.
        for part in graph.all("NodeList").chain(content(graph).filter(|part| part.name() != "NodeList")) {
            for item in content(part) {
                let outcome = match (part.name(), item.name()) {
                    ("NodeList", "SimpleNode") => reader.node(item)?,
                    ("EdgeList", "Edge") => reader.edge(item)?,
                    ("LabelBlock", _) => reader.blocked(item),
                    ("NodeList" | "EdgeList", _) => Err(item.unknown()),
                    _ => Err(part.unknown()),
                };
                outcome.unwrap_or_else(|obstacle| reader.automaton.obstruct(obstacle));
            }
        }
        if !reader.mentions_accepting {
            reader.automaton.mark_all();
        }
        Ok(reader.automaton)
    }

    fn node(&mut self, node: Element) -> Result<Understood<()>> {
        let name = node.require("Name")?;
        if self.automaton.find_state(name).is_some() {
            return Err(node.error(format!("two nodes are called `{name}`")));
        }
        let state = self.automaton.state(name);
        if node.flag("Initial")? == Some(true) {
            self.automaton.set_initial(state, node.place());
        }
        Ok(content(node).try_for_each(|list| {
            if list.name() != "EventList" {
                return Err(list.unknown());
            }
            content(list).try_for_each(|label| {
                let proposition = self.scope.identifier(label)?;
                self.automaton.states[state].marked |= proposition == ACCEPTING;
                self.automaton.states[state].forbidden |= proposition == FORBIDDEN;
                self.mentions_accepting |= proposition == ACCEPTING;
                Ok(())
            })
        }))
    }

    /// The blocked-events list only extends the alphabet.
    fn blocked(&mut self, label: Element) -> Understood<()> {
        let name = self.scope.identifier(label)?;
        self.mentions_accepting |= name == ACCEPTING;
        if [ACCEPTING, FORBIDDEN].contains(&name.as_str()) || self.names.propositions.contains(&name) {
            Ok(())
        } else {
            self.event(label).map(drop)
        }
    }

    fn event(&mut self, label: Element) -> Understood<usize> {
        let name = self.scope.event(&self.scope.identifier(label)?);
        if !self.names.events.contains(&name) {
            return Err(Diagnostic::error(format!("undeclared event `{name}`"))
                .at(&label.place())
                .help("add it to the module's `<EventDeclList>`"));
        }
        Ok(self.automaton.event(&name, &label.place()))
    }

    fn edge(&mut self, edge: Element) -> Result<Understood<()>> {
        let [source, target] = ["Source", "Target"].map(|key| {
            let name = edge.require(key)?;
            self.automaton.find_state(name).ok_or_else(|| edge.error(format!("no simple node is called `{name}`")))
        });
        // An edge of a group node has no simple node, and the group is an obstacle already.
        let (source, target) = match (source, target) {
            (Err(_), _) | (_, Err(_)) if !self.automaton.obstacles.is_empty() => return Ok(Ok(())),
            (source, target) => (source?, target?),
        };
        let update = edge.child("GuardActionBlock").map(|block| self.update(block)).transpose();
        let mut outcome = update.as_ref().map(drop).map_err(Diagnostic::clone);
        let update = update
            .unwrap_or_default()
            .filter(|update| !(update.guards.is_empty() && update.assignments.is_empty()))
            .map(Arc::new);
        for part in content(edge).filter(|part| part.name() != "GuardActionBlock") {
            outcome = outcome.and(if part.name() == "LabelBlock" { Ok(()) } else { Err(part.unknown()) });
            for label in content(part) {
                let added = self.event(label).map(|event| {
                    self.automaton.extended_transition(source, event, target, update.clone(), label.place())
                });
                outcome = outcome.and(added);
            }
        }
        Ok(outcome)
    }

    fn update(&self, block: Element) -> Understood<Update> {
        let mut update = Update { guards: Vec::new(), assignments: Vec::new(), is_from_sup: false };
        for part in content(block) {
            for item in content(part) {
                match part.name() {
                    "Guards" => update.guards.push(self.term(item)?),
                    "Actions" => update.assignments.push(self.assignment(item)?),
                    _ => return Err(part.unknown()),
                }
            }
        }
        Ok(update)
    }

    fn assignment(&self, action: Element) -> Understood<(usize, Term)> {
        let [left, right] = operands(action)?;
        let (old @ Term::Leaf(Operand::Read(Component::Variable(variable))), value) =
            (self.term(left)?, self.term(right)?)
        else {
            return Err(puzzling(left, "only a variable can be assigned"));
        };
        match action.get("Operator").unwrap_or_default() {
            "=" => Ok((variable, value)),
            text @ ("+=" | "-=") => {
                Ok((variable, Term::binary(Operator::from_symbol(&text[..1]).expect("it is + or -"), old, value)))
            }
            other => Err(puzzling(action, format!("unknown operator `{other}` in an action"))),
        }
    }

    fn term(&self, element: Element) -> Understood<Term> {
        let mut unknown = None;
        let term =
            self.scope.term(element, &mut |mention: Mention| match self.names.components.get(&mention.full) {
                Some(&component) => Term::from(component),
                None => {
                    let symbol = Term::from(Value::Symbol(mention.bare.as_str().into()));
                    unknown = unknown.take().or((!self.names.symbols.contains(&mention.bare)).then_some(mention));
                    symbol
                }
            })?;
        let Some(Mention { bare, place, .. }) = unknown else { return Ok(term) };
        let known: std::collections::BTreeSet<&str> = self.names.components.keys().map(String::as_str).collect();
        Err(Diagnostic::error(format!("`{bare}` is no variable, constant, automaton or state"))
            .at(&place)
            .help(suggest(&bare, known, "declare it")))
    }
}
