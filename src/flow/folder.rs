//! A build folder, opened again.

use std::path::{Path, PathBuf};

use crate::diagnostic::{Diagnostic, Result};
use crate::emit::manifest::Manifest;
use crate::formats;
use crate::io::{Board, Wrapper, resolve};
use crate::limits::Limits;
use crate::machine::{Design, Machine};
use crate::model::signals::imply;
use crate::rtl::{Encoding, Layout, LayoutOptions};
use crate::translate::Translation;

pub struct Folder {
    pub path: PathBuf,
    pub manifest: Manifest,
    /// What was built: made afresh from the folder's copy of the model, never from its HDL.
    pub translation: Translation,
    /// Where that is an optimised design, the model's own.
    pub original: Option<Translation>,
    pub layout: Layout,
    pub wrapper: Option<Wrapper>,
}

impl Folder {
    pub fn open(path: &Path, limits: Limits) -> Result<Self> {
        let manifest = Manifest::read(path)?;
        if manifest.languages().next().is_none() {
            let error = Diagnostic::error(format!("`{}` holds no Verilog and no VHDL", path.display()));
            return Err(error.help("build it with `--lang all,st`").into());
        }
        // `build` has shown the warnings already.
        let read = |file: &str| formats::text::read_source(&path.join(file), &mut Vec::new());
        let notes = &mut Vec::new();
        let model = imply(formats::parse(&read(&manifest.model)?, notes)?.into_model(notes)?);
        let translation = manifest.recipe.translate(&model, limits, notes)?;
        let (translation, original) = match &manifest.optimised {
            None => (translation, None),
            Some(file) => {
                let fits = |machines: &Vec<Machine>| {
                    machines.len() == translation.design.machines.len()
                        && machines.iter().zip(&translation.design.machines).all(|(own, other)| own.can_replace(other))
                };
                let machines = serde_json::from_str(&read(file)?.text).ok().filter(fits).ok_or_else(|| {
                    Diagnostic::error(format!("`{file}` does not hold machines for this model"))
                        .help("it is not meant to be edited: build again")
                })?;
                (
                    Translation { design: translation.design.with_machines(machines), closed_loop: None },
                    Some(translation),
                )
            }
        };
        let layout = manifest.layout(&translation.design)?;
        let board = manifest.board.as_ref().map(|board| Board::parse(&board.name, read(&board.file)?)).transpose()?;
        let wrapper = manifest
            .wrapper
            .as_ref()
            .map(|entry| resolve(&read(&entry.map)?, board, &translation.design, &layout.top))
            .transpose()?;
        Ok(Self { path: path.to_owned(), manifest, translation, original, layout, wrapper })
    }

    /// The design as the model gives it.
    pub fn modelled(&self) -> &Translation {
        self.original.as_ref().unwrap_or(&self.translation)
    }

    /// The folder's ports, for a design with other states than the built one.
    pub fn layout_for(&self, design: &Design) -> Result<Layout> {
        let Layout { top, inputs, outputs, .. } = &self.layout;
        let fresh =
            Layout::new(design, &LayoutOptions { top: None, stem: top, encoding: Encoding::Binary, codes: None })?;
        Ok(Layout { top: top.clone(), inputs: inputs.clone(), outputs: outputs.clone(), ..fresh })
    }
}
