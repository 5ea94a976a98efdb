//! A network's transitions as relations: one for each event, and one for the changes of each input.

use itertools::Itertools;

use super::encoding::Encoding;
use super::saturation::{Direction, Relation};
use super::store::{Set, Store};
use crate::diagnostic::Place;
use crate::model::data::Purpose;
use crate::model::network::{Member, Move, Network, Test, cells_in};
use crate::model::{EventId, Role};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Source {
    Event(EventId),
    /// A change of this cell.
    Input(usize),
}

pub struct Transition {
    pub source: Source,
    /// With every member allowing it.
    pub relation: Relation,
    /// The same if the plants had no invariants, where those have a say.
    pub without_invariants: Option<Relation>,
    pub takers: Vec<usize>,
    /// Where the plants allow it.
    pub possible: Set,
    /// Each member that is no plant, with where it allows it.
    pub permissions: Vec<(usize, Set)>,
    /// Each member that can take a variable out of its range, with where it would.
    pub overflows: Vec<(usize, Set)>,
}

/// Why a state is bad. A number is that of a member, or of a claim.
#[derive(Clone, Copy)]
pub enum Cause {
    Blocks(usize, EventId),
    Overflows(usize, EventId),
    Forbids(usize),
    Breaks(usize),
}

pub struct System<'a> {
    pub encoding: Encoding<'a>,
    pub store: &'a Store<'a>,
    pub network: &'a Network,
    /// None for an event that no member knows.
    pub transitions: Vec<Transition>,
    pub valid: Set,
    pub initial: Set,
}

/// One member's part in an event.
struct Share {
    pairs: Set,
    enabled: Set,
    overflows: Set,
    /// The cells that no other member writes.
    own_cells: Vec<usize>,
}

impl<'a> System<'a> {
    pub fn new(store: &'a Store<'a>, network: &'a Network, order: &[usize]) -> Self {
        let (encoding, cells) = (Encoding::new(store, network, order), || network.cells.iter().enumerate());
        let valid = store.all(cells().map(|(cell, _)| encoding.is_valid(cell, false)));

        let starts = cells().filter_map(|(number, cell)| Some(encoding.is(number, cell.initial?, false)));
        let fixed = &store.all(starts) & &valid;
        let claims = network.claims_for(Purpose::Starts).chain(network.claims_for(Purpose::Assumed));
        let initial = claims.fold(fixed, |initial, claim| &initial & &encoding.truth(&claim.test));

        let mut system = Self { encoding, store, network, transitions: Vec::new(), valid, initial };
        let assumed = network
            .claims_for(Purpose::Assumed)
            .map(|claim| (&claim.test, cells_in([&claim.test], &system.encoding.reads)));
        let assumed = assumed.collect_vec();
        for (event, takers) in network.takers().into_iter().enumerate().filter(|(_, takers)| !takers.is_empty()) {
            system.transitions.push(system.of_event(EventId::new(event), &takers, &assumed));
        }
        for (cell, _) in cells().filter(|(_, cell)| cell.is_input) {
            system.transitions.push(system.of_input(cell, &assumed));
        }
        system
    }

    /// That the plants' invariants hold once these cells have been written.
    fn keeping(&self, assumed: &[(&Test, Vec<usize>)], written: &[usize]) -> Set {
        let touched = assumed.iter().filter(|(_, cells)| written.iter().any(|cell| cells.binary_search(cell).is_ok()));
        self.store.all(touched.map(|(test, _)| self.encoding.truth_after(test, written)))
    }

    fn relation(&self, pairs: Set, written: &[usize]) -> Relation {
        let bits = written.iter().flat_map(|&cell| self.encoding.bits(cell));
        Relation { pairs, written: bits.map(|bit| bit as u32).sorted().collect() }
    }

    fn of_input(&self, cell: usize, assumed: &[(&Test, Vec<usize>)]) -> Transition {
        let changes = self.encoding.is_valid(cell, true).without(&self.encoding.unchanged(cell));
        let relation = self.relation(&changes & &self.keeping(assumed, &[cell]), &[cell]);
        let (possible, permissions, overflows) = (self.store.constant(true), Vec::new(), Vec::new());
        Transition {
            source: Source::Input(cell),
            relation,
            without_invariants: None,
            takers: Vec::new(),
            possible,
            permissions,
            overflows,
        }
    }

