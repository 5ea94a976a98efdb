//! Philippot and colleagues' synthesis: the part of a Grafcet that is safe and cannot deadlock.
//!
//! `resolve` makes a `program` of the chart, and `lower` makes wires of that, in the order that `islands` gives. `analysis`
//! searches those wires for faults and deadlocks, and proves how deep they must be. `evolution` runs the program by the
//! letter of the standard: for the monitor, to confirm a cycle that `analysis` finds, and for `explicit`,
//! which has the paper's tables and its on-line synthesis.

mod analysis;
mod concurrency;
mod constraints;
pub mod evolution;
pub mod explicit;
mod hierarchy;
mod islands;
mod lower;
mod plan;
mod program;
mod resolve;
#[cfg(test)]
mod tests;
mod timers;
pub mod watch;

use itertools::Itertools;

pub use analysis::Analysis;
pub use program::Program;

use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::limits::Limits;
use crate::limits::fixed::CHART_WIRES;
use crate::methods::common::levels;
use crate::methods::common::netlist::Outline;
use crate::model::Model;
use crate::model::chart::Chart;
use crate::system::rules::{Formula, RuleUnit};
use crate::system::scan::Probe;
use crate::system::{Interface, Output, Policy, System};
use analysis::depth::{self, Laps};
use lower::Lowering;
use plan::Plan;

/// The output that is high while the outputs differ from the chart's orders.
const HELD_BACK: &str = "held_back";

pub fn program<'a>(model: &'a Model, chart: &'a Chart) -> Result<Program<'a>> {
    levels::refuse_plain_events(model, &[])?;
    if let Some(output) = model.signals.outputs.iter().find(|output| output.name.eq_ignore_ascii_case(HELD_BACK)) {
        let error = Diagnostic::error(format!("the method adds an output `{HELD_BACK}` of its own"));
        return Err(error.at(&model.events[output.edges[0]].place).help("rename this one").into());
    }
    resolve::program(chart, &model.signals)
}

pub fn design(
    model: &Model,
    chart: &Chart,
    policy: Policy,
    limits: Limits,
    notes: &mut Notes,
) -> Result<(System, Analysis)> {
    let program = program(model, chart)?;
    let plan = Plan::new(&program, model, limits, notes)?;
    let analysis = analysis::analyse(&plan, notes)?;
    let laps: Vec<_> = (0..plan.islands.len()).map(|island| depth::laps(&plan, island, notes)).try_collect()?;
    if policy == Policy::Fault {
        plan.guards.warn_of_unwatched_plants(notes);
    }

    let mut design = levels::ports(&model.signals, Interface::Scanned, policy);
    design.outputs.push(Output { name: HELD_BACK.to_owned(), enables: None });
    design.rule_units.push(unit(&plan, &laps, &analysis, policy)?);
    design.period = chart.period;
    Ok((design, analysis))
}

fn unit(plan: &Plan, laps: &[Laps], analysis: &Analysis, policy: Policy) -> Result<RuleUnit> {
    let (program, whole) = (plan.program, plan.whole());
    let mut lowering = Lowering::new(plan, &whole, u32::MAX);
    lowering.look();
    let is_astray = plan.guards.break_a_plant(&whole.guards, &lowering.net);
    lowering.first_round();

    for (island, laps) in plan.islands.iter().zip(laps) {
        for (number, transitions) in laps.iter().enumerate() {
            let title = if laps.len() == 1 {
                "Towards stability".to_owned()
            } else {
                format!("Towards stability, pass {}", number + 1)
            };
            lowering.lap(island, &title, |transition| transitions.contains(&transition));
            if lowering.net.wires.len() > CHART_WIRES {
                let error =
                    Diagnostic::limit(format!("the search for stability passes the limit of {CHART_WIRES} wires"));
                return Err(error
                    .at(&program.chart.place)
                    .help("let a condition on the way wait for an edge or a delay")
                    .unable());
            }
        }
    }

    lowering.finish(Some(&analysis.holds));
    let Lowering { mut net, mut cleared, .. } = lowering;
    net.heading("A macro-step is active while a step of its expansion is.");
    for (step, expansion) in program.hierarchy.expansions.iter().enumerate() {
        if let Some(steps) = expansion {
            net.set(step, Formula::any(steps.iter().unique().map(|&inner| net.get(inner))));
        }
    }

    let last_output = program.signals.outputs.len();
    let ports = program.orders.iter().map(|order| order.outputs.clone()).zip(plan.ports.iter().copied());
    let outline = Outline {
        name: program.chart.name.clone(),
        origin: "grafcet",
        step_noun: "transition",
        inputs: (0..program.signals.inputs.len()).collect(),
        outputs: ports.chain([(last_output..last_output + 1, plan.held_back)]).collect(),
        rules: Vec::new(),
        first_rules: Vec::new(),
        open: is_astray & (policy == Policy::Fault),
        probes: (0..program.transitions.len())
            .map(|number| Probe {
                fires: Formula::any(cleared.remove(&number).unwrap_or_default()),
                label: program.describe_transition(number),
            })
            .collect(),
        shown: (0..program.step_count() + program.chart.variables.len()).collect(),
        counters: plan.memories.iter().flat_map(|memory| memory.counters()).collect(),
    };
    Ok(net.into_unit(outline))
}
