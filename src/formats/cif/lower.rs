//! From CIF's components to a draft: events, variables and invariants. `automata` has the automata.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::channels::{self, Channels};
use super::scopes::{Content, ScopeId, Scopes};
use super::syntax::{Initial, Invariant, Item, Name, Type, refusal};
use super::values::{Evaluator, Sort, Value};
use crate::diagnostic::{Diagnostic, Place, Result};
use crate::expr::Operator;
use crate::model::condition::{Atom, Condition};
use crate::model::data::Purpose;
use crate::model::extended::{self, Domain, Start, Variable};
use crate::model::{AutomatonDraft, Control, Draft, EventDraft, Role};

pub struct Lowering<'a> {
    pub values: Evaluator<'a>,
    pub channels: Channels<'a>,
    /// They come after the automata.
    statements: Vec<AutomatonDraft>,
}

pub fn lower(mut scopes: Scopes, draft: &mut Draft) -> Result<()> {
    let (order, channels) = (scopes.in_order(), channels::find(&mut scopes)?);
    let mut lowering = Lowering { values: Evaluator::new(scopes), channels, statements: Vec::new() };
    for (scope, entry) in &order {
        lowering.reserve_names(*scope, entry.content);
    }
    draft.definitions.iter().for_each(|(known, _)| _ = lowering.values.namer.taken.reserve(&known.name));

    let (first_event, first_automaton) = (draft.events.len(), draft.automata.len());
    for (scope, entry) in order.into_iter().filter(|(_, entry)| entry.is_new) {
        match entry.content {
            Content::Item(item) => lowering.item(scope, item, true.into(), draft)?,
            Content::Inner(inner) => lowering.component(inner, draft)?,
        }
    }
    if let Some(event) = draft.events[first_event..].iter().find(|event| event.control == Control::Unflagged) {
        let warning = Diagnostic::warning("a plain `event` is taken as uncontrollable").at(&event.place);
        draft
            .warnings
            .push(warning.help("declare it `controllable` or `uncontrollable`, or name it with --controllable"));
    }

    lowering.block_events_of_no_automaton(&draft.automata);
    draft.automata.append(&mut lowering.statements);
    draft.is_symbolic |= draft.automata[first_automaton..].iter().any(AutomatonDraft::has_written_data);
    draft.definitions.append(&mut lowering.values.namer.definitions);
    Ok(())
}

impl<'a> Lowering<'a> {
    /// No definition may take the name of a variable, a value or a location.
    fn reserve_names(&mut self, scope: ScopeId, content: Content) {
        let scopes = &self.values.scopes;
        let names = match content {
            Content::Item(Item::Variable(name, ..)) => vec![scopes.full_name(scope, &name.text)],
            Content::Item(Item::Enum(_, literals)) => literals.iter().map(|name| self.values.literal(name)).collect(),
            Content::Item(_) => Vec::new(),
            Content::Inner(inner) => {
                let locations = scopes[inner].automaton.iter().flat_map(|automaton| &automaton.locations);
                locations.map(|location| scopes.full_name(inner, &location.name.text)).collect()
            }
        };
        names.iter().for_each(|name| _ = self.values.namer.taken.reserve(name));
    }

    fn component(&mut self, scope: ScopeId, draft: &mut Draft) -> Result<()> {
        let Some(automaton) = self.values.scopes[scope].automaton else { return Ok(()) };
        draft.automata.push(self.automaton(scope, automaton)?);

        for (position, location) in automaton.locations.iter().enumerate() {
            for item in location.items.iter().filter(|item| matches!(item, Item::Invariant(_))) {
                self.item(scope, item, self.values.is_at(scope, position, &location.name.place), draft)?;
            }
        }
        Ok(())
    }

    /// An invariant applies only where `within` holds.
    fn item(&mut self, scope: ScopeId, item: &'a Item, within: Condition, draft: &mut Draft) -> Result<()> {
        match item {
            Item::Event(name, control, _) => {
                let events = self.plain_events(self.values.scopes.full_name(scope, &name.text));
                draft.events.extend(events.iter().map(|event| EventDraft::new(event, *control, &name.place)));
            }
            Item::Variable(name, kind, initial) => draft.variables.push(self.variable(scope, name, kind, initial)?),
            Item::Starts(condition) | Item::Marks(condition) => {
                let purpose = if matches!(item, Item::Starts(_)) { Purpose::Starts } else { Purpose::Marks };
                let written = self.values.truth(scope, condition)?;
                self.state_condition(purpose, written, &condition.place);
            }
            Item::Invariant(invariant) => self.invariant(scope, invariant, within)?,
            Item::Refused(_, why) if self.values.scopes[scope].automaton.is_none() => draft.obstacles.push(why.clone()),
            _ => {}
        }
        Ok(())
    }

    fn plain_events(&self, event: String) -> Vec<String> {
        match self.channels.get(&event) {
            Some(exchanges) => exchanges.iter().map(|exchange| exchange.event.clone()).collect(),
            None => vec![event],
        }
    }

    /// The plain events that a name stands for.
    pub fn events(&self, scope: ScopeId, name: &Name) -> Result<Vec<String>> {
        Ok(self.plain_events(channels::event(&self.values.scopes, scope, name)?.0))
    }

