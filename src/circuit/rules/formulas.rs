//! Formulas as values of a circuit.
//!
//! A formula's numbers never wrap, and a circuit's are unsigned and do. So each comparison is made at a width that holds
//! both sides for any contents of the registers, after both are raised until neither can be negative.

use super::Builder;
use crate::bits;
use crate::expr::Operator;
use crate::rtl::module::{Choice, Leaf, Shape, Signal, SignalId, Value, when};
use crate::system::rules::{Formula, Kind, Read};

fn constant(number: i64, width: usize) -> Value {
    Leaf::Sized(width, number.rem_euclid(1 << width) as u64).into()
}

fn raised(value: Value, by: i64, width: usize) -> Value {
    match value {
        Value::Leaf(Leaf::Sized(_, number)) => constant(number as i64 + by, width),
        Value::Binary(step @ (Operator::Plus | Operator::Minus), sides)
            if by != 0 && matches!(sides[1], Value::Leaf(Leaf::Sized(..))) =>
        {
            let [rest, Value::Leaf(Leaf::Sized(_, number))] = *sides else { unreachable!("it has just matched") };
            raised(rest, if step == Operator::Plus { by + number as i64 } else { by - number as i64 }, width)
        }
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
        match kind {
            Kind::Flag => self.condition(formula),
            Kind::Named(_) => self.name(formula),
            Kind::Range { .. } => raised(self.number(formula, kind.width()), -kind.offset(), kind.width()),
        }
    }

    fn name(&self, formula: &Formula) -> Value {
        match *formula {
            Formula::Leaf(Read::Name(register, index)) => self.names[&(register, index)].into(),
            Formula::Leaf(read) => self.signal(read).into(),
            _ => unreachable!("a formula's types agree"),
        }
    }

    fn signal(&self, read: Read) -> SignalId {
        match read {
            Read::Register(register) => self.values[register],
            Read::Next(register) => self.ruled[&register],
            Read::Wire(wire) | Read::Version(_, wire) => self.wires[wire],
            Read::Reset => self.starts.expect("only a scan asks for the reset"),
            Read::Term(term) => self.terms[term],
            Read::Vector { first, .. } => self.ports.inputs[&first].signal,
            Read::Name(..) | Read::Guard(_) | Read::Input(_) => unreachable!("these have no signal of their own"),
        }
    }

    pub(super) fn condition(&mut self, formula: &Formula) -> Value {
        match formula {
            Formula::Bool(truth) => Value::Bool(*truth),
            Formula::Leaf(Read::Guard(rule)) => self.enabled[*rule].clone(),
            Formula::Leaf(Read::Input(input)) => self.ports.inputs[input].into(),
            Formula::Leaf(read) => self.signal(*read).into(),
            Formula::Not(inner) => !self.condition(inner),
            Formula::All(parts) => Value::all(self.conditions(parts)),
            Formula::Any(parts) => Value::any(self.conditions(parts)),
            Formula::Binary(operator, sides) if self.unit.is_truth_value(&sides[0]) => self.agreement(*operator, sides),
            Formula::Binary(operator, sides) if self.unit.is_name(&sides[0]) => {
                Value::binary(*operator, self.name(&sides[0]), self.name(&sides[1]))
            }
            Formula::Binary(operator, sides) => self.comparison(*operator, sides),
            Formula::Number(_) => unreachable!("a formula's types agree"),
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
            [left, right] => return Value::binary(operator, self.as_leaf(left), self.as_leaf(right)),
        };
        if operator == Operator::Equal { is_equal } else { !is_equal }
    }

    fn comparison(&mut self, operator: Operator, sides: &[Formula; 2]) -> Value {
        let [left, right] = sides.each_ref().map(|side| self.unit.bounds(side));
        if let Some(result) = decided(operator, left, right) {
            return result.into();
        }

        let raise = -left.0.min(right.0).min(0);
        let width = bits::to_hold(left.1.max(right.1) + raise);
        let [left, right] = sides.each_ref().map(|side| raised(self.number(side, width), raise, width));
        Value::binary(operator, left, right)
    }

    /// The formula's value, modulo 2 to the power of `width`.
    pub(super) fn number(&mut self, formula: &Formula, width: usize) -> Value {
        let (least, most) = self.unit.bounds(formula);
        match formula {
            _ if least == most => constant(least, width),
            Formula::Leaf(read) => match read.register() {
                Some(register) => {
                    let offset = self.unit.registers[register].kind.offset();
                    raised(self.resized(self.signal(*read), width), offset, width)
                }
                None => Leaf::Resized(self.signal(*read), width).into(),
            },
            Formula::Binary(Operator::Divided, sides) => {
                let quotient = self.divided(Operator::Divided, sides);
                self.resized(quotient, width)
            }
            Formula::Binary(Operator::Modulo, sides) => self.remainder(sides, width),
            // In VHDL a product is twice as wide, until it is assigned.
            Formula::Binary(Operator::Times, sides) => {
                let product = self.operation(Operator::Times, sides, width);
                self.as_signal(product, Shape::Number(width)).into()
            }
            Formula::Binary(operator, sides) => match sides[1] {
                Formula::Number(step) if *operator == Operator::Plus => {
                    raised(self.number(&sides[0], width), step, width)
                }
                Formula::Number(step) => raised(self.number(&sides[0], width), -step, width),
                _ => self.operation(*operator, sides, width),
            },
            _ => unreachable!("a formula's types agree"),
        }
    }

    fn operation(&mut self, operator: Operator, sides: &[Formula; 2], width: usize) -> Value {
        let [left, right] = sides.each_ref().map(|side| self.number(side, width));
        Value::binary(operator, left, right)
    }

    /// The dividend needs all its bits, however few the result has.
    fn divided(&mut self, operator: Operator, sides: &[Formula; 2]) -> SignalId {
        let exact = bits::to_hold(self.unit.bounds(&sides[0]).1.max(self.unit.bounds(&sides[1]).1));
        let result = self.operation(operator, sides, exact);
        self.as_signal(result, Shape::Number(exact))
    }

    /// A counter that wraps round needs no divider.
    fn remainder(&mut self, sides: &[Formula; 2], width: usize) -> Value {
        let (most, divisor) = (self.unit.bounds(&sides[0]).1, self.unit.bounds(&sides[1]).1);
        let remainder = if divisor.count_ones() == 1 {
            let kept = divisor.ilog2() as usize;
            if kept >= width {
                return self.number(&sides[0], width);
            }
            let low_bits = self.number(&sides[0], kept);
            self.as_signal(low_bits, Shape::Number(kept))
        } else if (divisor..2 * divisor).contains(&most) {
            let exact = bits::to_hold(most);
            let dividend = self.number(&sides[0], exact);
            let dividend = self.as_signal(dividend, Shape::Number(exact));

            let [passes, reduced] = [Operator::AtLeast, Operator::Minus]
                .map(|operator| Value::binary(operator, dividend, constant(divisor, exact)));
            self.term(when(passes, reduced).otherwise(dividend), Shape::Number(exact))
        } else {
            self.divided(Operator::Modulo, sides)
        };
        self.resized(remainder, width)
    }

    fn resized(&self, signal: SignalId, width: usize) -> Value {
        if self.module[signal].shape.width() == width { signal.into() } else { Leaf::Resized(signal, width).into() }
    }

    /// VHDL compares levels, but not a level with a condition.
    fn as_leaf(&mut self, level: Value) -> Value {
        if matches!(level, Value::Leaf(_)) { level } else { self.term(level.into(), Shape::Bit).into() }
    }

    pub(super) fn as_signal(&mut self, value: Value, shape: Shape) -> SignalId {
        if let Value::Leaf(Leaf::Signal(signal)) = value { signal } else { self.term(value.into(), shape) }
    }

    fn term(&mut self, value: Choice, shape: Shape) -> SignalId {
        let signal = self.module.wire(Signal::new(format!("term_{}", self.term_count), shape), value);
        self.term_count += 1;

        // The rest of its formula may turn out to be constant.
        self.perhaps_unread.push(signal);
        signal
    }
}
