//! A machine's steps as the `if` chains of its unit, with the policy applied.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::logic::Minimizer;
use super::{Expr, Namespace, Operand};
use crate::model::StateId;
use crate::system::{Guard, Machine, Policy, Promise, State, System};

pub struct UnitLogic {
    pub states: Vec<StateLogic>,
    /// Subexpressions with a wire of their own.
    pub terms: Vec<Expr>,
    /// The design's inputs that the logic reads, sorted. Only these become ports of the unit.
    pub inputs: Vec<usize>,
    /// Whether two inputs at once are a fault, in any state.
    pub refuses_several: bool,
}

pub struct StateLogic {
    pub constant: String,
    /// Each Mealy output that can be high, with when it is.
    pub mealy: Vec<(usize, Expr)>,
    /// Tested in order. If none is taken the machine stays.
    pub branches: Vec<Branch>,
    /// The steps that need no branch, because they stay.
    pub stays: Vec<usize>,
}

pub struct Branch {
    /// Constant true on the last branch only.
    pub condition: Expr,
    pub action: Action,
    /// The state's steps that this branch takes.
    pub steps: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Go(StateId),
    Fault,
}

impl UnitLogic {
    /// Equations need no `if` chains.
    pub fn of_equations(equations: &super::Equations, machine: &Machine, codes: &super::Codes) -> Self {
        Self { states: Vec::new(), terms: Vec::new(), inputs: equations.inputs(machine, codes), refuses_several: false }
    }

    pub fn new(machine: &Machine, design: &System) -> Self {
        let constants = Namespace::empty().claim_all(machine.states.iter().map(|state| state.name.as_str()), |name| {
            format!("S_{}", name.to_uppercase())
        });
        let mut minimizer = Minimizer::new(&machine.inputs);
        let one_at_a_time = design.promise == Promise::OneAtATime;
        let states = machine.states.iter().zip(constants).enumerate().map(|(number, (state, constant))| {
            let here = StateId::new(number);
            let branches = match single_inputs(state, machine).filter(|_| one_at_a_time) {
                Some(inputs) => event_branches(state, here, &inputs, machine.inputs.len(), design.policy),
                None => guard_branches(state, here, design.policy, &mut minimizer),
            };
            let taken: BTreeSet<_> = branches.iter().flat_map(|branch| &branch.steps).collect();
            let stays = (0..state.steps.len())
                .filter(|step| !taken.contains(step) && state.steps[*step].target == here)
                .collect();
            let mealy = state.mealy.iter().filter(|mealy| !mealy.high.is_false());
            let mealy = mealy.map(|mealy| (mealy.output, minimizer.exactly(&mealy.high))).collect();
            StateLogic { constant, mealy, branches, stays }
        });
        let states = states.collect_vec();
        let refuses_several = one_at_a_time && design.policy == Policy::Fault && machine.inputs.len() > 1;
        let mut unit = Self { states, terms: minimizer.terms, inputs: Vec::new(), refuses_several };
        let operands = unit.operands();
        let reads_all = refuses_several || operands.contains(&Operand::AnyEvent);
        unit.inputs = machine
            .inputs
            .iter()
            .copied()
            .filter(|&input| reads_all || operands.contains(&Operand::Input(input)))
            .sorted()
            .collect();
        unit
    }

    /// One-hot states are best tested each on its own. But GHDL's synthesis follows every path through the tests that
    /// assign one signal, and their number is a product over the states.
    pub fn has_many_paths(&self) -> bool {
        const MAX_PATHS: usize = 1 << 12;

        // For each state's bit, and then for `fault`.
        let mut paths = vec![1_usize; self.states.len() + 1];
        for StateLogic { branches, .. } in &self.states {
            for Branch { action, .. } in branches {
                let signal = if let Action::Go(target) = action { target.index() } else { self.states.len() };
                paths[signal] = paths[signal].saturating_mul(branches.len() + 1);
            }
        }
        paths.into_iter().any(|paths| paths > MAX_PATHS)
    }

    pub fn operands(&self) -> BTreeSet<Operand> {
        let mut operands = BTreeSet::new();
        let conditions = self.states.iter().flat_map(|state| &state.branches).map(|branch| &branch.condition);
        conditions
            .chain(&self.terms)
            .chain(self.states.iter().flat_map(|state| &state.mealy).map(|(_, condition)| condition))
            .for_each(|expr| expr.for_each_operand(&mut |operand| _ = operands.insert(operand)));
        operands
    }
}

/// The design's input behind each step, if every guard is a single input.
fn single_inputs(state: &State, machine: &Machine) -> Option<Vec<usize>> {
    state
        .steps
        .iter()
        .map(|step| if let Guard::High(input) = step.guard { Some(machine.inputs[input]) } else { None })
        .collect()
}

/// One input a step, and at most one input high.
fn event_branches(state: &State, here: StateId, inputs: &[usize], input_count: usize, policy: Policy) -> Vec<Branch> {
    let mut branches: Vec<Branch> = Vec::new();
    for (index, step) in state.steps.iter().enumerate() {
        let action = Action::Go(step.target);
        // `hold` promises the declaration order, so only neighbours may share a branch there.
        let from = if policy == Policy::Hold { branches.len().saturating_sub(1) } else { 0 };
        match branches[from..].iter_mut().find(|branch| branch.action == action) {
            Some(branch) => branch.steps.push(index),
            None => branches.push(Branch { condition: Expr::FALSE, action, steps: vec![index] }),
        }
    }
    for branch in &mut branches {
        branch.condition = Expr::or(branch.steps.iter().map(|&step| Expr::input(inputs[step], true)));
    }
    let stays = |branch: &Branch| branch.action == Action::Go(here);
    match policy {
        Policy::Fault if state.steps.len() < input_count => {
            branches.push(Branch {
                condition: Expr::Literal(Operand::AnyEvent, true),
                action: Action::Fault,
                steps: Vec::new(),
            });
        }
        Policy::Hold => _ = branches.pop_if(|branch| stays(branch)),
        Policy::Fault | Policy::Free => branches.retain(|branch| !stays(branch)),
    }
    branches
}

/// Any guards. What an earlier branch has taken is a don't-care for the later ones.
fn guard_branches(state: &State, here: StateId, policy: Policy, minimizer: &mut Minimizer) -> Vec<Branch> {
    let (exclusive, covered) = state.exclusive_guards(&minimizer.variables);
    let has_gaps = !covered.is_true();
    let mut open = if policy == Policy::Free { covered.not() } else { minimizer.variables.mk_false() };
    // Staying needs a branch only to keep it apart from a fault.
    let tests_stays = policy == Policy::Fault && has_gaps;
    let mut branches = Vec::new();
    for (index, (step, guard)) in state.steps.iter().zip(exclusive).enumerate() {
        if !guard.is_false() && (step.target != here || tests_stays) {
            open = open.or(&guard);
            branches.push(Branch {
                condition: minimizer.between(guard, open.clone()),
                action: Action::Go(step.target),
                steps: vec![index],
            });
        }
    }
    if tests_stays {
        branches.push(Branch { condition: Expr::TRUE, action: Action::Fault, steps: Vec::new() });
    }
    branches
}
