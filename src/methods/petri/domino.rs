//! The process net, and the control places that pass the turn from one operation to the next (sections 4.3 to 4.5).
//!
//! The paper has one sequence without repeats, and a control place for each unlinked pair. Here each state
//! of the spec has a control place unless a component's own place does its job. For the paper's case
//! that is the same net; it also covers branches, joins and repeats.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use indexmap::IndexMap;
use itertools::Itertools;

use super::component::Component;
use super::{Reachability, check_size, control, merge, strings};
use crate::check::Report;
use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::model::net::{Net, Transition};
use crate::model::{Automaton, Controller, Edge, EventId, Events, Model, Role, StateId, UniqueNames, quoted, way_to};

pub struct Domino<'a> {
    pub net: Net,
    /// They come last.
    pub control_places: usize,
    /// The places of each component, which hold one token between them.
    pub subnets: Vec<std::ops::Range<usize>>,
    /// How the net goes with the plants.
    pub report: Report,
    plan: Plan<'a>,
}

/// Who does what in each state of the spec.
struct Plan<'a> {
    model: &'a Model,
    spec: &'a Automaton,
    components: Vec<Component<'a>>,
    /// The component that knows each event.
    owners: Vec<Option<usize>>,
    /// For each component, each pair of a spec state and a state in which it can rest there.
    rests: Vec<BTreeSet<(StateId, StateId)>>,
}

/// A place, before it has a number.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Slot {
    Process(usize, StateId),
    /// The spec is in this state and nothing runs.
    Turn(StateId),
    /// An operation runs that leads to this spec state. Needed where one completion serves several.
    Running(StateId),
}

struct Rule {
    event: EventId,
    takes: Vec<Slot>,
    gives: Vec<Slot>,
}

impl<'a> Domino<'a> {
    pub fn new(model: &'a Model, reduce: bool, notes: &mut Notes) -> Result<Self> {
        let plan = Plan::new(model, notes)?;
        let (mut net, subnets) = plan.net();
        let first_control = subnets.last().map_or(0, |places| places.end);

        let mut reachability = check_language(&net, plan.spec, &model.events)?;
        if reduce {
            net = merge::control_places(&net, first_control, &reachability);
            reachability = check_language(&net, plan.spec, &model.events)?;
        }

        let report = control::check(model, plan.spec, &net, &reachability, notes);
        Ok(Self { control_places: net.places.len() - first_control, net, subnets, report, plan })
    }

    /// The model with the net in place of its automata.
    pub fn to_model(&self) -> Model {
        Model { controller: Some(Controller::Net(self.net.clone())), ..self.plan.model.with_automata(Vec::new()) }
    }

    /// Each automaton's strings as written, and then reduced (a plant) or extended with completions (the spec).
    pub fn strings(&self) -> Vec<(&str, [Vec<String>; 2])> {
        let Plan { model, spec, components, .. } = &self.plan;
        let plain = |_, event| quoted(&model.events[event].name).into_owned();
        let extended = |state, event| {
            let ends =
                self.plan.starts(state, event).flat_map(|(owner, _, start)| components[owner].completions(start));
            match &ends.map(|(_, edge)| plain(state, edge.event)).unique().collect_vec()[..] {
                [] => plain(state, event),
                [end] => format!("{} {end}", plain(state, event)),
                ends => format!("{} ({})", plain(state, event), ends.join(" | ")),
            }
        };
        let plants = components
            .iter()
            .map(|one| (&*one.plant.name, [strings::of(one.plant, plain), strings::of(&one.reduced, plain)]));
        plants.chain([(&*spec.name, [strings::of(spec, plain), strings::of(spec, extended)])]).collect()
    }
}

