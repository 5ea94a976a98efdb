//! The sections of a `<Generator>`.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::lexer::{Kind, Lexer, Parsed, Tag, Token, never_closed};
use super::names::decode;
use crate::diagnostic::{Diagnostic, Place, Result, Source};
use crate::formats::{forcible_differs, too_many_states};
use crate::limits::fixed::STATES_IN_A_FILE;
use crate::model::{AutomatonDraft, Control, Draft, EventDraft, Role, TICK_NAME};

/// Adds every generator in the file to `draft`, as a supervisor.
pub fn read(source: &Arc<Source>, stem: &str, draft: &mut Draft) -> Result<()> {
    let mut lexer = Lexer::new(source);
    let before = draft.automata.len();
    loop {
        let Token { kind, place } = lexer.take()?;
        match kind {
            Kind::Begin(tag) if tag.name == "Generator" => Generator::new(&mut lexer, draft, stem, place).read(&tag)?,
            Kind::Begin(tag) if draft.automata.len() > before => {
                lexer.skip_section(&place)?;
                // That is how DESTool draws it.
                if ["VioModels", "VioLayout"].contains(&tag.name.as_str()) {
                    continue;
                }
                let warning = Diagnostic::warning(format!("`<{}>` is outside the generator and is not read", tag.name));
                draft.warnings.push(
                    warning.at(&place).help("if it says which events are controllable, pass them to --controllable"),
                );
            }
            Kind::Text(name) if name.to_lowercase().ends_with(".gen") => {
                let error = Diagnostic::error(format!("the reference to `{name}` is not followed"));
                return Err(error.at(&place).help("name the .gen files themselves on the command line").into());
            }
            Kind::EndOfFile if draft.automata.len() == before => {
                let error = Diagnostic::error("the file holds no `<Generator>`").at(&source.place(0..0));
                return Err(error.help("save the automaton itself from libFAUDES").into());
            }
            Kind::EndOfFile => return Ok(()),
            _ => {}
        }
    }
}

struct Generator<'a, 'b> {
    lexer: &'a mut Lexer<'b>,
    draft: &'a mut Draft,
    automaton: AutomatonDraft,
    /// Parallel to the automaton's alphabet.
    events: Vec<EventDraft>,
    by_index: FxHashMap<u64, usize>,
    /// Apart from the indices, because `"2"` and `2` can be different states.
    by_name: FxHashMap<String, usize>,
    highest_index: u64,
    forcible: FxHashSet<usize>,
    /// In a file that we wrote, symbols have escapes.
    is_ours: bool,
    /// Without a list of their own, events are taken from the transitions. States always are.
    states_are_listed: bool,
    events_are_listed: bool,
    has_unlisted_states: bool,
    passed_over: FxHashSet<String>,
}

impl<'a, 'b> Generator<'a, 'b> {
    fn new(lexer: &'a mut Lexer<'b>, draft: &'a mut Draft, stem: &str, place: Place) -> Self {
        Self {
            lexer,
            draft,
            automaton: AutomatonDraft::new(stem, Role::Supervisor, place),
            events: Vec::new(),
            by_index: FxHashMap::default(),
            by_name: FxHashMap::default(),
            highest_index: 0,
            forcible: FxHashSet::default(),
            is_ours: false,
            states_are_listed: false,
            events_are_listed: false,
            has_unlisted_states: false,
            passed_over: FxHashSet::default(),
        }
    }

