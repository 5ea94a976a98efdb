//! Runs a design, one clock edge at a time.

use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

use super::Cycle;
use super::tables::{Entry, Tables};
use crate::model::StateId;
use crate::rtl::{Field, Layout, Reset};
use crate::system::{Interface, Policy, Promise, System, holds};

/// Tables cost more than they save in a run shorter than this.
const TICKS_BEFORE_TABLES: usize = 2_000;

/// Starts as after a reset, with the inputs that the model expects. Under `free` it does what `hold` does, which is one of the allowed things.
#[derive(Clone)]
pub struct Simulator<'a> {
    design: &'a System,
    states: Vec<StateId>,
    /// Of the registers of each unit of rules.
    values: Vec<Vec<i64>>,
    fault: bool,
    /// Whether an asynchronous reset has left its scan to the next clock.
    owes_scan: bool,
    /// All low between calls.
    levels: Vec<bool>,
    /// For each machine, its column in the tables. All 0 between calls.
    columns: Vec<u32>,
    tables: Arc<OnceLock<Option<Tables>>>,
    ticks: usize,
}

impl<'a> Simulator<'a> {
    pub fn new(design: &'a System) -> Self {
        let is_expected = |input: usize| design.inputs[input].starts_high;
        Self {
            design,
            states: vec![StateId::FIRST; design.machines.len()],
            values: design.rule_units.iter().map(|unit| unit.reset(&is_expected).values).collect(),
            fault: false,
            owes_scan: false,
            levels: vec![false; design.inputs.len()],
            columns: vec![0; design.machines.len()],
            tables: Arc::default(),
            ticks: 0,
        }
    }

