//! The components of a CIF model, with each definition copied for its instances, and what each name stands for.

use indexmap::IndexMap;

use super::syntax::{Automaton, Body, Expression, File, Form, Item, Name, Parameter, Type};
use crate::diagnostic::{Diagnostic, Result, count, suggest};
use crate::formats::Expansion;
use crate::limits::fixed::INCLUDE_DEPTH;
use crate::model::Control;

pub type ScopeId = usize;
pub const TOP: ScopeId = 0;

pub struct Scope<'a> {
    /// Where its free names are looked up. For an instance that is where its definition stands.
    outer: Option<ScopeId>,
    /// The scope that `.name` starts from.
    root: ScopeId,
    /// How many instances it is inside of.
    depth: usize,
    /// Its full name, and where it is declared. The top has none.
    pub name: Option<Name>,
    pub symbols: IndexMap<&'a str, Symbol<'a>>,
    pub entries: Vec<Entry<'a>>,
    pub automaton: Option<&'a Automaton>,
}

/// What a scope holds, in the order of the text.
#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub content: Content<'a>,
    /// False if an earlier file of the model has brought it already.
    pub is_new: bool,
}

#[derive(Clone, Copy)]
pub enum Content<'a> {
    Item(&'a Item),
    Inner(ScopeId),
}

