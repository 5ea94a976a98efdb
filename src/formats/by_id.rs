//! Builds an automaton whose transitions refer to states and events by ids that are local to it.

use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, Place, Result};
use crate::model::{AutomatonDraft, Control, Draft, EventDraft, State};

pub struct ById {
    pub automaton: AutomatonDraft,
    declared: Vec<EventDraft>,
    states: FxHashMap<String, usize>,
    events: FxHashMap<String, usize>,
}

fn register(ids: &mut FxHashMap<String, usize>, id: &str, number: usize, place: &Place) -> Result<()> {
    match ids.insert(id.trim().to_owned(), number) {
        None => Ok(()),
        Some(_) => Err(Diagnostic::error(format!("the id `{id}` is used twice"))
            .at(place)
            .help("give each an id of its own")
            .into()),
    }
}

impl ById {
    pub fn new(automaton: AutomatonDraft) -> Self {
        Self { automaton, declared: Vec::new(), states: FxHashMap::default(), events: FxHashMap::default() }
    }

    pub fn state(&mut self, id: &str, state: State, is_initial: bool, place: Place) -> Result<()> {
        let number = self.automaton.new_state(if state.name.is_empty() { id } else { &state.name });
        (self.automaton.states[number].marked, self.automaton.states[number].forbidden) =
            (state.marked, state.forbidden);
        register(&mut self.states, id, number, &place)?;
        if is_initial {
            self.automaton.set_initial(number, place);
        }
        Ok(())
    }

    pub fn event(
        &mut self,
        id: &str,
        name: &str,
        is_controllable: bool,
        observable: bool,
        place: &Place,
    ) -> Result<()> {
        if name.is_empty() {
            self.automaton.obstruct(Diagnostic::error("an event has no name").at(place).help("name it, or delete it"));
        }
        self.declared.push(EventDraft { observable, ..EventDraft::new(name, Control::firm(is_controllable), place) });
        register(&mut self.events, id, self.automaton.event(name, place), place)
    }

    pub fn transition(&mut self, [source, event, target]: [&str; 3], place: Place) -> Result<()> {
        let find = |ids: &FxHashMap<String, usize>, id: &str, what: &str| {
            let unknown = || {
                Diagnostic::error(format!("no {what} has the id `{id}`"))
                    .at(&place)
                    .help("save the file again from the tool that made it")
            };
            ids.get(id.trim()).copied().ok_or_else(unknown)
        };
        let (source, target) = (find(&self.states, source, "state")?, find(&self.states, target, "state")?);
        self.automaton.transition(source, find(&self.events, event, "event")?, target, place);
        Ok(())
    }

    pub fn finish(mut self, draft: &mut Draft) {
        draft.events.append(&mut self.declared);
        draft.automata.push(self.automaton);
    }
}
