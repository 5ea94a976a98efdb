//! The lines of a block.

use super::line::Kind;
use super::{Block, Printer, continued, line, vhdl};
use crate::rtl::module::{Arm, ConstantId, Leaf, SignalId, Statement, Value};

/// Where a statement stands.
#[derive(Clone, Copy)]
pub struct Position {
    pub block: Block,
    pub depth: usize,
}

impl Position {
    fn deeper(self) -> Self {
        Self { depth: self.depth + 1, ..self }
    }
}

impl Printer<'_> {
    pub(super) fn statements(&mut self, statements: &[Statement], at: Position) {
        for statement in statements {
            match statement {
                Statement::Blank => self.blank(),
                Statement::Comment(text) => self.body.push(self.comment_line(at.depth, text)),
                Statement::Set { target, value, comment } => self.set(target, value, comment, at),
                Statement::If(arms) => self.chain(arms, false, at, Value::clone),
                // GHDL's synthesis loses `when others`, so VHDL gets a chain.
                Statement::Case(subject, arms) if self.is_vhdl() => {
                    self.chain(arms, is_roomy(arms), at, |&constant| subject.equals(constant));
                }
                Statement::Case(subject, arms) => self.case(*subject, arms, at),
                // GHDL's synthesis follows every path.
                Statement::Apart { arms, has_many_paths: true } if self.is_vhdl() => {
                    self.chain(arms, true, at, Value::clone);
                }
                Statement::Apart { arms, .. } => {
                    for (index, arm) in arms.iter().enumerate() {
                        if index > 0 {
                            self.blank();
                        }
                        self.chain(std::slice::from_ref(arm), false, at, Value::clone);
                    }
                }
            }
        }
    }

    fn blank(&mut self) {
        self.body.push(line(0, Kind::Blank));
    }

    fn set(&mut self, target: &Leaf, value: &Value, comment: &[String], at: Position) {
        if self.is_vhdl() && !vhdl::is_assignable(value) {
            let set = |level: bool| vec![Statement::set(target.clone(), level)];
            let arms = [Arm::when(value.clone(), set(true)), Arm::otherwise(set(false))];
            return self.chain(&arms, false, at, Value::clone);
        }

        let value = continued(self.value(value, self.module.shape_of(target)), at.depth);
        let target = self.target(target);
        let kind = match at.block {
            Block::Combinational => Kind::Set { target, value },
            Block::Clocked => Kind::Load { target, value },
        };
        self.push(at.depth, kind, comment.first().map(String::as_str));
        for text in comment.iter().skip(1) {
            self.body.push(self.comment_line(at.depth, text));
        }
    }

    /// `if`, `else if` and `else`. A roomy chain has a blank line between its arms.
    fn chain<T>(&mut self, arms: &[Arm<T>], is_roomy: bool, at: Position, condition_of: impl Fn(&T) -> Value) {
        if let [Arm { test: None, comment, body }] = arms {
            self.body.extend(comment.as_ref().map(|text| self.comment_line(at.depth, text)));
            return self.statements(body, at);
        }

        for (index, arm) in arms.iter().enumerate() {
            if arm.test.is_none() && arm.body.is_empty() && arm.comment.is_none() {
                continue;
            }
            if index > 0 && is_roomy {
                self.blank();
            }
            self.arm(
                arm.test.as_ref().map(&condition_of).as_ref(),
                index == 0,
                (&arm.body, arm.comment.as_deref()),
                at,
            );
        }
        self.push(at.depth, Kind::EndIf, None);
    }

    fn arm(
        &mut self,
        test: Option<&Value>,
        is_first: bool,
        (body, comment): (&[Statement], Option<&str>),
        at: Position,
    ) {
        let kind = match test.map(|test| continued(self.condition(test), at.depth)) {
            Some(condition) if is_first => Kind::If { condition },
            Some(condition) => Kind::ElseIf { condition },
            None => Kind::Else,
        };
        self.push(at.depth, kind, comment);

        self.statements(body, at.deeper());
        if self.is_vhdl() && body.iter().all(|statement| matches!(statement, Statement::Comment(_))) {
            self.push(at.depth + 1, Kind::Nothing, None);
        }
    }

    /// The inside of a block with an asynchronous reset. VHDL's end of the block closes the outer `if`.
    pub(super) fn reset_then(&mut self, (reset, clear): (&Value, &[Statement]), arms: &[Arm<Value>], at: Position) {
        self.arm(Some(reset), true, (clear, None), at);
        if self.is_vhdl() {
            self.push(at.depth, Kind::ElseAtEdge, None);
            return self.chain(arms, false, at.deeper(), Value::clone);
        }

        for arm in arms {
            self.arm(arm.test.as_ref(), false, (&arm.body, arm.comment.as_deref()), at);
        }
        self.push(at.depth, Kind::EndIf, None);
    }

    fn case(&mut self, subject: SignalId, arms: &[Arm<ConstantId>], at: Position) {
        self.push(at.depth, Kind::Case { subject: self.module[subject].name.clone() }, None);

        let (inside, is_roomy) = (at.deeper(), is_roomy(arms));
        for (index, arm) in arms.iter().enumerate() {
            if index > 0 && is_roomy {
                self.blank();
            }

            let constant = arm.test.map(|constant| self.module[constant].name.clone());
            let is_empty = arm.body.is_empty();
            self.push(inside.depth, Kind::When { constant, is_empty }, arm.comment.as_deref());
            if !is_empty {
                self.statements(&arm.body, inside.deeper());
                self.push(inside.depth, Kind::EndWhen, None);
            }
        }
        self.push(at.depth, Kind::EndCase, None);
    }
}

/// Arms with titles read as paragraphs.
fn is_roomy<T>(arms: &[Arm<T>]) -> bool {
    arms.first().is_some_and(|arm| arm.comment.is_some())
}
