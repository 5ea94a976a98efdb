//! The modules of Verilog and SystemVerilog files.

use std::collections::{BTreeMap, BTreeSet};

use super::constants::Constants;
use super::{Extent, Outline, Port, Unit};
use crate::emit::Language;
use crate::flow::exercise::tokens::{Token, bracketed, separated, tokens};

const DIRECTIONS: [&str; 3] = ["input", "output", "inout"];
/// The words of a declaration that leave its width to its range.
const PLAIN_TYPES: [&str; 8] = ["wire", "reg", "logic", "bit", "var", "tri", "signed", "unsigned"];

pub fn read<'a>(texts: impl Iterator<Item = &'a str>, outline: &mut Outline) {
    for (file, text) in texts.enumerate() {
        for stretch in without_conditionals(text).split_inclusive(|token| token.text == "endmodule") {
            let start = stretch.iter().position(|token| ["module", "macromodule"].contains(&token.text));
            let (before, module) = stretch.split_at(start.unwrap_or(stretch.len()));
            outline.outside.extend(words(before));

            let [keyword, name, rest @ .., last] = module else { continue };
            if name.is_name() {
                outline.units.push(Unit {
                    name: name.text.to_owned(),
                    key: name.text.to_owned(),
                    ports: ports(rest),
                    uses: words(rest),
                    spans: vec![(file, keyword.span.start..last.span.end)],
                });
            }
        }
    }
}

fn words(tokens: &[Token]) -> BTreeSet<String> {
    tokens.iter().map(|token| token.text.to_owned()).collect()
}

/// The tokens of all branches of an `ifdef`, and no label after `endmodule`.
fn without_conditionals(text: &str) -> Vec<Token<'_>> {
    let mut kept: Vec<Token> = Vec::new();
    let mut rest = tokens(text, Language::Verilog).into_iter().peekable();
    while let Some(token) = rest.next() {
        match (token.text, rest.peek().map(|next| next.text), kept.last_mut()) {
            ("`", Some("ifdef" | "ifndef" | "elsif"), _) => _ = rest.nth(1),
            ("`", Some("else" | "endif"), _) => _ = rest.next(),
            (":", _, Some(end)) if end.text == "endmodule" => {
                end.span.end = rest.next().map_or(token.span.end, |label| label.span.end);
            }
            _ => kept.push(token),
        }
    }
    kept
}

/// `module` is all that follows the module's name.
fn ports(module: &[Token]) -> Vec<Port> {
    let (mut constants, mut rest) = (Constants::new(Language::Verilog), module);
    while rest.first().is_some_and(|token| token.text == "import") {
        rest = rest.iter().position(|token| token.text == ";").map_or(&[], |end| &rest[end + 1..]);
    }
    if rest.first().is_some_and(|token| token.text == "#") {
        let parameters;
        (parameters, rest) = bracketed(&rest[1..]);
        define_parameters(parameters, &mut constants);
    }
    let (list, body) = bracketed(rest);

    // The older style only lists its ports in the header, and declares them in the body.
    let mut declared = BTreeMap::new();
    declare_ports(list, &constants, &mut declared);
    for statement in separated(body, &[";"]) {
        match statement.first().map(|token| token.text) {
            Some("parameter" | "localparam") => define_parameters(statement, &mut constants),
            _ => declare_ports(statement, &constants, &mut declared),
        }
    }

    let names = separated(list, &[","]).into_iter().filter_map(declared_name);
    names.filter_map(|(_, name)| declared.remove(name)).collect()
}

fn define_parameters(list: &[Token], constants: &mut Constants) {
    for item in separated(list, &[","]) {
        if let [[.., name], value] = separated(item, &["="])[..] {
            constants.define(name, value);
        }
    }
}

/// The last name that stands in no bracket and in no initial value, with its position.
fn declared_name<'a>(item: &[Token<'a>]) -> Option<(usize, &'a str)> {
    let (mut depth, mut found) = (0, None);
    for (position, token) in item.iter().enumerate().take_while(|(_, token)| token.text != "=") {
        depth += token.nesting();
        if depth == 0 && token.is_name() {
            found = Some((position, token.text));
        }
    }
    found
}

/// A name with nothing before it has the direction and the type of the one before.
fn declare_ports<'a>(list: &[Token<'a>], constants: &Constants, declared: &mut BTreeMap<&'a str, Port>) {
    let mut current = None;
    for item in separated(list, &[","]) {
        let Some((position, name)) = declared_name(item) else { continue };
        let before = &item[..position];
        if let Some(at) = before.iter().position(|token| DIRECTIONS.contains(&token.text)) {
            current = Some((before[at].text == "input", extent(&before[at + 1..], constants)));
        } else if let Some((_, own)) = current.as_mut().filter(|_| !before.is_empty()) {
            *own = extent(before, constants);
        }

        // A function's arguments come later, and may have the same names.
        if let Some((is_input, extent)) = current {
            declared.entry(name).or_insert(Port {
                name: name.to_owned(),
                is_input,
                extent,
                is_two_valued: false,
                foreign_type: None,
            });
        }
    }
}

fn extent(kind: &[Token], constants: &Constants) -> Extent {
    let plain = kind.iter().take_while(|token| PLAIN_TYPES.contains(&token.text)).count();
    match &kind[plain..] {
        [] => Extent::Single,
        range @ [first, ..] if first.text == "[" && bracketed(range).1.is_empty() => {
            constants.extent(bracketed(range).0)
        }
        _ => Extent::Unknown,
    }
}
