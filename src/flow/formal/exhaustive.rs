//! Holds optimised machines to the model's by listing every pair of states that the two reach in the closed loop.
//!
//! Under `free` a design is optimised for its closed loop, whose invariant a bit-level prover can take very long to find.

use indexmap::IndexMap;
use itertools::Itertools;

use super::against_model::Finding;
use crate::diagnostic::count;
use crate::model::way_to;
use crate::sim::{Cycle, Simulator};
use crate::system::{Promise, System, Ticks, Translation};

const MAX_PAIRS: usize = 400_000;

/// What a proof in the closed loop is about.
pub fn sequences(design: &System) -> &'static str {
    if design.promise == Promise::Nothing { "input sequence that the plants allow" } else { "specified input sequence" }
}

/// `None` if the design is of another kind, or reaches too many states.
pub fn compare(modelled: &Translation, optimised: &System) -> Option<Finding> {
    let original = &modelled.design;
    let Ticks { patterns, moves } = modelled.bounding_loop()?.ticks(original)?;
    let is_timed = original.promise == Promise::Nothing;
    let spell = |pattern: u32| {
        let events = patterns[pattern as usize].iter().map(|&input| original.inputs[input].name.as_str());
        events.chain(is_timed.then_some("tick")).join(" ")
    };

    let (mut model, mut built) = (Simulator::new(original), Simulator::new(optimised));
    let mut pairs = IndexMap::<_, Option<(usize, u32)>, rustc_hash::FxBuildHasher>::default();
    pairs.insert((0, [model.states(), built.states()].concat()), None);
    for number in 0..MAX_PAIRS {
        let Some(((place, pair), _)) = pairs.get_index(number) else {
            let message = format!("proven for every {}, over {} of states", sequences(original), count(number, "pair"));
            return Some(Finding::Proven(message));
        };

        let (moves, pair) = (&moves[*place as usize], pair.clone());
        let (ours, theirs) = pair.split_at(original.machines.len());
        let failure = |pairs: &IndexMap<_, Option<(usize, u32)>, _>, what: String| {
            let way = way_to(number, |number| pairs[number]).into_iter().map(spell).join(" ");
            Some(Finding::Refuted(format!("{what} after the events `{way}`")))
        };

        model.set_states(ours);
        built.set_states(theirs);
        if let Some(output) = model.outputs().iter().zip(built.outputs()).position(|(a, b)| *a != b) {
            return failure(
                &pairs,
                format!("the enable of `{}` differs from the model", original.outputs[output].name),
            );
        }

        for &(pattern, target) in moves {
            let cycle = Cycle::tick(patterns[pattern as usize].clone());
            model.set_states(ours);
            built.set_states(theirs);
            model.clock(&cycle);
            if !built.clock_watched(&cycle, |_, _, _| {}) {
                return failure(&pairs, format!("the optimised machines leave `{}` open", spell(pattern)));
            }
            pairs.entry((target, [model.states(), built.states()].concat())).or_insert(Some((number, pattern)));
        }
    }
    None
}
