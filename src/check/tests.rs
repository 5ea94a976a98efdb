//! Both engines, and the shortcuts, against the definitions read literally on listed states.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use itertools::Itertools;
use proptest::prelude::*;

use super::*;
use crate::automata::Engine;
use crate::automata::testing::{Naive, Shape, Tuple, config, model, model_text, models};
use crate::limits::Limits;
use crate::model::{EventId, EventKind, Model, Role};

const TICK: EventId = EventId::TICK;
type Set = BTreeSet<EventId>;

/// A string of the closed loop, reduced to all that the definitions ask about it.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Point {
    now: Tuple,
    /// The state at the last tick, and the events since.
    sampled: Tuple,
    since: Set,
}

struct Oracle<'a> {
    model: &'a Model,
    closed: Naive<'a>,
    plant: Naive<'a>,
    h: Set,
    u: Set,
}

impl<'a> Oracle<'a> {
    fn new(model: &'a Model) -> Self {
        let closed = Naive(model.automata.iter().collect());
        let of_kind = |kind| closed.alphabet().into_iter().filter(|&event| model.events[event].kind == kind).collect();
        Self {
            model,
            plant: Naive(model.with_role(Role::Plant).collect()),
            h: of_kind(EventKind::Controllable),
            u: of_kind(EventKind::Uncontrollable),
            closed,
        }
    }

    fn after(&self, point: &Point, event: EventId) -> Option<Point> {
        let now = self.closed.step(&point.now, event)?;
        let (sampled, since) = if event == TICK {
            (now.clone(), Set::new())
        } else {
            (point.sampled.clone(), &point.since | &Set::from([event]))
        };
        Some(Point { now, sampled, since })
    }

    fn start(&self) -> Point {
        Point { now: self.closed.initial(), sampled: self.closed.initial(), since: Set::new() }
    }

    /// Every point with the length of its shortest string.
    fn points(&self) -> BTreeMap<Point, usize> {
        let (mut found, mut queue) = (BTreeMap::from([(self.start(), 0)]), VecDeque::from([self.start()]));
        while let Some(point) = queue.pop_front() {
            for next in self.closed.alphabet().into_iter().filter_map(|event| self.after(&point, event)) {
                if !found.contains_key(&next) {
                    found.insert(next.clone(), found[&point] + 1);
                    queue.push_back(next);
                }
            }
        }
        found
    }

    fn eligible(&self, tuple: &Tuple, roles: &[Role]) -> Set {
        let allows = |event: &EventId| {
            self.model.automata.iter().zip(tuple).all(|(automaton, &state)| {
                !roles.contains(&automaton.role)
                    || !automaton.knows(*event)
                    || automaton.graph.successor(state, *event).is_some()
            })
        };
        self.closed.alphabet().into_iter().filter(allows).collect()
    }

    /// Whether a string that ends at this point shows the rule broken.
    fn breaks(&self, rule: &str, Point { now, sampled, since }: &Point) -> bool {
        let (g, s, k) = (
            self.eligible(now, &[Role::Plant]),
            self.eligible(now, &[Role::Supervisor]),
            self.eligible(now, &Role::ALL),
        );
        let is_idle = k.is_disjoint(&self.h);
        match rule {
            "nonblocking" => !self.closed.reachable(now, |_| true).iter().any(|tuple| self.closed.is_marked(tuple)),
            "i" => !(&g & &self.u).is_subset(&s),
            "controllable" => {
                self.breaks("i", &Point { now: now.clone(), ..self.start() })
                    || (g.contains(&TICK) && !s.contains(&TICK) && is_idle)
            }
            "activity-loop-free" => k.iter().any(|&event| {
                event != TICK
                    && self
                        .closed
                        .reachable(&self.closed.step(now, event).unwrap(), |event| event != TICK)
                        .contains(now)
            }),
            "plant-complete" => !(&s & &self.h).is_subset(&g),
            "singular-prohibitable" => !(since & &self.h).is_disjoint(&g),
            "ii" => g.contains(&TICK) && s.contains(&TICK) != is_idle,
            "iii.1" => &(&k | since) & &self.h != &self.eligible(sampled, &Role::ALL) & &self.h,
            "iv" => self.closed.is_marked(now) && !since.is_empty(),
            _ => unreachable!("{rule}"),
        }
    }

    fn stops_time(&self, tuple: &Tuple) -> bool {
        self.u.iter().chain([&TICK]).all(|&event| self.plant.step(tuple, event).is_none())
    }

