//! The evolution rules of IEC 60848: from one stable situation to the next.

use indexmap::IndexSet;
use itertools::Itertools;

use crate::diagnostic::{Diagnostic, Failure, Result, suggest};
use crate::limits::fixed::{CHART_DELAY, CHART_TRANSIENT};
use crate::model::chart::{ActionKind, Chart};
use crate::model::condition::{Atom, Condition};
use crate::model::quoted;
use crate::model::signals::{Signals, split_edge};

/// An input, and whether it rises.
pub type InputEdge = (usize, bool);

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Situation {
    pub active: Vec<bool>,
    /// What stored actions have set, by output.
    stored: Vec<bool>,
    /// The ticks for which each step has been active, up to its longest delay.
    pub waited: Vec<u32>,
}

#[derive(Clone, Copy)]
enum Test {
    Input(usize),
    Edge(InputEdge),
    Stored(usize),
    /// The step has been active for this many ticks.
    Step(usize, u32),
}

/// A chart whose names are resolved.
pub struct Evolution<'a> {
    pub chart: &'a Chart,
    conditions: Vec<Condition<Test>>,
    /// The step, the output and the condition.
    continuous: Vec<(usize, usize, Condition<Test>)>,
    /// The step, whether on leaving it, the output and its level.
    stores: Vec<(usize, bool, usize, bool)>,
    longest_delays: Vec<u32>,
    signals: &'a Signals,
}

impl<'a> Evolution<'a> {
    pub fn new(chart: &'a Chart, signals: &'a Signals) -> Result<Self> {
        if !chart.steps.iter().any(|step| step.is_initial) {
            let error = Diagnostic::error(format!("grafcet `{}` has no initial step", chart.name));
            return Err(error.at(&chart.place).help("add a line `initial STEP`").into());
        }
        let (conditions, continuous, stores) = Default::default();
        let mut this =
            Self { chart, conditions, continuous, stores, longest_delays: vec![0; chart.steps.len()], signals };
        let actions =
            chart.steps.iter().enumerate().flat_map(|(step, own)| own.actions.iter().map(move |action| (step, action)));
        for (step, action) in actions.sorted_by_key(|(_, action)| matches!(action.kind, ActionKind::Continuous(_))) {
            let output = signals.output(&action.output, &action.place)?;
            match &action.kind {
                &ActionKind::Stored { level, on_exit } => this.stores.push((step, on_exit, output, level)),
                ActionKind::Continuous(_) if this.is_stored(output) => {
                    let error =
                        Diagnostic::error(format!("`{}` has both continuous and stored actions", action.output));
                    return Err(error.at(&action.place).help("use one kind for each output").into());
                }
                ActionKind::Continuous(condition) => {
                    let condition = condition
                        .as_ref()
                        .unwrap_or(&Condition::Bool(true))
                        .try_map(&mut |atom| this.test(atom, false))?;
                    this.continuous.push((step, output, condition));
                }
            }
        }
        for transition in &chart.transitions {
            let condition = transition.condition.try_map(&mut |atom| this.test(atom, true))?;
            this.conditions.push(condition);
        }
        Ok(this)
    }

    fn is_stored(&self, output: usize) -> bool {
        self.stores.iter().any(|store| store.2 == output)
    }

