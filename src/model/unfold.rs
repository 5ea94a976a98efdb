//! Automata with guards and actions to plain automata over the same events.
//!
//! An automaton is unfolded together with all that decides the values it uses: the variables, the
//! automata that write them, and so on. The others stay as they are.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::data::Purpose;
use super::data::present;
use super::draft::TransitionDraft;
use super::extended::{Component, Term, Value, Variable};
use super::{AutomatonDraft, Role};
use crate::diagnostic::{Diagnostic, Failure, Notes, Place, Result};
use crate::limits::fixed::{UNFOLDED_CELLS, UNFOLDED_TRANSITIONS};

/// `automata` is by position in the draft; those left out by `--only` or `--skip` are `None`.
pub fn unfold(
    automata: Vec<Option<AutomatonDraft>>,
    variables: &[Variable],
    is_uncontrollable: &dyn Fn(&str) -> bool,
    notes: &mut Notes,
) -> Result<Vec<AutomatonDraft>> {
    let mut needs = dependencies(&automata, notes, variables);
    add_partners_in_overflow(&automata, is_uncontrollable, &mut needs);
    let role = |component: Component| match component {
        Component::Automaton(position) => automata[position].as_ref().map(|automaton| automaton.role),
        Component::Variable(_) => None,
    };

    let extended = automata.iter().positions(|slot| slot.as_ref().is_some_and(AutomatonDraft::is_extended));
    let components = extended.map(Component::Automaton).chain((0..variables.len()).map(Component::Variable));
    let groups = groups(components, &needs, role);

    let (mut unfolded, mut absorbed, mut spent) = (BTreeMap::new(), BTreeSet::new(), Spent::default());
    for (leader, members) in &groups {
        let group = Group::new(role(*leader).unwrap_or(Role::Plant), members, &automata, variables)?;
        unfolded.insert(*leader, group.explore(is_uncontrollable, &mut spent)?);
        absorbed.extend(members.iter().copied().filter(|&member| role(member) == role(*leader)));
    }

    for (position, slot) in automata.into_iter().enumerate() {
        let own = Component::Automaton(position);
        unfolded.extend(slot.filter(|_| !absorbed.contains(&own)).map(|automaton| (own, automaton)));
    }
    Ok(unfolded.into_values().collect())
}

type Needs = BTreeMap<Component, BTreeSet<Component>>;

/// Each leader, with all that it needs. What is part of another's unfolding, in the same role, leads none of its own.
fn groups(
    components: impl Iterator<Item = Component>,
    needs: &Needs,
    role: impl Fn(Component) -> Option<Role>,
) -> Vec<(Component, BTreeSet<Component>)> {
    let mut groups: Vec<(Component, BTreeSet<Component>)> = Vec::new();
    for own in components {
        let covers = |(leader, members): &(Component, BTreeSet<Component>)| {
            members.contains(&own) && (role(own).is_none() || role(*leader) == role(own))
        };
        if groups.iter().any(covers) {
            continue;
        }

        let (mut members, mut pending) = (BTreeSet::from([own]), vec![own]);
        while let Some(component) = pending.pop() {
            pending.extend(needs.get(&component).into_iter().flatten().filter(|&&other| members.insert(other)));
        }
        groups.retain(|(leader, _)| !(members.contains(leader) && role(*leader) == role(own)));
        groups.push((own, members));
    }
    groups
}

/// What each automaton reads or writes, and who writes each variable.
fn dependencies(automata: &[Option<AutomatonDraft>], notes: &mut Notes, variables: &[Variable]) -> Needs {
    let mut needs = Needs::new();
    for (position, automaton) in present(automata) {
        let own = Component::Automaton(position);
        automaton.for_each_read(&mut |component| _ = needs.entry(own).or_default().insert(component));

        let mut writes = BTreeMap::<_, BTreeSet<_>>::new();
        for (index, transition) in automaton.transitions.iter().enumerate() {
            let Some(update) = &transition.update else { continue };
            for &(variable, _) in &update.assignments {
                needs.entry(own).or_default().insert(Component::Variable(variable));
                needs.entry(Component::Variable(variable)).or_default().insert(own);
                if !update.is_from_sup {
                    writes.entry((variable, transition.event)).or_default().insert(index);
                }
            }
        }

        let edges = automaton.transitions.iter().map(|transition| transition.event).zip(0..).into_group_map();
        for ((variable, event), writers) in writes {
            if let Some(&silent) = edges[&event].iter().find(|index| !writers.contains(index)) {
                let message = format!(
                    "only some edges of `{}` assign `{}`; on the others it keeps its value",
                    automaton.alphabet[event].0, variables[variable].name
                );
                let help = "Supremica may let it take any value there: assign the variable to itself to be sure";
                notes.push(Diagnostic::warning(message).at(&automaton.transitions[silent].place).help(help));
            }
        }
    }
    needs
}

