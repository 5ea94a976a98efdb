//! Joins the drafts of all files into one model.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{
    Automaton, AutomatonDraft, Bounds, Control, Draft, Edge, Event, EventDraft, EventId, EventKind, Events, Graph,
    Model, StateId, TICK_NAME, UniqueNames,
};
use crate::diagnostic::{Diagnostic, Failure, MAX_ERRORS, Notes, Result, suggest};

/// Well-formed input whose events agree, though its automata may not be fit to build.
pub struct Workspace {
    pub events: Events,
    pub automata: Vec<AutomatonDraft>,
    ids: FxHashMap<String, EventId>,
    conflicts: Vec<Diagnostic>,
}

impl Workspace {
    /// `controllable` names events that are controllable though no file flags them.
    pub fn link(draft: Draft, controllable: &[String], notes: &mut Notes) -> Result<Self> {
        let Draft { events, automata, bounds, mut errors, warnings } = draft;
        notes.extend(warnings);
        let tick =
            Event { name: TICK_NAME.to_owned(), kind: EventKind::Tick, observable: true, bounds: None, place: None };
        let mut workspace = Self {
            events: Events(vec![tick]),
            automata,
            ids: FxHashMap::from_iter([(TICK_NAME.to_owned(), EventId::TICK)]),
            conflicts: Vec::new(),
        };
        let controls = workspace.declare(events);
        for name in controllable {
            errors.extend(workspace.make_controllable(name, &controls).err());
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
        let mut names = UniqueNames::default();
        workspace.automata.iter_mut().for_each(|automaton| automaton.name = names.claim(&automaton.name));
        Ok(workspace)
    }

    /// Everything that keeps this workspace from being a [`Model`].
    pub fn obstacles(&self) -> Vec<Diagnostic> {
        let of_automata = self.automata.iter().flat_map(|automaton| {
            let read = automaton.obstacles.iter().cloned();
            read.chain(automaton.initial_defect()).chain(automaton.nondeterminism().take(1))
        });
        self.conflicts.iter().cloned().chain(of_automata).collect()
    }

    pub fn into_model(self) -> Result<Model> {
        Failure::if_any(self.obstacles())?;
        let automata = self.automata.into_iter().map(|draft| finish(draft, &self.ids)).collect();
        Ok(Model { events: self.events, automata })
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
                    bounds: None,
                    place,
                });
                controls.push(Control::Unflagged);
                EventId::new(controls.len() - 1)
            });
            let (event, control) = (&mut self.events.0[id.index()], &mut controls[id.index()]);
            event.observable &= draft.observable;
            if *control == Control::Unflagged && draft.control != Control::Unflagged {
                *control = draft.control;
                event.place = Some(draft.place);
                if draft.control == Control::Controllable {
                    event.kind = EventKind::Controllable;
                }
            } else if draft.control != Control::Unflagged && draft.control != *control {
                let word = |control| if control == Control::Controllable { "controllable" } else { "uncontrollable" };
                self.conflicts.push(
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
        let used = self.automata.iter().flat_map(|automaton| &automaton.alphabet);
        used.filter(|(name, _)| !self.ids.contains_key(name)).map(|(name, place)| {
            let remedy = "declare it on a `controllable` or `uncontrollable` line";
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
        let others = self.automata.iter().flat_map(|automaton| {
            let names = automaton.states.iter().map(|state| &state.name).chain([&automaton.name]);
            names.map(|name| (name, Some(&automaton.place)))
        });
        let (name, place) = events.chain(others).find(|(name, _)| name.chars().any(|c| c.is_control() && c != '\t'))?;
        Some(
            Diagnostic::error(format!("the name {name:?} holds a control character"))
                .at(place)
                .help("remove it from the name"),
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
