//! A plain state machine. With variables, a timer or vectors it is a unit of rules, unless `lower` cannot take it or an
//! option needs a list. Otherwise its states are listed.

mod listed;
mod lower;
mod table;
mod values;
pub mod watch;

use itertools::Itertools;

use super::common::levels;
use crate::diagnostic::{Diagnostic, Notes, Result, Status};
use crate::model::extended::Variable;
use crate::model::fsm::Fsm;
use crate::model::quoted;
use crate::model::signals::Signals;
use crate::system::{Interface, Policy, System};
use listed::Timing;
use lower::Lowered;
use table::Table;

pub fn has_data(fsm: &Fsm, signals: &Signals) -> bool {
    !fsm.variables.is_empty() || fsm.has_timer() || signals.has_vectors()
}

pub fn design(fsm: &Fsm, signals: &Signals, policy: Policy, must_list: bool, notes: &mut Notes) -> Result<System> {
    let table = Table::new(fsm, signals)?;
    warn_of_unshown_variables(&table, notes);
    if has_data(fsm, signals) {
        match if must_list { Err("an option needs a list of states") } else { lower::unit(&table) } {
            Ok(Lowered { unit, .. }) => {
                warn_of_lost_states(fsm, &table.linked_states(), "", notes);
                return Ok(System { rule_units: vec![unit], ..levels::ports(signals, Interface::Levels, policy) });
            }
            Err(reason) => {
                notes.push(Diagnostic::note(format!("the machine's data is unfolded into states, because {reason}")));
            }
        }
    }

    let (machine, is_reached) = listed::machine(&table, Timing::Exact)?;
    warn_of_lost_states(fsm, &is_reached, ", so they are left out", notes);
    Ok(levels::design(signals, machine, policy))
}

/// Fails if a machine with data can reach guards that disagree, or a value out of range. Listing its states shows that
/// anyway, so they are listed here only if some values of the registers would be at fault.
pub fn check(fsm: &Fsm, signals: &Signals) -> Result<()> {
    if !has_data(fsm, signals) {
        return Ok(());
    }
    let table = Table::new(fsm, signals)?;
    let Ok(Lowered { doubt: Some(doubt), .. }) = lower::unit(&table) else { return Ok(()) };

    match listed::machine(&table, Timing::Shortened) {
        Err(failure) if failure.status == Status::Unable => {
            let why = "the machine has too many states and inputs to tell whether it gets there";
            Err(doubt.detail(why).unable().with_note("--no-check builds without checking"))
        }
        outcome => outcome.map(drop),
    }
}

fn warn_of_lost_states(fsm: &Fsm, is_reached: &[bool], effect: &str, notes: &mut Notes) {
    const SHOWN: usize = 20;
    let lost = fsm.states.keys().zip(is_reached).filter(|(_, is_reached)| !**is_reached);
    let lost = lost.map(|(name, _)| quoted(name)).take(SHOWN).join(" ");
    if !lost.is_empty() {
        notes.push(Diagnostic::warning(format!("no input leads to these states{effect}: {lost}")));
    }
}

/// A variable does not drive the output of its name by itself.
fn warn_of_unshown_variables(table: &Table, notes: &mut Notes) {
    let outputs = table.signals.output_bundles();
    for Variable { name, place, .. } in &table.fsm.variables {
        let Some(output) = outputs.iter().find(|output| output.name == *name) else { continue };
        if !output.bits.clone().any(|bit| table.drives(bit)) {
            let warning = Diagnostic::warning(format!("the output `{name}` is always low")).at(place);
            notes
                .push(warning.help(format!("to show the variable there, add the line `{name} = {name}` to the `fsm`")));
        }
    }
}