/// A state is forbidden only if the event that would leave a range can occur there, on which every plant has a say.
fn add_partners_in_overflow(
    automata: &[Option<AutomatonDraft>],
    is_uncontrollable: &dyn Fn(&str) -> bool,
    needs: &mut Needs,
) {
    for (position, automaton) in present(automata) {
        let assigns = |transition: &&TransitionDraft| {
            transition.clause.as_ref().is_some_and(|clause| !clause.assignments.is_empty())
        };
        let events = automaton.transitions.iter().filter(assigns).map(|transition| transition.event).unique();
        for event in events.map(|event| &automaton.alphabet[event].0).filter(|event| is_uncontrollable(event)) {
            let plants =
                present(automata).filter(|(_, other)| other.role == Role::Plant && other.find_event(event).is_some());
            let own = needs.entry(Component::Automaton(position)).or_default();
            own.extend(plants.map(|(other, _)| Component::Automaton(other)));
        }
    }
}

#[derive(Default)]
struct Spent {
    cells: usize,
    transitions: usize,
}

struct Member<'a> {
    draft: &'a AutomatonDraft,
    symbols: Vec<Value>,
    /// By source state and the member's own number for the event.
    edges: FxHashMap<(u32, usize), Vec<&'a TransitionDraft>>,
}

/// A state is each member's state and then each variable's index into its domain.
struct Group<'a> {
    role: Role,
    members: Vec<Member<'a>>,
    variables: Vec<&'a Variable>,
    slots: BTreeMap<Component, usize>,
}

/// The state after an event, as far as some of the members have had their say.
#[derive(Clone)]
struct Partial<'a> {
    next: Vec<u32>,
    assigned: Vec<usize>,
    /// An update from a `.sup` file has left its range, so there is no such state.
    overflows: bool,
    place: &'a Place,
}

impl<'a> Group<'a> {
    fn new(
        role: Role,
        components: &BTreeSet<Component>,
        automata: &'a [Option<AutomatonDraft>],
        all_variables: &'a [Variable],
    ) -> Result<Self> {
        let (mut members, mut variables) = (Vec::new(), Vec::new());
        for &component in components {
            match component {
                Component::Variable(variable) => variables.push(&all_variables[variable]),
                Component::Automaton(position) => {
                    let left_out = || {
                        Diagnostic::error("a guard tests an automaton that --only or --skip leaves out")
                            .help("keep that automaton too")
                    };
                    let draft = automata[position].as_ref().ok_or_else(left_out)?;
                    let edges = draft
                        .transitions
                        .iter()
                        .map(|edge| ((edge.source as u32, edge.event), edge))
                        .into_group_map()
                        .into_iter()
                        .collect();
                    let symbols =
                        draft.states.iter().map(|state| Value::Symbol(Arc::from(state.name.as_str()))).collect();
                    members.push(Member { draft, symbols, edges });
                }
            }
        }
        Ok(Self { role, members, variables, slots: components.iter().copied().zip(0..).collect() })
    }

    fn value(&self, state: &[u32], slot: usize) -> Value {
        match self.members.get(slot) {
            Some(member) => member.symbols[state[slot] as usize].clone(),
            None => self.variables[slot - self.members.len()].domain.get(state[slot]),
        }
    }

