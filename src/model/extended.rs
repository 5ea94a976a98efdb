//! Bounded variables, with guards and actions on transitions.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::condition::Condition;
use crate::diagnostic::Place;
use crate::expr::{Expr, Operator};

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

/// Something that has a value in each state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Component {
    /// By position in the draft. Its value is the name of its state.
    Automaton(usize),
    Variable(usize),
}

/// Its type shows only when it is computed. Any number but 0 counts as true.
pub type Term = Expr<Operand>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Operand {
    Symbol(Arc<str>),
    Read(Component),
    /// Only a state machine reads inputs: the level of one, or the number that these spell.
    Input(usize),
    Vector(std::ops::Range<usize>),
    Defined(Arc<Definition>),
}

/// A condition with a name. Terms share it, so it may stand for more than could be written out.
#[derive(Debug)]
pub struct Definition {
    pub name: String,
    /// It uses only definitions with lower numbers.
    pub number: usize,
    pub written: Condition,
    pub term: Term,
    /// Through other definitions too. Sorted.
    pub reads: Vec<Component>,
    /// Its names if it were written out, and the longest chain of definitions in it.
    pub weight: usize,
    pub depth: usize,
}

impl PartialEq for Definition {
    fn eq(&self, other: &Self) -> bool {
        self.number == other.number
    }
}

impl Eq for Definition {}

impl Definition {
    pub fn new(name: String, number: usize, written: Condition, term: Term) -> Self {
        let (mut reads, mut weight, mut depth) = (BTreeSet::new(), 0_usize, 1);
        term.for_each_read(&mut |component| _ = reads.insert(component));
        term.for_each_leaf(&mut |operand| match operand {
            Operand::Defined(inner) => {
                (weight, depth) = (weight.saturating_add(inner.weight), depth.max(inner.depth + 1))
            }
            _ => weight = weight.saturating_add(1),
        });
        Self { name, number, written, term, reads: reads.into_iter().collect(), weight, depth }
    }
}

impl From<Value> for Term {
    fn from(value: Value) -> Self {
        match value {
            Value::Number(number) => Self::Number(number),
            Value::Symbol(symbol) => Self::Leaf(Operand::Symbol(symbol)),
        }
    }
}

impl From<Component> for Term {
    fn from(component: Component) -> Self {
        Self::Leaf(Operand::Read(component))
    }
}

/// An error says why it cannot be computed.
type Computed<T> = Result<T, &'static str>;

impl Term {
    pub fn value(&self, read: &impl Fn(Component) -> Computed<Value>) -> Computed<Value> {
        let number = match self {
            Self::Leaf(Operand::Symbol(symbol)) => return Ok(Value::Symbol(symbol.clone())),
            Self::Leaf(Operand::Read(component)) => return read(*component),
            Self::Leaf(Operand::Input(_) | Operand::Vector(_)) => return Err("it reads an input"),
            Self::Leaf(Operand::Defined(definition)) => return definition.term.value(read),
            Self::Bool(truth) => (*truth).into(),
            Self::Number(number) => *number,
            Self::Not(inner) => (!inner.holds(read)?).into(),
            Self::All(parts) => (!Self::has_part(parts, false, read)?).into(),
            Self::Any(parts) => Self::has_part(parts, true, read)?.into(),
            Self::Binary(operator, operands) => match (operator, operands[0].value(read)?, operands[1].value(read)?) {
                (_, Value::Number(left), Value::Number(right)) => {
                    operator.apply(left, right).ok_or("it divides by zero or overflows")?
                }
                (Operator::Equal, left, right) => (left == right).into(),
                (Operator::Unequal, left, right) => (left != right).into(),
                _ => return Err("a name is used as a number"),
            },
        };
        Ok(Value::Number(number))
    }

    /// Whether some part has this truth value. Later parts are not computed, so an earlier one can guard them.
    fn has_part(parts: &[Self], truth: bool, read: &impl Fn(Component) -> Computed<Value>) -> Computed<bool> {
        for part in parts {
            if part.holds(read)? == truth {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn holds(&self, read: &impl Fn(Component) -> Computed<Value>) -> Computed<bool> {
        match self.value(read)? {
            Value::Number(number) => Ok(number != 0),
            Value::Symbol(_) => Err("a name is used as a truth value"),
        }
    }

    pub fn for_each_read(&self, visit: &mut impl FnMut(Component)) {
        self.for_each_leaf(&mut |operand| match operand {
            Operand::Read(component) => visit(*component),
            Operand::Defined(definition) => definition.reads.iter().for_each(|&component| visit(component)),
            _ => {}
        });
    }

    /// Not those that they use in turn.
    pub fn for_each_definition(&self, visit: &mut impl FnMut(&Arc<Definition>)) {
        self.for_each_leaf(&mut |operand| {
            if let Operand::Defined(definition) = operand {
                visit(definition);
            }
        });
    }
}

/// What a transition asks and does. All of it is evaluated in the state before the event.
#[derive(Debug)]
pub struct Update {
    pub guards: Vec<Term>,
    /// Each variable with its new value.
    pub assignments: Vec<(usize, Term)>,
    /// A value out of range disables the event. In a `.sup` file it also forbids the state before an uncontrollable one.
    pub is_from_sup: bool,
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
    /// Its domain is 0 and 1, as truth values.
    pub is_bool: bool,
    /// Whether the `.sup` language declares it, and not another tool's.
    pub is_from_sup: bool,
    /// An index into the domain.
    pub initial: u32,
    pub start: Start,
    /// Conditions on this variable alone. With no `marked`, every value is marked.
    pub marked: Option<Term>,
    pub forbidden: Option<Term>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Start {
    #[default]
    AtInitial,
    /// At any value that the `initial when` lines allow.
    Anywhere,
    /// The same, and the surroundings can change it at any time.
    AsInput,
}