    fn test(&mut self, Atom { name, delay, place }: &Atom, may_be_edge: bool) -> std::result::Result<Test, Diagnostic> {
        let error = |message: String, help: &str| Err(Diagnostic::error(message).at(place).help(help));
        let input = |name: &str| self.signals.inputs.iter().position(|input| input.name == name);
        let output = self.signals.outputs.iter().position(|output| output.name == *name);
        let step = name.strip_prefix('X').and_then(|name| self.chart.steps.iter().position(|step| step.name == name));
        let edge = split_edge(name).and_then(|(signal, rises)| Some((input(signal)?, rises)));
        match (step, input(name), output, edge, delay) {
            (Some(_), Some(_), ..) | (Some(_), _, Some(_), ..) => {
                error(format!("`{name}` is both a signal and a step's variable"), "rename the signal")
            }
            (Some(_), .., Some(ticks)) if *ticks as usize > CHART_DELAY => {
                let error = Diagnostic::limit(format!("this delay passes the limit of {CHART_DELAY} ticks"));
                Err(error.at(place).help("use a slower tick"))
            }
            (Some(step), ..) => {
                self.longest_delays[step] = self.longest_delays[step].max(delay.unwrap_or(0));
                Ok(Test::Step(step, delay.unwrap_or(0)))
            }
            (.., Some(_)) => error(
                format!("`{name}` is no step's variable"),
                "a delay counts from when a step became active: write `5/X3` for step 3",
            ),
            (_, Some(input), ..) => Ok(Test::Input(input)),
            (_, _, Some(output), ..) if self.is_stored(output) => Ok(Test::Stored(output)),
            (_, _, Some(_), ..) => error(
                format!("`{name}` is an output that no action stores"),
                "test the steps that drive it, as in `X3`",
            ),
            (.., Some(edge), _) if may_be_edge => Ok(Test::Edge(edge)),
            (.., Some(_), _) => error("the condition of an action cannot use an edge".to_owned(), "test the level"),
            _ => {
                let known = self.signals.inputs.iter().map(|input| input.name.as_str());
                error(
                    format!("`{name}` is no input, edge of an input or step variable"),
                    &suggest(name, known, "declare it on an `input` line, or write `X3` for a step 3 of the chart"),
                )
            }
        }
    }

    fn holds(condition: &Condition<Test>, situation: &Situation, inputs: &[bool], edge: Option<InputEdge>) -> bool {
        let is_true = |test: Test| match test {
            Test::Input(input) => inputs[input],
            Test::Edge(wanted) => edge == Some(wanted),
            Test::Stored(output) => situation.stored[output],
            Test::Step(step, ticks) => situation.active[step] && situation.waited[step] >= ticks,
        };
        condition.evaluate(&|&test| is_true(test).into()) != 0
    }

    pub fn start(&self, inputs: &[bool]) -> Result<Situation> {
        let steps = self.chart.steps.len();
        let empty = Situation {
            active: vec![false; steps],
            stored: vec![false; self.signals.outputs.len()],
            waited: vec![0; steps],
        };
        let initial = self.moved(&empty, self.chart.steps.iter().map(|step| step.is_initial).collect())?;
        self.settle(initial, inputs, None)
    }

    /// One tick later. `inputs` has the edge worked in.
    pub fn after(&self, situation: &Situation, inputs: &[bool], edge: Option<InputEdge>) -> Result<Situation> {
        let mut later = situation.clone();
        for step in situation.active.iter().positions(|&is_active| is_active) {
            later.waited[step] = (later.waited[step] + 1).min(self.longest_delays[step]);
        }
        self.settle(later, inputs, edge)
    }

    fn validated(&self, situation: &Situation) -> impl Iterator<Item = usize> {
        self.chart.transitions.iter().positions(|transition| transition.from.iter().all(|&step| situation.active[step]))
    }

    /// No transition follows the active steps: the chart has done its work.
    pub fn is_finished(&self, situation: &Situation) -> bool {
        !self
            .chart
            .transitions
            .iter()
            .any(|transition| transition.from.is_empty() || transition.from.iter().any(|&step| situation.active[step]))
    }

