//! Looks up the names of a chart, and checks its types.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::hierarchy::Hierarchy;
use super::program::{Order, Program, Store, Temporal, TemporalKind, Transition};
use crate::diagnostic::{Diagnostic, Place, Result, suggest};
use crate::limits::fixed::DATA_MAGNITUDE;
use crate::methods::common::registers::{HARD_ARITHMETIC, Registers};
use crate::model::Bundle;
use crate::model::chart::{Action, ActionKind, Chart, Moment};
use crate::model::condition::{Atom, Condition, Span, Timing};
use crate::model::data::Scope;
use crate::model::extended::{Domain, Variable};
use crate::model::signals::advice_on_word;
use crate::model::signals::{Signals, split_edge};
use crate::system::rules::{Formula, Read};

type Checked<T> = std::result::Result<T, Diagnostic>;

fn error<T>(message: String, place: &Place, help: &str) -> Checked<T> {
    Err(Diagnostic::error(message).at(place).help(help))
}

/// Every cell as a variable, so that the type checker knows it by its name.
struct Cells<'a> {
    chart: &'a Chart,
    signals: &'a Signals,
    ports: Vec<Bundle>,
    variables: Vec<Variable>,
    /// The cells that actions can store, and those of the delays and edges.
    targets: FxHashMap<String, usize>,
    temporals: indexmap::IndexMap<String, Timing>,
}

struct Resolver<'a> {
    cells: &'a Cells<'a>,
    hierarchy: &'a Hierarchy,
    scope: Scope<'a>,
    registers: Registers,
}

pub fn program<'a>(chart: &'a Chart, signals: &'a Signals) -> Result<Program<'a>> {
    let (hierarchy, cells) = (Hierarchy::new(chart)?, Cells::new(chart, signals)?);
    let mut registers = Registers::default();
    for (number, variable) in cells.variables.iter().enumerate() {
        registers.add_variable(number, variable);
    }
    for (step, &is_initial) in hierarchy.initial.iter().enumerate() {
        registers.list[step].reset = is_initial.into();
    }
    let resolver = Resolver {
        cells: &cells,
        hierarchy: &hierarchy,
        scope: Scope::over_signals(&cells.variables, signals),
        registers,
    };

    let first_temporal = cells.variables.len() - cells.temporals.len();
    let own = cells.temporals.values().zip(&cells.variables[first_temporal..]);
    let temporals = own.map(|(timing, variable)| resolver.temporal(timing, &variable.place)).try_collect()?;
    let mut transitions = Vec::new();
    for transition in &chart.transitions {
        transitions.push(Transition {
            from: transition.from.iter().map(|&step| hierarchy.exit(step)).sorted().dedup().collect(),
            to: transition.to.iter().map(|&step| hierarchy.entry(step)).sorted().dedup().collect(),
            condition: resolver.condition(&transition.condition, &transition.place)?,
        });
    }
    let stores = chart.steps.iter().map(|step| resolver.stores(&step.actions)).try_collect()?;
    let orders = resolver.orders()?;

    let cells = resolver.registers.list;
    Ok(Program { chart, signals, cells, hierarchy, transitions, stores, orders, first_temporal, temporals })
}

/// A name with a sign is the edge of that name.
fn timing_of(atom: &Atom) -> Option<Timing> {
    let edge = |(name, rises)| Timing::Edge { subject: Condition::Leaf(Atom::plain(name, &atom.place)), rises };
    atom.timing.as_deref().cloned().or_else(|| split_edge(&atom.name).map(edge))
}

fn atoms(condition: &Condition) -> Vec<Atom> {
    let mut atoms = Vec::new();
    condition.for_each_leaf(&mut |atom| atoms.push(atom.clone()));
    atoms
}

fn first_edge(condition: &Condition) -> Option<Atom> {
    atoms(condition).into_iter().find(|atom| matches!(timing_of(atom), Some(Timing::Edge { .. })))
}

