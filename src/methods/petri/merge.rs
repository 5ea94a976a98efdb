//! Fewer control places for the same firing language (section 4.6).

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::Reachability;
use crate::model::net::{Arc, Net, Transition};

/// At most one control place is marked at a time. So two can be one unless the token of either would
/// enable a transition that waits for the other.
pub fn control_places(net: &Net, first_control: usize, reachability: &Reachability) -> Net {
    let control = |arcs: &[Arc]| arcs.iter().map(|arc| arc.0).find(|&place| place >= first_control);

    let mut clashes = FxHashSet::default();
    // The paper's nets have no loops, which an incidence matrix could not show.
    clashes.extend(
        net.transitions.iter().filter_map(|transition| control(&transition.takes).zip(control(&transition.gives))),
    );

    for marking in &reachability.markings {
        let Some(marked) = (first_control..net.places.len()).find(|&place| marking[place] > 0) else { continue };
        let is_ready = |transition: &&Transition| {
            transition.takes.iter().all(|&(place, _)| place >= first_control || marking[place] > 0)
        };
        clashes.extend(
            net.transitions
                .iter()
                .filter(is_ready)
                .filter_map(|transition| Some((marked, control(&transition.takes)?))),
        );
    }

    let (mut groups, mut number) = (Vec::<Vec<usize>>::new(), (0..first_control).collect_vec());
    for place in first_control..net.places.len() {
        let fits = |group: &Vec<usize>| {
            group.iter().all(|&other| !clashes.contains(&(place, other)) && !clashes.contains(&(other, place)))
        };
        let group = groups.iter().position(fits).unwrap_or(groups.len());
        groups.resize(groups.len().max(group + 1), Vec::new());
        groups[group].push(place);
        number.push(first_control + group);
    }

    let mut merged = net.clone();
    merged.places.truncate(first_control);
    merged.marking.truncate(first_control);
    merged.capacities.truncate(first_control);
    for group in groups {
        merged.add_place(net.places[group[0]].clone(), group.iter().map(|&place| net.marking[place]).sum());
    }
    for transition in &mut merged.transitions {
        transition.takes.iter_mut().chain(&mut transition.gives).for_each(|arc| arc.0 = number[arc.0]);
    }
    merged
}
