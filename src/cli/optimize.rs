//! `build --optimize`: runs the search with Yosys and nextpnr as its judges, and saves what it chose.

use std::fmt::Write;
use std::path::PathBuf;
use std::time::Duration;

use super::options::TimeLimit;
use super::output;
use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::emit::manifest::digest;
use crate::emit::templates::Templates;
use crate::emit::{Language, Project};
use crate::flow::measure::{Specimen, tool_versions};
use crate::formats::text::toml_string;
use crate::machine::Design;
use crate::model::StateId;
use crate::optimize::{self, Candidate, Goal, MAX_BLOCKS, MAX_EFFORT, optimize};
use crate::rtl::{CodeMap, Layout, LayoutOptions, style_key};
use crate::sim::Ports;
use crate::translate::Translation;

/// Changed whenever scores are measured another way, so that older ones are not used.
const CACHE_FORMAT: u32 = 2;

pub const SAVED_CODES: &str = "codes.toml";

#[derive(clap::Args)]
#[command(next_help_heading = "Optimisation")]
pub struct OptimizeArgs {
    /// Search for fewer states, better codes and shorter logic
    #[arg(long, value_enum, value_name = "GOAL", conflicts_with = "encoding")]
    optimize: Option<Goal>,
    /// How hard to search; 0 uses no outside tool
    #[arg(long, value_name = "0..9", default_value_t = 2, requires = "optimize", value_parser = clap::value_parser!(u8).range(0..=MAX_EFFORT as i64))]
    effort: u8,
    /// Put the largest machines into up to this many 4-kbit blocks of RAM
    #[arg(long, value_name = "BLOCKS", requires = "optimize", value_parser = clap::value_parser!(u8).range(1..=MAX_BLOCKS as i64))]
    block_ram: Option<u8>,
    #[command(flatten)]
    time_limit: TimeLimit,
}

pub struct Optimised {
    pub design: Design,
    pub layout: Layout,
    /// A file for `--codes` that gives the same design.
    pub codes: String,
}

fn assemble(design: &Design, candidates: &[&Candidate], options: &LayoutOptions) -> Result<(Design, Layout)> {
    let design = design.with_machines(candidates.iter().map(|candidate| candidate.machine.clone()).collect());
    let mut layout = Layout::new(&design, &LayoutOptions { codes: None, ..*options })?;
    for (unit, candidate) in layout.units.iter_mut().zip(candidates) {
        (unit.codes, unit.equations) = (candidate.codes.clone(), candidate.equations.clone());
    }
    Ok((design, layout))
}

fn cache_folder() -> Option<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    Some(variable("XDG_CACHE_HOME").or_else(|| Some(variable("HOME")?.join(".cache")))?.join("sup2hdl"))
}

/// The candidate is measured as a core of its own. A cache that cannot be used is no error.
fn judge(
    design: &Design,
    candidate: &Candidate,
    options: &LayoutOptions,
    goal: Goal,
    tools: &str,
    time_limit: Duration,
) -> Result<Option<f64>> {
    let (design, layout) = assemble(design, &[candidate], options)?;
    let project = Project {
        design: &design,
        layout: &layout,
        wrapper: None,
        languages: &[Language::Verilog],
        has_program: false,
        sources: &[],
    };
    let Ports { unit: top, driven: inputs, checked: outputs, .. } = Ports::of_core(&layout);
    let specimen = Specimen { files: project.core(&Templates::built_in())?, top, inputs, outputs };
    let key = specimen.files.iter().fold(format!("{CACHE_FORMAT} {goal:?} {tools}"), |key, file| key + &file.text);
    let path = cache_folder().map(|folder| folder.join(digest(key.as_bytes())));
    if let Some(score) = path.as_ref().and_then(|path| std::fs::read_to_string(path).ok()?.parse().ok()) {
        return Ok(Some(score));
    }
    let score = match goal {
        Goal::Area => specimen.luts(time_limit)?.map(|luts| luts as f64),
        Goal::Speed => specimen.fmax_mhz(time_limit)?.map(|fmax| -fmax),
    };
    if let Some((path, score)) = path.zip(score) {
        let _ = output::replace(&path, |out| write!(out, "{score}"));
    }
    Ok(score)
}

impl OptimizeArgs {
    /// Saved codes ask for their design even without `--optimize`.
    pub fn is_wanted(&self, codes: Option<&CodeMap>) -> bool {
        self.optimize.is_some() || codes.is_some_and(CodeMap::has_styles)
    }

    /// `None` for a net, which has one form only.
    pub fn run(
        &self,
        translation: &Translation,
        options: &LayoutOptions,
        notes: &mut Notes,
    ) -> Result<Option<Optimised>> {
        let design = &translation.design;
        if design.net.is_some() {
            notes.push(Diagnostic::note("a net keeps one flip-flop a place; --reduce merges control places"));
            return Ok(None);
        }
        options.codes.map(|map| map.check_machine_names(design)).transpose()?;
        let (goal, effort) =
            (self.optimize.unwrap_or(Goal::Area), if self.optimize.is_some() { self.effort.into() } else { 0 });
        if self.optimize.is_some() && options.codes.is_some() {
            notes.push(Diagnostic::note("the machines that --codes lists are built as it says, and are not searched"));
        }
        let tools = if effort > 0 { tool_versions(goal == Goal::Speed, self.time_limit.duration())? } else { None };
        if tools.is_none() && effort > 0 {
            notes.push(Diagnostic::note(
                "Yosys or nextpnr is not installed, so an estimate of size chooses among the finalists",
            ));
        }
        let judge = |candidate: &Candidate| {
            tools
                .as_ref()
                .map_or(Ok(None), |tools| judge(design, candidate, options, goal, tools, self.time_limit.duration()))
        };
        let blocks = self.block_ram.map_or(0, usize::from);
        let chosen =
            optimize(translation, &optimize::Options { effort, judge: &judge, codes: options.codes, blocks }, notes)?;
        let (design, layout) = assemble(design, &chosen.iter().collect::<Vec<_>>(), options)?;
        let mut codes = format!(
            "# Chosen by {}. With the same model, --unspecified, --structure and --minimize,\n# --codes gives the same design.\n",
            crate::GENERATOR
        );
        for Candidate { machine, codes: own, style, .. } in &chosen {
            let _ = writeln!(
                codes,
                "\n[{}]\n{} = {}",
                toml_string(&machine.name),
                toml_string(&style_key(machine)),
                toml_string(&style.to_string())
            );
            machine.states.iter().enumerate().for_each(|(number, state)| {
                _ = writeln!(codes, "{} = {}", toml_string(&state.name), toml_string(own.of(StateId::new(number))))
            });
        }
        Ok(Some(Optimised { design, layout, codes }))
    }
}
