//! Stimulus files as cycles, with a warning at the first tick that the model does not cover.

use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;

use super::{Cycle, Simulator, Sink, Stimulus};
use crate::diagnostic::{Diagnostic, Notes, Result, Source};
use crate::formats::long_stimulus::LongStimulus;
use crate::formats::stimulus;
use crate::model::Bundle;
use crate::system::{Interface, Policy, System};
use crate::text::read_source;

impl Stimulus {
    pub fn read(source: &Arc<Source>, design: &System, notes: &mut Notes) -> Result<Self> {
        let mut ticks = stimulus::read(source, &nameable(design))?;
        ticks.iter_mut().for_each(|tick| tick.raised.retain(|&input| input < design.inputs.len()));

        let reset = first_reset(design, ticks.first().map_or(&[], |tick| &tick.raised));
        let mut simulator = Simulator::new(design);
        simulator.clock(&reset);
        for tick in &ticks {
            if let Some(warning) = objection(&mut simulator, &tick.raised) {
                notes.push(warning.at(&tick.place));
                break;
            }
            simulator.clock(&Cycle::tick(tick.raised.clone()));
        }
        Ok(Self::from_reset(reset.raised, ticks.into_iter().map(|tick| Cycle::tick(tick.raised))))
    }
}

/// A long file is never held whole, so the sink may have had part of one that then fails.
pub fn play(path: &Path, design: &System, notes: &mut Notes, sink: Sink) -> Result<()> {
    let inputs = nameable(design);
    let Some(file) = LongStimulus::open(path, &inputs) else {
        Stimulus::read(&read_source(path, notes)?, design, notes)?.play(sink);
        return Ok(());
    };

    let (mut cycle, mut ticks, mut first_uncovered) = (Cycle::tick(Vec::new()), 0, None);
    file.for_each(notes, |raised, _| {
        set_inputs(&mut cycle, raised, design);
        if ticks == 0 {
            sink(&first_reset(design, &cycle.raised));
        }
        if !sink(&cycle) {
            first_uncovered.get_or_insert(ticks);
        }
        ticks += 1;
        ControlFlow::Continue(())
    })?;
    if ticks == 0 {
        sink(&Cycle::reset());
    }
    sink(&Cycle::default());

    if let Some(tick) = first_uncovered {
        notes.extend(object_to(tick, &file, design)?);
    }
    Ok(())
}

/// Runs the file again up to the tick with this number.
fn object_to(number: usize, file: &LongStimulus, design: &System) -> Result<Option<Diagnostic>> {
    let (mut simulator, mut cycle, mut ticks) = (Simulator::new(design), Cycle::tick(Vec::new()), 0);
    let mut warning = None;
    file.for_each(&mut Vec::new(), |raised, position| {
        set_inputs(&mut cycle, raised, design);
        if ticks == 0 {
            simulator.clock(&first_reset(design, &cycle.raised));
        }
        if ticks == number {
            warning = objection(&mut simulator, &cycle.raised).map(|warning| warning.at(&file.place(position).ok()));
            return ControlFlow::Break(());
        }
        simulator.clock(&cycle);
        ticks += 1;
        ControlFlow::Continue(())
    })?;
    Ok(warning)
}

/// A file may name events that have no port.
fn nameable(design: &System) -> Vec<Bundle> {
    Bundle::join(&[&design.input_bundles(), &Bundle::singles(&design.unseen)])
}

fn set_inputs(cycle: &mut Cycle, named: &[usize], design: &System) {
    cycle.raised.clear();
    cycle.raised.extend(named.iter().filter(|&&input| input < design.inputs.len()));
}

/// A design that scans finds the first line's levels at reset already.
fn first_reset(design: &System, first_line: &[usize]) -> Cycle {
    let raised = if design.interface == Interface::Scanned { first_line.to_vec() } else { Vec::new() };
    Cycle { raised, ..Cycle::reset() }
}

fn objection(simulator: &mut Simulator, raised: &[usize]) -> Option<Diagnostic> {
    let (unit, design) = (simulator.first_without_step(raised)?, simulator.design());
    let (name, state) = (design.units()[unit].name, simulator.state_name(unit));
    Some(Diagnostic::warning(format!("`{name}` has no step for this tick in state `{state}`")).detail(
        match design.policy {
            Policy::Hold => "`--unspecified hold` decides what it does",
            Policy::Fault => "this raises `fault`",
            Policy::Free => "under `--unspecified free` the hardware may do anything from here on",
        },
    ))
}
