//! The terms and variables of an AGRAFE file.

use itertools::Itertools;

use super::{Reader, kind};
use crate::diagnostic::Result;
use crate::expr::Operator;
use crate::formats::too_large;
use crate::formats::xml::Element;
use crate::limits::fixed::DATA_MAGNITUDE;
use crate::model::Draft;
use crate::model::condition::{Atom, Condition, Span, Timing};
use crate::model::extended::{Domain, Variable};
use crate::model::signals::{Direction, edge_name};

/// The file gives its integers no size.
const INTEGER_BITS: usize = 16;

pub fn atom(name: String, element: Element) -> Condition {
    Condition::Leaf(Atom::plain(name, &element.place()))
}

pub fn timing_of(element: Element<'_>) -> &str {
    let has_time = element.get("delayTime").or(element.get("resetTime")).is_some();
    element.get("timeConditionType").unwrap_or(if has_time { "timeDependent" } else { "none" })
}

/// The editor has no delay within a term, so people declare an input such as `2s/X202`.
fn delay_in_name(name: &str) -> Option<(Span, &str)> {
    let (time, subject) = name.split_once('/')?;
    Some((Span::parse(time)?, subject))
}

impl<'a> Reader<'a> {
    /// An internal truth value becomes an output, which stored actions can set. Numbers that nothing uses are left out.
    pub(super) fn declare(&self, variable: Element, draft: &mut Draft) -> Result<()> {
        let role = variable.get("variableDeclarationType").unwrap_or("input");
        let is_boolean = variable.child("sort").is_none_or(|sort| kind(sort) == "Bool");
        if role == "step" {
            return Ok(());
        }

        let (name, place) = (variable.require("name")?, variable.place());
        let direction = if role == "input" { Direction::Input } else { Direction::Output };
        match role {
            _ if delay_in_name(name).is_some() => {}
            _ if is_boolean => draft.declare_signal(name, direction, &place)?,
            _ if !self.used.contains(&name) => {}
            "input" | "output" => draft.declare_vector(name, INTEGER_BITS, direction, &place)?,
            _ => {
                let low = if self.has_negative_numbers { -(1 << (INTEGER_BITS - 1)) } else { 0 };
                let (domain, initial) = (Domain::Numbers(low..=low + (1 << INTEGER_BITS) - 1), -low as u32);
                let (name, marked, forbidden) = (name.to_owned(), None, None);
                let start = Default::default();
                draft.variables.push(Variable {
                    is_from_sup: false,
                    name,
                    place,
                    domain,
                    is_bool: false,
                    initial,
                    start,
                    marked,
                    forbidden,
                });
            }
        }
        Ok(())
    }

    pub(super) fn variable(&mut self, user: Element) -> Result<String> {
        let variable = self.referent(user, "variableDeclaration")?;
        if variable.get("variableDeclarationType") == Some("step") {
            return Ok(format!("X{}", self.chart.steps[self.step_of(variable, "step")?].name));
        }
        let name = variable.require("name")?;
        self.used.push(name);
        Ok(name.to_owned())
    }

    fn delay(&mut self, on: Span, subject: Condition, off: Span, element: Element) -> Condition {
        self.has_real_time |= [on, off].iter().any(|span| matches!(span, Span::Microseconds(_)));
        Condition::Leaf(Atom::timed(Timing::Delay { on, subject, off }, &element.place()))
    }

    /// The condition, under the times that its transition or action gives.
    pub(super) fn timed(&mut self, owner: Element, subject: Condition) -> Result<Condition> {
        let span = |key| match owner.get(key) {
            None | Some("0") => Ok(Span::NONE),
            Some(number) => {
                let time = Span::parse(&format!("{number}{}", owner.get("unit").unwrap_or("s")));
                time.ok_or_else(|| owner.error(format!("`{key}` is no time in s or ms")))
            }
        };
        Ok(match timing_of(owner) {
            "none" => subject,
            "timeDependent" => self.delay(span("delayTime")?, subject, span("resetTime")?, owner),
            "timeDelayed" => self.delay(span("delayTime")?, subject, Span::NONE, owner),
            "timeLimited" => subject.clone() & !self.delay(span("delayTime")?, subject, Span::NONE, owner),
            other => return Err(owner.error(format!("`{other}` is no type of time condition"))),
        })
    }

    pub(super) fn term(&mut self, term: Element) -> Result<Condition> {
        let mut parts: Vec<_> = term.all("subterm").map(|part| self.term(part)).try_collect()?;
        let operator = match kind(term) {
            "Equality" => Some(Operator::Equal),
            "LessThan" => Some(Operator::Less),
            "GreaterThan" => Some(Operator::Greater),
            "Addition" => Some(Operator::Plus),
            "Substraction" | "Subtraction" => Some(Operator::Minus),
            _ => None,
        };
        if let Some(operator) =
            operator.filter(|operator| parts.len() == 2 || (parts.len() > 2 && !operator.is_comparison()))
        {
            self.has_negative_numbers |= operator == Operator::Minus;
            let first = parts.remove(0);
            return Ok(parts.into_iter().fold(first, |left, right| Condition::binary(operator, left, right)));
        }

        Ok(match (kind(term), &parts[..]) {
            ("And", _) => Condition::All(parts),
            ("Or", _) => Condition::Any(parts),
            ("Not", [_]) => !parts.remove(0),
            ("Variable", _) => self.reading(term)?,
            ("BooleanConstant", _) => Condition::Bool(term.flag("value")? == Some(true)),
            ("IntegerConstant", _) => self.integer(term)?,
            (edge @ ("RisingEdge" | "FallingEdge"), [Condition::Leaf(signal @ Atom { timing: None, .. })]) => {
                atom(edge_name(&signal.name, edge == "RisingEdge"), term)
            }
            (edge @ ("RisingEdge" | "FallingEdge"), [_]) => {
                let timing = Timing::Edge { subject: parts.remove(0), rises: edge == "RisingEdge" };
                Condition::Leaf(Atom::timed(timing, &term.place()))
            }
            (other, _) => {
                self.refuse(term, &format!("terms of this form of `{other}`"));
                Condition::Bool(true)
            }
        })
    }

    fn reading(&mut self, term: Element) -> Result<Condition> {
        let name = self.variable(term)?;
        Ok(match delay_in_name(&name) {
            Some((on, subject)) => self.delay(on, atom(subject.to_owned(), term), Span::NONE, term),
            None => atom(name, term),
        })
    }

    fn integer(&mut self, term: Element) -> Result<Condition> {
        let number =
            term.get("value").unwrap_or("0").parse::<i64>().map_err(|_| term.error("this is no whole number"))?;
        if number.unsigned_abs() > DATA_MAGNITUDE as u64 {
            return Err(too_large(DATA_MAGNITUDE, &term.place()).into());
        }
        self.has_negative_numbers |= number < 0;
        Ok(Condition::Number(number))
    }
}
