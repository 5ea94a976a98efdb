//! The built-in templates, and a user's replacements for them.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;
use minijinja::syntax::SyntaxConfig;
use minijinja::value::Serde;
use minijinja::{AutoEscape, Environment, UndefinedBehavior, Value};
use serde::Serialize;

use crate::diagnostic::{Diagnostic, Notes, Result, Source, suggest};
use crate::text::read_source;

macro_rules! built_in {
    ($($name:literal),* $(,)?) => { [$(($name, include_str!(concat!("../../templates/", $name, ".j2")))),*] };
}

/// Each template's name, without `.j2`, and its text.
pub const BUILT_IN: &[(&str, &str)] = &built_in![
    "module.v",
    "module.vhd",
    "testbench.v",
    "testbench.vhd",
    "program.st",
    "pins.pcf",
    "Makefile",
    "fusesoc.core",
    "harness.cpp",
    "cocotb.py",
    "_rules",
];

/// These cannot be replaced.
const FIXED: &[(&str, &str)] = &built_in!["bind.v", "bind.vhd", "keeper.v"];

/// A template's variable.
pub fn value_of(subject: &impl Serialize) -> Value {
    Value::from(Serde(subject))
}

/// A list whose items are converted one at a time, as a template reaches them. A large machine has millions.
pub fn lazy_list<T: Serialize + Send + Sync + 'static>(items: Vec<T>) -> Value {
    Value::make_object_iterable(items, |items| Box::new(items.iter().map(value_of)))
}

type Variable = (&'static str, Value);

fn context(design: &Value, variables: impl IntoIterator<Item = Variable>) -> Value {
    Value::from(variables.into_iter().chain([("design", design.clone())]).collect::<BTreeMap<_, _>>())
}

fn built_in_text(name: &str) -> Option<&'static str> {
    BUILT_IN.iter().chain(FIXED).find(|(known, _)| *known == name).map(|(_, text)| *text)
}

pub struct Templates {
    jinja: Environment<'static>,
    /// The user's files, by file name.
    sources: BTreeMap<String, Arc<Source>>,
}

impl Templates {
    pub fn built_in() -> Self {
        Self::new(BTreeMap::new())
    }

    /// `folder` holds `NAME.j2` or `NAME.tera` for each template to replace.
    pub fn load(folder: &Path, notes: &mut Notes) -> Result<Self> {
        read_folder(folder, notes).map(Self::new)
    }

    fn new(sources: BTreeMap<String, Arc<Source>>) -> Self {
        let mut jinja = Environment::new();
        let syntax = SyntaxConfig::builder().trim_blocks(true).lstrip_blocks(true).keep_trailing_newline(true).build();
        jinja.set_syntax(syntax.expect("the delimiters are the default ones"));
        jinja.set_undefined_behavior(UndefinedBehavior::Strict);
        jinja.set_auto_escape_callback(|_| AutoEscape::None);
        jinja.add_filter("pad", |text: &str, width: usize| format!("{text:width$}", width = width.min(200)));
        let user = sources.clone();
        jinja.set_loader(move |name| {
            let built_in = name.strip_suffix(".j2").and_then(built_in_text).map(str::to_owned);
            Ok(user.get(name).map(|source| source.text.clone()).or(built_in))
        });
        Self { jinja, sources }
    }

    /// Whether the user has a template of this name, other than a copy of the built-in one.
    pub fn is_replaced(&self, name: &str) -> bool {
        let is_changed = |source: &Arc<Source>| built_in_text(name) != Some(&source.text);
        let has_tera = !name.starts_with('_') && self.sources.contains_key(&format!("{name}.tera"));
        has_tera || self.sources.get(&format!("{name}.j2")).is_some_and(is_changed)
    }

    /// Whether the user's template of this name has this text in it.
    pub fn mentions(&self, name: &str, text: &str) -> bool {
        let file = |extension| self.sources.get(&format!("{name}.{extension}"));
        ["tera", "j2"].into_iter().find_map(file).is_some_and(|source| source.text.contains(text))
    }

    /// Renders MiniJinja that is in no file. It may import from those that are.
    pub fn render_text(
        &self,
        text: &str,
        design: &Value,
        variables: impl IntoIterator<Item = Variable>,
    ) -> Result<String> {
        self.jinja.render_str(text, context(design, variables)).map_err(|error| self.explain(&error).into())
    }

