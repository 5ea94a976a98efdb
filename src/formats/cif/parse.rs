//! CIF's syntax. What lies outside the subset is noted as an obstacle and passed over, so that
//! `info` can describe the rest.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::diagnostic::{Diagnostic, MAX_ERRORS, Place, Result, Source};
use crate::formats::scanner::Scanner;
use crate::model::{Control, Role};

/// Statements that end in `;` and are outside the subset.
const BEYOND: [&str; 19] = [
    "disc",
    "alg",
    "const",
    "input",
    "cont",
    "type",
    "enum",
    "monitor",
    "import",
    "namespace",
    "invariant",
    "equation",
    "initial",
    "marked",
    "urgent",
    "print",
    "printfile",
    "svgout",
    "svgin",
];

#[derive(Clone)]
pub struct Name {
    pub text: String,
    pub place: Place,
}

#[derive(Default)]
pub struct File {
    pub items: Vec<Item>,
    pub definitions: BTreeMap<String, Body>,
    pub obstacles: Vec<Diagnostic>,
}

pub enum Item {
    Event(Name, Control),
    Automaton(Name, Body),
    /// The instance, its definition and its arguments.
    Instance(Name, Name, Vec<Name>),
}

pub struct Body {
    pub role: Role,
    pub parameters: Vec<Name>,
    pub events: Vec<(Name, Control)>,
    pub alphabet: Option<Vec<Name>>,
    pub locations: Vec<Location>,
    pub obstacles: Vec<Diagnostic>,
}

pub struct Location {
    pub name: Name,
    pub is_initial: bool,
    pub is_marked: bool,
    /// Each event with its target; none for a self-loop.
    pub edges: Vec<(Name, Option<Name>)>,
}

impl Body {
    pub fn size(&self) -> usize {
        1 + self.events.len()
            + self.alphabet.as_ref().map_or(0, Vec::len)
            + self.locations.iter().map(|location| 1 + location.edges.len()).sum::<usize>()
    }
}

struct Parser<'a> {
    scanner: Scanner<'a>,
    obstacles: Vec<Diagnostic>,
}

fn is_word_char(c: char) -> bool {
    c.is_alphanumeric() || "_$.^".contains(c)
}

pub fn file(source: &Arc<Source>) -> Result<File> {
    let mut parser = Parser { scanner: Scanner::new(source, &[("//", "\n"), ("/*", "*/")])?, obstacles: Vec::new() };
    let (mut file, mut open_groups) = (File::default(), 0_usize);
    while parser.skip_annotations().map(|()| !parser.scanner.rest().is_empty())? {
        if let Some(events) = parser.events()? {
            file.items.extend(events.into_iter().map(|(name, control)| Item::Event(name, control)));
        } else if parser.word() == "group" {
            parser.beyond("group");
            parser.skip_to(&[":"])?;
            parser.scanner.expect(":")?;
            open_groups += 1;
        } else if parser.word() == "func" {
            parser.skip_function()?;
        } else if open_groups > 0 && parser.eat("end")? {
            open_groups -= 1;
        } else if BEYOND.contains(&parser.word()) {
            parser.skip_statement()?;
        } else {
            parser.component(&mut file)?;
        }
    }
    Ok(File { obstacles: parser.obstacles, ..file })
}