#[derive(Clone, Copy)]
pub enum Symbol<'a> {
    Declared(&'a Item),
    /// One of these.
    Literal(&'a [Name], usize),
    Location(usize),
    Component(ScopeId),
    /// A parameter, and its argument with the scope that that is written in.
    Alias(&'a Name, ScopeId),
    Argument(&'a Type, &'a Expression, ScopeId),
}

/// A symbol, with its scope and its name there.
#[derive(Clone, Copy)]
pub struct Found<'a> {
    pub scope: ScopeId,
    pub name: &'a str,
    pub symbol: Symbol<'a>,
}

pub struct Scopes<'a> {
    all: Vec<Scope<'a>>,
    /// Instances that are still empty, each with the scope that it stands in.
    pending: Vec<(ScopeId, ScopeId, &'a Item, bool)>,
    /// Event parameters that say who controls them, with their arguments.
    stated_controls: Vec<(Control, &'a Name, ScopeId)>,
    pub expansion: Expansion,
}

impl<'a> std::ops::Index<ScopeId> for Scopes<'a> {
    type Output = Scope<'a>;

    fn index(&self, scope: ScopeId) -> &Scope<'a> {
        &self.all[scope]
    }
}

fn declared_twice(name: &Name) -> Diagnostic {
    Diagnostic::error(format!("`{}` is declared twice", name.text)).at(&name.place).help("rename one")
}

impl<'a> Scopes<'a> {
    /// Each file comes with whether it is new.
    pub fn new(files: &'a [(File, bool)]) -> Result<Self> {
        let (symbols, entries) = Default::default();
        let top = Scope { outer: None, root: TOP, depth: 0, name: None, symbols, entries, automaton: None };
        let mut scopes =
            Self { all: vec![top], pending: Vec::new(), stated_controls: Vec::new(), expansion: Expansion::default() };

        for (file, is_new) in files {
            let mut scope = TOP;
            if let Some(namespace) = &file.namespace {
                for part in namespace.text.split('.') {
                    scope = scopes.group(scope, part, namespace)?;
                }
            }
            scopes.fill(scope, &file.body, *is_new)?;
        }

        let mut done = 0;
        while let Some(&(instance, around, item, is_new)) = scopes.pending.get(done) {
            scopes.instantiate(instance, around, item, is_new)?;
            done += 1;
        }
        scopes.refuse_other_controls().map(|()| scopes)
    }

    /// Each entry, with its scope, in the order of the text. A component comes before its contents.
    pub fn in_order(&self) -> Vec<(ScopeId, Entry<'a>)> {
        let (mut order, mut path) = (Vec::new(), vec![(TOP, self[TOP].entries.iter())]);
        while let Some((scope, entries)) = path.last_mut() {
            let Some(&entry) = entries.next() else {
                path.pop();
                continue;
            };
            order.push((*scope, entry));
            if let Content::Inner(inner) = entry.content {
                path.push((inner, self[inner].entries.iter()));
            }
        }
        order
    }

    pub fn full_name(&self, scope: ScopeId, name: &str) -> String {
        self[scope].name.as_ref().map_or_else(|| name.to_owned(), |own| format!("{}.{name}", own.text))
    }

    fn declare(&mut self, scope: ScopeId, name: &'a Name, symbol: Symbol<'a>) -> Result<()> {
        match self.all[scope].symbols.insert(&name.text, symbol) {
            None => Ok(()),
            Some(_) => Err(declared_twice(name).into()),
        }
    }

    fn component(&mut self, outer: ScopeId, text: &'a str, name: &Name, is_new: bool) -> Result<ScopeId> {
        let (inner, (symbols, entries)) = (self.all.len(), Default::default());
        if self.all[outer].symbols.insert(text, Symbol::Component(inner)).is_some() {
            return Err(declared_twice(name).into());
        }

        let name = Some(Name { text: self.full_name(outer, text), place: name.place.clone() });
        let Scope { root, depth, .. } = self[outer];
        self.all.push(Scope { outer: Some(outer), root, depth, name, symbols, entries, automaton: None });
        self.all[outer].entries.push(Entry { content: Content::Inner(inner), is_new });
        Ok(inner)
    }

    /// Groups of one name are one group.
    fn group(&mut self, outer: ScopeId, text: &'a str, name: &Name) -> Result<ScopeId> {
        let is_pending = |inner| self.pending.iter().any(|&(instance, ..)| instance == inner);
        match self[outer].symbols.get(text) {
            Some(&Symbol::Component(inner)) if self[inner].automaton.is_none() && !is_pending(inner) => Ok(inner),
            _ => self.component(outer, text, name, true),
        }
    }

    fn fill(&mut self, scope: ScopeId, body: &'a Body, is_new: bool) -> Result<()> {
        for item in &body.items {
            match item {
                Item::Component(name, inner) => {
                    let own = match inner.automaton {
                        Some(_) => self.component(scope, &name.text, name, is_new)?,
                        None => self.group(scope, &name.text, name)?,
                    };
                    self.fill(own, inner, is_new)?;
                    continue;
                }
                Item::Instance(name, ..) => {
                    let own = self.component(scope, &name.text, name, is_new)?;
                    self.pending.push((own, scope, item, is_new));
                    continue;
                }
                Item::Enum(name, literals) => {
                    self.declare(scope, name, Symbol::Declared(item))?;
                    for (position, literal) in literals.iter().enumerate() {
                        self.declare(scope, literal, Symbol::Literal(literals, position))?;
                    }
                }
                Item::Event(name, ..)
                | Item::Type(name, _)
                | Item::Value(name, ..)
                | Item::Variable(name, ..)
                | Item::Definition(name, _)
                | Item::Refused(Some(name), _) => self.declare(scope, name, Symbol::Declared(item))?,
                _ => {}
            }
            self.all[scope].entries.push(Entry { content: Content::Item(item), is_new });
        }

        if let Some(automaton) = &body.automaton {
            self.all[scope].automaton = Some(automaton);
            let named = automaton.locations.iter().enumerate().filter(|(_, own)| own.name.place.text() != "location");
            for (position, location) in named {
                self.declare(scope, &location.name, Symbol::Location(position))?;
            }
        }
        Ok(())
    }

    fn instantiate(&mut self, instance: ScopeId, around: ScopeId, item: &'a Item, is_new: bool) -> Result<()> {
        let Item::Instance(name, definition, arguments) = item else { unreachable!("only instances wait") };
        let Found { scope, symbol: Symbol::Declared(Item::Definition(_, body)), .. } =
            self.find(around, definition, "definition")?
        else {
            return Err(wrong_kind(definition, "definition").into());
        };
        if arguments.len() != body.parameters.len() {
            let [given, needed] =
                [(arguments.len(), "argument"), (body.parameters.len(), "parameter")].map(|(n, noun)| count(n, noun));
            let error = Diagnostic::error(format!("`{}` has {given} for {needed}", name.text));
            return Err(error.at(&name.place).help("give one for each parameter").into());
        }

        let depth = self[around].depth + 1;
        if depth > INCLUDE_DEPTH {
            let error = Diagnostic::limit(format!("instances are nested deeper than the limit of {INCLUDE_DEPTH}"));
            return Err(error.at(&name.place).help("see that no definition has an instance of itself").unable());
        }
        self.expansion.spend(size(body), &name.place)?;
        let own = &mut self.all[instance];
        (own.outer, own.root, own.depth) = (Some(scope), instance, depth);

        for ((parameter, kind), argument) in body.parameters.iter().zip(arguments) {
            let symbol = match (kind, &argument.form) {
                (Parameter::Value(kind), _) => Symbol::Argument(kind, argument, around),
                (_, Form::Name(name)) => Symbol::Alias(name, around),
                _ => {
                    let error = Diagnostic::error(format!("the parameter `{}` needs a name", parameter.text));
                    return Err(error.at(&argument.place).help("give it an event, a location or a component").into());
                }
            };
            if let (Parameter::Event(control), Form::Name(name)) = (kind, &argument.form) {
                self.stated_controls.push((*control, name, around));
            }
            self.declare(instance, parameter, symbol)?;
        }
        self.fill(instance, body, is_new)
    }

    fn refuse_other_controls(&self) -> Result<()> {
        for &(stated, argument, scope) in &self.stated_controls {
            let Symbol::Declared(Item::Event(_, control, _)) = self.find(scope, argument, "event")?.symbol else {
                return Err(wrong_kind(argument, "event").into());
            };
            if ![stated, *control].contains(&Control::Unflagged) && stated != *control {
                let error =
                    Diagnostic::error(format!("`{}` and its parameter differ in who controls them", argument.text));
                return Err(error
                    .at(&argument.place)
                    .help("make them agree, or declare the parameter as `event`")
                    .into());
            }
        }
        Ok(())
    }

    /// `what` is the kind of thing that is wanted, for the error.
    pub fn find(&self, from: ScopeId, name: &Name, what: &str) -> Result<Found<'a>> {
        self.follow(from, name, what, &mut 0)
    }

    fn follow(&self, from: ScopeId, name: &Name, what: &str, aliases: &mut usize) -> Result<Found<'a>> {
        let path = name.text.trim_start_matches(['.', '^']);
        let first = path.split('.').next().unwrap_or_default();
        let outwards = || std::iter::successors(Some(from), |&scope| self[scope].outer);
        let start = match name.text.as_bytes().first() {
            Some(b'^') => Some(TOP),
            Some(b'.') => Some(self[from].root),
            _ => outwards().find(|&scope| self[scope].symbols.contains_key(first)),
        };
        let unknown = |part: &str, near: &mut dyn Iterator<Item = ScopeId>| {
            let known = near.flat_map(|scope| self[scope].symbols.keys().copied());
            let error = Diagnostic::error(format!("undeclared {what} `{}`", name.text));
            error.at(&name.place).help(suggest(part, known, "declare it"))
        };

        let start = start.ok_or_else(|| unknown(first, &mut outwards()))?;
        let mut found = Found { scope: start, name: "", symbol: Symbol::Component(start) };
        for part in path.split('.') {
            let Symbol::Component(scope) = found.symbol else { return Err(unknown(part, &mut [].into_iter()).into()) };
            let (&own, &symbol) =
                self[scope].symbols.get_key_value(part).ok_or_else(|| unknown(part, &mut [scope].into_iter()))?;
            found = Found { scope, name: own, symbol };

            if let Symbol::Alias(argument, around) = symbol {
                *aliases += 1;
                if *aliases > 4 * INCLUDE_DEPTH {
                    let error = Diagnostic::error(format!("`{}` stands for itself", name.text));
                    return Err(error.at(&name.place).help("pass something that is no parameter").into());
                }
                found = self.follow(around, argument, what, aliases)?;
            }
        }
        Ok(found)
    }
}

pub fn wrong_kind(name: &Name, what: &str) -> Diagnostic {
    Diagnostic::error(format!("`{}` is no {what}", name.text))
        .at(&name.place)
        .help(format!("name a declared {what} here"))
}

/// What an instance writes out, apart from the instances in it.
fn size(body: &Body) -> usize {
    let of_item = |item: &Item| if let Item::Component(_, inner) = item { size(inner) } else { 1 };
    let locations = body.automaton.iter().flat_map(|automaton| &automaton.locations);
    let of_locations =
        locations.map(|own| 1 + own.items.len() + own.edges.iter().map(|edge| edge.events.len()).sum::<usize>());
    1 + body.parameters.len() + body.items.iter().map(of_item).chain(of_locations).sum::<usize>()
}
