//! A module's declarations and components, with loops and instances written out.

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;

use super::expression::{Scope, Understood, operands, puzzling, size};
use super::graph::{GraphReader, Names};
use super::{ACCEPTING, FORBIDDEN, content};
use crate::diagnostic::{Diagnostic, MAX_ERRORS, Result, Source};
use crate::formats::Expansion;
use crate::formats::xml::{Document, Element};
use crate::limits::fixed::INCLUDE_DEPTH;
use crate::limits::fixed::VARIABLE_VALUES;
use crate::model::extended::{Component, Domain, Term, Value, Variable};
use crate::model::{Control, Draft, EventDraft};
use crate::text;

/// A guard may name what is declared after it, so the module is walked twice.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    Declare,
    Automata,
}

struct Reader<'a> {
    pass: Pass,
    draft: &'a mut Draft,
    names: Names,
    automaton_count: usize,
    expansion: Expansion,
    /// The chain of modules that are being instantiated.
    open: Vec<String>,
}

pub fn read(source: &Arc<Source>, root: Element, draft: &mut Draft) -> Result<()> {
    let automaton_count = draft.automata.len();
    let mut reader = Reader {
        pass: Pass::Declare,
        draft,
        names: Names::default(),
        automaton_count,
        expansion: Expansion::default(),
        open: Vec::new(),
    };
    for pass in [Pass::Declare, Pass::Automata] {
        (reader.pass, reader.expansion) = (pass, Expansion::default());
        reader.module(source, root, Scope::default())?;
        reader.expansion.spend(0, &root.place())?;
    }
    Ok(())
}

