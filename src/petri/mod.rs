//! Ambartsumyan's domino method: a Petri-net supervisor from components and a sequence of commands,
//! with no product. Also what any net needs before it becomes hardware.

mod analysis;
mod component;
mod control;
mod domino;
pub mod invariants;
mod mechanism;
mod merge;
mod reachability;
mod strings;
#[cfg(test)]
mod tests;

use itertools::Itertools;

pub use analysis::{Analysis, Behaviour};
pub use domino::Domino;
pub use mechanism::Mechanism;
pub use reachability::Reachability;

use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::limits::fixed::NET_SIZE;
use crate::machine::{Design, NetUnit, Policy, Promise};
use crate::model::net::{Net, Tokens};
use crate::model::{EventKind, Events};
use crate::translate::{event_ports, input_of};

fn check_size(what: &str, size: usize) -> Result<()> {
    if size > NET_SIZE {
        return Err(Diagnostic::limit(format!("the net has {size} {what}; the limit is {NET_SIZE}"))
            .help("split it")
            .unable());
    }
    Ok(())
}

/// The most tokens that each place can hold: exactly, or from invariants if there are too many markings.
fn bounds(net: &Net, reachability: Option<&Reachability>) -> Result<Vec<Tokens>> {
    reachability.map(Reachability::bounds).or_else(|| invariants::bounds(net)).ok_or_else(|| {
        Diagnostic::limit("the net passed the limit of markings, and its invariants do not bound every place")
            .help("give each such place a complement that holds its free room")
            .unable()
    })
}

fn refuse_empty(net: &Net) -> Result<()> {
    if net.places.is_empty() || net.transitions.is_empty() {
        return Err(Diagnostic::error("the net needs a place and a transition")
            .help("add a line such as `a -> b : EVENT`")
            .into());
    }
    Ok(())
}

/// Hardware has no sensor for an unobservable event.
pub fn warn_of_unobservable(net: &Net, events: &Events, notes: &mut Notes) {
    let moving = net.transitions.iter().filter(|transition| !transition.changes().is_empty());
    for event in moving.map(|transition| transition.event).unique().filter(|&event| !events[event].observable) {
        let warning = Diagnostic::warning(format!("the net waits for the unobservable event `{}`", events[event].name));
        notes.push(
            warning
                .label(&events[event].place, "unobservable")
                .help("it goes on only if this input is driven all the same"),
        );
    }
}

pub fn design(net: &Net, events: &Events, policy: Policy) -> Result<Design> {
    refuse_empty(net)?;
    check_size("events", events.len() - 1)?;
    let bounds = bounds(net, Reachability::explore(net, events)?.as_ref())?;
    let widths = bounds.iter().map(|bound| (Tokens::BITS - bound.leading_zeros()).max(1) as usize).collect_vec();
    check_size("flip-flops", widths.iter().sum())?;
    // Declaration order is the priority among inputs that break the promise.
    let transitions = net.transitions.iter().sorted_by_key(|transition| transition.event).map(|transition| {
        crate::model::net::Transition {
            event: input_of(transition.event),
            takes: transition.takes.clone(),
            gives: transition.gives.clone(),
        }
    });
    let unit = NetUnit {
        net: Net {
            name: net.name.clone(),
            places: net.places.clone(),
            marking: net.marking.clone(),
            transitions: transitions.collect(),
            ignored: Vec::new(),
        },
        widths,
        inputs: events.activities().filter(|event| !net.ignored.contains(event)).map(input_of).collect(),
        outputs: (0..events.of_kind(EventKind::Controllable).count()).collect(),
    };
    Ok(Design { net: Some(unit), ..event_ports(events, Promise::OneAtATime, policy) })
}
