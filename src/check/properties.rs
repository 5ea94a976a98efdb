//! Each property as the claims that would break it. `docs/checking.md` has the definitions.

use indexmap::IndexMap;
use itertools::Itertools;

use super::closed_loop::{Claim, ClosedLoop};
use super::{Property, Report, Violation, futures, local, network};
use crate::automata::InStates;
use crate::automata::{Composition, Engine, Lasso, Predicate};
use crate::diagnostic::Result;
use crate::limits::Limits;
use crate::model::network::Network;
use crate::model::{Automaton, EventId, EventKind, Events, Model, Role};

#[derive(Clone, Copy)]
pub struct Options<'a> {
    pub engine: Engine,
    pub limits: Limits<'a>,
    pub properties: &'a [Property],
    /// Counting explores every state, which the properties often do not need.
    pub count_states: bool,
}

impl<'a> Options<'a> {
    /// These properties, by the cheapest way that decides them.
    pub fn only(properties: &'a [Property], limits: Limits<'a>) -> Self {
        Self { engine: Engine::Auto, limits, properties, count_states: false }
    }
}

type Verdict = Result<Option<Violation>>;

/// Checks the supervisors against the plants. In a model without supervisors the specs stand in for them.
pub fn check(model: &Model, options: Options) -> Result<Report> {
    let events = &model.events;
    let plants = model.with_role(Role::Plant).collect_vec();
    let supervisors =
        model.with_role(if model.has(Role::Supervisor) { Role::Supervisor } else { Role::Spec }).collect_vec();
    let automata = [&plants[..], &supervisors].concat();
    let is_timed = automata.iter().any(|automaton| automaton.knows(EventId::TICK));
    let composition = Composition::new(automata.iter().copied(), events.len());
    let of_kind = |kind| composition.alphabet().into_iter().filter(|&event| events[event].kind == kind).collect_vec();
    let controllable = of_kind(EventKind::Controllable);
    let monitors = controllable.iter().filter(|_| is_timed).map(|&event| occurrence_monitor(event)).collect_vec();
    let monitored = Composition::new(automata.iter().copied().chain(&monitors), events.len());
    let plant = Composition::new(plants.iter().copied(), events.len());
    let mut checker = Checker {
        closed: ClosedLoop::new(&composition, events, plants.len(), supervisors.len(), options),
        monitored: ClosedLoop::new(&monitored, events, plants.len(), supervisors.len(), options),
        plant: ClosedLoop::new(&plant, events, plants.len(), 0, options),
        uncontrollable: of_kind(EventKind::Uncontrollable),
        controllable,
        is_timed,
        options,
        verdicts: IndexMap::new(),
    };

    let has_overflows = automata.iter().flat_map(|own| &own.states).any(|state| state.overflows);
    if options.count_states && !is_timed && !has_overflows && !checker.closed.try_listing()? {
        return on_a_network(&automata, events, options);
    }

    let closed_loop_states = if options.count_states { Some(checker.closed.space()?.count()?) } else { None };
    let wanted = Property::ALL
        .into_iter()
        .filter(|property| options.properties.contains(property) && property.applies(is_timed, !plants.is_empty()));
    // Nonblocking goes last, because in a timed model it often follows from the others.
    for property in wanted.sorted_by_key(|&property| property == Property::Nonblocking) {
        let verdict = checker.decide(property)?;
        checker.verdicts.insert(property, verdict);
    }
    checker.verdicts.sort_by_key(|&property, _| property as usize);
    Ok(Report { closed_loop_states, engine: checker.closed.engine(), verdicts: checker.verdicts })
}

/// The untimed properties, by the engine that synthesis uses.
fn on_a_network(automata: &[&Automaton], events: &Events, options: Options) -> Result<Report> {
    let network = Network::of_parts(events, None, &automata.iter().copied().cloned().collect_vec());
    let options = network::Options { properties: options.properties, is_built: false, limits: options.limits };
    let mut report = network::check(&network, options)?.report;

    // A network has no cell for an automaton with one state.
    for violation in report.verdicts.values_mut().flatten() {
        let state_of = |own: &Automaton| violation.states.get(&own.name).unwrap_or(&own.states[0].name).clone();
        violation.states = automata.iter().map(|own| (own.name.clone(), state_of(own))).collect();
    }
    Ok(report)
}

