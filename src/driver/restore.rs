//! The design of a build folder, from what the folder has saved.

use std::sync::Arc;

use super::{Build, Prepared, model_of, symbolic};
use crate::diagnostic::{Diagnostic, Failure, Result, Source};
use crate::emit::manifest::Manifest;
use crate::formats;
use crate::io::{self, Board};
use crate::limits::Limits;
use crate::model::Model;
use crate::rtl::{Exclusion, Layout};
use crate::system::{Machine, System};

/// Makes the design afresh from a folder's copy of the model, never from its HDL. `read` gets a file of the folder.
pub fn restore(manifest: &Manifest, read: impl Fn(&str) -> Result<Arc<Source>>, limits: Limits) -> Result<Build> {
    manifest.recipe.refuse_if_outdated(&manifest.model)?;

    // `build` has shown the model's warnings, and has synthesised and checked it.
    let notes = &mut Vec::new();
    let workspace = formats::parse(&read(&manifest.model)?, notes)?;
    let model = match workspace.has_data().then(|| workspace.keeping_variables()).transpose()? {
        Some(Ok(model)) => model,
        _ => model_of(workspace, limits, notes)?,
    };
    let read_model = |file: &String| match formats::parse(&read(file)?, &mut Vec::new())? {
        workspace if manifest.recipe.is_symbolic => symbolic::typed(&workspace),
        workspace => workspace.into_model(&mut Vec::new()),
    };
    let requirements = manifest.requirements.as_ref().map(read_model).transpose()?;
    let prepared = Prepared { model, recipe: manifest.recipe, plant_report: None, unfolded: None, requirements };
    let modelled = prepared.translate(limits, notes)?;

    let optimised = match &manifest.optimised {
        Some(file) => Some(with_saved_machines(&modelled.design, &*read(file)?)?),
        None => None,
    };
    let mut layout = manifest.layout(optimised.as_ref().unwrap_or(&modelled.design))?;
    if let Some(file) = &manifest.facts {
        add_saved_facts(&mut layout, &*read(file)?)?;
    }

    let board = manifest.board.as_ref().map(|board| Board::parse(&board.name, read(&board.file)?)).transpose()?;
    let map = manifest.wrapper.as_ref().map(|wrapper| read(&wrapper.map)).transpose()?;
    let mut wrapper = map.map(|map| io::resolve(&map, board, &modelled.design, &layout.top, notes)).transpose()?;
    if let Some((wrapper, entry)) = wrapper.as_mut().zip(manifest.wrapper.as_ref()) {
        wrapper.waits_for_calm &= entry.waits_for_calm;
    }
    Ok(Build { prepared, modelled, optimised, layout, wrapper })
}

/// A folder's copy of the model, with its variables unfolded.
pub fn unfolded(model: &Arc<Source>, limits: Limits) -> Result<Model> {
    model_of(formats::parse(model, &mut Vec::new())?, limits, &mut Vec::new())
}

fn with_saved_machines(modelled: &System, saved: &Source) -> Result<System> {
    let fit = |machines: &Vec<Machine>| {
        machines.len() == modelled.machines.len()
            && machines.iter().zip(&modelled.machines).all(|(own, other)| own.can_replace(other))
    };
    let Some(machines) = serde_json::from_str(&saved.text).ok().filter(fit) else {
        return Err(edited(saved, "machines"));
    };
    Ok(modelled.with_machines(machines))
}

fn add_saved_facts(layout: &mut Layout, saved: &Source) -> Result<()> {
    let fit = |facts: &Vec<Vec<Exclusion>>| {
        facts.len() == layout.units.len()
            && facts
                .iter()
                .zip(&layout.units)
                .all(|(own, unit)| own.iter().flatten().all(|slice| slice.fits(&unit.codes)))
    };
    let facts = serde_json::from_str(&saved.text).ok().filter(fit).ok_or_else(|| edited(saved, "facts"))?;
    layout.units.iter_mut().zip(facts).for_each(|(unit, own)| unit.facts = own);
    Ok(())
}

fn edited(saved: &Source, contents: &str) -> Failure {
    let error = Diagnostic::error(format!("`{}` does not hold {contents} for this model", saved.name));
    error.help("it is not meant to be edited: build again").into()
}