    fn of_event(&self, event: EventId, takers: &[usize], assumed: &[(&Test, Vec<usize>)]) -> Transition {
        let (store, members) = (self.store, &self.network.members);
        let moves = |member: usize| &members[member].moves[&event][..];
        let writes = takers.iter().flat_map(|&member| written_by(moves(member))).sorted().collect_vec();
        let (written, shared) =
            (writes.iter().copied().dedup().collect_vec(), writes.iter().copied().duplicates().collect_vec());

        let shares = takers.iter().map(|&member| self.share(moves(member), &shared)).collect_vec();
        let kept = shared.iter().map(|&cell| {
            let writing = takers
                .iter()
                .flat_map(|&member| moves(member))
                .filter(|own| own.updates.iter().any(|(own, _)| *own == cell));
            &store.any(writing.map(|own| self.encoding.truth(&own.guard))) | &self.encoding.unchanged(cell)
        });
        let (kept, invariants) = (store.all(kept), self.keeping(assumed, &written));
        let free = self.relation(store.all(shares.iter().map(|share| share.pairs.clone()).chain([kept])), &written);
        let (relation, without_invariants) = (free.only(&invariants), (!invariants.is_full()).then_some(free));

        let is_plant = |member: &usize| members[*member].role == Role::Plant;
        let both = || takers.iter().copied().zip(&shares);
        let mut possible =
            store.all(both().filter(|(member, _)| is_plant(member)).map(|(_, share)| share.enabled.clone()));
        if !invariants.is_full() {
            // A member that blocks the event, or that overflows, stays where it is for this question.
            let lenient = shares.iter().map(|share| {
                let stays = store.all(share.own_cells.iter().map(|&cell| self.encoding.unchanged(cell)));
                &share.pairs | &stays.without(&share.enabled.without(&share.overflows))
            });
            let lenient = self.relation(store.all(lenient.chain([invariants])), &written);
            possible = store.image(Direction::Backward, &lenient, &store.constant(true), &possible);
        }

        let permissions =
            both().filter(|(member, _)| !is_plant(member)).map(|(member, share)| (member, share.enabled.clone()));
        let overflows = both()
            .filter(|(_, share)| !share.overflows.is_empty())
            .map(|(member, share)| (member, share.overflows.clone()));
        Transition {
            source: Source::Event(event),
            relation,
            without_invariants,
            takers: takers.to_vec(),
            possible,
            permissions: permissions.collect(),
            overflows: overflows.collect(),
        }
    }

    /// `shared` are the cells that several members write.
    fn share(&self, moves: &[Move], shared: &[usize]) -> Share {
        let own_cells = written_by(moves).filter(|cell| !shared.contains(cell)).collect_vec();
        let (mut pairs, mut enabled, mut overflows) = (Vec::new(), Vec::new(), Vec::new());
        for own in moves {
            let guard = self.encoding.truth(&own.guard);
            let (effect, fits) = self.effect(own, &own_cells);
            pairs.push(&guard & &effect);
            overflows.extend((!fits.is_full()).then(|| guard.without(&fits)));
            enabled.push(guard);
        }
        Share {
            pairs: self.store.any(pairs),
            enabled: self.store.any(enabled),
            overflows: self.store.any(overflows),
            own_cells,
        }
    }

    /// What it does to these cells and its own, and where that stays within their ranges.
    fn effect(&self, Move { updates, .. }: &Move, cells: &[usize]) -> (Set, Set) {
        let (taken, fitting): (Vec<_>, Vec<_>) =
            updates.iter().map(|(cell, value)| self.encoding.update(*cell, value)).unzip();
        let others = cells.iter().filter(|&cell| updates.iter().all(|(own, _)| own != cell));
        (
            self.store.all(taken.into_iter().chain(others.map(|&cell| self.encoding.unchanged(cell)))),
            self.store.all(fitting),
        )
    }

    /// Where two of the member's moves on this event are enabled, and end differently.
    pub fn ambiguity(&self, member: &Member, event: EventId) -> Set {
        let moves = &member.moves[&event];
        let guards = moves.iter().map(|own| self.encoding.truth(&own.guard)).collect_vec();
        let (cells, everything) = (written_by(moves).collect_vec(), self.store.constant(true));

        let (mut earlier, mut clashes) = (self.store.constant(false), Vec::new());
        for (later, guard) in guards.iter().enumerate() {
            for first in (0..later).take_while(|_| guard.meets(&earlier)).filter(|&first| guard.meets(&guards[first])) {
                let [one, other] = [first, later].map(|own| self.effect(&moves[own], &cells).0);
                let differing = self.relation(&one ^ &other, &cells);
                clashes.push(self.store.image(Direction::Backward, &differing, &everything, &(guard & &guards[first])));
            }
            earlier = &earlier | guard;
        }
        self.store.any(clashes)
    }

