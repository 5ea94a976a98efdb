use std::collections::BTreeSet;

use itertools::Itertools;
use proptest::prelude::*;

use super::{clock, forms};
use crate::automata::testing::{Naive, Shape, config, model, model_text};
use crate::methods::{Structure, translate};
use crate::model::{EventId, Role, StateId};
use crate::optimize::subject::Subject;
use crate::optimize::{Candidate, Options, Style, optimize};
use crate::system::{Machine, Policy, Translation, event_of, input_of};

/// One machine that is the product of three automata.
fn product(seed: u64, policy: Policy) -> Translation {
    let shape = Shape { roles: &[Role::Supervisor; 3], states: 3, events: 5, timed: false };
    translate(&model(&model_text(shape, seed)), Structure::Central, policy, &mut Vec::new()).unwrap()
}

fn patterns(count: usize) -> impl Iterator<Item = Vec<bool>> {
    (0..1_usize << count).map(move |pattern| (0..count).map(|bit| pattern >> bit & 1 == 1).collect())
}

/// By the definition of an untimed machine, over all inputs and, under `hold`, over the unused codes too.
fn obeys(machine: &Machine, Candidate { equations, codes, machine: built, .. }: &Candidate, policy: Policy) -> bool {
    let (equations, start) = (equations.as_ref().unwrap(), (StateId::FIRST, codes.of(StateId::FIRST).to_owned()));
    let (mut seen, mut stack) = (BTreeSet::from([start.clone()]), vec![start]);
    while let Some((state, code)) = stack.pop() {
        for inputs in patterns(machine.inputs.len()) {
            let (next, outputs) = clock(equations, &code, &inputs);
            if !machine.outputs.iter().map(|output| machine.state(state).high.contains(output)).eq(outputs) {
                return false;
            }
            let step = machine.state(state).steps.iter().find(|step| step.guard.holds(|input| inputs[input]));
            let raised = inputs.iter().filter(|&&high| high).count();
            let pair = (step.map_or(state, |step| step.target), next);
            if (policy == Policy::Hold || raised == usize::from(step.is_some())) && seen.insert(pair.clone()) {
                stack.push(pair);
            }
        }
    }
    let used = (0..built.states.len()).map(|state| codes.of(StateId::new(state))).collect_vec();
    let all = patterns(codes.width().min(10))
        .map(|bits| format!("{:0>1$}", bits.into_iter().map(u8::from).join(""), codes.width()));
    let mut unused = all.filter(|code| policy == Policy::Hold && !used.contains(&code.as_str()));
    let stays = |code: String| {
        let wanted = (code.clone(), vec![false; machine.outputs.len()]);
        patterns(machine.inputs.len()).all(|inputs| clock(equations, &code, &inputs) == wanted)
    };
    seen.iter().all(|(_, code)| used.contains(&code.as_str())) && unused.all(stays)
}

