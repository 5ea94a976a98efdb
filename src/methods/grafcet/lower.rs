//! A tick of a chart as wires, in three pieces: its start, a lap of the search for stability, and its end.
//!
//! The hardware is these pieces in a row. The analysis takes each as a step of its own.

use std::collections::{BTreeMap, BTreeSet};

use itertools::Itertools;

use super::evolution::{conflict, overflow};
use super::islands::Island;
use super::plan::{Plan, Share};
use super::program::Store;
use super::timers::Timers;
use crate::diagnostic::Diagnostic;
use crate::expr::Operator;
use crate::methods::common::guards::Refusal;
use crate::methods::common::netlist::{Netlist, differ};
use crate::model::chart::Moment;
use crate::system::rules::{Formula, Kind, Read};

pub struct Lowering<'a> {
    plan: &'a Plan<'a>,
    share: &'a Share,
    pub timers: Timers<'a>,
    pub net: Netlist<'a>,
    /// Whether each transition has cleared so far, and whether each step has been left.
    pub cleared: BTreeMap<usize, Vec<Formula>>,
    pub left: BTreeMap<usize, Vec<Formula>>,
    /// Faults of the chart, each with when it occurs. The hardware gives each a defined end.
    pub troubles: Vec<(Formula, Diagnostic)>,
}

/// A stored action, with its step and whether it acts.
type Due<'a> = (usize, &'a Store, Formula);

impl<'a> Lowering<'a> {
    /// Delays longer than `longest` are cut to that.
    pub fn new(plan: &'a Plan<'a>, share: &'a Share, longest: u32) -> Self {
        let (cleared, left, troubles) = Default::default();
        Self {
            plan,
            share,
            timers: Timers::new(plan, share, longest),
            net: Netlist::new(&plan.registers),
            cleared,
            left,
            troubles,
        }
    }

    fn islands(&self) -> impl Iterator<Item = &'a Island> + use<'a> {
        let plan = self.plan;
        self.share.islands.iter().map(move |&island| &plan.islands[island])
    }

    /// Up to the first round, in which edges are true.
    pub fn look(&mut self) {
        let program = self.plan.program;
        self.plan.guards.follow_inputs(&self.share.guards, &mut self.net);

        self.net.heading("At a reset, the initial steps are entered.");
        let initial = self.plan.steps(self.share).into_iter().filter(|&step| program.hierarchy.initial[step]);
        let stores =
            initial.flat_map(|step| program.stores[step].iter().map(move |store| (step, store, Read::Reset.into())));
        self.store(stores.filter(|(_, store, _)| matches!(store.moment, Moment::Entry)).collect());
        self.timers.start(&mut self.net);
    }

    pub fn first_round(&mut self) {
        for island in self.islands() {
            self.clear(island, &island.first, true, "While edges are true");
        }
        self.timers.end_edges(&mut self.net);
    }

    /// `may_clear` tells which transitions need logic in this lap.
    pub fn lap(&mut self, island: &Island, title: &str, may_clear: impl Fn(usize) -> bool) {
        self.timers.end_edges(&mut self.net);
        for batch in &island.lap {
            let batch = batch.iter().copied().filter(|&number| may_clear(number)).collect_vec();
            if !batch.is_empty() {
                self.clear(island, &batch, false, title);
            }
        }
    }

    /// Whether a whole round would change anything now.
    pub fn would_move(&mut self) -> Formula {
        let mut changes = Vec::new();
        for island in self.islands() {
            for (step, next) in self.next_steps(island, &island.transitions) {
                changes.push(differ(next, self.net.get(step)));
            }
        }
        Formula::any(changes)
    }

