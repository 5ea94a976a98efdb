//! The statements about variables and conditions, and a transition's `when` and `do`.

use itertools::Itertools;

use super::expression::{self, whole_number};
use super::lexer::{Kind, Line, Name};
use super::read::Parsed;
use crate::diagnostic::Diagnostic;
use crate::model::condition::{Atom, Condition};
use crate::model::data::{Clause, Purpose};
use crate::model::extended::{Domain, Start, Value, Variable};
use crate::model::{AutomatonDraft, Draft, Role, quoted};

pub const KEYWORDS: [&str; 7] = ["variable", "define", "marked", "initial", "require", "assume", "supervise"];

const VARIABLE: &str = "variable NAME : 0..9 = 0";
const DEFINE: &str = "define NAME = CONDITION";
const ASSIGNMENT: &str = "do NAME := VALUE, NAME := VALUE";

pub fn statement(keyword: &Name, line: &mut Line, draft: &mut Draft) -> Parsed<()> {
    let automaton = match keyword.text.as_str() {
        "variable" => return variable(line).map(|variable| draft.variables.push(variable)),
        "define" => return definition(line).map(|definition| draft.definitions.push(definition)),
        "marked" if line.eat_word("when") => state_condition(Purpose::Marks, keyword, line)?,
        "initial" if line.eat_word("when") => state_condition(Purpose::Starts, keyword, line)?,
        word @ ("marked" | "initial") => return Err(line.expected("`when`", &format!("{word} when CONDITION"))),
        "require" if line.eat_word("always") => state_condition(Purpose::Always, keyword, line)?,
        "assume" if line.eat_word("always") => state_condition(Purpose::Assumed, keyword, line)?,
        "require" => requirement(Role::Spec, keyword, line)?,
        "assume" => requirement(Role::Plant, keyword, line)?,
        _ => requirement(Role::Supervisor, keyword, line)?,
    };
    draft.automata.push(automaton);
    Ok(())
}

/// Whether the rest of an `input` line declares a variable, and no signals.
pub fn is_input_variable(line: &Line) -> bool {
    line.is_at_word("variable") && line.peek(2) == Some(&Kind::Symbol(':'))
}

pub fn input_variable(line: &mut Line) -> Parsed<Variable> {
    line.skip();
    let variable = name_and_type(line)?;
    line.end("input variable NAME : 0..9")?;
    Ok(Variable { start: Start::AsInput, ..variable })
}

fn definition(line: &mut Line) -> Parsed<(Atom, Condition)> {
    let Name { text: name, place } = value_name(line)?;
    line.expect('=', DEFINE)?;
    let condition = expression::parse(line)?;
    line.end(DEFINE)?;
    Ok((Atom::plain(name, &place), condition))
}

fn name_and_type(line: &mut Line) -> Parsed<Variable> {
    let Name { text: name, place } = value_name(line)?;
    line.expect(':', VARIABLE)?;

    let is_bool = line.eat_word("bool");
    let domain = if is_bool { Domain::Numbers(0..=1) } else { domain(line)? };
    Ok(Variable {
        name,
        place,
        domain,
        is_bool,
        is_from_sup: true,
        initial: 0,
        start: Start::AtInitial,
        marked: None,
        forbidden: None,
    })
}

fn variable(line: &mut Line) -> Parsed<Variable> {
    let variable = name_and_type(line)?;
    line.expect('=', VARIABLE)?;
    if line.eat(&Kind::Symbol('*')) {
        return line.end(VARIABLE).map(|()| Variable { start: Start::Anywhere, ..variable });
    }

    let Variable { ref name, ref domain, is_bool, .. } = variable;
    let value_place = line.place();
    let value = match expression::parse(line)? {
        Condition::Bool(truth) if is_bool => Some(Value::Number(truth.into())),
        Condition::Number(number) => Some(Value::Number(number)),
        Condition::Leaf(atom) => Some(Value::Symbol(atom.name.into())),
        _ => None,
    };
    let Some(initial) = value.and_then(|value| domain.index_of(&value)) else {
        let error = Diagnostic::error(format!("this is no value of `{name}`")).at(&value_place);
        return Err(error.help(format!("its type is {}", spell_type(domain, is_bool))));
    };

    line.end(VARIABLE)?;
    Ok(Variable { initial, ..variable })
}

/// Whether an expression would take it for a name, though it has no quotes.
fn can_stand_bare(name: &str) -> bool {
    name.starts_with(|c: char| c.is_alphabetic() || c == '_') && !["true", "false", "bool"].contains(&name)
}

fn value_name(line: &mut Line) -> Parsed<Name> {
    let has_quotes = matches!(line.peek(0), Some(Kind::Quoted(_)));
    let name = line.name("a name", VARIABLE)?;

    let text = &name.text;
    if !(has_quotes || can_stand_bare(text)) || text.ends_with(['+', '-']) || text.contains(char::is_control) {
        let error = Diagnostic::error(format!("{text:?} cannot name a variable or a value")).at(&name.place);
        return Err(error.help("start it with a letter, and end it with no sign; `true`, `false` and `bool` are taken"));
    }
    Ok(name)
}

