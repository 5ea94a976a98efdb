//! Joins the drafts of all files into one model.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::data::{self, Data};
use super::draft::TransitionDraft;
use super::extended::Variable;
use super::net::NetDraft;
use super::signals::Signals;
use super::unfold::unfold;
use super::{
    Automaton, AutomatonDraft, Bounds, Control, Controller, Draft, Edge, Event, EventDraft, EventId, EventKind, Events,
    Graph, Model, Role, Selection, StateId, TICK_NAME, UniqueNames,
};
use crate::diagnostic::{Diagnostic, Failure, MAX_ERRORS, Notes, Result, Source, suggest};

/// Well-formed input whose events agree, though its automata may not be fit to build.
pub struct Workspace {
    /// Every file that was read.
    pub sources: Vec<std::sync::Arc<Source>>,
    pub events: Events,
    pub variables: Vec<Variable>,
    pub signals: Signals,
    pub controller: Option<Controller<NetDraft>>,
    /// The elements, and then the draft's automata; `None` where the selection leaves one out.
    automata: Vec<Option<AutomatonDraft>>,
    element_count: usize,
    ids: FxHashMap<String, EventId>,
    obstacles: Vec<Diagnostic>,
}

impl Workspace {
    pub fn link(draft: Draft, selection: &Selection, notes: &mut Notes) -> Result<Self> {
        let Draft {
            sources,
            mut events,
            mut automata,
            mut bounds,
            variables,
            signals,
            elements,
            controller,
            obstacles,
            mut errors,
            warnings,
        } = draft;
        errors.extend(data::resolve(&mut automata, &variables));

        let element_count = elements.len();
        automata.splice(0..0, elements.into_iter().map(|element| element.into_automaton(&signals.initially)));
        let mut names = UniqueNames::default();
        automata.iter_mut().for_each(|automaton| automaton.name = names.claim(&automaton.name));
        let automata = selection.apply(automata, &mut errors);
        if selection.leaves_some_out() && signals.declared.is_empty() && signals.unit.is_none() && controller.is_none()
        {
            let is_used = |name: &str| automata.iter().flatten().any(|automaton| automaton.find_event(name).is_some());
            events.retain(|event| is_used(&event.name));
            bounds.retain(|(name, _)| is_used(name));
        }
        notes.extend(warnings);
        let tick = Event {
            name: TICK_NAME.to_owned(),
            kind: EventKind::Tick,
            observable: true,
            is_expected: false,
            bounds: None,
            place: None,
        };
        let mut workspace = Self {
            sources,
            events: Events(vec![tick]),
            automata,
            element_count,
            ids: FxHashMap::from_iter([(TICK_NAME.to_owned(), EventId::TICK)]),
            variables,
            signals: Signals::default(),
            controller: controller.map(|(controller, _)| controller),
            obstacles,
        };
        let controls = workspace.declare(events);
        workspace.signals = signals.resolve(&workspace.events, &mut errors);
        if matches!(workspace.controller, Some(Controller::Chart(_))) {
            workspace.signals.inputs.iter_mut().for_each(|input| _ = input.initial.get_or_insert(false));
        }
        for pattern in &selection.controllable {
            let is_open = |&event: &EventId| {
                controls[event.index()] != Control::Uncontrollable
                    && super::selection::fits(pattern, &workspace.events[event].name)
            };
            let matching = workspace.events.activities().filter(is_open).collect_vec();
            if workspace.ids.contains_key(pattern) || matching.is_empty() {
                errors.extend(workspace.make_controllable(pattern, &controls).err());
            } else {
                matching.into_iter().for_each(|event| workspace.events[event].kind = EventKind::Controllable);
            }
        }
        for (name, bounds) in bounds {
            errors.extend(workspace.set_bounds(&name, bounds).err());
        }
        errors.extend(workspace.undeclared_events().take(MAX_ERRORS + 1));
        errors.extend(workspace.unprintable_name());
        // Each file's errors in the order of its lines, whichever stage found them.
        let files =
            errors.iter().map(|error| error.place().map(|place| place.file().to_owned())).unique().collect_vec();
        errors.sort_by_key(|error| {
            let file = error.place().map(|place| place.file());
            (files.iter().position(|known| known.as_deref() == file), error.place().map(|place| place.offset()))
        });
        Failure::if_any(errors)?;
        for automaton in workspace
            .automata
            .iter_mut()
            .flatten()
            .filter(|automaton| automaton.blocks_absent_events && automaton.role != Role::Plant)
        {
            let place = automaton.place.clone();
            workspace.events.activities().for_each(|event| _ = automaton.event(&workspace.events[event].name, &place));
        }
        Ok(workspace)
    }

