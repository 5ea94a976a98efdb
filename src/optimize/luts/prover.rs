//! Decides with a SAT solver whether two networks agree wherever it matters.

use batsat::{Callbacks, ClauseKind, Lit, Solver, SolverInterface, lbool};
use fastrand::Rng;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::lut::Lut;
use super::network::Network;

/// For one question. The limit is on work, so that the answer does not depend on the clock.
const MAX_CONFLICTS: usize = 20_000;

#[derive(Default)]
struct Patience {
    conflicts: usize,
}

impl Callbacks for Patience {
    fn on_start(&mut self) {
        self.conflicts = 0;
    }

    fn on_new_clause(&mut self, _: &[Lit], kind: ClauseKind) {
        self.conflicts += usize::from(kind == ClauseKind::Learnt);
    }

    fn stop(&self) -> bool {
        self.conflicts > MAX_CONFLICTS
    }
}

pub enum Answer {
    Never,
    /// With these levels of the variables.
    Sometimes(Vec<bool>),
    Unknown,
}

/// Holds several networks over the same variables, with one *node* for tables that are wired alike.
pub struct Prover {
    solver: Solver<Patience>,
    variables: usize,
    /// Their inputs are nodes. The variables are the first nodes, and these the rest.
    tables: IndexSet<Lut, FxBuildHasher>,
    /// For the nodes that a question has needed.
    literals: Vec<Option<Lit>>,
}

impl Prover {
    pub fn new(variables: usize) -> Self {
        Self { solver: Solver::default(), variables, tables: IndexSet::default(), literals: vec![None; variables] }
    }

    pub fn work(&self) -> usize {
        (20 * self.solver.num_propagations() + 60 * self.solver.num_clauses()) as usize + 20 * self.tables.len()
    }

    pub fn node(&mut self, lut: Lut) -> usize {
        if let (true, [input]) = (lut.is_free(), lut.inputs()) {
            return *input;
        }
        let node = self.variables + self.tables.insert_full(lut).0;
        self.literals.resize(self.variables + self.tables.len(), None);
        node
    }

    /// Returns the node of each signal that is in use.
    pub fn add(&mut self, network: &Network) -> Vec<usize> {
        let mut nodes: Vec<_> = (0..network.luts.len()).collect();
        for signal in network.order() {
            nodes[signal] = self.node(network.luts[signal].with_inputs(|input| nodes[input]));
        }
        nodes
    }

    /// Whether the two nodes ever differ while `care` is high.
    pub fn differ(&mut self, a: usize, b: usize, care: usize, random: &mut Rng) -> Answer {
        if a == b {
            return Answer::Never;
        }
        let is_wrong = self.node(Lut::new(&[a, b, care], |row| row == 0b101 || row == 0b110));
        self.find(&[(is_wrong, true)], random)
    }

    /// Whether the nodes ever have these levels together.
    pub fn find(&mut self, levels: &[(usize, bool)], random: &mut Rng) -> Answer {
        let assumed: Vec<_> = levels.iter().map(|&(node, level)| self.literal(node).apply_sign(level)).collect();
        let outcome = self.solver.solve_limited(&assumed);
        if outcome == lbool::FALSE {
            return Answer::Never;
        }
        if outcome != lbool::TRUE {
            return Answer::Unknown;
        }

        let level = |literal: &Option<Lit>| {
            literal.map_or_else(|| random.bool(), |own| self.solver.value_lit(own) == lbool::TRUE)
        };
        Answer::Sometimes(self.literals[..self.variables].iter().map(level).collect())
    }

    /// Gives the solver the clauses of all that the node depends on.
    fn literal(&mut self, root: usize) -> Lit {
        let mut stack = vec![root];
        while let Some(&node) = stack.last() {
            let lut = node.checked_sub(self.variables).map(|table| self.tables[table]);
            let missing = lut.iter().flat_map(Lut::inputs).find(|&&input| self.literals[input].is_none());
            if let Some(&input) = missing {
                stack.push(input);
                continue;
            }

            stack.pop();
            if self.literals[node].is_none() {
                let own = Lit::new(self.solver.new_var_default(), true);
                self.literals[node] = Some(own);
                lut.iter().for_each(|lut| self.define(own, lut));
            }
        }
        self.literals[root].expect("it has just been given one")
    }

    fn define(&mut self, own: Lit, lut: &Lut) {
        let mut clause = Vec::new();
        for level in [false, true] {
            for (tested, row) in lut.cubes(level) {
                clause.clear();
                clause.push(own.apply_sign(level));
                for (position, &input) in
                    lut.inputs().iter().enumerate().filter(|(position, _)| tested >> position & 1 == 1)
                {
                    clause.extend(self.literals[input].map(|literal| literal.apply_sign(row >> position & 1 == 0)));
                }
                self.solver.add_clause_reuse(&mut clause);
            }
        }
    }
}
