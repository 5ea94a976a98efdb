//! Holds a design over events to its automata: an enable is high only if every spec allows its event, and just when the
//! supervisors do.

use itertools::Itertools;

use super::{Ports, Ruling, Watch};
use crate::automata::Composition;
use crate::model::{Automaton, EventId, EventKind, Events, Role};
use crate::system::event_of;

/// The most wrong turns in the search for an order of one period's events.
const MAX_DEAD_ENDS: usize = 2_000;

pub struct EventWatch<'a> {
    events: &'a Events,
    composition: Composition<'a>,
    is_timed: bool,
    /// Otherwise something else decides the enables, and only the plants and specs are here.
    has_supervisors: bool,
}

impl<'a> EventWatch<'a> {
    pub fn new(events: &'a Events, automata: Vec<&'a Automaton>, has_supervisors: bool) -> Self {
        let is_timed = automata.iter().any(|automaton| automaton.knows(EventId::TICK));
        Self { events, composition: Composition::new(automata, events.len()), is_timed, has_supervisors }
    }

    /// Whether the plants and the supervisors allow it.
    fn can_occur(&self, tuple: &[u64], event: EventId) -> bool {
        self.composition
            .blocker(tuple, event, Role::Plant)
            .or(self.composition.blocker(tuple, event, Role::Supervisor))
            .is_none()
    }

    /// An automaton that does not allow it stays.
    fn after(&self, tuple: &[u64], event: EventId) -> Vec<u64> {
        let mut next = tuple.to_vec();
        for position in self.composition.participants(event) {
            let state = self.composition.state_of(tuple, position);
            let target = self.composition.automata()[position].graph.successor(state, event);
            self.composition.set_state(&mut next, position, target.unwrap_or(state));
        }
        next
    }

    /// An order of all these events, and then `tick`, that can occur.
    fn period(&self, tuple: &[u64], mut events: Vec<EventId>) -> Option<Vec<EventId>> {
        // For each event that is placed: the tuple before it, and where it came from in the rest of the list.
        let (mut placed, mut here, mut first_choice, mut dead_ends) = (Vec::new(), tuple.to_vec(), 0, 0);
        loop {
            let depth = placed.len();
            if depth == events.len() && self.can_occur(&here, EventId::TICK) {
                return Some([events, vec![EventId::TICK]].concat());
            }

            if let Some(choice) = (first_choice..events.len()).find(|&choice| self.can_occur(&here, events[choice])) {
                events.swap(depth, choice);
                let next = self.after(&here, events[depth]);
                placed.push((std::mem::replace(&mut here, next), choice));
                first_choice = depth + 1;
            } else {
                dead_ends += 1;
                let (before, choice) = placed.pop().filter(|_| dead_ends <= MAX_DEAD_ENDS)?;
                events.swap(depth - 1, choice);
                (here, first_choice) = (before, choice + 1);
            }
        }
    }

    fn judge_enables(&self, tuple: Vec<u64>, enables: &[bool]) -> Ruling<Vec<u64>> {
        for (event, &is_enabled) in self.events.of_kind(EventKind::Controllable).zip(enables) {
            if self.composition.blocker(&tuple, event, Role::Plant).is_some() {
                continue;
            }
            let name = &self.events[event].name;
            match self.composition.blocker(&tuple, event, Role::Spec).or(self.composition.blocker(
                &tuple,
                event,
                Role::Supervisor,
            )) {
                Some(blocker) if is_enabled => {
                    return Ruling::Breach(format!("`{name}` is enabled, though {} forbids it", blocker.title()));
                }
                None if !is_enabled && self.has_supervisors => {
                    return Ruling::Breach(format!("`{name}` is not enabled, though the model allows it"));
                }
                _ => {}
            }
        }
        Ruling::Fine(tuple)
    }
}

impl Watch for EventWatch<'_> {
    type State = Vec<u64>;

    fn reset(&self, ports: Ports) -> Ruling<Vec<u64>> {
        self.judge_enables(self.composition.initial(), ports.after)
    }

    fn tick(&self, tuple: &Vec<u64>, ports: Ports) -> Ruling<Vec<u64>> {
        let raised = ports.inputs.iter().positions(|&is_high| is_high).map(event_of).collect_vec();
        let mut enables = self.events.of_kind(EventKind::Controllable).zip(ports.before);
        if enables.any(|(event, is_enabled)| !is_enabled && raised.contains(&event)) {
            return Ruling::Excused;
        }

        let is_single = raised.len() <= 1 && raised.iter().all(|&event| self.can_occur(tuple, event));
        let Some(string) = (if self.is_timed { self.period(tuple, raised) } else { is_single.then_some(raised) })
        else {
            return Ruling::Excused;
        };

        let mut tuple = tuple.clone();
        for event in string {
            match self.composition.blocker(&tuple, event, Role::Spec) {
                Some(_) if !self.has_supervisors => return Ruling::Excused,
                Some(spec) => {
                    return Ruling::Breach(format!(
                        "`{}` occurs, though {} forbids it",
                        self.events[event].name,
                        spec.title()
                    ));
                }
                None => tuple = self.after(&tuple, event),
            }
            let is_forbidden = |(automaton, state): &(&Automaton, _)| {
                automaton.role == Role::Spec && automaton.state(*state).forbidden
            };
            let moved = self
                .composition
                .participants(event)
                .map(|position| (self.composition.automata()[position], self.composition.state_of(&tuple, position)));
            if let Some((spec, _)) = moved.into_iter().find(is_forbidden) {
                return Ruling::Breach(format!(
                    "`{}` takes {} into a forbidden state",
                    self.events[event].name,
                    spec.title()
                ));
            }
        }
        self.judge_enables(tuple, ports.after)
    }
}