    fn evaluate(&self, term: &Term, state: &[u32], place: &Place) -> Result<Value> {
        term.value(&|component| {
            self.slots.get(&component).map(|&slot| self.value(state, slot)).ok_or("a marking uses another variable")
        })
        .map_err(|why| {
            Diagnostic::error(format!("this cannot be computed: {why}"))
                .at(place)
                .help("correct it, or guard it against those values")
                .into()
        })
    }

    fn holds(&self, term: &Term, state: &[u32], place: &Place) -> Result<bool> {
        Ok(self.evaluate(term, state, place)? != Value::Number(0))
    }

    fn own(&self) -> impl Iterator<Item = (usize, &AutomatonDraft)> {
        self.members.iter().map(|member| member.draft).enumerate().filter(|(_, draft)| draft.role == self.role)
    }

    /// With its name and its events, but no states yet.
    fn empty_result(&self) -> AutomatonDraft {
        let has_events = self.own().any(|(_, draft)| draft.condition.is_none());
        let named = self.own().filter(|(_, draft)| draft.condition.is_none() || !has_events);
        let mut names = named.map(|(_, draft)| (&draft.name, &draft.place)).collect_vec();
        if names.is_empty() {
            names.push((&self.variables[0].name, &self.variables[0].place));
        }

        let mut result =
            AutomatonDraft::new(names.iter().map(|(name, _)| name).join("."), self.role, names[0].1.clone());
        for (name, place) in self.members.iter().flat_map(|member| &member.draft.alphabet) {
            result.event(name, place);
        }
        result
    }

    /// The members that know the event, each with its own number for it.
    fn takers(&self, event: &str) -> Vec<(usize, usize)> {
        let members = self.members.iter().enumerate();
        members.filter_map(|(slot, member)| Some((slot, member.draft.find_event(event)?))).collect()
    }

    fn explore(&self, is_uncontrollable: &dyn Fn(&str) -> bool, spent: &mut Spent) -> Result<AutomatonDraft> {
        let mut result = self.empty_result();
        let events = result.alphabet.clone();
        let takers = events.iter().map(|(name, _)| self.takers(name)).collect_vec();

        let first_states = self.members.iter().map(|member| member.draft.initial[0].0 as u32);
        let start = first_states.chain(self.variables.iter().map(|variable| variable.initial)).collect();
        let mut states = indexmap::IndexSet::<Vec<u32>, rustc_hash::FxBuildHasher>::from_iter([start]);
        let (mut transitions, mut before_overflow) = (Vec::new(), Vec::new());
        let mut source = 0;
        while let Some(state) = states.get_index(source).cloned() {
            spent.cells += state.len();
            for (event, (name, place)) in events.iter().enumerate() {
                for successor in self.successors(&state, &takers[event], place, spent)? {
                    if !successor.overflows {
                        transitions.push((source, event, states.insert_full(successor.next).0, successor.place));
                    } else if is_uncontrollable(name) {
                        before_overflow.push(source);
                    }
                }
            }
            source += 1;
        }

        for state in &states {
            self.add_state(&mut result, state)?;
        }
        for state in before_overflow {
            result.states[state].forbidden = true;
            result.states[state].overflows = true;
        }
        result.set_initial(0, result.place.clone());
        for (source, event, target, place) in transitions {
            result.transition(source, event, target, place.clone());
        }
        Ok(result)
    }

    /// As `busy,count=2`. Other tools' variables give `busy.2`, which saved codes rely on.
    fn state_name(&self, state: &[u32]) -> String {
        let is_telling = |slot: &usize| self.members[*slot].symbols.len() > 1 || state.len() == 1;
        let mut parts =
            (0..self.members.len()).filter(is_telling).map(|slot| self.value(state, slot).to_string()).collect_vec();

        let is_from_sup = self.variables.iter().any(|variable| variable.is_from_sup);
        for (slot, variable) in (self.members.len()..).zip(&self.variables) {
            let value = self.value(state, slot);
            parts.push(if is_from_sup { format!("{}={value}", variable.name) } else { value.to_string() });
        }
        parts.join(if is_from_sup { "," } else { "." })
    }

