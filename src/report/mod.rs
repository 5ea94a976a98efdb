//! The lab report: one HTML page that needs nothing else.

mod figure;
pub mod logic;
mod stepper;
mod waveform;

use itertools::Itertools;
use minijinja::value::Serde;
use minijinja::{Environment, Value, context};
use serde::Serialize;

use crate::diagram::Diagram;
use crate::emit::File;
use crate::model::{Controller, Model, StateId};
use crate::rtl::Layout;
use crate::sim::Stimulus;
use crate::system::{ClosedLoop, Interface, Machine, Translation};
use figure::{Figure, key_by_name, register_key, state_key, value_key};
use logic::MachineSection;
use waveform::Waveform;

const MAX_MACHINES: usize = 24;
const MAX_LISTING_LINES: usize = 600;

const TEMPLATES: [(&str, &str); 3] = [
    ("page.html", include_str!("page/page.html")),
    ("machine.html", include_str!("page/machine.html")),
    ("parts.html", include_str!("page/parts.html")),
];
const SCRIPT: &str = concat!(include_str!("page/waveform.js"), include_str!("page/paper.js"));
const STEPPER_SCRIPT: &str = concat!(include_str!("page/design.js"), include_str!("page/stepper.js"));

/// The design under one encoding.
#[derive(Serialize)]
pub struct Cost {
    pub encoding: &'static str,
    pub flip_flops: usize,
    pub literals: Option<usize>,
    pub luts: Option<usize>,
    pub fmax_mhz: Option<String>,
}

pub struct Report<'a> {
    pub model: &'a Model,
    pub translation: &'a Translation,
    /// The machines before `--minimize` merged their states, if it was given.
    pub unmerged: Option<Vec<Machine>>,
    pub layout: &'a Layout,
    pub method: String,
    /// What `check` prints.
    pub verdicts: String,
    pub costs: Vec<Cost>,
    pub stimulus: &'a Stimulus,
    pub hdl: Vec<File>,
}

/// Diagrams that belong together.
#[derive(Serialize)]
struct FigureRow {
    name: String,
    /// The machine whose tables go with them.
    machine: Option<usize>,
    figures: Vec<Figure>,
}

impl FigureRow {
    fn single(name: &str, diagram: Diagram) -> Self {
        Self { name: name.to_owned(), machine: None, figures: vec![Figure::new(diagram)] }
    }
}

