//! The last resort, for functions such as parity that have no short cover: the diagram itself,
//! with a wire for each node that is shared. Its size is linear in the diagram's.

use biodivine_lib_bdd::Bdd;

use super::{Expr, Operand};

/// A node whose expression grows past this gets a wire too, which keeps nesting shallow.
const MAX_INLINE_LITERALS: usize = 12;

pub fn build(bdd: &Bdd, inputs: &[usize], terms: &mut Vec<Expr>) -> Expr {
    let mut uses = vec![0_usize; bdd.size()];
    for node in bdd.pointers().skip(2) {
        uses[bdd.low_link_of(node).to_index()] += 1;
        uses[bdd.high_link_of(node).to_index()] += 1;
    }
    // A diagram lists its nodes children first, after the two constants.
    let mut exprs = vec![Expr::FALSE, Expr::TRUE];
    for node in bdd.pointers().skip(2) {
        let literal = |high| Expr::input(inputs[bdd.var_of(node).to_index()], high);
        let [low, high] = [bdd.low_link_of(node), bdd.high_link_of(node)].map(|child| exprs[child.to_index()].clone());
        let mut expr = match (low, high) {
            (low, high) if high == Expr::TRUE => Expr::or([literal(true), low]),
            (low, high) if low == Expr::TRUE => Expr::or([literal(false), high]),
            (low, high) => Expr::or([Expr::and([literal(true), high]), Expr::and([literal(false), low])]),
        };
        let size = expr.literal_count();
        if size > MAX_INLINE_LITERALS || (size > 1 && uses[node.to_index()] > 1) {
            terms.push(expr);
            expr = Expr::Literal(Operand::Term(terms.len() - 1), true);
        }
        exprs.push(expr);
    }
    exprs.swap_remove(bdd.root_pointer().to_index())
}