/// In state 1 once the event has occurred in the current period. It blocks nothing.
fn occurrence_monitor(event: EventId) -> Automaton {
    Automaton::from_fn(2, vec![EventId::TICK, event], |_, seen| Some(usize::from(seen == event)))
}

struct Checker<'a> {
    closed: ClosedLoop<'a>,
    /// The closed loop with an occurrence monitor for each controllable event.
    monitored: ClosedLoop<'a>,
    plant: ClosedLoop<'a>,
    /// An event that no automaton knows is no part of the closed loop.
    controllable: Vec<EventId>,
    uncontrollable: Vec<EventId>,
    is_timed: bool,
    options: Options<'a>,
    verdicts: IndexMap<Property, Option<Violation>>,
}

impl Checker<'_> {
    fn decide(&mut self, property: Property) -> Verdict {
        match property {
            Property::Nonblocking => self.nonblocking(),
            Property::Controllable => {
                if let Some(violation) = self.overflow()? {
                    return Ok(Some(violation));
                }
                let stopped = if self.is_timed { self.tick_blocked_in_vain() } else { Vec::new() };
                self.refusal([self.uncontrollable_blocked(), stopped].into_iter().flatten().collect())
            }
            Property::CsDeterministic => futures::cs_deterministic(&self.closed),
            Property::ActivityLoopFree => self.activity_loop_free(),
            Property::ProperTime => self.proper_time(),
            Property::PlantComplete => self.plant_complete(),
            Property::SingularProhibitable => self.singular_prohibitable(),
            Property::BoundedResponse | Property::Confluent | Property::NonblockingUnderControl => {
                unreachable!("`network` decides these")
            }
            Property::SdControllable => self.sd_controllable(),
        }
    }

    fn name(&self, event: EventId) -> &str {
        &self.closed.events[event].name
    }

    fn nonblocking(&mut self) -> Verdict {
        if self.closed.takes_shortcuts() && self.always_reaches_a_marked_tick() {
            return Ok(None);
        }
        Ok(self.closed.space()?.blocking()?.map(|string| {
            let repair = "disable a controllable event earlier on this path, or mark a state that it can reach; `synth` does the first";
            self.closed.violation(&string, None, "no marked state can be reached from here".to_owned(), repair)
        }))
    }

    /// With these three properties the closed loop never deadlocks and never loops without `tick`,
    /// so a tick always comes. If every tick ends in a marked state, nothing blocks.
    fn always_reaches_a_marked_tick(&mut self) -> bool {
        let premises = [Property::Controllable, Property::ActivityLoopFree, Property::ProperTime];
        let automata = self.closed.composition.automata();
        premises.iter().all(|premise| matches!(self.verdicts.get(premise), Some(None)))
            && (0..automata.len()).all(|position| {
                let unmarked =
                    Predicate::marked(automata, position..=position).after(automata, EventId::TICK).negated();
                self.closed.is_ruled_out(&Claim {
                    goal: unmarked,
                    centre: vec![position],
                    event: EventId::TICK,
                    last: None,
                })
            })
    }

    /// A variable's range cannot block an uncontrollable event, any more than a supervisor can.
    fn overflow(&mut self) -> Verdict {
        let mut claims = Vec::new();
        for (position, automaton) in self.closed.composition.automata().iter().enumerate() {
            let goal = Predicate::states(position, automaton, |state| automaton.state(state).overflows);
            claims.push(Claim { goal, centre: vec![position], event: EventId::TICK, last: None });
        }

        let Some((_, string)) = self.closed.find(claims)? else { return Ok(None) };
        let explanation = "this state is forbidden: an uncontrollable event can take a variable out of its range";
        let repair = "widen the range, or disable a controllable event that leads there; `synth` does the second";
        Ok(Some(self.closed.violation(&string, None, explanation.to_owned(), repair)))
    }

    fn uncontrollable_blocked(&self) -> Vec<Claim> {
        let closed = &self.closed;
        let claim = |&event: &EventId| {
            closed.claim_about(event, Predicate::all([closed.possible(event), closed.permitted(event).negated()]))
        };
        self.uncontrollable.iter().map(claim).collect()
    }

    /// A supervisor blocks a possible `tick`, and there is nothing that it could force instead.
    fn tick_blocked_in_vain(&mut self) -> Vec<Claim> {
        let closed = &mut self.closed;
        let idle = Predicate::all(
            self.controllable
                .iter()
                .map(|&event| closed.eligible(event).negated())
                .chain([closed.possible(EventId::TICK)]),
        );
        closed.tick_blocked(closed.supervisors.clone(), &idle)
    }

    /// A supervisor blocks what it cannot.
    fn refusal(&mut self, claims: Vec<Claim>) -> Verdict {
        let Some((Claim { event, .. }, string)) = self.closed.find(claims)? else { return Ok(None) };
        let blocker = self.closed.blocker(self.closed.supervisors.clone(), &string, event);
        let (explanation, repair) = if event == EventId::TICK {
            (
                format!("{blocker} blocks `tick`, but no controllable event can be forced instead"),
                "allow `tick` in that state, or enable the event that it waits to force",
            )
        } else {
            (
                format!("the uncontrollable event `{}` can occur, but {blocker} blocks it", self.name(event)),
                "allow the event in that state, or disable a controllable event that leads there; `synth` does the second",
            )
        };
        Ok(Some(self.closed.violation(&string, Some(event), explanation, repair)))
    }

    fn activity_loop_free(&mut self) -> Verdict {
        let events = local::events_on_activity_loops(self.closed.composition);
        if events.is_empty() {
            return Ok(None);
        }
        Ok(self.closed.space()?.cycle(&events)?.map(|Lasso { stem, cycle }| {
            let explanation = "the closed loop can run for ever without a tick".to_owned();
            let repair = "put a `tick` into the plant's cycle: nothing repeats in no time";
            let violation = self.closed.violation(&[&stem[..], &cycle].concat(), None, explanation, repair);
            Violation { cycle: Some(self.closed.events.names(&cycle)), ..violation }
        }))
    }

    fn proper_time(&mut self) -> Verdict {
        let plant = &mut self.plant;
        let quiet = Predicate::all(self.uncontrollable.iter().map(|&event| plant.possible(event).negated()));
        let claims = plant.tick_blocked(plant.plants.clone(), &quiet);
        Ok(self.plant.find(claims)?.map(|(_, string)| {
            let blocker = self.plant.blocker(self.plant.plants.clone(), &string, EventId::TICK);
            let explanation =
                format!("{blocker} stops time: the plants alone allow neither `tick` nor an uncontrollable event");
            self.plant.violation(
                &string,
                Some(EventId::TICK),
                explanation,
                "allow `tick` in that state of the plant: only a supervisor may force an event",
            )
        }))
    }

    fn plant_complete(&mut self) -> Verdict {
        let closed = &self.closed;
        let claim = |&event: &EventId| {
            closed.claim_about(event, Predicate::all([closed.permitted(event), closed.possible(event).negated()]))
        };
        let claims = self.controllable.iter().map(claim).collect_vec();
        Ok(self.closed.find(claims)?.map(|(Claim { event, .. }, string)| {
            let blocker = self.closed.blocker(self.closed.plants.clone(), &string, event);
            let explanation = format!("the supervisors enable `{}`, but {blocker} cannot do it", self.name(event));
            self.closed.violation(
                &string,
                Some(event),
                explanation,
                "make a supervisor wait until the plant is ready: the hardware issues whatever is enabled",
            )
        }))
    }

    /// Each controllable event, with the predicate that it has occurred in this period.
    fn occurrences(&self) -> impl Iterator<Item = (EventId, Predicate)> {
        (self.monitored.supervisors.end..)
            .zip(&self.controllable)
            .map(|(position, &event)| (event, Predicate::Leaf(InStates(position, [false, true].into()))))
    }

    fn singular_prohibitable(&mut self) -> Verdict {
        let monitored = &self.monitored;
        let claims = self.occurrences().map(|(event, occurred)| {
            monitored.claim_about(event, Predicate::all([occurred, monitored.possible(event)]))
        });
        let claims = claims.collect_vec();
        Ok(self.monitored.find(claims)?.map(|(Claim { event, .. }, string)| {
            let explanation =
                format!("`{}` has occurred in this period, and the plants allow it again", self.name(event));
            self.monitored.violation(
                &string,
                Some(event),
                explanation,
                "make the plant wait for a `tick` before it offers the event again",
            )
        }))
    }

    /// The first point that fails.
    fn sd_controllable(&mut self) -> Verdict {
        type Point<T> = fn(&mut T) -> Verdict;
        let points: [(_, Point<Self>); 5] = [
            ("i", |this| this.refusal(this.uncontrollable_blocked())),
            ("ii", Self::tick_exactly_when_idle),
            ("iii.1", Self::enables_are_steady),
            ("iii.2", |this| futures::look_alikes_agree(&this.closed, this.options)),
            ("iv", Self::marked_strings_are_sampled),
        ];
        for (point, decide) in points {
            if let Some(violation) = decide(self)? {
                return Ok(Some(Violation { point: Some(point), ..violation }));
            }
        }
        Ok(None)
    }

    fn tick_exactly_when_idle(&mut self) -> Verdict {
        let (closed, tick) = (&self.closed, self.closed.eligible(EventId::TICK));
        let offered =
            self.controllable.iter().map(|&event| closed.claim_about(event, closed.eligible(event))).collect();
        let mut claims = self.closed.each_while(offered, &tick);
        claims.extend(self.tick_blocked_in_vain());
        match self.closed.find(claims)? {
            None => Ok(None),
            Some((claim, _)) if claim.event == EventId::TICK => self.refusal(vec![claim]),
            Some((Claim { event, .. }, string)) => {
                let explanation = format!("`{}` is enabled, and `tick` is allowed beside it", self.name(event));
                let repair = "an enabled event is forced: make a supervisor block `tick` until it has occurred, or disable it here";
                Ok(Some(self.closed.violation(&string, Some(event), explanation, repair)))
            }
        }
    }

    /// "Enabled or occurred" must not change within a period.
    fn enables_are_steady(&mut self) -> Verdict {
        let (monitored, composition) = (&self.monitored, self.monitored.composition);
        let claims = self.occurrences().flat_map(|(event, occurred)| {
            let counts = Predicate::any([monitored.eligible(event), occurred]);
            let neighbours =
                composition.participants(event).flat_map(|position| &composition.automata()[position].alphabet);
            neighbours.copied().sorted().dedup().filter(move |&other| other != EventId::TICK && other != event).map(
                move |other| {
                    let changes = counts.differs_from(&counts.after(composition.automata(), other));
                    Claim {
                        last: Some(other),
                        ..monitored.claim_about(event, Predicate::all([monitored.eligible(other), changes]))
                    }
                },
            )
        });
        let claims = claims.collect_vec();
        Ok(self.monitored.find(claims)?.map(|(Claim { event, .. }, string)| {
            let is_enabled = composition.allows(&composition.replay(&string), event);
            let explanation = format!(
                "`{}` becomes {} in the middle of a period",
                self.name(event),
                if is_enabled { "enabled" } else { "disabled" }
            );
            self.monitored.violation(
                &string,
                Some(event),
                explanation,
                "outputs change only at a tick: let the supervisor react after the next `tick`",
            )
        }))
    }

    fn marked_strings_are_sampled(&mut self) -> Verdict {
        let (composition, mut claims) = (self.closed.composition, Vec::new());
        let automata = composition.automata();
        let marked = Predicate::marked(automata, 0..automata.len());
        for &event in self.controllable.iter().merge(&self.uncontrollable) {
            let ends_in = |closed: &ClosedLoop, marked: &Predicate| {
                let goal = Predicate::all([closed.eligible(event), marked.after(automata, event)]);
                Claim { last: Some(event), ..closed.claim_about(event, goal) }
            };

            // Mostly the automata that take the event are not all marked after it, whatever the others are.
            let own = ends_in(&self.closed, &Predicate::marked(automata, composition.participants(event)));
            if !self.closed.is_ruled_out(&own) {
                claims.push(ends_in(&self.closed, &marked));
            }
        }

        Ok(self.closed.find(claims)?.map(|(_, string)| {
            let explanation = "a marked state is reached in the middle of a period".to_owned();
            self.closed.violation(
                &string,
                None,
                explanation,
                "mark only the initial state and states that `tick` enters",
            )
        }))
    }
}