    fn clear(&mut self, island: &Island, batch: &[usize], is_first: bool, title: &str) {
        let program = self.plan.program;
        let steps = batch.iter().flat_map(|&number| &program.transitions[number].from).unique().collect_vec();
        let names = program.list_steps(steps.iter().map(|&&step| step));
        self.net.heading(if (1..=4).contains(&steps.len()) {
            format!("{title}: leaving step {names}.")
        } else {
            format!("{title}.")
        });

        let (next_steps, mut due) = (self.next_steps(island, batch), Vec::new());
        for (&step, next) in &next_steps {
            let (enters, leaves) = (next.clone() & !self.net.get(step), self.net.get(step) & !next.clone());
            for store in &program.stores[step] {
                match store.moment {
                    Moment::Entry => due.push((step, store, enters.clone())),
                    Moment::Exit => due.push((step, store, leaves.clone())),
                    Moment::Event(_) => {}
                }
            }
            self.left.entry(step).or_default().push(leaves);
        }
        for &step in island.steps.iter().filter(|_| is_first) {
            for store in &program.stores[step] {
                if let Moment::Event(event) = &store.moment {
                    due.push((step, store, self.net.get(step) & self.net.now(event)));
                }
            }
        }

        let mut changed = self.store(due);
        changed.extend(next_steps.keys());
        self.net.values.extend(next_steps);
        self.note_rival_orders(island);
        self.timers.refresh(&changed, &mut self.net);
    }

    /// The steps that the batch may change, each with its level afterwards.
    fn next_steps(&mut self, island: &Island, batch: &[usize]) -> BTreeMap<usize, Formula> {
        let (program, hierarchy) = (self.plan.program, &self.plan.program.hierarchy);
        let mut arrows = BTreeMap::<usize, [Vec<Formula>; 2]>::new();
        for &number in batch {
            let (transition, clears) = (&program.transitions[number], self.clears(number));
            for (side, steps) in [&transition.from, &transition.to].into_iter().enumerate() {
                steps.iter().for_each(|&step| arrows.entry(step).or_default()[side].push(clears.clone()));
            }
            self.cleared.entry(number).or_default().push(clears);
        }

        let mut next_steps = BTreeMap::<usize, Formula>::new();
        let ruled = island.steps.iter().copied().filter(|&step| hierarchy.ranks[step] > 0);
        for step in arrows
            .keys()
            .copied()
            .chain(ruled)
            .sorted_by_key(|&step| (hierarchy.ranks[step], step))
            .dedup()
            .collect_vec()
        {
            let [leaving, entering] = arrows.remove(&step).unwrap_or_default();
            let rulers = &hierarchy.rulers[step];
            let moves = |master: usize| next_steps.contains_key(&master);
            if leaving.is_empty() && entering.is_empty() && !rulers.masters().any(moves) {
                continue;
            }

            // A step that is both left and entered stays active. Forcing beats that, and an enclosing step beats all.
            let next_of = |master: usize| next_steps.get(&master).cloned().unwrap_or_else(|| self.net.get(master));
            let mut next = (self.net.get(step) & !Formula::any(leaving)) | Formula::any(entering);
            if let Some((master, true)) = rulers.encloser {
                next = next | !self.net.get(master);
            }
            for (master, level) in rulers.forcers.iter().rev().filter_map(|&(master, level)| Some((master, level?))) {
                next = if level { next | next_of(master) } else { next & !next_of(master) };
            }
            if let Some((master, _)) = rulers.encloser {
                next = next & next_of(master);
            }
            next_steps.insert(step, self.net.version(step, Vec::new(), next));
        }
        next_steps
    }

    fn clears(&mut self, number: usize) -> Formula {
        let program = self.plan.program;
        let (transition, written) = (&program.transitions[number], &program.chart.transitions[number]);
        let forcers =
            transition.from.iter().chain(&transition.to).flat_map(|&step| &program.hierarchy.rulers[step].forcers);
        let is_forced = Formula::any(forcers.map(|&(master, _)| master).unique().map(|master| self.net.get(master)));
        let is_enabled = Formula::all(transition.from.iter().map(|&step| self.net.get(step)));

        let [from, to] = [&written.from, &written.to].map(|steps| program.list_steps(steps.iter().copied()));
        let (name, text) = (format!("clears_{from}_to_{to}"), format!("for {}", program.describe_transition(number)));
        self.net.described_flag(name, Some(text), is_enabled & self.net.now(&transition.condition) & !is_forced)
    }

