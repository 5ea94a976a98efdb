//! Every kind of synthesis against the textbook fixed point on listed states.

use std::collections::BTreeSet;

use proptest::prelude::*;

use super::*;
use crate::automata::testing::{Naive, Shape, Tuple, config, model, model_text};
use crate::diagnostic::Status;
use crate::model::EventId;

static LIMITS: std::sync::LazyLock<Limits> = std::sync::LazyLock::new(|| Limits::exactly(1 << 24, 1 << 30));
const ROLES: &[Role] = &[Role::Plant, Role::Plant, Role::Plant, Role::Spec, Role::Spec, Role::Spec];

/// The states of the product that the supremal supervisor may enter.
fn good_states(model: &Model, product: &Naive) -> BTreeSet<Tuple> {
    let plant = Naive(model.with_role(Role::Plant).collect());
    let mut good: BTreeSet<Tuple> = product.distances().into_keys().collect();
    good.retain(|tuple| product.0.iter().zip(tuple).all(|(automaton, &state)| !automaton.state(state).forbidden));
    let alphabet = product.alphabet();
    loop {
        let keeps = |tuple: &Tuple, event: EventId, set: &BTreeSet<Tuple>| {
            product.step(tuple, event).is_some_and(|next| set.contains(&next))
        };
        let mut finishing: BTreeSet<Tuple> = good.iter().filter(|tuple| product.is_marked(tuple)).cloned().collect();
        while let Some(more) = good
            .iter()
            .find(|tuple| !finishing.contains(*tuple) && alphabet.iter().any(|&event| keeps(tuple, event, &finishing)))
        {
            finishing.insert(more.clone());
        }
        finishing.retain(|tuple| {
            let can_force =
                alphabet.iter().any(|&event| model.events.is_controllable(event) && keeps(tuple, event, &good));
            let must_keep =
                |event: EventId| model.events.is_uncontrollable(event) || (event == EventId::TICK && !can_force);
            alphabet
                .iter()
                .all(|&event| !must_keep(event) || plant.step(tuple, event).is_none() || keeps(tuple, event, &good))
        });
        if finishing == good {
            return good;
        }
        good = finishing;
    }
}

/// The result must allow an event exactly where the product stays among the good states.
fn is_supremal(result: &Model, product: &Naive, good: &BTreeSet<Tuple>) -> bool {
    let closed = Naive(result.automata.iter().collect());
    Naive([&product.0[..], &closed.0].concat()).distances().into_keys().all(|mut tuple| {
        let own = tuple.split_off(product.0.len());
        let agrees = |event| {
            closed.step(&own, event).is_some() == product.step(&tuple, event).is_some_and(|next| good.contains(&next))
        };
        closed.is_marked(&own) == product.is_marked(&tuple) && product.alphabet().into_iter().all(agrees)
    })
}

/// Random models, thinned so that automata share few events, and mostly controllable so that a supervisor often exists.
fn problem_text(seed: u64, timed: bool) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let text = model_text(Shape { roles: ROLES, states: 3, events: 7, timed }, seed)
        .replace("uncontrollable e1", "controllable e1");
    let mut unknown = Vec::new();
    let lines = text.lines().filter_map(|line| {
        if line.ends_with('{') {
            unknown = (0..7).filter(|_| random.f32() < 0.45).map(|event| format!(" e{event}")).collect();
        }
        match line {
            _ if line.starts_with("alphabet") => None,
            _ if line.starts_with("marked") => Some(format!("{line} s0")),
            _ if line.starts_with("states s0 s1 s2") && random.f32() < 0.15 => Some(format!("{line}\nforbidden s2")),
            _ => (!line.contains("->") || !unknown.iter().any(|event| line.ends_with(event))).then(|| line.to_owned()),
        }
    });
    lines.collect_vec().join("\n")
}

/// Machines that work in a cycle, and buffers between random events: the stuff of deadlocks.
fn factory_text(seed: u64) -> String {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut text = "controllable e0 e1 e3 e4 e6 e7\nuncontrollable e2 e5 e8\n".to_owned();
    for plant in 0..3 {
        let cycle = (0..3).map(|step| format!("{step} -> {} : e{}\n", (step + 1) % 3, 3 * plant + step)).join("");
        text += &format!("plant P{plant} {{\ninitial 0\nmarked 0\n{cycle}}}\n");
    }
    for spec in 0..3 {
        let [a, b] = [0, 1].map(|offset| 3 * ((spec + offset) % 3));
        let [take_a, take_b] = [a + usize::from(random.u8(..5) == 0), b + usize::from(random.u8(..5) > 0)];
        text += &format!(
            "spec S{spec} {{\ninitial 0\nmarked 0\n0 -> 1 : e{take_a}, e{take_b}\n1 -> 0 : e{}, e{}\n}}\n",
            a + 2,
            b + 2
        );
    }
    text
}

proptest! {
    #![proptest_config(config(1200))]

    #[test]
    fn every_option_gives_the_supremal_behaviour(seed: u64, timed: bool) {
        let model = model(&if seed.is_multiple_of(8) { factory_text(seed) } else { problem_text(seed, timed) });
        let product = Naive(model.automata.iter().collect());
        let good = good_states(&model, &product);
        for bits in 0..8 {
            let options = Options { modular: bits & 1 != 0, minimize: bits & 2 != 0, reduce: bits & 4 != 0, limits: *LIMITS };
            match synthesize(&model, options, &mut Vec::new()) {
                Ok(result) => prop_assert!(good.contains(&product.initial()) && is_supremal(&result, &product, &good), "options {bits}"),
                Err(failure) => prop_assert!(failure.status == Status::Rejected && !good.contains(&product.initial()), "options {bits}: {failure}"),
            }
        }
    }
}

#[test]
fn the_random_problems_include_conflicts_and_hopeless_ones() {
    let outcomes = (0..200).flat_map(|seed| [problem_text(seed, false), factory_text(seed)]).map(|text| {
        let mut notes = Vec::new();
        let outcome = synthesize(
            &model(&text),
            Options { modular: true, minimize: false, reduce: false, limits: *LIMITS },
            &mut notes,
        );
        outcome.ok().map(|_| notes.iter().any(|note| note.message().contains("conflict")))
    });
    let counts = outcomes.counts();
    assert!([None, Some(true), Some(false)].iter().all(|outcome| counts[outcome] > 20), "{counts:?}");
}

#[test]
fn the_check_of_a_reduced_supervisor_catches_a_wrong_one() {
    let model = model(
        "controllable a\nuncontrollable b\nplant P {\ninitial 0\n0 -> 1 : a\n1 -> 0 : b\n}
         supervisor Once {\ninitial 0\nmarked 2\n0 -> 1 : a\n1 -> 2 : b\n}
         supervisor Right {\ninitial 0\nmarked 1\n0 -> 0 : a\n0 -> 1 : b\n}
         supervisor AllowsMore {\ninitial 0\nmarked 1\n0 -> 0 : a\n0 -> 1 : b\n1 -> 1 : a\n}
         supervisor AllowsLess {\ninitial 0\nstates 1\nmarked 1\nalphabet b\n0 -> 0 : a\n}
         supervisor MarksMore {\ninitial 0\n0 -> 0 : a\n0 -> 1 : b\n}",
    );
    let acts_alike = |reduced| {
        reduce::acts_alike(&model.automata[1], reduced, &model.automata[..1], model.events.len(), *LIMITS).unwrap()
    };
    assert_eq!(model.automata[2..].iter().map(acts_alike).collect_vec(), [true, false, false, false]);
}
