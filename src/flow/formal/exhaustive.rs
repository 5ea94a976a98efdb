//! Holds optimised machines to the model's by listing every pair of states that the two reach together.
//!
//! An untimed design under `free` is optimised for its closed loop, which is small enough to list and whose
//! invariant a bit-level prover can take very long to find.

use indexmap::IndexMap;
use itertools::Itertools;

use crate::flow::outcome::{Outcome, Verdict};
use crate::machine::{Design, Policy, Promise};
use crate::sim::{Cycle, Simulator};

const MAX_PAIRS: usize = 400_000;

/// `None` if the design is of another kind, or reaches too many states.
pub fn compare(name: &str, original: &Design, optimised: &Design) -> Option<Outcome> {
    (original.promise == Promise::OneAtATime && original.policy == Policy::Free).then_some(())?;
    let (mut model, mut built) = (Simulator::new(original), Simulator::new(optimised));
    let mut pairs = IndexMap::<_, Option<(usize, usize)>, rustc_hash::FxBuildHasher>::default();
    pairs.insert([model.states(), built.states()].concat(), None);
    for number in 0..MAX_PAIRS {
        let Some((pair, _)) = pairs.get_index(number) else {
            return Some(Outcome::new(
                name,
                Verdict::Passed,
                format!("proven for every specified input sequence, over {number} pairs of states"),
            ));
        };
        let pair = pair.clone();
        let (ours, theirs) = pair.split_at(original.machines.len());
        let failure = |pairs: &IndexMap<_, Option<(usize, usize)>, _>, what: String| {
            let way = crate::model::way_to(number, |number| pairs[number])
                .into_iter()
                .map(|input| &original.inputs[input].name);
            Some(Outcome::failed(name, format!("{what} after the events `{}`", way.format(" "))))
        };
        model.set_states(ours);
        built.set_states(theirs);
        if let Some(output) = model.outputs().iter().zip(built.outputs()).position(|(a, b)| *a != b) {
            return failure(
                &pairs,
                format!("the enable of `{}` differs from the model", original.outputs[output].name),
            );
        }
        for input in 0..original.inputs.len() {
            let cycle = Cycle::tick(vec![input]);
            model.set_states(ours);
            built.set_states(theirs);
            if model.clock_watched(&cycle, |_, _, _| {}) {
                if !built.clock_watched(&cycle, |_, _, _| {}) {
                    return failure(
                        &pairs,
                        format!("the optimised machines leave `{}` open", original.inputs[input].name),
                    );
                }
                pairs.entry([model.states(), built.states()].concat()).or_insert(Some((number, input)));
            }
        }
    }
    None
}
