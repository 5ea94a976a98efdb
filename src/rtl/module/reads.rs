//! Which signals a module leaves unread.

use std::collections::BTreeSet;

use super::{Choice, Item, Leaf, Module, SignalId, Statement, Value};

impl Module {
    /// Those of the candidates that no expression reads whole.
    pub fn partly_unread(&self, candidates: impl IntoIterator<Item = SignalId>) -> Vec<SignalId> {
        let mut unread: BTreeSet<_> = candidates.into_iter().collect();
        if unread.is_empty() {
            return Vec::new();
        }

        let mut note = |value: &Value| {
            value.for_each_leaf(&mut |leaf| {
                if self.reads_whole(leaf) {
                    leaf.for_each_signal(&mut |signal| _ = unread.remove(&signal));
                }
            });
        };
        for item in self.items() {
            match item {
                Item::Wire(_, choice) | Item::Assign { value: choice, .. } => in_choice(choice, &mut note),
                Item::Combinational { body, .. } | Item::Clocked { body, .. } => in_block(body, &mut note),
                _ => {}
            }
        }
        unread.into_iter().collect()
    }

    fn reads_whole(&self, leaf: &Leaf) -> bool {
        match *leaf {
            Leaf::Bit(..) | Leaf::NamedBit(..) | Leaf::Slice { .. } => false,
            Leaf::Resized(signal, width) => width >= self[signal].shape.width(),
            _ => true,
        }
    }
}

fn in_choice(choice: &Choice, visit: &mut impl FnMut(&Value)) {
    for (condition, value) in &choice.cases {
        visit(condition);
        visit(value);
    }
    visit(&choice.otherwise);
}

fn in_block(statements: &[Statement], visit: &mut impl FnMut(&Value)) {
    for statement in statements {
        match statement {
            Statement::Blank | Statement::Comment(_) => {}
            Statement::Set { value, .. } => visit(value),
            Statement::If(arms) | Statement::Apart { arms, .. } => {
                for arm in arms {
                    arm.test.iter().for_each(&mut *visit);
                    in_block(&arm.body, visit);
                }
            }
            Statement::Case(_, arms) => arms.iter().for_each(|arm| in_block(&arm.body, visit)),
        }
    }
}