fn the_spec(model: &Model) -> Result<&Automaton> {
    let Ok(spec) = model.automata.iter().filter(|automaton| automaton.role != Role::Plant).exactly_one() else {
        return Err(Diagnostic::error("the method `petri` needs exactly one spec: the sequence of commands")
            .help("write the sequence as one `spec`, or pass --method untimed")
            .into());
    };
    let forbidding = model.automata.iter().find(|automaton| automaton.states.iter().any(|state| state.forbidden));
    if let Some(automaton) = forbidding {
        let error = Diagnostic::error(format!(
            "{} has forbidden states, which the method `petri` does not avoid",
            automaton.title()
        ));
        return Err(error.at(&automaton.place).help("pass --method untimed").into());
    }
    match spec.alphabet.iter().find(|&&event| model.events[event].is_expected) {
        None => Ok(spec),
        Some(&event) => Err(Diagnostic::error(format!(
            "{} names the expected event `{}`",
            spec.title(),
            model.events[event].name
        ))
        .at(&spec.place)
        .help("each command waits for the one before to complete: leave the event out, or declare it `uncontrollable`")
        .into()),
    }
}

impl<'a> Plan<'a> {
    fn new(model: &'a Model, notes: &mut Notes) -> Result<Self> {
        let (spec, events) = (the_spec(model)?, &model.events);
        check_size(
            "transitions",
            model.automata.iter().map(|automaton| automaton.graph.edge_count()).sum::<usize>() / 2,
        )?;
        let components: Vec<_> =
            model.with_role(Role::Plant).map(|plant| Component::new(plant, spec, events)).try_collect()?;
        let mut owners = vec![None; events.len()];
        for (index, Component { plant, .. }) in components.iter().enumerate() {
            for event in &plant.alphabet {
                if let Some(other) = owners[event.index()].replace(index) {
                    let message = format!(
                        "plants `{}` and `{}` share the event `{}`",
                        components[other].plant.name, plant.name, events[*event].name
                    );
                    return Err(Diagnostic::error(message)
                        .at(&plant.place)
                        .help("join them into one plant, or pass --method untimed")
                        .rejected());
                }
            }
        }
        let unused =
            events.activities().filter(|&event| events.is_controllable(event) && !spec.knows(event)).collect_vec();
        if !unused.is_empty() {
            notes.push(Diagnostic::note(format!(
                "the spec never gives these commands, so they stay disabled: {}",
                events.spell(&unused)
            )));
        }
        let mut plan = Self { model, spec, components, owners, rests: Vec::new() };
        plan.rests = (0..plan.components.len()).map(|owner| plan.follow(owner)).try_collect()?;
        Ok(plan)
    }

    /// Runs the spec against one component alone. They share no events, so that is enough.
    fn follow(&self, owner: usize) -> Result<BTreeSet<(StateId, StateId)>> {
        let (component, events) = (&self.components[owner], &self.model.events);
        let start = (self.spec.initial, component.plant.initial);
        let (mut parents, mut queue) = (rustc_hash::FxHashMap::from_iter([(start, None)]), VecDeque::from([start]));
        while let Some(pair @ (state, rest)) = queue.pop_front() {
            for &Edge { event, target } in self.spec.edges(state) {
                let next = match component.reduced.graph.successor(rest, event) {
                    _ if self.owners[event.index()] != Some(owner) => vec![rest],
                    Some(next) if component.is_at_rest(next) => vec![next],
                    Some(next) => component.completions(next).map(|(_, edge)| edge.target).collect(),
                    None => {
                        let when = events.after(&way_to(pair, |pair| parents[&pair]));
                        let plant = component.plant;
                        return Err(Diagnostic::error(format!(
                            "the components cannot carry out {}",
                            self.spec.title()
                        ))
                        .at(&self.spec.place)
                        .detail(format!(
                            "{when} it asks for `{}`, but {} is then in state `{}`",
                            events[event].name,
                            plant.title(),
                            plant.state(rest).name
                        ))
                        .help("add the commands that bring the plant to a state with that event")
                        .rejected());
                    }
                };
                for next in next {
                    parents.entry((target, next)).or_insert_with(|| {
                        queue.push_back((target, next));
                        Some((pair, event))
                    });
                }
            }
        }
        Ok(parents.into_keys().collect())
    }