    pub fn automata(&self) -> impl Iterator<Item = &AutomatonDraft> {
        self.automata.iter().flatten()
    }

    /// Returns whether there were any.
    pub fn leave_out(&mut self, role: Role) -> bool {
        self.automata.iter_mut().filter_map(|slot| slot.take_if(|automaton| automaton.role == role)).count() > 0
    }

    fn refuse_obstacles(&self) -> Result<()> {
        let of_automata =
            self.automata().flat_map(|automaton| automaton.obstacles.iter().cloned().chain(automaton.initial_defect()));
        Failure::if_any(self.obstacles.iter().cloned().chain(of_automata).take(MAX_ERRORS + 1).collect())
    }

    /// The plants and supervisors, with nothing unfolded. `None` unless a `.sup` file uses guards or updates. The inner
    /// error says why the model can only be built unfolded.
    pub fn keeping_variables(&self) -> Result<Option<std::result::Result<Model, &'static str>>> {
        if !self.automata().any(AutomatonDraft::has_written_data) {
            return Ok(None);
        }
        self.refuse_obstacles()?;

        let is_special = |event: &Event| event.is_expected || event.bounds.is_some();
        let is_untimed = self.automata().all(|automaton| automaton.find_event(TICK_NAME).is_none());
        let has_signals =
            !self.signals.inputs.is_empty() || !self.signals.outputs.is_empty() || self.signals.unit.is_some();
        if !is_untimed || has_signals || self.controller.is_some() || self.events.0.iter().any(is_special) {
            return Ok(Some(Err("only the method `untimed` keeps them")));
        }

        let drafted = &self.automata[self.element_count..];
        let data = match Data::new(&self.variables, drafted) {
            Ok(data) => data,
            Err(reason) => return Ok(Some(Err(reason))),
        };