    pub fn render(&self, name: &str, design: &Value, variables: impl IntoIterator<Item = Variable>) -> Result<String> {
        let context = context(design, variables);
        if self.sources.contains_key(&format!("{name}.tera")) {
            return self.render_tera(&format!("{name}.tera"), &context);
        }
        let rendered = self.jinja.get_template(&format!("{name}.j2")).and_then(|template| template.render(context));
        rendered.map_err(|error| self.explain(&error).into())
    }

    fn explain(&self, error: &minijinja::Error) -> Diagnostic {
        // An error in an included template is wrapped in one about the `include`.
        let inner = std::iter::successors(Some(error), |error| std::error::Error::source(*error)?.downcast_ref());
        let error = inner.last().unwrap_or(error);
        let name = error.name().unwrap_or("?");
        let detail = error.detail().map(|detail| format!(": {detail}")).unwrap_or_default();
        let place = self.sources.get(name).map(|source| {
            let line_start =
                source.lines().nth(error.line().unwrap_or(1).saturating_sub(1)).map_or(0, |(start, _)| start);
            source.place(error.range().unwrap_or(line_start..line_start))
        });
        Diagnostic::error(format!("template `{name}`: {}{detail}", error.kind())).at(&place).help(HELP)
    }

    #[cfg(feature = "tera")]
    fn render_tera(&self, name: &str, context: &Value) -> Result<String> {
        let mut tera = tera::Tera::new();
        let all =
            self.sources.iter().filter(|(name, _)| name.ends_with(".tera")).map(|(name, source)| (name, &source.text));
        let rendered =
            tera.add_raw_templates(all).and_then(|()| tera.render(name, &tera::Context::from_serialize(context)?));
        rendered.map_err(|error| {
            Diagnostic::error(format!("template `{}` failed", self.sources[name].name))
                .detail(error.to_string())
                .help(HELP)
                .into()
        })
    }

    #[cfg(not(feature = "tera"))]
    fn render_tera(&self, name: &str, _: &Value) -> Result<String> {
        let error = Diagnostic::error(format!("`{name}` needs Tera, which this sup2hdl was built without"));
        Err(error.help("install it again with the cargo feature `tera`, or write a .j2 template").into())
    }
}

const HELP: &str =
    "docs/templates.md lists the variables, and `sup2hdl templates -o DIR` writes the built-in templates";

fn read_folder(folder: &Path, notes: &mut Notes) -> Result<BTreeMap<String, Arc<Source>>> {
    let entries =
        std::fs::read_dir(folder).and_then(Iterator::collect::<std::io::Result<Vec<_>>>).map_err(|error| {
            Diagnostic::error(format!("cannot read the template folder `{}`: {error}", folder.display()))
                .help("give --templates a folder")
        })?;
    let known = || BUILT_IN.iter().map(|(name, _)| *name).chain(super::released::TEMPLATES);
    let mut sources = BTreeMap::new();
    for entry in entries.iter().sorted_by_key(|entry| entry.file_name()) {
        let file = entry.file_name().to_string_lossy().into_owned();
        let Some(stem) = file.strip_suffix(".j2").or(file.strip_suffix(".tera")) else { continue };
        // A misspelt name must not leave the built-in template silently in use.
        if !stem.starts_with(['_', '.']) && !known().contains(stem) {
            let help = suggest(stem, known(), "start its name with `_` if other templates include it");
            return Err(Diagnostic::error(format!("`{}` replaces no template", entry.path().display()))
                .help(help)
                .into());
        }
        if file.ends_with(".tera") && !stem.starts_with('_') && sources.contains_key(&format!("{stem}.j2")) {
            return Err(Diagnostic::error(format!("both `{stem}.j2` and `{file}` replace one template"))
                .help("remove one")
                .into());
        }
        if !stem.starts_with('.') {
            sources.insert(file, read_source(&entry.path(), notes)?);
        }
    }
    if sources.is_empty() {
        return Err(Diagnostic::error(format!("`{}` holds no file named *.j2 or *.tera", folder.display()))
            .help(HELP)
            .into());
    }
    Ok(sources)
}