impl Report<'_> {
    pub fn to_html(&self) -> String {
        let design = &self.translation.design;
        let waveform = Waveform::new(design, self.stimulus);
        let page = context! {
            generator => crate::GENERATOR,
            top => &self.layout.top,
            method => &self.method,
            notation => self.notation(),
            is_timed => self.model.is_timed(),
            is_minimised => self.unmerged.is_some(),
            is_mealy => design.has_mealy_outputs(),
            policy => Serde(design.policy),
            reads_levels => design.reads_levels(),
            input_count => design.inputs.len(),
            output_count => design.outputs.len(),
            hidden_machines => design.machines.len().saturating_sub(MAX_MACHINES),
            has_registers => !design.lists_states(),
            can_list => design.interface != Interface::Scanned && self.notation() != "net",
            figure_rows => Serde(self.figure_rows()),
            machines => Serde(self.machine_sections()),
            costs => Serde(&self.costs),
            verdicts => &self.verdicts,
            listings => Serde(self.listings()),
            is_waveform_cut => waveform.is_cut,
            waveform => script_data(&waveform),
            design => stepper::data(design).as_ref().map(script_data),
            script => Value::from_safe_string(SCRIPT.to_owned()),
            stepper_script => Value::from_safe_string(STEPPER_SCRIPT.to_owned()),
            style => Value::from_safe_string(include_str!("page/page.css").to_owned()),
        };

        let mut environment = Environment::new();
        for (name, source) in TEMPLATES {
            environment.add_template(name, source).expect("the page's templates are built in");
        }
        let template = environment.get_template("page.html");
        template.and_then(|template| template.render(page)).expect("the page's templates are built in")
    }

    fn notation(&self) -> &'static str {
        match self.model.controller {
            Some(Controller::Net(_)) => "net",
            Some(Controller::Chart(_)) => "chart",
            Some(Controller::Fsm(_)) => "fsm",
            None => "automata",
        }
    }

    /// What the stepper lights comes first.
    fn figure_rows(&self) -> Vec<FigureRow> {
        let mut rows = Vec::from_iter(self.controller_row());
        rows.extend(self.reactive_rows().take(MAX_MACHINES));
        rows.extend(self.extended_rows().take(MAX_MACHINES));
        rows.extend(self.machine_rows().take(MAX_MACHINES));
        rows.extend(self.other_rows().take(MAX_MACHINES));
        rows
    }

    fn reactive_rows(&self) -> impl Iterator<Item = FigureRow> {
        self.translation.design.rule_units.iter().enumerate().filter_map(|(index, unit)| {
            let diagram = Diagram::of_rules(unit)?.with_keys(|state| Some(value_key(index, 0, state)));
            Some(FigureRow::single(&unit.name, diagram))
        })
    }

    /// Automata with variables. A line such as `require` has one state, and is not worth a drawing.
    fn extended_rows(&self) -> impl Iterator<Item = FigureRow> {
        let automata = self.model.data.iter().flat_map(|data| data.automata.values());
        automata.filter(|automaton| !automaton.is_statement).map(|automaton| {
            let key =
                |state: usize| key_by_name(&self.translation.design, &automaton.name, &automaton.states[state].name);
            FigureRow::single(&automaton.name, Diagram::of_extended(automaton, &self.model.events).with_keys(key))
        })
    }

    fn machine_rows(&self) -> impl Iterator<Item = FigureRow> {
        let Translation { design, closed_loop, .. } = self.translation;
        design.machines.iter().enumerate().map(move |(index, machine)| {
            let diagram = Diagram::of_machine(machine, design).with_keys(|state| Some(state_key(index, state)));
            let source = closed_loop.as_ref().map(|closed_loop| self.source_figure(closed_loop, index));
            let figures = [Figure::new(diagram)].into_iter().chain(source).collect();
            FigureRow { name: machine.name.clone(), machine: Some(index), figures }
        })
    }

    /// The automata that are not drawn beside a machine.
    fn other_rows(&self) -> impl Iterator<Item = FigureRow> {
        let Translation { design, closed_loop, .. } = self.translation;
        let automata = match closed_loop {
            Some(closed_loop) => {
                closed_loop.automata.iter().skip(design.machines.len()).take(design.rule_units.len()).collect()
            }
            None => self.model.written_automata().collect_vec(),
        };
        automata.into_iter().map(|automaton| {
            let diagram = Diagram::of_automaton(automaton, &self.model.events, |state| automaton.state(state).marked);
            let key = |state: usize| key_by_name(design, &automaton.name, &automaton.states[state].name);
            FigureRow::single(&automaton.name, diagram.with_keys(key))
        })
    }

    /// Places and steps are the first registers of the design's one unit, and so is the state of a machine with data.
    fn controller_row(&self) -> Option<FigureRow> {
        let (name, diagram) = match self.model.controller.as_ref()? {
            Controller::Net(net) => {
                let key = |node| (node < net.places.len()).then(|| register_key(0, node));
                (&net.name, Diagram::of_net(net, &self.model.events).with_keys(key))
            }
            Controller::Chart(chart) => {
                let key = |node| (node < chart.steps.len()).then(|| register_key(0, node));
                (&chart.name, Diagram::of_chart(chart).with_keys(key))
            }
            Controller::Fsm(_) if self.translation.design.lists_states() => return None,
            Controller::Fsm(fsm) => (&fsm.name, Diagram::of_fsm(fsm).with_keys(|state| Some(value_key(0, 0, state)))),
        };
        Some(FigureRow::single(name, diagram))
    }

    /// The automaton that a machine was made from.
    fn source_figure(&self, closed_loop: &ClosedLoop, machine: usize) -> Figure {
        let (source, origins) = (&closed_loop.automata[machine], &closed_loop.origins[machine]);
        let states: rustc_hash::FxHashMap<_, _> = origins.iter().copied().zip(0..).collect();
        let is_picked =
            |state| if self.model.is_timed() { states.contains_key(&state) } else { source.state(state).marked };

        // A merged state stands for several, so the stepper cannot tell which to light.
        let key =
            |state| Some(state_key(machine, *states.get(&StateId::new(state)).filter(|_| self.unmerged.is_none())?));
        Figure::new(Diagram::of_automaton(source, &self.model.events, is_picked).with_keys(key))
    }

    fn machine_sections(&self) -> Vec<MachineSection> {
        let design = &self.translation.design;
        let mut sections = Vec::new();
        for (index, machine) in design.machines.iter().enumerate().take(MAX_MACHINES) {
            let unmerged = self.unmerged.as_ref().map(|machines| &machines[index]);
            sections.push(MachineSection::new(machine, unmerged, design, &self.layout.units[index].codes));
        }
        sections
    }

    fn listings(&self) -> Vec<(&str, String)> {
        let mut listings = Vec::new();
        for File { path, text, .. } in self.hdl.iter().take(2 * MAX_MACHINES) {
            let more = (text.lines().count() > MAX_LISTING_LINES).then_some("… `sup2hdl build` writes the whole file");
            listings.push((path.as_str(), text.lines().take(MAX_LISTING_LINES).chain(more).join("\n")));
        }
        listings
    }
}

/// JSON in which no name can close the script element.
fn script_data(data: &impl Serialize) -> Value {
    let json = serde_json::to_string(data).expect("the data has only strings as keys");
    Value::from_safe_string(json.replace('<', "\\u003c"))
}
