//! The entities of VHDL files.

use std::collections::BTreeSet;

use super::constants::Constants;
use super::{Extent, Outline, Port, Unit};
use crate::emit::Language;
use crate::flow::exercise::tokens::{Token, bracketed, separated, tokens};

pub fn read<'a>(texts: impl Iterator<Item = &'a str>, outline: &mut Outline) {
    let mut bodies = Vec::new();
    for (file, text) in texts.enumerate() {
        let tokens = tokens(text, Language::Vhdl);
        let keywords: Vec<_> = (0..tokens.len()).filter(|&at| starts_unit(&tokens[at..])).collect();
        let starts: Vec<_> = keywords.iter().map(|&at| start_of_context(&tokens[..at])).chain([tokens.len()]).collect();

        for (&at, bounds) in keywords.iter().zip(starts.windows(2)) {
            let Some([keyword, name, _, rest @ ..]) = tokens.get(at..bounds[1]) else { continue };
            let span = (file, tokens[bounds[0]].span.start..tokens[bounds[1] - 1].span.end);
            if keyword.is("entity") {
                let (name, key) = (name.text.to_owned(), name.text.to_lowercase());
                outline.units.push(Unit { name, key, ports: ports(rest), uses: BTreeSet::new(), spans: vec![span] });
            } else if let Some(entity) = rest.first().filter(|_| !keyword.is("package")) {
                bodies.push((entity.text.to_lowercase(), words(rest), span));
            } else {
                outline.outside.extend(words(rest));
            }
        }
    }

    for (entity, uses, span) in bodies {
        if let Some(unit) = outline.units.iter_mut().find(|unit| unit.key == entity) {
            unit.uses.extend(uses);
            unit.spans.push(span);
        }
    }
}

fn words(tokens: &[Token]) -> BTreeSet<String> {
    tokens.iter().map(|token| token.text.to_lowercase()).collect()
}

fn starts_unit(tokens: &[Token]) -> bool {
    let [keyword, name, third, ..] = tokens else { return false };
    match keyword.text.to_lowercase().as_str() {
        "entity" => name.is_name() && third.is("is"),
        "package" => third.is("is") || (name.is("body") && tokens.get(3).is_some_and(|fourth| fourth.is("is"))),
        "architecture" | "configuration" => third.is("of"),
        _ => false,
    }
}

/// Where the `library` and `use` clauses at the end of `before` start. They belong to the unit that follows.
fn start_of_context(before: &[Token]) -> usize {
    let clauses = before.split_inclusive(|token| token.text == ";").rev();
    let context = clauses.take_while(|clause| ["library", "use", "context"].iter().any(|word| clause[0].is(word)));
    before.len() - context.map(<[_]>::len).sum::<usize>()
}

/// Each declaration in the brackets after `keyword`: its names, and what follows their colon.
fn declarations<'t, 'a>(entity: &'t [Token<'a>], keyword: &str) -> Vec<(&'t [Token<'a>], &'t [Token<'a>])> {
    let Some(at) = entity.iter().position(|token| token.is(keyword)) else { return Vec::new() };
    let mut found = Vec::new();
    for item in separated(bracketed(&entity[at + 1..]).0, &[";"]) {
        if let Some(colon) = item.iter().position(|token| token.text == ":") {
            found.push((&item[..colon], &item[colon + 1..]));
        }
    }
    found
}

fn ports(entity: &[Token]) -> Vec<Port> {
    let mut constants = Constants::new(Language::Vhdl);
    for (names, kind) in declarations(entity, "generic") {
        if let [_, value] = separated(kind, &["="])[..] {
            names.iter().for_each(|name| constants.define(name, value));
        }
    }

    let mut ports = Vec::new();
    for (names, kind) in declarations(entity, "port") {
        let is_mode = |token: &Token| ["in", "out", "inout", "buffer"].iter().any(|mode| token.is(mode));
        let is_input = kind.first().is_none_or(|mode| mode.is("in") || !is_mode(mode));
        let [mark, rest @ ..] = &kind[kind.iter().take_while(|token| is_mode(token)).count()..] else { continue };

        let extent = match rest.first() {
            Some(bracket) if bracket.text == "(" => constants.extent(bracketed(rest).0),
            _ if ["std_logic", "std_ulogic", "bit"].iter().any(|single| mark.is(single)) => Extent::Single,
            _ => Extent::Unknown,
        };
        let is_two_valued = mark.is("bit") || mark.is("bit_vector");
        let foreign_type =
            ["integer", "natural", "positive", "boolean", "character"].into_iter().find(|it| mark.is(it));
        for name in names.iter().filter(|name| name.is_name() && !name.is("signal")) {
            ports.push(Port { name: name.text.to_owned(), is_input, extent, is_two_valued, foreign_type });
        }
    }
    ports
}