pub fn spell_name(name: &str) -> String {
    let spelt = quoted(name);
    if can_stand_bare(name) || spelt != name { spelt.into_owned() } else { format!("\"{name}\"") }
}

fn domain(line: &mut Line) -> Parsed<Domain> {
    let place = line.place();
    let starts_number = |kind: &Kind| match kind {
        Kind::Word(word) => word.starts_with(|c: char| c.is_ascii_digit() || c == '.'),
        other => *other == Kind::Symbol('-'),
    };

    if !line.peek(0).is_some_and(starts_number) {
        let mut names = vec![value_name(line)?.text];
        while line.eat(&Kind::Symbol(',')) {
            names.push(value_name(line)?.text);
        }
        if let Some(name) = names.iter().duplicates().next() {
            return Err(Diagnostic::error(format!("`{name}` is listed twice")).at(&place).help("keep one"));
        }
        return Ok(Domain::Symbols(names.into_iter().map(|name| Value::Symbol(name.into())).collect()));
    }

    // A dot is part of a word, so `-5..5` and `0 .. 9` come in several pieces.
    let mut pieces = Vec::new();
    while let Some(kind) = line.peek(0).filter(|kind| starts_number(kind)) {
        pieces.push(if let Kind::Word(word) = kind { word.clone() } else { "-".to_owned() });
        line.skip();
    }
    let text = pieces.join(" ").replace("- ", "-");
    let (low, high) = text.split_once("..").unwrap_or_default();
    match (whole_number(low.trim(), line)?, whole_number(high.trim(), line)?) {
        (Some(low), Some(high)) if low <= high => Ok(Domain::Numbers(low..=high)),
        _ => Err(Diagnostic::error("this is no range of whole numbers").at(&place).help("write `LOW..HIGH`")),
    }
}

fn state_condition(purpose: Purpose, keyword: &Name, line: &mut Line) -> Parsed<AutomatonDraft> {
    let written = expression::parse(line)?;
    line.end(&format!("{} CONDITION", purpose.keywords()))?;
    Ok(AutomatonDraft::stating(purpose, written, &keyword.place))
}

fn requirement(role: Role, keyword: &Name, line: &mut Line) -> Parsed<AutomatonDraft> {
    let form = format!("{} EVENT, EVENT needs CONDITION", keyword.text);
    let events = line.names_before(|line| line.is_at_word("needs"));
    if events.is_empty() {
        return Err(line.expected(if role == Role::Supervisor { "an event" } else { "an event, or `always`" }, &form));
    }
    if !line.eat_word("needs") {
        return Err(line.expected("`needs`", &form));
    }
    let guard = expression::parse(line)?;
    line.end(&form)?;

    let events = events.into_iter().map(|Name { text, place }| Atom::plain(text, &place)).collect_vec();
    Ok(AutomatonDraft::needing(role, &events, guard, &keyword.place))
}

/// Whether the events of a transition end here. A model may have events called `when` and `do`.
pub fn starts_clause(line: &Line, has_event_when: bool) -> bool {
    if line.is_at_word("when") {
        return !has_event_when || !line.has_only_names_left();
    }
    starts_assignments(line)
}

pub fn clause(line: &mut Line) -> Parsed<Option<Clause>> {
    let guard = line.eat_word("when").then(|| expression::parse(line)).transpose()?;
    let assignments = assignments(line)?;
    Ok((guard.is_some() || !assignments.is_empty()).then_some(Clause { guard, assignments }))
}

/// Whether `do` starts updates here, and is no name.
pub fn starts_assignments(line: &Line) -> bool {
    line.is_at_word("do") && matches!(line.peek(2), Some(Kind::Symbol(':' | '=')))
}

/// None, unless `do` comes next.
pub fn assignments(line: &mut Line) -> Parsed<Vec<(Atom, Condition)>> {
    let mut assignments = Vec::new();
    let mut goes_on = line.eat_word("do");
    while goes_on {
        let Name { text: name, place } = line.name("a variable", ASSIGNMENT)?;
        if !line.eat_symbols(":=") {
            return Err(line.expected("`:=`", ASSIGNMENT));
        }
        assignments.push((Atom { name, timing: None, place }, expression::parse(line)?));
        goes_on = line.eat(&Kind::Symbol(','));
    }
    Ok(assignments)
}

pub fn spell_type(domain: &Domain, is_bool: bool) -> String {
    match domain {
        _ if is_bool => "bool".to_owned(),
        Domain::Numbers(range) => format!("{}..{}", range.start(), range.end()),
        Domain::Symbols(names) => names.iter().map(|name| spell_name(&name.to_string())).join(", "),
    }
}
