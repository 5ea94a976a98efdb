//! A build folder, opened again.

use std::path::{Path, PathBuf};

use crate::diagnostic::Result;
use crate::emit::manifest::Manifest;
use crate::formats;
use crate::rtl::Layout;
use crate::translate::{Translation, translate};

pub struct Folder {
    pub path: PathBuf,
    pub manifest: Manifest,
    /// Made afresh from the folder's copy of the model, never from its HDL.
    pub translation: Translation,
    pub layout: Layout,
}

impl Folder {
    pub fn open(path: &Path) -> Result<Self> {
        let manifest = Manifest::read(path)?;
        // `build` has shown the model's warnings already.
        let notes = &mut Vec::new();
        let model =
            formats::parse(&formats::text::read_source(&path.join(&manifest.model))?, notes)?.into_model(notes)?;
        let translation = translate(&model, manifest.structure, manifest.unspecified, notes)?;
        let layout = manifest.layout(&translation.design)?;
        Ok(Self { path: path.to_owned(), manifest, translation, layout })
    }
}
