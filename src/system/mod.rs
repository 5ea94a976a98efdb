//! What a controller does: the form that every method ends in, and that the simulator runs.
//!
//! A unit is a machine, whose steps are indexed by its named states, or registers with ordered rules. Nothing here knows
//! of methods, codes or HDL, beyond the prefixes of the ports.
//! A method says what the inputs mean; a unit only tests their levels at each tick.

mod blast;
mod cases;
pub mod cover;
mod guard;
mod joint;
mod minimize;
pub mod rules;
mod running;
pub mod scan;
mod solver;
pub mod symbolic;
mod ticks;
mod translation;
mod words;

use std::ops::Range;
use std::sync::Arc;

use biodivine_lib_bdd::{Bdd, BddVariableSet};
use serde::{Deserialize, Serialize};

pub use guard::{Guard, cube, holds, satisfy, upwards};
pub use joint::Joint;
use rules::RuleUnit;
pub use solver::Solver;
pub use ticks::Ticks;
pub use translation::{ClosedLoop, Surroundings, Translation, event_of, input_of};

use crate::model::{Bundle, StateId};

/// Units that share a clock, a reset and a tick.
pub struct System {
    pub interface: Interface,
    pub promise: Promise,
    pub policy: Policy,
    pub inputs: Vec<Input>,
    /// An output is the AND over the machines that drive it, and 1 if none does.
    pub outputs: Vec<Output>,
    /// The inputs and the outputs that are the bits of one port.
    pub input_vectors: Vec<Bundle>,
    pub output_vectors: Vec<Bundle>,
    pub machines: Vec<Machine>,
    /// Their numbers as units come after those of the machines.
    pub rule_units: Vec<RuleUnit>,
    /// How long a tick must be, in microseconds, if the model has delays in real time.
    pub period: Option<u64>,
    /// The unobservable events that have no port. A stimulus or an I/O map may still name them.
    pub unseen: Vec<String>,
}

/// What a machine and a unit of rules have in common.
pub struct Unit<'a> {
    pub name: &'a str,
    pub origin: &'static str,
    pub inputs: &'a [usize],
    pub outputs: &'a [usize],
    /// How many states and steps it has, or else registers and rules, and the model's words for those.
    pub states: usize,
    pub steps: usize,
    pub nouns: [&'static str; 2],
}

impl System {
    /// Of all its units.
    pub fn step_count(&self) -> usize {
        self.units().iter().map(|unit| unit.steps).sum()
    }

    /// The same ports and units of rules, with other machines.
    pub fn with_machines(&self, machines: Vec<Machine>) -> Self {
        Self { machines, rule_units: self.rule_units.clone(), ..self.without_units() }
    }

    pub fn without_units(&self) -> Self {
        Self {
            inputs: self.inputs.clone(),
            unseen: self.unseen.clone(),
            outputs: self.outputs.clone(),
            input_vectors: self.input_vectors.clone(),
            output_vectors: self.output_vectors.clone(),
            machines: Vec::new(),
            rule_units: Vec::new(),
            ..*self
        }
    }

    /// One for each port, under the model's name for it.
    pub fn input_bundles(&self) -> Vec<Bundle> {
        Bundle::cover(self.inputs.iter().map(|input| input.name.as_str()), &self.input_vectors)
    }

    pub fn output_bundles(&self) -> Vec<Bundle> {
        Bundle::cover(self.outputs.iter().map(|output| output.name.as_str()), &self.output_vectors)
    }

    pub fn has_vectors(&self) -> bool {
        !(self.input_vectors.is_empty() && self.output_vectors.is_empty())
    }

    pub fn units(&self) -> Vec<Unit<'_>> {
        let machines = self.machines.iter().map(|machine| {
            let Machine { name, origin, inputs, outputs, states } = machine;
            Unit {
                name,
                origin,
                inputs,
                outputs,
                states: states.len(),
                steps: machine.step_count(),
                nouns: ["state", "step"],
            }
        });
        let rules = self.rule_units.iter().map(|unit| Unit {
            name: &unit.name,
            origin: unit.origin,
            inputs: &unit.inputs,
            outputs: &unit.outputs,
            states: unit.registers.len(),
            steps: unit.step_count(),
            nouns: unit.nouns,
        });
        machines.chain(rules).collect()
    }

    /// The unit of rules, if that is the one with this number.
    pub fn rules_at(&self, unit: usize) -> Option<&RuleUnit> {
        self.rule_units.get(unit.checked_sub(self.machines.len())?)
    }

    /// Whether each of its states has a name and a code, so that the optimiser and `--encoding` can choose others.
    pub fn lists_states(&self) -> bool {
        self.rule_units.is_empty()
    }

    /// Whether some output follows the inputs between ticks.
    pub fn has_mealy_outputs(&self) -> bool {
        let states = self.machines.iter().flat_map(|machine| &machine.states);
        let mut drives = self.rule_units.iter().flat_map(|unit| &unit.drives);
        states.flat_map(|state| &state.mealy).any(|mealy| !mealy.high.is_false()) || drives.any(|drive| drive.is_mealy)
    }

    pub fn reads_levels(&self) -> bool {
        self.interface != Interface::Events
    }

    /// The inputs that are the bits of input variables.
    pub fn variable_bits(&self) -> Range<usize> {
        self.inputs.partition_point(|input| !input.is_variable)..self.inputs.len()
    }

    pub fn has_input_variables(&self) -> bool {
        !self.variable_bits().is_empty()
    }

    /// Whether this input is a level, and no event.
    pub fn is_level(&self, input: usize) -> bool {
        self.reads_levels() || self.inputs[input].is_variable
    }

    /// What the name of this input's port starts with.
    pub fn input_prefix(&self, input: usize) -> &'static str {
        if self.is_level(input) { "in" } else { "ev" }
    }
}

