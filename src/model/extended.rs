//! Bounded variables, with guards and actions on transitions, as Supremica has them.

use std::sync::Arc;

use crate::diagnostic::Place;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    /// Truth values are 0 and 1.
    Number(i64),
    /// A literal of an enumeration, or the name of a state.
    Symbol(Arc<str>),
}

impl std::fmt::Display for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Symbol(symbol) => symbol.fmt(f),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    And,
    Or,
    Plus,
    Minus,
    Times,
    Divided,
    Modulo,
}

/// Something that has a value in each state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Component {
    /// By position in the draft. Its value is the name of its state.
    Automaton(usize),
    Variable(usize),
}

#[derive(Clone, Debug)]
pub enum Term {
    Constant(Value),
    Read(Component),
    Binary(Operator, Box<[Term; 2]>),
}

impl Term {
    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        Self::Binary(operator, Box::new([left, right]))
    }

    /// An error says what cannot be computed.
    pub fn value(&self, read: &impl Fn(Component) -> Result<Value, &'static str>) -> Result<Value, &'static str> {
        let (operator, [left, right]) = match self {
            Self::Constant(value) => return Ok(value.clone()),
            Self::Read(component) => return read(*component),
            Self::Binary(operator, operands) => (*operator, &**operands),
        };
        let number = |term: &Self| match term.value(read)? {
            Value::Number(number) => Ok(number),
            Value::Symbol(_) => Err("a name is used as a number"),
        };
        let arithmetic = |apply: fn(i64, i64) -> Option<i64>| {
            apply(number(left)?, number(right)?).ok_or("it divides by zero or overflows")
        };
        Ok(Value::Number(match operator {
            Operator::Equal => (left.value(read)? == right.value(read)?).into(),
            Operator::Unequal => (left.value(read)? != right.value(read)?).into(),
            Operator::Less => (number(left)? < number(right)?).into(),
            Operator::AtMost => (number(left)? <= number(right)?).into(),
            Operator::Greater => (number(left)? > number(right)?).into(),
            Operator::AtLeast => (number(left)? >= number(right)?).into(),
            Operator::And => (left.holds(read)? && right.holds(read)?).into(),
            Operator::Or => (left.holds(read)? || right.holds(read)?).into(),
            Operator::Plus => arithmetic(i64::checked_add)?,
            Operator::Minus => arithmetic(i64::checked_sub)?,
            Operator::Times => arithmetic(i64::checked_mul)?,
            Operator::Divided => arithmetic(i64::checked_div)?,
            Operator::Modulo => arithmetic(i64::checked_rem)?,
        }))
    }

    pub fn holds(&self, read: &impl Fn(Component) -> Result<Value, &'static str>) -> Result<bool, &'static str> {
        match self.value(read)? {
            Value::Number(number) => Ok(number != 0),
            Value::Symbol(_) => Err("a name is used as a truth value"),
        }
    }

    pub fn for_each_read(&self, visit: &mut impl FnMut(Component)) {
        match self {
            Self::Constant(_) => {}
            Self::Read(component) => visit(*component),
            Self::Binary(_, operands) => operands.iter().for_each(|operand| operand.for_each_read(visit)),
        }
    }
}

/// What a transition asks and does. All of it is evaluated in the state before the event.
#[derive(Debug)]
pub struct Update {
    pub guards: Vec<Term>,
    /// Each variable with its new value.
    pub assignments: Vec<(usize, Term)>,
}

#[derive(Clone, Debug)]
pub enum Domain {
    Numbers(std::ops::RangeInclusive<i64>),
    Symbols(Vec<Value>),
}

impl Domain {
    pub fn len(&self) -> u64 {
        match self {
            Self::Numbers(range) if range.is_empty() => 0,
            Self::Numbers(range) => range.end().abs_diff(*range.start()).saturating_add(1),
            Self::Symbols(symbols) => symbols.len() as u64,
        }
    }

    pub fn get(&self, index: u32) -> Value {
        match self {
            Self::Numbers(range) => Value::Number(range.start() + i64::from(index)),
            Self::Symbols(symbols) => symbols[index as usize].clone(),
        }
    }

    pub fn index_of(&self, value: &Value) -> Option<u32> {
        match (self, value) {
            (Self::Numbers(range), Value::Number(number)) => {
                range.contains(number).then(|| number.abs_diff(*range.start()) as u32)
            }
            (Self::Numbers(_), Value::Symbol(_)) => None,
            (Self::Symbols(symbols), _) => symbols.iter().position(|symbol| symbol == value).map(|index| index as u32),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub place: Place,
    pub domain: Domain,
    /// An index into the domain.
    pub initial: u32,
    /// Conditions on this variable alone. With no `marked`, every value is marked.
    pub marked: Option<Term>,
    pub forbidden: Option<Term>,
}
