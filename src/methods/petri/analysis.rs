//! What can be said of a net: its invariants and bounds, and whether it is live.

use super::invariants::{self, Invariant};
use super::{Reachability, bounds, refuse_empty};
use crate::diagnostic::Result;
use crate::model::net::{Net, Tokens};
use crate::model::{EventId, Events};

pub struct Analysis {
    pub place_invariants: Vec<Invariant>,
    /// False if there were too many, and only those of the components are given.
    pub has_all_place_invariants: bool,
    /// `None` if there are too many.
    pub transition_invariants: Option<Vec<Invariant>>,
    /// Without `behaviour` they come from invariants, and may be higher than any marking.
    pub bounds: Vec<Tokens>,
    /// `None` if there are too many markings to list.
    pub behaviour: Option<Behaviour>,
}

pub struct Behaviour {
    /// A transition that can never fire again, and the way there. `None` in a live net.
    pub dying: Option<(usize, Vec<EventId>)>,
    /// Places that stay empty for good, and the way there.
    pub empty_siphon: Option<(Vec<usize>, Vec<EventId>)>,
    pub can_deadlock: bool,
}

impl Analysis {
    /// `components` are the places of each plant, in a net that was made from some.
    pub fn new(net: &Net, components: &[std::ops::Range<usize>], events: &Events) -> Result<Self> {
        refuse_empty(net)?;
        let reachability = Reachability::explore(net, events)?;
        let bounds = bounds(net, reachability.as_ref())?;

        // Theorem 1: each component keeps its own invariant, however many others there are.
        let of_components = || {
            let sums = components.iter().map(|places| places.clone().map(|place| (place, 1)).collect());
            sums.filter(|invariant| invariants::holds(net, invariant)).collect()
        };
        let all_place_invariants = invariants::of_places(net);

        Ok(Self {
            has_all_place_invariants: all_place_invariants.is_some(),
            place_invariants: all_place_invariants.unwrap_or_else(of_components),
            transition_invariants: invariants::of_transitions(net),
            bounds,
            behaviour: reachability.map(|reachability| Behaviour::new(net, &reachability)),
        })
    }

    pub fn most_tokens(&self) -> Tokens {
        self.bounds.iter().copied().max().unwrap_or(0)
    }

    /// `None` if the bounds leave it open.
    pub fn is_safe(&self) -> Option<bool> {
        match (self.most_tokens(), &self.behaviour) {
            (0 | 1, _) => Some(true),
            (_, Some(_)) => Some(false),
            (_, None) => None,
        }
    }
}

impl Behaviour {
    fn new(net: &Net, reachability: &Reachability) -> Self {
        let graph = &reachability.graph;
        let dying = reachability.mortal_transitions(net).next();
        Self {
            empty_siphon: dying.as_ref().and_then(|_| reachability.empty_siphon(net)),
            dying,
            can_deadlock: graph.states().any(|marking| graph.edges(marking).is_empty()),
        }
    }
}
