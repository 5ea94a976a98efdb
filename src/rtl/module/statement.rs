//! What a combinational or a clocked block does. Of two assignments to one target, the later counts.

use super::{ConstantId, Leaf, SignalId, Value};

pub enum Statement {
    /// A gap between paragraphs.
    Blank,
    Comment(String),
    Set {
        target: Leaf,
        value: Value,
        comment: Vec<String>,
    },
    /// The first arm whose test holds is taken. Only the last may be without a test.
    If(Vec<Arm<Value>>),
    /// Compares a vector with constants. The last arm, and no other, is without one.
    Case(SignalId, Vec<Arm<ConstantId>>),
    /// Tests of which at most one holds, so that they need no order.
    Apart {
        arms: Vec<Arm<Value>>,
        /// Whether a tool that follows every path through the tests would not finish.
        has_many_paths: bool,
    },
}

pub struct Arm<T> {
    pub test: Option<T>,
    pub comment: Option<String>,
    pub body: Vec<Statement>,
}

impl<T> Arm<T> {
    pub fn when(test: impl Into<T>, body: Vec<Statement>) -> Self {
        Self { test: Some(test.into()), comment: None, body }
    }

    pub fn otherwise(body: Vec<Statement>) -> Self {
        Self { test: None, comment: None, body }
    }

    pub fn commented(self, comment: impl Into<String>) -> Self {
        Self { comment: Some(comment.into()), ..self }
    }
}

impl Statement {
    pub fn only_if(self, test: Value) -> Self {
        if test == Value::Bool(true) { self } else { Self::If(vec![Arm::when(test, vec![self])]) }
    }

    pub fn set(target: impl Into<Leaf>, value: impl Into<Value>) -> Self {
        Self::Set { target: target.into(), value: value.into(), comment: Vec::new() }
    }
}

/// What a block does with a signal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Reads,
    Writes,
}

fn read(value: &Value, visit: &mut impl FnMut(SignalId, Access)) {
    value.for_each_leaf(&mut |leaf| leaf.for_each_signal(&mut |signal| visit(signal, Access::Reads)));
}

impl Arm<Value> {
    pub fn for_each_access(&self, visit: &mut impl FnMut(SignalId, Access)) {
        self.test.iter().for_each(|test| read(test, visit));
        for_each_access(&self.body, visit);
    }
}

pub fn for_each_access(statements: &[Statement], visit: &mut impl FnMut(SignalId, Access)) {
    for statement in statements {
        match statement {
            Statement::Blank | Statement::Comment(_) => {}
            Statement::Set { target, value, .. } => {
                target.for_each_signal(&mut |signal| visit(signal, Access::Writes));
                read(value, visit);
            }
            Statement::If(arms) | Statement::Apart { arms, .. } => {
                arms.iter().for_each(|arm| arm.for_each_access(visit))
            }
            Statement::Case(subject, arms) => {
                visit(*subject, Access::Reads);
                for arm in arms {
                    for_each_access(&arm.body, visit);
                }
            }
        }
    }
}