    fn has_look_alikes(&self, points: &BTreeMap<Point, usize>, differ: impl Fn(&Tuple, &Tuple) -> bool) -> bool {
        let ends = points
            .keys()
            .filter_map(|point| Some(((&point.sampled, &point.since), self.closed.step(&point.now, TICK)?)))
            .into_group_map();
        ends.values().any(|ends| ends.iter().any(|end| differ(&ends[0], end)))
    }

    fn ids(&self, names: &[String]) -> Vec<EventId> {
        names
            .iter()
            .map(|name| {
                (0..self.model.events.len())
                    .map(EventId::new)
                    .find(|&event| self.model.events[event].name == *name)
                    .unwrap()
            })
            .collect()
    }

    fn replay(&self, string: &[EventId]) -> Point {
        string
            .iter()
            .fold(self.start(), |point, &event| self.after(&point, event).expect("the string is in the closed loop"))
    }

    /// The ends of two strings that differ in their last periods alone, which look alike.
    fn replay_look_alikes(&self, violation: &Violation) -> [Tuple; 2] {
        let strings = [&violation.counterexample, violation.alternative.as_ref().unwrap()].map(|names| self.ids(names));
        let [a, b] = strings.each_ref().map(|string| self.replay(string.strip_suffix(&[TICK]).unwrap()));
        assert!(a.sampled == b.sampled && a.since == b.since);
        strings.map(|string| self.replay(&string).now)
    }

    /// How far from the start the rule is first broken.
    fn distance_to(&self, rule: &str, points: &BTreeMap<Point, usize>) -> Option<usize> {
        points.iter().filter(|(point, _)| self.breaks(rule, point)).map(|(_, &distance)| distance).min()
    }

    fn confirm_proper_time(&self, string: Option<Vec<EventId>>) {
        let stopped = self.plant.distances().into_iter().filter(|(tuple, _)| self.stops_time(tuple));
        assert_eq!(string.as_ref().map(Vec::len), stopped.map(|(_, distance)| distance).min());
        assert!(string.is_none_or(|string| self.stops_time(&self.plant.replay(&string).unwrap())));
    }

    fn first_failing_point(&self, points: &BTreeMap<Point, usize>) -> Option<&'static str> {
        let futures_differ = |a: &Tuple, b: &Tuple| !self.closed.same_future(a, &self.closed, b);
        ["i", "ii", "iii.1", "iii.2", "iv"].into_iter().find(|&point| match point {
            "iii.2" => self.has_look_alikes(points, futures_differ),
            _ => self.distance_to(point, points).is_some(),
        })
    }

    fn confirm_different_futures(&self, violation: &Violation) {
        let then = self.ids(violation.then.as_ref().unwrap());
        let follow = |end: Tuple| then.iter().fold(end, |tuple, &event| self.closed.step(&tuple, event).unwrap());
        let [a, b] = self.replay_look_alikes(violation).map(follow);

        let offer_differs = self.eligible(&a, &Role::ALL) != self.eligible(&b, &Role::ALL);
        assert!(offer_differs || self.closed.is_marked(&a) != self.closed.is_marked(&b));
    }

    fn confirm(&self, property: Property, violation: Option<&Violation>, points: &BTreeMap<Point, usize>) {
        let distance = |rule: &str| self.distance_to(rule, points);
        let string = violation.map(|violation| self.ids(&violation.counterexample));
        let rule = match property {
            Property::CsDeterministic => return self.confirm_cs_determinism(violation),
            Property::ProperTime => return self.confirm_proper_time(string),
            Property::SdControllable => {
                let point = self.first_failing_point(points);
                assert_eq!(violation.and_then(|violation| violation.point), point);
                if let Some(violation) = violation.filter(|_| point == Some("iii.2")) {
                    return self.confirm_different_futures(violation);
                }
                point.unwrap_or("i").to_owned()
            }
            _ => property.name(),
        };

        let cycle =
            violation.and_then(|violation| violation.cycle.as_ref()).map_or(Vec::new(), |cycle| self.ids(cycle));
        assert_eq!(string.as_ref().map(|string| string.len() - cycle.len()), distance(&rule), "{rule}");
        if let Some((string, violation)) = string.zip(violation) {
            let end = self.replay(&string);
            assert!(self.breaks(&rule, &end) && !cycle.contains(&TICK), "{rule}");
            assert_eq!(self.replay(string.strip_suffix(&cycle[..]).unwrap()).now, end.now);
            assert!(
                self.model
                    .automata
                    .iter()
                    .zip(&end.now)
                    .all(|(automaton, &state)| violation.states[&automaton.name] == automaton.state(state).name)
            );
        }
    }

    fn confirm_cs_determinism(&self, violation: Option<&Violation>) {
        let mut fails = false;
        for supervisor in self.model.with_role(Role::Supervisor) {
            let alone = self.model.with_automata(vec![supervisor.clone().with_tick()]);
            let oracle = Oracle::new(&alone);
            fails |= oracle.has_look_alikes(&oracle.points(), |a, b| a != b);
            if let Some(violation) = violation.filter(|violation| violation.states.contains_key(&supervisor.name)) {
                let [a, b] = oracle.replay_look_alikes(violation);
                assert_ne!(a, b);
            }
        }
        assert_eq!(violation.is_some(), fails);
    }
}

