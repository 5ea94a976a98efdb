use std::io::Write;
use std::path::PathBuf;

use clap::ValueEnum;
use itertools::Itertools;
use serde_json::json;

use super::console::Console;
use super::options::ModelArgs;
use super::output::{self, Force};
use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::diagram::{Diagram, can_draw, to_svg};
use crate::driver::{complete, unfolding_note};
use crate::formats::{cif, typed};
use crate::formats::{dot, faudes, kiss2, pnml, restated, sup, waters};
use crate::limits::fixed::{KISS2_LISTED, KISS2_ROWS, SVG_NODES};
use crate::methods::{Method, Recipe, controller_has_data};
use crate::model::network::Network;
use crate::model::{Controller, Model, Workspace};
use crate::sim::listing;

/// Write a model in another format
#[derive(clap::Args)]
#[command(after_help = "Example:\n  sup2hdl convert examples/small_factory.sup -o build/small_factory.wmod")]
pub struct Args {
    /// The file to write, or `-` for standard output; its extension gives the format
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// The format, whatever the extension
    #[arg(long, value_enum, value_name = "FORMAT")]
    to: Option<Target>,
    #[command(flatten)]
    force: Force,
    #[command(flatten)]
    model: ModelArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Target {
    Sup,
    Gen,
    Wmod,
    Cif,
    #[value(alias = "gv")]
    Dot,
    Svg,
    Pnml,
    #[value(alias = "kiss")]
    Kiss2,
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    let target = args.target()?;
    args.model.check_output(&args.output, args.force, console)?;

    let notes = &mut console.notes;
    let workspace = args.model.workspace(notes)?;
    let automata = match args.write_with_variables(&workspace, target, notes)? {
        Some(automata) => automata,
        None => {
            // Only `.sup` has time bounds; the others get the timed plants that they stand for.
            let model = workspace.into_model(notes)?;
            let model = if target == Target::Sup { model } else { complete(model, args.model.limits(&|_| {}), notes)? };
            args.write_model(&model, target, notes)?;
            model.automata.len()
        }
    };

    let file = args.output.display().to_string();
    console.result(|| json!({ "file": file, "automata": automata }), || format!("wrote {file}"));
    Ok(())
}

fn unfit(need: &str) -> Result<()> {
    Err(Diagnostic::error(format!("that format needs {need}")).help("convert the model to .sup").into())
}

fn credit() -> String {
    format!("Written by {}.", crate::GENERATOR)
}

impl Args {
    fn target(&self) -> Result<Target> {
        let by_extension = || Target::from_str(&self.output.extension()?.to_string_lossy(), true).ok();
        self.to.or_else(by_extension).ok_or_else(|| {
            let known = Target::value_variants().iter().filter_map(Target::to_possible_value);
            let known = known.map(|target| format!(".{}", target.get_name())).join(", ");
            let error = Diagnostic::error(format!("cannot tell what format to give `{}`", self.output.display()));
            error.help(format!("end its name in one of {known}, or pass --to")).into()
        })
    }

    fn write(&self, content: impl Fn(&mut dyn Write) -> std::io::Result<()>) -> Result<()> {
        output::write(&self.output, self.force, content)
    }

    /// Returns the number of automata, or `None` if it has written nothing, because the model is to be unfolded.
    fn write_with_variables(&self, workspace: &Workspace, target: Target, notes: &mut Notes) -> Result<Option<usize>> {
        let written = match target {
            _ if !workspace.has_data() => return Ok(None),
            Target::Sup => {
                restated(workspace, &credit())?.map(|(text, _)| self.write(|out| out.write_all(text.as_bytes())))
            }
            Target::Wmod if workspace.is_plain_module() => workspace
                .as_written()?
                .map(|model| self.write(|out| waters::write(out, &model, &self.model.inputs().stem()))),
            Target::Cif if workspace.is_plainly_untimed() => typed(workspace)?.map(|model| self.write_cif(&model)),
            Target::Wmod => Err("a `.wmod` file has other rules for ranges and markings"),
            _ => return Ok(None),
        };

        match written {
            Ok(outcome) => outcome.map(|()| Some(workspace.automata().filter(|own| own.condition.is_none()).count())),
            Err(hindrance) => {
                notes.push(unfolding_note(hindrance));
                Ok(None)
            }
        }
    }

