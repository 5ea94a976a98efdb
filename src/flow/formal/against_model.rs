//! Holds an optimised design's machines to those of its model, with no outside tool.

use super::{all_inputs, exhaustive, refinement};
use crate::diagnostic::count;
use crate::sim::walk::{self, WalkOptions};
use crate::sim::{Cycle, Simulator, trace};
use crate::system::{Joint, Policy, System, Translation, holds};

const WALK: WalkOptions = WalkOptions { ticks: 20_000, seed: 1, disturb: true };

pub enum Finding {
    Proven(String),
    Refuted(String),
    Open,
}

pub fn compare(modelled: &Translation, optimised: &System) -> Finding {
    if let Some(pairs) = refinement::refines(&modelled.design, optimised) {
        return Finding::Proven(format!(
            "proven for {}, over {} of states",
            all_inputs(&modelled.design),
            count(pairs, "pair")
        ));
    }
    let finding = exhaustive::compare(modelled, optimised).or_else(|| compare_on_diagrams(modelled, optimised));
    finding.unwrap_or_else(|| compare_on_a_walk(modelled, optimised))
}

/// Both sets of machines run beside the closed loop. `None` if there is none, or its diagrams grow too large.
pub fn compare_on_diagrams(modelled: &Translation, optimised: &System) -> Option<Finding> {
    let (design, count) = (&modelled.design, optimised.machines.len());
    let machines: Vec<_> = design.machines.iter().chain(&optimised.machines).collect();
    modelled.bounding_loop()?.with_machines(design, &machines, Joint::fixed_limits(), |joint| {
        if let Some(when) = joint.when(&joint.any((count..2 * count).map(|built| joint.is_lost(built)))) {
            return Finding::Refuted(format!("the optimised machines have left a step open {when}"));
        }
        for (number, output) in design.outputs.iter().enumerate() {
            let [wanted, given] =
                [0, count].map(|first| joint.any((first..first + count).map(|own| joint.disables(own, number))));
            if let Some(when) = joint.when(&(&wanted ^ &given)) {
                return Finding::Refuted(format!("the enable of `{}` differs from the model {when}", output.name));
            }
        }
        Finding::Proven(format!("proven for every {}, over {} states", exhaustive::sequences(design), joint.count()))
    })
}

/// This can refute, but never prove.
fn compare_on_a_walk(modelled: &Translation, optimised: &System) -> Finding {
    let stimulus = walk::generate(modelled, WALK, &mut Vec::new());
    let (mut model, mut built) = (Simulator::new(&modelled.design), Simulator::new(optimised));

    for (number, cycle) in stimulus.cycles().iter().enumerate() {
        let (wanted, given) = (model.observed(&cycle.raised), built.observed(&cycle.raised));
        let wrong =
            (0..wanted.len()).find(|&output| wanted[output] != given[output] && !is_open(&model, output, cycle));
        if let Some(output) = wrong {
            let name = optimised.outputs.get(output).map_or("fault", |output| &output.name);
            let state = trace::state_text(&model);
            return Finding::Refuted(format!(
                "in the optimised machines, `{name}` differs from the model in cycle {number} of a walk, in {state}"
            ));
        }
        model.clock(cycle);
        built.clock(cycle);
    }
    Finding::Open
}

fn is_open(model: &Simulator, output: usize, cycle: &Cycle) -> bool {
    let design = model.design();
    let is_open_in = |(machine, &state): (&crate::system::Machine, _)| {
        let mut levels = machine.state(state).mealy.iter().filter(|mealy| mealy.output == output);
        levels.any(|mealy| holds(&mealy.open, |input| cycle.raised.contains(&machine.inputs[input])))
    };
    design.policy == Policy::Free && design.machines.iter().zip(model.states()).any(is_open_in)
}