        let mut automata = Vec::new();
        for (position, draft) in drafted.iter().enumerate() {
            let is_plain = |draft: &&AutomatonDraft| draft.role != Role::Spec && !draft.is_extended();
            if let Some(draft) =
                draft.as_ref().filter(|draft| is_plain(draft) && !data.automata.contains_key(&position))
            {
                Failure::if_any(draft.nondeterminism().take(1).collect())?;
                automata.push(finish(draft.clone(), &self.ids));
            }
        }
        let (events, signals, data) = (self.events.clone(), self.signals.clone(), Some(data.into()));
        Ok(Some(Ok(Model { events, automata, signals, controller: None, data, lines: FxHashMap::default() })))
    }

    /// Fails with everything that cannot be honoured.
    pub fn into_model(mut self, notes: &mut Notes) -> Result<Model> {
        self.refuse_obstacles()?;

        // Guards name automata by their position in the draft, which does not count the elements.
        let drafted = self.automata.split_off(self.element_count);
        let is_uncontrollable = |event: &str| self.events.is_uncontrollable(self.ids[event]);
        let unfolded = unfold(drafted, &self.variables, &is_uncontrollable, notes)?;
        let plain = self.automata.into_iter().flatten().chain(unfolded).collect_vec();
        Failure::if_any(plain.iter().flat_map(|automaton| automaton.nondeterminism().take(1)).collect())?;
        const MAX_LINES: usize = 2_000;
        let small = plain.iter().filter(|draft| draft.role == Role::Plant && draft.transitions.len() <= MAX_LINES);
        let lines = small.map(|draft| {
            let line = |transition: &TransitionDraft| {
                (StateId::new(transition.source), self.ids[&draft.alphabet[transition.event].0])
            };
            (draft.name.clone(), draft.transitions.iter().map(line).collect())
        });
        let lines = lines.collect();
        let controller = match self.controller {
            Some(Controller::Net(net)) => Some(Controller::Net(net.link(&self.ids)?)),
            Some(Controller::Chart(chart)) => Some(Controller::Chart(chart)),
            Some(Controller::Fsm(fsm)) => Some(Controller::Fsm(fsm)),
            None => None,
        };
        let mut names = UniqueNames::default();
        let automata = plain
            .into_iter()
            .map(|draft| Automaton { name: names.claim(&draft.name), ..finish(draft, &self.ids) })
            .collect();
        Ok(Model { events: self.events, automata, signals: self.signals, controller, data: None, lines })
    }

    /// Merges the declarations of each name. Returns the firmest thing said of each event.
    fn declare(&mut self, drafts: Vec<EventDraft>) -> Vec<Control> {
        let mut controls = vec![Control::Unflagged];
        for draft in drafts.into_iter().filter(|draft| draft.name != TICK_NAME) {
            let id = *self.ids.entry(draft.name.clone()).or_insert_with(|| {
                let place = Some(draft.place.clone());
                self.events.0.push(Event {
                    name: draft.name,
                    kind: EventKind::Uncontrollable,
                    observable: true,
                    is_expected: false,
                    bounds: None,
                    place,
                });
                controls.push(Control::Unflagged);
                EventId::new(controls.len() - 1)
            });
            let (event, control) = (&mut self.events.0[id.index()], &mut controls[id.index()]);
            event.observable &= draft.observable;
            event.is_expected |= draft.is_expected;
            if *control == Control::Unflagged && draft.control != Control::Unflagged {
                *control = draft.control;
                event.place = Some(draft.place);
                if draft.control == Control::Controllable {
                    event.kind = EventKind::Controllable;
                }
            } else if draft.control != Control::Unflagged
                && draft.control != *control
                && self.obstacles.len() <= MAX_ERRORS
            {
                let word = |control| if control == Control::Controllable { "controllable" } else { "uncontrollable" };
                self.obstacles.push(
                    Diagnostic::error(format!(
                        "event `{}` is declared both controllable and uncontrollable",
                        event.name
                    ))
                    .label(&draft.place, word(draft.control))
                    .label(&event.place, word(*control))
                    .help("make the declarations agree, or rename one of the two events"),
                );
            }
        }
        controls
    }

    fn make_controllable(&mut self, name: &str, controls: &[Control]) -> std::result::Result<(), Diagnostic> {
        let Some(&id) = self.ids.get(name).filter(|&&id| id != EventId::TICK) else {
            return Err(Diagnostic::error(format!(
                "--controllable names `{name}`, which is not an event of the model"
            ))
            .help(suggest(name, self.event_names().skip(1), "`sup2hdl info` lists the events")));
        };
        let event = &mut self.events.0[id.index()];
        if controls[id.index()] == Control::Uncontrollable {
            return Err(Diagnostic::error(format!("--controllable names `{name}`, which is declared uncontrollable"))
                .at(&event.place)
                .help("change the declaration, or drop the name from the option"));
        }
        event.kind = EventKind::Controllable;
        Ok(())
    }

    fn set_bounds(&mut self, name: &str, bounds: Bounds) -> std::result::Result<(), Diagnostic> {
        let Some(&id) = self.ids.get(name).filter(|&&id| id != EventId::TICK) else {
            let help = suggest(name, self.event_names().skip(1), "only a declared event can have bounds");
            return Err(Diagnostic::error(format!("undeclared event `{name}`")).at(&bounds.place).help(help));
        };
        let place = bounds.place.clone();
        match self.events[id].bounds.replace(bounds) {
            None => Ok(()),
            Some(earlier) => Err(Diagnostic::error(format!("`{name}` is given bounds twice"))
                .at(&place)
                .label(&earlier.place, "first here")
                .help("keep one")),
        }
    }

    fn event_names(&self) -> impl Iterator<Item = &str> {
        self.events.0.iter().map(|event| event.name.as_str())
    }

    fn undeclared_events(&self) -> impl Iterator<Item = Diagnostic> {
        let net = if let Some(Controller::Net(net)) = &self.controller { Some(net) } else { None };
        let used =
            self.automata().flat_map(|automaton| &automaton.alphabet).chain(net.into_iter().flat_map(NetDraft::events));
        used.filter(|(name, _)| !self.ids.contains_key(name)).map(|(name, place)| {
            let remedy = match super::signals::split_edge(name) {
                Some(_) => "declare its signal on an `input` or `output` line",
                None if name == super::signals::END => "a model over signals gets it from a line `control_unit simo`",
                None => "declare it on a `controllable` or `uncontrollable` line",
            };
            Diagnostic::error(format!("undeclared event `{name}`")).at(place).help(suggest(
                name,
                self.event_names(),
                remedy,
            ))
        })
    }

    /// Names end up in comments, traces and one-line statements, where a line break would not stay text.
    fn unprintable_name(&self) -> Option<Diagnostic> {
        let events = self.events.0.iter().map(|event| (&event.name, event.place.as_ref()));
        let others = self.automata().flat_map(|automaton| {
            let names = automaton.states.iter().map(|state| &state.name).chain([&automaton.name]);
            names.map(|name| (name, Some(&automaton.place)))
        });
        let drawn: Vec<&String> = match &self.controller {
            Some(Controller::Net(net)) => net.places.iter().chain([&net.name]).collect(),
            Some(Controller::Chart(chart)) => chart.steps.iter().map(|step| &step.name).chain([&chart.name]).collect(),
            Some(Controller::Fsm(fsm)) => fsm.states.keys().chain([&fsm.name]).collect(),
            None => Vec::new(),
        };
        let (name, place) =
            events.chain(others).chain(drawn.into_iter().map(|name| (name, None))).find(|(name, _)| {
                name.chars().any(|c| (c.is_control() && c != '\t') || c == char::REPLACEMENT_CHARACTER)
            })?;
        Some(
            Diagnostic::error(format!("the name {name:?} holds a control character, or bytes that are no text"))
                .at(place)
                .help("retype the name, and save the file as UTF-8"),
        )
    }
}

fn finish(draft: AutomatonDraft, ids: &FxHashMap<String, EventId>) -> Automaton {
    let events = draft.alphabet.iter().map(|(name, _)| ids[name]).collect_vec();
    let mut transitions = draft.transitions;
    transitions.sort_by_key(|transition| transition.source);
    let mut transitions = transitions.into_iter().peekable();
    let mut graph = Graph::default();
    for state in 0..draft.states.len() {
        let own = transitions.peeking_take_while(|transition| transition.source == state);
        graph.push_state(
            own.map(|transition| Edge { event: events[transition.event], target: StateId::new(transition.target) }),
        );
    }
    let (mut states, mut names) = (draft.states, UniqueNames::default());
    states.iter_mut().for_each(|state| state.name = names.claim(&state.name));
    Automaton {
        name: draft.name,
        role: draft.role,
        place: Some(draft.place),
        alphabet: events.into_iter().sorted().collect(),
        states,
        initial: StateId::new(draft.initial[0].0),
        graph,
    }
}