impl Reader<'_> {
    /// Records an obstacle, once.
    fn accept<T>(&mut self, outcome: Understood<T>) -> Option<T> {
        let is_wanted = self.pass == Pass::Declare && self.draft.obstacles.len() <= MAX_ERRORS;
        outcome.map_err(|obstacle| self.draft.obstacles.extend(is_wanted.then_some(obstacle))).ok()
    }

    /// `scope` holds what an instance was given.
    fn module(&mut self, source: &Arc<Source>, root: Element, mut scope: Scope) -> Result<()> {
        self.open.push(source.name.clone());
        for part in content(root).filter(|part| {
            !["ConstantAliasList", "EventDeclList", "EventAliasList", "ComponentList"].contains(&part.name())
        }) {
            self.accept::<()>(Err(part.unknown()));
        }
        self.constants(root, &mut scope);
        for declaration in root.all("EventDeclList").flat_map(content) {
            self.event(declaration, &scope)?;
        }
        root.all("EventAliasList").for_each(|list| self.aliases(list, &scope));
        root.all("ComponentList").try_for_each(|list| self.components(source, list, &scope))?;
        self.open.pop();
        Ok(())
    }

    fn constants(&mut self, root: Element, scope: &mut Scope) {
        for alias in root.all("ConstantAliasList").flat_map(content) {
            let parts = (alias.name(), alias.get("Name"), alias.child("ConstantAliasExpression"));
            let defined = match parts {
                ("ConstantAlias", Some(name), Some(value)) => {
                    operands(value).and_then(|[value]| scope.define(name, value, &scope.clone()))
                }
                _ => Err(alias.unknown()),
            };
            self.accept(defined);
        }
    }

    fn aliases(&mut self, list: Element, scope: &Scope) {
        for alias in content(list) {
            let outcome = match alias.name() {
                "EventAlias" => scope.component_name(alias).and_then(|name| {
                    let value =
                        content(alias).last().ok_or_else(|| puzzling(alias, "this alias stands for nothing"))?;
                    self.names.labels.bind(&name, value, scope, &mut self.expansion)
                }),
                "ForeachEventAlias" => {
                    scope.repeats(alias, "EventAliasList", &mut self.expansion).map(|(index, values)| {
                        let mut inner = scope.clone();
                        for value in values {
                            inner.constants.insert(index.to_owned(), value);
                            alias.all("EventAliasList").for_each(|list| self.aliases(list, &inner));
                        }
                    })
                }
                _ => Err(alias.unknown()),
            };
            self.accept(outcome);
        }
    }

    /// Its name; or those of its elements, if it is an array.
    fn elements(&mut self, declaration: Element, name: &str, scope: &Scope) -> Result<Vec<String>> {
        let mut elements = vec![scope.full(name)];
        for range in declaration.all("RangeList").flat_map(content) {
            let Some(domain) = self.accept(scope.domain(range)) else { return Ok(Vec::new()) };
            let count = usize::try_from(domain.len()).unwrap_or(usize::MAX);
            self.expansion.spend(count.saturating_mul(elements.len().max(1)), &range.place())?;
            let indexed =
                |stem: &String| (0..count as u32).map(|index| format!("{stem}[{}]", domain.get(index))).collect_vec();
            elements = elements.iter().flat_map(indexed).collect();
        }
        Ok(elements)
    }

    fn event(&mut self, declaration: Element, scope: &Scope) -> Result<()> {
        let foreign = match declaration.name() {
            "EventDecl" => content(declaration).find(|child| child.name() != "RangeList"),
            _ => Some(declaration),
        };
        if self.accept(foreign.map_or(Ok(()), |element| Err(element.unknown()))).is_none() || self.pass != Pass::Declare
        {
            return Ok(());
        }

        let name = declaration.require("Name")?;
        let control = match declaration.require("Kind")? {
            "CONTROLLABLE" => Control::Controllable,
            "UNCONTROLLABLE" => Control::Uncontrollable,
            "PROPOSITION" => {
                if self.names.labels.propositions.insert(name.to_owned()) && ![ACCEPTING, FORBIDDEN].contains(&name) {
                    let warning =
                        Diagnostic::warning(format!("the proposition `{name}` is ignored")).at(&declaration.place());
                    self.draft.warnings.push(warning.help("only `:accepting` marks a state"));
                }
                return Ok(());
            }
            other => return Err(declaration.error(format!("unknown kind of event `{other}`"))),
        };
        if scope.bound.contains(name) {
            return Ok(());
        }

        let observable = declaration.flag("Observable")?.unwrap_or(true);
        for event in self.elements(declaration, name, scope)? {
            self.draft.events.push(EventDraft { observable, ..EventDraft::new(&event, control, &declaration.place()) });
            self.names.labels.declare(event);
        }
        Ok(())
    }

    fn components(&mut self, source: &Arc<Source>, list: Element, scope: &Scope) -> Result<()> {
        for component in content(list) {
            if component.name() == "ForeachComponent" {
                self.foreach(source, component, scope)?;
                continue;
            }
            let is_known = ["SimpleComponent", "VariableComponent", "Instance"].contains(&component.name());
            let Some(name) =
                self.accept(if is_known { scope.component_name(component) } else { Err(component.unknown()) })
            else {
                continue;
            };
            match (component.name(), self.pass) {
                ("Instance", _) => self.instance(source, component, &name, scope)?,
                ("SimpleComponent", Pass::Automata) => self.draft.automata.push(GraphReader::read(
                    component,
                    name,
                    scope,
                    &self.names,
                    &mut self.expansion,
                )?),
                ("SimpleComponent", Pass::Declare) => {
                    let nodes = component.all("Graph").flat_map(|graph| graph.all("NodeList")).flat_map(content);
                    self.names.symbols.extend(nodes.filter_map(|node| node.get("Name")).map(str::to_owned));
                    self.names.components.entry(name).or_insert(Component::Automaton(self.automaton_count));
                    self.automaton_count += 1;
                }
                (_, Pass::Declare) => self.variable(component, name, scope)?,
                (_, Pass::Automata) => {}
            }
        }
        Ok(())
    }

    fn foreach(&mut self, source: &Arc<Source>, foreach: Element, scope: &Scope) -> Result<()> {
        let repeats = scope.repeats(foreach, "ComponentList", &mut self.expansion);
        let Some((index, values)) = self.accept(repeats) else { return Ok(()) };
        let mut inner = scope.clone();
        for value in values {
            inner.constants.insert(index.to_owned(), value);
            foreach.all("ComponentList").try_for_each(|list| self.components(source, list, &inner))?;
        }
        Ok(())
    }

    fn instance(&mut self, source: &Arc<Source>, instance: Element, name: &str, outer: &Scope) -> Result<()> {
        let module = instance.require("ModuleName")?;
        let path = Path::new(&source.name).with_file_name(format!("{module}.wmod"));
        let refuse = |message: String, help: &str| Diagnostic::error(message).at(&instance.place()).help(help);

        if self.open.contains(&path.display().to_string()) {
            return Err(
                refuse(format!("module `{module}` instantiates itself"), "remove one instance of the cycle").into()
            );
        }
        if self.open.len() >= INCLUDE_DEPTH {
            return Err(refuse(
                format!("instances are nested deeper than the limit of {INCLUDE_DEPTH}"),
                "use fewer levels",
            )
            .unable());
        }

        let path = [path.clone(), path.with_extension("WMOD")]
            .into_iter()
            .find(|path| path.is_file() && !module.contains(['/', '\\']));
        let missing =
            || refuse(format!("the module `{module}` is missing"), &format!("put `{module}.wmod` beside this file"));
        let Some(path) = self.accept(path.ok_or_else(missing)) else { return Ok(()) };

        let mut warnings = Vec::new();
        let inner_source = text::read_source(&path, &mut warnings)?;
        if self.draft.sources.iter().all(|known| known.name != inner_source.name) {
            self.draft.sources.push(Arc::clone(&inner_source));
            self.draft.warnings.extend(warnings);
        }

        let document = Document::parse(&inner_source)?;
        let root = document.root();
        // Reading the file again costs by its length, drawing and all.
        self.expansion.spend(size(root).max(inner_source.text.len() / 32).max(32), &instance.place())?;

        let declares = |list, parameter: &str| {
            root.all(list).flat_map(content).any(|declared| declared.get("Name") == Some(parameter))
        };
        let mut scope = Scope { prefix: format!("{name}."), ..Scope::default() };
        for binding in content(instance).filter(|child| !child.name().ends_with("Identifier")) {
            let bound = binding
                .get("Name")
                .filter(|_| binding.name() == "ParameterBinding")
                .ok_or_else(|| binding.unknown())
                .and_then(|parameter| {
                    let [value] = operands(binding)?;
                    if declares("EventDeclList", parameter) {
                        self.names.labels.bind(&scope.full(parameter), value, outer, &mut self.expansion)?;
                        scope.bound.insert(parameter.to_owned());
                    } else if declares("ConstantAliasList", parameter) {
                        scope.define(parameter, value, outer)?;
                    } else {
                        return Err(puzzling(binding, format!("module `{module}` has no parameter `{parameter}`")));
                    }
                    Ok(())
                });
            self.accept(bound);
        }

        let required = root.children().flat_map(content).filter(|declared| {
            declared.get("Scope") == Some("REQUIRED_PARAMETER") && declared.get("Kind") != Some("PROPOSITION")
        });
        for parameter in required.filter_map(|declared| declared.get("Name")).filter(|name| {
            !scope.bound.contains(*name) && !scope.constants.contains_key(*name) && !scope.ranges.contains_key(*name)
        }) {
            self.accept::<()>(Err(puzzling(instance, format!("the required parameter `{parameter}` is not bound"))));
        }

        self.module(&inner_source, root, scope)
    }

    fn variable(&mut self, component: Element, name: String, scope: &Scope) -> Result<()> {
        let part = |name: &'static str| {
            component
                .child(name)
                .ok_or_else(|| puzzling(component, format!("the variable has no `<{name}>`")))
                .and_then(operands::<1>)
        };

        let domain = part("VariableRange").and_then(|[range]| scope.domain(range)).and_then(|domain| {
            if domain.len() == 0 { Err(puzzling(component, format!("`{name}` has no values"))) } else { Ok(domain) }
        });
        let Some(domain) = self.accept(domain) else { return Ok(()) };
        if domain.len() > VARIABLE_VALUES as u64 {
            let error = Diagnostic::limit(format!("`{name}` passes the limit of {VARIABLE_VALUES} values a variable"))
                .at(&component.place());
            return Err(error.help("give it a smaller range").unable());
        }

        let index = self.draft.variables.len();
        let Some(start) =
            self.accept(part("VariableInitial").and_then(|[start]| scope.condition_on(&name, index, &domain, start)))
        else {
            return Ok(());
        };
        self.expansion.spend(domain.len() as usize * size(component) / 256, &component.place())?;
        let initial = (0..domain.len() as u32)
            .filter(|&value| start.holds(&|_| Ok(domain.get(value))) == Ok(true))
            .exactly_one()
            .ok();
        let initial = self.accept(
            initial.ok_or_else(|| puzzling(component, format!("`{name}` does not have exactly one initial value"))),
        );

        let mut variable = Variable {
            is_from_sup: false,
            start: Default::default(),
            is_bool: false,
            name,
            place: component.place(),
            domain,
            initial: initial.unwrap_or(0),
            marked: None,
            forbidden: None,
        };

        for part in content(component).filter(|part| {
            !["VariableRange", "VariableInitial"].contains(&part.name()) && !part.name().ends_with("Identifier")
        }) {
            let marking = if part.name() == "VariableMarking" {
                add_marking(&mut variable, index, part, scope)
            } else {
                Err(part.unknown())
            };
            self.accept(marking);
        }

        if let Domain::Symbols(symbols) = &variable.domain {
            self.names.symbols.extend(symbols.iter().map(Value::to_string));
        }
        if self.names.components.insert(variable.name.clone(), Component::Variable(index)).is_some() {
            return Err(component.error(format!("the name `{}` is used twice", variable.name)));
        }
        self.names.domains.insert(index, variable.domain.clone());
        self.draft.variables.push(variable);
        Ok(())
    }
}

fn add_marking(variable: &mut Variable, index: usize, marking: Element, scope: &Scope) -> Understood<()> {
    let [proposition, condition] = operands(marking)?;
    let condition = scope.condition_on(&variable.name, index, &variable.domain, condition)?;
    let slot = match scope.identifier(proposition)?.as_str() {
        ACCEPTING => &mut variable.marked,
        FORBIDDEN => &mut variable.forbidden,
        _ => return Ok(()),
    };
    *slot = Some(slot.take().into_iter().fold(condition, |new, old| Term::Any(vec![old, new])));
    Ok(())
}
