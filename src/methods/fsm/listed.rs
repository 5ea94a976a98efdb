//! A state machine as a list of states: one for each of its own, with each count of the timer and each value of the
//! variables that it reaches there.

use std::cell::Cell;
use std::sync::Arc;

use biodivine_lib_bdd::{Bdd, BddVariableSet};
use indexmap::IndexMap;
use itertools::Itertools;

use super::table::{Equation, Table, Transition};
use super::values::Evaluator;
use crate::diagnostic::{Diagnostic, Failure, Place, Result};
use crate::methods::common::levels::{self, Sketch};
use crate::model::condition::Atom;
use crate::model::extended::{Domain, Value};
use crate::model::fsm::Rank;
use crate::model::{Bundle, high_bits, quoted};
use crate::system::{Machine, Mealy};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    Exact,
    /// Delays keep their order but not their length. The variables reach the same values, in far fewer states.
    Shortened,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Situation {
    state: usize,
    /// Ticks since the state was entered. It stops once the state's longest delay is over.
    waited: u32,
    variables: Vec<Value>,
}

/// A transition, and the inputs for which it applies.
type Applying<'a> = (&'a Transition<'a>, Bdd);

struct Lister<'a> {
    table: &'a Table<'a>,
    timing: Timing,
    timer_name: String,
    inputs: BddVariableSet,
    cases_tried: Cell<usize>,
}

/// Also returns, for each state of the model, whether it is reached.
pub fn machine(table: &Table, timing: Timing) -> Result<(Machine, Vec<bool>)> {
    let Table { fsm, signals, .. } = *table;
    let inputs = BddVariableSet::new_anonymous(signals.inputs.len() as u16);
    let lister = Lister { table, timing, timer_name: fsm.register_names().1, inputs, cases_tried: Cell::new(0) };
    let variables = fsm.variables.iter().map(|variable| variable.domain.get(variable.initial)).collect();
    let start = Situation { state: fsm.initial, waited: 0, variables };

    let (mut is_reached, mut mealy_outputs) = (vec![false; fsm.states.len()], Vec::new());
    let sizes = (signals.inputs.len(), signals.outputs.len());
    let explored = levels::explore((&fsm.name, "state machine"), sizes, start, |here| {
        let applying = lister.applying(here)?;
        let (high, mealy) = lister.outputs(here, &applying)?;
        is_reached[here.state] = true;
        mealy_outputs.push(mealy);
        Ok(Sketch { name: lister.name(here), high, steps: lister.steps(here, &applying)? })
    });

    let mut machine = explored?;
    for (state, mealy) in machine.states.iter_mut().zip(mealy_outputs) {
        state.mealy = mealy;
    }
    Ok((machine, is_reached))
}