    pub fn marked(&self) -> Set {
        let of_members = self.network.members.iter().map(|member| &member.marked);
        let tests = of_members.chain(self.network.claims_for(Purpose::Marks).map(|claim| &claim.test));
        self.store.all(tests.map(|test| self.encoding.truth(test)).chain([self.valid.clone()]))
    }

    pub fn is_controllable(&self, transition: &Transition) -> bool {
        matches!(transition.source, Source::Event(event) if self.network.events.is_controllable(event))
    }

    /// `tick` is neither.
    pub fn is_uncontrollable(&self, transition: &Transition) -> bool {
        !self.is_controllable(transition) && transition.source != Source::Event(EventId::TICK)
    }

    pub fn relations(&self, is_wanted: impl Fn(&Transition) -> bool) -> impl Iterator<Item = &Relation> {
        self.transitions.iter().filter(move |transition| is_wanted(transition)).map(|transition| &transition.relation)
    }

    /// From the initial states, by ways that stay `within`.
    pub fn reachable(&self, within: &Set) -> Set {
        self.store.reach(Direction::Forward, self.relations(|_| true), &self.initial, within)
    }

    /// The states from which one of these relations leads to `targets`, among those `within`.
    pub fn sources<'r>(&self, relations: impl IntoIterator<Item = &'r Relation>, targets: &Set, within: &Set) -> Set {
        self.store
            .any(relations.into_iter().map(|relation| self.store.image(Direction::Backward, relation, targets, within)))
    }

    /// Each reason for a state to be bad, with the states.
    pub fn hazards(&self) -> Vec<(Cause, Set)> {
        let mut hazards = Vec::new();
        for transition in self.transitions.iter().filter(|transition| self.is_uncontrollable(transition)) {
            let (Source::Event(event), possible) = (transition.source, &transition.possible) else { continue };
            let blocked = transition
                .permissions
                .iter()
                .map(|(member, allows)| (Cause::Blocks(*member, event), possible.without(allows)));
            hazards.extend(blocked);
            hazards.extend(
                transition.overflows.iter().map(|(member, own)| (Cause::Overflows(*member, event), possible & own)),
            );
        }

        for (number, member) in self.network.members.iter().enumerate() {
            hazards.push((Cause::Forbids(number), self.encoding.truth(&member.forbidden)));
        }
        for (number, claim) in
            self.network.claims.iter().enumerate().filter(|(_, claim)| claim.purpose == Purpose::Always)
        {
            hazards.push((Cause::Breaks(number), !&self.encoding.truth(&claim.test)));
        }
        hazards.retain(|(_, states)| !states.is_empty());
        hazards
    }
}

fn written_by(moves: &[Move]) -> impl Iterator<Item = usize> {
    moves.iter().flat_map(|own| &own.updates).map(|(cell, _)| *cell).sorted().dedup()
}

impl Cause {
    /// As the end of a sentence that starts with when it happens.
    pub fn describe(self, network: &Network) -> String {
        let (title, name) =
            (|member: usize| network.members[member].title(), |event: EventId| &network.events[event].name);
        match self {
            Self::Blocks(member, event) => {
                format!("the uncontrollable event `{}` can occur, but {} blocks it", name(event), title(member))
            }
            Self::Overflows(member, event) => {
                format!(
                    "the uncontrollable event `{}` can occur, and takes a variable of {} out of its range",
                    name(event),
                    title(member)
                )
            }
            Self::Forbids(member) => format!("{} is in a forbidden state", title(member)),
            Self::Breaks(claim) => format!("{} is broken", network.claims[claim].title()),
        }
    }

    pub fn place(self, network: &Network) -> Option<&Place> {
        match self {
            Self::Blocks(member, _) | Self::Overflows(member, _) | Self::Forbids(member) => {
                network.members[member].place.as_ref()
            }
            Self::Breaks(claim) => Some(&network.claims[claim].place),
        }
    }
}