/// Returns what the last engine found.
fn hold_to_the_definitions(model: &Model) -> Report {
    let oracle = Oracle::new(model);
    let points = oracle.points();
    let reports = [Engine::Explicit, Engine::Symbolic, Engine::Auto].map(|engine| {
        let limits = Limits::exactly(1 << 24, 1 << 30);
        let report = check(model, Options { engine, limits, properties: &Property::ALL, count_states: true }).unwrap();
        assert_eq!(report.closed_loop_states, Some(oracle.closed.distances().len().to_string()));
        assert_eq!(report.verdicts.len(), if model.is_timed() { 8 } else { 2 });
        report.verdicts.iter().for_each(|(&property, violation)| oracle.confirm(property, violation.as_ref(), &points));
        report
    });
    reports.into_iter().last().unwrap()
}

const ROLES: &[Role] = &[Role::Plant, Role::Plant, Role::Supervisor, Role::Supervisor];

proptest! {
    #![proptest_config(config(400))]

    #[test]
    fn verdicts_and_counterexamples_are_right(model in any::<bool>().prop_flat_map(|timed| models(Shape { roles: ROLES, states: 3, events: 3, timed }))) {
        hold_to_the_definitions(&model);
    }
}

/// Random models fail at the first points. With uncontrollable events only, and a supervisor that
/// blocks nothing, the later ones decide.
#[test]
fn equal_futures_are_told_from_equal_states() {
    let points = (0..400).map(|seed| {
        let plants = model_text(Shape { roles: &ROLES[..2], states: 4, events: 2, timed: true }, seed).replacen(
            "controllable e0",
            "uncontrollable e0",
            1,
        );
        let report = hold_to_the_definitions(&model(&format!("{plants}supervisor S {{\ninitial x\n}}")));
        report.verdicts[&Property::SdControllable].as_ref().and_then(|violation| violation.point)
    });
    let counts = points.counts();
    assert!([Some("iii.2"), Some("iv"), None].iter().all(|point| counts[point] > 20), "{counts:?}");
}

/// Each transition of a model that passes is dropped in turn, and then bent to the initial state.
#[test]
fn faults_planted_in_a_good_model_are_found() {
    let good = include_str!("../../hdl-tests/timed_line.sup");
    assert!(hold_to_the_definitions(&model(good)).failures().next().is_none());
    let (lines, mut found) = (good.lines().collect_vec(), BTreeSet::new());
    let second = |name: &str| lines.iter().position(|line| line.contains(name)).unwrap();
    for index in (second("plant M2")..second("plant M3")).chain(second("Station2")..second("Station3")) {
        let Some((source, rest)) = lines[index].split_once(" -> ") else { continue };
        let event = rest.split_once(" : ").unwrap().1;
        let home = if index < second("plant M3") { "idle" } else { "s11" };
        for replacement in [format!("states {source}"), format!("{source} -> {home} : {event}")] {
            let mutant = model(&[&lines[..index], &[replacement.as_str()], &lines[index + 1..]].concat().join("\n"));
            found.extend(
                hold_to_the_definitions(&mutant)
                    .failures()
                    .map(|(property, violation)| violation.point.map_or(property.name(), str::to_owned)),
            );
        }
    }
    for rule in
        ["nonblocking", "controllable", "proper-time", "plant-complete", "singular-prohibitable", "i", "ii", "iii.1"]
    {
        assert!(found.contains(rule), "no planted fault breaks {rule}: {found:?}");
    }
}
