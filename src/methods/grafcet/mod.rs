//! Philippot and colleagues' synthesis: the part of a Grafcet that is safe and cannot deadlock.
//!
//! `evolution` runs the chart, `region` intersects it with the supervisor, and `choice` picks what to
//! send in each region. Off-line that is done once for all regions, and `online` does it for a window.

mod choice;
mod corrections;
mod evolution;
pub mod online;
mod region;
#[cfg(test)]
mod tests;

use biodivine_lib_bdd::BddVariableSet;
use indexmap::IndexSet;
use itertools::Itertools;

pub use corrections::Correction;
pub use region::Intersection;

use crate::diagnostic::{Diagnostic, Notes, Result, count};
use crate::limits::Limits;
use crate::methods::common::Stage;
use crate::methods::common::levels::{self, Sketch};
use crate::model::chart::ActionKind;
use crate::model::{EventId, Role, quoted, way_to};
use crate::system::{Interface, Output, Policy, System, cube};
use choice::Choice;
use region::{Entry, Regions, Rest};

/// The output that is high while the outputs differ from the chart's orders.
const HELD_BACK: &str = "held_back";

/// The off-line result.
pub struct Optimal<'a> {
    pub intersection: &'a Intersection<'a>,
    regions: Regions,
    choices: Vec<Choice>,
    /// The regions that the controller reaches, nearest first, each with the one before it and the edge from there.
    reached: indexmap::IndexMap<usize, Option<(usize, Option<EventId>)>>,
}

/// One state of the optimal controller, as the paper's figure 6 shows it.
#[derive(serde::Serialize)]
pub struct Orders<'a> {
    pub steps: Vec<&'a str>,
    pub inputs: Vec<&'a str>,
    pub sent: Vec<&'a str>,
    pub prohibited: Vec<&'a str>,
    /// Orders that the chart has withdrawn and that must go on.
    pub maintained: Vec<&'a str>,
}

impl<'a> Optimal<'a> {
    pub fn new(intersection: &'a Intersection<'a>, notes: &mut Notes) -> Result<Self> {
        let regions = intersection.window(intersection.start()?, usize::MAX, Regions::default())?.0;
        let choices = choice::choose(&regions);
        let mut optimal = Self { intersection, regions, choices, reached: [(0, None)].into() };
        for number in 0.. {
            let Some((&region, _)) = optimal.reached.get_index(number) else { break };
            for (event, entry) in &optimal.regions[region].rests[optimal.choices[region].rest].exits {
                let next = optimal.regions.get_index_of(entry).expect("off-line, every region is developed");
                optimal.reached.entry(next).or_insert(Some((region, *event)));
            }
        }
        optimal.report(notes)?;
        Ok(optimal)
    }

    fn rest(&self, region: usize) -> (&Entry, &Rest) {
        let (entry, found) = self.regions.get_index(region).expect("regions are numbered from 0");
        (entry, &found.rests[self.choices[region].rest])
    }

    /// "after `a+ b-`": the input changes on a shortest way to a region.
    fn when(&self, region: usize) -> String {
        let way = way_to(region, |region| self.reached[&region]);
        self.intersection.model.events.after(&way.into_iter().flatten().collect_vec())
    }

    fn report(&self, notes: &mut Notes) -> Result<()> {
        let corrections = self.corrections();
        let explained =
            |lead: Diagnostic| corrections.iter().take(20).map(Correction::to_string).fold(lead, Diagnostic::detail);
        let place = |region| {
            format!("{}, in {}", self.when(region), self.intersection.chart.describe(&self.rest(region).0.situation))
        };
        if let Some(&region) = self.reached.keys().find(|&&region| self.rest(region).1.is_blocking) {
            let error = Diagnostic::error("no controller avoids a deadlock")
                .detail(format!("{}, no input can change any more", place(region)));
            return Err(explained(error)
                .help("give the step an order that the constraints allow and that moves the plant")
                .rejected());
        }
        if !corrections.is_empty() {
            notes.push(explained(Diagnostic::note(format!(
                "the chart needed {}",
                count(corrections.len(), "correction")
            ))));
        }
        let chart = self.intersection.chart.chart;
        let is_ever_active =
            |step: usize| self.reached.keys().any(|&region| self.rest(region).0.situation.active[step]);
        let acts = |step: &crate::model::chart::Step| {
            step.actions.iter().any(|action| matches!(action.kind, ActionKind::Continuous(_)))
        };
        let idle = chart
            .steps
            .iter()
            .enumerate()
            .filter(|&(number, step)| acts(step) && !is_ever_active(number))
            .map(|(_, step)| quoted(&step.name))
            .join(" ");
        if !idle.is_empty() {
            notes.push(
                Diagnostic::warning(format!(
                    "no stable situation has these steps, so their actions never happen: {idle}"
                ))
                .at(&chart.place),
            );
        }
        let stalled =
            choice::stalled(&self.regions, &self.choices.iter().map(|choice| choice.rest).collect_vec(), |_| true);
        if let Some(&region) = self.reached.keys().find(|&&region| stalled[region]) {
            let warning = Diagnostic::warning("the chart can stall")
                .detail(format!("{}, no transition can ever be cleared again", place(region)));
            notes.push(
                warning.help("the outputs stay safe; change the chart so that it waits only for what can happen"),
            );
        }
        Ok(())
    }

