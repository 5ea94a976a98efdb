//! A local supervisor for each spec, and coordinators for those that conflict.
//!
//! Whatever a part of the problem has to remove, the whole has to remove too. So the parts together
//! never allow less than the monolithic supervisor, and once they are nonblocking they allow the same.

use std::collections::BTreeSet;

use itertools::Itertools;

use super::supremal::{Goal, Problem, Solution};
use crate::automata::{Composition, Engine, Space};
use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::limits::Limits;
use crate::model::{Automaton, EventId};

/// Local supervisors that are nonblocking together, with their coordinator if they need one.
#[derive(Default)]
struct Cluster {
    members: Vec<usize>,
    plants: BTreeSet<usize>,
    coordinator: Option<Solution>,
}

struct Local {
    solution: Solution,
    /// Plants that no spec speaks of get a supervisor only if they need one.
    is_for_spec: bool,
}

struct Modular<'a> {
    whole: &'a Problem<'a>,
    limits: Limits<'a>,
    locals: Vec<Local>,
    clusters: Vec<Cluster>,
}

pub fn solve(whole: &Problem, limits: Limits, notes: &mut Notes) -> Result<Vec<Solution>> {
    let mut modular = Modular { whole, limits, locals: Vec::new(), clusters: Vec::new() };
    for &spec in &whole.specs {
        let shares =
            |plant: &&Automaton| spec.alphabet.iter().any(|&event| event != EventId::TICK && plant.knows(event));
        modular.add_local(Some(spec), whole.plants.iter().positions(shares).collect())?;
    }
    for plant in 0..whole.plants.len() {
        if modular.clusters.iter().all(|cluster| !cluster.plants.contains(&plant)) {
            modular.add_local(None, BTreeSet::from([plant]))?;
        }
    }
    if whole.plants.iter().chain(&whole.specs).any(|automaton| automaton.knows(EventId::TICK)) {
        // Whether `tick` may be blocked depends on every forcible event, so only the whole can tell.
        modular.coordinate(&(0..modular.clusters.len()).collect_vec(), Goal::Whole)?;
    }
    while let Some(conflict) = modular.conflict()? {
        let names = modular.coordinate(&conflict, Goal::Part)?;
        notes.push(Diagnostic::note(format!(
            "the local supervisors {names} conflict: together they can block, so they get a coordinator"
        )));
    }
    let coordinators =
        modular.clusters.into_iter().filter_map(|cluster| cluster.coordinator).filter(|solution| solution.prunes);
    let (needed, spare): (Vec<_>, Vec<_>) =
        modular.locals.into_iter().partition(|local| local.is_for_spec || local.solution.prunes);
    let solutions = needed.into_iter().map(|local| local.solution).chain(coordinators).collect_vec();
    Ok(if solutions.is_empty() { spare.into_iter().take(1).map(|local| local.solution).collect() } else { solutions })
}

impl Modular<'_> {
    fn add_local(&mut self, spec: Option<&Automaton>, mut plants: BTreeSet<usize>) -> Result<()> {
        let (all, events) = (&self.whole.plants, self.whole.events);
        // An uncontrollable event can occur only if all plants that know it agree, so they come along.
        let mut pending = plants.iter().copied().collect_vec();
        while let Some(plant) = pending.pop() {
            for &event in all[plant].alphabet.iter().filter(|&&event| events.is_uncontrollable(event)) {
                pending.extend(all.iter().positions(|other| other.knows(event)).filter(|&other| plants.insert(other)));
            }
        }
        let problem = Problem {
            events,
            plants: plants.iter().map(|&plant| all[plant]).collect(),
            specs: spec.into_iter().collect(),
            context: Vec::new(),
            goal: Goal::Part,
        };
        let name = spec.map_or_else(|| format!("{}_guard", problem.plants[0].name), |spec| spec.name.clone());
        self.clusters.push(Cluster { members: vec![self.locals.len()], plants, coordinator: None });
        self.locals.push(Local { solution: problem.solve(&name, self.limits)?, is_for_spec: spec.is_some() });
        Ok(())
    }

    /// Each supervisor is part of the product with its plants, so the supervisors alone are the closed loop.
    fn blocks(&self, clusters: &[usize]) -> Result<bool> {
        let supervisors = clusters.iter().map(|&cluster| &self.clusters[cluster]).map(|cluster| {
            &cluster.coordinator.as_ref().unwrap_or(&self.locals[cluster.members[0]].solution).supervisor
        });
        Space::new(&Composition::new(supervisors, self.whole.events.len()), Engine::Auto, self.limits)?.blocks()
    }

    /// A small set of clusters that block together, if all of them together do.
    fn conflict(&self) -> Result<Option<Vec<usize>>> {
        let mut suspects = (0..self.clusters.len()).collect_vec();
        if suspects.len() < 2 || !self.blocks(&suspects)? {
            return Ok(None);
        }
        for pair in (0..self.clusters.len()).array_combinations::<2>() {
            if !self.clusters[pair[0]].plants.is_disjoint(&self.clusters[pair[1]].plants) && self.blocks(&pair)? {
                return Ok(Some(pair.to_vec()));
            }
        }
        for spare in (0..self.clusters.len()).rev() {
            let others = suspects.iter().copied().filter(|&cluster| cluster != spare).collect_vec();
            if self.blocks(&others)? {
                suspects = others;
            }
        }
        Ok(Some(suspects))
    }

    /// Joins clusters, which are listed in order, under one coordinator. Returns their members' names.
    fn coordinate(&mut self, clusters: &[usize], goal: Goal) -> Result<String> {
        let mut joined = Cluster::default();
        for &cluster in clusters.iter().rev() {
            let Cluster { members, plants, .. } = self.clusters.remove(cluster);
            joined.members.extend(members);
            joined.plants.extend(plants);
        }
        joined.members.sort_unstable();
        let context = joined.members.iter().map(|&member| &self.locals[member].solution.supervisor).collect_vec();
        let names = context.iter().map(|supervisor| supervisor.name.as_str()).collect_vec();
        let name = if names.len() <= 3 { format!("Coordinator_{}", names.join("_")) } else { "Coordinator".to_owned() };
        let plants = joined.plants.iter().map(|&plant| self.whole.plants[plant]).collect();
        let names = format!("`{}`", names.join("`, `"));
        joined.coordinator = Some(
            Problem { events: self.whole.events, plants, specs: Vec::new(), context, goal }
                .solve(&name, self.limits)?,
        );
        self.clusters.push(joined);
        Ok(names)
    }
}
