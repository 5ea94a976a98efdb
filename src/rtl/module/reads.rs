//! Which signals and constants a module leaves unread.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::{Arm, Choice, ConstantId, Item, Leaf, Module, SignalId, Statement, Value};

impl Module {
    /// Those of the candidates that no expression reads whole.
    pub fn partly_unread(&self, candidates: impl IntoIterator<Item = SignalId>) -> Vec<SignalId> {
        let mut unread: BTreeSet<_> = candidates.into_iter().collect();
        if unread.is_empty() {
            return Vec::new();
        }

        self.for_each_read(&mut |leaf| {
            if self.reads_whole(leaf) {
                leaf.for_each_signal(&mut |signal| _ = unread.remove(&signal));
            }
        });
        unread.into_iter().collect()
    }

    /// Leaves out those of the candidates that no expression reads, of which lint would warn.
    pub fn drop_unread_constants(&mut self, candidates: impl IntoIterator<Item = ConstantId>) {
        let mut unread: FxHashSet<_> = candidates.into_iter().collect();
        self.for_each_read(&mut |leaf| {
            if let Leaf::Constant(constant) = leaf {
                unread.remove(constant);
            }
        });

        for section in &mut self.sections {
            section.items.retain_mut(|item| {
                let Item::Constants(constants) = item else { return true };
                constants.retain(|constant| !unread.contains(constant));
                !constants.is_empty()
            });
        }
    }

    fn for_each_read(&self, visit: &mut impl FnMut(&Leaf)) {
        let mut note = |value: &Value| value.for_each_leaf(visit);
        for item in self.items() {
            match item {
                Item::Wire(_, choice) | Item::Assign { value: choice, .. } => in_choice(choice, &mut note),
                Item::Combinational { body, .. } | Item::Clocked { body, .. } => in_block(body, &mut note),
                Item::Cleared { reset, clear, arms, .. } => {
                    note(reset);
                    in_block(clear, &mut note);
                    in_arms(arms, &mut note);
                }
                Item::Claim(claim) => [&claim.premise].into_iter().chain(&claim.conclusion).for_each(&mut note),
                _ => {}
            }
        }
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

fn in_arms(arms: &[Arm<Value>], visit: &mut impl FnMut(&Value)) {
    for arm in arms {
        arm.test.iter().for_each(&mut *visit);
        in_block(&arm.body, visit);
    }
}

fn in_block(statements: &[Statement], visit: &mut impl FnMut(&Value)) {
    for statement in statements {
        match statement {
            Statement::Blank | Statement::Comment(_) => {}
            Statement::Set { value, .. } => visit(value),
            Statement::If(arms) | Statement::Apart { arms, .. } => in_arms(arms, visit),
            Statement::Case(_, arms) => {
                for arm in arms {
                    arm.test.iter().for_each(|&constant| visit(&constant.into()));
                    in_block(&arm.body, visit);
                }
            }
        }
    }
}