impl<'a> Lister<'a> {
    fn evaluator<'e>(&'e self, here: &'e Situation, place: &'e Place) -> Evaluator<'e> {
        let (state, cases_tried) = (self.table.fsm.state_name(here.state), &self.cases_tried);
        Evaluator { inputs: &self.inputs, state, variables: &here.variables, place, cases_tried }
    }

    fn union<'b>(&self, applying: impl IntoIterator<Item = &'b Applying<'b>>) -> Bdd {
        applying.into_iter().fold(self.inputs.mk_false(), |all, (_, inputs)| all.or(inputs))
    }

    fn name(&self, here: &Situation) -> String {
        let fsm = self.table.fsm;
        let mut name = fsm.state_name(here.state).to_owned();
        if self.timing == Timing::Exact && self.longest_wait(here.state) > 0 {
            name += &format!(",{}={}", self.timer_name, here.waited);
        }
        for (variable, value) in fsm.variables.iter().zip(&here.variables) {
            name += &format!(",{}={value}", variable.name);
        }
        name
    }

    /// The count of the timer at which a delay is over.
    fn wait(&self, state: usize, delay: u32) -> u32 {
        // An `else` that counts the ticks would notice a shorter wait.
        let counts_ticks = |own: &Transition| !own.row.enters_from(state) && !own.assignments.is_empty();
        if self.timing == Timing::Exact || delay == 1 || self.table.leaving(state).any(counts_ticks) {
            return delay - 1;
        }
        let delays = self.table.leaving(state).map(|transition| transition.row.delay);
        delays.filter(|other| (2..=delay).contains(other)).unique().count() as u32
    }

    fn longest_wait(&self, state: usize) -> u32 {
        self.wait(state, self.table.leaving(state).map(|transition| transition.row.delay).max().unwrap_or(1))
    }

    fn applying(&self, here: &Situation) -> Result<Vec<Applying<'a>>> {
        let (mut applying, mut unclaimed) = (Vec::new(), self.inputs.mk_true());
        for (_, equals) in &self.table.leaving(here.state).chunk_by(|transition| transition.row.rank) {
            let first = applying.len();
            for transition in equals.filter(|own| here.waited >= self.wait(here.state, own.row.delay)) {
                let inputs = self.evaluator(here, &transition.row.place).holds(&transition.guard, &unclaimed)?;
                applying.push((transition, inputs));
            }

            let claimed = self.refuse_conflicts(here, &applying[first..])?;
            unclaimed = unclaimed.and_not(&claimed);
        }
        Ok(applying)
    }

    /// Returns the inputs for which any of them applies.
    fn refuse_conflicts(&self, here: &Situation, equals: &[Applying]) -> Result<Bdd> {
        let mut covered = self.inputs.mk_false();
        for (index, (later, inputs)) in equals.iter().enumerate() {
            let rivals = if covered.and(inputs).is_false() { &[] } else { &equals[..index] };
            for (earlier, earlier_inputs) in rivals {
                let Some(what) = self.table.conflict(earlier, later) else { continue };
                let both = earlier_inputs.and(inputs);
                if !both.is_false() {
                    let message = format!("in state `{}`, two guards overlap and disagree on {what}", self.name(here));
                    let error = Diagnostic::error(message).at(&later.row.place).label(&earlier.row.place, "the other");
                    let help = "make one guard exclude the other, or start one line with `priority`";
                    return Err(error.detail(format!("both hold for {}", self.example(&both))).help(help).rejected());
                }
            }
            covered = covered.or(inputs);
        }
        Ok(covered)
    }

    fn example(&self, inputs: &Bdd) -> String {
        let levels = inputs.most_negative_valuation().map(|levels| levels.into_vector()).unwrap_or_default();
        let word = |input: Bundle| format!("{}={}", quoted(&input.name), input.value(|bit| levels[bit]));
        let words = self.table.signals.input_bundles().into_iter().map(word).join(" ");
        if words.is_empty() { "every tick".to_owned() } else { words }
    }

    /// The outputs that are high whatever the inputs, and the Mealy outputs.
    fn outputs(&self, here: &Situation, applying: &[Applying]) -> Result<(Vec<usize>, Vec<Mealy>)> {
        let mut computed = vec![None; self.table.signals.outputs.len()];
        for equation in &self.table.equations {
            self.compute(equation, here, &mut computed)?;
        }

        let (covered, waiting) = (self.union(applying), self.waiting(here, applying)?);
        let (mut always_high, mut mealy) = (Vec::new(), Vec::new());
        for (output, computed) in computed.into_iter().enumerate() {
            if self.table.moore[here.state][output] == Some(true) || computed.as_ref().is_some_and(Bdd::is_true) {
                always_high.push(output);
                continue;
            }

            let giving = |level| self.union(applying.iter().filter(|(own, _)| own.levels[output] == Some(level)));
            let (high, open) = match computed {
                Some(high) => (high, self.inputs.mk_false()),
                None => {
                    let (low, high) = (giving(false), giving(true));
                    let open = low.or(&high).not();
                    (high, if self.table.fsm.is_partial { open.and_not(&waiting) } else { open.and(&covered) })
                }
            };
            if !(high.is_false() && open.is_false()) {
                mealy.push(Mealy { output, high: Arc::new(high), open: Arc::new(open) });
            }
        }
        Ok((always_high, mealy))
    }

    /// Sets, for each of the equation's outputs, the inputs for which it is high.
    fn compute(&self, equation: &Equation, here: &Situation, computed: &mut [Option<Bdd>]) -> Result<()> {
        let Equation { name, outputs, value, .. } = equation;
        let range = Domain::Numbers(0..=(1 << outputs.len()) - 1);
        computed[outputs.clone()].fill(Some(self.inputs.mk_false()));

        for (value, inputs) in self.evaluator(here, &name.place).cases(value, &self.inputs.mk_true())? {
            let number =
                range.index_of(&value).ok_or_else(|| self.out_of_range(name, &value, &range, here, &inputs))?;
            for output in high_bits(outputs.clone(), number.into()) {
                computed[output] = computed[output].as_ref().map(|high| high.or(&inputs));
            }
        }
        Ok(())
    }

    fn steps(&self, here: &Situation, applying: &[Applying]) -> Result<Vec<(Bdd, Situation, String)>> {
        let mut by_target = IndexMap::<Situation, Vec<Applying>>::new();
        for &(transition, ref inputs) in applying {
            for (next, inputs) in self.successors(here, transition, inputs)? {
                by_target.entry(next).or_default().push((transition, inputs));
            }
        }

        let mut steps = Vec::new();
        for (next, ways) in by_target {
            steps.push((self.union(&ways), next, label(&ways)));
        }
        let label = if self.table.fsm.is_partial { "waiting" } else { "anything else" };
        steps.push((self.waiting(here, applying)?, self.a_tick_later(here), label.to_owned()));
        Ok(steps)
    }

    /// The inputs for which it stays. In a partial machine, those are the ones that a guard covers before its delay is over.
    fn waiting(&self, here: &Situation, applying: &[Applying]) -> Result<Bdd> {
        let unclaimed = self.union(applying).not();
        if !self.table.fsm.is_partial {
            return Ok(unclaimed);
        }

        let mut waiting = self.inputs.mk_false();
        for early in self.table.leaving(here.state).filter(|own| here.waited < self.wait(here.state, own.row.delay)) {
            waiting = waiting.or(&self.evaluator(here, &early.row.place).holds(&early.guard, &unclaimed)?);
        }
        Ok(waiting)
    }

    fn a_tick_later(&self, here: &Situation) -> Situation {
        Situation { waited: self.longest_wait(here.state).min(here.waited + 1), ..here.clone() }
    }

    /// Several, if an update reads the inputs. None, if the next state is open.
    fn successors(&self, here: &Situation, transition: &Transition, inputs: &Bdd) -> Result<Vec<(Situation, Bdd)>> {
        let row = transition.row;
        let next = match row.target {
            None => return Ok(Vec::new()),
            Some(state) if row.enters_from(here.state) => Situation { state, waited: 0, ..here.clone() },
            Some(_) => self.a_tick_later(here),
        };

        let mut successors = vec![(next, inputs.clone())];
        for ((variable, term), (name, _)) in transition.assignments.iter().zip(&row.assignments) {
            let domain = &self.table.fsm.variables[*variable].domain;
            for (next, inputs) in std::mem::take(&mut successors) {
                for (value, inputs) in self.evaluator(here, &name.place).cases(term, &inputs)? {
                    if domain.index_of(&value).is_none() {
                        return Err(self.out_of_range(name, &value, domain, here, &inputs));
                    }
                    let mut next = next.clone();
                    next.variables[*variable] = value;
                    successors.push((next, inputs));
                }
            }
        }
        Ok(successors)
    }

    fn out_of_range(&self, name: &Atom, value: &Value, range: &Domain, here: &Situation, inputs: &Bdd) -> Failure {
        let (low, high) = (range.get(0), range.get(range.len() as u32 - 1));
        let remedy = match value {
            Value::Number(..0) => {
                "test for the end of the range first; `%` keeps a sign, so count down as `(n + 3) % 4`"
            }
            _ => "test for the end of the range first, or wrap round with `%`",
        };
        Diagnostic::error(format!("`{}` can become {value}, which is outside its range {low}..{high}", name.name))
            .at(&name.place)
            .detail(format!("in state `{}`, for {}", self.name(here), self.example(inputs)))
            .help(remedy)
            .rejected()
    }
}

fn label(ways: &[Applying]) -> String {
    const MAX_SPELT_OUT: usize = 3;
    let word = |(transition, _): &Applying| match transition.row {
        row if row.delay > 1 || row.rank >= Rank::Else => row.trigger(),
        row => row.guard.to_string(),
    };
    if ways.len() <= MAX_SPELT_OUT { ways.iter().map(word).join(" | ") } else { format!("{} rows", ways.len()) }
}
