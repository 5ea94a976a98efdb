//! Types and expressions in Verilog-2005, with every width such that lint has nothing to say.

use super::pieces::{Pieces, lines_of};
use crate::rtl::module::{ConstantValue, Leaf, Module, Shape, SignalId, Value};

#[derive(Clone, Copy)]
pub struct Verilog<'a>(pub &'a Module);

impl Verilog<'_> {
    /// What stands between `wire` and the name, with a space after it.
    pub fn range(self, shape: Shape) -> String {
        match shape {
            Shape::Bit => String::new(),
            Shape::Vector(width) | Shape::State(width) | Shape::Number(width) | Shape::Memory { width, .. } => {
                format!("[{}:0] ", width - 1)
            }
            Shape::Counter(limit) => format!("[BITS_{}-1:0] ", self.0[limit].name),
        }
    }

    /// Its type and its value.
    pub fn constant(self, value: &ConstantValue) -> (String, String) {
        match value {
            ConstantValue::Code(code) | ConstantValue::Number(code) => {
                (format!("[{}:0]", code.len() - 1), format!("{}'b{code}", code.len()))
            }
            ConstantValue::Position(position) => ("integer".to_owned(), position.to_string()),
        }
    }

    pub fn value(self, value: &Value, shape: Shape) -> Vec<String> {
        match (value, shape) {
            (Value::Number(number), Shape::Vector(width) | Shape::State(width) | Shape::Number(width)) => {
                vec![format!("{}{width}'d{}", if *number < 0 { "-" } else { "" }, number.abs())]
            }
            _ => lines_of(|pieces| self.add(value, pieces)),
        }
    }

    /// One case of a choice, up to its colon.
    pub fn case(self, condition: &Value, value: &Value, shape: Shape) -> Vec<String> {
        lines_of(|pieces| {
            pieces.bracketed(matches!(condition, Value::Binary(..)), |pieces| self.add_operand(condition, pieces));
            pieces.add(" ? ");
            pieces.add(&self.value(value, shape).join(" "));
            pieces.add(" :");
        })
    }

    fn add(self, value: &Value, pieces: &mut Pieces) {
        match value {
            Value::Bool(level) => pieces.add(if *level { "1'b1" } else { "1'b0" }),
            Value::Number(number) => pieces.add(&number.to_string()),
            Value::Leaf(leaf) => self.add_leaf(leaf, pieces),
            Value::Not(inner) => {
                let is_reduction = matches!(**inner, Value::Leaf(Leaf::AnySet(_) | Leaf::SeveralSet(_)));
                pieces.add(if is_reduction { "~" } else { "!" });
                pieces.bracketed(!matches!(**inner, Value::Leaf(_)), |pieces| self.add(inner, pieces));
            }
            Value::All(parts) => pieces.join(parts, " &&", |pieces, part| self.add_operand(part, pieces)),
            Value::Any(parts) => pieces.join(parts, " ||", |pieces, part| self.add_operand(part, pieces)),
            Value::Binary(operator, operands) => {
                let [left, right] = &**operands;
                let operand = |pieces: &mut Pieces, side: &Value| {
                    let is_nested = matches!(side, Value::Binary(..)) && !operator.is_comparison();
                    pieces.bracketed(is_nested, |pieces| self.add_operand(side, pieces));
                };
                operand(pieces, left);
                pieces.add(&format!(" {} ", operator.symbol()));
                // A plain 1 has 32 bits, which some tools warn of cutting off.
                if !operator.is_comparison() && *right == Value::Number(1) {
                    pieces.add("1'b1");
                } else {
                    operand(pieces, right);
                }
            }
        }
    }

    fn add_operand(self, value: &Value, pieces: &mut Pieces) {
        pieces.bracketed(matches!(value, Value::All(_) | Value::Any(_)), |pieces| self.add(value, pieces));
    }

    fn add_leaf(self, leaf: &Leaf, pieces: &mut Pieces) {
        let module = self.0;
        let name = |signal: SignalId| module[signal].name.as_str();
        let text = match *leaf {
            Leaf::Signal(signal) => return pieces.add(name(signal)),
            Leaf::Constant(constant) => return pieces.add(&module[constant].name),
            Leaf::Parameter(parameter) => return pieces.add(&module[parameter].name),
            Leaf::Limit(limit) => format!("{0}[BITS_{0}-1:0]", module[limit].name),
            Leaf::Code(ref code) => format!("{}'b{code}", code.len()),
            Leaf::Sized(width, number) => format!("{width}'d{number}"),
            Leaf::Resized(number, width) => match width.checked_sub(module[number].shape.width()) {
                Some(0) => return pieces.add(name(number)),
                Some(zeros) => format!("{{{zeros}'d0, {}}}", name(number)),
                None => format!("{}[{}:0]", name(number), width - 1),
            },
            Leaf::OneHot(width, position) => format!("{width}'d1 << {}", module[position].name),
            Leaf::Text(ref text) => format!("\"{text}\""),
            Leaf::Bit(vector, position) => format!("{}[{position}]", name(vector)),
            Leaf::NamedBit(vector, position) => format!("{}[{}]", name(vector), module[position].name),
            Leaf::Slice { vector, low, width } => format!("{}[{}:{low}]", name(vector), low + width - 1),
            Leaf::Lookup { memory, address } => format!("{}[{}]", name(memory), name(address)),
            Leaf::AnySet(vector) => format!("|{}", name(vector)),
            // Subtracting 1 changes the lowest set bit and those below it; negating changes all above it.
            Leaf::SeveralSet(vector) => format!("|({0} & ({0} - {1}'d1))", name(vector), module[vector].shape.width()),
            Leaf::LowestSet(vector) => format!("{0} & -{0}", name(vector)),
            Leaf::Except(vector, cleared) => format!("{} & ~{}", name(vector), name(cleared)),
            Leaf::Concat(ref parts) if parts.len() == 1 => return pieces.add(name(parts[0])),
            Leaf::Concat(ref parts) => {
                pieces.add("{");
                pieces.join(parts, ",", |pieces, &part| pieces.add(name(part)));
                return pieces.add("}");
            }
        };
        pieces.add(&text);
    }
}
