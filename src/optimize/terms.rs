//! Equations that are still being written, with the parts that they share.

use crate::rtl::Expr;

#[derive(Default)]
pub struct Terms(pub Vec<Expr>);

impl Terms {
    /// What stands for the expression from now on.
    pub fn share(&mut self, expr: Expr) -> Expr {
        if matches!(expr, Expr::Literal(_, true)) {
            return expr;
        }
        self.0.push(expr);
        Expr::term(self.0.len() - 1)
    }

    /// Whether at least one holds, and whether at least two do.
    pub fn tally(&mut self, parts: &[Expr]) -> [Expr; 2] {
        if parts.len() < 2 {
            return [Expr::or(parts.iter().cloned()), Expr::FALSE];
        }
        let (left, right) = parts.split_at(parts.len().next_power_of_two() / 2);
        let [[some_left, several_left], [some_right, several_right]] = [left, right].map(|half| self.tally(half));

        let both = Expr::and([some_left.clone(), some_right.clone()]);
        [Expr::or([some_left, some_right]), Expr::or([both, several_left, several_right])].map(|expr| self.share(expr))
    }
}
