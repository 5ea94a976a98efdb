//! Expressions and identifiers, in the scope of a module's constants and loop indices.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::content;
use crate::diagnostic::{Diagnostic, Place};
use crate::expr::Operator;
use crate::formats::xml::Element;
use crate::model::extended::{Component, Domain, Term, Value};

/// What goes wrong here is an obstacle: the file is well-formed, but we cannot tell what it means.
pub type Understood<T> = Result<T, Diagnostic>;

#[derive(Clone, Default)]
pub struct Scope {
    /// `R[1].` inside the instance `R[1]`.
    pub prefix: String,
    pub constants: FxHashMap<String, Value>,
    /// The events that an instance was given, by the module's own names for them.
    pub events: FxHashMap<String, String>,
}

/// A name in a guard or an action. What it names may be declared later.
pub struct Mention {
    pub full: String,
    pub bare: String,
    pub place: Place,
}

pub fn puzzling(element: Element, message: impl Into<String>) -> Diagnostic {
    Diagnostic::error(message).at(&element.place()).help("correct it in Supremica, or model the same without it")
}

pub fn operands<const N: usize>(element: Element<'_>) -> Understood<[Element<'_>; N]> {
    content(element)
        .collect_array()
        .ok_or_else(|| puzzling(element, format!("`<{}>` should hold {N} expressions", element.name())))
}

impl Scope {
    /// `a`, `R[2]` or `R[2].x`, as written inside this module.
    pub fn identifier(&self, element: Element) -> Understood<String> {
        let name = || element.get("Name").ok_or_else(|| puzzling(element, "this identifier has no name"));
        match element.name() {
            "SimpleIdentifier" => Ok(name()?.to_owned()),
            "IndexedIdentifier" => content(element)
                .try_fold(name()?.to_owned(), |text, index| Ok(format!("{text}[{}]", self.constant(index)?))),
            "QualifiedIdentifier" => {
                let [owner, member] = operands(element)?;
                Ok(format!("{}.{}", self.identifier(owner)?, self.identifier(member)?))
            }
            _ => Err(element.unknown()),
        }
    }

    /// The model's name for a component: its `Name`, or else its first child.
    pub fn component_name(&self, element: Element) -> Understood<String> {
        let own = match element.get("Name") {
            Some(name) => name.to_owned(),
            None => self
                .identifier(content(element).next().ok_or_else(|| puzzling(element, "this component has no name"))?)?,
        };
        Ok(format!("{}{own}", self.prefix))
    }

    pub fn event(&self, name: &str) -> String {
        self.events.get(name).cloned().unwrap_or_else(|| format!("{}{name}", self.prefix))
    }

    /// `other` gives the meaning of a name that is no constant.
    pub fn term(&self, element: Element, other: &mut dyn FnMut(Mention) -> Term) -> Understood<Term> {
        let symbol = element.get("Operator").unwrap_or_default();
        let unknown_operator = || puzzling(element, format!("unknown operator `{symbol}`"));
        match element.name() {
            "IntConstant" => {
                let number = element.get("Value").and_then(|value| value.trim().parse().ok());
                number.map(Term::Number).ok_or_else(|| puzzling(element, "this is not a whole number"))
            }
            "UnaryExpression" => {
                if !["!", "-"].contains(&symbol) {
                    return Err(unknown_operator());
                }
                let operand = self.term(operands::<1>(element)?[0], other)?;
                Ok(if symbol == "!" { Term::Not(Box::new(operand)) } else { Term::binary(Operator::Minus, 0, operand) })
            }
            "BinaryExpression" => {
                let [left, right] = operands(element)?;
                let operator = Operator::from_symbol(symbol);
                if operator.is_none() && !["&", "|"].contains(&symbol) {
                    return Err(unknown_operator());
                }

                let (left, right) = (self.term(left, other)?, self.term(right, other)?);
                Ok(match operator {
                    Some(operator) => Term::binary(operator, left, right),
                    None if symbol == "&" => Term::All(vec![left, right]),
                    None => Term::Any(vec![left, right]),
                })
            }
            _ => {
                let bare = self.identifier(element)?;
                let constant = self.constants.get(&bare).cloned().map(Term::from);
                Ok(constant.unwrap_or_else(|| {
                    other(Mention { full: format!("{}{bare}", self.prefix), bare, place: element.place() })
                }))
            }
        }
    }

    /// A name that is no constant stands for itself, as an enumeration's literals do.
    pub fn constant(&self, element: Element) -> Understood<Value> {
        let term = self.term(element, &mut |mention| Term::from(Value::Symbol(mention.bare.into())))?;
        term.value(&|_| Err("it is not constant"))
            .map_err(|why| puzzling(element, format!("this cannot be computed: {why}")))
    }

    pub fn domain(&self, element: Element) -> Understood<Domain> {
        if element.name() == "EnumSetExpression" {
            return content(element)
                .map(|literal| Ok(Value::Symbol(self.identifier(literal)?.into())))
                .try_collect()
                .map(Domain::Symbols);
        }
        let ends = (element.get("Operator") == Some("..")).then(|| operands::<2>(element)).transpose()?;
        match ends.map(|ends| ends.map(|end| self.constant(end))) {
            Some([Ok(Value::Number(first)), Ok(Value::Number(last))]) => Ok(Domain::Numbers(first..=last)),
            Some([Err(error), _] | [_, Err(error)]) => Err(error),
            _ => Err(puzzling(element, "expected a range of numbers or an enumeration")),
        }
    }

    /// A condition on one variable, which the term reads as `Variable(index)`.
    pub fn condition_on(&self, name: &str, index: usize, domain: &Domain, element: Element) -> Understood<Term> {
        let mut stranger = None;
        let term = self.term(element, &mut |mention| {
            let symbol = Value::Symbol(mention.bare.as_str().into());
            if mention.full == name {
                return Term::from(Component::Variable(index));
            } else if domain.index_of(&symbol).is_none() {
                stranger = Some(mention.bare);
            }
            Term::from(symbol)
        })?;
        stranger.map_or(Ok(term), |other| {
            Err(puzzling(element, format!("`{other}` is neither `{name}` nor one of its values")))
        })
    }
}
