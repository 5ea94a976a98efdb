//! Decision diagrams to short, factored expressions.

mod expr;
mod factor;
mod network;

use biodivine_lib_bdd::{Bdd, BddVariableSet};
use rustc_hash::FxHashMap;

use crate::system::cover;
pub use expr::{Expr, Operand};
pub use factor::factor;

/// Finds expressions for the guards of one machine.
pub struct Minimizer<'a> {
    pub variables: BddVariableSet,
    /// The design's input behind each variable.
    inputs: &'a [usize],
    /// Subexpressions with a wire of their own. Each uses only those before it.
    pub terms: Vec<Expr>,
    known: FxHashMap<(Bdd, Bdd), Expr>,
}

impl<'a> Minimizer<'a> {
    pub fn new(inputs: &'a [usize]) -> Self {
        let variables = BddVariableSet::new_anonymous(inputs.len() as u16);
        Self { variables, inputs, terms: Vec::new(), known: FxHashMap::default() }
    }

    /// An expression that is true wherever `must` is, and only where `may` is.
    pub fn between(&mut self, must: Bdd, may: Bdd) -> Expr {
        let key = (must, may);
        if let Some(expr) = self.known.get(&key) {
            return expr.clone();
        }
        let expr = self.short(&key.0, &key.1).unwrap_or_else(|| network::build(&key.0, self.inputs, &mut self.terms));
        self.known.insert(key, expr.clone());
        expr
    }

    pub fn exactly(&mut self, function: &Bdd) -> Expr {
        self.between(function.clone(), function.clone())
    }

    /// A factored sum of functions, each given by its `must` and `may` and gated by one more input.
    pub fn gated_sum<'b>(&self, parts: impl Iterator<Item = (usize, &'b Bdd, &'b Bdd)>) -> Option<Expr> {
        let (mut inputs, mut cubes) = (self.inputs.to_vec(), Vec::new());
        for (gate, must, may) in parts {
            let own = cover::irredundant(must, may, &self.variables)?;
            cubes.extend(own.into_iter().map(|cube| [cube, vec![(inputs.len(), true)]].concat()));
            inputs.push(gate);
        }
        Some(factor::factor(cubes, &inputs))
    }

    /// The same without shared terms, or `None` if there is no short cover.
    pub fn short(&self, must: &Bdd, may: &Bdd) -> Option<Expr> {
        let factored =
            |must: &Bdd, may: &Bdd| Some(factor::factor(cover::irredundant(must, may, &self.variables)?, self.inputs));
        // A product of sums is short only by way of its complement.
        let direct = factored(must, may);
        let is_product = direct.as_ref().is_some_and(Expr::is_product_of_literals);
        let negated = if is_product { None } else { factored(&may.not(), &must.not()).map(Expr::negated) };
        direct.into_iter().chain(negated).min_by_key(Expr::literal_count)
    }
}

#[cfg(test)]
mod tests {
    use biodivine_lib_bdd::BddValuation;
    use proptest::prelude::*;

    use super::*;
    use crate::automata::testing::config;

    const INPUTS: [usize; 24] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23];

    fn value(expr: &Expr, terms: &[Expr], row: usize) -> bool {
        match expr {
            Expr::Literal(Operand::Input(input), high) => (row >> input & 1 == 1) == *high,
            Expr::Literal(Operand::Term(term), high) => value(&terms[*term], terms, row) == *high,
            Expr::Literal(Operand::AnyEvent, _) => unreachable!(),
            Expr::And(parts) => parts.iter().all(|part| value(part, terms, row)),
            Expr::Or(parts) => parts.iter().any(|part| value(part, terms, row)),
        }
    }

    fn from_table(width: usize, holds: impl Fn(usize) -> bool) -> Bdd {
        let rows = (0..1 << width).filter(|&row| holds(row));
        let minterm = |row: usize| Bdd::from(BddValuation::new((0..width).map(|bit| row >> bit & 1 == 1).collect()));
        rows.fold(BddVariableSet::new_anonymous(width as u16).mk_false(), |all, row| all.or(&minterm(row)))
    }

    fn shortest(width: usize, formula: &str) -> Expr {
        let mut minimizer = Minimizer::new(&INPUTS[..width]);
        let bdd = minimizer.variables.eval_expression_string(&formula.replace('x', "x_"));
        minimizer.between(bdd.clone(), bdd)
    }

    proptest! {
        #![proptest_config(config(400))]

        #[test]
        fn agrees_with_the_truth_table_wherever_it_is_specified(on: u64, open: u64, sparse: u64, width in 0..=6_usize) {
            let (open, bit) = (open & sparse, |table: u64, row: usize| table >> row & 1 == 1);
            let mut minimizer = Minimizer::new(&INPUTS[..width]);
            let expr = minimizer.between(from_table(width, |row| bit(on & !open, row)), from_table(width, |row| bit(on | open, row)));
            for row in (0..1 << width).filter(|&row| !bit(open, row)) {
                prop_assert_eq!(value(&expr, &minimizer.terms, row), bit(on, row));
            }
        }
    }

    #[test]
    fn a_formula_that_names_each_input_once_comes_back_as_short() {
        assert_eq!(shortest(5, "x0 & (x1 | x2) & (x3 | !x4)").literal_count(), 5);
        assert_eq!(shortest(8, "((x0 | x1) & (x2 | x3)) | ((x4 | x5) & (x6 | x7))").literal_count(), 8);
        let sums: Vec<_> = (0..12).map(|pair| format!("(x{} | x{})", 2 * pair, 2 * pair + 1)).collect();
        assert_eq!(shortest(24, &sums.join(" & ")).literal_count(), 24);
    }

    #[test]
    fn parity_has_no_short_cover_and_gets_shared_terms() {
        let parity = |row: usize| row.count_ones() % 2 == 1;
        let mut minimizer = Minimizer::new(&INPUTS[..11]);
        let expr = minimizer.between(from_table(11, parity), from_table(11, parity));
        assert!(minimizer.terms.iter().map(Expr::literal_count).sum::<usize>() <= 11 * 8);
        assert!((0..1 << 11).all(|row| value(&expr, &minimizer.terms, row) == parity(row)));
    }
}