impl<'a> Parser<'a> {
    fn word(&self) -> &'a str {
        self.scanner.peek_while(is_word_char)
    }

    fn eat(&mut self, keyword: &str) -> Result<bool> {
        if self.word() == keyword { self.scanner.eat(keyword) } else { Ok(false) }
    }

    /// Takes one of these keywords, if it comes next, and returns what it stands for.
    fn one_of<T>(&mut self, keywords: [(&str, T); 3]) -> Result<Option<T>> {
        let found = keywords.into_iter().find(|(keyword, _)| self.word() == *keyword);
        found.map(|(keyword, meaning)| self.eat(keyword).map(|_| meaning)).transpose()
    }

    fn next_is(&self, symbol: &str) -> bool {
        self.scanner.rest().starts_with(symbol)
    }

    /// A `$` in front of a name escapes a keyword.
    fn name(&mut self) -> Result<Name> {
        let (word, place) = (self.word(), self.scanner.place());
        if word.is_empty() {
            return Err(self.scanner.expected("a name"));
        }
        Ok(Name { text: self.scanner.advance(word.len())?.replace('$', ""), place })
    }

    fn names(&mut self) -> Result<Vec<Name>> {
        let mut names = vec![self.name()?];
        while self.scanner.eat(",")? {
            names.push(self.name()?);
        }
        Ok(names)
    }

    fn beyond(&mut self, what: &str) {
        if self.obstacles.len() < MAX_ERRORS {
            let error = Diagnostic::error(format!("`{what}` is outside the event-only subset of CIF"))
                .at(&self.scanner.place());
            self.obstacles.push(error.help(
                "model it with events and locations, or have ESCET's explorer turn the model into a plain automaton",
            ));
        }
    }

    fn skip_token(&mut self) -> Result<()> {
        let Some(first) = self.scanner.rest().chars().next() else {
            return Err(self.scanner.expected("the rest of the statement"));
        };
        if first == '"' {
            self.scanner.string().map(drop)
        } else {
            self.scanner.advance(self.word().len().max(first.len_utf8())).map(drop)
        }
    }

    /// Stops in front of one of these words or symbols, outside any brackets.
    fn skip_to(&mut self, stops: &[&str]) -> Result<()> {
        let mut depth = 0_usize;
        while depth > 0
            || !stops.iter().any(|stop| self.word() == *stop || (self.word().is_empty() && self.next_is(stop)))
        {
            depth = (depth + usize::from(self.next_is("("))).saturating_sub(usize::from(self.next_is(")")));
            self.skip_token()?;
        }
        Ok(())
    }

    fn skip_statement(&mut self) -> Result<()> {
        self.beyond(self.word());
        self.skip_to(&[";"])?;
        self.scanner.expect(";")
    }

    fn skip_function(&mut self) -> Result<()> {
        self.beyond("func");
        let mut depth = 1;
        self.skip_token()?;
        while depth > 0 {
            self.skip_to(&["if", "while", "switch", "end"])?;
            depth += if self.word() == "end" { -1 } else { 1 };
            self.skip_token()?;
        }
        Ok(())
    }

    fn skip_annotations(&mut self) -> Result<()> {
        while self.next_is("@") {
            self.scanner.advance(self.scanner.peek_while(|c| is_word_char(c) || "@:".contains(c)).len())?;
            if self.scanner.eat("(")? {
                self.skip_to(&[")"])?;
                self.scanner.expect(")")?;
            }
        }
        Ok(())
    }

    fn control(&mut self) -> Result<Option<Control>> {
        let kinds = [
            ("controllable", Control::Controllable),
            ("uncontrollable", Control::Uncontrollable),
            ("event", Control::Unflagged),
        ];
        self.one_of(kinds)
    }

    fn events(&mut self) -> Result<Option<Vec<(Name, Control)>>> {
        let Some(control) = self.control()? else { return Ok(None) };
        if ["void", "bool", "int", "real", "string", "list", "tuple", "set", "dict"].contains(&self.word()) {
            return self.skip_statement().map(|()| Some(Vec::new()));
        }
        let names = self.names()?;
        self.scanner.expect(";")?;
        Ok(Some(names.into_iter().map(|name| (name, control)).collect()))
    }

    fn role(&mut self) -> Result<Option<Role>> {
        self.one_of([("plant", Role::Plant), ("requirement", Role::Spec), ("supervisor", Role::Supervisor)])
    }

    /// Whether a body follows `NAME :`. An invariant can have a name too.
    fn starts_automaton(&self) -> bool {
        let mut ahead = Self { scanner: self.scanner.clone(), obstacles: Vec::new() };
        let starts = [
            "location",
            "alphabet",
            "controllable",
            "uncontrollable",
            "event",
            "end",
            "plant",
            "requirement",
            "supervisor",
        ];
        ahead.name().is_ok()
            && matches!(ahead.scanner.eat(":"), Ok(true))
            && (starts.contains(&ahead.word()) || BEYOND.contains(&ahead.word()) || ahead.next_is("@"))
    }

    /// An automaton, a definition, an instance or an invariant.
    fn component(&mut self, file: &mut File) -> Result<()> {
        let role = self.role()?;
        let is_automaton = self.eat("automaton")?;
        if self.eat("def")? {
            let name = self.name()?;
            let body = self.body(role, true)?;
            if file.definitions.insert(name.text.clone(), body).is_some() {
                return Err(Diagnostic::error(format!("`{}` is defined twice", name.text))
                    .at(&name.place)
                    .help("rename one")
                    .into());
            }
        } else if is_automaton || (role.is_some() && self.starts_automaton()) {
            file.items.push(Item::Automaton(self.name()?, self.body(role, false)?));
        } else if role.is_some() {
            self.skip_invariant()?;
        } else {
            let name = self.name()?;
            self.scanner.expect(":")?;
            let definition = self.name()?;
            self.scanner.expect("(")?;
            let arguments = if self.word().is_empty() { Vec::new() } else { self.names()? };
            if !self.next_is(")") {
                self.beyond("an argument that is no event");
                self.skip_to(&[")"])?;
            }
            self.scanner.expect(")")?;
            self.scanner.expect(";")?;
            file.items.push(Item::Instance(name, definition, arguments));
        }
        Ok(())
    }

    fn skip_invariant(&mut self) -> Result<()> {
        self.skip_to(&["needs", "disables", ";"])?;
        self.beyond(if self.next_is(";") { "invariant" } else { self.word() });
        self.skip_to(&[";"])?;
        self.scanner.expect(";")
    }

    fn parameters(&mut self) -> Result<Vec<Name>> {
        let mut parameters = Vec::new();
        self.scanner.expect("(")?;
        while !self.scanner.eat(")")? {
            if self.control()?.is_some() {
                parameters.extend(self.names()?);
            }
            if !(self.next_is(";") || self.next_is(")")) {
                self.beyond("a parameter that is no event");
                self.skip_to(&[";", ")"])?;
            }
            self.scanner.eat(";")?;
        }
        Ok(parameters)
    }

    /// An automaton without a kind has no role, and so counts as a supervisor.
    fn body(&mut self, role: Option<Role>, is_definition: bool) -> Result<Body> {
        let outer = std::mem::take(&mut self.obstacles);
        let parameters = if is_definition { self.parameters()? } else { Vec::new() };
        self.scanner.expect(":")?;
        let mut body = Body {
            role: role.unwrap_or(Role::Supervisor),
            parameters,
            events: Vec::new(),
            alphabet: None,
            locations: Vec::new(),
            obstacles: Vec::new(),
        };
        while self.skip_annotations().and_then(|()| self.eat("end")).map(|ended| !ended)? {
            if let Some(events) = self.events()? {
                body.events.extend(events);
            } else if self.eat("alphabet")? {
                body.alphabet = Some(if self.next_is(";") { Vec::new() } else { self.names()? });
                self.scanner.expect(";")?;
            } else if self.word() == "location" {
                body.locations.push(self.location()?);
            } else if self.role()?.is_some() {
                self.skip_invariant()?;
            } else if BEYOND.contains(&self.word()) {
                self.skip_statement()?;
            } else {
                return Err(self.scanner.expected("`location`, `edge` or `end`"));
            }
        }
        Ok(Body { obstacles: std::mem::replace(&mut self.obstacles, outer), ..body })
    }

    fn location(&mut self) -> Result<Location> {
        let nameless = Name { text: "only".to_owned(), place: self.scanner.place() };
        self.eat("location")?;
        let name = if self.word().is_empty() { nameless } else { self.name()? };
        let mut location = Location { name, is_initial: false, is_marked: false, edges: Vec::new() };
        if self.scanner.eat(";")? {
            return Ok(location);
        }
        self.scanner.expect(":")?;
        loop {
            self.skip_annotations()?;
            match self.word() {
                keyword @ ("initial" | "marked") => {
                    self.eat(keyword)?;
                    *(if keyword == "initial" { &mut location.is_initial } else { &mut location.is_marked }) = true;
                    if !self.next_is(";") {
                        self.beyond(&format!("{keyword} PREDICATE"));
                        self.skip_to(&[";"])?;
                    }
                    self.scanner.expect(";")?;
                }
                "edge" => self.edge(&mut location.edges)?,
                "plant" | "requirement" | "supervisor" => self.skip_invariant()?,
                word if BEYOND.contains(&word) => self.skip_statement()?,
                _ => return Ok(location),
            }
        }
    }

    fn edge(&mut self, edges: &mut Vec<(Name, Option<Name>)>) -> Result<()> {
        self.eat("edge")?;
        let has_events = !(["when", "do", "now", "goto", "tau"].contains(&self.word()) || self.next_is(";"));
        let events = if has_events { self.names()? } else { Vec::new() };
        if !has_events {
            self.beyond("tau");
        }
        while !(self.word() == "goto" || self.next_is(";")) {
            match self.word() {
                word @ ("when" | "do" | "now" | "tau") => self.beyond(word),
                "" if self.next_is("!") || self.next_is("?") => self.beyond("a channel"),
                _ => return Err(self.scanner.expected("`goto` or `;`")),
            }
            self.skip_token()?;
            self.skip_to(&["do", "goto", ";"])?;
        }
        let target = if self.eat("goto")? { Some(self.name()?) } else { None };
        edges.extend(events.into_iter().map(|event| (event, target.clone())));
        self.scanner.expect(";")
    }
}
