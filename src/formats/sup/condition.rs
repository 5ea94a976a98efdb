//! Conditions: `!` binds tighter than `&`, and `&` than `|`.

use super::lexer::{Kind, Line};
use super::read::Parsed;
use crate::formats::too_deep;
use crate::limits::fixed::CONDITION_DEPTH;
use crate::model::condition::{Atom, Condition, Span, Timing};

const FORM: &str = "a & !(b | c)";

/// One of `!`, `&`, `|` and on-delays of names may be of any length, and its names may be digits. Any other is read by
/// `otherwise`. `ends` tells whether the condition can end where the line stands.
pub fn parse(
    line: &mut Line,
    ends: fn(&Line) -> bool,
    otherwise: fn(&mut Line) -> Parsed<Condition>,
) -> Parsed<Condition> {
    let start = line.position();
    match chain(line, '|', 0) {
        Ok(plain) if line.is_done() || ends(line) => Ok(plain),
        _ => {
            line.rewind(start);
            otherwise(line)
        }
    }
}

fn chain(line: &mut Line, operator: char, depth: usize) -> Parsed<Condition> {
    let mut parts = Vec::new();
    loop {
        parts.push(if operator == '|' { chain(line, '&', depth)? } else { factor(line, depth)? });
        if !line.eat(&Kind::Symbol(operator)) {
            break;
        }
        // `&&` and `||` are habits from other languages.
        line.eat(&Kind::Symbol(operator));
    }
    Ok(match (parts.len(), operator) {
        (1, _) => parts.remove(0),
        (_, '|') => Condition::Any(parts),
        _ => Condition::All(parts),
    })
}

fn factor(line: &mut Line, depth: usize) -> Parsed<Condition> {
    if depth > CONDITION_DEPTH {
        return Err(too_deep(CONDITION_DEPTH, &line.place()));
    }
    if line.eat(&Kind::Symbol('!')) {
        return Ok(!factor(line, depth + 1)?);
    }
    if line.eat(&Kind::Symbol('(')) {
        let inner = chain(line, '|', depth + 1)?;
        return line.expect(')', FORM).map(|()| inner);
    }
    let mut delay = None;
    if line.peek(1) == Some(&Kind::Symbol('/')) {
        delay = Some(line.number("a number of ticks", "5/X3")?);
        line.skip();
    } else if line.eat_word("1") || line.eat_word("true") {
        return Ok(Condition::Bool(true));
    } else if line.eat_word("0") || line.eat_word("false") {
        return Ok(Condition::Bool(false));
    }
    let name = line.name("a signal", FORM)?;
    let subject = Condition::Leaf(Atom::plain(name.text, &name.place));
    Ok(match delay {
        Some(ticks) => Condition::Leaf(Atom::timed(
            Timing::Delay { on: Span::Ticks(ticks), subject, off: Span::NONE },
            &name.place,
        )),
        None => subject,
    })
}