    fn read(mut self, tag: &Tag) -> Result<()> {
        if let Some(role) = tag.get("role").and_then(Role::from_keyword) {
            (self.automaton.role, self.is_ours) = (role, true);
            for (name, options) in
                tag.get("events").unwrap_or_default().split(' ').filter_map(|entry| entry.split_once('#'))
            {
                let control = if options.contains('C') { Control::Controllable } else { Control::Unflagged };
                self.draft.events.push(EventDraft {
                    observable: !options.contains('o'),
                    ..EventDraft::new(&decode(name), control, &self.automaton.place)
                });
            }
        }

        self.rename(tag.get("name").unwrap_or_default());
        if let Kind::Text(name) = self.lexer.peek()?.clone() {
            self.lexer.take()?;
            self.rename(&name);
        }

        let opening = self.automaton.place.clone();
        self.section(tag, &opening, |this, Token { kind, place }| {
            let tag = match kind {
                Kind::Begin(tag) => tag,
                // A number as its name, or an attribute of the whole after its last section.
                _ if this.events.is_empty() || !this.automaton.initial.is_empty() => return Ok(()),
                _ => return Err(expected("a section such as `<TransRel>`", &place).into()),
            };

            match tag.name.as_str() {
                "Alphabet" | "A" => this.section(&tag, &place, Self::alphabet_item)?,
                "States" | "S" | "StateSet" => this.section(&tag, &place, Self::state_item)?,
                "TransRel" | "T" | "TransitionRelation" => this.section(&tag, &place, Self::transition_item)?,
                "InitStates" | "I" => this.state_set(&tag, &place, AutomatonDraft::set_initial)?,
                "MarkedStates" | "M" => {
                    this.state_set(&tag, &place, |automaton, state, _| automaton.states[state].marked = true)?
                }
                _ => this.foreign_section(&tag, &place)?,
            }

            this.events_are_listed |= ["Alphabet", "A"].contains(&tag.name.as_str()) && !this.events.is_empty();
            this.states_are_listed |= tag.name.starts_with('S') && !this.by_index.is_empty();
            Ok(())
        })?;

        for index in tag.get("forbidden").unwrap_or_default().split_whitespace() {
            let state = self.state(
                &Kind::Integer(index.parse().map_err(|_| expected("indices as `forbidden`", &opening))?),
                &opening,
            )?;
            self.automaton.states[state].forbidden = true;
        }

        let differs = |(index, event): (usize, &EventDraft)| {
            event.name != TICK_NAME && self.forcible.contains(&index) != (event.control == Control::Controllable)
        };
        if self.automaton.find_event(TICK_NAME).is_some()
            && !self.forcible.is_empty()
            && self.events.iter().enumerate().any(differs)
        {
            self.automaton.obstruct(forcible_differs(&opening));
        }

        self.draft.events.append(&mut self.events);
        self.draft.automata.push(self.automaton);
        Ok(())
    }

    /// libFAUDES names a result after the calls that made it. The file's name says more.
    fn rename(&mut self, name: &str) {
        let is_call_record = name.contains("((") || name.contains("...") || name.ends_with("[minstate]");
        if self.is_ours || !(name.is_empty() || name.eq_ignore_ascii_case("generator") || is_call_record) {
            self.automaton.name = name.to_owned();
        }
    }

    /// Hands `item` the first token of each entry, up to the section's end tag.
    fn section(
        &mut self,
        tag: &Tag,
        opening: &Place,
        mut item: impl FnMut(&mut Self, Token) -> Result<()>,
    ) -> Result<()> {
        loop {
            let token = self.lexer.take()?;
            match &token.kind {
                Kind::End(name) if *name == tag.name => return Ok(()),
                Kind::End(_) => return Err(expected(&format!("`</{}>`", tag.name), &token.place).into()),
                Kind::EndOfFile => return Err(never_closed("section", opening).into()),
                _ => item(self, token)?,
            }
        }
    }

    /// libFAUDES skips what it does not know. So do we, unless it is known to change what the automaton means.
    fn foreign_section(&mut self, tag: &Tag, place: &Place) -> Parsed<()> {
        let (name, is_empty) = (&self.automaton.name, matches!(self.lexer.peek()?, Kind::End(_)));
        match tag.name.as_str() {
            "Clocks" if is_empty => {}
            "Clocks" | "Timing" | "Invariant" => {
                let error = Diagnostic::error(format!("`{name}` uses clocks (dense time)")).at(place);
                self.automaton.obstruct(error.help("count time with the event `tick` instead"));
            }
            "RabinAcceptance" => {
                let error = Diagnostic::error(format!("unknown element `<RabinAcceptance>` in `{name}`")).at(place);
                self.automaton.obstruct(error.help("only finite strings are controlled: mark states instead"));
            }
            other if self.passed_over.insert(other.to_owned()) => {
                let warning = Diagnostic::warning(format!("`<{other}>` in `{name}` is not read")).at(place);
                self.draft
                    .warnings
                    .push(warning.help("libFAUDES passes it over too, unless a plug-in gives it a meaning"));
            }
            _ => {}
        }
        self.lexer.skip_section(place)
    }

