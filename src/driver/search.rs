//! Runs the optimiser, and writes down what it chose.

use std::fmt::Write;
use std::time::Duration;

use itertools::Itertools;

use super::judge::Judge;
use crate::circuit::Core;
use crate::diagnostic::{Diagnostic, Notes, Place, Result};
use crate::model::StateId;
use crate::optimize::{self, Base, Candidate, Goal, Rewiring, RuleSubject, Style, optimize, unfit};
use crate::parallel::in_parallel;
use crate::rtl::{CodeMap, Equations, Exclusion, Layout, LayoutOptions, Reset, SEARCH_MARK, style_key};
use crate::system::{Interface, Policy, System, Translation};
use crate::text::toml_string;
use crate::tools::measure::Specimen;

#[derive(Clone, Copy)]
pub struct Search {
    /// Without one, only saved codes lead to an optimised design.
    pub goal: Option<Goal>,
    pub effort: usize,
    pub ram_blocks: usize,
    pub time_limit: Duration,
}

pub struct Optimised {
    pub design: System,
    pub layout: Layout,
    /// A file for `--codes` that gives the same design.
    pub codes: String,
}

/// All that a search needs beside the design.
pub struct Setting<'a> {
    pub options: LayoutOptions<'a>,
    /// The logic of a unit that scans depends on it.
    pub reset: Reset,
    /// False with codes that lack the [`SEARCH_MARK`].
    pub is_marked: bool,
}

struct Optimiser<'a> {
    setting: &'a Setting<'a>,
    goal: Goal,
    effort: usize,
    judge: Option<Judge>,
}

/// The new logic of a unit of rules, with what it takes for granted.
struct Rewired {
    how: Rewiring,
    equations: Equations,
    facts: Vec<Exclusion>,
}

/// `None` if the design is to be built as the model gives it.
pub fn optimise(
    modelled: &Translation,
    search: Option<Search>,
    setting: &Setting,
    notes: &mut Notes,
) -> Result<Option<Optimised>> {
    let codes = setting.options.codes;
    let has_saved_design = codes.is_some_and(CodeMap::has_styles);
    let search = match search {
        Some(search) if search.goal.is_some() || has_saved_design => search,
        None if has_saved_design => {
            let error = Diagnostic::error("these codes are an optimised design's, which only `build` makes");
            return Err(error.help("leave out --codes").into());
        }
        _ => return Ok(None),
    };
    if let Some(codes) = codes {
        codes.check_machine_names(&modelled.design)?;
        if search.goal.is_some() {
            notes.push(Diagnostic::note("the machines that --codes lists are built as it says, and are not searched"));
        }
    }

    let (goal, effort) = (search.goal.unwrap_or(Goal::Area), if search.goal.is_some() { search.effort } else { 0 });
    let optimiser = Optimiser { setting, goal, effort, judge: appoint_judge(search, notes)? };
    let judge = |candidate: &Candidate| optimiser.score_alone(&modelled.design, candidate);
    let (blocks, knows_large_loops) = (search.ram_blocks, setting.is_marked);
    let chosen = optimize(
        modelled,
        &optimize::Options { goal, effort, judge: &judge, codes, blocks, knows_large_loops },
        notes,
    )?;

    let design = modelled.design.with_machines(chosen.iter().map(|candidate| candidate.machine.clone()).collect());
    let (mut layout, mut text) = (optimiser.layout(&design, &chosen)?, saved_codes(&chosen));
    layout.reset = setting.reset;
    for (index, unit) in (design.machines.len()..).zip(&design.rule_units) {
        let rewired = match codes.and_then(|map| map.style(&unit.name)) {
            Some((style, place)) => optimiser.replay(&design, &layout, index, style, &place)?,
            None => optimiser.rewire(&design, &layout, index, notes)?,
        };

        let style = Style { rewiring: rewired.as_ref().map(|rewired| rewired.how), ..Base::Rules.into() };
        if let Some(Rewired { equations, facts, .. }) = rewired {
            let unit = &mut layout.units[index];
            // The equations for the next state come first.
            let width = unit.codes.width();
            unit.hides_state = !equations.reads_register(&equations.outputs[width..], width);
            (unit.equations, unit.facts) = (Some(equations), facts);
        }
        let _ = writeln!(text, "\n[{}]\n\"@logic\" = \"{style}\"", toml_string(&unit.name));
    }
    if setting.is_marked {
        text = text + "\n" + SEARCH_MARK;
    }
    Ok(Some(Optimised { design, layout, codes: text }))
}

fn appoint_judge(search: Search, notes: &mut Notes) -> Result<Option<Judge>> {
    let Some(goal) = search.goal.filter(|_| search.effort > 0) else { return Ok(None) };
    let judge = Judge::new(goal, search.time_limit)?;
    if judge.is_none() {
        notes.push(Diagnostic::note(
            "Yosys or nextpnr is not installed, so an estimate of size chooses among the finalists",
        ));
    }
    Ok(judge)
}