    /// Regions that differ only in how they were entered are one state.
    fn states(&self) -> IndexSet<Entry> {
        self.reached.keys().map(|&region| self.settled(region)).collect()
    }

    fn settled(&self, region: usize) -> Entry {
        let (entry, rest) = self.rest(region);
        Entry { supervisor: rest.supervisor, outputs: rest.outputs.clone(), ..entry.clone() }
    }

    pub fn orders(&self) -> Vec<Orders<'a>> {
        self.states().iter().map(|state| self.intersection.orders(state)).collect()
    }

    pub fn design(&self, policy: Policy) -> Result<System> {
        let (model, chart) = (self.intersection.model, &self.intersection.chart);
        let (signals, edges) = (&model.signals, &self.intersection.edges);
        let variables = BddVariableSet::new_anonymous(signals.inputs.len() as u16);
        let mut first_regions = rustc_hash::FxHashMap::default();
        self.reached.keys().for_each(|&region| _ = first_regions.entry(self.settled(region)).or_insert(region));
        let state_of = |entry: &Entry| first_regions[&self.settled(self.regions.get_index_of(entry).unwrap_or(0))];
        let ports = (signals.inputs.len(), signals.outputs.len() + 1);
        let machine = levels::explore((&chart.chart.name, "grafcet"), ports, 0, |&region| {
            let (entry, rest) = self.rest(region);
            let steady = cube(&variables, entry.inputs.iter().copied().enumerate());
            let steps = rest.exits.iter().map(|(event, next)| {
                match event.and_then(|event| Some((event, edges[event.index()]?))) {
                    Some((event, (_, input, level))) => {
                        (cube(&variables, [(input, level)]), state_of(next), model.events.spell(&[event]))
                    }
                    None => (steady.clone(), state_of(next), "a tick of a delay".to_owned()),
                }
            });
            let orders = self.intersection.orders(&self.settled(region));
            let steps_named = orders
                .steps
                .iter()
                .map(|step| format!("X{step}"))
                .chain(entry.situation.waited.iter().filter(|&&ticks| ticks > 0).map(|ticks| format!("t{ticks}")));
            let name = steps_named.chain(orders.inputs.iter().map(|&input| input.to_owned())).join(".");
            let is_holding = !(orders.prohibited.is_empty() && orders.maintained.is_empty());
            Ok(Sketch {
                name: if name.is_empty() { "empty".to_owned() } else { name },
                high: rest.outputs.iter().copied().chain([is_holding]).positions(|high| high).collect(),
                steps: steps.chain([(steady.clone(), region, "no change".to_owned())]).collect(),
            })
        })?;
        let mut design = levels::design(signals, machine, Interface::RegisteredLevels, policy);
        design.outputs.push(Output { name: HELD_BACK.to_owned(), enables: None });
        Ok(design)
    }

    /// The paper's Tables 2 and 3.
    pub fn stages(&self, limits: Limits) -> Vec<Stage> {
        let Intersection { model, supervisor, chart, .. } = self.intersection;
        let size = chart.stable_situations(self.intersection.first_inputs());
        let sync = self.regions.iter().flat_map(|(entry, region)| {
            region.rests.iter().map(move |rest| ((rest.supervisor, &entry.situation, &entry.inputs), rest))
        });
        let sync: rustc_hash::FxHashMap<_, _> = sync.collect();
        let region_count = sync.keys().map(|(_, situation, inputs)| (situation, inputs)).unique().count();
        let exits = self
            .reached
            .keys()
            .unique_by(|&&region| self.settled(region))
            .map(|&region| self.rest(region).1.exits.len());
        vec![
            Stage {
                name: "situations",
                states: size.map(|size| size.0),
                transitions: size.map(|size| size.1),
                note: String::new(),
            },
            levels::product_stage("plant", model, Role::Plant, limits),
            levels::product_stage("specs", model, Role::Spec, limits),
            Stage::of_graph("supervisor", &supervisor.graph),
            Stage {
                note: format!("in {}", count(region_count, "region")),
                ..Stage::new(
                    "intersection",
                    sync.len(),
                    sync.values().map(|rest| rest.exits.len() + rest.inner_edges).sum(),
                )
            },
            Stage::new("controller", self.states().len(), exits.sum()),
        ]
    }

    /// Whether a window of this size always picks an order that is as safe as the off-line one.
    fn is_safe_with(&self, size: usize, budget: &mut usize) -> Option<bool> {
        let (mut seen, mut window) = (IndexSet::from([0]), Regions::default());
        for number in 0.. {
            let Some(&region) = seen.get_index(number) else { break };
            let (entry, found) = self.regions.get_index(region)?;
            window = self.intersection.window(entry.clone(), size, window).ok()?.0;
            *budget = budget.checked_sub(window.len())?;
            let rest = choice::choose(&window)[0].rest;
            if self.choices[region].grades[rest] < self.choices[region].grade() {
                return Some(false);
            }
            seen.extend(found.rests[rest].exits.iter().filter_map(|(_, next)| self.regions.get_index_of(next)));
        }
        Some(true)
    }

    /// `None` if finding it takes too long.
    pub fn smallest_safe_window(&self) -> Option<usize> {
        let mut budget = 2_000_000;
        (1..).find_map(|size| {
            self.is_safe_with(size, &mut budget).map_or(Some(None), |is_safe| is_safe.then_some(Some(size)))
        })?
    }
}
