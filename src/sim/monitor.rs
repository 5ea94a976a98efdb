//! Runs a design under monitors: on one stimulus, or on all.

use indexmap::IndexMap;
use itertools::Itertools;

use super::{Cycle, Simulator, Stimulus};
use crate::methods::{Monitor, Ports, Ruling};
use crate::model::{Bundle, way_to};
use crate::system::{Interface, Promise, System};

/// The most ticks that a search may simulate, times the size of the design.
const MAX_WORK: usize = 12_000_000;

pub const UNEXCUSED_FAULT: &str = "`fault` rises, though the inputs are as the model allows";

/// What the ports did wrong, at the last of these clocks.
pub struct Breach {
    pub why: String,
    pub cycles: Vec<Cycle>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Standing {
    Watching(usize),
    Excused,
    Unsure,
}

/// The design, and where each monitor stands.
#[derive(Clone)]
struct Watched<'a> {
    simulator: Simulator<'a>,
    standings: Vec<Standing>,
}

impl<'a> Watched<'a> {
    fn new(design: &'a System, monitors: &[Monitor]) -> Self {
        Self { simulator: Simulator::new(design), standings: vec![Standing::Unsure; monitors.len()] }
    }

    fn is_watched(&self) -> bool {
        self.standings.iter().any(|standing| matches!(standing, Standing::Watching(_)))
    }

    /// An error is a breach.
    fn clock(&mut self, cycle: &Cycle, monitors: &mut [Monitor], forgets: bool) -> Result<(), String> {
        let design = self.simulator.design();
        let before =
            if cycle.reset { vec![false; design.outputs.len()] } else { self.simulator.outputs_for(&cycle.raised) };
        let had_fault = self.simulator.fault();
        self.simulator.clock(cycle);
        if !cycle.reset && (!cycle.tick || had_fault) {
            return Ok(());
        }

        // A fault lowers every output, which is nobody's breach. What counts is whether it has an excuse.
        let (mut inputs, fault) = (vec![false; design.inputs.len()], self.simulator.fault());
        cycle.raised.iter().for_each(|&input| inputs[input] = true);
        let after = match fault {
            true => before.clone(),
            false if design.has_input_variables() => self.simulator.outputs_for(&cycle.raised),
            false => self.simulator.outputs(),
        };
        for (monitor, standing) in monitors.iter_mut().zip(&mut self.standings) {
            let state = match *standing {
                _ if cycle.reset => None,
                Standing::Watching(state) => Some(state),
                Standing::Excused | Standing::Unsure => continue,
            };
            *standing = match monitor.step(state, Ports { inputs: &inputs, before: &before, after: &after }, forgets) {
                Ruling::Fine(state) => Standing::Watching(state),
                Ruling::Excused => Standing::Excused,
                Ruling::Breach(why) if !fault => return Err(why),
                Ruling::Unsure | Ruling::Breach(_) => Standing::Unsure,
            };
        }

        if fault && !self.standings.contains(&Standing::Excused) {
            return Err(UNEXCUSED_FAULT.to_owned());
        }
        if fault {
            self.standings.fill(Standing::Excused);
        }
        Ok(())
    }
}

/// Returns the number of ticks at which some monitor was watching.
pub fn watch(design: &System, stimulus: &Stimulus, monitors: &mut [Monitor]) -> Result<usize, Breach> {
    let (mut watched, mut ticks, cycles) = (Watched::new(design, monitors), 0, stimulus.cycles());
    for (number, cycle) in cycles.iter().enumerate() {
        if let Err(why) = watched.clock(cycle, monitors, true) {
            let start = cycles[..=number].iter().rposition(|cycle| cycle.reset).unwrap_or(0);
            return Err(Breach {
                why,
                cycles: cycles[start..=number].iter().filter(|cycle| cycle.reset || cycle.tick).cloned().collect(),
            });
        }
        ticks += usize::from(cycle.tick && watched.is_watched());
    }
    Ok(ticks)
}

/// Tries every input at every state, breadth first. Returns the number of states, or `None` if they are too many.
pub fn search(design: &System, monitors: &mut [Monitor]) -> Result<Option<usize>, Breach> {
    let size = 20
        + design.inputs.len()
        + design.machines.len()
        + design
            .rule_units
            .iter()
            .map(|unit| unit.wires().len() + unit.terms.len() + unit.drives.len() * usize::from(unit.scan.is_none()))
            .sum::<usize>();
    let most_ticks = MAX_WORK / (size + 10 * monitors.len());
    let Some(moves) = all_inputs(design, most_ticks / 4) else { return Ok(None) };

    // Only a design that scans looks at its inputs in a reset.
    let at_reset = if design.interface == Interface::Scanned { &moves[..] } else { &moves[..1] };
    let mut found = IndexMap::<_, (Watched, Option<usize>, Cycle)>::new();
    for source in [None].into_iter().chain((0..).map(Some)) {
        let here = match source.map(|source| found.get_index(source)) {
            None => Watched::new(design, monitors),
            Some(Some((_, (here, ..)))) => here.clone(),
            Some(None) => break,
        };
        if found.len() * moves.len() > most_ticks {
            return Ok(None);
        }

        for raised in if source.is_some() { &moves[..] } else { at_reset } {
            let (mut next, cycle) =
                (here.clone(), Cycle { reset: source.is_none(), tick: source.is_some(), raised: raised.clone() });
            if let Err(why) = next.clock(&cycle, monitors, false) {
                let earlier = way_to(source, |state| state.map(|state| (found[state].1, found[state].2.clone())));
                return Err(Breach { why, cycles: [earlier, vec![cycle]].concat() });
            }
            if next.is_watched() {
                found.entry((next.simulator.key(), next.standings.clone())).or_insert((next, source, cycle));
            }
        }
    }
    Ok(Some(found.len()))
}

/// The sets of inputs that can be high at one tick, the empty one first. `None` if they are more than `most`.
pub(super) fn all_inputs(design: &System, most: usize) -> Option<Vec<Vec<usize>>> {
    let is_one_at_a_time = design.promise == Promise::OneAtATime;
    let levels = if is_one_at_a_time { design.variable_bits() } else { 0..design.inputs.len() };
    let events = [None].into_iter().chain((0..levels.start).map(Some));
    if 1_usize.checked_shl(levels.len() as u32)?.checked_mul(1 + levels.start)? > most.max(1 + levels.start) {
        return None;
    }
    Some(
        levels
            .powerset()
            .cartesian_product(events)
            .map(|(high, event)| event.into_iter().chain(high).collect())
            .collect(),
    )
}

impl Breach {
    pub fn describe(&self, design: &System) -> String {
        const SHOWN: usize = 40;
        let ports = design.input_bundles();
        let spell = |cycle: &Cycle| {
            if cycle.raised.is_empty() { "-".to_owned() } else { Bundle::spell_high(&ports, &cycle.raised).join(" ") }
        };

        let ticks = &self.cycles[1..];
        let at_reset = if design.interface == Interface::Scanned {
            format!(" with `{}`", spell(&self.cycles[0]))
        } else {
            String::new()
        };
        let shown = ticks[ticks.len().saturating_sub(SHOWN)..].iter().map(spell).join(" / ");
        match ticks.len() {
            0 => format!("{}\nright after a reset{at_reset}", self.why),
            count => format!("{}\nat tick {count} after a reset{at_reset}; the last ticks were: {shown}", self.why),
        }
    }
}
