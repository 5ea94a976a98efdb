//! What guards a chart's outputs: its constraints and plants, and a supervisor wherever those alone would not do.

use indexmap::IndexSet;
use itertools::Itertools;

use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::limits::Limits;
use crate::limits::fixed::CHART_STATES;
use crate::methods::common::course::{self, Course, OutputEdge};
use crate::methods::common::guards::{Guard, Guards};
use crate::methods::common::levels::demoted;
use crate::model::signals::Direction;
use crate::model::{Automaton, Bundle, EventId, Model, Role, StateId};
use crate::synth::{self, synthesize};
use crate::system::rules::Register;

pub fn guards(model: &Model, registers: &mut Vec<Register>, limits: Limits, notes: &mut Notes) -> Result<Guards> {
    let (signals, edges) = (&model.signals, model.signals.edge_table(&model.events));
    let (mut list, mut troublesome) = (Vec::new(), Vec::new());
    for automaton in model.written_automata().map(demoted) {
        let course = Course::new(&automaton, signals, &edges)?;
        if let Some(vector) = course.outputs.iter().find_map(|&output| Bundle::find(&signals.output_vectors, output)) {
            let error =
                Diagnostic::error(format!("{} speaks of a bit of the vector `{}`", automaton.title(), vector.name));
            return Err(error.at(&automaton.place).help("make that bit an output of its own").into());
        }

        // A spec that never objects to an input holds as long as the outputs obey it.
        if automaton.states.iter().any(|state| state.forbidden)
            || (automaton.role == Role::Spec && course.restricts_inputs())
        {
            troublesome.push(automaton.name.clone());
        }
        let restricted = course.restricted_edges();
        list.extend(Some(Guard::new(&automaton, course, restricted, registers)?).filter(Guard::has_effect));
    }

    for supervisor in supervisors(model, &troublesome, limits, notes)? {
        let extra = further_refusals(&supervisor, model, &edges);
        if !extra.is_empty() {
            list.push(Guard::new(&supervisor, Course::new(&supervisor, signals, &edges)?, extra, registers)?);
        }
    }
    Ok(Guards::new(list, signals, registers))
}

/// Local ones. If some state is not marked, any spec can be in the way to a marked one, so all take part.
fn supervisors(model: &Model, troublesome: &[String], limits: Limits, notes: &mut Notes) -> Result<Vec<Automaton>> {
    let has_goals = model.automata.iter().flat_map(|automaton| &automaton.states).any(|state| !state.marked);
    if troublesome.is_empty() && !has_goals {
        return Ok(Vec::new());
    }

    let takes_part =
        |automaton: &Automaton| automaton.role == Role::Plant || has_goals || troublesome.contains(&automaton.name);
    let problem = model.with_automata(model.automata.iter().map(demoted).filter(takes_part).collect());
    let options =
        synth::Options { modular: true, minimize: false, reduce: false, limits: limits.at_most(10 * CHART_STATES) };
    Ok(synthesize(&problem, options, notes)?.with_role(Role::Supervisor).cloned().collect())
}

/// The output edges that the supervisor refuses somewhere, though the model's own automata allow them there.
fn further_refusals(
    supervisor: &Automaton,
    model: &Model,
    edges: &[Option<(Direction, usize, bool)>],
) -> Vec<OutputEdge> {
    let within =
        model.automata.iter().filter(|own| own.alphabet.iter().all(|&event| supervisor.knows(event))).collect_vec();
    let after = |states: &[StateId], event: EventId| -> Option<Vec<StateId>> {
        let next = |(own, &state): (&&Automaton, &StateId)| course::after(own, state, event);
        within.iter().zip(states).map(next).collect()
    };

    let start = (supervisor.initial, within.iter().map(|own| own.initial).collect_vec());
    let (mut pairs, mut done, mut refused) = (IndexSet::from([start]), 0, Vec::new());
    while let Some((state, states)) = pairs.get_index(done).cloned() {
        for &event in &supervisor.alphabet {
            match (after(&states, event), supervisor.graph.successor(state, event), edges[event.index()]) {
                (Some(next), Some(target), _) => _ = pairs.insert((target, next)),
                (Some(_), None, Some((Direction::Output, output, rises))) => refused.push((output, rises)),
                _ => {}
            }
        }
        done += 1;
    }
    refused.into_iter().sorted().dedup().collect()
}
