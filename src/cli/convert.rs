use std::io::Write;
use std::path::PathBuf;

use clap::ValueEnum;
use serde_json::json;

use super::console::Console;
use super::options::ModelArgs;
use super::output::{self, Force};
use crate::diagnostic::{Diagnostic, Notes, Result};
use crate::diagram::{Diagram, can_draw, to_svg};
use crate::formats::{dot, faudes, kiss2, pnml, sup, waters};
use crate::limits::fixed::{KISS2_ROWS, SVG_NODES};
use crate::methods::petri::Domino;
use crate::methods::{Method, Recipe};
use crate::model::{Controller, Model};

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
    #[value(alias = "gv")]
    Dot,
    Svg,
    Pnml,
    #[value(alias = "kiss")]
    Kiss2,
}

pub fn run(args: &Args, console: &mut Console) -> Result<()> {
    let by_extension = || Target::from_str(&args.output.extension()?.to_string_lossy(), true).ok();
    let Some(target) = args.to.or_else(by_extension) else {
        let known: Vec<_> = Target::value_variants()
            .iter()
            .filter_map(|target| Some(format!(".{}", target.to_possible_value()?.get_name())))
            .collect();
        let error = Diagnostic::error(format!("cannot tell what format to give `{}`", args.output.display()));
        return Err(error.help(format!("end its name in one of {}, or pass --to", known.join(", "))).into());
    };
    args.model.check_output(&args.output, args.force, console)?;
    let notes = &mut console.notes;
    // Only `.sup` has time bounds; the others get the timed plants that they stand for.
    let model =
        if target == Target::Sup { args.model.workspace(notes)?.into_model(notes)? } else { args.model.load(notes)? };
    let (name, events) = (args.model.inputs().stem(), &model.events);
    let write =
        |content: &dyn Fn(&mut dyn Write) -> std::io::Result<()>| output::write(&args.output, args.force, content);
    let unfit = |need: &str| {
        Err(Diagnostic::error(format!("that format needs {need}")).help("convert the model to .sup").into())
    };
    match (target, &model.controller) {
        (Target::Sup, _) => write(&|out| sup::write(out, &model, &format!("Written by {}.", crate::GENERATOR))),
        (Target::Pnml, Some(Controller::Net(net))) => write(&|out| pnml::write(out, net, events)),
        (Target::Pnml, None) if args.model.method(&model)? == Method::Petri => {
            let domino = Domino::new(&model, false, notes)?;
            domino.report.require()?;
            write(&|out| pnml::write(out, &domino.net, events))
        }
        (Target::Pnml, _) => unfit("a net, or a model for the method `petri`"),
        (Target::Kiss2, _) => {
            let method = args.model.method(&model)?;
            if !matches!(method, Method::Fsm | Method::Grafcet | Method::Reactive) {
                return unfit("a model over signals");
            }
            let design = Recipe::plain(method).translate(&model, args.model.limits(&|_| {}), notes)?.design;
            let rows = kiss2::rows(&design, KISS2_ROWS).ok_or_else(|| {
                Diagnostic::limit(format!("the table passes the limit of {KISS2_ROWS} rows"))
                    .help("convert the model to .sup")
                    .unable()
            })?;
            if rows.is_empty() {
                return unfit("a machine with at least one step");
            }
            write(&|out| kiss2::write(out, &design, &rows))
        }
        (Target::Dot, Some(_)) => {
            let diagrams = diagrams(&model, notes)?;
            write(&|out| diagrams.iter().try_for_each(|diagram| dot::write_diagram(out, diagram)))
        }
        (_, None) if model.automata.is_empty() => unfit("an automaton, and the model has no automaton to write"),
        (Target::Svg, _) => {
            let diagrams = diagrams(&model, notes)?;
            if let Some(large) = diagrams.iter().find(|diagram| !can_draw(diagram, SVG_NODES)) {
                let error = Diagnostic::limit(format!(
                    "{} passes the limit of {SVG_NODES} nodes or {} arrows",
                    large.title,
                    2 * SVG_NODES
                ));
                return Err(error.help("convert it to .dot for Graphviz, or choose automata with --only").unable());
            }
            write(&|out| out.write_all(to_svg(&diagrams, "", true).as_bytes()))
        }
        (_, Some(_)) => unfit("automata, and cannot hold a net, a chart or a state machine"),
        (Target::Gen, None) => write(&|out| faudes::write(out, &model)),
        (Target::Wmod, None) => write(&|out| waters::write(out, &model, &name)),
        (Target::Dot, None) => write(&|out| dot::write(out, &model, &name)),
    }?;
    let file = args.output.display().to_string();
    console.result(|| json!({ "file": file, "automata": model.automata.len() }), || format!("wrote {file}"));
    Ok(())
}

fn diagrams(model: &Model, notes: &mut Notes) -> Result<Vec<Diagram>> {
    let controller = match &model.controller {
        Some(Controller::Net(net)) => Some(Diagram::of_net(net, &model.events)),
        Some(Controller::Chart(chart)) => Some(Diagram::of_chart(chart)),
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