    /// All values are worked out before any is stored. In a conflict a reset wins, or else the first action. A value
    /// that does not fit is not stored. Returns the cells that may have changed.
    fn store(&mut self, mut due: Vec<Due>) -> BTreeSet<usize> {
        let program = self.plan.program;
        due.retain(|(.., acts)| *acts != Formula::Bool(false));
        due.sort_by_key(|(_, store, _)| (store.cell, store.value != Formula::Bool(false)));

        let mut versions = Vec::new();
        for own in due.chunk_by(|one, other| one.1.cell == other.1.cell) {
            let cell = own[0].1.cell;
            let mut cases = own.iter().map(|(_, store, acts)| (acts.clone(), self.net.now(&store.value))).collect_vec();
            for [(first, (acts, value)), (second, (also, other))] in own.iter().zip(&cases).array_combinations() {
                let differs = match program.cells[cell].kind {
                    _ if value == other => continue,
                    Kind::Flag => differ(value.clone(), other.clone()),
                    _ => Formula::binary(Operator::Unequal, value.clone(), other.clone()),
                };
                let steps = if first.0 < second.0 { [first.0, second.0] } else { [second.0, first.0] };
                self.troubles.push((acts.clone() & also.clone() & differs, conflict(program, steps, second.1)));
            }

            for ((_, store, _), (acts, value)) in own.iter().zip(&mut cases) {
                let fits = self.fits(cell, value);
                self.troubles.push((acts.clone() & !fits.clone(), overflow(program, store)));
                *acts = acts.clone() & fits;
            }
            versions.push((cell, self.net.version(cell, cases, self.net.get(cell))));
        }

        self.troubles.retain(|(occurs, _)| *occurs != Formula::Bool(false));
        self.net.values.extend(versions.iter().cloned());
        versions.into_iter().map(|(cell, _)| cell).collect()
    }

    fn fits(&self, cell: usize, value: &Formula) -> Formula {
        let Kind::Range { low, high } = self.plan.registers[cell].kind else { return true.into() };
        let (least, most) = value.extent(&self.plan.registers).expect("its arithmetic has been checked");
        let above = (least < low).then(|| Formula::binary(Operator::AtLeast, value.clone(), low));
        let below = (most > high).then(|| Formula::binary(Operator::AtMost, value.clone(), high));
        Formula::all(above.into_iter().chain(below))
    }

    fn note_rival_orders(&mut self, island: &Island) {
        let program = self.plan.program;
        for (masters, place) in
            program.hierarchy.rivals.iter().filter(|(masters, _)| island.steps.contains(&masters[0]))
        {
            let [first, second] = masters.map(|step| program.step_name(step));
            let error = Diagnostic::error(format!(
                "steps `{first}` and `{second}` force one part to two situations at the same moment"
            ));
            self.troubles.push((
                Formula::all(masters.map(|step| self.net.get(step))),
                error.at(place).help("let one of them exclude the other"),
            ));
        }
    }

    /// From the stable situation to the outputs. Each of `holds` says when its output stays as it is; without them the
    /// plan's flags do. Returns when each edge is refused.
    pub fn finish(&mut self, holds: Option<&BTreeMap<usize, Formula>>) -> Vec<Refusal> {
        let (plan, net) = (self.plan, &mut self.net);
        net.heading("What the stable situation orders.");
        let (mut wanted, mut allowed, mut refusals) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
        for &number in &self.share.orders {
            let (order, port) = (&plan.program.orders[number], plan.ports[number]);
            let (output, value) = (order.outputs.start, net.now(&order.value));
            let Some(&flag) = plan.holds.get(&output) else {
                net.set(port, value);
                continue;
            };

            let value = net.flag(format!("order_{}", order.name), value);
            let hold =
                holds.map_or(net.get(flag), |holds| holds.get(&output).map_or(false.into(), |hold| net.now(hold)));
            let hold = net.described_flag(format!("hold_{}", order.name), Some("to avoid a deadlock".to_owned()), hold);
            for (rises, is_wanted) in [(true, value.clone() & !net.get(port)), (false, !value.clone() & net.get(port))]
            {
                refusals.push(Refusal { guard: None, edge: (output, rises), occurs: hold.clone() & is_wanted });
            }
            net.set(flag, false.into());
            allowed.insert(output, (hold.clone() & net.get(port)) | (!hold & value.clone()));
            wanted.insert(output, value);
        }
        refusals.extend(plan.guards.drive(&self.share.guards, &allowed, net));

        net.heading("Whether an output differs from its order.");
        let differs =
            wanted.iter().map(|(output, order)| differ(order.clone(), net.get(plan.guards.outputs[output].1)));
        net.set(plan.held_back, Formula::any(differs.collect_vec()));
        self.timers.count(net);
        refusals
    }
}