    fn plain(&self, symbol: &str) -> String {
        if self.is_ours { decode(symbol) } else { symbol.to_owned() }
    }

    fn event(&mut self, symbol: &str, place: &Place) -> usize {
        let name = &self.plain(symbol);
        let event = self.automaton.event(name, place);
        if event == self.events.len() {
            self.events.push(EventDraft::new(name, Control::Unflagged, place));
        }
        event
    }

    fn alphabet_item(&mut self, Token { kind, place }: Token) -> Result<()> {
        match kind {
            Kind::Text(name) => self.listed_event(&name, &place),
            Kind::Integer(_) => self.listed_event(place.text(), &place),
            Kind::Begin(tag) if tag.name == "Event" => {
                let event = self.event(attribute(&tag, "name", &place)?, &place);
                self.section(&tag, &place, |this, token| this.event_child(event, token))
            }
            Kind::Begin(tag) => Ok(self.foreign_section(&tag, &place)?),
            _ => Err(expected("an event's name", &place).into()),
        }
    }

    /// With the `+C+` or the flag word that may follow its name. If it is listed twice, the later flags count.
    fn listed_event(&mut self, name: &str, place: &Place) -> Result<()> {
        let event = self.event(name, place);
        "cOf".chars().for_each(|letter| _ = self.set_flag(event, letter));

        let Some(Token { kind, place }) = self.lexer.attribute()? else { return Ok(()) };
        match kind {
            Kind::Options(letters) => {
                // Lower case wins, wherever it stands.
                let in_order = letters.chars().sorted_by_key(char::is_ascii_lowercase);
                if in_order.filter(|&letter| !self.set_flag(event, letter)).count() > 0 {
                    let warning =
                        Diagnostic::warning(format!("`+{letters}+` has option letters that are not C, O, F or P"));
                    let help = "a plug-in's options may mean something else; check with `sup2hdl info`";
                    self.draft.warnings.push(warning.at(&place).help(help));
                }
            }
            Kind::Integer(bits) => {
                for (bit, set, clear) in [(1, 'C', 'c'), (2, 'O', 'o'), (4, 'F', 'f')] {
                    self.set_flag(event, if bits & bit == 0 { clear } else { set });
                }
            }
            _ => {}
        }
        Ok(self.lexer.skip_attributes()?)
    }

    fn set_flag(&mut self, event: usize, letter: char) -> bool {
        let (index, event, set) = (event, &mut self.events[event], letter.is_ascii_uppercase());
        match letter.to_ascii_uppercase() {
            'C' => event.control = if set { Control::Controllable } else { Control::Unflagged },
            'O' => event.observable = set,
            'F' if set => _ = self.forcible.insert(index),
            'F' => _ = self.forcible.remove(&index),
            'P' => {}
            _ => return false,
        }
        true
    }

    fn event_child(&mut self, event: usize, Token { kind, place }: Token) -> Result<()> {
        let Kind::Begin(tag) = kind else { return Err(expected("a tag such as `<Controllable/>`", &place).into()) };
        let letter = match tag.name.as_str() {
            "Controllable" => 'C',
            "Observable" => 'O',
            "Forcible" => 'F',
            "Preemptible" => 'P',
            _ => return Ok(self.foreign_section(&tag, &place)?),
        };
        let cleared = tag.get("value").is_some_and(|value| value.eq_ignore_ascii_case("false") || value == "0");
        self.set_flag(event, if cleared { letter.to_ascii_lowercase() } else { letter });
        Ok(self.lexer.skip_section(&place)?)
    }

    fn add_state(&mut self, index: u64, name: Option<&str>, place: &Place) -> Result<usize> {
        let state = self.automaton.states.len();
        if index == 0 {
            return Err(Diagnostic::error("state index 0").at(place).help("libFAUDES numbers states from 1").into());
        }
        if state >= STATES_IN_A_FILE {
            return Err(too_many_states(place));
        }
        let name_is_taken = name.is_some_and(|name| self.by_name.insert(name.to_owned(), state).is_some());
        if self.by_index.insert(index, state).is_some() || name_is_taken {
            return Err(Diagnostic::error("this state's name or index is already taken")
                .at(place)
                .help("list each state once; a name without `#INDEX` takes its position in the list as its index")
                .into());
        }
        self.highest_index = self.highest_index.max(index);
        Ok(self.automaton.new_state(&name.map_or_else(|| index.to_string(), |name| self.plain(name))))
    }

