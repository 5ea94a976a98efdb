//! Holds an optimised design's machines to those of its model, with no outside tool.

use super::{all_inputs, exhaustive, refinement};
use crate::diagnostic::count;
use crate::sim::walk::{self, WalkOptions};
use crate::sim::{Cycle, Simulator, trace};
use crate::system::{Policy, System, Translation, holds};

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
    exhaustive::compare(modelled, optimised).unwrap_or_else(|| compare_on_a_walk(modelled, optimised))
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
