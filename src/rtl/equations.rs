//! A machine under given codes, as one Boolean function for each state bit and each output.
//!
//! The variables are the state bits, most significant first, and then the machine's inputs.

use std::collections::BTreeSet;

use biodivine_lib_bdd::{Bdd, BddVariableSet};
use itertools::Itertools;

use super::{Codes, Expr, Operand};
use crate::automata::renamed;
use crate::model::StateId;
use crate::system::{Machine, Policy, Promise, State, System, cube};

/// High wherever `must` is, and only where `may` is.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Interval {
    pub must: Bdd,
    pub may: Bdd,
}

impl Interval {
    /// What satisfies both.
    pub fn and(&self, other: &Self) -> Self {
        Self { must: self.must.or(&other.must), may: self.may.and(&other.may) }
    }

    pub fn is_possible(&self) -> bool {
        self.must.and_not(&self.may).is_false()
    }
}

/// A unit's whole logic. An `Operand::Input` is one of these variables.
///
/// A unit of rules has only terms and outputs, which lead from the sources of its module's `Boundary` to the sinks.
#[derive(Clone)]
pub struct Equations {
    pub terms: Vec<Expr>,
    pub next: Next,
    pub outputs: Vec<Expr>,
    /// Whether the register holds some state's code. Only the policy `fault` asks.
    pub legal: Option<Expr>,
    /// A tick loads `next` only where this holds. Under `fault`, one where it does not is a fault.
    pub enable: Option<Expr>,
    /// Whether each term is one look-up table, which synthesis is to keep as it is.
    pub is_kept: bool,
}

#[derive(Clone)]
pub enum Next {
    /// Most significant bit first.
    Logic(Vec<Expr>),
    Rom(Rom),
}

/// A table whose address is the state's code and then a column.
#[derive(Clone)]
pub struct Rom {
    /// Most significant bit first.
    pub column: Vec<Expr>,
    /// The next state's code.
    pub words: Vec<String>,
}

impl Next {
    pub fn exprs(&self) -> &[Expr] {
        match self {
            Self::Logic(exprs) | Self::Rom(Rom { column: exprs, .. }) => exprs,
        }
    }
}

impl Equations {
    pub fn new(terms: Vec<Expr>, next: Next, outputs: Vec<Expr>) -> Self {
        Self { terms, next, outputs, legal: None, enable: None, is_kept: false }
    }

    /// All but the terms.
    pub fn functions(&self) -> impl Iterator<Item = &Expr> {
        self.next.exprs().iter().chain(&self.outputs).chain(&self.legal).chain(&self.enable)
    }

    /// In the same order.
    pub fn functions_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let (Next::Logic(next) | Next::Rom(Rom { column: next, .. })) = &mut self.next;
        next.iter_mut().chain(&mut self.outputs).chain(&mut self.legal).chain(&mut self.enable)
    }

    pub fn all(&self) -> impl Iterator<Item = &Expr> {
        self.terms.iter().chain(self.functions())
    }

    /// The next value of each state bit, for flip-flops that have no enable.
    pub fn next_without_enable(&self) -> Vec<Expr> {
        let Some(enable) = &self.enable else { return self.next.exprs().to_vec() };
        let bit = |(bit, next): (usize, &Expr)| {
            let stays = Expr::and([enable.clone().negated(), Expr::input(bit, true)]);
            Expr::or([Expr::and([enable.clone(), next.clone()]), stays])
        };
        self.next.exprs().iter().enumerate().map(bit).collect()
    }

    /// What the functions read, themselves or through terms.
    fn read_by<'a>(&self, functions: impl Iterator<Item = &'a Expr>) -> BTreeSet<Operand> {
        let mut read = BTreeSet::new();
        let note = |expr: &Expr, read: &mut BTreeSet<_>| expr.for_each_operand(&mut |operand| _ = read.insert(operand));
        functions.for_each(|expr| note(expr, &mut read));
        for (number, term) in self.terms.iter().enumerate().rev() {
            if read.contains(&Operand::Term(number)) {
                note(term, &mut read);
            }
        }
        read
    }

    /// Whether one of the functions depends on a bit of a state register that is so wide.
    pub fn reads_register(&self, functions: &[Expr], width: usize) -> bool {
        self.read_by(functions.iter()).iter().any(|operand| matches!(operand, Operand::Input(bit) if *bit < width))
    }

    /// Lint warns of a wire that nothing reads.
    pub fn without_idle_terms(mut self) -> Self {
        let read = self.read_by(self.functions());
        let kept = (0..self.terms.len()).filter(|&number| read.contains(&Operand::Term(number))).collect_vec();
        let renumbered = |expr: &Expr| {
            expr.clone().substituted(&|operand| match operand {
                Operand::Term(number) => Expr::term(kept.partition_point(|&other| other < number)),
                other => Expr::Literal(other, true),
            })
        };
        self.terms = kept.iter().map(|&number| renumbered(&self.terms[number])).collect();
        self.functions_mut().for_each(|expr| *expr = renumbered(expr));
        self
    }

    pub fn rom(&self) -> Option<&Rom> {
        if let Next::Rom(rom) = &self.next { Some(rom) } else { None }
    }

    /// The design's inputs that they read, sorted.
    pub fn inputs(&self, machine: &Machine, codes: &Codes) -> Vec<usize> {
        let mut operands = BTreeSet::new();
        self.all().for_each(|expr| expr.for_each_operand(&mut |operand| _ = operands.insert(operand)));
        let is_read = |(position, _): &(usize, &usize)| operands.contains(&Operand::Input(codes.width() + position));
        machine.inputs.iter().enumerate().filter(is_read).map(|(_, &input)| input).sorted().collect()
    }
}

