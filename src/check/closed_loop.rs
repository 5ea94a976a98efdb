//! A product of plants, supervisors and helpers, and the search for a state that breaks a rule.

use std::ops::Range;

use indexmap::IndexMap;
use itertools::Itertools;

use super::local::{Conjunction, Neighbourhoods};
use super::{Options, Violation};
use crate::automata::{Composition, Engine, Predicate, Space};
use crate::diagnostic::Result;
use crate::model::{EventId, Events};

/// One way to break a rule.
pub struct Claim {
    pub goal: Predicate,
    /// The automata that it is mainly about.
    pub centre: Vec<usize>,
    pub event: EventId,
    /// An event that the counterexample ends with, after the goal.
    pub last: Option<EventId>,
}

pub struct ClosedLoop<'a> {
    pub composition: &'a Composition<'a>,
    pub events: &'a Events,
    /// Positions in the composition. Helpers come after the supervisors.
    pub plants: Range<usize>,
    pub supervisors: Range<usize>,
    options: Options<'a>,
    neighbourhoods: Neighbourhoods<'a>,
    space: Option<Space<'a>>,
}

impl<'a> ClosedLoop<'a> {
    pub fn new(
        composition: &'a Composition<'a>,
        events: &'a Events,
        plants: usize,
        supervisors: usize,
        options: Options<'a>,
    ) -> Self {
        let neighbourhoods = Neighbourhoods::new(composition, events.len(), options.limits);
        Self {
            composition,
            events,
            plants: 0..plants,
            supervisors: plants..plants + supervisors,
            options,
            neighbourhoods,
            space: None,
        }
    }

    /// Explored when it is first needed.
    pub fn space(&mut self) -> Result<&mut Space<'a>> {
        let space = self
            .space
            .take()
            .map_or_else(|| Space::new(self.composition, self.options.engine, self.options.limits), Ok)?;
        Ok(self.space.insert(space))
    }

    /// Explores it now if the explicit engine is the one for it, and returns whether it is.
    pub fn try_listing(&mut self) -> Result<bool> {
        self.space = Space::listed(self.composition, self.options.engine, self.options.limits)?;
        Ok(self.space.is_some())
    }

    pub fn engine(&self) -> Option<Engine> {
        self.space.as_ref().map(Space::engine)
    }

    fn allowed_by(&self, positions: Range<usize>, event: EventId) -> Predicate {
        Predicate::allows(
            self.composition.automata(),
            self.composition.participants(event).filter(|position| positions.contains(position)),
            event,
        )
    }

    pub fn possible(&self, event: EventId) -> Predicate {
        self.allowed_by(self.plants.clone(), event)
    }

    pub fn permitted(&self, event: EventId) -> Predicate {
        self.allowed_by(self.supervisors.clone(), event)
    }

    pub fn eligible(&self, event: EventId) -> Predicate {
        self.allowed_by(0..self.supervisors.end, event)
    }

    pub fn claim_about(&self, event: EventId, goal: Predicate) -> Claim {
        Claim { goal, centre: self.composition.participants(event).collect(), event, last: None }
    }

    /// For each of these automata, that it blocks `tick` while `condition` holds.
    pub fn tick_blocked(&mut self, positions: Range<usize>, condition: &Predicate) -> Vec<Claim> {
        let automata = self.composition.automata();
        let claim = |position: usize| {
            let goal = Predicate::allows(automata, position..=position, EventId::TICK).negated();
            Claim { goal, centre: vec![position], event: EventId::TICK, last: None }
        };
        self.each_while(positions.map(claim).collect(), condition)
    }

    /// The claims, each with a condition on all automata added. Since that is large, those that their neighbours rule
    /// out are dropped first.
    pub fn each_while(&mut self, mut claims: Vec<Claim>, condition: &Predicate) -> Vec<Claim> {
        if self.takes_shortcuts() {
            let also = Conjunction::new(condition);
            claims.retain(|claim| !self.neighbourhoods.rule_out(&claim.goal, &also, &claim.centre));
        }
        claims
            .into_iter()
            .map(|claim| Claim { goal: Predicate::all([claim.goal, condition.clone()]), ..claim })
            .collect()
    }

    /// An engine that was asked for by name does all the work, so that it can be held against the others.
    pub fn takes_shortcuts(&self) -> bool {
        self.options.engine == Engine::Auto
    }

    pub fn is_ruled_out(&mut self, claim: &Claim) -> bool {
        claim.goal == Predicate::Bool(false)
            || (self.takes_shortcuts()
                && self.neighbourhoods.rule_out(&claim.goal, &Conjunction::default(), &claim.centre))
    }

    /// The nearest claim that comes true, with the string that makes it.
    pub fn find(&mut self, claims: impl IntoIterator<Item = Claim>) -> Result<Option<(Claim, Vec<EventId>)>> {
        let open = claims.into_iter().filter(|claim| !self.is_ruled_out(claim)).collect_vec();
        if open.is_empty() {
            return Ok(None);
        }
        let Some(mut string) = self.space()?.nearest(&Predicate::any(open.iter().map(|claim| claim.goal.clone())))?
        else {
            return Ok(None);
        };
        let tuple = self.composition.replay(&string);
        let claim = open
            .into_iter()
            .find(|claim| claim.goal.holds_in(self.composition, &tuple))
            .expect("one of them is the goal");
        string.extend(claim.last);
        Ok(Some((claim, string)))
    }

    /// The first automaton among `positions` that blocks the event after the string, for a message.
    pub fn blocker(&self, positions: Range<usize>, string: &[EventId], event: EventId) -> String {
        let tuple = self.composition.replay(string);
        let position = self.composition.blockers(&tuple, event).find(|position| positions.contains(position));
        position.map(|position| self.composition.automata()[position].title()).unwrap_or_default()
    }

    pub fn violation(
        &self,
        string: &[EventId],
        event: Option<EventId>,
        explanation: String,
        repair: &'static str,
    ) -> Violation {
        let tuple = self.composition.replay(string);
        let states = self.composition.states(&tuple).take(self.supervisors.end);
        let states: IndexMap<_, _> =
            states.map(|(automaton, state)| (automaton.name.clone(), automaton.state(state).name.clone())).collect();
        let event = event.map(|event| self.events[event].name.clone());
        Violation {
            counterexample: self.events.names(string),
            states,
            event,
            explanation,
            repair,
            ..Violation::default()
        }
    }
}