    fn state_item(&mut self, Token { kind, place }: Token) -> Result<()> {
        match kind {
            Kind::Integer(index) => _ = self.add_state(index, None, &place)?,
            Kind::Text(text) => {
                let (name, index) = match text.split_once('#') {
                    Some((name, index)) => (name, index.parse().map_err(|_| expected("`NAME#INDEX`", &place))?),
                    None => (text.as_str(), self.automaton.states.len() as u64 + 1),
                };
                self.add_state(index, Some(name).filter(|name| !name.is_empty()), &place)?;
            }
            Kind::Begin(tag) if tag.name == "Consecutive" => {
                for index in self.range(&tag, &place)? {
                    self.add_state(index, None, &place)?;
                }
            }
            Kind::Begin(tag) if tag.name == "State" => {
                let name = tag.get("name").filter(|name| !name.is_empty());
                let state = self.add_state(number(&tag, "id", &place)?, name, &place)?;
                self.section(&tag, &place, |this, token| this.state_child(state, token))?;
            }
            Kind::Begin(tag) => self.foreign_section(&tag, &place)?,
            _ => return Err(expected("a state", &place).into()),
        }
        Ok(self.lexer.skip_attributes()?)
    }

    fn state_child(&mut self, state: usize, Token { kind, place }: Token) -> Result<()> {
        let Kind::Begin(tag) = kind else { return Err(expected("`<Initial/>` or `<Marked/>`", &place).into()) };
        match tag.name.as_str() {
            "Initial" => self.automaton.set_initial(state, place.clone()),
            "Marked" => self.automaton.states[state].marked = true,
            _ => return Ok(self.foreign_section(&tag, &place)?),
        }
        Ok(self.lexer.skip_section(&place)?)
    }

    /// The indices of a `<Consecutive>`, in either flavour.
    fn range(&mut self, tag: &Tag, place: &Place) -> Result<std::ops::RangeInclusive<u64>> {
        let mut ends = Vec::new();
        if tag.get("from").is_some() {
            ends.extend([number(tag, "from", place)?, number(tag, "to", place)?]);
        }
        self.section(tag, place, |_, token| match token.kind {
            Kind::Integer(end) => {
                ends.push(end);
                Ok(())
            }
            _ => Err(expected("a state's index", &token.place).into()),
        })?;
        match ends[..] {
            [first, last] if last.saturating_sub(first) >= STATES_IN_A_FILE as u64 => Err(too_many_states(place)),
            [first, last] => Ok(first..=last),
            _ => Err(expected("a first and a last index", place).into()),
        }
    }

    /// The state that a name or an index refers to. Once the states are listed, only a transition may add one.
    fn state(&mut self, kind: &Kind, place: &Place) -> Result<usize> {
        match self.find_state(kind, place)? {
            Some(state) => Ok(state),
            None if self.states_are_listed => {
                let error = Diagnostic::error(format!("undeclared state {}", spelled(kind))).at(place);
                Err(error.help("add it to the list of states").into())
            }
            None => self.add_unlisted(kind, place),
        }
    }

    fn end_of_transition(&mut self, kind: &Kind, place: &Place) -> Result<usize> {
        if let Some(state) = self.find_state(kind, place)? {
            return Ok(state);
        }
        if self.states_are_listed && !std::mem::replace(&mut self.has_unlisted_states, true) {
            let warning = Diagnostic::warning(format!("state {} is not in the list of states", spelled(kind)));
            self.draft.warnings.push(warning.at(place).help("it is added, as libFAUDES does; is it a slip?"));
        }
        self.add_unlisted(kind, place)
    }

    fn find_state(&self, kind: &Kind, place: &Place) -> Result<Option<usize>> {
        match kind {
            Kind::Integer(index) => Ok(self.by_index.get(index).copied()),
            Kind::Text(name) => Ok(self.by_name.get(name).copied()),
            _ => Err(expected("a state", place).into()),
        }
    }

