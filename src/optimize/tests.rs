use std::collections::BTreeSet;
use std::fmt::Write;

use biodivine_lib_bdd::BddVariableSet;
use fastrand::Rng;
use proptest::prelude::*;

use super::*;
use crate::automata::testing::{config, model};
use crate::machine::holds;
use crate::model::StateId;
use crate::translate::{Method, Recipe};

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
    let (start, variables) = ((0, codes.of(StateId::FIRST).to_owned()), BddVariableSet::new_anonymous(2));
    let (mut seen, mut stack) = (BTreeSet::from([start.clone()]), vec![start]);
    while let Some((state, code)) = stack.pop() {
        for (inputs, (next, outputs)) in rows[state].iter().enumerate() {
            let level =
                |expr| holds(&logic::value(expr, &code, &[], &variables), |input| inputs >> (1 - input) & 1 == 1);
            let wanted = outputs.map(|level| level.or((policy == Policy::Hold).then_some(false)));
            if equations.outputs.iter().zip(wanted).any(|(expr, wanted)| wanted == Some(!level(expr))) {
                return false;
            }
            let pair = next
                .or((policy == Policy::Hold).then_some(state))
                .map(|next| (next, equations.next.iter().map(|bit| u8::from(level(bit))).join("")));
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
    fn every_finalist_does_what_the_table_specifies(seed: u64, is_free: bool) {
        let ((rows, text), policy) = (random_rows(seed), if is_free { Policy::Free } else { Policy::Hold });
        let translation = translation(&text, policy);
        for candidate in Subject::new(&translation.design, 0, None).finalists(1) {
            prop_assert!(candidate.equations.is_none_or(|equations| obeys(&rows, &equations, &candidate.codes, policy)));
        }
    }
}

#[test]
fn the_oracle_catches_a_wrong_equation() {
    let (rows, text) = random_rows(3);
    let Candidate { equations, codes, .. } =
        Subject::new(&translation(&text, Policy::Hold).design, 0, None).finalists(1).remove(0);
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