impl Optimiser<'_> {
    /// The candidates are the design's machines.
    fn layout(&self, design: &System, candidates: &[Candidate]) -> Result<Layout> {
        let mut layout = Layout::new(design, &LayoutOptions { codes: None, ..self.setting.options })?;
        for (unit, candidate) in layout.units.iter_mut().zip(candidates) {
            unit.codes = candidate.codes.clone();
            unit.equations = candidate.equations.clone();
        }
        Ok(layout)
    }

    fn score(&self, design: &System, layout: &Layout) -> Result<Option<f64>> {
        self.judge.as_ref().map_or(Ok(None), |judge| judge.score(&Specimen::new(design, layout)?))
    }

    /// As a core of its own.
    fn score_alone(&self, design: &System, candidate: &Candidate) -> Result<Option<f64>> {
        let design = System { machines: vec![candidate.machine.clone()], ..design.without_units() };
        self.score(&design, &self.layout(&design, std::slice::from_ref(candidate))?)
    }

    /// A unit of rules in a saved style. `None` if that leaves it as it is.
    fn replay(
        &self,
        design: &System,
        layout: &Layout,
        index: usize,
        text: &str,
        place: &Place,
    ) -> Result<Option<Rewired>> {
        let style = Style::read(text, place)?;
        if style.base != Base::Rules {
            return Err(unfit(text, place).into());
        }
        let Some(how) = style.rewiring else { return Ok(None) };

        let subject = self.subject(design, layout, index)?.ok_or_else(|| unfit(text, place))?;
        let equations = subject.rewired(how).ok_or_else(|| unfit(text, place))?;
        Ok(Some(Rewired { how, equations, facts: subject.facts }))
    }

    /// The best that is found for a unit of rules. `None` if it is better as it is.
    fn rewire(&self, design: &System, layout: &Layout, index: usize, notes: &mut Notes) -> Result<Option<Rewired>> {
        if self.effort > 0
            && let Some(subject) = self.subject(design, layout, index)?
            && let Some((how, equations)) =
                self.best(design, layout, index, subject.finalists(self.goal, self.effort))?
        {
            return Ok(Some(Rewired { how, equations, facts: subject.facts }));
        }

        let name = design.units()[index].name;
        let why = if self.effort == 0 { "only --effort 1 or more rewires it" } else { "is not better for rewiring" };
        notes.push(Diagnostic::note(format!("`{name}` has registers and no codes to choose, and {why}")));
        Ok(None)
    }

    fn subject(&self, design: &System, layout: &Layout, index: usize) -> Result<Option<RuleSubject>> {
        // A unit that scans keeps its interlocks under any inputs, whatever the policy.
        let mut watched = None;
        if design.policy == Policy::Free && design.interface != Interface::Scanned {
            let design = System { policy: Policy::Fault, ..design.with_machines(design.machines.clone()) };
            watched = Some(Core::new(&design, &self.layout(&design, &[])?, &[]).unit(index));
        }
        Ok(RuleSubject::new(&Core::new(design, layout, &[]).unit(index), &layout.units[index].codes, watched.as_ref()))
    }

    /// `None` if the unit is best as it is. Without a judge, the first finalist wins.
    fn best(
        &self,
        design: &System,
        layout: &Layout,
        index: usize,
        finalists: Vec<(Rewiring, Equations)>,
    ) -> Result<Option<(Rewiring, Equations)>> {
        if self.judge.is_none() || finalists.is_empty() {
            return Ok(finalists.into_iter().next());
        }

        // A tie goes to the earlier form, which is the easier to read.
        let mut forms = [None].into_iter().chain(finalists.into_iter().rev().map(Some)).collect_vec();
        let scores = in_parallel(&forms, |form| {
            let mut layout = layout.clone();
            layout.units[index].equations = form.as_ref().map(|(_, equations)| equations.clone());
            Ok(self.score(design, &layout)?.unwrap_or(f64::INFINITY))
        });
        let scores: Vec<f64> = scores.into_iter().collect::<Result<_>>()?;
        Ok(scores.into_iter().position_min_by(f64::total_cmp).and_then(|winner| forms.swap_remove(winner)))
    }
}

fn saved_codes(chosen: &[Candidate]) -> String {
    let mut text = format!(
        "# Chosen by {}. With the same model, --unspecified, --structure and --minimize,\n# --codes gives the same design.\n",
        crate::GENERATOR
    );
    for Candidate { machine, codes, style, .. } in chosen {
        let _ = writeln!(text, "\n[{}]", toml_string(&machine.name));
        let _ = writeln!(text, "{} = {}", toml_string(&style_key(machine)), toml_string(&style.to_string()));
        for (number, state) in machine.states.iter().enumerate() {
            let _ = writeln!(text, "{} = {}", toml_string(&state.name), toml_string(codes.of(StateId::new(number))));
        }
    }
    text
}
