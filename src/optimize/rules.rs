//! A unit of rules keeps its registers and its clocked block. The logic between them is rewired.

use itertools::Itertools;

use super::blast::blast;
use super::equivalents::to_equations;
use super::finalists::{SHALLOWEST, thorough};
use super::luts::{
    self, Circuit, Facts, FieldValue, Function, Gates, Network, PATTERNS, Pattern, Plan, Problem, Runs, Source, Wire,
};
use super::{Goal, Rewiring};
use crate::model::StateId;
use crate::parallel::in_parallel;
use crate::rtl::module::{Bit, Boundary, Module};
use crate::rtl::{Codes, Equations, Exclusion, Expr, Field, Next, Slice};

pub struct RuleSubject {
    problem: Problem,
    /// What the problem takes for granted.
    pub facts: Vec<Exclusion>,
}

impl RuleSubject {
    /// Under `free`, `watched` is the same unit under `fault`, which tells what is unspecified. `None` if the module is
    /// too large, or has arithmetic that is better left to synthesis.
    pub fn new(module: &Module, codes: &Codes, watched: Option<&Module>) -> Option<Self> {
        let boundary = Boundary::of(module);
        let (bits, sinks) = (boundary.sources(module), boundary.sinks(module));
        let mut gates = Gates::new(bits.len());
        let values = blast(module, &mut gates, bits.iter().copied().zip((0..).map(Wire::variable)), &sinks)?;
        if gates.size() > luts::MAX_GATES {
            return None;
        }

        let source = |bit: &Bit| match &module[bit.signal] {
            signal if signal.port.is_none() => Source::Register,
            signal if signal.name.starts_with("in_") => Source::Level,
            _ => Source::Event,
        };
        let sources = bits.iter().map(source).collect_vec();
        let is_next = |sink: &Bit| module[sink.signal].name == "state_d";
        let next = sinks.iter().zip(&values).filter(|(sink, _)| is_next(sink)).map(|(_, &value)| value).collect_vec();
        let specified = watched.map_or(Some(Wire::HIGH), |watched| specified(&mut gates, watched, module, &bits))?;

        let circuit = Circuit { gates: &gates, sources: &sources, next: &next, specified };
        let reset = codes.of(StateId::FIRST).bytes().map(|bit| bit == b'1').collect_vec();
        let patterns = patterns(&circuit, &reset, watched.is_none());
        let fields = codes
            .fields
            .iter()
            .map(|Field { low, width, .. }| reset.len() - low - width..reset.len() - low)
            .collect_vec();
        let facts = watched.and_then(|_| Facts::find(&circuit, &fields, &reset));

        let register = (0..reset.len()).map(Wire::variable).collect_vec();
        let is_possible = facts.as_ref().map_or(Wire::HIGH, |facts| facts.hold(&mut gates, &register));
        let takes_a_step = gates.and(is_possible, specified);
        let function = |(sink, value): (&Bit, Wire)| Function {
            value,
            care: if is_next(sink) { takes_a_step } else { is_possible },
            is_output: module[sink.signal].port.is_some(),
        };
        let functions = sinks.iter().zip(values).map(function).collect();

        let slice = |value: &FieldValue| Slice {
            low: reset.len() - value.bits.end,
            width: value.bits.len(),
            number: value.number,
        };
        let facts = facts.iter().flat_map(Facts::pairs).map(|pair| pair.map(slice)).collect();
        Some(Self { problem: Problem { gates, sources, functions, gated: 0, patterns }, facts })
    }

    fn equations(&self, network: &Network, is_kept: bool) -> Equations {
        let like = Equations::new(Vec::new(), Next::Logic(Vec::new()), vec![Expr::FALSE; self.problem.functions.len()]);
        to_equations(network, &like, is_kept)
    }

    /// `None` if the unit is too large.
    pub fn rewired(&self, how: Rewiring) -> Option<Equations> {
        Some(self.equations(&luts::search(&self.problem, how.plan)?, how.is_kept))
    }

    /// The one that is likely to be the smallest comes first.
    pub fn finalists(&self, goal: Goal, effort: usize) -> Vec<(Rewiring, Equations)> {
        // About three gates make a table.
        let effort = thorough(effort, self.problem.gates.size().min(3_000) as f64 / 3.0);
        let depths: &[usize] = if goal == Goal::Area { &[8, 12] } else { &[SHALLOWEST] };
        let plans = depths.iter().map(|&depth| Plan { goal, effort, depth }).collect_vec();
        let found = in_parallel(&plans, |&plan| Some((plan, luts::search(&self.problem, plan)?)));

        let found = found.iter().flatten().sorted_by_key(|(_, network)| network.cells());
        let forms = [true, false].into_iter().cartesian_product(found);
        forms
            .map(|(is_kept, (plan, network))| (Rewiring { plan: *plan, is_kept }, self.equations(network, is_kept)))
            .collect()
    }
}

/// Where the watched unit finds no fault in the inputs. `bits` are the variables, as the plain module has them.
fn specified(gates: &mut Gates, watched: &Module, plain: &Module, bits: &[Bit]) -> Option<Wire> {
    let boundary = Boundary::of(watched);
    let fault = boundary.sinks(watched).into_iter().filter(|bit| watched[bit.signal].name == "fault").collect_vec();

    let mut fault_with = |tick: bool| {
        let wire = |bit: Bit| {
            let name = &watched[bit.signal].name;
            let variable = bits.iter().position(|own| own.index == bit.index && plain[own.signal].name == *name);
            (bit, variable.filter(|_| name != "tick").map_or(Wire::constant(tick && name == "tick"), Wire::variable))
        };
        blast(watched, gates, boundary.sources(watched).into_iter().map(wire), &fault)?.pop()
    };
    let (with_a_tick, without) = (fault_with(true)?, fault_with(false)?);
    Some(gates.or(!with_a_tick, without))
}

/// From random runs. If any state matters, some have a few bits turned over, and some are random.
fn patterns(circuit: &Circuit, reset: &[bool], any_state_matters: bool) -> Vec<Pattern> {
    const A_STEP: usize = 2;

    let mut runs = Runs::new(circuit, reset);
    let mut patterns = (0..PATTERNS / A_STEP).flat_map(|_| runs.step().into_iter().take(A_STEP)).unique().collect_vec();
    patterns.push(reset.iter().copied().pad_using(circuit.sources.len(), |_| false).collect());
    runs.random.shuffle(&mut patterns);

    for pattern in patterns.iter_mut().filter(|_| any_state_matters) {
        let flips = [0, 1, 2, reset.len()][runs.random.usize(..4)];
        (0..flips).for_each(|_| pattern[runs.random.usize(..reset.len())] ^= true);
    }
    patterns
}