    fn add_state(&self, result: &mut AutomatonDraft, state: &[u32]) -> Result<()> {
        let number = result.new_state(&self.state_name(state));

        let own = || self.own().map(|(slot, draft)| &draft.states[state[slot] as usize]);
        let (mut marked, mut forbidden) = (own().all(|state| state.marked), own().any(|state| state.forbidden));
        for variable in &self.variables {
            marked &= variable.marked.as_ref().map_or(Ok(true), |term| self.holds(term, state, &variable.place))?;
            forbidden |=
                variable.forbidden.as_ref().map_or(Ok(false), |term| self.holds(term, state, &variable.place))?;
        }

        for (_, draft) in self.own() {
            let Some(condition) = &draft.condition else { continue };
            let holds = self.holds(&condition.term, state, &draft.place)?;
            match condition.purpose {
                Purpose::Marks => marked &= holds,
                Purpose::Always => forbidden |= !holds,
                Purpose::Assumed | Purpose::Starts => unreachable!("such a model is not unfolded"),
            }
        }
        (result.states[number].marked, result.states[number].forbidden) = (marked, forbidden);
        Ok(())
    }

    fn successors<'p>(
        &self,
        state: &[u32],
        takers: &[(usize, usize)],
        place: &'p Place,
        spent: &mut Spent,
    ) -> Result<Vec<Partial<'p>>>
    where
        'a: 'p,
    {
        let start = Partial { next: state.to_vec(), assigned: Vec::new(), overflows: false, place };
        let mut partials = vec![start.clone()];
        let (own, others): (Vec<_>, Vec<_>) =
            takers.iter().partition(|(slot, _)| self.members[*slot].draft.role == self.role);

        for (turn, &(slot, event)) in own.iter().chain(&others).enumerate() {
            let edges = self.members[slot].edges.get(&(state[slot], event)).map_or(&[][..], Vec::as_slice);
            spent.transitions += 1 + partials.len() * edges.len();
            if spent.cells > UNFOLDED_CELLS || spent.transitions > UNFOLDED_TRANSITIONS {
                return Err(too_large(self.members[slot].draft));
            }

            let taken =
                partials.iter().cartesian_product(edges).map(|(partial, edge)| self.take(state, partial, slot, edge));
            let extended: Vec<_> = taken.flatten_ok().try_collect()?;
            if extended.is_empty() {
                // A plant is not stopped by the specs whose variables it follows. They block the event
                // themselves, so where the plant would go does not matter.
                let is_possible = self.role == Role::Plant && turn >= own.len();
                return Ok(if is_possible { vec![start] } else { Vec::new() });
            }
            partials = extended;
        }
        Ok(partials)
    }

    /// `None` if a guard fails, a value leaves its range, or two actions disagree.
    fn take<'p>(
        &self,
        state: &[u32],
        partial: &Partial<'p>,
        slot: usize,
        edge: &'p TransitionDraft,
    ) -> Result<Option<Partial<'p>>> {
        for guard in edge.update.iter().flat_map(|update| &update.guards) {
            if !self.holds(guard, state, &edge.place)? {
                return Ok(None);
            }
        }

        let mut partial = Partial { place: &edge.place, ..partial.clone() };
        partial.next[slot] = edge.target as u32;
        for (variable, term) in edge.update.iter().flat_map(|update| &update.assignments) {
            let slot = self.slots[&Component::Variable(*variable)];
            let index =
                self.variables[slot - self.members.len()].domain.index_of(&self.evaluate(term, state, &edge.place)?);
            if index.is_none() && edge.update.as_ref().is_some_and(|update| update.is_from_sup) {
                partial.overflows = true;
                continue;
            }
            let Some(index) = index.filter(|&index| !partial.assigned.contains(&slot) || partial.next[slot] == index)
            else {
                return Ok(None);
            };
            partial.next[slot] = index;
            partial.assigned.push(slot);
        }
        Ok(Some(partial))
    }
}

fn too_large(draft: &AutomatonDraft) -> Failure {
    Diagnostic::limit(format!("unfolding the variables of `{}` passes the limit", draft.name))
        .at(&draft.place)
        .detail(format!(
            "the limit is {UNFOLDED_CELLS} states times automata and variables, or {UNFOLDED_TRANSITIONS} transitions tried"
        ))
        .help("give the variables smaller ranges, or share fewer of them between automata")
        .unable()
}