/// Walks the closed loop event by event, and clocks the equations wherever a move ends.
fn follows_the_loop(translation: &Translation, chosen: &[Candidate], is_timed: bool) -> bool {
    let (design, automata) = (&translation.design, &translation.closed_loop.as_ref().unwrap().automata);
    let closed_loop = Naive(automata.iter().collect());
    let codes = chosen.iter().map(|candidate| candidate.codes.of(StateId::FIRST).to_owned()).collect_vec();
    let start = (closed_loop.initial(), codes, BTreeSet::new());
    let (mut seen, mut stack) = (BTreeSet::from([start.clone()]), vec![(start, true)]);
    while let Some(((tuple, codes, raised), is_sampled)) = stack.pop() {
        let clocked = |raised: &BTreeSet<usize>| {
            let one = |(candidate, code): (&Candidate, &String)| {
                let inputs = candidate.machine.inputs.iter().map(|input| raised.contains(input)).collect_vec();
                clock(candidate.equations.as_ref().unwrap(), code, &inputs)
            };
            chosen.iter().zip(&codes).map(one).collect_vec()
        };
        for (number, output) in design.outputs.iter().enumerate().filter(|_| is_sampled) {
            let event = event_of(output.enables.unwrap());
            let wanted = Naive(automata[..chosen.len()].iter().collect()).step(&tuple, event).is_some();
            let levels = chosen.iter().zip(clocked(&raised));
            let mut levels =
                levels.filter_map(|(one, (_, levels))| Some(levels[one.machine.outputs.binary_search(&number).ok()?]));
            if levels.all(|high| high) != wanted {
                return false;
            }
        }
        for (event, tuple) in
            closed_loop.alphabet().into_iter().filter_map(|event| Some((event, closed_loop.step(&tuple, event)?)))
        {
            let mut raised = raised.clone();
            raised.extend((event != EventId::TICK).then(|| input_of(event)));
            let ends_move = !is_timed || event == EventId::TICK;
            let next = match ends_move {
                true => (tuple, clocked(&raised).into_iter().map(|(code, _)| code).collect(), BTreeSet::new()),
                false => (tuple, codes.clone(), raised),
            };
            stack.extend(seen.insert(next.clone()).then_some((next, ends_move)));
        }
    }
    true
}

fn optimised(translation: &Translation) -> Vec<Candidate> {
    optimize(translation, &Options { effort: 0, judge: &|_| Ok(None), codes: None, blocks: 0 }, &mut Vec::new())
        .unwrap()
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn every_form_of_a_product_does_what_it_does(seed: u64, is_free: bool) {
        let policy = if is_free { Policy::Free } else { Policy::Hold };
        let design = product(seed, policy).design;
        for candidate in forms(&Subject::new(&design, 0, None)) {
            prop_assert!(obeys(&design.machines[0], &candidate, policy), "{}", candidate.style);
        }
    }
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn machines_that_rely_on_their_closed_loop_give_its_enables(seed: u64, timed: bool) {
        let shape = Shape { roles: &[Role::Plant, Role::Supervisor, Role::Supervisor], states: 4, events: 4, timed };
        let translation = translate(&model(&model_text(shape, seed)), Structure::Modular, Policy::Free, &mut Vec::new());
        // Many a random timed supervisor is not CS deterministic.
        if let Ok(translation) = translation {
            prop_assert!(follows_the_loop(&translation, &optimised(&translation), timed));
        }
    }
}

#[test]
fn the_oracles_catch_wrong_equations() {
    for policy in [Policy::Free, Policy::Hold] {
        let parted = |translation: &Translation| Subject::new(&translation.design, 0, None).parts(0);
        let translations = (0..).map(|seed| product(seed, policy));
        let found = translations.filter_map(|translation| Some((parted(&translation)?, translation)));
        let (mut candidate, translation) = found.take(20).find(|(candidate, _)| candidate.codes.width() > 2).unwrap();
        assert_eq!(candidate.style, Style::Parts(0));
        let outputs = &mut candidate.equations.as_mut().unwrap().outputs;
        outputs[0] = outputs[0].clone().negated();
        assert!(!obeys(&translation.design.machines[0], &candidate, policy));
        assert!(!follows_the_loop(&translation, &[candidate], false));
    }
}

#[test]
fn independent_switches_take_a_bit_each() {
    let switch = |n| {
        format!(
            "controllable on{n}\nuncontrollable off{n}\nsupervisor S{n} {{\ninitial a\na -> b : on{n}\nb -> a : off{n}\n}}\n"
        )
    };
    for policy in [Policy::Free, Policy::Hold] {
        let model = model(&(0..9).map(switch).join(""));
        let translation = translate(&model, Structure::Central, policy, &mut Vec::new()).unwrap();
        let Candidate { machine, codes, style, estimate, .. } = optimised(&translation).remove(0);
        assert!(matches!(style, Style::Parts(_)) && estimate < 70.0, "{style} {estimate}");
        assert_eq!((machine.states.len(), codes.width()), (512, 9));
    }
}