/// What the ports carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interface {
    /// `ev_` and `en_`.
    Events,
    /// `in_` and `out_`.
    Levels,
    /// `in_` and `out_`, of units that scan. Each output has a flip-flop, so that it cannot glitch.
    Scanned,
}

#[derive(Clone)]
pub struct Input {
    /// The model's own name.
    pub name: String,
    /// Whether the model expects this level input to be high at power-on.
    pub starts_high: bool,
    /// Whether it is a level among events: a bit of an input variable. Those come last.
    pub is_variable: bool,
}

#[derive(Clone)]
pub struct Output {
    pub name: String,
    /// The input whose event this output enables. Without one it is a plain level.
    pub enables: Option<usize>,
}

/// What the surroundings promise about the inputs of one tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Promise {
    /// Any inputs may be high together.
    Nothing,
    /// At most one event is high, and a machine that sees none stays.
    OneAtATime,
}

/// What the hardware does where the model says nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Policy {
    /// The machine stays in its state
    #[default]
    Hold,
    /// Port `fault` rises and every enable is low until reset
    Fault,
    /// Don't care: whatever makes the logic small
    Free,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Machine {
    pub name: String,
    /// What it was made from: "supervisor", "plant".
    #[serde(skip)]
    pub origin: &'static str,
    /// The design's inputs that this machine reads. Guards number their variables by this list.
    pub inputs: Vec<usize>,
    /// The design's outputs that this machine drives, sorted.
    pub outputs: Vec<usize>,
    /// Numbered breadth first; the first is the reset state. All are reachable.
    pub states: Vec<State>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct State {
    pub name: String,
    /// The design's outputs that are high here, sorted.
    pub high: Vec<usize>,
    /// The other outputs that are not plainly low, sorted.
    pub mealy: Vec<Mealy>,
    /// The first step whose guard holds is taken.
    pub steps: Vec<Step>,
}

/// An output that is a function of the machine's inputs.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Mealy {
    pub output: usize,
    pub high: Arc<Bdd>,
    /// Where the model does not care. It is built as low.
    pub open: Arc<Bdd>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Step {
    pub guard: Guard,
    pub target: StateId,
    /// What the step stands for, in the model's own names.
    pub label: String,
}

/// How a machine answers the inputs of one tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reaction {
    /// The first step whose guard holds.
    pub step: Option<usize>,
    /// Whether the model covers these inputs. If not, the policy decides.
    pub is_specified: bool,
}

impl State {
    /// For each step the inputs for which it is the first that holds, and then their union.
    pub fn exclusive_guards(&self, variables: &BddVariableSet) -> (Vec<Bdd>, Bdd) {
        let mut covered = variables.mk_false();
        let exclusive = self.steps.iter().map(|step| {
            let guard = step.guard.to_bdd(variables).and_not(&covered);
            covered = covered.or(&guard);
            guard
        });
        (exclusive.collect(), covered)
    }
}

impl Machine {
    /// Whether a machine from a file can stand in for `other`, with every number in range.
    pub fn can_replace(&self, other: &Self) -> bool {
        let is_sound =
            |bdd: &Bdd| bdd.size() > 0 && bdd.validate().is_ok() && usize::from(bdd.num_vars()) == self.inputs.len();
        let step_fits = |step: &Step| {
            step.target.index() < self.states.len()
                && match &step.guard {
                    Guard::High(input) => *input < self.inputs.len(),
                    Guard::Function(bdd) => is_sound(bdd),
                }
        };
        let state_fits = |state: &State| {
            state.steps.iter().all(step_fits)
                && state.high.iter().all(|output| self.outputs.contains(output))
                && state
                    .mealy
                    .iter()
                    .all(|mealy| self.outputs.contains(&mealy.output) && is_sound(&mealy.high) && is_sound(&mealy.open))
        };
        (&self.inputs, &self.outputs) == (&other.inputs, &other.outputs)
            && !self.states.is_empty()
            && self.states.iter().all(state_fits)
    }

    pub fn state(&self, state: StateId) -> &State {
        &self.states[state.index()]
    }

    pub fn step_count(&self) -> usize {
        self.states.iter().map(|state| state.steps.len()).sum()
    }

    /// For each step of each state, the inputs for which it is the first that holds.
    pub fn exclusive_guards(&self) -> Vec<Vec<Bdd>> {
        let variables = BddVariableSet::new_anonymous(self.inputs.len() as u16);
        self.states.iter().map(|state| state.exclusive_guards(&variables).0).collect()
    }

    /// `levels` holds all of the design's inputs.
    pub fn react(&self, state: StateId, levels: &[bool], promise: Promise) -> Reaction {
        let step = self.state(state).steps.iter().position(|step| step.guard.holds(|input| levels[self.inputs[input]]));
        let is_specified = match promise {
            Promise::Nothing => step.is_some(),
            Promise::OneAtATime => {
                self.inputs.iter().filter(|&&input| levels[input]).count() == usize::from(step.is_some())
            }
        };
        Reaction { step, is_specified }
    }
}
