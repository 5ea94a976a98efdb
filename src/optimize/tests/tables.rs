use std::collections::BTreeSet;
use std::fmt::Write;

use fastrand::Rng;
use proptest::prelude::*;

use super::{any_policy, clock, forms};
use crate::automata::testing::{config, model};
use crate::flow::formal::refinement::refines;
use crate::methods::{Method, Recipe};
use crate::model::StateId;
use crate::optimize::subject::Subject;
use crate::optimize::{Candidate, Goal, Style};
use crate::rtl::{Codes, Equations};
use crate::system::{Policy, System, Translation};

/// By state and inputs: the next state and two outputs, each perhaps open.
type Rows = Vec<[(Option<usize>, [Option<bool>; 2]); 4]>;

fn random_rows(seed: u64) -> (Rows, String) {
    let mut random = Rng::with_seed(seed);
    let (states, openness) = (random.usize(1..9), random.f32());
    let mut cell = || {
        let [next, first, second] =
            [states, 2, 2].map(|bound| (random.f32() > openness * 0.7).then(|| random.usize(..bound)));
        (next, [first, second].map(|level| level.map(|level| level == 1)))
    };
    let rows: Rows = (0..states).map(|_| std::array::from_fn(|_| cell())).collect();
    let mut text = ".i 2\n.o 2\n".to_owned();
    for (state, (inputs, (next, outputs))) in
        rows.iter().enumerate().flat_map(|(state, row)| row.iter().enumerate().map(move |cell| (state, cell)))
    {
        let outputs = outputs.map(|level| level.map_or("-".to_owned(), |high| u8::from(high).to_string())).concat();
        let _ = writeln!(
            text,
            "{inputs:02b} s{state} {} {outputs}",
            next.map_or("*".to_owned(), |next| format!("s{next}"))
        );
    }
    (rows, text)
}

/// Runs the equations beside the table, over every pair of state and code that can be reached.
fn obeys(rows: &Rows, equations: &Equations, codes: &Codes, policy: Policy) -> bool {
    let start = (0, codes.of(StateId::FIRST).to_owned());
    let (mut seen, mut stack) = (BTreeSet::from([start.clone()]), vec![start]);
    while let Some((state, code)) = stack.pop() {
        for (inputs, (next, outputs)) in rows[state].iter().enumerate() {
            let (entered, levels) = clock(equations, &code, &[inputs & 2 != 0, inputs & 1 != 0]);
            let wanted = outputs.map(|level| level.or((policy != Policy::Free).then_some(false)));
            let wanted = wanted.into_iter().chain((policy == Policy::Fault).then_some(Some(next.is_none())));
            if levels.iter().zip(wanted).any(|(level, wanted)| wanted == Some(!level)) {
                return false;
            }
            let pair = next.or((policy != Policy::Free).then_some(state)).map(|next| (next, entered));
            stack.extend(pair.filter(|pair| seen.insert(pair.clone())));
        }
    }
    true
}

fn translation(text: &str, policy: Policy) -> Translation {
    Recipe { policy, ..Recipe::plain(Method::Fsm) }
        .translate(&model(text), Default::default(), &mut Vec::new())
        .unwrap()
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn every_form_does_what_the_table_specifies(seed in any::<u64>(), policy in any_policy()) {
        let (rows, text) = random_rows(seed);
        let translation = translation(&text, policy);
        for Candidate { equations, codes, style, .. } in forms(&Subject::new(&translation.design, 0, None)) {
            prop_assert!(obeys(&rows, &equations.unwrap(), &codes, policy), "{style}");
        }
    }
}

#[test]
fn the_oracle_catches_a_wrong_equation() {
    let (rows, text) = random_rows(3);
    let Candidate { equations, codes, .. } =
        Subject::new(&translation(&text, Policy::Hold).design, 0, None).finalists(Goal::Area, 1).remove(0);
    let mut equations = equations.unwrap();
    equations.outputs[0] = equations.outputs[0].clone().negated();
    assert!(!obeys(&rows, &equations, &codes, Policy::Hold));
}

/// `a` and `c` differ. Merging `b` with either needs it merged with the other too.
#[test]
fn a_state_may_belong_to_two_classes() {
    let translation = translation(".i 1\n.o 1\n0 a b 0\n1 a c 0\n0 b c -\n1 b b 0\n0 c b 1\n1 c a 0\n", Policy::Free);
    assert_eq!(Subject::new(&translation.design, 0, None).tables[0].names, ["a|b", "b|c"]);
}

#[test]
fn a_style_is_read_as_it_is_written() {
    for text in [
        "cases",
        "table",
        "parts 3",
        "exact 1",
        "grouped 0 rewired 6 4",
        "parts 1 if legal rewired 9 8 kept",
        "rules rewired 2 8",
    ] {
        assert_eq!(Style::parse(text).unwrap().to_string(), text);
    }
    for text in [
        "",
        "parts",
        "table 0",
        "cases rewired 1 1",
        "exact 0 rewired 1000 4",
        "rules if moving",
        "exact 0 kept",
        "exact 0 rewired 2",
        "exact -1",
    ] {
        assert_eq!(Style::parse(text), None);
    }
}

/// The proof against the model shares no code with the optimiser, so each checks the other.
#[test]
fn the_proof_of_refinement_agrees_with_the_oracle_on_planted_faults() {
    let mut verdicts = BTreeSet::new();
    for (seed, policy) in (0..150).flat_map(|seed| [(seed, Policy::Free), (seed, Policy::Hold)]) {
        let ((rows, text), mut random) = (random_rows(seed), Rng::with_seed(seed));
        let design = translation(&text, policy).design;
        let mut faulty = design.with_machines(design.machines.clone());
        let states = &mut faulty.machines[0].states;
        let [source, target] = [(); 2].map(|()| random.usize(..states.len()));
        let Some(step) = states[source].steps.first_mut() else { continue };
        step.target = StateId::new(target);
        // Under `hold` the equations are exactly the faulty machine.
        let exact = System { policy: Policy::Hold, ..faulty.with_machines(faulty.machines.clone()) };
        let Candidate { equations, codes, .. } = Subject::new(&exact, 0, None).finalists(Goal::Area, 0).remove(0);
        let (is_right, is_proven) =
            (obeys(&rows, &equations.unwrap(), &codes, policy), refines(&design, &faulty).is_some());
        // A fault that leads to a state with more open entries may still happen to be built right.
        assert!(is_proven == is_right || (is_right && policy == Policy::Free), "{text}");
        verdicts.insert(is_proven);
    }
    assert_eq!(verdicts.len(), 2);
}
