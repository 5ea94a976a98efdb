//! A build folder, opened again.

use std::path::{Path, PathBuf};

use crate::diagnostic::{Diagnostic, Result};
use crate::emit::manifest::Manifest;
use crate::formats;
use crate::io::{Board, Wrapper, resolve};
use crate::limits::Limits;
use crate::model::signals::imply;
use crate::rtl::Layout;
use crate::translate::Translation;

pub struct Folder {
    pub path: PathBuf,
    pub manifest: Manifest,
    /// Made afresh from the folder's copy of the model, never from its HDL.
    pub translation: Translation,
    pub layout: Layout,
    pub wrapper: Option<Wrapper>,
}

impl Folder {
    pub fn open(path: &Path) -> Result<Self> {
        let manifest = Manifest::read(path)?;
        if manifest.languages().next().is_none() {
            let error = Diagnostic::error(format!("`{}` holds no Verilog and no VHDL", path.display()));
            return Err(error.help("build it with `--lang all,st`").into());
        }
        let read = |file: &str| formats::text::read_source(&path.join(file));
        // `build` has shown the model's warnings already.
        let notes = &mut Vec::new();
        let model = imply(formats::parse(&read(&manifest.model)?, notes)?.into_model(notes)?);
        let translation = manifest.recipe.translate(&model, Limits::default(), notes)?;
        let layout = manifest.layout(&translation.design)?;
        let board = manifest.board.as_ref().map(|board| Board::parse(&board.name, read(&board.file)?)).transpose()?;
        let wrapper = manifest
            .wrapper
            .as_ref()
            .map(|entry| resolve(&read(&entry.map)?, board, &translation.design, &layout.top))
            .transpose()?;
        Ok(Self { path: path.to_owned(), manifest, translation, layout, wrapper })
    }
}