    pub fn design(&self) -> &'a System {
        self.design
    }

    pub fn states(&self) -> &[StateId] {
        &self.states
    }

    /// Equal for two simulators of one design that are in the same state.
    pub fn key(&self) -> Vec<u32> {
        self.states
            .iter()
            .map(|state| state.index() as u32)
            .chain(self.values.iter().flatten().map(|&value| value as u32))
            .collect()
    }

    pub fn is_in_state_of(&self, other: &Self) -> bool {
        self.states == other.states && self.values == other.values
    }

    pub fn set_states(&mut self, states: &[StateId]) {
        self.states.copy_from_slice(states);
    }

    /// The registers of the unit of rules with this number.
    pub fn values(&self, unit: usize) -> &[i64] {
        &self.values[unit - self.states.len()]
    }

    pub fn state_name(&self, unit: usize) -> Cow<'a, str> {
        match self.design.rules_at(unit) {
            Some(rules) => rules.describe(self.values(unit)).into(),
            None => self.design.machines[unit].state(self.states[unit]).name.as_str().into(),
        }
    }

    /// What the unit's state register holds.
    pub fn code<'l>(&self, unit: usize, layout: &'l Layout) -> Cow<'l, str> {
        match self.design.rules_at(unit) {
            Some(_) => Field::pack(&layout.units[unit].codes.fields, self.values(unit)).into(),
            None => layout.units[unit].codes.of(self.states[unit]).into(),
        }
    }

    pub fn fault(&self) -> bool {
        self.fault
    }

    /// The design's outputs, 64 to a word from the lowest bit, without what inputs add to Mealy outputs.
    pub fn write_outputs(&self, words: &mut Vec<u64>) {
        words.resize(self.design.outputs.len().div_ceil(64), 0);
        words.fill(if self.fault { 0 } else { u64::MAX });
        if let Some(Some(tables)) = self.tables.get() {
            tables.mask_outputs(&self.states, words);
        } else {
            for (machine, &state) in self.design.machines.iter().zip(&self.states) {
                let mut high = machine.state(state).high.iter().peekable();
                let low = machine.outputs.iter().filter(|output| high.next_if_eq(output).is_none());
                low.for_each(|output| words[output / 64] &= !(1 << (output % 64)));
            }
        }

        for (unit, values) in self.design.rule_units.iter().zip(&self.values) {
            for drive in &unit.drives {
                let mut high = unit.high_outputs(drive, values, &|_| false).filter(|_| !drive.is_mealy).peekable();
                for low in drive.outputs.clone().filter(|output| high.next_if_eq(output).is_none()) {
                    words[low / 64] &= !(1 << (low % 64));
                }
            }
        }
    }

    /// The same, one by one.
    pub fn outputs(&self) -> Vec<bool> {
        let mut levels = Vec::new();
        self.add_outputs(&mut levels);
        levels
    }

    fn add_outputs(&self, levels: &mut Vec<bool>) {
        let (mut words, first) = (Vec::new(), levels.len());
        self.write_outputs(&mut words);
        levels.resize(first + self.design.outputs.len(), false);
        for (levels, word) in levels[first..].chunks_mut(64).zip(words) {
            levels.iter_mut().enumerate().for_each(|(bit, level)| *level = word >> bit & 1 == 1);
        }
    }

    /// The Mealy outputs that these inputs raise. A design that has any has one unit.
    pub fn mealy_outputs(&self, raised: &[usize]) -> Vec<usize> {
        let mut high = Vec::new();
        if self.fault {
            return high;
        }

        if let Some(machine) = self.design.machines.first() {
            for mealy in &machine.state(self.states[0]).mealy {
                if holds(&mealy.high, |input| raised.contains(&machine.inputs[input])) {
                    high.push(mealy.output);
                }
            }
        }
        for (unit, values) in self.design.rule_units.iter().zip(&self.values) {
            for drive in unit.drives.iter().filter(|drive| drive.is_mealy) {
                high.extend(unit.high_outputs(drive, values, &|input| raised.contains(&input)));
            }
        }
        high
    }

    /// The outputs while these inputs are high.
    pub fn outputs_for(&self, raised: &[usize]) -> Vec<bool> {
        let mut levels = self.observed(raised);
        levels.truncate(self.design.outputs.len());
        levels
    }

    /// Those outputs, and then `fault` if the design has that port.
    pub fn observed(&self, raised: &[usize]) -> Vec<bool> {
        let mut levels = Vec::new();
        self.observe(raised, &mut levels);
        levels
    }

    /// Adds the same to the end of `levels`.
    pub fn observe(&self, raised: &[usize], levels: &mut Vec<bool>) {
        let first = levels.len();
        self.add_outputs(levels);
        for output in self.mealy_outputs(raised) {
            levels[first + output] = true;
        }
        levels.extend((self.design.policy == Policy::Fault).then_some(self.fault));
    }

    /// The first unit for which a tick with these inputs would be unspecified.
    pub fn first_without_step(&mut self, raised: &[usize]) -> Option<usize> {
        self.drive(raised, true);
        let machines = self.design.machines.iter().zip(&self.states);
        let reactions = machines.map(|(machine, &state)| machine.react(state, &self.levels, self.design.promise));
        let is_high = |input: usize| self.levels[input];
        let by_rules = self.design.rule_units.iter().zip(&self.values);
        let by_rules = by_rules.map(|(unit, values)| unit.tick(values, &is_high, self.design.promise).reaction);
        let first = reactions.chain(by_rules).position(|reaction| !reaction.is_specified);

        self.drive(raised, false);
        first
    }

    pub fn clock(&mut self, cycle: &Cycle) {
        self.clock_watched(cycle, |_, _, _| {});
    }

    /// What an asynchronous reset does, without a clock.
    pub fn clear(&mut self) {
        self.states.fill(StateId::FIRST);
        self.values = self.design.rule_units.iter().map(|unit| unit.reset_values()).collect();
        self.fault = false;
        self.owes_scan = self.design.interface == Interface::Scanned;
    }

    pub fn owes_scan(&self) -> bool {
        self.owes_scan
    }

    /// A clock edge of hardware with this style of reset.
    pub fn clock_with(&mut self, cycle: &Cycle, reset: Reset) {
        if cycle.reset && reset.is_asynchronous() {
            self.clear();
        } else if std::mem::take(&mut self.owes_scan) {
            self.clock(&Cycle { reset: true, ..cycle.clone() });
        } else {
            self.clock(cycle);
        }
    }

    /// Tells `taken` the machine, state and step of each specified step; rules count as the steps of one state.
    /// Returns false if some machine met inputs that the model leaves open.
    pub fn clock_watched(&mut self, cycle: &Cycle, mut taken: impl FnMut(usize, StateId, usize)) -> bool {
        if cycle.reset {
            self.states.fill(StateId::FIRST);
            let is_high = |input: usize| cycle.raised.contains(&input);
            for ((index, unit), values) in (self.states.len()..).zip(&self.design.rule_units).zip(&mut self.values) {
                let outcome = unit.reset(&is_high);
                outcome.steps().for_each(|step| taken(index, StateId::FIRST, step));
                *values = outcome.values;
            }
            self.fault = false;
        }
        // A fault freezes the machines, so that a trace shows where it struck.
        if cycle.reset || !cycle.tick || self.fault {
            return true;
        }
        self.ticks += 1;
        let keeps_promise = self.design.promise == Promise::Nothing || cycle.raised.len() <= 1;
        let tables = (self.ticks > TICKS_BEFORE_TABLES && keeps_promise)
            .then(|| self.tables.get_or_init(|| Tables::new(self.design)));
        let is_specified = match tables {
            Some(Some(tables)) => tables.tick(&mut self.states, &mut self.columns, &cycle.raised, &mut taken),
            _ => self.tick_by_guards(&cycle.raised, &mut taken),
        };
        self.fault = self.design.policy == Policy::Fault && !is_specified;
        is_specified
    }

    fn tick_by_guards(&mut self, raised: &[usize], taken: &mut impl FnMut(usize, StateId, usize)) -> bool {
        self.drive(raised, true);
        let (mut is_specified, faults) = (true, self.design.policy == Policy::Fault);
        for (index, (machine, state)) in self.design.machines.iter().zip(&mut self.states).enumerate() {
            is_specified &= Entry::new(self.design, machine, *state, &self.levels).apply(index, state, taken);
        }

        for ((index, unit), values) in (self.states.len()..).zip(&self.design.rule_units).zip(&mut self.values) {
            let outcome = unit.tick(values, &|input| self.levels[input], self.design.promise);
            is_specified &= outcome.reaction.is_specified;
            if outcome.reaction.is_specified {
                outcome.steps().for_each(|step| taken(index, StateId::FIRST, step));
            }
            if outcome.reaction.is_specified || !faults {
                *values = outcome.values;
            }
        }

        self.drive(raised, false);
        is_specified
    }

    fn drive(&mut self, inputs: &[usize], level: bool) {
        inputs.iter().for_each(|&input| self.levels[input] = level);
    }
}