    /// All transitions that can be cleared are, at once; a step that is both left and entered stays active.
    /// An edge lasts for the first round only.
    fn settle(&self, mut situation: Situation, inputs: &[bool], mut edge: Option<InputEdge>) -> Result<Situation> {
        let mut passed = IndexSet::new();
        loop {
            let cleared = self
                .validated(&situation)
                .filter(|&index| Self::holds(&self.conditions[index], &situation, inputs, edge));
            let cleared = cleared.map(|index| &self.chart.transitions[index]).collect_vec();
            let mut active = situation.active.clone();
            cleared.iter().flat_map(|transition| &transition.from).for_each(|&step| active[step] = false);
            cleared.iter().flat_map(|transition| &transition.to).for_each(|&step| active[step] = true);
            if edge.take().is_none() && active == situation.active {
                return Ok(situation);
            }
            situation = self.moved(&situation, active)?;
            let (position, is_new) = passed.insert_full(situation.clone());
            if position > CHART_TRANSIENT {
                let error = Diagnostic::limit(format!(
                    "the chart passed the limit of {CHART_TRANSIENT} situations in one tick"
                ));
                return Err(error.at(&self.chart.place).help("let a condition on the way wait for an edge").into());
            }
            if !is_new {
                let cycle = passed
                    .iter()
                    .skip(position)
                    .take(12)
                    .chain([&situation])
                    .map(|situation| self.describe(situation))
                    .join(" -> ");
                let high = inputs
                    .iter()
                    .positions(|&high| high)
                    .map(|input| quoted(&self.signals.inputs[input].name))
                    .join(" ");
                return Err(Diagnostic::error("the chart never reaches a stable situation")
                    .at(cleared.first().map(|transition| &transition.place))
                    .detail(format!("it runs round {cycle}, {}", if high.is_empty() { "with all inputs low".to_owned() } else { format!("with these inputs high: {high}") }))
                    .help("let one condition of the cycle wait for an edge, or add a plant element that rules these inputs out")
                    .rejected());
            }
        }
    }

    /// The situation with these steps active, after the stored actions of those entered and left.
    fn moved(&self, before: &Situation, active: Vec<bool>) -> Result<Situation> {
        let mut stored = before.stored.clone();
        let due = self
            .stores
            .iter()
            .filter(|&&(step, on_exit, ..)| before.active[step] == on_exit && active[step] != on_exit)
            .collect_vec();
        for &&(step, _, output, level) in &due {
            if let Some(&&(other, ..)) = due.iter().find(|rival| rival.2 == output && rival.3 != level) {
                return Err(self.conflict(output, [step, other]));
            }
            stored[output] = level;
        }
        let waited =
            before.waited.iter().zip(&active).map(|(&ticks, &is_active)| if is_active { ticks } else { 0 }).collect();
        Ok(Situation { active, stored, waited })
    }

    fn conflict(&self, output: usize, steps: [usize; 2]) -> Failure {
        let [first, second] = steps.map(|step| &self.chart.steps[step].name);
        Diagnostic::error(format!(
            "steps `{first}` and `{second}` set and reset `{}` at the same moment",
            self.signals.outputs[output].name
        ))
        .at(&self.chart.place)
        .help("move one of the actions to another step")
        .rejected()
    }

    /// The level that the chart wants for each output.
    pub fn orders(&self, situation: &Situation, inputs: &[bool]) -> Vec<bool> {
        let mut orders = situation.stored.clone();
        for (step, output, condition) in &self.continuous {
            orders[*output] |= situation.active[*step] && Self::holds(condition, situation, inputs, None);
        }
        orders
    }

    pub fn steps(&self, situation: &Situation) -> Vec<&'a str> {
        situation
            .active
            .iter()
            .positions(|&is_active| is_active)
            .map(|step| self.chart.steps[step].name.as_str())
            .collect()
    }

    pub fn describe(&self, situation: &Situation) -> String {
        format!("{{{}}}", self.steps(situation).into_iter().map(quoted).format(", "))
    }

    /// The size of the graph of stable situations, with any input free to change. `None` if that takes too long.
    pub fn stable_situations(&self, inputs: Vec<bool>) -> Option<(usize, usize)> {
        const MAX_VISITS: usize = 200_000;
        let (mut seen, mut arcs) = (IndexSet::from([(self.start(&inputs).ok()?, inputs)]), IndexSet::new());
        for number in 0..MAX_VISITS {
            let Some((situation, inputs)) = seen.get_index(number).cloned() else {
                return Some((seen.iter().map(|(situation, _)| &situation.active).unique().count(), arcs.len()));
            };
            for edge in (0..inputs.len()).map(|input| Some((input, !inputs[input]))).chain([None]) {
                let mut changed = inputs.clone();
                edge.into_iter().for_each(|(input, level)| changed[input] = level);
                // Without a plant, some inputs that cannot occur may make the chart unstable.
                let Ok(next) = self.after(&situation, &changed, edge) else { continue };
                arcs.extend((next.active != situation.active).then(|| (situation.active.clone(), next.active.clone())));
                seen.insert((next, changed));
            }
        }
        None
    }
}