    fn rests_at(&self, owner: usize, state: StateId) -> impl Iterator<Item = StateId> {
        self.rests[owner].range((state, StateId::FIRST)..).take_while(move |pair| pair.0 == state).map(|pair| pair.1)
    }

    /// Each way in which a component takes this event of the spec: the component, from where, to where.
    fn starts(&self, state: StateId, event: EventId) -> impl Iterator<Item = (usize, StateId, StateId)> {
        self.owners[event.index()].into_iter().flat_map(move |owner| {
            self.rests_at(owner, state).filter_map(move |rest| {
                Some((owner, rest, self.components[owner].reduced.graph.successor(rest, event)?))
            })
        })
    }

    /// The spec's states along its sequence, with the initial one last.
    fn sequence(&self) -> Vec<StateId> {
        let (mut order, mut stack) = (indexmap::IndexSet::new(), vec![self.spec.initial]);
        while let Some(state) = stack.pop() {
            if order.insert(state) {
                stack.extend(self.spec.edges(state).iter().rev().map(|edge| edge.target));
            }
        }
        order.iter().skip(1).chain(order.first()).copied().collect()
    }

    /// Whether the next commands are all one component's, and it is ready for them at no other time.
    fn is_linked(&self, state: StateId) -> bool {
        let owner = self.spec.edges(state).iter().map(|edge| self.owners[edge.event.index()]).all_equal_value();
        let Ok(Some(owner)) = owner else { return false };
        let own = self.rests_at(owner, state).collect_vec();
        let is_left_alone = self
            .spec
            .graph
            .transitions()
            .any(|(_, edge)| edge.target == state && self.owners[edge.event.index()] != Some(owner));
        !is_left_alone && self.rests[owner].iter().all(|(other, rest)| *other == state || !own.contains(rest))
    }

    fn rules(&self, sequence: &[StateId]) -> Vec<Rule> {
        let moves = sequence.iter().cycle().skip(sequence.len() - 1).take(sequence.len());
        let moves =
            moves.flat_map(|&state| self.spec.edges(state).iter().map(move |&edge| (state, edge))).collect_vec();

        // Each reply that can occur, with the spec states that it completes the way to.
        let mut replies = BTreeMap::<_, BTreeSet<StateId>>::new();
        for &(state, edge) in &moves {
            for (owner, _, start) in self.starts(state, edge.event) {
                for (from, reply) in self.components[owner].operation(start) {
                    let served = replies.entry((owner, from, reply.event, reply.target)).or_default();
                    served.extend(self.components[owner].is_at_rest(reply.target).then_some(edge.target));
                }
            }
        }

        let is_shared: BTreeSet<_> = replies
            .iter()
            .filter(|(_, served)| served.len() > 1)
            .flat_map(|(key, served)| served.iter().map(|&state| (key.0, state)))
            .collect();
        let running = |owner, state| is_shared.contains(&(owner, state)).then_some(Slot::Running(state));

        let mut rules = Vec::new();
        for (state, Edge { event, target }) in moves {
            if self.owners[event.index()].is_none() {
                rules.push(Rule { event, takes: vec![Slot::Turn(state)], gives: vec![Slot::Turn(target)] });
            }
            for (owner, from, to) in self.starts(state, event) {
                let next = if self.components[owner].is_at_rest(to) {
                    Some(Slot::Turn(target))
                } else {
                    running(owner, target)
                };
                let gives = [Slot::Process(owner, to)].into_iter().chain(next).collect();
                rules.push(Rule { event, takes: vec![Slot::Process(owner, from), Slot::Turn(state)], gives });
            }
        }

        for (&(owner, from, event, to), served) in &replies {
            let (from, to) = (Slot::Process(owner, from), Slot::Process(owner, to));
            rules.extend(served.is_empty().then(|| Rule { event, takes: vec![from], gives: vec![to] }));
            rules.extend(served.iter().map(|&state| Rule {
                event,
                takes: [from].into_iter().chain(running(owner, state)).collect(),
                gives: vec![to, Slot::Turn(state)],
            }));
        }

        rules.sort_by_cached_key(|rule| match rule.takes[0] {
            Slot::Process(owner, from) => (owner, self.model.line_of(self.components[owner].plant, from, rule.event)),
            _ => (usize::MAX, 0),
        });
        rules
    }

