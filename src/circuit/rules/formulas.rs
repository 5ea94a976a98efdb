//! Formulas as values of a circuit.
//!
//! A formula's numbers never wrap, and a circuit's are unsigned and do. So each comparison is made at a width that holds
//! both sides for any contents of the registers, after both are raised until neither can be negative.

use std::collections::BTreeMap;

use super::Builder;
use crate::expr::Operator;
use crate::rtl::module::{ConstantId, Leaf, Shape, Signal, SignalId, Value};
use crate::system::rules::{Formula, Kind, Read};

/// For each register and position in its list of names.
pub type NameConstants = BTreeMap<(usize, usize), ConstantId>;

fn bits_for(number: i64) -> usize {
    number.max(1).ilog2() as usize + 1
}

fn constant(number: i64, width: usize) -> Value {
    Leaf::Sized(width, number.rem_euclid(1 << width) as u64).into()
}

fn raised(value: Value, by: i64, width: usize) -> Value {
    match value {
        Value::Leaf(Leaf::Sized(_, number)) => constant(number as i64 + by, width),
        _ if by % (1 << width) == 0 => value,
        _ => Value::binary(if by > 0 { Operator::Plus } else { Operator::Minus }, value, constant(by.abs(), width)),
    }
}

/// The result of a comparison, if these bounds of its sides leave only one. Lint would warn of such a test.
fn decided(operator: Operator, left: (i64, i64), right: (i64, i64)) -> Option<bool> {
    let [one, other] = [(left.0, right.1), (left.1, right.0)].map(|(left, right)| operator.apply(left, right));
    let is_open = match operator {
        Operator::Equal | Operator::Unequal => {
            let overlap = left.0 <= right.1 && right.0 <= left.1;
            overlap && (left.0 != left.1 || right.0 != right.1)
        }
        _ => one != other,
    };
    (!is_open).then_some(one == Some(1))
}

impl Builder<'_> {
    /// What the register must be loaded with.
    pub(super) fn stored(&mut self, register: usize, formula: &Formula) -> Value {
        let kind = &self.unit.registers[register].kind;
        if *kind == Kind::Flag {
            return self.condition(formula);
        }
        raised(self.number(formula, kind.width()), -kind.offset(), kind.width())
    }

    pub(super) fn condition(&mut self, formula: &Formula) -> Value {
        match formula {
            Formula::Bool(truth) => Value::Bool(*truth),
            Formula::Leaf(Read::Register(register)) => self.values[*register].into(),
            Formula::Leaf(Read::Guard(rule)) => self.bit(self.enabled, *rule),
            Formula::Not(inner) => !self.condition(inner),
            Formula::All(parts) => Value::all(self.conditions(parts)),
            Formula::Any(parts) => Value::any(self.conditions(parts)),
            Formula::Binary(operator, sides) if self.unit.is_truth_value(&sides[0]) => self.agreement(*operator, sides),
            Formula::Binary(operator, sides) => self.comparison(*operator, sides),
            Formula::Number(_) | Formula::Leaf(Read::Name(..)) => unreachable!("a formula's types agree"),
        }
    }

    fn conditions(&mut self, parts: &[Formula]) -> Vec<Value> {
        parts.iter().map(|part| self.condition(part)).collect()
    }

    /// Whether two truth values are equal, or unequal.
    fn agreement(&mut self, operator: Operator, sides: &[Formula; 2]) -> Value {
        let is_equal = match sides.each_ref().map(|side| self.condition(side)) {
            [Value::Bool(true), other] | [other, Value::Bool(true)] => other,
            [Value::Bool(false), other] | [other, Value::Bool(false)] => !other,
            [left, right] => self.as_signal(left, Shape::Bit).equals(self.as_signal(right, Shape::Bit)),
        };
        if operator == Operator::Equal { is_equal } else { !is_equal }
    }

    fn comparison(&mut self, operator: Operator, sides: &[Formula; 2]) -> Value {
        let [left, right] = sides.each_ref().map(|side| self.bounds(side));
        if let Some(result) = decided(operator, left, right) {
            return result.into();
        }

        let raise = -left.0.min(right.0).min(0);
        let width = bits_for(left.1.max(right.1) + raise);
        let [left, right] = sides.each_ref().map(|side| raised(self.number(side, width), raise, width));
        Value::binary(operator, left, right)
    }

    fn bounds(&self, formula: &Formula) -> (i64, i64) {
        self.unit.bounds(formula).expect("a unit's arithmetic is plain")
    }

    /// The formula's value, modulo 2 to the power of `width`.
    fn number(&mut self, formula: &Formula, width: usize) -> Value {
        let (least, most) = self.bounds(formula);
        match formula {
            Formula::Leaf(Read::Name(register, index)) => self.names[&(*register, *index)].into(),
            _ if least == most => constant(least, width),
            Formula::Leaf(Read::Register(register)) => {
                let offset = self.unit.registers[*register].kind.offset();
                raised(self.resized(self.values[*register], width), offset, width)
            }
            // A remainder says nothing of a quotient, so the dividend needs all its bits.
            Formula::Binary(operator @ (Operator::Divided | Operator::Modulo), sides) => {
                let exact = bits_for(self.bounds(&sides[0]).1.max(self.bounds(&sides[1]).1));
                let result = self.operation(*operator, sides, exact);
                let result = self.as_signal(result, Shape::Number(exact));
                self.resized(result, width)
            }
            // In VHDL a product is twice as wide, until it is assigned.
            Formula::Binary(Operator::Times, sides) => {
                let product = self.operation(Operator::Times, sides, width);
                self.as_signal(product, Shape::Number(width)).into()
            }
            Formula::Binary(operator, sides) => self.operation(*operator, sides, width),
            _ => unreachable!("a formula's types agree"),
        }
    }

    fn operation(&mut self, operator: Operator, sides: &[Formula; 2], width: usize) -> Value {
        let [left, right] = sides.each_ref().map(|side| self.number(side, width));
        Value::binary(operator, left, right)
    }

    fn resized(&mut self, signal: SignalId, width: usize) -> Value {
        let own_width = self.module[signal].shape.width();
        if own_width > width {
            self.partly_unused.push(signal);
        }
        if own_width == width { signal.into() } else { Leaf::Resized(signal, width).into() }
    }

    fn as_signal(&mut self, value: Value, shape: Shape) -> SignalId {
        if let Value::Leaf(Leaf::Signal(signal)) = value {
            return signal;
        }
        let signal = self.module.wire(Signal::new(format!("term_{}", self.term_count), shape), value);
        self.term_count += 1;

        // The rest of its formula may turn out to be constant.
        self.partly_unused.push(signal);
        signal
    }
}
