//! The largest set of states that is safe, controllable and nonblocking.

use crate::model::EventId;
use crate::symbolic::{Cause, Direction, Set, Source, System};

pub struct Solution {
    pub good: Set,
    /// Whether all of those can be reached.
    is_reached: bool,
    pub hazards: Vec<(Cause, Set)>,
    /// The states from which uncontrollable events lead to a hazard.
    pub doomed: Set,
    /// Those that were taken out because they reach no marked state, and because time would stop.
    pub blocking: Set,
    pub stalling: Set,
}

/// It stops once no initial state is left.
///
/// With `looks_ahead` it works only on the states that can be reached. That is far quicker where those are few, and far
/// slower where they are hard to describe.
pub fn solve(system: &System, looks_ahead: bool) -> Solution {
    let (store, hazards, marked) = (system.store, system.hazards(), system.marked());
    let uncontrollable = || system.relations(|transition| system.is_uncontrollable(transition));
    let bad = store.any(hazards.iter().map(|(_, states)| states.clone()));
    let doomed = store.reach(Direction::Backward, uncontrollable(), &bad, &system.valid);

    let mut good = system.valid.without(&doomed);
    if looks_ahead {
        good = system.reachable(&good);
    }

    let (mut blocking, mut stalling) = (store.constant(false), store.constant(false));
    while system.initial.meets(&good) {
        let finishing = store.reach(Direction::Backward, system.relations(|_| true), &marked, &good);
        let (stuck, stalled) = (good.without(&finishing), stalling_in(system, &good));
        let lost = &stuck | &stalled;
        if lost.is_empty() {
            break;
        }

        good = good.without(&store.reach(Direction::Backward, uncontrollable(), &lost, &good));
        (blocking, stalling) = (&blocking | &stuck, &stalling | &stalled);
        if good == finishing && !has_tick(system) {
            break;
        }
    }

    let is_reached = looks_ahead && blocking.is_empty() && stalling.is_empty();
    Solution { good, is_reached, hazards, doomed, blocking, stalling }
}

fn has_tick(system: &System) -> bool {
    system.transitions.first().is_some_and(|transition| transition.source == Source::Event(EventId::TICK))
}

/// The supervisor may hold `tick` back only where it can force an event.
fn stalling_in(system: &System, good: &Set) -> Set {
    let Some(tick) = system.transitions.first().filter(|_| has_tick(system)) else {
        return system.store.constant(false);
    };
    let going_on = system.sources(system.relations(|transition| !system.is_uncontrollable(transition)), good, good);
    (good & &tick.possible).without(&going_on)
}

impl Solution {
    pub fn reached(&self, system: &System) -> Set {
        if self.is_reached {
            return self.good.clone();
        }
        system.reachable(&self.good)
    }
}