    fn net(&self) -> (Net, Vec<std::ops::Range<usize>>) {
        let (sequence, events) = (self.sequence(), &self.model.events);
        let rules = self.rules(&sequence);
        let used: BTreeSet<Slot> =
            rules.iter().flat_map(|rule| rule.takes.iter().chain(&rule.gives)).copied().collect();

        let (mut net, mut names, mut numbers, mut subnets) =
            (Net::new(&self.spec.name), UniqueNames::default(), BTreeMap::new(), Vec::new());
        for (owner, Component { plant, .. }) in self.components.iter().enumerate() {
            let first = net.places.len();
            for state in plant
                .graph
                .states()
                .filter(|&state| state == plant.initial || used.contains(&Slot::Process(owner, state)))
            {
                let name = names.claim(&format!("{}.{}", plant.name, plant.state(state).name));
                numbers.insert(Slot::Process(owner, state), net.add_place(name, (state == plant.initial).into()));
            }
            subnets.push(first..net.places.len());
        }

        let control = sequence.iter().flat_map(|&state| [Slot::Running(state), Slot::Turn(state)]);
        let control =
            control.filter(|slot| used.contains(slot) && !matches!(slot, Slot::Turn(state) if self.is_linked(*state)));
        for (number, slot) in control.enumerate() {
            numbers.insert(
                slot,
                net.add_place(names.claim(&format!("c{}", number + 1)), (slot == Slot::Turn(self.spec.initial)).into()),
            );
        }

        let arcs = |slots: &[Slot]| slots.iter().filter_map(|slot| Some((*numbers.get(slot)?, 1))).collect();
        net.transitions =
            rules.iter().map(|rule| Transition::new(rule.event, arcs(&rule.takes), arcs(&rule.gives))).collect();

        let is_unknown = |event: &EventId| {
            !events.is_controllable(*event) && self.owners[event.index()].is_none() && !self.spec.knows(*event)
        };
        let dropped = self.components.iter().flat_map(|component| component.dropped.iter().copied());
        net.ignored = dropped.chain(events.activities().filter(is_unknown)).sorted().collect();
        (net, subnets)
    }
}

/// At rest the net must offer exactly the spec's next events, and while an operation runs none.
pub(super) fn check_language(net: &Net, spec: &Automaton, events: &Events) -> Result<Reachability> {
    let reachability = Reachability::explore(net, events)?.ok_or_else(|| {
        Diagnostic::limit("checking the net against the spec passed the limit of markings")
            .help("split the sequence")
            .unable()
    })?;
    let mut pairs = IndexMap::from([((StateId::FIRST, spec.initial), None::<(usize, EventId)>)]);
    for number in 0.. {
        let Some((&(marking, state), _)) = pairs.get_index(number) else { break };
        let fired = reachability
            .graph
            .edges(marking)
            .iter()
            .map(|edge| (net.transitions[edge.event.index()].event, edge.target))
            .collect_vec();
        let offered = fired.iter().map(|&(event, _)| event).filter(|&event| spec.knows(event)).sorted().collect_vec();
        let is_running = offered.len() < fired.len();
        if !spec.edges(state).iter().filter(|_| !is_running).map(|edge| edge.event).sorted().eq(offered.iter().copied())
        {
            let when = events.after(&way_to(number, |number| pairs[number]));
            let error = Diagnostic::error(format!(
                "the net departs from {}: {when} it offers `{}`",
                spec.title(),
                events.spell(&offered)
            ));
            return Err(error.help("pass --method untimed, and report this model as a fault of sup2hdl").rejected());
        }
        for (event, target) in fired {
            pairs.entry((target, spec.graph.successor(state, event).unwrap_or(state))).or_insert(Some((number, event)));
        }
    }
    Ok(reachability)
}
