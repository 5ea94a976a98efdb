//! Hardware has no sensor for an unobservable event. So the automata that change state on such events are built as their
//! observer, which knows the states that they may be in.

use itertools::Itertools;

use super::Prepared;
use crate::automata::{Composition, Explicit, Observer, sharing_groups, tuple_states};
use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::limits::Limits;
use crate::model::{Automaton, Edge, EventId, Events, Graph, Model, Role, StateId, UniqueNames};

/// The automata that observers replace go among the requirements, for the monitor.
pub fn put_in_place(mut prepared: Prepared, limits: Limits, notes: &mut Notes) -> Result<Prepared> {
    let unseen = unseen_moves(&prepared.model);
    if unseen.is_empty() {
        return Ok(prepared);
    }

    let observed = observed(&prepared.model, unseen, limits, notes)?;
    let mut original = std::mem::replace(&mut prepared.model, observed);
    original.automata.extend(prepared.requirements.take().into_iter().flat_map(|specs| specs.automata));
    let mut names = UniqueNames::default();
    original.automata.iter_mut().for_each(|automaton| automaton.name = names.claim(&automaton.name));

    prepared.recipe.observes = true;
    Ok(Prepared { requirements: Some(original), ..prepared })
}

/// The unobservable events on which one of its automata changes state.
pub fn unseen_moves(model: &Model) -> Vec<EventId> {
    let transitions = model.automata.iter().flat_map(|automaton| automaton.graph.transitions());
    let moves = transitions.filter(|(source, edge)| *source != edge.target && !model.events[edge.event].observable);
    moves.map(|(_, edge)| edge.event).sorted().dedup().collect()
}

/// An untimed model of plants and supervisors with none of those moves, and without the uncontrollable events among them.
fn observed(model: &Model, unseen: Vec<EventId>, limits: Limits, notes: &mut Notes) -> Result<Model> {
    let events = &model.events;
    let (mut automata, mut names) = (Vec::new(), UniqueNames::default());
    for members in sharing_groups(model.automata.iter().collect_vec(), &unseen) {
        let is_affected = unseen.iter().any(|&event| members[0].knows(event));
        let built = if is_affected { observer_of(&members, events, &unseen, limits)? } else { members[0].clone() };
        automata.push(Automaton { name: names.claim(&built.name), ..built });
    }

    let note = Diagnostic::note(format!("built an observer, which does not need to see {}", events.spell(&unseen)));
    notes.push(note);
    let portless = unseen.into_iter().filter(|&event| events.is_uncontrollable(event)).collect_vec();
    Ok(model.with_automata(automata).without_events(&portless))
}

fn observer_of(members: &[&Automaton], events: &Events, unseen: &[EventId], limits: Limits) -> Result<Automaton> {
    let composition = Composition::new(members.iter().copied(), events.len());
    let product = Explicit::explore(&composition, "the observer", limits)?;
    let is_unseen = |event| unseen.binary_search(&event).is_ok();
    let observer = Observer::new(&product.graph, is_unseen, |_, _| true, limits)?;

    // A controllable event keeps its enable, seen or not.
    let has_port = |event: &EventId| !is_unseen(*event) || events.is_controllable(*event);
    let alphabet = composition.alphabet().into_iter().filter(has_port).collect_vec();
    let mut graph = Graph::default();
    for (estimate, states) in observer.graph.states().zip(&observer.estimates) {
        let mut edges = observer.graph.edges(estimate).to_vec();
        for &event in alphabet.iter().filter(|&&event| events.is_controllable(event)) {
            let Some(&allowing) = states.iter().find(|&&state| product.graph.successor(state, event).is_some()) else {
                continue;
            };
            if let Some((refusing, supervisor)) = refusal(&composition, &product, states, event) {
                let way = observer.graph.string_between(StateId::FIRST, estimate);
                return Err(cannot_tell(
                    supervisor,
                    events,
                    event,
                    &way,
                    [allowing, refusing].map(|own| {
                        let tuple = product.tuples.get(own.index());
                        composition.states(tuple).map(|(automaton, state)| &automaton.state(state).name).join(".")
                    }),
                    unseen,
                )
                .rejected());
            }
            edges.extend(is_unseen(event).then_some(Edge { event, target: estimate }));
        }
        graph.push_state(edges);
    }

    let tuples = (0..product.tuples.len()).map(|state| product.tuples.get(state));
    let has_supervisor = members.iter().any(|member| member.role == Role::Supervisor);
    Ok(Automaton {
        name: members.iter().map(|member| &member.name).join("_"),
        role: if has_supervisor { Role::Supervisor } else { Role::Plant },
        place: members[0].place.clone(),
        alphabet,
        states: observer.states(observer.graph.states(), &tuple_states(&composition, members.len(), tuples)),
        initial: StateId::FIRST,
        graph,
    })
}

/// One of these states in which the plants allow the event and a supervisor does not.
fn refusal<'a>(
    composition: &Composition<'a>,
    product: &Explicit,
    states: &[StateId],
    event: EventId,
) -> Option<(StateId, &'a Automaton)> {
    states.iter().find_map(|&state| {
        let blockers = composition.blockers(product.tuples.get(state.index()), event);
        let blockers = blockers.map(|position| composition.automata()[position]).collect_vec();
        let first = *blockers.first()?;
        blockers.iter().all(|blocker| blocker.role == Role::Supervisor).then_some((state, first))
    })
}

/// The first state allows the event, and the second does not.
fn cannot_tell(
    supervisor: &Automaton,
    events: &Events,
    event: EventId,
    way: &[EventId],
    [allowing, refusing]: [String; 2],
    unseen: &[EventId],
) -> Diagnostic {
    let culprit = &events[*unseen.iter().find(|&&own| supervisor.knows(own)).unwrap_or(&unseen[0])];
    let error =
        Diagnostic::error(format!("{} reacts to the unobservable event `{}`", supervisor.title(), culprit.name));
    let error = error.label(&culprit.place, "unobservable").detail(format!(
        "{} it may be in `{allowing}`, which enables `{}`, or in `{refusing}`, which does not",
        events.after(way),
        events[event].name
    ));
    error.help("if it is a plant or a spec, give it as one, so that a supervisor is synthesised; or else add a sensor")
}