    pub fn state_condition(&mut self, purpose: Purpose, condition: Condition, place: &Place) {
        if !matches!(condition, Condition::Bool(true)) {
            let condition = self.values.namer.fit(purpose.name(), condition, place);
            self.statements.push(AutomatonDraft::stating(purpose, condition, place));
        }
    }

    /// One of a supervisor, or without a kind, holds as a plant's does: nothing leads to a state that breaks it.
    fn invariant(&mut self, scope: ScopeId, invariant: &'a Invariant, within: Condition) -> Result<()> {
        let (role, place) = (invariant.role.unwrap_or(Role::Supervisor), &invariant.condition.place);
        let condition = !within | self.values.truth(scope, &invariant.condition)?;
        if invariant.events.is_empty() {
            self.state_condition(if role == Role::Spec { Purpose::Always } else { Purpose::Assumed }, condition, place);
            return Ok(());
        }

        let mut events = Vec::new();
        for name in &invariant.events {
            events.extend(self.events(scope, name)?.into_iter().map(|event| Atom::plain(event, &name.place)));
        }
        let events = events.into_iter().unique_by(|event| event.name.clone()).collect_vec();
        if let Some(first) = events.first() {
            let condition = self.values.namer.fit(&first.name, condition, place);
            self.statements.push(AutomatonDraft::needing(role, &events, condition, place));
        }
        Ok(())
    }

    /// An invariant puts no event into an alphabet, and one that is in none never occurs.
    fn block_events_of_no_automaton(&mut self, automata: &[AutomatonDraft]) {
        let known: FxHashSet<_> =
            automata.iter().flat_map(|automaton| &automaton.alphabet).map(|(name, _)| name).collect();
        let named = self.statements.iter().flat_map(|statement| &statement.alphabet);
        let unknown = named.filter(|(name, _)| !known.contains(name)).unique_by(|(name, _)| name);

        let events = unknown.map(|(name, place)| Atom::plain(name, place)).collect_vec();
        if let Some(first) = events.first() {
            self.statements.push(AutomatonDraft::needing(Role::Plant, &events, false.into(), &first.place));
        }
    }

    fn variable(&mut self, scope: ScopeId, name: &Name, kind: &'a Type, initial: &'a Initial) -> Result<Variable> {
        let (place, sort) = (&name.place, self.values.sort(scope, kind, &name.place)?);
        let symbol = |literal| extended::Value::Symbol(self.values.literal(literal).into());
        let (domain, nearest_zero) = match sort {
            Sort::Truth => (Domain::Numbers(0..=1), 0),
            Sort::Names(literals) => (Domain::Symbols(literals.iter().map(symbol).collect()), 0),
            Sort::Number(Some((low, high))) if low <= high => (Domain::Numbers(low..=high), 0.clamp(low, high) - low),
            Sort::Number(Some(_)) => {
                return Err(Diagnostic::error("this variable's range is empty").at(place).help("swap its ends").into());
            }
            Sort::Number(None) => return Err(refusal("an `int` variable without a range", place).into()),
        };
        let mut variable = Variable {
            is_from_sup: false,
            name: self.values.scopes.full_name(scope, &name.text),
            place: place.clone(),
            domain,
            is_bool: matches!(sort, Sort::Truth),
            initial: nearest_zero as u32,
            start: Start::AtInitial,
            marked: None,
            forbidden: None,
        };

        match initial {
            Initial::Default => {}
            Initial::Any => variable.start = Start::Anywhere,
            Initial::Input => variable.start = Start::AsInput,
            Initial::OneOf(values) => {
                let values: Vec<_> = values.iter().map(|value| self.values.expect(sort, scope, value)).try_collect()?;
                self.start_at(&mut variable, sort, &values)?;
            }
        }
        Ok(variable)
    }

    fn start_at(&mut self, variable: &mut Variable, sort: Sort<'a>, values: &[Value<'a>]) -> Result<()> {
        let constant = match values.iter().exactly_one().ok().and_then(Value::constant) {
            Some(Condition::Bool(level)) => Some(extended::Value::Number((*level).into())),
            Some(Condition::Number(number)) => Some(extended::Value::Number(*number)),
            Some(Condition::Leaf(atom)) => Some(extended::Value::Symbol(atom.name.as_str().into())),
            _ => None,
        };
        if let Some(index) = constant.as_ref().and_then(|value| variable.domain.index_of(value)) {
            variable.initial = index;
            return Ok(());
        }
        if let Some(extended::Value::Number(number)) = constant {
            let error = Diagnostic::error(format!("{number} is outside the range of `{}`", variable.name));
            return Err(error.at(&variable.place).help("widen the range").into());
        }

        let own = Value::plain(sort, Condition::Leaf(Atom::plain(&variable.name, &variable.place)));
        let mut matches = Vec::new();
        for value in values {
            matches.push(self.values.combine(Operator::Equal, &own, value, &variable.place)?.cases.remove(0).1);
        }
        variable.start = Start::Anywhere;
        self.state_condition(Purpose::Starts, Condition::any(matches), &variable.place);
        Ok(())
    }
}
