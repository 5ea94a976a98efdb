//! Conditions on a machine's inputs, held exactly. Making them short is `rtl`'s job.

use std::sync::Arc;

use biodivine_lib_bdd::{Bdd, BddPartialValuation, BddVariable, BddVariableSet};
use itertools::Itertools;

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub enum Guard {
    /// This input of the machine is high.
    High(usize),
    /// Any function of the machine's inputs. Steps with equal guards share one diagram.
    Function(Arc<Bdd>),
}

impl Guard {
    pub fn holds(&self, level: impl Fn(usize) -> bool) -> bool {
        match self {
            Self::High(input) => level(*input),
            Self::Function(bdd) => holds(bdd, level),
        }
    }

    /// Changes the levels only where the guard insists.
    pub fn satisfy(&self, levels: &mut [bool]) {
        match self {
            Self::High(input) => levels[*input] = true,
            Self::Function(bdd) => satisfy(bdd, levels, |input| input),
        }
    }

    pub fn to_bdd(&self, variables: &BddVariableSet) -> Bdd {
        match self {
            Self::High(input) => variables.mk_var(BddVariable::from_index(*input)),
            Self::Function(bdd) => Bdd::clone(bdd),
        }
    }
}

pub fn holds(bdd: &Bdd, level: impl Fn(usize) -> bool) -> bool {
    let mut node = bdd.root_pointer();
    while !node.is_terminal() {
        node = if level(bdd.var_of(node).to_index()) { bdd.high_link_of(node) } else { bdd.low_link_of(node) };
    }
    node.is_one()
}

/// Makes a diagram that is not false hold, by changing a level only where it insists. `place` finds a variable's level.
pub fn satisfy(diagram: &Bdd, levels: &mut [bool], place: impl Fn(usize) -> usize) {
    let mut node = diagram.root_pointer();
    while !node.is_terminal() {
        let level = &mut levels[place(diagram.var_of(node).to_index())];
        let links = [diagram.low_link_of(node), diagram.high_link_of(node)];
        *level ^= links[usize::from(*level)].is_zero();
        node = links[usize::from(*level)];
    }
}

/// The inputs have these levels.
pub fn cube(variables: &BddVariableSet, levels: impl IntoIterator<Item = (usize, bool)>) -> Bdd {
    let levels = levels.into_iter().map(|(input, level)| (BddVariable::from_index(input), level)).collect_vec();
    variables.mk_conjunctive_clause(&BddPartialValuation::from_values(&levels))
}

/// The inner nodes, each after those that it points to.
pub fn upwards(diagram: &Bdd) -> Vec<biodivine_lib_bdd::BddPointer> {
    let mut nodes: Vec<_> = diagram.pointers().filter(|node| !node.is_terminal()).collect();
    nodes.sort_by_key(|&node| diagram.var_of(node));
    nodes.reverse();
    nodes
}
