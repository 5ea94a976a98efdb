use std::collections::BTreeSet;

use itertools::Itertools;
use proptest::prelude::*;

use super::{any_policy, clock, forms};
use crate::automata::testing::{Naive, Shape, config, model, model_text};
use crate::flow::formal::against_model::{Finding, compare_on_diagrams};
use crate::flow::formal::exhaustive;
use crate::methods::{Structure, translate};
use crate::model::{EventId, Role, StateId};
use crate::optimize::context::Context;
use crate::optimize::style::Enable;
use crate::optimize::subject::Subject;
use crate::optimize::{Base, Candidate, Goal, Options, optimize};
use crate::system::{Machine, Policy, Translation, event_of, input_of};

/// One machine that is the product of three automata.
fn product(seed: u64, policy: Policy) -> Translation {
    let shape = Shape { roles: &[Role::Supervisor; 3], states: 3, events: 5, timed: false };
    translate(&model(&model_text(shape, seed)), Structure::Central, policy, &mut Vec::new()).unwrap()
}

fn patterns(count: usize) -> impl Iterator<Item = Vec<bool>> {
    (0..1_usize << count).map(move |pattern| (0..count).map(|bit| pattern >> bit & 1 == 1).collect())
}

/// By the definition of an untimed machine, over all inputs and, unless the policy is `free`, over the unused codes too.
fn obeys(machine: &Machine, Candidate { equations, codes, machine: built, .. }: &Candidate, policy: Policy) -> bool {
    let (equations, start) = (equations.as_ref().unwrap(), (StateId::FIRST, codes.of(StateId::FIRST).to_owned()));
    let fault = |level: bool| (policy == Policy::Fault).then_some(level);
    let (mut seen, mut stack) = (BTreeSet::from([start.clone()]), vec![start]);
    while let Some((state, code)) = stack.pop() {
        for inputs in patterns(machine.inputs.len()) {
            let (next, outputs) = clock(equations, &code, &inputs);
            let step = machine.state(state).steps.iter().find(|step| step.guard.holds(|input| inputs[input]));
            let is_covered = inputs.iter().filter(|&&high| high).count() == usize::from(step.is_some());
            let wanted = machine.outputs.iter().map(|output| machine.state(state).high.contains(output));
            if !wanted.chain(fault(!is_covered)).eq(outputs) {
                return false;
            }

            let step = step.filter(|_| is_covered || policy == Policy::Hold);
            let pair = (step.map_or(state, |step| step.target), next);
            if (policy != Policy::Free || is_covered) && seen.insert(pair.clone()) {
                stack.push(pair);
            }
        }
    }
    let used = (0..built.states.len()).map(|state| codes.of(StateId::new(state))).collect_vec();
    let all = patterns(codes.width().min(10))
        .map(|bits| format!("{:0>1$}", bits.into_iter().map(u8::from).join(""), codes.width()));
    let mut unused = all.filter(|code| policy != Policy::Free && !used.contains(&code.as_str()));
    let stays = |code: String| {
        let wanted = (code.clone(), machine.outputs.iter().map(|_| false).chain(fault(true)).collect());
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
    let options =
        Options { goal: Goal::Area, effort: 0, judge: &|_| Ok(None), codes: None, blocks: 0, knows_large_loops: true };
    optimize(translation, &options, &mut Vec::new()).unwrap()
}

/// As if the closed loop were too large to list.
fn optimised_on_diagrams(translation: &Translation) -> Vec<Candidate> {
    let design = &translation.design;
    let context = Context::symbolic(design, translation.bounding_loop().unwrap()).unwrap();
    let best = |index| Subject::new(design, index, Some(&context)).finalists(Goal::Area, 0).remove(0);
    (0..design.machines.len()).map(best).collect()
}

/// Many a random timed supervisor is not CS deterministic.
fn controlled_plant(seed: u64, timed: bool) -> Option<Translation> {
    let shape = Shape { roles: &[Role::Plant, Role::Supervisor, Role::Supervisor], states: 4, events: 4, timed };
    translate(&model(&model_text(shape, seed)), Structure::Modular, Policy::Free, &mut Vec::new()).ok()
}

proptest! {
    #![proptest_config(config(40))]

    #[test]
    fn every_form_of_a_product_does_what_it_does(seed in any::<u64>(), policy in any_policy()) {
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
        if let Some(translation) = controlled_plant(seed, timed) {
            prop_assert!(follows_the_loop(&translation, &optimised(&translation), timed));
            prop_assert!(follows_the_loop(&translation, &optimised_on_diagrams(&translation), timed));
        }
    }
}

#[test]
fn the_proof_on_diagrams_agrees_with_the_listed_one_on_planted_faults() {
    let mut verdicts = BTreeSet::new();
    for seed in 0..200 {
        let Some(translation) = controlled_plant(seed, seed % 2 == 0) else { continue };
        let mut machines =
            optimised_on_diagrams(&translation).into_iter().map(|candidate| candidate.machine).collect_vec();

        let mut random = fastrand::Rng::with_seed(seed);
        let states = &mut random.choice(&mut machines).unwrap().states;
        let (target, state) = (StateId::new(random.usize(..states.len())), random.choice(states).unwrap());
        match random.u8(..4) {
            0 => state.steps.iter_mut().take(1).for_each(|step| step.target = target),
            1 => _ = state.steps.pop(),
            2 => _ = state.high.pop(),
            _ => {}
        }

        let built = translation.design.with_machines(machines);
        let findings = [exhaustive::compare(&translation, &built), compare_on_diagrams(&translation, &built)];
        let [listed, symbolic] = findings.map(|finding| matches!(finding.unwrap(), Finding::Proven(_)));
        assert_eq!(listed, symbolic, "{seed}");
        verdicts.insert(listed);
    }
    assert_eq!(verdicts.len(), 2);
}

#[test]
fn the_oracles_catch_wrong_equations() {
    for policy in [Policy::Free, Policy::Hold] {
        let parted = |translation: &Translation| Subject::new(&translation.design, 0, None).parts(0, Enable::Always);
        let translations = (0..).map(|seed| product(seed, policy));
        let found = translations.filter_map(|translation| Some((parted(&translation)?, translation)));
        let (mut candidate, translation) = found.take(20).find(|(candidate, _)| candidate.codes.width() > 2).unwrap();
        assert_eq!(candidate.style.base, Base::Parts(0));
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
        assert!(matches!(style.base, Base::Parts(_)) && estimate < 70.0, "{style} {estimate}");
        assert_eq!((machine.states.len(), codes.width()), (512, 9));
    }
}