impl<'a> Cells<'a> {
    fn new(chart: &'a Chart, signals: &'a Signals) -> Checked<Self> {
        let (targets, temporals) = Default::default();
        let mut cells =
            Self { chart, signals, ports: signals.output_bundles(), variables: Vec::new(), targets, temporals };
        for step in &chart.steps {
            cells.add(format!("X{}", step.name), None, &chart.place);
        }
        for variable in &chart.variables {
            if cells.ports.iter().any(|port| port.name == variable.name) {
                let message = format!("`{}` is both a variable and an output", variable.name);
                return error(
                    message,
                    &variable.place,
                    "keep the output: actions can store it, and conditions read it",
                );
            }
            cells.targets.insert(variable.name.clone(), cells.variables.len());
            cells.variables.push(variable.clone());
        }

        // An output without continuous actions is a variable, even if nothing stores it.
        let actions = || chart.steps.iter().flat_map(|step| &step.actions);
        let continuous = actions()
            .filter(|action| matches!(action.kind, ActionKind::Continuous(_)))
            .counts_by(|action| &action.output);
        for port in
            cells.ports.clone().into_iter().filter(|port| port.is_vector || !continuous.contains_key(&port.name))
        {
            cells.targets.insert(port.name.clone(), cells.variables.len());
            cells.add(port.name.clone(), port.is_vector.then(|| port.width()), &chart.place);
        }

        for action in actions() {
            match &action.kind {
                ActionKind::Continuous(condition) => {
                    condition.iter().try_for_each(|condition| cells.scan(condition))?
                }
                ActionKind::Stored { value, moment: Moment::Event(event) } => {
                    cells.scan(value).and(cells.scan(event))?
                }
                ActionKind::Stored { value, .. } => cells.scan(value)?,
            }
        }
        chart.transitions.iter().try_for_each(|transition| cells.scan(&transition.condition))?;
        Ok(cells)
    }

    /// A truth value, or a number of so many bits.
    fn add(&mut self, name: String, width: Option<usize>, place: &Place) {
        let (domain, is_bool) = (Domain::Numbers(0..=(1 << width.unwrap_or(1)) - 1), width.is_none());
        self.variables.push(Variable {
            is_from_sup: false,
            start: Default::default(),
            name,
            place: place.clone(),
            domain,
            is_bool,
            initial: 0,
            marked: None,
            forbidden: None,
        });
    }

    /// Gives each delay and edge a cell, the inner ones first.
    fn scan(&mut self, condition: &Condition) -> Checked<()> {
        for atom in atoms(condition) {
            match timing_of(&atom) {
                None => self.check_name(&atom)?,
                Some(_) if self.temporals.contains_key(&atom.name) => {}
                Some(timing) => {
                    self.scan(timing.subject())?;
                    self.add(atom.name.clone(), None, &atom.place);
                    self.temporals.insert(atom.name, timing);
                }
            }
        }
        Ok(())
    }

    fn check_name(&self, Atom { name, place, .. }: &Atom) -> Checked<()> {
        let Signals { inputs, input_vectors, .. } = self.signals;
        let input_names =
            || inputs.iter().map(|input| &input.name).chain(input_vectors.iter().map(|vector| &vector.name));
        let (is_input, is_output) = (input_names().contains(name), self.ports.iter().any(|port| port.name == *name));
        let is_step = name.strip_prefix('X').is_some_and(|name| self.chart.steps.iter().any(|step| step.name == name));
        let is_value = |variable: &Variable| matches!(&variable.domain, Domain::Symbols(own) if own.iter().any(|own| own.to_string() == *name));

        if is_step && (is_input || is_output) {
            error(format!("`{name}` is both a signal and a step's variable"), place, "rename the signal")
        } else if is_step || is_input || self.targets.contains_key(name) || self.chart.variables.iter().any(is_value) {
            Ok(())
        } else if is_output {
            error(
                format!("`{name}` is an output that no action stores"),
                place,
                "test the steps that drive it, as in `X3`",
            )
        } else {
            let known = input_names().chain(self.targets.keys().sorted()).map(String::as_str);
            let remedy = "declare it on an `input` or `variable` line, or write `X3` for a step 3 of the chart";
            let help = advice_on_word(name).map_or_else(|| suggest(name, known, remedy), str::to_owned);
            error(format!("`{name}` is no input, variable or step variable"), place, &help)
        }
    }
}

