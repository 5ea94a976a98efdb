//! The markings that a net reaches, and what they tell: bounds, liveness and empty siphons.

use indexmap::IndexSet;
use itertools::Itertools;

use crate::automata::Predecessors;
use crate::diagnostic::{Diagnostic, Failure, Result};
use crate::limits::fixed::{MARKINGS, TOKENS};
use crate::model::net::{Net, Tokens};
use crate::model::{Edge, EventId, Events, Graph, StateId, way_to};

/// Markings times places.
const MAX_ENTRIES: usize = 500 * MARKINGS;

pub struct Reachability {
    pub markings: IndexSet<Vec<Tokens>, rustc_hash::FxBuildHasher>,
    /// An edge's event is the number of a transition: for each event the first that is enabled, as in hardware.
    pub graph: Graph,
}

/// How a marking was first reached.
struct Origin {
    parent: Option<(usize, EventId)>,
    /// More tokens could not have made another transition of that event fire instead.
    is_sure: bool,
    tokens: usize,
    /// The fewest tokens of any marking on the way here, this one included.
    fewest: usize,
}

impl Reachability {
    /// `None` if there are too many markings. An unbounded net is rejected.
    pub fn explore(net: &Net, events: &Events) -> Result<Option<Self>> {
        super::check_size("places", net.places.len())?;
        super::check_size("transitions", net.transitions.len())?;

        let total = |marking: &[Tokens]| marking.iter().map(|&tokens| usize::from(tokens)).sum::<usize>();
        let (mut markings, mut graph) = (IndexSet::from_iter([net.marking.clone()]), Graph::default());
        let mut origins =
            vec![Origin { parent: None, is_sure: true, tokens: total(&net.marking), fewest: total(&net.marking) }];
        let (mut work, mut events_seen) = (0, rustc_hash::FxHashSet::default());
        let is_first = net.transitions.iter().map(|transition| events_seen.insert(transition.event)).collect_vec();
        let may_grow = places_that_never_hinder(net);

        while let Some(marking) = markings.get_index(graph.state_count()).cloned() {
            let (from, mut edges) = (graph.state_count(), Vec::new());
            for index in net.firing(&marking) {
                let transition = &net.transitions[index];
                let mut next = marking.clone();
                transition.fire(&mut next);
                if let Some(place) =
                    transition.gives.iter().map(|arc| arc.0).find(|&place| usize::from(next[place]) > TOKENS)
                {
                    let error = Diagnostic::limit(format!(
                        "place `{}` passed the limit of {} tokens",
                        net.places[place], TOKENS
                    ));
                    return Err(error
                        .help("it may be unbounded: give it a capacity, or a complement that holds its free room")
                        .unable());
                }

                let (tokens, (number, is_new)) = (total(&next), markings.insert_full(next));
                if is_new {
                    origins.push(Origin {
                        parent: Some((from, transition.event)),
                        is_sure: is_first[index],
                        tokens,
                        fewest: tokens.min(origins[from].fewest),
                    });

                    let before =
                        |&at: &usize| origins[at].parent.filter(|_| origins[at].is_sure).map(|parent| parent.0);
                    let way = std::iter::successors(before(&number), before);
                    let smaller = way
                        .take_while(|&at| origins[at].fewest < tokens)
                        .inspect(|_| work += 1)
                        .filter(|&at| origins[at].tokens < tokens);
                    let is_covered = |&at: &usize| {
                        let mut places = markings[at].iter().zip(&markings[number]).zip(&may_grow);
                        places.all(|((before, after), &may_grow)| before == after || (before < after && may_grow))
                    };
                    if let Some(start) = smaller.into_iter().find(is_covered) {
                        let place =
                            markings[start].iter().zip(&markings[number]).position(|(before, after)| before < after);
                        return Err(unbounded(&net.places[place.unwrap_or(0)], &origins, [start, number], events));
                    }
                }
                edges.push(Edge { event: EventId::new(index), target: StateId::new(number) });
            }

            graph.push_state(edges);
            if markings.len() > MARKINGS || markings.len() * net.places.len() + work > MAX_ENTRIES {
                return Ok(None);
            }
        }
        Ok(Some(Self { markings, graph }))
    }

    pub fn bounds(&self) -> Vec<Tokens> {
        let mut bounds = self.markings[0].clone();
        for marking in &self.markings {
            bounds.iter_mut().zip(marking).for_each(|(bound, &tokens)| *bound = tokens.max(*bound));
        }
        bounds
    }

    /// The transitions that some marking can never fire again, each with a shortest way to such a marking.
    pub fn mortal_transitions(&self, net: &Net) -> impl Iterator<Item = (usize, Vec<EventId>)> {
        let predecessors = Predecessors::new(&self.graph, |_| false);
        let sources = self.graph.transitions().map(|(source, edge)| (edge.event.index(), source)).into_group_map();
        (0..net.transitions.len()).filter_map(move |transition| {
            let can_fire = predecessors.reaching(sources.get(&transition).into_iter().flatten().copied(), |_| true);
            Some((transition, self.way_to(net, can_fire.iter().position(|&can| !can)?)))
        })
    }

    /// Places that are all empty at some point and that nothing can fill from then on, with the way there.
    pub fn empty_siphon(&self, net: &Net) -> Option<(Vec<usize>, Vec<EventId>)> {
        self.markings.iter().enumerate().find_map(|(number, marking)| {
            let mut is_in = marking.iter().map(|&tokens| tokens == 0).collect_vec();
            let mut is_shrinking = true;
            while std::mem::take(&mut is_shrinking) {
                for transition in &net.transitions {
                    if transition.needs().all(|&(place, _)| !is_in[place]) {
                        transition
                            .gives
                            .iter()
                            .for_each(|&(place, _)| is_shrinking |= std::mem::take(&mut is_in[place]));
                    }
                }
            }
            let places = is_in.iter().positions(|&is_in| is_in).collect_vec();
            (!places.is_empty()).then(|| (places, self.way_to(net, number)))
        })
    }

    fn way_to(&self, net: &Net, marking: usize) -> Vec<EventId> {
        let way = self.graph.string_between(StateId::FIRST, StateId::new(marking));
        way.into_iter().map(|transition| net.transitions[transition.index()].event).collect()
    }
}

/// For each place, whether more tokens there can neither stop a firing nor be lost to one. Only then does a sequence that
/// has added some once add them for ever.
fn places_that_never_hinder(net: &Net) -> Vec<bool> {
    let mut is_harmless = net.capacities.iter().map(Option::is_none).collect_vec();
    let outranking: rustc_hash::FxHashSet<_> = net.priorities.iter().flat_map(|priority| &priority.higher).collect();
    for transition in &net.transitions {
        let needs = transition.needs().filter(|_| outranking.contains(&transition.event));
        let tested = needs.chain(&transition.inhibitors).map(|arc| arc.0);
        tested.chain(transition.resets.iter().copied()).for_each(|place| is_harmless[place] = false);
    }
    is_harmless
}

fn unbounded(place: &str, origins: &[Origin], ends: [usize; 2], events: &Events) -> Failure {
    let [before, whole] = ends.map(|end| way_to(end, |at| origins[at].parent));
    Diagnostic::error(format!("the net is unbounded: place `{place}` can gain tokens without end"))
        .detail(format!(
            "{}, `{}` can be repeated, and adds to it each time",
            events.after(&before),
            events.spell(&whole[before.len()..])
        ))
        .help("give the place a capacity, or a complement that holds its free room")
        .rejected()
}
