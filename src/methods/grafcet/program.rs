//! A chart whose names have been looked up. All that a condition reads, beside the inputs, is a *cell*: first one for each
//! step, then the variables and stored outputs, and last the delays and edges.

use std::collections::BTreeSet;
use std::ops::Range;

use itertools::Itertools;

use super::hierarchy::Hierarchy;
use crate::diagnostic::Place;
use crate::model::chart::{Chart, Moment};
use crate::model::signals::Signals;
use crate::model::{high_bits, quoted};
use crate::system::rules::{Formula, Read, Register};

pub struct Program<'a> {
    pub chart: &'a Chart,
    pub signals: &'a Signals,
    /// The reset values of the steps are the initial situation.
    pub cells: Vec<Register>,
    pub hierarchy: Hierarchy,
    /// In the order of the chart's. No macro-step is in them.
    pub transitions: Vec<Transition>,
    /// For each step.
    pub stores: Vec<Vec<Store>>,
    /// For each output port.
    pub orders: Vec<Order>,
    /// The cell of the first. Each reads only earlier ones.
    pub first_temporal: usize,
    pub temporals: Vec<Temporal>,
}

pub struct Transition {
    pub from: Vec<usize>,
    pub to: Vec<usize>,
    pub condition: Formula,
}

pub struct Store {
    pub moment: Moment<Formula>,
    pub cell: usize,
    pub value: Formula,
    pub place: Place,
}

/// What the chart wants of an output port.
pub struct Order {
    pub name: String,
    pub outputs: Range<usize>,
    pub value: Formula,
    /// The cell that it is, if actions store it.
    pub cell: Option<usize>,
}

pub struct Temporal {
    pub subject: Formula,
    pub kind: TemporalKind,
    /// For the names of its signals.
    pub stem: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TemporalKind {
    /// In ticks.
    Delay {
        on: u32,
        off: u32,
    },
    Edge {
        rises: bool,
    },
}

impl Store {
    pub fn formulas(&self) -> impl Iterator<Item = &Formula> {
        let event = if let Moment::Event(event) = &self.moment { Some(event) } else { None };
        [&self.value].into_iter().chain(event)
    }
}

impl Program<'_> {
    pub fn step_count(&self) -> usize {
        self.chart.steps.len()
    }

    pub fn temporal(&self, cell: usize) -> Option<&Temporal> {
        self.temporals.get(cell.checked_sub(self.first_temporal)?)
    }

    pub fn is_edge(&self, cell: usize) -> bool {
        self.temporal(cell).is_some_and(|temporal| matches!(temporal.kind, TemporalKind::Edge { .. }))
    }

    /// All that these formulas read, also through delays and edges.
    pub fn reads<'f>(&'f self, formulas: impl IntoIterator<Item = &'f Formula>) -> (BTreeSet<usize>, BTreeSet<usize>) {
        let (mut cells, mut inputs, mut pending) =
            (BTreeSet::new(), BTreeSet::new(), formulas.into_iter().collect_vec());
        while let Some(formula) = pending.pop() {
            formula.for_each_leaf(&mut |&read| {
                inputs.extend(read.inputs());
                if let Read::Register(cell) = read
                    && cells.insert(cell)
                {
                    pending.extend(self.temporal(cell).map(|temporal| &temporal.subject));
                }
            });
        }
        (cells, inputs)
    }

    /// The condition after the first round of a tick, when no edge is true any more.
    pub fn without_edges(&self, condition: &Formula) -> Formula {
        condition.substituted(&|&read| match read {
            Read::Register(cell) if self.is_edge(cell) => false.into(),
            _ => read.into(),
        })
    }

    /// The level of each output, for these values of the orders.
    pub fn levels(&self, value: impl Fn(&Formula) -> i64) -> Vec<bool> {
        let mut levels = vec![false; self.signals.outputs.len()];
        for order in &self.orders {
            high_bits(order.outputs.clone(), value(&order.value)).for_each(|output| levels[output] = true);
        }
        levels
    }

    pub fn describe_transition(&self, number: usize) -> String {
        let written = &self.chart.transitions[number];
        let [from, to] = [&written.from, &written.to].map(|steps| self.list_steps(steps.iter().copied()));
        format!("{from} -> {to} when {}", written.condition)
    }

    pub fn step_name(&self, step: usize) -> &str {
        &self.chart.steps[step].name
    }

    /// As in `{1, 5}`.
    pub fn describe(&self, steps: impl IntoIterator<Item = usize>) -> String {
        format!("{{{}}}", self.list_steps(steps))
    }

    pub fn list_steps(&self, steps: impl IntoIterator<Item = usize>) -> String {
        steps.into_iter().map(|step| quoted(self.step_name(step))).join(", ")
    }
}

impl Program<'_> {
    /// A delay as a search follows it. Those above `longest` become just a little longer than that, and keep their order.
    pub fn shortened(&self, ticks: u32, longest: u32) -> u32 {
        if ticks <= longest {
            return ticks;
        }
        let times = self.temporals.iter().flat_map(|temporal| match temporal.kind {
            TemporalKind::Delay { on, off } => [on, off],
            TemporalKind::Edge { .. } => [0, 0],
        });
        longest + times.filter(|&other| longest < other && other <= ticks).unique().count() as u32
    }
}