impl Resolver<'_> {
    /// With each delay and edge as the plain name of its cell.
    fn flat(condition: &Condition) -> Condition {
        let plain = condition.try_map(&mut |atom| Ok::<_, ()>(Atom::plain(&atom.name, &atom.place)));
        plain.expect("no leaf fails")
    }

    /// A macro-step is active while a step of its expansion is.
    fn finished(&self, formula: Formula, place: &Place) -> Checked<Formula> {
        if !formula.has_plain_arithmetic(&self.registers.list) {
            return error(
                format!("a chart cannot compute this, because {HARD_ARITHMETIC}"),
                place,
                "divide only by constants, and only what is not negative",
            );
        }
        Ok(formula.substituted(&|&read| match read
            .register()
            .and_then(|cell| self.hierarchy.expansions.get(cell)?.as_ref())
        {
            Some(steps) => Formula::any(steps.iter().unique().map(|&step| Read::Register(step))),
            None => read.into(),
        }))
    }

    fn condition(&self, condition: &Condition, place: &Place) -> Checked<Formula> {
        self.finished(self.registers.formula(&self.scope.condition(&Self::flat(condition), place)?), place)
    }

    fn level(&self, condition: &Condition, place: &Place, what: &str) -> Checked<Formula> {
        match first_edge(condition) {
            Some(edge) => error(format!("{what} cannot use an edge"), &edge.place, "test the level"),
            None => self.condition(condition, place),
        }
    }

    fn ticks(&self, span: Span, place: &Place) -> Checked<u32> {
        let ticks = match (span, self.cells.chart.period) {
            (Span::Ticks(ticks), _) => ticks.into(),
            (Span::Microseconds(time), Some(period)) => time.div_ceil(period),
            (_, None) => {
                return error(
                    "a delay in real time needs the length of a tick".into(),
                    place,
                    "add a line such as `period 10ms` to the chart",
                );
            }
        };
        if ticks > DATA_MAGNITUDE as u64 {
            let error = Diagnostic::limit(format!("this delay passes the limit of {DATA_MAGNITUDE} ticks"));
            return Err(error.at(place).help("use a slower tick"));
        }
        Ok(ticks as u32)
    }

    fn temporal(&self, timing: &Timing, place: &Place) -> Checked<Temporal> {
        let (what, kind) = match *timing {
            Timing::Edge { rises, .. } => ("an edge", TemporalKind::Edge { rises }),
            Timing::Delay { on, off, .. } => {
                ("a delay", TemporalKind::Delay { on: self.ticks(on, place)?, off: self.ticks(off, place)? })
            }
        };
        let subject = timing.subject();
        let stem = subject.to_string().replace('!', "not_").replace('&', "and").replace('|', "or");
        Ok(Temporal { subject: self.level(subject, place, what)?, kind, stem })
    }

    fn stores(&self, actions: &[Action]) -> Checked<Vec<Store>> {
        let mut stores = Vec::new();
        for Action { output, kind, place } in actions {
            let ActionKind::Stored { value, moment } = kind else { continue };
            let Some(&cell) = self.cells.targets.get(output) else {
                self.cells.signals.output(output, place)?;
                return error(
                    format!("`{output}` has both continuous and stored actions"),
                    place,
                    "use one kind for each output",
                );
            };
            if let Some(edge) = first_edge(value) {
                return error("a stored value cannot use an edge".to_owned(), &edge.place, "put the edge after `on`");
            }

            let term = self.scope.value_for(cell, &Atom::plain(output, place), &Self::flat(value))?;
            let moment = match moment {
                Moment::Entry => Moment::Entry,
                Moment::Exit => Moment::Exit,
                Moment::Event(event) if first_edge(event).is_some() => Moment::Event(self.condition(event, place)?),
                Moment::Event(_) => {
                    return error("this event has no edge".to_owned(), place, "write `on a+`, or `on exit`");
                }
            };
            let value = self.finished(self.registers.update(cell, &term).1, place)?;
            stores.push(Store { moment, cell, value, place: place.clone() });
        }
        Ok(stores)
    }

    fn orders(&self) -> Checked<Vec<Order>> {
        let Cells { chart, signals, ports, targets, .. } = self.cells;
        let mut causes = vec![Vec::new(); signals.outputs.len()];
        for (step, own) in chart.steps.iter().enumerate() {
            for Action { output, kind, place } in &own.actions {
                let ActionKind::Continuous(condition) = kind else { continue };
                let bit = signals.outputs.iter().position(|own| own.name == *output);
                if targets.contains_key(output)
                    || bit.is_some_and(|bit| Bundle::find(&signals.output_vectors, bit).is_some())
                {
                    return error(
                        format!("`{output}` can only be stored"),
                        place,
                        &format!("write `{output} := VALUE`"),
                    );
                }
                let condition =
                    condition.as_ref().map(|own| self.level(own, place, "the condition of an action")).transpose()?;
                causes[signals.output(output, place)?]
                    .push(Formula::from(Read::Register(step)) & Formula::all(condition));
            }
        }

        let order = |port: &Bundle| {
            let cell = targets.get(&port.name).copied();
            let value =
                cell.map_or_else(|| Formula::any(causes[port.bits.start].clone()), |cell| Read::Register(cell).into());
            Order { name: port.name.clone(), outputs: port.bits.clone(), value, cell }
        };
        Ok(ports.iter().map(order).collect())
    }
}