/// What one state does, over the machine's inputs alone.
#[derive(Clone)]
pub struct Behaviour {
    /// Disjoint.
    pub moves: Vec<(StateId, Bdd)>,
    /// Where any next state will do.
    pub open: Bdd,
    pub outputs: Vec<Interval>,
}

impl Behaviour {
    /// Joins the moves that have one target. Whatever none covers is open.
    pub fn new(
        moves: impl Iterator<Item = (StateId, Bdd)>,
        variables: &BddVariableSet,
        outputs: Vec<Interval>,
    ) -> Self {
        let moves = moves.filter(|(_, guard)| !guard.is_false()).sorted_by_key(|(target, _)| *target);
        let moves = moves.coalesce(|a, b| if a.0 == b.0 { Ok((a.0, a.1.or(&b.1))) } else { Err((a, b)) }).collect_vec();
        let open = moves.iter().fold(variables.mk_true(), |open, (_, guard)| open.and_not(guard));
        Self { moves, open, outputs }
    }

    /// Only under `free` is anything left open.
    pub fn of(machine: &Machine, design: &System) -> Vec<Self> {
        let variables = BddVariableSet::new_anonymous(machine.inputs.len() as u16);
        let is_free = design.policy == Policy::Free;
        let promised = (is_free && design.promise == Promise::OneAtATime).then(|| {
            let inputs = variables.variables();
            (variables.mk_sat_up_to_k(1, &inputs), variables.mk_sat_up_to_k(0, &inputs))
        });
        let behaviour = |(number, state): (usize, &State)| {
            let (guards, covered) = state.exclusive_guards(&variables);
            let stays = match &promised {
                Some((_, quiet)) => quiet.clone(),
                None if is_free => variables.mk_false(),
                None => covered.not(),
            };
            let moves = state.steps.iter().map(|step| step.target).zip(guards).chain([(StateId::new(number), stays)]);
            let moves = moves.map(|(target, guard)| {
                (target, promised.as_ref().map_or_else(|| guard.clone(), |(single, _)| guard.and(single)))
            });
            let output = |output: &usize| match state.mealy.iter().find(|mealy| mealy.output == *output) {
                Some(mealy) => Interval {
                    must: Bdd::clone(&mealy.high),
                    may: if is_free { mealy.high.or(&mealy.open) } else { Bdd::clone(&mealy.high) },
                },
                None if state.high.contains(output) => Interval { must: variables.mk_true(), may: variables.mk_true() },
                None => Interval { must: variables.mk_false(), may: variables.mk_false() },
            };
            Self::new(moves, &variables, machine.outputs.iter().map(output).collect())
        };
        machine.states.iter().enumerate().map(behaviour).collect()
    }

    /// The next value of each state bit, most significant first, and then the outputs.
    pub fn functions(&self, codes: &Codes) -> Vec<Interval> {
        let bit = |bit: usize| {
            let raising = self.moves.iter().filter(|(target, _)| codes.of(*target).as_bytes()[bit] == b'1');
            let must = raising.fold(self.open.and_not(&self.open), |all, (_, guard)| all.or(guard));
            Interval { may: must.or(&self.open), must }
        };
        (0..codes.width()).map(bit).chain(self.outputs.iter().cloned()).collect()
    }
}

/// The same function with `by` new variables before its own.
fn shifted(bdd: &Bdd, by: usize) -> Bdd {
    renamed(bdd, |variable| variable + by)
}

/// The functions over state bits and inputs. Codes that are no state's are open; with one-hot codes, a
/// state is told by its own bit alone.
pub fn equations(behaviours: &[Behaviour], codes: &Codes) -> Vec<Interval> {
    let (width, is_one_hot) = (codes.width(), codes.is_one_hot());
    let variables = BddVariableSet::new_anonymous(width as u16 + behaviours[0].open.num_vars());
    let mut all = vec![[variables.mk_false(), variables.mk_false()]; width + behaviours[0].outputs.len()];
    for (number, behaviour) in behaviours.iter().enumerate() {
        let bits = codes.of(StateId::new(number)).bytes().map(|bit| bit == b'1').enumerate();
        let here = cube(&variables, bits.filter(|&(_, is_set)| is_set || !is_one_hot));
        for ([high, low], own) in all.iter_mut().zip(behaviour.functions(codes)) {
            *high = high.or(&here.and(&shifted(&own.must, width)));
            *low = low.or(&here.and(&shifted(&if is_one_hot { own.may } else { own.may.not() }, width)));
        }
    }
    all.into_iter().map(|[must, other]| Interval { must, may: if is_one_hot { other } else { other.not() } }).collect()
}