    /// A name gets its position as its index, if that is free.
    fn add_unlisted(&mut self, kind: &Kind, place: &Place) -> Result<usize> {
        let position = self.automaton.states.len() as u64 + 1;
        match kind {
            Kind::Integer(index) => self.add_state(*index, None, place),
            Kind::Text(name) if !self.by_index.contains_key(&position) => self.add_state(position, Some(name), place),
            Kind::Text(name) => self.add_state(self.highest_index.saturating_add(1), Some(name), place),
            _ => Err(expected("a state", place).into()),
        }
    }

    fn state_set(&mut self, tag: &Tag, opening: &Place, add: fn(&mut AutomatonDraft, usize, Place)) -> Result<()> {
        self.section(tag, opening, |this, Token { kind, place }| {
            let member = |this: &mut Self, kind: &Kind| -> Result<()> {
                let state = this.state(kind, &place)?;
                add(&mut this.automaton, state, place.clone());
                Ok(())
            };
            match &kind {
                Kind::Begin(tag) if tag.name == "Consecutive" => {
                    this.range(tag, &place)?.try_for_each(|index| member(this, &Kind::Integer(index)))
                }
                Kind::Begin(tag) if tag.name == "State" => {
                    member(this, &Kind::Integer(number(tag, "id", &place)?))?;
                    Ok(this.lexer.skip_section(&place)?)
                }
                Kind::Begin(tag) => Ok(this.foreign_section(tag, &place)?),
                _ => member(this, &kind),
            }?;
            Ok(this.lexer.skip_attributes()?)
        })
    }

    fn transition_item(&mut self, Token { kind, place }: Token) -> Result<()> {
        match kind {
            Kind::Begin(tag) if tag.name == "Transition" => {
                let source = self.end_of_transition(&Kind::Integer(number(&tag, "x1", &place)?), &place)?;
                let target = self.end_of_transition(&Kind::Integer(number(&tag, "x2", &place)?), &place)?;
                self.transition(source, attribute(&tag, "event", &place)?, target, &place)?;
                self.section(&tag, &place, |this, token| match &token.kind {
                    Kind::Begin(child) => Ok(this.foreign_section(child, &token.place)?),
                    _ => Err(expected("`</Transition>`", &token.place).into()),
                })
            }
            Kind::Begin(tag) => Ok(self.foreign_section(&tag, &place)?),
            _ => {
                let source = self.end_of_transition(&kind, &place)?;
                let (event, target) = (self.lexer.take()?, self.lexer.take()?);
                let name = match &event.kind {
                    Kind::Text(name) => name,
                    // Without an alphabet to vouch for it, a number is more likely a state out of step.
                    Kind::Integer(_) if self.automaton.find_event(event.place.text()).is_some() => event.place.text(),
                    _ => {
                        let help = "a transition is a state, an event and a state";
                        return Err(expected("an event", &event.place).help(help).into());
                    }
                };
                let target = self.end_of_transition(&target.kind, &target.place)?;
                self.transition(source, name, target, &event.place)?;
                Ok(self.lexer.skip_attributes()?)
            }
        }
    }

    fn transition(&mut self, source: usize, name: &str, target: usize, place: &Place) -> Result<()> {
        if self.events_are_listed && self.automaton.find_event(&self.plain(name)).is_none() {
            return Err(Diagnostic::error(format!("undeclared event `{name}`"))
                .at(place)
                .help("add it to `<Alphabet>`")
                .into());
        }
        let event = self.event(name, place);
        self.automaton.transition(source, event, target, place.clone());
        Ok(())
    }
}

fn spelled(state: &Kind) -> String {
    match state {
        Kind::Text(name) => format!("\"{name}\""),
        Kind::Integer(index) => index.to_string(),
        _ => String::new(),
    }
}

fn expected(what: &str, place: &Place) -> Diagnostic {
    Diagnostic::error(format!("expected {what} here"))
        .at(place)
        .help("correct the file, or save it again from libFAUDES")
}

fn attribute<'t>(tag: &'t Tag, key: &str, place: &Place) -> Parsed<&'t str> {
    tag.get(key).ok_or_else(|| expected(&format!("the attribute `{key}`"), place))
}

fn number(tag: &Tag, key: &str, place: &Place) -> Parsed<u64> {
    attribute(tag, key, place)?.trim().parse().map_err(|_| expected(&format!("a number as `{key}`"), place))
}