    fn write_model(&self, model: &Model, target: Target, notes: &mut Notes) -> Result<()> {
        let name = self.model.inputs().stem();
        match (target, &model.controller) {
            (Target::Sup, _) => self.write(|out| sup::write(out, model, &credit())),
            (Target::Pnml, _) => self.write_net(model, notes),
            (Target::Kiss2, _) => self.write_table(model, notes),
            (Target::Dot, Some(_)) => {
                let diagrams = diagrams(model, notes)?;
                self.write(|out| diagrams.iter().try_for_each(|diagram| dot::write_diagram(out, diagram)))
            }
            (_, None) if model.automata.is_empty() => unfit("an automaton, and the model has no automaton to write"),
            (Target::Svg, _) => self.write_picture(&diagrams(model, notes)?),
            (_, Some(_)) => unfit("automata, and cannot hold a net, a chart or a state machine"),
            (Target::Gen, None) => self.write(|out| faudes::write(out, model)),
            (Target::Wmod, None) => self.write(|out| waters::write(out, model, &name)),
            (Target::Cif, None) => self.write_cif(model),
            (Target::Dot, None) => self.write(|out| dot::write(out, model, &name)),
        }
    }

    fn write_cif(&self, model: &Model) -> Result<()> {
        self.write(|out| cif::write(out, &Network::new(model), &credit()))
    }

    fn write_net(&self, model: &Model, notes: &mut Notes) -> Result<()> {
        let replaced = match model.controller {
            None => self.model.method(model)?.replace_plants(model, false, notes)?,
            Some(_) => None,
        };
        if let Some((_, report)) = &replaced {
            report.require()?;
        }

        match &replaced.as_ref().map_or(model, |(replaced, _)| replaced).controller {
            Some(Controller::Net(net)) => self.write(|out| pnml::write(out, net, &model.events)),
            _ => unfit("a net, or a model for the method `petri`"),
        }
    }

    fn write_table(&self, model: &Model, notes: &mut Notes) -> Result<()> {
        let method = self.model.method(model)?;
        if !method.reads_levels() {
            return unfit("a model over signals");
        }

        let recipe = Recipe { unfold: true, ..Recipe::plain(method) };
        let mut design = recipe.translate(model, self.model.limits(&|_| {}), notes)?.design;
        if !design.lists_states() {
            let message =
                format!("listing the controller passes the limit of {KISS2_LISTED} states times input vectors");
            let too_large = || Diagnostic::limit(message).help("convert the model to .sup").unable();
            design = design.with_machines(vec![listing::machine(&design, KISS2_LISTED).ok_or_else(too_large)?]);
        }

        let Some(rows) = kiss2::rows(&design, KISS2_ROWS) else {
            let error = Diagnostic::limit(format!("the table passes the limit of {KISS2_ROWS} rows"));
            return Err(error.help("convert the model to .sup").unable());
        };
        if rows.is_empty() {
            return unfit("a machine with at least one step");
        }
        self.write(|out| kiss2::write(out, &design, &rows))
    }

    fn write_picture(&self, diagrams: &[Diagram]) -> Result<()> {
        if let Some(large) = diagrams.iter().find(|diagram| !can_draw(diagram, SVG_NODES)) {
            let message = format!("{} passes the limit of {SVG_NODES} nodes or {} arrows", large.title, 2 * SVG_NODES);
            let help = "convert it to .dot for Graphviz, or choose automata with --only";
            return Err(Diagnostic::limit(message).help(help).unable());
        }
        self.write(|out| out.write_all(to_svg(diagrams).as_bytes()))
    }
}

fn diagrams(model: &Model, notes: &mut Notes) -> Result<Vec<Diagram>> {
    let controller = match &model.controller {
        Some(Controller::Net(net)) => Some(Diagram::of_net(net, &model.events)),
        Some(Controller::Chart(chart)) => Some(Diagram::of_chart(chart)),
        Some(Controller::Fsm(fsm)) if controller_has_data(model) => Some(Diagram::of_fsm(fsm)),
        Some(Controller::Fsm(_)) => {
            let design = Recipe::plain(Method::Fsm).translate(model, Default::default(), notes)?.design;
            Some(Diagram::of_machine(&design.machines[0], &design))
        }
        None => None,
    };
    let automata = model
        .written_automata()
        .map(|automaton| Diagram::of_automaton(automaton, &model.events, |state| automaton.state(state).marked));
    Ok(controller.into_iter().chain(automata).collect())
}
